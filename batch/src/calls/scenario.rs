//! Random networks.

use cellfree::channel::{
    Area, Correlation, Layout, LineOfSight, LocalScattering, Position, RiceLaw,
};
use cellfree::ndarray::{Array2, Ix1};
use cellfree::num_complex::Complex64;
use cellfree::units::{Angle, Decibels, Distance};
use cellfree::{Scenario, Seed, Snr};

use super::common::{CHECK_UNITS, with};
use super::propagation::{PROPAGATION, propagation};
use super::sampler::DRAWS;
use super::{Call, Constants};
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{
    Axis, BY_AP, BY_LINK, BY_USER, Kind, MATRICES, Parameter, STEERING, Setting, array, choice,
    setting,
};

const SCENARIO: &[Parameter] = &[
    setting("aps", Kind::Count).required(),
    setting("users", Kind::Count).required(),
    choice("setting", &["paper", "textbook"], "paper"),
    setting(
        "pilots",
        Kind::Choice(&["orthogonal", "random", "balanced", "greedy", "with_clusters"]),
    ),
    setting("pilot_length", Kind::Count),
    setting("antennas", Kind::Count),
    setting("side", Kind::Real),
    setting("serving_strongest", Kind::Count),
    setting("serving_gain_share", Kind::Real),
    setting("serving_all", Kind::Flag),
    setting("pilot_snr", Kind::Real),
    setting("data_snr", Kind::Real),
    setting("correlation", Kind::Choice(&["none", "local_scattering"])),
    CHECK_UNITS,
    // A position is the complex number x + iy, in m.
    array("ap_positions", Kind::Complex, BY_AP),
    array("user_positions", Kind::Complex, BY_USER),
];
const SCATTERING: &[Parameter] = &[
    setting("azimuth_spread", Kind::Real).or(Setting::Number(15.0)),
    setting("elevation_spread", Kind::Real).or(Setting::Number(15.0)),
];
const ARRAYS: &[Parameter] = &[
    setting("height", Kind::Real).or(Setting::Number(10.0)),
    setting("spacing", Kind::Real).or(Setting::Number(0.5)),
];

const LAW: &[Parameter] = &[
    setting("factor_db", Kind::Real).or(Setting::Number(13.0)),
    setting("db_per_meter", Kind::Real).or(Setting::Number(0.03)),
    setting("reach", Kind::Real),
];

pub(super) const REALIZE: Call = Call::new(
    "realize",
    &[SCENARIO, PROPAGATION, DRAWS],
    &[&[
        output("gains", BY_LINK).reversed(),
        output("pilots", BY_USER).of(Kind::Index),
        output("serving", BY_LINK).of(Kind::Flag).only(|given| {
            let has_rule = given.has("serving_strongest") || given.has("serving_gain_share");
            has_rule || (pilot_rule(given) == "with_clusters" && !given.is_on("serving_all"))
        }),
        output("correlation", MATRICES).of(Kind::Complex).only(draws_correlation),
    ]],
    |job| {
        let (seed, drop) = job.draws();
        let uplink = placed(job)?.realize(seed, drop)?;
        job.put("gains", uplink.fading().view());
        uplink.serving().into_iter().for_each(|mask| job.put("serving", mask));
        uplink.correlation().matrices().iter().for_each(|all| job.put("correlation", all.view()));
        job.put_pilots(uplink.pilots())
    },
)
.prepared_by(constants);

pub(super) const LAYOUT: Call = Call::new(
    "layout",
    &[SCENARIO, PROPAGATION, DRAWS],
    &[&[
        output("ap_positions", &[Axis::Aps, Axis::Plane]),
        output("user_positions", &[Axis::Users, Axis::Plane]),
    ]],
    |job| {
        let layout = layout(job)?;
        for (name, all) in
            [("ap_positions", layout.ap_positions()), ("user_positions", layout.user_positions())]
        {
            let meters = |(i, axis): (usize, usize)| [all[i].x(), all[i].y()][axis].to_meters();
            job.put(name, Array2::from_shape_fn((all.len(), 2), meters).view());
        }
        Ok(())
    },
)
.prepared_by(|given| constants(given).map(|_| Vec::new()));

pub(super) const LOCAL_SCATTERING: Call = Call::new(
    "local_scattering",
    &[SCENARIO, PROPAGATION, DRAWS, SCATTERING, ARRAYS],
    &[&[output("correlation", MATRICES).of(Kind::Complex)]],
    |job| {
        let number = |key| job.given.number(key).unwrap_or(f64::NAN);
        let model = arrays(job.given).spreads(
            Angle::degrees(number("azimuth_spread")),
            Angle::degrees(number("elevation_spread")),
        );
        let correlation = Correlation::local_scattering(&layout(job)?, job.sizes.antennas, &model)?;
        correlation.matrices().iter().for_each(|matrices| job.put("correlation", matrices.view()));
        Ok(())
    },
)
.prepared_by(|given| constants(given).map(|_| Vec::new()));

pub(super) const LINE_OF_SIGHT: Call = Call::new(
    "line_of_sight",
    &[SCENARIO, PROPAGATION, DRAWS, LAW, ARRAYS],
    &[&[output("factor", BY_LINK), output("steering", STEERING).of(Kind::Complex)]],
    |job| {
        let (number, (seed, drop)) = (|key| job.given.number(key).unwrap_or(f64::NAN), job.draws());
        let law = RiceLaw::new(Decibels::new(number("factor_db")), number("db_per_meter"));
        let law = with(law, job.given.number("reach").map(Distance::meters), RiceLaw::reach);
        let sight = LineOfSight::draw(
            &layout(job)?,
            job.sizes.antennas,
            &arrays(job.given),
            &law,
            Seed::new(seed, drop),
        )?;
        job.put("factor", sight.factor());
        job.put("steering", sight.steering());
        Ok(())
    },
)
.prepared_by(|given| constants(given).map(|_| Vec::new()));

fn arrays(given: &Arguments<'_>) -> LocalScattering {
    let model = with(LocalScattering::default(), given.number("spacing"), LocalScattering::spacing);
    with(model, given.number("height").map(Distance::meters), LocalScattering::height)
}

/// Whether a scenario's networks have correlated antennas. One antenna has no correlation.
pub(crate) fn draws_correlation(given: &Arguments<'_>) -> bool {
    let is_correlated = match given.text("correlation") {
        "" => given.text("setting") == "textbook",
        model => model != "none",
    };
    is_correlated && given.sizes().antennas > 1
}

fn preset(given: &Arguments<'_>) -> fn(usize, usize) -> Scenario {
    if given.text("setting") == "textbook" { Scenario::textbook } else { Scenario::new }
}

fn pilot_rule<'a>(given: &Arguments<'a>) -> &'a str {
    match given.text("pilots") {
        "" if given.text("setting") == "textbook" => "with_clusters",
        "" if given.has("pilot_length") => "random",
        "" => "orthogonal",
        rule => rule,
    }
}

fn pilot_length(given: &Arguments<'_>) -> Result<usize> {
    const OF_THE_TEXTBOOK: usize = 10;

    let (rule, users) = (pilot_rule(given), given.sizes().users);
    match given.count("pilot_length") {
        Some(length) if rule == "orthogonal" && length != users => {
            let rule = "that does not suit orthogonal pilots, of which each user has one";
            Err(Fault::invalid("pilot_length", (&[], &[]), length as f64, rule))
        }
        Some(length) => Ok(length),
        None if rule == "orthogonal" => Ok(users),
        None if given.text("setting") == "textbook" => Ok(OF_THE_TEXTBOOK),
        None => Err(Fault::new(
            FaultKind::Missing,
            "pilot_length",
            format!("no default suits {rule} pilots"),
        )),
    }
}

fn scenario(given: &Arguments<'_>) -> Result<Scenario> {
    let (sizes, length) = (given.sizes(), pilot_length(given)?);
    let scenario = preset(given)(sizes.aps, sizes.users).antennas(sizes.antennas);
    let scenario = match pilot_rule(given) {
        "orthogonal" => scenario.orthogonal_pilots(),
        "random" => scenario.random_pilots(length),
        "balanced" => scenario.balanced_pilots(length),
        "greedy" => scenario.greedy_pilots(length),
        _ => scenario.pilots_and_clusters(length),
    };
    let rules = (
        given.is_on("serving_all"),
        given.count("serving_strongest"),
        given.number("serving_gain_share"),
    );
    let scenario = match rules {
        (false, None, None) => scenario,
        (true, None, None) => scenario.serving_all(),
        (false, Some(count), None) => scenario.serving_strongest(count),
        (false, None, Some(share)) => scenario.serving_gain_share(share),
        _ => {
            let rule = format!(
                "have {} rules, but they take one",
                usize::from(rules.0) + rules.1.iter().len() + rules.2.iter().len()
            );
            return Err(Fault::new(FaultKind::Invalid, "the serving sets", rule));
        }
    };
    let height =
        given.number("ap_height").unwrap_or(10.0) - given.number("user_height").unwrap_or(0.0);
    let scenario = match draws_correlation(given) {
        true => scenario
            .local_scattering(LocalScattering::default().height(Distance::meters(height.abs()))),
        false => scenario.uncorrelated(),
    };
    let scenario =
        if given.flag("check_units") == Some(false) { scenario.any_units() } else { scenario };
    let area = given.number("side").map(|side| Area::wrapped(Distance::meters(side)));
    let [pilot_snr, data_snr] =
        ["pilot_snr", "data_snr"].map(|key| given.number(key).map(Snr::linear));
    let scenario = with(with(scenario, area, Scenario::area), pilot_snr, Scenario::pilot_snr);
    propagation(with(scenario, data_snr, Scenario::data_snr), given)
}

/// Checks the scenario, and gives what all its uplinks share.
fn constants(given: &Arguments<'_>) -> Result<Constants> {
    scenario(given)?.layout(0, 0)?;
    let usual = preset(given)(1, 1).realize(0, 0)?.data_snr().to_linear();
    let [pilot_snr, data_snr] =
        ["pilot_snr", "data_snr"].map(|key| (key, given.number(key).unwrap_or(usual)));
    let counts = [("pilot_length", pilot_length(given)?), ("antennas", given.sizes().antennas)];
    Ok(counts
        .map(|(key, count)| (key, count as f64))
        .into_iter()
        .chain([pilot_snr, data_snr])
        .collect())
}

/// The scenario with this drop's positions, where they are given.
fn placed(job: &Job<'_, '_>) -> Result<Scenario> {
    let at = |z: &Complex64| Position::new(Distance::meters(z.re), Distance::meters(z.im));
    let [aps, users] = ["ap_positions", "user_positions"]
        .map(|key| job.get::<Complex64, Ix1>(key).map(|all| Vec::from_iter(all.iter().map(at))));
    let scenario = with(scenario(job.given)?, aps.as_deref(), Scenario::ap_positions);
    Ok(with(scenario, users.as_deref(), Scenario::user_positions))
}

fn layout(job: &Job<'_, '_>) -> Result<Layout> {
    let (seed, drop) = job.draws();
    Ok(placed(job)?.layout(seed, drop)?)
}
