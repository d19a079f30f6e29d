//! Random networks. A scenario comes in the crate's stored form.

use cellfree::channel::{Correlation, LocalScattering, Position};
use cellfree::ndarray::{Array1, Ix1};
use cellfree::num_complex::Complex64;
use cellfree::units::{Angle, Distance};
use cellfree::{Result, Scenario};
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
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

/// A stored scenario, the positions x + iy of the APs and of the users if they are given, and the draws.
#[derive(FromPyObject)]
pub struct Drops<'py>(
    String,
    Option<Stacked<'py, Complex64>>,
    Option<Stacked<'py, Complex64>>,
    Draws<'py>,
);

impl Drops<'_> {
    /// Runs `work` on the scenario, the seed and the index of each drop.
    fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Scenario, u64, u64, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let Self(stored, aps, users, (seed, drops)) = self;
        let scenario: Scenario = serde_json::from_str(stored).map_err(refuse)?;
        let ([aps, users], drops) =
            ([aps, users].map(|x| x.as_ref().map(Stacked::as_array)), drops.as_array());
        call.each(|job| {
            let at = |z: &Complex64| Position::new(Distance::meters(z.re), Distance::meters(z.im));
            let positions = |stack| Vec::from_iter(job.part::<_, Ix1>(stack).iter().map(at));
            let own =
                aps.iter().fold(scenario.clone(), |own, aps| own.ap_positions(&positions(aps)));
            let own = users.iter().fold(own, |own, users| own.user_positions(&positions(users)));
            work(&own, *seed, job.scalar(&drops), job)
        })
    }
}

#[pyfunction]
pub fn realize(call: Call<'_>, drops: Drops<'_>) -> PyResult<Report> {
    drops.each(call, |scenario, seed, drop, job| {
        let uplink = scenario.realize(seed, drop)?;
        job.put("gains", uplink.fading().view().t());
        put_pilots(job, uplink.pilots());
        uplink.serving().into_iter().for_each(|mask| job.put("serving", mask));
        Ok(())
    })
}

#[pyfunction]
pub fn layout(call: Call<'_>, drops: Drops<'_>) -> PyResult<Report> {
    drops.each(call, |scenario, seed, drop, job| {
        let layout = scenario.layout(seed, drop)?;
        for (name, positions) in
            [("ap_positions", layout.ap_positions()), ("user_positions", layout.user_positions())]
        {
            let pairs = positions.iter().flat_map(|at| [at.x().to_meters(), at.y().to_meters()]);
            job.put(name, Array1::from_iter(pairs).view());
        }
        Ok(())
    })
}

#[pyfunction]
pub fn local_scattering(
    call: Call<'_>,
    drops: Drops<'_>,
    antennas: usize,
    model: (f64, f64, f64, f64),
) -> PyResult<Report> {
    let (azimuth, elevation, height, spacing) = model;
    let model = LocalScattering::default()
        .spreads(Angle::degrees(azimuth), Angle::degrees(elevation))
        .height(Distance::meters(height))
        .spacing(spacing);
    drops.each(call, |scenario, seed, drop, job| {
        let correlation =
            Correlation::local_scattering(&scenario.layout(seed, drop)?, antennas, &model)?;
        correlation.matrices().iter().for_each(|matrices| job.put("correlation", matrices.view()));
        Ok(())
    })
}
