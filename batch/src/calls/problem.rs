//! Power control under any coupling.

use cellfree::Powers;
use cellfree::ndarray::{Array1, Ix1};
use cellfree::power::Problem;
use cellfree::sinr::Coupling;

use super::Call;
use super::common::{FEASIBLE, POWERS, RATES, SENT, USERS};
use super::uplink::{NET, RECEIVERS};
use crate::fault::Result;
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{BY_PAIR, BY_USER, Parameter, reals};

/// A coupling, or else the gains that make one.
pub(super) const PROBLEM: &[Parameter] = &[
    reals("coupling", BY_PAIR),
    reals("interference", BY_PAIR),
    reals("signal", BY_USER),
    reals("noise", BY_USER).required(),
];
pub(super) const COUPLING: &[&[Output]] =
    &[&[output("coupling", BY_PAIR), output("noise", BY_USER)]];

pub(super) const OF_UPLINK: Call =
    Call::new("uplink_problem", &[NET, USERS, RECEIVERS], COUPLING, |job| {
        if job.given.is_correlated() {
            return super::combining::put_fixed_problem(job);
        }
        let uplink = job.uplink()?;
        let problem = Problem::new(&uplink, &job.receivers(&uplink, &Powers::full(&uplink))?)?;
        put_problem(job, &problem)
    });

pub(super) const EVALUATE: Call =
    Call::new("problem_evaluate", &[PROBLEM, USERS, POWERS], &[&[SENT, FEASIBLE], RATES], |job| {
        let problem = problem(job)?;
        let powers = job.scored(problem.max_power())?;
        let sinr = problem.sinr(&powers)?;
        job.put("powers", powers.view());
        job.put_rates(&sinr, &sinr.mapv(|x| x.ln_1p() * std::f64::consts::LOG2_E));
        Ok(())
    });

pub(super) fn put_problem(job: &mut Job<'_, '_>, problem: &Problem) -> Result<()> {
    job.put("coupling", problem.coupling().matrix());
    job.put("noise", problem.coupling().noise());
    Ok(())
}

pub(super) fn problem(job: &Job<'_, '_>) -> Result<Problem> {
    let noise = job.need::<f64, Ix1>("noise")?;
    let coupling = match job.get("signal") {
        Some(signal) => {
            Coupling::from_gains(signal.view(), job.need("interference")?.view(), noise.view())?
        }
        None => Coupling::new(job.need("coupling")?.view(), noise.view())?,
    };
    let [caps, priorities] = ["max_power", "priorities"]
        .map(|key| job.get(key).unwrap_or_else(|| Array1::ones(noise.len()).into()));
    let make = job.with_units(Problem::from_coupling as fn(_, _, _) -> _, |_| {
        Problem::from_coupling_in_any_units
    });
    Ok(make(coupling, caps.view(), priorities.view())?)
}
