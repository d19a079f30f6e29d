//! Python's `Statistics` and `Problem`, and the calls on them.

use cellfree::combining::Statistics;
use cellfree::num_complex::Complex64;
use cellfree::power::{Direct, PowerSolver, Problem};
use cellfree::sinr::Coupling;
use cellfree::{Powers, Result};
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::combining::{put_optimum, score};
use crate::stack::{Call, Report};

#[derive(FromPyObject)]
pub struct Moments<'py> {
    mean: Stacked<'py, Complex64>,
    variance: Stacked<'py>,
    noise: Stacked<'py>,
    max_power: Stacked<'py>,
    priorities: Stacked<'py>,
}

impl Moments<'_> {
    /// Runs `work` on the statistics of each drop.
    fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Statistics, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let mean = self.mean.as_array();
        let [variance, noise, caps, priorities] =
            [&self.variance, &self.noise, &self.max_power, &self.priorities].map(Stacked::as_array);
        call.each(|job| {
            let builder =
                Statistics::builder(job.part(&mean), job.part(&variance), job.part(&noise));
            work(
                &builder.max_power(job.part(&caps)).priorities(job.part(&priorities)).build()?,
                job,
            )
        })
    }
}

#[pyfunction]
pub fn solve_statistics(call: Call<'_>, statistics: Moments<'_>) -> PyResult<Report> {
    statistics.each(call, |statistics, job| statistics.solve().map(|best| put_optimum(job, &best)))
}

#[pyfunction]
pub fn evaluate_statistics(
    call: Call<'_>,
    statistics: Moments<'_>,
    powers: Stacked<'_>,
    weights: Option<Stacked<'_, Complex64>>,
) -> PyResult<Report> {
    let (powers, weights) = (powers.as_array(), weights.as_ref().map(Stacked::as_array));
    statistics.each(call, |statistics, job| {
        score(statistics, &Powers::new(job.part(&powers))?, weights.as_ref(), job)
    })
}

#[derive(FromPyObject)]
pub struct Coupled<'py> {
    coupling: Stacked<'py>,
    noise: Stacked<'py>,
    max_power: Stacked<'py>,
    priorities: Stacked<'py>,
}

impl Coupled<'_> {
    /// Scores the powers that `find` gives for the problem of each drop.
    fn each(
        &self,
        call: Call<'_>,
        find: impl Fn(&Problem, &Job<'_>) -> Result<Powers> + Sync,
    ) -> PyResult<Report> {
        let [matrix, noise, caps, priorities] =
            [&self.coupling, &self.noise, &self.max_power, &self.priorities].map(Stacked::as_array);
        call.each(|job| {
            let coupling = Coupling::new(job.part(&matrix), job.part(&noise))?;
            let problem = Problem::from_coupling(coupling, job.part(&caps), job.part(&priorities))?;
            let powers = find(&problem, job)?;
            let sinr = problem.sinr(&powers)?;
            job.put("powers", powers.view());
            job.put("sinr", sinr.view());
            job.put("rates", sinr.mapv(|x| x.ln_1p() * std::f64::consts::LOG2_E).view());
            // With a user at its cap, as in max-min, the least and the greatest level are the certificate.
            let levels = sinr / problem.priorities();
            job.put_one("lower", levels.fold(f64::INFINITY, |least, x| x.min(least)));
            job.put_one("upper", levels.fold(0.0, |most: f64, x| x.max(most)));
            Ok(())
        })
    }
}

#[pyfunction]
pub fn problem_maxmin(call: Call<'_>, problem: Coupled<'_>) -> PyResult<Report> {
    problem.each(call, |problem, _| Direct::default().solve(problem))
}

#[pyfunction]
pub fn problem_least_powers(
    call: Call<'_>,
    problem: Coupled<'_>,
    targets: Stacked<'_>,
) -> PyResult<Report> {
    let targets = targets.as_array();
    problem.each(call, |problem, job| problem.least_powers(job.part(&targets)))
}

#[pyfunction]
pub fn problem_max_product(call: Call<'_>, problem: Coupled<'_>) -> PyResult<Report> {
    problem.each(call, |problem, _| problem.max_product())
}

#[pyfunction]
pub fn problem_sumrate(call: Call<'_>, problem: Coupled<'_>) -> PyResult<Report> {
    problem.each(call, |problem, _| problem.max_sum_rate())
}

#[pyfunction]
pub fn problem_evaluate(
    call: Call<'_>,
    problem: Coupled<'_>,
    powers: Stacked<'_>,
) -> PyResult<Report> {
    let powers = powers.as_array();
    problem.each(call, |_, job| Powers::new(job.part(&powers)))
}
