//! Any beams as plain arrays, with the downlink's formulas written out.

use cellfree::downlink::Beams;
use cellfree::ndarray::{Array1, Array2, Array3, ArrayView2, Axis, s};
use cellfree::num_complex::Complex64;
use cellfree::{Result, Snr};

use super::case::Network;
use super::plain;
use super::random::Dice;

/// Entry [m, j, k] is AP m's beam for j, at user k. Central beams have one row, and shares.
#[derive(Clone)]
pub struct Arrays {
    pub mean: Array3<Complex64>,
    pub variance: Array3<f64>,
    pub shares: Option<Array2<f64>>,
    pub snr: f64,
    pub caps: Array1<f64>,
    pub priorities: Array1<f64>,
    /// Whether the loads may be far below the leaks.
    pub is_known: bool,
}

impl Arrays {
    /// Conjugate beams at the uplink's SNR. The APs take the users' caps in turn.
    pub fn conjugate(network: &Network) -> Self {
        let (aps, users) = network.gains.dim();
        let estimates = Vec::from_iter((0..users).map(|j| plain::estimation(network, j)));
        let gain = |(m, j, k): (usize, usize, usize)| {
            let serves = network.gains[[m, j]] > 0.0
                && network.serving.as_ref().is_none_or(|mask| mask[[m, j]]);
            f64::from(serves) * network.gains[[m, k]]
        };
        let mean = |(m, j, k): (usize, usize, usize)| {
            gain((m, j, k)) * estimates[j].0[m] * estimates[j].1[k].sqrt()
        };
        Self {
            mean: Array3::from_shape_fn((aps, users, users), |at| mean(at).into()),
            variance: Array3::from_shape_fn((aps, users, users), gain),
            shares: None,
            snr: network.data_snr,
            caps: network.caps.iter().copied().cycle().take(aps).collect(),
            priorities: network.priorities.clone(),
            is_known: false,
        }
    }

    /// Random complex means on the same links. The coherent leakage is up to 10,000 times the variance.
    pub fn local(network: &Network, dice: &mut Dice) -> Self {
        let mut arrays = Self::conjugate(network);
        let (leak, hardness) = (dice.pick([0.0, 0.03, 0.3, 1.0]), dice.pick([1.0, 1e-2, 1e-4]));
        for ((m, j, k), mean) in arrays.mean.indexed_iter_mut() {
            *mean =
                dice.normal() * arrays.variance[[m, j, k]].sqrt() * if j == k { 1.0 } else { leak };
        }
        arrays.variance *= hardness;
        arrays
    }

    /// Those beams, joined with shares in proportion to a power of their gains.
    pub fn central(network: &Network, dice: &mut Dice) -> Self {
        let (local, exponent) = (Self::local(network, dice), dice.pick([0.1, 1.0]));
        let (aps, users) = network.gains.dim();
        let mut shares =
            Array2::from_shape_fn((aps, users), |(m, k)| local.variance[[m, k, k]].powf(exponent));
        shares /= &shares.sum_axis(Axis(0));
        let [signals, interference] = local.couplings(shares.sqrt().view());
        Self {
            mean: signals.sqrt().mapv(Complex64::from).insert_axis(Axis(0)),
            variance: interference.insert_axis(Axis(0)),
            shares: Some(shares),
            ..local
        }
    }

    /// Maximum ratio on M × K × N channels that are known, but for a variance of this share of their gains.
    /// Those are spread over 30 dB.
    pub fn known(
        (aps, users, antennas): (usize, usize, usize),
        variance: f64,
        snr: f64,
        dice: &mut Dice,
    ) -> Self {
        let gains = Array2::from_shape_fn((aps, users), |_| dice.db(-30.0, 0.0));
        let h = Array3::from_shape_fn((aps, users, antennas), |(m, k, _)| {
            dice.normal() * gains[[m, k]].sqrt()
        });
        let product = |m: usize, j: usize, k: usize| {
            h.slice(s![m, k, ..]).mapv(|z| z.conj()).dot(&h.slice(s![m, j, ..]))
        };
        let mean = Array3::from_shape_fn((aps, users, users), |(m, j, k)| {
            product(m, j, k) / product(m, j, j).re.sqrt()
        });
        let variance = Array3::from_shape_fn(mean.dim(), |(m, _, k)| variance * gains[[m, k]]);
        Self {
            mean,
            variance,
            shares: None,
            snr,
            caps: Array1::ones(aps),
            priorities: Array1::ones(users),
            is_known: true,
        }
    }

    /// Each user has an AP of its own. All gains have Rayleigh fading, and those across have this mean.
    pub fn interference_channel(users: usize, coupling: f64, snr: f64, dice: &mut Dice) -> Self {
        let (shape, ones) = ((1, users, users), Array1::ones(users));
        Self {
            mean: Array3::from_shape_fn(shape, |(_, j, k)| {
                (f64::from(j == k) * dice.normal().norm()).into()
            }),
            variance: Array3::from_shape_fn(shape, |(_, j, k)| {
                f64::from(j != k) * coupling * dice.normal().norm_sqr()
            }),
            shares: Some(Array2::eye(users)),
            snr,
            caps: ones.clone(),
            priorities: ones,
            is_known: false,
        }
    }

    pub fn build(&self) -> Result<Beams> {
        let signal = self.mean.index_axis(Axis(0), 0).diag().mapv(|z| z.norm_sqr());
        let builder = match &self.shares {
            Some(shares) => {
                Beams::central(signal.view(), self.variance.index_axis(Axis(0), 0), shares.view())
            }
            None => Beams::local(self.mean.view(), self.variance.view()).turn(true),
        };
        builder
            .any_units()
            .snr(Snr::linear(self.snr))
            .max_power(self.caps.view())
            .priorities(self.priorities.view())
            .build()
    }

    /// Beam j's means at all users, turned so that its own are positive.
    fn turned(&self, j: usize) -> Array2<Complex64> {
        let turns = self
            .mean
            .slice(s![.., j, j])
            .mapv(|z| if z == Complex64::ZERO { z } else { z.conj() / z.norm() });
        &self.mean.slice(s![.., j, ..]) * &turns.insert_axis(Axis(1))
    }

    /// What each beam gives each user: the signals on a diagonal, and the interference.
    fn couplings(&self, x: ArrayView2<f64>) -> [Array2<f64>; 2] {
        let [mut signals, mut interference] =
            [(); 2].map(|()| Array2::zeros((x.ncols(), x.ncols())));
        for (j, beam) in x.columns().into_iter().enumerate() {
            let mut coherent =
                beam.mapv(Complex64::from).dot(&self.turned(j)).mapv(|z| z.norm_sqr());
            signals[[j, j]] = std::mem::take(&mut coherent[j]);
            interference
                .row_mut(j)
                .assign(&(coherent + beam.pow2().dot(&self.variance.slice(s![.., j, ..]))));
        }
        [signals, interference]
    }

    /// The SINRs, and their denominators.
    pub fn sinr(&self, x: ArrayView2<f64>) -> (Array1<f64>, Array1<f64>) {
        let [signals, interference] = self.couplings(x);
        let rest = interference.sum_axis(Axis(0)) + self.snr.recip();
        (&signals.diag() / &rest, rest)
    }

    pub fn powers(&self, x: ArrayView2<f64>) -> Array1<f64> {
        self.shares
            .as_ref()
            .map_or_else(|| x.pow2().sum_axis(Axis(1)), |shares| shares.dot(&x.row(0).pow2()))
    }

    /// SINRs that no filters exceed in the dual uplink with this noise at each AP.
    pub fn dual_sinr(
        &self,
        powers: &Array1<f64>,
        noise: &Array1<f64>,
        non_negative: bool,
    ) -> Array1<f64> {
        Array1::from_shape_fn(powers.len(), |k| {
            let noise = self
                .shares
                .as_ref()
                .map_or(noise.clone(), |shares| Array1::from_elem(1, shares.column(k).dot(noise)));
            let roots = (self.variance.slice(s![.., k, ..]).dot(powers) + noise)
                .mapv(|load| load.max(1e-300).sqrt());
            let white = self.turned(k) * powers.sqrt() / roots.insert_axis(Axis(1));
            let others = (0..powers.len()).filter(|&j| j != k).map(|j| white.column(j));
            let parts = others.flat_map(|leak| [leak.mapv(|z| z.re), leak.mapv(|z| z.im)]);
            let mut leaks = Array2::zeros((0, white.nrows()));
            parts
                .filter(|part| part.iter().any(|&x| x != 0.0))
                .for_each(|part| leaks.push_row(part.view()).unwrap());
            let own = white.column(k).mapv(|z| z.re);
            (if self.is_known { plain::best_sinr_by_link } else { plain::best_sinr })(
                &own,
                &leaks,
                non_negative,
            )
        })
    }
}
