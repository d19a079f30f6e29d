//! The kernels against plain complex arithmetic, lane by lane, on each instruction set.

use num_complex::Complex64;

use super::*;
use crate::linalg::Matrix;
use crate::linalg::tests::on_every_instruction_set;
use crate::random::{Purpose, Seed};

fn bytes(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; 8 * LANES * len];
    Seed::new(0, 0).stream(Purpose::Combining).fill_piece(len, 0, &mut bytes);
    bytes
}

fn zeros(len: usize) -> Vec<Complexes> {
    vec![Complexes::default(); len]
}

fn random(len: usize) -> Vec<Complexes> {
    let mut values = zeros(len);
    complex_normals(&bytes(len), &mut values);
    values
}

fn at(x: &Complexes, lane: usize) -> Complex64 {
    Complex64::new(x.re.0[lane], x.im.0[lane])
}

/// Each vector of `n` entries as a row.
fn plain(values: &[Complexes], n: usize, lane: usize) -> Matrix {
    Matrix::from_fn(values.len() / n, n, |i, j| at(&values[i * n + j], lane))
}

#[track_caller]
fn check(found: &[Complexes], expected: impl Fn(usize, usize) -> Complex64) {
    for (i, lane) in (0..found.len()).flat_map(|i| (0..LANES).map(move |lane| (i, lane))) {
        assert!((at(&found[i], lane) - expected(i, lane)).norm() < 1e-8, "entry {i}, lane {lane}");
    }
}

#[test]
fn normals_are_those_of_box_and_muller() {
    on_every_instruction_set(|| {
        let bytes = bytes(43);
        check(&random(43), |i, lane| {
            let bits = u64::from_le_bytes(bytes.as_chunks().0[i * LANES + lane]);
            let (uniform, turn) = (
                ((bits >> 24) as f64 + 0.5) / 2f64.powi(40),
                (bits & 0xff_ffff) as f64 / 2f64.powi(24),
            );
            Complex64::from_polar((-uniform.ln()).sqrt(), std::f64::consts::TAU * (turn - 0.5))
        });
    });
}

#[test]
fn a_line_of_sight_turns_by_its_phases() {
    on_every_instruction_set(|| {
        let (bytes, vector) = (bytes(2), [Complex64::new(0.5, -2.0), Complex64::I]);
        let (mut phases, mut sums, before) = (zeros(4), random(2), random(2));
        unit_phases(&bytes, &mut phases);
        check(&phases, |i, lane| {
            let bits = i32::from_le_bytes(bytes.as_chunks().0[i * LANES + lane]);
            Complex64::cis(std::f64::consts::TAU * f64::from(bits) / 2f64.powi(32))
        });
        add_turned(&mut sums, &vector, &phases[0]);
        check(&sums, |i, lane| at(&before[i], lane) + vector[i] * at(&phases[0], lane));
    });
}

#[test]
fn both_forms_of_the_mmse_combiner_solve_its_equations() {
    on_every_instruction_set(|| {
        for (n, users) in [(1, 1), (2, 5), (4, 3), (4, 8), (7, 6), (9, 11)] {
            let (h, mut matrix) = (random(users * n), zeros(n * n));
            let mut y = h[..n].to_vec();
            covariance(n, &h, &Vec::from_iter(0..users), &mut matrix);
            factor_with_identity(n, &mut matrix);
            solve(n, &matrix, &mut y);

            let (ranges, mut gram, mut mix, mut dual) =
                ([0..n / 2, n / 2..n], zeros(users * users), zeros(users), zeros(n));
            let steps =
                [Sum { terms: vec![1], matrix: None }, Sum { terms: vec![0, 2], matrix: Some(0) }];
            grams((n, users), &h, &ranges, &steps, &mut [Default::default(); 8], &mut gram);
            factor_with_identity(users, &mut gram);
            mix[0].re = Reals::splat(1.0);
            solve(users, &gram, &mut mix);
            add_combination(n, &mix, &h, &ranges, &mut dual);
            check(&dual, |a, lane| at(&y[a], lane));

            let gain = |j: usize, lane| plain(&y, n, lane).inner(&plain(&h[j * n..][..n], n, lane));
            check(&h[..n], |a, lane| {
                at(&y[a], lane)
                    + (0..users)
                        .map(|j| at(&h[j * n + a], lane) * gain(j, lane).conj())
                        .sum::<Complex64>()
            });
            let (mut gains, mut squares) = (zeros(users), vec![Reals::default(); users]);
            inner_products(n, &y, &h, &ranges, &mut gains);
            check(&gains, gain);
            add_squared_products(
                &y,
                &h,
                (users - 1, &mut gains[..1]),
                &Vec::from_iter(0..users - 1),
                &mut squares,
            );
            check(&gains[..1], |_, lane| gain(users - 1, lane));
            let squares =
                Vec::from_iter(squares.iter().map(|&re| Complexes { re, im: Reals::default() }));
            check(&squares[..users - 1], |j, lane| gain(j, lane).norm_sqr().into());
        }
    });
}

#[test]
fn gains_with_a_user_in_each_lane_are_the_plain_ones() {
    on_every_instruction_set(|| {
        for (users, n) in [(1, 1), (9, 4), (21, 3), (40, 4), (59, 2)] {
            // The data are two samples of the channels at two APs, followed by two samples of the vectors.
            let (all, chunks) =
                (plain(&random(8 * users * n), 2 * users * n, 0), users.div_ceil(LANES));
            let (given, mut channels) = ([0, 1, 2, 3].map(|i| all.row(i)), zeros(4 * n * chunks));
            let (mut sums, mut gains) =
                (vec![0.0; 4 * users * n], vec![Default::default(); chunks]);
            let energy = users_to_lanes([2, users, n], &given[..2], &mut channels);
            squares(&given[2..], &mut sums);
            assert!((energy + sums.iter().sum::<f64>() - all.energy()).abs() < 1e-10);

            let entries =
                Vec::from_iter((0..2 * n).map(|i| [i / n * users * n + i % n, i * chunks]));
            let (tile, mut each) =
                (Tile { channels: &channels, given: &given, count: 2 }, zeros(2 * chunks));
            add_gains(&tile, &entries, &mut gains, &mut each, 0..1);
            for j in 0..users {
                let gain = |s: usize| {
                    entries.iter().map(|&[v, _]| given[2 + s][v].conj() * given[s][v + j * n]).sum()
                };
                let ([a, b], (mean, squares)): ([Complex64; 2], _) =
                    ([0, 1].map(gain), gains[j / LANES]);
                assert!((each[chunks + j / LANES].lane(j % LANES) - b).norm() < 1e-12);
                assert!((at(&mean, j % LANES) - (a + b) / 2.0).norm() < 1e-12);
                assert!((squares.0[j % LANES] - (a - b).norm_sqr() / 2.0).abs() < 1e-11);
            }
        }
    });
}

#[test]
fn constant_matrices_transform_and_weigh() {
    on_every_instruction_set(|| {
        for n in [1, 3, 4, 9] {
            let (matrix, inputs, mut out) = (plain(&random(n * n), n, 0), random(2 * n), zeros(n));
            transform(n, &matrix.entries, &[1], &inputs, &mut out, n);
            check(&out, |a, lane| matrix.times(&plain(&inputs[n..], 1, lane))[(a, 0)]);

            let mut outer = vec![Reals::default(); n * n];
            add_outer(n, &inputs[n..], &mut outer);
            let form = Complexes {
                re: Reals::weighted_sum(&matrix.adjoint().form(), &outer),
                im: Reals::default(),
            };
            check(&[form], |_, lane| plain(&out, 1, lane).energy().into());
        }
    });
}

#[test]
fn products_of_series_are_the_plain_ones() {
    on_every_instruction_set(|| {
        for size in [1, 2, 7] {
            let all = random(5 * size);
            let (mut means, mut products) = (zeros(size), zeros(size * (size + 1) / 2));
            for (old, new) in [(0, 2), (2, 3)] {
                let mut rows = zeros(4 * size);
                for (a, series) in all.chunks(5).enumerate() {
                    to_series(&series[old..old + new], 1, 0, &mut rows[4 * a..]);
                }
                add_products([old, new], &mut rows, &mut means, &mut products);
            }
            for lane in 0..LANES {
                let mut centred = plain(&all, 5, lane);
                for (a, row) in centred.entries.chunks_mut(5).enumerate() {
                    let mean = row.iter().sum::<Complex64>() / 5.0;
                    assert!((means[a].lane(lane) - mean).norm() < 1e-12);
                    row.iter_mut().for_each(|x| *x -= mean);
                }
                let (gram, pairs) =
                    (centred.gram(), (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))));
                assert!(
                    pairs
                        .zip(&products)
                        .all(|(at, sum)| (sum.lane(lane) - gram[at]).norm() < 1e-11)
                );
            }
        }
    });
}
