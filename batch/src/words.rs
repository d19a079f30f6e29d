//! Faults and notices in a host's terms.

use cellfree::Mistake;

use crate::fault::{Fault, FaultKind, Notice, Told};
use crate::parameter::{Axis, BY_USER};

/// How a host writes what a message names or advises.
pub struct Dialect {
    /// The number of the first entry.
    pub origin: usize,
    /// An argument's entry, from the texts of its places along these axes.
    pub entry: fn(&str, Vec<String>, &[Axis]) -> String,
    /// An option that is set to true or false.
    pub switch: fn(&str, bool) -> String,
    /// An option that is set to a text.
    pub choice: fn(&str, &str) -> String,
    /// The option that takes the mask of the active users.
    pub active: &'static str,
    /// The operator that raises 10 to the entries of an array.
    pub power: &'static str,
}

/// Writes a number with every digit, and with an exponent only where it would otherwise be long.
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
                        let rule = "combiners and hardware need pilots that are equal or orthogonal, and \
                                    these overlap in part: pass pilot indices";
                        (value, rule.into())
                    }
                    _ => (value, rule.to_string()),
                };
                format!("{about}{entry} is {}, but {rule}", number(value))
            }
            FaultKind::Invalid | FaultKind::Shape => format!("{argument} {rule}"),
            FaultKind::Mistaken(mistake) => {
                format!(
                    "{} {rule}. {}",
                    self.entry(argument, index, axes),
                    self.cure(*mistake, argument)
                )
            }
            FaultKind::TooLarge => {
                let rule =
                    rule.replace("Samples::independent", &(self.switch)("independent", true));
                format!("{argument} is {value}, {rule}")
            }
            FaultKind::Missing => format!("{argument} is required: {rule}"),
            FaultKind::Unserved => {
                format!("{argument} leaves user {user} unserved: {rule}. {inactive}")
            }
            FaultKind::Overflow => format!("{argument} of user {user} is {value:e}: {rule}"),
            _ => rule.to_string(),
        }
    }

    /// The fault of the drop at this place in a stack. One drop alone has no place.
    pub fn failure(&self, place: &[usize], fault: &Fault) -> String {
        match place {
            [] => self.fault(fault),
            _ => format!("{} failed: {}", self.drop(place), self.fault(fault)),
        }
    }

    /// The text of a notice about some drops of a stack that has `drops` in all.
    pub fn notice(&self, told: &Told, drops: usize) -> String {
        let some = format!("{} of {drops} drops", told.drops);
        let (first, within) = match &*told.place {
            [] => Default::default(),
            place => (format!("{some}, first {}: ", self.drop(place)), format!(" in {some}")),
        };
        let unfair = "so the rates may be above the optimum: for a fair score,";
        match told.notice {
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

    fn cure(&self, mistake: Mistake, argument: &str) -> String {
        let switch = format!(
            "If the input is meant as it is, say {} where it is made",
            (self.switch)("check_units", false)
        );
        let linear = format!("Gains and SNRs are linear: for dB, use {}", self.linear(""));
        match mistake {
            Mistake::LossAsGain => format!("Use {} for positive dB. {switch}", self.linear("-")),
            Mistake::NoiseTwice => format!(
                "If the gains are already divided by the noise, an SNR is the transmit power alone, such as 100.0 for \
                 100 mW. {linear}. {switch}"
            ),
            Mistake::NoiseMissing => format!(
                "For absolute gains, an SNR is the transmit power over the noise power, about 112 dB, which is \
                 10 {} 11.2. {linear}. {switch}",
                self.power
            ),
            Mistake::Conjugated => {
                format!("Pass the conjugate of {argument}, as conj(x). {switch}")
            }
            Mistake::OutOfPhase => format!(
                "Beams that are out of phase can only be scored. Say {} to turn each beam into phase. Samples of beams \
                 that were designed together need {}",
                (self.switch)("turn", true),
                (self.switch)("central", true),
            ),
            Mistake::Correlated => format!(
                "To use the correlation, take optimize or evaluate, with maximum ratio or MMSE as in local. For \
                 uncorrelated antennas, say {} on the scenario or on the uplink",
                (self.choice)("correlation", "none"),
            ),
            other => other.to_string(),
        }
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
