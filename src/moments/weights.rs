//! The weights that maximize one user's SINR.
//!
//! Once the noise and the scatter of the gains are whitened, they are the residual of the user's mean a_k in the
//! least-squares problem ‖a_k − Σ_j x_j √q_j a_j‖² + ‖x‖². The normal equations solve it where they are accurate, and a
//! QR factorization elsewhere.

use num_complex::Complex64;

use super::{Moments, normalized};
use crate::linalg::{Inverter, Matrix, accumulate, dots, gram, update};

impl Moments {
    /// The best weights at these powers, which are padded like a row of the variances.
    pub(crate) fn optimal_weights(&self, powers: &[f64]) -> Vec<Complex64> {
        let links = self.links();
        if links == 1 {
            return vec![Complex64::ONE];
        }
        if let Some(dependence) = &self.dependence {
            return normalized(self.quick_weights(powers).unwrap_or_else(|| {
                let whitening = dependence.whitening(powers);
                let means = Matrix::from_fn(links, self.coherent.len(), |m, i| self.mean(m, i));
                let (white, back) = (whitening.times(&means), whitening.adjoint());
                let residual = self.residual(powers, |m, i| white[(m, i)]);
                let weight = |m: usize| back.row(m).iter().zip(&residual).map(|(x, y)| x * y).sum();
                (0..links).map(weight).collect()
            }));
        }
        let metric = self.metric(powers);
        normalized(self.by_normal_equations(powers, &metric).unwrap_or_else(|| {
            let scales = Vec::from_iter(metric.iter().map(|x| x.sqrt()));
            let residual = self.residual(powers, |m, i| self.mean(m, i) * scales[m]);
            residual.iter().zip(scales).map(|(y, scale)| y * scale).collect()
        }))
    }

    /// For each link, 1 over its noise and its scatter at these padded powers.
    fn metric(&self, powers: &[f64]) -> Vec<f64> {
        let mut metric = vec![0.0; self.means.width()];
        dots(self.variances.all(), powers, &mut metric);
        update(&mut metric, |load| (1.0 + load).recip());
        metric
    }

    /// The user's best SINR over its power if the links were independent, and no other user had a mean.
    pub(crate) fn gain_without_contamination(&self, powers: &[f64]) -> f64 {
        let metric = self.metric(powers);
        let own = self.means.iter().skip(self.own).step_by(self.coherent.len());
        own.map(|row| row.iter().zip(&metric).map(|(x, w)| x * x * w).sum::<f64>()).sum()
    }

    /// The best weights of independent links, where `metric` is 1 over each link's noise and scatter. It gives `None` if
    /// the QR factorization is the cheaper way, or the only accurate one.
    fn by_normal_equations(&self, powers: &[f64], metric: &[f64]) -> Option<Vec<Complex64>> {
        /// The most coherent interference, in units of the whitened noise. The SINR is stationary in the weights, so rounding
        /// costs it only the square of 1e-16 times this.
        const SOUND: f64 = 1e6;

        let (size, parts) = (self.coherent.len(), self.means.count());
        if size > 4 * self.links() {
            return None;
        }
        let mut products = vec![0.0; parts * parts];
        gram(self.means.all(), metric, &mut products);
        if self.is_complex() {
            to_real_form(&mut products, size);
        }
        let energy = |place: usize| products[place * (parts + 1)];

        // Each row of the means is an unknown with a factor. The user's own mean gets unit energy, and its imaginary unknown drops out.
        let mut factors = Vec::from_iter(self.coherent.iter().map(|&j| powers[j].sqrt()));
        factors[self.own] = 0.0;
        factors.extend_from_within(..parts - size);
        factors[self.own] = energy(self.own).sqrt().recip();
        let total: f64 = factors.iter().enumerate().map(|(row, x)| x * energy(row) * x).sum();
        if !(energy(self.own) > 1e-250 && total <= SOUND) {
            return None;
        }
        for (a, (row, left)) in products.chunks_exact_mut(parts).zip(&factors).enumerate() {
            row.iter_mut().zip(&factors).for_each(|(x, right)| *x = left * *x * right);
            row[a] += 1.0;
            row.swap(0, self.own);
        }
        (0..parts).for_each(|b| products.swap(b, self.own * parts + b));

        // The own mean is now first. The first row of the inverse is a multiple of (1, −x), whatever its first diagonal entry is.
        let (mut inverter, mut first) = (Inverter::default(), vec![0.0; parts]);
        inverter.reserve(parts);
        inverter.invert(parts, &mut products, &mut first)?;
        first.swap(0, self.own);
        let part = |row: usize| first.get(row).map_or(0.0, |x| x * factors[row]);
        let mix = Vec::from_iter((0..size).map(|i| Complex64::new(part(i), part(size + i))));
        let combined = |turn: Complex64| {
            let turned = mix.iter().map(|x| x * turn);
            let factors = Vec::from_iter(turned.clone().map(|x| x.re).chain(turned.map(|x| -x.im)));
            let mut sum = vec![0.0; metric.len()];
            if factors[..parts].iter().any(|&x| x != 0.0) {
                accumulate(self.means.all(), &factors, &mut sum);
            }
            sum
        };
        let (real, imaginary) = (combined(Complex64::ONE), combined(-Complex64::I));
        let weights = real.iter().zip(imaginary).zip(metric).take(self.links());
        Some(weights.map(|((&re, im), w)| Complex64::new(re, im) * w).collect())
    }

    /// The residual by a QR factorization, from each coherent user's whitened mean at each link.
    fn residual(&self, powers: &[f64], mean: impl Fn(usize, usize) -> Complex64) -> Vec<Complex64> {
        let (links, size) = (self.links(), self.coherent.len());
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
}

/// Takes the inner products of `size` real parts and as many imaginary parts, and leaves those of the complex vectors a and
/// then i a, each read as a real vector of twice the length.
fn to_real_form(products: &mut [f64], size: usize) {
    let (upper, lower) = products.split_at_mut(2 * size * size);
    for (upper, lower) in upper.chunks_exact_mut(2 * size).zip(lower.chunks_exact_mut(2 * size)) {
        for j in 0..size {
            let (real, imaginary) = (upper[j] + lower[size + j], lower[j] - upper[size + j]);
            (upper[j], upper[size + j]) = (real, imaginary);
            (lower[j], lower[size + j]) = (-imaginary, real);
        }
    }
}
