//! Random networks. A scenario comes in the crate's stored form.

use cellfree::Scenario;
use cellfree::channel::{Correlation, LocalScattering};
use cellfree::units::{Angle, Distance};
use pyo3::prelude::*;

use crate::arrays::Stacked;
use crate::stack::{Call, Report};
use crate::uplink::put_pilots;

pyo3::import_exception!(cellfree._errors, Error);

/// A seed, and the index of each drop.
pub type Draws<'py> = (u64, Stacked<'py, u64>);

fn refuse(fault: serde_json::Error) -> PyErr {
    Error::new_err(fault.to_string())
}

/// The stored form of the paper's or the textbook's scenario.
#[pyfunction]
pub fn preset(textbook: bool, aps: usize, users: usize) -> PyResult<String> {
    let scenario = if textbook { Scenario::textbook } else { Scenario::new };
    serde_json::to_string(&scenario(aps, users)).map_err(refuse)
}

#[pyfunction]
pub fn realize(call: Call<'_>, scenario: &str, draws: Draws<'_>) -> PyResult<Report> {
    let scenario: Scenario = serde_json::from_str(scenario).map_err(refuse)?;
    let (seed, drops) = (draws.0, draws.1.as_array());
    call.each(|job| {
        let uplink = scenario.realize(seed, job.scalar(&drops))?;
        job.put("gains", uplink.fading().view().t());
        put_pilots(job, uplink.pilots());
        uplink.serving().into_iter().for_each(|mask| job.put("serving", mask));
        Ok(())
    })
}

#[pyfunction]
pub fn local_scattering(
    call: Call<'_>,
    scenario: &str,
    draws: Draws<'_>,
    antennas: usize,
    model: (f64, f64, f64, f64),
) -> PyResult<Report> {
    let scenario: Scenario = serde_json::from_str(scenario).map_err(refuse)?;
    let (seed, drops, (azimuth, elevation, height, spacing)) = (draws.0, draws.1.as_array(), model);
    let model = LocalScattering::default()
        .spreads(Angle::degrees(azimuth), Angle::degrees(elevation))
        .height(Distance::meters(height))
        .spacing(spacing);
    call.each(|job| {
        let layout = scenario.layout(seed, job.scalar(&drops))?;
        let matrices = Correlation::local_scattering(&layout, antennas, &model)?.matrices();
        matrices.into_iter().for_each(|matrices| job.put("correlation", matrices.view()));
        Ok(())
    })
}
