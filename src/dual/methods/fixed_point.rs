//! The fast method: the plain [`step`](super::step), with Anderson's acceleration and its safeguards.
//!
//! After a setback it returns to its best point and takes plain steps, twice as many each time. It gives
//! up once the fallback would have been about as cheap.

use super::step::State;
use super::variables::Variables;
use crate::dual::goal::Goal;
use crate::dual::proof::record::Record;
use crate::dual::proof::verdict;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::linalg::{Aligned, Anderson, dot, extent, update, update_with, update_with_both};

/// The number of plain steps that are taken from a start that is far away.
const FIRST_STEPS: usize = 3;
/// The *distance* is the length of the plain step. A distance of this many times the least one so far is a *setback*.
const SETBACK: f64 = 4.0;
/// This many steps without a smaller distance are a setback too.
const IDLE_STEPS: usize = 15;
/// The plain steps after the first setback. A convex goal gives up where more than the second are due, or later on a
/// large network, where a step of the fallback costs a hundred of these.
const FIRST_PENALTY: usize = 5;
const MOST_PLAIN: usize = 50;
/// The steps that the distance may take to halve, before users that saturate together are looked for.
const SLOW_STEPS: usize = 7;
/// A goal that is not convex has nearly flat valleys, with no fixed point for the acceleration to aim at. After so
/// many slow steps below this distance, the iteration leaps by this much along the valley, up to so many times.
const CRAWLING_STEPS: usize = 12;
const NEAR: f64 = 0.1;
const LEAP: f64 = 0.5;
const MAX_LEAPS: usize = 6;

/// Iterates from the search's point, which `is_near` the answer or not, until the record is settled.
pub(crate) fn iterate(search: &mut Search<'_>, record: &mut Record<'_>, is_near: bool) -> Outcome {
    let (goal, size) = (record.goal, search.caps.len() + search.users());
    if goal.has_cost() && search.at.cost == 0.0 {
        search.at.cost = search.budget() / search.total_power;
        search.at.prices.fill(0.0);
    }
    if !goal.is_convex() && !goal.has_cost() && !is_near {
        fit_multipliers(search, goal)?;
    }
    let state = State::new(Variables::at(search, goal)?);
    let mut iteration = Iteration::new(state, if is_near { 0 } else { FIRST_STEPS });
    // These are the distance when it last halved, and the number of steps since then.
    let (mut milestone, mut stalled, mut leaps) = (f64::INFINITY, 0, 0);
    for _ in 0..(150 + size).min(2000) {
        search.take_step()?;
        let (distance, is_best) =
            iteration.state.evaluate(search, record, iteration.best).unwrap_or((f64::NAN, false));
        stalled += 1;
        if distance < 0.5 * milestone {
            (milestone, stalled) = (distance, 0);
        }
        let has_moved = iteration.advance(distance);
        if verdict::is_settled(search, record, is_best, distance) {
            return Ok(());
        }
        ensure(has_moved, Stop::OutOfRange)?;
        let has_cycled = iteration.penalty > MOST_PLAIN.max(size / 4) && goal.is_convex();
        ensure(stalled < 40 + size / 4 && !has_cycled, Stop::Stalled)?;
        if !goal.is_convex() && stalled == CRAWLING_STEPS && distance < NEAR && leaps < MAX_LEAPS {
            iteration.leap();
            (milestone, leaps) = (f64::INFINITY, leaps + 1);
        } else if goal.is_convex() && stalled == SLOW_STEPS && iteration.state.couple(search) {
            iteration.restart();
            milestone = f64::INFINITY;
        }
    }
    Err(Stop::Stalled)
}

/// Scales the multipliers so that the marginal values add up to the goal's slopes. Those of another goal have an arbitrary scale, which
/// depends on the caller's units, and the first steps would take it for a fault of every user.
fn fit_multipliers(search: &mut Search<'_>, goal: Goal<'_>) -> Outcome {
    let [mut sinr, mut slopes] = [(); 2].map(|()| vec![0.0; search.users()]);
    search.sinr(1.0, &mut sinr);
    goal.slopes(&sinr, &mut slopes);
    let factor = extent(&slopes).sum / search.total_marginal_value(1.0);
    search.at.scale_multipliers(factor);
    update(&mut search.demands, |demand| demand * factor);
    search.hear()
}

struct Iteration {
    state: State,
    anderson: Anderson<16>,
    step: Aligned,
    /// The least distance so far, and the number of steps since it was reached.
    best: f64,
    /// The point that had the least distance, and its plain step.
    kept: [Aligned; 2],
    idle: usize,
    /// The number of plain steps to take next, and the number to take after the next setback.
    plain: usize,
    penalty: usize,
}

impl Iteration {
    fn new(state: State, plain: usize) -> Self {
        let (mut anderson, step) = (Anderson::default(), state.residual.clone());
        anderson.reset(step.len());
        let (best, kept) = (f64::INFINITY, [step.clone(), step.clone()]);
        Self { state, anderson, step, best, kept, idle: 0, plain, penalty: FIRST_PENALTY }
    }

    /// Goes far along the plain step of the best point.
    fn leap(&mut self) {
        let ([best, step], point) = (&self.kept, &mut self.state.variables.point);
        let factor = LEAP / extent(step).max.max(-extent(step).min);
        update_with_both(point, best, step, |_, x, step| x + factor * step);
        self.plain = 0;
        self.restart();
    }

    /// Forgets what the acceleration has learned from the steps so far.
    fn restart(&mut self) {
        self.best = f64::INFINITY;
        self.anderson.forget();
    }

    /// Moves to the next point, unless there is none to go to.
    fn advance(&mut self, distance: f64) -> bool {
        let Self { state, anderson, step, .. } = self;
        self.idle += 1;
        if std::mem::take(&mut state.is_shifted) {
            self.best = f64::INFINITY;
            anderson.unlink();
        }
        if distance < self.best || (self.plain > 0 && !distance.is_nan()) {
            (self.best, self.idle) = (distance, 0);
            self.kept[0].copy_from_slice(&state.variables.point);
            self.kept[1].copy_from_slice(&state.residual);
        } else if self.plain > 0 || self.best == f64::INFINITY {
            return false;
        } else if distance.is_nan() || distance > SETBACK * self.best || self.idle > IDLE_STEPS {
            (self.plain, self.penalty) = (self.penalty, 2 * self.penalty);
            state.variables.point.copy_from_slice(&self.kept[0]);
            return true;
        }

        step.copy_from_slice(&state.residual);
        if self.plain == 0 {
            anderson.accelerate(step, 1.0);
        }
        // A step against the plain one heads for a fixed point that repels: a saddle.
        if self.plain > 0 || dot(&state.residual, step) < 0.0 {
            self.plain = self.plain.saturating_sub(1);
            step.copy_from_slice(&state.residual);
            anderson.forget();
            anderson.accelerate(step, 1.0);
        }
        update_with(&mut state.variables.point, step, |x, step| x + step);
        true
    }
}
