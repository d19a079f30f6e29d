//! Channels whose precoders are free: the crate's own estimates, the best precoders, and what others give.

use cellfree::downlink::{Channels, ChannelsBuilder, Precoding, Recipe};
use cellfree::ndarray::{Array4, Ix1};
use cellfree::num_complex::Complex64;
use cellfree::{Seed, Snr};

use super::Call;
use super::beams::{AP_CAPS, SNR};
use super::common::{ACTIVE, CHECK_UNITS, FEASIBLE, LIMITS, RATES, USERS, WITHIN_CAPS, with};
use super::downlink::{CONSUMPTION, DUAL, MULTIPLIERS, SPENT, consumption};
use super::optimize::{ERROR, GOAL, OPTIMUM, check_goal, objective, optimizer, put_optimum};
use super::sampler::{DRAWS, FADING};
use super::samples::VECTORS;
use super::uplink::NET;
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{
    BY_AP, BY_LINK, BY_USER, Kind, MATRICES, Parameter, Setting, array, reals, setting,
};

const CHANNELS: &[Parameter] = &[
    array("channels", Kind::Complex, VECTORS).required(),
    reals("error_variance", BY_LINK),
    array("error_covariance", Kind::Complex, MATRICES),
    array("serving", Kind::Flag, BY_LINK),
    reals("priorities", BY_USER),
    SNR,
    AP_CAPS,
    ACTIVE,
    CHECK_UNITS,
];
/// Precoders, a rule for them, or the recipe of an optimum.
const SCORED: &[Parameter] = &[
    array("precoders", Kind::Complex, VECTORS),
    setting("rule", Kind::Choice(&["maximum_ratio", "regularized_zero_forcing"]))
        .named("precoders"),
    reals("filter_powers", BY_USER),
    reals("filter_noise", BY_AP),
    reals("filter_scales", BY_USER),
    WITHIN_CAPS,
];
const DESIGN: &[Output] = &[
    output("precoders", VECTORS).of(Kind::Complex),
    output("rate_errors", BY_USER).only(|given| given.sizes().samples > 1),
];
const RECIPE: &[Output] = &[
    output("filter_powers", BY_USER),
    output("filter_noise", BY_AP),
    output("filter_scales", BY_USER),
];

pub(super) const DRAW: Call = Call::new(
    "draw_channels",
    &[
        NET,
        USERS,
        FADING,
        DRAWS,
        &[SNR, AP_CAPS, setting("samples", Kind::Count).or(Setting::Whole(100))],
    ],
    &[&[
        output("channels", VECTORS).of(Kind::Complex),
        output("error_variance", BY_LINK).only(|given| !given.has_fading()),
        output("error_covariance", MATRICES).of(Kind::Complex).only(|given| given.has_fading()),
    ]],
    |job| {
        let ((seed, drop), link) = (job.draws(), job.downlink()?);
        let drawn =
            Channels::of(&link, &job.correlation()?, job.sizes.samples, Seed::new(seed, drop))?;
        job.put("channels", drawn.to_array().view());
        match (drawn.error_covariance(), drawn.error_variance()) {
            (Some(all), _) => job.put("error_covariance", all.view()),
            (_, Some(all)) if job.given.has_fading() => {
                let (_, aps, users, n) = drawn.shape();
                let entry = |(m, k, a, b)| Complex64::from(all[[m, k]] * f64::from(a == b));
                job.put(
                    "error_covariance",
                    Array4::from_shape_fn((aps, users, n, n), entry).view(),
                );
            }
            (_, all) => all.into_iter().for_each(|all| job.put("error_variance", all)),
        }
        Ok(())
    },
)
.prepared_by(|given| match given.sizes().samples {
    0 => Err(Fault::invalid("samples", (&[], &[]), 0.0, "it must be at least 1")),
    _ => Ok(Vec::new()),
});

pub(super) const OPTIMIZE: Call = Call::new(
    "optimize_channels",
    &[
        CHANNELS,
        GOAL,
        LIMITS,
        &[array("start_precoders", Kind::Complex, VECTORS).named("start.precoders")],
        MULTIPLIERS,
        CONSUMPTION,
    ],
    &[
        DESIGN,
        SPENT,
        RATES,
        OPTIMUM,
        DUAL,
        RECIPE,
        &[ERROR.only(|given| given.sizes().samples > 1)],
    ],
    |job| {
        let channels = job.channels()?;
        let objective = objective(job, Some(&|watts| watts.objective(&channels)))?;
        let best = optimizer(job)?.solve(&channels, &objective)?;
        put_optimum(job, &best);
        for (output, part) in
            RECIPE.iter().zip(best.design().recipe().into_iter().flat_map(Recipe::parts))
        {
            job.put(output.name, part);
        }
        put_design(job, &channels, best.design())
    },
)
.prepared_by(check_goal);

pub(super) const EVALUATE: Call = Call::new(
    "evaluate_channels",
    &[CHANNELS, SCORED, CONSUMPTION],
    &[DESIGN, SPENT, RATES, &[FEASIBLE]],
    |job| {
        let channels = job.channels()?;
        let design = match (job.given.text("rule"), job.get("precoders")) {
            ("maximum_ratio", _) => channels.maximum_ratio()?,
            ("regularized_zero_forcing", _) => channels.regularized_zero_forcing()?,
            (_, Some(own)) if job.given.is_on("within_caps") => {
                channels.evaluate(channels.within_caps(own.view())?.view())?
            }
            (_, Some(own)) => channels.evaluate(own.view())?,
            _ => {
                let [powers, noise, scales] =
                    [0, 1, 2].map(|i| job.need::<f64, Ix1>(RECIPE[i].name));
                let recipe = Recipe::new(powers?.view(), noise?.view(), scales?.view())?;
                if job.given.has("within_caps") && !job.given.is_on("within_caps") {
                    channels.precode_unscaled(&recipe)?
                } else {
                    channels.precode(&recipe)?
                }
            }
        };
        job.put_one("is_feasible", design.is_feasible());
        job.notices.extend((!design.is_feasible()).then_some(Notice::ApsAboveCap("precoders")));
        put_design(job, &channels, &design)
    },
);

impl Job<'_, '_> {
    fn channels(&self) -> Result<Channels> {
        if self.given.has("error_variance") && self.given.has("error_covariance") {
            return Err(Fault::new(
                FaultKind::Invalid,
                "error_covariance",
                "takes the place of error_variance: give one",
            ));
        }
        let builder =
            Channels::builder(self.need("channels")?.view()).snr(Snr::linear(self.scalar("snr")?));
        let builder =
            with(builder, self.get("error_variance"), |all, x| all.error_variance(x.view()));
        let builder =
            with(builder, self.get("error_covariance"), |all, x| all.error_covariance(x.view()));
        let builder = with(builder, self.get("serving"), |all, x| all.serving(x.view()));
        let builder = self.with(builder, "priorities", ChannelsBuilder::priorities);
        let builder = self.with(builder, "ap_caps", ChannelsBuilder::max_power);
        self.with_units(builder, ChannelsBuilder::any_units)
            .build()
            .map_err(Fault::keyed("max_power", "ap_caps"))
    }
}

fn put_design(job: &mut Job<'_, '_>, channels: &Channels, design: &Precoding) -> Result<()> {
    job.put("precoders", design.precoders());
    job.put("ap_powers", design.ap_powers().view());
    job.put("rate_errors", design.rate_errors().view());
    job.put_rates(design.sinr(), design.rates());
    if let Some(consumption) = consumption(job)? {
        job.put_one("bits_per_joule", consumption.bits_per_joule(channels, design)?);
    }
    Ok(())
}
