//! Power control under any coupling.

use cellfree::Powers;
use cellfree::ndarray::{Array1, Ix1};
use cellfree::power::{Direct, PowerSolver, Problem};
use cellfree::sinr::Coupling;

use super::Call;
use super::common::{BOUNDS, FEASIBLE, FLOORS, POWERS, RATES, SENT, TARGETS, USERS};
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
const DESIGN: &[&[Output]] = &[&[SENT, FEASIBLE], RATES];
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

pub(super) const MAXMIN: Call =
    Call::new("problem_maxmin", &[PROBLEM, USERS], &[&[SENT, FEASIBLE], RATES, BOUNDS], |job| {
        solve(job, |problem, _| Ok(Direct::default().solve(problem)?))
    });

pub(super) const LEAST_POWERS: Call =
    Call::new("problem_least_powers", &[PROBLEM, USERS, &[TARGETS.required()]], DESIGN, |job| {
        solve(job, |problem, job| Ok(problem.least_powers(job.need("targets")?.view())?))
    });

pub(super) const MAX_PRODUCT: Call =
    Call::new("problem_max_product", &[PROBLEM, USERS], DESIGN, |job| {
        solve(job, |problem, _| Ok(problem.max_product()?))
    });

pub(super) const SUMRATE: Call =
    Call::new("problem_sumrate", &[PROBLEM, USERS, &[FLOORS]], DESIGN, |job| {
        solve(job, |problem, job| match job.get("floors") {
            Some(floors) => Ok(problem.max_sum_rate_with_floors(floors.view())?),
            None => Ok(problem.max_sum_rate()?),
        })
    });

pub(super) const EVALUATE: Call =
    Call::new("problem_evaluate", &[PROBLEM, USERS, POWERS], DESIGN, |job| {
        solve(job, |problem, job| job.scored(problem.max_power()))
    });

pub(super) fn put_problem(job: &mut Job<'_, '_>, problem: &Problem) -> Result<()> {
    job.put("coupling", problem.coupling().matrix());
    job.put("noise", problem.coupling().noise());
    Ok(())
}

/// Scores the powers that `find` gives.
fn solve(
    job: &mut Job<'_, '_>,
    find: fn(&Problem, &mut Job<'_, '_>) -> Result<Powers>,
) -> Result<()> {
    let problem = problem(job)?;
    // Only the powers that a caller gives can be above the caps.
    job.put_one("is_feasible", true);
    let powers = find(&problem, job)?;
    let sinr = problem.sinr(&powers)?;
    job.put("powers", powers.view());
    job.put_rates(&sinr, &sinr.mapv(|x| x.ln_1p() * std::f64::consts::LOG2_E));
    // With a user at its cap, as in max-min, the least and the greatest level are the certificate.
    let levels = sinr / problem.priorities();
    job.put_one("lower", levels.fold(f64::INFINITY, |least, x| x.min(least)));
    job.put_one("upper", levels.fold(0.0, |most: f64, x| x.max(most)));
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
    let make = match job.given.flag("check_units") {
        Some(false) => Problem::from_coupling_in_any_units,
        _ => Problem::from_coupling,
    };
    Ok(make(coupling, caps.view(), priorities.view())?)
}
