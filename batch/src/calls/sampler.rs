//! The crate's own combiners, and the channels that they are sampled on.

use cellfree::channel::{Correlation, LineOfSight, Phase};
use cellfree::combining::{Central, Local};
use cellfree::{Mistake, Powers, Seed};

use super::common::{USERS, with};
use super::hardware::{self, HARDWARE};
use super::uplink::NET;
use crate::arguments::{Arguments, Value};
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::parameter::{
    BY_LINK, BY_USER, Kind, Parameter, STEERING, array, choice, reals, setting,
};

/// The one name of each precoder. [`Arguments::set`] also takes a name with or without its place, if that has one reading.
pub(super) const PRECODERS: &[&str] = &[
    "conjugate",
    "maximum_ratio",
    "zero_forcing",
    "protective_zero_forcing",
    "local_mmse",
    "local_partial_mmse",
    "central_mmse",
    "central_partial_mmse",
];
pub(super) const COMBINERS: &[&str] = PRECODERS.split_at(1).1;
pub(super) const LOCAL_COMBINERS: &[&str] = COMBINERS.split_at(5).0;
pub(super) const CENTRAL_COMBINERS: &[&str] = COMBINERS.split_at(5).1;
/// A seed, and the number of each drop. By default that is its place among the networks.
pub(super) const DRAWS: &[Parameter] =
    &[setting("seed", Kind::Label), array("drops", Kind::Label, &[])];
pub(super) const SAMPLER: &[Parameter] = &[
    setting("uncorrelated", Kind::Flag),
    array("steering", Kind::Complex, STEERING),
    reals("factor", BY_LINK),
    choice("phase", &["fixed", "tracked", "unknown"], "tracked"),
    setting("null_share", Kind::Real),
    array("nulled", Kind::Flag, BY_LINK),
    reals("combiner_powers", BY_USER),
    setting("samples", Kind::Count),
];
/// The part of [`SAMPLER`] that describes the channels.
pub(super) const FADING: &[Parameter] = SAMPLER.split_at(4).0;

const SAMPLES: usize = 1000;
/// The usual seed of the calls that score a design. No solve is likely to have had it, so their samples are new.
const SCORING_SEED: u64 = 1 << 32;

/// Refuses options that the combiner or the precoder would not use.
pub(super) fn check(given: &Arguments<'_>) -> Result<()> {
    let first = |keys: [&'static str; 2]| keys.into_iter().find(|key| given.has(key));
    let refuse = |key, rule| Err(Fault::new(FaultKind::Invalid, key, rule));
    let is_zero_forcing = given.combiner().ends_with("zero_forcing");
    if given.call.name.contains("statistics") && given.has("gains") && !given.has("combiner") {
        let rule = format!("no default can be right, so name one of '{}'", COMBINERS.join("', '"));
        Err(Fault::new(FaultKind::Missing, "combiner", rule))
    } else if is_zero_forcing && given.is_correlated() {
        let symptom =
            "does not suit zero forcing, whose closed form is for uncorrelated Rayleigh fading";
        Err(Fault::new(FaultKind::Mistaken(Mistake::Correlated), "correlation", symptom))
    } else if is_zero_forcing && given.has("steering") {
        refuse(
            "line_of_sight",
            "does not suit zero forcing, whose closed form is for uncorrelated Rayleigh fading: use samples",
        )
    } else if let Some(key) = first(["null_share", "nulled"]).filter(|_| !is_zero_forcing) {
        refuse(key, "is only for zero forcing")
    } else if given.has("null_share") && given.has("nulled") {
        refuse("nulled", "takes the place of null_share: give one")
    } else if let Some(key) = first(["samples", "seed"]).filter(|_| !given.is_sampled()) {
        refuse(
            key,
            "is only for MMSE: the other combiners and precoders are in closed form, so leave it out",
        )
    } else {
        hardware::check(given)
    }
}

impl Job<'_, '_> {
    /// The seed, and the number of this drop.
    pub(super) fn draws(&self) -> (u64, u64) {
        let is_scoring = matches!(self.given.call.name, "evaluate_local" | "evaluate_central");
        let seed = self.given.whole("seed").unwrap_or(if is_scoring { SCORING_SEED } else { 0 });
        (seed, self.scalar("drops").unwrap_or_else(|_| self.network_number() as u64))
    }

    /// The place of this drop's gains among those that were given. Along an axis that only repeats them, it stays the same.
    fn network_number(&self) -> usize {
        let Some(Value::Reals(gains)) = self.given.get("gains") else { return self.number };
        let places = &self.place[self.place.len() + 2 - gains.ndim()..];
        let axes = places.iter().zip(gains.shape()).zip(gains.strides());
        axes.filter(|&((_, &len), &stride)| len > 1 && stride != 0)
            .fold(0, |number, ((place, len), _)| number * len + place)
    }

    pub(super) fn correlation(&self) -> Result<Correlation> {
        let given = self.given.is_correlated().then(|| self.get("correlation")).flatten();
        let given = given.map(|matrices| Correlation::from_matrices(matrices.view()));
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
            "local_partial_mmse" => Local::partial_mmse(),
            "local_mmse" => Local::mmse(),
            "protective_zero_forcing" => Local::protective_zero_forcing(),
            "zero_forcing" => Local::zero_forcing(),
            _ => Local::maximum_ratio(),
        };
        let local = with(local, self.hardware().as_ref(), Local::hardware);
        let local = with(local, self.given.number("null_share"), Local::null_share);
        let local = with(local, self.get("nulled"), |local, mask| local.nulled(mask.view()));
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        let local = if self.given.is_sampled() { local.samples(samples, seed) } else { local };
        Ok(with(local, own.as_ref().or(sent), Local::combiner_powers))
    }

    pub(super) fn central(&self) -> Result<Central> {
        let is_partial = self.given.combiner().ends_with("partial_mmse");
        let central = if is_partial { Central::partial_mmse() } else { Central::mmse() };
        let ((samples, seed), own) = (self.sampling(), self.powers("combiner_powers")?);
        Ok(with(central.samples(samples, seed), own.as_ref(), Central::combiner_powers))
    }

    /// The key under which this drop's sampled moments are kept, where `what` names the kind of model. A closed form on
    /// uncorrelated antennas has no key, as making it is about as quick as finding it.
    pub(super) fn key_of_samples(
        &self,
        what: &str,
        more: impl Iterator<Item = u64>,
    ) -> Option<u128> {
        let names = what.bytes().chain(self.given.combiner().bytes());
        let (seed, drop) = if self.given.is_sampled() { self.draws() } else { (0, 0) };
        let words = names.map(u64::from).chain([seed, drop]).chain(more);
        let is_dear = self.given.is_sampled() || self.given.has_fading();
        is_dear.then(|| self.key(&[NET, USERS, SAMPLER, HARDWARE], words))
    }

    fn sampling(&self) -> (usize, Seed) {
        let (seed, drop) = self.draws();
        (self.given.count("samples").unwrap_or(SAMPLES), Seed::new(seed, drop))
    }
}
