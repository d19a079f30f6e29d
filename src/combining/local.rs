//! Combiners that each AP makes from its own estimates.

use ndarray::ArrayView2;

use super::design::Origin;
use super::front::{Front, Prepared, check_range};
use super::model::Model;
use super::nulling::Nulling;
use super::remake::remake;
use super::sampling::{Pilots, Sampler, Sampling, Sums};
use super::site::Site;
use super::{Design, Statistics, plain, precoding};
use crate::channel::{Correlation, Phase};
use crate::check;
use crate::downlink::{Beams, Downlink};
use crate::error::{Error, Result};
use crate::hardware::Hardware;
use crate::linalg::samples::{self, Complexes, Reals, Running};
use crate::linalg::vectorized;
use crate::moments::Link;
use crate::objective::Optimum;
use crate::random::Seed;
use crate::uplink::{Powers, Settings, Uplink};

/// A combiner v_mk at each AP, whose outputs the centre weighs.
///
/// ```
/// use cellfree::{Objective, Powers, Scenario, Seed, combining::Local, optimize};
///
/// let uplink = Scenario::textbook(25, 12).realize(1, 0)?;
/// let local = Local::mmse().samples(1000, Seed::new(1, 0));
/// let statistics = local.statistics(&uplink, uplink.correlation())?;
///
/// // The textbook's way: weights for full power, and then the powers alone.
/// let weights = statistics.optimal_weights(&Powers::full(&uplink))?;
/// let product = optimize((&statistics, weights.view()), &Objective::product())?;
/// assert!(product.min_rate() < statistics.solve()?.min_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Local {
    kind: Kind,
    sampler: Sampler,
    nulling: Option<Nulling>,
    hardware: Option<Box<Hardware>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    MaximumRatio,
    Mmse,
    PartialMmse,
    ZeroForcing { is_protective: bool },
}

impl Local {
    /// v = ĥ_k, in closed form. Without correlation, this is the paper's receiver.
    pub fn maximum_ratio() -> Self {
        Self {
            kind: Kind::MaximumRatio,
            sampler: Sampler::default(),
            nulling: None,
            hardware: None,
        }
    }

    /// v = (Σ_j q_j (ĥ_j ĥ_jᴴ + C_j) + I / ρ)⁻¹ ĥ_k, over all users. It needs [`samples`](Self::samples).
    pub fn mmse() -> Self {
        Self { kind: Kind::Mmse, ..Self::maximum_ratio() }
    }

    /// [`mmse`](Self::mmse) over the users that the AP serves.
    pub fn partial_mmse() -> Self {
        Self { kind: Kind::PartialMmse, ..Self::maximum_ratio() }
    }

    /// Zero forcing in closed form, as in Interdonato, Karlsson, Björnson and Larsson, "Local Partial Zero-Forcing
    /// Precoding for Cell-Free Massive MIMO". It needs uncorrelated Rayleigh fading.
    ///
    /// An AP nulls some pilots, with all their users, and has maximum ratio for the others. By default it nulls as many as
    /// it can: all if N > τ, and else the N − 1 strongest.
    ///
    /// ```
    /// use cellfree::{Scenario, channel::Correlation, combining::Local};
    ///
    /// let uplink = Scenario::new(25, 12).antennas(8).random_pilots(5).realize(1, 0)?;
    /// let rate = |local: Local| local.solve(&uplink, &Correlation::none()).map(|best| best.min_rate());
    /// assert!(rate(Local::zero_forcing().null_share(0.95))? > rate(Local::maximum_ratio())?);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn zero_forcing() -> Self {
        Self { kind: Kind::ZeroForcing { is_protective: false }, ..Self::maximum_ratio() }
    }

    /// [`zero_forcing`](Self::zero_forcing) whose maximum ratio is kept away from the nulled users too.
    pub fn protective_zero_forcing() -> Self {
        Self { kind: Kind::ZeroForcing { is_protective: true }, ..Self::maximum_ratio() }
    }

    /// For zero forcing: each AP nulls its strongest users until they hold this share of its gains, from 0 to 1, or it has
    /// N − 1 pilots. Default: 1.
    pub fn null_share(self, share: f64) -> Self {
        Self { nulling: Some(Nulling::Share(share)), ..self }
    }

    /// In place of a share: the M × K mask of the users whose pilots each AP nulls, which must be fewer than N.
    pub fn nulled(self, mask: ArrayView2<'_, bool>) -> Self {
        Self {
            nulling: Some(Nulling::Mask(Settings::copy_mask(mask, mask.nrows(), mask.ncols()))),
            ..self
        }
    }

    /// Imperfect hardware, a limited fronthaul and channel aging. Only maximum ratio in uncorrelated Rayleigh fading takes them.
    /// The page of [`hardware`](crate::hardware) has the model and an example. Default: ideal hardware.
    pub fn hardware(self, hardware: &Hardware) -> Self {
        Self { hardware: Some(Box::new(hardware.clone())), ..self }
    }

    /// The number of samples, at least 2, and their seed. 1,000 are usual. The closed forms refuse them.
    pub fn samples(self, samples: usize, seed: Seed) -> Self {
        Self { sampler: self.sampler.samples(samples, seed), ..self }
    }

    /// The powers q that MMSE combiners are made for. Default: full power.
    pub fn combiner_powers(self, powers: &Powers) -> Self {
        Self { sampler: self.sampler.made_for(Some(powers)), ..self }
    }

    /// The moments of this combiner. A sample takes O(K N (N + S)) time at an AP that serves S users.
    ///
    /// # Errors
    /// - [`Error::Missing`] for an MMSE combiner without samples.
    /// - [`Error::Incompatible`] for zero forcing or hardware on other fading, and for a setting of another combiner.
    /// - [`Error::Shape`] if the correlation, the hardware or the powers do not fit the uplink.
    /// - [`Error::Invalid`] for a value of the hardware, for pilots that overlap in part, or past
    ///   [`MAX_DYNAMIC_RANGE`](crate::limits::MAX_DYNAMIC_RANGE).
    /// - [`Error::TooLarge`] past the other [`limits`](crate::limits).
    pub fn statistics(&self, uplink: &Uplink, correlation: &Correlation) -> Result<Statistics> {
        self.with_model(uplink, correlation, |model| {
            self.statistics_for(&model, model.powers(self.sampler.powers.as_ref())?)
        })
    }

    /// The max-min optimum over weights and powers, with combiners that follow the powers.
    ///
    /// MMSE combiners are made anew for each optimum's powers, until the level moves by less than 0.1%
    /// or six times, and the best is returned. **Its bounds hold for its combiners and its samples**:
    /// other local combiners may do better. For the closed forms they are exact.
    ///
    /// # Errors
    /// As for [`statistics`](Self::statistics) and [`Statistics::solve`].
    pub fn solve(&self, uplink: &Uplink, correlation: &Correlation) -> Result<Optimum<Design>> {
        self.with_model(uplink, correlation, |model| {
            let start = model.powers(self.sampler.powers.as_ref())?;
            if self.is_sampled() {
                remake(start, |powers| self.statistics_for(&model, powers))
            } else {
                self.statistics_for(&model, start)?.solve()
            }
        })
    }

    /// What a design of this combiner gives on these samples. Under a new seed, those are the rates that it
    /// [delivers](super#what-a-sampled-number-is).
    ///
    /// # Errors
    /// As for [`statistics`](Self::statistics) and [`Statistics::evaluate`], and [`Error::Incompatible`] for
    /// the design of a central combiner.
    pub fn rescore(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        design: &Design,
    ) -> Result<Design> {
        let is_local = |weights: &ArrayView2<'_, _>| weights.nrows() > 1 || uplink.aps() == 1;
        let weights = design.weights().filter(is_local).ok_or(Error::incompatible(
            "a central design",
            "a local combiner",
            "it has no weights, and Central::rescore takes it",
        ))?;
        self.with_model(uplink, correlation, |model| {
            let made_for =
                model.powers(design.combiner_powers().or(self.sampler.powers.as_ref()))?;
            self.statistics_for(&model, made_for)?.evaluate(design.powers(), weights)
        })
    }

    /// This combiner as the downlink's precoder, scaled to a mean power of 1 at each AP.
    ///
    /// # Errors
    /// As for [`statistics`](Self::statistics), and [`Error::Incompatible`] for hardware with a quantized fronthaul.
    pub fn beams(&self, link: &Downlink, correlation: &Correlation) -> Result<Beams> {
        if let Some(hardware) = &self.hardware {
            hardware.devices(link.uplink())?.check_downlink()?;
        }
        Ok(precoding::beams(link, self.statistics(link.uplink(), correlation)?, None))
    }

    /// This combiner, made for these powers unless the caller has given it combiner powers of its own.
    pub(crate) fn for_powers(&self, powers: &Powers) -> Self {
        self.clone().combiner_powers(self.sampler.powers.as_ref().unwrap_or(powers))
    }

    pub(crate) fn is_sampled(&self) -> bool {
        matches!(self.kind, Kind::Mmse | Kind::PartialMmse)
    }

    pub(crate) fn resampled(self) -> Self {
        Self { sampler: self.sampler.anew(), ..self }
    }

    /// Refuses hardware beside what its closed form does not cover.
    fn check_hardware(&self, correlation: &Correlation) -> Result<()> {
        let other = match (&self.hardware, self.kind) {
            (None, _) => return Ok(()),
            (_, Kind::Mmse | Kind::PartialMmse) => "an MMSE combiner",
            (_, Kind::ZeroForcing { .. }) => "zero forcing",
            _ if correlation.sight.is_some() => "a line of sight",
            _ if !correlation.is_none() => "a correlation of the antennas",
            _ => return Ok(()),
        };
        let reason = "its closed form is for maximum ratio in uncorrelated Rayleigh fading";
        Err(Error::incompatible("hardware", other, reason))
    }

    fn with_model<T: Send>(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        work: impl FnOnce(Model<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        self.check_hardware(correlation)?;
        Model::enter(
            uplink,
            correlation,
            self.sampler.sampling.map(|sampling| sampling.samples),
            work,
        )
    }

    fn statistics_for(&self, model: &Model<'_>, powers: &[f64]) -> Result<Statistics> {
        let (aps, users, antennas) =
            (model.uplink.aps(), model.uplink.users(), model.uplink.antennas());
        if !self.is_sampled() && self.sampler.sampling.is_some() {
            return Err(Error::incompatible(
                "samples",
                "a combiner in closed form",
                "only MMSE combiners are sampled, so leave them out",
            ));
        }
        match (self.kind, &self.nulling) {
            (Kind::ZeroForcing { is_protective }, nulling) => {
                return nulling
                    .as_ref()
                    .unwrap_or(&Nulling::Share(1.0))
                    .statistics(model, is_protective);
            }
            (_, Some(_)) => {
                return Err(Error::incompatible(
                    "null_share or nulled",
                    "a combiner other than zero forcing",
                    "it nulls nobody, so leave them out",
                ));
            }
            _ => {}
        }
        if self.kind == Kind::MaximumRatio && model.correlation.is_none() {
            let hardware = self.hardware.clone().unwrap_or_default();
            return plain::statistics(model.uplink, &hardware.devices(model.uplink)?);
        } else if self.kind == Kind::MaximumRatio {
            let cost = users * antennas * antennas * (users + 20 * antennas);
            return model.statistics(cost, |ap| Site::new(model, ap).maximum_ratio(model));
        }

        let sampling = self.sampler.checked()?;
        check::arrays(aps, users, antennas)?;
        let everyone: Vec<usize> = (0..users).collect();
        let known = |ap: usize| if self.kind == Kind::Mmse { &everyone } else { &model.served[ap] };
        (0..aps)
            .filter(|&ap| !model.served[ap].is_empty())
            .try_for_each(|ap| check_range(model, ap, known(ap), powers))?;
        let cost = sampling.samples.saturating_mul(users * antennas * (antennas + 4));
        let statistics = model.statistics(cost, |ap| {
            let front = Prepared::new(model, ap).front(
                model,
                &model.uplink.overlap().order,
                known(ap),
                powers,
            );
            Station { model, ap, front, known: known(ap), sampling }.links(powers)
        })?;
        let origin =
            Origin { samples: sampling.samples, powers: Powers(powers.to_vec()), central: false };
        Ok(Statistics { origin: Some(origin), ..statistics })
    }
}

/// The number of slots that each AP's samples are dealt into. The errors of different APs add up, so few batches at
/// each are enough.
const SLOTS: usize = 2;

/// The MMSE combiners of one AP. Its estimates list the users pilot after pilot.
struct Station<'a> {
    model: &'a Model<'a>,
    ap: usize,
    front: Front,
    known: &'a [usize],
    sampling: Sampling,
}

impl Station<'_> {
    fn links(&self, powers: &[f64]) -> Vec<Link> {
        let slots: [Vec<Sums>; SLOTS] = std::array::from_fn(|slot| {
            vectorized(
                #[inline(always)]
                || self.sample(slot),
            )
        });
        let link = |(i, &k): (usize, &usize)| {
            self.sampling.link(
                self.ap,
                k,
                &self.model.coherent(k),
                powers,
                &slots.each_ref().map(|slot| &slot[i]),
            )
        };
        self.model.served[self.ap].iter().enumerate().map(link).collect()
    }

    /// The sums of one slot, for each user that the AP serves.
    #[inline(always)]
    fn sample(&self, slot: usize) -> Vec<Sums> {
        let (uplink, served) = (self.model.uplink, &self.model.served[self.ap]);
        let (overlap, users, n) = (uplink.overlap(), uplink.users(), uplink.antennas());
        let mut pilots = Pilots::new(self.model, self.sampling.seed);
        let (is_guessed, is_fixed) =
            (self.model.guesses(), self.model.correlation.phase() == Some(Phase::Fixed));
        // The places of the users that have a mean through a user's combiner.
        let coherent = |k: usize| if is_fixed { 0..users } else { overlap.slots_around(k) };
        let [mut estimates, mut guesses, mut matrix, mut combiners, mut products] =
            [users * n, users * n * usize::from(is_guessed), n * n, served.len() * n, users]
                .map(|len| vec![Complexes::default(); len]);
        let [mut squares, mut outers] =
            [users, n * n].map(|len| vec![Reals::default(); served.len() * len]);
        let mut gains =
            Vec::from_iter(served.iter().map(|&k| vec![Running::default(); coherent(k).len()]));

        let mut places = vec![0; users];
        overlap.order.iter().enumerate().for_each(|(place, &j)| places[j] = place);
        let known = Vec::from_iter(self.known.iter().map(|&j| places[j]));

        // Two served users have the same squared gain at each other, so the first computes it for both. That does not
        // hold if the combiners are made from linear estimates.
        let others = |&k: &usize| {
            let is_other = |&j: &usize| {
                !coherent(k).contains(&places[j])
                    && (is_guessed || j > k || served.binary_search(&j).is_err())
            };
            Vec::from_iter(overlap.order.iter().copied().filter(is_other).map(|j| places[j]))
        };
        let others = Vec::from_iter(served.iter().map(others));

        for block in self.sampling.blocks(slot, SLOTS) {
            self.front.draw(&mut pilots, &block, [&mut estimates, &mut guesses], n);
            let known_estimates = if is_guessed { &guesses } else { &estimates };
            samples::covariance(n, known_estimates, &known, &mut matrix);
            samples::factor_with_identity(n, &mut matrix);
            for (combiner, &k) in combiners.chunks_exact_mut(n).zip(served) {
                combiner
                    .iter_mut()
                    .zip(&known_estimates[places[k] * n..])
                    .for_each(|(y, h)| *y = *h);
            }
            samples::solve(n, &matrix, &mut combiners);

            samples::add_outer(n, &combiners, &mut outers);
            for (i, (combiner, gains)) in combiners.chunks_exact(n).zip(&mut gains).enumerate() {
                let (first, kept) = (coherent(served[i]).start, &mut products[..gains.len()]);
                samples::add_squared_products(
                    combiner,
                    &estimates,
                    (first, kept),
                    &others[i],
                    &mut squares[i * users..],
                );
                block.add(gains, kept);
            }
        }

        let mut all = Vec::with_capacity(served.len());
        for (i, gains) in gains.into_iter().enumerate() {
            for earlier in (0..i).filter(|_| !is_guessed) {
                squares[i * users + places[served[earlier]]] =
                    squares[earlier * users + places[served[i]]];
            }
            let gains =
                if is_fixed { places.iter().map(|&place| gains[place]).collect() } else { gains };
            let mut sums = Sums::new(gains, &overlap.order, &squares[i * users..]);
            sums.add_errors(&self.front.forms, &overlap.order, &outers[i * n * n..][..n * n]);
            all.push(sums);
        }
        all
    }
}
