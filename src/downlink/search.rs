//! What both methods do at every point that they try: filters, bounds, and in the end a solution.

use std::sync::Arc;

use super::amplitudes::ceilings;
use super::design::measure;
use super::{Amplitudes, Design, Downlink, Solution};
use crate::engine::{Bounds, Priced};
use crate::error::Result;
use crate::linalg::{dot, extent, vectorized};
use crate::receiver::Optimizer;

/// The dual uplink of a downlink, and the best bounds so far.
pub(super) struct Search<'a> {
    pub(super) link: &'a Downlink,
    pub(super) engine: Priced<'a>,
    pub(super) non_negative: bool,
    /// Whether each AP serves anyone. The others have no price.
    pub(super) live: Vec<bool>,
    pub(super) tolerance: f64,
    steps: usize,
    max_steps: usize,
    pub(super) bounds: Bounds,
    /// The dual powers and prices that prove the upper bound.
    witness: (Vec<f64>, Vec<f64>),
    /// The dual powers, prices and signals that reach the lower bound.
    champion: [Vec<f64>; 3],
    /// Whether the last filters and the last transmission are the champion's.
    is_at_champion: bool,
    ceilings: Vec<f64>,
    /// At the last point: the powers, the prices, the loads and the levels of the dual uplink,
    pub(super) powers: Vec<f64>,
    pub(super) prices: Vec<f64>,
    pub(super) load: Vec<f64>,
    pub(super) dual_levels: Vec<f64>,
    /// and the interference at each user and each AP's share of its cap in the downlink.
    pub(super) interference: Vec<f64>,
    pub(super) usage: Vec<f64>,
    scratch: Vec<f64>,
}

/// The SINRs of amplitudes that meet the tolerance. The engine's filters are those amplitudes.
pub(super) struct Certified(Vec<f64>);

impl<'a> Search<'a> {
    pub(super) fn new(
        link: &'a Downlink,
        non_negative: bool,
        tolerance: f64,
        max_steps: usize,
    ) -> Self {
        let (uplink, aps, users) = (link.uplink(), link.uplink().aps(), link.uplink().users());
        let mut live = vec![(0..users).any(|k| uplink.support.of(k).is_none()); aps];
        (0..users)
            .filter_map(|k| uplink.support.of(k))
            .flatten()
            .for_each(|&m| live[m as usize] = true);
        let (by_user, by_ap) = (|| vec![0.0; users], || vec![0.0; aps]);
        Self {
            link,
            engine: Priced::new(uplink, non_negative),
            non_negative,
            live,
            tolerance,
            steps: 0,
            max_steps,
            bounds: Bounds::NONE,
            witness: (by_user(), by_ap()),
            champion: [by_user(), by_ap(), by_user()],
            is_at_champion: false,
            powers: by_user(),
            ceilings: ceilings(link),
            prices: by_ap(),
            load: by_ap(),
            dual_levels: by_user(),
            interference: by_user(),
            usage: by_ap(),
            scratch: by_user(),
        }
    }

    pub(super) fn steps(&self) -> usize {
        self.steps
    }

    /// The prices that prove the upper bound.
    pub(super) fn best_prices(&self) -> &[f64] {
        &self.witness.1
    }

    /// Counts a step, if one is left.
    pub(super) fn take_step(&mut self) -> Option<()> {
        (self.steps < self.max_steps).then(|| self.steps += 1)
    }

    /// Finds the best filters and the upper bound at these dual powers. `price` sets the prices,
    /// given what each AP receives. `None` if a number leaves the range of `f64`.
    pub(super) fn receive(
        &mut self,
        powers: &[f64],
        accuracy: f64,
        price: impl FnOnce(&[f64], &mut [f64]),
    ) -> Option<()> {
        self.is_at_champion = false;
        // Powers that have drifted further apart would underflow in the solution's proof.
        let range = extent(powers);
        if range.min < 1e-200 * range.max {
            return None;
        }
        self.powers.copy_from_slice(powers);
        let shortfall = self.engine.update_filters(powers, accuracy, |load| {
            price(load, &mut self.prices);
            vectorized(
                #[inline(always)]
                || {
                    for ((load, price), &live) in
                        load.iter_mut().zip(&mut self.prices).zip(&self.live)
                    {
                        (*load, *price) = if live { (*load + *price, *price) } else { (1.0, 0.0) };
                    }
                },
            );
            self.load.copy_from_slice(load);
        });
        let shortfall = shortfall.ok()?;
        let terms = powers.iter().zip(self.engine.demands()).zip(&self.link.uplink().priorities);
        vectorized(
            #[inline(always)]
            || {
                self.dual_levels
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(level, ((q, demand), w))| *level = q / (demand * w))
            },
        );
        // The bound needs Σ λ cap ≤ Σ q / ρ. Scaling the noise down by a factor raises no level by more.
        let excess = dot(&self.prices, &self.link.caps) / (extent(powers).sum * self.link.noise());
        let levels = extent(&self.dual_levels);
        let upper = levels.max * (1.0 + shortfall) * excess.max(1.0);
        if !(levels.min > 0.0 && (levels.sum + excess + shortfall).is_finite()) {
            return None;
        }
        if upper < self.bounds.upper {
            self.bounds.upper = upper;
            self.witness.0.copy_from_slice(powers);
            self.witness.1.copy_from_slice(&self.prices);
        }
        Some(())
    }

    /// Sends along the filters, so that each user gets its signal. Returns the least level once all
    /// amplitudes are scaled to put the busiest AP at its cap, or NaN.
    pub(super) fn transmit(&mut self, signals: &[f64]) -> f64 {
        self.is_at_champion = false;
        let powers = self.engine.transmit(signals, &mut self.interference);
        vectorized(
            #[inline(always)]
            || {
                self.usage
                    .iter_mut()
                    .zip(powers.iter().zip(&self.ceilings))
                    .for_each(|(usage, (power, cap))| *usage = power / cap);
                let usage = extent(&self.usage);
                let noise = usage.max * self.link.noise();
                let terms =
                    signals.iter().zip(&self.interference).zip(&self.link.uplink().priorities);
                self.scratch.iter_mut().zip(terms).for_each(|(level, ((signal, rest), w))| {
                    *level = signal / ((rest + noise) * w)
                });
                let levels = extent(&self.scratch);
                if !(usage.sum + levels.sum).is_finite() {
                    return f64::NAN;
                }
                if levels.min > self.bounds.lower {
                    (self.bounds.lower, self.is_at_champion) = (levels.min, true);
                    let point = [&self.powers[..], &self.prices, signals];
                    self.champion
                        .iter_mut()
                        .zip(point)
                        .for_each(|(kept, new)| kept.copy_from_slice(new));
                }
                levels.min
            },
        )
    }

    /// Evens out the levels under the filters of the best lower bound, which never lowers it. That
    /// recovers the digits that the fallback's multipliers lack where an island is near saturation.
    pub(super) fn polish(&mut self) -> Option<Certified> {
        let [powers, prices, mut signals] = self.champion.clone();
        self.receive(&powers, Optimizer::EXACT, |_, all| all.copy_from_slice(&prices))?;
        for _ in 0..1000 {
            let least = self.transmit(&signals);
            signals
                .iter_mut()
                .zip(&self.scratch)
                .for_each(|(signal, level)| *signal *= (least / level).sqrt());
        }
        self.certify()
    }

    /// If the bounds meet: forms the best amplitudes, and takes the lower bound from those alone.
    pub(super) fn certify(&mut self) -> Option<Certified> {
        if self.bounds.gap() > self.tolerance {
            return None;
        }
        let [powers, prices, mut signals] = self.champion.clone();
        if !self.is_at_champion {
            self.receive(&powers, Optimizer::EXACT, |_, all| all.copy_from_slice(&prices))?;
            self.transmit(&signals);
        }
        let busiest = extent(&self.usage).max;
        signals.iter_mut().for_each(|signal| *signal /= busiest);
        let (sinr, powers) = measure(self.link, self.engine.scaled_to(&signals)).ok()?;
        let feasible = powers.iter().zip(&self.link.caps).all(|(power, cap)| power <= cap);
        self.bounds.lower = if feasible { least_level(self.link, &sinr) } else { 0.0 };
        (self.bounds.gap() <= self.tolerance).then_some(Certified(sinr))
    }

    pub(super) fn finish(self, found: Option<Certified>, fast_steps: usize) -> Result<Solution> {
        let Some(Certified(sinr)) = found else {
            return Err(self.bounds.reached(self.bounds.lower).not_certified(
                "downlink::Dual",
                self.tolerance,
                self.steps,
            ));
        };
        let (link, (powers, mut prices)) = (self.link, self.witness);
        if prices.iter().all(|&price| price == 0.0) {
            // Noise is negligible, and any prices only lower the levels.
            prices = self
                .live
                .iter()
                .zip(&link.caps)
                .map(|(&live, cap)| f64::from(live) / cap)
                .collect();
        }
        let (spent, total) = (dot(&prices, &link.caps), extent(&powers).sum * link.noise());
        Ok(Solution {
            bounds: self.bounds.reached(self.bounds.lower),
            design: Design::new(Amplitudes(Arc::new(self.engine.take_filters())), sinr, true),
            prices: prices.iter().map(|price| price / spent).collect(),
            dual_powers: powers.iter().map(|q| q / total).collect(),
            iterations: self.steps,
            fallback_iterations: self.steps - fast_steps,
        })
    }
}

fn least_level(link: &Downlink, sinr: &[f64]) -> f64 {
    sinr.iter()
        .zip(&link.uplink().priorities)
        .map(|(sinr, w)| sinr / w)
        .fold(f64::INFINITY, f64::min)
}
