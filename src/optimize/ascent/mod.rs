//! The weighted sum rate Σ_k w_k log2(1 + SINR_k) without floors, by WMMSE. The problem is not convex, so the optimum is local.

mod secants;
mod symmetry;
mod climb;
mod problem;

pub(super) use climb::{InterferenceFunction, LocalOptimum};

use crate::error::Result;
use crate::maxmin::Joint;
use crate::maxmin::engine::{Engine, Memory, StopRule};
use crate::sinr::Design;
use crate::uplink::{Powers, Receivers, Uplink};
use climb::Ascent;

/// The local optimum that is reached from a start, under the best receivers or under `fixed` ones. Without a start, it is the higher
/// of those that are reached from the max-min design and from full power.
pub(super) fn climb(
    uplink: &Uplink,
    fixed: Option<&Receivers>,
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<(Design, LocalOptimum)> {
    let mut memory = Memory::default();
    let starts = match start {
        Some(start) => vec![start.0.clone()],
        None => {
            let equal = vec![1.0; uplink.users()];
            let fair = Joint::default().solve_for(uplink, &equal, fixed.cloned(), &mut memory)?;
            vec![fair.design.powers.0, uplink.caps.clone()]
        }
    };
    let mut engine = Engine::new(uplink, fixed.cloned(), &mut memory)?;
    let optimum = Ascent::new(&mut engine, &uplink.caps, &uplink.priorities, rule.tolerance)
        .run(&starts, rule.max_iterations)?;
    Ok((engine.finish(), optimum))
}
