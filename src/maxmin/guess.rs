//! Where [`Joint`](super::Joint) starts.

use super::Workspace;
use crate::linalg::vectorized;
use crate::power::raise_to_cap;
use crate::uplink::Uplink;

impl Workspace {
    /// Sets powers near the optimal ones of typical networks. Any positive powers would be a valid
    /// start.
    ///
    /// From fractional power control, it takes a few stretched fixed-point steps that ignore pilot
    /// contamination and serving sets. They cost less than the update of the receivers that they
    /// save. Returns their number, which is at most `most`.
    pub(super) fn guess(&mut self, uplink: &Uplink, weights: &[f64], most: usize) -> usize {
        for ((power, summary), weight) in
            self.powers.iter_mut().zip(uplink.fading().summaries()).zip(weights)
        {
            *power = weight / summary.total.sqrt();
        }
        settle(&mut self.powers, &uplink.caps);
        if self.fixed.is_some() {
            return 0;
        }
        let steps = most.min(4);
        self.map.ignore_contamination(uplink);
        for _ in 0..steps {
            self.map.uncontaminated_demands(uplink, &self.powers, &mut self.demands);
            let terms = self.powers.iter_mut().zip(&self.demands).zip(weights);
            vectorized(
                #[inline(always)]
                || {
                    terms.for_each(|((q, demand), w)| {
                        *q = (demand * w * (demand * w / *q).sqrt()).min(1e200)
                    })
                },
            );
            settle(&mut self.powers, &uplink.caps);
        }
        steps
    }
}

/// Scales the powers to the caps, and keeps a wild guess well within the range of `f64`.
fn settle(powers: &mut [f64], caps: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            raise_to_cap(powers, caps);
            powers.iter_mut().zip(caps).for_each(|(q, cap)| *q = q.max(1e-40 * cap));
        },
    );
}
