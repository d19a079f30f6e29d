//! The uplink's other objectives. A *round* finds the best powers for the receivers, and then the best receivers for those
//! powers. New receivers raise every SINR, so floors keep holding. After the first round, the [steps](super::steps)
//! mostly finish the job.

use ndarray::Array1;

use super::Optimum;
use super::proved::with_room;
use super::senders::{Course, Senders};
use super::steps::Task;
use crate::check;
use crate::downlink::{self, Dual};
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::{Anderson, padded};
use crate::objective::{Objective, meets};
use crate::uplink::Powers;

/// The residual of the first round. Its receivers are about to change, so more would be wasted.
const ROUGH: f64 = 1e-3;

/// After this many rounds without progress, only rounding is left.
const PATIENCE: usize = 20;

/// Where the rounds ended.
pub(super) struct Rounds<D> {
    pub(super) found: Optimum<D>,
    pub(super) residual: f64,
    /// The value after each round.
    pub(super) history: Vec<f64>,
    pub(super) converged: bool,
}

/// Takes rounds until the powers are stationary under their own best receivers. `floors` are those of the objective.
pub(super) fn rounds<S: Senders>(
    model: &S,
    (objective, floors): (&Objective, &[f64]),
    course: Course<'_>,
    max_rounds: usize,
) -> Result<Rounds<S::Design>> {
    check::at_most(
        "the number of users",
        floors.len() as u128,
        MAX_DENSE,
        " for this objective on the uplink",
    )?;
    let room = floors
        .iter()
        .any(|&floor| floor > 0.0)
        .then(|| with_room(model, floors, course))
        .transpose()?;
    let (full, is_tight) =
        (Powers(model.caps().to_vec()), room.as_ref().is_some_and(|room| room.value < 1.0 + ROUGH));
    let solver =
        |tolerance: f64| Dual::default().tolerance(tolerance).max_iterations(course.max_iterations);
    let mut tolerance = if model.has_fixed_receivers() || is_tight {
        course.tolerance
    } else {
        ROUGH.max(course.tolerance)
    };
    // The first receivers must let the floors be met. Those of the caller's start do if the start itself meets them.
    let start = course.start.map(|start| model.score(start.clone())).transpose()?;
    let feasible = start.as_ref().filter(|start| meets(&start.sinr, floors)).or(room.as_ref());
    let first = model.problem(feasible.map_or(&full, |design| &design.powers))?.beams()?;
    let near = course.start.map(|start| first.measure_powers(&start.0));
    let mut last = solver(tolerance).start_near(near).optimize(&first, objective)?;
    let (mut history, mut iterations) =
        (vec![last.value], last.iterations + room.map_or(0, |room| room.iterations));
    if !model.has_fixed_receivers() && !is_tight {
        let (priorities, caps, tolerance) = (model.priorities(), model.caps(), course.tolerance);
        let task =
            Task { aim: objective.aim, priorities, floors, caps, tolerance, max_steps: max_rounds };
        match model.walk(|terrain| task.run(terrain, &powers(&last).0, &mut iterations)) {
            Ok(Some(end)) if end.value >= last.value => {
                history.push(end.value);
                let found = Optimum { iterations, ..model.score(end.powers)? };
                if meets(&found.sinr, floors) {
                    return Ok(Rounds { found, residual: end.residual, history, converged: true });
                }
                history.pop();
            }
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            _ => {}
        }
    }
    let (mut converged, mut moved, mut leaps) =
        (model.has_fixed_receivers(), 0.0, Leaps::default());
    let (mut best, mut least, mut idle) = (last.value, f64::INFINITY, 0);
    while !converged && history.len() <= max_rounds {
        // Only a plain round can show that the powers are stationary.
        let leap = leaps.next(&last).filter(|_| moved > course.tolerance && idle < PATIENCE);
        let aim = leap.clone().unwrap_or_else(|| powers(&last));
        let finest =
            if leap.is_some() { (1e-2 * moved).min(tolerance).max(1e-12) } else { tolerance };
        let next = model
            .problem(&aim)?
            .beams()
            .and_then(|beams| solver(finest).continue_from(&last).optimize(&beams, objective));
        iterations += next.as_ref().map_or(0, |next| next.iterations);
        let next = match next {
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            next if leap.is_some()
                && !next
                    .as_ref()
                    .is_ok_and(|next| next.value >= last.value - 1e-13 * last.value.abs()) =>
            {
                leaps = Leaps::default();
                continue;
            }
            // The floors are the greatest to rounding, which leaves nothing to choose.
            Err(Error::Infeasible { .. }) if is_tight => {
                converged = true;
                break;
            }
            next => next?,
        };
        // A solve that ends at its first point has found that point stationary. Where noise is negligible, powers can
        // drift without any effect, so the SINRs may show it too.
        moved = match leap {
            Some(_) => distance(&aim.0, next.ap_powers(), &next),
            None if next.iterations == 1 => 0.0,
            None => distance(&aim.0, next.ap_powers(), &next).min(distance(
                last.sinr(),
                next.sinr(),
                &next,
            )),
        };
        // The last gains are below the value's rounding, so a smaller step is progress too.
        let step = if leap.is_none() { moved } else { f64::INFINITY };
        idle = if next.value > best || step < least { 0 } else { idle + 1 };
        (best, least) = (best.max(next.value), least.min(step));
        let is_stuck = (idle >= PATIENCE && moved <= tolerance.sqrt())
            || (!next.meets_tolerance && next.value <= last.value);
        converged =
            leap.is_none() && tolerance == course.tolerance && (moved <= tolerance || is_stuck);
        let aimed = if idle >= PATIENCE { 0.0 } else { 0.1 * moved };
        tolerance = aimed.min(tolerance).max(course.tolerance);
        leaps.aim = Some(aim);
        history.push(next.value);
        last = next;
    }
    let found = Optimum { iterations, ..model.score(powers(&last))? };
    Ok(Rounds { found, residual: last.residual.unwrap_or(0.0).max(moved), history, converged })
}

/// The users' powers, from the optimum of a power problem's beams.
fn powers(optimum: &downlink::Optimum) -> Powers {
    Powers(optimum.ap_powers().to_vec())
}

/// As in the residual, a user counts with the root of its share of the slopes. One that is off does not count.
fn importance(optimum: &downlink::Optimum) -> Array1<f64> {
    let slopes = optimum.sinr().mapv(|sinr| sinr / (1.0 + sinr));
    (&slopes / slopes.sum()).sqrt()
}

/// The greatest relative change of a user's number, times its importance in an optimum.
fn distance<'a>(
    old: impl IntoIterator<Item = &'a f64>,
    new: &Array1<f64>,
    optimum: &downlink::Optimum,
) -> f64 {
    let changes = old.into_iter().zip(new).map(|(old, new)| (old - new).abs() / old.max(*new));
    changes
        .zip(importance(optimum))
        .map(|(change, importance)| change * importance)
        .fold(0.0, f64::max)
}

/// Plain rounds crawl where the receivers depend much on the powers. A *leap* makes the receivers for the powers to which
/// the rounds are heading, by Anderson's extrapolation of their logarithms. It is kept if the value does not fall.
#[derive(Default)]
struct Leaps {
    anderson: Anderson<8>,
    /// The powers for which the last round's receivers were made.
    aim: Option<Powers>,
    /// The importances, which stay the same from one leap to the next.
    scales: Vec<f64>,
}

impl Leaps {
    /// The powers for the next receivers, once two rounds show a direction.
    fn next(&mut self, last: &downlink::Optimum) -> Option<Powers> {
        /// The most by which the logarithm of a power may leap.
        const REACH: f64 = 3.0;

        let (aim, reached, is_first) =
            (self.aim.take()?.0, last.ap_powers(), self.scales.is_empty());
        if is_first {
            self.scales = importance(last).iter().map(|x| x.max(1e-30)).collect();
            self.anderson.reset(aim.len());
        }
        let plain = Vec::from_iter(
            aim.iter().zip(reached).map(|(old, new)| (new.max(1e-300) / old.max(1e-300)).ln()),
        );
        let mut step = vec![0.0; padded(aim.len())];
        (0..aim.len()).for_each(|k| step[k] = plain[k] * self.scales[k]);
        self.anderson.accelerate(&mut step, 1.0);
        let beyond = |k: usize| (step[k] / self.scales[k] - plain[k]).clamp(-REACH, REACH).exp();
        let leap = Vec::from_iter((0..aim.len()).map(|k| reached[k] * beyond(k)));
        (!is_first && leap.iter().all(|q| q.is_finite())).then_some(Powers(leap))
    }
}
