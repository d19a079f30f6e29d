//! The four terms of the SINR, apart.

use ndarray::Array1;

use super::{Interference, check_range};
use crate::error::Result;
use crate::linalg::{Aligned, accumulate, dot, weighted_squares};
use crate::uplink::{Powers, Receivers, Uplink};

/// The powers of the four parts of each user's combined signal, as in the paper's Section III.
///
/// They are in units of the noise power at one antenna, for receivers of unit norm, and
/// SINR = DS / (BU + IUI + TN). `T` is `f64` for the [closed form](terms), and an
/// [`Estimate`](crate::montecarlo::Estimate) for a simulation.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Terms<T = f64> {
    pub(crate) desired: Array1<T>,
    pub(crate) uncertainty: Array1<T>,
    pub(crate) interference: Array1<T>,
    pub(crate) noise: Array1<T>,
}

impl<T> Terms<T> {
    /// The desired signal, |DS_k|² = ρ q_k N² (u_kᵀ γ_k)².
    #[must_use]
    pub fn desired(&self) -> &Array1<T> {
        &self.desired
    }

    /// The beamforming uncertainty, E|BU_k|² = ρ q_k N Σ_m u_mk² γ_mk β_mk.
    #[must_use]
    pub fn uncertainty(&self) -> &Array1<T> {
        &self.uncertainty
    }

    /// The interference from all other users,
    /// Σ_j E|IUI_kj|² = ρ N Σ_{j≠k} q_j (Σ_m u_mk² γ_mk β_mj + N o_kj (u_kᵀ Δ_kj)²).
    #[must_use]
    pub fn interference(&self) -> &Array1<T> {
        &self.interference
    }

    /// The total noise, E|TN_k|² = N Σ_m u_mk² γ_mk.
    #[must_use]
    pub fn noise(&self) -> &Array1<T> {
        &self.noise
    }
}

/// The four terms of every user's SINR, at the cost of [`evaluate`](super::evaluate).
///
/// ```
/// use cellfree::{Scenario, maxmin, sinr};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let best = maxmin::solve(&uplink)?;
/// let terms = sinr::terms(&uplink, best.powers(), best.receivers())?;
/// let sinr =
///     terms.desired() / (terms.uncertainty() + terms.interference() + terms.noise());
/// assert!((sinr[0] / best.sinr()[0] - 1.0).abs() < 1e-12);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`evaluate`](super::evaluate), and if a term leaves the range of `f64`.
pub fn terms(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<Terms> {
    let (powers, overlap, gains) = (powers.of(uplink)?, uplink.overlap(), uplink.fading().rows());
    let mut map = Interference::default();
    let scales = map.fix(uplink, receivers)?;
    let spread = |slot: usize, load: &[f64]| {
        let mut sum = [0.0];
        weighted_squares(map.filters.rows.range(slot..slot + 1), load, &mut sum);
        sum[0]
    };

    // The users before and after each user are summed separately, as subtracting a strong user from the total load
    // would cancel.
    let mut others = vec![0.0; uplink.users()];
    let mut sweep = |slots: &mut dyn Iterator<Item = usize>| {
        let mut load = Aligned::zeros(gains.width());
        for slot in slots {
            let k = overlap.order[slot];
            others[slot] += spread(slot, &load);
            accumulate(gains.range(k..k + 1), &[powers[k]], &mut load);
        }
    };
    sweep(&mut (0..uplink.users()));
    sweep(&mut (0..uplink.users()).rev());

    let rho = uplink.data_snr().to_linear();
    let [mut desired, mut uncertainty, mut interference, mut noise] =
        std::array::from_fn(|_| vec![0.0; uplink.users()]);
    for (slot, &k) in overlap.order.iter().enumerate() {
        let group_powers: Vec<f64> = overlap.members(k).iter().map(|&j| powers[j]).collect();
        noise[k] = uplink.antennas() as f64 * scales[slot] * scales[slot];
        desired[k] = noise[k] * (rho * powers[k] * map.filters.signal[slot]);
        uncertainty[k] = noise[k] * (rho * powers[k] * spread(slot, gains.row(k)));
        interference[k] =
            noise[k] * (rho * (others[slot] + dot(map.filters.coherent(slot), &group_powers)));
    }
    check_range("the noise term", &noise, f64::MIN_POSITIVE)?;
    for values in [&desired, &uncertainty, &interference] {
        check_range("a term of the SINR", values, 0.0)?;
    }
    let [desired, uncertainty, interference, noise] =
        [desired, uncertainty, interference, noise].map(Array1::from);
    Ok(Terms { desired, uncertainty, interference, noise })
}
