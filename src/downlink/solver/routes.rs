//! The order of the methods. A *route* is a start and a method, and [`plan`](super::plan) runs a table of them.
//!
//! A row belongs here only if it wins on some hard network, where the rows above it fail or are worse.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Start {
    /// The caller's earlier solution.
    Given,
    /// Fractional powers.
    Guess,
    /// The best point of the routes that have failed.
    Best,
    /// A rough max-min design that meets the floors.
    Fair,
    /// The same from the barrier, which leaves no user without weight as the fast method may.
    Centred,
    /// Rough proportional fairness. A user that is off may be worth keeping, and here all are on.
    AllOn,
    /// The user that does best alone, or the next ones, with the others barely on.
    NearlyAlone(usize),
    /// The signals of equal powers.
    Even,
    /// The [`simple`](super::simple) designs: the best user alone, one above equal powers, and exact max-min.
    Alone,
    Equal,
    MaxMin,
    /// The answer, with the users that are alike set apart. They stay alike in every step, at what may be a saddle.
    Apart,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Method {
    Iterate,
    /// The barrier method, from about this gap. The smaller that is, the less it can lose on its way.
    Climb(f64),
    Bisect,
}

pub(super) type Route = (Start, Method);

use Method::{Bisect, Climb, Iterate};
use Start::{
    AllOn, Alone, Apart, Best, Centred, Equal, Even, Fair, Given, Guess, MaxMin, NearlyAlone,
};

pub(super) const WARM: &[Route] = &[(Given, Iterate)];

/// The last digits of a solve.
pub(super) const POLISH: &[Route] = &[(Best, Iterate)];

/// Max-min without floors.
pub(super) const MAX_MIN: &[Route] =
    &[(Guess, Iterate), (Best, Climb(1e-2)), (Guess, Climb(1.0)), (Guess, Bisect)];

/// The goal for one user, with the others off.
pub(super) const ONE_USER: &[Route] =
    &[(Guess, Iterate), (Guess, Climb(1.0)), (Best, Iterate), (Best, Climb(1e-3))];

/// Least power, and max-min with floors.
pub(super) const CONVEX: &[Route] = &[
    (Fair, Iterate),
    (Fair, Climb(0.1)),
    (Centred, Climb(0.1)),
    (Best, Climb(0.1)),
    (Guess, Bisect),
];

/// The other goals. From `AllOn` on, a route also runs after an answer, if it may give a better one.
pub(super) const STATIONARY: &[Route] = &[
    (Fair, Iterate),
    (Fair, Climb(0.1)),
    (Best, Iterate),
    (Centred, Climb(0.1)),
    (Best, Climb(0.1)),
    (AllOn, Iterate),
    (Even, Iterate),
    (NearlyAlone(0), Iterate),
    (NearlyAlone(1), Iterate),
    (NearlyAlone(2), Iterate),
    (Best, Iterate),
    (Alone, Iterate),
    (Alone, Climb(1e-3)),
    (Alone, Climb(1e-9)),
    (Equal, Iterate),
    (Equal, Climb(1e-3)),
    (Equal, Climb(1e-6)),
    (Equal, Climb(1e-9)),
    (MaxMin, Climb(0.1)),
    (MaxMin, Climb(1e-3)),
    (MaxMin, Climb(1e-9)),
    (Best, Iterate),
    (Apart, Climb(1e-4)),
    (Apart, Climb(1e-4)),
];
