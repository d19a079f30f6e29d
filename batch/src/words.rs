//! Faults and notices in a host's terms.

use cellfree::Warning;

use crate::fault::{Fault, FaultKind, Notice, Told};
use crate::parameter::{Axis, BY_USER, MOMENTS};

/// How a host writes what a message names or advises.
pub struct Dialect {
    /// The number of the first entry.
    pub origin: usize,
    /// An argument's entry, from the texts of its places along these axes.
    pub entry: fn(&str, Vec<String>, &[Axis]) -> String,
    /// An option that is set to true or false.
    pub switch: fn(&str, bool) -> String,
    /// The option that takes the mask of the active users.
    pub active: &'static str,
    /// The operator that raises 10 to the entries of an array.
    pub power: &'static str,
}

/// Every digit, with an exponent only where the number would be long.
fn number(value: f64) -> String {
    let is_short = value == 0.0 || (1e-4..1e9).contains(&value.abs());
    if is_short { format!("{value}") } else { format!("{value:e}") }
}

impl Dialect {
    pub fn fault(&self, fault: &Fault) -> String {
        let Fault { kind, argument, index, axes, about, rule, .. } = fault;
        let (value, user) = (fault.value.unwrap_or(f64::NAN), index.first().copied().flatten());
        let user = user.unwrap_or(0) + self.origin;
        let inactive = format!("To leave a user out, give the mask {}", self.active);
        match kind {
            FaultKind::Invalid if fault.value.is_some() => {
                let entry = self.entry(argument, index, axes);
                let (value, rule) = match (*argument, *axes) {
                    ("gains", _) if value < 0.0 && value.is_finite() => {
                        let cure = format!("negative gains look like dB: use {}", self.linear(""));
                        (value, format!("it must not be negative; {cure}"))
                    }
                    _ if fault.is_of_an_index && self.origin == 1 => {
                        (value + 1.0, "it must be at most pilot_length".into())
                    }
                    ("max_power" | "priorities" | "signal", BY_USER) if value == 0.0 => {
                        (value, format!("{rule}. {inactive}"))
                    }
                    ("the overlap of pilots", _) => {
                        let rule = "combiners need pilots that are equal or orthogonal, and these overlap \
                                    in part: pass pilot indices";
                        (value, rule.into())
                    }
                    _ => (value, rule.clone()),
                };
                format!("{about}{entry} is {}, but {rule}", number(value))
            }
            FaultKind::Invalid | FaultKind::Shape => format!("{argument} {rule}"),
            FaultKind::TooLarge => format!("{argument} is {value}, {rule}"),
            FaultKind::Missing => format!("{argument} is required: {rule}"),
            FaultKind::Unserved => {
                format!("{argument} leaves user {user} unserved: {rule}. {inactive}")
            }
            FaultKind::Overflow => format!("{argument} of user {user} is {value:e}: {rule}"),
            _ => rule.clone(),
        }
    }

    /// The fault of the drop at this place in a stack. One drop alone has no place.
    pub fn failure(&self, place: &[usize], fault: &Fault) -> String {
        match place {
            [] => self.fault(fault),
            _ => format!("{} failed: {}", self.drop(place), self.fault(fault)),
        }
    }

    /// A notice about some of so many drops.
    pub fn notice(&self, told: &Told, drops: usize) -> String {
        let some = format!("{} of {drops} drops", told.drops);
        let (first, within) = match &*told.place {
            [] => Default::default(),
            place => (format!("{some}, first {}: ", self.drop(place)), format!(" in {some}")),
        };
        let unfair = "so the rates may be above the optimum: for a fair score,";
        match told.notice {
            Notice::Units(warning) => first + &self.units(warning),
            Notice::Dependent { user, ratio } => format!(
                "{first}the APs depend on each other: summed over them, a gain of user {} has {ratio:.2} times the \
                 variance that independent APs would give, so a design will not deliver its rates. Say {} for the exact \
                 ones, or {} to assume independence",
                user + self.origin,
                (self.switch)("independent", false),
                (self.switch)("independent", true),
            ),
            Notice::Conjugated(argument) => format!(
                "{first}{argument} fit the channels without a conjugate, as in y = H x, but a gain here is the inner \
                 product with one: pass the conjugate of {argument}, as conj(x)"
            ),
            Notice::Turned { ap, user, degrees } => format!(
                "{first}{} is {degrees:.3}° out of phase with that user's other beams, and was turned: \
                 amplitudes and rates are for the turned beams. Say {} for that, or {} to score the beams \
                 as given. Samples of beams that were designed together need {}",
                self.entry("mean", &[ap, user, user].map(Some), MOMENTS),
                (self.switch)("turn", true),
                (self.switch)("turn", false),
                (self.switch)("central", true),
            ),
            Notice::UserAboveCap { user, power, cap } => format!(
                "{first}{} is {}, above its max_power of {}, {unfair} pass {}",
                self.entry("powers", &[Some(user)], BY_USER),
                number(power),
                number(cap),
                (self.switch)("within_caps", true),
            ),
            Notice::ApsAboveCap(argument) => format!(
                "{argument} puts APs above their max_power{within}, {unfair} pass {}",
                (self.switch)("within_caps", true)
            ),
            Notice::MissesTolerance(measure) => format!(
                "rounding keeps the {measure} above the tolerance{within}: see meets_tolerance. Floors or targets may be \
                 too near the greatest, and then lower them by 1e-6. Or the noise may be negligible"
            ),
        }
    }

    fn units(&self, warning: Warning) -> String {
        let cause = match warning {
            Warning::LossAsGain { gain_db, .. } => format!(
                "a typical user's best gain is {gain_db:+.0} dB, so the gains look like path losses: use {} \
                 for positive dB",
                self.linear("-")
            ),
            Warning::LinearAsDb => {
                "no gain is below 0 dB and many are just above, so they look like linear \
                                    gains read as dB: pass the linear gains as they are"
                    .into()
            }
            Warning::NoiseTwice { argument, link_db, .. } => format!(
                "with {argument}, a typical user's best link is {link_db:.0} dB over the noise. If the gains \
                 are already divided by the noise, {argument} is the transmit power alone, such as 100.0 \
                 for 100 mW"
            ),
            Warning::NoiseMissing { argument, link_db, .. } => format!(
                "with {argument}, a typical user's best link is {:.0} dB below the noise. For absolute \
                 gains, {argument} is the transmit power over the noise power, about 112 dB, which is 10 {} 11.2",
                -link_db, self.power
            ),
            other => other.to_string(),
        };
        format!("{cause}. (Gains and SNRs are linear: for dB, use {}.)", self.linear(""))
    }

    fn linear(&self, sign: &str) -> String {
        format!("10 {} ({sign}gains / 10)", self.power)
    }

    fn entry(&self, argument: &str, index: &[Option<usize>], axes: &[Axis]) -> String {
        let place = |i: &Option<usize>| i.map_or(":".into(), |i| (i + self.origin).to_string());
        match index {
            [] => argument.into(),
            _ => (self.entry)(argument, index.iter().map(place).collect(), axes),
        }
    }

    fn drop(&self, place: &[usize]) -> String {
        let place = Vec::from_iter(place.iter().map(|i| (i + self.origin).to_string())).join(", ");
        if place.contains(',') { format!("drop ({place})") } else { format!("drop {place}") }
    }
}
