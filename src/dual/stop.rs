//! Why a method ends without an answer.

use crate::error::{OUT_OF_STEPS, ROUNDING};
use crate::limits::MAX_DOWNLINK_FALLBACK;

/// The solver's name in errors.
pub(crate) const SOLVER: &str = "the dual solver";

/// The reason for which a method ended without an answer. Its text is the cause and the cure. If several routes fail,
/// the caller gets the reason that is listed last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(crate) enum Stop {
    /// The route does not apply to this problem.
    #[error("No method applies")]
    Skipped,
    #[error("Every stationary point found is below a simple design: give a start")]
    NoBetter,
    #[error("A number left the range of f64: bring the gains, caps and priorities closer together")]
    OutOfRange,
    #[error("The steps have stopped getting closer: ask for a larger tolerance")]
    Stalled,
    #[error("{ROUNDING}")]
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

/// Returns `Ok` if the condition holds, and else this reason to stop.
pub(crate) fn ensure(holds: bool, stop: Stop) -> Outcome {
    if holds { Ok(()) } else { Err(stop) }
}
