//! Every kernel against its plain form, on each instruction set that the processor has.

use std::cell::Cell;

use approx::assert_relative_eq;
use ndarray::{Array1, Array2, ArrayView1, Axis, aview1};
use pulp::Arch;

use super::*;
use crate::random::{Purpose, Seed};

thread_local! {
    /// Overrides the choice of instructions.
    pub(super) static FORCED: Cell<Option<Arch>> = const { Cell::new(None) };
}

pub(super) fn on_every_instruction_set(test: impl Fn()) {
    let sets = [
        Some(Arch::Scalar),
        Some(Arch::new()),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map(Arch::V3),
    ];
    for set in sets.into_iter().flatten() {
        FORCED.set(Some(set));
        test();
    }
    FORCED.set(None);
}

/// Calls `test` with random rows and a vector, of shapes on both sides of every tile and panel
/// size.
fn on_every_shape(test: impl Fn(&Rows, &[f64])) {
    on_every_instruction_set(|| {
        for count in (1..=17).chain([70]) {
            for len in [1, 7, 8, 9, 31, 33, 100, 512, 1030] {
                test(&random(count, len), random(1, len).row(0));
            }
        }
    });
}

fn random(count: usize, len: usize) -> Rows {
    let mut stream = Seed::new(count as u64, len as u64).stream(Purpose::Shadowing);
    Rows::from_fn(count, len, |_, _| 0.1 + stream.uniform())
}

#[test]
fn a_matrix_is_factored_the_same_in_panels() {
    let matrix = Rows::from_fn(23, 23, |i, j| ((i * i + 7 * j * j + i * j) as f64).sin());
    let (whole, side) = (Lu::new(&matrix).unwrap(), Vec::from_iter((0..23).map(f64::from)));
    for width in [1, 5, 22] {
        let factors = Lu::in_panels(&matrix, width).unwrap();
        approx::assert_relative_eq!(
            factors.solve(&side)[..],
            whole.solve(&side)[..],
            max_relative = 1e-9
        );
        assert_eq!(factors.is_positive(), whole.is_positive());
    }
    assert!(crate::with_cancel(|| true, || Lu::new(&matrix)).is_none());
}

#[test]
fn passes_match_plain_products() {
    on_every_shape(|rows, padded| {
        let (plain, vector) = (rows.view(), ArrayView1::from(&padded[..rows.len()]));
        let mut out = vec![0.0; rows.count()];
        dots(rows.all(), padded, &mut out);
        assert_relative_eq!(aview1(&out), plain.dot(&vector), epsilon = 0.0, max_relative = 1e-13);
        weighted_squares(rows.all(), padded, &mut out);
        assert_relative_eq!(
            aview1(&out),
            (&plain * &plain).dot(&vector),
            epsilon = 0.0,
            max_relative = 1e-13
        );
        let mut sum = padded.to_vec();
        accumulate_squares(rows.all(), &out, &mut sum);
        assert_relative_eq!(
            aview1(&sum[..rows.len()]),
            aview1(&out).dot(&(&plain * &plain)) + vector,
            epsilon = 0.0,
            max_relative = 1e-13
        );
        let mut sum = padded.to_vec();
        accumulate(rows.all(), &out, &mut sum);
        assert_relative_eq!(
            aview1(&sum[..rows.len()]),
            Array1::from(out).dot(&plain) + vector,
            epsilon = 0.0,
            max_relative = 1e-13
        );

        multiply(rows.row(0), padded, &mut sum);
        assert_relative_eq!(
            aview1(&sum[..rows.len()]),
            &plain.row(0) * &vector,
            epsilon = 0.0,
            max_relative = 0.0
        );
        let mut twice = sum.clone();
        multiply_twice(padded, rows.row(0), &mut sum, &mut twice);
        assert_relative_eq!(
            aview1(&sum[..rows.len()]),
            &plain.row(0) * &vector,
            epsilon = 0.0,
            max_relative = 0.0
        );
        assert_relative_eq!(
            aview1(&twice[..rows.len()]),
            &plain.row(0) * &vector * vector,
            epsilon = 0.0,
            max_relative = 0.0
        );
        reciprocals(padded, &mut sum);
        assert_relative_eq!(
            aview1(&sum[..rows.len()]),
            vector.recip(),
            epsilon = 0.0,
            max_relative = 0.0
        );

        let first = &rows.row(0)[..rows.len()];
        assert_relative_eq!(
            dot(first, &padded[..rows.len()]),
            plain.row(0).dot(&vector),
            epsilon = 0.0,
            max_relative = 1e-13
        );
        let (found, all) = (extent(first), || first.iter().copied());
        assert_eq!(
            (Some(found.min), Some(found.max)),
            (all().reduce(f64::min), all().reduce(f64::max))
        );
        assert_relative_eq!(found.sum, all().sum(), epsilon = 0.0, max_relative = 1e-13);
    });
}

#[test]
fn batched_passes_match_plain_products() {
    on_every_shape(|rows, _| {
        let reversed: Vec<usize> = (0..rows.count()).rev().collect();
        let (picked, plain) = (rows.pick(&reversed), rows.view().select(Axis(0), &reversed));
        for count in 0..=BATCH {
            let (mut vectors, mut out) = (random(count, rows.len()), random(count, rows.count()));
            dots_each(picked, vectors.iter().zip(out.iter_mut()));
            assert_relative_eq!(
                out.view(),
                vectors.view().dot(&plain.t()),
                epsilon = 0.0,
                max_relative = 1e-13
            );
            weighted_squares_each(picked, vectors.iter().zip(out.iter_mut()));
            assert_relative_eq!(
                out.view(),
                vectors.view().dot(&plain.pow2().t()),
                epsilon = 0.0,
                max_relative = 1e-13
            );
            let expected = out.view().dot(&plain) + vectors.view();
            accumulate_each(picked, out.iter().zip(vectors.iter_mut()));
            assert_relative_eq!(vectors.view(), expected, epsilon = 0.0, max_relative = 1e-13);
        }
    });
}

#[test]
fn gram_and_combine_match_plain_products() {
    on_every_shape(|rows, padded| {
        let (n, vector) = (rows.count(), ArrayView1::from(&padded[..rows.len()]));
        let reversed: Vec<usize> = (0..n).rev().collect();
        let plain = rows.view().select(Axis(0), &reversed);
        let mut matrix = vec![f64::NAN; n * n];
        gram(rows.pick(&reversed), padded, &mut matrix);
        assert_relative_eq!(
            aview1(&matrix),
            (&plain * &vector).dot(&plain.t()).flatten(),
            epsilon = 0.0,
            max_relative = 1e-13
        );

        let factors: Array2<f64> = random(n, n).view().as_standard_layout().into_owned();
        let (mut out, mut energies) = (Rows::zeros(n, rows.len()), vec![1.0; n]);
        combine(
            rows.pick(&reversed),
            factors.as_slice().unwrap(),
            padded,
            rows.row(0),
            out.flat_mut(),
            &mut energies,
        );
        assert_relative_eq!(
            out.view(),
            factors.dot(&plain) * vector,
            epsilon = 0.0,
            max_relative = 1e-13
        );
        assert_relative_eq!(
            aview1(&energies),
            out.view().pow2().dot(&rows.view().row(0)) + 1.0,
            epsilon = 0.0,
            max_relative = 1e-13
        );
    });
}

#[test]
fn normalize_survives_any_scale() {
    on_every_instruction_set(|| {
        for scale in [1e-300, 1e-160, 1.0, 1e160, 1e300] {
            let mut rows = Rows::from_fn(1, 2, |_, j| [3.0, -4.0][j] * scale);
            assert_relative_eq!(
                normalize(rows.row_mut(0)),
                5.0 * scale,
                epsilon = 0.0,
                max_relative = 1e-15
            );
            assert_relative_eq!(
                rows.view().row(0),
                aview1(&[0.6, -0.8]),
                epsilon = 0.0,
                max_relative = 1e-15
            );
            let mut rows = Rows::from_fn(3, 3, |i, j| {
                [[6.0 * scale, -4.0 * scale, 1.0], [2.0, 1.0, 0.0], [0.5; 3]][i][j]
            });
            let divisors = rows.clone();
            assert_relative_eq!(
                divide_and_normalize(rows.row_mut(0), divisors.row(1), divisors.row(2)),
                10.0 * scale,
                epsilon = 0.0,
                max_relative = 1e-15
            );
            assert_relative_eq!(
                rows.view().row(0),
                aview1(&[0.6, -0.8, 0.0]),
                epsilon = 0.0,
                max_relative = 1e-15
            );
        }
    });
}

#[test]
fn ln_and_exp_match_the_standard_library() {
    on_every_instruction_set(|| {
        let arguments: Vec<f64> = (-70_000..=70_000)
            .flat_map(|i| [f64::from(i) * 0.010_01, f64::from(i) * 1e-12])
            .collect();
        let mut values = arguments.clone();
        exp_in_place(&mut values);
        assert_relative_eq!(
            values[..],
            arguments.iter().map(|x| x.exp()).collect::<Vec<_>>()[..],
            epsilon = 0.0,
            max_relative = 5e-16
        );
        let expected: Vec<f64> = values.iter().map(|x| x.ln()).collect();
        ln_in_place(&mut values);
        assert_relative_eq!(values[..], expected[..], epsilon = 0.0, max_relative = 7e-16);
    });
}

#[test]
fn copies_and_permutations_keep_every_entry() {
    on_every_shape(|rows, _| {
        let column_major = rows.view().t().as_standard_layout().into_owned();
        let mut copy = Rows::from_view(column_major.t());
        assert_eq!((&copy, &Rows::from_view(rows.view())), (rows, rows));
        let shifted: Vec<usize> = (0..rows.count()).map(|i| (i + 3) % rows.count()).collect();
        copy.permute(&shifted);
        assert!(shifted.iter().enumerate().all(|(from, &to)| copy.row(to) == rows.row(from)));
    });
}

#[test]
fn inverses_invert_and_refuse_indefinite_matrices() {
    let mut inverter = Inverter::default();
    for n in 1..=20 {
        let factor = random(n, n);
        let matrix = factor.view().dot(&factor.view().t()) + Array2::<f64>::eye(n);
        let mut inverse = Array2::zeros((n, n));
        inverter.reserve(n);
        let mut invert = |mut spoiled: Vec<f64>| {
            inverter.invert(n, &mut spoiled, inverse.as_slice_mut().unwrap())
        };
        assert_eq!(invert(matrix.iter().map(|x| -x).collect()), None);
        assert_eq!(invert(matrix.iter().copied().collect()), Some(()));
        assert!((inverse.dot(&matrix) - Array2::<f64>::eye(n)).iter().all(|x| x.abs() < 1e-12));
    }
}

#[test]
fn substochastic_systems_are_solved_however_singular() {
    on_every_instruction_set(|| {
        for n in [1, 2, 16, 17, 40] {
            for deficit in [0.5, 1e-30] {
                // The right-hand sides are the deficit, for which x = 1, and a random one.
                let mut system = random(n, n + 3);
                for row in system.iter_mut() {
                    let scale = (1.0 - deficit) / row[..n].iter().sum::<f64>();
                    row[..n].iter_mut().for_each(|a| *a *= scale);
                    row[n..n + 2].fill(deficit);
                }
                let before = system.view().to_owned();
                solve_substochastic(&mut system);
                assert_relative_eq!(
                    system.view().column(n + 1),
                    Array1::ones(n),
                    epsilon = 0.0,
                    max_relative = 1e-13
                );
                let x = system.view().column(n + 2).to_owned();
                assert_relative_eq!(
                    x,
                    before.view().split_at(Axis(1), n).0.dot(&x) + before.column(n + 2),
                    epsilon = 0.0,
                    max_relative = 1e-13
                );
            }
        }
    });
}

#[test]
fn anderson_solves_a_slow_linear_map_in_a_step_for_each_dimension() {
    on_every_instruction_set(|| {
        let (rates, mut x) = ([0.99, 0.5, -0.5], [0.0; 3]);
        let mut anderson = Anderson::<8>::default();
        anderson.reset(3);
        for _ in 0..5 {
            let mut step = [0.0; 8];
            (0..3).for_each(|i| step[i] = rates[i] * x[i] + 1.0 - x[i]);
            anderson.accelerate(&mut step, 1.2);
            (0..3).for_each(|i| x[i] += step[i]);
        }
        assert_relative_eq!(
            x[..],
            rates.map(|rate| 1.0 / (1.0 - rate))[..],
            epsilon = 0.0,
            max_relative = 1e-6
        );
    });
}

#[test]
fn the_fused_products_match_the_separate_ones() {
    on_every_shape(|rows, a| {
        if rows.count() != 3 {
            return;
        }
        let (b, mixes) = (rows.row(2), [[1.0, 0.5, 2.0], [0.0, 3.0, 1.0]]);
        let (scale, plain) = (
            &aview1(a) * &aview1(b),
            Array2::from_shape_vec((3, a.len()), rows.flat().to_vec()).unwrap(),
        );
        let (metric, mut out) = (&scale * &aview1(a), vec![0.0; 2 * a.len()]);
        let (energies, _) =
            gram_and_combine::<3, 2, false>(rows.all(), [a, b], &mut out, |found| {
                assert_relative_eq!(
                    ndarray::arr2(&found),
                    (&plain * &metric).dot(&plain.t()),
                    max_relative = 1e-13
                );
                mixes
            });
        let combined = ndarray::arr2(&mixes).dot(&plain);
        assert_relative_eq!(aview1(&out), (&combined * &scale).flatten(), max_relative = 1e-13);
        assert_relative_eq!(aview1(&energies), combined.pow2().dot(&metric), max_relative = 1e-13);
        let (mix, mut filter) = ([1.0, -0.5, -0.5], a.to_vec());
        let clipped = aview1(&mix).dot(&plain).mapv(|y| y.max(0.0));
        let mut counted = aview1(a).mapv(|x| f64::from(x > 0.0));
        for _ in 0..2 {
            let ([energy], is_settled) =
                gram_and_combine::<3, 1, true>(rows.all(), [a, b], &mut filter, |found| {
                    let gram = (&plain * &metric * &counted).dot(&plain.t());
                    assert_relative_eq!(ndarray::arr2(&found), gram, max_relative = 1e-13);
                    [mix]
                });
            assert_relative_eq!(aview1(&filter), &clipped * &scale, max_relative = 1e-10);
            assert_relative_eq!(energy, clipped.pow2().dot(&metric), max_relative = 1e-12);
            let positive = aview1(&filter).mapv(|x| f64::from(x > 0.0));
            assert_eq!(is_settled, std::mem::replace(&mut counted, positive) == counted);
        }
        paired_squares(Picked::packed(a, a.len()), rows.range(2..3), &mut out[..1]);
        assert_relative_eq!(out[0], metric.sum(), max_relative = 1e-13);
    });
}

#[test]
fn a_buffer_in_huge_pages_is_like_any_other() {
    let mut buffer = Aligned::zeros(5_000_001);
    assert!(buffer.len() == 5_000_001 && buffer.iter().all(|&x| x == 0.0));
    assert_eq!(buffer.as_ptr().align_offset(64), 0);
    buffer[5_000_000] = 1.0;
    assert_eq!(buffer.clone().last(), Some(&1.0));
}

#[test]
fn a_build_runs_on_the_instruction_set_that_it_is_held_to() {
    let lanes = |arch: Arch| {
        struct Lanes;
        impl pulp::WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: pulp::Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }
        arch.dispatch(Lanes)
    };
    let wanted = match option_env!("CELLFREE_TEST_SIMD") {
        Some("scalar") => 1,
        Some("avx2") => 4,
        _ => lanes(Arch::new()),
    };
    assert_eq!(lanes(simd::arch()), wanted);
}
