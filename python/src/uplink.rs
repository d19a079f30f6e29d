//! Python's `Uplink`, and the calls on it.

use cellfree::assignment::PilotSearch;
use cellfree::maxmin::{Bounds, Joint, Solution};
use cellfree::ndarray::{Array1, Ix1};
use cellfree::num_complex::Complex64;
use cellfree::receiver::{LowRank, ReceiverSolver};
use cellfree::{Error, Fading, Pilots, Powers, Receivers, Result, Snr, Uplink, qos, sinr};
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::stack::{Call, Report};

#[derive(FromPyObject)]
pub struct Net<'py> {
    gains: Stacked<'py>,
    pilots: GivenPilots<'py>,
    pilot_length: usize,
    pilot_snr: Stacked<'py>,
    data_snr: Stacked<'py>,
    antennas: usize,
    serving: Option<Stacked<'py, bool>>,
    max_power: Stacked<'py>,
    priorities: Stacked<'py>,
}

#[derive(FromPyObject)]
enum GivenPilots<'py> {
    Indices(Stacked<'py, i64>),
    Sequences(Stacked<'py, Complex64>),
}

impl Net<'_> {
    /// Builds the uplink of any drop, on any thread.
    pub fn builder(&self) -> impl Fn(&mut Job<'_>) -> Result<Uplink> + Sync {
        let [gains, pilot_snr, data_snr, caps, priorities] =
            [&self.gains, &self.pilot_snr, &self.data_snr, &self.max_power, &self.priorities]
                .map(Stacked::as_array);
        let (length, antennas) = (self.pilot_length, self.antennas);
        let serving = self.serving.as_ref().map(Stacked::as_array);
        let pilots = match &self.pilots {
            GivenPilots::Indices(indices) => Ok(indices.as_array()),
            GivenPilots::Sequences(sequences) => Err(sequences.as_array()),
        };
        move |job| {
            let pilots = match &pilots {
                Ok(indices) => {
                    let indices = job.part::<_, Ix1>(indices).into_iter().map(|&i| i as usize);
                    Pilots::from_indices(length, &Vec::from_iter(indices))?
                }
                Err(sequences) => Pilots::from_sequences(job.part(sequences))?,
            };
            let pilot_snr = job.part::<_, Ix1>(&pilot_snr).into_iter().copied().map(Snr::linear);
            let mut builder = Uplink::builder(Fading::from_linear(job.part(&gains))?, pilots)
                .pilot_snr_per_user(&Vec::from_iter(pilot_snr))
                .data_snr(Snr::linear(job.scalar(&data_snr)))
                .antennas(antennas)
                .max_power(job.part(&caps))
                .priorities(job.part(&priorities));
            if let Some(mask) = &serving {
                builder = builder.serving(job.part(mask));
            }
            let uplink = builder.build()?;
            job.warnings = uplink.warnings();
            Ok(uplink)
        }
    }

    /// Runs `work` on the uplink of each drop.
    fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Uplink, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let build = self.builder();
        call.each(|job| work(&build(job)?, job))
    }
}

#[pyfunction]
pub fn maxmin(call: Call<'_>, net: Net<'_>, tolerance: f64) -> PyResult<Report> {
    let solver = Joint::default().tolerance(tolerance);
    net.each(call, |uplink, job| solver.solve(uplink).map(|best| put_optimum(job, &best)))
}

#[pyfunction]
pub fn baseline(call: Call<'_>, net: Net<'_>) -> PyResult<Report> {
    net.each(call, |uplink, job| {
        cellfree::maxmin::baseline(uplink).map(|best| put_optimum(job, &best))
    })
}

#[pyfunction]
pub fn least_powers(call: Call<'_>, net: Net<'_>, targets: Stacked<'_>) -> PyResult<Report> {
    let targets = targets.as_array();
    net.each(call, |uplink, job| {
        qos::least_powers(uplink, job.part(&targets)).map(|design| put_design(job, &design))
    })
}

#[pyfunction]
pub fn sumrate(call: Call<'_>, net: Net<'_>) -> PyResult<Report> {
    net.each(call, |uplink, job| {
        let best = cellfree::sumrate::solve(uplink)?;
        let short = || Error::solver("sumrate", "the iterations ran out before a local optimum");
        best.converged().then(|| put_design(job, best.design())).ok_or_else(short)
    })
}

#[pyfunction]
pub fn optimize_pilots(call: Call<'_>, net: Net<'_>, budget: usize) -> PyResult<Report> {
    let search = PilotSearch::default().budget(budget);
    net.each(call, |uplink, job| {
        let none = "no indices were found that beat the given sequences";
        put_pilots(job, &search.solve(uplink)?)
            .ok_or_else(|| Error::solver("optimize_pilots", none))
    })
}

#[pyfunction]
pub fn evaluate(
    call: Call<'_>,
    net: Net<'_>,
    powers: Stacked<'_>,
    receivers: Option<Stacked<'_>>,
    uniform: bool,
) -> PyResult<Report> {
    let (powers, weights) = (powers.as_array(), receivers.as_ref().map(Stacked::as_array));
    net.each(call, |uplink, job| {
        let powers = Powers::new(job.part(&powers))?;
        let receivers = match &weights {
            Some(weights) => Receivers::new(job.part(weights))?,
            None if uniform => Receivers::uniform(uplink),
            None => LowRank::default().solve(uplink, &powers)?,
        };
        sinr::evaluate(uplink, &powers, &receivers).map(|design| put_design(job, &design))
    })
}

/// `None` for sequences.
pub fn put_pilots(job: &mut Job<'_>, pilots: &Pilots) -> Option<()> {
    let indices: Array1<i64> = pilots.indices()?.iter().map(|&index| index as i64).collect();
    job.put("pilots", indices.view());
    Some(())
}

fn put_design(job: &mut Job<'_>, design: &sinr::Design) {
    job.put("powers", design.powers().view());
    job.put("receivers", design.receivers().view().t());
    job.put("sinr", design.sinr().view());
    job.put("rates", design.rates().view());
}

fn put_optimum(job: &mut Job<'_>, best: &Solution) {
    put_design(job, best.design());
    put_bounds(job, best.bounds());
}

pub fn put_bounds(job: &mut Job<'_>, bounds: Bounds) {
    job.put_one("lower", bounds.lower());
    job.put_one("upper", bounds.upper());
}
