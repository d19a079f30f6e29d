//! The best amplitudes on any beams, and what others give.

use cellfree::downlink::{Amplitudes, Beams, Consumption, Design, Dual, Objective};
use cellfree::units::{Frequency, Power};

use super::beams::BEAMS;
use super::common::{FLOORS, ITERATIONS, LIMITS, RATES, TARGETS, USERS, with};
use super::sampler::{DRAWS, SAMPLER};
use super::samples::BATCHES;
use super::uplink::NET;
use super::{Call, Constants};
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{
    BY_AP, BY_LINK, BY_ROW, BY_USER, Kind, Parameter, Setting, choice, reals, setting,
};

const OBJECTIVES: &[&str] =
    &["max_min", "least_power", "sum_rate", "proportional_fair", "efficiency"];
pub(super) const GOAL: &[Parameter] = &[
    choice("objective", OBJECTIVES, "max_min"),
    FLOORS,
    TARGETS,
    reals("fixed_power", &[]),
    setting("non_negative", Kind::Flag),
];
/// An earlier optimum.
const START: &[Parameter] = &[
    reals("start_amplitudes", BY_ROW).named("start.amplitudes"),
    reals("start_dual_powers", BY_USER).named("start.dual_powers"),
    reals("start_prices", BY_AP).named("start.prices"),
    reals("start_value", &[]).named("start.value"),
];
/// It counts as given if `transmit` is.
pub(super) const CONSUMPTION: &[Parameter] = &[
    setting("transmit", Kind::Real),
    setting("bandwidth", Kind::Real),
    reals("amplifier_efficiency", BY_AP),
    setting("circuits", Kind::Real),
    setting("fronthaul", Kind::Real),
    setting("watts_per_gigabit", Kind::Real),
    setting("data_share", Kind::Real),
    setting("asleep", Kind::Real),
    setting("links", Kind::Real),
];
/// Amplitudes, η, or a rule for them.
const SCORED: &[Parameter] = &[
    reals("amplitudes", BY_ROW),
    reals("eta", BY_LINK),
    setting("rule", Kind::Choice(&["equal", "equal_eta", "fractional"])),
    setting("exponent", Kind::Real),
    setting("kappa", Kind::Real).or(Setting::Number(0.5)),
    reals("rule_gains", BY_LINK).named("gains"),
    setting("within_caps", Kind::Flag),
];

const DESIGN: &[Output] = &[
    output("amplitudes", BY_ROW).reversed(),
    output("ap_powers", BY_AP),
    output("rate_errors", BY_USER).only(|given| given.is_sampled() || given.has("batch_power")),
    output("bits_per_joule", &[]).only(|given| given.has("transmit")),
];
const OPTIMUM: &[Output] = &[
    output("value", &[]),
    output("lower", &[]).only(is_convex),
    output("upper", &[]).only(is_convex),
    output("residual", &[]).only(|given| !is_convex(given)),
    output("prices", BY_AP),
    output("dual_powers", BY_USER),
    output("meets_tolerance", &[]).of(Kind::Flag),
    ITERATIONS,
    output("fallback_iterations", &[]).of(Kind::Count),
    output("eta", BY_LINK)
        .reversed()
        .only(|x| x.is_on("non_negative") && x.combiner() == "conjugate"),
];

pub(super) const OPTIMIZE: Call = Call::new(
    "optimize_downlink",
    &[NET, BEAMS, BATCHES, USERS, SAMPLER, DRAWS, GOAL, LIMITS, START, CONSUMPTION],
    &[DESIGN, RATES, OPTIMUM],
    |job| {
        let (beams, link) = job.beams()?;
        let best = solver(job)?.optimize(&beams, &objective(job, Some(&beams))?)?;
        job.put_one("value", best.value());
        job.put_one("iterations", best.iterations() as i64);
        job.put_one("fallback_iterations", best.fallback_iterations() as i64);
        job.put_one("meets_tolerance", best.meets_tolerance());
        job.put("dual_powers", best.dual_powers().view());
        job.put("prices", best.prices().view());
        best.bounds().into_iter().for_each(|bounds| job.put_bounds(bounds));
        best.residual().into_iter().for_each(|residual| job.put_one("residual", residual));
        if let Some(link) = link.filter(|_| job.wants("eta")) {
            job.put("eta", best.amplitudes().to_eta(&link)?.view());
        }
        if !best.meets_tolerance() {
            job.notices.push(Notice::MissesTolerance(if is_convex(job.given) {
                "gap"
            } else {
                "residual"
            }));
        }
        put_design(job, &beams, best.design())
    },
)
.prepared_by(check_goal);

pub(super) const EVALUATE: Call = Call::new(
    "evaluate_downlink",
    &[NET, BEAMS, BATCHES, USERS, SAMPLER, DRAWS, SCORED, CONSUMPTION],
    &[DESIGN, RATES, &[output("is_feasible", &[]).of(Kind::Flag)]],
    |job| {
        let ((beams, link), given) = (job.beams()?, job.given);
        let link = link
            .ok_or_else(|| Fault::new(FaultKind::Invalid, "eta", "is only for conjugate beams"));
        let number = |key| given.number(key).ok_or_else(|| Fault::missing(key));
        let amplitudes = match (given.text("rule"), job.get("eta")) {
            ("equal", _) => beams.equal_powers(),
            ("equal_eta", _) => Amplitudes::equal(&link?),
            ("fractional", _) => {
                let gains = job.get("rule_gains");
                let gains = gains.as_ref().map(|gains| gains.view());
                let amplitudes =
                    beams.fractional_powers_by(number("exponent")?, number("kappa")?, gains);
                amplitudes.map_err(Fault::keyed("gains", "rule_gains"))?
            }
            (_, Some(eta)) => Amplitudes::from_eta(&link?, eta.view())?,
            _ => Amplitudes::new(job.need("amplitudes")?.view())?,
        };
        let amplitudes =
            if given.is_on("within_caps") { beams.within_caps(&amplitudes)? } else { amplitudes };
        let design = beams.evaluate(&amplitudes)?;
        job.put_one("is_feasible", design.is_feasible());
        if !design.is_feasible() {
            job.notices.push(Notice::ApsAboveCap(if given.has("eta") {
                "eta"
            } else {
                "amplitudes"
            }));
        }
        put_design(job, &beams, &design)
    },
);

fn is_convex(given: &Arguments<'_>) -> bool {
    matches!(given.text("objective"), "max_min" | "least_power")
}

pub(super) fn check_goal(given: &Arguments<'_>) -> Result<Constants> {
    super::sampler::check(given)?;
    let objective = given.text("objective");
    if given.has("targets") != (objective == "least_power") {
        let rule = "is required with \"least_power\", and only there: the others take floors";
        return Err(Fault::new(FaultKind::Invalid, "targets", rule));
    }
    let is_needed = objective == "efficiency" && !given.has("transmit");
    let has_costs = given.has("ap_cost") || given.has("link_cost");
    if given.has("fixed_power") != is_needed && !(is_needed && has_costs) {
        let rule = "is only for \"efficiency\", which needs one of fixed_power and consumption";
        return Err(Fault::new(FaultKind::Invalid, "fixed_power", rule));
    }
    Ok(Vec::new())
}

fn solver(job: &Job<'_, '_>) -> Result<Dual> {
    let solver = with(Dual::default(), job.given.number("tolerance"), Dual::tolerance);
    let solver = with(solver, job.given.count("max_iterations"), Dual::max_iterations);
    let solver = if job.given.is_on("non_negative") { solver.non_negative() } else { solver };
    let Some(amplitudes) = job.get("start_amplitudes") else { return Ok(solver) };
    Ok(solver.start_at(
        &Amplitudes::new(amplitudes.view())
            .map_err(Fault::keyed("amplitudes", "start_amplitudes"))?,
        job.need("start_dual_powers")?.view(),
        job.need("start_prices")?.view(),
        job.scalar("start_value")?,
    ))
}

/// A search has no beams yet, and sets the fixed power of a consumption itself.
pub(super) fn objective(job: &Job<'_, '_>, beams: Option<&Beams>) -> Result<Objective> {
    let objective = match (job.given.text("objective"), consumption(job)?.zip(beams)) {
        ("least_power", _) => Objective::least_power(job.need("targets")?.view()),
        ("sum_rate", _) => Objective::sum_rate(),
        ("proportional_fair", _) => Objective::proportional_fair(),
        ("efficiency", Some((consumption, beams))) => consumption.objective(beams)?,
        ("efficiency", None) => Objective::efficiency(job.scalar("fixed_power").unwrap_or(0.0)),
        _ => Objective::max_min(),
    };
    Ok(job.with(objective, "floors", Objective::floors))
}

pub(super) fn consumption(job: &Job<'_, '_>) -> Result<Option<Consumption>> {
    let number = |key| job.given.number(key);
    let Some(transmit) = number("transmit") else { return Ok(None) };
    let bandwidth =
        Frequency::hertz(number("bandwidth").ok_or_else(|| Fault::missing("bandwidth"))?);
    let [circuits, fronthaul, traffic] =
        ["circuits", "fronthaul", "watts_per_gigabit"].map(|key| number(key).unwrap_or(0.0));
    let consumption = Consumption::new(Power::watts(transmit), bandwidth)
        .circuits(Power::watts(circuits))
        .fronthaul(Power::watts(fronthaul), traffic);
    let consumption = with(consumption, number("data_share"), Consumption::data_share);
    let consumption = with(consumption, number("asleep").map(Power::watts), Consumption::asleep);
    let consumption = with(consumption, number("links").map(Power::watts), Consumption::links);
    Ok(Some(job.with(consumption, "amplifier_efficiency", Consumption::amplifier_efficiencies)))
}

fn put_design(job: &mut Job<'_, '_>, beams: &Beams, design: &Design) -> Result<()> {
    job.put("amplitudes", design.amplitudes().view());
    job.put("ap_powers", design.ap_powers().view());
    job.put("rate_errors", design.rate_errors().view());
    job.put_rates(design.sinr(), design.rates());
    if let Some(consumption) = consumption(job)? {
        job.put_one("bits_per_joule", consumption.bits_per_joule_on(beams, design)?);
    }
    Ok(())
}
