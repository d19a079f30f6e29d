//! Anderson acceleration of a fixed-point iteration `x ← x + f(x)`.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::kernels::passes::tile;
use super::simd::{lanes, lanes_mut};
use super::{Aligned, Rows, padded};

/// The recent steps `Δx` and the changes `Δf` of the residual that they caused. Unused changes are
/// zero. `DEPTH` of them shape the next step, and it is a multiple of 8.
pub(crate) struct Anderson<const DEPTH: usize> {
    changes: Rows,
    steps: Rows,
    /// The Gram matrix `ΔFᵀ ΔF`, with 1 on the diagonal for unused changes.
    gram: [[f64; DEPTH]; DEPTH],
    last_residual: Aligned,
    last_step: Aligned,
    recorded: usize,
    /// Whether the next residual follows from `last_step` under the same map.
    linked: bool,
}

impl<const DEPTH: usize> Default for Anderson<DEPTH> {
    fn default() -> Self {
        let ((changes, steps), (last_residual, last_step)) = Default::default();
        Self {
            changes,
            steps,
            gram: [[0.0; DEPTH]; DEPTH],
            last_residual,
            last_step,
            recorded: 0,
            linked: false,
        }
    }
}

impl<const DEPTH: usize> Anderson<DEPTH> {
    /// Starts afresh, for vectors of `len` numbers.
    pub(crate) fn reset(&mut self, len: usize) {
        self.changes.reset(DEPTH, len);
        self.steps.reset(DEPTH, len);
        self.last_residual.reset(padded(len));
        self.last_step.reset(padded(len));
        self.gram = all_but::<DEPTH>().map(|row| row.map(|x| 1.0 - x));
        (self.recorded, self.linked) = (0, false);
    }

    /// Drops the history, so that the next step is the plain one.
    pub(crate) fn forget(&mut self) {
        self.reset(self.changes.len());
    }

    /// Drops the history, and notes that the caller takes this step of its own from a point with this residual.
    pub(crate) fn restart(&mut self, residual: &[f64], step: &[f64]) {
        self.forget();
        self.last_residual.copy_from_slice(residual);
        self.last_step.copy_from_slice(step);
        self.linked = true;
    }

    /// Says that the map has changed a little: the history still holds, but no difference spans the
    /// change.
    pub(crate) fn unlink(&mut self) {
        self.linked = false;
    }

    /// Replaces the padded residual `f(x)` by the step to take from `x`. Without a history, that is
    /// `stretch · f(x)`.
    pub(crate) fn accelerate(&mut self, residual: &mut [f64], stretch: f64) {
        super::simd::arch().dispatch(Accelerate { history: self, residual, stretch });
    }

    #[inline(always)]
    fn record<S: Simd>(&mut self, simd: S, residual: &[S::f64s]) {
        let slot = self.recorded % DEPTH;
        self.recorded += 1;
        let (change, step) =
            (lanes_mut::<S>(self.changes.row_mut(slot)), lanes_mut::<S>(self.steps.row_mut(slot)));
        let (before, taken) = (lanes::<S>(&self.last_residual), lanes::<S>(&self.last_step));
        for m in 0..residual.len() {
            (change[m], step[m]) = (simd.sub_f64s(residual[m], before[m]), taken[m]);
        }
        let mut products = self.project(simd, lanes::<S>(self.changes.row(slot)));
        // A small ridge keeps changes that are nearly dependent, or zero, from blowing the step up.
        products[slot] = products[slot] * (1.0 + 1e-10) + 1e-300;
        self.gram[slot] = products;
        for i in 0..DEPTH {
            self.gram[i][slot] = products[i];
        }
    }

    /// The product `ΔFᵀ vector`.
    #[inline(always)]
    fn project<S: Simd>(&self, simd: S, vector: &[S::f64s]) -> [f64; DEPTH] {
        let mut products = [0.0; DEPTH];
        super::kernels::passes::dot_tile::<S, DEPTH, false>(
            simd,
            &self.changes.all(),
            0,
            vector,
            &mut products,
        );
        products
    }
}

struct Accelerate<'a, const DEPTH: usize> {
    history: &'a mut Anderson<DEPTH>,
    residual: &'a mut [f64],
    stretch: f64,
}

impl<const DEPTH: usize> pulp::WithSimd for Accelerate<'_, DEPTH> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { history, residual, stretch } = self;
        let residual = lanes_mut::<S>(residual);
        if std::mem::replace(&mut history.linked, true) {
            history.record(simd, residual);
        }
        let mix = least_squares(simd, history.gram, history.project(simd, residual));
        let len = residual.len();
        let (changes, steps) = (
            tile::<S, DEPTH>(&history.changes.all(), 0, len),
            tile::<S, DEPTH>(&history.steps.all(), 0, len),
        );
        let (last_residual, last_step) =
            (lanes_mut::<S>(&mut history.last_residual), lanes_mut::<S>(&mut history.last_step));
        for m in 0..len {
            let (mut left, mut moved) = (residual[m], simd.splat_f64s(0.0));
            for i in 0..DEPTH {
                left = simd.mul_add_e_f64s(simd.splat_f64s(mix[i]), changes[i][m], left);
                moved = simd.mul_add_e_f64s(simd.splat_f64s(mix[i]), steps[i][m], moved);
            }
            last_residual[m] = residual[m];
            residual[m] = simd.mul_add_e_f64s(simd.splat_f64s(stretch), left, moved);
            last_step[m] = residual[m];
        }
    }
}

/// The `γ` that minimizes `‖f + ΔF γ‖`, from `ΔFᵀ ΔF` and `ΔFᵀ f`.
#[inline(always)]
fn least_squares<S: Simd, const DEPTH: usize>(
    simd: S,
    mut gram: [[f64; DEPTH]; DEPTH],
    mut mix: [f64; DEPTH],
) -> [f64; DEPTH] {
    let mut inverse = [0.0; DEPTH];
    // Gauss-Jordan elimination, with the rows of the symmetric matrix standing for its columns.
    for k in 0..DEPTH {
        inverse[k] = gram[k][k].recip();
        let mut column = gram[k];
        for (x, &mask) in lanes_mut::<S>(&mut column)
            .iter_mut()
            .zip(lanes::<S>(&const { &all_but::<DEPTH>() }[k]))
        {
            *x = simd.mul_f64s(simd.mul_f64s(*x, mask), simd.splat_f64s(-inverse[k]));
        }
        for j in k + 1..DEPTH {
            eliminate(simd, &mut gram[j], k, &column);
        }
        eliminate(simd, &mut mix, k, &column);
    }
    std::array::from_fn(|k| -mix[k] * inverse[k])
}

/// Adds `row[k] · column` to a row.
#[inline(always)]
fn eliminate<S: Simd, const DEPTH: usize>(
    simd: S,
    row: &mut [f64; DEPTH],
    k: usize,
    column: &[f64; DEPTH],
) {
    let factor = simd.splat_f64s(row[k]);
    for (x, &column) in lanes_mut::<S>(row).iter_mut().zip(lanes::<S>(column)) {
        *x = simd.mul_add_e_f64s(factor, column, *x);
    }
}

/// Row k is all ones but for a zero at k.
const fn all_but<const DEPTH: usize>() -> [[f64; DEPTH]; DEPTH] {
    let (mut rows, mut k) = ([[1.0; DEPTH]; DEPTH], 0);
    while k < DEPTH {
        rows[k][k] = 0.0;
        k += 1;
    }
    rows
}
