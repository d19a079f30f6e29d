//! What any precoders give the users, and take from the APs.

use num_complex::Complex64;

use super::set::{Channels, Errors};
use crate::downlink::design::Measured;
use crate::linalg::{
    Aligned, Doubled, Matrix, Rows, accumulate, dot, padded, product, update, update_with,
};

/// The terms of the SINRs. Each field has a row or an entry for each user's precoder.
#[derive(Default)]
pub(crate) struct Terms {
    /// The mean gain E g_kk of each precoder at its own user.
    pub(crate) means: Vec<Complex64>,
    /// The interference that each precoder causes at each user. At its own user, that is the variance of its gain.
    pub(crate) leaks: Rows,
    /// The mean power at each AP.
    pub(crate) powers: Rows,
}

/// The terms as sums over the samples, without the estimation errors.
pub(super) struct Sums {
    /// The own gains g_kk, sample after sample.
    pub(super) own: Vec<Complex64>,
    pub(super) leaks: Rows,
    pub(super) powers: Rows,
    /// Σ w wᴴ on each link, AP after AP, if the errors have covariances.
    outers: Vec<Matrix>,
}

impl Sums {
    pub(super) fn new(channels: &Channels, samples: usize) -> Self {
        let (_, aps, users, n) = channels.shape();
        let links =
            if matches!(*channels.errors, Errors::Covariances(_)) { aps * users } else { 0 };
        Self {
            own: vec![Complex64::ZERO; samples * users],
            leaks: Rows::zeros(users, users),
            powers: Rows::zeros(users, aps),
            outers: Vec::from_iter((0..links).map(|_| Matrix::zeros(n, n))),
        }
    }

    pub(super) fn add_outer(&mut self, ap: usize, user: usize, precoder: &[Complex64]) {
        self.outers
            .get_mut(ap * self.leaks.count() + user)
            .into_iter()
            .for_each(|sum| sum.add_outer(precoder));
    }

    pub(super) fn finish(self, channels: &Channels) -> Terms {
        let (Self { own, mut leaks, mut powers, outers }, users) =
            (self, channels.priorities.len());
        let (share, of_user) =
            (users as f64 / own.len() as f64, |k: usize| own[k..].iter().step_by(users));
        let means = Vec::from_iter((0..users).map(|k| of_user(k).sum::<Complex64>() * share));
        (0..users).for_each(|k| {
            leaks.row_mut(k)[k] = of_user(k).map(|g| (g - means[k]).norm_sqr()).sum()
        });
        update(leaks.flat_mut(), |x| x * share);
        update(powers.flat_mut(), |x| x * share);
        match &*channels.errors {
            Errors::Variances(all) => {
                let errors = product(powers.plain(), all.plain());
                update_with(leaks.flat_mut(), errors.flat(), |x, error| x + error);
            }
            Errors::Covariances(all) => {
                for ((m, k), _) in channels.serving.indexed_iter().filter(|(_, serves)| **serves) {
                    let errors = outers[m * users + k].traces(&all[m]);
                    update_with(&mut leaks.row_mut(k)[..users], &errors, |x, error| {
                        x + error * share
                    });
                }
            }
        }
        Terms { means, leaks, powers }
    }
}

impl Terms {
    /// The terms of some samples of the channels and of the precoders. The interference is summed directly, as a
    /// difference would cancel.
    pub(super) fn new(channels: &Channels, samples: &[Matrix], precoders: &[Matrix]) -> Self {
        let ((_, _, users, n), mut sums) = (channels.shape(), Sums::new(channels, samples.len()));
        for (sample, (h, w)) in samples.iter().zip(precoders).enumerate() {
            let mut gains = Doubled::new(h).adjoint_after(w);
            for k in 0..users {
                sums.own[sample * users + k] = std::mem::take(&mut gains[(k, k)]);
                sums.leaks
                    .row_mut(k)
                    .iter_mut()
                    .zip(gains.row(k))
                    .for_each(|(sum, g)| *sum += g.norm_sqr());
                for (m, w) in
                    w.row(k).chunks_exact(n).enumerate().filter(|&(m, _)| channels.serving[[m, k]])
                {
                    sums.powers.row_mut(k)[m] += w.iter().map(Complex64::norm_sqr).sum::<f64>();
                    sums.add_outer(m, k, w);
                }
            }
        }
        sums.finish(channels)
    }

    /// The factors that give each precoder the same mean power, until one AP is at its cap.
    pub(super) fn equal_powers(&self, caps: &[f64]) -> Vec<f64> {
        let factors = self.powers.iter().map(|row| row.iter().sum::<f64>().recip());
        self.filling_the_caps(factors.collect(), caps, 0.0)
    }

    /// Divides factors for the precoders' powers by the busiest AP's share of its cap, or by `least_share` if that is more.
    pub(crate) fn filling_the_caps(
        &self,
        mut factors: Vec<f64>,
        caps: &[f64],
        least_share: f64,
    ) -> Vec<f64> {
        let powers = self.measured(&factors).powers;
        let busiest =
            powers.iter().zip(caps).map(|(power, cap)| power / cap).fold(least_share, f64::max);
        update(&mut factors, |factor| factor / busiest);
        factors
    }

    /// A user's dual power over its dual SINR.
    pub(crate) fn demand(&self, user: usize, powers: &[f64], noise: &[f64]) -> f64 {
        let disturbance = dot(&self.leaks.row(user)[..powers.len()], powers)
            + dot(&self.powers.row(user)[..noise.len()], noise);
        disturbance / self.means[user].norm_sqr()
    }

    /// The signals, the interference and the APs' powers if each precoder's power is multiplied by its factor.
    pub(crate) fn measured(&self, factors: &[f64]) -> Measured {
        let [interference, powers] = [&self.leaks, &self.powers].map(|rows| {
            let mut sum = Aligned::zeros(padded(rows.len()));
            accumulate(rows.all(), factors, &mut sum);
            sum[..rows.len()].to_vec()
        });
        Measured {
            signals: self
                .means
                .iter()
                .zip(factors)
                .map(|(g, factor)| g.norm_sqr() * factor)
                .collect(),
            interference,
            powers,
        }
    }
}
