//! Combiners over all antennas that serve a user.

use ndarray::Array1;

use super::clusters::{Class, Outcome};
use super::design::Origin;
use super::front::Prepared;
use super::model::Model;
use super::remake::remake;
use super::sampling::{Sampler, Sampling};
use super::solve::{self, Step};
use super::{Design, Statistics, precoding};
use crate::channel::Correlation;
use crate::check;
use crate::downlink::{Beams, Downlink};
use crate::error::{Error, Result};
use crate::limits::{MAX_CENTRAL_CHANNELS, MAX_CENTRAL_USERS};
use crate::linalg::Rows;
use crate::moments::Estimate;
use crate::moments::Moments;
use crate::objective::{Optimum, Scope};
use crate::random::Seed;
use crate::sinr::check_range;
use crate::threads;
use crate::uplink::{Powers, Uplink};

/// A combiner v_k that the centre makes from the estimates at all antennas of user k's serving APs.
///
/// It has two rates. The SINRs of [`evaluate`](Self::evaluate), [`statistics`](Self::statistics) and
/// [`solve`](Self::solve) count only the mean gain as signal, as the paper does. The
/// [`ergodic_rates`](Self::ergodic_rates) use the estimates in decoding too, and are higher.
///
/// A sample takes O(M N K² + K⁴) time, or O(M N K²) if all APs serve all users.
///
/// ```
/// use cellfree::{Powers, Scenario, Seed, combining::Central};
///
/// let uplink = Scenario::textbook(25, 12).realize(1, 0)?;
/// let (central, powers) = (Central::mmse().samples(1000, Seed::new(1, 0)), Powers::full(&uplink));
/// let ergodic = central.ergodic_rates(&uplink, uplink.correlation(), &powers)?;
/// let design = central.evaluate(&uplink, uplink.correlation(), &powers)?;
/// assert!(ergodic[0].value() > design.rates()[0]);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Central {
    partial: bool,
    sampler: Sampler,
}

impl Central {
    /// v = (Σ_j q_j (ĥ_j ĥ_jᴴ + C_j) + I / ρ)⁻¹ ĥ_k, over all users. It needs [`samples`](Self::samples).
    pub fn mmse() -> Self {
        Self { partial: false, sampler: Sampler::default() }
    }

    /// [`mmse`](Self::mmse) over the users that share an AP with k.
    pub fn partial_mmse() -> Self {
        Self { partial: true, ..Self::mmse() }
    }

    /// The number of samples, at least 2, and their seed. 1,000 are usual.
    pub fn samples(self, samples: usize, seed: Seed) -> Self {
        Self { sampler: self.sampler.samples(samples, seed), ..self }
    }

    /// The powers q that the combiners are made for. Default: the powers of the call, or full power for
    /// a call that has none. [`solve`](Self::solve) starts from them.
    pub fn combiner_powers(self, powers: &Powers) -> Self {
        Self { sampler: self.sampler.made_for(Some(powers)), ..self }
    }

    /// The K rates E log2(1 + q_k |vᴴ ĥ_k|² / the rest) in bit/s/Hz, where the rest is the interference,
    /// the estimation error and the noise, given the estimates.
    ///
    /// Under a line of sight with an unknown phase, they are those of a decoder that is told the phases.
    ///
    /// # Errors
    /// As for [`Local::statistics`](super::Local::statistics), and [`Error::Solver`] if rounding would
    /// take more than 1e-6 from a combiner.
    pub fn ergodic_rates(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        powers: &Powers,
    ) -> Result<Array1<Estimate>> {
        Ok(self.evaluate_with_ergodic_rates(uplink, correlation, powers)?.1)
    }

    /// [`evaluate`](Self::evaluate) and [`ergodic_rates`](Self::ergodic_rates), from one pass over the
    /// samples.
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates).
    pub fn evaluate_with_ergodic_rates(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        powers: &Powers,
    ) -> Result<(Design, Array1<Estimate>)> {
        Centre::enter(self, uplink, correlation, |centre| {
            let (sent, made_for) =
                (powers.of(uplink)?, self.sampler.powers.as_ref().unwrap_or(powers).of(uplink)?);
            let outcomes = centre.pass(centre.sampling, made_for, Some(sent))?;
            let rates: Array1<Estimate> =
                outcomes.iter().map(|outcome| outcome.ergodic_rate).collect();
            check_range(
                "the ergodic rate",
                &Vec::from_iter(rates.iter().map(|x| x.value + x.standard_error)),
                0.0,
            )?;
            let (step, statistics) = centre.step_from(outcomes, made_for)?;
            Ok((statistics.design(sent, &step.weights)?, rates))
        })
    }

    /// The SINRs and rates of any powers, with their standard errors.
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates).
    pub fn evaluate(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        powers: &Powers,
    ) -> Result<Design> {
        Centre::enter(self, uplink, correlation, |centre| {
            let sent = powers.of(uplink)?;
            let (step, statistics) =
                centre.step(self.sampler.powers.as_ref().unwrap_or(powers).of(uplink)?)?;
            statistics.design(sent, &step.weights)
        })
    }

    /// The moments of these combiners, in the form of a single AP's. Weights for them are 1 × K, and change nothing.
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates).
    pub fn statistics(&self, uplink: &Uplink, correlation: &Correlation) -> Result<Statistics> {
        Centre::enter(self, uplink, correlation, |centre| {
            let mut statistics = centre.step(centre.model.powers(self.sampler.powers.as_ref())?)?.1;
            statistics.origin.iter_mut().for_each(|origin| origin.central = false);
            Ok(statistics)
        })
    }

    /// The max-min optimum, in about three passes over the samples.
    ///
    /// On a fixed set of samples MMSE is exactly the best combiner, so its bounds hold **over all
    /// combiners and powers, for these samples**. Partial MMSE is not the best. It is made anew as in
    /// [`Local::solve`](super::Local::solve), and its bounds hold **for the returned combiners only**.
    ///
    /// MMSE's last combiners may be made for powers that differ from the optimal ones by less than 7e-6, relatively. The
    /// bounds allow for that.
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates) and [`Statistics::solve`].
    pub fn solve(&self, uplink: &Uplink, correlation: &Correlation) -> Result<Optimum<Design>> {
        Centre::enter(self, uplink, correlation, |centre| {
            let mut start = centre.model.powers(self.sampler.powers.as_ref())?.to_vec();
            if self.partial || centre.model.guesses() {
                return remake(&start, |powers| Ok(centre.step(powers)?.1));
            }
            if self.sampler.powers.is_none() {
                start = centre.rough_optimum(&start).unwrap_or(start);
            }
            let (optimum, statistics) =
                solve::alternate(&uplink.caps, &start, true, solve::LIMITS, |powers| {
                    centre.step(powers)
                })?;
            Ok(Optimum {
                scope: Scope::Samples,
                ..statistics.optimum(&optimum, solve::LIMITS.tolerance)?
            })
        })
    }

    /// What a design of this combiner gives on these samples. It may come from [`solve`](Self::solve), or from
    /// [`optimize`](crate::optimize()) on its [statistics](Self::statistics). Under a new seed, those are the rates that it
    /// [delivers](super#what-a-sampled-number-is).
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates), and [`Error::Incompatible`] for the design of a local combiner.
    pub fn rescore(
        &self,
        uplink: &Uplink,
        correlation: &Correlation,
        design: &Design,
    ) -> Result<Design> {
        // The statistics of a central combiner are those of a single AP, whose weights change nothing.
        if design.weights().is_some_and(|weights| weights.nrows() > 1) {
            return Err(Error::incompatible(
                "a local design",
                "a central combiner",
                "it has weights, and Local::rescore takes it",
            ));
        }
        let sampler = self.sampler.clone().made_for(design.combiner_powers());
        Self { sampler, ..*self }.evaluate(uplink, correlation, design.powers())
    }

    /// This combiner as the downlink's precoder, scaled to a mean power of 1 over all its APs.
    ///
    /// # Errors
    /// As for [`ergodic_rates`](Self::ergodic_rates).
    pub fn beams(&self, link: &Downlink, correlation: &Correlation) -> Result<Beams> {
        Centre::enter(self, link.uplink(), correlation, |centre| {
            let powers = centre.model.powers(self.sampler.powers.as_ref())?;
            let outcomes = centre.pass(centre.sampling, powers, None)?;
            let mut shares = Rows::zeros(powers.len(), link.uplink().aps());
            for (row, outcome) in shares.iter_mut().zip(&outcomes) {
                let total: f64 = outcome.energies.iter().map(|(_, energy)| energy).sum();
                outcome.energies.iter().for_each(|&(m, energy)| row[m] = energy / total);
            }
            Ok(precoding::beams(link, centre.step_from(outcomes, powers)?.1, Some(shares)))
        })
    }

    pub(crate) fn resampled(self) -> Self {
        Self { sampler: self.sampler.anew(), ..self }
    }
}

/// The part of a central combiner's computation that does not depend on the powers.
struct Centre<'a> {
    model: Model<'a>,
    sampling: Sampling,
    classes: Vec<Class>,
    /// The prepared estimator of each AP, with the roots of its errors' covariances.
    sites: Vec<Prepared>,
}

impl<'a> Centre<'a> {
    /// Checks the sizes, prepares the centre of an uplink, and runs a whole call on it.
    fn enter<T: Send>(
        central: &Central,
        uplink: &'a Uplink,
        correlation: &'a Correlation,
        work: impl FnOnce(Self) -> Result<T> + Send,
    ) -> Result<T> {
        let (aps, users, antennas) = (uplink.aps(), uplink.users(), uplink.antennas());
        let sampling = central.sampler.checked()?;
        check::at_most(
            "the number of users",
            users as u128,
            MAX_CENTRAL_USERS,
            " for central combiners and their beams",
        )?;
        check::arrays(aps, users, antennas)?;
        let channels = aps * antennas * users;
        check::at_most(
            "APs × antennas × users",
            channels as u128,
            MAX_CENTRAL_CHANNELS,
            " for central combiners and their beams",
        )?;
        Model::enter(uplink, correlation, Some(sampling.samples), |model| {
            let sites = threads::collect(threads::workers(32 * channels * antennas), aps, |ap| {
                Prepared::new(&model, ap)
            });
            work(Self { classes: Class::all(&model, central.partial), model, sampling, sites })
        })
    }

    /// One pass over the samples, with combiners for `powers`. Ergodic rates are for the powers `sent`.
    fn pass(
        &self,
        sampling: Sampling,
        powers: &[f64],
        sent: Option<&[f64]>,
    ) -> Result<Vec<Outcome>> {
        self.classes.iter().try_for_each(|class| class.check_range(&self.model, powers))?;
        let mut outcomes = Vec::new();
        for class in &self.classes {
            outcomes.extend(class.sample(&self.model, &self.sites, sampling, powers, sent)?);
        }
        outcomes.sort_by_key(|outcome| outcome.user);
        match outcomes.iter().find(|outcome| outcome.shortfall > 1e-6 || outcome.shortfall.is_nan())
        {
            None => Ok(outcomes),
            Some(Outcome { shortfall, .. }) => Err(Error::solver(
                "combining::Central",
                format_args!(
                    "rounding may take {shortfall:e} from an SINR: the links are too far above the noise"
                ),
            )),
        }
    }

    /// A better start for the optimum, from one round on the first samples. It is not worth that for few samples. An
    /// error is left to the round on all of them.
    fn rough_optimum(&self, powers: &[f64]) -> Option<Vec<f64>> {
        const FEW: usize = 32;

        if self.sampling.samples < 8 * FEW {
            return None;
        }
        let outcomes = self.pass(Sampling { samples: FEW, ..self.sampling }, powers, None).ok()?;
        let (step, mut powers) = (self.step_from(outcomes, powers).ok()?.0, powers.to_vec());
        step.problem.equalize(&mut powers).ok().map(|()| powers)
    }

    /// The combiners for these powers, as the statistics of a single AP.
    fn step(&self, powers: &[f64]) -> Result<(Step, Statistics)> {
        self.step_from(self.pass(self.sampling, powers, None)?, powers)
    }

    fn step_from(&self, outcomes: Vec<Outcome>, powers: &[f64]) -> Result<(Step, Statistics)> {
        let shortfall = outcomes.iter().map(|outcome| outcome.shortfall).fold(0.0, f64::max);
        let moments = outcomes
            .into_iter()
            .map(|outcome| Moments::new(outcome.user, vec![outcome.user], vec![outcome.link]));
        let origin = Origin {
            samples: self.sampling.samples,
            powers: Powers(powers.to_vec()),
            central: true,
        };
        let statistics = Statistics {
            origin: Some(origin),
            ..Statistics::of_uplink(self.model.uplink, 1, moments.collect())?
        };
        Ok((Step { shortfall, ..statistics.step(powers)? }, statistics))
    }
}
