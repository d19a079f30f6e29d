//! The uplink's objectives that have bounds. Both are made of max-min solves under other priorities.
//!
//! `docs/accuracy.md` has the proofs.

use super::Optimum;
use super::uplink::UplinkModel;
use crate::error::{Error, Result};
use crate::linalg::extent;
use crate::maxmin::engine::{Bounds, StopRule, TOLERANCE};
use crate::objective::{Aim, meets, priorities_for};
use crate::power::BOUNDARY;
use crate::uplink::Powers;

/// The least gap that a max-min solve is sure to reach.
const FINEST: f64 = 1e-12;
/// A user with this share of its SINR at full power is as good as off.
const SILENT: f64 = 1e-50;

/// A max-min design with the floors as priorities, so that its value is the share of them that it meets. That is at least
/// 1 − 1e-11, and is only as exact as it must be to show that.
pub(super) fn with_room<M: UplinkModel>(
    model: &M,
    floors: &[f64],
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<Optimum<M::Design>> {
    let mut priorities = priorities_for(floors).unwrap_or_else(|| model.priorities().to_vec());
    if floors.contains(&0.0) {
        // A user without a floor must not bind, however weak it is, nor disturb the others, however strong it is.
        let at_full_power = model.score(Powers(model.caps().to_vec()))?.sinr;
        for k in (0..floors.len()).filter(|&k| floors[k] == 0.0) {
            priorities[k] = priorities[k].min(SILENT * at_full_power[k]).max(1e-200);
        }
    }
    // An unfinished solve cannot say whether the floors can be met, so a best effort is no answer here.
    let solve = |start: Option<&Powers>, tolerance: f64| {
        model
            .max_min(&priorities, start, StopRule { tolerance, best_effort: false, ..rule })
            .map_err(|error| error.with_bounds_on("the share of the floors that can be met"))
    };
    let mut found = solve(start, 1e-2)?;
    for tolerance in [1e-10, FINEST] {
        let bounds = found.bounds.unwrap_or(Bounds::NONE);
        if bounds.lower > 1.0 + bounds.gap()
            || (bounds.upper < 1.0 - BOUNDARY && tolerance == FINEST)
        {
            break;
        }
        let finer = solve(Some(&found.powers), tolerance)?;
        found = Optimum { iterations: found.iterations + finer.iterations, ..finer };
    }
    if found.value < 1.0 - 0.8 * BOUNDARY {
        Err(Error::Infeasible { factor: found.value })
    } else {
        Ok(found)
    }
}

/// The least powers for these targets. Slightly lower powers, at which no SINR is above its target, prove the lower bound.
pub(super) fn least_power<M: UplinkModel>(
    model: &M,
    targets: &[f64],
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<Optimum<M::Design>> {
    let room = with_room(model, targets, start, rule)?;
    let least_for = |share: f64| {
        model.lower(targets, share, room.powers.clone(), (0.02 * rule.tolerance).min(2e-12))
    };
    let least = least_for(room.value.min(1.0))?;
    let scaled = |factor: f64| {
        model.score(Powers(
            least.0.iter().zip(model.caps()).map(|(q, cap)| (q * factor).min(*cap)).collect(),
        ))
    };
    // Where noise is negligible, the SINRs hardly follow a common factor, and rounding asks for a larger one.
    let shares = || {
        std::iter::successors(Some(0.3 * rule.tolerance.min(1e-3)), |x| Some(x * 8.0))
            .take_while(|&x| x < 1.0)
    };
    let (mut lower, mut above) = (0.0, None);
    for share in shares() {
        let below = scaled(1.0 - share)?;
        if below.sinr.iter().zip(targets).all(|(sinr, target)| sinr <= target) {
            lower = extent(&below.powers.0).sum;
            break;
        }
    }
    for share in shares().take_while(|&share| share < 1e-3) {
        above = Some(scaled(1.0 + share)?).filter(|found| meets(&found.sinr, targets));
        if above.is_some() {
            break;
        }
    }
    // The factor that lifts a user of negligible noise over rounding may lift the others far above their targets. The least powers for
    // targets that are raised by rounding then take its place.
    let most = 1.0 + rule.tolerance.max(TOLERANCE);
    let is_close = |found: &Optimum<M::Design>| {
        found.sinr.iter().zip(targets).all(|(sinr, target)| *sinr <= target * most)
    };
    let found = match above.filter(is_close) {
        Some(found) => found,
        None => model.score(least_for(room.value.min(1.0 + BOUNDARY))?)?,
    };
    let reached = [&found, &room].into_iter().find(|design| meets(&design.sinr, targets));
    let upper = extent(reached.map_or(model.caps(), |design| &design.powers.0)).sum;
    bounded(extent(&found.powers.0).sum, found, Bounds { lower, upper }, room.iterations + 1, rule)
}

/// Max-min with floors. For a level t, give each user the greater of t w_k and its floor as its priority. The optimal level
/// is the t at which max-min then just reaches 1. Minus the logarithm of what it reaches is convex in ln t, with a slope of
/// at most 1, so the secant method finds that t from above.
pub(super) fn max_min<M: UplinkModel>(
    model: &M,
    floors: &[f64],
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<Optimum<M::Design>> {
    const MAX_SOLVES: usize = 100;

    let w = model.priorities();
    let has_floors = floors.iter().any(|&floor| floor > 0.0);
    let free = model.max_min(w, start, rule).map_err(|error| {
        if has_floors {
            error.with_bounds_on("the optimal level without the floors")
        } else {
            error
        }
    })?;
    if meets(&free.sinr, floors) {
        return Ok(free);
    }
    let mut best = with_room(model, floors, Some(&free.powers), rule)?;
    // Floors that leave no room are lowered by rounding.
    let share = (best.value * (1.0 - 2.0 * FINEST)).min(1.0);
    let level = |found: &Optimum<M::Design>| {
        Aim::MaxMin.value(found.sinr.as_slice().unwrap_or_default(), w, 0.0)
    };
    let (mut lower, mut upper) =
        (level(&best), free.bounds.map_or(f64::INFINITY, |bounds| bounds.upper));
    let (mut iterations, mut start, mut last) =
        (free.iterations + best.iterations, free.powers, None);
    // These are the gap of each solve, and how far from the optimal ln t a solve must be to show on which side of it it
    // is.
    let (mut tolerance, mut offset) =
        ((0.02 * rule.tolerance).clamp(FINEST, 1e-6), 0.3 * rule.tolerance);
    // A design that misses the floors by rounding proves only the level that the floors themselves give.
    let bounds = |best: &Optimum<M::Design>, lower: f64, upper: f64| Bounds {
        lower: if meets(&best.sinr, floors) { lower } else { Aim::MaxMin.value(floors, w, 0.0) },
        upper,
    };
    let mut t = upper;
    for _ in 0..MAX_SOLVES {
        let targets =
            Vec::from_iter(w.iter().zip(floors).map(|(w, floor)| (t * w).max(share * floor)));
        let found = match model.max_min(
            &targets,
            Some(&start),
            StopRule { tolerance, best_effort: false, ..rule },
        ) {
            Err(Error::NotConverged { iterations: steps, .. }) => {
                iterations += steps;
                rule.missed(iterations, bounds(&best, lower, upper).on("the optimal level"))?;
                break;
            }
            found => found?,
        };
        let (reached, here) = (found.bounds.unwrap_or(Bounds::NONE), (t.ln(), -found.value.ln()));
        (iterations, start) = (iterations + found.iterations, found.powers.clone());
        if reached.upper < 1.0 {
            // The users at their floors are below them, and drop out of the bound.
            upper = upper.min(t * reached.upper);
        } else if reached.lower < 1.0 {
            (tolerance, offset) = (
                (0.01 * tolerance).max(FINEST),
                if tolerance > FINEST { offset } else { 4.0 * offset },
            );
        } else if level(&found) > lower {
            (lower, best) = (level(&found), found);
        }
        if (upper / lower).ln() <= 3.0 * offset {
            break;
        }
        let slope = last
            .replace(here)
            .map_or(1.0, |(x, y): (f64, f64)| ((here.1 - y) / (here.0 - x)).min(1.0));
        let (root, middle) = (here.0 - here.1 / slope, (lower * upper).sqrt().ln());
        let next = if root > middle { root - offset } else { root + offset };
        t = if slope > 0.0 && lower.ln() < next && next < upper.ln() {
            next.exp()
        } else {
            middle.exp()
        };
    }
    let bounds = bounds(&best, lower, upper);
    bounded(lower, best, bounds, iterations, rule)
}

/// A design with its value and its bounds. It is an error if that value shows one of the bounds to be false.
fn bounded<D>(
    value: f64,
    found: Optimum<D>,
    bounds: Bounds,
    iterations: usize,
    rule: StopRule,
) -> Result<Optimum<D>> {
    let bounds = bounds.around(value)?;
    let found = found.certified(bounds, rule.tolerance, iterations);
    Ok(Optimum { value, history: Vec::new(), standard_error: 0.0, ..found })
}
