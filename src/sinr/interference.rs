//! Theorem 1 for fixed receivers, as an affine map of the powers that is never formed as a matrix.
//!
//! With the [`Filters`] v and the load s,
//!
//! ```text
//! q_k / SINR_k = (Σ_m v_mk² s_m + Σ_{j≠k} q_j coherent_kj) / signal_k
//! ```
//!
//! The left side is the user's *demand*: the power that it needs for an SINR of 1.

use std::ops::Range;

use super::{Filters, check_range};
use crate::error::Result;
use crate::linalg::{
    Aligned, accumulate, divide_and_normalize, dot, multiply, normalize, padded, paired_squares,
    update, vectorized, weighted_squares,
};
use crate::threads;
use crate::uplink::{Receivers, Uplink};

/// The map from powers to demands. Arguments are in the order of the users, and fields in that of
/// the slots of [`Overlap`](crate::estimation::Overlap), which keeps each pilot's rows together.
#[derive(Default)]
pub(crate) struct Interference {
    pub(crate) filters: Filters,
    /// The denominators of the SINRs at the last powers, or scratch.
    denominators: Vec<f64>,
    powers: Vec<f64>,
    load: Aligned,
    /// Whether `load` is that of `powers`, and not scratch.
    loaded: bool,
    /// The result of [`Uplink::is_sparse`], which is kept because that has to count the links.
    is_sparse: bool,
    workers: Vec<()>,
}

/// The fields of some consecutive slots, for a solver to fill.
pub(crate) struct Part<'a> {
    pub(crate) slots: Range<usize>,
    pub(crate) filters: &'a mut [f64],
    pub(crate) coherent: &'a mut [f64],
    pub(crate) signal: &'a mut [f64],
    pub(crate) denominators: &'a mut [f64],
}

impl Interference {
    /// The map of given receivers.
    pub(crate) fn new(uplink: &Uplink, receivers: &Receivers) -> Result<Self> {
        let mut map = Self::default();
        map.fix(uplink, receivers)?;
        Ok(map)
    }

    /// Makes room for an uplink. The filters are then the caller's to write.
    pub(crate) fn reset(&mut self, uplink: &Uplink) {
        let users = uplink.users();
        self.filters.reset(uplink);
        for values in [&mut self.denominators, &mut self.powers] {
            values.resize(users, 0.0);
        }
        self.load.reset(padded(uplink.aps()));
        self.loaded = false;
        self.workers = vec![(); uplink.workers()];
        self.is_sparse = uplink.is_sparse();
    }

    /// Becomes the map of given receivers, with filters of unit norm. Returns √(Σ_m u_mk² γ_mk) by
    /// slot.
    pub(crate) fn fix(&mut self, uplink: &Uplink, receivers: &Receivers) -> Result<Vec<f64>> {
        uplink.check_uncorrelated()?;
        let weights = receivers.of(uplink)?;
        self.reset(uplink);
        let gains = uplink.fading().rows();
        let mut scales = Vec::with_capacity(uplink.users());
        for (filter, &k) in self.filters.rows.iter_mut().zip(&uplink.overlap().order) {
            let whitening = uplink.estimator().whitening(k);
            for ((v, u), (beta, r)) in
                filter.iter_mut().zip(weights.row(k)).zip(gains.row(k).iter().zip(whitening))
            {
                *v = u * (beta * r);
            }
            scales.push(normalize(filter) * uplink.estimator().energy(k).sqrt());
        }
        self.filters.measure_leaks(uplink);
        Ok(scales)
    }

    /// Sets the powers, and returns the padded load s that they put on the APs.
    pub(crate) fn load(&mut self, uplink: &Uplink, powers: &[f64]) -> &[f64] {
        let order = &uplink.overlap().order;
        if !(self.loaded && self.powers.iter().zip(order).all(|(&q, &user)| q == powers[user])) {
            self.load_over(uplink, powers, uplink.data_snr().to_linear().recip());
            self.loaded = true;
        }
        &self.load
    }

    /// Sets the powers, and returns the padded load over another noise.
    pub(crate) fn load_over(&mut self, uplink: &Uplink, powers: &[f64], noise: f64) -> &[f64] {
        let (order, gains) = (&uplink.overlap().order, uplink.fading().rows());
        self.powers.iter_mut().zip(order).for_each(|(power, &user)| *power = powers[user]);
        self.loaded = false;
        self.load.fill(noise);
        threads::for_parts(self.workers.len(), &mut self.load, |first, load| {
            accumulate(gains.all().columns(first, load.len()), powers, load);
        });
        &self.load
    }

    /// Writes the demands at these powers. This is two passes over an M × K matrix.
    pub(crate) fn apply(&mut self, uplink: &Uplink, powers: &[f64], demands: &mut [f64]) {
        self.load(uplink, powers);
        self.sum_squares(uplink);
        vectorized(
            #[inline(always)]
            || {
                for slots in &uplink.overlap().groups {
                    let (powers, sums) =
                        (&self.powers[slots.clone()], &mut self.denominators[slots.clone()]);
                    let coherent = &self.filters.coherent[self.filters.starts[slots.start]..];
                    // A constant size unrolls the loops.
                    match slots.len() {
                        1 => {}
                        2 => add_product(2, coherent, powers, sums),
                        3 => add_product(3, coherent, powers, sums),
                        4 => add_product(4, coherent, powers, sums),
                        size => add_product(size, coherent, powers, sums),
                    }
                }
            },
        );
        self.demands(uplink, demands);
    }

    /// Sets the denominators to Σ_m v_mk² load_m.
    fn sum_squares(&mut self, uplink: &Uplink) {
        threads::for_parts(self.workers.len(), &mut self.denominators, |first, sums| {
            if !self.is_sparse {
                return weighted_squares(
                    self.filters.rows.range(first..first + sums.len()),
                    &self.load,
                    sums,
                );
            }
            for (slot, sum) in (first..).zip(sums) {
                *sum = served_square(uplink, slot, self.filters.rows.row(slot), &self.load);
            }
        });
    }

    /// Writes the diagonal of F: each user's demand for a unit of its own power.
    pub(crate) fn diagonal(&mut self, uplink: &Uplink, diagonal: &mut [f64]) {
        let (order, gains) = (&uplink.overlap().order, uplink.fading().rows());
        threads::for_parts(self.workers.len(), &mut self.denominators, |first, sums| {
            if !self.is_sparse {
                return paired_squares(
                    self.filters.rows.range(first..first + sums.len()),
                    gains.pick(&order[first..]),
                    sums,
                );
            }
            for (slot, sum) in (first..).zip(sums) {
                *sum = served_square(
                    uplink,
                    slot,
                    self.filters.rows.row(slot),
                    gains.row(order[slot]),
                );
            }
        });
        self.demands(uplink, diagonal);
    }

    /// Lends the filters' memory to β / √ψ, on the links that serve where those are few, for
    /// [`uncontaminated_demands`](Self::uncontaminated_demands).
    pub(crate) fn ignore_contamination(&mut self, uplink: &Uplink) {
        threads::for_each(
            &mut self.workers,
            self.filters.rows.iter_mut().zip(&uplink.overlap().order),
            |(), (row, &user)| {
                let (gains, whitening) =
                    (uplink.fading().rows().row(user), uplink.estimator().whitening(user));
                match uplink.support.of(user).filter(|aps| 6 * aps.len() <= uplink.aps()) {
                    Some(aps) => {
                        row.fill(0.0);
                        aps.iter().for_each(|&m| {
                            row[m as usize] = gains[m as usize] * whitening[m as usize]
                        });
                    }
                    None => multiply(gains, whitening, row),
                }
            },
        );
    }

    /// Writes 1 / (N Σ_m γ_mk / s_m): the least demands if nobody leaked into another's estimate.
    pub(crate) fn uncontaminated_demands(
        &mut self,
        uplink: &Uplink,
        powers: &[f64],
        demands: &mut [f64],
    ) {
        self.load(uplink, powers);
        self.loaded = false;
        update(&mut self.load, f64::recip);
        self.sum_squares(uplink);
        for (&user, sum) in uplink.overlap().order.iter().zip(&self.denominators) {
            demands[user] = (uplink.coherent_gain(user) * sum).recip();
        }
    }

    /// Writes the demands that were last computed or filled in.
    pub(crate) fn demands(&self, uplink: &Uplink, demands: &mut [f64]) {
        for (&user, (sum, signal)) in
            uplink.overlap().order.iter().zip(self.denominators.iter().zip(&self.filters.signal))
        {
            demands[user] = sum / signal;
        }
    }

    /// The SINRs at these powers.
    pub(crate) fn sinr(&mut self, uplink: &Uplink, powers: &[f64]) -> Result<Vec<f64>> {
        let mut sinr = vec![0.0; powers.len()];
        self.apply(uplink, powers, &mut sinr);
        sinr.iter_mut().zip(powers).for_each(|(demand, power)| *demand = power / *demand);
        check_range("the SINR", &sinr, 0.0)?;
        Ok(sinr)
    }

    /// The load as it was last set.
    pub(crate) fn last_load(&self) -> &[f64] {
        &self.load
    }

    /// The load as it was last set, for a caller to add its noise to.
    pub(crate) fn last_load_mut(&mut self) -> &mut [f64] {
        &mut self.load
    }

    /// The last load, and the parts for rising, disjoint ranges of slots.
    pub(crate) fn parts(
        &mut self,
        ranges: impl Iterator<Item = Range<usize>> + Send,
    ) -> (&[f64], impl Iterator<Item = Part<'_>> + Send) {
        /// Takes `range` out of a slice of which the first `gone` entries are taken already.
        #[inline(always)]
        fn take<'a>(rest: &mut &'a mut [f64], gone: usize, range: Range<usize>) -> &'a mut [f64] {
            let (part, after) =
                std::mem::take(rest)[range.start - gone..].split_at_mut(range.len());
            *rest = after;
            part
        }

        let (width, starts, mut gone) = (self.filters.rows.width(), &self.filters.starts, 0);
        let (mut filters, mut coherent) =
            (self.filters.rows.flat_mut(), &mut self.filters.coherent[..]);
        let (mut signal, mut denominators) =
            (&mut self.filters.signal[..], &mut self.denominators[..]);
        let parts = ranges.map(move |slots| {
            let gone = std::mem::replace(&mut gone, slots.end);
            Part {
                filters: take(&mut filters, gone * width, slots.start * width..slots.end * width),
                coherent: take(&mut coherent, starts[gone], starts[slots.start]..starts[slots.end]),
                signal: take(&mut signal, gone, slots.clone()),
                denominators: take(&mut denominators, gone, slots.clone()),
                slots,
            }
        });
        (&self.load, parts)
    }

    /// Turns the filters into the receivers u = v / √γ, in their own memory. Call `reset` before
    /// reuse.
    pub(crate) fn take_receivers(&mut self, uplink: &Uplink) -> Receivers {
        let (mut rows, order) = (std::mem::take(&mut self.filters.rows), &uplink.overlap().order);
        threads::for_each(&mut self.workers, rows.iter_mut().zip(order), |(), (row, &user)| {
            divide_and_normalize(
                row,
                uplink.fading().rows().row(user),
                uplink.estimator().whitening(user),
            );
        });
        rows.permute(order);
        Receivers::from_rows(rows)
    }
}

/// Σ_m filter_m² values_m, over the APs of a slot's user.
#[inline(always)]
fn served_square(uplink: &Uplink, slot: usize, filter: &[f64], values: &[f64]) -> f64 {
    let aps = uplink.support.iter(uplink.overlap().order[slot], uplink.aps());
    aps.map(|m| filter[m] * values[m] * filter[m]).sum()
}

/// `sums += matrix · vector`, for a square matrix stored row after row.
#[inline(always)]
fn add_product(size: usize, matrix: &[f64], vector: &[f64], sums: &mut [f64]) {
    for (i, sum) in sums[..size].iter_mut().enumerate() {
        *sum += dot(&matrix[i * size..][..size], &vector[..size]);
    }
}
