//! Anderson acceleration of a fixed-point iteration `x ← x + f(x)`.

use super::{Aligned, Rows, accumulate, dot, dots, padded, vectorized};

/// The number of past steps that shape the next one.
const DEPTH: usize = 8;

/// The recent steps `Δx` and the changes `Δf` of the residual that they caused.
#[derive(Default)]
pub(crate) struct Anderson {
    changes: Rows,
    /// `Δx + Δf` for each change.
    moves: Rows,
    gram: [[f64; DEPTH]; DEPTH],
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
        self.moves.reset(DEPTH, len);
        self.last_residual.reset(padded(len));
        self.last_step.reset(padded(len));
        self.forget();
    }

    /// Drops the history, so that the next step is the plain one.
    pub(crate) fn forget(&mut self) {
        self.recorded = 0;
        self.unlink();
    }

    /// Says that the map has changed a little: the history still holds, but no difference spans the change.
    pub(crate) fn unlink(&mut self) {
        self.linked = false;
    }

    /// Replaces the padded residual `f(x)` by the step to take from `x`.
    pub(crate) fn accelerate(&mut self, residual: &mut [f64]) {
        if self.linked {
            self.record(residual);
        }
        self.linked = true;
        self.last_residual.copy_from_slice(residual);
        let count = self.recorded.min(DEPTH);
        let mut mix = [0.0; DEPTH];
        dots(self.changes.range(0..count), residual, &mut mix);
        self.least_squares(count, &mut mix);
        accumulate(self.moves.range(0..count), &mix, residual);
        self.last_step.copy_from_slice(residual);
    }

    fn record(&mut self, residual: &[f64]) {
        let slot = self.recorded % DEPTH;
        self.recorded += 1;
        let past = self.last_residual.iter().zip(self.last_step.iter());
        let rows = self.changes.row_mut(slot).iter_mut().zip(self.moves.row_mut(slot));
        vectorized(
            #[inline(always)]
            || {
                for ((change, moved), (now, (before, step))) in rows.zip(residual.iter().zip(past))
                {
                    *change = now - before;
                    *moved = step + *change;
                }
            },
        );
        let mut products = [0.0; DEPTH];
        dots(
            self.changes.range(0..self.recorded.min(DEPTH)),
            self.changes.row(slot),
            &mut products,
        );
        self.gram[slot] = products;
        self.gram.iter_mut().zip(products).for_each(|(row, product)| row[slot] = product);
    }

    /// Replaces `ΔFᵀ f` by the `γ` that minimizes `‖f + ΔF γ‖`. A small ridge keeps changes that are
    /// nearly dependent from blowing it up.
    fn least_squares(&self, count: usize, mix: &mut [f64; DEPTH]) {
        let mut gram = self.gram;
        for (k, row) in gram.iter_mut().enumerate() {
            row[k] = row[k] * (1.0 + 1e-10) + f64::MIN_POSITIVE;
        }
        let mut inverse = [0.0; DEPTH];
        vectorized(
            #[inline(always)]
            || {
                for k in 0..count {
                    let pivot_row = gram[k];
                    inverse[k] = pivot_row[k].recip();
                    for i in k + 1..count {
                        let factor = pivot_row[i] * inverse[k];
                        gram[i] = std::array::from_fn(|j| gram[i][j] - factor * pivot_row[j]);
                        mix[i] -= factor * mix[k];
                    }
                }
            },
        );
        for k in (0..count).rev() {
            mix[k] = -(mix[k] + dot(&gram[k][k + 1..count], &mix[k + 1..count])) * inverse[k];
        }
    }
}
