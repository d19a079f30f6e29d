//! The calls on the downlink.

use cellfree::downlink::{Amplitudes, Design, Dual};
use cellfree::{Downlink, Result, Snr};
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::stack::{Call, Report};
use crate::uplink::{Net, put_bounds};

/// An uplink, the SNR and the caps.
#[derive(FromPyObject)]
pub struct Link<'py>(Net<'py>, Stacked<'py>, Stacked<'py>);

impl Link<'_> {
    /// Runs `work` on the downlink of each drop.
    fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Downlink, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let (build, snr, caps) = (self.0.builder(), self.1.as_array(), self.2.as_array());
        call.each(|job| {
            let builder = Downlink::builder(&build(job)?).snr(Snr::linear(job.scalar(&snr)));
            job.warnings.clear();
            let link = builder.max_power(job.part(&caps)).build()?;
            job.warnings = link.warnings();
            work(&link, job)
        })
    }
}

#[pyfunction]
pub fn downlink(
    call: Call<'_>,
    link: Link<'_>,
    non_negative: bool,
    tolerance: f64,
) -> PyResult<Report> {
    let solver = Dual::default().tolerance(tolerance);
    let solver = if non_negative { solver.non_negative() } else { solver };
    link.each(call, |link, job| {
        let best = solver.solve(link)?;
        put_design(job, best.design());
        put_bounds(job, best.bounds());
        job.put("prices", best.prices().view());
        if non_negative {
            job.put("eta", best.amplitudes().to_eta(link)?.t());
        }
        Ok(())
    })
}

#[pyfunction]
pub fn evaluate_downlink(
    call: Call<'_>,
    link: Link<'_>,
    design: Stacked<'_>,
    is_eta: bool,
    within_caps: bool,
) -> PyResult<Report> {
    let design = design.as_array();
    link.each(call, |link, job| {
        let given = job.part(&design);
        let given =
            if is_eta { Amplitudes::from_eta(link, given) } else { Amplitudes::new(given) }?;
        let amplitudes = if within_caps { given.within_caps(link)? } else { given };
        cellfree::downlink::evaluate(link, &amplitudes).map(|design| put_design(job, &design))
    })
}

fn put_design(job: &mut Job<'_>, design: &Design) {
    job.put("amplitudes", design.amplitudes().view().t());
    job.put("ap_powers", design.ap_powers().view());
    job.put("sinr", design.sinr().view());
    job.put("rates", design.rates().view());
    job.put_one("is_feasible", design.is_feasible());
}
