//! The MMSE systems of all samples and serving sets, laid out for the kernels that solve eight at once.

use crate::linalg::samples::{Complexes, LANES, Reals};

use super::set::{Channels, Errors};

/// The most entries of channels that a solve keeps in this layout: 64 MiB. Others are gathered anew at each step.
const KEPT: usize = 1 << 19;

/// One value for each lane of a vector. Every lane's system is padded to the size of the largest.
type ByLane = [Option<usize>; LANES];

/// Eight systems, each in a lane. Or one *spread* system, whose antennas fill the lanes.
pub(crate) struct Block {
    pub(super) samples: [usize; LANES],
    pub(super) is_spread: bool,
    /// The first column of each *run* of antennas, which all belong to one AP.
    pub(super) runs: Vec<ByLane>,
    pub(super) users: Vec<ByLane>,
    /// A copy of what [`gather`](Self::gather) writes. It is empty if the copies would take too much memory.
    pub(super) kept: Vec<Complexes>,
}

/// The scratch memory of one worker. After a pass it holds the last block's results, with a row for each of that
/// block's users.
#[derive(Default)]
pub(crate) struct Room {
    pub(super) gathered: Vec<Complexes>,
    pub(super) whitening: Vec<Complexes>,
    pub(super) rows: Vec<Complexes>,
    pub(super) matrix: Vec<Complexes>,
    /// The vector e without its entry e_k, the filter, and the filter's gain at its own user.
    pub(super) mixes: Vec<Complexes>,
    pub(super) filters: Vec<Complexes>,
    pub(super) gains: Vec<Reals>,
    /// The factor by which the system magnifies rounding.
    pub(super) condition: f64,
}

impl Channels {
    /// The number of antennas in a run. The antennas of a large AP go one by one if its errors allow it, so that they
    /// can be spread over the lanes.
    pub(super) fn run(&self) -> usize {
        if self.antennas > LANES && matches!(*self.errors, Errors::Variances(_)) {
            1
        } else {
            self.antennas
        }
    }

    /// The blocks that hold all systems. If they are `for_many_steps`, they keep copies of their channels.
    pub(crate) fn blocks(&self, for_many_steps: bool) -> Vec<Block> {
        let (n, run) = (self.antennas, self.run());
        let with_runs = |[aps, users]: &'_ [Vec<usize>; 2]| {
            [aps.iter().flat_map(|m| (m * n..(m + 1) * n).step_by(run)).collect(), users.clone()]
        };
        let mut groups: Vec<[Vec<usize>; 2]> = self.groups.iter().map(with_runs).collect();
        groups.sort_by_key(|[runs, users]| (users.len(), runs.len()));
        let systems = Vec::from_iter(
            groups.iter().flat_map(|group| (0..self.samples.len()).map(move |s| (s, group))),
        );
        let (few, many) =
            systems.split_at(if systems.len() < LANES / 2 { systems.len() } else { 0 });
        let spread = few.iter().map(|&(sample, [runs, users])| Block {
            samples: [sample; LANES],
            is_spread: true,
            runs: runs
                .chunks(LANES)
                .map(|runs| std::array::from_fn(|i| runs.get(i).copied()))
                .collect(),
            users: users.iter().map(|&k| [Some(k); LANES]).collect(),
            kept: Vec::new(),
        });
        let side_by_side = many.chunks(LANES).map(|systems| {
            let [runs, users] = [0, 1].map(|part| {
                let most = systems.iter().map(|system| system.1[part].len()).max().unwrap_or(0);
                Vec::from_iter((0..most).map(|i| {
                    std::array::from_fn(|lane| systems.get(lane)?.1[part].get(i).copied())
                }))
            });
            let samples =
                std::array::from_fn(|lane| systems.get(lane).map_or(0, |system| system.0));
            Block { samples, is_spread: false, runs, users, kept: Vec::new() }
        });
        let (mut blocks, mut entries) = (Vec::from_iter(spread.chain(side_by_side)), 0);
        for block in blocks.iter_mut().filter(|_| for_many_steps) {
            entries += self.priorities.len() * block.runs.len() * run;
            let mut kept = Vec::new();
            if entries <= KEPT {
                block.gather(self, &mut kept);
            }
            block.kept = kept;
        }
        blocks
    }
}

impl Block {
    /// Writes each user's channel at the antennas of the runs.
    pub(super) fn gather(&self, channels: &Channels, out: &mut Vec<Complexes>) {
        let (run, users) = (channels.run(), channels.priorities.len());
        out.clear();
        out.resize(users * self.runs.len() * run, Complexes::default());
        for (k, row) in out.chunks_exact_mut(self.runs.len() * run).enumerate() {
            for (lane, &sample) in self.samples.iter().enumerate() {
                let h = channels.samples[sample].row(k);
                for (entries, columns) in row.chunks_exact_mut(run).zip(&self.runs) {
                    let own = columns[lane].map_or(&[][..], |first| &h[first..]);
                    entries.iter_mut().zip(own).for_each(|(entry, z)| entry.set_lane(lane, *z));
                }
            }
        }
    }
}
