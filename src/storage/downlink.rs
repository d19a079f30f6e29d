//! The stored downlink, and its solutions.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::solution::bounds;
use super::{CURRENT, Version, stored_as};
use crate::check;
use crate::downlink::{Design, Downlink, Optimum, Solution};
use crate::error::{Error, Result};
use crate::units::Snr;
use crate::uplink::Uplink;

stored_as!(Downlink, DownlinkRecord);
stored_as!(Solution, SolutionRecord);
stored_as!(Optimum, OptimumRecord);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Downlink")]
struct DownlinkRecord {
    format_version: Version,
    uplink: Uplink,
    snr: f64,
    max_power: Vec<f64>,
}

impl DownlinkRecord {
    fn new(link: &Downlink) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            uplink: link.uplink().clone(),
            snr: link.snr().to_linear(),
            max_power: link.max_power().to_vec(),
        })
    }

    fn load(self) -> Result<Downlink> {
        Downlink::builder(&self.uplink)
            .snr(Snr::linear(self.snr))
            .max_power(ArrayView1::from(&self.max_power))
            .build()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored downlink::Solution")]
struct SolutionRecord {
    format_version: Version,
    design: Design,
    lower: f64,
    upper: f64,
    prices: Vec<f64>,
    dual_powers: Vec<f64>,
    iterations: usize,
    fallback_iterations: usize,
}

impl SolutionRecord {
    fn new(solution: &Solution) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            design: solution.design().clone(),
            lower: solution.bounds().lower(),
            upper: solution.bounds().upper(),
            prices: solution.prices().to_vec(),
            dual_powers: solution.dual_powers().to_vec(),
            iterations: solution.iterations(),
            fallback_iterations: solution.fallback_iterations(),
        })
    }

    fn load(self) -> Result<Solution> {
        let Self {
            format_version,
            design,
            lower,
            upper,
            prices,
            dual_powers,
            iterations,
            fallback_iterations,
        } = self;
        let (value, bounds, residual) = (lower, Some([lower, upper]), None);
        let record = OptimumRecord {
            format_version,
            design,
            value,
            bounds,
            residual,
            prices,
            dual_powers,
            iterations,
            fallback_iterations,
        };
        record.load().map(Solution)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored downlink::Optimum")]
struct OptimumRecord {
    format_version: Version,
    design: Design,
    value: f64,
    bounds: Option<[f64; 2]>,
    residual: Option<f64>,
    prices: Vec<f64>,
    dual_powers: Vec<f64>,
    iterations: usize,
    fallback_iterations: usize,
}

impl OptimumRecord {
    fn new(optimum: &Optimum) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            design: optimum.design.clone(),
            value: optimum.value,
            bounds: optimum.bounds.map(|bounds| [bounds.lower, bounds.upper]),
            residual: optimum.residual,
            prices: optimum.prices.to_vec(),
            dual_powers: optimum.dual_powers.to_vec(),
            iterations: optimum.iterations,
            fallback_iterations: optimum.fallback_iterations,
        })
    }

    fn load(self) -> Result<Optimum> {
        if self.bounds.is_some() == self.residual.is_some() {
            return Err(Error::Missing { argument: "one of bounds and residual, and only one," });
        }
        check::count("prices", self.prices.len(), self.design.ap_powers().len(), "APs")?;
        let (powers, users) = (ArrayView1::from(&self.dual_powers), self.design.sinr().len());
        Ok(Optimum {
            design: self.design,
            bounds: self.bounds.map(|[lower, upper]| bounds(lower, upper)).transpose()?,
            value: check::FINITE.scalar("value", self.value)?,
            residual: self
                .residual
                .map(|x| check::NON_NEGATIVE.scalar("residual", x))
                .transpose()?,
            prices: check::NON_NEGATIVE.each("prices", self.prices)?.into(),
            dual_powers: check::NON_NEGATIVE.per_user("dual_powers", powers, users)?.into(),
            iterations: self.iterations,
            fallback_iterations: self.fallback_iterations,
        })
    }
}
