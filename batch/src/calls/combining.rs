//! The uplink with any combiner: one of the crate's, or a user's own moments.

use std::sync::Arc;

use cellfree::combining::{Design, Statistics, StatisticsBuilder};
use cellfree::ndarray::Array2;
use cellfree::num_complex::Complex64;
use cellfree::{Powers, Snr};

use super::Call;
use super::common::{FEASIBLE, POWERS, RATES, SENT, USERS};
use super::hardware::HARDWARE;
use super::optimize::{ERROR, OPTIMUM, put_optimum};
use super::problem::{COUPLING, put_problem};
use super::sampler::{CENTRAL_COMBINERS, COMBINERS, DRAWS, LOCAL_COMBINERS, SAMPLER};
use super::samples::BATCHES;
use super::uplink::{DATA_SNR, NET, RULES};
use crate::arguments::Arguments;
use crate::fault::{Fault, Result};
use crate::job::Job;
use crate::kept::Sampled;
use crate::output::{Output, output};
use crate::parameter::{
    Axis, BY_LINK, BY_ROW, BY_USER, Kind, MOMENTS, Parameter, SECOND_MOMENTS, array, choice, reals,
    setting,
};

const AT_THE_APS: Parameter = choice("combiner", LOCAL_COMBINERS, "local_mmse");
const AT_THE_CENTRE: Parameter = choice("combiner", CENTRAL_COMBINERS, "central_mmse");
/// A user's own moments, or else a combiner on an uplink.
pub(super) const STATISTICS: &[Parameter] = &[
    array("mean", Kind::Complex, MOMENTS),
    reals("variance", MOMENTS),
    array("own_mean", Kind::Complex, BY_LINK).named("mean"),
    array("second_moments", Kind::Complex, SECOND_MOMENTS),
    reals("noise", BY_LINK),
    setting("combiner", Kind::Choice(COMBINERS)),
];
pub(super) const WEIGHTS: Parameter = array("weights", Kind::Complex, BY_ROW);
pub(super) const WEIGHT_RULE: Parameter =
    setting("weight_rule", Kind::Choice(RULES)).named("weights");

pub(super) const DESIGN: &[Output] =
    &[SENT, output("combiner_powers", BY_USER), output("rate_errors", BY_USER)];
pub(super) const WEIGHTED: &[Output] =
    &[output("weights", BY_LINK).of(Kind::Complex).only(|x| !x.sizes().is_central)];
pub(super) const LOCAL: Call = Call::new(
    "local",
    &[NET, USERS, SAMPLER, HARDWARE, DRAWS, &[AT_THE_APS]],
    &[DESIGN, WEIGHTED, RATES, OPTIMUM, &[ERROR]],
    |job| {
        let uplink = job.uplink()?;
        let best = job.local(None)?.solve(&uplink, &job.correlation()?)?;
        put_optimum(job, &best);
        put_design(job, best.design())
    },
);

pub(super) const CENTRAL: Call = Call::new(
    "central",
    &[NET, USERS, SAMPLER, HARDWARE, DRAWS, &[AT_THE_CENTRE]],
    &[DESIGN, RATES, OPTIMUM, &[ERROR]],
    |job| {
        let uplink = job.uplink()?;
        let best = job.central()?.solve(&uplink, &job.correlation()?)?;
        put_optimum(job, &best);
        put_design(job, best.design())
    },
);

pub(super) const EVALUATE_LOCAL: Call = Call::new(
    "evaluate_local",
    &[NET, USERS, SAMPLER, HARDWARE, DRAWS, POWERS, &[AT_THE_APS, WEIGHTS, WEIGHT_RULE]],
    &[DESIGN, WEIGHTED, RATES, &[FEASIBLE]],
    |job| {
        let uplink = job.uplink()?;
        let powers = job.scored(uplink.max_power())?;
        let statistics = job.local(Some(&powers))?.statistics(&uplink, &job.correlation()?)?;
        score(job, &statistics, &powers).map(drop)
    },
);

pub(super) const EVALUATE_CENTRAL: Call = Call::new(
    "evaluate_central",
    &[NET, USERS, SAMPLER, HARDWARE, DRAWS, POWERS, &[AT_THE_CENTRE]],
    &[
        DESIGN,
        RATES,
        &[FEASIBLE, output("ergodic_rates", BY_USER), output("ergodic_errors", BY_USER)],
    ],
    |job| {
        let uplink = job.uplink()?;
        let powers = job.scored(uplink.max_power())?;
        let (design, ergodic) =
            job.central()?.evaluate_with_ergodic_rates(&uplink, &job.correlation()?, &powers)?;
        job.put("ergodic_rates", ergodic.mapv(|x| x.value()).view());
        job.put("ergodic_errors", ergodic.mapv(|x| x.standard_error()).view());
        put_design(job, &design)
    },
);

pub(super) const STATISTICS_EVALUATE: Call = Call::new(
    "statistics_evaluate",
    &[NET, STATISTICS, BATCHES, USERS, SAMPLER, HARDWARE, DRAWS, POWERS, &[WEIGHTS, WEIGHT_RULE]],
    &[DESIGN, WEIGHTED, RATES, &[FEASIBLE]],
    |job| {
        let statistics = statistics(job)?;
        let powers = job.scored(statistics.max_power())?;
        score(job, &statistics, &powers).map(drop)
    },
);

pub(super) const STATISTICS_PROBLEM: Call = Call::new(
    "statistics_problem",
    &[NET, STATISTICS, BATCHES, USERS, SAMPLER, HARDWARE, DRAWS, &[WEIGHTS, WEIGHT_RULE]],
    COUPLING,
    put_fixed_problem,
);

/// The power problem under the weights that were given, or under those of a rule for full power.
pub(super) fn put_fixed_problem(job: &mut Job<'_, '_>) -> Result<()> {
    let statistics = statistics(job)?;
    let weights = weights(job, &statistics, &Powers::new(statistics.max_power())?)?;
    put_problem(job, &statistics.problem(weights.view())?)
}

pub(super) const STATISTICS_MOMENTS: Call = Call::new(
    "statistics_moments",
    &[NET, STATISTICS, BATCHES, USERS, SAMPLER, HARDWARE, DRAWS],
    &[&[
        output("mean", &[Axis::Rows, Axis::Users, Axis::Users])
            .of(Kind::Complex)
            .only(|x| !is_dependent(x)),
        output("variance", &[Axis::Rows, Axis::Users, Axis::Users]).only(|x| !is_dependent(x)),
        output("own_mean", BY_LINK).of(Kind::Complex).only(is_dependent),
        output("second_moments", SECOND_MOMENTS).of(Kind::Complex).only(is_dependent),
        output("noise", BY_ROW),
    ]],
    |job| {
        let statistics = statistics(job)?;
        if is_dependent(job.given) {
            let (mean, second, noise) = statistics.to_second_moments()?;
            job.put("own_mean", mean.view());
            job.put("second_moments", second.view());
            job.put("noise", noise.view());
        } else {
            let (mean, variance, noise) = statistics.to_arrays()?;
            job.put("mean", mean.view());
            job.put("variance", variance.view());
            job.put("noise", noise.view());
        }
        Ok(())
    },
);

fn is_dependent(given: &Arguments<'_>) -> bool {
    given.needs_second_moments() || given.has("second_moments")
}

pub(super) fn statistics(job: &mut Job<'_, '_>) -> Result<Arc<Statistics>> {
    let key = match job.given.has("gains") {
        true => job.key_of_samples("statistics", std::iter::empty()),
        false => job.key_of_own_samples("statistics", &[DATA_SNR]),
    };
    if let Some(Sampled::Statistics(statistics)) = job.kept(key) {
        return Ok(statistics);
    }
    let statistics = Arc::new(if !job.given.has("gains") {
        own_statistics(job)?
    } else if job.sizes.is_central {
        job.central()?.statistics(&job.uplink()?, &job.correlation()?)?
    } else {
        job.local(None)?.statistics(&job.uplink()?, &job.correlation()?)?
    });
    if let Some(key) = key {
        job.keep(key, Sampled::Statistics(statistics.clone()));
    }
    Ok(statistics)
}

fn own_statistics(job: &Job<'_, '_>) -> Result<Statistics> {
    let builder = match (job.own_samples()?, job.get("own_mean")) {
        (Some(samples), _) => samples.statistics(Snr::linear(job.scalar("data_snr")?)),
        (_, Some(mean)) => Statistics::from_second_moments(
            mean.view(),
            job.need("second_moments")?.view(),
            job.need("noise")?.view(),
        ),
        _ => Statistics::builder(
            job.need("mean")?.view(),
            job.need("variance")?.view(),
            job.need("noise")?.view(),
        ),
    };
    let builder = job.with(builder, "max_power", StatisticsBuilder::max_power);
    let builder = job.with(builder, "priorities", StatisticsBuilder::priorities);
    let builder = job.with_units(builder, StatisticsBuilder::any_units);
    builder.build().map_err(Fault::keyed("vectors", "combiners"))
}

/// The weights that were given, or else those of a rule for these powers. An uplink calls them its receivers.
pub(super) fn weights(
    job: &Job<'_, '_>,
    statistics: &Statistics,
    powers: &Powers,
) -> Result<Array2<Complex64>> {
    let rule = job.given.text("weight_rule").max(job.given.text("receiver_rule"));
    Ok(match (job.of_links("weights", Complex64::ONE), rule) {
        (Some(weights), _) => weights.into_owned(),
        (_, "uniform") => Array2::ones((statistics.aps(), statistics.users())),
        (_, "nearly_optimal") => statistics.nearly_optimal_weights(powers)?,
        _ => statistics.optimal_weights(powers)?,
    })
}

/// Scores these powers under the call's weights, and puts the results.
pub(super) fn score(
    job: &mut Job<'_, '_>,
    statistics: &Statistics,
    powers: &Powers,
) -> Result<Design> {
    let design = statistics.evaluate(powers, weights(job, statistics, powers)?.view())?;
    put_design(job, &design).map(|()| design)
}

pub(super) fn put_design(job: &mut Job<'_, '_>, design: &Design) -> Result<()> {
    job.put("powers", design.powers().view());
    job.put("combiner_powers", design.combiner_powers().unwrap_or(design.powers()).view());
    job.put("rate_errors", design.rate_errors().view());
    job.put_rates(design.sinr(), design.rates());
    job.put_one("is_feasible", design.is_feasible());
    if let Some(weights) = design.weights() {
        job.put("weights", weights);
        job.put("receivers", weights);
    }
    Ok(())
}
