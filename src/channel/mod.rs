//! From positions to channel statistics: geometry, path loss, shadowing and antenna correlation.
//!
//! A [`Scenario`](crate::Scenario) makes these calls for you. Make them yourself to keep the
//! positions.
//!
//! ```
//! use cellfree::channel::{Area, Layout, PathLoss, Shadowing};
//! use cellfree::units::{Decibels, Distance};
//! use cellfree::{Fading, Seed};
//!
//! let seed = Seed::new(1, 0);
//! let layout =
//!     Layout::uniform(Area::wrapped(Distance::kilometers(1.0)), 100, 40, seed)?;
//! let shadowing = Shadowing::independent(Decibels::new(8.0));
//! let fading = Fading::draw(&layout, &PathLoss::default(), &shadowing, seed)?;
//! assert_eq!(fading.view().dim(), (100, 40));
//! # Ok::<(), cellfree::Error>(())
//! ```

mod correlation;
mod fading;
mod geometry;
mod path_loss;
mod scattering;
mod shadowing;
mod sight;

pub use correlation::Correlation;
pub use fading::Fading;
pub use geometry::{Area, Layout, Position};
pub use path_loss::PathLoss;
pub use scattering::LocalScattering;
pub use shadowing::Shadowing;
pub use sight::{LineOfSight, Phase, RiceLaw};
#[cfg(feature = "serde")]
pub(crate) use {path_loss::Law, shadowing::Dependence};

/// The natural logarithm of a ratio of 1 dB.
const LN_PER_DB: f64 = std::f64::consts::LN_10 / 10.0;
