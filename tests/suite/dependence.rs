//! Samples whose APs depend on each other, or that come as a time series, against plain formulas.

use approx::assert_relative_eq;
use cellfree::combining::{Samples, Statistics};
use cellfree::downlink::{Amplitudes, Beams};
use cellfree::ndarray::{Array1, Array2, Array3, Array4, ArrayView1, ArrayView2, Axis, s};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::{Error, Objective, Powers, Result, Snr, optimize, with_cancel};

use crate::bad_input::refused;
use crate::common::plain;
use crate::common::random::Dice;

const SNR: f64 = 10.0;

/// Channels whose samples are correlated with their neighbours, at independent APs.
fn series(
    dice: &mut Dice,
    shape: (usize, usize, usize, usize),
    likeness: f64,
) -> Array4<Complex64> {
    let mut all = Array4::from_shape_simple_fn(shape, || dice.normal());
    all.accumulate_axis_inplace(Axis(0), |last, h| {
        *h = last * likeness + *h * (1.0 - likeness * likeness).sqrt()
    });
    all
}

/// Channels that are blocked at all APs at once, and vectors that are near them. AP 0 serves user 1 only late.
pub fn blocked(seed: u64, samples: usize, users: usize) -> [Array4<Complex64>; 2] {
    let mut dice = Dice::new(seed);
    let mut channels = series(&mut dice, (samples, 4, users, 2), 0.0) + Complex64::new(0.3, 0.4);
    for mut sample in channels.outer_iter_mut() {
        sample
            .axis_iter_mut(Axis(1))
            .for_each(|mut user| user *= Complex64::from(dice.pick([1.0, 0.1])));
    }
    let mut vectors = channels.mapv(|z| z * Complex64::new(3.0, 1.0) + 0.3 * dice.normal());
    vectors.slice_mut(s![..samples / 2, 0, 1, ..]).fill(Complex64::ZERO);
    vectors.slice_mut(s![.., 2, 0, ..]).fill(Complex64::ZERO);
    [channels, vectors]
}

/// v_mkᴴ h_mj at [sample, m, k, j], and the mean of ‖v_mk‖².
fn gains([h, v]: &[Array4<Complex64>; 2]) -> (Array4<Complex64>, Array2<f64>) {
    let (samples, aps, users, _) = h.dim();
    let gain = |(s, m, k, j): (usize, usize, usize, usize)| {
        v.slice(s![s, m, k, ..]).mapv(|z| z.conj()).dot(&h.slice(s![s, m, j, ..]))
    };
    let powers = v.mapv(|z| z.norm_sqr()).sum_axis(Axis(3)).mean_axis(Axis(0)).unwrap();
    (Array4::from_shape_fn((samples, aps, users, users), gain), powers)
}

/// The squared mean and the mean square, at [k, j], of the gains summed over the APs with these factors.
fn summed(gains: &Array4<Complex64>, factors: ArrayView2<Complex64>) -> [Array2<f64>; 2] {
    let sums = (gains * &factors.insert_axis(Axis(2))).sum_axis(Axis(1));
    let mean = sums.sum_axis(Axis(0)) / sums.dim().0 as f64;
    [mean.mapv(|z| z.norm_sqr()), sums.mapv(|z| z.norm_sqr()).mean_axis(Axis(0)).unwrap()]
}

fn uplink_sinr(
    both: &[Array4<Complex64>; 2],
    powers: ArrayView1<f64>,
    weights: ArrayView2<Complex64>,
) -> Array1<f64> {
    let (gains, norms) = gains(both);
    let [means, squares] = summed(&gains, weights.mapv(|u| u.conj()).view());
    let (signal, noise) =
        (&means.diag() * &powers, (weights.mapv(|u| u.norm_sqr()) * norms).sum_axis(Axis(0)) / SNR);
    &signal / (squares.dot(&powers) - &signal + noise)
}

fn downlink_sinr(
    both: &[Array4<Complex64>; 2],
    beams: &Beams,
    amplitudes: &Amplitudes,
) -> Array1<f64> {
    let (gains, norms) = gains(both);
    let scaled = &amplitudes.view() / norms.mapv(|x| x.sqrt().max(1e-9));
    let [means, squares] = summed(&gains, (beams.rotations() * scaled).mapv(|z| z.conj()).view());
    &means.diag() / (squares.sum_axis(Axis(0)) - means.diag() + 1.0 / SNR)
}

/// In pieces of this size, so that batches merge and a link starts to serve late.
fn fed(mut samples: Samples, both: &[Array4<Complex64>; 2], size: usize) -> Result<Samples> {
    let mut pieces =
        both[0].axis_chunks_iter(Axis(0), size).zip(both[1].axis_chunks_iter(Axis(0), size));
    pieces.try_for_each(|(channels, vectors)| samples.push(channels, vectors)).map(|()| samples)
}

fn statistics(samples: &Samples) -> Result<Statistics> {
    samples.statistics(Snr::linear(SNR)).build()
}

#[test]
fn a_user_that_fades_at_all_aps_at_once() -> Result<()> {
    let h = Array4::from_shape_fn((2, 16, 1, 1), |(s, ..)| Complex64::from([1.0, 0.1][s]));
    let exact = Samples::local().add(h.view(), h.view())?;
    let right = 0.505f64.powi(2) / (0.495f64.powi(2) + 0.505 / 160.0);
    assert_relative_eq!(statistics(&exact)?.solve()?.sinr()[0], right, max_relative = 1e-12);
    let beams = exact.beams().snr(Snr::linear(SNR / 16.0)).build()?;
    assert_relative_eq!(
        optimize(&beams, &Objective::max_min())?.value(),
        right,
        max_relative = 2e-9
    );
    let loud = exact.statistics(Snr::linear(1e14)).any_units().build()?.solve()?;
    assert_relative_eq!(loud.sinr()[0], (0.505f64 / 0.495).powi(2), max_relative = 1e-12);
    let told = statistics(&Samples::independent().add(h.view(), h.view())?)?.solve()?;
    let shortcut = 0.505f64.powi(2) / (0.495f64.powi(2) / 16.0 + 0.505 / 160.0);
    assert_relative_eq!(told.sinr()[0], shortcut, max_relative = 1e-12);
    Ok(())
}

#[test]
fn the_uplinks_optimum_is_exact_however_the_samples_come() -> Result<()> {
    let both = blocked(1, 150, 9);
    let (gains, norms) = gains(&both);
    for size in [150, 37, 1] {
        let samples = fed(Samples::local(), &both, size)?;
        let (mean, variance, power) = samples.to_arrays();
        let stored =
            Samples::local().with_arrays(150, mean.view(), variance.view(), power.view())?;
        let mut covariances = Array3::zeros((samples.batches(), samples.pairs(), 9));
        samples.write_covariances(covariances.view_mut())?;
        let (mean, second, noise) = statistics(&samples)?.to_second_moments()?;
        for statistics in [
            statistics(&samples)?,
            statistics(&stored.with_covariances(covariances.view())?)?,
            Statistics::from_second_moments(mean.view(), second.view(), noise.view()).build()?,
        ] {
            let best = statistics.solve()?;
            let powers = best.powers().view();
            assert_relative_eq!(
                *best.sinr(),
                uplink_sinr(&both, powers, best.design().weights().unwrap()),
                max_relative = 1e-10
            );
            assert!(best.bounds().unwrap().gap() <= 1e-9 && powers.iter().any(|&q| q == 1.0));
            // No weights do better at these powers, which is what the upper bound rests on.
            for k in 0..9 {
                let own =
                    gains.index_axis(Axis(3), k).index_axis(Axis(2), k).sum_axis(Axis(0)) / 150.0;
                let mut matrix = Array2::from_diag(
                    &norms.column(k).mapv(|x| Complex64::from(x.max(1e-9) / SNR)),
                );
                for j in 0..9 {
                    let g = gains.index_axis(Axis(3), j).index_axis_move(Axis(2), k);
                    matrix = matrix + g.t().dot(&g.mapv(|z| z.conj())) * (powers[j] / 150.0);
                }
                let share =
                    powers[k] * own.mapv(|z| z.conj()).dot(&plain::solve(matrix, own.clone())).re;
                assert_relative_eq!(best.sinr()[k], share / (1.0 - share), max_relative = 1e-9);
            }
        }
    }
    refused(statistics(&fed(Samples::local(), &both, 150)?)?.to_arrays(), &["to_second_moments"]);
    Ok(())
}

#[test]
fn the_downlinks_optimum_delivers_its_rates() -> Result<()> {
    let both = blocked(2, 150, 5);
    let samples = fed(Samples::local(), &both, 40)?;
    let caps = cellfree::ndarray::array![1.0, 0.0, 2.0, 0.5];
    let [turned, given] = [samples.beams().turn(true), samples.beams()]
        .map(|beams| beams.snr(Snr::linear(SNR)).max_power(caps.view()).build().unwrap());
    let (mean, second) = turned.to_second_moments()?;
    let same = Beams::from_second_moments(mean.view(), second.view(), None, None);
    let same = same.snr(Snr::linear(SNR)).max_power(caps.view()).build()?;
    for solver in [Optimizer::default(), Optimizer::default().non_negative()] {
        let best = solver.solve(&turned, &Objective::max_min())?;
        assert_relative_eq!(
            best.value(),
            solver.solve(&same, &Objective::max_min())?.value(),
            max_relative = 2e-9
        );
        for beams in [&turned, &given] {
            let right = downlink_sinr(&both, beams, best.design().amplitudes());
            assert_relative_eq!(
                *beams.evaluate(best.design().amplitudes())?.sinr(),
                right,
                max_relative = 1e-10
            );
        }
    }
    Ok(())
}

/// Over many seeds, for each link: the mean standard error of one rate over its scatter.
fn errors_over_scatter(samples: impl Fn(u64) -> Result<Samples>) -> Result<[f64; 2]> {
    const SEEDS: u64 = 100;

    let mut found = Array2::zeros((SEEDS as usize, 4));
    for (seed, mut row) in (0..SEEDS).zip(found.outer_iter_mut()) {
        let samples = samples(seed)?;
        let (statistics, beams) =
            (statistics(&samples)?, samples.beams().snr(Snr::linear(SNR)).build()?);
        let (aps, users) = (statistics.aps(), statistics.users());
        let up = statistics.evaluate(
            &Powers::new(Array1::ones(users).view())?,
            Array2::ones((aps, users)).view(),
        )?;
        let down = beams.evaluate(&beams.equal_powers())?;
        row.assign(&ArrayView1::from(&[
            up.rates()[1],
            down.rates()[1],
            up.rate_errors()[1],
            down.rate_errors()[1],
        ]));
    }
    Ok([0, 1].map(|link| found.column(link + 2).mean().unwrap() / found.column(link).std(1.0)))
}

#[test]
fn standard_errors_hold_for_dependent_aps_and_for_time_series() -> Result<()> {
    let mut ratios =
        vec![errors_over_scatter(|seed| fed(Samples::local(), &blocked(seed, 300, 3), 300))?];
    for (kind, count, size) in [
        (Samples::independent(), 1500, 1500),
        (Samples::independent(), 1500, 7),
        (Samples::local(), 1500, 400),
        (Samples::central(), 5000, 900),
    ] {
        ratios.push(errors_over_scatter(|seed| {
            let h = series(&mut Dice::new(seed), (count, 2, 2, 2), 0.9);
            let samples = fed(kind.clone(), &[h.clone(), h], size)?;
            let (mean, variance, power) = samples.to_arrays();
            match size {
                7 => Samples::independent().with_arrays(
                    count,
                    mean.view(),
                    variance.view(),
                    power.view(),
                ),
                _ => Ok(samples),
            }
        })?);
    }
    assert!(ratios.as_flattened().iter().all(|ratio| (0.75..1.25).contains(ratio)), "{ratios:?}");
    Ok(())
}

/// Few samples of many APs are kept as they are. Arrays hold each batch's covariances instead.
#[test]
fn kept_samples_give_what_their_covariances_give() -> Result<()> {
    for (count, aps, users, antennas) in [(37, 20, 3, 1), (150, 45, 5, 2), (2, 17, 2, 3)] {
        let mut dice = Dice::new(count as u64);
        let common = series(&mut dice, (count, 1, users, 1), 0.0);
        let h = series(&mut dice, (count, aps, users, antennas), 0.0) * common;
        let mut v = h.mapv(|z| z + 0.3 * dice.normal());
        v.slice_mut(s![.., 1, 0, ..]).fill(Complex64::ZERO);
        let (both, snr) = ([h, v], Snr::linear(SNR));
        let kept = fed(Samples::local(), &both, count)?;
        let (mean, variance, power) = kept.to_arrays();
        let mut covariances = Array3::zeros((kept.batches(), kept.pairs(), users));
        kept.write_covariances(covariances.view_mut())?;
        let held =
            Samples::local().with_arrays(count, mean.view(), variance.view(), power.view())?;
        let held = held.with_covariances(covariances.view())?;

        let [first, second] = [statistics(&kept)?.solve()?, statistics(&held)?.solve()?];
        let right = uplink_sinr(&both, first.powers().view(), first.design().weights().unwrap());
        assert_relative_eq!(*first.sinr(), right, max_relative = 1e-9);
        assert_relative_eq!(first.sinr(), second.sinr(), max_relative = 2e-9);
        assert_relative_eq!(
            first.design().rate_errors(),
            second.design().rate_errors(),
            max_relative = 1e-5
        );
        let in_pieces = statistics(&fed(Samples::local(), &both, 11)?)?.solve()?;
        assert_relative_eq!(first.sinr(), in_pieces.sinr(), max_relative = 2e-9);

        let [first, second] =
            [&kept, &held].map(|samples| samples.beams().snr(snr).turn(true).build().unwrap());
        let best = optimize(&first, &Objective::max_min())?;
        let scored = second.evaluate(best.design().amplitudes())?;
        assert_relative_eq!(
            *best.sinr(),
            downlink_sinr(&both, &first, best.design().amplitudes()),
            max_relative = 1e-9
        );
        assert_relative_eq!(best.sinr(), scored.sinr(), max_relative = 1e-9);
        assert_relative_eq!(best.design().rate_errors(), scored.rate_errors(), max_relative = 1e-7);
    }
    Ok(())
}

#[test]
fn a_fault_or_a_cancel_leaves_the_samples_as_they_were() -> Result<()> {
    let [mut channels, vectors] = blocked(3, 90, 3);
    for kind in [Samples::independent(), Samples::local(), Samples::central()] {
        let mut samples =
            kind.add(channels.slice(s![..20, .., .., ..]), vectors.slice(s![..20, .., .., ..]))?;
        let before = statistics(&samples)?;
        assert_eq!(
            with_cancel(|| true, || samples.push(channels.view(), vectors.view())),
            Err(Error::Cancelled)
        );
        let last = std::mem::replace(&mut channels[[89, 3, 2, 1]].re, f64::NAN);
        refused(samples.push(channels.view(), vectors.view()), &["channels[89, 3, 2, 1] is NaN"]);
        channels[[89, 3, 2, 1]].re = last;
        assert!(statistics(&samples)? == before && samples.count() == 20);
    }
    Ok(())
}

#[test]
fn sizes_and_second_moments_are_checked() -> Result<()> {
    let wide = Array4::ones((2, 200, 30, 1));
    assert_eq!(
        Samples::independent().add(wide.view(), wide.view())?.to_arrays().0.dim(),
        (2, 200, 30, 30)
    );
    refused(
        Samples::local().add(wide.view(), wide.view()),
        &["36000000", "fewer APs", "Samples::independent"],
    );
    let (mean, noise) = (Array2::from_elem((2, 1), Complex64::from(0.5)), Array2::ones((2, 1)));
    for (entry, value, part) in [
        ([0, 1], Complex64::new(0.3, 0.1), "Hermitian"),
        ([1, 1], Complex64::from(0.2), "not a variance"),
        ([0, 0], Complex64::from(f64::NAN), "second_moments[0, 0, 0, 0] is NaN"),
    ] {
        let mut second = Array4::from_shape_fn((2, 2, 1, 1), |(m, l, ..)| {
            Complex64::from(if m == l { 1.0 } else { 0.3 })
        });
        second[[entry[0], entry[1], 0, 0]] = value;
        refused(
            Statistics::from_second_moments(mean.view(), second.view(), noise.view()).build(),
            &[part],
        );
    }
    let faint = Array4::from_elem((1, 2, 2, 1), Complex64::from(1e-6));
    refused(statistics(&Samples::local().add(faint.view(), faint.view())?), &["below the noise"]);
    Ok(())
}
