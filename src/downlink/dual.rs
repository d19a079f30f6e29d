//! The solver's settings, and the order of its two methods.

use super::search::Search;
use super::{Downlink, Solution, fallback, fixed_point};
use crate::check;
use crate::engine::TOLERANCE;
use crate::error::Result;
use crate::threads;

/// The max-min solver of the downlink, and the one behind [`solve`](super::solve).
///
/// It iterates on the powers and prices of the dual uplink, with Anderson acceleration and a
/// safeguard. A step costs O(M K G) for G users on a pilot, or O(M K G²) for non-negative
/// amplitudes, and 50 to 150 are usual. Where that stalls, as for separate islands, a barrier method
/// on the convex dual takes over, which converges from anywhere in some tens of O((M + K)³) steps.
///
/// ```
/// use cellfree::{Downlink, Scenario, Snr, downlink::Dual};
///
/// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
/// let link = |db| Downlink::builder(&uplink).snr(Snr::db(db)).build();
/// let first = Dual::default().solve(&link(115.0)?)?;
/// let second = Dual::default().start(&first).solve(&link(115.1)?)?;
/// assert!(second.min_rate() > first.min_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Dual {
    tolerance: f64,
    max_iterations: usize,
    non_negative: bool,
    start: Option<Solution>,
}

impl Default for Dual {
    fn default() -> Self {
        Self { tolerance: TOLERANCE, max_iterations: 10_000, non_negative: false, start: None }
    }
}

impl Dual {
    /// Allows no negative amplitude, as in the literature, whose η has no sign.
    pub fn non_negative(self) -> Self {
        Self { non_negative: true, ..self }
    }

    /// The relative gap between the bounds at which to stop, between 1e-12 and 0.5. Default: 1e-9.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most steps of both methods together, at least 1. Default: 10,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Starts from the solution of a similar network with the same M and K, which saves steps.
    pub fn start(self, solution: &Solution) -> Self {
        Self { start: Some(solution.clone()), ..self }
    }

    /// Finds the optimum.
    ///
    /// # Errors
    /// - [`Error::NotCertified`](crate::Error::NotCertified), with the bounds reached, if the steps
    ///   run out or rounding hides the rest of the way. The fallback is limited by
    ///   [`MAX_DOWNLINK_FALLBACK`](crate::limits::MAX_DOWNLINK_FALLBACK).
    /// - [`Error::Invalid`](crate::Error::Invalid) or [`Error::Shape`](crate::Error::Shape) for a
    ///   bad setting.
    pub fn solve(&self, link: &Downlink) -> Result<Solution> {
        check::stop_rule(self.tolerance, self.max_iterations)?;
        let (aps, users) = (link.uplink().aps(), link.uplink().users());
        if let Some(start) = &self.start {
            check::shape("start", start.amplitudes().view().dim(), (aps, users), "APs × users")?;
        }
        threads::enter(link.uplink().workers(), || {
            let mut search =
                Search::new(link, self.non_negative, self.tolerance, self.max_iterations);
            let found = fixed_point::run(&mut search, self.start.as_ref());
            let fast_steps = search.steps();
            let found = found.or_else(|| fallback::run(&mut search));
            search.finish(found, fast_steps)
        })
    }
}
