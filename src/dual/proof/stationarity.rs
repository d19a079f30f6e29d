//! How far a design is from the first-order conditions of a goal that is not convex.

use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::linalg::{extent, update, vectorized};

/// A floor above this share of its user's SINR counts as binding.
const BINDING: f64 = 0.999;
/// Near the greatest floors the marginal values grow without limit, and rounding would hide a smaller share of them.
const MOST_MAGNIFIED: f64 = 30.0;

/// The greatest violation, with the point's powers and prices as the multipliers, and what the floors cost.
/// The signals are multiplied by `factor`, which gives these SINRs.
///
/// A user's relative violation is multiplied by the root of its share of all marginal values, as the gradient in its amplitudes is.
pub(crate) fn residual(
    goal: Goal<'_>,
    search: &Search<'_>,
    (factor, sinr): (f64, &[f64]),
    slopes: &mut [f64],
) -> (f64, f64) {
    let (at, total) = (&search.at, search.total_marginal_value(factor));
    goal.slopes(sinr, slopes);
    // The cost sets the scale of the multipliers. Without a cost, they are scaled so that the marginal values keep
    // their sum.
    let scale = if goal.has_cost() {
        at.cost / goal.cost(search.total_power * factor)
    } else {
        total / search.total_marginal_value(1.0)
    };
    update(slopes, |slope| slope * scale);
    let floor_cost =
        if goal.has_floors { (total - extent(slopes).sum).max(0.0) / scale } else { 0.0 };
    let [powers, signals, rest, demands, floors, sinr] =
        [&at.powers[..], &at.signals, &search.interference, &search.demands, goal.floors, sinr]
            .map(|x| &x[..slopes.len()]);
    let mut unused = 0.0;
    for k in (0..slopes.len()).filter(|&k| goal.has_floors && floors[k] > BINDING * sinr[k]) {
        let pull = (search.marginal_value(k, factor) - slopes[k]).max(0.0);
        unused += pull * (1.0 - floors[k] / sinr[k]);
    }
    // Each slope becomes its user's squared violation.
    vectorized(
        #[inline(always)]
        || {
            for (k, slope) in slopes.iter_mut().enumerate() {
                let (marginal_value, marginal_cost) = (
                    powers[k] * (rest[k] * factor + search.noise),
                    signals[k] * factor * demands[k],
                );
                let slack = if marginal_value > *slope { 1.0 - floors[k] / sinr[k] } else { 1.0 };
                let error = (marginal_value - marginal_cost).abs()
                    + (marginal_value - *slope).abs() * slack
                    + marginal_cost * search.shortfall;
                *slope = (error / marginal_value.max(marginal_cost).max(*slope)) * (error / total);
            }
        },
    );
    let worst = extent(slopes);
    let aps = at.prices.iter().zip(search.caps).zip(&search.usage);
    unused += aps.map(|((price, cap), usage)| price * cap * (1.0 - usage * factor)).sum::<f64>();
    // What the caps and floors leave unused is lost to the merit in full, also where floors make the marginal values large.
    let lost = unused / total.min(scale).max(total / MOST_MAGNIFIED);
    let is_valid = total.is_normal() && !worst.sum.is_nan();
    (if is_valid { worst.max.sqrt().max(lost) } else { f64::NAN }, floor_cost)
}
