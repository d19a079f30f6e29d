//! Theorem 1 written out term by term from a network's raw data, sharing no code with the crate.

use cellfree::ndarray::{Array1, ArrayView1, ArrayView2};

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
    let overlap = |k: usize, j: usize| match (network.pilots.indices(), network.pilots.sequences())
    {
        (_, Some(phi)) => phi.column(k).mapv(|z| z.conj()).dot(&phi.column(j)).norm_sqr(),
        (indices, _) => f64::from(indices.unwrap()[k] == indices.unwrap()[j]),
    };
    let user = |k: usize| {
        let overlaps = Array1::from_shape_fn(beta.ncols(), |j| overlap(k, j));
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
