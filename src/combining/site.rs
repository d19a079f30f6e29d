//! The estimates of one AP, and their errors. The unit of power is the noise of the data.
//!
//! Every covariance is held as a root, and no difference of two is taken, so that singular matrices
//! and strong users lose no accuracy.

use super::model::Model;
use crate::channel::Phase;
use crate::linalg::Matrix;
use crate::moments::Link;

/// For each user: h = a e^{iφ} + F z with white z. Without the lines of sight, the whitened pilot is
/// w = Σ_j Q_j z_j + Q_0 noise.
pub(super) struct Site {
    pub(super) ap: usize,
    /// Each user's root F of its covariance.
    roots: Vec<Matrix>,
    /// Each user's matrix Q, followed by the Q_0 of each pilot.
    shares: Vec<Matrix>,
    /// Each user's line of sight a, as a column. The list is empty for Rayleigh fading.
    pub(super) sights: Vec<Matrix>,
    pub(super) linear: Option<Box<Linear>>,
}

/// The linear estimator for phases that are not known, which treats each line of sight as scattering. Its whitened
/// pilot is mixing · w + Σ_j leak_j e^{iφ_j}.
pub(super) struct Linear {
    pub(super) site: Site,
    /// The mixing matrix of each pilot, and the leak of each user.
    pub(super) mixing: Vec<Matrix>,
    pub(super) leaks: Vec<Matrix>,
}

impl Site {
    pub(super) fn new(model: &Model<'_>, ap: usize) -> Self {
        let (uplink, users, antennas) =
            (model.uplink, model.uplink.users(), model.uplink.antennas());
        let roots = (0..users).map(|k| model.correlation.root(ap, k, antennas));
        let Some(sight) = &model.correlation.sight else {
            return Self::of_roots(model, ap, roots.collect()).0;
        };
        let roots = Vec::from_iter(
            roots.enumerate().map(|(k, root)| root.scaled(sight.shares(ap, k)[1].sqrt())),
        );
        let column = |k: usize| {
            let share = sight.shares(ap, k)[0].sqrt();
            Matrix::from_fn(antennas, 1, |a, _| sight.steering[[ap, k, a]] * share)
        };
        let columns = Vec::from_iter((0..users).map(column));
        let whole = |(k, root): (usize, &Matrix)| {
            let mut covariance = root.gram();
            covariance.add_outer(&columns[k].entries);
            covariance.root().0
        };
        let linear = model
            .guesses()
            .then(|| Self::of_roots(model, ap, roots.iter().enumerate().map(whole).collect()).0);
        let (site, factors) = Self::of_roots(model, ap, roots);
        let root = |k: usize, snr: f64| (snr * uplink.fading().of_user(k)[ap]).sqrt();
        let linear = linear.map(|site| {
            // The noise's share of a whitened pilot is the matrix that whitens it.
            let (whitening, pilot) =
                (&site.shares[users..], |k: usize| uplink.overlap().group_of[k]);
            let mixing = whitening.iter().zip(&factors).map(|(new, old)| new.times(old)).collect();
            let leaks = (0..users)
                .map(|k| {
                    whitening[pilot(k)]
                        .times(&columns[k])
                        .scaled(root(k, uplink.estimator().energy(k)))
                })
                .collect();
            Box::new(Linear { site, mixing, leaks })
        });
        let sight =
            |(k, column): (usize, Matrix)| column.scaled(root(k, uplink.data_snr().to_linear()));
        Self { sights: columns.into_iter().enumerate().map(sight).collect(), linear, ..site }
    }

    /// Makes the site from the covariances' roots for a gain of 1. Also returns the lower triangular root of each
    /// pilot's covariance.
    fn of_roots(model: &Model<'_>, ap: usize, roots: Vec<Matrix>) -> (Self, Vec<Matrix>) {
        let (uplink, overlap, antennas) =
            (model.uplink, model.uplink.overlap(), roots[0].row(0).len());
        let gain = |k: usize| uplink.fading().of_user(k)[ap];
        let (mut shares, mut factors) = (vec![Matrix::zeros(0, 0); uplink.users()], Vec::new());
        for slots in &overlap.groups {
            let members = &overlap.order[slots.clone()];
            let received = members
                .iter()
                .map(|&j| (&roots[j], (uplink.estimator().energy(j) * gain(j)).sqrt()));
            let mut pilot = Matrix::beside_identity(antennas, &Vec::from_iter(received));
            factors.push(pilot.orthonormalize());
            members.iter().enumerate().for_each(|(i, &j)| shares[j] = pilot.block(i));
            shares.push(pilot.block(members.len()));
        }
        let snr = uplink.data_snr().to_linear();
        let roots: Vec<Matrix> = roots
            .into_iter()
            .enumerate()
            .map(|(k, root)| root.scaled((snr * gain(k)).sqrt()))
            .collect();
        (Self { ap, roots, shares, sights: Vec::new(), linear: None }, factors)
    }

    /// Each user's T = F Qᴴ, for which ĥ = a e^{iφ} + T w.
    pub(super) fn estimates(&self) -> Vec<Matrix> {
        self.roots.iter().zip(&self.shares).map(|(root, share)| root.times_adjoint(share)).collect()
    }

    /// A root of each user's C. The error of z is (I − Qᴴ Q) z, less Qᴴ times the rest of the pilot.
    pub(super) fn errors(&self, model: &Model<'_>) -> Vec<Matrix> {
        let (users, overlap) = (self.roots.len(), model.uplink.overlap());
        let parts: Vec<Matrix> = self.shares.iter().map(Matrix::gram).collect();
        let error = |(k, (root, share)): (usize, (&Matrix, &Matrix))| {
            let mut rest = parts[users + overlap.group_of[k]].clone();
            overlap.members(k).iter().filter(|&&j| j != k).for_each(|&j| rest.add(1.0, &parts[j]));
            let adjoint = share.adjoint();
            let mut missed = Matrix::identity(share.row(0).len());
            missed.add(-1.0, &adjoint.times(share));
            let mut covariance = missed.times(&missed);
            covariance.add(1.0, &adjoint.times(&rest).times(share));
            root.times(&covariance.root().0)
        };
        self.roots.iter().zip(&self.shares).enumerate().map(error).collect()
    }

    /// The moments of maximum ratio, v = ĥ, for each user that this AP serves.
    pub(super) fn maximum_ratio(&self, model: &Model<'_>) -> Vec<Link> {
        let channels: Vec<Matrix> = self.roots.iter().map(Matrix::gram).collect();
        let (overlap, phase) = (model.uplink.overlap(), model.correlation.phase());
        let estimates = self.linear.as_ref().map_or(self, |linear| &linear.site).estimates();
        // This turns each line of sight into a row.
        let antennas = channels[0].row(0).len();
        let all =
            Matrix::from_fn(self.sights.len(), antennas, |j, a| self.sights[j].entries[a].conj());
        let link = |&k: &usize| {
            let known = self.sights.get(k).filter(|_| self.linear.is_none());
            let norm = (estimates[k].energy() + known.map_or(0.0, Matrix::energy)).sqrt();
            let combiner = estimates[k].clone().scaled(norm.recip());
            let known = known.map(|sight| sight.clone().scaled(norm.recip()));
            let mut spread = combiner.gram();
            known.iter().for_each(|known| spread.add_outer(&known.entries));
            let mut variance = spread.traces(&channels);
            let (coherent, is_shared) =
                (model.coherent(k), |j: usize| overlap.group_of[j] == overlap.group_of[k]);
            let scattered = |&j: &usize| {
                if is_shared(j) { combiner.inner(&estimates[j]) } else { 0.0.into() }
            };
            let mut mean = Vec::from_iter(coherent.iter().map(scattered));

            // What each line of sight brings through the random part of the combiner, and through its known part.
            let (through, direct) = (all.times(&combiner), known.map(|known| all.times(&known)));
            for (j, variance) in variance.iter_mut().enumerate().take(self.sights.len()) {
                *variance += match self.linear.as_ref().filter(|_| is_shared(j)) {
                    // A line of sight's own leak into the pilot gives a mean, and the rest of the pilot gives a
                    // variance.
                    Some(linear) => {
                        let others = overlap.members(j).iter().filter(|&&i| i != j);
                        let parts = others
                            .map(|&i| &linear.leaks[i])
                            .chain([&linear.mixing[overlap.group_of[j]]]);
                        parts.map(|part| part.energy_after(through.row(j))).sum()
                    }
                    None => through.row(j).iter().map(|x| x.norm_sqr()).sum::<f64>(),
                };
                match &direct {
                    Some(direct) if phase == Some(Phase::Fixed) || j == k => {
                        mean[coherent.partition_point(|&i| i < j)] += direct.entries[j].conj();
                    }
                    Some(direct) => *variance += direct.entries[j].norm_sqr(),
                    None => {}
                }
            }
            let scale =
                if norm > 1e-140 { norm / model.uplink.data_snr().to_linear() } else { 0.0 };
            Link { ap: self.ap, scale, mean, variance, deviations: Vec::new() }
        };
        model.served[self.ap].iter().map(link).collect()
    }
}
