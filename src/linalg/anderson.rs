//! Anderson acceleration of a fixed-point iteration `x ← x + f(x)`.
//!
//! The history is kept orthonormal by truncated Gram-Schmidt, so a step needs no least-squares solve.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::passes::dot_tile;
use super::simd::{lanes_mut, tile};
use super::{Aligned, Rows, padded};

/// The number of past steps that shape the next one.
const DEPTH: usize = 4;

/// Orthonormal changes `Δf` of the residual, and the steps `Δx` that cause them. Unused rows are zero.
#[derive(Default)]
pub(crate) struct Anderson {
    changes: Rows,
    steps: Rows,
    last_residual: Aligned,
    last_step: Aligned,
    recorded: usize,
    /// Whether the next residual follows from `last_step` under the same map.
    linked: bool,
}

impl Anderson {
    /// Starts afresh, for vectors of `len` numbers.
    pub(crate) fn reset(&mut self, len: usize) {
        self.changes.reset(DEPTH, len);
        self.steps.reset(DEPTH, len);
        self.last_residual.reset(padded(len));
        self.last_step.reset(padded(len));
        (self.recorded, self.linked) = (0, false);
    }

    /// Drops the history, so that the next step is the plain one.
    pub(crate) fn forget(&mut self) {
        self.reset(self.changes.len());
    }

    /// Says that the map has changed a little: the history still holds, but no difference spans the change.
    pub(crate) fn unlink(&mut self) {
        self.linked = false;
    }

    /// Replaces the padded residual `f(x)` by the step to take from `x`. Without a history, that is
    /// `stretch · f(x)`.
    pub(crate) fn accelerate(&mut self, residual: &mut [f64], stretch: f64) {
        accelerate(self, residual, stretch);
    }
}

kernel! {
    fn accelerate(simd, history: &'a mut Anderson, residual: &'a mut [f64], stretch: f64) -> () {
        let Anderson { changes, steps, last_residual, last_step, recorded, linked } = history;
        let residual = lanes_mut::<S>(residual);
        let len = residual.len();
        let (change, step) = (&mut lanes_mut::<S>(last_residual)[..len], &mut lanes_mut::<S>(last_step)[..len]);
        if std::mem::replace(linked, true) {
            for m in 0..len {
                change[m] = simd.sub_f64s(residual[m], change[m]);
            }
            changes.row_mut(*recorded % DEPTH).fill(0.0);
            let square = project_out(simd, changes, steps, change, step);
            if square > 1e-300 {
                let (slot, scale) = (*recorded % DEPTH, simd.splat_f64s(square.sqrt().recip()));
                *recorded += 1;
                let rows = lanes_mut::<S>(changes.row_mut(slot)).iter_mut().zip(lanes_mut::<S>(steps.row_mut(slot)));
                for (m, (new_change, new_step)) in (0..len).zip(rows) {
                    (*new_change, *new_step) = (simd.mul_f64s(change[m], scale), simd.mul_f64s(step[m], scale));
                }
            }
        }
        for m in 0..len {
            (change[m], step[m]) = (residual[m], simd.splat_f64s(0.0));
        }
        project_out(simd, changes, steps, residual, step);
        for m in 0..len {
            step[m] = simd.mul_add_e_f64s(simd.splat_f64s(stretch), residual[m], step[m]);
            residual[m] = step[m];
        }
    }
}

/// Takes out of `change` what the history explains, and out of `step` the steps that go with that.
/// Returns the squared norm of what is left of `change`.
#[inline(always)]
fn project_out<S: Simd>(
    simd: S,
    changes: &Rows,
    steps: &Rows,
    change: &mut [S::f64s],
    step: &mut [S::f64s],
) -> f64 {
    let (len, mut mix) = (change.len(), [0.0; DEPTH]);
    dot_tile::<S, DEPTH, false>(simd, &changes.all(), 0, change, &mut mix);
    let (changes, steps) =
        (tile::<S, DEPTH>(&changes.all(), 0, len), tile::<S, DEPTH>(&steps.all(), 0, len));
    let (step, mut square) = (&mut step[..len], simd.splat_f64s(0.0));
    for m in 0..len {
        for i in 0..DEPTH {
            change[m] = simd.mul_add_e_f64s(simd.splat_f64s(-mix[i]), changes[i][m], change[m]);
            step[m] = simd.mul_add_e_f64s(simd.splat_f64s(-mix[i]), steps[i][m], step[m]);
        }
        square = simd.mul_add_e_f64s(change[m], change[m], square);
    }
    simd.reduce_sum_f64s(square)
}
