//! The calls on the downlink.

use cellfree::downlink::{Amplitudes, Beams, Consumption, Design, Dual, Objective};
use cellfree::{Downlink, Error, Result};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::beams::{Precoders, Watts, is_turn};
use crate::stack::{Call, Report};
use crate::uplink::put_bounds;

/// An objective's name, the floors, the targets and the fixed power.
type Goal<'py> = (String, Option<Stacked<'py>>, Option<Stacked<'py>>, Option<Stacked<'py>>);

#[pyfunction]
pub fn optimize_downlink(
    call: Call<'_>,
    beams: Precoders<'_>,
    goal: Goal<'_>,
    non_negative: bool,
    limits: (Option<f64>, usize),
    watts: Option<Watts<'_>>,
) -> PyResult<Report> {
    let (tolerance, max_iterations) = limits;
    let solver =
        tolerance.into_iter().fold(Dual::default(), Dual::tolerance).max_iterations(max_iterations);
    let solver = if non_negative { solver.non_negative() } else { solver };
    let (name, floors, targets, fixed) = &goal;
    let [floors, targets, fixed] =
        [floors, targets, fixed].map(|x| x.as_ref().map(Stacked::as_array));
    let watts = watts.as_ref().map(Watts::builder);
    let plain = match &**name {
        "max_min" => Some(Objective::max_min()),
        "sum_rate" => Some(Objective::sum_rate()),
        "proportional_fair" => Some(Objective::proportional_fair()),
        "least_power" | "efficiency" => None,
        other => return Err(PyValueError::new_err(format!("no objective is called {other}"))),
    };
    beams.each(call, |beams, link, job| {
        let watts = watts.as_ref().map(|build| build(job));
        let objective = match (&plain, &targets, &fixed, &watts) {
            (Some(plain), ..) => plain.clone(),
            (_, Some(targets), ..) => Objective::least_power(job.part(targets)),
            (_, _, Some(fixed), _) => Objective::efficiency(job.scalar(fixed)),
            (.., Some(watts)) => watts.objective(beams)?,
            _ => return Err(Error::solver(&**name, "its argument is missing")),
        };
        let objective =
            floors.iter().fold(objective, |objective, floors| objective.floors(job.part(floors)));
        let best = solver.optimize(beams, &objective)?;
        job.put_one("value", best.value());
        job.put_one("fallback_iterations", best.fallback_iterations() as i64);
        job.put_one("meets_tolerance", best.meets_tolerance());
        job.put("dual_powers", best.dual_powers().view());
        job.put("prices", best.prices().view());
        best.bounds().into_iter().for_each(|bounds| put_bounds(job, bounds));
        best.residual().into_iter().for_each(|residual| job.put_one("residual", residual));
        if let Some(link) = link.filter(|_| non_negative) {
            job.put("eta", best.amplitudes().to_eta(link)?.t());
        }
        put_design(job, best.design(), watts)
    })
}

/// Its warnings are those about turns.
#[pyfunction]
pub fn rotations(call: Call<'_>, beams: Precoders<'_>) -> PyResult<Report> {
    beams.each(call, |beams, _, job| {
        job.warnings = beams.warnings().into_iter().filter(is_turn).collect();
        job.put("rotations", beams.rotations().view());
        Ok(())
    })
}

/// What to score: a dictionary with one of these keys.
#[derive(FromPyObject)]
pub enum Rule<'py> {
    #[pyo3(from_item_all)]
    Amplitudes { amplitudes: Stacked<'py> },
    #[pyo3(from_item_all)]
    Eta { eta: Stacked<'py> },
    #[pyo3(from_item_all)]
    Fractional { fractional: f64 },
    #[pyo3(from_item_all)]
    Equal {
        #[allow(dead_code, reason = "the key alone says it")]
        equal: f64,
    },
    #[pyo3(from_item_all)]
    EqualEta {
        #[allow(dead_code, reason = "the key alone says it")]
        equal_eta: f64,
    },
}

#[pyfunction]
pub fn evaluate_downlink(
    call: Call<'_>,
    beams: Precoders<'_>,
    rule: Rule<'_>,
    within_caps: bool,
    watts: Option<Watts<'_>>,
) -> PyResult<Report> {
    type Make<'a> =
        Box<dyn Fn(&Beams, Option<&Downlink>, &Job<'_>) -> Result<Amplitudes> + Sync + 'a>;

    let no_link = || Error::solver("eta", "only conjugate beams have one");
    let make: Make<'_> = match &rule {
        Rule::Amplitudes { amplitudes } => {
            let given = amplitudes.as_array();
            Box::new(move |_, _, job| Amplitudes::new(job.part(&given)))
        }
        Rule::Eta { eta } => {
            let given = eta.as_array();
            Box::new(move |_, link, job| {
                Amplitudes::from_eta(link.ok_or_else(no_link)?, job.part(&given))
            })
        }
        &Rule::Fractional { fractional } => {
            Box::new(move |beams, _, _| beams.fractional_powers(fractional))
        }
        Rule::Equal { .. } => Box::new(|beams, _, _| Ok(beams.equal_powers())),
        Rule::EqualEta { .. } => {
            Box::new(move |_, link, _| link.map(Amplitudes::equal).ok_or_else(no_link))
        }
    };
    let watts = watts.as_ref().map(Watts::builder);
    beams.each(call, |beams, link, job| {
        let given = make(beams, link, job)?;
        let amplitudes = if within_caps { beams.within_caps(&given)? } else { given };
        let watts = watts.as_ref().map(|build| build(job));
        put_design(job, &beams.evaluate(&amplitudes)?, watts)
    })
}

fn put_design(job: &mut Job<'_>, design: &Design, watts: Option<Consumption>) -> Result<()> {
    job.put("amplitudes", design.amplitudes().view().t());
    job.put("ap_powers", design.ap_powers().view());
    job.put("sinr", design.sinr().view());
    job.put("rates", design.rates().view());
    job.put("rate_errors", design.rate_errors().view());
    job.put_one("is_feasible", design.is_feasible());
    watts.map_or(Ok(()), |watts| {
        watts.bits_per_joule(design).map(|x| job.put_one("bits_per_joule", x))
    })
}
