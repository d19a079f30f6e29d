//! The Newton step of the fallback.
//!
//! Its variables are the changes s of the ln signals, and z: the relative changes a of the dual powers,
//! and those of the prices and the cost. With J and H from [`Derivatives`], the downlink's sums change
//! by `Jᵀ s − H z`: each interference I times its q, and each AP's power times the unit of its price.
//! The step solves three sets of equations to first order:
//!
//! ```text
//! q I = signal × demand         a user's signal is worth what it costs the others
//! q I = the barrier function's slope in its ln SINR
//! λ (cap − P) = μ
//! ```

use super::slacks::{Barrier, Slacks};
use crate::dual::search::Search;
use crate::dual::uplink::{Derivatives, Point};
use crate::linalg::{Lu, Rows, accumulate, dot, dots, extent, padded, update, update_with};

/// The share of a slack that one step must leave.
const MARGIN: f64 = 0.01;
/// The most that one step changes a logarithm.
const REACH: f64 = 4.0;

struct User {
    /// The user's marginal value q I, and its marginal cost, signal × demand.
    marginal_value: f64,
    marginal_cost: f64,
    /// The barrier function's slope in ln SINR, and its parts from the common level and from the merit.
    slope: f64,
    level_slope: f64,
    merit_slope: f64,
    /// The derivatives of the slope's two parts, in which the multipliers stand for the slopes.
    curvature: f64,
    level_curvature: f64,
    /// The derivative of ln slope by ln SINR, times the share of the marginal value that comes from the merit.
    bend: f64,
    interference: f64,
    /// How far the user is above the common level, in ln SINR.
    over_level: f64,
    over_floor: f64,
}

/// A priced AP.
struct Ap {
    index: usize,
    unit: f64,
    price: f64,
    /// The barrier's slope in the power, and the price that stands for it in the curvature.
    slope: f64,
    trusted: f64,
    room: f64,
    power: f64,
}

/// The equations at one point.
pub(crate) struct Model {
    users: Vec<User>,
    aps: Vec<Ap>,
    /// The cost that the point has, the one that the goal asks for, and the unit of its change.
    cost: f64,
    wanted_cost: f64,
    cost_unit: f64,
    has_level: bool,
    mu: f64,
    derivatives: Derivatives,
}

/// The factored Newton system, with the scale of each row and the damping.
pub(crate) struct System {
    factors: Lu,
    scales: Vec<f64>,
    damping: f64,
    /// Whether the determinant's sign shows a direction in which the function curves up.
    pub(crate) is_saddle: bool,
}

pub(crate) struct Step {
    /// The changes s and z of the variables, and the change of ln level.
    changes: Vec<f64>,
    /// To first order: the changes of each ln I, and then of each priced AP's power.
    pub(crate) predicted: Vec<f64>,
    /// The rate at which the barrier function rises along this step.
    pub(crate) slope: f64,
    /// The greatest length of this step, up to 1, that keeps clear of the constraints to first order.
    pub(crate) longest: f64,
}

/// A multiplier, held within a factor of 1,000 of the barrier's slope, which it equals on the central path.
fn trusted(multiplier: f64, slope: f64) -> f64 {
    multiplier.max(1e-3 * slope).min(1e3 * slope)
}

impl Model {
    pub(crate) fn new(search: &Search<'_>, barrier: &Barrier<'_>, slacks: &Slacks) -> Self {
        let (at, goal, count) = (&search.at, barrier.goal, search.users());
        let mut slopes = vec![0.0; count];
        goal.slopes(&slacks.sinr, &mut slopes);
        let wanted_cost = goal.cost(search.total_power);
        let aps = Vec::from_iter(barrier.priced.iter().enumerate().map(|(i, &m)| {
            let (price, room) = (at.prices[m], slacks.room[i] * search.caps[m]);
            let slope = barrier.strengths[count + i] / room;
            let power = search.usage[m] * search.caps[m];
            Ap {
                index: m,
                unit: price.max(slope),
                price,
                slope,
                trusted: trusted(price, slope),
                room,
                power,
            }
        }));
        let cost_unit = at.cost.max(wanted_cost);
        let priced = Vec::from_iter(aps.iter().map(|ap| (ap.index, ap.unit)));
        let derivatives = search.derivatives(&priced, cost_unit);

        let users = Vec::from_iter((0..count).map(|k| {
            let interference = search.interference[k] + search.noise;
            let (marginal_value, over) =
                (at.powers[k] * interference, [slacks.over_level[k], slacks.over_floor[k]]);
            let pulls = over.map(|slack| barrier.strengths[k] / slack);
            let pull = pulls[0] + pulls[1];
            let share =
                if pull > 0.0 { trusted(marginal_value - slopes[k], pull) / pull } else { 0.0 };
            let [level_curvature, of_floor] =
                [0, 1].map(|i| -share * pulls[i] * (1.0 + over[i].recip()));
            let bend = slopes[k].min(marginal_value) * goal.bend(slacks.sinr[k]);
            User {
                marginal_value,
                marginal_cost: at.signals[k] * search.demands[k],
                slope: slopes[k] + pull,
                level_slope: pulls[0],
                merit_slope: slopes[k],
                curvature: bend + level_curvature + of_floor,
                level_curvature,
                bend: bend / marginal_value.max(slopes[k] + pull),
                interference,
                over_level: over[0].ln_1p(),
                over_floor: over[1].ln_1p(),
            }
        }));
        let has_level = goal.has_level();
        Self {
            users,
            aps,
            cost: at.cost,
            wanted_cost,
            cost_unit,
            has_level,
            mu: barrier.mu,
            derivatives,
        }
    }

    pub(crate) fn total_marginal_value(&self) -> f64 {
        self.users.iter().map(|user| user.marginal_value).sum()
    }

    /// The number of the variables z.
    fn width(&self) -> usize {
        self.users.len() + self.aps.len() + 1
    }

    /// Writes the derivatives of one of the downlink's sums, by s and z, times a factor.
    fn sum(&self, index: usize, factor: f64, row: &mut [f64]) {
        let (of_signals, of_rest) = row.split_at_mut(self.users.len());
        of_signals
            .iter_mut()
            .zip(self.derivatives.jacobian.iter())
            .for_each(|(x, row)| *x = factor * row[index]);
        update_with(&mut of_rest[..self.width()], self.derivatives.hessian.row(index), |_, h| {
            -factor * h
        });
    }

    /// Factors the Newton system. `damping` makes each user's part of the merit more concave, by that share of its
    /// marginal value.
    pub(crate) fn factor(&self, damping: f64) -> Option<System> {
        let (count, width) = (self.users.len(), self.width());
        let (level, mut matrix) =
            (count + width, Rows::zeros(count + width + 1, count + width + 1));
        let mut of_level = vec![0.0; matrix.width()];
        for (k, user) in self.users.iter().enumerate() {
            let row = matrix.row_mut(k);
            self.sum(k, 1.0, row);
            update_with(&mut of_level, row, |sum, x| sum + x);
            of_level[count + k] += user.marginal_value;
            update_with(&mut row[count..level], self.derivatives.jacobian.row(k), |x, j| x - j);
            row[count + k] += user.marginal_value;
            // Where the function is nearly flat in a signal, this added curvature keeps its step finite.
            let bound = (user.marginal_value.max(user.merit_slope) - user.marginal_cost).abs()
                * 0.1
                + 1e-15 * user.marginal_cost
                + (0.1 * self.mu).min(1e-2 * user.marginal_cost);
            row[k] -= user.marginal_cost + damping * user.marginal_cost.max(user.slope) + bound;

            let (row, curvature) = (matrix.row_mut(count + k), user.bent(damping));
            self.sum(k, 1.0 + curvature / user.marginal_value, row);
            row[count + k] += user.marginal_value;
            row[k] -= curvature;
            row[level] = user.level_curvature;
            // The multipliers of the levels add up to 1, and those of the floors are the rest.
            let of_floor = curvature - user.level_curvature;
            if self.has_level && of_floor != 0.0 {
                let mut sum = vec![0.0; level];
                self.sum(k, of_floor / user.marginal_value, &mut sum);
                sum[k] -= of_floor;
                update_with(&mut of_level, &sum, |total, x| total + x);
            }
        }
        for (i, ap) in self.aps.iter().enumerate() {
            let row = matrix.row_mut(2 * count + i);
            self.sum(count + i, -ap.trusted / (ap.unit * ap.room), row);
            row[2 * count + i] += ap.unit;
        }
        matrix.row_mut(level - 1)[level - 1] = 1.0;
        if self.has_level {
            matrix.row_mut(level).copy_from_slice(&of_level);
        } else {
            matrix.row_mut(level)[level] = 1.0;
        }
        let scales = Vec::from_iter(matrix.iter_mut().map(|row| {
            let range = extent(row);
            let scale = range.max.max(-range.min).recip();
            update(row, |x| x * scale);
            scale
        }));
        let factors = Lu::new(&matrix)?;
        let is_saddle = factors.is_positive() != count.is_multiple_of(2);
        Some(System { factors, scales, damping, is_saddle })
    }

    /// The step of this length. `misses` are what the sums change by beyond their first order.
    pub(crate) fn solve(&self, system: &System, length: f64, misses: Option<&[f64]>) -> Step {
        let (count, level) = (self.users.len(), self.users.len() + self.width());
        let (miss, mut sides) =
            (|i: usize| misses.map_or(0.0, |misses| misses[i]), vec![0.0; level + 1]);
        sides[level] = length;
        for (k, user) in self.users.iter().enumerate() {
            let curvature = user.bent(system.damping);
            sides[k] =
                length * (user.marginal_cost - user.marginal_value) - user.marginal_value * miss(k);
            sides[count + k] = length * (user.slope - user.marginal_value)
                - (user.marginal_value + curvature) * miss(k);
            sides[level] += length * (user.slope - user.level_slope - user.marginal_value)
                - (user.marginal_value + curvature - user.level_curvature) * miss(k);
        }
        for (i, ap) in self.aps.iter().enumerate() {
            sides[2 * count + i] =
                length * (ap.slope - ap.price) + ap.trusted / ap.room * miss(count + i);
        }
        sides[level - 1] = if self.cost_unit > 0.0 {
            length * (self.wanted_cost - self.cost) / self.cost_unit
        } else {
            0.0
        };
        sides[level] *= f64::from(self.has_level);
        update_with(&mut sides, &system.scales, |side, scale| side * scale);
        self.step(system.factors.solve(&sides))
    }

    /// Completes a step from the changes of the variables.
    fn step(&self, changes: Vec<f64>) -> Step {
        let (count, width) = (self.users.len(), self.width());
        let (mut z, mut sums) = (vec![0.0; padded(width)], vec![0.0; padded(width)]);
        z[..width].copy_from_slice(&changes[count..count + width]);
        dots(self.derivatives.hessian.all(), &z, &mut sums);
        update(&mut sums, |x| -x);
        accumulate(self.derivatives.jacobian.all(), &changes[..count], &mut sums);

        let (level, mut predicted) = (changes[count + width], Vec::new());
        let (mut slope, mut steepest) = (level, (1.0f64).max(level.abs() / REACH));
        for (k, user) in self.users.iter().enumerate() {
            predicted.push(sums[k] / user.marginal_value);
            let rise = changes[k] - predicted[k];
            slope += user.slope * rise - user.level_slope * level;
            let approach = (-rise / user.over_floor).max((level - rise) / user.over_level);
            steepest = steepest.max(approach / (1.0 - MARGIN)).max(changes[k].abs() / REACH);
        }
        for (ap, sum) in self.aps.iter().zip(&sums[count..]) {
            predicted.push(sum / ap.unit);
            slope -= ap.slope / ap.unit * sum;
            steepest = steepest.max(sum / ap.unit / ap.room / (1.0 - MARGIN));
        }
        if self.cost_unit > 0.0 {
            slope -= self.wanted_cost / self.cost_unit * sums[width - 1];
        }
        let slope = if dot(&changes, &changes).is_finite() { slope } else { f64::NAN };
        Step { changes, predicted, slope, longest: steepest.recip() }
    }

    /// Writes the point after a step of this length.
    pub(crate) fn take(&self, here: &Point, step: &Step, length: f64, point: &mut Point) {
        /// Moves a multiplier in a straight line, which bends before it would reach 0.
        fn moved(value: f64, change: f64) -> f64 {
            const BEND: f64 = 0.02;
            let beyond = BEND * value - (value + change);
            if beyond > 0.0 {
                (BEND * value) * (BEND * value / (BEND * value + beyond)).max(0.03)
            } else {
                value + change
            }
        }

        let (count, change) = (self.users.len(), |i: usize| length * step.changes[i]);
        point.assign(here);
        for k in 0..count {
            point.signals[k] *= change(k).exp();
            // q is the marginal value over I, and the merit's part of the marginal value is nearly a power of the SINR. That part of the change is
            // made in logarithms, and the rest in a straight line.
            let rest = length * step.predicted[k];
            let smooth =
                (self.users[k].bend * (change(k) - rest) - rest).clamp(-3.0 * REACH, 3.0 * REACH);
            point.powers[k] *= moved(1.0, change(count + k) - smooth) * smooth.exp();
        }
        for (i, ap) in self.aps.iter().enumerate() {
            point.prices[ap.index] = moved(ap.price, ap.unit * change(2 * count + i));
        }
        point.cost = moved(self.cost, self.cost_unit * change(count + self.width() - 1));
    }

    /// Writes by how much the sums at the search's point differ from a step's first-order prediction. Returns how much
    /// that difference has changed, relative to the slacks.
    pub(crate) fn add_misses(
        &self,
        search: &Search<'_>,
        (step, length): (&Step, f64),
        misses: &mut [f64],
    ) -> f64 {
        let of_users = self.users.iter().zip(&search.interference).map(|(user, rest)| {
            (
                ((rest + search.noise) / user.interference).ln(),
                user.over_level.min(user.over_floor).min(1.0),
            )
        });
        let of_aps = self
            .aps
            .iter()
            .map(|ap| (search.usage[ap.index] * search.caps[ap.index] - ap.power, ap.room));
        let mut total = 0.0;
        for (((found, slack), predicted), miss) in
            of_users.chain(of_aps).zip(&step.predicted).zip(misses)
        {
            let new = found - length * predicted;
            total += ((new - std::mem::replace(miss, new)) / slack).powi(2);
        }
        total
    }
}

impl User {
    fn bent(&self, damping: f64) -> f64 {
        self.curvature - damping * self.marginal_value
    }
}
