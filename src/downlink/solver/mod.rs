//! The one solver, for every kind of beams and every objective.
//!
//! At every stationary point, the amplitudes are the best filters of the [dual uplink](super::dual_uplink), each
//! with a scale. So a point is that uplink's powers and prices, and each user's signal.
//!
//! | part | job |
//! | --- | --- |
//! | [`goal`] | an objective's value and slopes: the only part that names the objectives |
//! | [`subject`] | the beams or the channels that are solved |
//! | [`search`] | one point, and what follows from it |
//! | [`stop`] | the reasons for which a method may end without an answer |
//! | [`proof`] | what the points have shown: the best design, with its bound or its residual |
//! | [`methods`] | three ways from one point to a better one |
//! | [`starts`] | where the methods begin, and in which order they run |
//!
//! | word | meaning |
//! | --- | --- |
//! | demand | a user's dual power q over its dual SINR |
//! | stake | q times the user's interference and noise. At an optimum, it is the merit's slope in that user's ln SINR. |
//! | tariff | what a unit of an AP's power counts in the total, where the amplifiers differ |
//! | harm | a user's signal times its demand: what that signal costs the others and the APs. At an optimum, it equals the stake. |
//! | budget | Σ q / ρ_d, which Σ λ cap equals at an optimum where power has no cost |
//! | merit | a logarithm of the value, which every goal maximizes |

mod stop;
mod goal;
mod subject;
mod search;
mod proof;
mod methods;
mod starts;
#[cfg(test)]
mod tests;

use super::design::Measured;
use super::optimum::{Optimum, Warm};
use crate::error::{Error, Result};
use crate::linalg::dot;
use crate::objective::Checked;
use goal::Goal;
use proof::record::Record;
use proof::{rounding, verdict};
use search::Search;
use starts::choice::Starts;
use starts::floors::{self, Fair};
use starts::plan::{self, Plan};
pub(super) use starts::points::OFF;
use starts::{points, routes};
use stop::{Outcome, SOLVER, Stop, ensure};
pub(super) use subject::Precoded;
use subject::Subject;

/// The settings of one solve, checked.
pub(super) struct Settings<'a> {
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
    pub(super) non_negative: bool,
    pub(super) start: Option<&'a Warm>,
    /// A design without multipliers. A stationary answer starts there, and does not end below it if it meets the floors.
    pub(super) near: Option<&'a Measured>,
}

pub(super) fn solve(
    subject: &dyn Subject,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<Optimum> {
    solve_from(
        if settings.near.is_some() { routes::NEAR } else { routes::STARTS },
        subject,
        aim,
        settings,
    )
}

/// With these starts, if the objective is not convex.
fn solve_from(
    order: &[routes::Start],
    subject: &dyn Subject,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<Optimum> {
    let given = Goal::new(aim, subject.priorities());
    // Equal powers are measured first, so that the search's filters can reuse their memory.
    let equal =
        settings.near.cloned().or_else(|| given.may_switch_off().then(|| subject.baseline()));
    let search = Search::new(subject, &aim.tariffs, settings.non_negative, settings.max_steps);
    let plan = &mut Plan::new(search);

    // 1. From the caller's start, and max-min from a guess.
    let mut record = Record::new(given, settings.tolerance);
    let earlier = &mut |plan: &mut Plan<'_>, _, _: Option<&Record<'_>>| {
        points::earlier(&mut plan.search, given, settings.start.ok_or(Stop::Skipped)?)
    };
    let mut outcome = match settings.start.is_some_and(|start| start.is_firm) {
        true => plan.try_starts(&[routes::Start::Given], &mut record, earlier),
        false => plan.run_with(routes::WARM, &mut record, earlier),
    };
    if outcome.is_ok() || (given.has_level() && !given.has_floors) {
        outcome = outcome.or_else(|_| plan.run(routes::MAX_MIN, &mut record));
        return finish(plan, outcome, record.value, &record);
    }

    // 2. Every other goal, from a max-min design that meets its floors.
    let fair = Fair::find(plan, given)?;
    let floors = Vec::from_iter(given.floors.iter().map(|floor| floor * fair.factor));
    let mut record = Record::new(Goal { floors: &floors, ..given }, settings.tolerance);
    record.room = fair.room;
    let mut starts = Starts { goal: record.goal, fair: &fair, equal, simple: None };
    let enter = &mut |plan: &mut Plan<'_>, start, answer: Option<&Record<'_>>| {
        starts.enter(plan, start, answer)
    };
    outcome = match given.is_convex() {
        true => plan.run_with(routes::CONVEX, &mut record, enter),
        false => plan.try_starts(order, &mut record, enter),
    };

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

/// Where the floors were lowered by rounding, the record's design may miss the given ones, and then bounds nothing. This
/// returns a value that is reached within them: that of the fair design if it meets them to rounding, and else the worst
/// possible. The fair design then becomes the answer, unless it is worse by more than 0.1%.
fn reach(search: &mut Search<'_>, record: &mut Record<'_>, given: Goal<'_>, fair: Fair) -> f64 {
    const MUCH: f64 = 1e-3;

    let (merit, lowered) = (record.merit(), record.best.replace(fair.point));
    let is_met = |(sinr, floor): (&f64, &f64)| *sinr >= floor * (1.0 - 3.0 * floors::FINEST);
    let is_exact = verdict::confirm(search, record, false).is_ok()
        && record.best_sinr.iter().zip(given.floors).all(is_met);
    if !is_exact || record.merit() < merit - MUCH {
        record.best = lowered;
    }
    let most_power = dot(search.caps, search.tariffs);
    if is_exact { record.value } else { given.value(given.floors, most_power) }
}

fn finish(plan: &mut Plan<'_>, end: Outcome, reached: f64, record: &Record<'_>) -> Result<Optimum> {
    let (goal, bounds) = (record.goal, record.goal.bounds(reached, record.bound));
    crate::threads::checkpoint()?;
    let end = end.and(ensure(record.merit().is_finite(), Stop::Rounding));
    end.map_err(|stop| plan.error(record, stop, goal.quantity()))?;
    if goal.is_convex() && bounds.gap().min(record.error()) < -rounding::may_cross(record.room) {
        let reason = format!("its bounds on {} cross: {bounds}", goal.quantity());
        return Err(Error::solver(SOLVER, reason));
    }
    verdict::optimum(&mut plan.search, record, bounds)
}
