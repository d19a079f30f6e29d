//! The floors of the sum rate's own solvers.

use ndarray::ArrayView1;

use super::optimizer::Optimizer;
use super::rounds::rounds;
use super::senders::{Course, Received};
use crate::error::Result;
use crate::objective::Objective;
use crate::power::Problem;
use crate::sumrate::Solution;
use crate::uplink::{Powers, Receivers, Uplink};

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
    /// As for [`optimize`](crate::optimize()).
    pub fn max_sum_rate_with_floors(&self, floors: ArrayView1<'_, f64>) -> Result<Powers> {
        Ok(Optimizer::default().solve(self, &Objective::sum_rate().floors(floors))?.powers)
    }
}

impl Solution {
    /// The part of [`Wmmse`](crate::sumrate::Wmmse) for floors that bind, with its tolerance and its most rounds.
    pub(crate) fn with_floors(
        uplink: &Uplink,
        fixed: Option<&Receivers>,
        floors: &[f64],
        start: Option<&Powers>,
        (tolerance, max_rounds): (f64, usize),
    ) -> Result<Self> {
        let course = Course {
            start,
            tolerance: (0.1 * tolerance).max(1e-10),
            max_iterations: super::optimizer::MAX_ITERATIONS,
        };
        let objective = Objective::sum_rate().floors(floors.into());
        let ended = rounds(&Received(uplink, fixed), (&objective, floors), course, max_rounds)?;
        let (design, mut history) = (ended.found.design, ended.history);
        let value = design.rates().dot(&uplink.priorities());
        // A rough round may end a little below the one before it.
        history.pop();
        history.iter_mut().fold(f64::NEG_INFINITY, |best, x| {
            *x = x.max(best).min(value);
            *x
        });
        history.push(value);
        Ok(Self { design, history, converged: ended.converged })
    }
}
