//! The estimates of one AP, and their errors. The unit of power is the noise of the data.
//!
//! Every covariance is held as a root, and no difference of two is taken, so that singular matrices
//! and strong users lose no accuracy.

use num_complex::Complex64;

use super::model::Model;
use super::moments::Link;
use crate::error::{Error, Index, Number, Result};
use crate::limits::MAX_DYNAMIC_RANGE;
use crate::linalg::Matrix;

/// For each user: h = F z with white z, and the whitened pilot is w = Σ_j Q_j z_j + Q_0 noise.
pub(super) struct Site {
    ap: usize,
    /// F.
    roots: Vec<Matrix>,
    /// Q, and after those of the users the Q_0 of each pilot.
    shares: Vec<Matrix>,
    /// T = F Qᴴ, for which ĥ = T w.
    estimates: Vec<Matrix>,
}

impl Site {
    pub(super) fn new(model: &Model<'_>, ap: usize, antennas: usize) -> Self {
        let (uplink, overlap) = (model.uplink, model.uplink.overlap());
        let gain = |k: usize| uplink.fading().of_user(k)[ap];
        let roots: Vec<Matrix> =
            (0..uplink.users()).map(|k| model.correlation.root(ap, k, antennas)).collect();
        let mut shares = vec![Matrix::zeros(0, 0); uplink.users()];
        for slots in &overlap.groups {
            let members = &overlap.order[slots.clone()];
            let received = members
                .iter()
                .map(|&j| (&roots[j], (uplink.estimator().energy(j) * gain(j)).sqrt()));
            let mut pilot = Matrix::beside_identity(antennas, &Vec::from_iter(received));
            pilot.orthonormalize();
            members.iter().enumerate().for_each(|(i, &j)| shares[j] = pilot.block(i));
            shares.push(pilot.block(members.len()));
        }
        let snr = uplink.data_snr().to_linear();
        let roots: Vec<Matrix> = roots
            .into_iter()
            .enumerate()
            .map(|(k, root)| root.scaled((snr * gain(k)).sqrt()))
            .collect();
        let estimates =
            roots.iter().zip(&shares).map(|(root, share)| root.times(&share.adjoint())).collect();
        Self { ap, roots, shares, estimates }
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

    /// The moments of v = ĥ at this site, `copies` times over, for each user that it serves.
    pub(super) fn maximum_ratio(&self, model: &Model<'_>, copies: f64) -> Vec<Link> {
        let channels: Vec<Matrix> = self.roots.iter().map(Matrix::gram).collect();
        let link = |&k: &usize| {
            let norm = self.estimates[k].energy().sqrt();
            let combiner = self.estimates[k].clone().scaled(norm.recip());
            let (spread, members) = (combiner.gram(), model.uplink.overlap().members(k));
            Link {
                ap: self.ap,
                scale: if norm > 1e-140 {
                    norm * copies.sqrt() / model.uplink.data_snr().to_linear()
                } else {
                    0.0
                },
                mean: members
                    .iter()
                    .map(|&j| combiner.inner(&self.estimates[j]) * copies.sqrt())
                    .collect(),
                variance: channels
                    .iter()
                    .map(|channel| spread.inner(channel).re.max(0.0))
                    .collect(),
                deviations: Vec::new(),
            }
        };
        model.served[self.ap].iter().map(link).collect()
    }
}

/// A site in the coordinates in which the noise and the errors of some *known* users add up to the
/// identity. Each user's channel is scaled by its [`amplitude`].
pub(super) struct Front {
    /// The N × N matrices T, for the users in a given order.
    pub(super) estimates: Vec<Complex64>,
    /// The forms of their errors in that order, N² coefficients each, and then that of the noise.
    pub(super) forms: Vec<f64>,
}

/// √q. A silent user gets one too small to matter, so that it has a combiner too.
pub(super) fn amplitude(power: f64) -> f64 {
    power.max(1e-80).sqrt()
}

impl Front {
    pub(super) fn new(
        site: &Site,
        errors: &[Matrix],
        order: &[usize],
        known: &[usize],
        powers: &[f64],
    ) -> Self {
        let whitening = Self::whitening(errors, known, powers);
        let size = order.len() * whitening.entries.len();
        let (mut estimates, mut forms) =
            (Vec::with_capacity(size), Vec::with_capacity(size + whitening.entries.len()));
        for &j in order {
            estimates
                .extend(whitening.times(&site.estimates[j]).scaled(amplitude(powers[j])).entries);
            forms.extend(whitening.times(&errors[j]).scaled(amplitude(powers[j])).form());
        }
        forms.extend(whitening.form());
        Self { estimates, forms }
    }

    /// L⁻¹, for L Lᴴ = I + Σ q_j C_j over the known users.
    pub(super) fn whitening(errors: &[Matrix], known: &[usize], powers: &[f64]) -> Matrix {
        let blocks = Vec::from_iter(known.iter().map(|&j| (&errors[j], amplitude(powers[j]))));
        Matrix::beside_identity(errors[0].row(0).len(), &blocks).orthonormalize().invert_lower()
    }
}

/// Refuses an AP whose MMSE combiner against the `known` users would be lost in rounding.
pub(super) fn check_range(
    model: &Model<'_>,
    ap: usize,
    known: &[usize],
    powers: &[f64],
) -> Result<()> {
    let (uplink, antennas) = (model.uplink, model.uplink.antennas());
    let received: f64 = known.iter().map(|&j| powers[j] * uplink.fading().of_user(j)[ap]).sum();
    let load = 1.0 + received * uplink.data_snr().to_linear();
    if load * antennas as f64 <= MAX_DYNAMIC_RANGE {
        return Ok(());
    }
    let range = load
        * Front::whitening(&Site::new(model, ap, antennas).errors(model), known, powers).energy();
    if range <= MAX_DYNAMIC_RANGE {
        return Ok(());
    }
    let rule = format!(
        "MMSE combining takes at most {} times an AP's noise and estimation error (check the units)",
        Number(MAX_DYNAMIC_RANGE)
    );
    Err(Error::invalid("the received power at AP", Index::Vector(ap), range, rule))
}
