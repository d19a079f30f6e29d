//! The stored downlink, and its designs and solutions.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::solution::bounds;
use super::{CURRENT, Matrix, Version, stored_as};
use crate::check;
use crate::downlink::{Amplitudes, Design, Downlink, Solution};
use crate::error::Result;
use crate::units::Snr;
use crate::uplink::Uplink;

stored_as!(Downlink, DownlinkRecord);
stored_as!(Design, DesignRecord);
stored_as!(Solution, SolutionRecord);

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
}

impl DesignRecord {
    fn new(design: &Design) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            amplitudes: Matrix::new(design.amplitudes().view()),
            sinr: design.sinr().to_vec(),
            feasible: design.is_feasible(),
        })
    }

    fn load(self) -> Result<Design> {
        let amplitudes = Amplitudes::new(self.amplitudes.load("amplitudes")?.view())?;
        let sinr = check::NON_NEGATIVE.per_user(
            "sinr",
            ArrayView1::from(&self.sinr),
            amplitudes.view().ncols(),
        )?;
        Ok(Design::new(amplitudes, sinr, self.feasible))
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
        let (aps, users) = self.design.amplitudes().view().dim();
        check::count("prices", self.prices.len(), aps, "APs")?;
        Ok(Solution {
            design: self.design,
            bounds: bounds(self.lower, self.upper)?,
            prices: check::NON_NEGATIVE.each("prices", self.prices)?.into(),
            dual_powers: check::NON_NEGATIVE
                .per_user("dual_powers", ArrayView1::from(&self.dual_powers), users)?
                .into(),
            iterations: self.iterations,
            fallback_iterations: self.fallback_iterations,
        })
    }
}
