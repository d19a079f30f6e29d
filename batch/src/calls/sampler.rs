//! The crate's own combiners, and the channels that they are sampled on.

use cellfree::channel::{Correlation, LineOfSight, Phase};
use cellfree::combining::{Central, Local};
use cellfree::{Powers, Seed};

use super::common::{USERS, with};
use super::uplink::NET;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::parameter::{
    BY_LINK, BY_USER, Kind, MATRICES, Parameter, STEERING, Setting, array, choice, reals, setting,
};

/// A name without a place is local.
pub(super) const PRECODERS: &[&str] = &[
    "conjugate",
    "maximum_ratio",
    "mmse",
    "partial_mmse",
    "zero_forcing",
    "protective_zero_forcing",
    "local_maximum_ratio",
    "local_mmse",
    "local_partial_mmse",
    "local_zero_forcing",
    "local_protective_zero_forcing",
    "central_mmse",
    "central_partial_mmse",
];
pub(super) const COMBINERS: &[&str] = PRECODERS.split_at(1).1;
/// A seed, and the number of each drop. By default that is its place in the stack.
pub(super) const DRAWS: &[Parameter] =
    &[setting("seed", Kind::Label).or(Setting::Whole(0)), array("drops", Kind::Label, &[])];
pub(super) const SAMPLER: &[Parameter] = &[
    array("correlation", Kind::Complex, MATRICES),
    array("steering", Kind::Complex, STEERING),
    reals("factor", BY_LINK),
    choice("phase", &["fixed", "tracked", "unknown"], "tracked"),
    setting("null_share", Kind::Real),
    array("nulled", Kind::Flag, BY_LINK),
    reals("combiner_powers", BY_USER),
    setting("samples", Kind::Count).or(Setting::Whole(1000)),
];
/// Its part that describes the channels.
pub(super) const FADING: &[Parameter] = SAMPLER.split_at(4).0;

/// Refuses options that the combiner or the precoder would not use.
pub(super) fn check(given: &Arguments<'_>) -> Result<()> {
    let first = |keys: &[&'static str]| keys.iter().copied().find(|key| given.has(key));
    let refuse = |key, rule| {
        Err(Fault::new(
            FaultKind::Invalid,
            if key == "steering" { "line_of_sight" } else { key },
            rule,
        ))
    };
    match (given.combiner(), first(&["correlation", "steering"]), first(&["null_share", "nulled"]))
    {
        ("" | "conjugate", Some(key), _) => {
            refuse(key, "needs a combiner, or a precoder that is not conjugate")
        }
        (name, Some(key), _) if name.ends_with("zero_forcing") => refuse(
            key,
            "does not suit zero forcing, whose closed form is for uncorrelated Rayleigh fading: use samples",
        ),
        (name, _, Some(key)) if !name.ends_with("zero_forcing") => {
            refuse(key, "is only for zero forcing")
        }
        _ if given.has("null_share") && given.has("nulled") => {
            refuse("nulled", "takes the place of null_share: give one")
        }
        _ => Ok(()),
    }
}

impl Job<'_, '_> {
    /// The seed, and the number of this drop.
    pub(super) fn draws(&self) -> (u64, u64) {
        (self.given.whole("seed").unwrap_or(0), self.scalar("drops").unwrap_or(self.number as u64))
    }

    pub(super) fn correlation(&self) -> Result<Correlation> {
        let given =
            self.get("correlation").map(|matrices| Correlation::from_matrices(matrices.view()));
        let correlation = given.transpose()?.unwrap_or_else(Correlation::none);
        if !self.given.has("factor") && !self.given.has("steering") {
            return Ok(correlation);
        }
        let phase = match self.given.text("phase") {
            "fixed" => Phase::Fixed,
            "unknown" => Phase::Unknown,
            _ => Phase::Tracked,
        };
        let sight =
            LineOfSight::new(self.need("factor")?.view(), self.need("steering")?.view(), phase)?;
        Ok(correlation.with_line_of_sight(sight))
    }

    /// The combiner, made for its own powers if it has some, or else for those that are `sent`.
    pub(super) fn local(&self, sent: Option<&Powers>) -> Result<Local> {
        let local = match self.given.combiner() {
            name if name.ends_with("partial_mmse") => Local::partial_mmse(),
            name if name.ends_with("mmse") => Local::mmse(),
            name if name.ends_with("protective_zero_forcing") => Local::protective_zero_forcing(),
            name if name.ends_with("zero_forcing") => Local::zero_forcing(),
            _ => Local::maximum_ratio(),
        };
        let local = with(local, self.given.number("null_share"), Local::null_share);
        let local = with(local, self.get("nulled"), |local, mask| local.nulled(mask.view()));
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        Ok(with(local.samples(samples, seed), own.as_ref().or(sent), Local::combiner_powers))
    }

    pub(super) fn central(&self) -> Result<Central> {
        let is_partial = self.given.combiner().ends_with("partial_mmse");
        let central = if is_partial { Central::partial_mmse() } else { Central::mmse() };
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        Ok(with(central.samples(samples, seed), own.as_ref(), Central::combiner_powers))
    }

    /// The key of this drop's samples, of which `what` is made. A closed form on uncorrelated antennas has none, as it is
    /// about as quickly made as found.
    pub(super) fn key_of_samples(
        &self,
        what: &str,
        more: impl Iterator<Item = u64>,
    ) -> Option<u128> {
        let (names, (seed, drop)) =
            (what.bytes().chain(self.given.combiner().bytes()), self.draws());
        let words = names.map(u64::from).chain([seed, drop]).chain(more);
        let is_dear =
            self.given.is_sampled() || self.given.has("correlation") || self.given.has("steering");
        is_dear.then(|| self.key(&[NET, USERS, SAMPLER], words))
    }

    fn sampling(&self) -> (usize, Seed) {
        let (seed, drop) = self.draws();
        (self.given.count("samples").unwrap_or(0), Seed::new(seed, drop))
    }
}
