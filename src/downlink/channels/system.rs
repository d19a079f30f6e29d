//! One sample's MMSE system on one set of APs, in coordinates in which every antenna has a load of 1.
//!
//! With a row of X for each of K users and a column for each of n antennas, the filters are the rows of X (I + Xᴴ X)⁻¹. An AP
//! without a price has next to no load, so its columns are huge, and forming Xᴴ X or X Xᴴ would lose all the others. Instead,
//! the rows of the smaller of two matrices are made orthonormal: the K rows of `[X I]`, or the n rows of `[I Xᴴ]`.
//!
//! For either result Q, the projector Qᴴ Q has a row for each user, which starts with that user's filter. Its diagonal entry is
//! the least mean squared error in the first case, and the filter's gain in the second. Those two add up to 1.

use num_complex::Complex64;

use super::set::select;
use crate::linalg::{Doubled, Matrix, energy};

pub(super) struct System {
    /// The columns of the sample that the serving APs have.
    pub(super) columns: Vec<usize>,
    /// The orthonormal basis Q, with the columns of the antennas before those of the users.
    basis: Matrix,
    /// Each user's column of Q.
    places: Vec<usize>,
    has_a_row_for_each_user: bool,
}

/// The signal and the disturbance that an exact filter gives its user. The SINR is their ratio.
#[derive(Clone, Copy, Default)]
pub(super) struct Ideal {
    pub(super) gain: f64,
    pub(super) squared_error: f64,
}

impl System {
    pub(super) fn new(sample: &Matrix, aps: &[usize], antennas: usize) -> Self {
        let columns = Vec::from_iter(aps.iter().flat_map(|m| m * antennas..(m + 1) * antennas));
        let x = picked(sample, &columns);
        let (users, n) = x.size();
        let has_a_row_for_each_user = users <= n;
        let rows = if has_a_row_for_each_user { x } else { x.adjoint() };
        // The strongest rows go first, so that no weak one is magnified before it is subtracted from a strong one.
        let energies = Vec::from_iter((0..rows.size().0).map(|i| energy(rows.row(i))));
        let mut order = Vec::from_iter(0..energies.len());
        order.sort_by(|&a, &b| energies[b].total_cmp(&energies[a]));
        let mut basis = Matrix::zeros(order.len(), n + users);
        let mut places = Vec::from_iter(n..n + users);
        for (rank, i) in order.into_iter().enumerate() {
            let (of_antennas, of_users) = basis.row_mut(rank).split_at_mut(n);
            if has_a_row_for_each_user {
                of_antennas.copy_from_slice(rows.row(i));
                (of_users[rank], places[i]) = (Complex64::ONE, n + rank);
            } else {
                of_antennas[i] = Complex64::ONE;
                of_users.copy_from_slice(rows.row(i));
            }
        }
        basis.orthonormalize();
        Self { columns, basis, places, has_a_row_for_each_user }
    }

    /// Writes the filters of some users into their rows of a sample, and adds what they would give without rounding to `ideals`.
    pub(super) fn write_filters(
        &self,
        users: &[usize],
        filters: &mut Matrix,
        ideals: &mut [Ideal],
    ) {
        let of_users = picked(&self.basis, &select(&self.places, users)).adjoint();
        let mut projector = match users.len() {
            ..4 => of_users.times(&self.basis),
            _ => Doubled::new(&self.basis).after(&of_users),
        };
        for (i, &k) in users.iter().enumerate() {
            let row = projector.row_mut(i);
            row.iter().zip(&self.columns).for_each(|(v, &column)| filters[(k, column)] = *v);
            // A projector's diagonal entry d has d (1 − d) equal to the energy of the rest of its row. That gives 1 − d with
            // no subtraction.
            let diagonal = std::mem::take(&mut row[self.places[k]]).re;
            let complement = energy(row) / diagonal;
            let (gain, squared_error) = if self.has_a_row_for_each_user {
                (complement, diagonal)
            } else {
                (diagonal, complement)
            };
            ideals[k].gain += gain;
            ideals[k].squared_error += squared_error;
        }
    }

    /// U (I + Xᴴ X)⁻¹ Uᴴ, where U has the serving columns of these rows.
    pub(super) fn inverse_form(&self, rows: &Matrix) -> Matrix {
        let (rows, n) = (picked(rows, &self.columns), self.columns.len());
        let mut root =
            Doubled::new(&picked(&self.basis, &Vec::from_iter(0..n))).adjoint_after(&rows);
        if self.has_a_row_for_each_user {
            // The form is then the Gram matrix of what the projector leaves of the rows.
            root = Doubled::new(&self.basis).after(&root);
            for i in 0..root.size().0 {
                root.row_mut(i).iter_mut().zip(rows.row(i)).for_each(|(x, u)| *x -= u);
            }
        }
        Doubled::new(&root).adjoint_after(&root)
    }
}

fn picked(matrix: &Matrix, columns: &[usize]) -> Matrix {
    let mut picked = Matrix::zeros(matrix.size().0, columns.len());
    for i in 0..matrix.size().0 {
        let row = matrix.row(i);
        picked.row_mut(i).iter_mut().zip(columns).for_each(|(x, &column)| *x = row[column]);
    }
    picked
}
