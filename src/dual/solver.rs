//! The order of one solve: its starts, its methods, and its result.

use super::goal::Goal;
use super::proof::record::Record;
use super::proof::{rounding, verdict};
use super::search::Search;
use super::solution::{Solution, Warm};
use super::starts::choice::Starts;
use super::starts::floors::{self, Fair};
use super::starts::plan::{self, Plan};
use super::starts::{points, routes};
use super::stop::{Outcome, SOLVER, Stop, ensure};
use super::subject::Subject;
use crate::downlink::Measured;
use crate::error::{Error, Result};
use crate::linalg::dot;
use crate::maxmin::engine::StopRule;
use crate::objective::Checked;

/// The settings of one solve, checked.
#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    pub(crate) rule: StopRule,
    pub(crate) non_negative: bool,
    pub(crate) start: Option<&'a Warm>,
    /// A design without multipliers. A stationary answer starts there, and does not end below it if it meets the floors.
    pub(crate) near: Option<&'a Measured>,
}

impl Settings<'_> {
    /// The settings for signed amplitudes and the solver's own starts.
    pub(crate) fn new(rule: StopRule) -> Self {
        Self { rule, non_negative: false, start: None, near: None }
    }
}

/// Solves beams or channels for an objective.
pub(super) fn solve(
    subject: &dyn Subject,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<Solution> {
    solve_from(
        if settings.near.is_some() { routes::NEAR } else { routes::STARTS },
        subject,
        aim,
        settings,
    )
}

/// Solves with these starts, which are used if the objective is not convex.
pub(super) fn solve_from(
    order: &[routes::Start],
    subject: &dyn Subject,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<Solution> {
    let given = Goal::new(aim, subject.priorities());
    // Equal powers are measured first, so that the search's filters can reuse their memory.
    let equal =
        settings.near.cloned().or_else(|| given.may_switch_off().then(|| subject.baseline()));
    let search =
        Search::new(subject, &aim.tariffs, settings.non_negative, settings.rule.max_iterations);
    let plan = &mut Plan::new(search);

    // 1. Try the caller's start. Plain max-min also ends here, from a guess if need be.
    let mut record = Record::new(given, settings.rule.tolerance);
    let earlier = &mut |plan: &mut Plan<'_>, _, _: Option<&Record<'_>>| {
        points::earlier(&mut plan.search, given, settings.start.ok_or(Stop::Skipped)?)
    };
    let mut outcome = match settings.start.is_some_and(|start| start.is_firm) {
        true => plan.try_starts(&[routes::Start::Given], &mut record, earlier),
        false => plan.run_with(routes::WARM, &mut record, earlier),
    };
    if outcome.is_ok() || (given.has_level() && !given.has_floors) {
        outcome = outcome.or_else(|_| plan.run(routes::MAX_MIN, &mut record));
        return finish(plan, outcome, record.value, &mut record, settings.rule);
    }

    // 2. Solve every other goal from a max-min design that meets its floors.
    let fair = Fair::find(plan, given)?;
    let floors = Vec::from_iter(given.floors.iter().map(|floor| floor * fair.factor));
    let mut record = Record::new(Goal { floors: &floors, ..given }, settings.rule.tolerance);
    record.room = fair.room;
    let mut starts = Starts { goal: record.goal, fair: &fair, equal, simple: None };
    let enter = &mut |plan: &mut Plan<'_>, start, answer: Option<&Record<'_>>| {
        starts.enter(plan, start, answer)
    };
    outcome = match given.is_convex() {
        true => plan.run_with(routes::CONVEX, &mut record, enter),
        false => plan.try_starts(order, &mut record, enter),
    };

    // 3. Confirm the answer for the floors as given. Running out of steps only cuts the further tries short.
    outcome = outcome.or_else(|stop| ensure(record.is_excused(), stop));
    outcome = outcome.and_then(|()| verdict::confirm(&mut plan.search, &mut record, false));
    let is_high = record.merit() >= plan.bar - record.tolerance.max(plan::SAME);
    outcome = outcome.and(ensure(is_high || plan.search.take_step().is_err(), Stop::NoBetter));
    let mut reached = record.value;
    if outcome.is_ok() && given.is_convex() && !given.meets_floors(&record.best_sinr) {
        reached = reach(&mut plan.search, &mut record, given, fair);
        outcome = verdict::confirm(&mut plan.search, &mut record, false);
    }
    finish(plan, outcome, reached, &mut record, settings.rule)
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

/// The result of a solve that ended in this way, and whose design has `reached` this value within the floors.
pub(super) fn finish(
    plan: &mut Plan<'_>,
    end: Outcome,
    mut reached: f64,
    record: &mut Record<'_>,
    rule: StopRule,
) -> Result<Solution> {
    crate::threads::checkpoint()?;
    let goal = record.goal;
    if let Err(stop) = end.and(ensure(record.merit().is_finite(), Stop::Rounding)) {
        let has_design = rule.best_effort
            && verdict::confirm(&mut plan.search, record, false).is_ok()
            && record.merit().is_finite()
            && record.error().is_finite()
            && goal.meets_floors(&record.best_sinr);
        if !has_design {
            return Err(plan.error(record, stop, goal.quantity()));
        }
        reached = record.value;
    }
    let bounds = goal.bounds(reached, record.bound);
    if goal.is_convex() && bounds.gap().min(record.error()) < -rounding::may_cross(record.room) {
        let reason = format!("its bounds on {} cross: {bounds}", goal.quantity());
        return Err(Error::solver(SOLVER, reason));
    }
    verdict::solution(&mut plan.search, record, bounds)
}
