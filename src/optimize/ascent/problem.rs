//! The sum rate of a power problem.

use super::climb::{Ascent, InterferenceFunction, LocalOptimum};
use crate::error::Result;
use crate::linalg::accumulate;
use crate::maxmin::engine::StopRule;
use crate::power::Problem;
use crate::sinr::Coupling;
use crate::uplink::Powers;

impl Problem {
    /// The local optimum of the sum rate that is reached from a start. Without one, it is the highest of those that are reached
    /// from equal SINRs, from full power and from the best user almost alone.
    pub(crate) fn climb(&self, start: Option<&Powers>, rule: StopRule) -> Result<LocalOptimum> {
        let mut interference = Fixed { coupling: &self.coupling, demands: Vec::new() };
        let starts = match start {
            Some(start) => vec![start.0.clone()],
            None => {
                let mut fair = self.caps.clone();
                Self { priorities: vec![1.0; self.users()], ..self.clone() }.equalize(&mut fair)?;
                vec![fair, self.caps.clone(), self.best_user_alone()]
            }
        };
        Ascent::new(&mut interference, &self.caps, &self.priorities, rule.tolerance)
            .run(&starts, rule.max_iterations)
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

impl InterferenceFunction for Fixed<'_> {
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
