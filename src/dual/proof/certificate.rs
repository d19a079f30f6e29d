//! The bound that a dual uplink proves on a convex goal. `docs/accuracy.md` has the proof.

use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::linalg::{dot, extent, update_with_both};

/// A level that no design exceeds, or a power that none stays below, if the search's point proves one.
pub(crate) fn bound(goal: Goal<'_>, search: &Search<'_>, levels: &mut [f64]) -> Option<f64> {
    let (at, budget) = (&search.at, search.budget());
    let spent = dot(&at.prices, search.caps);
    // Max-min needs Σ λ cap ≤ Σ q / ρ. Scaling the noise down by a factor raises no SINR by more.
    let excess = if goal.has_level() { (spent / budget).max(1.0) } else { 1.0 };
    let most = (1.0 + search.shortfall) * excess;
    // With very large prices, q / demand would underflow before it is multiplied.
    update_with_both(levels, &at.powers, &search.demands, |_, q, demand| q / (demand / most));
    // A user below its floor in the dual uplink takes no part in the bound.
    update_with_both(levels, goal.floors, goal.priorities, |sinr, floor, w| {
        if sinr < floor { 0.0 } else { sinr / w }
    });
    let levels = extent(levels);
    if goal.has_level() {
        levels.sum.is_normal().then_some(levels.max)
    } else {
        (levels.sum == 0.0 && at.cost > 0.0).then(|| (budget - spent) / at.cost)
    }
}

/// What the floors cost: the merit that is lost, to first order, if all rise by a factor e. The design has
/// this value.
pub(crate) fn floor_cost(goal: Goal<'_>, search: &Search<'_>, value: f64) -> f64 {
    if !goal.has_level() {
        return search.total_marginal_value(1.0) / (search.at.cost * value);
    }
    // This is the marginal value of the users whose floors are above the level, over that of the rest.
    let mut marginal_values = [0.0; 2];
    for k in (0..search.users()).filter(|_| goal.has_floors) {
        marginal_values[usize::from(goal.floors[k] > value * goal.priorities[k])] +=
            search.marginal_value(k, 1.0);
    }
    if marginal_values[0] > 0.0 { marginal_values[1] / marginal_values[0] } else { 0.0 }
}
