//! Amplitudes, with what they achieve.

use std::fmt;

use ndarray::Array1;

use super::Amplitudes;
use super::channels::scatter;
use crate::check;
use crate::error::Result;
use crate::linalg::{dot, update_with};
use crate::objective::Optimum;
use crate::sinr::{Broadcast, Filters, check_range, rate, rate_accessors, write_table};
use crate::uplink::{Powers, Uplink};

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

/// What some amplitudes give each user, and take from each AP.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Measured {
    pub(crate) signals: Vec<f64>,
    /// The interference at each user, without the noise.
    pub(crate) interference: Vec<f64>,
    pub(crate) powers: Vec<f64>,
}

impl Measured {
    /// Measures conjugate beams, whose amplitudes are given as these filters.
    pub(crate) fn conjugate(uplink: &Uplink, filters: &Filters) -> Self {
        let mut interference = vec![0.0; uplink.users()];
        let powers = Broadcast::default().send(uplink, filters, None, &mut interference).to_vec();
        Self { signals: filters.signals(uplink), interference, powers }
    }

    pub(crate) fn sinr(&self, noise: f64) -> Vec<f64> {
        let mut sinr = self.signals.clone();
        update_with(&mut sinr, &self.interference, |signal, rest| signal / (rest + noise));
        sinr
    }

    pub(crate) fn design(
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
    pub(crate) fn among(&self, users: &[usize], count: usize) -> Self {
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

    /// The power that all APs spend on each user.
    fn user_powers(&self) -> Vec<f64> {
        self.amplitudes.0.iter().map(|row| dot(row, row)).collect()
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.rate_errors.iter().any(|&error| error > 0.0)
    }
}

impl Optimum<Design> {
    /// Amplitudes of which nothing is claimed yet.
    pub(crate) fn of_downlink(design: Design) -> Self {
        let (powers, sinr) = (Powers(design.user_powers()), design.sinr.clone());
        Self::new(design, powers, sinr)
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
        write_table(f, &self.user_powers(), &self.sinr)
    }
}
