//! How samples are cut into batches.
//!
//! Samples often come as a time series or as subcarriers, so a batch is a run of neighbours. The first samples are cut
//! into the wanted number of even runs. Later ones start more runs of that length, and when there would be more than twice
//! the wanted number, neighbouring runs merge in pairs.

/// The sizes of runs of samples that differ by at most one sample.
pub(super) fn even(count: usize, runs: usize) -> Vec<usize> {
    (0..runs.min(count)).map(|run| (count - run).div_ceil(runs)).collect()
}

/// Where new samples go.
pub(super) struct Plan {
    /// How many times the old runs of samples merge in pairs.
    pub(super) merges: usize,
    /// The number of new samples that the last old run then takes.
    pub(super) rest: usize,
    pub(super) new_runs: Vec<usize>,
}

impl Plan {
    pub(super) fn new(mut sizes: Vec<usize>, wanted: usize, count: usize) -> Self {
        let Some(&(mut length)) = sizes.first() else {
            return Self { merges: 0, rest: 0, new_runs: even(count, wanted) };
        };
        let mut merges = 0;
        loop {
            let rest = length.saturating_sub(sizes[sizes.len() - 1]).min(count);
            let left = count - rest;
            if sizes.len() + left.div_ceil(length) <= 2 * wanted {
                let new_runs =
                    (0..left).step_by(length).map(|first| length.min(left - first)).collect();
                return Self { merges, rest, new_runs };
            }
            sizes = sizes.chunks(2).map(|two| two.iter().sum()).collect();
            (length, merges) = (if sizes.len() == 1 { 2 * length } else { sizes[0] }, merges + 1);
        }
    }
}

/// The even sizes that stand for these runs in exported arrays, which hold no sizes. A short last run is shared out
/// among the others.
pub(super) fn levelled(sizes: &[usize]) -> Vec<usize> {
    let is_short = sizes.last().is_some_and(|last| 2 * last < sizes[0]);
    even(sizes.iter().sum(), sizes.len() - usize::from(is_short))
}
