//! The ways from one point to a better one. Each goes on until its record is good enough, or ends with a named stop.
//!
//! | method | job | its parts |
//! | --- | --- | --- |
//! | [`fixed_point`] | the fast method, which is mostly enough | [`variables`], [`step`], [`saturation`] |
//! | [`newton`] | the fallback, whose every step is feasible and climbs | [`slacks`], [`system`], [`tighten`] |
//! | [`bisection`] | the last resort of max-min | [`tighten`] |
//! | [`greatest`] | the bound of least power, for targets that leave no room | |
//!
//! The fast method is a fixed-point iteration with Anderson acceleration and a safeguard. A user with one or two APs *saturates*: its
//! SINR hardly rises with its power. The steps of such users are stretched, alone or in groups. The variables let a price or a signal
//! reach 0 and come back.
//!
//! The barrier method takes over where that stalls. It prices only the APs near their caps, and a user's part costs in proportion to its
//! links. The bisection is for the plateaus of negligible noise. It is convex, but prices every AP.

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
