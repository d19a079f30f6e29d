//! The simple designs that a stationary answer must not be below. Each call gives a point and a merit, or is
//! skipped if that cannot be above a `height`.

use super::floors::{Fair, most_merit};
use super::plan::{Plan, SAME};
use super::routes;
use crate::downlink::Measured;
use crate::dual::goal::Goal;
use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::dual::uplink::Point;
use crate::linalg::dot;
use crate::maxmin::engine::TOLERANCE;

pub(crate) type Simple = Outcome<(Point, f64)>;

/// Priorities that favour one user, and give each of the others a share of that user's.
pub(crate) fn favouring(user: usize, share: f64, priorities: &[f64]) -> Vec<f64> {
    (0..priorities.len()).map(|k| priorities[user] * if k == user { 1.0 } else { share }).collect()
}

/// The users that may reach more than a given merit when the others are off, each with the most that it may reach. The
/// most promising is last.
pub(crate) fn loners(search: &Search<'_>, goal: Goal<'_>, height: f64) -> Vec<(f64, usize)> {
    let floored = goal.floors.iter().filter(|&&floor| floor > 0.0).count();
    if !goal.may_switch_off() || floored > 1 {
        return Vec::new();
    }
    let reaches = search.subject.reaches(search.tariffs).into_iter().enumerate();
    let mut users =
        Vec::from_iter(reaches.map(|(k, reach)| (goal.most_alone(k, reach, height), k)));
    users.retain(|&(most, k)| most > height && (floored == 0 || goal.floors[k] > 0.0));
    users.sort_by(|a, b| a.0.total_cmp(&b.0));
    users
}

/// The best design for one user.
pub(crate) fn alone(plan: &mut Plan<'_>, goal: Goal<'_>, mut height: f64) -> Simple {
    const NOTHING: f64 = 1e-30;

    let (mut users, mut best) = (loners(&plan.search, goal, height), Err(Stop::Skipped));
    while let Some((_, user)) = users.pop().filter(|&(most, _)| most > height + SAME) {
        let priorities = favouring(user, NOTHING, goal.priorities);
        let mut alone = Record::rough(Goal { priorities: &priorities, ..goal }, SAME, None);
        if plan.run(routes::ONE_USER, &mut alone).is_err()
            && let Ok(other) = from_greatest_sinr(plan, alone.blank())
            && other.merit() > alone.merit()
        {
            alone = other;
        }
        if let Some(point) = alone.best.clone().filter(|_| alone.merit() > height) {
            (height, best) = (alone.merit(), Ok((point, alone.merit())));
        }
    }
    best
}

/// Goes on from the design with one user's greatest SINR. That is a max-min design, which the solver always finds.
fn from_greatest_sinr<'a>(plan: &mut Plan<'_>, mut alone: Record<'a>) -> Outcome<Record<'a>> {
    let mut greatest = Record::rough(Goal::max_min(alone.goal.priorities), SAME, None);
    let _ = plan.run(routes::MAX_MIN, &mut greatest);
    plan.search.visit(&greatest.best.ok_or(Stop::Stalled)?)?;
    alone.note(&plan.search);
    let _ = plan.run(&routes::ONE_USER[2..], &mut alone);
    Ok(alone)
}

/// The merit of any design, or none if it misses the floors.
pub(crate) fn merit(search: &Search<'_>, goal: Goal<'_>, design: &Measured) -> f64 {
    let (sinr, power) = (design.sinr(search.noise), dot(&design.powers, search.tariffs));
    if goal.meets_floors(&sinr) { goal.merit(goal.value(&sinr, power)) } else { f64::NEG_INFINITY }
}

/// A point that gives no user less than a design does: max-min, with its SINRs as priorities. The design itself has no dual
/// powers, and so cannot be a start.
pub(crate) fn above(plan: &mut Plan<'_>, goal: Goal<'_>, design: &Measured, height: f64) -> Simple {
    let (merit, sinr) = (merit(&plan.search, goal, design), design.sinr(plan.search.noise));
    ensure(merit > height, Stop::Skipped)?;
    let mut above = Record::rough(Goal::max_min(&sinr), 0.1 * SAME, None);
    let _ = plan.run(routes::MAX_MIN, &mut above);
    Ok((above.best.ok_or(Stop::Stalled)?, merit))
}

/// The exact max-min design. A rough one mostly shows that it is lower.
pub(crate) fn max_min(plan: &mut Plan<'_>, goal: Goal<'_>, fair: &Fair, height: f64) -> Simple {
    ensure(!goal.has_cost() && fair.most_merit > height, Stop::Skipped)?;
    let is_lower = |record: &Record<'_>, distance: f64| {
        fair.most_merit.is_finite()
            && most_merit(goal, record, distance.max(record.error())) < height
    };
    let mut exact = Record::rough(Goal::max_min(&fair.priorities), TOLERANCE, Some(&is_lower));
    if plan.run(&routes::MAX_MIN[..1], &mut exact).is_err() {
        exact = Record::rough(exact.goal, TOLERANCE, None);
        plan.run(routes::MAX_MIN, &mut exact)?;
    }
    ensure(exact.is_met() && goal.meets_floors(&exact.best_sinr), Stop::Skipped)?;
    Ok((exact.best.ok_or(Stop::Skipped)?, goal.merit(goal.value(&exact.best_sinr, 0.0))))
}
