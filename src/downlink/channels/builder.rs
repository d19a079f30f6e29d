//! The checks of a caller's channels.

use std::sync::Arc;

use ndarray::{Array2, ArrayView1, ArrayView2, ArrayView4};
use num_complex::Complex64;

use super::set::{Channels, Errors, groups};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::limits::{MAX_DENSE, MAX_MOMENTS};
use crate::linalg::{Matrix, Rows};
use crate::units::Snr;
use crate::uplink::AnyUnits;

const ENTRY: Within = Within(-1e40, 1e40);

/// The settings of [`Channels`], which has an example. Only the SNR is required.
#[derive(Clone, Debug)]
#[must_use]
pub struct ChannelsBuilder {
    channels: Result<Channels>,
    has_snr: bool,
}

impl Channels {
    /// Copies samples × M × K × N channels, or their estimates. They may have up to [`MAX_MOMENTS`] entries within ±1e40, and
    /// [`MAX_DENSE`] users.
    pub fn builder(channels: ArrayView4<'_, Complex64>) -> ChannelsBuilder {
        let (_, aps, users, antennas) = channels.dim();
        let channels = stacked("channels", channels).map(|samples| Self {
            energies: energies(&samples, antennas),
            samples: Arc::new(samples),
            errors: Arc::new(Errors::Variances(Rows::zeros(aps, users))),
            antennas,
            serving: Array2::from_elem((aps, users), true),
            groups: Vec::new(),
            snr: Snr::linear(1.0),
            caps: vec![1.0; aps],
            priorities: vec![1.0; users],
            any_units: AnyUnits(false),
        });
        ChannelsBuilder { channels, has_snr: false }
    }
}

fn energies(samples: &[Matrix], antennas: usize) -> Array2<f64> {
    let (users, columns) = samples[0].size();
    let mut sums = Array2::zeros((users, columns / antennas));
    for sample in samples {
        let links = sample
            .entries
            .chunks_exact(antennas)
            .map(|h| h.iter().map(Complex64::norm_sqr).sum::<f64>());
        sums.iter_mut().zip(links).for_each(|(sum, energy)| *sum += energy);
    }
    sums.reversed_axes() / samples.len() as f64
}

/// Checks samples of vectors, and turns each sample into a matrix with a row for each user.
pub(super) fn stacked(
    name: &'static str,
    vectors: ArrayView4<'_, Complex64>,
) -> Result<Vec<Matrix>> {
    let (_, aps, users, antennas) = vectors.dim();
    check::not_empty(name, vectors.shape())?;
    check::network(aps, users)?;
    check::at_most("the number of users", users as u128, MAX_DENSE, " for channels")?;
    check::at_most("samples × APs × users × antennas", vectors.len() as u128, MAX_MOMENTS, "")?;
    let is_bad = |z: &Complex64| !(ENTRY.contains(z.re) && ENTRY.contains(z.im));
    if let Some(((s, m, k, n), z)) = vectors
        .iter()
        .any(is_bad)
        .then(|| vectors.indexed_iter().find(|(_, z)| is_bad(z)))
        .flatten()
    {
        ENTRY.at(name, Index::Array4(s, m, k, n), z.re).and(ENTRY.at(
            name,
            Index::Array4(s, m, k, n),
            z.im,
        ))?;
    }
    let sample = |h: ndarray::ArrayView3<'_, Complex64>| {
        let mut rows = Matrix::zeros(users, aps * antennas);
        let h = h.as_standard_layout();
        for (m, at_ap) in
            h.as_slice().unwrap_or_default().chunks_exact(users * antennas).enumerate()
        {
            at_ap
                .chunks_exact(antennas)
                .enumerate()
                .for_each(|(k, h)| rows.row_mut(k)[m * antennas..][..antennas].copy_from_slice(h));
        }
        rows
    };
    Ok(vectors.outer_iter().map(sample).collect())
}

impl ChannelsBuilder {
    /// The SNR ρ_d: an AP's power of 1 over a user's noise power.
    pub fn snr(self, snr: Snr) -> Self {
        Self { channels: self.channels.map(|all| Channels { snr, ..all }), has_snr: true }
    }

    /// The M × K variances of the estimates' errors at each antenna, in the squared unit of the channels. Default: 0.
    pub fn error_variance(self, variance: ArrayView2<'_, f64>) -> Self {
        self.with(|all| {
            check::shape("error_variance", variance.dim(), all.serving.dim(), "APs × users")?;
            variance.indexed_iter().try_for_each(|((m, k), &x)| {
                Within(0.0, 1e80).at("error_variance", Index::Matrix(m, k), x).map(drop)
            })?;
            Ok(Channels { errors: Arc::new(Errors::Variances(Rows::from_view(variance))), ..all })
        })
    }

    /// The M × K × N × N covariances E e eᴴ of the errors, in place of their variances. Each must be Hermitian and
    /// semi-definite.
    pub fn error_covariance(self, covariance: ArrayView4<'_, Complex64>) -> Self {
        self.with(|all| {
            let (_, aps, users, n) = all.shape();
            check::axes("error_covariance", covariance.shape(), &[aps, users, n, n])?;
            check::arrays(aps, users, n)?;
            let of_ap = |m: usize| (0..users).map(|k| hermitian(covariance, m, k)).collect();
            Ok(Channels {
                errors: Arc::new(Errors::Covariances((0..aps).map(of_ap).collect::<Result<_>>()?)),
                ..all
            })
        })
    }

    /// The M × K mask of the APs that serve each user. Default: all.
    pub fn serving(self, mask: ArrayView2<'_, bool>) -> Self {
        self.with(|all| {
            check::shape("serving", mask.dim(), all.serving.dim(), "APs × users")?;
            Ok(Channels { serving: mask.to_owned(), ..all })
        })
    }

    /// The M caps on the mean powers of the APs, in units of the SNR. At 0, an AP sleeps. Default: 1.
    pub fn max_power(self, caps: ArrayView1<'_, f64>) -> Self {
        self.with(|all| {
            Ok(Channels {
                caps: check::ap_caps(caps, all.caps.len(), all.priorities.len())?,
                ..all
            })
        })
    }

    /// The K priorities w. Default: 1.
    pub fn priorities(self, priorities: ArrayView1<'_, f64>) -> Self {
        self.with(|all| {
            Ok(Channels {
                priorities: check::FACTOR.per_user(
                    "priorities",
                    priorities,
                    all.priorities.len(),
                )?,
                ..all
            })
        })
    }

    /// Lets links pass that no radio has, and precoders that look like those of y = H x. Both are otherwise refused as a
    /// [`Mistake`](crate::Mistake).
    pub fn any_units(self) -> Self {
        self.with(|all| Ok(Channels { any_units: AnyUnits(true), ..all }))
    }

    /// Checks all settings, and makes the channels.
    ///
    /// # Errors
    /// For a missing SNR, a shape that does not fit, a value out of its range, units that cannot be meant, or a user without a
    /// link that serves.
    pub fn build(self) -> Result<Channels> {
        let mut all = self.channels?;
        let snr = Within(1e-100, 1e100).scalar(
            "snr",
            self.has_snr.then_some(all.snr.to_linear()).ok_or(Error::missing("snr"))?,
        )?;
        let (_, aps, users, _) = all.shape();
        for k in 0..users {
            let links = (0..aps)
                .filter(|&m| all.serving[[m, k]])
                .map(|m| (m, all.energies[[m, k]] * all.caps[m]));
            let (own, powers): (Vec<usize>, Vec<f64>) = links.filter(|link| link.1 > 0.0).unzip();
            if own.is_empty() {
                let reason = "no AP that serves it and is awake has a channel to it";
                return Err(Error::Unserved { argument: "channels", user: k, reason });
            }
            Within(1e-60, 1e60).at(
                "the most power over the noise that reaches user",
                Index::Vector(k),
                snr * powers.iter().sum::<f64>(),
            )?;
            (0..aps).for_each(|m| all.serving[[m, k]] = own.binary_search(&m).is_ok());
        }
        if !all.any_units.0 {
            all.check_units()?;
        }
        Ok(Channels { groups: groups(&all.serving), ..all })
    }

    fn with(self, change: impl FnOnce(Channels) -> Result<Channels>) -> Self {
        Self { channels: self.channels.and_then(change), ..self }
    }
}

/// One link's covariance, which may miss being Hermitian and semi-definite by the rounding of `f32`.
fn hermitian(all: ArrayView4<'_, Complex64>, m: usize, k: usize) -> Result<Matrix> {
    const NAME: &str = "error_covariance";

    let (n, entry) = (all.dim().2, |a: usize, b: usize| all[[m, k, a, b]]);
    let slack = 1e-6 * (0..n).map(|a| entry(a, a).re.abs()).sum::<f64>();
    for (a, b) in ndarray::indices((n, n)) {
        Within(0.0, 1e80).at(
            NAME,
            Index::Array4(m, k, a, b),
            (entry(a, b).re + entry(a, b).im).abs(),
        )?;
        if (entry(a, b) - entry(b, a).conj()).l1_norm() > slack {
            return Err(Error::invalid(
                NAME,
                Index::Array4(m, k, a, b),
                entry(a, b).norm(),
                "the matrix must be Hermitian",
            ));
        }
    }
    let matrix = Matrix::from_fn(n, n, |a, b| 0.5 * (entry(a, b) + entry(b, a).conj()));
    match matrix.clone().root().1 {
        rest if rest <= 1e-8 * slack => Ok(matrix),
        rest => match matrix.nearest_semidefinite() {
            Some((nearest, least)) if least >= -slack => Ok(nearest),
            found => Err(Error::invalid(
                "the least eigenvalue of error_covariance",
                Index::Matrix(m, k),
                found.map_or(-rest, |x| x.1),
                "it must not be negative",
            )),
        },
    }
}
