//! Which starts to try, and which methods to run from them. A *route* is a start and a method.
//!
//! A convex goal has one optimum, so it takes a short table of routes until one succeeds. The other goals have many
//! stationary points. They try each of the [`STARTS`] that may lead to a better one, and finish it on the one [`METHODS`].

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// The caller's earlier solution.
    Given,
    /// Fractional powers.
    Guess,
    /// The best point of the routes that have failed.
    Best,
    /// A rough max-min design that meets the floors.
    Fair,
    /// A max-min design from the barrier method, which gives every user a marginal value. The fast method may leave
    /// some users without one.
    Centred,
    /// A rough design of proportional fairness, which has every user on. A user that the answer has off may be worth
    /// keeping.
    AllOn,
    /// The user that does best alone, or the next ones, with the others barely on.
    NearlyAlone(usize),
    /// The signals of equal powers.
    Even,
    /// The [`simple`](super::simple) designs: the best user alone, one above equal powers, and exact max-min.
    Alone,
    Equal,
    MaxMin,
    /// The answer, with users that are alike set apart. Every step treats them alike, so it may be a saddle.
    Apart,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Iterate,
    /// The barrier method, which first gives up about this share of the merit to get clear of the constraints.
    Climb(f64),
    Bisect,
    /// Only the bound of least power, for the greatest targets.
    Prove,
}

pub(crate) type Route = (Start, Method);

use Method::{Bisect, Climb, Iterate, Prove};
use Start::{
    AllOn, Alone, Apart, Best, Centred, Equal, Even, Fair, Given, Guess, MaxMin, NearlyAlone,
};

pub(crate) const WARM: &[Route] = &[(Given, Iterate)];

/// The routes that find the last digits of a solve.
pub(crate) const POLISH: &[Route] = &[(Best, Iterate)];

/// The routes for max-min without floors.
pub(crate) const MAX_MIN: &[Route] =
    &[(Guess, Iterate), (Best, Climb(1e-2)), (Guess, Climb(1.0)), (Guess, Bisect)];

/// The routes for a goal with one user on and the others off.
pub(crate) const ONE_USER: &[Route] =
    &[(Guess, Iterate), (Guess, Climb(1.0)), (Best, Iterate), (Best, Climb(1e-3))];

/// The routes for least power, and for max-min with floors.
pub(crate) const CONVEX: &[Route] = &[
    (Fair, Prove),
    (Fair, Iterate),
    (Fair, Climb(0.1)),
    (Centred, Climb(0.1)),
    (Best, Climb(0.1)),
    (Guess, Bisect),
];

/// The starts of the other goals. Each is here for a network in `tests.rs`, on which the others fail or end lower.
pub(crate) const STARTS: &[Start] = &[
    Fair,
    AllOn,
    Even,
    NearlyAlone(0),
    NearlyAlone(1),
    NearlyAlone(2),
    Alone,
    Equal,
    MaxMin,
    Apart,
];

/// The starts if the caller has a design to stay near, which then stands for equal powers.
pub(crate) const NEAR: &[Start] = &[Even, Equal, Fair, Apart];

/// The methods that finish a start, from the cheapest on. Each runs from the start itself, from the best point so far, or
/// from the centred max-min design.
pub(crate) const METHODS: &[(From, Method)] = &[
    (From::Start, Iterate),
    (From::Start, Climb(0.1)),
    (From::Best, Iterate),
    (From::Start, Climb(GENTLE)),
    (From::Start, Climb(1e-6)),
    (From::Start, Climb(1e-9)),
    (From::Best, Climb(0.1)),
    (From::Centre, Climb(0.1)),
];
/// A climb that gives up no more than this stays near its start.
const GENTLE: f64 = 1e-4;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum From {
    Start,
    Best,
    /// An exact max-min design leaves the users that do not bind next to no marginal value, and a climb from there can jam.
    Centre,
}

impl Start {
    /// How often this start is tried, for as long as it improves the answer. Separating some users that are alike can
    /// make others alike.
    pub(crate) fn tries(self) -> usize {
        if self == Apart { 2 } else { 1 }
    }

    /// This start's route for one entry of [`METHODS`], the list of methods from the cheapest on, if it has one. Climbs
    /// are dear, so they run only while an answer `is_needed`: while there is none, or it is below a simple design.
    pub(crate) fn route(self, (from, method): (From, Method), is_needed: bool) -> Option<Route> {
        let is_due = match (self, method) {
            // The fast method would go straight back to the saddle.
            (Apart, _) => method == Climb(GENTLE),
            (_, Climb(gap)) if gap <= GENTLE => {
                is_needed && matches!(self, Given | Alone | Equal | MaxMin)
            }
            (Given, Climb(_)) => false,
            _ if from == From::Centre => is_needed && matches!(self, Fair | MaxMin),
            _ => is_needed || method == Iterate,
        };
        let start = match from {
            From::Start => self,
            From::Best => Best,
            From::Centre => Centred,
        };
        is_due.then_some((start, method))
    }
}
