//! The standard error of an optimal value on sampled statistics.
//!
//! To first order, an error in the moments moves the optimal value by Σ_k s_k δ ln SINR_k at the optimal design. The slope s_k
//! says how much the optimum would improve if user k's SINR were higher at the same powers.

use ndarray::ArrayView1;

use crate::combining::{Design, Statistics};
use crate::error::Result;
use crate::linalg::update;
use crate::objective::{Aim, Checked, Optimum, scale_to_level};
use crate::power::Problem;

/// Gives an optimum its standard error, unless its solver has done so. `slopes` are those that the solver has found, if any.
pub(super) fn with_standard_error(
    statistics: &Statistics,
    objective: &Checked,
    mut found: Optimum<Design>,
    slopes: Option<Vec<f64>>,
) -> Result<Optimum<Design>> {
    if found.standard_error == 0.0 {
        let slopes =
            |problem: &Problem| slopes.unwrap_or_else(|| slopes_of(problem, objective, &found));
        found.standard_error = statistics.standard_error(&found.design, slopes)?;
    }
    Ok(found)
}

/// The slopes of max-min, of least power, and of an objective without a cost of power whose floors do not bind.
fn slopes_of(problem: &Problem, objective: &Checked, found: &Optimum<Design>) -> Vec<f64> {
    let (powers, priorities) = (&found.powers.0, &problem.priorities);
    match objective.aim {
        Aim::MaxMin => {
            let mut slopes = problem.sensitivities(powers);
            scale_to_level(&mut slopes, found.value, priorities, &objective.floors);
            slopes
        }
        Aim::LeastPower => ArrayView1::from(powers).dot(&problem.power_responses(powers)).to_vec(),
        aim => {
            let mut slopes = vec![0.0; powers.len()];
            aim.slopes(&found.sinr.to_vec(), priorities, &mut slopes);
            let unit = aim.unit(found.value, priorities);
            update(&mut slopes, |slope| slope * unit);
            slopes
        }
    }
}
