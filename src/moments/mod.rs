//! The moments of one user's combiners or precoders, and what follows from them for any weights.

mod convention;
mod dependence;
mod kept;
mod second;
mod estimate;
mod own;

use num_complex::Complex64;

use crate::linalg::{Matrix, dot};
pub(crate) use convention::Convention;
pub(crate) use dependence::{
    Dependence, Scatter, VarianceDeviations, pair, pairs, variance_deviations,
};
pub use estimate::Estimate;
pub(crate) use kept::{Kept, to_unit_norm};
pub use own::Samples;
pub(crate) use second::{NOTHING, SECOND_MOMENTS, centred_correlation, check_least_eigenvalue};

/// A combiner or a precoder at one AP, scaled so that its noise is 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub(crate) ap: usize,
    /// The root of the noise before that scaling, or 0 for a link too weak to count.
    pub(crate) scale: f64,
    /// The mean gain of each coherent user.
    pub(crate) mean: Vec<Complex64>,
    /// The variance of each user's gain.
    pub(crate) variance: Vec<f64>,
    /// For each batch of samples, a row of deviations: of the mean in real pairs, the variance and the
    /// noise. Their products add up to the covariance of the sampling error.
    pub(crate) deviations: Vec<f64>,
}

impl Link {
    /// Whether the link has a mean for the coherent user at this place.
    fn brings(&self, place: usize) -> bool {
        self.mean[place] != Complex64::ZERO
    }
}

/// One user's links. Weights have an entry for each, in the scale of the links.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Moments {
    /// The users whose mean may not be 0, and this user's place among them.
    pub(crate) coherent: Vec<usize>,
    pub(crate) own: usize,
    pub(crate) links: Vec<Link>,
    /// The covariances between the links, or `None` if the links are independent.
    pub(crate) dependence: Option<Dependence>,
}

impl Moments {
    pub(crate) fn new(user: usize, coherent: Vec<usize>) -> Self {
        Self {
            own: coherent.iter().take_while(|&&j| j != user).count(),
            coherent,
            links: Vec::new(),
            dependence: None,
        }
    }

    pub(crate) fn push(&mut self, link: Link) {
        if link.scale > 0.0 {
            self.links.push(link);
        }
    }

    /// The bytes that they take.
    pub(crate) fn memory(&self) -> usize {
        let numbers = self
            .links
            .iter()
            .map(|link| 2 * link.mean.len() + link.variance.len() + link.deviations.len());
        let links = numbers.map(|numbers| size_of::<Link>() + size_of::<f64>() * numbers);
        links.chain(self.dependence.iter().map(Dependence::memory)).sum()
    }

    /// Whether any link brings the user's own signal.
    pub(crate) fn has_signal(&self) -> bool {
        self.links.iter().any(|link| link.brings(self.own))
    }

    /// Drops the links that bring none of the user's own signal.
    pub(crate) fn keep_heard(&mut self) {
        self.links.retain(|link| link.brings(self.own));
    }

    /// Becomes the moments of the same vectors as precoders, whose gain hᴴ v is the conjugate of a combiner's.
    pub(crate) fn conjugate(&mut self) {
        for Link { mean, variance, deviations, .. } in &mut self.links {
            mean.iter_mut().for_each(|x| *x = x.conj());
            for row in deviations.chunks_exact_mut(2 * mean.len() + variance.len() + 1) {
                row[..2 * mean.len()].chunks_exact_mut(2).for_each(|parts| parts[1] = -parts[1]);
            }
        }
        self.dependence.iter_mut().for_each(Dependence::conjugate);
    }

    /// The best weights at these powers.
    ///
    /// Once the noise and the scatter of the gains are whitened, they are the residual of the user's mean a_k in the
    /// least-squares problem ‖a_k − Σ_j x_j √q_j a_j‖² + ‖x‖².
    pub(crate) fn optimal_weights(&self, powers: &[f64]) -> Vec<Complex64> {
        if self.links.len() == 1 {
            return vec![Complex64::ONE];
        } else if let Some(weights) = self.quick_weights(powers) {
            return normalized(weights);
        } else if let Some(dependence) = &self.dependence {
            let whitening = dependence.whitening(powers);
            let means = Matrix::from_fn(self.links.len(), self.coherent.len(), |m, i| {
                self.links[m].mean[i]
            });
            let (white, back) = (whitening.times(&means), whitening.adjoint());
            let residual = self.residual(powers, |m, i| white[(m, i)]);
            let weight = |m: usize| back.row(m).iter().zip(&residual).map(|(x, y)| x * y).sum();
            return normalized((0..self.links.len()).map(weight).collect());
        }
        let scales = Vec::from_iter(
            self.links.iter().map(|link| (1.0 + dot(&link.variance, powers)).sqrt().recip()),
        );
        let residual = self.residual(powers, |m, i| self.links[m].mean[i] * scales[m]);
        normalized(residual.iter().zip(scales).map(|(y, scale)| y * scale).collect())
    }

    /// The residual of the least-squares problem that gives the best weights, from each coherent user's whitened mean
    /// at each link.
    fn residual(&self, powers: &[f64], mean: impl Fn(usize, usize) -> Complex64) -> Vec<Complex64> {
        let (links, size) = (self.links.len(), self.coherent.len());
        let wanted = normalized((0..links).map(|m| mean(m, self.own)).collect());
        if 2 * links < size {
            // On the links' side, it is (I + Σ_j q_j a_j a_jᴴ)⁻¹ a_k.
            let roots = Vec::from_iter(
                (0..size).map(|i| powers[self.coherent[i]].sqrt() * f64::from(i != self.own)),
            );
            let mut wide = Matrix::zeros(links, size + links);
            for m in 0..links {
                wide.row_mut(m)
                    .iter_mut()
                    .zip(&roots)
                    .enumerate()
                    .for_each(|(i, (x, root))| *x = mean(m, i) * root);
                wide[(m, size + m)] = Complex64::ONE;
            }
            let solved =
                Matrix::from_fn(1, links, |_, m| wanted[m].conj()).over(&wide.orthonormalize());
            return solved.entries.iter().map(Complex64::conj).collect();
        }
        let mut rows = Matrix::zeros(size, links + size - 1);
        for (row, i) in (0..size).filter(|&i| i != self.own).enumerate() {
            let amplitude = powers[self.coherent[i]].sqrt();
            (0..links).for_each(|m| rows[(row, m)] = mean(m, i) * amplitude);
            rows[(row, links + row)] = Complex64::ONE;
        }
        (0..links).for_each(|m| rows[(size - 1, m)] = wanted[m]);
        rows.orthonormalize();
        rows.row(size - 1)[..links].to_vec()
    }

    /// The mean gain uᴴ mean of each coherent user through these weights.
    fn gains(&self, weights: &[Complex64]) -> Vec<Complex64> {
        let mut gains = vec![Complex64::ZERO; self.coherent.len()];
        for (link, u) in self.links.iter().zip(weights) {
            gains.iter_mut().zip(&link.mean).for_each(|(gain, mean)| *gain += u.conj() * mean);
        }
        gains
    }

    /// Writes the user's row of F, which starts as zeros, and returns its n.
    pub(crate) fn coupling(&self, weights: &[Complex64], row: &mut [f64]) -> f64 {
        let gains = self.gains(weights);
        let (unit, mut noise) = (gains[self.own].norm().recip(), 0.0);
        for (link, u) in self.links.iter().zip(weights) {
            let share = (u * unit).norm_sqr();
            row.iter_mut().zip(&link.variance).for_each(|(f, variance)| *f += share * variance);
            noise += share;
        }
        if let Some(dependence) = &self.dependence {
            let filter = Matrix::from_fn(1, weights.len(), |_, m| weights[m].conj() * unit);
            (0..dependence.covariances().len())
                .for_each(|j| row[j] = dependence.variance(j, &filter));
        }
        for (i, gain) in gains.iter().enumerate().filter(|&(i, _)| i != self.own) {
            row[self.coherent[i]] += (gain * unit).norm_sqr();
        }
        noise
    }

    /// The filter of these weights that passes the user's own mean with a modulus of 1.
    pub(crate) fn filter(&self, weights: &[Complex64]) -> Vec<Complex64> {
        let own = self.links.iter().zip(weights).map(|(link, u)| u.conj() * link.mean[self.own]);
        let unit = own.sum::<Complex64>().norm().recip();
        weights.iter().map(|u| u.conj() * unit).collect()
    }

    /// The deviations of ln SINR, given the user's demand. Each comes with its AP and its batch, and those of different
    /// APs or batches are independent. Dependent APs count as AP 0, and need the `variances` of the weights'
    /// [`filter`](Self::filter).
    pub(crate) fn deviations(
        &self,
        weights: &[Complex64],
        powers: &[f64],
        demand: f64,
        variances: &VarianceDeviations,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        if self.dependence.is_some() {
            return self.changes(
                &self.filter(weights),
                variances,
                |_, _| Complex64::ZERO,
                |batch, change| {
                    let rest = dot(&change.interference, powers) + change.noise;
                    visit(0, batch, change.ln_signal - rest / demand);
                },
            );
        }
        let (gains, first) = (self.gains(weights), 2 * self.coherent.len());
        let unit = gains[self.own].norm().recip();
        let mut slopes = vec![0.0; first + powers.len() + 1];
        for (link, u) in self.links.iter().zip(weights) {
            for (i, gain) in gains.iter().enumerate() {
                let factor =
                    if i == self.own { 2.0 } else { -2.0 * powers[self.coherent[i]] / demand };
                let slope = (gain * unit) * (u * unit) * factor;
                (slopes[2 * i], slopes[2 * i + 1]) = (slope.re, slope.im);
            }
            let share = (u * unit).norm_sqr() / demand;
            slopes[first..]
                .iter_mut()
                .zip(powers.iter().chain(&[1.0]))
                .for_each(|(slope, q)| *slope = -share * q);
            for (batch, row) in link.deviations.chunks_exact(slopes.len()).enumerate() {
                visit(link.ap, batch, dot(row, &slopes));
            }
        }
    }
}

/// The vector scaled to unit norm, however large or small, unless it is zero.
pub(crate) fn normalized(mut vector: Vec<Complex64>) -> Vec<Complex64> {
    let largest = vector.iter().fold(0f64, |max, x| max.max(x.re.abs()).max(x.im.abs()));
    if largest > 0.0 {
        vector.iter_mut().for_each(|x| *x /= largest);
        let norm = vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        vector.iter_mut().for_each(|x| *x /= norm);
    }
    vector
}

/// A link from a row for each batch, of these sizes: its means in real pairs, its variances about the common mean, and
/// its noise.
pub(crate) fn centred(
    ap: usize,
    scale: f64,
    users: usize,
    sizes: &[f64],
    mut deviations: Vec<f64>,
) -> Link {
    let (width, samples) = (deviations.len() / sizes.len(), sizes.iter().sum::<f64>());
    let (mut common, first) = (vec![0.0; width], width - users - 1);
    for (row, size) in deviations.chunks_exact(width).zip(sizes) {
        let share = size / samples;
        common.iter_mut().zip(row).for_each(|(sum, x)| *sum += x * share);
    }
    // A single batch has no scatter to estimate the errors from.
    if sizes.len() == 1 {
        deviations = Vec::new();
    }
    for (row, size) in deviations.chunks_exact_mut(width).zip(sizes) {
        let factor = (size / samples / (sizes.len() - 1) as f64).sqrt();
        row.iter_mut().zip(&common).for_each(|(x, mean)| *x = (*x - mean) * factor);
    }
    let mean = common[..first].chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect();
    Link {
        ap,
        scale,
        mean,
        variance: common[first..][..users].iter().map(|x| x.max(0.0)).collect(),
        deviations,
    }
}
