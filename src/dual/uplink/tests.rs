use approx::assert_abs_diff_eq;
use ndarray::{Array1, Array2, Array3, Array4};
use num_complex::Complex64;

use super::{Derivatives, Kind, Moving, Point};
use crate::downlink::{Beams, Channels};
use crate::receiver::Optimizer;
use crate::{Downlink, Fading, Pilots, Snr, Uplink};

const APS: usize = 7;
const USERS: usize = 3;
/// The APs whose prices vary, with their units, and the noise that the last variable adds.
const PRICED: [(usize, f64); 2] = [(1, 0.3), (4, 0.1)];
const COMMON: f64 = 0.2;
const WIDTH: usize = USERS + PRICED.len() + 1;

fn value(i: usize) -> f64 {
    1.1 + ((i * i) as f64).sin()
}

/// Shared pilots, with few and with many links; complex means, with and without variance; and central beams.
fn every_kind() -> Vec<Beams> {
    let gains = Array2::from_shape_fn((APS, USERS), |(m, k)| value(3 * m + k));
    let builder = Uplink::builder(
        Fading::from_linear(gains.view()).unwrap(),
        Pilots::from_indices(2, &[0, 0, 1]).unwrap(),
    );
    let serving = Array2::from_shape_fn((APS, USERS), |(m, k)| k > 0 || m < 2);
    let snr = Snr::linear(10.0);
    let uplink = builder.pilot_snr(snr).data_snr(snr).serving(serving.view()).build().unwrap();
    let shape = (APS, USERS, USERS);
    let mean = Array3::from_shape_fn(shape, |(m, j, k)| {
        Complex64::from_polar(value(m + 7 * j), 9.0 * value(m + 8 * j + 30 * k))
    });
    let variance = Array3::from_shape_fn(shape, |(m, j, k)| 0.2 * value(m + 2 * j + 5 * k));
    let (shares, signal) = (&gains / &gains.sum_axis(ndarray::Axis(0)), Array1::ones(USERS));
    let own = [
        Beams::local(mean.view(), variance.view()),
        Beams::local((&mean * 300.0).view(), (&variance * 0.0).view()),
        Beams::central(signal.view(), variance.index_axis(ndarray::Axis(0), 0), shares.view()),
    ];
    let link = Downlink::builder(&uplink).snr(snr).build().unwrap();
    own.into_iter()
        .map(|builder| builder.snr(snr).build().unwrap())
        .chain([Beams::conjugate(&link)])
        .collect()
}

/// Two samples, with errors of both kinds. One AP of the second has far the strongest channels, and so is stiff.
fn some_channels() -> [Channels; 2] {
    let h = Array4::from_shape_fn((2, APS, USERS, 2), |(s, m, k, n)| {
        Complex64::from_polar(value(m + 7 * k + n), 9.0 * value(s + 2 * m + 20 * k + 70 * n))
    });
    let covariance = Array4::from_shape_fn((APS, USERS, 2, 2), |(m, k, a, b)| {
        Complex64::from_polar(0.1 * value(m + k), (a as f64 - b as f64) * value(m * k))
    });
    let (variance, serving) = (
        Array2::from_elem((APS, USERS), 0.1),
        Array2::from_shape_fn((APS, USERS), |(m, k)| k > 0 || m < 2),
    );
    let uneven =
        &h * &Array4::from_shape_fn((1, APS, 1, 1), |(_, m, ..)| if m == 1 { 1e3 } else { 1.0 });
    [
        Channels::builder(h.view()).error_covariance(covariance.view()),
        Channels::builder(uneven.view()).error_variance(variance.view()),
    ]
    .map(|builder| builder.serving(serving.view()).snr(Snr::linear(1.0)).build().unwrap())
}

/// Each user's signal times its demand, after these changes of the variables.
fn marginal_costs(kind: &mut dyn Kind, at: &Point, changes: [f64; WIDTH]) -> Vec<f64> {
    let powers = Vec::from_iter(at.powers.iter().zip(changes).map(|(q, x)| q * (1.0 + x)));
    let mut noise =
        Vec::from_iter(at.prices.iter().map(|price| price + COMMON * changes[WIDTH - 1]));
    PRICED.iter().zip(&changes[USERS..]).for_each(|(&(m, unit), x)| noise[m] += unit * x);
    let mut demands = vec![0.0; USERS];
    kind.hear(&powers, &mut [0.0; APS]);
    kind.receive(&powers, &noise, Optimizer::EXACT, &mut demands).unwrap();
    demands.iter().zip(&at.signals).map(|(demand, signal)| demand * signal).collect()
}

#[test]
fn the_derivatives_are_the_finite_differences() {
    const STEP: f64 = 1e-3;

    let values = |first: usize, count: usize| Vec::from_iter((first..first + count).map(value));
    let at = Point {
        powers: values(1, USERS),
        prices: values(20, APS),
        cost: 0.0,
        signals: values(40, USERS),
    };
    let (beams, channels, formed) = (every_kind(), some_channels(), Default::default());
    let of_beams = beams
        .iter()
        .flat_map(|beams| [false, true].map(|non_negative| super::of(beams, non_negative)));
    for mut kind in of_beams
        .chain(channels.iter().map(|all| Box::new(super::Free::new(all, &formed)) as Box<dyn Kind>))
    {
        let kind = &mut *kind;
        let here = marginal_costs(kind, &at, [0.0; WIDTH]);
        let Derivatives { jacobian, hessian } =
            kind.derivatives(&at, Moving { priced: &PRICED, common: &|_| COMMON });
        let mut after = |[i, j]: [usize; 2], [a, b]: [f64; 2]| {
            marginal_costs(
                kind,
                &at,
                std::array::from_fn(|n| STEP * (a * f64::from(n == i) + b * f64::from(n == j))),
            )
        };
        let epsilon = 1e-5 * here.iter().sum::<f64>();
        for (i, j) in ndarray::indices((WIDTH, WIDTH)) {
            let [up, down] = [1.0, -1.0].map(|sign| after([i, j], [sign, 0.0]));
            for k in 0..USERS {
                assert_abs_diff_eq!(
                    jacobian.row(k)[i],
                    (up[k] - down[k]) / (2.0 * STEP),
                    epsilon = epsilon
                );
            }
            let corner =
                |signs: [f64; 2]| signs[0] * signs[1] * after([i, j], signs).iter().sum::<f64>();
            let second: f64 =
                [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(corner).iter().sum();
            assert_abs_diff_eq!(
                hessian.row(i)[j],
                -second / (4.0 * STEP * STEP),
                epsilon = epsilon
            );
        }
    }
}
