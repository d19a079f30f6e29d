//! Combiners as precoders: each is scaled to a mean power of 1, and sent back out.

use std::sync::Arc;

use super::Statistics;
use crate::downlink::beams::{Packed, Source};
use crate::downlink::{Beams, Downlink};
use crate::linalg::Rows;
use crate::moments::Moments;

/// The beams of these combiners. Central ones come with the APs' shares, in a row for each user.
pub(super) fn beams(link: &Downlink, mut statistics: Statistics, shares: Option<Rows>) -> Beams {
    statistics.moments.iter_mut().for_each(Moments::conjugate);
    let uplink = link.uplink();
    let gain = |k: usize, of: &Moments, link: usize| match (&shares, uplink.fading().of_user(k)) {
        (Some(_), gains) => uplink.support.iter(k, uplink.aps()).map(|m| gains[m]).sum(),
        (None, gains) => gains[of.aps[link]],
    };
    let packed = Packed::new(
        uplink.aps(),
        statistics.moments,
        uplink.data_snr().to_linear().recip(),
        gain,
        true,
    );
    let samples = statistics.origin.as_ref().map(|origin| origin.samples);
    Beams::of_link(
        link,
        Source::Moments(Arc::new(Packed { shares, samples, rotations: Vec::new(), ..packed })),
    )
}
