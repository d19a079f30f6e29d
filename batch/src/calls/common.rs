//! The arguments and results that many calls have.

use cellfree::Powers;
use cellfree::ndarray::{Array1, ArrayView1};

use crate::fault::{Fault, Notice, Result};
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{BY_USER, Kind, Parameter, array, reals, setting};

pub(super) const USERS: &[Parameter] =
    &[reals("max_power", BY_USER), reals("priorities", BY_USER), ACTIVE, CHECK_UNITS];
pub(super) const CHECK_UNITS: Parameter = setting("check_units", Kind::Flag);
pub(super) const ACTIVE: Parameter = array("active", Kind::Flag, BY_USER);
pub(super) const WITHIN_CAPS: Parameter = setting("within_caps", Kind::Flag);
/// The powers that a call is to score.
pub(super) const POWERS: &[Parameter] = &[reals("powers", BY_USER).required(), WITHIN_CAPS];
pub(super) const LIMITS: &[Parameter] = &[
    setting("tolerance", Kind::Real),
    setting("max_iterations", Kind::Count),
    setting("best_effort", Kind::Flag),
];

pub(super) const RATES: &[Output] = &[
    output("sinr", BY_USER),
    output("rates", BY_USER),
    output("min_rate", &[]),
    output("sum_rate", &[]),
    output("active", BY_USER).of(Kind::Flag).only(|given| given.has("active")),
];
pub(super) const SENT: Output = output("powers", BY_USER);
pub(super) const FEASIBLE: Output = output("is_feasible", &[]).of(Kind::Flag);
impl Job<'_, '_> {
    pub(super) fn powers(&self, key: &'static str) -> Result<Option<Powers>> {
        let powers = self.get(key).map(|powers| Powers::new(powers.view())).transpose();
        powers.map_err(Fault::keyed("powers", key))
    }

    /// The powers to score. A power that is above its cap by more than the rounding of `f32` gives a notice.
    pub(super) fn scored(&mut self, caps: ArrayView1<'_, f64>) -> Result<Powers> {
        let powers = self.powers("powers")?.ok_or_else(|| Fault::missing("powers"))?;
        self.put_one("is_feasible", true);
        if self.given.is_on("within_caps") {
            return Ok(powers.within_caps(caps)?);
        }
        let (sent, most) = (powers.view(), 1.0 + 2.0 * f64::from(f32::EPSILON));
        if let Some(k) = (0..caps.len()).find(|&k| sent[k] > caps[k] * most) {
            self.put_one("is_feasible", false);
            self.notices.push(Notice::UserAboveCap {
                user: self.user(k),
                power: sent[k],
                cap: caps[k],
            });
        }
        Ok(powers)
    }

    pub(super) fn put_rates(&mut self, sinr: &Array1<f64>, rates: &Array1<f64>) {
        self.put("sinr", sinr.view());
        self.put("rates", rates.view());
        self.put_one("min_rate", rates.fold(f64::INFINITY, |least, x| x.min(least)));
        self.put_one("sum_rate", rates.sum());
    }
}

/// Changes one of the crate's builders by a value, if there is one.
pub(super) fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}
