//! The networks that a search has judged, so that it solves none of them again.

use std::collections::HashMap;

use super::Judge;
use super::verdict::{Outcome, Verdict};
use crate::estimation::Pilots;
use crate::uplink::Uplink;

/// The most networks that are remembered, and the most links of all networks whose verdicts are kept with their arrays.
const MOST_NETWORKS: usize = 1 << 18;
const MOST_LINKS: usize = 1 << 18;

pub(super) struct Known {
    /// Whether two networks differ if only the names of their pilots do.
    reads_names: bool,
    entries: HashMap<u64, Entry>,
    links: usize,
}

pub(super) struct Entry {
    /// The most that the network's feasibility and merit can be, or `None` if it leaves a user unserved.
    ceiling: Option<(bool, f64)>,
    /// Its verdict, with the pilots as they were named for it. A sampled value depends on those names.
    pub(super) kept: Option<Box<(Verdict, Pilots)>>,
}

impl Entry {
    /// Whether the network may beat a rival. Without one, it only has to serve all users.
    pub(super) fn may_beat(&self, rival: Option<&Verdict>) -> bool {
        self.ceiling > rival.map(|rival| (rival.is_feasible, rival.merit.upper))
    }
}

impl Known {
    pub(super) fn new(judge: &Judge) -> Self {
        let reads_names = judge.is_own() && !judge.ignores_pilot_names;
        Self { reads_names, entries: HashMap::new(), links: 0 }
    }

    /// The indices of a network's pilots, if the judge can tell them apart.
    pub(super) fn names<'u>(&self, uplink: &'u Uplink) -> Option<&'u [usize]> {
        uplink.pilots().indices().filter(|_| self.reads_names)
    }

    pub(super) fn get(&self, uplink: &Uplink) -> Option<&Entry> {
        self.entries.get(&self.key(uplink))
    }

    pub(super) fn insert(&mut self, uplink: &Uplink, outcome: &Outcome) {
        if self.entries.len() >= MOST_NETWORKS {
            self.entries.clear();
            self.links = 0;
        }
        let entry = match outcome {
            Outcome::Unserved => Entry { ceiling: None, kept: None },
            Outcome::AtMost(merit) => Entry { ceiling: Some((true, *merit)), kept: None },
            Outcome::Judged(verdict) => {
                self.links += if verdict.is_small() { 0 } else { uplink.aps() * uplink.users() };
                let is_kept = verdict.is_small() || self.links <= MOST_LINKS;
                Entry {
                    ceiling: Some((verdict.is_feasible, verdict.merit.lower)),
                    kept: is_kept.then(|| Box::new((*verdict.clone(), uplink.pilots().clone()))),
                }
            }
        };
        self.entries.insert(self.key(uplink), entry);
    }

    /// Adds what another walk under the same judge has seen.
    pub(super) fn extend(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.links += other.links;
    }

    fn key(&self, uplink: &Uplink) -> u64 {
        let mix = |key: u64, x: usize| {
            (key.rotate_left(26) ^ x as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let (overlap, names) = (uplink.overlap(), self.names(uplink));
        // The first user on a pilot names it in a way that no renaming changes.
        let pilot = |k: usize| names.map_or_else(|| overlap.members(k)[0], |names| names[k]);
        (0..uplink.users()).fold(1 + u64::from(overlap.partial.is_some()), |key, k| {
            uplink.support.iter(k, uplink.aps()).fold(mix(key, !pilot(k)), mix)
        })
    }
}
