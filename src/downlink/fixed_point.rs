//! The fast method: a fixed-point iteration on the dual uplink and the downlink together.
//!
//! Its variables are ln q, each user's ln b = ln(signal / dual level²), and each AP's *excess*
//! e = ln(load / what it receives) ≥ 0. With t the geometric mean of the dual levels, a plain step is
//!
//! ```text
//! q ← q t / dual level      b ← b t / level      e ← max(0, e + 0.4 ln(P / cap))
//! ```
//!
//! In b, an AP's amplitudes go as 1 / load, so a factor of ½ would alone bring it to its cap.
//!
//! Anderson acceleration can be drawn to false fixed points, at which some users' q is 0. So a step
//! against the plain one is not taken, and after a setback the iteration returns to its best point
//! for a run of plain steps, twice as long each time.

use super::Solution;
use super::search::{Certified, Search};
use crate::linalg::{
    Aligned, Anderson, dot, exp_in_place, extent, ln_in_place, padded, vectorized,
};
use crate::sinr::Filters;

/// A setback is a distance this many times the best, or this many steps without a better one.
const SETBACK: (f64, usize) = (4.0, 15);

/// Iterates until the bounds meet, or until the fallback would have been as cheap.
pub(super) fn run(search: &mut Search<'_>, start: Option<&Solution>) -> Option<Certified> {
    let patience = (100 + 6 * (search.live.len() + search.powers.len())).min(2000);
    let (mut state, mut plain) = match start.and_then(|start| State::resume(search, start)) {
        Some(state) => (state, 0),
        None => (State::guess(search)?, 3),
    };
    let mut anderson = Anderson::<16>::default();
    anderson.reset(state.point.len());
    let (mut best, mut best_point, mut step) =
        (f64::INFINITY, state.point.clone(), state.point.clone());
    let (mut idle, mut penalty) = (0, 5);
    for _ in 0..patience {
        search.take_step()?;
        let distance = state.evaluate(search, best).unwrap_or(f64::NAN);
        if let Some(found) = search.certify() {
            return Some(found);
        }
        idle += 1;
        if distance < best || (plain > 0 && !distance.is_nan()) {
            (best, idle) = (distance, 0);
            best_point.copy_from_slice(&state.point);
        } else if plain > 0 {
            return None;
        } else if distance.is_nan() || distance > SETBACK.0 * best || idle > SETBACK.1 {
            (plain, penalty) = (penalty, 2 * penalty);
            state.point.copy_from_slice(&best_point);
            continue;
        }

        step.copy_from_slice(&state.residual);
        if plain == 0 {
            anderson.accelerate(&mut step, 1.0);
        }
        if plain > 0
            || vectorized(
                #[inline(always)]
                || dot(&state.residual, &step) < 0.0,
            )
        {
            plain -= usize::from(plain > 0);
            step.copy_from_slice(&state.residual);
            anderson.forget();
            anderson.accelerate(&mut step, 1.0);
        }
        vectorized(
            #[inline(always)]
            || state.point.iter_mut().zip(step.iter()).for_each(|(x, step)| *x += step),
        );
    }
    None
}

/// The variables, and what follows from them.
struct State {
    /// ln q, ln b and e, end to end and padded.
    point: Aligned,
    /// The plain step.
    residual: Aligned,
    signals: Vec<f64>,
}

impl State {
    /// Fractional powers, the same small excess at every AP, and the APs at their caps on average.
    fn guess(search: &mut Search<'_>) -> Option<Self> {
        let uplink = search.link.uplink();
        let users = uplink.fading().summaries().iter().zip(&uplink.priorities);
        let powers: Vec<f64> = users.map(|(gains, w)| w / gains.total.sqrt()).collect();
        search.receive(&powers, 1e-2, |received, prices| {
            prices.iter_mut().zip(received).for_each(|(price, x)| *price = 0.3 * x)
        })?;
        let mut signals: Vec<f64> = search
            .dual_levels
            .iter()
            .zip(&uplink.priorities)
            .map(|(level, w)| level * level * w)
            .collect();
        search.transmit(&signals);
        let usage =
            extent(&search.usage).sum / search.live.iter().filter(|&&live| live).count() as f64;
        signals.iter_mut().for_each(|signal| *signal /= usage);
        Self::at(search, signals)
    }

    /// The dual uplink of an earlier solution, and the signals that its amplitudes give here.
    fn resume(search: &mut Search<'_>, start: &Solution) -> Option<Self> {
        let uplink = search.link.uplink();
        let signals = Filters::new(uplink, &start.amplitudes().0).signals(uplink);
        search.receive(start.dual_powers.as_slice()?, 1e-12, |_, prices| {
            prices.iter_mut().zip(&start.prices).for_each(|(new, old)| *new = *old)
        })?;
        Self::at(search, signals)
    }

    /// The search's last point with these signals, if that is within range.
    fn at(search: &Search<'_>, signals: Vec<f64>) -> Option<Self> {
        let ratios =
            signals.iter().zip(&search.dual_levels).map(|(signal, level)| signal / (level * level));
        let factors =
            search.load.iter().zip(&search.prices).map(|(load, price)| load / (load - price));
        let mut point = Aligned::zeros(padded(2 * signals.len() + search.load.len()));
        let values = search.powers.iter().copied().chain(ratios).chain(factors);
        point.iter_mut().zip(values).for_each(|(x, value)| *x = value.ln());
        point.iter().all(|x| x.is_finite()).then(|| Self {
            residual: point.clone(),
            point,
            signals,
        })
    }

    /// Takes the bounds at the point, writes the plain step, and returns its length. `distance` is
    /// about what that will be.
    fn evaluate(&mut self, search: &mut Search<'_>, distance: f64) -> Option<f64> {
        let values = &mut self.residual;
        values.copy_from_slice(&self.point);
        exp_in_place(values);
        let (powers, rest) = values.split_at(self.signals.len());
        let (ratios, factors) = rest.split_at(self.signals.len());
        // The filters' error, the root of this accuracy, is an error of the step.
        let accuracy = (1e-4 * distance * distance).clamp(1e-26, 1e-6);
        search.receive(powers, accuracy, |received, prices| {
            let terms = prices.iter_mut().zip(received.iter().zip(factors));
            vectorized(
                #[inline(always)]
                || terms.for_each(|(price, (x, factor))| *price = x * (factor - 1.0).max(0.0)),
            );
        })?;
        let terms = self.signals.iter_mut().zip(ratios.iter().zip(&search.dual_levels));
        vectorized(
            #[inline(always)]
            || terms.for_each(|(signal, (b, level))| *signal = b * level * level),
        );
        let level = search.transmit(&self.signals);
        (!level.is_nan()).then(|| {
            vectorized(
                #[inline(always)]
                || self.plain_step(search),
            )
        })
    }

    #[inline(always)]
    fn plain_step(&mut self, search: &Search<'_>) -> f64 {
        let (users, aps, noise) = (self.signals.len(), search.usage.len(), search.link.noise());
        // One of the levels as the reference keeps the logarithms small and exact.
        let (reference, priorities) = (search.dual_levels[0], &search.link.uplink().priorities);
        let (of_powers, rest) = self.residual.split_at_mut(users);
        let (of_signals, of_aps) = rest.split_at_mut(users);
        of_powers.iter_mut().zip(&search.dual_levels).for_each(|(x, level)| *x = reference / level);
        let terms = self.signals.iter().zip(&search.interference).zip(priorities);
        of_signals
            .iter_mut()
            .zip(terms)
            .for_each(|(x, ((signal, rest), w))| *x = reference * w * (rest + noise) / signal);
        of_aps[..aps].copy_from_slice(&search.usage);
        of_aps[aps..].fill(1.0);
        ln_in_place(&mut self.residual);

        let mean = extent(&self.residual[..users]).sum / users as f64;
        let (of_users, of_aps) = self.residual.split_at_mut(2 * users);
        of_users.iter_mut().for_each(|x| *x -= mean);
        of_aps
            .iter_mut()
            .zip(&self.point[2 * users..])
            .for_each(|(x, &e)| *x = (e.max(0.0) + 0.4 * *x).max(0.0) - e);
        dot(&self.residual, &self.residual).sqrt()
    }
}
