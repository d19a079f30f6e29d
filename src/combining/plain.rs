//! The moments of maximum ratio in uncorrelated Rayleigh fading, under any hardware. The page of
//! [`hardware`](crate::hardware) has the formulas and their symbols.

use super::Statistics;
use crate::error::Result;
use crate::hardware::Devices;
use crate::linalg::{Rows, padded, vectorized};
use crate::moments::Moments;
use crate::threads;
use crate::uplink::Uplink;

pub(super) fn statistics(uplink: &Uplink, devices: &Devices<'_>) -> Result<Statistics> {
    let plain = Plain::new(uplink, devices);
    let workers = threads::workers(uplink.links() * uplink.users());
    let moments = threads::collect(workers, uplink.users(), |k| {
        let moments = || {
            vectorized(
                #[inline(always)]
                || plain.moments(k),
            )
        };
        (!threads::is_cancelled()).then(moments)
    });
    threads::checkpoint()?;
    Statistics::of_uplink(uplink, uplink.aps(), moments.into_iter().flatten().collect())
}

/// What the moments of all users share.
struct Plain<'a> {
    uplink: &'a Uplink,
    devices: &'a Devices<'a>,
    /// The gains β, with a row for each AP.
    gains: Rows,
    /// Each user's r² p, as a padded row.
    pilots: Vec<f64>,
    factors: Vec<Factors>,
}

/// The factors of an AP's D, which is `noise` ψ [ρ s + ρ Σ_j q_j r_j² β_j² (`of_leak` e_j + `of_pilot` p_j) / ψ].
struct Factors {
    noise: f64,
    of_leak: f64,
    of_pilot: f64,
}

impl<'a> Plain<'a> {
    fn new(uplink: &'a Uplink, devices: &'a Devices<'a>) -> Self {
        let (antennas, snr) = (uplink.antennas() as f64, uplink.data_snr().to_linear());
        let factors = devices.aps.iter().map(|ap| {
            let passed = ap.kept() * ap.raw.gain();
            Factors {
                noise: (passed * ap.combined.gain() * snr).recip(),
                of_leak: (ap.raw.slope - passed) + passed * antennas * ap.combined.squared_error(),
                of_pilot: ap.raw.slope * ap.distortion(),
            }
        });
        let sent = uplink.pilot_snr_per_user().iter().zip(&devices.aging);
        let mut pilots = Vec::from_iter(sent.map(|(snr, r)| r * r * snr.to_linear()));
        pilots.resize(padded(uplink.users()), 0.0);
        let gains = Rows::from_view(uplink.fading().view());
        Self { uplink, devices, gains, pilots, factors: factors.collect() }
    }

    /// For user k's pilot, each user's r² e as a padded row.
    fn leaks(&self, k: usize) -> Vec<f64> {
        let (qualities, mut leaks) = (&self.devices.qualities, self.pilots.clone());
        leaks.iter_mut().zip(qualities).for_each(|(leak, quality)| *leak *= 1.0 - quality);
        for &j in self.uplink.overlap().members(k) {
            leaks[j] += self.pilots[j] * self.uplink.pilots().length() as f64 * qualities[j];
        }
        leaks
    }

    #[inline(always)]
    fn moments(&self, k: usize) -> Moments {
        /// A link whose estimate is weaker than this, in units of the noise, does not count.
        const WEAKEST: f64 = 1e-280;

        let (uplink, quality) = (self.uplink, self.devices.qualities[k]);
        let (antennas, snr) = (uplink.antennas() as f64, uplink.data_snr().to_linear());
        let (gains, energy) = (uplink.fading().of_user(k), uplink.estimator().energy(k) * quality);
        let (pilot_powers, leaks) = (self.devices.pilot_powers(k), self.leaks(k));
        let is_heard =
            |&m: &usize| (snr * gains[m]) * (energy * gains[m]) > WEAKEST * pilot_powers[m];
        let mut aps = Vec::with_capacity(uplink.support.iter(k, uplink.aps()).len());
        aps.extend(uplink.support.iter(k, uplink.aps()).filter(is_heard));

        let mut variances = Rows::unspecified(aps.len(), uplink.users());
        for (row, &m) in variances.iter_mut().zip(&aps) {
            let (factors, unit) = (&self.factors[m], pilot_powers[m].recip());
            let (of_leak, of_pilot) = (factors.of_leak * unit, factors.of_pilot * unit);
            let users = self.gains.row(m).iter().zip(&leaks).zip(&self.pilots);
            for (variance, ((gain, leak), pilot)) in row.iter_mut().zip(users) {
                *variance = snr * gain * (1.0 + (of_leak * leak + of_pilot * pilot) * gain);
            }
        }

        // This scales each link to a noise of 1.
        let units = Vec::from_iter(
            aps.iter().map(|&m| (self.factors[m].noise * pilot_powers[m]).sqrt().recip()),
        );
        let coherent = Vec::from_iter((0..uplink.users()).filter(|&j| j == k || leaks[j] > 0.0));
        let signal = energy * quality * self.devices.aging[k].powi(2);
        let mut means = Rows::zeros(coherent.len(), aps.len());
        for (row, &j) in means.iter_mut().zip(&coherent) {
            let (root, gains) = (
                (antennas * if j == k { signal } else { leaks[j] }).sqrt(),
                uplink.fading().of_user(j),
            );
            for ((mean, &m), unit) in row.iter_mut().zip(&aps).zip(&units) {
                *mean = root * gains[m] * unit;
            }
        }

        let (root, length) = ((antennas * energy).sqrt(), uplink.pilots().length() as f64);
        let scale = |(&m, unit): (&usize, &f64)| root * gains[m] / (pilot_powers[m] * unit);
        Moments {
            own: coherent.partition_point(|&j| j < k),
            coherent,
            scales: aps.iter().zip(&units).map(scale).collect(),
            deviations: vec![Vec::new(); aps.len()],
            aps,
            means,
            variances,
            distortion: (1.0 - quality) * (1.0 + length * quality) / (length * quality * quality),
            dependence: None,
        }
    }
}
