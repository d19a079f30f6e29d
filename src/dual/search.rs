//! One point of the dual uplink and the downlink together, and what follows from it.

use super::stop::{Outcome, Stop, ensure};
use super::subject::Subject;
use crate::downlink::Measured;
use crate::dual::uplink::{Derivatives, Kind, Moving, Point};
use crate::linalg::{Rows, dot, extent, update, update_with, update_with_both};
use crate::receiver::Optimizer;
use crate::threads;

/// The model that is being solved, the last point with all that follows from it, and the number of steps so far.
pub(crate) struct Search<'a> {
    pub(crate) subject: &'a dyn Subject,
    non_negative: bool,
    pub(crate) kind: Box<dyn Kind + 'a>,
    /// The noise power 1 / ρ_d.
    pub(crate) noise: f64,
    pub(crate) caps: &'a [f64],
    /// What a unit of each AP's power counts in the total.
    pub(crate) tariffs: &'a [f64],
    /// The APs that serve anyone. The others have no price.
    pub(crate) live: Vec<usize>,
    pub(crate) steps: usize,
    pub(crate) fallback_steps: usize,
    max_steps: usize,
    pub(crate) at: Point,
    /// The dual uplink at the last point: what each AP receives, each user's demand q / SINR, and how far the best
    /// SINRs can be above those of the filters.
    pub(crate) received: Vec<f64>,
    pub(crate) demands: Vec<f64>,
    pub(crate) shortfall: f64,
    /// The downlink at the last point: each user's interference without the noise, and the share of its cap that each
    /// AP uses.
    pub(crate) interference: Vec<f64>,
    pub(crate) usage: Vec<f64>,
    /// The greatest share of its cap that an AP uses, and the sum of the APs' powers times their tariffs.
    pub(crate) busiest: f64,
    pub(crate) total_power: f64,
    /// The point whose filters were last turned into amplitudes, with what those amplitudes give.
    pub(crate) formed: Option<(Point, Measured)>,
    /// The inverse of each AP's ceiling, which is its cap less what rounding adds to a power.
    pub(crate) inverse_ceilings: Vec<f64>,
    by_ap: Vec<f64>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(
        subject: &'a dyn Subject,
        tariffs: &'a [f64],
        non_negative: bool,
        max_steps: usize,
    ) -> Self {
        let (by_user, by_ap) =
            (|| vec![0.0; subject.priorities().len()], || vec![0.0; subject.caps().len()]);
        Self {
            subject,
            non_negative,
            kind: subject.kind(non_negative),
            noise: subject.noise(),
            caps: subject.caps(),
            tariffs,
            live: subject.live(),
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
            formed: None,
            inverse_ceilings: subject.ceilings().iter().map(|cap| cap.recip()).collect(),
            by_ap: by_ap(),
        }
    }

    /// Drops the last filters, from which the next would start. The new ones take their memory.
    pub(crate) fn forget(&mut self) {
        drop(self.kind.take_amplitudes());
        (self.kind, self.formed) = (self.subject.kind(self.non_negative), None);
    }

    pub(crate) fn users(&self) -> usize {
        self.demands.len()
    }

    /// Counts a step, if one is left.
    pub(crate) fn take_step(&mut self) -> Outcome {
        ensure(!threads::is_cancelled(), Stop::Cancelled)?;
        ensure(self.steps < self.max_steps, Stop::OutOfSteps).map(|()| self.steps += 1)
    }

    pub(crate) fn budget(&self) -> f64 {
        extent(&self.at.powers).sum * self.noise
    }

    /// The first stage of evaluating the point: computes the load that its dual powers put on each AP.
    pub(crate) fn hear(&mut self) -> Outcome {
        self.formed = None;
        ensure(!threads::is_cancelled(), Stop::Cancelled)?;
        // Powers that have drifted further apart would underflow in the solution's proof.
        let range = extent(&self.at.powers);
        let is_in_range =
            range.min >= 1e-200 * range.max && range.sum.is_normal() && self.budget().is_normal();
        ensure(is_in_range, Stop::OutOfRange)
            .map(|()| self.kind.hear(&self.at.powers, &mut self.received))
    }

    /// The second stage of evaluating the point: finds the best filters for its prices and its cost.
    pub(crate) fn receive(&mut self, accuracy: f64) -> Outcome {
        let cost = self.at.cost;
        update_with_both(&mut self.by_ap, &self.at.prices, self.tariffs, |_, price, w| {
            price + cost * w
        });
        self.shortfall = self
            .kind
            .receive(&self.at.powers, &self.by_ap, accuracy, &mut self.demands)
            .unwrap_or(f64::NAN);
        ensure(self.shortfall.is_finite(), Stop::OutOfRange)
    }

    /// The third stage of evaluating the point: sends its signals along the filters, and measures the downlink.
    pub(crate) fn transmit(&mut self) -> Outcome {
        self.kind.transmit(&self.at.signals, &mut self.interference, &mut self.usage);
        self.total_power = dot(&self.usage, self.tariffs);
        update_with(&mut self.usage, &self.inverse_ceilings, |power, inverse| power * inverse);
        self.busiest = extent(&self.usage).max;
        let is_finite = (self.total_power + extent(&self.interference).sum).is_finite();
        ensure(is_finite && self.busiest.is_normal(), Stop::OutOfRange)
    }

    /// Runs all three stages on the point, with filters that are exact.
    pub(crate) fn evaluate(&mut self) -> Outcome {
        self.hear()?;
        self.receive(Optimizer::EXACT)?;
        self.transmit()
    }

    pub(crate) fn visit(&mut self, point: &Point) -> Outcome {
        self.at.assign(point);
        self.evaluate()
    }

    /// Multiplies all signals by a factor.
    pub(crate) fn scale(&mut self, factor: f64) {
        for values in [&mut self.at.signals, &mut self.interference, &mut self.usage] {
            update(values, |x| x * factor);
        }
        (self.busiest, self.total_power) = (self.busiest * factor, self.total_power * factor);
    }

    /// Writes the SINRs if all signals were multiplied by a factor.
    pub(crate) fn sinr(&self, factor: f64, sinr: &mut [f64]) {
        let noise = self.noise / factor;
        update_with_both(sinr, &self.at.signals, &self.interference, |_, signal, rest| {
            signal / (rest + noise)
        });
    }

    /// The derivatives at the last point by the dual powers, by the prices of these APs, and by the cost. Each price
    /// and the cost have their own unit.
    pub(crate) fn derivatives(&self, priced: &[(usize, f64)], cost_unit: f64) -> Derivatives {
        self.kind.derivatives(&self.at, Moving { priced, common: &|m| self.tariffs[m] * cost_unit })
    }

    /// The Jacobian by the powers, and by all noise at once. A row adds up to signal × demand.
    pub(crate) fn shares_of_demands(&self) -> Rows {
        self.kind.jacobian(
            &self.at,
            Moving { priced: &[], common: &|m| self.at.prices[m] + self.at.cost * self.tariffs[m] },
        )
    }

    /// The factor for all signals that puts the busiest AP at its cap, unless power has a cost and all are below.
    pub(crate) fn fit(&self, has_cost: bool) -> f64 {
        self.busiest.max(f64::from(has_cost)).recip()
    }

    /// A user's marginal value if all signals were multiplied by a factor.
    pub(crate) fn marginal_value(&self, user: usize, factor: f64) -> f64 {
        self.at.powers[user] * (self.interference[user] * factor + self.noise)
    }

    pub(crate) fn total_marginal_value(&self, factor: f64) -> f64 {
        dot(&self.at.powers, &self.interference) * factor + self.budget()
    }
}
