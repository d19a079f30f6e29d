//! One user's filter from any means, by a system with a row for each link.
//!
//! It minimizes vᵀ C v − 2 ownᵀ v, for C = diag(loads) + Σ_j d_j mean_j mean_jᵀ. The low-rank solver divides
//! by the loads, and so loses its digits where one is nearly 0, as on known channels. This does not.

use crate::linalg::{Cholesky, Picked, Rows, accumulate, dot, dots, normal_matrix, update_with};
use crate::threads;

/// Writes the best filter in any scale, and returns the most that ownᵀ v can be at the optimum. The first of
/// the `means` is the user's own, and the others have the `strengths` d. `leaked` is their part of C.
///
/// A filter without a negative entry starts from the signs that `filter` has. `None` if C is too near to
/// singular, or the call is cancelled.
pub(crate) fn solve(
    means: &Rows,
    loads: &[f64],
    strengths: &[f64],
    mut leaked: Rows,
    non_negative: bool,
    filter: &mut [f64],
) -> Option<f64> {
    loads.iter().enumerate().for_each(|(m, load)| leaked.row_mut(m)[m] += load);
    let leaks = means.range(1..means.count());
    let system = System { own: means.row(0), loads, leaks, strengths, matrix: leaked };
    let is_free = Vec::from_iter(filter.iter().map(|&v| !non_negative || v > 0.0));
    let found = if non_negative {
        system.pivot(is_free).or_else(|| system.descend())
    } else {
        system.solve(&is_free)
    }?;
    filter.copy_from_slice(&found.filter[..loads.len()]);
    Some(found.most)
}

/// Σ_j d_j mean_j mean_jᵀ over the rows of `means` from `first` on, one for each of the `strengths` d.
pub(crate) fn leaked(means: &Rows, first: usize, strengths: &[f64]) -> Rows {
    let mut leaks = Rows::zeros(strengths.len(), means.len());
    for ((row, mean), d) in leaks.iter_mut().zip(means.iter().skip(first)).zip(strengths) {
        let root = d.sqrt();
        update_with(row, mean, |_, x| x * root);
    }
    normal_matrix(&leaks)
}

/// The best filter v on some of the links, the residual own − C v on all links, and the greatest ownᵀ v on the chosen
/// ones.
struct Solved {
    filter: Vec<f64>,
    residual: Vec<f64>,
    most: f64,
}

struct System<'a> {
    own: &'a [f64],
    loads: &'a [f64],
    /// The means at the other users, each with its strength d.
    leaks: Picked<'a>,
    strengths: &'a [f64],
    /// The matrix C of the interference and the noise.
    matrix: Rows,
}

impl System<'_> {
    /// The best v ≥ 0, where all links that are wrongly free or wrongly held at 0 change sides at once. That
    /// takes few rounds, but may cycle, or free links that make C singular.
    fn pivot(&self, mut is_free: Vec<bool>) -> Option<Solved> {
        const ROUNDS: usize = 10;

        for _ in 0..ROUNDS {
            let found = self.solve(&is_free)?;
            let next = |(m, &is_free): (usize, &bool)| {
                if is_free { found.filter[m] >= 0.0 } else { found.residual[m] > 0.0 }
            };
            let next = Vec::from_iter(is_free.iter().enumerate().map(next));
            if next == std::mem::replace(&mut is_free, next.clone()) {
                return Some(found);
            }
        }
        None
    }

    /// Finds the best non-negative filter by Lawson and Hanson's method, which frees one link at a time and always
    /// descends.
    fn descend(&self) -> Option<Solved> {
        let links = 0..self.loads.len();
        let mut best =
            Solved { filter: vec![0.0; self.own.len()], residual: self.own.to_vec(), most: 0.0 };
        let mut is_free = vec![false; links.len()];
        for _ in 0..4 * links.len() {
            let slope = |m: usize| best.residual[m] / self.matrix.row(m)[m].sqrt();
            let rising = links.clone().filter(|&m| !is_free[m] && slope(m) > 0.0);
            let Some(m) = rising.max_by(|&a, &b| slope(a).total_cmp(&slope(b))) else {
                return Some(best);
            };
            is_free[m] = true;
            for round in 0.. {
                let next = self.solve(&is_free)?;
                if round == 0 && next.filter[m] <= 0.0 {
                    // This link's slope was only rounding, so it is not freed.
                    (is_free[m], best.residual[m]) = (false, 0.0);
                    break;
                }
                let length = |m: usize| best.filter[m] / (best.filter[m] - next.filter[m]);
                let blocking =
                    links.clone().filter(|&m| next.filter[m] < 0.0).map(|m| (length(m), m));
                let Some((length, m)) = blocking.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                    best = next;
                    break;
                };
                update_with(&mut best.filter, &next.filter, |v, next| {
                    (v + length * (next - v)).max(0.0)
                });
                is_free[m] = false;
            }
        }
        None
    }

    /// Forming C has squared the condition of the leaks, so v is refined with a residual that is taken from them.
    fn solve(&self, is_free: &[bool]) -> Option<Solved> {
        const PASSES: usize = 5;
        /// If the last pass gains less than the first share of the SINR, v is exact. Below the second share, it is
        /// still of use.
        const EXACT: f64 = 1e-24;
        const SOUND: f64 = 1e-16;

        let links = Vec::from_iter((0..is_free.len()).filter(|&m| is_free[m]));
        let size = Some(links.len()).filter(|&size| size > 0 && !threads::is_cancelled())?;
        let mut part = Rows::zeros(size, size);
        for (row, &m) in part.iter_mut().zip(&links) {
            update_with(row, &links, |_, n| self.matrix.row(m)[n]);
        }
        let factor = Cholesky::new(part)?;
        let (mut filter, mut residual) = (vec![0.0; self.own.len()], self.own.to_vec());
        let (mut picked_up, mut gain) = (vec![0.0; self.leaks.count()], f64::INFINITY);
        for _ in 0..PASSES {
            let mut step = Rows::from_fn(1, size, |_, i| residual[links[i]]);
            factor.forward(&mut step);
            gain = dot(step.row(0), step.row(0));
            factor.backward(&mut step);
            links.iter().zip(step.row(0)).for_each(|(&m, x)| filter[m] += x);

            dots(self.leaks, &filter, &mut picked_up);
            update_with(&mut picked_up, self.strengths, |x, d| x * d);
            update_with(&mut residual, &filter, |_, v| v);
            update_with(&mut residual, self.loads, |v, load| v * load);
            accumulate(self.leaks, &picked_up, &mut residual);
            update_with(&mut residual, self.own, |taken, own| own - taken);
            if gain <= EXACT * dot(self.own, &filter) {
                break;
            }
        }
        let signal = dot(self.own, &filter);
        let most = signal + dot(&residual, &filter) + gain;
        (signal.is_normal() && gain <= SOUND * signal).then_some(Solved { filter, residual, most })
    }
}
