//! The way off a stationary point that only symmetry holds.
//!
//! WMMSE treats identical or mirrored users alike, so it cannot part them where that would gain.
//! Such users end with equal SINRs, which is how they are found.

/// The spreads in ln q over which tied users are tilted. The steep one leaves a shallow optimum.
/// The gentle ones leave a saddle, and let the users that were at a true optimum return to it.
pub(super) const TILTS: [f64; 3] = [3.0, 0.3, 0.02];

/// The powers with each set of tied users spread out, or `None` if there is no tie. Users with an
/// SINR of 0 take no part.
pub(super) fn tilt(powers: &[f64], sinr: &[f64], spread: f64) -> Option<Vec<f64>> {
    let mut tilted = None;
    for tied in crate::power::twins(sinr, 0.0) {
        let tilted = tilted.get_or_insert_with(|| powers.to_vec());
        for (rank, &k) in tied.iter().enumerate() {
            // The square root is not linear in the rank, so this change has a component along every way of splitting
            // the users.
            tilted[k] *= (-spread * (rank as f64 / (tied.len() - 1) as f64).sqrt()).exp();
        }
    }
    tilted
}
