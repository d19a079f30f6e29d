//! Precoders, with what they achieve.

use std::f64::consts::LOG2_E;
use std::fmt;

use ndarray::{Array1, Array4, ArrayView1, ArrayView4, Axis};
use num_complex::Complex64;

use super::builder::stacked;
use super::filters::{Filters, Solved, scaled};
use super::set::{Channels, scatter, select};
use super::terms::Terms;
use crate::check::{self, CAP_ROUNDING, Within};
use crate::downlink::design::Measured;
use crate::error::{Error, Index, Result};
use crate::linalg::{Matrix, extent};
use crate::moments::Convention;
use crate::sinr::{check_range, rate, rate_accessors, write_table};
use crate::threads;

/// Precoders for some [`Channels`], which have an example, with the powers, SINRs and rates that they give.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Precoding {
    pub(crate) precoders: Array4<Complex64>,
    pub(crate) user_powers: Vec<f64>,
    pub(crate) ap_powers: Array1<f64>,
    pub(crate) sinr: Array1<f64>,
    pub(crate) rates: Array1<f64>,
    pub(crate) rate_errors: Array1<f64>,
    pub(crate) feasible: bool,
    pub(crate) recipe: Option<Recipe>,
}

/// The 2 K + M numbers that [precode](Channels::precode) any sample, on the APs that serve each user:
///
/// ```text
/// w_k = scale_k (S + Σ_j q_j h_j h_jᴴ)⁻¹ h_k,      S_m = Σ_j q_j C_mj + noise_m I
/// ```
///
/// A user with a power of 0 is switched off, and costs no time.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub(crate) powers: Vec<f64>,
    pub(crate) noise: Vec<f64>,
    pub(crate) scales: Vec<f64>,
}

impl Recipe {
    /// Makes a recipe from the K powers q, the M noises, and the K scales.
    ///
    /// # Errors
    /// If one is negative or not finite, all powers are 0, or the lengths do not fit.
    pub fn new(
        powers: ArrayView1<'_, f64>,
        noise: ArrayView1<'_, f64>,
        scales: ArrayView1<'_, f64>,
    ) -> Result<Self> {
        check::network(noise.len(), powers.len())?;
        if powers.iter().all(|&q| q == 0.0) {
            return Err(Error::invalid(
                "filter_powers",
                Index::Vector(0),
                0.0,
                "one must be positive",
            ));
        }
        Ok(Self {
            powers: Within(1e-300, 1e300).each_or_zero("filter_powers", powers)?,
            noise: check::NON_NEGATIVE.each("filter_noise", noise.iter().copied())?,
            scales: check::NON_NEGATIVE.per_user("filter_scales", scales, powers.len())?,
        })
    }

    /// The powers, the noises and the scales.
    #[must_use]
    pub fn parts(&self) -> [ArrayView1<'_, f64>; 3] {
        [&self.powers, &self.noise, &self.scales].map(Into::into)
    }

    pub(crate) fn of_users(&self, users: &[usize]) -> Self {
        let [powers, scales] = [&self.powers, &self.scales].map(|all| select(all, users));
        Self { powers, noise: self.noise.clone(), scales }
    }
}

impl Channels {
    /// The rates of any samples × M × K × N precoders. They may exceed the caps, which [`Precoding::is_feasible`] then says.
    ///
    /// # Errors
    /// If the shape does not fit, an entry is out of range, or one is not 0 on a link that does not [serve](Self::serving).
    /// [`Error::Mistaken`] for precoders that were made for y = H x.
    pub fn evaluate(&self, precoders: ArrayView4<'_, Complex64>) -> Result<Precoding> {
        let samples = self.checked("precoders", precoders)?;
        if let Some(((s, m, k, n), w)) = precoders
            .indexed_iter()
            .find(|&((_, m, k, _), w)| !self.serving[[m, k]] && *w != Complex64::ZERO)
        {
            let rule = "it must be 0 where the AP does not serve the user, sleeps, or has no channel to it";
            return Err(Error::invalid("precoders", Index::Array4(s, m, k, n), w.norm(), rule));
        }
        if !self.any_units.0 {
            let channel = |s: usize, m, k, n: usize| self.at(&self.samples[s], m, k)[n];
            Convention::default().seeing(channel, precoders).check("precoders")?;
        }
        self.scored(&samples)
    }

    /// These precoders, all scaled down by one factor if an AP is above its cap. The precoders of a sleeping AP become
    /// 0.
    ///
    /// # Errors
    /// If the shape does not fit, or an entry is out of range.
    pub fn within_caps(&self, precoders: ArrayView4<'_, Complex64>) -> Result<Array4<Complex64>> {
        Ok(self.unstacked(&self.capped(self.checked("precoders", precoders)?)))
    }

    /// The precoders of a recipe on these samples, brought [within the caps](Self::within_caps). For an optimum's recipe and
    /// new samples, the rates are those that the design [delivers](crate::combining#what-a-sampled-number-is).
    ///
    /// # Errors
    /// If the recipe is for other numbers of APs or users.
    pub fn precode(&self, recipe: &Recipe) -> Result<Precoding> {
        self.follow(recipe, |on, precoders| on.scored(&on.capped(precoders)))
    }

    /// The precoders of a recipe as its formula gives them, so that those of a sample do not depend on the other samples. The
    /// mean powers over these samples may exceed the caps, which [`Precoding::is_feasible`] then says.
    ///
    /// # Errors
    /// If the recipe is for other numbers of APs or users.
    pub fn precode_unscaled(&self, recipe: &Recipe) -> Result<Precoding> {
        self.follow(recipe, |on, precoders| on.scored(&precoders))
    }

    /// Maximum ratio: w_k ∝ h_k, with the same mean power for each user, until one AP is at its cap.
    ///
    /// # Errors
    /// If an SINR leaves the range of `f64`.
    pub fn maximum_ratio(&self) -> Result<Precoding> {
        let served = |h: &Matrix| {
            Matrix::from_fn(h.size().0, h.size().1, |k, column| {
                h[(k, column)] * f64::from(self.serving[[column / self.antennas, k]])
            })
        };
        let precoders = Vec::from_iter(self.samples.iter().map(served));
        let terms = Terms::new(self, &self.samples, &precoders);
        self.with_equal_powers(precoders, &terms)
    }

    /// Regularized zero forcing: the MMSE filters of an uplink in which the users share the sum of the caps. Each user
    /// gets the same mean power, until one AP is at its cap.
    ///
    /// # Errors
    /// If an SINR leaves the range of `f64`.
    pub fn regularized_zero_forcing(&self) -> Result<Precoding> {
        let Solved { terms, filters, .. } =
            threads::enter(self.workers(), || self.regularized(1.0, |all| all.all()));
        self.with_equal_powers(filters, &terms)
    }

    /// What regularized zero forcing gives, if its regularization is multiplied by a factor.
    pub(crate) fn measure_regularized(&self, factor: f64) -> Measured {
        let solve = |all: Filters<'_>| all.solve(&self.blocks(false), &mut self.rooms(), 0.0);
        let terms = self.regularized(factor, solve).terms;
        terms.measured(&terms.equal_powers(&self.caps))
    }

    fn regularized(&self, factor: f64, solve: impl Fn(Filters<'_>) -> Solved) -> Solved {
        let (_, aps, users, _) = self.shape();
        solve(Filters::new(
            self,
            &vec![extent(&self.caps).sum / users as f64; users],
            &vec![self.noise() * factor; aps],
        ))
    }

    /// The design of a solver's recipe, and the standard error of the solver's value.
    pub(crate) fn form(&self, recipe: Recipe, mut claim: Claim) -> Result<(Precoding, f64)> {
        for values in [&mut claim.sinr, &mut claim.slopes] {
            let mut powers = recipe.powers.iter();
            values.retain(|_| powers.next().is_some_and(|&q| q > 0.0));
        }
        let mut standard_error = 0.0;
        let design = self.follow(&recipe, |on, precoders| {
            let (design, error) = on.scored_for(&precoders, Some(claim))?;
            standard_error = error;
            Ok(design)
        })?;
        Ok((Precoding { recipe: Some(recipe), ..design }, standard_error))
    }

    /// Makes the precoders of the users that a recipe has on, and lets `score` finish them on the channels of those users.
    fn follow(
        &self,
        recipe: &Recipe,
        score: impl FnOnce(&Self, Vec<Matrix>) -> Result<Precoding>,
    ) -> Result<Precoding> {
        let count = self.priorities.len();
        check::user_count("filter_powers", recipe.powers.len(), count)?;
        check::count("filter_noise", recipe.noise.len(), self.caps.len(), "APs")?;
        let users = Vec::from_iter((0..count).filter(|&k| recipe.powers[k] > 0.0));
        let precoders = |channels: &Self, Recipe { powers, noise, scales }: &Recipe| {
            let filters = threads::enter(channels.workers(), || {
                Filters::new(channels, powers, noise).all().filters
            });
            scaled(filters, scales.iter().zip(powers).map(|(scale, q)| scale / q.sqrt()))
        };
        if users.len() == count {
            return score(self, precoders(self, recipe));
        }
        let on = self.of_users(&users);
        Ok(score(&on, precoders(&on, &recipe.of_users(&users)))?.among(&users, count))
    }

    fn capped(&self, mut precoders: Vec<Matrix>) -> Vec<Matrix> {
        for sample in &mut precoders {
            let links =
                sample.entries.chunks_exact_mut(self.antennas).zip(self.caps.iter().cycle());
            links.filter(|(_, cap)| **cap == 0.0).for_each(|(w, _)| w.fill(Complex64::ZERO));
        }
        let loads = self
            .measure(&precoders)
            .powers
            .into_iter()
            .zip(&self.caps)
            .map(|(power, cap)| power / cap);
        match loads.fold(0.0, f64::max) {
            most if most <= 1.0 + CAP_ROUNDING => precoders,
            most => scaled(precoders, self.priorities.iter().map(|_| most.sqrt().recip())),
        }
    }

    pub(crate) fn checked(
        &self,
        name: &'static str,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Result<Vec<Matrix>> {
        check::axes(name, vectors.shape(), &<[usize; 4]>::from(self.shape()))?;
        stacked(name, vectors)
    }

    pub(crate) fn measure(&self, precoders: &[Matrix]) -> Measured {
        Terms::new(self, &self.samples, precoders).measured(&vec![1.0; self.priorities.len()])
    }

    fn with_equal_powers(&self, precoders: Vec<Matrix>, terms: &Terms) -> Result<Precoding> {
        self.scored(&scaled(precoders, terms.equal_powers(&self.caps).into_iter().map(f64::sqrt)))
    }

    fn scored(&self, precoders: &[Matrix]) -> Result<Precoding> {
        Ok(self.scored_for(precoders, None)?.0)
    }

    /// Scores precoders. If a solver made them, its SINRs and powers are checked and then reported, and the second result is the
    /// standard error of its value.
    fn scored_for(&self, precoders: &[Matrix], claim: Option<Claim>) -> Result<(Precoding, f64)> {
        threads::checkpoint()?;
        let (samples, ones) = (&self.samples[..], vec![1.0; self.priorities.len()]);
        let terms = Terms::new(self, samples, precoders);
        let all = terms.measured(&ones);
        let own = all.sinr(self.noise());
        let Claim { sinr, ap_powers, slopes, ap_costs } = claim.unwrap_or_else(|| Claim {
            sinr: own.clone(),
            ap_powers: all.powers.clone(),
            ..Claim::default()
        });
        if let Some(k) =
            (0..own.len()).find(|&k| (own[k] - sinr[k]).abs() > 1e-9 * sinr[k].max(1e-6))
        {
            let reason = format!(
                "rounding leaves the precoders of user {k} an SINR of {:e} in place of {:e}: lower the SNR, or give the channels an error",
                own[k], sinr[k]
            );
            return Err(Error::solver("the downlink's solver", reason));
        }
        check_range("the SINR", &sinr, 0.0)?;

        // By the delta method, an error's variance is that of the first-order change that each sample makes.
        let count = samples.len() as f64;
        let (mut squares, mut of_value) = (vec![0.0; ones.len()], 0.0);
        for s in (0..samples.len()).filter(|_| count > 1.0) {
            let one = Terms::new(self, &samples[s..=s], &precoders[s..=s]);
            let Measured { interference, powers, .. } = one.measured(&ones);
            let extra_powers = powers.iter().zip(&all.powers).map(|(power, mean)| power - mean);
            let mut value_change =
                -extra_powers.zip(&ap_costs).map(|(x, cost)| x * cost).sum::<f64>();
            for (k, rest) in interference.into_iter().enumerate() {
                let offset = one.means[k] - terms.means[k];
                // This is the change of the SINR, times the user's interference and noise.
                let change = 2.0 * (terms.means[k].conj() * offset).re
                    - sinr[k] * (rest + offset.norm_sqr() - all.interference[k]);
                squares[k] += (change / (all.signals[k] + all.interference[k] + self.noise()))
                    .powi(2)
                    / (count * (count - 1.0));
                if let Some(slope) = slopes.get(k).filter(|_| all.signals[k] > 0.0) {
                    value_change += slope * change / all.signals[k];
                }
            }
            of_value += value_change.powi(2) / (count * (count - 1.0));
        }
        let design = Precoding {
            precoders: self.unstacked(precoders),
            user_powers: terms.powers.iter().map(|row| row.iter().sum()).collect(),
            feasible: check::are_within(&ap_powers, &self.caps),
            ap_powers: ap_powers.into(),
            rates: sinr.iter().copied().map(rate).collect(),
            sinr: sinr.into(),
            rate_errors: squares.iter().map(|square| square.sqrt() * LOG2_E).collect(),
            recipe: None,
        };
        Ok((design, of_value.sqrt()))
    }
}

/// What a solver says of the precoders that its recipe makes.
#[derive(Default)]
pub(crate) struct Claim {
    pub(crate) sinr: Vec<f64>,
    pub(crate) ap_powers: Vec<f64>,
    /// How much the optimal value gains with each user's ln SINR.
    pub(crate) slopes: Vec<f64>,
    /// How much the optimal value loses with a unit of each AP's power.
    pub(crate) ap_costs: Vec<f64>,
}

impl Precoding {
    /// The design of these users among `count`, of which the others are off.
    fn among(self, users: &[usize], count: usize) -> Self {
        let (samples, aps, _, antennas) = self.precoders.dim();
        let mut precoders = Array4::zeros((samples, aps, count, antennas));
        for (own, &k) in self.precoders.axis_iter(Axis(2)).zip(users) {
            precoders.index_axis_mut(Axis(2), k).assign(&own);
        }
        let [sinr, rates, rate_errors] =
            [&self.sinr, &self.rates, &self.rate_errors].map(|x| scatter(x, users, count).into());
        let user_powers = scatter(&self.user_powers, users, count);
        Self { precoders, user_powers, sinr, rates, rate_errors, ..self }
    }

    fn design(&self) -> &Self {
        self
    }

    /// The samples × M × K × N precoders. Their squared norms are powers, in units of the SNR.
    #[must_use]
    pub fn precoders(&self) -> ArrayView4<'_, Complex64> {
        self.precoders.view()
    }

    /// The M mean powers of the APs.
    #[must_use]
    pub fn ap_powers(&self) -> &Array1<f64> {
        &self.ap_powers
    }

    /// Whether every AP is within its cap, to the rounding of `f32`.
    #[must_use]
    pub fn is_feasible(&self) -> bool {
        self.feasible
    }

    rate_accessors!();

    /// The standard errors of the K rates, if the samples are independent. They are 0 for one sample.
    #[must_use]
    pub fn rate_errors(&self) -> &Array1<f64> {
        &self.rate_errors
    }

    /// How these precoders are made for any other sample, if they are those of an optimum.
    #[must_use]
    pub fn recipe(&self) -> Option<&Recipe> {
        self.recipe.as_ref()
    }
}

impl fmt::Display for Precoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let excess = if self.feasible { "" } else { ", with APs above their caps" };
        write!(
            f,
            "precoders of {} APs, {} users{excess}: ",
            self.ap_powers.len(),
            self.sinr.len()
        )?;
        write_table(f, &self.user_powers, &self.sinr)
    }
}
