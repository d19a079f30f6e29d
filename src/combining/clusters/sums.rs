//! Clusters that are near each other share many cells, and so parts of their sums.

use std::collections::BTreeSet;

use crate::linalg::samples::Sum;

/// Orders the clusters, so that each is followed by the one of the rest with which it shares most APs.
pub(super) fn chain<T>(clusters: &mut [(Vec<usize>, T)]) {
    for next in 1..clusters.len() {
        let last = &clusters[next - 1].0;
        let shared =
            |&i: &usize| clusters[i].0.iter().filter(|m| last.binary_search(m).is_ok()).count();
        clusters.swap(next, (next..clusters.len()).max_by_key(shared).unwrap_or(next));
    }
}

/// The steps that add up the cells of each cluster. What a run of clusters has in common is added once.
pub(super) fn plan(clusters: &[Vec<usize>], cells: usize) -> Vec<Sum> {
    let mut plan = Plan { steps: Vec::new(), terms: cells, done: 0 };
    plan.add(&mut Vec::from_iter(clusters.iter().map(|cells| cells.iter().copied().collect())));
    plan.steps
}

struct Plan {
    steps: Vec<Sum>,
    /// The numbers of terms and of clusters so far.
    terms: usize,
    done: usize,
}

impl Plan {
    /// Adds the steps of these clusters, from the terms that each has.
    fn add(&mut self, run: &mut [BTreeSet<usize>]) {
        /// A shared sum is stored only if it has at least this many terms. Fewer do not repay the storing.
        const LEAST: usize = 4;

        let (first, rest) = (&run[0], &run[1..]);
        let common = Vec::from_iter(
            first.iter().copied().filter(|term| rest.iter().all(|x| x.contains(term))),
        );
        if rest.is_empty() {
            self.steps.push(Sum { terms: common, matrix: Some(self.done) });
            self.done += 1;
            return;
        }
        if common.len() >= LEAST {
            for terms in &mut *run {
                terms.retain(|term| common.binary_search(term).is_err());
                terms.insert(self.terms);
            }
            self.steps.push(Sum { terms: common, matrix: None });
            self.terms += 1;
        }
        // The run is cut where neighbours share least.
        let cut = (1..run.len()).min_by_key(|&i| run[i - 1].intersection(&run[i]).count());
        let (left, right) = run.split_at_mut(cut.unwrap_or(1));
        self.add(left);
        self.add(right);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_cluster_gets_its_own_cells_in_fewer_additions() {
        let windows =
            (0..12).map(|i| Vec::from_iter((0..30).filter(|m| (m + 30 - i * 5 % 12) % 30 < 16)));
        let mut clusters =
            Vec::from_iter(windows.chain([vec![3], vec![]]).map(|cells| (cells, ())));
        chain(&mut clusters);
        let clusters = Vec::from_iter(clusters.into_iter().map(|(cells, ())| cells));

        let (mut terms, mut found) = (Vec::from_iter((0..30).map(|cell| vec![cell])), Vec::new());
        let steps = plan(&clusters, 30);
        for step in &steps {
            let mut cells = Vec::from_iter(step.terms.iter().flat_map(|&i| terms[i].clone()));
            cells.sort_unstable();
            match step.matrix {
                Some(matrix) => found.push((matrix, cells)),
                None => terms.push(cells),
            }
        }
        assert_eq!(found, Vec::from_iter(clusters.into_iter().enumerate()));
        assert!(steps.iter().map(|step| step.terms.len()).sum::<usize>() < 12 * 16 * 2 / 3);
    }
}
