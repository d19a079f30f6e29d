//! The solver for a limit on each transmitter's power, for every kind of beams and every objective. The downlink is such a
//! problem, and so is the uplink under fixed receivers.
//!
//! At every stationary point, the amplitudes are the best filters of the [dual uplink](uplink), each with a scale. So a *point* of
//! the solver consists of that uplink's powers, each user's signal, and the *prices*, which are the APs' noise in that uplink.
//!
//! | part | job |
//! | --- | --- |
//! | [`uplink`] | the filters of each kind of beams, and their derivatives |
//! | [`stop`] | the reasons for which a method may end without an answer |
//! | [`goal`] | an objective's value and slopes: the only part that names the objectives |
//! | [`subject`] | the beams or the channels that are solved |
//! | [`search`] | one point, and what follows from it |
//! | [`proof`] | the best design so far with its bound or its residual, and what rounding can explain |
//! | [`methods`] | three ways from one point to a better one |
//! | [`starts`] | where the methods begin, and in which order they run |
//! | [`solver`] | one whole solve |
//! | [`scheduling`] | the sets of users that are solved, where the precoders are free |
//!
//! | word | meaning |
//! | --- | --- |
//! | merit | a logarithm of the value, which every goal maximizes |
//! | demand | a user's dual power q over its dual SINR |
//! | marginal value | q times the user's interference and noise. At an optimum, it is the merit's slope in that user's ln SINR. |
//! | marginal cost | a user's signal times its demand: what that signal costs the others and the APs. At an optimum, it equals the marginal value. |
//! | tariff | what a unit of an AP's power counts in the total, where the amplifiers differ |
//! | budget | Σ q / ρ_d, which equals Σ λ cap at an optimum where power has no cost |
//!
//! Every objective but plain max-min starts from a rough max-min design, which also settles whether the floors can be met. A convex
//! objective has one optimum, so it tries a short table of starts and methods until one succeeds. The others try each start that
//! may lead to a better point, and finish it with the cheapest method that succeeds. A start stays in the table only with a network
//! on which it wins, in this module's tests.

mod uplink;
mod solution;
mod stop;
mod goal;
mod subject;
mod search;
mod proof;
mod methods;
mod starts;
mod solver;
mod scheduling;
mod of_problem;
#[cfg(test)]
mod tests;

pub(crate) use solution::{Earlier, Solution, Warm};
pub(crate) use solver::Settings;

use crate::downlink::channels::Claim;
use crate::downlink::{Beams, Channels, Design, Precoding};
use crate::error::Result;
use crate::objective::{Checked, Optimum};
use crate::threads;
use crate::uplink::Powers;

/// The best amplitudes on some beams, without their sampling errors.
pub(crate) fn solve(
    beams: &Beams,
    objective: &Checked,
    settings: &Settings<'_>,
) -> Result<Solution> {
    let beams = beams.in_phase(settings.non_negative)?;
    let beams = &*beams.with_positive_caps();
    threads::enter(beams.workers(), || solver::solve(beams, objective, settings))
}

/// The optimum of some beams.
pub(crate) fn best_amplitudes(
    beams: &Beams,
    objective: &Checked,
    settings: &Settings<'_>,
) -> Result<Optimum<Design>> {
    let beams = beams.in_phase(settings.non_negative)?;
    let mut found = solve(&beams, objective, settings)?;
    let standard_error = beams.add_errors(&mut found.design, &found.slopes)?;
    Ok(found.into_optimum(standard_error))
}

/// The optimum of some channels.
pub(crate) fn best_precoders(
    channels: &Channels,
    objective: &Checked,
    settings: &Settings<'_>,
) -> Result<Optimum<Precoding>> {
    threads::enter(channels.workers(), || {
        let (found, recipe) = scheduling::solve(channels, objective, settings)?;
        let claim = Claim {
            sinr: found.design.sinr().to_vec(),
            ap_powers: found.design.ap_powers().to_vec(),
            slopes: found.slopes.clone(),
            ap_costs: found.ap_costs.clone(),
        };
        let (design, standard_error) = channels.form(recipe, claim)?;
        let powers = Powers(design.user_powers.clone());
        Ok(Optimum { powers, ..found.into_optimum(standard_error) }.map_design(|_| design))
    })
}
