//! The moments of one user's combiners or precoders, and what follows from them for any weights.

mod convention;
mod dependence;
mod kept;
mod second;
mod estimate;
mod own;
mod weights;

use num_complex::Complex64;

use crate::linalg::{Matrix, Rows, accumulate, dot, dots, extent, normalize, padded, update};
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

/// One user's links, laid out for the vector kernels. Weights have an entry for each link, in the scale of the links.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Moments {
    /// The users whose mean may not be 0, and this user's place among them.
    pub(crate) coherent: Vec<usize>,
    pub(crate) own: usize,
    /// The AP, the scale and the deviations of each link, as in a [`Link`].
    pub(crate) aps: Vec<usize>,
    pub(crate) scales: Vec<f64>,
    pub(crate) deviations: Vec<Vec<f64>>,
    /// A row for each coherent user, with the real parts of its means. If any mean is complex, as many rows follow with the
    /// imaginary parts.
    pub(crate) means: Rows,
    /// A row for each link, with the variance of each user's gain.
    pub(crate) variances: Rows,
    /// The power of the user's own distortion over that of its signal, where both come through its mean gain. It adds to
    /// 1 / SINR under any weights.
    pub(crate) distortion: f64,
    /// The covariances between the links, or `None` if the links are independent.
    pub(crate) dependence: Option<Dependence>,
}

impl Moments {
    /// The moments of a user's links, without those that are too weak to count.
    pub(crate) fn new(user: usize, coherent: Vec<usize>, mut links: Vec<Link>) -> Self {
        links.retain(|link| link.scale > 0.0);
        let is_complex = links.iter().flat_map(|link| &link.mean).any(|mean| mean.im != 0.0);
        let size = coherent.len();
        let mut means = Rows::zeros(if is_complex { 2 * size } else { size }, links.len());
        let mut variances =
            Rows::zeros(links.len(), links.first().map_or(0, |link| link.variance.len()));
        for (m, link) in links.iter().enumerate() {
            let parts = link.mean.iter().map(|z| z.re).chain(link.mean.iter().map(|z| z.im));
            means.iter_mut().zip(parts).for_each(|(row, part)| row[m] = part);
            variances.row_mut(m)[..link.variance.len()].copy_from_slice(&link.variance);
        }
        Self {
            own: coherent.iter().take_while(|&&j| j != user).count(),
            coherent,
            aps: links.iter().map(|link| link.ap).collect(),
            scales: links.iter().map(|link| link.scale).collect(),
            deviations: links.into_iter().map(|link| link.deviations).collect(),
            means,
            variances,
            distortion: 0.0,
            dependence: None,
        }
    }

    /// The number of links.
    pub(crate) fn links(&self) -> usize {
        self.aps.len()
    }

    fn is_complex(&self) -> bool {
        self.means.count() > self.coherent.len()
    }

    /// The mean gain through a link of the coherent user at this place.
    #[inline]
    pub(crate) fn mean(&self, link: usize, place: usize) -> Complex64 {
        let size = self.coherent.len();
        let imaginary = if self.is_complex() { self.means.row(size + place)[link] } else { 0.0 };
        Complex64::new(self.means.row(place)[link], imaginary)
    }

    /// The mean gain through each link of the coherent user at this place.
    pub(crate) fn means_of(&self, place: usize) -> impl Iterator<Item = Complex64> + Clone {
        (0..self.links()).map(move |link| self.mean(link, place))
    }

    /// A copy of one link, without its deviations.
    pub(crate) fn bare_link(&self, link: usize) -> Link {
        Link {
            ap: self.aps[link],
            scale: self.scales[link],
            mean: (0..self.coherent.len()).map(|place| self.mean(link, place)).collect(),
            variance: self.variances.row(link)[..self.variances.len()].to_vec(),
            deviations: Vec::new(),
        }
    }

    /// The bytes that they take.
    pub(crate) fn memory(&self) -> usize {
        let deviations: usize = self.deviations.iter().map(Vec::len).sum();
        let numbers = self.means.flat().len() + self.variances.flat().len() + deviations;
        size_of::<f64>() * (numbers + 5 * self.links())
            + self.dependence.as_ref().map_or(0, Dependence::memory)
    }

    /// Whether any link brings the user's own signal.
    pub(crate) fn has_signal(&self) -> bool {
        self.means_of(self.own).any(|mean| mean != Complex64::ZERO)
    }

    /// The power over the noise that all users' means bring through all links.
    pub(crate) fn coherent_power(&self, powers: &[f64]) -> f64 {
        let rows = self.means.iter().zip(self.coherent.iter().cycle());
        rows.map(|(row, &j)| powers[j] * dot(row, row)).sum()
    }

    /// These independent links without those that bring none of the user's own signal.
    pub(crate) fn heard(mut self) -> Self {
        if self.means_of(self.own).all(|mean| mean != Complex64::ZERO) {
            return self;
        }
        let links = std::mem::take(&mut self.deviations).into_iter().enumerate();
        let links = links.map(|(m, deviations)| Link { deviations, ..self.bare_link(m) });
        let links = links.filter(|link| link.mean[self.own] != Complex64::ZERO).collect();
        let heard = Self::new(self.coherent[self.own], self.coherent, links);
        Self { distortion: self.distortion, ..heard }
    }

    /// Becomes the moments of the same vectors as precoders, whose gain hᴴ v is the conjugate of a combiner's.
    pub(crate) fn conjugate(&mut self) {
        let size = self.coherent.len();
        self.means.iter_mut().skip(size).for_each(|row| update(row, |x| 0.0 - x));
        let width = 2 * size + self.variances.len() + 1;
        for row in self.deviations.iter_mut().flat_map(|rows| rows.chunks_exact_mut(width)) {
            row[..2 * size].chunks_exact_mut(2).for_each(|parts| parts[1] = -parts[1]);
        }
        self.dependence.iter_mut().for_each(Dependence::conjugate);
    }

    /// The mean gain uᴴ mean of each coherent user through these weights.
    fn gains(&self, weights: &[Complex64]) -> Vec<Complex64> {
        let (size, width) = (self.coherent.len(), self.means.width());
        let mut numbers = vec![0.0; 2 * width + 4 * size];
        let (parts, products) = numbers.split_at_mut(2 * width);
        let (real_parts, imaginary_parts) = parts.split_at_mut(width);
        for ((u, re), im) in weights.iter().zip(&mut *real_parts).zip(&mut *imaginary_parts) {
            (*re, *im) = (u.re, u.im);
        }
        let (real, imaginary) = products.split_at_mut(2 * size);
        dots(self.means.all(), real_parts, real);
        if weights.iter().any(|u| u.im != 0.0) {
            dots(self.means.all(), imaginary_parts, imaginary);
        }
        let gain = |i| Complex64::new(real[i] + imaginary[size + i], real[size + i] - imaginary[i]);
        (0..size).map(gain).collect()
    }

    /// Writes the user's row of F, which is padded and starts as zeros, and returns its n.
    pub(crate) fn coupling(&self, weights: &[Complex64], row: &mut [f64]) -> f64 {
        let gains = self.gains(weights);
        let unit = gains[self.own].norm().recip();
        let shares = Vec::from_iter(weights.iter().map(|u| (u * unit).norm_sqr()));
        match &self.dependence {
            None => accumulate(self.variances.all(), &shares, row),
            Some(dependence) => {
                let filter = Matrix::from_fn(1, weights.len(), |_, m| weights[m].conj() * unit);
                (0..dependence.covariances().len())
                    .for_each(|j| row[j] = dependence.variance(j, &filter));
            }
        }
        for (i, (gain, &j)) in gains.iter().zip(&self.coherent).enumerate() {
            row[j] += if i == self.own { self.distortion } else { (gain * unit).norm_sqr() };
        }
        extent(&shares).sum
    }

    /// The filter of these weights that passes the user's own mean with a modulus of 1.
    pub(crate) fn filter(&self, weights: &[Complex64]) -> Vec<Complex64> {
        let own = self.means_of(self.own).zip(weights).map(|(mean, u)| u.conj() * mean);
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
        if self.deviations.iter().all(Vec::is_empty) {
            return;
        } else if self.dependence.is_some() {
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
        for ((&ap, deviations), u) in self.aps.iter().zip(&self.deviations).zip(weights) {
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
            for (batch, row) in deviations.chunks_exact(slopes.len()).enumerate() {
                visit(ap, batch, dot(row, &slopes));
            }
        }
    }
}

/// The vector scaled to unit norm, however large or small, unless it is zero.
pub(crate) fn normalized(mut vector: Vec<Complex64>) -> Vec<Complex64> {
    let mut parts = vec![0.0; padded(2 * vector.len())];
    parts.as_chunks_mut().0.iter_mut().zip(&vector).for_each(|(pair, z)| *pair = [z.re, z.im]);
    normalize(&mut parts);
    vector
        .iter_mut()
        .zip(parts.as_chunks().0)
        .for_each(|(z, &[re, im])| *z = Complex64::new(re, im));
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
