//! Theorem 1 and the downlink, written out term by term from a network's raw data, sharing no code with the crate.

use std::ops::Neg;

use cellfree::ndarray::{Array1, Array2, ArrayView1, ArrayView2, LinalgScalar, ScalarOperand};

use super::case::Network;

/// One user's terms, with the pilot contamination apart from the rest of the interference.
#[derive(Clone, Copy)]
pub struct Terms {
    pub desired: f64,
    pub uncertainty: f64,
    pub interference: f64,
    pub contamination: f64,
    pub noise: f64,
}

impl Terms {
    pub fn sinr(&self) -> f64 {
        self.desired / (self.uncertainty + self.interference + self.contamination + self.noise)
    }
}

pub fn terms(network: &Network, powers: ArrayView1<f64>, receivers: ArrayView2<f64>) -> Vec<Terms> {
    let (beta, n, rho) = (&network.gains, network.antennas as f64, network.data_snr);
    let energy = &network.pilot_snr * network.pilots.length() as f64;
    let user = |k: usize| {
        let overlaps = overlaps(network, k);
        let c = &beta.column(k) * energy[k].sqrt() / (beta.dot(&(&energy * &overlaps)) + 1.0);
        let (u, gamma) = (receivers.column(k), &c * &beta.column(k) * energy[k].sqrt());
        let spread = (&u * &u * &gamma).dot(beta) * powers * rho * n;
        let coherent =
            (&u * &c).dot(beta).mapv(|x| x * x) * &energy * overlaps * powers * rho * n * n;
        let others = |values: &Array1<f64>| {
            values.indexed_iter().filter(|&(j, _)| j != k).map(|(_, x)| x).sum()
        };
        Terms {
            desired: rho * powers[k] * (n * u.dot(&gamma)).powi(2),
            uncertainty: spread[k],
            interference: others(&spread),
            contamination: others(&coherent),
            noise: n * (&u * &u).dot(&gamma),
        }
    };
    (0..beta.ncols()).map(user).collect()
}

/// The overlap of user k's pilot with everyone's.
fn overlaps(network: &Network, k: usize) -> Array1<f64> {
    Array1::from_shape_fn(network.gains.ncols(), |j| {
        match (network.pilots.indices(), network.pilots.sequences()) {
            (_, Some(phi)) => phi.column(k).mapv(|z| z.conj()).dot(&phi.column(j)).norm_sqr(),
            (indices, _) => f64::from(indices.unwrap()[k] == indices.unwrap()[j]),
        }
    })
}

/// For user k's pilot: 1 / √ψ at each AP, and N τ p_j o_kj for each user.
pub fn estimation(network: &Network, k: usize) -> (Array1<f64>, Array1<f64>) {
    let energies = &network.pilot_snr * network.pilots.length() as f64 * overlaps(network, k);
    (
        network.gains.dot(&energies).mapv(|x| (1.0 + x).sqrt().recip()),
        energies * network.antennas as f64,
    )
}

/// The downlink's terms, in units of a user's noise.
pub fn downlink_terms(network: &Network, snr: f64, x: ArrayView2<f64>) -> Vec<Terms> {
    let mut terms = vec![
        Terms {
            desired: 0.0,
            uncertainty: 0.0,
            interference: 0.0,
            contamination: 0.0,
            noise: 1.0
        };
        x.ncols()
    ];
    for (j, beam) in x.columns().into_iter().enumerate() {
        let (whitening, strengths) = estimation(network, j);
        let coherent = (&beam * &whitening).dot(&network.gains).pow2() * strengths * snr;
        let spread = beam.pow2().dot(&network.gains) * snr;
        for (k, terms) in terms.iter_mut().enumerate() {
            if k == j {
                (terms.desired, terms.uncertainty) = (coherent[k], spread[k]);
            } else {
                terms.contamination += coherent[k];
                terms.interference += spread[k];
            }
        }
    }
    terms
}

/// A level that no filter of user k can exceed in the uplink with this noise at each AP.
pub fn dual_level(
    network: &Network,
    k: usize,
    powers: &Array1<f64>,
    noise: &Array1<f64>,
    non_negative: bool,
) -> f64 {
    let ((whitening, strengths), load) =
        (estimation(network, k), network.gains.dot(powers) + noise);
    let serves = |m: usize| {
        network.gains[[m, k]] > 0.0 && network.serving.as_ref().is_none_or(|mask| mask[[m, k]])
    };
    let column = |m: usize, j: usize| {
        if serves(m) {
            (strengths[j] * powers[j]).sqrt() * network.gains[[m, j]] * whitening[m]
                / load[m].sqrt()
        } else {
            0.0
        }
    };
    let others: Vec<usize> = (0..powers.len()).filter(|&j| j != k && strengths[j] > 0.0).collect();
    let own = Array1::from_shape_fn(load.len(), |m| column(m, k));
    let leaks = Array2::from_shape_fn((others.len(), load.len()), |(i, m)| column(m, others[i]));
    best_sinr(&own, &leaks, non_negative) / network.priorities[k]
}

/// An SINR that no filter exceeds, for a signal and rows of leaks over a white noise of 1.
pub fn best_sinr(own: &Array1<f64>, leaks: &Array2<f64>, non_negative: bool) -> f64 {
    // Any mix of the others' gains gives a bound. Newton's method finds the best. What the mix leaves of
    // the own gains is carried along, as it can be far below their rounding.
    let clip = |left: &Array1<f64>| left.mapv(|y| if non_negative { y.max(0.0) } else { y });
    let bound = |(mix, left): &(Array1<f64>, Array1<f64>)| clip(left).pow2().sum() + mix.dot(mix);
    let (mut point, mut least, mut stalls) =
        ((Array1::zeros(leaks.nrows()), own.clone()), f64::INFINITY, 0);
    for _ in 0..100 {
        let (before, (mix, left)) = (bound(&point), &point);
        least = least.min(before);
        let active = leaks * &left.mapv(|y| f64::from(y > 0.0 || !non_negative));
        let step = solve(
            active.dot(&leaks.t()) + Array2::<f64>::eye(leaks.nrows()),
            leaks.dot(&clip(left)) - mix,
        );
        let change = step.dot(leaks);
        let after = |length: f64| (mix + &step * length, left - &change * length);
        let mut trials = (0..40).map(|halvings| after(0.5f64.powi(halvings)));
        match trials.find(|trial| bound(trial) < before * (1.0 - 1e-14)) {
            Some(better) => point = better,
            // A kink may block the way, and the whole step crosses it.
            None if non_negative && stalls < 3 => (point, stalls) = (after(1.0), stalls + 1),
            None => break,
        }
    }
    least
}

/// The same where the leaks are far above the noise, by Lawson and Hanson's method on the filter itself.
pub fn best_sinr_by_link(own: &Array1<f64>, leaks: &Array2<f64>, non_negative: bool) -> f64 {
    let slopes = |filter: &Array1<f64>| own - filter - leaks.dot(filter).dot(leaks);
    let best_on = |free: &Array1<f64>| {
        let mut matrix = (leaks * free).t().dot(&(leaks * free));
        // On the way it may be singular to rounding, and only the signs of the step count.
        matrix.diag_mut().mapv_inplace(|x| 1.0 + x * (1.0 + 1e-14));
        (0..3).fold(own * 0.0, |filter, _| solve(matrix.clone(), slopes(&filter) * free) + filter)
    };
    let (mut filter, mut free) = (own * 0.0, own.mapv(|_| f64::from(!non_negative)));
    for _ in 0..20 * own.len() {
        let next = best_on(&free);
        let lengths = (0..own.len())
            .filter(|&m| non_negative && next[m] < 0.0)
            .map(|m| (filter[m] / (filter[m] - next[m]), m));
        if let Some((length, m)) = lengths.min_by(|a, b| a.0.total_cmp(&b.0)) {
            filter = &filter + (next - &filter) * length;
            (filter[m], free[m]) = (0.0, 0.0);
            continue;
        }
        let slopes = slopes(&next);
        // A slope that is only rounding would cycle.
        let is_rising = |&m: &usize| {
            let with = Array1::from_shape_fn(own.len(), |n| free[n].max(f64::from(n == m)));
            free[m] == 0.0 && slopes[m] > 0.0 && best_on(&with)[m] > 0.0
        };
        let mut steepest = Vec::from_iter(0..own.len());
        steepest.sort_by(|&a, &b| (slopes[b] / own[b]).total_cmp(&(slopes[a] / own[a])));
        let Some(m) = steepest.into_iter().find(is_rising) else {
            return (own + slopes).dot(&next);
        };
        (filter, free[m]) = (next, 1.0);
    }
    f64::INFINITY
}

/// Gauss-Jordan elimination, for a positive definite matrix.
pub fn solve<T: LinalgScalar + ScalarOperand + Neg<Output = T>>(
    mut matrix: Array2<T>,
    mut side: Array1<T>,
) -> Array1<T> {
    for i in 0..side.len() {
        let (row, value) = (&matrix.row(i) / matrix[[i, i]], side[i] / matrix[[i, i]]);
        for j in (0..side.len()).filter(|&j| j != i) {
            let factor = -matrix[[j, i]];
            matrix.row_mut(j).scaled_add(factor, &row);
            side[j] = side[j] + factor * value;
        }
    }
    side / matrix.diag()
}
