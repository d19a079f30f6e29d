//! The uplink's calls on a network with correlated antennas.
//!
//! The paper's closed forms do not hold there, so these calls take the statistics of maximum ratio. Their receivers are complex.

use cellfree::combining::Statistics;
use cellfree::ndarray::Array2;
use cellfree::{Objective, Powers};

use super::combining::{put_design, statistics, weights};
use super::optimize::{optimizer, put_optimum};
use crate::fault::Result;
use crate::job::Job;

/// The max-min optimum under uniform receivers.
pub(super) fn baseline(job: &mut Job<'_, '_>) -> Result<()> {
    let statistics = statistics(job)?;
    let uniform = Array2::ones((statistics.aps(), statistics.users()));
    let best = optimizer(job)?.solve((&*statistics, uniform.view()), &Objective::max_min())?;
    put_optimum(job, &best);
    put_design(job, best.design())
}

/// Scores these powers under the call's receivers.
pub(super) fn evaluate(job: &mut Job<'_, '_>, powers: &Powers) -> Result<()> {
    let statistics: &Statistics = &*statistics(job)?;
    let design = statistics.evaluate(powers, weights(job, statistics, powers)?.view())?;
    put_design(job, &design)?;
    if let Some(receivers) = design.weights() {
        job.silence_unserved(receivers, design.sinr(), design.rates());
    }
    Ok(())
}
