//! Imperfect hardware, a limited fronthaul and channel aging, for maximum ratio in uncorrelated Rayleigh fading.
//!
//! A [`Hardware`] goes to [`Local::hardware`](crate::combining::Local::hardware), which makes the `Statistics` of the uplink and
//! the `Beams` of the downlink in closed form. Every objective and the search then take them as they take any others.
//!
//! ```
//! use cellfree::{Hardware, Scenario, combining::Local, maxmin};
//!
//! let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
//! let hardware = Hardware::ideal().adc_bits(3).user_quality(0.99).aging(0.95);
//! let best = Local::maximum_ratio().hardware(&hardware).solve(&uplink, uplink.correlation())?;
//! assert!(best.meets_tolerance() && best.min_rate() < maxmin::solve(&uplink)?.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # The signals
//!
//! The qualities are those of Björnson, Hoydis and Sanguinetti, "Massive MIMO Networks". The two kinds of fronthaul are the two
//! cases of Bashar et al., "Max-Min Rate of Cell-Free Massive MIMO Uplink with Optimal Uniform Quantization". The formulas here are
//! checked by simulation, and were not compared with the equations of that paper.
//!
//! - User j sends a share κ_j of its power as signal, and the rest as Gaussian distortion, in its pilot too.
//! - AP m keeps a share a_m of what each antenna receives in a block, noise included, and the rest becomes distortion. That
//!   share is the AP's quality times the [gain](Quantizer::gain) of its analog-to-digital converters (ADCs).
//! - A *raw* fronthaul carries each antenna's de-spread pilots z and its data y, quantized with the gain α1_m. A *combined*
//!   fronthaul carries zᴴ y for each user that the AP serves, quantized with the gain α2_m.
//! - User j's channel has the correlation r_j between the pilot and the data symbol.
//!
//! Each quantizer is scaled to the power of its input in the block, but that of z to the long-term power. Outputs are divided by
//! their gains. On the downlink, each device has the quality that it has on the uplink, and the ADC's bits are those of the
//! digital-to-analog converters too.
//!
//! # The closed form
//!
//! Ideal parts have the value 1. The overlap o_kj is 1 for users on one pilot and else 0, s_m is 1 / ρ + Σ_j q_j β_mj, and ν_m says
//! how the power of the raw fronthaul's quantized z follows that of z. The weights u act on the MMSE estimates, and v = u c on zᴴ y.
//!
//! ```text
//! e_kj  = p_j (τ κ_j o_kj + 1 − κ_j)                        c_mk = √(τ p_k κ_k) β_mk / ψ_mk
//! ψ_mk  = [1 + Σ_j e_kj β_mj + (1/a_m − 1)(1 + Σ_j p_j β_mj)] / α1_m
//! f_mkj = ν_m (e_kj + (1/a_m − 1) p_j) / (a_m α1_m) + (N − N α2_m − 1) e_kj
//! D_mk  = [ψ_mk s_m / (a_m α1_m) + Σ_j q_j r_j² β_mj² f_mkj] / α2_m
//! S_k   = N τ p_k κ_k² r_k²           L_kj = N r_j² e_kj,  but  L_kk = N r_k² p_k (1 − κ_k)(1 + τ κ_k)
//!
//! SINR_k = q_k S_k (vᵀβ_k)² / (Σ_j q_j L_kj (vᵀβ_j)² + Σ_m v_m² D_mk)
//! ```
//!
//! The denominator is affine in the powers q, with no negative coefficient, so the paper's certificate holds. The downlink is its
//! transpose. With a κ below 1, that user leaks into every pilot, and a solve takes about three times as long.
//!
//! # What the bounds prove
//!
//! **The bounds are for this model,** at one lag between pilot and data. Qualities and aging are exact in it. Quantizers are not: the
//! model takes their errors for additive and uncorrelated, while real ones are correlated between antennas and APs. So it is no lower
//! bound, and more bits need not always give a higher rate.
//!
//! This is by how many percent real quantizers beat the model's SINR, on average over the users of a network of 60 APs, 20 users and
//! 10 pilots. Each cell is for one antenna, and then for four.
//!
//! | bits | 1 | 2 | 3 | 4 | 5 |
//! | --- | --- | --- | --- | --- | --- |
//! | ADCs | +1.9, −7.2 | +0.1, −3.0 | +0.2, −0.5 | 0.0, −0.1 | +0.1, 0.0 |
//! | raw fronthaul | −0.8, −9.7 | −0.6, −3.2 | −0.2, −0.6 | −0.1, −0.2 | 0.0, 0.0 |
//! | combined fronthaul | −2.4, −14.9 | −0.3, −4.5 | +0.1, −0.9 | 0.0, −0.2 | 0.0, 0.0 |
//!
//! A single user can lose 32% at one bit, and 4% at three. [`simulate_hardware`](crate::montecarlo::simulate_hardware) measures this
//! on your own network.

mod devices;
mod quantizer;

use ndarray::{Array1, ArrayView1};

use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::units::{Frequency, Speed, Time};
use crate::uplink::Uplink;
pub(crate) use devices::{Ap, Devices};
pub use quantizer::Quantizer;

/// One number for all APs or users, or one for each of them. Numbers, arrays, slices and vectors convert to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Values(pub(crate) Vec<f64>);

macro_rules! values_from {
    ($($number:ty),*) => {$(
        impl From<$number> for Values {
            fn from(value: $number) -> Self {
                Self(vec![value.into()])
            }
        }
    )*};
}
values_from!(f64, i32, u32);

impl<T: Copy + Into<f64>> From<ArrayView1<'_, T>> for Values {
    fn from(values: ArrayView1<'_, T>) -> Self {
        // A view may repeat one number past any limit. One entry more than the limit is enough to refuse it.
        Self(values.iter().take(crate::limits::MAX_APS + 1).map(|&x| x.into()).collect())
    }
}

impl<T: Copy + Into<f64>> From<&[T]> for Values {
    fn from(values: &[T]) -> Self {
        ArrayView1::from(values).into()
    }
}

impl<T: Copy + Into<f64>, const N: usize> From<[T; N]> for Values {
    fn from(values: [T; N]) -> Self {
        values[..].into()
    }
}

impl<T: Copy + Into<f64>> From<Vec<T>> for Values {
    fn from(values: Vec<T>) -> Self {
        values[..].into()
    }
}

/// What the APs, the users and the fronthaul do to the signals. The [module's page](self) has the model and an example.
///
/// Bits are whole numbers from 1 to 64, for each real and each imaginary part. Infinity stands for no quantizer. The values are
/// checked where the hardware is used.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Hardware {
    pub(crate) ap_quality: Values,
    pub(crate) user_quality: Values,
    pub(crate) aging: Values,
    pub(crate) adc_bits: Values,
    pub(crate) raw_bits: Values,
    pub(crate) combined_bits: Values,
}

impl Default for Hardware {
    fn default() -> Self {
        Self::ideal()
    }
}

impl Hardware {
    /// The paper's hardware: nothing distorts, nothing is quantized, and no channel ages.
    pub fn ideal() -> Self {
        let [ap_quality, user_quality, aging] = [1.0; 3].map(Values::from);
        let [adc_bits, raw_bits, combined_bits] = [f64::INFINITY; 3].map(Values::from);
        Self { ap_quality, user_quality, aging, adc_bits, raw_bits, combined_bits }
    }

    /// The share of its power that each AP keeps free of distortion, from 1e-6 to 1. That is 1 − EVM², for the error vector magnitude.
    pub fn ap_quality(self, quality: impl Into<Values>) -> Self {
        Self { ap_quality: quality.into(), ..self }
    }

    /// The share κ of its power that each user keeps free of distortion, from 1e-6 to 1.
    pub fn user_quality(self, quality: impl Into<Values>) -> Self {
        Self { user_quality: quality.into(), ..self }
    }

    /// The correlation r of each user's channel between the pilot and the data, as [`jakes`] gives it. Only its modulus counts, which
    /// is from 1e-20 to 1.
    pub fn aging(self, correlation: impl Into<Values>) -> Self {
        Self { aging: correlation.into(), ..self }
    }

    /// The bits of each AP's converters.
    pub fn adc_bits(self, bits: impl Into<Values>) -> Self {
        Self { adc_bits: bits.into(), ..self }
    }

    /// The bits with which each AP sends its antennas' pilots and data to the centre. The downlink refuses them.
    pub fn raw_bits(self, bits: impl Into<Values>) -> Self {
        Self { raw_bits: bits.into(), ..self }
    }

    /// The bits with which each AP sends the combined signal of each of its users to the centre. An AP has these or
    /// [`raw_bits`](Self::raw_bits), and the downlink refuses both.
    pub fn combined_bits(self, bits: impl Into<Values>) -> Self {
        Self { combined_bits: bits.into(), ..self }
    }

    /// What each of the M APs sends over its fronthaul, in bit/s, with one block of `coherence_length` symbols in each
    /// `coherence_time`. For a band that holds several blocks at once, multiply by their number.
    ///
    /// With b bits, a raw fronthaul carries 2 b N for every symbol of the block. A combined one carries 2 b for each data symbol and each
    /// user that the AP serves. An AP that serves nobody sends nothing, and one without a quantizer has an infinite load.
    ///
    /// # Errors
    /// If the hardware does not fit the uplink or has no fronthaul's bits, the block is shorter than the pilots, or the time is not
    /// within 1e±12 s.
    pub fn fronthaul_load(
        &self,
        uplink: &Uplink,
        coherence_length: usize,
        coherence_time: Time,
    ) -> Result<Array1<f64>> {
        let devices = self.devices(uplink)?;
        if !devices.has_fronthaul() {
            return Err(Error::needs(
                "raw_bits or combined_bits",
                "only they give the fronthaul a load",
            ));
        }
        check::at_least("coherence_length", coherence_length, uplink.pilots().length())?;
        let seconds = Within(1e-12, 1e12).scalar("coherence_time", coherence_time.to_seconds())?;
        let mut users = vec![0.0; uplink.aps()];
        (0..uplink.users())
            .flat_map(|k| uplink.support.iter(k, uplink.aps()))
            .for_each(|m| users[m] += 1.0);
        let data = (coherence_length - uplink.pilots().length()) as f64;
        let bits = |m: usize| match (self.raw_bits.at(m), self.combined_bits.at(m)) {
            _ if users[m] == 0.0 => 0.0,
            (raw, f64::INFINITY) => raw * uplink.antennas() as f64 * coherence_length as f64,
            (_, combined) => combined * users[m] * data,
        };
        Ok((0..uplink.aps()).map(|m| 2.0 * bits(m) / seconds).collect())
    }
}

/// The correlation of a moving user's channel over a lag, in Jakes's model: J₀(2π × speed × carrier × lag / c).
///
/// Give the whole lag from the pilot to the data symbol. The product of two partial lags' correlations is another number.
///
/// ```
/// use cellfree::units::{Frequency, Speed, Time};
///
/// let (speed, carrier) = (Speed::kilometers_per_hour(50.0), Frequency::megahertz(1900.0));
/// let aging = cellfree::hardware::jakes(speed, carrier, Time::milliseconds(1.0))?;
/// assert!((aging - 0.925).abs() < 1e-3);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] for a speed that is not from 0 to that of light, a lag that is not from 0 to 1e12 s, or a carrier that is not
/// from 10 kHz to 1e15 Hz.
pub fn jakes(speed: Speed, carrier: Frequency, lag: Time) -> Result<f64> {
    const LIGHT: f64 = 299_792_458.0;

    let speed = Within(0.0, LIGHT).scalar("speed", speed.to_meters_per_second())?;
    let hertz = carrier.to_hertz();
    if !Within(1e4, 1e15).contains(hertz) {
        let rule = "it must be between 1e4 and 1e15, in Hz";
        return Err(Error::invalid("carrier", Index::Scalar, hertz, rule));
    }
    let lag = Within(0.0, 1e12).scalar("lag", lag.to_seconds())?;
    Ok(libm::j0(std::f64::consts::TAU * speed / LIGHT * hertz * lag))
}
