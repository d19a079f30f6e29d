//! The solver's settings.

use ndarray::{ArrayView1, ArrayView4};
use num_complex::Complex64;

use super::channels::{Channels, Precoding};
use super::design::Measured;
use super::optimum::{Earlier, Warm};
use super::scheduling;
use super::solver::{self, Settings};
use super::{Amplitudes, Beams, Downlink, Objective, Optimum, Solution};
use crate::check;
use crate::engine::TOLERANCE;
use crate::error::{Error, Result};
use crate::limits::MAX_MOMENTS;
use crate::objective::{Aim, Checked};
use crate::threads;

/// The residual that a stationary design reaches unless told otherwise. Its value is then exact to
/// about the square of that, but for what the caps and floors leave unused.
const RESIDUAL: f64 = 1e-7;

/// The solver of the downlink, for all [`Beams`] and every [`Objective`].
///
/// It iterates on the powers and prices of the dual uplink, with Anderson acceleration and a
/// safeguard. A step on conjugate beams costs O(M K G) for G users on a pilot, or O(M K G²) for
/// non-negative amplitudes, and 40 to 150 are usual. Where that stalls or cycles, a barrier method takes
/// over, whose every step is feasible and climbs. It takes some tens of O((M + K)³) steps, which the
/// result counts apart. If that meets a plateau, max-min ends with a bisection on the dual.
///
/// ```
/// use cellfree::{Downlink, Scenario, Snr, downlink::Dual};
///
/// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
/// let link = |db| Downlink::builder(&uplink).snr(Snr::db(db)).build();
/// let first = Dual::default().solve(&link(115.0)?)?;
/// let second = Dual::default().start(&first).solve(&link(115.1)?)?;
/// assert!(second.min_rate() > first.min_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Dual {
    tolerance: Option<f64>,
    max_iterations: usize,
    non_negative: bool,
    start: Option<Result<Warm>>,
    near: Option<Measured>,
}

impl Default for Dual {
    fn default() -> Self {
        Self {
            tolerance: None,
            max_iterations: 10_000,
            non_negative: false,
            start: None,
            near: None,
        }
    }
}

impl Dual {
    /// Allows no negative amplitude, as in the literature, whose η has no sign.
    pub fn non_negative(self) -> Self {
        Self { non_negative: true, ..self }
    }

    /// The relative gap between the bounds at which to stop, between 1e-12 and 0.5. Default: 1e-9.
    /// For an objective without bounds it is the [residual](Optimum::residual), and 1e-7 by default.
    ///
    /// [Floors](Objective::floors) or targets near the greatest that can be met may keep a result from it. The
    /// result [then says so](Optimum::meets_tolerance).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most steps of all methods together, at least 1. Default: 10,000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Starts from the solution of a similar network with the same M and K, which saves steps.
    pub fn start(self, solution: &Solution) -> Self {
        self.start_from(&solution.0)
    }

    /// [`start`](Self::start) for any objective. A stationary design is then one near that start, and is
    /// not compared with other designs.
    pub fn start_from(self, optimum: &Optimum) -> Self {
        let Optimum { dual_powers, prices, value, .. } = optimum;
        self.start_at(optimum.amplitudes(), dual_powers.view(), prices.view(), *value)
    }

    /// The same where other starts would undo the progress that led to this one.
    pub(crate) fn continue_from(self, optimum: &Optimum) -> Self {
        let mut solver = self.start_from(optimum);
        solver.start.iter_mut().flatten().for_each(|start| start.is_firm = true);
        solver
    }

    /// Looks for a stationary design near this one, and does not end below it if it meets the floors.
    pub(crate) fn start_near(self, design: Option<Measured>) -> Self {
        Self { near: design, ..self }
    }

    /// [`start_from`](Self::start_from) for an optimum that was kept as plain arrays.
    pub fn start_at(
        self,
        amplitudes: &Amplitudes,
        dual_powers: ArrayView1<'_, f64>,
        prices: ArrayView1<'_, f64>,
        value: f64,
    ) -> Self {
        self.resuming(
            || Ok(Earlier::Amplitudes(amplitudes.clone())),
            amplitudes.view().ncols(),
            [dual_powers.view(), prices.view()],
            value,
        )
    }

    pub(crate) fn start_with(
        self,
        precoders: ArrayView4<'_, Complex64>,
        multipliers: [ArrayView1<'_, f64>; 2],
        value: f64,
    ) -> Self {
        let copy = || {
            check::at_most(
                "the entries of start.precoders",
                precoders.len() as u128,
                MAX_MOMENTS,
                "",
            )
            .map(|()| Earlier::Precoders(precoders.to_owned()))
        };
        self.resuming(copy, precoders.dim().2, multipliers, value)
    }

    fn resuming(
        self,
        design: impl Fn() -> Result<Earlier>,
        users: usize,
        [dual_powers, prices]: [ArrayView1<'_, f64>; 2],
        value: f64,
    ) -> Self {
        let allowed = check::NON_NEGATIVE;
        let start = || {
            check::network(prices.len(), 1)?;
            Ok(Warm {
                design: design()?,
                dual_powers: allowed.per_user("start.dual_powers", dual_powers, users)?,
                prices: allowed.each("start.prices", prices.iter().copied())?,
                value: check::FINITE.scalar("start.value", value)?,
                is_firm: false,
            })
        };
        Self { start: Some(start()), ..self }
    }

    /// The max-min optimum on conjugate beams.
    ///
    /// # Errors
    /// As for [`optimize`](Self::optimize).
    pub fn solve(&self, link: &Downlink) -> Result<Solution> {
        self.optimize(&Beams::conjugate(link), &Objective::max_min()).map(Solution)
    }

    /// The best amplitudes on these beams. The [module's page](super) has an example.
    ///
    /// A stationary design starts from the max-min design, with the floors as priorities if it needs that to
    /// meet them. Where it switches users off, or treats users that are alike the same, other starts are tried
    /// too, and the best is kept. To the tolerance, and among the designs that meet the floors:
    ///
    /// - the sum rate and proportional fairness do not end below that max-min design;
    /// - the sum rate and efficiency do not end below [equal powers](Beams::equal_powers), or any user alone.
    ///
    /// If the steps run out during those further tries, the best stationary design so far is returned.
    ///
    /// # Errors
    /// - [`Error::Infeasible`], with the factor by which they must shrink, if no
    ///   design meets the floors and targets.
    /// - [`Error::NotCertified`] with the bounds reached, or
    ///   [`Error::Solver`] with the residual, if no method meets the tolerance. The
    ///   message names the cause and the cure. The fallback is limited by
    ///   [`MAX_DOWNLINK_FALLBACK`](crate::limits::MAX_DOWNLINK_FALLBACK).
    /// - [`Error::Solver`] if the bounds cross by more than rounding.
    /// - [`Error::Invalid`] or [`Error::Shape`] for a bad setting, or an objective that does not fit the beams.
    /// - [`Error::Mistaken`] for beams that are [out of phase](super::BeamsBuilder::turn), and can only be scored.
    pub fn optimize(&self, beams: &Beams, objective: &Objective) -> Result<Optimum> {
        let (objective, settings) = self.checked(objective, beams.aps(), beams.users())?;
        let beams = beams.in_phase(self.non_negative)?;
        match settings.start.map(|start| &start.design) {
            Some(Earlier::Amplitudes(amplitudes)) => beams.check_shape("start", amplitudes)?,
            Some(_) => {
                return Err(Error::needs(
                    "a set of channels",
                    "this start has precoders, and beams start from amplitudes",
                ));
            }
            None => {}
        }
        let beams = &*beams.with_positive_caps();
        threads::enter(beams.workers(), || solver::solve(beams, &objective, &settings))
    }

    /// The best precoders, and an optimum that has all but them.
    pub(crate) fn precode(
        &self,
        channels: &Channels,
        objective: &Objective,
    ) -> Result<(Optimum, Precoding)> {
        let (objective, settings) =
            self.checked(objective, channels.shape().1, channels.shape().2)?;
        match settings.start.map(|start| &start.design) {
            _ if self.non_negative => {
                return Err(Error::needs(
                    "a set of beams",
                    "non_negative is for their amplitudes, so leave it out for channels",
                ));
            }
            Some(Earlier::Precoders(precoders)) => {
                drop(channels.checked("start.precoders", precoders.view())?)
            }
            Some(_) => {
                return Err(Error::needs(
                    "a set of beams",
                    "this start has amplitudes, and channels start from precoders",
                ));
            }
            None => {}
        }
        threads::enter(channels.workers(), || {
            let (found, recipe) = scheduling::solve(channels, &objective, &settings)?;
            let design =
                channels.form(recipe, (found.sinr().to_vec(), found.ap_powers().to_vec()))?;
            Ok((found, design))
        })
    }

    fn checked(
        &self,
        objective: &Objective,
        aps: usize,
        users: usize,
    ) -> Result<(Checked, Settings<'_>)> {
        let objective = objective.check(aps, users)?;
        let tolerance = self.tolerance_for(objective.aim);
        check::stop_rule(tolerance, self.max_iterations)?;
        let start = self.start.as_ref().map(Result::as_ref).transpose().map_err(Clone::clone)?;
        start.iter().try_for_each(|start| {
            check::count("the prices of start", start.prices.len(), aps, "APs")
        })?;
        Ok((
            objective,
            Settings {
                tolerance,
                max_steps: self.max_iterations,
                non_negative: self.non_negative,
                start,
                near: self.near.as_ref(),
            },
        ))
    }

    pub(crate) fn tolerance_for(&self, aim: Aim) -> f64 {
        self.tolerance.unwrap_or(if aim.is_convex() { TOLERANCE } else { RESIDUAL })
    }

    /// What is wrong with its settings on an uplink, if anything is.
    pub(crate) fn for_downlinks(&self) -> Option<&'static str> {
        let start = self
            .start
            .as_ref()
            .map(|_| "this start has amplitudes, and an uplink starts from powers");
        start.or(self
            .non_negative
            .then_some("non_negative is for its amplitudes, so leave it out on the uplink"))
    }
}
