//! The best filter without a negative entry, which the downlink of the literature needs.
//!
//! Such a filter clips y at 0. The objective is then convex and piecewise
//! quadratic in the mix, and Newton's method solves it anew on the APs where y is positive until
//! those stay the same.

use super::{Inputs, LEAST_GAIN};
use crate::linalg::{
    Aligned, Inverter, Picked, accumulate, gram, padded, vectorized, weighted_squares,
};
use crate::sinr::Part;

#[derive(Default)]
pub(super) struct Scratch {
    by_ap: Aligned,
    /// A matrix and four vectors of the group's size.
    small: Vec<f64>,
    /// The group, with the user swapped to the front.
    members: Vec<usize>,
    inverter: Inverter,
}

impl Scratch {
    pub(super) fn reset(&mut self, aps: usize, largest: usize) {
        self.by_ap.reset(4 * padded(aps));
        self.small.resize(largest * (largest + 4), 0.0);
        self.members.reserve(largest);
        self.inverter.reserve(largest);
    }

    /// Fills the part of one user with a non-negative filter. If `resume`, the part holds the last one.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, resume: bool, part: Part<'_>) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let own = part.slots.start - overlap.slots_around(user).start;
        self.members.clear();
        self.members.extend(overlap.members(user));
        self.members.swap(0, own);

        let size = self.members.len();
        let [scale, metric, clipped, combined] =
            super::take(&mut &mut self.by_ap[..], padded(uplink.aps()));
        let (matrix, mut rest) = self.small.split_at_mut(size * size);
        let [strengths, penalties, mix, best] = super::take(&mut rest, size);
        for (strength, &j) in strengths.iter_mut().zip(&self.members) {
            *strength = uplink.coherent_gain(j) * overlap.within_group(user, j) * inputs.powers[j];
        }
        inputs.weigh(user, scale, metric);
        let gains = uplink.fading().rows().pick(&self.members);
        let mut system =
            System { gains, metric, clipped, combined, matrix, strengths, penalties, mix };
        let inverter = &mut self.inverter;
        let objective = vectorized(
            #[inline(always)]
            || {
                system.clip(if resume { part.filters } else { metric });
                system.minimize(inverter, best)
            },
        );

        // The filter is scaled to make its objective 1.
        let factor = objective.sqrt().recip();
        vectorized(
            #[inline(always)]
            || {
                for (v, (y, scale)) in
                    part.filters.iter_mut().zip(system.combined.iter().zip(&*scale))
                {
                    *v = y.max(0.0) * factor * scale;
                }
            },
        );
        for (i, &j) in self.members.iter().enumerate() {
            let leak = if i == 0 { 0.0 } else { system.mix[i] * system.penalties[i] * factor };
            part.coherent[i] =
                uplink.coherent_gain(j) * overlap.within_group(user, j) * leak * leak;
        }
        part.coherent.swap(0, own);
        part.denominators[0] = 1.0;
        part.signal[0] =
            if objective >= LEAST_GAIN { uplink.coherent_gain(user) * objective } else { 0.0 };
    }
}

/// One user's least-squares problem. The user is first in its group, and its own share is 1.
struct System<'a> {
    gains: Picked<'a>,
    metric: &'a [f64],
    /// The metric where y is positive, and 0 elsewhere.
    clipped: &'a mut [f64],
    /// y.
    combined: &'a mut [f64],
    matrix: &'a mut [f64],
    strengths: &'a [f64],
    /// 1 / d.
    penalties: &'a mut [f64],
    mix: &'a mut [f64],
}

impl System<'_> {
    /// Returns the least objective, or NaN if a matrix cannot be factored.
    #[inline(always)]
    fn minimize(&mut self, inverter: &mut Inverter, best: &mut [f64]) -> f64 {
        let mut least = f64::INFINITY;
        for _ in 0..50 {
            if self.newton_step(inverter).is_none() {
                return f64::NAN;
            }
            let (mut objective, changed) = self.evaluate();
            if !changed {
                return objective;
            }
            for halvings in 0.. {
                if objective < least {
                    break;
                }
                if halvings == 40 {
                    return objective;
                }
                self.mix.iter_mut().zip(&*best).for_each(|(x, best)| *x = 0.5 * (*x + best));
                objective = self.evaluate().0;
            }
            least = objective;
            best.copy_from_slice(self.mix);
        }
        least
    }

    /// Sets the mix that is best if the APs of `clipped` are those where y is positive.
    #[inline(always)]
    fn newton_step(&mut self, inverter: &mut Inverter) -> Option<()> {
        let size = self.mix.len();
        if size == 1 {
            self.mix[0] = 1.0;
            return Some(());
        }
        gram(self.gains, self.clipped, self.matrix);
        for i in 0..size {
            let diagonal = &mut self.matrix[i * (size + 1)];
            // The own entry only scales the mix, and doubling it keeps the matrix well definite.
            self.penalties[i] = if i == 0 {
                diagonal.max(LEAST_GAIN)
            } else {
                self.strengths[i].recip().min(1e300)
            };
            *diagonal += self.penalties[i];
        }
        inverter.invert(size, self.matrix, self.mix)?;
        let own = self.mix[0];
        self.mix.iter_mut().for_each(|x| *x /= own);
        Some(())
    }

    /// The objective of the mix, and whether the APs where y is positive have changed.
    #[inline(always)]
    fn evaluate(&mut self) -> (f64, bool) {
        self.combined.fill(0.0);
        accumulate(self.gains, self.mix, self.combined);
        let mut changed = false;
        for ((clipped, y), &w) in self.clipped.iter_mut().zip(&*self.combined).zip(self.metric) {
            let new = if *y > 0.0 { w } else { 0.0 };
            changed |= new != *clipped;
            *clipped = new;
        }
        let mut spread = [0.0];
        weighted_squares(
            Picked::packed(self.combined, self.metric.len()),
            self.clipped,
            &mut spread,
        );
        let penalty: f64 = self
            .mix
            .iter()
            .zip(&*self.penalties)
            .skip(1)
            .map(|(x, penalty)| x * (x * penalty))
            .sum();
        (spread[0] + penalty, changed)
    }

    /// Starts from the APs where `signs` is positive.
    #[inline(always)]
    fn clip(&mut self, signs: &[f64]) {
        for ((clipped, &sign), &w) in self.clipped.iter_mut().zip(signs).zip(self.metric) {
            *clipped = if sign > 0.0 { w } else { 0.0 };
        }
    }
}
