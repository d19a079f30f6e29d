//! Moments from anyone's samples of channels, and of combiners or precoders.
//!
//! The samples are averaged with eight users in each vector. Where the APs depend on each other, a user's moments also hold the
//! covariances over its links, and its beam has their roots as further means. Their standard errors come from the samples themselves,
//! as long as those take less memory than the batches' products would.

mod runs;
mod tally;
mod products;
mod batch;
mod moments;
mod arrays;

use std::borrow::Cow;
use std::sync::Arc;

use ndarray::{Array2, ArrayView4, Axis, Slice};
use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::Rows;
use crate::moments::{Convention, Kept, pair};
use crate::{check, threads};
use batch::{Across, Batch};
use runs::Plan;
use tally::Room;

/// Collects samples of your own channels h and vectors v, which are combiners or precoders. This is the way to any
/// channel that the crate lacks, such as measurements, ray tracing, surfaces or ageing, and to any other combiner.
///
/// It averages the gains v_mkᴴ h_mj. A vector that is 0 in every sample does not serve its user, and one sample is a
/// known channel.
///
/// The standard errors come from the scatter between [batches](Self::batches), which are runs of neighbouring samples. So
/// give a time series or subcarriers in their order. The errors then hold if a batch is much longer than their correlation.
///
/// An optimum is fitted to the noise in the means. For the rates that its design [delivers](crate::combining#what-a-sampled-number-is),
/// `evaluate` it on the moments of other samples.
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
/// let best = samples.statistics(uplink.data_snr()).build()?.solve()?;
/// assert!(best.standard_error() < 0.1 * best.value());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Samples {
    aps: Aps,
    normalizes: bool,
    /// M and K, and N unless the moments came as arrays.
    pub(crate) size: (usize, usize),
    antennas: Option<usize>,
    batches: Vec<Batch>,
    /// The samples themselves, as long as they stand in for the batches' products across the APs.
    kept: Option<Arc<Kept>>,
    convention: Convention,
    pub(crate) any_units: bool,
}

/// What is known or assumed of the APs.
#[derive(Clone, Debug)]
enum Aps {
    /// The APs act as one.
    Central,
    Independent,
    /// The APs may depend on each other. This holds each user's serving APs so far.
    Dependent(Vec<Vec<usize>>),
}

impl Aps {
    fn serving(&self) -> Option<&[Vec<usize>]> {
        if let Self::Dependent(serving) = self { Some(serving) } else { None }
    }

    /// The number of pairs of APs that serve the same user, each AP with itself too.
    fn pairs(&self) -> usize {
        self.serving().unwrap_or_default().iter().map(|aps| pair(aps.len(), 0)).sum()
    }
}

impl Samples {
    fn new(aps: Aps) -> Self {
        let (batches, convention) = Default::default();
        Self {
            aps,
            normalizes: false,
            size: (0, 0),
            antennas: None,
            batches,
            kept: None,
            convention,
            any_units: false,
        }
    }

    /// For a vector at each AP, which the centre weighs or scales. The APs may depend on each other, as they do under
    /// blockage, phase noise or a shared surface.
    /// With g_kj the vector of v_mkᴴ h_mj over the APs that serve k, and n_mk = E ‖v_mk‖² / ρ, it has the exact
    ///
    /// ```text
    /// SINR_k = q_k |uᴴ E g_kk|² / uᴴ (Σ_j q_j E g_kj g_kjᴴ − q_k E g_kk E g_kkᴴ + diag n_k) u
    /// ```
    ///
    /// and its twin for precoders. The certificates hold as before. A user with S serving APs has K S² such moments, up to
    /// [`MAX_SECOND_MOMENTS`](crate::limits::MAX_SECOND_MOMENTS) in all. An optimum needs many more samples than S.
    pub fn local() -> Self {
        Self { kept: Some(Arc::default()), ..Self::new(Aps::Dependent(Vec::new())) }
    }

    /// [`local`](Self::local) with your own statement that the channels of different APs are independent of each other.
    ///
    /// A user then has only K S moments, so it is faster and has less sampling noise. Nothing checks the statement. If it is
    /// false, a design does not deliver its rates.
    pub fn independent() -> Self {
        Self::new(Aps::Independent)
    }

    /// Starts an empty set of samples in which each user has one vector over all APs. It assumes nothing about the APs.
    pub fn central() -> Self {
        Self::new(Aps::Central)
    }

    /// Scales each vector that is added from now on to a norm of 1. By default, precoders are scaled to a mean power of 1.
    pub fn normalize_each(self) -> Self {
        Self { normalizes: true, ..self }
    }

    /// Lets vectors pass that look like those of y = H x, and links that no radio has. Both are otherwise refused as a
    /// [`Mistake`](crate::Mistake).
    pub fn any_units(self) -> Self {
        Self { any_units: true, ..self }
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

    /// Adds samples × M × K × N channels, and the vectors that go with them. Call it as often as you like. After an
    /// error or a cancellation, the samples are as they were before.
    ///
    /// A sample takes O(M K² N) time, and [local](Self::local) vectors add O(K² S²) for S serving APs. Those keep the samples
    /// only while that takes less memory than 16 copies of their moments. The other kinds keep none.
    ///
    /// # Errors
    /// For shapes that are empty or differ, an entry that is not within ±1e40, and more than [`MAX_DENSE`] users or
    /// [`MAX_MOMENTS`](crate::limits::MAX_MOMENTS) for M · K². [`Error::Mistaken`] for vectors that were made for y = H x.
    pub fn push(
        &mut self,
        channels: ArrayView4<'_, Complex64>,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<()> {
        let (count, aps, users, antennas) = channels.dim();
        self.check_shapes(channels, vectors)?;
        self.check_covariances()?;
        let (next, plan) =
            (self.next(vectors)?, Plan::new(self.sizes(), self.usual_batches(), count));
        let (total, products) = (self.count() + count, self.usual_batches() * next.pairs());
        let keeps = self.kept.is_some() && (total == 1 || 2 * total * aps * antennas < products);
        let across = next.serving().filter(|_| !keeps);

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
                let mut batch = Batch::new((aps, users), rows, across);
                let both = [
                    channels.slice_axis(Axis(0), ranges[b]),
                    vectors.slice_axis(Axis(0), ranges[b]),
                ];
                batch.fill(both, across, self.normalizes, room);
                batch
            })
        });
        threads::checkpoint()?;
        if rooms.iter().any(|(room, _)| room.has_seen_a_fault) {
            tally::check("channels", channels)?;
            tally::check("vectors", vectors)?;
        }
        let convention =
            self.convention.clone().seeing(|s, m, k, n| channels[[s, m, k, n]], vectors);
        if !self.any_units {
            convention.check("vectors")?;
        }
        match &mut self.kept {
            Some(kept) if keeps => {
                Arc::make_mut(kept).push([channels.view(), vectors.view()], self.normalizes)
            }
            Some(_) => *self = self.with_products()?.into_owned(),
            None => {}
        }
        (self.size, self.antennas, self.convention) = ((aps, users), Some(antennas), convention);
        self.take(next, &plan, new);
        Ok(())
    }

    /// These samples with each batch's products across the APs, in place of any raw samples that were kept.
    fn with_products(&self) -> Result<Cow<'_, Self>> {
        let Some(kept) = &self.kept else { return Ok(Cow::Borrowed(self)) };
        let (mut samples, mut first, mut room) =
            (Self { kept: None, ..self.clone() }, 0, Default::default());
        for batch in &mut samples.batches {
            let [channels, vectors] = kept.to_arrays(first..first + batch.count());
            first += batch.count();
            *batch = Batch::new(self.size, self.rows(), self.aps.serving());
            batch.fill([channels.view(), vectors.view()], self.aps.serving(), false, &mut room);
        }
        threads::checkpoint().map(|()| Cow::Owned(samples))
    }

    /// The serving APs, if the batches have products across them.
    fn across(&self) -> Across<'_> {
        self.aps.serving().filter(|_| self.batches.iter().all(|batch| !batch.products.is_empty()))
    }

    /// Refuses local vectors that came as arrays, and still lack their covariances.
    fn check_covariances(&self) -> Result<()> {
        if self.aps.serving().is_some() && self.kept.is_none() && self.across().is_none() {
            let reason = "the other arrays do not say how the APs depend on each other. If they do not, start from Samples::independent";
            return Err(Error::needs("with_covariances", reason));
        }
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
    fn next(&self, vectors: ArrayView4<'_, Complex64>) -> Result<Aps> {
        let (count, aps, users, antennas) = vectors.dim();
        let has_served =
            |m: usize, k: usize| self.batches.iter().any(|batch| batch.rows[m].power(k) > 0.0);
        Ok(match &self.aps {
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
                Aps::Dependent(serving((self.count() + count, aps, users), |m, k| serves[[m, k]])?)
            }
            aps => aps.clone(),
        })
    }

    /// Takes in the new batches of a plan.
    fn take(&mut self, next: Aps, plan: &Plan, new: Vec<Batch>) {
        if let (Aps::Dependent(old), Aps::Dependent(serving), None) = (&self.aps, &next, &self.kept)
        {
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

    pub(crate) fn is_central(&self) -> bool {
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

    pub(crate) fn rows(&self) -> usize {
        self.rows_of(self.size.0)
    }

    /// For central vectors, a row for each user: the share of its vector's power that each AP supplies.
    pub(crate) fn shares(&self) -> Rows {
        let (aps, users) = self.size;
        let power = |k: usize, m: usize| {
            self.batches.iter().map(|batch| batch.rows[0].powers[m * users + k]).sum::<f64>()
        };
        let mut shares = Rows::from_fn(users, aps, power);
        for row in shares.iter_mut() {
            let total: f64 = row.iter().sum();
            row.iter_mut().for_each(|share| *share /= total);
        }
        shares
    }
}

/// Each user's serving APs, or an error if they have too many second moments. A single sample needs no second moments.
fn serving(
    (samples, aps, users): (usize, usize, usize),
    serves: impl Fn(usize, usize) -> bool,
) -> Result<Vec<Vec<usize>>> {
    let all =
        Vec::from_iter((0..users).map(|k| Vec::from_iter((0..aps).filter(|&m| serves(m, k)))));
    if samples > 1 {
        check::second_moments(all.iter().map(Vec::len), users)?;
    }
    Ok(all)
}
