//! Statistics from their second moments across the APs, and back.

use ndarray::{Array2, Array4, ArrayView2, ArrayView4};
use num_complex::Complex64;

use super::{Statistics, StatisticsBuilder};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::Matrix;
use crate::moments::{Dependence, Link, Moments, SECOND_MOMENTS, Scatter, centred_correlation};

impl Statistics {
    /// Starts from your own moments of APs that may depend on each other. With g_mkj = v_mkᴴ h_mj:
    ///
    /// ```text
    /// mean[m, k] = E g_mkk      second_moments[m, l, k, j] = E g_mkj g_lkj*      noise[m, k] = E ‖v_mk‖² / ρ
    /// ```
    ///
    /// A noise of 0 marks an AP that does not serve k. [`Samples::local`](super::Samples::local) has the SINR and
    /// the limit on the size. Each matrix over the first two axes must be Hermitian and semi-definite, to single precision.
    ///
    /// ```
    /// use cellfree::ndarray::{Array2, Array4};
    /// use cellfree::{combining::Statistics, num_complex::Complex64};
    ///
    /// // Both APs lose the user half of the time, and at the same time.
    /// let (mean, noise) = (Array2::from_elem((2, 1), Complex64::from(0.5)), Array2::from_elem((2, 1), 0.5));
    /// let second = Array4::from_elem((2, 2, 1, 1), Complex64::from(0.5));
    /// let best = Statistics::from_second_moments(mean.view(), second.view(), noise.view()).build()?.solve()?;
    /// assert!((best.sinr()[0] - 0.5).abs() < 1e-12);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn from_second_moments(
        mean: ArrayView2<'_, Complex64>,
        second_moments: ArrayView4<'_, Complex64>,
        noise: ArrayView2<'_, f64>,
    ) -> StatisticsBuilder {
        let moments = || -> Result<Vec<Moments>> {
            let (aps, users) = mean.dim();
            check::not_empty("mean", mean.shape())?;
            check::network(aps, users)?;
            check::at_most("the number of users", users as u128, MAX_DENSE, " for combiners")?;
            check::shape("noise", noise.dim(), (aps, users), "APs × users")?;
            check::axes(SECOND_MOMENTS, second_moments.shape(), &[aps, aps, users, users])?;
            let links =
                noise.columns().into_iter().map(|user| user.iter().filter(|&&x| x > 0.0).count());
            check::second_moments(links, users)?;
            (0..users).map(|k| moments(k, mean, second_moments, noise)).collect()
        };
        StatisticsBuilder::of(
            moments().map(|moments| Self::of_moments(mean.nrows(), moments)),
            None,
        )
    }

    /// The mean, the second moments and the noise, as [`from_second_moments`](Self::from_second_moments) takes them.
    ///
    /// # Errors
    /// If M² · K² is past [`MAX_ENTRIES`](crate::limits::MAX_ENTRIES).
    pub fn to_second_moments(&self) -> Result<(Array2<Complex64>, Array4<Complex64>, Array2<f64>)> {
        let (aps, users) = (self.aps, self.users());
        check::entries("APs² × users²", aps * users, aps * users)?;
        let (mut mean, mut noise) = (Array2::zeros((aps, users)), Array2::zeros((aps, users)));
        let mut second = Array4::zeros((aps, aps, users, users));
        for (k, moments) in self.moments.iter().enumerate() {
            let (aps, scales, size) = (&moments.aps, &moments.scales, moments.links());
            for ((&m, scale), own) in aps.iter().zip(scales).zip(moments.means_of(moments.own)) {
                (mean[[m, k]], noise[[m, k]]) = (own * scale, scale.powi(2));
            }
            for j in 0..users {
                let mut matrix = match &moments.dependence {
                    Some(dependence) => dependence.covariances()[j].clone(),
                    None => Matrix::from_fn(size, size, |a, b| {
                        (f64::from(a == b) * moments.variances.row(a)[j]).into()
                    }),
                };
                if let Ok(i) = moments.coherent.binary_search(&j) {
                    let factor = (1.0 + f64::from(j == k) * moments.distortion).sqrt();
                    matrix.add_outer(&Vec::from_iter(moments.means_of(i).map(|z| z * factor)));
                }
                for (a, b) in ndarray::indices((size, size)) {
                    second[[aps[a], aps[b], k, j]] = matrix[(a, b)] * scales[a] * scales[b];
                }
            }
        }
        Ok((mean, second, noise))
    }
}

/// Checks and copies the moments of user `k`.
fn moments(
    k: usize,
    mean: ArrayView2<'_, Complex64>,
    second: ArrayView4<'_, Complex64>,
    noise: ArrayView2<'_, f64>,
) -> Result<Moments> {
    crate::threads::checkpoint()?;
    let (mut links, users) = (Vec::new(), mean.ncols());
    for (ap, &noise) in noise.column(k).indexed_iter() {
        let scale = check::NON_NEGATIVE.at("noise", Index::Matrix(ap, k), noise)?.sqrt();
        let most = if scale > 0.0 { 1e50 * scale } else { f64::MAX };
        Within(0.0, most).at("mean", Index::Matrix(ap, k), mean[[ap, k]].l1_norm())?;
        let mean = vec![mean[[ap, k]] / scale];
        links.push(Link { ap, scale, mean, variance: vec![0.0; users], deviations: Vec::new() });
    }
    let mut moments = Moments::new(k, vec![k], links);
    if !moments.has_signal() {
        let reason = "it is 0 at every AP whose noise is not";
        return Err(Error::Unserved { argument: "mean", user: k, reason });
    }
    let (aps, size) = (moments.aps.clone(), moments.links());
    let mut roots = Vec::new();
    for j in 0..users {
        let own = Vec::from_iter(
            aps.iter().map(|&m| if j == k { mean[[m, k]] } else { Complex64::ZERO }),
        );
        let (scales, matrix) = centred_correlation(&aps, (k, j), &own, |index| second[index])?;
        let (mut root, left) = matrix.clone().root();
        if left > 1e-13 {
            let (nearest, least) = matrix.nearest_semidefinite().unwrap_or((matrix, f64::NAN));
            crate::moments::check_least_eigenvalue(least, size, (k, j))?;
            root = nearest.root().0;
        }
        for (a, &ap) in aps.iter().enumerate() {
            let scale = Within(0.0, 1e50).at(
                "the root of second_moments over noise",
                Index::Matrix(ap, k),
                scales[a] / moments.scales[a],
            )?;
            root.entries[a * size..][..size].iter_mut().for_each(|z| *z *= scale);
            moments.variances.row_mut(a)[j] = root.row(a).iter().map(Complex64::norm_sqr).sum();
        }
        roots.push(root);
    }
    Ok(Moments { dependence: Some(Dependence::new(roots, Scatter::Held(Vec::new()))), ..moments })
}
