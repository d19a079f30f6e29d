//! Moments from anyone's samples of channels, and of combiners or precoders.

mod arrays;
mod tally;

use ndarray::ArrayView4;
use num_complex::Complex64;

use super::design::Origin;
use super::sampling::centred;
use super::{Statistics, StatisticsBuilder};
use crate::downlink::BeamsBuilder;
use crate::downlink::beams::Packed;
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::Rows;
use crate::moments::{Link, Moments};
use crate::units::Snr;
use crate::uplink::Powers;
use crate::{check, threads};
use tally::Tally;

/// Collects samples of your own channels h and vectors v, which are combiners or precoders. This is the way to any
/// channel that the crate lacks, such as ray tracing, surfaces or ageing, and to any other combiner.
///
/// It averages the gains v_mkᴴ h_mj, with their standard errors. A vector that is 0 in every sample does not serve its
/// user, and one sample is a known channel. Local moments take the APs' channels as independent.
///
/// An optimum is fitted to the noise in the means, and so a little too high. For rates without that bias, `evaluate` it
/// on the moments of other samples.
///
/// ```
/// use cellfree::ndarray::{Array4, s};
/// use cellfree::{Scenario, Seed, combining::Samples};
///
/// let uplink = Scenario::new(20, 6).realize(1, 0)?;
/// let (mut samples, mut channels) = (Samples::local(), Array4::zeros((50, 20, 6, 1)));
/// for batch in 0..4 {
///     for (i, mut sample) in channels.outer_iter_mut().enumerate() {
///         sample.slice_mut(s![.., .., 0]).assign(&uplink.fading().rayleigh(1, Seed::new(batch, i as u64))?);
///     }
///     samples = samples.add(channels.view(), channels.view())?; // maximum ratio on known channels
/// }
/// let best = samples.statistics(uplink.data_snr()).build()?.solve()?;
/// assert!(best.standard_error() < 0.1 * best.bounds().lower());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Samples {
    is_central: bool,
    normalizes: bool,
    count: usize,
    /// M and K, and N unless the moments came as arrays.
    size: (usize, usize),
    antennas: Option<usize>,
    /// For each batch, its rows. A row is an AP, or all of them for central vectors.
    tallies: Vec<Vec<Tally>>,
}

impl Samples {
    /// For a vector at each AP, which the centre weighs or scales.
    pub fn local() -> Self {
        Self {
            is_central: false,
            normalizes: false,
            count: 0,
            size: (0, 0),
            antennas: None,
            tallies: Vec::new(),
        }
    }

    /// For one vector over all APs.
    pub fn central() -> Self {
        Self { is_central: true, ..Self::local() }
    }

    /// Scales each vector that is added from now on to a norm of 1. By default, precoders are scaled to a mean power of 1.
    pub fn normalize_each(self) -> Self {
        Self { normalizes: true, ..self }
    }

    /// The number of batches, whose scatter gives the standard errors. Sample i is in batch i modulo that.
    #[must_use]
    pub fn batches(&self) -> usize {
        // The errors of different APs add up, so few batches at each are enough.
        if self.is_central { 64 } else { 16 }
    }

    /// Adds samples × M × K × N channels, and the vectors that go with them. Call it as often as you like: it keeps no
    /// sample. Each takes O(M K² N) time.
    ///
    /// # Errors
    /// For shapes that are empty or differ, an entry that is not within ±1e40, and more than [`MAX_DENSE`] users or
    /// [`MAX_MOMENTS`](crate::limits::MAX_MOMENTS) for M · K².
    #[allow(clippy::should_implement_trait, reason = "it can fail, and takes two arrays")]
    pub fn add(
        mut self,
        channels: ArrayView4<'_, Complex64>,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<Self> {
        let (samples, aps, users, antennas) = channels.dim();
        check::not_empty("channels", channels.shape())?;
        check::antennas(aps, antennas)?;
        check::entries("APs × users × antennas", aps * antennas, users)?;
        self.set_size(aps, users)?;
        let wanted = [samples, self.size.0, self.size.1, *self.antennas.get_or_insert(antennas)];
        for (argument, found) in [("channels", channels.shape()), ("vectors", vectors.shape())] {
            if found != wanted {
                let rule = format!("it must be {wanted:?} (samples × APs × users × antennas)");
                return Err(Error::Shape { argument, found: found.to_vec(), rule });
            }
        }
        check::samples(self.count.saturating_add(samples).max(2))?;

        let batches = self.batches();
        let workers = threads::workers(channels.len().saturating_mul(users));
        let (before, normalizes) = (self.count, self.normalizes);
        let mut rooms = vec![tally::Room::default(); workers];
        threads::enter(workers, || {
            threads::for_each(
                &mut rooms,
                self.tallies.iter_mut().enumerate(),
                |room, (b, tallies)| {
                    let first = (b + batches - before % batches) % batches;
                    let chosen = Vec::from_iter((first..samples).step_by(batches));
                    tally::add(
                        tallies,
                        [channels.view(), vectors.view()],
                        &chosen,
                        normalizes,
                        room,
                    );
                },
            )
        });
        threads::checkpoint()?;
        if rooms.iter().any(|room| room.has_seen_a_fault) {
            tally::check("channels", channels)?;
            tally::check("vectors", vectors)?;
        }
        Ok(Self { count: before + samples, ..self })
    }

    fn rows(&self) -> usize {
        self.tallies.first().map_or(0, Vec::len)
    }

    fn set_size(&mut self, aps: usize, users: usize) -> Result<()> {
        if self.count == 0 {
            let (rows, span) = if self.is_central { (1, aps) } else { (aps, 1) };
            check::network(aps, users)?;
            check::at_most("the number of users", users as u128, MAX_DENSE, " for samples")?;
            check::entries("batches × APs × users × users", self.batches() * rows * users, users)?;
            check::moments(rows * users, users)?;
            (self.size, self.tallies) =
                ((aps, users), vec![vec![Tally::new(users, span); rows]; self.batches()]);
        }
        Ok(())
    }

    /// The vectors as combiners, at this data SNR. Central ones count as a single AP.
    pub fn statistics(&self, snr: Snr) -> StatisticsBuilder {
        let statistics = || {
            let (users, moments) =
                (self.size.1, self.moments(check::SNR.scalar("data_snr", snr.to_linear())?)?);
            let origin = Origin { samples: self.count, powers: Powers(Vec::new()), central: false };
            let (caps, priorities) = (vec![1.0; users], vec![1.0; users]);
            Ok(Statistics {
                aps: self.rows(),
                moments,
                caps,
                priorities,
                origin: (self.count > 1).then_some(origin),
            })
        };
        StatisticsBuilder(statistics())
    }

    /// The vectors as precoders. Local ones are [turned](BeamsBuilder::turn) so that their own means are positive.
    pub fn beams(&self) -> BeamsBuilder {
        BeamsBuilder::new(self.packed(true))
    }

    /// The same without turns, so that phase errors at the APs count. Such beams can mostly only be scored.
    pub fn beams_as_given(&self) -> BeamsBuilder {
        BeamsBuilder::new(self.packed(self.is_central))
    }

    fn packed(&self, turns: bool) -> Result<Packed> {
        let (mut moments, (aps, users)) = (self.moments(1.0)?, self.size);
        moments.iter_mut().for_each(Moments::conjugate);
        let gain = |k: usize, link: &Link| link.mean[k].norm_sqr() + link.variance[k];
        let mut packed = Packed::new(aps, moments, 1.0, gain, turns);
        if self.is_central {
            let power = |k: usize, m: usize| {
                self.tallies.iter().map(|rows| rows[0].powers[m * users + k]).sum::<f64>()
            };
            let mut shares = Rows::from_fn(users, aps, power);
            for row in shares.iter_mut() {
                let total: f64 = row.iter().sum();
                row.iter_mut().for_each(|share| *share /= total);
            }
            (packed.shares, packed.rotations) = (Some(shares), Vec::new());
        }
        Ok(Packed { samples: (self.count > 1).then_some(self.count), ..packed })
    }

    fn moments(&self, snr: f64) -> Result<Vec<Moments>> {
        if self.count == 0 {
            return Err(Error::Missing { argument: "a sample" });
        }
        let users = self.size.1;
        let mut all = Vec::from_iter((0..users).map(|k| Moments::new(k, (0..users).collect())));
        for row in 0..self.rows() {
            let batches =
                Vec::from_iter(self.tallies.iter().take(self.count).map(|rows| &rows[row]));
            for (k, moments) in all.iter_mut().enumerate() {
                self.link(row, &batches, k, snr).into_iter().for_each(|link| moments.push(link));
            }
        }
        let reason = "they are 0 in every sample, or bring no mean of its own channel";
        let unserved = |user| Err(Error::Unserved { argument: "vectors", user, reason });
        all.iter().position(|moments| !moments.has_signal()).map_or(Ok(all), unserved)
    }

    fn link(&self, ap: usize, batches: &[&Tally], k: usize, snr: f64) -> Option<Link> {
        let (users, count) = (self.size.1, self.count as f64);
        let noise = batches.iter().map(|batch| batch.power(k)).sum::<f64>() / count / snr;
        if noise < 1e-280 {
            return None;
        }
        let sizes = Vec::from_iter(batches.iter().map(|batch| batch.count as f64));
        let (width, root, unit) = (3 * users + 1, noise.sqrt().recip(), noise.recip());
        let (mut rows, mut means) =
            (vec![0.0; batches.len() * width], vec![Complex64::ZERO; users]);
        for ((row, batch), size) in rows.chunks_exact_mut(width).zip(batches).zip(&sizes) {
            let (share, each) = (size / count, size.recip());
            batch.for_each_gain(k, |j, mean, squares| {
                let mean = mean * root;
                means[j] += mean * share;
                (row[2 * j], row[2 * j + 1], row[2 * users + j]) =
                    (mean.re, mean.im, squares * each * unit);
            });
            row[3 * users] = batch.power(k) * each / snr * unit;
        }
        for row in rows.chunks_exact_mut(width) {
            let (own, variances) = row.split_at_mut(2 * users);
            for ((variance, &[re, im]), mean) in
                variances.iter_mut().zip(own.as_chunks().0).zip(&means)
            {
                *variance += (Complex64::new(re, im) - mean).norm_sqr();
            }
        }
        Some(centred(ap, noise.sqrt(), users, &sizes, rows))
    }
}
