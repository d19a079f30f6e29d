//! Seeded random networks and designs.

use cellfree::channel::{LineOfSight, Phase};
use cellfree::ndarray::{Array1, Array2, Array3, Array4, s};
use cellfree::num_complex::Complex64;
use cellfree::{Pilots, Powers, Receivers};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::case::Network;

pub struct Dice(ChaCha8Rng);

/// Ordinary networks of every kind, up to a size, with a seed for what else a test draws. A test that
/// fails shows its network last.
pub fn networks(count: u64, aps: usize, users: usize) -> impl Iterator<Item = (Network, u64)> {
    (0..count).map(move |seed| {
        let mut dice = Dice::new(seed);
        let (aps, users) = (1 + dice.below(aps), 1 + dice.below(users));
        println!("network {seed}: {aps} × {users}");
        (dice.ordinary(aps, users), !seed)
    })
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Uniform in dB.
    pub fn db(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high) / 10.0)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.below(N)]
    }

    pub fn permutation(&mut self, len: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..len).collect();
        (1..len).for_each(|i| order.swap(i, self.below(i + 1)));
        order
    }

    /// Values within `spread` dB below 1.
    pub fn spread(&mut self, len: usize, spread: f64) -> Array1<f64> {
        Array1::from_shape_fn(len, |_| self.db(-spread, 0.0))
    }

    pub fn powers(&mut self, network: &Network, spread: f64) -> Powers {
        Powers::new((self.spread(network.caps.len(), spread) * &network.caps).view()).unwrap()
    }

    /// Weights of either sign on the serving APs.
    pub fn receivers(&mut self, network: &Network) -> Receivers {
        let serves = |link| network.serving.as_ref().is_none_or(|mask| mask[link]);
        let weights = Array2::from_shape_fn(network.gains.dim(), |link| {
            f64::from(serves(link)) * self.between(-0.5, 1.0)
        });
        Receivers::new(weights.view()).unwrap()
    }

    /// CN(0, 1).
    pub fn normal(&mut self) -> Complex64 {
        let magnitude = (-(1.0 - self.between(0.0, 1.0)).ln()).sqrt();
        Complex64::from_polar(magnitude, self.between(0.0, std::f64::consts::TAU))
    }

    /// Correlation matrices of any rank, in any scale.
    pub fn correlation(&mut self, network: &Network) -> Array4<Complex64> {
        let ((aps, users), n) = (network.gains.dim(), network.antennas);
        let (mut matrices, most, spread) =
            (Array4::zeros((aps, users, n, n)), 1 + self.below(2 * n), self.pick([0.0, 60.0]));
        for (m, k) in cellfree::ndarray::indices((aps, users)) {
            let rank = 1 + self.below(most);
            let root = Array2::from_shape_fn((n, rank), |_| self.normal())
                * self.spread(rank, spread).mapv(Complex64::from);
            matrices.slice_mut(s![m, k, .., ..]).assign(&root.dot(&root.t().mapv(|z| z.conj())));
        }
        matrices
    }

    /// Factors from this list, and steering vectors with entries of modulus 1.
    pub fn sight<const N: usize>(
        &mut self,
        network: &Network,
        factors: [f64; N],
        phase: Phase,
    ) -> LineOfSight {
        let (aps, users) = network.gains.dim();
        let factor = network.gains.mapv(|_| self.pick(factors));
        let steering = Array3::from_shape_fn((aps, users, network.antennas), |_| {
            Complex64::cis(self.between(0.0, 7.0))
        });
        LineOfSight::new(factor.view(), steering.view(), phase).unwrap()
    }

    fn pilots(&mut self, users: usize) -> Pilots {
        let length = 1 + self.below(users);
        match self.below(7) {
            0 => Pilots::orthogonal(users),
            1 => Pilots::from_indices(length, &vec![0; users]),
            2..=4 => Pilots::from_indices(
                length,
                &Vec::from_iter((0..users).map(|_| self.below(length))),
            ),
            _ => {
                let mut phi = Array2::from_shape_fn((length, users), |_| {
                    Complex64::new(self.between(-1.0, 1.0), self.between(-1.0, 1.0))
                });
                for mut column in phi.columns_mut() {
                    let norm = column.mapv(|z| z.norm_sqr()).sum().sqrt();
                    column.mapv_inplace(|z| z / norm);
                }
                Pilots::from_sequences(phi.view())
            }
        }
        .unwrap()
    }

    /// Blocks and stops serving some links, but spares one for each user.
    fn thin(&mut self, network: &mut Network) {
        let (blocked, unserved) =
            (self.pick([0.0, 0.0, 0.05, 0.5, 0.9]), self.pick([0.0, 0.0, 0.0, 0.3, 0.9]));
        let mut mask = network.gains.mapv(|_| !self.chance(unserved));
        for (k, mut gains) in network.gains.columns_mut().into_iter().enumerate() {
            let heard: Vec<usize> = (0..gains.len()).filter(|&m| gains[m] > 0.0).collect();
            let spared = heard[self.below(heard.len())];
            gains
                .indexed_iter_mut()
                .for_each(|(m, gain)| *gain *= f64::from(m == spared || !self.chance(blocked)));
            mask[[spared, k]] = true;
        }
        network.serving = (unserved > 0.0).then_some(mask);
    }

    pub fn ordinary(&mut self, aps: usize, users: usize) -> Network {
        let mut network = Network {
            gains: Array2::from_shape_fn((aps, users), |_| self.db(-125.0, -95.0)),
            pilots: self.pilots(users),
            pilot_snr: self.spread(users, 10.0) * self.db(100.0, 125.0),
            data_snr: self.db(100.0, 125.0),
            caps: self.spread(users, 10.0) * 2.0,
            antennas: self.pick([1, 1, 2, 4]),
            serving: None,
            priorities: self.spread(users, 6.0),
        };
        self.thin(&mut network);
        network
    }

    /// A network with several of the features that break solvers.
    pub fn hard(&mut self) -> Network {
        let most = self.pick([2, 4, 4, 8, 8, 12, 20, 50]);
        let (aps, users) = (1 + self.below(2 * most), 1 + self.below(most));
        let spread = self.pick([0.0, 3.0, 30.0, 100.0, 200.0]);
        let mut gains = Array2::from_shape_fn((aps, users), |_| self.db(-spread, 0.0));
        if self.chance(0.3) {
            gains *= &self.spread(users, 200.0 - spread);
        }
        if self.chance(0.4) {
            // Islands: separate, nearly so, or in a chain that leaks one way.
            let (count, chain) = (1 + self.below(aps.min(6)), self.chance(0.3));
            let leak = if self.chance(0.3) { 0.0 } else { self.db(-200.0, -10.0) };
            for ((m, k), gain) in
                gains.indexed_iter_mut().filter(|((m, k), _)| m % count != k % count)
            {
                *gain *= if chain && m % count != k % count + 1 { 0.0 } else { leak };
            }
        }
        let [pilot_spread, cap_spread, priority_spread] =
            [40.0, 60.0, 30.0].map(|most| self.pick([0.0, most]));
        let (low, high) = self.pick([(-100.0, 0.0), (0.0, 40.0), (0.0, 200.0), (200.0, 350.0)]);
        let data_snr = self.db(low, high);
        let pilot_snr = if self.chance(0.6) { data_snr } else { self.db(-60.0, 300.0) };
        let mut network = Network {
            gains,
            pilots: self.pilots(users),
            pilot_snr: self.spread(users, pilot_spread) * pilot_snr,
            data_snr,
            caps: self.spread(users, cap_spread),
            antennas: self.pick([1, 1, 1, 2, 8, 256, 100_000]),
            serving: None,
            priorities: self.spread(users, priority_spread),
        };
        self.thin(&mut network);
        for _ in 0..self.pick([0, 0, 1, users]) {
            let (from, to, difference) =
                (self.below(users), self.below(users), self.pick([0.0, 1e-12, 1e-6]));
            for m in 0..aps {
                network.gains[[m, to]] =
                    network.gains[[m, from]] * (1.0 + difference * self.between(-1.0, 1.0));
                network.serving.iter_mut().for_each(|mask| mask[[m, to]] = mask[[m, from]]);
            }
        }
        network
    }
}
