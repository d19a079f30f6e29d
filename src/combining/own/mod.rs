//! Moments from anyone's samples of channels, and of combiners or precoders.

mod runs;
mod tally;
mod products;
mod batch;
mod slips;
mod moments;
mod arrays;

use std::borrow::Cow;

use ndarray::{Array2, ArrayView4, Axis, Slice};
use num_complex::Complex64;

use super::design::Origin;
use super::{Statistics, StatisticsBuilder};
use crate::downlink::BeamsBuilder;
use crate::downlink::beams::Packed;
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::Rows;
use crate::moments::{Link, Moments};
use crate::units::Snr;
use crate::uplink::{Powers, Warning};
use crate::{check, threads};
use batch::{Across, Batch};
use runs::Plan;
use slips::Glance;
use tally::Room;

/// Collects samples of your own channels h and vectors v, which are combiners or precoders. This is the way to any
/// channel that the crate lacks, such as measurements, ray tracing, surfaces or ageing, and to any other combiner.
///
/// It averages the gains v_mkᴴ h_mj. A vector that is 0 in every sample does not serve its user, and one sample is a
/// known channel. **Print its [`warnings`](Self::warnings)**: measured channels often depend on each other between the
/// APs, and then need [`dependent`](Self::dependent).
///
/// The standard errors come from the scatter between [batches](Self::batches), which are runs of neighbouring samples. So
/// give a time series or subcarriers in their order. The errors then hold if a batch is much longer than their correlation.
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
///     samples.push(channels.view(), channels.view())?; // maximum ratio on known channels
/// }
/// assert_eq!(samples.warnings(), []);
/// let best = samples.statistics(uplink.data_snr()).build()?.solve()?;
/// assert!(best.standard_error() < 0.1 * best.bounds().lower());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Samples {
    aps: Aps,
    normalizes: bool,
    /// M and K, and N unless the moments came as arrays.
    size: (usize, usize),
    antennas: Option<usize>,
    batches: Vec<Batch>,
    glance: Glance,
}

/// What is known or assumed of the APs.
#[derive(Clone, Debug)]
enum Aps {
    /// They act as one.
    Central,
    Independent,
    /// Independence is checked, on sums over the APs with these M × K weights.
    Checked(Array2<Complex64>),
    /// With each user's serving APs so far.
    Dependent(Vec<Vec<usize>>),
}

impl Aps {
    fn across(&self) -> Across<'_> {
        match self {
            Self::Central | Self::Independent => Across::Nothing,
            Self::Checked(weights) => Across::Sums(weights),
            Self::Dependent(serving) => Across::Links(serving),
        }
    }
}

impl Samples {
    fn new(aps: Aps) -> Self {
        let (batches, glance) = Default::default();
        Self { aps, normalizes: false, size: (0, 0), antennas: None, batches, glance }
    }

    /// For a vector at each AP, which the centre weighs or scales. It takes the APs as independent of each other, and
    /// [warns](Self::warnings) if the samples show that they are not.
    pub fn local() -> Self {
        Self::new(Aps::Checked(Array2::default((0, 0))))
    }

    /// [`local`](Self::local) without that check.
    pub fn independent() -> Self {
        Self::new(Aps::Independent)
    }

    /// [`local`](Self::local) for APs that may depend on each other, as under blockage, phase noise or a shared surface.
    /// With g_kj the vector of v_mkᴴ h_mj over the APs that serve k, and n_mk = E ‖v_mk‖² / ρ, it has the exact
    ///
    /// ```text
    /// SINR_k = q_k |uᴴ E g_kk|² / uᴴ (Σ_j q_j E g_kj g_kjᴴ − q_k E g_kk E g_kkᴴ + diag n_k) u
    /// ```
    ///
    /// and its twin for precoders. The certificates hold as before. A user with S serving APs has K S² such moments, up to
    /// [`MAX_SECOND_MOMENTS`](crate::limits::MAX_SECOND_MOMENTS) in all. So an optimum is fitted to more noise, and needs
    /// many more samples than S.
    pub fn dependent() -> Self {
        Self::new(Aps::Dependent(Vec::new()))
    }

    /// For one vector over all APs. It assumes nothing about them.
    pub fn central() -> Self {
        Self::new(Aps::Central)
    }

    /// Scales each vector that is added from now on to a norm of 1. By default, precoders are scaled to a mean power of 1.
    pub fn normalize_each(self) -> Self {
        Self { normalizes: true, ..self }
    }

    /// The number of samples so far.
    #[must_use]
    pub fn count(&self) -> usize {
        self.batches.iter().map(Batch::count).sum()
    }

    /// The number of batches, whose scatter gives the standard errors. The first call makes 16, or 64 for central
    /// vectors, but no more than it has samples. Later calls make up to twice as many.
    #[must_use]
    pub fn batches(&self) -> usize {
        if self.batches.is_empty() {
            self.usual_batches()
        } else {
            runs::levelled(&self.sizes()).len()
        }
    }

    /// The likely slips: vectors of the convention y = H x, which are the conjugates of ours, and for
    /// [`local`](Self::local) APs that depend on each other. Fewer than 1 in 100 networks of independent APs get that warning.
    #[must_use]
    pub fn warnings(&self) -> Vec<Warning> {
        let dependence = match &self.aps {
            Aps::Checked(weights) => slips::dependence(&self.batches, weights),
            _ => None,
        };
        self.glance.warning(self.is_central()).into_iter().chain(dependence).collect()
    }

    /// [`push`](Self::push), for a chain of calls.
    ///
    /// # Errors
    /// The same, and all that was gathered is then lost.
    #[allow(clippy::should_implement_trait, reason = "it can fail, and takes two arrays")]
    pub fn add(
        mut self,
        channels: ArrayView4<'_, Complex64>,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<Self> {
        self.push(channels, vectors).map(|()| self)
    }

    /// Adds samples × M × K × N channels, and the vectors that go with them. Call it as often as you like: it keeps no
    /// sample. Each takes O(M K² N) time. **An error or a cancel leaves it as it was.**
    ///
    /// # Errors
    /// For shapes that are empty or differ, an entry that is not within ±1e40, and more than [`MAX_DENSE`] users or
    /// [`MAX_MOMENTS`](crate::limits::MAX_MOMENTS) for M · K².
    pub fn push(
        &mut self,
        channels: ArrayView4<'_, Complex64>,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<()> {
        let (count, aps, users, antennas) = channels.dim();
        self.check_shapes(channels, vectors)?;
        let glance = self.glance.with([channels.view(), vectors.view()]);
        let (next, plan) =
            (self.next(&glance, vectors)?, Plan::new(self.sizes(), self.usual_batches(), count));

        let (mut ranges, mut first) = (Vec::new(), 0);
        for &size in [plan.rest].iter().chain(&plan.new_runs).filter(|&&size| size > 0) {
            ranges.push(Slice::from(first..first + size));
            first += size;
        }
        let (workers, rows) =
            (threads::workers(channels.len().saturating_mul(users)), self.rows_of(aps));
        let mut rooms = vec![(Room::default(), Vec::new()); workers];
        let new = threads::enter(workers, || {
            threads::collect_with(&mut rooms, ranges.len(), |room, b| {
                let mut batch = Batch::new((aps, users), rows, next.across());
                let both = [
                    channels.slice_axis(Axis(0), ranges[b]),
                    vectors.slice_axis(Axis(0), ranges[b]),
                ];
                batch.fill(both, next.across(), self.normalizes, room);
                batch
            })
        });
        threads::checkpoint()?;
        if rooms.iter().any(|(room, _)| room.has_seen_a_fault) {
            tally::check("channels", channels)?;
            tally::check("vectors", vectors)?;
        }
        (self.size, self.antennas, self.glance) = ((aps, users), Some(antennas), glance);
        self.take(next, &plan, new);
        Ok(())
    }

    fn check_shapes(
        &self,
        channels: ArrayView4<'_, Complex64>,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<()> {
        let (count, aps, users, antennas) = channels.dim();
        check::not_empty("channels", channels.shape())?;
        check::antennas(aps, antennas)?;
        check::entries("APs × users × antennas", aps * antennas, users)?;
        let size = if self.batches.is_empty() { (aps, users) } else { self.size };
        self.check_size(size)?;
        let wanted = [count, size.0, size.1, self.antennas.unwrap_or(antennas)];
        for (argument, found) in [("channels", channels.shape()), ("vectors", vectors.shape())] {
            if found != wanted {
                let rule = format!("it must be {wanted:?} (samples × APs × users × antennas)");
                return Err(Error::Shape { argument, found: found.to_vec(), rule });
            }
        }
        check::samples(self.count().saturating_add(count).max(2))
    }

    fn check_size(&self, (aps, users): (usize, usize)) -> Result<()> {
        check::network(aps, users)?;
        check::at_most("the number of users", users as u128, MAX_DENSE, " for samples")?;
        check::moments(self.rows_of(aps) * users, users)
    }

    /// What is known of the APs once these vectors count too.
    fn next(&self, glance: &Glance, vectors: ArrayView4<'_, Complex64>) -> Result<Aps> {
        let (_, aps, users, antennas) = vectors.dim();
        let has_served =
            |m: usize, k: usize| self.batches.iter().any(|batch| batch.rows[m].power(k) > 0.0);
        Ok(match &self.aps {
            Aps::Checked(old) => {
                let mut weights = glance.weights();
                // A weight that has entered the sums must stay.
                for ((m, k), &weight) in old.indexed_iter().filter(|&((m, k), _)| has_served(m, k))
                {
                    weights[[m, k]] = weight;
                }
                Aps::Checked(weights)
            }
            Aps::Dependent(_) => {
                let mut serves = Array2::from_shape_fn((aps, users), |(m, k)| has_served(m, k));
                for sample in vectors.outer_iter() {
                    let entries = sample
                        .to_slice()
                        .map_or_else(|| sample.iter().copied().collect(), Cow::Borrowed);
                    for (serves, v) in serves.iter_mut().zip(entries.chunks_exact(antennas)) {
                        *serves = *serves || v.iter().map(Complex64::norm_sqr).sum::<f64>() > 0.0;
                    }
                }
                Aps::Dependent(serving(users, aps, |m, k| serves[[m, k]])?)
            }
            aps => aps.clone(),
        })
    }

    /// Takes in the new batches of a plan.
    fn take(&mut self, next: Aps, plan: &Plan, new: Vec<Batch>) {
        if let (Aps::Dependent(old), Aps::Dependent(serving)) = (&self.aps, &next) {
            for (k, (old, all)) in
                old.iter().zip(serving).enumerate().filter(|(_, (old, all))| old != all)
            {
                let places =
                    Vec::from_iter(old.iter().map(|m| all.partition_point(|other| other < m)));
                for batch in &mut self.batches {
                    batch.products[k] =
                        batch.products[k].widened(&places, all.len(), serving.len());
                }
            }
        }
        self.aps = next;
        for _ in 0..plan.merges {
            for (b, batch) in std::mem::take(&mut self.batches).into_iter().enumerate() {
                self.append(batch, b % 2 == 1);
            }
        }
        new.into_iter()
            .enumerate()
            .for_each(|(b, batch)| self.append(batch, b == 0 && plan.rest > 0));
    }

    fn append(&mut self, batch: Batch, joins_the_last: bool) {
        match self.batches.last_mut().filter(|_| joins_the_last) {
            Some(last) => last.absorb(&batch, batch.count()),
            None => self.batches.push(batch),
        }
    }

    fn is_central(&self) -> bool {
        matches!(self.aps, Aps::Central)
    }

    fn usual_batches(&self) -> usize {
        // The errors of different APs add up, so few batches at each are enough.
        if self.is_central() { 64 } else { 16 }
    }

    fn sizes(&self) -> Vec<usize> {
        self.batches.iter().map(Batch::count).collect()
    }

    fn rows_of(&self, aps: usize) -> usize {
        if self.is_central() { 1 } else { aps }
    }

    fn rows(&self) -> usize {
        self.rows_of(self.size.0)
    }

    /// The vectors as combiners, at this data SNR. Central ones count as a single AP.
    pub fn statistics(&self, snr: Snr) -> StatisticsBuilder {
        let statistics = || {
            let moments = self.moments(check::SNR.scalar("data_snr", snr.to_linear())?)?;
            let origin =
                Origin { samples: self.count(), powers: Powers(Vec::new()), central: false };
            let origin = (self.count() > 1).then_some(origin);
            Ok(Statistics { origin, ..Statistics::of_moments(self.rows(), moments) })
        };
        StatisticsBuilder(statistics())
    }

    /// The vectors as precoders. Local ones are [turned](BeamsBuilder::turn) so that their own means are positive.
    pub fn beams(&self) -> BeamsBuilder {
        BeamsBuilder::new(self.packed(true))
    }

    /// The same without turns, so that phase errors at the APs count. Such beams can mostly only be scored.
    pub fn beams_as_given(&self) -> BeamsBuilder {
        BeamsBuilder::new(self.packed(self.is_central()))
    }

    fn packed(&self, turns: bool) -> Result<Packed> {
        let (mut moments, (aps, users)) = (self.moments(1.0)?, self.size);
        moments.iter_mut().for_each(Moments::conjugate);
        let gain = |k: usize, link: &Link| link.mean[k].norm_sqr() + link.variance[k];
        let mut packed = match moments[0].dependence {
            Some(_) => Packed::of_dependent(aps, moments, gain, turns)?,
            None => Packed::new(aps, moments, 1.0, gain, turns),
        };
        if self.is_central() {
            let power = |k: usize, m: usize| {
                self.batches.iter().map(|batch| batch.rows[0].powers[m * users + k]).sum::<f64>()
            };
            let mut shares = Rows::from_fn(users, aps, power);
            for row in shares.iter_mut() {
                let total: f64 = row.iter().sum();
                row.iter_mut().for_each(|share| *share /= total);
            }
            (packed.shares, packed.rotations) = (Some(shares), Vec::new());
        }
        Ok(Packed { samples: (self.count() > 1).then_some(self.count()), ..packed })
    }
}

/// Each user's serving APs, if their second moments are few enough.
fn serving(
    users: usize,
    aps: usize,
    serves: impl Fn(usize, usize) -> bool,
) -> Result<Vec<Vec<usize>>> {
    let all =
        Vec::from_iter((0..users).map(|k| Vec::from_iter((0..aps).filter(|&m| serves(m, k)))));
    check::second_moments(all.iter().map(Vec::len), users).map(|()| all)
}
