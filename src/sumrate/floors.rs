//! The sum rate with floors, which the downlink's solver keeps.

use ndarray::ArrayView1;

use super::{Solution, Wmmse};
use crate::downlink::{Dual, Objective};
use crate::error::Result;
use crate::limits::MAX_DENSE;
use crate::power::Problem;
use crate::receiver::{LowRank, ReceiverSolver};
use crate::uplink::{Powers, Uplink};
use crate::{check, sinr};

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
    /// [`Error::Infeasible`](crate::Error::Infeasible), with the factor by which the floors must shrink, and [`Error::TooLarge`](crate::Error::TooLarge) past
    /// [`MAX_DENSE`] users. Otherwise as for [`Dual::optimize`].
    pub fn max_sum_rate_with_floors(&self, floors: ArrayView1<'_, f64>) -> Result<Powers> {
        let (floors, free) = (checked(floors, self.users())?, self.max_sum_rate()?);
        if meets(self.sinr(&free)?.view(), &floors) {
            return Ok(free);
        }
        let objective = Objective::sum_rate().floors((&floors).into());
        Ok(self.optimize(&Dual::default(), &objective)?.powers())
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
    pub(super) fn with_floors(&self, uplink: &Uplink, floors: &[f64]) -> Result<Solution> {
        /// The share of the tolerance that a turn must gain.
        const WORTHWHILE: f64 = 1e-4;

        let receivers = |powers: &Powers| {
            self.receivers.clone().map_or_else(|| LowRank::default().solve(uplink, powers), Ok)
        };
        let problem = |powers: &Powers| Problem::new(uplink, &receivers(powers)?);
        let (objective, limits) = (
            Objective::sum_rate().floors(floors.into()),
            (WORTHWHILE * self.tolerance, self.max_iterations),
        );
        let mut turns = problem(&Powers::full(uplink))?.take_turns(&objective, limits, problem)?;
        let powers = turns.optimum.powers();
        let design = sinr::evaluate(uplink, &powers, &receivers(&powers)?)?;
        let value = design.rates().dot(&uplink.priorities());
        turns.history.last_mut().into_iter().for_each(|last| *last = last.max(value));
        Ok(Solution { design, history: turns.history, converged: turns.converged })
    }
}
