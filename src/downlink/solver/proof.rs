//! The bound that the fallback's prices prove.
//!
//! A barrier leaves users that do not bind above their targets, and so their dual SINRs too. With the
//! prices fixed, the dual uplink is a power problem, which [`Problem`] solves to rounding, even for
//! separate islands. That and the best filters in turn are Algorithm 1.

use super::curvature::Derivatives;
use super::referee::Referee;
use super::saturation::Side;
use super::search::Search;
use crate::downlink::objective::Aim;
use crate::linalg::{Rows, dot, extent, update};
use crate::power::Problem;
use crate::sinr::Coupling;

/// Offers the referee the dual powers that are best for the search's prices, and then the signals that
/// are best for their filters. It leaves that point.
pub(super) fn tighten(search: &mut Search<'_>, referee: &mut Referee<'_>) -> Option<()> {
    /// Algorithm 1 converges as Newton's method does, which at a double root only halves the error.
    const ROUNDS: usize = 60;

    let goal = Some(referee.goal).filter(|goal| goal.is_convex())?;
    let level = referee.bounds.lower * (1.0 + 0.5 * referee.tolerance());
    let targets =
        Vec::from_iter(goal.floors.iter().zip(goal.priorities).map(|(floor, w)| match goal.aim {
            Aim::MaxMin => floor.max(level * w),
            _ => floor * (1.0 - referee.margin()),
        }));
    if goal.aim == Aim::MaxMin {
        // Any prices prove a bound once they fit the budget. Where noise is negligible, an AP's may be 0.
        let budget = search.budget();
        let (least, spent) = (1e-20 * budget, dot(&search.at.prices, search.caps));
        for m in (0..search.live.len()).filter(|&m| search.live[m]) {
            search.at.prices[m] =
                (search.at.prices[m] * (budget / spent)).max(least / search.caps[m]);
        }
    }
    let mut last = f64::INFINITY;
    for round in 0..ROUNDS {
        search.evaluate()?;
        referee.note_dual(search);
        let worst = (0..targets.len())
            .map(|k| search.at.powers[k] / search.demands[k] / targets[k])
            .fold(0.0, f64::max);
        let has_settled =
            round > 1 && (worst / std::mem::replace(&mut last, worst) - 1.0).abs() < 1e-14;
        if referee.is_met() {
            return Some(());
        } else if has_settled {
            break;
        }
        balance(search, &targets, goal.aim, Side::Dual)?;
    }
    // Where noise is negligible, the best design for these filters can be many decades from the last.
    search.evaluate()?;
    for _ in 0..3 {
        balance(search, &targets, goal.aim, Side::Downlink)?;
        search.transmit()?;
        referee.note(search);
    }
    Some(())
}

/// Moves the dual powers or the signals, under the present filters: to the targets for least power, and
/// for max-min to the greatest common share of them that the budget allows.
fn balance(search: &mut Search<'_>, targets: &[f64], aim: Aim, side: Side) -> Option<()> {
    let (users, shares, at) = (search.users(), Derivatives::shares_of_demands(search), &search.at);
    // The last place is the budget's. In units of the present point, an entry is a part of a weight.
    let weight = |k: usize, j: usize| {
        let (k, j) = if side == Side::Dual { (k, j) } else { (j, k) };
        if k < users { shares.row(k)[j] } else { at.powers[j] * search.noise }
    };
    let entry = |k: usize, j: usize| weight(k, j) / at.signals[k] * (targets[k] / at.powers[k]);
    let size = users + usize::from(aim == Aim::MaxMin);
    let mut matrix =
        Rows::from_fn(size, size, |k, j| if k.max(j) < users { entry(k, j) } else { 0.0 });
    let mut noise = Vec::from_iter((0..users).map(|k| entry(k, users).max(1e-300)));
    let (mut factors, mut caps) = (vec![1.0; size], vec![1e100; size]);
    if aim == Aim::MaxMin {
        // One more user, who hears all the others, has the budget for its cap.
        let spent = dot(&at.prices, search.caps);
        (0..users).for_each(|j| matrix.row_mut(users)[j] = weight(users, j) / spent);
        noise.push(1e-100);
        caps[users] = 1.0;
    }
    let problem =
        Problem { coupling: Coupling { matrix, noise }, caps, priorities: vec![1.0; size] };
    if aim == Aim::MaxMin {
        problem.equalize(&mut factors).ok()?;
    } else {
        problem.lower_to(1.0, &mut factors);
    }
    update(&mut factors, |factor| factor.max(1e-100));
    let moved = if side == Side::Dual { &mut search.at.powers } else { &mut search.at.signals };
    moved.iter_mut().zip(&factors).for_each(|(x, factor)| *x *= factor);
    extent(&factors).sum.is_finite().then_some(())
}
