//! L-BFGS in ln q: the curvature that the last few steps have shown.

use std::collections::VecDeque;

use crate::linalg::{dot, ln_in_place, vectorized};

/// The number of steps that are remembered.
const DEPTH: usize = 8;

/// After this many steps in a row that show no curvature, that of earlier steps is dropped.
const STALE: i32 = 4;

#[derive(Default)]
pub(super) struct Secants {
    /// The changes of ln q, and by how much the slopes fell. The newest is last.
    pairs: VecDeque<[Vec<f64>; 2]>,
    /// The last powers and slopes.
    last: Option<[Vec<f64>; 2]>,
    /// The number of steps in a row that have shown no curvature. Each of them doubles the length of the next.
    unchecked: i32,
}

impl Secants {
    pub(super) fn forget(&mut self) {
        *self = Self::default();
    }

    pub(super) fn stop_doubling(&mut self) {
        self.unchecked = 0;
    }

    /// Notes a new point, and writes the step from it. `scales` is a guess of the inverse curvature,
    /// with 0 for the users that must not move.
    pub(super) fn direction(
        &mut self,
        powers: &[f64],
        slopes: &[f64],
        scales: &[f64],
        step: &mut [f64],
    ) {
        if let Some([mut moved, mut fallen]) = self.last.replace([powers.to_vec(), slopes.to_vec()])
        {
            moved.iter_mut().zip(powers).for_each(|(x, q)| *x = q / *x);
            ln_in_place(&mut moved);
            fallen.iter_mut().zip(slopes).for_each(|(x, slope)| *x -= slope);
            self.pairs.push_back([moved, fallen]);
            self.pairs.drain(..self.pairs.len().saturating_sub(DEPTH));
        }
        vectorized(
            #[inline(always)]
            || {
                for values in self.pairs.iter_mut().flatten() {
                    values
                        .iter_mut()
                        .zip(scales)
                        .for_each(|(x, &scale)| *x = if scale > 0.0 { *x } else { 0.0 });
                }
                // Only steps along which the objective was concave count, so the result leads uphill.
                let is_concave =
                    |[moved, fallen]: &[Vec<f64>; 2]| dot(moved, fallen) > f64::MIN_POSITIVE;
                let is_checked = self.pairs.back().is_none_or(is_concave);
                self.unchecked = if is_checked { 0 } else { (self.unchecked + 1).min(100) };
                self.pairs.retain(|pair| is_concave(pair) && self.unchecked < STALE);
                self.recur(slopes, scales, step);
                step.iter_mut().for_each(|x| *x *= 2f64.powi(self.unchecked));
            },
        );
    }

    /// The two loops of Nocedal's recursion.
    #[inline(always)]
    fn recur(&self, slopes: &[f64], scales: &[f64], step: &mut [f64]) {
        step.copy_from_slice(slopes);
        let mut shares = [(0.0, 0.0); DEPTH];
        for ([moved, fallen], (share, curvature)) in self.pairs.iter().zip(&mut shares).rev() {
            *curvature = dot(moved, fallen);
            *share = dot(moved, step) / *curvature;
            step.iter_mut().zip(fallen).for_each(|(x, y)| *x -= *share * y);
        }
        let stretch = self.pairs.back().map_or(1.0, |[moved, fallen]| {
            dot(moved, fallen)
                / fallen.iter().zip(scales).map(|(y, scale)| y * scale * y).sum::<f64>()
        });
        step.iter_mut().zip(scales).for_each(|(x, scale)| *x = *x * scale * stretch);
        for ([moved, fallen], (share, curvature)) in self.pairs.iter().zip(shares) {
            let factor = share - dot(fallen, step) / curvature;
            step.iter_mut().zip(moved).for_each(|(x, s)| *x += factor * s);
        }
    }
}
