//! The Newton system of a barrier method.

use super::dense::{Cholesky, normal_matrix};
use super::lu::Lu;
use crate::linalg::{Rows, accumulate, dots, update};

/// The factored system `H x − Aᵀ y = f`, `A x + y / d = g`, for H ⪰ 0 and d > 0.
///
/// Eliminating y takes a fifth of the time, but squares the condition number. That is too much where
/// noise or the coupling of two islands is weak, and the whole system is factored then.
pub(crate) enum Saddle {
    /// The factor of H + Aᵀ D A, with √D A and √d.
    Reduced(Cholesky, Rows, Vec<f64>),
    Whole(Lu),
}

impl Saddle {
    /// Factors the system, or returns `None` if it is singular or the call is cancelled.
    pub(crate) fn new(h: &Rows, a: &Rows, d: &[f64]) -> Option<Self> {
        let roots: Vec<f64> = d.iter().map(|d| d.sqrt()).collect();
        let mut scaled = a.clone();
        scaled.iter_mut().zip(&roots).for_each(|(row, root)| update(row, |x| root * x));
        let mut normal = normal_matrix(&scaled);
        normal.flat_mut().iter_mut().zip(h.flat()).for_each(|(x, h)| *x += h);
        let diagonal: Vec<f64> = normal.iter().enumerate().map(|(i, row)| row[i]).collect();
        (!crate::threads::is_cancelled()).then_some(())?;
        match Cholesky::new(normal) {
            Some(factor) if is_sound(&factor, &diagonal) => {
                Some(Self::Reduced(factor, scaled, roots))
            }
            _ => Lu::new(&whole(h, a, d)).map(Self::Whole),
        }
    }

    /// Solves the system for x and y.
    pub(crate) fn solve(&self, f: &[f64], g: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (factor, scaled, roots) = match self {
            Self::Reduced(factor, scaled, roots) => (factor, scaled, roots),
            Self::Whole(factors) => {
                let mut x = factors.solve(&[f, g].concat());
                let y = x.split_off(f.len());
                return (x, y);
            }
        };
        let g: Vec<f64> = g.iter().zip(roots).map(|(g, root)| g * root).collect();
        let (mut x, mut y) = (Rows::from_fn(1, f.len(), |_, i| f[i]), vec![0.0; g.len()]);
        accumulate(scaled.all(), &g, x.row_mut(0));
        factor.forward(&mut x);
        factor.backward(&mut x);
        dots(scaled.all(), x.row(0), &mut y);
        y.iter_mut().zip(g.iter().zip(roots)).for_each(|(y, (g, root))| *y = root * (g - *y));
        (x.row(0)[..f.len()].to_vec(), y)
    }
}

/// Whether a factored matrix, scaled to a unit diagonal, is far from singular. One step of inverse iteration decides
/// that, as the pivots would not show it.
fn is_sound(factor: &Cholesky, diagonal: &[f64]) -> bool {
    let mut probe =
        Rows::from_fn(1, diagonal.len(), |_, i| diagonal[i].sqrt() * (1.5 + (i as f64).sin()));
    factor.forward(&mut probe);
    factor.backward(&mut probe);
    probe.row(0).iter().zip(diagonal).all(|(x, entry)| x.abs() * entry.sqrt() <= 1e10)
}

/// The matrix of the whole system.
fn whole(h: &Rows, a: &Rows, d: &[f64]) -> Rows {
    let (n, size) = (h.count(), h.count() + d.len());
    Rows::from_fn(size, size, |i, j| match (i.checked_sub(n), j.checked_sub(n)) {
        (None, None) => h.row(j)[i],
        (None, Some(j)) => -a.row(j)[i],
        (Some(i), None) => a.row(i)[j],
        (Some(i), Some(j)) => f64::from(i == j) / d[i],
    })
}
