//! Sampled combiners against a simulation of the whole chain, and their standard errors.

use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::{Central, Local};
use cellfree::ndarray::{Array1, Array2, Array3, Array4, ArrayView2, Axis, array, s};
use cellfree::num_complex::Complex64;
use cellfree::study::Study;
use cellfree::{Downlink, Objective, Pilots, Powers, Result, Scenario, Seed, Snr, optimize};
use rayon::prelude::*;

use crate::combining::spatial;
use crate::common::case::Network;
use crate::common::random::Dice;
use crate::common::spatial::Chain;

/// Users 0 and 3 share no AP, and three users share a pilot.
fn network() -> (Network, Array4<Complex64>, Correlation) {
    network_of(5)
}

pub fn network_of(seed: u64) -> (Network, Array4<Complex64>, Correlation) {
    let mut dice = Dice::new(seed);
    let network = Network {
        gains: Array2::from_shape_fn((3, 4), |_| dice.db(-5.0, 10.0)),
        pilots: Pilots::from_indices(2, &[0, 0, 1, 0]).unwrap(),
        pilot_snr: array![1.0, 2.0, 0.5, 3.0],
        data_snr: 2.0,
        caps: array![1.0, 0.5, 2.0, 1.0],
        antennas: 2,
        serving: Some(array![[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 1, 1]].mapv(|x| x == 1)),
        priorities: Array1::ones(4),
    };
    let mut roots = Array4::from_shape_fn((3, 4, 2, 2), |(m, k, _, b)| {
        dice.normal() * f64::from(b == 0 || m != k)
    });
    let mut matrices = roots.clone();
    for (m, k) in cellfree::ndarray::indices((3, 4)) {
        let mut root = roots.slice_mut(s![m, k, .., ..]);
        root *= Complex64::from((2.0 / root.mapv(|z| z.norm_sqr()).sum()).sqrt());
        matrices.slice_mut(s![m, k, .., ..]).assign(&root.dot(&root.t().mapv(|z| z.conj())));
    }
    (network, roots, Correlation::from_matrices(matrices.view()).unwrap())
}

/// The rates and the ergodic rates of 40 runs. `known` lists the users that a combiner on some APs is
/// made against, for the powers `made_for`. Local combiners have weights.
fn simulate(
    known: impl Fn(&[usize]) -> Vec<usize> + Sync,
    weights: Option<ArrayView2<Complex64>>,
    [made_for, sent]: [&Array1<f64>; 2],
) -> [Array2<f64>; 2] {
    const SAMPLES: usize = 1500;

    let (network, roots, _) = network();
    let (chain, serving) = (Chain::new(&network, &roots), network.serving.as_ref().unwrap());
    let run = |seed: usize| {
        let mut dice = Dice::new(seed as u64);
        let samples: Vec<_> = (0..SAMPLES).map(|_| chain.sample(&mut dice)).collect();
        Vec::from_iter((0..4).map(|k| {
            let aps: Vec<usize> = (0..3).filter(|&m| serving[[m, k]]).collect();
            let (mut mean, mut power, mut ergodic) = (Complex64::ZERO, 0.0, 0.0);
            for sample in &samples {
                let of = |aps: &[usize]| chain.combiner(sample, k, aps, &known(aps), made_for);
                let combiner = match weights {
                    Some(u) => {
                        aps.iter().fold(Array1::zeros(6), |sum, &m| sum + of(&[m]) * u[[m, k]])
                    }
                    None => of(&aps),
                };
                let (gains, noise) = chain.receive(sample, &combiner);
                mean += gains[k] / SAMPLES as f64;
                power += (gains.mapv(|z| z.norm_sqr()).dot(sent) + noise) / SAMPLES as f64;
                ergodic +=
                    (1.0 + chain.instantaneous(sample, &combiner, k, sent)).log2() / SAMPLES as f64;
            }
            [-(1.0 - sent[k] * mean.norm_sqr() / power).log2(), ergodic]
        }))
    };
    let runs: Vec<_> = (0..40).into_par_iter().map(run).collect();
    [0, 1].map(|i| Array2::from_shape_fn((40, 4), |(run, k)| runs[run][k][i]))
}

/// Whether every rate is within five standard errors of the runs' mean.
fn agrees(runs: &Array2<f64>, rates: &Array1<f64>) -> bool {
    let errors = runs.std_axis(Axis(0), 1.0) / (runs.nrows() as f64).sqrt();
    ((runs.mean_axis(Axis(0)).unwrap() - rates) / errors).iter().all(|x| x.abs() < 5.0)
}

#[test]
fn true_channels_pilots_and_noise_give_each_combiners_rates() -> Result<()> {
    let (network, _, correlation) = network();
    let (uplink, sent, seed) = (network.build(), array![0.3, 0.5, 1.0, 0.8], Seed::new(1, 0));
    let (powers, serving) = (Powers::new(sent.view())?, network.serving.as_ref().unwrap());
    type Known<'a> = &'a (dyn Fn(&[usize]) -> Vec<usize> + Sync);
    let known: [Known<'_>; 3] = [&|_| Vec::new(), &|_| (0..4).collect(), &|aps| {
        (0..4).filter(|&j| aps.iter().any(|&m| serving[[m, j]])).collect()
    }];
    let mut dice = Dice::new(1);
    let weights = Array2::from_shape_fn((3, 4), |_| 1.0 + 0.5 * dice.normal());
    let mut last = Array1::zeros(4);
    let sampled = |local: Local| local.samples(1_000_000, seed);
    for (local, known) in
        [Local::maximum_ratio(), sampled(Local::mmse()), sampled(Local::partial_mmse())]
            .into_iter()
            .zip(known)
    {
        let statistics = local.statistics(&uplink, &correlation)?;
        let rates = statistics.evaluate(&powers, weights.view())?.rates().clone();
        let [runs, _] = simulate(known, Some(weights.view()), [&network.caps, &sent]);
        assert!(agrees(&runs, &rates) && !agrees(&runs, &last) && !agrees(&runs, &(&rates * 1.05)));
        last = rates;
    }
    for (central, known) in [Central::mmse(), Central::partial_mmse()].into_iter().zip(&known[1..])
    {
        let central = central.samples(1_000_000, seed).combiner_powers(&Powers::full(&uplink));
        let rates = central.evaluate(&uplink, &correlation, &powers)?.rates().clone();
        let ergodic =
            central.ergodic_rates(&uplink, &correlation, &powers)?.mapv(|rate| rate.value());
        let [runs, ergodic_runs] = simulate(known, None, [&network.caps, &sent]);
        assert!(agrees(&runs, &rates) && agrees(&ergodic_runs, &ergodic));
        assert!(!agrees(&runs, &last) && !agrees(&ergodic_runs, &(ergodic * 1.05)));
        last = rates;
    }
    Ok(())
}

#[test]
fn standard_errors_match_the_scatter_over_seeds() -> Result<()> {
    let (uplink, correlation, _) = spatial("spatial-unequal");
    let full = Powers::full(&uplink);
    let weights =
        Local::maximum_ratio().statistics(&uplink, &correlation)?.optimal_weights(&full)?;
    let draw = |drop: u32| {
        let seed = Seed::new(3, drop.into());
        let (local, central) =
            (Local::mmse().samples(403, seed), Central::mmse().samples(403, seed));
        let statistics = local.statistics(&uplink, &correlation)?;
        let mut found = Vec::new();
        for design in [
            statistics.evaluate(&full, weights.view())?,
            central.evaluate(&uplink, &correlation, &full)?,
        ] {
            found.extend(
                design
                    .rates()
                    .iter()
                    .zip(design.rate_errors())
                    .map(|(&rate, &error)| (rate, error)),
            );
        }
        found.extend(
            central
                .ergodic_rates(&uplink, &correlation, &full)?
                .iter()
                .map(|x| (x.value(), x.standard_error())),
        );
        let best = [statistics.solve()?, central.solve(&uplink, &correlation)?];
        found.extend(best.map(|best| (best.bounds().unwrap().lower(), best.standard_error())));
        Ok(found)
    };
    let draws: Vec<Vec<(f64, f64)>> = (0..400).into_par_iter().map(draw).collect::<Result<_>>()?;
    for i in 0..draws[0].len() {
        let (values, errors): (Vec<f64>, Vec<f64>) = draws.iter().map(|draw| draw[i]).unzip();
        // The scatter of 400 values is itself good to 3.5%.
        let ratio =
            Array1::from(values).std(1.0) / Array1::from(errors).pow2().mean().unwrap().sqrt();
        assert!((0.85..1.15).contains(&ratio), "quantity {i}: {ratio}");
    }
    Ok(())
}

#[test]
fn results_depend_on_the_seed_alone_in_a_study_or_on_any_pool() -> Result<()> {
    let study = Study::new(Scenario::textbook(30, 12).uncorrelated(), 1);
    let run = |drops, threads| {
        let measure = |drop: &cellfree::study::Realization| {
            let correlation =
                Correlation::local_scattering(drop.layout(), 4, &LocalScattering::default())?;
            let local =
                Local::mmse().samples(300, drop.seed()).solve(drop.uplink(), &correlation)?;
            Ok((
                local,
                Central::partial_mmse()
                    .samples(300, drop.seed())
                    .solve(drop.uplink(), &correlation)?,
            ))
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| study.run_realizations(0..drops, measure, |_| {}))
    };
    assert!(run(1, 1)? == run(1, 5)? && run(3, 1)? == run(3, 2)?);
    Ok(())
}

/// The rates of 40 runs in which the APs send symbols. Each precoder spans one of the `groups` of APs,
/// has a row of the amplitudes, and is scaled to a mean power of 1.
fn transmit(
    groups: &[&[usize]],
    amplitudes: ArrayView2<f64>,
    snr: f64,
) -> (Array2<f64>, Array1<f64>) {
    const SAMPLES: usize = 1500;

    let (network, roots, _) = network();
    let (chain, serving) = (Chain::new(&network, &roots), network.serving.as_ref().unwrap());
    let run = |seed: usize| {
        let mut dice = Dice::new(seed as u64);
        let samples: Vec<_> = (0..SAMPLES).map(|_| chain.sample(&mut dice)).collect();
        let mut precoders = Array3::<Complex64>::zeros((SAMPLES, 4, 6));
        for ((row, k), &x) in amplitudes.indexed_iter().filter(|(_, x)| **x != 0.0) {
            let aps = Vec::from_iter(groups[row].iter().copied().filter(|&m| serving[[m, k]]));
            let beams = Vec::from_iter(
                samples
                    .iter()
                    .map(|sample| chain.combiner(sample, k, &aps, &[0, 1, 2, 3], &network.caps)),
            );
            let power = beams.iter().flatten().map(|z| z.norm_sqr()).sum::<f64>() / SAMPLES as f64;
            for (i, beam) in beams.iter().enumerate() {
                precoders.slice_mut(s![i, k, ..]).scaled_add((x / power.sqrt()).into(), beam);
            }
        }
        let (mut useful, mut total, mut sent) =
            (Array1::<Complex64>::zeros(4), Array1::zeros(4), Array1::zeros(3));
        for (sample, precoders) in
            samples.iter().zip(precoders.outer_iter()).cycle().take(4 * SAMPLES)
        {
            let symbols = Array1::from_shape_fn(4, |_| {
                Complex64::cis(dice.between(0.0, std::f64::consts::TAU))
            });
            let signal = symbols.dot(&precoders);
            let received =
                chain.receive(sample, &signal).0.mapv(|z| z.conj() * snr.sqrt() + dice.normal());
            useful += &(&received / &symbols);
            total += &received.mapv(|z| z.norm_sqr());
            signal.indexed_iter().for_each(|(antenna, z)| sent[antenna / 2] += z.norm_sqr());
        }
        let count = 4.0 * SAMPLES as f64;
        let share: Array1<f64> = useful.mapv(|z| z.norm_sqr() / count) / total;
        (-(1.0 - share).log2(), sent / count)
    };
    let runs: Vec<(Array1<f64>, Array1<f64>)> = (0..40).into_par_iter().map(run).collect();
    let powers = runs.iter().fold(Array1::zeros(3), |sum, run| sum + &run.1 / 40.0);
    (Array2::from_shape_fn((40, 4), |(run, k)| runs[run].0[k]), powers)
}

#[test]
fn mmse_precoders_agree_with_the_transmitted_signals() -> Result<()> {
    let ((network, _, correlation), seed) = (network(), Seed::new(1, 0));
    let link = Downlink::builder(&network.build()).snr(Snr::linear(3.0)).build()?;
    for (beams, groups) in [
        (
            Local::mmse().samples(300_000, seed).beams(&link, &correlation)?,
            &[&[0][..], &[1], &[2]][..],
        ),
        (Central::mmse().samples(300_000, seed).beams(&link, &correlation)?, &[&[0, 1, 2][..]]),
    ] {
        let best = optimize(&beams, &Objective::proportional_fair())?;
        let (runs, powers) = transmit(groups, best.design().amplitudes().view(), 3.0);
        assert!(agrees(&runs, best.rates()) && !agrees(&runs, &(best.rates() * 1.05)), "{best}");
        approx::assert_relative_eq!(&powers, best.design().ap_powers(), max_relative = 0.02);
    }
    Ok(())
}

#[test]
fn the_errors_of_precoders_are_the_scatter_between_seeds() -> Result<()> {
    let (network, _, correlation) = network();
    let link = Downlink::builder(&network.build()).snr(Snr::linear(3.0)).build()?;
    for is_central in [false, true] {
        let sample = |seed| match is_central {
            true => Central::mmse().samples(1000, Seed::new(seed, 0)).beams(&link, &correlation),
            false => Local::mmse().samples(1000, Seed::new(seed, 0)).beams(&link, &correlation),
        };
        let amplitudes = sample(0)?.equal_powers();
        let designs = (1..=100)
            .map(|seed| sample(seed)?.evaluate(&amplitudes))
            .collect::<Result<Vec<_>>>()?;
        let rates = Array2::from_shape_fn((100, 4), |(i, k)| designs[i].rates()[k]);
        let errors = Array2::from_shape_fn((100, 4), |(i, k)| designs[i].rate_errors()[k]);
        let shares =
            errors.pow2().mean_axis(Axis(0)).unwrap().sqrt() / rates.std_axis(Axis(0), 1.0);
        assert!(shares.iter().all(|share| (0.75..1.33).contains(share)), "{shares}");
    }
    Ok(())
}

#[test]
fn a_central_design_from_optimize_can_be_rescored() -> Result<()> {
    let (uplink, none) = (Scenario::new(6, 3).antennas(2).realize(1, 0)?, Correlation::none());
    let central = Central::mmse().samples(50, Seed::new(1, 0));
    let best = cellfree::optimize(&central.statistics(&uplink, &none)?, &Objective::sum_rate())?;
    let again = central.rescore(&uplink, &none, best.design())?;
    approx::assert_relative_eq!(again.sinr(), best.sinr(), max_relative = 1e-9);
    let local = Local::mmse().samples(50, Seed::new(1, 0)).rescore(&uplink, &none, best.design());
    crate::bad_input::refused(local, &["Central::rescore"]);
    Ok(())
}
