//! The max-min design that every other goal starts from. It also settles whether the floors can be met.

use super::plan::Plan;
use super::routes;
use crate::dual::goal::Goal;
use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::Stop;
use crate::dual::uplink::Point;
use crate::error::{Error, Result};
use crate::linalg::update_with;
use crate::maxmin::engine::TOLERANCE;

/// The gap of the max-min design if the answer is compared with it, and its gap if it is only a start.
pub(crate) const ROUGH: f64 = 1e-2;
const ROUGHER: f64 = 0.3;
/// The room that the methods need above the floors. Floors that leave less are lowered to leave this much.
const ROOM: f64 = 5e-12;
/// Floors are not lowered if the design is short of them by more than this. So an answer misses its floors by less than
/// 1e-11.
const SHORTFALL: f64 = 4e-12;
/// The least gap of max-min that rounding allows.
pub(crate) const FINEST: f64 = 4e-15;
/// The gap at which floors are refused, which is the accuracy of their factor.
const DECISIVE: f64 = 1e-10;

/// A max-min design that meets the floors.
pub(crate) struct Fair {
    pub(crate) point: Point,
    pub(crate) priorities: Vec<f64>,
    /// The factor by which the floors are lowered to leave some room, which is within 1e-11 of 1. Then the level that they
    /// need, and how far the design is above that, relatively.
    pub(crate) factor: f64,
    pub(crate) need: f64,
    pub(crate) room: f64,
    /// An estimate from above of the goal's merit at the exact max-min design.
    pub(crate) most_merit: f64,
}

impl Fair {
    pub(crate) fn find(plan: &mut Plan<'_>, goal: Goal<'_>) -> Result<Self> {
        let need =
            goal.floors.iter().zip(goal.priorities).map(|(floor, w)| floor / w).fold(0.0, f64::max);
        let enough = |record: &Record<'_>, distance| {
            clears(goal, need, record, distance) || record.bound < need
        };
        let mut record = Record::rough(Goal::max_min(goal.priorities), TOLERANCE, Some(&enough));
        let stop = plan.run(routes::MAX_MIN, &mut record).err().unwrap_or(Stop::Rounding);
        if record.value > need * (1.0 + TOLERANCE) {
            return Ok(Self::new(plan, goal, record, need));
        } else if !goal.has_floors {
            return Err(plan.error(&record, stop, "the max-min level, which is the start,"));
        }

        // That design does not meet the floors, so they become the priorities.
        match Self::for_floors(plan, goal, 1e-13) {
            Err(Error::Infeasible { .. }) if others_disturb(&plan.search, goal.floors) => {
                Self::for_floors(plan, goal, 1e-50)
            }
            found => found,
        }
    }

    /// Solves max-min with the floors as priorities. A user without a floor gets this `share` of its SINR under equal
    /// powers, or of 1 if that is less.
    fn for_floors(plan: &mut Plan<'_>, goal: Goal<'_>, share: f64) -> Result<Self> {
        let priorities = as_priorities(plan, goal.floors, share);
        let enough = |record: &Record<'_>, distance| {
            clears(goal, 1.0, record, distance)
                || (record.bound < 1.0 && record.error() <= DECISIVE)
        };
        let mut record = Record::rough(Goal::max_min(&priorities), 0.5 * SHORTFALL, Some(&enough));
        let stop = plan.run(routes::MAX_MIN, &mut record).err().unwrap_or(Stop::Rounding);
        if record.value < 1.0 + FINEST && record.bound >= 1.0 {
            // The last digits may still show a design that meets the floors exactly.
            record.enough = Some(&|record, _| record.value >= 1.0 + FINEST);
            record.tolerance = FINEST;
            let _ = plan.run(routes::POLISH, &mut record);
            record.tolerance = 0.5 * SHORTFALL;
        }
        if record.value >= 1.0 - SHORTFALL {
            Ok(Self::new(plan, goal, record, 1.0))
        } else if record.bound < 1.0 && record.error() <= TOLERANCE {
            Err(Error::Infeasible { factor: record.value })
        } else {
            Err(plan.error(&record, stop, "the share of the floors that can be met"))
        }
    }

    /// Makes the start from a record that has a design, where the floors need this max-min level.
    fn new(plan: &Plan<'_>, goal: Goal<'_>, fair: Record<'_>, need: f64) -> Self {
        let factor = (fair.value / need * (1.0 - ROOM)).min(1.0);
        // The barrier method leaves users that do not bind below their final SINRs, so those then predict nothing.
        let is_held_back = plan.search.fallback_steps > 0;
        Self {
            most_merit: if is_held_back { f64::INFINITY } else { most_merit(goal, &fair, ROUGH) },
            priorities: fair.goal.priorities.to_vec(),
            factor,
            need: need * factor,
            room: (fair.value / need - 1.0).max(ROOM),
            point: fair.best.unwrap_or_default(),
        }
    }
}

/// Whether a rough max-min design will do as a start for floors that need this level. It must be above them by a tenth of its
/// gap: the exact one then has at most about ten times its room.
fn clears(goal: Goal<'_>, level: f64, record: &Record<'_>, distance: f64) -> bool {
    let (rough, gap) =
        (if goal.is_convex() || goal.has_cost() { ROUGHER } else { ROUGH }, record.error());
    gap <= rough && distance <= 3.0 * rough && record.value > level * (1.0 + 0.1 * gap + ROOM)
}

/// An estimate of the most merit that a max-min design can end with, once its steps are down to this length.
pub(crate) fn most_merit(goal: Goal<'_>, fair: &Record<'_>, distance: f64) -> f64 {
    let mut sinr = fair.best_sinr.clone();
    update_with(&mut sinr, fair.goal.priorities, |sinr, w| sinr.max(w * fair.bound));
    // Users that do not bind may yet gain about that much, which the sum rate counts in full.
    goal.merit(goal.value(&sinr, 0.0)) + if goal.may_switch_off() { distance } else { 0.0 }
}

/// Whether the users without a floor cost the others more than rounding at the search's point. A very strong one does even at
/// a tiny SINR.
fn others_disturb(search: &Search<'_>, floors: &[f64]) -> bool {
    let others = (0..floors.len()).filter(|&k| floors[k] == 0.0);
    others.map(|k| search.marginal_value(k, 1.0)).sum::<f64>()
        > DECISIVE * search.total_marginal_value(1.0)
}

/// The floors, with a tiny one for each user that has none.
fn as_priorities(plan: &Plan<'_>, floors: &[f64], share: f64) -> Vec<f64> {
    let (mut priorities, search) = (floors.to_vec(), &plan.search);
    if floors.contains(&0.0) {
        let plain = search.subject.baseline().sinr(search.noise);
        update_with(&mut priorities, &plain, |floor, sinr| {
            if floor > 0.0 { floor } else { (share * sinr.min(1.0)).max(1e-200) }
        });
    }
    priorities
}
