//! A point, and what a kind of beams makes of it: its best filters, and its two sums.

use crate::downlink::Measured;
use crate::linalg::{Rows, update};

/// A point of the solver. Its powers and prices give the filters of the dual uplink, and each filter is sent with the
/// scale that gives its user's signal.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Point {
    pub(crate) powers: Vec<f64>,
    /// The price of each AP. An AP's noise in the dual uplink is its price plus the cost of power times its tariff.
    pub(crate) prices: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) signals: Vec<f64>,
}

impl Point {
    /// Copies another point into this one, and allocates only the first time.
    pub(crate) fn assign(&mut self, other: &Self) -> &mut Self {
        self.powers.clone_from(&other.powers);
        self.prices.clone_from(&other.prices);
        self.signals.clone_from(&other.signals);
        self.cost = other.cost;
        self
    }

    /// Multiplies the powers, the prices and the cost by a factor, which leaves the filters as they are.
    pub(crate) fn scale_multipliers(&mut self, factor: f64) {
        update(&mut self.powers, |q| q * factor);
        update(&mut self.prices, |price| price * factor);
        self.cost *= factor;
    }
}

/// The dual uplink of some beams. Its best filters, sent back out, are the downlink's amplitudes.
pub(crate) trait Kind {
    /// Takes the dual powers, and writes the load that they put on each AP.
    fn hear(&mut self, powers: &[f64], received: &mut [f64]);

    /// If the APs filter together: what each still receives once the others have cancelled all but these shares of the powers.
    fn residue(&self, _powers: &[f64], _shares: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Optimizes the filters for those powers and this noise at each AP, and writes the demands
    /// q / SINR. Returns how far, relatively, the optimal SINRs can be above those of the filters.
    fn receive(
        &mut self,
        powers: &[f64],
        noise: &[f64],
        accuracy: f64,
        demands: &mut [f64],
    ) -> Option<f64>;

    /// Sends along the filters, so that each user gets its signal. Writes the interference at each
    /// user, and the power of each AP.
    fn transmit(&mut self, signals: &[f64], interference: &mut [f64], powers: &mut [f64]);

    /// Writes each user's interference with itself, for a unit of signal.
    fn saturation(&mut self, own: &mut [f64]);

    /// Scales the filters to give these signals, and measures them as amplitudes, from nothing else.
    fn measure(&mut self, signals: &[f64]) -> Measured;

    /// The amplitudes that were last measured, with a row for each user.
    fn take_amplitudes(&mut self) -> Rows;

    /// Whether the [`jacobian`](Self::jacobian) is cheap enough for the fast method.
    fn is_sparse(&self) -> bool;

    /// The Jacobian of the [`Derivatives`] alone. The point's filters must have been found.
    fn jacobian(&self, at: &Point, moving: Moving<'_>) -> Rows;

    /// The first and second derivatives at a point whose filters have been found. A cancelled call leaves them
    /// unfinished.
    fn derivatives(&self, at: &Point, moving: Moving<'_>) -> Derivatives;
}

/// The variables of the derivatives: the relative changes of the K powers, and then these changes of the APs' noise.
#[derive(Clone, Copy)]
pub(crate) struct Moving<'a> {
    /// The APs whose prices vary, each with its unit.
    pub(crate) priced: &'a [(usize, f64)],
    /// What the last variable adds to the noise of each AP.
    pub(crate) common: &'a dyn Fn(usize) -> f64,
}

/// The derivatives of the users' demands, each times its user's signal.
pub(crate) struct Derivatives {
    /// The first derivatives, with a row for each user.
    pub(crate) jacobian: Rows,
    /// The second derivatives of minus the sum over the users.
    pub(crate) hessian: Rows,
}

/// A kind whose filters have one real weight for each link, from which [`curvature`](super::curvature) finds its derivatives.
pub(crate) trait Linked {
    /// The number of distinct loads. Links may share one.
    fn loads(&self) -> usize;

    /// A load's size and its APs. Writes what a unit of each user's power adds to it.
    fn load(&self, index: usize, variances: &mut [f64]) -> (f64, Supply<'_>);

    /// A user's last filter, on the links where it is free to move.
    fn filter(&self, user: usize) -> Filter;
}

/// The APs whose noise is part of a load.
pub(crate) enum Supply<'a> {
    Ap(usize),
    /// The load has this share of each AP's noise.
    Shares(&'a [f64]),
}

/// One user's filter. Each vector has an entry for each of its links.
pub(crate) struct Filter {
    pub(crate) loads: Vec<usize>,
    /// The filter, scaled to a signal of 1.
    pub(crate) weights: Vec<f64>,
    /// The mean at its own user, and then the real parts of the means at the `others`.
    pub(crate) means: Rows,
    pub(crate) others: Vec<usize>,
}
