//! Local beams from their second moments across the APs.
//!
//! Each such matrix is split into a diagonal, which is a variance on each link, and a sum of squares, whose roots
//! act as the parts of a mean. That is exact for any semi-definite matrix.

use ndarray::{ArrayView2, ArrayView4};

use super::builder::{AMPLITUDE, BeamsBuilder, check_sizes};
use super::packed::{Beam, Packed};
use super::set::Beams;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, symmetric_eigen};

const NAME: &str = "second_moments";
/// Against the diagonal: what counts as no entry, and what single precision may have added.
const NOTHING: f64 = 1e-14;
const ROUNDING: f64 = 1e-5;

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
    ///   those of its APs first and zeros after them. Without it, a mean of 0 says that the AP does not serve.
    /// - `scaling` is the M × K mean power E ‖w_mk‖² of beams that do not have a power of 1. It is never packed.
    ///
    /// A step of a solve costs O(K² S³) for S serving APs. So [`local`](Self::local) is faster, if you have its moments.
    ///
    /// ```
    /// use cellfree::downlink::{Beams, Dual, Objective};
    /// use cellfree::{Snr, ndarray::array};
    ///
    /// let (mean, second) = (array![[1.0], [1.0]], array![[[[1.5]], [[1.0]]], [[[1.0]], [[1.5]]]]);
    /// let beams = Beams::from_second_moments(mean.view(), second.view(), None, None).snr(Snr::linear(1.0));
    /// assert!((Dual::default().optimize(&beams.build()?, &Objective::max_min())?.value() - 2.0).abs() < 1e-8);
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
    /// Its row in the given arrays, and the factor that scales it to a power of 1.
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
        return Err(Error::Shape { argument: NAME, found: second.shape().to_vec(), rule });
    }
    let all = links(mean, serving, scaling)?;
    check::moments(all.iter().map(Vec::len).sum(), users)?;
    let mut moments = Packed::empty(aps, users, all.iter().map(Vec::len).sum());
    for (i, links) in all.iter().enumerate() {
        crate::threads::checkpoint()?;
        let own = Vec::from_iter(links.iter().map(|link| mean[[link.row, i]]));
        let (first, mut rows, mut others) = (moments.gains.len(), vec![own.clone()], Vec::new());
        for k in 0..users {
            let (variance, parts) = split(second, links, (k, i), (k == i).then_some(&own))?;
            for (n, link) in links.iter().enumerate() {
                moments.variance.row_mut(first + n)[k] = variance[n] * link.factor * link.factor;
            }
            others.extend(parts.iter().map(|_| k));
            rows.extend(parts);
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

/// Those of each user.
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
    if serving.is_none()
        && is_packed
        && mean.iter().any(|&x| x == 0.0)
        && mean.row(0).iter().all(|&x| x != 0.0)
    {
        return Err(Error::Missing {
            argument: "serving, for means that look packed to the first APs,",
        });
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

/// The variances and the parts of beam `i` at user `k`, without the square of its `own` mean.
fn split(
    second: ArrayView4<'_, f64>,
    links: &[Link],
    (k, i): (usize, usize),
    own: Option<&Vec<f64>>,
) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    let (size, at) = (links.len(), |a: usize, b: usize| [links[a].row, links[b].row, k, i]);
    let index = |a: usize, b: usize| Index::Array4(links[a].row, links[b].row, k, i);
    let diagonal = (0..size).map(|a| Within(0.0, 1e100).at(NAME, index(a, a), second[at(a, a)]));
    let roots = Vec::from_iter(diagonal.collect::<Result<Vec<_>>>()?.into_iter().map(f64::sqrt));
    let mut rest = Rows::zeros(size, size);
    for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
        let (entry, unit) = (second[at(a, b)], roots[a] * roots[b]);
        let square = own.map_or(0.0, |own| own[a] * own[b]);
        let rule = if entry.is_nan() || entry.abs() > unit * (1.0 + ROUNDING) {
            "no entry of a semi-definite matrix is above the root of its two diagonal entries"
        } else if (entry - second[at(b, a)]).abs() > ROUNDING * unit {
            "the matrix over the first two axes must be symmetric"
        } else if a == b && square > entry * (1.0 + ROUNDING) {
            "a second moment is not below the square of its mean: it is not a variance"
        } else {
            let share = (0.5 * (entry + second[at(b, a)]) - square) / unit;
            rest.row_mut(a)[b] = if share.abs() > NOTHING && unit > 0.0 { share } else { 0.0 };
            continue;
        };
        return Err(Error::invalid(NAME, index(a, b), entry, rule));
    }

    let mut variance =
        Vec::from_iter((0..size).map(|a| rest.row(a)[a].max(0.0) * roots[a] * roots[a]));
    let tied =
        Vec::from_iter((0..size).filter(|&a| (0..size).any(|b| a != b && rest.row(a)[b] != 0.0)));
    if tied.is_empty() {
        return Ok((variance, Vec::new()));
    }
    let block = Rows::from_fn(tied.len(), tied.len(), |a, b| rest.row(tied[a])[tied[b]]);
    let (values, vectors) = symmetric_eigen(&block).unwrap_or((vec![f64::NAN], block));
    if values[0].is_nan() || values[0] < -ROUNDING * size as f64 {
        let rule = "it must be positive semi-definite, also less its user's own squared mean";
        return Err(Error::invalid(
            "the least eigenvalue of second_moments",
            Index::Matrix(k, i),
            values[0],
            rule,
        ));
    }
    let least = values[0].max(0.0);
    tied.iter().for_each(|&a| variance[a] = least * roots[a] * roots[a]);
    let part = |(value, vector): (&f64, &[f64])| {
        let mut part = vec![0.0; size];
        tied.iter().zip(vector).for_each(|(&a, x)| part[a] = (value - least).sqrt() * x * roots[a]);
        part
    };
    let parts = values.iter().zip(vectors.iter()).filter(|(value, _)| **value > least + NOTHING);
    Ok((variance, parts.map(part).collect()))
}
