//! Where the search for equal levels starts.

use super::{Engine, Memory};
use crate::linalg::{update_with, update_with_both};
use crate::power::raise_to_cap;

impl Engine<'_> {
    /// Sets powers near the optimal ones of typical networks. Any positive powers would be a valid
    /// start.
    ///
    /// From fractional power control, it takes a few stretched fixed-point steps that ignore pilot
    /// contamination. They cost less than the update of the receivers that they
    /// save. Returns their number, which is at most `most`.
    pub(crate) fn guess(&mut self, priorities: &[f64], most: usize) -> usize {
        let (uplink, Memory { map, powers, demands, .. }) = (self.uplink, &mut *self.memory);
        for ((power, summary), priority) in
            powers.iter_mut().zip(uplink.fading().summaries()).zip(priorities)
        {
            *power = priority / summary.total.sqrt();
        }
        settle(powers, &uplink.caps);
        if self.fixed.is_some() {
            return 0;
        }
        let steps = most.min(4);
        map.ignore_contamination(uplink);
        for _ in 0..steps {
            map.uncontaminated_demands(uplink, powers, demands);
            update_with_both(powers, demands, priorities, |q, demand, w| {
                (demand * w * (demand * w / q).sqrt()).min(1e200)
            });
            settle(powers, &uplink.caps);
        }
        steps
    }
}

/// Scales the powers to the caps, and keeps a wild guess well within the range of `f64`.
fn settle(powers: &mut [f64], caps: &[f64]) {
    raise_to_cap(powers, caps);
    update_with(powers, caps, |q, cap| q.max(1e-40 * cap));
}
