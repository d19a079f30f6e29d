//! The product of a sparse matrix with a dense one.

use crate::linalg::Rows;

/// The number of dense rows that are taken together. This few stay in the cache, with each column's entries side by
/// side.
const BAND: usize = 8;

/// `sparse · denseᵀ`. A row of `sparse` lists its columns and their entries.
pub(crate) fn sparse_product(sparse: &[Vec<(usize, f64)>], dense: &Rows) -> Rows {
    let mut out = Rows::zeros(sparse.len(), dense.count());
    let mut columns = vec![[0.0; BAND]; dense.len()];
    for first in (0..dense.count()).step_by(BAND) {
        let count = (dense.count() - first).min(BAND);
        for j in 0..count {
            columns.iter_mut().zip(dense.row(first + j)).for_each(|(column, x)| column[j] = *x);
        }
        for (row, entries) in out.iter_mut().zip(sparse) {
            let sums = entries.iter().fold([0.0; BAND], |sums, &(m, entry)| {
                std::array::from_fn(|j| sums[j] + entry * columns[m][j])
            });
            row[first..first + count].copy_from_slice(&sums[..count]);
        }
    }
    out
}
