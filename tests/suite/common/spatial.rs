//! Combiners in plain formulas, and a simulation of their whole chain.

use cellfree::Result;
use cellfree::channel::{LineOfSight, Phase};
use cellfree::combining::Statistics;
use cellfree::ndarray::{Array1, Array2, Array3, Array4, ArrayView1, ArrayView2, Axis, s};
use cellfree::num_complex::Complex64;

use super::case::Network;
use super::plain::solve;
use super::random::Dice;

type Vector = Array1<Complex64>;
type Matrix = Array2<Complex64>;

pub struct Moments {
    pub mean: Array3<Complex64>,
    pub variance: Array3<f64>,
    pub noise: Array2<f64>,
}

impl Moments {
    pub fn new(statistics: &Statistics) -> Result<Self> {
        let (mean, variance, noise) = statistics.to_arrays()?;
        Ok(Self { mean, variance, noise })
    }

    /// The incoherent interference and the noise at each AP.
    fn floor(&self, k: usize, powers: ArrayView1<f64>) -> Array1<f64> {
        self.variance.slice(s![.., k, ..]).dot(&powers) + self.noise.column(k)
    }

    pub fn sinr(&self, powers: ArrayView1<f64>, weights: ArrayView2<Complex64>) -> Array1<f64> {
        Array1::from_shape_fn(powers.len(), |k| {
            let u = weights.column(k);
            let mut coherent =
                u.mapv(|z| z.conj()).dot(&self.mean.slice(s![.., k, ..])).mapv(|z| z.norm_sqr())
                    * powers;
            let signal = std::mem::take(&mut coherent[k]);
            signal / (coherent.sum() + u.mapv(|z| z.norm_sqr()).dot(&self.floor(k, powers)))
        })
    }

    pub fn optimal_weights(&self, powers: ArrayView1<f64>) -> Matrix {
        let mut weights = Matrix::zeros(self.noise.dim());
        for k in 0..powers.len() {
            let scales = self
                .floor(k, powers)
                .mapv(|x| Complex64::from(if x > 0.0 { x.sqrt().recip() } else { 0.0 }));
            let mean = |j: usize| &self.mean.slice(s![.., k, j]) * &scales;
            let mut matrix = Matrix::eye(scales.len());
            (0..powers.len())
                .filter(|&j| j != k)
                .for_each(|j| matrix += &(outer(&mean(j)) * powers[j]));
            weights.column_mut(k).assign(&(solve(matrix, mean(k)) * &scales));
        }
        weights
    }

    /// The greatest distance, in standard errors, from the averages of simulated channels and of the vectors that
    /// `combiner` makes for an AP and a user.
    pub fn misfit(
        &self,
        network: &Network,
        samples: &[Sample],
        combiner: impl Fn(&[Vector], usize, usize) -> Vector,
    ) -> f64 {
        let (n, count, mut worst) = (network.antennas, samples.len() as f64, 0.0_f64);
        let mut compare = |values: Array1<f64>, expected: f64| {
            let error = values.std(1.0) / count.sqrt() + 1e-12;
            worst = worst.max((values.sum() / count - expected).abs() / error);
        };
        for ((m, k), &noise) in self.noise.indexed_iter().filter(|(_, noise)| **noise > 0.0) {
            let at_ap = |x: &Vector| x.slice(s![m * n..(m + 1) * n]).to_owned();
            let made = |x: &Sample| combiner(&Vec::from_iter(x.estimates.iter().map(at_ap)), m, k);
            let vectors = Vec::from_iter(samples.iter().map(made));
            compare(vectors.iter().map(|v| inner(v, v).re / network.data_snr).collect(), noise);
            for j in 0..self.noise.ncols() {
                let gains =
                    vectors.iter().zip(samples).map(|(v, x)| inner(v, &at_ap(&x.channels[j])));
                let rest = Vector::from_iter(gains) - self.mean[[m, k, j]];
                compare(rest.mapv(|z| z.re), 0.0);
                compare(rest.mapv(|z| z.im), 0.0);
                compare(rest.mapv(|z| z.norm_sqr()), self.variance[[m, k, j]]);
            }
        }
        worst
    }
}

fn outer(x: &Vector) -> Matrix {
    Matrix::from_shape_fn((x.len(), x.len()), |(a, b)| x[a] * x[b].conj())
}

pub fn inner(a: &Vector, b: &Vector) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

/// A network whose antennas are stacked, AP after AP.
pub struct Chain<'a> {
    network: &'a Network,
    /// For each user, block-diagonal: a root of R, the estimator, and the covariance of its error.
    users: Vec<[Matrix; 3]>,
    /// Each user's line of sight, and the kind of its phase.
    sight: Option<(Vec<Vector>, Phase)>,
}

/// The true channels of one coherence block, and their estimates.
pub struct Sample {
    pub channels: Vec<Vector>,
    pub estimates: Vec<Vector>,
}

impl<'a> Chain<'a> {
    /// `roots` are M × K × N × N, with a squared norm of N each.
    pub fn new(network: &'a Network, roots: &Array4<Complex64>) -> Self {
        Self::with_sight(network, roots, None)
    }

    pub fn with_sight(
        network: &'a Network,
        roots: &Array4<Complex64>,
        sight: Option<(&LineOfSight, Phase)>,
    ) -> Self {
        let factor = sight.map_or(&network.gains * 0.0, |(sight, _)| sight.factor().to_owned());
        let scattered = &network.gains / (1.0 + &factor);
        let sight = sight.map(|(sight, phase)| {
            let steering = sight.steering();
            let amplitudes = (&scattered * &factor).mapv(f64::sqrt).insert_axis(Axis(2));
            let all = &steering * &amplitudes;
            (
                Vec::from_iter(
                    all.axis_iter(Axis(1)).map(|x| Vector::from_iter(x.iter().copied())),
                ),
                phase,
            )
        });
        let ((aps, users), n, pilots) =
            (network.gains.dim(), network.antennas, network.pilots.indices().unwrap());
        let root = |k: usize| {
            Matrix::from_shape_fn((aps * n, aps * n), |(a, b)| {
                roots[[a / n, k, a % n, b % n]]
                    * f64::from(a / n == b / n)
                    * scattered[[a / n, k]].sqrt()
            })
        };
        let covariance = |k: usize| {
            let mut sum = root(k).dot(&root(k).t().mapv(|z| z.conj()));
            if let Some((direct, Phase::Unknown)) = &sight {
                sum += &(outer(&direct[k])
                    * Array2::from_shape_fn(sum.dim(), |(a, b)| f64::from(a / n == b / n)));
            }
            sum
        };
        let energy = &network.pilot_snr * network.pilots.length() as f64;
        let user = |k: usize| {
            let sharing = (0..users).filter(|&j| pilots[j] == pilots[k]);
            let psi = sharing.fold(Matrix::eye(aps * n), |sum, j| sum + covariance(j) * energy[j]);
            let mut estimator = covariance(k);
            for mut row in estimator.rows_mut() {
                let found = solve(psi.t().to_owned(), row.to_owned());
                row.assign(&(found * energy[k].sqrt()));
            }
            let error = covariance(k) - estimator.dot(&covariance(k)) * energy[k].sqrt();
            [root(k), estimator, error]
        };
        Self { network, users: (0..users).map(user).collect(), sight }
    }

    pub fn sample(&self, dice: &mut Dice) -> Sample {
        let (network, pilots) = (self.network, self.network.pilots.indices().unwrap());
        let size = self.users[0][0].nrows();
        let mut direct = vec![Vector::zeros(size); pilots.len()];
        if let Some((vectors, phase)) = &self.sight {
            for (out, vector) in direct.iter_mut().zip(vectors) {
                let range = if *phase == Phase::Fixed { 0.0 } else { std::f64::consts::TAU };
                let turns = Vec::from_iter(
                    (0..size).map(|_| Complex64::cis(range * dice.between(0.0, 1.0))),
                );
                *out = Vector::from_shape_fn(size, |a| vector[a] * turns[a / network.antennas]);
            }
        }
        let is_known = self.sight.as_ref().is_some_and(|(_, phase)| *phase != Phase::Unknown);
        let known = |k: usize| &direct[k] * f64::from(is_known);
        let mut white = || Vector::from_shape_fn(size, |_| dice.normal());
        let channels: Vec<Vector> = self
            .users
            .iter()
            .zip(&direct)
            .map(|([root, ..], direct)| root.dot(&white()) + direct)
            .collect();
        let mut received: Vec<Vector> = (0..network.pilots.length()).map(|_| white()).collect();
        for (k, channel) in channels.iter().enumerate() {
            received[pilots[k]] += &((channel - known(k))
                * (network.pilot_snr[k] * network.pilots.length() as f64).sqrt());
        }
        let estimates = self
            .users
            .iter()
            .enumerate()
            .map(|(k, [_, estimator, _])| estimator.dot(&received[pilots[k]]) + known(k));
        Sample { estimates: estimates.collect(), channels }
    }

    /// User k's combiner on some APs, and 0 elsewhere. Without known users it is maximum ratio.
    pub fn combiner(
        &self,
        sample: &Sample,
        k: usize,
        aps: &[usize],
        known: &[usize],
        powers: &Array1<f64>,
    ) -> Vector {
        let n = self.network.antennas;
        let antennas: Vec<usize> = aps.iter().flat_map(|m| m * n..(m + 1) * n).collect();
        let matrix = Matrix::from_shape_fn((antennas.len(), antennas.len()), |(a, b)| {
            let (a, b) = (antennas[a], antennas[b]);
            let of = |&j: &usize| {
                (sample.estimates[j][a] * sample.estimates[j][b].conj() + self.users[j][2][[a, b]])
                    * powers[j]
            };
            known.iter().map(of).sum::<Complex64>() * self.network.data_snr + f64::from(a == b)
        });
        let scale = if known.is_empty() { 1.0 } else { self.network.data_snr };
        let mut combiner = Vector::zeros(sample.estimates[k].len());
        let found = solve(matrix, sample.estimates[k].select(Axis(0), &antennas));
        antennas.iter().zip(found).for_each(|(&a, v)| combiner[a] = v * scale);
        combiner
    }

    /// The gains of the true channels, and the power of the noise.
    pub fn receive(&self, sample: &Sample, combiner: &Vector) -> (Vector, f64) {
        let gains = sample.channels.iter().map(|channel| inner(combiner, channel)).collect();
        (gains, inner(combiner, combiner).re / self.network.data_snr)
    }

    /// The SINR given the estimates.
    pub fn instantaneous(
        &self,
        sample: &Sample,
        combiner: &Vector,
        k: usize,
        powers: &Array1<f64>,
    ) -> f64 {
        let power = |j: usize| powers[j] * inner(combiner, &sample.estimates[j]).norm_sqr();
        let error = |j: usize| powers[j] * inner(combiner, &self.users[j][2].dot(combiner)).re;
        let rest: f64 =
            (0..powers.len()).map(|j| error(j) + if j == k { 0.0 } else { power(j) }).sum();
        power(k) / (rest + self.receive(sample, combiner).1)
    }
}
