//! The one solver, for every kind of beams and every objective.
//!
//! At every stationary point, the amplitudes are the best filters of a *dual uplink*, each with a
//! scale. So a point is that uplink's powers and prices, and each user's signal.
//!
//! | part | job |
//! | --- | --- |
//! | [`kind`], [`conjugate`], [`given`] | the filters and the sums of a kind of beams |
//! | [`goal`] | an objective's value and slopes |
//! | [`search`], [`referee`] | one point, and what it proves |
//! | [`fixed_point`], on [`step`] and [`saturation`] | the fast method |
//! | [`newton`], on [`slacks`], [`system`], [`curvature`] and [`proof`] | the fallback |
//! | [`bisection`] | the last resort of max-min |
//! | [`plan`] | which runs when |

mod kind;
mod conjugate;
mod given;
mod goal;
mod search;
mod referee;
mod fixed_point;
mod saturation;
mod step;
mod curvature;
mod slacks;
mod system;
mod proof;
mod newton;
mod bisection;
mod plan;

use std::sync::Arc;

use super::beams::Beams;
use super::objective::{Aim, Checked};
use super::optimum::Optimum;
use super::{Amplitudes, Design};
use crate::engine::TOLERANCE;
use crate::error::Result;
use crate::linalg::{dot, extent, update, update_with};
use goal::Goal;
use plan::{DECISIVE, Plan};
use referee::{Referee, Verdict};
use search::{Point, Search};

/// The settings of one solve, checked.
pub(super) struct Settings<'a> {
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
    pub(super) non_negative: bool,
    pub(super) start: Option<&'a Optimum>,
}

pub(super) fn solve(
    beams: &Beams,
    objective: &Checked,
    settings: &Settings<'_>,
) -> Result<Optimum> {
    let (priorities, floors, none) =
        (&beams.priorities[..], &objective.floors[..], vec![0.0; beams.users()]);
    let has_floors = extent(floors).max > 0.0;
    let goal = Goal { aim: objective.aim, priorities, floors, has_floors };
    let search = Search::new(beams, &objective.weights, settings.non_negative, settings.max_steps);
    let mut plan = Plan { search, gains: beams.gains() };

    let mut referee = Referee::new(goal, settings.tolerance);
    if let Some(start) = settings.start.and_then(|start| point_of(start, beams, goal))
        && let Some(found) = plan.resume(&start, &mut referee)
    {
        return finish(beams, &plan, &referee, found);
    }

    let plain = Goal { aim: Aim::MaxMin, priorities, floors: &none, has_floors: false };
    if goal.aim == Aim::MaxMin && !has_floors {
        let mut fair = plan.fair(plain, settings.tolerance);
        let found = plan.solve_fair(&mut fair).ok_or_else(|| plan.not_certified(&fair.referee))?;
        return finish(beams, &plan, &fair.referee, found);
    }

    // Every other goal starts from max-min. If that does not meet the floors, they become its priorities.
    let need = floors.iter().zip(priorities).map(|(floor, w)| floor / w).fold(0.0, f64::max);
    let levels;
    let (mut factor, mut fair) = (1.0, plan.fair(plain, TOLERANCE));
    if !plan.reaches(&mut fair, need) {
        levels = floors_as_priorities(beams, floors)?;
        fair = plan.fair(Goal { priorities: &levels, ..plain }, DECISIVE);
        factor = plan.settle_floors(&mut fair)?;
    }
    let floors = Vec::from_iter(floors.iter().map(|floor| floor * factor));
    let mut referee = Referee::new(Goal { floors: &floors, ..goal }, settings.tolerance);
    let found = plan.solve(&mut fair, &mut referee).ok_or_else(|| plan.not_certified(&referee))?;
    finish(beams, &plan, &referee, found)
}

/// A user without a floor gets one too small to take anything from the others.
fn floors_as_priorities(beams: &Beams, floors: &[f64]) -> Result<Vec<f64>> {
    if !floors.contains(&0.0) {
        return Ok(floors.to_vec());
    }
    let plain = beams.evaluate(&beams.equal_powers())?;
    let priority = |(&floor, sinr): (&f64, &f64)| {
        if floor > 0.0 { floor } else { (1e-13 * sinr.min(1.0)).max(1e-200) }
    };
    Ok(floors.iter().zip(plain.sinr()).map(priority).collect())
}

/// The dual uplink of an earlier optimum, and the signals that its amplitudes give here.
fn point_of(start: &Optimum, beams: &Beams, goal: Goal<'_>) -> Option<Point> {
    let unit = if goal.is_convex() { 1.0 } else { goal.unit(start.value).abs() };
    let cost = match goal.aim {
        Aim::LeastPower => 1.0,
        Aim::Efficiency { fixed_power } => (fixed_power + start.design.ap_powers().sum()).recip(),
        _ => 0.0,
    };
    Some(Point {
        powers: start.dual_powers.iter().map(|q| q / unit).collect(),
        prices: start.prices.iter().map(|price| price / unit).collect(),
        cost,
        signals: beams.measure(&start.design.amplitudes().0).signals,
    })
}

/// The result, with the multipliers in the units of its value.
fn finish(
    beams: &Beams,
    plan: &Plan<'_>,
    referee: &Referee<'_>,
    found: Verdict,
) -> Result<Optimum> {
    let (search, goal) = (&plan.search, referee.goal);
    let proof = if goal.is_convex() { &referee.witness } else { &referee.champion };
    let Point { powers, mut prices, cost, .. } =
        proof.clone().ok_or_else(|| plan.not_certified(referee))?;
    let unit = match goal.aim {
        Aim::MaxMin => (extent(&powers).sum * search.noise).recip(),
        Aim::LeastPower => cost.recip(),
        Aim::Efficiency { fixed_power } => {
            found.value / (fixed_power + dot(&found.ap_powers, search.weights)) / cost
        }
        _ => goal.unit(found.value),
    };
    update(&mut prices, |price| price * unit);
    if goal.aim == Aim::MaxMin {
        if dot(&prices, search.caps) < 1e-200 {
            // Noise is negligible, and any prices only lower the levels.
            update_with(&mut prices, &search.live, |_, live| f64::from(live));
            update_with(&mut prices, search.caps, |price, cap| price / cap);
        }
        let spent = dot(&prices, search.caps);
        update(&mut prices, |price| price / spent);
    }
    let amplitudes = Amplitudes(Arc::new(found.amplitudes));
    let errors = beams.rate_errors(&amplitudes.0, &found.sinr)?;
    let mut bounds = referee.bounds;
    // Rounding must not put the proved end beyond the one that is reached.
    (bounds.lower, bounds.upper) = (bounds.lower.min(found.value), bounds.upper.max(found.value));
    Ok(Optimum {
        design: Design::new(amplitudes, found.ap_powers, found.sinr, true, errors),
        value: found.value,
        bounds: goal.is_convex().then_some(bounds),
        residual: (!goal.is_convex()).then_some(referee.residual),
        prices: prices.into(),
        dual_powers: powers.iter().map(|q| q * unit).collect(),
        iterations: search.steps,
        fallback_iterations: search.fallback_steps,
    })
}
