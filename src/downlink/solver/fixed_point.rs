//! The fast method: the plain [`step`](super::step), with Anderson's acceleration and its safeguards.
//!
//! After a setback it returns to its best point and takes plain steps, twice as many each time. It gives
//! up once the fallback would have been about as cheap.

use super::referee::{Referee, Verdict};
use super::search::Search;
use super::step::State;
use crate::linalg::{Aligned, Anderson, dot, update_with};

/// A setback is a distance this many times the best,
const SETBACK: f64 = 4.0;
/// or this many steps without a better one.
const IDLE_STEPS: usize = 15;
/// The steps that the distance may take to halve, before users that saturate together are looked for.
const SLOW_STEPS: usize = 7;

/// The iteration, which can be resumed for a smaller tolerance.
pub(super) struct FixedPoint {
    state: State,
    anderson: Anderson<16>,
    step: Aligned,
    /// The least distance, which is the length of a plain step, and the steps since.
    best: f64,
    best_point: Aligned,
    idle: usize,
    /// The plain steps to take next, and those after the next setback.
    plain: usize,
    penalty: usize,
    /// The distance when it last halved, the steps since, and the steps that are left.
    milestone: f64,
    stalled: usize,
    patience: usize,
}

impl FixedPoint {
    /// Starts at the search's point. The first steps are `plain`. `None` if that point
    /// is out of range.
    pub(super) fn new(search: &Search<'_>, plain: usize) -> Option<Self> {
        let (state, mut anderson) = (State::at(search)?, Anderson::default());
        anderson.reset(state.point.len());
        Some(Self {
            step: state.point.clone(),
            best: f64::INFINITY,
            best_point: state.point.clone(),
            idle: 0,
            plain,
            penalty: 5,
            milestone: f64::INFINITY,
            stalled: 0,
            patience: (150 + search.caps.len() + search.users()).min(2000),
            state,
            anderson,
        })
    }

    /// Iterates until the referee is satisfied.
    pub(super) fn solve(
        &mut self,
        search: &mut Search<'_>,
        referee: &mut Referee<'_>,
    ) -> Option<Verdict> {
        self.run(search, referee, |search, referee, _| referee.certify(search))
    }

    /// Iterates until `found` has something. It is also given the distance.
    pub(super) fn run<T>(
        &mut self,
        search: &mut Search<'_>,
        referee: &mut Referee<'_>,
        mut found: impl FnMut(&mut Search<'_>, &mut Referee<'_>, f64) -> Option<T>,
    ) -> Option<T> {
        loop {
            self.patience = self.patience.checked_sub(1)?;
            search.take_step()?;
            let distance = self.state.evaluate(search, referee, self.best).unwrap_or(f64::NAN);
            self.stalled += 1;
            if distance < 0.5 * self.milestone {
                (self.milestone, self.stalled) = (distance, 0);
            }
            if !self.advance(distance)
                || (self.penalty > 50 && referee.goal.is_convex())
                || self.stalled >= 40 + (search.users() + search.caps.len()) / 4
            {
                self.patience = 0;
            }
            // Switching a user off takes a while too.
            let slow = if referee.goal.is_convex() { SLOW_STEPS } else { 2 * SLOW_STEPS };
            if self.stalled == slow && self.state.couple(search) {
                // The steps are then others, and what was learned of the old ones is void.
                (self.best, self.milestone) = (f64::INFINITY, f64::INFINITY);
                self.anderson.forget();
            }
            if let Some(found) = found(search, referee, distance) {
                return Some(found);
            }
        }
    }

    /// Moves to the next point, unless there is none to go to.
    fn advance(&mut self, distance: f64) -> bool {
        let Self { state, anderson, step, .. } = self;
        self.idle += 1;
        if distance < self.best || (self.plain > 0 && !distance.is_nan()) {
            (self.best, self.idle) = (distance, 0);
            self.best_point.copy_from_slice(&state.point);
        } else if self.plain > 0 || self.best == f64::INFINITY {
            return false;
        } else if distance.is_nan() || distance > SETBACK * self.best || self.idle > IDLE_STEPS {
            (self.plain, self.penalty) = (self.penalty, 2 * self.penalty);
            state.point.copy_from_slice(&self.best_point);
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
        if !state.unheeded.is_empty() {
            update_with(step, &state.unheeded, |step, rest| step + rest);
            anderson.amend(step);
        }
        update_with(&mut state.point, step, |x, step| x + step);
        true
    }
}
