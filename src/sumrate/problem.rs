//! The sum rate of a power problem.

use super::Wmmse;
use super::ascent::{Ascent, Summit, Terrain};
use crate::error::{Error, Result};
use crate::linalg::accumulate;
use crate::power::Problem;
use crate::sinr::Coupling;
use crate::uplink::Powers;

impl Problem {
    /// Powers at a **local** maximum of Σ_k w_k log2(1 + SINR_k), for the priorities w: the highest of
    /// those that [`Wmmse`] reaches from full power, from equal SINRs and from the best user almost
    /// alone. Some may be 0.
    ///
    /// ```
    /// use cellfree::{ndarray::array, power::Problem, sinr::Coupling};
    ///
    /// let coupling = Coupling::new(array![[0.0, 1.0], [1.0, 0.0]].view(), array![0.01, 0.02].view())?;
    /// let ones = array![1.0, 1.0];
    /// let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    /// assert_eq!(problem.max_sum_rate()?.view(), array![1.0, 0.0]);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Solver`] if the climb does not converge, and [`Error::Overflow`] if an SINR leaves the
    /// range of `f64`.
    pub fn max_sum_rate(&self) -> Result<Powers> {
        let Wmmse { tolerance, max_iterations, .. } = Wmmse::default();
        let summit = self.climb(None, tolerance, max_iterations)?;
        if !summit.converged {
            let reason = format_args!("it is still climbing after {max_iterations} iterations");
            return Err(Error::solver("Problem::max_sum_rate", reason));
        }
        Ok(Powers(summit.powers))
    }

    /// The same from a start, if there is one.
    pub(crate) fn climb(
        &self,
        start: Option<&Powers>,
        tolerance: f64,
        max_iterations: usize,
    ) -> Result<Summit> {
        let (mut terrain, mut fair) =
            (Fixed { coupling: &self.coupling, demands: Vec::new() }, self.caps.clone());
        Self { priorities: vec![1.0; self.users()], ..self.clone() }.equalize(&mut fair)?;
        let starts = start.map_or_else(
            || vec![fair, self.caps.clone(), self.best_user_alone()],
            |start| vec![start.0.clone()],
        );
        Ascent::new(&mut terrain, &self.caps, &self.priorities, tolerance)
            .run(&starts, max_iterations)
    }

    fn best_user_alone(&self) -> Vec<f64> {
        let rate = |k: usize| {
            let demand = self.coupling.matrix.row(k)[k] * self.caps[k] + self.coupling.noise[k];
            self.priorities[k] * (self.caps[k] / demand).ln_1p()
        };
        let best = (0..self.users()).max_by(|&a, &b| rate(a).total_cmp(&rate(b)));
        let share = |k| if Some(k) == best { 1.0 } else { 1e-6 };
        self.caps.iter().enumerate().map(|(k, cap)| share(k) * cap).collect()
    }
}

struct Fixed<'a> {
    coupling: &'a Coupling,
    demands: Vec<f64>,
}

impl Terrain for Fixed<'_> {
    fn demands(&mut self, powers: &[f64]) -> Result<&[f64]> {
        self.demands = self.coupling.demands(powers);
        Ok(&self.demands)
    }

    fn costs(&mut self, prices: &[f64], costs: &mut [f64]) {
        let mut sums = vec![0.0; self.coupling.matrix.width()];
        accumulate(self.coupling.matrix.all(), prices, &mut sums);
        costs.copy_from_slice(&sums[..costs.len()]);
    }
}
