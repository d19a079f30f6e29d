//! Why a method ends without an answer.

use crate::error::OUT_OF_STEPS;
use crate::limits::MAX_DOWNLINK_FALLBACK;

/// The name in errors.
pub(crate) const SOLVER: &str = "downlink::Dual";

/// Each has its cause and its cure. Where several routes fail, the user gets the one that is listed last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(crate) enum Stop {
    /// A route that does not apply.
    #[error("No method applies")]
    Skipped,
    #[error("Every stationary point found is below a simple design: give a start")]
    NoBetter,
    #[error("A number left the range of f64: bring the gains, caps and priorities closer together")]
    OutOfRange,
    #[error("The steps have stopped getting closer: ask for a larger tolerance")]
    Stalled,
    #[error("Rounding hides the rest of the way: ask for a larger tolerance")]
    Rounding,
    #[error(
        "The fallback takes at most {MAX_DOWNLINK_FALLBACK} users and APs near their caps: ask for a larger tolerance"
    )]
    TooLarge,
    #[error("{OUT_OF_STEPS}")]
    OutOfSteps,
    #[error("The call was cancelled")]
    Cancelled,
}

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

impl Stop {
    /// Whether no other route can take a step either.
    pub(crate) fn is_final(self) -> bool {
        self >= Self::OutOfSteps
    }
}

/// `Ok` if the condition holds.
pub(crate) fn ensure(holds: bool, stop: Stop) -> Outcome {
    if holds { Ok(()) } else { Err(stop) }
}
