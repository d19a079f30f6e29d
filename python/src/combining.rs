//! The calls on combiners.

use cellfree::channel::Correlation;
use cellfree::combining::{Central, Design, Local, Solution, Statistics};
use cellfree::ndarray::ArrayViewD;
use cellfree::num_complex::Complex64;
use cellfree::{Powers, Result, Seed, Uplink};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::scenario::Draws;
use crate::stack::{Call, Report};
use crate::uplink::{Net, put_bounds};

/// Python's `Sampler`.
#[derive(FromPyObject)]
pub struct Sampler<'py> {
    net: Net<'py>,
    #[pyo3(from_py_with = kind)]
    combiner: Kind,
    correlation: Option<Stacked<'py, Complex64>>,
    samples: usize,
    draws: Draws<'py>,
    combiner_powers: Option<Stacked<'py>>,
}

#[derive(Clone, Copy)]
enum Kind {
    MaximumRatio,
    Mmse,
    PartialMmse,
}

fn kind(name: &Bound<'_, PyAny>) -> PyResult<Kind> {
    match name.extract()? {
        "maximum_ratio" => Ok(Kind::MaximumRatio),
        "mmse" => Ok(Kind::Mmse),
        "partial_mmse" => Ok(Kind::PartialMmse),
        other => Err(PyValueError::new_err(format!("no combiner is called {other}"))),
    }
}

/// The channels of one drop, and how they are sampled.
pub struct Channels {
    pub uplink: Uplink,
    pub correlation: Correlation,
    kind: Kind,
    samples: usize,
    seed: Seed,
    combiner_powers: Option<Powers>,
}

impl Channels {
    /// The combiner, made for its own powers if it has some, or else for those that are `sent`.
    pub fn local(&self, sent: Option<&Powers>) -> Local {
        let local = match self.kind {
            Kind::MaximumRatio => Local::maximum_ratio(),
            Kind::Mmse => Local::mmse(),
            Kind::PartialMmse => Local::partial_mmse(),
        };
        let powers = self.combiner_powers.as_ref().or(sent);
        powers.into_iter().fold(local.samples(self.samples, self.seed), Local::combiner_powers)
    }

    pub fn central(&self) -> Central {
        let central = match self.kind {
            Kind::PartialMmse => Central::partial_mmse(),
            _ => Central::mmse(),
        };
        let central = central.samples(self.samples, self.seed);
        self.combiner_powers.iter().fold(central, Central::combiner_powers)
    }
}

impl Sampler<'_> {
    /// Builds the channels of any drop, on any thread.
    pub fn builder(&self) -> impl Fn(&mut Job<'_>) -> Result<Channels> + Sync {
        let (build, kind, samples) = (self.net.builder(), self.combiner, self.samples);
        let (seed, drops) = (self.draws.0, self.draws.1.as_array());
        let matrices = self.correlation.as_ref().map(Stacked::as_array);
        let powers = self.combiner_powers.as_ref().map(Stacked::as_array);
        move |job| {
            Ok(Channels {
                uplink: build(job)?,
                correlation: match &matrices {
                    Some(matrices) => Correlation::from_matrices(job.part(matrices))?,
                    None => Correlation::none(),
                },
                kind,
                samples,
                seed: Seed::new(seed, job.scalar(&drops)),
                combiner_powers: powers.as_ref().map(|q| Powers::new(job.part(q))).transpose()?,
            })
        }
    }

    /// Runs `work` on the channels of each drop.
    fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Channels, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let build = self.builder();
        call.slow().each(|job| work(&build(job)?, job))
    }
}

#[pyfunction]
pub fn local(call: Call<'_>, sampler: Sampler<'_>) -> PyResult<Report> {
    sampler.each(call, |drop, job| {
        drop.local(None).solve(&drop.uplink, &drop.correlation).map(|best| put_optimum(job, &best))
    })
}

#[pyfunction]
pub fn central(call: Call<'_>, sampler: Sampler<'_>) -> PyResult<Report> {
    sampler.each(call, |drop, job| {
        drop.central().solve(&drop.uplink, &drop.correlation).map(|best| put_optimum(job, &best))
    })
}

#[pyfunction]
pub fn evaluate_local(
    call: Call<'_>,
    sampler: Sampler<'_>,
    powers: Stacked<'_>,
    weights: Option<Stacked<'_, Complex64>>,
) -> PyResult<Report> {
    let (powers, weights) = (powers.as_array(), weights.as_ref().map(Stacked::as_array));
    sampler.each(call, |drop, job| {
        let powers = Powers::new(job.part(&powers))?;
        let statistics = drop.local(Some(&powers)).statistics(&drop.uplink, &drop.correlation)?;
        score(&statistics, &powers, weights.as_ref(), job)
    })
}

/// Scores powers under the given weights, or else the best ones.
pub fn score(
    statistics: &Statistics,
    powers: &Powers,
    weights: Option<&ArrayViewD<'_, Complex64>>,
    job: &mut Job<'_>,
) -> Result<()> {
    let design = match weights {
        Some(weights) => statistics.evaluate(powers, job.part(weights))?,
        None => statistics.evaluate(powers, statistics.optimal_weights(powers)?.view())?,
    };
    put_design(job, &design);
    Ok(())
}

#[pyfunction]
pub fn evaluate_central(
    call: Call<'_>,
    sampler: Sampler<'_>,
    powers: Stacked<'_>,
) -> PyResult<Report> {
    let powers = powers.as_array();
    sampler.each(call, |drop, job| {
        let (central, powers) = (drop.central(), Powers::new(job.part(&powers))?);
        let (design, ergodic) =
            central.evaluate_with_ergodic_rates(&drop.uplink, &drop.correlation, &powers)?;
        put_design(job, &design);
        job.put("ergodic_rates", ergodic.mapv(|x| x.value()).view());
        job.put("ergodic_errors", ergodic.mapv(|x| x.standard_error()).view());
        Ok(())
    })
}

fn put_design(job: &mut Job<'_>, design: &Design) {
    job.put("powers", design.powers().view());
    job.put("combiner_powers", design.combiner_powers().unwrap_or(design.powers()).view());
    job.put("sinr", design.sinr().view());
    job.put("rates", design.rates().view());
    job.put("rate_errors", design.rate_errors().view());
    design.weights().into_iter().for_each(|weights| job.put("weights", weights));
}

pub fn put_optimum(job: &mut Job<'_>, best: &Solution) {
    put_design(job, best.design());
    put_bounds(job, best.bounds());
    job.put_one("standard_error", best.standard_error());
}
