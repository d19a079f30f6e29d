//! Local beams from their second moments across the APs.
//!
//! Each such matrix is split into a diagonal, which is a variance on each link, and a sum of squares, whose roots
//! act as the parts of a mean. That is exact for any semi-definite matrix.

use ndarray::{ArrayView2, ArrayView4};
use num_complex::Complex64;

use super::builder::{AMPLITUDE, BeamsBuilder, check_sizes};
use super::packed::{Beam, Packed};
use super::set::Beams;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::{Cholesky, Rows, symmetric_eigen};
use crate::moments::{NOTHING, SECOND_MOMENTS, centred_correlation, check_least_eigenvalue};

impl Beams {
    /// Starts from local beams in the form of Demir, Björnson and Sanguinetti, "Foundations of User-Centric
    /// Cell-Free Massive MIMO". With g_mki = h_mkᴴ w_mi, the gain of AP m's beam for user i at user k:
    ///
    /// ```text
    /// mean[m, k] = E g_mkk ≥ 0        second_moments[m, l, k, i] = Re E g_mki g_lki*
    ///
    /// SINR_k = (x_kᵀ mean_k)² / (Σ_i x_iᵀ second_moments_ki x_i − (x_kᵀ mean_k)² + 1/ρ_d)
    /// ```
    ///
    /// - `serving` is the M × K mask of the beams that exist. Each user's entries may then also be *packed*, with
    ///   those of its APs first and zeros after them. Without it, a mean of 0 says that the AP does not serve,
    ///   and means whose zeros all come last are refused if fewer than 1 in 100 serving sets would look so.
    /// - `scaling` is the M × K mean power E ‖w_mk‖² of beams that do not have a power of 1. It is never packed.
    ///
    /// A step of a solve costs O(K² S³) for S serving APs. So [`local`](Self::local) is faster, if you have its moments.
    ///
    /// ```
    /// use cellfree::{Objective, downlink::Beams, optimize};
    /// use cellfree::{Snr, ndarray::array};
    ///
    /// let (mean, second) = (array![[1.0], [1.0]], array![[[[1.5]], [[1.0]]], [[[1.0]], [[1.5]]]]);
    /// let beams = Beams::from_second_moments(mean.view(), second.view(), None, None).snr(Snr::linear(1.0));
    /// assert!((optimize(&beams.build()?, &Objective::max_min())?.value() - 2.0).abs() < 1e-8);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn from_second_moments(
        mean: ArrayView2<'_, f64>,
        second_moments: ArrayView4<'_, f64>,
        serving: Option<ArrayView2<'_, bool>>,
        scaling: Option<ArrayView2<'_, f64>>,
    ) -> BeamsBuilder {
        BeamsBuilder::new(moments(mean, second_moments, serving, scaling))
    }
}

/// A beam at one AP.
struct Link {
    ap: usize,
    /// The link's row in the given arrays, and the factor that scales its beam to a power of 1.
    row: usize,
    factor: f64,
}

fn moments(
    mean: ArrayView2<'_, f64>,
    second: ArrayView4<'_, f64>,
    serving: Option<ArrayView2<'_, bool>>,
    scaling: Option<ArrayView2<'_, f64>>,
) -> Result<Packed> {
    let (aps, users) = mean.dim();
    check::not_empty("mean", mean.shape())?;
    check_sizes(aps, users)?;
    if second.dim() != (aps, aps, users, users) {
        let rule =
            format!("it must be {aps} × {aps} × {users} × {users} (APs × APs × users × beams)");
        return Err(Error::Shape {
            argument: SECOND_MOMENTS,
            found: second.shape().to_vec(),
            rule,
        });
    }
    let all = links(mean, serving, scaling)?;
    check::moments(all.iter().map(Vec::len).sum(), users)?;
    let mut moments = Packed::empty(aps, users, all.iter().map(Vec::len).sum());
    for (i, links) in all.iter().enumerate() {
        crate::threads::checkpoint()?;
        let own = Vec::from_iter(links.iter().map(|link| mean[[link.row, i]]));
        let (first, mut rows, mut others) = (moments.gains.len(), vec![own.clone()], Vec::new());
        let places = Vec::from_iter(links.iter().map(|link| link.row));
        for k in 0..users {
            let mean = Vec::from_iter(own.iter().map(|x| Complex64::from(x * f64::from(k == i))));
            let (roots, rest) =
                centred_correlation(&places, (k, i), &mean, |index| second[index].into())?;
            let rest = Rows::from_fn(links.len(), links.len(), |a, b| rest[(a, b)].re);
            let (variance, parts) = split(&roots, rest, (k, i))?;
            for (n, link) in links.iter().enumerate() {
                moments.variance.row_mut(first + n)[k] = variance[n] * link.factor * link.factor;
            }
            others.extend(parts.iter().map(|_| k));
            rows.extend(parts.iter().map(<[f64]>::to_vec));
        }
        moments
            .gains
            .extend(links.iter().map(|x| second[[x.row, x.row, i, i]] * x.factor * x.factor));
        moments.beams.push(Beam {
            first,
            aps: links.iter().map(|link| link.ap).collect(),
            means: Rows::from_fn(rows.len(), links.len(), |row, n| rows[row][n] * links[n].factor),
            others,
            imaginary: Vec::new(),
            deviations: vec![Vec::new(); links.len()],
        });
    }
    Ok(moments)
}

/// The links of each user.
fn links(
    mean: ArrayView2<'_, f64>,
    serving: Option<ArrayView2<'_, bool>>,
    scaling: Option<ArrayView2<'_, f64>>,
) -> Result<Vec<Vec<Link>>> {
    let (aps, users) = mean.dim();
    serving.iter().try_for_each(|x| check::shape("serving", x.dim(), mean.dim(), "APs × users"))?;
    scaling.iter().try_for_each(|x| check::shape("scaling", x.dim(), mean.dim(), "APs × users"))?;
    let served =
        |k: usize| (0..aps).filter(move |&m| serving.map_or(mean[[m, k]] != 0.0, |x| x[[m, k]]));
    let is_packed = (0..users).all(|k| (served(k).count()..aps).all(|m| mean[[m, k]] == 0.0));
    // This is the chance that a random choice of a user's S serving APs is the first S.
    let chance = |k: usize| {
        (0..served(k).count()).map(|i| (i + 1) as f64 / (aps - i) as f64).product::<f64>()
    };
    if serving.is_none() && is_packed && (0..users).map(chance).product::<f64>() < 0.01 {
        return Err(Error::needs(
            "serving, for means that look packed to the first APs,",
            "give the serving sets if they are packed, and the mask of the means that are not 0 if they go by AP",
        ));
    }
    let of_user = |k: usize| {
        let mut links = Vec::new();
        for (place, ap) in served(k).enumerate() {
            let row = if is_packed { place } else { ap };
            let own =
                Within(0.0, AMPLITUDE.most()).at("mean", Index::Matrix(row, k), mean[[row, k]])?;
            // A mean this small would underflow when it is squared.
            if own > 1e-150 {
                let power = scaling.map_or(1.0, |scaling| scaling[[ap, k]]);
                let power = Within(1e-100, 1e100).at("scaling", Index::Matrix(ap, k), power)?;
                links.push(Link { ap, row, factor: power.sqrt().recip() });
            }
        }
        let reason = "it is 0 at every AP that serves it";
        if links.is_empty() {
            Err(Error::Unserved { argument: "mean", user: k, reason })
        } else {
            Ok(links)
        }
    };
    (0..users).map(of_user).collect()
}

/// Splits a real covariance into variances and the parts of a low-rank rest. The covariance is `rest`, times these
/// roots on both sides. An error names it by its `place`.
pub(super) fn split(roots: &[f64], rest: Rows, place: (usize, usize)) -> Result<(Vec<f64>, Rows)> {
    let size = roots.len();
    let mut variance =
        Vec::from_iter((0..size).map(|a| rest.row(a)[a].max(0.0) * roots[a] * roots[a]));
    let tied =
        Vec::from_iter((0..size).filter(|&a| (0..size).any(|b| a != b && rest.row(a)[b] != 0.0)));
    if tied.is_empty() {
        return Ok((variance, Rows::zeros(0, size)));
    }
    let block = match tied.len() {
        count if count == size => rest,
        count => Rows::from_fn(count, count, |a, b| rest.row(tied[a])[tied[b]]),
    };
    let (least, found) = match shifted_root(&block) {
        Some(found) => found,
        None => by_eigenvalues(block, size, place)?,
    };
    tied.iter().for_each(|&a| variance[a] = least * roots[a] * roots[a]);
    let mut parts = Rows::zeros(found.count(), size);
    for (part, own) in parts.iter_mut().zip(found.iter()) {
        tied.iter().zip(own).for_each(|(&a, x)| part[a] = x * roots[a]);
    }
    Ok((variance, parts))
}

/// A number d and rows p for which a large, well-conditioned matrix is d I + Σ p pᵀ. That is far cheaper than its eigenvalues.
fn shifted_root(matrix: &Rows) -> Option<(f64, Rows)> {
    const LARGE: usize = 16;

    [0.5, 0.2, 0.05, 0.01].into_iter().filter(|_| matrix.count() >= LARGE).find_map(|shift| {
        let mut rest = matrix.clone();
        rest.iter_mut().enumerate().for_each(|(a, row)| row[a] -= shift);
        Some((shift, Cholesky::new(rest)?.into_upper()))
    })
}

/// The form d I + Σ p pᵀ of any semi-definite matrix, with its least eigenvalue as d. The matrix is a part of a
/// covariance of this size.
fn by_eigenvalues(matrix: Rows, size: usize, place: (usize, usize)) -> Result<(f64, Rows)> {
    let (values, vectors) = symmetric_eigen(&matrix).unwrap_or((vec![f64::NAN], matrix));
    check_least_eigenvalue(values[0], size, place)?;
    let least = values[0].max(0.0);
    let first = values.partition_point(|&value| value <= least + NOTHING);
    let entry = |i: usize, a: usize| (values[first + i] - least).sqrt() * vectors.row(first + i)[a];
    Ok((least, Rows::from_fn(values.len() - first, values.len(), entry)))
}
