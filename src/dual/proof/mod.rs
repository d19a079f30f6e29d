//! What the points have shown, whichever method chose them.
//!
//! | part | job |
//! | --- | --- |
//! | [`certificate`] | the bound that one point proves on a convex goal |
//! | [`stationarity`] | its residual, for the other goals |
//! | [`rounding`] | how much of either the floors explain |
//! | [`record`] | the best design and the best bound so far |
//! | [`verdict`] | when a record is good enough, and the result that it gives |

pub(super) mod rounding;
mod certificate;
mod stationarity;
pub(super) mod record;
pub(super) mod verdict;
