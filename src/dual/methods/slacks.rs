//! The barrier function of the fallback: the goal's merit, and the slack of each constraint.

use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::linalg::extent;

/// No relative slack is aimed below this, as rounding would hide it.
const LEAST_SLACK: f64 = 5e-14;

pub(crate) struct Barrier<'a> {
    pub(crate) goal: Goal<'a>,
    /// The APs whose caps have a term in the barrier function. The others are only kept below their caps.
    pub(crate) priced: Vec<usize>,
    pub(crate) mu: f64,
    /// The factor on each user's logarithms, and then on each priced AP's. It is μ, or more where that would aim the slack
    /// below [`LEAST_SLACK`].
    pub(crate) strengths: Vec<f64>,
}

/// The slacks of all constraints at one point. A user's slack is SINR / bound − 1, which is infinite if it has no such
/// bound.
pub(crate) struct Slacks {
    pub(crate) sinr: Vec<f64>,
    /// The common level of max-min.
    pub(crate) level: f64,
    pub(crate) over_level: Vec<f64>,
    pub(crate) over_floor: Vec<f64>,
    /// The slack 1 − P / cap of each priced AP.
    pub(crate) room: Vec<f64>,
    value: f64,
}

impl Barrier<'_> {
    /// The number of logarithms.
    pub(crate) fn count(&self) -> f64 {
        let of_user = |&floor: &f64| f64::from(self.goal.has_level()) + f64::from(floor > 0.0);
        self.priced.len().max(1) as f64 + self.goal.floors.iter().map(of_user).sum::<f64>()
    }

    /// Gives a price to each AP that uses this share of its cap, or of what the busiest AP uses.
    pub(crate) fn price_near(&mut self, search: &Search<'_>, share: f64) {
        let mut is_priced = vec![false; search.usage.len()];
        self.priced.iter().for_each(|&m| is_priced[m] = true);
        let near = share * search.busiest.min(1.0);
        self.priced
            .extend((0..is_priced.len()).filter(|&m| !is_priced[m] && search.usage[m] >= near));
    }

    /// Sets the strengths from the point's multipliers.
    pub(crate) fn set_strengths(&mut self, search: &Search<'_>) {
        let of_users = (0..search.users()).map(|k| search.marginal_value(k, 1.0));
        let of_aps = self.priced.iter().map(|&m| search.at.prices[m] * search.caps[m]);
        self.strengths = of_users
            .chain(of_aps)
            .map(|multiplier| self.mu.max(LEAST_SLACK * multiplier))
            .collect();
    }

    /// The slacks at the search's point, or `None` if that is not strictly feasible. Without a `level`, max-min takes
    /// the best one.
    pub(crate) fn slacks(&self, search: &Search<'_>, level: Option<f64>) -> Option<Slacks> {
        let (goal, mut sinr) = (self.goal, vec![0.0; search.users()]);
        search.sinr(1.0, &mut sinr);
        let over = |bounds: &[f64], factor: f64| {
            Vec::from_iter(sinr.iter().zip(bounds).map(|(x, bound)| x / (bound * factor) - 1.0))
        };
        let (mut value, mut over_level) =
            (goal.value(&sinr, search.total_power), vec![f64::INFINITY; sinr.len()]);
        if goal.has_level() {
            value = level
                .filter(|&level| level < value)
                .unwrap_or_else(|| value / (1.0 + self.best_slack(&over(goal.priorities, value))));
            over_level = over(goal.priorities, value);
        }
        let (over_floor, room) = (
            over(goal.floors, 1.0),
            Vec::from_iter(self.priced.iter().map(|&m| 1.0 - search.usage[m])),
        );
        let is_inside = search.busiest < 1.0
            && goal.merit(value).is_finite()
            && over_level.iter().chain(&over_floor).all(|&x| x > 0.0);
        is_inside.then_some(Slacks { sinr, level: value, over_level, over_floor, room, value })
    }

    /// The slack of the lowest user at the best level, given how far each is above that user. There,
    /// Σ strength / slack = 1. Newton's method on the inverse of that sum rises to it.
    fn best_slack(&self, above: &[f64]) -> f64 {
        let mut least = 0.5 * extent(&self.strengths).min;
        for _ in 0..50 {
            let (mut sum, mut slope) = (0.0, 0.0);
            for (above, strength) in above.iter().zip(&self.strengths) {
                let slack = above.max(0.0) + least * (1.0 + above);
                (sum, slope) =
                    (sum + strength / slack, slope + strength / slack * ((1.0 + above) / slack));
            }
            if sum < 1.0 + 1e-6 {
                break;
            }
            least += sum * (sum - 1.0) / slope;
        }
        least.max(0.1 * LEAST_SLACK)
    }

    /// How much the barrier function rises from one point to another.
    pub(crate) fn rise(&self, from: &Slacks, to: &Slacks) -> f64 {
        // A user's logarithm is that of 1 − bound / SINR, which stays finite as its SINR grows.
        let of_user = |old: &f64, new: &f64| ((1.0 + old.recip()) / (1.0 + new.recip())).ln();
        let sum = |old: &[f64], new: &[f64]| {
            old.iter()
                .zip(new)
                .zip(&self.strengths)
                .map(|((old, new), w)| w * of_user(old, new))
                .sum::<f64>()
        };
        let rooms = from.room.iter().zip(&to.room).zip(&self.strengths[from.sinr.len()..]);
        self.goal.rise(from.value, to.value)
            + sum(&from.over_level, &to.over_level)
            + sum(&from.over_floor, &to.over_floor)
            + rooms.map(|((old, new), w)| w * (new / old).ln()).sum::<f64>()
    }
}

impl Slacks {
    /// Whether no constraint has come so much closer that the next step would jam against it.
    pub(crate) fn keep_clear_of(&self, before: &Self) -> bool {
        let is_clear = |new: &[f64], old: &[f64]| {
            new.iter().zip(old).all(|(new, old)| *new >= 2e-3 * old.min(1.0))
        };
        is_clear(&self.over_floor, &before.over_floor) && is_clear(&self.room, &before.room)
    }
}
