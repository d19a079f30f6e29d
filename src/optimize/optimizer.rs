//! The settings, and the table of models and objectives.

use ndarray::{ArrayView1, ArrayView2, ArrayView4};
use num_complex::Complex64;

use super::senders::{Course, Received, Senders};
use super::{Optimum, proved, rounds};
use crate::combining::{self, Local, Statistics};
use crate::downlink::{self, Amplitudes, Beams, Channels, Downlink, Dual, Precoding};
use crate::error::{Error, Result};
use crate::linalg::extent;
use crate::objective::{Aim, Objective, meets};
use crate::power::Problem;
use crate::uplink::{Powers, Receivers, Uplink};
use crate::{check, sinr, threads};

/// The most steps of an uplink's solve, unless told otherwise.
pub(super) const MAX_ITERATIONS: usize = 100_000;

/// [`optimize`](super::optimize()) with settings. The [module's page](super) has an example.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Optimizer {
    dual: Dual,
    max_iterations: Option<usize>,
    start: Option<Powers>,
}

impl Optimizer {
    /// The relative gap between the bounds, or else the residual, at which to stop: from 1e-12 to 0.5. Default: a gap of
    /// 1e-9, or a residual of 1e-7.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { dual: self.dual.tolerance(tolerance), ..self }
    }

    /// The most steps of each solve that it takes, at least 1. Default: 100,000 on the uplink, and 10,000 on the downlink.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self {
            dual: self.dual.max_iterations(max_iterations),
            max_iterations: Some(max_iterations),
            ..self
        }
    }

    /// Allows no negative amplitude on the downlink, as in the literature.
    pub fn non_negative(self) -> Self {
        Self { dual: self.dual.non_negative(), ..self }
    }

    /// On the uplink: starts from the powers of a similar network, which saves steps. A stationary design is then one
    /// near that start, and is not below it if it meets the floors.
    pub fn start(self, powers: &Powers) -> Self {
        Self { start: Some(powers.clone()), ..self }
    }

    /// On the downlink: starts from the optimum of similar beams. A stationary design is then one near that start, and is
    /// not compared with others.
    pub fn start_from(self, optimum: &Optimum<downlink::Design>) -> Self {
        let [powers, prices] = [optimum.dual_powers(), optimum.prices()]
            .map(|x| x.map_or(ArrayView1::from(&[]), |x| x.view()));
        self.start_at(optimum.design.amplitudes(), powers, prices, optimum.value)
    }

    /// [`start_from`](Self::start_from) for an optimum that was kept as plain arrays.
    pub fn start_at(
        self,
        amplitudes: &Amplitudes,
        dual_powers: ArrayView1<'_, f64>,
        prices: ArrayView1<'_, f64>,
        value: f64,
    ) -> Self {
        Self { dual: self.dual.start_at(amplitudes, dual_powers, prices, value), ..self }
    }

    /// For channels: starts from the precoders, the dual powers, the prices and the value of an optimum of similar ones, with as
    /// many samples. A stationary design is then one near that start, and is not compared with others.
    pub fn start_with(
        self,
        precoders: ArrayView4<'_, Complex64>,
        dual_powers: ArrayView1<'_, f64>,
        prices: ArrayView1<'_, f64>,
        value: f64,
    ) -> Self {
        Self {
            dual: self.dual.start_with(precoders, [dual_powers.view(), prices.view()], value),
            ..self
        }
    }

    /// The dual solver, unless the start is an uplink's.
    fn on_downlink(&self) -> Result<&Dual> {
        match self.start {
            Some(_) => Err(Error::needs(
                "an uplink",
                "this start has powers, and a downlink starts from an optimum",
            )),
            None => Ok(&self.dual),
        }
    }

    /// The best design of a model for an objective.
    ///
    /// # Errors
    /// As for [`optimize`](super::optimize()), and [`Error::Missing`] for a setting of the other link.
    pub fn solve<M: Model>(&self, model: M, objective: &Objective) -> Result<Optimum<M::Design>> {
        let tolerance = self.dual.tolerance_for(objective.aim);
        model.optimized(self, objective, Seal).map_err(|error| unfinished(error, tolerance))
    }

    fn on_uplink<S: Senders>(
        &self,
        model: &S,
        objective: &Objective,
    ) -> Result<Optimum<S::Design>> {
        let (aim, caps) = (objective.aim, model.caps());
        let of_aps = objective
            .tariffs
            .as_ref()
            .map(|_| "the objective of a consumption counts the watts of APs");
        if let Some(reason) = self.dual.for_downlinks().or(of_aps) {
            return Err(Error::needs("a downlink", reason));
        }
        let (floors, start) = (objective.check(0, caps.len())?.floors, self.start_within(caps)?);
        let (tolerance, max_iterations) =
            (self.dual.tolerance_for(aim), self.max_iterations.unwrap_or(MAX_ITERATIONS));
        check::stop_rule(tolerance, max_iterations)?;
        let course = Course { start: start.as_ref(), tolerance, max_iterations };
        let found = match aim {
            Aim::MaxMin => return proved::max_min(model, &floors, course),
            Aim::LeastPower => return proved::least_power(model, &floors, course),
            _ => match model.climb(aim, course)? {
                Some(free) if meets(&free.sinr, &floors) => free,
                _ => {
                    let ended =
                        rounds::rounds(model, (objective, &floors), course, max_iterations)?;
                    let iterations = ended.found.iterations;
                    course.climbed(ended.found, ended.residual, iterations, ended.converged)?
                }
            },
        };
        let sinr = found.sinr.as_slice().unwrap_or_default();
        Ok(Optimum {
            value: aim.value(sinr, model.priorities(), extent(&found.powers.0).sum),
            ..found
        })
    }

    /// No solver can switch a user on, so one that is off starts barely on.
    fn start_within(&self, caps: &[f64]) -> Result<Option<Powers>> {
        let Some(start) = &self.start else { return Ok(None) };
        check::user_count("start", start.0.len(), caps.len())?;
        Ok(Some(Powers(
            start
                .0
                .iter()
                .zip(caps)
                .map(|(&q, cap)| if q > 0.0 { q.min(*cap) } else { 1e-9 * cap })
                .collect(),
        )))
    }
}

/// Each solver has its own error for a tolerance that it has missed.
fn unfinished(error: Error, tolerance: f64) -> Error {
    let state = match error {
        Error::NotConverged { best, .. } => {
            let (bounds, steps) = (best.bounds(), best.iterations());
            format!(
                "a max-min level is in {bounds} after {steps} iterations. {}",
                crate::error::OUT_OF_STEPS
            )
        }
        Error::NotCertified { iterations, quantity, lower, upper, reason, .. } => {
            format!(
                "{quantity} is in [{lower:.10e}, {upper:.10e}] after {iterations} iterations. {reason}"
            )
        }
        Error::Solver { reason, .. } => reason,
        other => return other,
    };
    Error::Unfinished { tolerance, state }
}

/// Nobody outside the crate can name it, and so nobody can add a model.
#[derive(Debug)]
#[allow(unnameable_types)]
pub struct Seal;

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
    threads::enter(uplink.workers(), || settings.on_uplink(&Received(uplink, None), objective))
});
model!((&Uplink, &Receivers) => sinr::Design, |(uplink, fixed), settings, objective| {
    threads::enter(uplink.workers(), || settings.on_uplink(&Received(uplink, Some(fixed)), objective))
});
model!(&Problem => Powers, |problem, settings, objective| settings.on_uplink(problem, objective));
model!(&Statistics => combining::Design, |statistics, settings, objective| settings.on_uplink(statistics, objective));
model!((&Statistics, ArrayView2<'_, Complex64>) => combining::Design, |(statistics, weights), settings, objective| {
    let found = settings.on_uplink(&statistics.problem(weights)?, objective)?;
    let design = statistics.evaluate(&found.powers, weights)?;
    Ok(found.with_design(design))
});
model!(&Beams => downlink::Design, |beams, settings, objective| settings.on_downlink()?.optimize(beams, objective).map(Optimum::from));
model!(&Channels => Precoding, |channels, settings, objective| {
    let (found, design) = settings.on_downlink()?.precode(channels, objective)?;
    Ok(Optimum { powers: Powers(design.user_powers.clone()), ..Optimum::from(found) }.with_design(design))
});
model!(&Downlink => downlink::Design, |link, settings, objective| match link.uplink().correlation() {
    correlation if correlation.is_none() => settings.solve(&Beams::conjugate(link), objective),
    correlation => settings.solve(&Local::maximum_ratio().beams(link, correlation)?, objective),
});
