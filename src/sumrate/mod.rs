//! The weighted sum rate Σ_k w_k log2(1 + SINR_k) over powers and receivers, by WMMSE.
//!
//! The w are the uplink's priorities. The problem is not convex, so **the optimum is
//! local**, and there is no certificate. Users that cost the others more than they gain are
//! switched off, unless they have [floors](Wmmse::floors).

mod ascent;
mod problem;
mod secants;
mod symmetry;

use std::fmt;

use ndarray::ArrayView1;

use crate::check;
use crate::engine::{Engine, Memory};
use crate::error::Result;
use crate::limits::MAX_DENSE;
use crate::maxmin::Joint;
use crate::objective::meets;
use crate::sinr::{Design, design_accessors};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};
use ascent::Ascent;
pub(crate) use ascent::Terrain;

/// A local optimum of the weighted sum rate, by [`Wmmse::default`].
///
/// ```
/// use cellfree::{Scenario, maxmin, sumrate};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let greedy = sumrate::solve(&uplink)?;
/// assert!(greedy.sum_rate() > maxmin::solve(&uplink)?.sum_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`Wmmse::solve`].
pub fn solve(uplink: &Uplink) -> Result<Solution> {
    Wmmse::default().solve(uplink)
}

/// The weighted minimum mean-square error method, with quasi-Newton steps.
///
/// Such a step is kept only if it helps, so the objective never falls. By default it
/// climbs from full power and from the max-min solution, and returns the higher of the two local
/// optima. An iteration is one update of the [low-rank](crate::receiver::LowRank) receivers, and
/// some tens are usual.
///
/// WMMSE cannot part identical users, and may stop at a saddle between them. So wherever a climb
/// ends with equal SINRs, those users are tilted apart and it climbs again.
///
/// ```
/// use cellfree::{Receivers, Scenario, sumrate::Wmmse};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let powers_only = Wmmse::default()
///     .fixed_receivers(&Receivers::uniform(&uplink))
///     .solve(&uplink)?;
/// assert!(powers_only.converged() && powers_only.objective() > powers_only.history()[0]);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Wmmse {
    tolerance: f64,
    max_iterations: usize,
    start: Option<Powers>,
    receivers: Option<Receivers>,
    floors: Option<Result<Vec<f64>>>,
}

impl Default for Wmmse {
    fn default() -> Self {
        Self { tolerance: 1e-6, max_iterations: 20_000, start: None, receivers: None, floors: None }
    }
}

impl Wmmse {
    /// Stops when the slopes of the objective in the ln q_k that can move add up to this share of
    /// it. Between 1e-12 and 0.5. Default: 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations from each start, at least 1. Default: 20,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Climbs from these powers alone. They must be positive, as WMMSE cannot switch a user on, and
    /// within the caps.
    pub fn start(self, powers: &Powers) -> Self {
        Self { start: Some(powers.clone()), ..self }
    }

    /// Keeps these receivers, and optimizes the powers only.
    pub fn fixed_receivers(self, receivers: &Receivers) -> Self {
        Self { receivers: Some(receivers.clone()), ..self }
    }

    /// K linear SINRs that the users must reach, each 0 or within 1e±40. They hold to a relative 1e-11.
    ///
    /// If the optimum without them misses one, [the powers for these floors](crate::power::Problem::max_sum_rate_with_floors)
    /// and the best receivers alternate, from a design that meets them. An iteration is then one
    /// such round, which forms a K × K matrix.
    ///
    /// ```
    /// use cellfree::{Scenario, ndarray::Array1, sumrate::Wmmse};
    ///
    /// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
    /// let best = Wmmse::default().floors(Array1::from_elem(20, 1.0).view()).solve(&uplink)?;
    /// assert!(best.min_rate() > 1.0 - 1e-11);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn floors(self, floors: ArrayView1<'_, f64>) -> Self {
        let most = check::at_most(
            "the number of users",
            floors.len() as u128,
            MAX_DENSE,
            " for a sum rate with floors",
        );
        Self {
            floors: Some(most.and_then(|()| check::FACTOR.each_or_zero("floors", floors))),
            ..self
        }
    }

    /// Climbs to a local optimum. If the iterations run out first, the design is feasible and its
    /// rates are right, but [`Solution::converged`] is false.
    ///
    /// # Errors
    /// For a bad setting, receivers that [`sinr::coupling`](crate::sinr::coupling) would refuse, or
    /// an SINR that leaves the range of `f64`. [`Error::Infeasible`](crate::Error::Infeasible) has the factor by
    /// which floors that no design meets must shrink.
    pub fn solve(&self, uplink: &Uplink) -> Result<Solution> {
        check::stop_rule(self.tolerance, self.max_iterations)?;
        let floors = self.floors.clone().transpose()?;
        floors.iter().try_for_each(|x| check::user_count("floors", x.len(), uplink.users()))?;
        threads::enter(uplink.workers(), || match (self.climb(uplink)?.0, &floors) {
            (free, Some(floors)) if !meets(free.sinr(), floors) => Solution::with_floors(
                uplink,
                self.receivers.as_ref(),
                floors,
                self.start.as_ref(),
                (self.tolerance, self.max_iterations),
            ),
            (free, _) => Ok(free),
        })
    }

    /// The optimum without floors, and its residual.
    pub(crate) fn climb(&self, uplink: &Uplink) -> Result<(Solution, f64)> {
        let mut memory = Memory::default();
        let starts = match &self.start {
            Some(start) => vec![start.start_within(&uplink.caps)?],
            None => {
                let fair = Joint::default().solve_for(
                    uplink,
                    &vec![1.0; uplink.users()],
                    self.receivers.clone(),
                    &mut memory,
                )?;
                vec![fair.design.powers.0, uplink.caps.clone()]
            }
        };
        let mut engine = Engine::new(uplink, self.receivers.clone(), &mut memory)?;
        let summit = Ascent::new(&mut engine, &uplink.caps, &uplink.priorities, self.tolerance)
            .run(&starts, self.max_iterations)?;
        let (history, converged) = (summit.history, summit.converged);
        Ok((Solution { design: engine.finish(), history, converged }, summit.residual))
    }
}

/// A design from [`Wmmse`]. [`solve`] has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Solution {
    pub(crate) design: Design,
    pub(crate) history: Vec<f64>,
    pub(crate) converged: bool,
}

impl Solution {
    design_accessors!();

    /// The powers, receivers, SINRs and rates, in the type that all objectives share.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The weighted sum rate in bit/s/Hz.
    #[must_use]
    pub fn objective(&self) -> f64 {
        self.history[self.iterations()]
    }

    /// The iterations of the climb that led here.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.history.len() - 1
    }

    /// The objective at the start and after each iteration. It never falls.
    #[must_use]
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// Whether the climb met its tolerance before the iterations ran out.
    #[must_use]
    pub fn converged(&self) -> bool {
        self.converged
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = if self.converged { "a local optimum" } else { "not converged" };
        writeln!(
            f,
            "weighted sum rate {:.4} bit/s/Hz: {state} after {} iterations",
            self.objective(),
            self.iterations()
        )?;
        self.design.fmt(f)
    }
}
