//! How much of a gap or a residual the rounding of the floors explains.
//!
//! Floors near the greatest that can be met leave few designs. A change in their last digits then moves the optimum by more
//! than the tolerance, and no method can do better.

/// The error that rounding explains, if the floors leave a relative `room`, and if raising them all by a factor e would
/// lose `floor_cost` of the merit.
pub(crate) fn explained(room: f64, floor_cost: f64) -> f64 {
    /// The floors hold to this relative accuracy, and the optimum follows them as 1 / room.
    const OF_FLOORS: f64 = 1e-11;
    /// If the floors leave less room than this, rounding can put the optimum anywhere.
    const NO_ROOM: f64 = 1e-9;
    /// A method can aim no closer than this to an SINR. That is costly for a user whose SINR hardly follows its power.
    const OF_SINRS: f64 = 1e-12;
    /// The most error that this limit on the aim may explain.
    const MOST: f64 = 1e-2;

    let by_room = if room > NO_ROOM { OF_FLOORS / room } else { f64::INFINITY };
    by_room.max((OF_SINRS * floor_cost).min(MOST))
}

/// How far bounds may cross, relatively, before that is a fault and not rounding.
pub(crate) fn may_cross(room: f64) -> f64 {
    explained(room.min(1.0), 0.0).min(1e-6)
}
