//! The stored downlink, and its solutions.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::solution::bounds;
use super::{CURRENT, Later, Matrix, Version, stored_as};
use crate::check;
use crate::downlink::{Amplitudes, Design, Downlink, Optimum, Solution};
use crate::engine::Bounds;
use crate::error::{Error, Result};
use crate::units::Snr;
use crate::uplink::Uplink;

stored_as!(Downlink, DownlinkRecord);
stored_as!(Solution, SolutionRecord);
stored_as!(Design, DesignRecord, [2]);
stored_as!(Optimum, OptimumRecord, [1]);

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
#[serde(deny_unknown_fields, expecting = "a stored downlink::Design")]
struct DesignRecord {
    format_version: Version,
    amplitudes: Matrix<f64>,
    sinr: Vec<f64>,
    feasible: bool,
    /// What central and sampled beams need.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    ap_powers: Later<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    rate_errors: Later<Vec<f64>>,
}

impl DesignRecord {
    fn new(design: &Design) -> Result<Self> {
        let is_plain =
            !design.is_sampled() && design.ap_powers() == design.amplitudes().ap_powers();
        let [ap_powers, rate_errors] = [design.ap_powers(), design.rate_errors()]
            .map(|values| Later((!is_plain).then(|| values.to_vec())));
        Ok(Self {
            format_version: ap_powers.version(),
            amplitudes: Matrix::new(design.amplitudes().view()),
            sinr: design.sinr().to_vec(),
            feasible: design.is_feasible(),
            ap_powers,
            rate_errors,
        })
    }

    fn load(self) -> Result<Design> {
        let amplitudes = Amplitudes::new(self.amplitudes.load("amplitudes")?.view())?;
        let (rows, users) = amplitudes.view().dim();
        let powers = self.ap_powers.0.unwrap_or_else(|| amplitudes.ap_powers().to_vec());
        let errors = self.rate_errors.0.unwrap_or_else(|| vec![0.0; users]);
        // One row is that of central beams, which have any number of APs.
        check::count(
            "ap_powers",
            powers.len(),
            if rows == 1 { powers.len().max(1) } else { rows },
            "APs",
        )?;
        let by_user =
            |name, values| check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users);
        let (sinr, errors) = (by_user("sinr", &self.sinr)?, by_user("rate_errors", &errors)?);
        let powers = check::NON_NEGATIVE.each("ap_powers", powers)?;
        Ok(Design::new(amplitudes, powers, sinr, self.feasible, errors))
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
            meets_tolerance: Later(None),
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
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    meets_tolerance: Later<bool>,
}

impl OptimumRecord {
    fn new(optimum: &Optimum) -> Result<Self> {
        let meets_tolerance = Later((!optimum.meets_tolerance).then_some(false));
        Ok(Self {
            format_version: meets_tolerance.version(),
            meets_tolerance,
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
            return Err(Error::needs(
                "one of bounds and residual",
                "an optimum has exactly one of them",
            ));
        }
        check::count("prices", self.prices.len(), self.design.ap_powers().len(), "APs")?;
        let (powers, users) = (ArrayView1::from(&self.dual_powers), self.design.sinr().len());
        let meets_tolerance = self.meets_tolerance.0.unwrap_or(true);
        // Bounds that miss the tolerance may be as wide as from 0.
        let bounds = |[lower, upper]: [f64; 2]| match lower {
            0.0 if !meets_tolerance => {
                bounds(upper, upper).map(|bounds| Bounds { lower, ..bounds })
            }
            _ => bounds(lower, upper),
        };
        Ok(Optimum {
            meets_tolerance,
            design: self.design,
            bounds: self.bounds.map(bounds).transpose()?,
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
