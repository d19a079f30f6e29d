//! What a [`Consumption`](super::Consumption) needs to know of each model.

use ndarray::Array1;

use super::{Beams, Channels, Design, Downlink, Precoding};
use crate::objective::{Seal, Transmitters};

impl Transmitters for Beams {
    type Design = Design;

    fn size(&self, _: Seal) -> (usize, usize) {
        (self.aps(), self.users())
    }

    fn for_each_link(&self, visit: impl FnMut(usize, usize), _: Seal) {
        self.for_serving_links(visit);
    }

    fn ap_powers_and_sum_rate(design: &Design, _: Seal) -> (&Array1<f64>, f64) {
        (design.ap_powers(), design.sum_rate())
    }
}

impl Transmitters for Downlink {
    type Design = Design;

    fn size(&self, _: Seal) -> (usize, usize) {
        (self.uplink().aps(), self.uplink().users())
    }

    fn for_each_link(&self, visit: impl FnMut(usize, usize), _: Seal) {
        Beams::conjugate(self).for_serving_links(visit);
    }

    fn ap_powers_and_sum_rate(design: &Design, _: Seal) -> (&Array1<f64>, f64) {
        Beams::ap_powers_and_sum_rate(design, Seal)
    }
}

impl Transmitters for Channels {
    type Design = Precoding;

    fn size(&self, _: Seal) -> (usize, usize) {
        self.serving.dim()
    }

    fn for_each_link(&self, mut visit: impl FnMut(usize, usize), _: Seal) {
        self.serving.indexed_iter().filter(|link| *link.1).for_each(|((m, k), _)| visit(m, k));
    }

    fn ap_powers_and_sum_rate(design: &Precoding, _: Seal) -> (&Array1<f64>, f64) {
        (design.ap_powers(), design.sum_rate())
    }
}
