//! Theorem 1: the SINR and rate of any powers and receivers, in closed form.
//!
//! With c, γ and o from the [`Estimator`](crate::estimation::Estimator):
//!
//! ```text
//! s_m     = 1/ρ + Σ_j q_j β_mj             the load at AP m
//! Δ_kj[m] = √(τ p_j) c_mk β_mj             how user j leaks into the estimate of user k
//!
//!                            N q_k (u_kᵀ γ_k)²
//! SINR_k = ─────────────────────────────────────────────────────
//!           N Σ_{j≠k} q_j o_kj (u_kᵀ Δ_kj)² + Σ_m u_mk² γ_mk s_m
//!
//! R_k = log2(1 + SINR_k)                   in bit/s/Hz, with no pre-log factor
//! ```
//!
//! It is exact for any unit-norm pilots. [`montecarlo`](crate::montecarlo) finds the same numbers
//! by simulation.

mod broadcast;
mod coupling;
mod design;
mod filters;
mod interference;
mod terms;

pub(crate) use broadcast::Broadcast;
pub use coupling::{Coupling, coupling};
pub use design::Design;
pub(crate) use design::{design_accessors, rate_accessors, write_table};
pub(crate) use filters::Filters;
pub(crate) use interference::{Interference, Part};
pub use terms::{Terms, terms};

use ndarray::{Array1, ArrayView1};

use crate::check;
use crate::error::{Error, Index, Result};
use crate::uplink::{Powers, Receivers, Uplink};

/// The SINRs and rates of any powers and receivers. The powers may exceed the caps, which [`Design::is_feasible`] then says.
///
/// It takes O(M K G) time for G users on a pilot.
///
/// ```
/// use cellfree::{Powers, Receivers, Scenario, sinr};
///
/// let uplink = Scenario::new(60, 20).realize(1, 0)?;
/// let plain =
///     sinr::evaluate(&uplink, &Powers::full(&uplink), &Receivers::uniform(&uplink))?;
/// assert!(plain.min_rate() > 0.0);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If a shape does not fit the uplink, or a receiver has weight on an AP that does not serve its
/// user, or on none that hears it.
pub fn evaluate(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<Design> {
    let sinr = Interference::new(uplink, receivers)?.sinr(uplink, powers.of(uplink)?)?;
    Ok(Design::new(
        powers.clone(),
        receivers.clone(),
        sinr,
        check::are_within(&powers.0, &uplink.caps),
    ))
}

/// The rates that remain after the pilots: (1 − τ / τ_c) R_k, for a coherence block of τ_c symbols.
///
/// ```
/// use cellfree::{Scenario, maxmin, sinr};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let best = maxmin::solve(&uplink)?;
/// let net = sinr::net_rates(&uplink, best.rates().view(), 200)?;
/// assert!((net[0] / best.rates()[0] - 0.95).abs() < 1e-12);
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If the block is shorter than the pilots, or there is not one finite, non-negative rate for each
/// user.
pub fn net_rates(
    uplink: &Uplink,
    rates: ArrayView1<'_, f64>,
    coherence_length: usize,
) -> Result<Array1<f64>> {
    let length = uplink.pilots().length();
    let Some(data_symbols) = coherence_length.checked_sub(length) else {
        let rule = format!("it must be at least the pilot length of {length}");
        return Err(Error::invalid(
            "coherence_length",
            Index::Scalar,
            coherence_length as f64,
            rule,
        ));
    };
    let rates = check::NON_NEGATIVE.per_user("rates", rates, uplink.users())?;
    Ok(Array1::from(rates) * (data_symbols as f64 / coherence_length as f64))
}

/// log2(1 + SINR), accurate for the weakest users too.
pub(crate) fn rate(sinr: f64) -> f64 {
    sinr.ln_1p() * std::f64::consts::LOG2_E
}

/// Refuses a per-user quantity that is not finite, or is below `least`.
pub(crate) fn check_range(quantity: &'static str, values: &[f64], least: f64) -> Result<()> {
    match values.iter().position(|value| !(least..=f64::MAX).contains(value)) {
        Some(user) => Err(Error::Overflow { quantity, user, value: values[user] }),
        None => Ok(()),
    }
}
