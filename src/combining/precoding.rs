//! Combiners as precoders: each is scaled to a mean power of 1, and sent back out.

use std::sync::Arc;

use num_complex::Complex64;

use super::Statistics;
use super::moments::Link;
use crate::downlink::beams::{self, Moments, Source};
use crate::downlink::{Beams, Downlink};
use crate::linalg::Rows;

/// The beams of these combiners. Central ones come with the APs' shares, in a row for each user.
pub(super) fn beams(link: &Downlink, statistics: &Statistics, shares: Option<Rows>) -> Beams {
    let (uplink, users) = (link.uplink(), statistics.users());
    let (mut beams, unit) = (Vec::new(), uplink.data_snr().to_linear().recip());
    for (k, moments) in statistics.moments.iter().enumerate() {
        let gains = uplink.fading().of_user(k);
        let gain = |ap: usize| match shares {
            Some(_) => uplink.support.iter(k, uplink.aps()).map(|m| gains[m]).sum(),
            None => gains[ap],
        };
        let links = moments.links.iter().filter(|link| moments.is_heard(link));
        beams.push(Vec::from_iter(links.map(|link| precoder(link, gain(link.ap), unit))));
    }
    let mut moments = Moments::new(uplink.aps(), users, beams.iter().map(Vec::len).sum());
    for (links, of_user) in beams.into_iter().zip(&statistics.moments) {
        moments.push(&of_user.coherent, &links);
    }
    let samples = statistics.origin.as_ref().map(|origin| origin.samples);
    Beams::of_link(link, Source::Moments(Arc::new(Moments { shares, samples, ..moments })))
}

/// A combiner has a noise of 1, and so a power of 1 / `unit`. That is sampled too, so its error goes into
/// those of the moments.
fn precoder(link: &Link, gain: f64, unit: f64) -> beams::Link {
    let (first, root) = (2 * link.mean.len(), unit.sqrt());
    let deviation = |row: &[f64]| {
        let (means, power) = (row[..first].chunks(2).zip(&link.mean), row[row.len() - 1]);
        let means = means.map(|(x, mean)| (Complex64::new(x[0], x[1]) - 0.5 * power * mean) * root);
        let variances = row[first..]
            .iter()
            .zip(&link.variance)
            .map(|(x, variance)| (x - power * variance) * unit);
        (means.collect(), variances.collect())
    };
    beams::Link {
        ap: link.ap,
        gain,
        mean: link.mean.iter().map(|mean| mean * root).collect(),
        variance: link.variance.iter().map(|variance| variance * unit).collect(),
        deviations: link
            .deviations
            .chunks_exact(first + link.variance.len() + 1)
            .map(deviation)
            .collect(),
    }
}
