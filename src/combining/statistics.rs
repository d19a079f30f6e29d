//! The moments of any local combiner.

use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2};
use num_complex::Complex64;

use super::Design;
use super::design::Origin;
use super::solve::{self, Step, Weights};
use crate::check;
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, padded};
use crate::maxmin::engine::StopRule;
use crate::moments::{Moments, VarianceDeviations, normalized, variance_deviations};
use crate::objective::Optimum;
use crate::power::{Problem, raise_to_cap};
use crate::sinr::{Coupling, check_range};
use crate::uplink::{Powers, Uplink};

/// All that the centre needs to know of any local combiner, for any fading.
///
/// Let g = v_mkᴴ h_mj be the gain of user j through AP m's combiner for user k, independent between
/// APs. With complex weights u:
///
/// ```text
/// mean[m, k, j] = E g      variance[m, k, j] = Var g      noise[m, k] = E ‖v_mk‖² / ρ
///
///                                  q_k |u_kᴴ mean_kk|²
/// SINR_k = ─────────────────────────────────────────────────────────────────────
///           Σ_{j≠k} q_j |u_kᴴ mean_kj|² + Σ_m |u_mk|² (Σ_j q_j variance + noise)
/// ```
///
/// A noise of 0 marks an AP that does not serve k: its moments and its weight count for nothing. APs that depend on each
/// other need [`from_second_moments`](Self::from_second_moments), or [`Samples::local`](super::Samples::local).
/// [`Local::statistics`](super::Local::statistics) makes them for the crate's own channels, and
/// [`Samples`](super::Samples) for any other.
///
/// ```
/// use cellfree::ndarray::{Array2, Array3};
/// use cellfree::{combining::Statistics, num_complex::Complex64};
///
/// let mean = Array3::from_shape_fn((3, 2, 2), |(m, k, j)| Complex64::cis((m * k * j) as f64));
/// let (variance, noise) = (Array3::from_elem((3, 2, 2), 0.1), Array2::from_elem((3, 2), 0.01));
/// let statistics = Statistics::builder(mean.view(), variance.view(), noise.view()).build()?;
/// let best = statistics.solve()?;
/// assert!(best.meets_tolerance());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Statistics {
    pub(crate) aps: usize,
    pub(crate) moments: Vec<Moments>,
    pub(crate) caps: Vec<f64>,
    pub(crate) priorities: Vec<f64>,
    pub(crate) origin: Option<Origin>,
}

impl Statistics {
    /// The statistics of these moments, with caps and priorities of 1, and with nothing sampled.
    pub(super) fn of_moments(aps: usize, moments: Vec<Moments>) -> Self {
        let ones = vec![1.0; moments.len()];
        Self { aps, moments, caps: ones.clone(), priorities: ones, origin: None }
    }

    pub(super) fn of_uplink(uplink: &Uplink, aps: usize, moments: Vec<Moments>) -> Result<Self> {
        if let Some(user) = moments.iter().position(|moments| !moments.has_signal()) {
            return Err(Error::Overflow { quantity: "the combined signal", user, value: 0.0 });
        }
        Ok(Self {
            aps,
            moments,
            caps: uplink.caps.clone(),
            priorities: uplink.priorities.clone(),
            origin: None,
        })
    }

    /// The number of APs, M.
    #[must_use]
    pub fn aps(&self) -> usize {
        self.aps
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        self.caps.len()
    }

    /// The K caps on the powers.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.caps)
    }

    /// The K priorities.
    #[must_use]
    pub fn priorities(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.priorities)
    }

    /// The bytes that the moments take, with their sampling errors.
    #[must_use]
    pub fn memory(&self) -> usize {
        self.moments.iter().map(Moments::memory).sum()
    }

    /// The mean, the variance and the noise, as [`builder`](Self::builder) takes them.
    ///
    /// # Errors
    /// If M · K² is past [`MAX_ENTRIES`](crate::limits::MAX_ENTRIES), and for APs that depend on each other or
    /// users whose hardware distorts, which need [`to_second_moments`](Self::to_second_moments).
    pub fn to_arrays(&self) -> Result<(Array3<Complex64>, Array3<f64>, Array2<f64>)> {
        if self.moments.iter().any(|of| of.dependence.is_some() || of.distortion > 0.0) {
            return Err(Error::incompatible(
                "to_arrays",
                "APs that depend on each other, or a user_quality below 1",
                "variances cannot hold them, so call to_second_moments",
            ));
        }
        let (aps, users) = (self.aps, self.users());
        check::entries("APs × users × users", aps * users, users)?;
        let (mut mean, mut variance) =
            (Array3::zeros((aps, users, users)), Array3::zeros((aps, users, users)));
        let mut noise = Array2::zeros((aps, users));
        for (k, moments) in self.moments.iter().enumerate() {
            for (link, (&m, &scale)) in moments.aps.iter().zip(&moments.scales).enumerate() {
                noise[[m, k]] = scale * scale;
                for (i, &j) in moments.coherent.iter().enumerate() {
                    mean[[m, k, j]] = moments.mean(link, i) * scale;
                }
                let row = moments.variances.row(link);
                (0..users).for_each(|j| variance[[m, k, j]] = row[j] * scale * scale);
            }
        }
        Ok((mean, variance, noise))
    }

    /// The SINRs and rates of any powers and M × K weights, with standard errors if the moments are
    /// sampled. The powers may exceed the caps, which [`Design::is_feasible`] then says.
    ///
    /// # Errors
    /// If a shape does not fit, a weight is not finite, or a user's weights leave it no signal.
    pub fn evaluate(&self, powers: &Powers, weights: ArrayView2<'_, Complex64>) -> Result<Design> {
        check::user_count("powers", powers.0.len(), self.users())?;
        self.design(&powers.0, &self.scaled(weights)?)
    }

    /// The M × K weights that maximize every user's SINR at these powers, each column of unit norm.
    ///
    /// A user with S serving APs takes O(S K + (S + G) min(S, G)²) time, where G users have a mean there.
    ///
    /// # Errors
    /// If there is not one power for each user, or a weight leaves the range of `f64`.
    pub fn optimal_weights(&self, powers: &Powers) -> Result<Array2<Complex64>> {
        check::user_count("powers", powers.0.len(), self.users())?;
        Ok(self.unscaled(&self.step(&powers.0)?.weights))
    }

    /// The textbook's nearly optimal weights: each user's best if only the users that share an AP with it sent data.
    ///
    /// # Errors
    /// If there is not one power for each user.
    pub fn nearly_optimal_weights(&self, powers: &Powers) -> Result<Array2<Complex64>> {
        check::user_count("powers", powers.0.len(), self.users())?;
        let serving = Vec::from_iter(self.moments.iter().map(|of| of.aps.clone()));
        let of_user = |(k, moments): (usize, &Moments)| {
            let near = crate::receiver::neighbours(&serving, k, self.aps);
            let heard = powers.0.iter().zip(near).map(|(q, is_near)| q * f64::from(is_near));
            moments.optimal_weights(&self.padded(heard))
        };
        Ok(self.unscaled(&self.moments.iter().enumerate().map(of_user).collect()))
    }

    /// The power problem under fixed weights. It has no standard errors, but [`optimize`](crate::optimize()) has, with
    /// these weights or the best ones.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    pub fn problem(&self, weights: ArrayView2<'_, Complex64>) -> Result<Problem> {
        self.problem_of(&self.scaled(weights)?)
    }

    /// The global max-min optimum over weights and powers for these moments, to a relative gap of 1e-9.
    ///
    /// # Errors
    /// [`Error::NotConverged`] if rounding keeps the bounds apart, and [`Error::Overflow`] if a level
    /// leaves the range of `f64`.
    pub fn solve(&self) -> Result<Optimum<Design>> {
        self.solve_from(&self.caps)
    }

    pub(super) fn solve_from(&self, powers: &[f64]) -> Result<Optimum<Design>> {
        self.solve_for(&self.priorities, powers, solve::LIMITS)
    }

    /// The max-min optimum for any priorities, starting from these powers.
    pub(crate) fn solve_for(
        &self,
        priorities: &[f64],
        powers: &[f64],
        rule: StopRule,
    ) -> Result<Optimum<Design>> {
        /// Weights that null means of this power over the noise still give their SINRs to about 1e-11.
        const STRONGEST: f64 = 1e10;

        let are_exact = self.moments.iter().all(|of| of.coherent_power(&self.caps) <= STRONGEST);
        let guess = (powers == self.caps).then(|| self.guess(priorities));
        let start = guess.as_deref().unwrap_or(powers);
        let (optimum, ()) = solve::alternate(&self.caps, start, are_exact, rule, |powers| {
            let mut step = self.step(powers)?;
            step.problem.priorities.copy_from_slice(priorities);
            Ok((step, ()))
        })?;
        self.optimum(&optimum, rule.tolerance)
    }

    /// Powers from a few fixed-point steps that ignore pilot contamination, as the paper's solver takes them. They save about
    /// one update of the weights.
    fn guess(&self, priorities: &[f64]) -> Vec<f64> {
        let mut powers = self.caps.clone();
        let has_guess = self.moments.iter().all(|of| of.links() > 1 && of.dependence.is_none());
        for _ in 0..if has_guess { 4 } else { 0 } {
            let padded = self.padded(powers.iter().copied());
            let wanted = self.moments.iter().zip(priorities);
            let mut next =
                Vec::from_iter(wanted.map(|(of, w)| w / of.gain_without_contamination(&padded)));
            raise_to_cap(&mut next, &self.caps);
            if !next.iter().all(|q| q.is_normal()) {
                break;
            }
            powers = next;
        }
        powers
    }

    /// The power problem under the best weights for these powers.
    pub(crate) fn best_problem(&self, powers: &[f64]) -> Result<Problem> {
        Ok(self.step(powers)?.problem)
    }

    /// The best weights for these powers, with their problem.
    pub(super) fn step(&self, powers: &[f64]) -> Result<Step> {
        let powers = self.padded(powers.iter().copied());
        let (mut matrix, mut noise) = (Rows::zeros(self.users(), self.users()), Vec::new());
        // A user's moments are still in the cache for its row of the coupling.
        let of_user = |(moments, row): (&Moments, &mut [f64])| {
            let weights = moments.optimal_weights(&powers);
            noise.push(moments.coupling(&weights, row));
            weights
        };
        let weights = self.moments.iter().zip(matrix.iter_mut()).map(of_user).collect();
        Ok(Step { problem: self.checked(Coupling { matrix, noise })?, weights, shortfall: 0.0 })
    }

    /// The K powers as a padded row.
    fn padded(&self, powers: impl Iterator<Item = f64>) -> Vec<f64> {
        powers.chain(std::iter::repeat(0.0)).take(padded(self.users())).collect()
    }

    fn problem_of(&self, weights: &Weights) -> Result<Problem> {
        let mut matrix = Rows::zeros(self.users(), self.users());
        let rows = self.moments.iter().zip(weights).zip(matrix.iter_mut());
        let noise = rows.map(|((moments, weights), row)| moments.coupling(weights, row)).collect();
        self.checked(Coupling { matrix, noise })
    }

    fn checked(&self, coupling: Coupling) -> Result<Problem> {
        check_range("the noise over the signal", &coupling.noise, f64::MIN_POSITIVE)?;
        Problem::from_coupling_in_any_units(coupling, self.max_power(), self.priorities())
    }

    /// Checks given weights, and takes them to the scale of the links.
    fn scaled(&self, weights: ArrayView2<'_, Complex64>) -> Result<Weights> {
        check::shape("weights", weights.dim(), (self.aps, self.users()), "APs × users")?;
        for ((m, k), u) in weights.indexed_iter() {
            check::FINITE.at(
                "weights",
                Index::Matrix(m, k),
                if u.re.is_finite() { u.im } else { u.re },
            )?;
        }
        let scale = |(k, moments): (usize, &Moments)| {
            let own = normalized(moments.aps.iter().map(|&m| weights[[m, k]]).collect());
            if own.iter().all(|&u| u == Complex64::ZERO) {
                let reason = "it is 0 at every AP that serves it";
                return Err(Error::Unserved { argument: "weights", user: k, reason });
            }
            Ok(normalized(own.iter().zip(&moments.scales).map(|(u, scale)| u * scale).collect()))
        };
        self.moments.iter().enumerate().map(scale).collect()
    }

    fn unscaled(&self, weights: &Weights) -> Array2<Complex64> {
        let mut all = Array2::zeros((self.aps, self.users()));
        for (k, (moments, weights)) in self.moments.iter().zip(weights).enumerate() {
            let own = normalized(
                weights.iter().zip(&moments.scales).map(|(u, scale)| u / scale).collect(),
            );
            moments.aps.iter().zip(own).for_each(|(&m, u)| all[[m, k]] = u);
        }
        all
    }

    pub(super) fn design(&self, powers: &[f64], weights: &Weights) -> Result<Design> {
        self.design_with(
            powers,
            weights,
            &self.problem_of(weights)?,
            &self.variance_deviations(weights),
        )
    }

    fn variance_deviations(&self, weights: &Weights) -> Vec<VarianceDeviations> {
        if self.moments[0].dependence.is_none() {
            return vec![Vec::new(); self.users()];
        }
        let filters =
            self.moments.iter().zip(weights).map(|(moments, weights)| moments.filter(weights));
        variance_deviations(&self.moments, &Vec::from_iter(filters))
    }

    fn design_with(
        &self,
        powers: &[f64],
        weights: &Weights,
        problem: &Problem,
        variances: &[VarianceDeviations],
    ) -> Result<Design> {
        let powers = Powers(powers.to_vec());
        let (sinr, demands) = (problem.sinr(&powers)?, problem.coupling.demands(&powers.0));
        let error = |k: usize| {
            let mut sum = 0.0;
            self.moments[k].deviations(
                &weights[k],
                &powers.0,
                demands[k],
                &variances[k],
                |_, _, x| sum += x * x,
            );
            sum.sqrt() * (sinr[k] / (1.0 + sinr[k])) * std::f64::consts::LOG2_E
        };
        let errors = Array1::from_shape_fn(self.users(), error);
        check_range("the standard error", errors.as_slice().unwrap_or_default(), 0.0)?;
        let central = self.origin.as_ref().is_some_and(|origin| origin.central);
        Ok(Design {
            weights: (!central).then(|| self.unscaled(weights)),
            rates: sinr.mapv(crate::sinr::rate),
            origin: self.origin.clone(),
            standard_errors: errors,
            feasible: check::are_within(&powers.0, &self.caps),
            powers,
            sinr,
        })
    }

    /// The result of a max-min solve that was asked for this tolerance.
    pub(super) fn optimum(
        &self,
        found: &solve::Balanced,
        tolerance: f64,
    ) -> Result<Optimum<Design>> {
        let solve::Balanced { powers, step, bounds, iterations } = found;
        let variances = self.variance_deviations(&step.weights);
        let design = self.design_with(powers, &step.weights, &step.problem, &variances)?;
        let mut optimum = Optimum::of_statistics(design).certified(*bounds, tolerance, *iterations);
        if self.origin.is_some() {
            let slopes = step.problem.sensitivities(powers);
            optimum.standard_error =
                bounds.lower * self.error_with(powers, step, &variances, &slopes);
        }
        Ok(optimum)
    }

    /// The standard error of a value that a design reaches. `slopes` gets the design's power problem, and returns the value's slope
    /// in each user's ln SINR.
    pub(crate) fn standard_error(
        &self,
        design: &Design,
        slopes: impl FnOnce(&Problem) -> Vec<f64>,
    ) -> Result<f64> {
        let Some(weights) = design.weights().filter(|_| self.origin.is_some()) else {
            return Ok(0.0);
        };
        let weights = self.scaled(weights)?;
        let step = Step { problem: self.problem_of(&weights)?, weights, shortfall: 0.0 };
        let variances = self.variance_deviations(&step.weights);
        Ok(self.error_with(&design.powers.0, &step, &variances, &slopes(&step.problem)))
    }

    fn error_with(
        &self,
        powers: &[f64],
        step: &Step,
        variances: &[VarianceDeviations],
        slopes: &[f64],
    ) -> f64 {
        // The users' errors come from the same samples, so they are added before they are squared.
        let mut sums = vec![Vec::new(); self.aps];
        let demands = step.problem.coupling.demands(powers);
        for (k, slope) in slopes.iter().enumerate() {
            let add = |ap: usize, batch: usize, change: f64| {
                let len = sums[ap].len().max(batch + 1);
                sums[ap].resize(len, 0.0);
                sums[ap][batch] += slope * change;
            };
            self.moments[k].deviations(&step.weights[k], powers, demands[k], &variances[k], add);
        }
        sums.iter().flatten().fold(0.0, |sum, x| sum + x * x).sqrt()
    }
}
