//! The sum rate with floors.
//!
//! A power problem is a downlink in which each user has an AP and a central beam of its own. So the downlink's
//! solver, which keeps floors, finds the powers. On an uplink, it takes turns with the receivers.

use ndarray::{Array2, ArrayView1, Axis};

use super::{Solution, Wmmse};
use crate::downlink::{Beams, Dual, Objective, Optimum};
use crate::engine::Memory;
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::maxmin::Joint;
use crate::power::{BOUNDARY, Problem};
use crate::receiver::{LowRank, ReceiverSolver};
use crate::uplink::{Powers, Receivers, Uplink};
use crate::{Snr, check, sinr};

impl Problem {
    /// [`max_sum_rate`](Self::max_sum_rate) with K linear SINRs that the users must reach, each 0 or within
    /// 1e±40. They hold to a relative 1e-11, and the maximum is **local**.
    ///
    /// ```
    /// use cellfree::{ndarray::array, power::Problem, sinr::Coupling};
    ///
    /// let coupling = Coupling::new(array![[0.0, 1.0], [1.0, 0.0]].view(), array![0.01, 0.02].view())?;
    /// let ones = array![1.0, 1.0];
    /// let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    /// let powers = problem.max_sum_rate_with_floors(array![0.1, 0.1].view())?;
    /// assert!(problem.sinr(&powers)?.iter().all(|&sinr| sinr > 0.1 - 1e-12));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Infeasible`], with the factor by which the floors must shrink, and [`Error::TooLarge`] past
    /// [`MAX_DENSE`] users. Otherwise as for [`Dual::optimize`].
    pub fn max_sum_rate_with_floors(&self, floors: ArrayView1<'_, f64>) -> Result<Powers> {
        let (floors, free) = (checked(floors, self.users())?, self.max_sum_rate()?);
        if meets(self.sinr(&free)?.view(), &floors) {
            return Ok(free);
        }
        Ok(self.above(&floors, &Dual::default())?.0)
    }

    fn above(&self, floors: &[f64], solver: &Dual) -> Result<(Powers, Optimum)> {
        let (signal, own) = (self.coupling.noise().mapv(f64::recip), Array2::eye(self.users()));
        let interference = &self.coupling.matrix().t() * &signal.view().insert_axis(Axis(0));
        let beams = Beams::central(signal.view(), interference.view(), own.view())
            .snr(Snr::linear(1.0))
            .max_power(self.max_power())
            .priorities(self.priorities());
        let best =
            solver.optimize(&beams.build()?, &Objective::sum_rate().floors(floors.into()))?;
        Ok((Powers(best.ap_powers().to_vec()), best))
    }
}

pub(super) fn checked(floors: ArrayView1<'_, f64>, users: usize) -> Result<Vec<f64>> {
    check::user_count("floors", floors.len(), users)?;
    check::at_most("the number of users", users as u128, MAX_DENSE, " for a sum rate with floors")?;
    check::FACTOR.each_or_zero("floors", floors)
}

pub(super) fn meets(sinr: ArrayView1<'_, f64>, floors: &[f64]) -> bool {
    sinr.iter().zip(floors).all(|(sinr, floor)| sinr >= floor)
}

impl Wmmse {
    /// Powers and receivers in turn, from receivers under which the floors can be met. New receivers raise
    /// every SINR, so the floors keep holding, and the sum never falls.
    pub(super) fn alternate(&self, uplink: &Uplink, floors: &[f64]) -> Result<Solution> {
        /// The share of the tolerance that a turn must gain.
        const WORTHWHILE: f64 = 1e-4;

        let mut receivers = self.fairest(uplink, floors)?;
        let (mut solver, mut best) = (Dual::default(), None::<Solution>);
        loop {
            let (powers, optimum) =
                match (Problem::new(uplink, &receivers)?.above(floors, &solver), &best) {
                    // The floors are the greatest to rounding, which leaves nothing to choose.
                    (Err(Error::Infeasible { .. }), Some(best)) => {
                        return Ok(Solution { converged: true, ..best.clone() });
                    }
                    (found, _) => found?,
                };
            if self.receivers.is_none() {
                receivers = LowRank::default().solve(uplink, &powers)?;
            }
            let design = sinr::evaluate(uplink, &powers, &receivers)?;
            let value = design.rates().dot(&uplink.priorities());
            let last = best.as_ref().map_or(0.0, Solution::objective);
            let converged =
                self.receivers.is_some() || value <= last * (1.0 + WORTHWHILE * self.tolerance);
            let next = match best.take() {
                Some(before) if value <= last => Solution { converged, ..before },
                before => {
                    let mut history = before.map_or_else(Vec::new, |before| before.history);
                    history.push(value);
                    Solution { design, history, converged }
                }
            };
            if converged || next.iterations() >= self.max_iterations {
                return Ok(next);
            }
            (solver, best) = (solver.start_from(&optimum), Some(next));
        }
    }

    /// The receivers of max-min with the floors as priorities, which meets them if anything does.
    fn fairest(&self, uplink: &Uplink, floors: &[f64]) -> Result<Receivers> {
        /// A user without a floor gets this share of the least one.
        const NEGLIGIBLE: f64 = 1e-20;

        let least = floors.iter().filter(|&&floor| floor > 0.0).fold(f64::MAX, |a, &b| a.min(b));
        let priorities = Vec::from_iter(floors.iter().map(|floor| floor.max(NEGLIGIBLE * least)));
        let (solver, fixed) = (Joint::default().tolerance(1e-12), self.receivers.clone());
        let fair = solver.solve_for(uplink, &priorities, fixed, &mut Memory::default())?;
        if fair.bounds().upper() < 1.0 - BOUNDARY {
            return Err(Error::Infeasible { factor: fair.bounds().lower() });
        }
        Ok(fair.receivers().clone())
    }
}
