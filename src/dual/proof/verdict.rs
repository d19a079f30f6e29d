//! When a method may end, and the result that it then gives.

use std::sync::Arc;

use super::record::Record;
use crate::downlink::{Amplitudes, Design};
use crate::dual::search::Search;
use crate::dual::solution::Solution;
use crate::dual::stop::{Outcome, SOLVER, Stop};
use crate::dual::uplink::Point;
use crate::error::{Error, Result};
use crate::linalg::{dot, update};
use crate::maxmin::engine::Bounds;
use crate::objective::scale_to_level;

/// Whether the record is good enough. Unless it is rough, the amplitudes of its best design must show that
/// too. Forming those moves the search, which may be `at_best` already.
pub(crate) fn is_settled(
    search: &mut Search<'_>,
    record: &mut Record<'_>,
    at_best: bool,
    distance: f64,
) -> bool {
    match record.enough {
        Some(enough) => record.is_met() || enough(record, distance),
        None => record.is_met() && confirm(search, record, at_best).is_ok() && record.is_met(),
    }
}

/// Forms the amplitudes of the best design, unless they are at hand, and corrects the record by them.
pub(crate) fn confirm(search: &mut Search<'_>, record: &mut Record<'_>, at_best: bool) -> Outcome {
    let best = record.best.clone().ok_or(Stop::Stalled)?;
    if search.formed.as_ref().is_some_and(|(point, _)| *point == best) {
        return Ok(());
    }
    // A stationary answer may have to be formed again after other starts. Starting from no filters makes both times agree.
    if !record.goal.is_convex() {
        search.forget();
    }
    if !(at_best && record.goal.is_convex()) {
        search.visit(&best)?;
    }
    search.scale(search.fit(record.goal.has_cost()));
    let measured = search.kind.measure(&search.at.signals);
    record.correct(search, &measured);
    search.formed = Some((best, measured));
    Ok(())
}

/// The confirmed design with the multipliers that go with it, in the units of its value.
pub(crate) fn solution(
    search: &mut Search<'_>,
    record: &Record<'_>,
    bounds: Bounds,
) -> Result<Solution> {
    let goal = record.goal;
    let (best, measured) =
        search.formed.take().ok_or_else(|| Error::solver(SOLVER, "it has no design"))?;
    let Point { mut powers, mut prices, cost, .. } = record.proof.clone().unwrap_or(best);
    let unit = if goal.has_level() {
        (powers.iter().sum::<f64>() * search.noise).recip()
    } else if goal.has_cost() {
        goal.cost(dot(&measured.powers, search.tariffs)) * record.value / cost
    } else {
        goal.unit(record.value)
    };
    update(&mut powers, |q| q * unit);
    update(&mut prices, |price| price * unit);
    if goal.has_level() {
        if dot(&prices, search.caps) < 1e-200 {
            // Noise is negligible, and any prices only lower the levels.
            search.live.iter().for_each(|&m| prices[m] = search.caps[m].recip());
        }
        let spent = dot(&prices, search.caps);
        update(&mut prices, |price| price / spent);
    }
    let (amplitudes, sinr) =
        (Amplitudes(Arc::new(search.kind.take_amplitudes())), measured.sinr(search.noise));
    let errors = vec![0.0; sinr.len()];
    let disturbances = measured.interference.iter().map(|rest| rest + search.noise);
    let mut slopes = Vec::from_iter(disturbances.zip(&powers).map(|(rest, q)| q * rest));
    let mut ap_costs = Vec::from_iter(
        prices.iter().zip(search.tariffs).map(|(price, tariff)| price + tariff * cost * unit),
    );
    if goal.has_level() {
        let factor = scale_to_level(&mut slopes, record.value, goal.priorities, goal.floors);
        update(&mut ap_costs, |cost| cost * factor);
    }
    // Rounding must not leave the value outside.
    let Bounds { lower, upper } = bounds;
    let bounds = Bounds { lower: lower.min(record.value), upper: upper.max(record.value) };
    Ok(Solution {
        design: Design::new(amplitudes, measured.powers, sinr, true, errors),
        value: record.value,
        bounds: goal.is_convex().then_some(bounds),
        residual: (!goal.is_convex()).then_some(record.residual),
        meets_tolerance: if goal.is_convex() { bounds.gap() } else { record.residual }
            <= record.tolerance,
        prices: prices.into(),
        dual_powers: powers.into(),
        iterations: search.steps,
        fallback_iterations: search.fallback_steps,
        slopes,
        ap_costs,
    })
}
