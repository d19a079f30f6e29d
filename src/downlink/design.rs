//! Amplitudes, with what they achieve.

use std::fmt;

use ndarray::Array1;

use super::{Amplitudes, Downlink};
use crate::check::CAP_ROUNDING;
use crate::error::Result;
use crate::linalg::dot;
use crate::sinr::{Broadcast, Filters, check_range, rate, rate_accessors, write_table};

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
}

/// The SINRs and rates of any amplitudes, in O(M K G) time for G users on a pilot.
///
/// They may exceed the caps, which [`Design::is_feasible`] and the table then say. For a fair score,
/// bring them [`within_caps`](Amplitudes::within_caps) first. [`Amplitudes`] has an example.
///
/// # Errors
/// If the shape does not fit, or an amplitude is not 0 where the AP does not serve or hear the user.
pub fn evaluate(link: &Downlink, amplitudes: &Amplitudes) -> Result<Design> {
    let (sinr, powers) = measure(link, &Filters::new(link.uplink(), amplitudes.of(link)?))?;
    let feasible =
        powers.iter().zip(&link.caps).all(|(power, cap)| *power <= cap * (1.0 + CAP_ROUNDING));
    Ok(Design::new(amplitudes.clone(), sinr, feasible))
}

/// The SINRs and the powers of the APs when the filters of `map` are the amplitudes.
pub(super) fn measure(link: &Downlink, filters: &Filters) -> Result<(Vec<f64>, Vec<f64>)> {
    let (mut sinr, mut interference) =
        (filters.signals(link.uplink()), vec![0.0; link.uplink().users()]);
    let powers =
        Broadcast::default().send(link.uplink(), filters, None, &mut interference).to_vec();
    sinr.iter_mut()
        .zip(interference)
        .for_each(|(signal, interference)| *signal /= interference + link.noise());
    check_range("the SINR", &sinr, 0.0)?;
    Ok((sinr, powers))
}

impl Design {
    pub(crate) fn new(amplitudes: Amplitudes, sinr: Vec<f64>, feasible: bool) -> Self {
        let rates = sinr.iter().copied().map(rate).collect();
        Self { ap_powers: amplitudes.ap_powers(), amplitudes, feasible, sinr: sinr.into(), rates }
    }

    fn design(&self) -> &Self {
        self
    }

    /// The M × K amplitudes.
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
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (aps, users) = self.amplitudes.view().dim();
        let excess = if self.feasible { "" } else { ", with APs above their caps" };
        write!(f, "downlink of {aps} APs, {users} users{excess}: ")?;
        let powers: Vec<f64> = self.amplitudes.0.iter().map(|row| dot(row, row)).collect();
        write_table(f, &powers, &self.sinr)
    }
}
