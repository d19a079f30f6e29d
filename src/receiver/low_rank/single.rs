//! One user's receiver by preconditioned conjugate gradients on its mix.
//!
//! A step reads the group's gains on the user's support twice. Few are needed: users far apart are
//! nearly orthogonal, and the last mix is a good start.

use super::{Inputs, LEAST_GAIN, inverse_strength};
use crate::linalg::{
    Aligned, Picked, Rows, accumulate, dot, dots, multiply, padded, vectorized, weighted_squares,
};
use crate::sinr::Part;
use crate::uplink::Uplink;

/// The multiplications for one user, counted as the faster ones of
/// [`shared::cost`](super::shared::cost).
pub(super) fn cost(support: usize, size: usize) -> f64 {
    let steps = support.min(size).min(6) + 2;
    (4 * steps) as f64 * (support + 32) as f64 * size as f64
}

/// A support that is small enough to be worth copying out of the full rows.
fn sparse_support(uplink: &Uplink, user: usize) -> Option<&[u32]> {
    uplink.support.of(user).filter(|aps| 4 * aps.len() <= uplink.aps())
}

#[derive(Default)]
pub(super) struct Scratch {
    /// The worst relative shortfall of an SINR since this was last taken.
    pub(super) shortfall: f64,
    gathered: Rows,
    by_ap: Aligned,
    by_user: Aligned,
}

impl Scratch {
    pub(super) fn reset(&mut self, uplink: &Uplink, slots: &[usize]) {
        let (mut largest, mut most_gathered) = (0, 0);
        for user in slots.iter().map(|&slot| uplink.overlap().order[slot]) {
            let size = uplink.overlap().members(user).len();
            largest = largest.max(size);
            most_gathered = most_gathered
                .max(sparse_support(uplink, user).map_or(0, |aps| size * padded(aps.len())));
        }
        self.shortfall = 0.0;
        self.gathered.reset(1, most_gathered);
        self.by_ap.reset(5 * padded(uplink.aps()));
        self.by_user.reset(8 * padded(largest));
    }

    /// Fills the part of one slot, and leaves its mix for the next time.
    pub(super) fn solve(
        &mut self,
        inputs: Inputs<'_>,
        accuracy: f64,
        mix: &mut [f64],
        part: Part<'_>,
    ) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let (members, own) =
            (overlap.members(user), part.slots.start - overlap.slots_around(user).start);
        let sparse = sparse_support(uplink, user);
        let [scale, weights, combined, change, work] =
            split(&mut self.by_ap, padded(sparse.map_or(uplink.aps(), <[u32]>::len)));
        let gains = if let Some(aps) = sparse {
            let whitening = uplink.estimator().whitening(user);
            weights.fill(0.0);
            for (i, &m) in aps.iter().enumerate() {
                scale[i] = whitening[m as usize] * inputs.inverse_load[m as usize];
                weights[i] = scale[i] * whitening[m as usize];
            }
            self.gathered.reset(members.len(), aps.len());
            for (row, &j) in self.gathered.iter_mut().zip(members) {
                let source = uplink.fading().of_user(j);
                row.iter_mut().zip(aps).for_each(|(gain, &m)| *gain = source[m as usize]);
            }
            self.gathered.all()
        } else {
            inputs.weigh(user, scale, weights);
            uplink.fading().rows().pick(members)
        };

        self.by_user[..8 * mix.len()].fill(0.0);
        let [strengths, penalties, preconditioner, leaks, residual, scaled, direction, image] =
            split(&mut self.by_user, mix.len());
        weighted_squares(gains, weights, preconditioner);
        let own_gain = preconditioner[own];
        for (i, &j) in members.iter().enumerate() {
            part.coherent[i] = uplink.coherent_gain(j) * overlap.within_group(user, j);
            penalties[i] = inverse_strength(part.coherent[i] * inputs.powers[j], preconditioner[i]);
            strengths[i] = penalties[i].recip();
            preconditioner[i] = (preconditioner[i] + penalties[i]).recip();
        }
        (strengths[own], penalties[own], preconditioner[own]) = (0.0, 0.0, 0.0);

        // The mix is scaled to make the minimum at most 1.
        let own_share = own_gain.max(LEAST_GAIN).sqrt().recip();
        let mut system = System {
            gains,
            weights,
            strengths,
            penalties,
            preconditioner,
            mix,
            combined,
            leaks,
            change,
            work,
            residual,
            scaled,
            direction,
            image,
        };
        let (spread, bound) = vectorized(
            #[inline(always)]
            || system.minimize(own, own_share, accuracy),
        );

        match sparse {
            Some(aps) => {
                part.filters.fill(0.0);
                aps.iter()
                    .enumerate()
                    .for_each(|(i, &m)| part.filters[m as usize] = combined[i] * scale[i]);
            }
            None => multiply(combined, scale, part.filters),
        }
        part.coherent.iter_mut().zip(&*leaks).for_each(|(gain, leak)| *gain = *gain * leak * leak);
        let signal = std::mem::take(&mut part.coherent[own]);
        let denominator = spread
            + members.iter().zip(&*part.coherent).map(|(&j, c)| inputs.powers[j] * c).sum::<f64>();
        part.denominators[0] = denominator;
        part.signal[0] = if own_gain >= LEAST_GAIN && bound.is_finite() { signal } else { 0.0 };
        let reached = (leaks[own] * own_share).powi(2) / denominator;
        self.shortfall = self.shortfall.max(bound / reached - 1.0);
    }
}

fn split<const N: usize>(mut memory: &mut [f64], len: usize) -> [&mut [f64]; N] {
    std::array::from_fn(|_| {
        let (first, rest) = std::mem::take(&mut memory).split_at_mut(len);
        memory = rest;
        first
    })
}

/// One user's least-squares problem. Vectors over the group are zero at the user's own place, but
/// for `mix` and `leaks`.
struct System<'a> {
    gains: Picked<'a>,
    weights: &'a [f64],
    strengths: &'a [f64],
    /// 1 / d.
    penalties: &'a [f64],
    preconditioner: &'a [f64],
    mix: &'a mut [f64],
    /// y, for the mix.
    combined: &'a mut [f64],
    /// Σ_m w_m y_m β_mj, for the mix.
    leaks: &'a mut [f64],
    /// The change of y along the direction.
    change: &'a mut [f64],
    work: &'a mut [f64],
    residual: &'a mut [f64],
    scaled: &'a mut [f64],
    direction: &'a mut [f64],
    image: &'a mut [f64],
}

impl System<'_> {
    /// Improves the mix until its receiver is within `accuracy` of optimal. Returns Σ w y² and the
    /// objective.
    #[inline(always)]
    fn minimize(&mut self, own: usize, own_share: f64, accuracy: f64) -> (f64, f64) {
        let rescale = if self.mix[own] > 0.0 { own_share / self.mix[own] } else { 0.0 };
        self.mix.iter_mut().for_each(|x| *x *= rescale);
        self.mix[own] = own_share;
        let mut sums = self.evaluate();
        if sums.1 > 1.0 + 1e-9 || sums.1.is_nan() {
            // The last mix is worse than none.
            self.mix.fill(0.0);
            self.mix[own] = own_share;
            sums = self.evaluate();
        }
        for _ in 0..4 {
            let (before, steps) = (sums.1, self.descend(sums.1, accuracy));
            sums = self.sums();
            if steps <= 20 && sums.1 > 1e-2 * before {
                break;
            }
            // The updates of a long or steep descent drift, so it goes on from the true residual.
            sums = self.evaluate();
        }
        sums
    }

    /// Computes `combined` and `leaks` from the mix, and returns the [`sums`](Self::sums).
    #[inline(always)]
    fn evaluate(&mut self) -> (f64, f64) {
        self.combined.fill(0.0);
        accumulate(self.gains, self.mix, self.combined);
        let sums = self.sums();
        dots(self.gains, self.work, self.leaks);
        sums
    }

    /// Σ w y² and the objective. Leaves w y in `work`.
    #[inline(always)]
    fn sums(&mut self) -> (f64, f64) {
        multiply(self.combined, self.weights, self.work);
        multiply(self.mix, self.penalties, self.scaled);
        let spread = dot(self.work, self.combined);
        (spread, spread + dot(self.scaled, self.mix))
    }

    /// Conjugate gradients from the evaluated mix. Returns the number of steps.
    #[inline(always)]
    fn descend(&mut self, mut objective: f64, accuracy: f64) -> usize {
        multiply(self.mix, self.penalties, self.residual);
        self.residual.iter_mut().zip(&*self.leaks).for_each(|(r, leak)| *r = -(*r + leak));
        self.direction.fill(0.0);
        let (most, mut last) = (50 + 10 * self.gains.count(), f64::INFINITY);
        for steps in 0..most {
            // Σ d r² is how far the receiver's SINR is below the objective.
            multiply(self.residual, self.strengths, self.scaled);
            let shortfall = dot(self.scaled, self.residual);
            if shortfall <= accuracy * objective || shortfall.is_nan() {
                return steps;
            }
            multiply(self.residual, self.preconditioner, self.scaled);
            let product = dot(self.scaled, self.residual);
            let momentum = product / std::mem::replace(&mut last, product);
            self.direction.iter_mut().zip(&*self.scaled).for_each(|(p, z)| *p = z + momentum * *p);

            self.change.fill(0.0);
            accumulate(self.gains, self.direction, self.change);
            multiply(self.change, self.weights, self.work);
            dots(self.gains, self.work, self.image);
            multiply(self.direction, self.penalties, self.scaled);

            let length = product / (dot(self.change, self.work) + dot(self.direction, self.scaled));
            add(length, self.direction, self.mix);
            add(length, self.change, self.combined);
            add(length, self.image, self.leaks);
            add(-length, self.image, self.residual);
            add(-length, self.scaled, self.residual);
            objective -= length * product;
        }
        most
    }
}

/// `sum += factor · vector`.
#[inline(always)]
fn add(factor: f64, vector: &[f64], sum: &mut [f64]) {
    for (sum, vector) in sum.as_chunks_mut::<8>().0.iter_mut().zip(vector.as_chunks::<8>().0) {
        *sum = std::array::from_fn(|i| sum[i] + factor * vector[i]);
    }
}
