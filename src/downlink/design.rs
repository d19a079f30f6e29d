//! Amplitudes, with what they achieve.

use std::fmt;

use ndarray::Array1;

use super::channels::scatter;
use super::{Amplitudes, Downlink};
use crate::check;
use crate::error::Result;
use crate::linalg::{dot, update_with};
use crate::sinr::{Broadcast, Filters, check_range, rate, rate_accessors, write_table};
use crate::uplink::Uplink;

/// Amplitudes, with the powers, SINRs and rates that they give.
///
/// Its `Display` is a table with a line for each user, and the power that all APs spend on it.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Design {
    amplitudes: Amplitudes,
    ap_powers: Array1<f64>,
    feasible: bool,
    pub(super) sinr: Array1<f64>,
    pub(super) rates: Array1<f64>,
    pub(super) rate_errors: Array1<f64>,
}

/// The SINRs and rates of any amplitudes, in O(M K G) time for G users on a pilot.
///
/// They may exceed the caps, which [`Design::is_feasible`] and the table then say. For a fair score,
/// bring them [`within_caps`](Amplitudes::within_caps) first. [`Amplitudes`] has an example.
///
/// # Errors
/// If the shape does not fit, or an amplitude is not 0 where the AP does not serve or hear the user.
pub fn evaluate(link: &Downlink, amplitudes: &Amplitudes) -> Result<Design> {
    link.uplink().check_uncorrelated()?;
    let filters = Filters::new(link.uplink(), amplitudes.of(link)?);
    Measured::conjugate(link.uplink(), &filters).design(amplitudes, link.noise(), &link.caps)
}

/// What some amplitudes give each user, and take from each AP.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Measured {
    pub(crate) signals: Vec<f64>,
    /// Without the noise.
    pub(crate) interference: Vec<f64>,
    pub(crate) powers: Vec<f64>,
}

impl Measured {
    /// For conjugate beams, whose amplitudes these filters are.
    pub(super) fn conjugate(uplink: &Uplink, filters: &Filters) -> Self {
        let mut interference = vec![0.0; uplink.users()];
        let powers = Broadcast::default().send(uplink, filters, None, &mut interference).to_vec();
        Self { signals: filters.signals(uplink), interference, powers }
    }

    pub(super) fn sinr(&self, noise: f64) -> Vec<f64> {
        let mut sinr = self.signals.clone();
        update_with(&mut sinr, &self.interference, |signal, rest| signal / (rest + noise));
        sinr
    }

    pub(super) fn design(
        self,
        amplitudes: &Amplitudes,
        noise: f64,
        caps: &[f64],
    ) -> Result<Design> {
        let (sinr, errors) = (self.sinr(noise), vec![0.0; self.signals.len()]);
        check_range("the SINR", &sinr, 0.0)?;
        let feasible = check::are_within(&self.powers, caps);
        Ok(Design::new(amplitudes.clone(), self.powers, sinr, feasible, errors))
    }
}

impl Design {
    /// The SINRs and powers of these users among `count`, of which the others are off. Channels have no amplitudes.
    pub(super) fn among(&self, users: &[usize], count: usize) -> Self {
        let [sinr, rates, rate_errors] =
            [&self.sinr, &self.rates, &self.rate_errors].map(|x| scatter(x, users, count).into());
        Self { sinr, rates, rate_errors, ..self.clone() }
    }

    pub(crate) fn new(
        amplitudes: Amplitudes,
        ap_powers: Vec<f64>,
        sinr: Vec<f64>,
        feasible: bool,
        rate_errors: Vec<f64>,
    ) -> Self {
        let (rates, rate_errors) = (sinr.iter().copied().map(rate).collect(), rate_errors.into());
        Self {
            ap_powers: ap_powers.into(),
            amplitudes,
            feasible,
            sinr: sinr.into(),
            rates,
            rate_errors,
        }
    }

    fn design(&self) -> &Self {
        self
    }

    /// The M × K amplitudes, or 1 × K for central beams.
    #[must_use]
    pub fn amplitudes(&self) -> &Amplitudes {
        &self.amplitudes
    }

    /// The M powers of the APs, in units of the SNR.
    #[must_use]
    pub fn ap_powers(&self) -> &Array1<f64> {
        &self.ap_powers
    }

    /// Whether every AP is within its cap, to a relative 2.4e-7: an optimum that was saved as `f32` is.
    #[must_use]
    pub fn is_feasible(&self) -> bool {
        self.feasible
    }

    rate_accessors!();

    /// The standard errors of the K rates in bit/s/Hz, or zeros if nothing was sampled. They come from
    /// the scatter between batches of samples.
    #[must_use]
    pub fn rate_errors(&self) -> &Array1<f64> {
        &self.rate_errors
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.rate_errors.iter().any(|&error| error > 0.0)
    }
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (aps, users) = (self.ap_powers.len(), self.sinr.len());
        let excess = if self.feasible { "" } else { ", with APs above their caps" };
        if self.is_sampled() {
            let most = self.rate_errors.fold(0.0, |max, x| x.max(max));
            writeln!(
                f,
                "from samples: each rate has a standard error of up to {most:.1e} bit/s/Hz"
            )?;
        }
        write!(f, "downlink of {aps} APs, {users} users{excess}: ")?;
        let powers: Vec<f64> = self.amplitudes.0.iter().map(|row| dot(row, row)).collect();
        write_table(f, &powers, &self.sinr)
    }
}
