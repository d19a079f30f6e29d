//! The settings, and the table of models and objectives.

use ndarray::ArrayView2;
use num_complex::Complex64;

use super::errors::with_standard_error;
use super::start::Start;
use super::uplink::{UplinkModel, WithReceivers};
use super::{proved, rounds};
use crate::combining::{self, Local, Statistics};
use crate::downlink::{self, Beams, Channels, Downlink, Precoding};
use crate::dual::{self, Settings};
use crate::error::{Error, Result};
use crate::linalg::extent;
use crate::maxmin::engine::{StopRule, TOLERANCE};
use crate::objective::{Aim, Checked, Objective, Optimum, Seal, meets};
use crate::power::Problem;
use crate::uplink::{Powers, Receivers, Uplink};
use crate::{sinr, threads};

/// The residual that a stationary design reaches unless told otherwise. Its value is then exact to
/// about the square of that, but for what the caps and floors leave unused.
const RESIDUAL: f64 = 1e-7;
const MAX_UPLINK_ITERATIONS: usize = 100_000;
const MAX_DOWNLINK_ITERATIONS: usize = 10_000;

/// [`optimize`](super::optimize()) with settings. The [module's page](super) has an example.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Optimizer {
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    best_effort: bool,
    non_negative: bool,
    start: Option<Start>,
}

impl Optimizer {
    /// The relative gap between the bounds, or else the residual, at which to stop: from 1e-12 to 0.5. Default: a gap of
    /// 1e-9, or a residual of 1e-7.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The most steps of each solve that it takes, at least 1. Default: 100,000 on the uplink, and 10,000 on the downlink.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations), ..self }
    }

    /// Returns the best design so far if the solver stops short of the tolerance, which is otherwise an error. Use it to limit the
    /// iterations on purpose. Such a result does not [meet the tolerance](Optimum::meets_tolerance), and its bounds still hold.
    ///
    /// It is an error all the same if the solver stops before it has a first design for the objective within the floors.
    pub fn best_effort(self) -> Self {
        Self { best_effort: true, ..self }
    }

    /// Allows no negative amplitude on beams, as in the literature, whose η has no sign.
    pub fn non_negative(self) -> Self {
        Self { non_negative: true, ..self }
    }

    /// Starts from the optimum of a similar network, or from another [`Start`], which saves steps. A stationary design is then one
    /// near that start, and is not compared with others. On the uplink, it is not below a start that meets the floors.
    ///
    /// ```
    /// use cellfree::optimize::Optimizer;
    /// use cellfree::{Downlink, Objective, Scenario, Snr, optimize};
    ///
    /// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
    /// let link = |db| Downlink::builder(&uplink).snr(Snr::db(db)).build();
    /// let first = optimize(&link(115.0)?, &Objective::max_min())?;
    /// let second = Optimizer::default().start(&first).solve(&link(115.1)?, &Objective::max_min())?;
    /// assert!(second.min_rate() > first.min_rate());
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn start(self, start: impl Into<Start>) -> Self {
        Self { start: Some(start.into()), ..self }
    }

    /// The best design of a model for an objective.
    ///
    /// # Errors
    /// As for [`optimize`](super::optimize()), and [`Error::Incompatible`] for a setting of another kind of model.
    pub fn solve<M: Model>(&self, model: M, objective: &Objective) -> Result<Optimum<M::Design>> {
        model.optimized(self, objective, Seal).map_err(|mut error| {
            // The inner solves have tolerances of their own, which would mean nothing to the caller.
            if let Error::NotConverged { tolerance, .. } = &mut error {
                *tolerance = self.tolerance_for(objective.aim);
            }
            error
        })
    }

    fn tolerance_for(&self, aim: Aim) -> f64 {
        self.tolerance.unwrap_or(if aim.is_convex() { TOLERANCE } else { RESIDUAL })
    }

    /// The checked stop rule, for a link whose solves take at most `usual` steps by default.
    fn rule(&self, aim: Aim, usual: usize) -> Result<StopRule> {
        let rule = StopRule {
            tolerance: self.tolerance_for(aim),
            max_iterations: self.max_iterations.unwrap_or(usual),
            best_effort: self.best_effort,
        };
        rule.check().map(|()| rule)
    }

    fn on_beams(&self, beams: &Beams, objective: &Objective) -> Result<Optimum<downlink::Design>> {
        let objective = objective.check(beams.aps(), beams.users())?;
        let rule = self.rule(objective.aim, MAX_DOWNLINK_ITERATIONS)?;
        let start = self.start.as_ref().map(|start| start.for_beams(beams)).transpose()?;
        let settings = Settings { non_negative: self.non_negative, start, ..Settings::new(rule) };
        dual::best_amplitudes(beams, &objective, &settings)
    }

    fn on_channels(
        &self,
        channels: &Channels,
        objective: &Objective,
    ) -> Result<Optimum<Precoding>> {
        if self.non_negative {
            return Err(Error::incompatible(
                "non_negative",
                "channels",
                "it is for the amplitudes of beams, so leave it out",
            ));
        }
        let objective = objective.check(channels.shape().1, channels.shape().2)?;
        let rule = self.rule(objective.aim, MAX_DOWNLINK_ITERATIONS)?;
        let start = self.start.as_ref().map(|start| start.for_channels(channels)).transpose()?;
        dual::best_precoders(channels, &objective, &Settings { start, ..Settings::new(rule) })
    }

    /// Solves a model of the uplink. `finish` gets the checked objective, the optimum, and the slopes that the rounds have found.
    fn on_uplink<M: UplinkModel, D>(
        &self,
        model: &M,
        objective: &Objective,
        finish: impl FnOnce(&Checked, Optimum<M::Design>, Option<Vec<f64>>) -> Result<Optimum<D>>,
    ) -> Result<Optimum<D>> {
        if self.non_negative {
            return Err(Error::incompatible(
                "non_negative",
                "an uplink",
                "it is for the amplitudes of a downlink, so leave it out",
            ));
        } else if objective.tariffs.is_some() {
            return Err(Error::incompatible(
                "the objective of a consumption",
                "an uplink",
                "it counts the watts of a downlink's APs",
            ));
        }
        let objective = objective.check(0, model.caps().len())?;
        let start = self.start.as_ref().map(|start| start.for_uplink(model.caps())).transpose()?;
        let rule = self.rule(objective.aim, MAX_UPLINK_ITERATIONS)?;
        let (found, slopes) = match objective.aim {
            Aim::MaxMin => (proved::max_min(model, &objective.floors, start.as_ref(), rule)?, None),
            Aim::LeastPower => {
                (proved::least_power(model, &objective.floors, start.as_ref(), rule)?, None)
            }
            _ => stationary(model, &objective, start.as_ref(), rule)?,
        };
        finish(&objective, found, slopes)
    }

    fn on_paper(
        &self,
        model: &WithReceivers<'_>,
        objective: &Objective,
    ) -> Result<Optimum<sinr::Design>> {
        threads::enter(model.uplink.workers(), || {
            self.on_uplink(model, objective, |_, found, _| Ok(found))
        })
    }
}

/// The optimum of an objective without bounds, with any slopes that the rounds have found. A method that ignores the floors is
/// faster than the rounds, and its answer stands if it meets them.
fn stationary<M: UplinkModel>(
    model: &M,
    objective: &Checked,
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<rounds::WithSlopes<M::Design>> {
    let without_floors = match objective.aim {
        Aim::SumRate => model.sum_rate(start, rule)?,
        Aim::Product if model.has_fixed_receivers() => {
            let end = model.problem(&Powers(model.caps().to_vec()))?.max_product(start, rule)?;
            let converged = end.residual <= rule.tolerance;
            Some(model.score(end.powers)?.stationary(
                end.residual,
                end.iterations,
                converged,
                rule,
            )?)
        }
        _ => None,
    };
    let (mut found, slopes) = match without_floors {
        Some(found) if meets(&found.sinr, &objective.floors) => (found, None),
        _ => rounds::solve(model, objective, start, rule)?,
    };
    found.value =
        objective.aim.value(&found.sinr.to_vec(), model.priorities(), extent(&found.powers.0).sum);
    Ok((found, slopes))
}

/// What says how the SINRs follow from a design. The [module's page](super) lists them.
pub trait Model {
    /// Its kind of design.
    type Design;

    #[doc(hidden)]
    #[allow(clippy::missing_errors_doc)]
    fn optimized(
        self,
        settings: &Optimizer,
        objective: &Objective,
        _: Seal,
    ) -> Result<Optimum<Self::Design>>;
}

/// Makes a type a [`Model`] with a kind of design, from the function that solves it.
macro_rules! model {
    ($type:ty => $design:ty, |$model:pat_param, $settings:ident, $objective:ident| $solve:expr) => {
        impl Model for $type {
            type Design = $design;

            fn optimized(
                self,
                $settings: &Optimizer,
                $objective: &Objective,
                _: Seal,
            ) -> Result<Optimum<$design>> {
                let $model = self;
                $solve
            }
        }
    };
}

model!(&Uplink => sinr::Design, |uplink, settings, objective| {
    settings.on_paper(&WithReceivers { uplink, fixed: None }, objective)
});
model!((&Uplink, &Receivers) => sinr::Design, |(uplink, fixed), settings, objective| {
    settings.on_paper(&WithReceivers { uplink, fixed: Some(fixed) }, objective)
});
model!(&Problem => Powers, |problem, settings, objective| settings.on_uplink(problem, objective, |_, found, _| Ok(found)));
model!(&Statistics => combining::Design, |statistics, settings, objective| {
    settings.on_uplink(statistics, objective, |objective, found, slopes| with_standard_error(statistics, objective, found, slopes))
});
model!((&Statistics, ArrayView2<'_, Complex64>) => combining::Design, |(statistics, weights), settings, objective| {
    settings.on_uplink(&statistics.problem(weights)?, objective, |objective, found, slopes| {
        let design = statistics.evaluate(&found.powers, weights)?;
        let found = Optimum { scope: design.scope(), ..found }.map_design(|_| design);
        with_standard_error(statistics, objective, found, slopes)
    })
});
model!(&Beams => downlink::Design, |beams, settings, objective| settings.on_beams(beams, objective));
model!(&Channels => Precoding, |channels, settings, objective| settings.on_channels(channels, objective));
model!(&Downlink => downlink::Design, |link, settings, objective| match link.uplink().correlation() {
    correlation if correlation.is_none() => settings.solve(&Beams::conjugate(link), objective),
    correlation => settings.solve(&Local::maximum_ratio().beams(link, correlation)?, objective),
});
