//! The ways from one point to a better one. Each goes on until its record is good enough, or ends with a named stop.
//!
//! | method | job | its parts |
//! | --- | --- | --- |
//! | [`fixed_point`] | the fast method, which is mostly enough | [`variables`], [`step`], [`saturation`] |
//! | [`newton`] | the fallback, whose every step is feasible and climbs | [`slacks`], [`system`], [`tighten`] |
//! | [`bisection`] | the last resort of max-min | [`tighten`] |
//! | [`greatest`] | the bound of least power, for targets that leave no room | |

mod saturation;
mod variables;
mod step;
pub(super) mod fixed_point;
mod slacks;
mod system;
mod tighten;
pub(super) mod newton;
pub(super) mod bisection;
pub(super) mod greatest;
