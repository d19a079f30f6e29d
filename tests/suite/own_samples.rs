//! Moments from a user's samples, against plain averages.

use approx::assert_relative_eq;
use cellfree::combining::Samples;
use cellfree::downlink::{Beams, BeamsBuilder};
use cellfree::ndarray::{Array1, Array2, Array3, Array4, Axis, indices, s};
use cellfree::num_complex::Complex64;
use cellfree::{Objective, Powers, Result, Snr, optimize};

use crate::bad_input::refused;
use crate::common::random::Dice;
use crate::common::spatial::Moments;

/// Channels at 3 APs for 9 users, and vectors that are near them. AP 0 does not serve user 1.
pub fn draw(seed: u64, samples: usize) -> [Array4<Complex64>; 2] {
    let mut dice = Dice::new(seed);
    let channels = Array4::from_shape_fn((samples, 3, 9, 2), |(_, m, k, _)| {
        dice.normal() + 0.1 * (m * k) as f64
    });
    let mut vectors = channels.mapv(|z| z * Complex64::new(3.0, 1.0) + dice.normal());
    vectors.slice_mut(s![.., 0, 1, ..]).fill(Complex64::ZERO);
    [channels, vectors]
}

fn plain([channels, vectors]: &[Array4<Complex64>; 2]) -> Moments {
    let (samples, aps, users, _) = channels.dim();
    let gains = Array4::from_shape_fn((samples, aps, users, users), |(s, m, k, j)| {
        vectors.slice(s![s, m, k, ..]).mapv(|z| z.conj()).dot(&channels.slice(s![s, m, j, ..]))
    });
    let mean: Array3<_> = gains.sum_axis(Axis(0)) / samples as f64;
    let variance = (gains - &mean).mapv(|z| z.norm_sqr()).mean_axis(Axis(0)).unwrap();
    Moments {
        mean,
        variance,
        noise: vectors.mapv(|z| z.norm_sqr()).sum_axis(Axis(3)).mean_axis(Axis(0)).unwrap(),
    }
}

#[test]
fn batches_of_any_size_give_the_plain_averages() -> Result<()> {
    for count in [1, 3, 100] {
        let both = draw(1, count);
        let mut samples = Samples::independent();
        for (channels, vectors) in
            both[0].axis_chunks_iter(Axis(0), 37).zip(both[1].axis_chunks_iter(Axis(0), 37))
        {
            samples = samples.add(channels, vectors)?;
        }
        let (found, expected) =
            (Moments::new(&samples.statistics(Snr::linear(2.0)).build()?)?, plain(&both));
        assert!((found.mean - &expected.mean).iter().all(|z| z.norm() < 1e-11));
        assert_relative_eq!(
            found.variance,
            expected.variance,
            epsilon = 1e-11,
            max_relative = 1e-11
        );
        assert_relative_eq!(found.noise * 2.0, expected.noise, max_relative = 1e-12);

        // A precoder's gains are the conjugates, at a mean power of 1, up to a phase that all APs share.
        let (mean, variance) = samples.beams().snr(Snr::linear(2.0)).build()?.to_local_arrays()?;
        for (m, k, j) in indices(mean.dim()).into_iter().filter(|&(m, k, _)| (m, k) != (0, 1)) {
            let power = expected.noise[[m, k]];
            let shared = mean[[2, k, j]] * expected.mean[[2, k, j]];
            let right = expected.mean[[m, k, j]].conj() / power.sqrt() * (shared / shared.norm());
            assert!((mean[[m, k, j]] - right).norm() < 1e-10);
            assert!((variance[[m, k, j]] - expected.variance[[m, k, j]] / power).abs() < 1e-11);
        }
    }
    Ok(())
}

#[test]
fn packed_arrays_have_a_row_for_each_serving_ap_and_lose_nothing() -> Result<()> {
    let [channels, mut vectors] = draw(5, 100);
    (0..9).for_each(|k| vectors.slice_mut(s![.., k % 3, k, ..]).fill(Complex64::ZERO));
    let samples = Samples::independent().add(channels.view(), vectors.view())?;
    let (mean, variance, power) = samples.to_packed_arrays(0);
    assert_eq!(mean.dim(), (16, 2, 9, 9));
    let opened =
        Samples::independent().with_arrays(100, mean.view(), variance.view(), power.view())?;
    let found = Moments::new(&opened.statistics(Snr::linear(1.0)).build()?)?;
    let expected = plain(&[channels, vectors]);
    assert!((found.mean - &expected.mean).iter().all(|z| z.norm() < 1e-11));
    assert_relative_eq!(found.variance, expected.variance, max_relative = 1e-11);
    let short = s![.., ..1, .., ..];
    let (mean, variance) = (mean.slice(short), variance.slice(short));
    refused(Samples::independent().with_arrays(100, mean, variance, power.view()), &["mean"]);
    Ok(())
}

#[test]
fn a_vector_may_be_0_in_some_samples_and_the_arrays_in_any_order() -> Result<()> {
    let [channels, mut vectors] = draw(4, 700);
    vectors.slice_mut(s![..400, 1, 0, ..]).fill(Complex64::ZERO);
    vectors.slice_mut(s![90.., 2, 8, ..]).fill(Complex64::ZERO);
    vectors.slice_mut(s![..;2, 0, 3, ..]).fill(Complex64::ZERO);
    let columns = channels.t().as_standard_layout().into_owned().reversed_axes();
    let (early, late) = (s![..300, .., .., ..], s![300.., .., .., ..]);
    let (mean, variance, power) =
        Samples::independent().add(columns.slice(early), vectors.slice(early))?.to_arrays();
    let samples =
        Samples::independent().with_arrays(300, mean.view(), variance.view(), power.view())?;
    let samples = samples.add(channels.slice(late), vectors.slice(late))?;
    let (found, expected) = (
        Moments::new(&samples.statistics(Snr::linear(1.0)).build()?)?,
        plain(&[channels, vectors]),
    );
    assert!((found.mean - &expected.mean).iter().all(|z| z.norm() < 1e-11));
    assert_relative_eq!(found.variance, expected.variance, max_relative = 1e-11);
    assert_relative_eq!(found.noise, expected.noise, max_relative = 1e-12);
    Ok(())
}

#[test]
fn central_precoders_are_scaled_over_all_aps_in_each_sample() -> Result<()> {
    let [channels, mut vectors] = draw(2, 70);
    let samples = Samples::central().normalize_each().add(channels.view(), vectors.view())?;
    let (signal, interference, shares) =
        samples.beams().snr(Snr::linear(2.0)).build()?.to_central_arrays()?;
    let powers = vectors.mapv(|z| z.norm_sqr()).sum_axis(Axis(3)).sum_axis(Axis(1));
    vectors.indexed_iter_mut().for_each(|((s, _, k, _), v)| *v /= powers[[s, k]].sqrt());
    assert_relative_eq!(shares, plain(&[channels.clone(), vectors.clone()]).noise, epsilon = 1e-12);
    let stacked = |x: &Array4<_>| {
        Array4::from_shape_fn((70, 1, 9, 6), |(s, _, k, a)| x[[s, a / 2, k, a % 2]])
    };
    let expected = plain(&[stacked(&channels), stacked(&vectors)]);
    let coherent = expected.mean.slice(s![0, .., ..]).mapv(|z| z.norm_sqr());
    assert_relative_eq!(signal, coherent.diag().to_owned(), max_relative = 1e-11);
    let rest = &coherent * (1.0 - Array2::<f64>::eye(9)) + expected.variance.slice(s![0, .., ..]);
    assert_relative_eq!(interference, rest, max_relative = 1e-11);
    let level = |builder: BeamsBuilder| {
        optimize(&builder.snr(Snr::linear(2.0)).build()?, &Objective::max_min())
    };
    let same = Beams::central(signal.view(), interference.view(), shares.view());
    assert_relative_eq!(level(samples.beams())?.value(), level(same)?.value(), max_relative = 2e-9);
    Ok(())
}

#[test]
fn standard_errors_match_the_scatter_of_other_samples() -> Result<()> {
    for kind in [Samples::local(), Samples::independent(), Samples::central()] {
        let (mut rates, mut errors) = (Vec::new(), 0.0);
        for seed in 0..200 {
            let [channels, vectors] = draw(seed, 200);
            let statistics = kind
                .clone()
                .add(channels.view(), vectors.view())?
                .statistics(Snr::linear(2.0))
                .build()?;
            let weights = Array2::ones((statistics.aps(), 9));
            let design =
                statistics.evaluate(&Powers::new(Array1::ones(9).view())?, weights.view())?;
            rates.push(design.rates()[4]);
            errors += design.rate_errors()[4] / 200.0;
        }
        assert_relative_eq!(Array1::from(rates).std(1.0), errors, max_relative = 0.2);
    }
    Ok(())
}

#[test]
fn bad_samples_are_refused() -> Result<()> {
    let [mut channels, mut vectors] = draw(3, 5);
    refused(Samples::independent().statistics(Snr::linear(1.0)).build(), &["a sample"]);
    refused(
        Samples::independent().add(channels.view(), vectors.slice(s![..4, .., .., ..])),
        &["vectors"],
    );
    vectors.slice_mut(s![.., .., 2, ..]).fill(Complex64::ZERO);
    let samples = Samples::independent().add(channels.view(), vectors.view())?;
    refused(samples.statistics(Snr::linear(1.0)).build(), &["user 2"]);
    refused(
        samples.add(channels.slice(s![.., ..2, .., ..]), vectors.slice(s![.., ..2, .., ..])),
        &["channels"],
    );
    vectors[[3, 1, 8, 1]].re = 1e41;
    for samples in [Samples::local(), Samples::local().normalize_each(), Samples::independent()] {
        refused(samples.add(channels.view(), vectors.view()), &["vectors[3, 1, 8, 1]"]);
    }
    channels[[4, 2, 1, 0]].im = f64::NAN;
    refused(
        Samples::central().add(channels.view(), vectors.view()),
        &["channels[4, 2, 1, 0] is NaN"],
    );
    Ok(())
}
