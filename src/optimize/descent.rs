//! The least powers that meet an SINR target for each user, by Newton's method from powers that exceed them.

use crate::error::{Progress, ROUNDING, Result};
use crate::maxmin::engine::{Engine, Pace};
use crate::power::Goal;
use crate::sinr::Design;
use crate::uplink::Uplink;

/// Lowers the engine's powers, which reach `level` times the targets, to the least that do, to this relative accuracy.
pub(super) fn descend(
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
    Err(Progress::Residual(last_gap).short_of(accuracy, pace.iterations(), ROUNDING))
}
