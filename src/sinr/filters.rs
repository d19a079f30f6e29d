//! A filter for each user, and what it picks up coherently. Both links are made of these.
//!
//! With the *filter* v_mk = u_mk √γ_mk in any scale, and the *leak* l_kj = Σ_m v_mk β_mj / √ψ_mk,
//!
//! ```text
//! coherent_kj = N τ p_j o_kj l_kj²          signal_k = N τ p_k l_kk²
//! ```

use crate::linalg::{Aligned, Rows, dots, multiply};
use crate::uplink::Uplink;

/// The users' filters with their signals and coherent terms. Everything is in the order of the slots of
/// [`Overlap`](crate::estimation::Overlap), which keeps each pilot's rows together.
#[derive(Default)]
pub(crate) struct Filters {
    pub(crate) rows: Rows,
    pub(crate) signal: Vec<f64>,
    /// For each slot, the coherent interference from each user of its group. The entry for its own user is 0.
    pub(super) coherent: Vec<f64>,
    /// Where each slot's entries start in `coherent`, and where the last ends.
    pub(super) starts: Vec<usize>,
}

impl Filters {
    /// Makes the filters from a row for each user.
    pub(crate) fn new(uplink: &Uplink, rows: &Rows) -> Self {
        Self::from_fn(uplink, |user, row| row.copy_from_slice(rows.row(user)))
    }

    /// Makes the filters from a function, which fills the whole padded row of each user.
    pub(crate) fn from_fn(uplink: &Uplink, write: impl Fn(usize, &mut [f64])) -> Self {
        let mut filters = Self::default();
        filters.reset(uplink);
        for (row, &user) in filters.rows.iter_mut().zip(&uplink.overlap().order) {
            write(user, row);
        }
        filters.measure_leaks(uplink);
        filters
    }

    /// Makes room for an uplink. The rows are then the caller's to write.
    pub(super) fn reset(&mut self, uplink: &Uplink) {
        let (users, overlap) = (uplink.users(), uplink.overlap());
        self.starts.clear();
        self.starts.reserve(users + 1);
        self.starts.push(0);
        let mut end = 0;
        self.starts.extend(overlap.order.iter().map(|&user| {
            end += overlap.slots_around(user).len();
            end
        }));
        self.coherent.resize(end, 0.0);
        self.signal.resize(users, 0.0);
        if (self.rows.count(), self.rows.len()) != (users, uplink.aps()) {
            self.rows = Rows::unspecified(users, uplink.aps());
        }
    }

    /// Computes the signals and the coherent terms from the filters.
    pub(crate) fn measure_leaks(&mut self, uplink: &Uplink) {
        let (overlap, gains) = (uplink.overlap(), uplink.fading().rows());
        let mut whitened = Aligned::zeros(gains.width());
        for (slot, &k) in overlap.order.iter().enumerate() {
            multiply(self.rows.row(slot), uplink.estimator().whitening(k), &mut whitened);
            let coherent = &mut self.coherent[self.starts[slot]..self.starts[slot + 1]];
            dots(gains.pick(overlap.members(k)), &whitened, coherent);
            for (entry, &j) in coherent.iter_mut().zip(overlap.members(k)) {
                let leak = *entry;
                *entry = uplink.coherent_gain(j) * overlap.within_group(k, j) * leak * leak;
            }
            self.signal[slot] = std::mem::take(&mut coherent[slot - overlap.slots_around(k).start]);
        }
    }

    /// A slot's coherent terms, one for each user of its group.
    pub(crate) fn coherent(&self, slot: usize) -> &[f64] {
        &self.coherent[self.starts[slot]..self.starts[slot + 1]]
    }

    /// The signals, in the order of the users.
    pub(crate) fn signals(&self, uplink: &Uplink) -> Vec<f64> {
        let mut signals = vec![0.0; uplink.users()];
        uplink.overlap().order.iter().zip(&self.signal).for_each(|(&user, &x)| signals[user] = x);
        signals
    }

    /// The rows, in the order of the users. Call `reset` before reuse.
    pub(crate) fn take_rows(&mut self, uplink: &Uplink) -> Rows {
        let mut rows = std::mem::take(&mut self.rows);
        rows.permute(&uplink.overlap().order);
        rows
    }
}
