//! How much receivers can lose when the powers move on without them.

use crate::linalg::{extent, update_with, update_with_both};

/// The powers at which the receivers were last optimized, and how well.
///
/// Take κ as the greatest over the least of 1 and the ratios of new to old powers. Each user's
/// matrix B then changes within a factor κ, and by Kantorovich's inequality the old optimal
/// receiver is at an angle θ from the new one with tan θ ≤ (κ − 1) / (2 √κ). Its SINR is cos² θ of
/// the optimal one.
#[derive(Default)]
pub(crate) struct Staleness {
    inverse_powers: Vec<f64>,
    ratios: Vec<f64>,
    /// How far the optimal SINRs were above the receivers' own, relatively.
    shortfall: f64,
}

impl Staleness {
    /// Notes that the receivers are optimal for these powers, but for a relative `shortfall` in
    /// SINR.
    pub(crate) fn anchor(&mut self, powers: &[f64], shortfall: f64) {
        self.inverse_powers.resize(powers.len(), 0.0);
        self.ratios.resize(powers.len(), 0.0);
        update_with(&mut self.inverse_powers, powers, |_, q| q.recip());
        self.shortfall = shortfall;
    }

    /// How far the optimal SINRs at these positive powers can be above the receivers' own,
    /// relatively.
    pub(crate) fn shortfall(&mut self, powers: &[f64]) -> f64 {
        update_with_both(&mut self.ratios, powers, &self.inverse_powers, |_, q, inverse| {
            q * inverse
        });
        let range = extent(&self.ratios);
        let kappa = range.max.max(1.0) / range.min.min(1.0);
        let drifted = (kappa - 1.0) / (2.0 * kappa.sqrt());
        if self.shortfall == 0.0 || kappa <= 1.0 + 4.0 * f64::EPSILON {
            return self.shortfall + drifted * drifted;
        }
        // An inexact receiver started at an angle of at most √shortfall, which B's change widens by
        // up to √κ.
        let angle = drifted + (kappa * self.shortfall).sqrt();
        if angle < 1.0 { angle * angle / (1.0 - angle * angle) } else { f64::INFINITY }
    }
}
