//! The one loop that runs a table of [`routes`](super::routes), and its trace.

use super::record::Record;
use super::routes::{Method, Route, Start};
use super::search::Search;
use super::stop::{Outcome, SOLVER, Stop, ensure};
use super::{bisection, fixed_point, newton, points};
use crate::error::Error;

/// Merits this close count as the same.
pub(super) const SAME: f64 = 1e-9;
/// Below this gap, the multipliers of a convex goal's best design are better than none.
const NEAR: f64 = 1.0;
/// A gap that rounding explains is worth no further route below this.
const NARROW: f64 = 1e-4;

/// A solve in progress.
pub(super) struct Plan<'a> {
    pub(super) search: Search<'a>,
    /// Every route that ran, with how it ended. Those that prepare another's start come before it.
    pub(super) trace: Vec<(Route, Outcome)>,
    /// The merit of the best simple design so far, which the answer must reach.
    pub(super) bar: f64,
}

/// Takes the search to any start but `Guess` and `Best`, or skips one that cannot improve on the answer so far.
pub(super) type Enter<'e> = &'e mut dyn FnMut(&mut Plan<'_>, Start, Option<&Record<'_>>) -> Outcome;

impl<'a> Plan<'a> {
    pub(super) fn new(search: Search<'a>) -> Self {
        Self { search, trace: Vec::new(), bar: f64::NEG_INFINITY }
    }

    /// [`run_with`](Self::run_with) for routes that need no other start.
    pub(super) fn run(&mut self, routes: &[Route], record: &mut Record<'_>) -> Outcome {
        self.run_with(routes, record, &mut |_, _, _| Err(Stop::Skipped))
    }

    /// Runs the routes that apply, in order, and leaves the best answer in the record. Without one, it leaves
    /// the best point, and returns the most telling stop.
    pub(super) fn run_with(
        &mut self,
        routes: &[Route],
        record: &mut Record<'_>,
        enter: Enter<'_>,
    ) -> Outcome {
        let (mut answer, mut stop, is_convex) = (None, Stop::Skipped, record.goal.is_convex());
        for &route in routes {
            let outcome = self.follow(route, record, answer.as_ref(), enter);
            self.trace.extend(Some((route, outcome)).filter(|_| outcome != Err(Stop::Skipped)));
            match outcome {
                Ok(()) if is_convex => return outcome,
                Ok(()) => answer = Some(std::mem::replace(record, record.blank())),
                Err(Stop::NoBetter) => *record = record.blank(),
                Err(Stop::Rounding)
                    if is_convex && record.is_excused() && record.error() < NARROW =>
                {
                    return outcome;
                }
                Err(new) => stop = stop.max(new),
            }
            if outcome == Err(Stop::OutOfRange) {
                self.search.forget();
            } else if stop.is_final() {
                break;
            }
        }
        answer.map(|answer| *record = answer).ok_or(stop)
    }

    fn follow(
        &mut self,
        (start, method): Route,
        record: &mut Record<'_>,
        answer: Option<&Record<'_>>,
        enter: Enter<'_>,
    ) -> Outcome {
        let (goal, height) = (record.goal, answer.map_or(f64::NEG_INFINITY, Record::merit));
        match start {
            Start::Guess if answer.is_some() => return Err(Stop::Skipped),
            Start::Guess => points::guess(&mut self.search, goal.priorities)?,
            Start::Best => {
                let is_near = if goal.is_convex() {
                    record.error() < NEAR
                } else {
                    self.replaces(record, height)
                };
                self.search
                    .visit(record.best.as_ref().filter(|_| is_near).ok_or(Stop::Skipped)?)?;
            }
            _ => enter(self, start, answer)?,
        }
        record.raise_bar(self.bar - SAME);

        // Least power starts from as little as the floors allow, and a climb from inside the caps.
        let (search, is_least) = (&mut self.search, goal.is_convex() && goal.has_cost());
        match method {
            Method::Iterate => {
                if is_least && start == Start::Fair {
                    search.scale(points::spare(search, goal.floors));
                }
                fixed_point::iterate(search, record, matches!(start, Start::Given | Start::Best))?;
            }
            Method::Climb(gap) => {
                let share = points::spare(search, goal.floors).max(if is_least {
                    0.0
                } else {
                    1.0 - 0.5 * gap
                });
                search.scale(share / search.busiest.max(1.0));
                newton::climb(search, record, gap)?;
            }
            Method::Bisect => bisection::bisect(search, record)?,
        }
        ensure(answer.is_none() || self.replaces(record, height), Stop::NoBetter)
    }

    /// Whether a record is better than an answer of this merit: clearly so, unless that is below the bar.
    fn replaces(&self, record: &Record<'_>, height: f64) -> bool {
        record.merit() > height + if height < self.bar - SAME { 0.0 } else { record.tolerance }
    }

    /// The error for a record that has missed its tolerance. Its bounds are those of a `quantity`.
    pub(super) fn error(&self, record: &Record<'_>, stop: Stop, quantity: &'static str) -> Error {
        let (steps, tolerance, residual) = (self.search.steps, record.tolerance, record.residual);
        if crate::threads::is_cancelled() {
            return Error::Cancelled;
        } else if record.goal.is_convex() {
            return record.bounds().not_certified(
                SOLVER,
                quantity,
                tolerance,
                steps,
                stop.to_string(),
            );
        }
        let state = format!("the residual is {residual:e} after {steps} iterations");
        Error::solver(SOLVER, format_args!("{state}, for a tolerance of {tolerance:e}. {stop}"))
    }
}
