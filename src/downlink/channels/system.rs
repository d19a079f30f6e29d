//! One sample's MMSE system on one set of APs, in coordinates in which every antenna has a load of 1.
//!
//! With a row of X for each user, the filters are the rows of X (I + Xᴴ X)⁻¹. Most antennas are eliminated, which leaves the
//! K × K matrix T = I + X Xᴴ. But an AP without a price has next to no load, and its huge columns would swamp T. Such *stiff*
//! antennas stay unknowns, with the matrix Z = I + Xᴴ T⁻¹ X over their columns. They are at most K, so Z has full rank without its I.

use num_complex::Complex64;

use crate::linalg::{Doubled, Matrix};

/// An AP is stiff if its columns have this many times the energy of those that must stay in T.
const STIFF: f64 = 1e4;
/// A solution is refined if a pivot is less than this share of its diagonal entry, which is also the least that it may be.
const DOUBTFUL: f64 = 1e-4;
const LEAST_PIVOT: f64 = 1e-15;

pub(super) struct System {
    /// The columns of the sample that each side has: the eliminated ones, and the stiff ones.
    pub(super) columns: [Vec<usize>; 2],
    sides: [Doubled; 2],
    /// The Cholesky factors of T and Z.
    factors: [Matrix; 2],
    is_doubtful: bool,
}

impl System {
    /// `energies` has that of each AP's columns in the sample `x`.
    pub(super) fn new(x: &Matrix, aps: &[usize], antennas: usize, energies: &[f64]) -> Self {
        let (users, mut ranked) = (x.size().0, aps.to_vec());
        ranked.sort_by(|&a, &b| energies[b].total_cmp(&energies[a]));
        let usual = ranked.get(users / antennas).map_or(0.0, |&m| energies[m]).max(1.0);
        let columns = [false, true].map(|is_stiff| {
            let own = aps.iter().filter(|&&m| (energies[m] > STIFF * usual) == is_stiff);
            Vec::from_iter(own.flat_map(|m| m * antennas..(m + 1) * antennas))
        });
        let [plain, stiff] = columns.each_ref().map(|columns| picked(x, columns));
        let (sides, crossed) = ([Doubled::new(&plain), Doubled::new(&stiff)], stiff.adjoint());
        let (t, of_t) = plus_identity(sides[0].adjoint_after(&plain)).cholesky(LEAST_PIVOT);
        let (z, _) = plus_identity(sides[1].after(&crossed.over(&t))).cholesky(LEAST_PIVOT);
        Self {
            is_doubtful: of_t < DOUBTFUL || !columns[1].is_empty(),
            columns,
            sides,
            factors: [t, z],
        }
    }

    /// The filters of some users on each side, and by how much each one's mean squared error may be above the least.
    pub(super) fn filters(&self, users: &[usize]) -> ([Matrix; 2], Vec<f64>) {
        let ([plain, stiff], [t, z]) = (&self.sides, &self.factors);
        let own = Matrix::from_fn(users.len(), t.size().0, |i, j| f64::from(users[i] == j).into());
        let mut errors = own.clone().over(t);
        let of_stiff = stiff.after(&errors).over(z);
        if !self.columns[1].is_empty() {
            errors.add(-1.0, &stiff.adjoint_after(&of_stiff).over(t));
        }
        let (mut filters, mut excess) = ([plain.after(&errors), of_stiff], vec![0.0; users.len()]);
        for _ in 0..if self.is_doubtful { 4 } else { 0 } {
            let mut errors = own.clone();
            self.sides
                .iter()
                .zip(&filters)
                .for_each(|(side, filter)| errors.add(-1.0, &side.adjoint_after(filter)));
            let mut residuals = self.sides.each_ref().map(|side| side.after(&errors));
            residuals
                .iter_mut()
                .zip(&filters)
                .for_each(|(residual, filter)| residual.add(-1.0, filter));
            let (steps, mut is_settled) = (self.solve(&residuals), true);
            for (i, excess) in excess.iter_mut().enumerate() {
                let inner = |a: &[Matrix; 2], b: &[Matrix; 2]| {
                    (0..2).map(|side| real_inner(a[side].row(i), b[side].row(i))).sum::<f64>()
                };
                // Twice the estimate, as the factors that give it are not exact either.
                *excess = 2.0 * inner(&steps, &residuals).abs();
                is_settled &= *excess <= 1e-18 * inner(&filters, &filters).max(1e-9);
            }
            filters.iter_mut().zip(&steps).for_each(|(filter, step)| filter.add(1.0, step));
            if is_settled {
                break;
            }
        }
        (filters, excess)
    }

    /// Any rows times (I + Xᴴ X)⁻¹.
    pub(super) fn solve(&self, [of_plain, of_stiff]: &[Matrix; 2]) -> [Matrix; 2] {
        let ([plain, stiff], [t, z]) = (&self.sides, &self.factors);
        let (mut gains, mut solved) =
            (plain.adjoint_after(of_plain).over(t), [of_plain.clone(), of_stiff.clone()]);
        if !self.columns[1].is_empty() {
            solved[1].add(-1.0, &stiff.after(&gains));
            solved[1] = solved[1].clone().over(z);
            gains.add(1.0, &stiff.adjoint_after(&solved[1]).over(t));
        }
        solved[0].add(-1.0, &plain.after(&gains));
        solved
    }
}

pub(super) fn picked(matrix: &Matrix, columns: &[usize]) -> Matrix {
    Matrix::from_fn(matrix.size().0, columns.len(), |i, j| matrix[(i, columns[j])])
}

fn plus_identity(mut matrix: Matrix) -> Matrix {
    (0..matrix.size().0).for_each(|i| matrix[(i, i)] += 1.0);
    matrix
}

fn real_inner(a: &[Complex64], b: &[Complex64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.re * b.re + a.im * b.im).sum()
}
