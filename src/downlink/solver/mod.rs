//! The one solver, for every kind of beams and every objective.
//!
//! At every stationary point, the amplitudes are the best filters of the [dual uplink](super::dual_uplink), each
//! with a scale. So a point is that uplink's powers and prices, and each user's signal.
//!
//! | part | job |
//! | --- | --- |
//! | [`goal`] | an objective's value and slopes: the only part that names the objectives |
//! | [`search`] | one point, and what follows from it |
//! | [`record`], on [`certificate`] and [`stationarity`] | the best that the points have shown |
//! | [`verdict`], [`stop`] | how a method ends: with a result, or for a named reason |
//! | [`fixed_point`], on [`variables`], [`step`] and [`saturation`] | the fast method |
//! | [`newton`], on [`slacks`], [`system`] and [`proof`] | the fallback |
//! | [`bisection`] | the last resort of max-min |
//! | [`routes`], [`plan`] | the tables of starts and methods, and the loop that runs them |
//! | [`starts`], on [`points`], [`floors`] and [`simple`] | where each route begins |
//!
//! | word | meaning |
//! | --- | --- |
//! | demand | a user's dual power q over its dual SINR |
//! | weight | q times the user's interference and noise: what its ln SINR is worth |
//! | harm | its signal times its demand: what that signal costs the others and the APs |
//! | budget | Σ q / ρ_d, which Σ λ cap equals at an optimum where power has no cost |
//! | merit | a logarithm of the value, which every goal maximizes |

mod stop;
mod goal;
mod search;
mod certificate;
mod stationarity;
mod record;
mod verdict;
mod saturation;
mod variables;
mod step;
mod fixed_point;
mod slacks;
mod system;
mod proof;
mod newton;
mod bisection;
mod points;
mod routes;
mod plan;
mod floors;
mod simple;
mod starts;
#[cfg(test)]
mod tests;

use super::beams::Beams;
use super::objective::Checked;
use super::optimum::{Optimum, Warm};
use crate::error::{Error, Result};
use crate::linalg::dot;
use floors::Fair;
use goal::Goal;
use plan::Plan;
use record::Record;
use search::Search;
use starts::Starts;
use stop::{Outcome, SOLVER, Stop, ensure};

/// Where the floors leave a relative room r, rounding explains an error of this over r. Below the second, it
/// explains any.
const FLOOR_ROUNDING: f64 = 1e-11;
const NO_ROOM: f64 = 1e-9;
/// Bounds may cross by that error, up to this.
const MOST_CROSSING: f64 = 1e-6;

/// The settings of one solve, checked.
pub(super) struct Settings<'a> {
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
    pub(super) non_negative: bool,
    pub(super) start: Option<&'a Warm>,
}

pub(super) fn solve(beams: &Beams, aim: &Checked, settings: &Settings<'_>) -> Result<Optimum> {
    let given = Goal::new(aim, &beams.priorities);
    // This comes first, as the search's filters then take its memory.
    let equal = given.may_switch_off().then(|| beams.measure_equal_powers());
    let search = Search::new(beams, &aim.weights, settings.non_negative, settings.max_steps);
    let plan = &mut Plan::new(search);

    // 1. From the caller's start, and max-min from a guess.
    let mut record = Record::new(given, settings.tolerance);
    let mut outcome = plan.run_with(routes::WARM, &mut record, &mut |plan, _, _| {
        points::earlier(&mut plan.search, given, settings.start.ok_or(Stop::Skipped)?)
    });
    if outcome.is_ok() || (given.has_level() && !given.has_floors) {
        outcome = outcome.or_else(|_| plan.run(routes::MAX_MIN, &mut record));
        return finish(plan, outcome, record.value, &record);
    }

    // 2. Every other goal, from a max-min design that meets its floors.
    let fair = Fair::find(plan, given)?;
    let floors = Vec::from_iter(given.floors.iter().map(|floor| floor * fair.factor));
    let mut record = Record::new(Goal { floors: &floors, ..given }, settings.tolerance);
    record.excused = if fair.room > NO_ROOM { FLOOR_ROUNDING / fair.room } else { f64::INFINITY };
    let mut starts = Starts { goal: record.goal, fair: &fair, equal, simple: None };
    let routes = if given.is_convex() { routes::CONVEX } else { routes::STATIONARY };
    outcome = plan.run_with(routes, &mut record, &mut |plan, start, answer| {
        starts.enter(plan, start, answer)
    });

    // 3. The answer for the floors as given. Running out of steps only cuts the further tries short.
    outcome = outcome.or_else(|stop| ensure(record.is_excused(), stop));
    outcome = outcome.and_then(|()| verdict::confirm(&mut plan.search, &mut record, false));
    let is_high = record.merit() >= plan.bar - record.tolerance.max(plan::SAME);
    outcome = outcome.and(ensure(is_high || plan.search.take_step().is_err(), Stop::NoBetter));
    let mut reached = record.value;
    if outcome.is_ok() && given.is_convex() && !given.meets_floors(&record.best_sinr) {
        reached = reach(&mut plan.search, &mut record, given, fair);
        outcome = verdict::confirm(&mut plan.search, &mut record, false);
    }
    finish(plan, outcome, reached, &record)
}

/// For a record whose design misses the given floors, and so bounds nothing: a value that is reached within
/// them. That is the fair design's, if it meets them to rounding. It becomes the answer, unless that costs much.
fn reach(search: &mut Search<'_>, record: &mut Record<'_>, given: Goal<'_>, fair: Fair) -> f64 {
    const MUCH: f64 = 1e-3;

    let (merit, lowered) = (record.merit(), record.best.replace(fair.point));
    let is_met = |(sinr, floor): (&f64, &f64)| *sinr >= floor * (1.0 - 3.0 * floors::FINEST);
    let is_exact = verdict::confirm(search, record, false).is_ok()
        && record.best_sinr.iter().zip(given.floors).all(is_met);
    if !is_exact || record.merit() < merit - MUCH {
        record.best = lowered;
    }
    let most_power = dot(search.caps, search.weights);
    if is_exact { record.value } else { given.value(given.floors, most_power) }
}

fn finish(plan: &mut Plan<'_>, end: Outcome, reached: f64, record: &Record<'_>) -> Result<Optimum> {
    let (goal, bounds) = (record.goal, record.goal.bounds(reached, record.bound));
    crate::threads::checkpoint()?;
    let end = end.and(ensure(record.merit().is_finite(), Stop::Rounding));
    end.map_err(|stop| plan.error(record, stop, goal.quantity()))?;
    if goal.is_convex() && bounds.gap() < -record.excused.clamp(FLOOR_ROUNDING, MOST_CROSSING) {
        let reason = format!("its bounds on {} cross: {bounds}", goal.quantity());
        return Err(Error::solver(SOLVER, reason));
    }
    verdict::optimum(&mut plan.search, record, bounds)
}
