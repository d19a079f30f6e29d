//! The bound that the fallback's prices prove.
//!
//! A barrier leaves users that do not bind above their targets, and so their dual SINRs too. With the
//! prices fixed, the dual uplink is a power problem, which [`Problem`] solves to rounding, even for
//! separate islands. That and the best filters in turn are Algorithm 1.

use super::saturation::Side;
use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::linalg::{Rows, dot, extent, update};
use crate::power::Problem;
use crate::sinr::Coupling;

/// Offers the record the dual powers that are best for the search's prices, and then the signals that
/// are best for their filters. It leaves that point, and returns whether it has the best design.
pub(crate) fn tighten(search: &mut Search<'_>, record: &mut Record<'_>) -> Outcome<bool> {
    /// The most rounds. Algorithm 1 converges as Newton's method does, which at a double root only halves the error.
    const ROUNDS: usize = 60;

    let goal = record.goal;
    ensure(goal.is_convex(), Stop::Skipped)?;
    let level = record.value * (1.0 + 0.5 * record.tolerance);
    let targets = Vec::from_iter(goal.floors.iter().zip(goal.priorities).map(|(floor, w)| {
        if goal.has_level() { floor.max(level * w) } else { floor * (1.0 - record.margin()) }
    }));
    if goal.has_level() {
        // Any prices prove a bound once they fit the budget. Where noise is negligible, an AP's may be 0.
        let budget = search.budget();
        let (least, spent) = (1e-20 * budget, dot(&search.at.prices, search.caps));
        for &m in &search.live {
            search.at.prices[m] =
                (search.at.prices[m] * (budget / spent)).max(least / search.caps[m]);
        }
    }
    let mut last = f64::INFINITY;
    for round in 0..ROUNDS {
        search.evaluate()?;
        record.note_bound(search);
        let worst = (0..targets.len())
            .map(|k| search.at.powers[k] / search.demands[k] / targets[k])
            .fold(0.0, f64::max);
        let has_settled =
            round > 1 && (worst / std::mem::replace(&mut last, worst) - 1.0).abs() < 1e-14;
        if record.is_met() {
            return Ok(false);
        } else if has_settled {
            break;
        }
        balance(search, &targets, goal.has_level(), Side::Dual)?;
    }
    // Where noise is negligible, the best design for these filters can be many decades from the last.
    search.evaluate()?;
    for _ in 0..3 {
        balance(search, &targets, goal.has_level(), Side::Downlink)?;
        search.transmit()?;
        // End at this very point, as a second visit might give slightly different filters.
        if record.note(search) && record.is_met() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Moves the dual powers or the signals, under the present filters: to the targets for least power, and
/// for max-min to the greatest common share of them that the budget allows.
fn balance(search: &mut Search<'_>, targets: &[f64], has_level: bool, side: Side) -> Outcome {
    let (users, shares, at) = (search.users(), search.shares_of_demands(), &search.at);
    // A power problem in factors on the present point. Its entries are the parts of each marginal value, and index K is the noise.
    let marginal_value = |k: usize, j: usize| {
        let (k, j) = if side == Side::Dual { (k, j) } else { (j, k) };
        if k < users { shares.row(k)[j] } else { at.powers[j] * search.noise }
    };
    let entry =
        |k: usize, j: usize| marginal_value(k, j) / at.signals[k] * (targets[k] / at.powers[k]);
    let size = users + usize::from(has_level);
    let mut matrix =
        Rows::from_fn(size, size, |k, j| if k.max(j) < users { entry(k, j) } else { 0.0 });
    let mut noise = Vec::from_iter((0..users).map(|k| entry(k, users).max(1e-300)));
    let (mut factors, mut caps) = (vec![1.0; size], vec![1e100; size]);
    if has_level {
        // The budget becomes the cap of one more user, who is disturbed by all the others.
        let spent = dot(&at.prices, search.caps);
        (0..users).for_each(|j| matrix.row_mut(users)[j] = marginal_value(users, j) / spent);
        noise.push(1e-100);
        caps[users] = 1.0;
    }
    let problem =
        Problem { coupling: Coupling { matrix, noise }, caps, priorities: vec![1.0; size] };
    if has_level {
        problem.equalize(&mut factors).map_err(|_| Stop::OutOfRange)?;
    } else {
        problem.lower_to(1.0, &mut factors);
    }
    update(&mut factors, |factor| factor.max(1e-100));
    let moved = if side == Side::Dual { &mut search.at.powers } else { &mut search.at.signals };
    moved.iter_mut().zip(&factors).for_each(|(x, factor)| *x *= factor);
    ensure(extent(&factors).sum.is_finite(), Stop::OutOfRange)
}
