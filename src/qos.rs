//! Quality of service: the least powers that meet a SINR target for each user.
//!
//! ```
//! use cellfree::{Error, Scenario, ndarray::Array1, qos};
//!
//! let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
//! let targets = qos::targets_from_rates(Array1::from_elem(20, 1.0).view())?;
//! let design = qos::least_powers(&uplink, targets.view())?;
//! assert!((design.min_rate() - 1.0).abs() < 1e-9);
//!
//! let greedy = &targets * 100.0;
//! let Err(Error::Infeasible { factor, .. }) =
//!     qos::least_powers(&uplink, greedy.view())
//! else {
//!     panic!()
//! };
//! assert!(qos::least_powers(&uplink, (greedy * factor).view()).is_ok());
//! # Ok::<(), cellfree::Error>(())
//! ```

use ndarray::{Array1, ArrayView1};

use crate::check::{self, Within};
use crate::engine::{Engine, Memory, Pace, TOLERANCE};
use crate::error::{Error, Result};
use crate::maxmin::Joint;
use crate::power::{BOUNDARY, Goal};
use crate::sinr::Design;
use crate::threads;
use crate::uplink::Uplink;

/// The linear SINR targets 2^rate − 1 for rates in bit/s/Hz. For net rates, divide by 1 − τ / τ_c
/// first.
///
/// ```
/// let targets = cellfree::qos::targets_from_rates(cellfree::ndarray::array![2.0].view())?;
/// assert!((targets[0] - 3.0).abs() < 1e-12);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If there are no rates or more than the [`limits`](crate::limits) allow, or one is not positive
/// or is above 100 bit/s/Hz.
pub fn targets_from_rates(rates: ArrayView1<'_, f64>) -> Result<Array1<f64>> {
    check::not_empty("rates", rates.shape())?;
    let rates = Within(1e-39, 100.0).per_user("rates in bit/s/Hz", rates, rates.len())?;
    Ok(rates.into_iter().map(|rate| (rate * std::f64::consts::LN_2).exp_m1()).collect())
}

/// The least powers, with their receivers, that give each user its linear SINR target.
///
/// They are least for every user at once, and meet the targets to a relative 1e-9. Priorities play
/// no part. A max-min solve with the targets as priorities settles feasibility, and Newton's method
/// descends from there, so the cost is that of two or three such solves however close the targets
/// are to the boundary.
///
/// ```
/// use cellfree::{Scenario, ndarray::array, qos};
///
/// let uplink = Scenario::new(60, 3).realize(1, 0)?;
/// let design = qos::least_powers(&uplink, array![0.5, 1.0, 2.0].view())?;
/// assert!((design.sinr()[2] - 2.0).abs() < 1e-8);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// - [`Error::Infeasible`], with the factor by which the targets must shrink, if no design meets
///   them.
/// - [`Error::Shape`] or [`Error::Invalid`] unless there is one target within 1e±40 for each user.
pub fn least_powers(uplink: &Uplink, targets: ArrayView1<'_, f64>) -> Result<Design> {
    let targets = check::FACTOR.per_user("targets", targets, uplink.users())?;
    threads::enter(uplink.workers(), || solve(uplink, &targets))
}

fn solve(uplink: &Uplink, targets: &[f64]) -> Result<Design> {
    let mut memory = Memory::default();
    let fair = Joint::default().tolerance(1e-10).solve_for(uplink, targets, None, &mut memory)?;
    let (bounds, feasible) = (fair.bounds(), fair.powers().clone());
    drop(fair);
    if bounds.upper() < 1.0 - BOUNDARY {
        return Err(Error::Infeasible { factor: bounds.lower() });
    }
    let mut engine = Engine::new(uplink, None, &mut memory)?;
    engine.set_powers(&feasible.0);
    descend(uplink, engine, targets, bounds.lower().min(1.0), TOLERANCE)
}

/// Lowers the engine's powers, which reach `level` times the targets, to the least that do, to this relative accuracy.
pub(crate) fn descend(
    uplink: &Uplink,
    mut engine: Engine<'_>,
    targets: &[f64],
    level: f64,
    accuracy: f64,
) -> Result<Design> {
    let mut pace = Pace::new(uplink, accuracy, 0, usize::MAX);
    let goal = Goal { priorities: targets, level: Some(level) };
    let mut last_gap = f64::INFINITY;
    engine.save_powers();
    while !pace.is_exhausted() {
        engine.update_receivers(1e-16)?;
        let (least, greatest) = engine.level_range(targets);
        let gap = (greatest / level).max(level / least) - 1.0;

        // An error in the levels is one in the powers, magnified by the inverse of the noise's
        // share.
        let needed = (accuracy * engine.noise_share()).max(1e-14);
        if gap <= needed || (pace.needs_fallback() && gap <= 1e-12 && gap >= 0.5 * last_gap) {
            return Ok(engine.finish());
        }

        if pace.needs_fallback() {
            last_gap = gap;
            engine.balance_directly(goal, &mut pace)?;
        } else {
            engine.balance(goal, needed, &mut pace);
            if pace.needs_fallback() {
                // Exact steps need a start that meets the targets.
                engine.restore_powers();
            }
        }
    }
    Err(Error::solver(
        "qos::least_powers",
        format_args!("the SINRs are still {last_gap:e} off their targets"),
    ))
}
