//! The crate's own combiners, and the channels that they are sampled on.

use cellfree::channel::Correlation;
use cellfree::combining::{Central, Local};
use cellfree::{Powers, Seed};

use super::common::{USERS, with};
use super::uplink::NET;
use crate::fault::Result;
use crate::job::Job;
use crate::parameter::{BY_USER, Kind, MATRICES, Parameter, Setting, array, reals, setting};

/// A seed, and the number of each drop. By default that is its place in the stack.
pub(super) const DRAWS: &[Parameter] =
    &[setting("seed", Kind::Label).or(Setting::Whole(0)), array("drops", Kind::Label, &[])];
pub(super) const SAMPLER: &[Parameter] = &[
    array("correlation", Kind::Complex, MATRICES),
    reals("combiner_powers", BY_USER),
    setting("samples", Kind::Count).or(Setting::Whole(1000)),
];

impl Job<'_, '_> {
    /// The seed, and the number of this drop.
    pub(super) fn draws(&self) -> (u64, u64) {
        (self.given.whole("seed").unwrap_or(0), self.scalar("drops").unwrap_or(self.number as u64))
    }

    pub(super) fn correlation(&self) -> Result<Correlation> {
        let given =
            self.get("correlation").map(|matrices| Correlation::from_matrices(matrices.view()));
        Ok(given.transpose()?.unwrap_or_else(Correlation::none))
    }

    /// The combiner, made for its own powers if it has some, or else for those that are `sent`.
    pub(super) fn local(&self, sent: Option<&Powers>) -> Result<Local> {
        let local = match self.given.combiner() {
            name if name.ends_with("partial_mmse") => Local::partial_mmse(),
            name if name.ends_with("mmse") => Local::mmse(),
            _ => Local::maximum_ratio(),
        };
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        Ok(with(local.samples(samples, seed), own.as_ref().or(sent), Local::combiner_powers))
    }

    pub(super) fn central(&self) -> Result<Central> {
        let is_partial = self.given.combiner().ends_with("partial_mmse");
        let central = if is_partial { Central::partial_mmse() } else { Central::mmse() };
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        Ok(with(central.samples(samples, seed), own.as_ref(), Central::combiner_powers))
    }

    /// The key of this drop's samples, of which `what` is made.
    pub(super) fn key_of_samples(&self, what: &str, more: impl Iterator<Item = u64>) -> u128 {
        let (names, (seed, drop)) =
            (what.bytes().chain(self.given.combiner().bytes()), self.draws());
        self.key(&[NET, USERS, SAMPLER], names.map(u64::from).chain([seed, drop]).chain(more))
    }

    fn sampling(&self) -> (usize, Seed) {
        let (seed, drop) = self.draws();
        (self.given.count("samples").unwrap_or(0), Seed::new(seed, drop))
    }
}
