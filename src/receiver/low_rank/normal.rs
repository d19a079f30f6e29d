//! Receivers straight from the normal equations: the weighted Gram matrix of a group, plus diag(1 / d).
//!
//! Row i of the inverse of that matrix is the mix of user i.

use super::{Inputs, LEAST_GAIN, inverse_strength};
use crate::linalg::{Picked, gram_and_combine, invert_small};

/// The results for the first `T` users of a group.
pub(super) struct Small<const N: usize, const T: usize> {
    pub(super) coherent: [[f64; N]; T],
    pub(super) signal: [f64; T],
    pub(super) denominators: [f64; T],
    /// Whether a clipped filter is positive where it was, and so the best.
    pub(super) is_settled: bool,
}

/// Writes the filters of the first `T` of `N` users, given their gains, 1 / √ψ and 1 / s on the same APs.
/// With `CLIP`, it takes one Newton step from the filter that is there.
#[allow(clippy::needless_range_loop)]
#[inline(always)]
pub(super) fn solve_small<const N: usize, const T: usize, const CLIP: bool>(
    inputs: Inputs<'_>,
    members: &[usize],
    gains: Picked<'_>,
    factors: [&[f64]; 2],
    filters: &mut [f64],
) -> Small<N, T> {
    let (mut coherent_gains, mut strengths) = ([0.0; N], [0.0; N]);
    for j in 0..N {
        coherent_gains[j] = inputs.uplink.coherent_gain(members[j]);
        strengths[j] = coherent_gains[j] * inputs.powers[members[j]];
    }
    let mut found = Small {
        coherent: [[0.0; N]; T],
        signal: [0.0; T],
        denominators: [0.0; T],
        is_settled: true,
    };
    let (energies, is_settled) = gram_and_combine::<N, T, CLIP>(
        gains,
        factors,
        filters,
        #[inline(always)]
        |mut matrix| {
            let (mut own_gains, mut penalties) = ([0.0; N], [0.0; N]);
            for j in 0..N {
                own_gains[j] = matrix[j][j];
                penalties[j] = inverse_strength(strengths[j], own_gains[j]);
                matrix[j][j] += penalties[j];
            }
            let (mut mixes, definite) = invert_small::<N, T>(matrix);
            for i in 0..T {
                found.denominators[i] = scale_mix(
                    i,
                    own_gains[i],
                    &penalties,
                    &coherent_gains,
                    &mut mixes[i],
                    &mut found.coherent[i],
                );
                found.signal[i] = signal_gain(definite, coherent_gains[i], own_gains[i]);
            }
            mixes
        },
    );
    for i in 0..T {
        found.denominators[i] += energies[i];
        found.signal[i] = found.signal[i] * found.denominators[i] * found.denominators[i];
    }
    Small { is_settled, ..found }
}

/// Scales a row of the inverse so that its minimum is at most 1, and writes its coherent terms. Returns
/// their part of that minimum.
#[inline(always)]
pub(super) fn scale_mix(
    own: usize,
    own_gain: f64,
    penalties: &[f64],
    coherent_gains: &[f64],
    mix: &mut [f64],
    coherent: &mut [f64],
) -> f64 {
    let (scale, mut penalty) = ((mix[own] * own_gain.max(LEAST_GAIN).sqrt()).recip(), 0.0);
    for j in 0..mix.len() {
        mix[j] *= scale;
        // At the minimum, the leak of user j is −x_j / d_j.
        let leak = if j == own { 0.0 } else { mix[j] * penalties[j] };
        penalty += mix[j] * leak;
        coherent[j] = coherent_gains[j] * leak * leak;
    }
    penalty
}

/// The signal over the square of the minimum, or 0 if rounding has spoiled the receiver.
#[inline(always)]
pub(super) fn signal_gain(definite: bool, coherent_gain: f64, own_gain: f64) -> f64 {
    if definite && own_gain >= LEAST_GAIN { coherent_gain * own_gain } else { 0.0 }
}
