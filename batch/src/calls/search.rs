//! The search of links, active APs and pilots.

use cellfree::Snr;
use cellfree::assignment::{Choice, Judge, Search};
use cellfree::ndarray::{Array2, Ix1};
use cellfree::num_complex::Complex64;

use super::beams::AP_CAPS;
use super::common::{USERS, with};
use super::downlink::{CONSUMPTION, consumption};
use super::hardware::HARDWARE;
use super::optimize::{GOAL, check_goal, objective};
use super::sampler::{COMBINERS, DRAWS, PRECODERS, SAMPLER};
use super::scoring::{self, SESSION};
use super::uplink::{NET, PILOTS};
use super::{Call, Constants};
use crate::arguments::{Arguments, Value};
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{Axis, BY_AP, BY_LINK, BY_USER, Kind, Parameter, reals, setting};

const CHOICES: [(&str, Choice); 3] =
    [("links", Choice::Links), ("aps", Choice::Aps), ("pilots", Choice::Pilots)];
const SETTINGS: &[Parameter] = &[
    setting("vary_links", Kind::Flag),
    setting("vary_aps", Kind::Flag),
    setting("vary_pilots", Kind::Flag),
    setting("users_per_ap", Kind::Count),
    setting("aps_per_user", Kind::Count),
    reals("each_users_per_ap", BY_AP).named("users_per_ap"),
    reals("each_aps_per_user", BY_USER).named("aps_per_user"),
    setting("active_aps", Kind::Count),
    setting("budget", Kind::Count),
    reals("ap_cost", &[]),
    reals("link_cost", &[]),
    reals("ap_costs", BY_AP),
    reals("link_costs", BY_LINK),
    reals("powers", BY_USER),
    setting(
        "power_rule",
        Kind::Choice(&["optimal", "full", "equal_eta", "equal_powers", "fractional"]),
    )
    .named("powers"),
    setting("exponent", Kind::Real),
    SESSION,
    setting("ignore_pilot_names", Kind::Flag),
    reals("downlink_snr", &[]),
    AP_CAPS,
    setting("receiver_rule", Kind::Choice(&["optimal", "uniform"])).named("receivers"),
    setting("combiner", Kind::Choice(COMBINERS)),
    setting("precoder", Kind::Choice(PRECODERS)),
];

pub(super) const SEARCH: Call = Call::new(
    "search",
    &[NET, USERS, SETTINGS, GOAL, CONSUMPTION, SAMPLER, HARDWARE, DRAWS, &[reals("tasks", &[])]],
    &[&[
        output("serving", BY_LINK).of(Kind::Flag).reversed(),
        PILOTS.only(|given| given.has("pilots")),
        output("pilot_sequences", &[Axis::Symbols, Axis::Users])
            .of(Kind::Complex)
            .only(|given| !given.has("pilots")),
        output("value", &[]),
        output("bound", &[])
            .only(|given| given.text("objective") == "max_min" && !(has_combiner(given) || is_fixed(given) || given.has("session"))),
        output("converged", &[]).of(Kind::Flag),
        output("fresh_value", &[]).only(|given| given.is_sampled()),
        output("failed_solves", &[]).of(Kind::Count),
    ]],
    |job| {
        let (uplink, given) = (job.uplink()?, job.given);
        let (search, judge) = (search(job)?, judge(job)?);
        let found = match job.scalar::<f64>("tasks") {
            Ok(task) => scoring::outcome(given, task as usize)?,
            Err(_) => search.solve(&uplink, &judge),
        };
        let found = found.map_err(Fault::keyed("max_power", "ap_caps")).map_err(|fault| {
            let mut fault = fault.renamed("snr", "downlink_snr");
            if let (FaultKind::Infeasible, Some(factor)) = (fault.kind, fault.value) {
                fault.rule = format!("no network was found that meets the targets: the best one meets {factor} times them").into();
            }
            fault
        })?;
        job.put("serving", found.serving().view());
        job.put_one("value", found.value());
        job.put_one("converged", found.converged());
        job.put_one("bound", found.bound().unwrap_or(f64::NAN));
        job.put_one("fresh_value", found.fresh_value().unwrap_or(f64::NAN));
        job.put_one("failed_solves", found.failed_solves() as i64);
        let pilots = found.uplink().pilots();
        if job.wants("pilots") {
            return job.put_pilots(pilots);
        }
        // Some drops may keep their sequences, so the indices of the others become sequences too.
        let mut sequences = Array2::zeros((pilots.length(), pilots.users()));
        pilots.sequences().iter().for_each(|given| sequences.assign(given));
        for (k, &index) in pilots.indices().unwrap_or_default().iter().enumerate() {
            sequences[[index, k]] = Complex64::ONE;
        }
        job.put("pilot_sequences", sequences.view());
        if let Some(Value::Complexes(own)) = given.get("pilot_sequences") {
            job.put_inactive("pilot_sequences", job.part(own, 2).iter().copied());
        }
        Ok(())
    },
)
.prepared_by(check);

/// Prepares a search for a score that the host works out. It takes the arguments of `search`, and starts nothing yet.
pub(super) const PREPARE: Call = Call::new(
    "search_prepare",
    &[NET, USERS, SETTINGS, GOAL, CONSUMPTION, SAMPLER, HARDWARE, DRAWS],
    &[&[output("tasks", &[]).of(Kind::Count)]],
    |job| {
        let uplink = job.uplink()?;
        let (search, judge) = (search(job)?, judge(job)?);
        let task = scoring::add(job, search, uplink, judge)?;
        job.put_one("tasks", task as i64);
        Ok(())
    },
)
.prepared_by(check);

fn search(job: &Job<'_, '_>) -> Result<Search> {
    let given = job.given;
    let choices = CHOICES.iter().filter(|(name, _)| given.is_on(&format!("vary_{name}")));
    let search = Search::over(&Vec::from_iter(choices.map(|(_, choice)| *choice)));
    let search = with(search, given.count("users_per_ap"), Search::users_per_ap);
    let search = with(search, given.count("aps_per_user"), Search::aps_per_user);
    let search =
        with(search, limits(job, "each_users_per_ap")?.as_deref(), Search::users_of_each_ap);
    let search =
        with(search, limits(job, "each_aps_per_user")?.as_deref(), Search::aps_of_each_user);
    let search = with(search, given.count("active_aps"), Search::active_aps);
    Ok(with(search, given.count("budget"), Search::budget))
}

/// A limit for each AP or user, if the call has them. Infinity means no limit.
fn limits(job: &Job<'_, '_>, key: &'static str) -> Result<Option<Vec<usize>>> {
    let limit = |(place, &x): (usize, &f64)| match x >= 0.0 && x == x.trunc() {
        true => Ok(x as usize),
        false => Err(Fault::invalid(
            key,
            (&[place], &[]),
            x,
            "it must be a whole number, and not negative",
        )),
    };
    job.get::<f64, Ix1>(key).map(|all| all.iter().enumerate().map(limit).collect()).transpose()
}

fn is_fixed(given: &Arguments<'_>) -> bool {
    given.has("powers") || !matches!(given.text("power_rule"), "" | "optimal")
}

fn has_combiner(given: &Arguments<'_>) -> bool {
    !matches!(given.combiner(), "" | "conjugate")
}

/// The first argument that says how the built-in value is worked out.
fn part_of_the_value(given: &Arguments<'_>) -> Option<&'static str> {
    let keys = ["downlink_snr", "combiner", "precoder", "floors", "targets", "fixed_power"];
    let others = [
        ("objective", !matches!(given.text("objective"), "" | "max_min")),
        ("receivers", given.text("receiver_rule") == "uniform"),
        ("powers", is_fixed(given)),
        ("max_power", given.has("ap_caps")),
        ("non_negative", given.is_on("non_negative")),
        ("line_of_sight", given.has("steering")),
        ("hardware", given.has_hardware()),
        ("consumption", given.has("transmit")),
    ];
    let mut all = keys.map(|key| (key, given.has(key))).into_iter().chain(others);
    all.find_map(|(name, is_given)| is_given.then_some(name))
}

/// Refuses options that would have no effect.
fn check(given: &Arguments<'_>) -> Result<Constants> {
    let is_downlink = given.has("downlink_snr");
    let (argument, rule) = if given.has("precoder") && !is_downlink {
        ("precoder", "needs a downlink_snr: the uplink takes a combiner")
    } else if given.has("combiner") && is_downlink {
        ("combiner", "is for the uplink: the downlink takes a precoder")
    } else if given.has("combiner_powers") && !has_combiner(given) {
        ("combiner_powers", "needs a combiner, or a precoder that is not conjugate")
    } else if given.has("exponent") && given.text("power_rule") != "fractional" {
        ("exponent", "is only for powers that are 'fractional'")
    } else if given.has("ap_cost") && given.has("ap_costs") {
        ("ap_costs", "takes the place of ap_cost: give one")
    } else if given.has("link_cost") && given.has("link_costs") {
        ("link_costs", "takes the place of link_cost: give one")
    } else if given.is_on("ignore_pilot_names") && !given.has("session") {
        ("ignore_pilot_names", "is only for a score: the other values never depend on those names")
    } else if let Some(unused) = part_of_the_value(given).filter(|_| given.has("session")) {
        (unused, "would have no effect, as the score is the whole value: leave it out")
    } else {
        return check_goal(given);
    };
    Err(Fault::new(FaultKind::Invalid, argument, rule))
}

fn judge(job: &Job<'_, '_>) -> Result<Judge> {
    let objective = objective(job, None)?;
    let judge = match job.scalar("downlink_snr").map(Snr::linear) {
        Ok(snr) => Judge::downlink(snr, objective),
        Err(_) => Judge::uplink(objective),
    };
    let judge = if job.sizes.is_central {
        judge.central(job.central()?, &job.correlation()?)
    } else if has_combiner(job.given) {
        judge.local(job.local(None)?, &job.correlation()?)
    } else {
        judge
    };
    let judge = if job.given.text("receiver_rule") == "uniform" {
        judge.uniform_receivers()
    } else {
        judge
    };
    let judge =
        if job.given.is_on("ignore_pilot_names") { judge.ignore_pilot_names() } else { judge };
    let judge = if job.given.is_on("non_negative") { judge.non_negative() } else { judge };
    let judge =
        with(job.with(judge, "ap_caps", Judge::max_power), consumption(job)?, Judge::consumption);
    let usual_exponent =
        if job.given.has("downlink_snr") && !job.sizes.is_central { 0.5 } else { -0.5 };
    let judge = match job.given.text("power_rule") {
        "full" => judge.full_powers(),
        "equal_eta" => judge.equal_eta(),
        "equal_powers" => judge.equal_powers(),
        "fractional" => {
            judge.fractional_powers(job.given.number("exponent").unwrap_or(usual_exponent))
        }
        _ => with(judge, job.powers("powers")?.as_ref(), Judge::powers),
    };
    let judge =
        with(job.with(judge, "ap_costs", Judge::ap_costs), job.get("link_costs"), |all, each| {
            all.link_costs(each.view())
        });
    let judge = with(judge, job.scalar("ap_cost").ok(), Judge::ap_cost);
    Ok(with(judge, job.scalar("link_cost").ok(), Judge::link_cost))
}
