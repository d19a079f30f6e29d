//! Least power for targets that are the greatest, to rounding.
//!
//! The max-min design is then about the only one that meets them, so only the bound is left to find. Its prices grow without
//! limit against the cost of power, which the other methods follow slowly. This one keeps the prices of that design, adds a small
//! cost, and solves for the dual powers alone.

use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::linalg::{
    Anderson, exp_in_place, extent, ln_in_place, padded, update_with, update_with_both,
};
use crate::receiver::Optimizer;

/// Targets with more room than this are left to the other methods.
const TIGHT: f64 = 1e-10;
/// The cost of power, as a share of the prices. The bound loses about this share, plus the targets' rounding divided by
/// it.
const COST: f64 = 1e-4;
/// The dual SINRs aim this far below the targets.
const MARGIN: f64 = 1e-12;
const MAX_STEPS: usize = 100;

pub(crate) fn applies(record: &Record<'_>) -> bool {
    record.goal.has_cost() && record.room < TIGHT
}

/// Proves the bound of least power, starting at the max-min design. It ends with [`Stop::Rounding`] once the bound is
/// as good as it gets.
pub(crate) fn prove(search: &mut Search<'_>, record: &mut Record<'_>) -> Outcome {
    let floors = record.goal.floors;
    record.note(search);
    search.at.cost = COST * search.budget() / search.total_power;
    search.receive(Optimizer::EXACT)?;
    let (mut anderson, mut step) = (Anderson::<16>::default(), vec![0.0; padded(floors.len())]);
    anderson.reset(floors.len());
    for _ in 0..MAX_STEPS {
        search.take_step()?;
        record.note_bound(search);
        step.fill(1.0);
        update_with_both(&mut step, &search.demands, &search.at.powers, |_, demand, q| demand / q);
        update_with(&mut step, floors, |x, floor| x * floor * (1.0 - MARGIN));
        ln_in_place(&mut step);
        ensure(extent(&step).max.max(-extent(&step).min) > 0.5 * MARGIN, Stop::Rounding)?;
        anderson.accelerate(&mut step, 1.0);
        exp_in_place(&mut step);
        update_with(&mut search.at.powers, &step, |q, factor| q * factor);
        search.hear().and_then(|()| search.receive(Optimizer::EXACT))?;
    }
    Err(Stop::Rounding)
}
