//! What goes wrong, as data.

use cellfree::{Error, Index, Mistake, Progress};

use crate::parameter::{Axis, BY_AP, BY_LINK, BY_PAIR, BY_USER, Parameter};

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    Invalid,
    Shape,
    TooLarge,
    Missing,
    /// The input is legal, but would give a wrong number. The rule is the symptom, and a dialect adds the cure.
    Mistaken(Mistake),
    /// No AP serves a user. The fault's index is that user.
    Unserved,
    /// No design meets the targets. The fault's value is the factor by which they must shrink.
    Infeasible,
    /// A solver stopped short of its tolerance. The fault has its bounds, or else its residual as the value.
    NotConverged,
    /// A solver failed, or its answer cannot be right.
    Solver,
    /// A quantity has left the range of `f64`. The fault's index is the user that it belongs to.
    Overflow,
    Cancelled,
    /// Memory or a thread cannot be had.
    Memory,
}

/// Why a call or a drop failed.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub kind: FaultKind,
    /// The argument at fault, a quantity if no single one is, or nothing.
    pub argument: &'static str,
    /// The argument's entry in one drop, counted from 0. `None` stands for a whole axis.
    pub index: Vec<Option<usize>>,
    pub value: Option<f64>,
    /// The lower and the upper bound of a solver that stopped short.
    pub bounds: Option<Box<[f64; 2]>>,
    pub axes: &'static [Axis],
    /// What is said of the entry, such as "the norm of ".
    pub(crate) about: &'static str,
    pub(crate) rule: Box<str>,
    /// Whether the value is itself a place, counted from 0.
    pub is_of_an_index: bool,
}

/// The key of each argument that the crate calls by another name.
const KEYS: [(&str, &str); 20] = [
    ("pilot_snr_per_user", "pilot_snr"),
    ("pilot indices", "pilots"),
    ("pilot sequences", "pilot_sequences"),
    ("the pilot length", "pilot_length"),
    ("the count of serving APs", "serving_strongest"),
    ("share", "serving_gain_share"),
    ("the area's side in m", "side"),
    ("the height in m", "height"),
    ("the spacing in wavelengths", "spacing"),
    ("the azimuth spread in degrees", "azimuth_spread"),
    ("the elevation spread in degrees", "elevation_spread"),
    ("amplifier_efficiencies", "amplifier_efficiency"),
    ("transmit in W", "transmit"),
    ("bandwidth in Hz", "bandwidth"),
    ("circuits in W", "circuits"),
    ("fronthaul in W", "fronthaul"),
    ("asleep in W", "asleep"),
    ("links in W", "links"),
    ("reach in m", "reach"),
    ("matrix", "coupling"),
];

impl Fault {
    pub fn new(kind: FaultKind, argument: &'static str, rule: impl Into<String>) -> Self {
        let (index, rule) = (Vec::new(), rule.into().into());
        Self {
            kind,
            argument,
            index,
            value: None,
            bounds: None,
            axes: &[],
            about: "",
            rule,
            is_of_an_index: false,
        }
    }

    /// The fault of an entry that breaks a rule, in an argument with these axes.
    pub fn invalid(
        argument: &'static str,
        (index, axes): (&[usize], &'static [Axis]),
        value: f64,
        rule: impl Into<String>,
    ) -> Self {
        let index = index.iter().copied().map(Some).collect();
        Self { index, value: Some(value), axes, ..Self::new(FaultKind::Invalid, argument, rule) }
    }

    pub(crate) fn missing(argument: &'static str) -> Self {
        Self::new(FaultKind::Missing, argument, "no default can be right")
    }

    pub(crate) fn solver(reason: &str) -> Self {
        Self::new(FaultKind::Solver, "", format!("the solver failed: {reason}"))
    }

    /// Converts the crate's errors in a step where the crate's `name` stands for the argument with this key.
    pub(crate) fn keyed(name: &'static str, key: &'static str) -> impl Fn(Error) -> Self {
        move |error| Self::from(error).renamed(name, key)
    }

    pub(crate) fn renamed(self, name: &str, key: &'static str) -> Self {
        Self { argument: if self.argument == name { key } else { self.argument }, ..self }
    }

    /// Gives the argument its public name, and counts the users that are not active too.
    pub(crate) fn located(
        mut self,
        parameter: Option<&Parameter>,
        active: Option<&[usize]>,
    ) -> Self {
        if let Some(parameter) = parameter {
            self.argument = parameter.name;
            if self.axes.is_empty() {
                self.axes = parameter.axes.unwrap_or_default();
            }
        }
        for (index, _) in self.index.iter_mut().zip(self.axes).filter(|x| *x.1 == Axis::Users) {
            *index = index.map(|k| active.map_or(k, |users| users[k]));
        }
        self
    }

    fn of_entry(name: &'static str, index: Index, value: f64, rule: String) -> Self {
        let mut fault = Self::invalid(key(name), (&places(index), &[]), value, rule);
        fault.is_of_an_index = name == "pilot indices";
        (fault.about, fault.argument, fault.axes) = match name {
            "matrices" => ("", "correlation", &[][..]),
            "the least eigenvalue of matrices" => {
                fault.index.extend([None, None]);
                ("the least eigenvalue of ", "correlation", &[][..])
            }
            "the least eigenvalue of error_covariance" => {
                fault.index.extend([None, None]);
                ("the least eigenvalue of ", "error_covariance", &[][..])
            }
            "the least eigenvalue of second_moments" => {
                fault.index.splice(..0, [None, None]);
                ("the least eigenvalue, for a diagonal of 1, of ", "second_moments", &[][..])
            }
            "the squared norm of steering" => {
                fault.index.push(None);
                ("the squared norm of ", "steering", &[][..])
            }
            "the norm of pilot sequences" => {
                fault.index.insert(0, None);
                ("the norm of ", "pilot_sequences", &[][..])
            }
            "the sum of the shares of user" => {
                fault.index.insert(0, None);
                ("the sum of ", "shares", &[][..])
            }
            "the root of second_moments over noise" => ("", name, BY_LINK),
            "the overlap of pilots" => ("", name, BY_PAIR),
            "the strongest moment of beam" | "the most power over the noise that reaches user" => {
                ("", name, BY_USER)
            }
            "the received power at AP" | "the count of nulled pilots at AP" => ("", name, BY_AP),
            _ => return fault,
        };
        fault
    }

    fn of_user(kind: FaultKind, argument: &'static str, user: usize, rule: &str) -> Self {
        Self { index: vec![Some(user)], axes: BY_USER, ..Self::new(kind, argument, rule) }
    }
}

fn places(index: Index) -> Vec<usize> {
    match index {
        Index::Vector(i) => vec![i],
        Index::Matrix(i, j) => vec![i, j],
        Index::Array3(i, j, k) => vec![i, j, k],
        Index::Array4(i, j, k, l) => vec![i, j, k, l],
        _ => Vec::new(),
    }
}

fn key(name: &'static str) -> &'static str {
    KEYS.iter().find(|(theirs, _)| *theirs == name).map_or(name, |(_, key)| key)
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        use FaultKind as Kind;

        match error {
            Error::Invalid { argument, index, value, rule, .. } => {
                Self::of_entry(argument, index, value, rule)
            }
            Error::Shape { argument, found, rule, .. } => {
                Self::new(Kind::Shape, key(argument), format!("has shape {found:?}, but {rule}"))
            }
            Error::TooLarge { argument, value, limit, advice, .. } => {
                let rule = format!("above the limit of {limit}{advice}");
                Self { value: Some(value as f64), ..Self::new(Kind::TooLarge, key(argument), rule) }
            }
            Error::Missing { argument, reason, .. } => {
                Self::new(Kind::Missing, key(argument), reason)
            }
            Error::Mistaken { mistake, argument, index, value, symptom, .. } => {
                let index = places(index).into_iter().map(Some).collect();
                Self { index, value, ..Self::new(Kind::Mistaken(mistake), argument, symptom) }
            }
            Error::Unserved { argument, user, reason, .. } => {
                Self::of_user(Kind::Unserved, argument, user, reason)
            }
            Error::Overflow { quantity, user, value, .. } => {
                let rule = "products of the gains, SNRs and powers overflow or underflow";
                Self { value: Some(value), ..Self::of_user(Kind::Overflow, quantity, user, rule) }
            }
            Error::Infeasible { factor, .. } => {
                Self { value: Some(factor), ..Self::new(Kind::Infeasible, "", error.to_string()) }
            }
            Error::Incompatible { argument, other, reason, .. } => Self::new(
                Kind::Invalid,
                key(argument),
                format!("does not go with {other}: {reason}"),
            ),
            Error::NotConverged { progress, .. } => {
                let fault = Self::new(Kind::NotConverged, "", error.to_string());
                match progress {
                    Progress::Bounds { lower, upper, .. } => {
                        Self { bounds: Some([lower, upper].into()), ..fault }
                    }
                    Progress::Residual(residual) => Self { value: Some(residual), ..fault },
                    _ => fault,
                }
            }
            Error::Solver { reason, .. } => Self::solver(&reason),
            Error::Cancelled => Self::new(Kind::Cancelled, "", error.to_string()),
            _ => Self::new(Kind::Solver, "", error.to_string()),
        }
    }
}

/// What a caller should know about a drop's result, whose numbers are right all the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notice {
    UserAboveCap {
        user: usize,
        power: f64,
        cap: f64,
    },
    /// Some AP is above its cap. This names the argument that was scored.
    ApsAboveCap(&'static str),
    /// The result misses its tolerance. This names the measure, which is the gap or the residual.
    MissesTolerance(&'static str),
}

impl Notice {
    /// The topic of this notice. A host has a kind of warning for each topic.
    pub fn topic(self) -> &'static str {
        match self {
            Self::UserAboveCap { .. } | Self::ApsAboveCap(_) => "Cap",
            Self::MissesTolerance(_) => "Tolerance",
        }
    }
}

/// The notices of a stack on one topic.
#[derive(Clone, Debug, PartialEq)]
pub struct Told {
    /// The number of drops that have a notice on this topic.
    pub drops: usize,
    /// The place of the first of those drops in the stack, and its notice.
    pub place: Vec<usize>,
    pub notice: Notice,
}
