//! The loops that run the [`routes`](super::routes).

use super::points;
use super::routes::{METHODS, Method, Route, Start};
use crate::dual::methods::{bisection, fixed_point, greatest, newton};
use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::error::{Error, Progress};

/// Merits this close count as the same.
pub(crate) const SAME: f64 = 1e-9;
/// Below this gap, a convex goal's best design is a better start than a guess.
const NEAR: f64 = 1.0;

/// A solve in progress.
pub(crate) struct Plan<'a> {
    pub(crate) search: Search<'a>,
    /// The merit of the best simple design so far, which the answer must reach.
    pub(crate) bar: f64,
}

/// The best answer of the routes so far, and the most informative reason for which one of them stopped.
struct SoFar<'r> {
    answer: Option<Record<'r>>,
    stop: Stop,
}

impl<'r> SoFar<'r> {
    fn end(self, record: &mut Record<'r>) -> Outcome {
        self.answer.map(|answer| *record = answer).ok_or(self.stop)
    }
}

/// Takes the search to any start but `Guess` and `Best`, or skips one that cannot improve on the answer so far.
pub(crate) type Enter<'e> = &'e mut dyn FnMut(&mut Plan<'_>, Start, Option<&Record<'_>>) -> Outcome;

impl<'a> Plan<'a> {
    pub(crate) fn new(search: Search<'a>) -> Self {
        Self { search, bar: f64::NEG_INFINITY }
    }

    /// [`run_with`](Self::run_with) for routes that need no other start.
    pub(crate) fn run(&mut self, routes: &[Route], record: &mut Record<'_>) -> Outcome {
        self.run_with(routes, record, &mut |_, _, _| Err(Stop::Skipped))
    }

    /// Runs the routes that apply, in order, and leaves the best answer in the record. Without one, it leaves
    /// the best point, and returns the most telling stop.
    pub(crate) fn run_with(
        &mut self,
        routes: &[Route],
        record: &mut Record<'_>,
        enter: Enter<'_>,
    ) -> Outcome {
        let (mut so_far, is_convex) =
            (SoFar { answer: None, stop: Stop::Skipped }, record.goal.is_convex());
        for &route in routes {
            match self.attempt(route, record, &mut so_far, enter) {
                Ok(()) if is_convex => break,
                Err(Stop::Rounding) if record.is_as_narrow_as_due() => {
                    return Err(Stop::Rounding);
                }
                _ if so_far.stop.is_final() => break,
                _ => {}
            }
        }
        so_far.end(record)
    }

    /// Solves a goal that is not convex. Each start is given to the methods in turn, from the cheapest on, until one
    /// succeeds.
    pub(crate) fn try_starts(
        &mut self,
        starts: &[Start],
        record: &mut Record<'_>,
        enter: Enter<'_>,
    ) -> Outcome {
        let mut so_far = SoFar { answer: None, stop: Stop::Skipped };
        for &start in starts {
            for _ in 0..start.tries() {
                if so_far.stop.is_final() || !self.finish(start, record, &mut so_far, enter) {
                    break;
                }
            }
        }
        so_far.end(record)
    }

    /// Runs the methods in turn on one start, and returns whether that has given a better answer.
    fn finish<'r>(
        &mut self,
        start: Start,
        record: &mut Record<'r>,
        so_far: &mut SoFar<'r>,
        enter: Enter<'_>,
    ) -> bool {
        let mut has_won = false;
        for &entry in METHODS {
            let is_needed =
                so_far.answer.as_ref().is_none_or(|answer| answer.merit() < self.bar - SAME);
            let Some(route) = start.route(entry, is_needed) else { continue };
            let outcome = self.attempt(route, record, so_far, enter);
            has_won |= outcome.is_ok();
            if so_far.stop.is_final() || (route.0 == start && outcome == Err(Stop::Skipped)) {
                break;
            }
        }
        has_won
    }

    /// Runs one route, and keeps its answer or its stop.
    fn attempt<'r>(
        &mut self,
        route: Route,
        record: &mut Record<'r>,
        so_far: &mut SoFar<'r>,
        enter: Enter<'_>,
    ) -> Outcome {
        let outcome = self.follow(route, record, so_far.answer.as_ref(), enter);
        match outcome {
            Ok(()) => so_far.answer = Some(std::mem::replace(record, record.blank())),
            Err(Stop::NoBetter) => *record = record.blank(),
            Err(stop) => so_far.stop = so_far.stop.max(stop),
        }
        if outcome == Err(Stop::OutOfRange) {
            self.search.forget();
        }
        outcome
    }

    fn follow(
        &mut self,
        (start, method): Route,
        record: &mut Record<'_>,
        answer: Option<&Record<'_>>,
        enter: Enter<'_>,
    ) -> Outcome {
        let (goal, height) = (record.goal, answer.map_or(f64::NEG_INFINITY, Record::merit));
        ensure(method != Method::Prove || greatest::applies(record), Stop::Skipped)?;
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

        // Least power scales its start down towards the floors. A climb must start strictly inside the caps.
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
            Method::Prove => greatest::prove(search, record)?,
            Method::Bisect => bisection::bisect(search, record)?,
        }
        ensure(answer.is_none() || self.replaces(record, height), Stop::NoBetter)
    }

    /// Whether a record is better than an answer of this merit by the tolerance, or by any amount if that is below the bar.
    fn replaces(&self, record: &Record<'_>, height: f64) -> bool {
        record.merit() > height + if height < self.bar - SAME { 0.0 } else { record.tolerance }
    }

    /// The error for a record that has missed its tolerance. Its bounds are those of a `quantity`.
    pub(crate) fn error(&self, record: &Record<'_>, stop: Stop, quantity: &'static str) -> Error {
        if crate::threads::is_cancelled() {
            return Error::Cancelled;
        }
        let progress = if record.goal.is_convex() {
            record.bounds().on(quantity)
        } else {
            Progress::Residual(record.residual)
        };
        progress.short_of(record.tolerance, self.search.steps, stop)
    }
}
