//! Any objective: what its calls share, and those of the uplink's models.

use cellfree::downlink::{Amplitudes, Consumption};
use cellfree::optimize::{Optimizer, Optimum};
use cellfree::{Objective, Powers};

use super::combining::{self, STATISTICS, WEIGHT_RULE, WEIGHTS};
use super::common::{FEASIBLE, LIMITS, RATES, SENT, USERS, with};
use super::downlink::consumption;
use super::hardware::HARDWARE;
use super::problem::{self, PROBLEM};
use super::sampler::{DRAWS, SAMPLER};
use super::samples::BATCHES;
use super::uplink::{self, NET, RECEIVERS, START};
use super::{Call, Constants};
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{BY_USER, Kind, Parameter, choice, reals, setting};

const OBJECTIVES: &[&str] =
    &["max_min", "least_power", "product", "sum_rate", "proportional_fair", "efficiency"];
pub(super) const GOAL: &[Parameter] = &[
    choice("objective", OBJECTIVES, "max_min"),
    reals("floors", BY_USER),
    reals("targets", BY_USER),
    reals("fixed_power", &[]),
    setting("non_negative", Kind::Flag),
];
/// What every optimum has, beside its design and its rates.
pub(super) const OPTIMUM: &[Output] = &[
    output("value", &[]),
    output("lower", &[]).only(is_convex),
    output("upper", &[]).only(is_convex),
    output("residual", &[]).only(|given| !is_convex(given)),
    output("meets_tolerance", &[]).of(Kind::Flag),
    output("iterations", &[]).of(Kind::Count),
    FEASIBLE,
];
/// The standard error of an optimum's value.
pub(super) const ERROR: Output = output("standard_error", &[]);

pub(super) const UPLINK: Call = Call::new(
    "optimize_uplink",
    &[NET, USERS, RECEIVERS, GOAL, LIMITS, &[START]],
    &[uplink::DESIGN, RATES, OPTIMUM],
    |job| {
        // Under a correlation, the statistics of maximum ratio take the place of the paper's closed forms.
        if job.given.is_correlated() {
            return on_statistics(job);
        }
        let (uplink, optimizer, objective) =
            (job.uplink()?, optimizer(job)?, objective(job, None)?);
        let best = match is_fixed(job.given, "receivers", "receiver_rule") {
            true => optimizer
                .solve((&uplink, &job.receivers(&uplink, &Powers::full(&uplink))?), &objective)?,
            false => optimizer.solve(&uplink, &objective)?,
        };
        put_optimum(job, &best);
        uplink::put_design(job, best.design())
    },
)
.prepared_by(check_goal);

pub(super) const OF_STATISTICS: Call = Call::new(
    "optimize_statistics",
    &[
        NET,
        STATISTICS,
        BATCHES,
        USERS,
        SAMPLER,
        HARDWARE,
        DRAWS,
        GOAL,
        LIMITS,
        &[START, WEIGHTS, WEIGHT_RULE],
    ],
    &[combining::DESIGN, combining::WEIGHTED, RATES, OPTIMUM, &[ERROR]],
    on_statistics,
)
.prepared_by(check_goal);

/// The optimum of the call's statistics, under any fixed weights that it has.
fn on_statistics(job: &mut Job<'_, '_>) -> Result<()> {
    let objective = &objective(job, None)?;
    let (statistics, optimizer) = (combining::statistics(job)?, optimizer(job)?);
    let best = if is_fixed(job.given, "weights", "weight_rule")
        || is_fixed(job.given, "weights", "receiver_rule")
    {
        let weights = combining::weights(job, &statistics, &Powers::new(statistics.max_power())?)?;
        optimizer.solve((&*statistics, weights.view()), objective)?
    } else {
        optimizer.solve(&*statistics, objective)?
    };
    put_optimum(job, &best);
    combining::put_design(job, best.design())
}

pub(super) const OF_PROBLEM: Call = Call::new(
    "optimize_problem",
    &[PROBLEM, USERS, GOAL, LIMITS, &[START]],
    &[&[SENT], RATES, OPTIMUM],
    |job| {
        let best = optimizer(job)?.solve(&problem::problem(job)?, &objective(job, None)?)?;
        put_optimum(job, &best);
        job.put_rates(best.sinr(), best.rates());
        Ok(())
    },
)
.prepared_by(check_goal);

fn is_fixed(given: &Arguments<'_>, array: &str, rule: &str) -> bool {
    given.has(array) || !matches!(given.text(rule), "" | "optimal")
}

fn is_convex(given: &Arguments<'_>) -> bool {
    // A call without an objective solves max-min.
    matches!(given.text("objective"), "" | "max_min" | "least_power")
}

pub(super) fn check_goal(given: &Arguments<'_>) -> Result<Constants> {
    super::sampler::check(given)?;
    let objective = given.text("objective");
    if given.has("targets") != (objective == "least_power") {
        let rule = "is required with \"least_power\", and only there: the others take floors";
        return Err(Fault::new(FaultKind::Invalid, "targets", rule));
    }
    let is_needed = objective == "efficiency" && !given.has("transmit");
    let has_costs =
        ["ap_cost", "link_cost", "ap_costs", "link_costs"].iter().any(|key| given.has(key));
    if given.has("fixed_power") != is_needed && !(is_needed && has_costs) {
        let rule = "is only for \"efficiency\", which needs one of fixed_power and consumption";
        return Err(Fault::new(FaultKind::Invalid, "fixed_power", rule));
    }
    Ok(Vec::new())
}

pub(super) fn optimizer(job: &Job<'_, '_>) -> Result<Optimizer> {
    let solver = with(Optimizer::default(), job.given.number("tolerance"), Optimizer::tolerance);
    let solver = with(solver, job.given.count("max_iterations"), Optimizer::max_iterations);
    let solver = if job.given.is_on("non_negative") { solver.non_negative() } else { solver };
    let solver = if job.given.is_on("best_effort") { solver.best_effort() } else { solver };
    let solver = with(solver, job.powers("start")?.as_ref(), Optimizer::start);
    let Some(powers) = job.get("start_dual_powers") else { return Ok(solver) };
    let (prices, value) = (job.need("start_prices")?, job.scalar("start_value")?);
    if let Some(precoders) = job.get("start_precoders") {
        return Ok(solver.start((precoders.view(), powers.view(), prices.view(), value)));
    }
    let amplitudes = Amplitudes::new(job.need("start_amplitudes")?.view())
        .map_err(Fault::keyed("amplitudes", "start_amplitudes"))?;
    Ok(solver.start((&amplitudes, powers.view(), prices.view(), value)))
}

/// How a model turns a consumption into its objective of efficiency.
type Billing<'a> = &'a dyn Fn(&Consumption) -> cellfree::Result<Objective>;

/// The call's objective. A search gives no `billing`, as it has no model yet and sets the fixed power of a consumption
/// itself.
pub(super) fn objective(job: &Job<'_, '_>, billing: Option<Billing<'_>>) -> Result<Objective> {
    let objective = match (job.given.text("objective"), consumption(job)?.zip(billing)) {
        ("least_power", _) => Objective::least_power(job.need("targets")?.view()),
        ("product", _) => Objective::product(),
        ("sum_rate", _) => Objective::sum_rate(),
        ("proportional_fair", _) => Objective::proportional_fair(),
        ("efficiency", Some((consumption, billing))) => billing(&consumption)?,
        ("efficiency", None) => Objective::efficiency(job.scalar("fixed_power").unwrap_or(0.0)),
        _ => Objective::max_min(),
    };
    Ok(job.with(objective, "floors", Objective::floors))
}

pub(super) fn put_optimum<D>(job: &mut Job<'_, '_>, best: &Optimum<D>) {
    job.put("powers", best.powers().view());
    job.put_one("value", best.value());
    job.put_one("iterations", best.iterations() as i64);
    job.put_one("fallback_iterations", best.fallback_iterations() as i64);
    job.put_one("meets_tolerance", best.meets_tolerance());
    job.put_one("is_feasible", true);
    job.put_one("standard_error", best.standard_error());
    if let Some((powers, prices)) = best.dual_powers().zip(best.prices()) {
        job.put("dual_powers", powers.view());
        job.put("prices", prices.view());
    }
    if let Some(bounds) = best.bounds() {
        job.put_one("lower", bounds.lower());
        job.put_one("upper", bounds.upper());
    }
    if let Some(residual) = best.residual() {
        job.put_one("residual", residual);
    }
    if !best.meets_tolerance() && !job.given.is_on("best_effort") {
        job.notices.push(Notice::MissesTolerance(if best.bounds().is_some() {
            "gap"
        } else {
            "residual"
        }));
    }
}
