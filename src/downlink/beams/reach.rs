//! What a user can reach when all others are off.

use super::set::{Beams, Source};
use crate::linalg::dot;

/// A bound on what one user can reach alone. At a total power P, its SINR is at most 1 / (saturation + 1 / (gain ·
/// min(P, most_power))). With one link that is exact.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    saturation: f64,
    gain: f64,
    most_power: f64,
}

impl Reach {
    /// Makes the bound from four numbers for each link: its own mean, that mean over its variance, its greatest
    /// amplitude, and 1 over its tariff. Each sum is Cauchy's inequality for the amplitudes.
    pub(crate) fn new(links: impl Iterator<Item = [f64; 4]>, noise: f64) -> Self {
        let add = |[hardness, gain, signal]: [f64; 3], [mean, ratio, most, share]: [f64; 4]| {
            [hardness + mean * ratio, gain + mean * mean * share, signal + mean.abs() * most]
        };
        let [hardness, gain, signal] = links.fold([0.0; 3], add);
        Self {
            saturation: hardness.recip(),
            gain: gain / noise,
            most_power: signal * signal / gain,
        }
    }

    pub(crate) fn sinr(self, power: f64) -> f64 {
        (self.saturation + (self.gain * power.min(self.most_power)).recip()).recip()
    }

    /// The power at which ln(1 + SINR) has this slope, for the SINR of this bound. If no power has it, this is the
    /// nearest one.
    pub(crate) fn power_at_slope(self, slope: f64) -> f64 {
        // For s = gain · P, the slope is gain / ((1 + a s) (1 + (a + 1) s)).
        let (a, excess) = (self.saturation, (self.gain / slope - 1.0).max(0.0));
        let s = excess / (a + 0.5 + (a + 0.5).hypot((a * excess).sqrt() * (a + 1.0).sqrt()));
        (s / self.gain).min(self.most_power)
    }
}

impl Beams {
    /// Each user's reach, where the APs' powers have these tariffs in the total.
    pub(crate) fn reaches(&self, tariffs: &[f64]) -> Vec<Reach> {
        let roots = Vec::from_iter(self.caps.iter().map(|cap| cap.sqrt()));
        let inverses = Vec::from_iter(tariffs.iter().map(|tariff| tariff.recip()));
        let of_user = |k: usize| match &self.source {
            Source::Conjugate(link) => {
                let uplink = link.uplink();
                let (gains, whitening) =
                    (uplink.fading().of_user(k), uplink.estimator().whitening(k));
                let root = uplink.coherent_gain(k).sqrt();
                let link = |m: usize| {
                    [root * whitening[m] * gains[m], root * whitening[m], roots[m], inverses[m]]
                };
                Reach::new(uplink.support.iter(k, self.aps()).map(link), self.noise())
            }
            Source::Moments(moments) => {
                let beam = &moments.beams[k];
                let supply =
                    |m: usize| match self.shares().map(|shares| &shares.row(k)[..self.aps()]) {
                        Some(shares) => {
                            let limits =
                                roots.iter().zip(shares).map(|(root, share)| root / share.sqrt());
                            (limits.fold(f64::INFINITY, f64::min), dot(shares, tariffs))
                        }
                        None => (roots[m], tariffs[m]),
                    };
                let links = beam.links().zip(&beam.aps).zip(beam.means.row(0));
                let links = links.map(|((link, &m), &mean)| {
                    let (most, tariff) = supply(m);
                    [mean, mean / moments.variance.row(link)[k], most, tariff.recip()]
                });
                Reach::new(links, self.noise())
            }
        };
        (0..self.users()).map(of_user).collect()
    }
}
