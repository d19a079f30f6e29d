//! The one error type.

use std::fmt;

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The cause and the cure, where a solver has taken all the steps that it may.
pub(crate) const OUT_OF_STEPS: &str = "The steps ran out: raise max_iterations";

/// The cause and the cure, where a solver's steps no longer make progress.
pub(crate) const ROUNDING: &str = "Rounding hides the rest of the way: ask for a larger tolerance";

/// Why a call failed. The message names the argument, the index and the value.
///
/// ```
/// use cellfree::{Error, Fading, Index, ndarray::array};
///
/// let error = Fading::from_linear(array![[1e-9, -92.0]].view()).unwrap_err();
/// assert!(matches!(
///     error,
///     Error::Invalid { argument: "gains", index: Index::Matrix(0, 1), .. }
/// ));
/// assert!(error.to_string().contains("dB"));
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value is not allowed.
    #[error("{argument}{index} is {}, but {rule}", Number(*value))]
    #[non_exhaustive]
    Invalid {
        /// The argument that holds the value.
        argument: &'static str,
        /// Its place in the argument.
        index: Index,
        /// The value.
        value: f64,
        /// The rule that it breaks, with the likely cause.
        rule: String,
    },

    /// An array is empty, or does not fit the other arguments.
    #[error("{argument} has shape {found:?}, but {rule}")]
    #[non_exhaustive]
    Shape {
        /// The array.
        argument: &'static str,
        /// Its shape.
        found: Vec<usize>,
        /// The shape that it needs, with the likely cause.
        rule: String,
    },

    /// A size is past one of the [`limits`](crate::limits).
    #[error("{argument} is {value}, above the limit of {limit}{advice}")]
    #[non_exhaustive]
    TooLarge {
        /// What was counted.
        argument: &'static str,
        /// The count.
        value: u128,
        /// The largest count allowed.
        limit: usize,
        /// What to do instead, or nothing.
        advice: &'static str,
    },

    /// A setting that has no default was not given.
    #[error("{argument} is required: {reason}")]
    #[non_exhaustive]
    Missing {
        /// The setting.
        argument: &'static str,
        /// What needs it, and the cure.
        reason: &'static str,
    },

    /// Two settings or arguments do not fit each other.
    #[error("{argument} does not go with {other}: {reason}")]
    #[non_exhaustive]
    Incompatible {
        /// The setting or argument to change.
        argument: &'static str,
        /// What it does not fit.
        other: &'static str,
        /// Why the two do not fit, and the cure.
        reason: &'static str,
    },

    /// The input is legal, but the call would give a wrong number for it. The message has the cure.
    #[error("{argument}{index} {symptom}. {mistake}")]
    #[non_exhaustive]
    Mistaken {
        /// The likely mistake.
        mistake: Mistake,
        /// The argument that shows it.
        argument: &'static str,
        /// The place in that argument, if the mistake has one.
        index: Index,
        /// The number that the symptom names, if it names one.
        value: Option<f64>,
        /// What is seen, in words that follow the argument's name.
        symptom: String,
    },

    /// No AP can contribute to a user's signal.
    #[error("{argument} leaves user {user} unserved: {reason}")]
    #[non_exhaustive]
    Unserved {
        /// The argument at fault.
        argument: &'static str,
        /// The user, counted from 0.
        user: usize,
        /// What is missing.
        reason: &'static str,
    },

    /// A solver stopped before it met its tolerance. To get the design all the same, use the solver's `best_effort`.
    #[error(
        "the solver did not meet the tolerance of {tolerance:e} in {iterations} iterations: {progress}. {reason}"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The relative gap or the residual that was asked for.
        tolerance: f64,
        /// The number of iterations that the solver took.
        iterations: usize,
        /// The bounds or the residual that it reached.
        progress: Progress,
        /// Why it stopped, and the cure.
        reason: String,
    },

    /// No powers within the caps meet the SINR targets.
    #[error("the targets are infeasible: multiply them all by {factor} or less")]
    #[non_exhaustive]
    Infeasible {
        /// The largest factor, below 1, by which all linear targets can be multiplied and then
        /// met.
        factor: f64,
    },

    /// A solver failed, or returned an answer that cannot be right, such as bounds that cross.
    #[error("{solver} failed: {reason}")]
    #[non_exhaustive]
    Solver {
        /// The solver.
        solver: String,
        /// What went wrong.
        reason: String,
    },

    /// A quantity left the range in which `f64` is accurate, though each input alone is allowed.
    #[error(
        "{quantity} of user {user} is {value:e}: products of the gains, SNRs and powers overflow or underflow"
    )]
    #[non_exhaustive]
    Overflow {
        /// The quantity.
        quantity: &'static str,
        /// The user, counted from 0.
        user: usize,
        /// What it came to.
        value: f64,
    },

    /// The caller ended the call, through [`with_cancel`](crate::with_cancel).
    #[error("the call was cancelled")]
    Cancelled,

    /// A drop of a study failed.
    #[error("drop {drop} failed: {cause}")]
    #[non_exhaustive]
    Drop {
        /// The drop's index.
        drop: u64,
        /// Its error.
        cause: Box<Error>,
    },
}

impl Error {
    /// The error for your own [receiver](crate::receiver::ReceiverSolver) or
    /// [power](crate::power::PowerSolver) solver to return when it fails.
    ///
    /// ```
    /// let error = cellfree::Error::solver("bisection", "no bracket found");
    /// assert_eq!(error.to_string(), "bisection failed: no bracket found");
    /// ```
    #[must_use]
    pub fn solver(solver: impl Into<String>, reason: impl fmt::Display) -> Self {
        Self::Solver { solver: solver.into(), reason: reason.to_string() }
    }

    /// The error for a setting that was not given, and has no default.
    pub(crate) fn missing(argument: &'static str) -> Self {
        Self::needs(argument, "no default can be right")
    }

    /// The error for a setting that was not given, with the reason why this call needs it.
    pub(crate) fn needs(argument: &'static str, reason: &'static str) -> Self {
        Self::Missing { argument, reason }
    }

    /// The error for two settings that do not fit each other.
    pub(crate) fn incompatible(
        argument: &'static str,
        other: &'static str,
        reason: &'static str,
    ) -> Self {
        Self::Incompatible { argument, other, reason }
    }

    /// Renames the quantity of a missed tolerance's bounds, for a solve that was only a step toward the caller's problem.
    pub(crate) fn with_bounds_on(mut self, name: &'static str) -> Self {
        if let Self::NotConverged { progress: Progress::Bounds { quantity, .. }, .. } = &mut self {
            *quantity = name;
        }
        self
    }

    #[cold]
    pub(crate) fn invalid(
        argument: &'static str,
        index: Index,
        value: f64,
        rule: impl Into<String>,
    ) -> Self {
        Self::Invalid { argument, index, value, rule: rule.into() }
    }
}

/// How far a solver came before it stopped with [`Error::NotConverged`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Progress {
    /// The solver has bounds. They hold, although they are wider than the tolerance.
    #[non_exhaustive]
    Bounds {
        /// What lies between the bounds, such as the optimal level, the least power, or the share of the floors that can be met.
        quantity: &'static str,
        /// The lower bound.
        lower: f64,
        /// The upper bound.
        upper: f64,
    },
    /// The solver has no bounds. This is the relative amount by which its design misses the conditions of an optimum.
    Residual(f64),
}

impl Progress {
    /// The error of a solver that stopped here.
    #[cold]
    pub(crate) fn short_of(
        self,
        tolerance: f64,
        iterations: usize,
        reason: impl ToString,
    ) -> Error {
        Error::NotConverged { tolerance, iterations, progress: self, reason: reason.to_string() }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bounds { quantity, lower, upper } => {
                write!(f, "{quantity} is in [{lower:.10e}, {upper:.10e}]")
            }
            Self::Residual(residual) => write!(f, "the residual is {residual:e}"),
        }
    }
}

/// The cause of an [`Error::Mistaken`]. Its `Display` is the cure.
///
/// Units are judged by the *typical link*, which is the median over the users of each one's best link at full power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mistake {
    /// Every gain is above +30 dB, and the typical link is more than 75 dB over the noise: losses were given as gains.
    LossAsGain,
    /// The typical link is more than 75 dB over the noise: both the gains and the SNR were divided by the noise.
    /// A huge pilot SNR alone means perfect estimates, and is no mistake.
    NoiseTwice,
    /// The typical link is 80 dB below the noise. Or it is 25 dB below, with a gain under −50 dB and an SNR under 65 dB.
    /// Neither the gains nor the SNR were divided by the noise.
    NoiseMissing,
    /// Combiners or precoders v fit their channels as vᵀ h, which is the convention y = H x. A gain here is vᴴ h.
    Conjugated,
    /// Beams are to be optimized, but a user's own means differ in phase by more than sampling noise explains.
    OutOfPhase,
    /// The network has correlated antennas, and the call has only the paper's formulas for uncorrelated ones.
    Correlated,
}

impl Mistake {
    /// The error in which an argument as a whole shows this mistake.
    #[cold]
    pub(crate) fn in_argument(
        self,
        argument: &'static str,
        value: Option<f64>,
        symptom: impl Into<String>,
    ) -> Error {
        let symptom = symptom.into();
        Error::Mistaken { mistake: self, argument, index: Index::Scalar, value, symptom }
    }
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SWITCH: &str = "If the input is meant as it is, say any_units() where it is built";

        match self {
            Self::LossAsGain => write!(f, "Use Fading::from_path_loss_db for positive dB. {SWITCH}"),
            Self::NoiseTwice => write!(
                f,
                "If the gains are already divided by the noise, an SNR is the transmit power alone, such as \
                 Snr::linear(100.0) for 100 mW. {SWITCH}"
            ),
            Self::NoiseMissing => write!(
                f,
                "For absolute gains, an SNR is the transmit power over the noise power, about 112 dB: use \
                 Snr::from_power. {SWITCH}"
            ),
            Self::Conjugated => write!(f, "Pass their conjugates. {SWITCH}"),
            Self::OutOfPhase => f.write_str(
                "Beams that are out of phase can only be scored. Say turn(true) to turn each beam into phase. Beams that \
                 were designed together are central ones: use Samples::central",
            ),
            Self::Correlated => f.write_str(
                "To use the correlation, take a combiner that has it, such as Local::maximum_ratio() with \
                 uplink.correlation(). For uncorrelated antennas, say uncorrelated() on the scenario or on the uplink's builder",
            ),
        }
    }
}

/// The place of a value in an argument, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Index {
    /// The argument is a single value.
    Scalar,
    /// An entry of a vector.
    Vector(usize),
    /// A row and a column of a matrix.
    Matrix(usize, usize),
    /// An entry of an array with three axes.
    Array3(usize, usize, usize),
    /// An entry of an array with four axes.
    Array4(usize, usize, usize, usize),
}

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar => Ok(()),
            Self::Vector(i) => write!(f, "[{i}]"),
            Self::Matrix(i, j) => write!(f, "[{i}, {j}]"),
            Self::Array3(i, j, k) => write!(f, "[{i}, {j}, {k}]"),
            Self::Array4(i, j, k, l) => write!(f, "[{i}, {j}, {k}, {l}]"),
        }
    }
}

/// Prints every digit, with an exponent only where the number would be long.
pub(crate) struct Number(pub(crate) f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-4..1e9).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}
