//! The median gain of a link as a function of its length.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::LN_PER_DB;
use super::geometry::LENGTH;
use crate::check::Within;
use crate::error::{Error, Index, Result};
use crate::linalg::{ln_in_place, update};
use crate::units::{Decibels, Distance, Frequency};

/// The range of the lengths that may be zero, in m.
const OFFSET: Within = Within(0.0, LENGTH.most());

/// A law that gives a link's gain, before shadowing, from its horizontal length d.
///
/// The default is the paper's: [`three_slope`](Self::three_slope) at 1900 MHz, with APs at 15 m and
/// users at 1.65 m. Parameters are checked when the law is used.
///
/// ```
/// use cellfree::channel::PathLoss;
/// use cellfree::units::{Decibels, Distance};
///
/// let paper = PathLoss::default().gain(Distance::kilometers(1.0))?;
/// assert!((paper.to_db() + 140.7151).abs() < 1e-4);
///
/// let own = PathLoss::custom(|d| {
///     Decibels::new(-40.0 - 30.0 * d.to_meters().max(1.0).log10())
/// });
/// assert!((own.gain(Distance::meters(100.0))?.to_db() + 100.0).abs() < 1e-9);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct PathLoss {
    pub(crate) law: Law,
    pub(crate) shadowed_beyond: Distance,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    ThreeSlope { carrier: Frequency, ap_height: Distance, user_height: Distance },
    LogDistance { reference: Distance, reference_gain: Decibels, exponent: f64, height: Distance },
    Custom(Custom),
}

#[derive(Clone)]
pub(crate) struct Custom(Arc<dyn Fn(Distance) -> Decibels + Send + Sync>);

impl PathLoss {
    const NEAR: Distance = Distance::meters(10.0);
    const FAR: Distance = Distance::meters(50.0);

    /// The three-slope law of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells". With d in
    /// km, the carrier f in MHz and heights in m, the gain in dB is
    ///
    /// ```text
    /// −L − 15 log10 max(d, 0.05) − 20 log10 max(d, 0.01)
    /// L = 46.3 + 33.9 log10 f − 13.82 log10 h_AP − (1.1 log10 f − 0.7) h_user + 1.56 log10 f − 0.8
    /// ```
    ///
    /// Only links longer than 50 m are shadowed.
    pub fn three_slope(carrier: Frequency, ap_height: Distance, user_height: Distance) -> Self {
        Self {
            law: Law::ThreeSlope { carrier, ap_height, user_height },
            shadowed_beyond: Self::FAR,
        }
    }

    /// A single slope, for APs `height` above the users. Every link is shadowed. The gain in dB is
    ///
    /// ```text
    /// reference_gain − 10 · exponent · log10 max(√(d² + height²) / reference, 1)
    /// ```
    pub fn log_distance(
        reference: Distance,
        reference_gain: Decibels,
        exponent: f64,
        height: Distance,
    ) -> Self {
        Self::shadowed(Law::LogDistance { reference, reference_gain, exponent, height })
    }

    /// The urban microcell of Demir, Björnson and Sanguinetti, "Foundations of User-Centric
    /// Cell-Free Massive MIMO": [`log_distance`](Self::log_distance) with −30.5 dB at 1 m, an
    /// exponent of 3.67 and a height of 10 m.
    pub fn urban_microcell() -> Self {
        Self::log_distance(
            Distance::meters(1.0),
            Decibels::new(-30.5),
            3.67,
            Distance::meters(10.0),
        )
    }

    /// Your own law: the *gain*, negative in dB, at a horizontal distance. −∞ dB blocks the link.
    /// Every link is shadowed.
    pub fn custom(gain: impl Fn(Distance) -> Decibels + Send + Sync + 'static) -> Self {
        Self::shadowed(Law::Custom(Custom(Arc::new(gain))))
    }

    /// Shadows only the links longer than `distance`. Zero shadows every link.
    pub fn shadowed_beyond(self, distance: Distance) -> Self {
        Self { shadowed_beyond: distance, ..self }
    }

    /// The gain at a horizontal distance.
    ///
    /// # Errors
    /// If the distance is negative, a parameter is out of range, or a custom law gives NaN or more
    /// than 30 dB.
    pub fn gain(&self, distance: Distance) -> Result<Decibels> {
        let mut value = [OFFSET.scalar("distance in m", distance.to_meters())?.powi(2)];
        self.curve()?.ln_gains(&mut value, |_| Index::Scalar)?;
        Ok(Decibels::new(value[0] / LN_PER_DB))
    }

    fn shadowed(law: Law) -> Self {
        Self { law, shadowed_beyond: Distance::meters(0.0) }
    }

    /// Checks the parameters, and brings the law into the form that is evaluated.
    pub(crate) fn curve(&self) -> Result<Curve<'_>> {
        let beyond = OFFSET.scalar("shadowed_beyond in m", self.shadowed_beyond.to_meters())?;
        let knee = |distance: Distance| 2.0 * distance.to_meters().ln();
        let shape = match self.law {
            Law::ThreeSlope { carrier, ap_height, user_height } => {
                let f =
                    (Within(1e6, 1e12).scalar("carrier in Hz", carrier.to_hertz())? / 1e6).log10();
                let ap = LENGTH.scalar("ap_height in m", ap_height.to_meters())?;
                let user = OFFSET.scalar("user_height in m", user_height.to_meters())?;
                let loss = 46.3 + 33.9 * f - 13.82 * ap.log10() - (1.1 * f - 0.7) * user
                    + (1.56 * f - 0.8);
                // The law counts km and the curve m, which is 3 decades of 35 dB.
                let intercept = (105.0 - loss) * LN_PER_DB;
                Shape::Slopes {
                    intercept,
                    height: 0.0,
                    slopes: [(knee(Self::FAR), 0.75), (knee(Self::NEAR), 1.0)],
                }
            }
            Law::LogDistance { reference, reference_gain, exponent, height } => {
                LENGTH.scalar("reference in m", reference.to_meters())?;
                let gain = passive("reference_gain in dB", Index::Scalar, reference_gain)?;
                let gain = crate::check::FINITE.scalar("reference_gain in dB", gain)?;
                let slope = Within(0.0, 20.0).scalar("exponent", exponent)? / 2.0;
                Shape::Slopes {
                    intercept: gain * LN_PER_DB + slope * knee(reference),
                    height: OFFSET.scalar("height in m", height.to_meters())?,
                    slopes: [(knee(reference), slope), (0.0, 0.0)],
                }
            }
            Law::Custom(ref law) => Shape::Custom(law),
        };
        Ok(Curve { shape, shadowed_above: if beyond > 0.0 { beyond * beyond } else { -1.0 } })
    }
}

impl Default for PathLoss {
    fn default() -> Self {
        Self::three_slope(
            Frequency::megahertz(1900.0),
            Distance::meters(15.0),
            Distance::meters(1.65),
        )
    }
}

/// Refuses a gain that no path can have. A loss that was given with the wrong sign shows in this way.
fn passive(argument: &'static str, index: Index, gain: Decibels) -> Result<f64> {
    if gain.to_db() <= 30.0 {
        return Ok(gain.to_db());
    }
    let rule = "it must be a gain of at most 30 dB (a loss needs a minus sign)";
    Err(Error::invalid(argument, index, gain.to_db(), rule))
}

/// A checked law.
pub(crate) struct Curve<'a> {
    shape: Shape<'a>,
    /// Links whose squared length is above this are shadowed.
    pub(super) shadowed_above: f64,
}

enum Shape<'a> {
    /// `ln gain = intercept − Σ slope · max(ln(d² + height²), knee)` over the pairs (knee, slope).
    Slopes {
        intercept: f64,
        height: f64,
        slopes: [(f64, f64); 2],
    },
    Custom(&'a Custom),
}

impl Curve<'_> {
    /// Replaces squared distances in m² by the logarithms of their gains.
    pub(super) fn ln_gains(
        &self,
        values: &mut [f64],
        index: impl Fn(usize) -> Index,
    ) -> Result<()> {
        match self.shape {
            Shape::Slopes { intercept, height, slopes: [(first, near), (second, far)] } => {
                values.iter_mut().for_each(|x| *x += height * height);
                ln_in_place(values);
                update(values, |x| intercept - near * x.max(first) - far * x.max(second));
            }
            Shape::Custom(Custom(law)) => {
                for (i, x) in values.iter_mut().enumerate() {
                    *x = passive("path_loss", index(i), law(Distance::meters(x.sqrt())))?
                        * LN_PER_DB;
                }
            }
        }
        Ok(())
    }
}

// The crate keeps no state across a call of the closure, so a panic in it breaks nothing here.
impl RefUnwindSafe for Custom {}
impl UnwindSafe for Custom {}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<closure>")
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
