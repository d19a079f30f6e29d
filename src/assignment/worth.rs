//! What each link is worth to its user, under maximum ratio.
//!
//! With each AP divided by the root of its load, a user's SINR is the squared residual of its own gains r against those
//! of the others on its pilot. Let e_m be that residual at AP m, and h_m the leverage of that AP. A link that serves then
//! carries e_m² / (1 − h_m) of the SINR, and one that does not would add e_m² / (1 + h_m).

use super::hints::Hints;
use super::links::Links;
use crate::linalg::{Rows, dot, vectorized};
use crate::uplink::Uplink;

/// Only this many of the other users on a pilot count, the strongest first.
const OTHERS: usize = 6;

/// A row for each user: the share of its SINR that each link carries or would add. Under uniform receivers that may be
/// negative.
pub(super) fn worth(uplink: &Uplink, links: &Links, hints: &Hints, is_uniform: bool) -> Rows {
    let (aps, gains) = (uplink.aps(), uplink.fading());
    let roots = Vec::from_iter(hints.load[..aps].iter().map(|load| load.sqrt().recip()));
    let mut all = Rows::zeros(uplink.users(), aps);
    let [mut scales, mut mask, mut leverage, mut masked] = [(); 4].map(|()| vec![0.0; aps]);
    // Each row has another user's gains, followed by that user's row of the identity matrix.
    let mut others = vec![(vec![0.0; aps], [0.0; OTHERS]); OTHERS];
    for (k, row) in all.iter_mut().enumerate() {
        vectorized(
            #[inline(always)]
            || {
                let (row, whitening) = (&mut row[..aps], uplink.estimator().whitening(k));
                mask.iter_mut()
                    .zip(links.mask.column(k))
                    .for_each(|(x, &serves)| *x = serves.into());
                product(&mut scales, &roots, whitening);
                product(row, &scales, gains.of_user(k));
                product(&mut masked, row, &mask);
                let strongest = strongest(uplink, hints, k, &masked, &scales);
                let others = &mut others[..strongest.len()];
                for (i, ((other, unit), (j, amplitude))) in
                    others.iter_mut().zip(strongest).enumerate()
                {
                    product(other, &scales, gains.of_user(j));
                    other.iter_mut().for_each(|x| *x *= amplitude);
                    *unit = std::array::from_fn(|place| f64::from(place == i));
                }
                if is_uniform {
                    product(&mut scales, whitening, gains.of_user(k));
                    scales.iter_mut().zip(&roots).for_each(|(x, root)| *x /= root);
                    return uniform(row, &scales, &mask, others);
                }
                // Gram and Schmidt's method, with the products taken over the links that serve.
                let mut own = [0.0; OTHERS];
                leverage.fill(0.0);
                for i in 0..others.len() {
                    let Some(((other, unit), later)) = others[i..].split_first_mut() else { break };
                    product(&mut masked, other, &mask);
                    let energy = dot(&masked, other) + dot(unit, unit);
                    leverage.iter_mut().zip(&*other).for_each(|(h, x)| *h += x * x / energy);
                    for (gains, rest) in later
                        .iter_mut()
                        .map(|(x, y)| (&mut x[..], y))
                        .chain([(&mut *row, &mut own)])
                    {
                        let share = (dot(&masked, gains) + dot(unit, rest)) / energy;
                        gains.iter_mut().zip(&*other).for_each(|(x, y)| *x -= share * y);
                        rest.iter_mut().zip(&*unit).for_each(|(x, y)| *x -= share * y);
                    }
                }
                product(&mut masked, row, &mask);
                let sinr = dot(&masked, row) + dot(&own, &own);
                for ((e, h), serves) in row.iter_mut().zip(&leverage).zip(&mask) {
                    *e = *e * *e / (sinr * (1.0 + h - 2.0 * serves * h).max(1e-9));
                }
            },
        );
        row.iter_mut().filter(|x| !x.is_finite()).for_each(|x| *x = 0.0);
    }
    all
}

#[inline(always)]
fn product(out: &mut [f64], a: &[f64], b: &[f64]) {
    out.iter_mut().zip(a.iter().zip(b)).for_each(|(x, (a, b))| *x = a * b);
}

/// The other users on a user's pilot that disturb it most, each with the amplitude of its gains.
#[inline(always)]
fn strongest(
    uplink: &Uplink,
    hints: &Hints,
    k: usize,
    own: &[f64],
    scales: &[f64],
) -> Vec<(usize, f64)> {
    let overlap = uplink.overlap();
    let amplitude =
        |j: usize| (hints.powers[j] * uplink.coherent_gain(j) * overlap.within_group(k, j)).sqrt();
    let mut others =
        Vec::from_iter(overlap.members(k).iter().filter(|&&j| j != k).map(|&j| (j, amplitude(j))));
    if others.len() > OTHERS {
        let filter = Vec::from_iter(own.iter().zip(scales).map(|(x, scale)| x * scale));
        let leak = |(j, amplitude): (usize, f64)| {
            amplitude * dot(&filter, &uplink.fading().of_user(j)[..own.len()])
        };
        others.sort_by_cached_key(|&other| std::cmp::Reverse(leak(other).to_bits()));
        others.truncate(OTHERS);
    }
    others
}

/// Turns a user's gains into the worth of its links, where each that serves has the given weight.
fn uniform(row: &mut [f64], weights: &[f64], mask: &[f64], others: &[(Vec<f64>, [f64; OTHERS])]) {
    let filter = Vec::from_iter(weights.iter().zip(mask).map(|(y, serves)| y * serves));
    let leaks = Vec::from_iter(others.iter().map(|(other, _)| dot(&filter, other)));
    let (signal, noise) = (dot(&filter, row), dot(&filter, weights));
    let sinr = signal * signal / (noise + dot(&leaks, &leaks));
    for (m, x) in row.iter_mut().enumerate() {
        let (sign, y) = (1.0 - 2.0 * mask[m], weights[m]);
        let leaked: f64 = leaks
            .iter()
            .zip(others)
            .map(|(leak, other)| (leak + sign * y * other.0[m]).powi(2))
            .sum();
        let toggled =
            (signal + sign * y * *x).powi(2) / (noise + sign * y * y + leaked).max(1e-9 * noise);
        *x = sign * (toggled / sinr - 1.0);
    }
}
