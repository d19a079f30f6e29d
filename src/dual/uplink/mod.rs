//! The dual uplink of any beams: its best filters, what they give when they are sent back out, and the
//! derivatives of both. It knows no objective and no method.
//!
//! | part | job |
//! | --- | --- |
//! | [`kind`] | what a kind of beams must supply |
//! | [`conjugate`], [`given`], [`free`] | the three kinds |
//! | [`curvature`] | the first and second derivatives, for the first two |
//!
//! On known channels a link has no variance, and an AP below its cap has no price. Such a link has neither interference nor noise in
//! the dual uplink, and the usual filter divides by their sum. So its user's filter comes from a system with a row for each link, in
//! `receiver/by_link.rs`.

mod kind;
mod curvature;
mod conjugate;
mod given;
mod free;
#[cfg(test)]
mod tests;

pub(super) use free::Free;
pub(super) use kind::{Derivatives, Kind, Moving, Point};

use crate::downlink::beams::{Beams, Source};

/// The dual uplink of these beams, with no filters yet.
pub(super) fn of(beams: &Beams, non_negative: bool) -> Box<dyn Kind + '_> {
    match &beams.source {
        Source::Conjugate(link) => Box::new(conjugate::Conjugate::new(link.uplink(), non_negative)),
        Source::Moments(moments) => Box::new(given::Given::new(moments, non_negative)),
    }
}
