//! The search of links, active APs and pilots.

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::ndarray::Array2;
use cellfree::num_complex::Complex64;
use cellfree::{Downlink, Snr, Uplink};

use super::beams::AP_CAPS;
use super::common::{USERS, with};
use super::downlink::{CONSUMPTION, consumption};
use super::optimize::{GOAL, check_goal, objective};
use super::sampler::{COMBINERS, DRAWS, PRECODERS, SAMPLER};
use super::uplink::{NET, PILOTS};
use super::{Call, Constants};
use crate::arguments::{Arguments, Value};
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{Axis, BY_LINK, Kind, Parameter, reals, setting};

const CHOICES: [(&str, Choice); 3] =
    [("links", Choice::Links), ("aps", Choice::Aps), ("pilots", Choice::Pilots)];
const SETTINGS: &[Parameter] = &[
    setting("vary_links", Kind::Flag),
    setting("vary_aps", Kind::Flag),
    setting("vary_pilots", Kind::Flag),
    setting("users_per_ap", Kind::Count),
    setting("aps_per_user", Kind::Count),
    setting("active_aps", Kind::Count),
    setting("budget", Kind::Count),
    reals("ap_cost", &[]),
    reals("link_cost", &[]),
    reals("downlink_snr", &[]),
    AP_CAPS,
    setting("receiver_rule", Kind::Choice(&["optimal", "uniform"])).named("receivers"),
    setting("combiner", Kind::Choice(COMBINERS)),
    setting("precoder", Kind::Choice(PRECODERS)),
];

pub(super) const SEARCH: Call = Call::new(
    "search",
    &[NET, USERS, SETTINGS, GOAL, CONSUMPTION, SAMPLER, DRAWS],
    &[&[
        output("serving", BY_LINK).of(Kind::Flag).reversed(),
        PILOTS.only(|given| given.has("pilots")),
        output("sequences", &[Axis::Symbols, Axis::Users])
            .of(Kind::Complex)
            .only(|given| !given.has("pilots")),
        output("value", &[]),
        output("bound", &[])
            .only(|given| given.text("objective") == "max_min" && !has_combiner(given)),
        output("fresh_value", &[]).only(|given| given.is_sampled()),
        output("failed_solves", &[]).of(Kind::Count),
    ]],
    |job| {
        let (uplink, given) = (job.uplink()?, job.given);
        let choices = CHOICES.iter().filter(|(name, _)| given.is_on(&format!("vary_{name}")));
        let search = Search::over(&Vec::from_iter(choices.map(|(_, choice)| *choice)));
        let search = with(search, given.count("users_per_ap"), Search::users_per_ap);
        let search = with(search, given.count("aps_per_user"), Search::aps_per_user);
        let search = with(search, given.count("active_aps"), Search::active_aps);
        let search = with(search, given.count("budget"), Search::budget);
        let found = search.solve(&uplink, &judge(job, &uplink)?);
        let found = found.map_err(Fault::keyed("max_power", "ap_caps")).map_err(|mut fault| {
            if let (FaultKind::Infeasible, Some(factor)) = (fault.kind, fault.value) {
                fault.rule = format!("no network was found that meets the targets: the best one meets {factor} times them");
            }
            fault
        })?;
        job.put("serving", found.serving().view());
        job.put_one("value", found.value());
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
        job.put("sequences", sequences.view());
        if let Some(Value::Complexes(own)) = given.get("sequences") {
            job.put_inactive("sequences", job.part(own, 2).iter().copied());
        }
        Ok(())
    },
)
.prepared_by(check);

fn has_combiner(given: &Arguments<'_>) -> bool {
    !matches!(given.combiner(), "" | "conjugate")
}

/// Refuses options that would have no effect.
fn check(given: &Arguments<'_>) -> Result<Constants> {
    let is_downlink = given.has("downlink_snr");
    let is_uniform = given.text("receiver_rule") == "uniform";
    let (argument, rule) = if given.has("precoder") && !is_downlink {
        ("precoder", "needs a downlink_snr: the uplink takes a combiner")
    } else if given.has("combiner") && is_downlink {
        ("combiner", "is for the uplink: the downlink takes a precoder")
    } else if is_uniform && has_combiner(given) {
        (
            "receivers",
            "can be uniform only for the uplink's plain maximum ratio, without a combiner",
        )
    } else if given.has("combiner_powers") && !has_combiner(given) {
        ("combiner_powers", "needs a combiner, or a precoder that is not conjugate")
    } else {
        return check_goal(given);
    };
    Err(Fault::new(FaultKind::Invalid, argument, rule))
}

fn judge(job: &mut Job<'_, '_>, uplink: &Uplink) -> Result<Judge> {
    let objective = objective(job, None)?;
    let judge = match job.scalar("downlink_snr").map(Snr::linear) {
        Ok(snr) => {
            let link = Downlink::builder(uplink).snr(snr).build();
            job.check_units(link.map_err(Fault::keyed("snr", "downlink_snr"))?.warnings());
            Judge::downlink(snr, objective)
        }
        Err(_) => Judge::uplink(objective),
    };
    let judge = match job.given.text("receiver_rule") {
        "uniform" => judge.uniform_receivers(),
        _ if job.sizes.is_central => judge.central(job.central()?, &job.correlation()?),
        _ if has_combiner(job.given) => judge.local(job.local(None)?, &job.correlation()?),
        _ => judge,
    };
    let judge = if job.given.is_on("non_negative") { judge.non_negative() } else { judge };
    let judge =
        with(job.with(judge, "ap_caps", Judge::max_power), consumption(job)?, Judge::consumption);
    let judge = with(judge, job.scalar("ap_cost").ok(), Judge::ap_cost);
    Ok(with(judge, job.scalar("link_cost").ok(), Judge::link_cost))
}
