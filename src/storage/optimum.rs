//! The stored optimum, which also opens the records of the three kinds of result that it has replaced.

use ndarray::{Array1, ArrayView1};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::solution::{bounds, rising};
use super::version::{Layout, VersionFirst};
use super::{Later, Version};
use crate::downlink::{self, Precoding};
use crate::error::{Error, Result};
use crate::maxmin::engine::Bounds;
use crate::objective::{DualVariables, Optimum, Scope};
use crate::uplink::Powers;
use crate::{check, combining, sinr};

const CURRENT: Layout = Layout {
    version: 3,
    keys: &[
        "format_version",
        "design",
        "value",
        "bounds",
        "residual",
        "prices",
        "dual_powers",
        "iterations",
        "fallback_iterations",
        "meets_tolerance",
        "powers",
        "sinr",
        "history",
        "standard_error",
        "scope",
    ],
};
/// The two versions of release 0.1's `downlink::Optimum`, whose keys are the first of today's.
const DOWNLINK_OPTIMUM: [Layout; 2] = [
    Layout { version: 1, keys: CURRENT.keys.split_at(9).0 },
    Layout { version: 2, keys: CURRENT.keys.split_at(10).0 },
];
/// Release 0.1's `downlink::Solution`.
const DOWNLINK_SOLUTION: Layout = Layout {
    version: 1,
    keys: &[
        "format_version",
        "design",
        "lower",
        "upper",
        "prices",
        "dual_powers",
        "iterations",
        "fallback_iterations",
    ],
};
/// Release 0.1's `sumrate::Solution`.
const SUM_RATE_SOLUTION: Layout =
    Layout { version: 1, keys: &["format_version", "design", "converged", "history"] };

/// The keys of all those layouts. [`VersionFirst`] checks that a record has those of one of them.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Optimum")]
struct Record<D> {
    format_version: Version,
    design: D,
    #[serde(default)]
    value: Later<f64>,
    bounds: Option<[f64; 2]>,
    residual: Option<f64>,
    #[serde(default)]
    prices: Vec<f64>,
    #[serde(default)]
    dual_powers: Vec<f64>,
    #[serde(default)]
    iterations: Later<usize>,
    #[serde(default)]
    fallback_iterations: usize,
    #[serde(default)]
    meets_tolerance: Later<bool>,
    #[serde(default)]
    powers: Later<Vec<f64>>,
    #[serde(default)]
    sinr: Vec<f64>,
    #[serde(default)]
    history: Vec<f64>,
    #[serde(default)]
    standard_error: f64,
    #[serde(default)]
    scope: Later<Scope>,
    #[serde(default, skip_serializing)]
    lower: Later<f64>,
    #[serde(default, skip_serializing)]
    upper: f64,
    #[serde(default, skip_serializing)]
    converged: Later<bool>,
}

impl<D: Serialize> Serialize for Optimum<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let list =
            |values: Option<&Array1<f64>>| values.map_or_else(Vec::new, |values| values.to_vec());
        Record {
            format_version: Version(CURRENT.version),
            design: &self.design,
            value: Later(Some(self.value)),
            bounds: self.bounds.map(|bounds| [bounds.lower, bounds.upper]),
            residual: self.residual,
            prices: list(self.prices()),
            dual_powers: list(self.dual_powers()),
            iterations: Later(Some(self.iterations)),
            fallback_iterations: self.fallback_iterations(),
            meets_tolerance: Later(Some(self.meets_tolerance)),
            powers: Later(Some(self.powers.0.clone())),
            sinr: self.sinr.to_vec(),
            history: self.history.clone(),
            standard_error: self.standard_error,
            scope: Later(Some(self.scope)),
            lower: Later(None),
            upper: 0.0,
            converged: Later(None),
        }
        .serialize(serializer)
    }
}

impl<D> Record<D> {
    /// Checks the record. `bare` makes an optimum of which nothing is claimed from the design, and says how many APs have a price.
    fn load(self, bare: fn(D) -> (Optimum<D>, usize)) -> Result<Optimum<D>> {
        let (mut optimum, aps) = bare(self.design);
        let users = optimum.powers.0.len();
        let by_user =
            |name, values| check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users);
        if let Some(powers) = &self.powers.0 {
            let powers = Powers(by_user("powers", powers)?);
            optimum = Optimum::new(optimum.design, powers, by_user("sinr", &self.sinr)?.into());
        }
        check::count("prices", self.prices.len(), aps, "APs")?;
        if aps > 0 {
            optimum.dual = Some(DualVariables {
                powers: by_user("dual_powers", &self.dual_powers)?.into(),
                prices: check::NON_NEGATIVE.each("prices", self.prices)?.into(),
                fallback_iterations: self.fallback_iterations,
            });
        }
        if self.converged.0.is_some() || !self.history.is_empty() {
            optimum.history = rising(self.history)?;
        }
        let meets_tolerance = self.meets_tolerance.0.or(self.converged.0).unwrap_or(true);
        let ends = self.bounds.or(self.lower.0.map(|lower| [lower, self.upper]));
        if ends.is_some() && self.residual.is_some() {
            return Err(Error::incompatible(
                "bounds",
                "residual",
                "an optimum has only one of them",
            ));
        } else if ends.is_none()
            && self.residual.is_none()
            && DOWNLINK_OPTIMUM[1].version >= self.format_version.0
            && aps > 0
        {
            return Err(Error::needs(
                "one of bounds and residual",
                "the downlink's optimum has one of them",
            ));
        }
        // Bounds that miss the tolerance may be as wide as from 0.
        let bounds = |[lower, upper]: [f64; 2]| match lower {
            0.0 if !meets_tolerance => {
                bounds(upper, upper).map(|bounds| Bounds { lower, ..bounds })
            }
            _ => bounds(lower, upper),
        };
        let value = self.value.0.or(self.lower.0).or(optimum.history.last().copied());
        Ok(Optimum {
            bounds: ends.map(bounds).transpose()?,
            value: check::FINITE.scalar("value", value.ok_or(Error::missing("value"))?)?,
            residual: self
                .residual
                .map(|x| check::NON_NEGATIVE.scalar("residual", x))
                .transpose()?,
            meets_tolerance,
            iterations: self.iterations.0.unwrap_or(optimum.history.len().saturating_sub(1)),
            standard_error: check::NON_NEGATIVE.scalar("standard_error", self.standard_error)?,
            scope: self.scope.0.unwrap_or(optimum.scope),
            ..optimum
        })
    }
}

fn open<'de, S: Deserializer<'de>, D: Deserialize<'de>>(
    deserializer: S,
    layouts: &'static [Layout],
    bare: fn(D) -> (Optimum<D>, usize),
) -> Result<Optimum<D>, S::Error> {
    Record::deserialize(VersionFirst::with_layouts(deserializer, layouts))?
        .load(bare)
        .map_err(de::Error::custom)
}

/// Lets the optimum with a kind of design be read from these layouts.
macro_rules! opens {
    ($design:ty, $layouts:expr, $bare:expr) => {
        impl<'de> Deserialize<'de> for Optimum<$design> {
            fn deserialize<S: Deserializer<'de>>(deserializer: S) -> Result<Self, S::Error> {
                open(deserializer, &$layouts, $bare)
            }
        }
    };
}

opens!(sinr::Design, [SUM_RATE_SOLUTION, CURRENT], |design| (Optimum::of_uplink(design), 0));
opens!(combining::Design, [CURRENT], |design| (Optimum::of_statistics(design), 0));
opens!(Powers, [CURRENT], |powers: Powers| (
    Optimum::new(powers.clone(), powers, Array1::zeros(0)),
    0
));
opens!(
    downlink::Design,
    [DOWNLINK_OPTIMUM[0], DOWNLINK_SOLUTION, DOWNLINK_OPTIMUM[1], CURRENT],
    of_downlink
);
opens!(Precoding, [CURRENT], |design: Precoding| {
    let (powers, sinr, aps) =
        (Powers(design.user_powers.clone()), design.sinr.clone(), design.ap_powers.len());
    (Optimum::new(design, powers, sinr), aps)
});

fn of_downlink(design: downlink::Design) -> (Optimum<downlink::Design>, usize) {
    let aps = design.ap_powers().len();
    let scope = if design.is_sampled() { Scope::Samples } else { Scope::Exact };
    (Optimum { scope, ..Optimum::of_downlink(design) }, aps)
}

impl Optimum<downlink::Design> {
    /// Opens a `downlink::Solution` that release 0.1 stored in a format with neither keys nor lengths, such as bincode. It fits
    /// `#[serde(deserialize_with)]`. In other formats, the plain `Deserialize` recognizes such a record.
    ///
    /// # Errors
    /// If the record is not a valid one of that type.
    pub fn from_stored_solution<'de, S: Deserializer<'de>>(
        deserializer: S,
    ) -> Result<Self, S::Error> {
        open(deserializer, &[DOWNLINK_SOLUTION], of_downlink)
    }
}
