//! The points from which the methods start, where no solve is needed to find them.

use crate::downlink::Measured;
use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::dual::solution::Warm;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::dual::uplink::Point;
use crate::linalg::{extent, update_with, update_with_both};
use crate::power::twins;

/// A user whose SINR is below this share of the greatest is switched off.
pub(crate) const OFF: f64 = 1e-9;
/// With more users than this, a further solve needs a strong reason.
pub(crate) const FEW_USERS: usize = 100;

/// Goes to fractional powers, with the APs at their caps on average.
pub(crate) fn guess(search: &mut Search<'_>, priorities: &[f64]) -> Outcome {
    update_with_both(&mut search.at.powers, &search.subject.gains(), priorities, |_, gain, w| {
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
pub(crate) fn near(search: &mut Search<'_>, goal: Goal<'_>, design: &Measured) -> Outcome {
    goal.slopes(&design.sinr(search.noise), &mut search.at.powers);
    update_with(&mut search.at.powers, &design.interference, |slope, rest| {
        slope / (rest + search.noise)
    });
    guess_prices(search)?;
    search.at.signals.copy_from_slice(&design.signals);
    search.transmit()
}

/// Goes to the dual uplink of an earlier optimum, and the signals that its amplitudes give here.
pub(crate) fn earlier(search: &mut Search<'_>, goal: Goal<'_>, start: &Warm) -> Outcome {
    let Measured { signals, powers, .. } = search.subject.resume(start).ok_or(Stop::Skipped)?;
    let unit = if goal.is_convex() { 1.0 } else { goal.unit(start.value).abs() };
    search.visit(&Point {
        powers: start.dual_powers.iter().map(|q| q / unit).collect(),
        prices: start.prices.iter().map(|price| price / unit).collect(),
        cost: goal.cost(if goal.is_convex() { 1.0 } else { powers.iter().sum() }),
        signals,
    })
}

/// The least factor for the search's signals that leaves half of each floor's slack.
pub(crate) fn spare(search: &Search<'_>, floors: &[f64]) -> f64 {
    let least = |k: usize| {
        let (signal, rest) = (search.at.signals[k], search.interference[k]);
        let target = (floors[k] * signal / (rest + search.noise)).sqrt().min(2.0 * floors[k]);
        target * search.noise / (signal - target * rest)
    };
    (0..search.users()).map(least).fold(0.0, f64::max).min(1.0 - 1e-13)
}

/// Goes to a point with the [`twins`] set apart: all but one of each set have less signal. A set is left alone if that hardly
/// helps the one, as its SINRs are then equal by chance.
pub(crate) fn apart(
    search: &mut Search<'_>,
    point: &Point,
    sinr: &[f64],
    floors: &[f64],
) -> Outcome {
    const SECOND_SHARE: f64 = 0.03;
    /// Two users are at a saddle only if silencing one raises the other's SINR x by a share of about x / (1 + x) times twice this.
    const COUPLED: f64 = 0.25;
    /// Twins also have the same share of noise in what disturbs them, to within this.
    const ALIKE: f64 = 3e-3;
    /// Among many users, near ties are common and a climb is dear. So there the SINRs must be within this factor.
    const EXACT: f64 = 1.0 + 1e-7;

    let (mut start, sets) = (point.clone(), twins(sinr, OFF * extent(sinr).max));
    ensure(!sets.is_empty(), Stop::Skipped)?;
    search.visit(point)?;
    let before = search.interference.clone();
    // Each set is tried alone, as a weak user gains from the cuts in any other.
    for mut set in sets {
        let (favoured, mut cut) = (set[0], 0f64);
        let noise_share = |k: usize| search.noise / (before[k] + search.noise);
        set.retain(|&k| (noise_share(k) - noise_share(favoured)).abs() < ALIKE);
        set.retain(|&k| sinr.len() <= FEW_USERS || sinr[k] * EXACT > sinr[favoured]);
        search.at.signals.clone_from(&point.signals);
        for (rank, &k) in set.iter().enumerate().skip(1) {
            // An SINR falls no faster than its signal, so this stays above the floor.
            let least = (floors[k] / sinr[k]).powf(0.9);
            let share = if least < 0.99 { (SECOND_SHARE / rank as f64).max(least) } else { 1.0 };
            (search.at.signals[k], cut) = (point.signals[k] * share, cut.max(1.0 - share));
        }
        if cut > 0.0 && search.transmit().is_ok() {
            let [old, new] = [&before, &search.interference].map(|x| x[favoured] + search.noise);
            if old / new - 1.0 > COUPLED * cut * sinr[favoured] / (1.0 + sinr[favoured]) {
                set.iter().for_each(|&k| start.signals[k] = search.at.signals[k]);
            }
        }
    }
    ensure(start.signals != point.signals, Stop::Skipped)?;
    search.visit(&start)
}
