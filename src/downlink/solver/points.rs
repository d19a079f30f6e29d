//! The points from which the methods start, where no solve is needed to find them.

use super::goal::Goal;
use super::search::Search;
use super::stop::{Outcome, Stop, ensure};
use crate::downlink::design::Measured;
use crate::downlink::dual_uplink::Point;
use crate::downlink::optimum::Warm;
use crate::linalg::{extent, update_with, update_with_both};

/// A user whose SINR is below this share of the greatest is switched off.
pub(super) const OFF: f64 = 1e-9;

/// Goes to fractional powers, with the APs at their caps on average.
pub(super) fn guess(search: &mut Search<'_>, priorities: &[f64]) -> Outcome {
    update_with_both(&mut search.at.powers, &search.beams.gains(), priorities, |_, gain, w| {
        w / gain.sqrt()
    });
    guess_prices(search)?;
    let at = &mut search.at;
    update_with_both(&mut at.signals, &at.powers, &search.demands, |_, q, demand| {
        (q / demand).powi(2)
    });
    update_with(&mut at.signals, priorities, |signal, w| signal / w);
    search.transmit()?;
    search.scale(search.live.len() as f64 / extent(&search.usage).sum);
    Ok(())
}

/// Gives every AP the same small price for its load, and finds rough filters.
fn guess_prices(search: &mut Search<'_>) -> Outcome {
    const SHARE_OF_LOAD: f64 = 0.3;
    const ROUGH: f64 = 1e-2;

    search.hear()?;
    let share = search.budget() / search.live.len() as f64;
    search.at.prices.fill(0.0);
    for &m in &search.live {
        let received = search.received[m];
        search.at.prices[m] =
            if received > 0.0 { SHARE_OF_LOAD * received } else { share / search.caps[m] };
    }
    search.at.cost = 0.0;
    search.receive(ROUGH)
}

/// Goes to the signals of a design, and the dual powers that the goal's slopes ask for there.
pub(super) fn near(search: &mut Search<'_>, goal: Goal<'_>, design: &Measured) -> Outcome {
    goal.slopes(&design.sinr(search.noise), &mut search.at.powers);
    update_with(&mut search.at.powers, &design.interference, |slope, rest| {
        slope / (rest + search.noise)
    });
    guess_prices(search)?;
    search.at.signals.copy_from_slice(&design.signals);
    search.transmit()
}

/// Goes to the dual uplink of an earlier optimum, and the signals that its amplitudes give here.
pub(super) fn earlier(search: &mut Search<'_>, goal: Goal<'_>, start: &Warm) -> Outcome {
    let Measured { signals, powers, .. } = search.beams.measure(&start.amplitudes.0);
    let unit = if goal.is_convex() { 1.0 } else { goal.unit(start.value).abs() };
    search.visit(&Point {
        powers: start.dual_powers.iter().map(|q| q / unit).collect(),
        prices: start.prices.iter().map(|price| price / unit).collect(),
        cost: goal.cost(if goal.is_convex() { 1.0 } else { powers.iter().sum() }),
        signals,
    })
}

/// The least factor for the search's signals that leaves half of each floor's slack.
pub(super) fn spare(search: &Search<'_>, floors: &[f64]) -> f64 {
    let least = |k: usize| {
        let (signal, rest) = (search.at.signals[k], search.interference[k]);
        let target = (floors[k] * signal / (rest + search.noise)).sqrt().min(2.0 * floors[k]);
        target * search.noise / (signal - target * rest)
    };
    (0..search.users()).map(least).fold(0.0, f64::max).min(1.0 - 1e-13)
}

/// Goes to a point with the users that are alike set apart: each but the first has less signal.
pub(super) fn apart(
    search: &mut Search<'_>,
    point: &Point,
    sinr: &[f64],
    floors: &[f64],
) -> Outcome {
    const ALIKE: f64 = 1e-4;
    const SECOND_SHARE: f64 = 0.03;

    let is_close = |values: &[f64], j: usize, k: usize| (values[j] / values[k] - 1.0).abs() < ALIKE;
    let (mut order, mut start) = (Vec::from_iter(0..sinr.len()), point.clone());
    order.sort_by(|&j, &k| point.signals[j].total_cmp(&point.signals[k]));
    for (place, &k) in order.iter().enumerate() {
        let before = order[..place].iter().rev().take_while(|&&j| is_close(&point.signals, j, k));
        let twins =
            before.filter(|&&j| is_close(sinr, j, k) && is_close(&point.powers, j, k)).count();
        if twins > 0 && sinr[k] > OFF * extent(sinr).max {
            // An SINR falls no faster than its signal, so this stays above the floor.
            let least = (floors[k] / sinr[k]).powf(0.9);
            start.signals[k] *=
                if least < 0.99 { (SECOND_SHARE / twins as f64).max(least) } else { 1.0 };
        }
    }
    ensure(start.signals != point.signals, Stop::Skipped)?;
    search.visit(&start)
}
