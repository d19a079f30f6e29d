//! Powers and receivers, with what they achieve.

use std::fmt;

use ndarray::Array1;

use crate::uplink::{Powers, Receivers};

/// Powers and receivers, with the SINRs and rates that they give.
///
/// Its `Display` is a table with a line for each user.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Design {
    pub(crate) powers: Powers,
    pub(crate) receivers: Receivers,
    pub(crate) sinr: Array1<f64>,
    pub(crate) rates: Array1<f64>,
    pub(crate) feasible: bool,
}

/// Gives a type that has a `design()` the accessors of a [`Design`].
macro_rules! design_accessors {
    () => {
        /// The K transmit powers.
        #[must_use]
        pub fn powers(&self) -> &$crate::uplink::Powers {
            &self.design().powers
        }

        /// The M × K receiver weights.
        #[must_use]
        pub fn receivers(&self) -> &$crate::uplink::Receivers {
            &self.design().receivers
        }

        $crate::sinr::rate_accessors!();
    };
}
pub(crate) use design_accessors;

/// Gives a type whose `design()` has `sinr` and `rates` their accessors.
macro_rules! rate_accessors {
    () => {
        /// The K linear SINRs.
        #[must_use]
        pub fn sinr(&self) -> &ndarray::Array1<f64> {
            &self.design().sinr
        }

        /// The K rates log2(1 + SINR), in bit/s/Hz.
        #[must_use]
        pub fn rates(&self) -> &ndarray::Array1<f64> {
            &self.design().rates
        }

        /// The worst user's rate in bit/s/Hz, whatever its priority.
        #[must_use]
        pub fn min_rate(&self) -> f64 {
            self.rates().iter().copied().fold(f64::INFINITY, f64::min)
        }

        /// The sum of the rates in bit/s/Hz, without priorities.
        #[must_use]
        pub fn sum_rate(&self) -> f64 {
            self.rates().sum()
        }
    };
}
pub(crate) use rate_accessors;

impl Design {
    pub(crate) fn new(
        powers: Powers,
        receivers: Receivers,
        sinr: Vec<f64>,
        feasible: bool,
    ) -> Self {
        let rates = sinr.iter().copied().map(super::rate).collect();
        Self { powers, receivers, sinr: sinr.into(), rates, feasible }
    }

    fn design(&self) -> &Self {
        self
    }

    design_accessors!();

    /// Whether every user is within its cap, to a relative 2.4e-7: an optimum that was saved as `f32` is.
    #[must_use]
    pub fn is_feasible(&self) -> bool {
        self.feasible
    }
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (aps, users) = self.receivers.view().dim();
        let excess = if self.feasible { "" } else { ", with users above their caps" };
        write!(f, "{aps} APs, {users} users{excess}: ")?;
        write_table(f, &self.powers.0, &self.sinr)
    }
}

/// Writes the least and the total rate, and a line for each user.
pub(crate) fn write_table(
    f: &mut fmt::Formatter<'_>,
    powers: &[f64],
    sinr: &Array1<f64>,
) -> fmt::Result {
    /// The users shown at each end of a long table, unless the format is `{:#}`.
    const SHOWN: usize = 10;

    let (users, rates) = (powers.len(), sinr.mapv(super::rate));
    let (min, sum) = (rates.fold(f64::INFINITY, |min, rate| rate.min(min)), rates.sum());
    writeln!(f, "min rate {min:.4}, sum rate {sum:.4} bit/s/Hz")?;
    write!(f, "{:>6} {:>11} {:>10} {:>16}", "user", "power", "SINR (dB)", "rate (bit/s/Hz)")?;
    let hidden = if f.alternate() || users <= 2 * SHOWN + 1 { 0..0 } else { SHOWN..users - SHOWN };
    for (k, power) in powers.iter().enumerate() {
        if !hidden.contains(&k) {
            write!(
                f,
                "\n{k:>6} {power:>11.4e} {:>10.3} {:>16.4}",
                10.0 * sinr[k].log10(),
                rates[k]
            )?;
        } else if k == SHOWN {
            write!(f, "\n{:>6} {} more: format with {{:#}} to see all", "…", hidden.len())?;
        }
    }
    Ok(())
}
