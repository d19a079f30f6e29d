//! One point of the dual uplink and the downlink together, and what follows from it.

use super::conjugate::Conjugate;
use super::given::Given;
use super::kind::Kind;
use crate::downlink::beams::{Beams, Source};
use crate::linalg::{dot, extent, update, update_with, update_with_both};
use crate::receiver::Optimizer;

/// The dual uplink gives the filters, and each is sent with the scale that gives its signal.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) powers: Vec<f64>,
    /// An AP's noise is its price, and the cost of power times its weight.
    pub(super) prices: Vec<f64>,
    pub(super) cost: f64,
    pub(super) signals: Vec<f64>,
}

impl Point {
    /// Copies another of the same size, and allocates nothing.
    pub(super) fn assign(&mut self, other: &Self) {
        self.powers.copy_from_slice(&other.powers);
        self.prices.copy_from_slice(&other.prices);
        self.signals.copy_from_slice(&other.signals);
        self.cost = other.cost;
    }

    /// Multiplies the powers, the prices and the cost by a factor, which leaves the filters as they are.
    pub(super) fn scale_multipliers(&mut self, factor: f64) {
        update(&mut self.powers, |q| q * factor);
        update(&mut self.prices, |price| price * factor);
        self.cost *= factor;
    }
}

/// The beams, the last point, and the steps so far.
pub(super) struct Search<'a> {
    pub(super) kind: Box<dyn Kind + 'a>,
    /// 1 / ρ_d.
    pub(super) noise: f64,
    pub(super) caps: &'a [f64],
    /// The weight of each AP's power in the total.
    pub(super) weights: &'a [f64],
    /// Whether each AP serves anyone. The others have no price.
    pub(super) live: Vec<bool>,
    pub(super) steps: usize,
    pub(super) fallback_steps: usize,
    max_steps: usize,
    pub(super) at: Point,
    /// In the dual uplink: what each AP receives, q / SINR, and how far the best SINRs can be above,
    pub(super) received: Vec<f64>,
    pub(super) demands: Vec<f64>,
    pub(super) shortfall: f64,
    /// and in the downlink: the interference without the noise, and each AP's share of its cap.
    pub(super) interference: Vec<f64>,
    pub(super) usage: Vec<f64>,
    /// The greatest of those shares, and the weighted sum of the powers.
    pub(super) busiest: f64,
    pub(super) total_power: f64,
    /// 1 over the caps less what rounding adds to a power.
    inverse_ceilings: Vec<f64>,
    by_ap: Vec<f64>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        beams: &'a Beams,
        weights: &'a [f64],
        non_negative: bool,
        max_steps: usize,
    ) -> Self {
        let (by_user, by_ap) = (|| vec![0.0; beams.users()], || vec![0.0; beams.aps()]);
        Self {
            kind: match &beams.source {
                Source::Conjugate(link) => Box::new(Conjugate::new(link.uplink(), non_negative)),
                Source::Moments(moments) => Box::new(Given::new(moments, non_negative)),
            },
            noise: beams.noise(),
            caps: &beams.caps,
            weights,
            live: beams.live(),
            steps: 0,
            fallback_steps: 0,
            max_steps,
            at: Point { powers: by_user(), prices: by_ap(), cost: 0.0, signals: by_user() },
            received: by_ap(),
            demands: by_user(),
            shortfall: 0.0,
            interference: by_user(),
            usage: by_ap(),
            busiest: 0.0,
            total_power: 0.0,
            inverse_ceilings: beams.ceilings().iter().map(|cap| cap.recip()).collect(),
            by_ap: by_ap(),
        }
    }

    pub(super) fn users(&self) -> usize {
        self.demands.len()
    }

    /// Counts a step, if one is left.
    pub(super) fn take_step(&mut self) -> Option<()> {
        (self.steps < self.max_steps).then(|| self.steps += 1)
    }

    /// Σ q / ρ_d, which Σ λ cap equals at an optimum where power has no cost.
    pub(super) fn budget(&self) -> f64 {
        extent(&self.at.powers).sum * self.noise
    }

    /// Takes the point's powers. Here and below, `None` says that a number left the range of `f64`.
    pub(super) fn hear(&mut self) -> Option<()> {
        // Powers that have drifted further apart would underflow in the solution's proof.
        let range = extent(&self.at.powers);
        (range.min >= 1e-200 * range.max && range.sum.is_normal() && self.budget().is_normal())
            .then(|| self.kind.hear(&self.at.powers, &mut self.received))
    }

    /// Then takes its prices and its cost, and finds the best filters.
    pub(super) fn receive(&mut self, accuracy: f64) -> Option<()> {
        let cost = self.at.cost;
        update_with_both(&mut self.by_ap, &self.at.prices, self.weights, |_, price, w| {
            price + cost * w
        });
        self.shortfall =
            self.kind.receive(&self.at.powers, &self.by_ap, accuracy, &mut self.demands)?;
        self.shortfall.is_finite().then_some(())
    }

    /// Then takes its signals, and sends them.
    pub(super) fn transmit(&mut self) -> Option<()> {
        self.kind.transmit(&self.at.signals, &mut self.interference, &mut self.usage);
        self.total_power = dot(&self.usage, self.weights);
        update_with(&mut self.usage, &self.inverse_ceilings, |power, inverse| power * inverse);
        self.busiest = extent(&self.usage).max;
        let is_finite = (self.total_power + extent(&self.interference).sum).is_finite();
        (is_finite && self.busiest.is_normal()).then_some(())
    }

    /// All three, with filters that are exact.
    pub(super) fn evaluate(&mut self) -> Option<()> {
        self.hear()?;
        self.receive(Optimizer::EXACT)?;
        self.transmit()
    }

    pub(super) fn visit(&mut self, point: &Point) -> Option<()> {
        self.at.assign(point);
        self.evaluate()
    }

    /// Multiplies all signals by a factor.
    pub(super) fn scale(&mut self, factor: f64) {
        for values in [&mut self.at.signals, &mut self.interference, &mut self.usage] {
            update(values, |x| x * factor);
        }
        (self.busiest, self.total_power) = (self.busiest * factor, self.total_power * factor);
    }

    /// Writes the SINRs if all signals were multiplied by a factor.
    pub(super) fn sinr(&self, factor: f64, sinr: &mut [f64]) {
        let noise = self.noise / factor;
        update_with_both(sinr, &self.at.signals, &self.interference, |_, signal, rest| {
            signal / (rest + noise)
        });
    }

    /// Goes to fractional powers, the same small price for each AP's load, and the APs at their caps on
    /// average.
    pub(super) fn guess(&mut self, gains: &[f64], priorities: &[f64]) -> Option<()> {
        update_with_both(&mut self.at.powers, gains, priorities, |_, gain, w| w / gain.sqrt());
        self.hear()?;
        let live = self.live.iter().filter(|&&live| live).count() as f64;
        let share = self.budget() / live;
        for (m, price) in self.at.prices.iter_mut().enumerate() {
            let received = self.received[m];
            *price = f64::from(self.live[m])
                * if received > 0.0 { 0.3 * received } else { share / self.caps[m] };
        }
        self.at.cost = 0.0;
        self.receive(1e-2)?;
        update_with_both(&mut self.at.signals, &self.at.powers, &self.demands, |_, q, demand| {
            (q / demand).powi(2)
        });
        update_with(&mut self.at.signals, priorities, |signal, w| signal / w);
        self.transmit()?;
        self.scale(live / extent(&self.usage).sum);
        Some(())
    }
}
