//! The combiners against reference values, and their bad input.

use approx::assert_relative_eq;
use cellfree::channel::Correlation;
use cellfree::combining::{Central, Local, Statistics};
use cellfree::ndarray::{Array1, Array2, Array3, array};
use cellfree::num_complex::Complex64;
use cellfree::power::{Direct, PowerSolver};
use cellfree::{Powers, Result, Scenario, Seed, Snr, Uplink, maxmin};
use serde_json::Value;

use crate::bad_input::refused;
use crate::common::case::{Network, complex, load, more, nested, vector};

const SEED: Seed = Seed::new(1, 0);

pub fn spatial(name: &str) -> (Uplink, Correlation, Value) {
    let json = more(name);
    let matrices = complex(&json, "correlation").into_dimensionality().unwrap();
    (
        Network::from_json(&json).build(),
        Correlation::from_matrices(matrices.view()).unwrap(),
        json["expected"].clone(),
    )
}

/// Checks the SINRs at full power and the optimum, to a relative tolerance.
fn check_exact(statistics: &Statistics, expected: &Value, tolerance: f64) -> Result<()> {
    let full = Powers::new(statistics.max_power())?;
    let (design, best) = (
        statistics.evaluate(&full, statistics.optimal_weights(&full)?.view())?,
        statistics.solve()?,
    );
    assert_relative_eq!(
        design.sinr(),
        &vector(&expected["optimal_sinr"]),
        epsilon = 0.0,
        max_relative = tolerance
    );
    assert_relative_eq!(
        best.bounds().unwrap().lower(),
        expected["optimal_level"].as_f64().unwrap(),
        epsilon = 0.0,
        max_relative = tolerance
    );
    assert_relative_eq!(
        best.powers().view(),
        vector(&expected["optimal_powers"]),
        epsilon = 0.0,
        max_relative = 1e-5
    );
    assert_eq!(
        (best.design().samples(), best.standard_error(), best.design().rate_errors().sum()),
        (None, 0.0, 0.0)
    );
    Ok(())
}

#[test]
fn own_statistics_meet_the_reference_in_any_scale() -> Result<()> {
    let json = more("statistics-line-of-sight");
    let mean: Array3<Complex64> = complex(&json, "mean").into_dimensionality().unwrap();
    let variance: Array3<f64> = nested(&json["variance"]).into_dimensionality().unwrap();
    let noise: Array2<f64> = nested(&json["noise"]).into_dimensionality().unwrap();
    for scale in [1.0, 1e-120, 1e120] {
        let (mean, variance, noise) =
            (&mean * scale, &variance * scale * scale, &noise * scale * scale);
        let statistics = Statistics::builder(mean.view(), variance.view(), noise.view())
            .max_power(vector(&json["max_power"]).view())
            .priorities(vector(&json["priority"]).view())
            .build()?;
        check_exact(&statistics, &json["expected"], 1e-8)?;
    }
    Ok(())
}

#[test]
fn combiners_meet_the_reference() -> Result<()> {
    for name in ["spatial-clusters", "spatial-unequal"] {
        let (uplink, correlation, expected) = spatial(name);
        check_exact(
            &Local::maximum_ratio().statistics(&uplink, &correlation)?,
            &expected["maximum_ratio"],
            1e-7,
        )?;

        // The reference has errors of the same size as these.
        let close = |found: &[f64], errors: &[f64], expected: &[f64]| {
            let off = (0..found.len())
                .map(|k| (found[k] - expected[k]).abs() / (errors[k] * 2f64.sqrt()));
            assert!(
                off.clone().all(|x| x < 5.0),
                "{name}: {:?} standard errors",
                Vec::from_iter(off)
            );
            assert!(errors.iter().zip(found).all(|(error, value)| *error < 0.01 * value));
        };
        let rates = |sinr: &Value| vector(sinr).mapv(|sinr| (1.0 + sinr).log2()).to_vec();
        let full = Powers::full(&uplink);
        for (key, local) in
            [("local_mmse", Local::mmse()), ("local_partial_mmse", Local::partial_mmse())]
        {
            let statistics = local.samples(200_000, SEED).statistics(&uplink, &correlation)?;
            let (design, best) = (
                statistics.evaluate(&full, statistics.optimal_weights(&full)?.view())?,
                statistics.solve()?,
            );
            close(
                &design.rates().to_vec(),
                &design.rate_errors().to_vec(),
                &rates(&expected[key]["optimal_sinr"]),
            );
            close(
                &[best.bounds().unwrap().lower()],
                &[best.standard_error()],
                &[expected[key]["optimal_level"].as_f64().unwrap()],
            );
        }
        for (key, central) in
            [("central_mmse", Central::mmse()), ("central_partial_mmse", Central::partial_mmse())]
        {
            let central = central.samples(200_000, SEED);
            let design = central.evaluate(&uplink, &correlation, &full)?;
            close(
                &design.rates().to_vec(),
                &design.rate_errors().to_vec(),
                &rates(&expected[key]["sinr"]),
            );
            let ergodic = central.ergodic_rates(&uplink, &correlation, &full)?;
            let (values, errors): (Vec<f64>, Vec<f64>) =
                ergodic.iter().map(|x| (x.value(), x.standard_error())).unzip();
            close(&values, &errors, &vector(&expected[key]["ergodic_rates"]).to_vec());
            if let Some(level) = expected[key]["optimal_level"].as_f64() {
                let best = central.solve(&uplink, &correlation)?;
                close(&[best.bounds().unwrap().lower()], &[best.standard_error()], &[level]);
            }
        }
    }
    Ok(())
}

#[test]
fn maximum_ratio_without_correlation_is_the_papers_receiver() -> Result<()> {
    for case in
        load("reference", "").into_iter().filter(|case| case.network.pilots.indices().is_some())
    {
        let uplink = case.network.build();
        let n = uplink.antennas();
        let identity = Array2::<Complex64>::eye(n);
        let identity = Correlation::from_matrices(
            identity.broadcast((uplink.aps(), uplink.users(), n, n)).unwrap(),
        )?;
        for correlation in [Correlation::none(), identity] {
            let statistics = Local::maximum_ratio().statistics(&uplink, &correlation)?;
            assert_relative_eq!(
                statistics.solve()?.bounds().unwrap().lower(),
                maxmin::solve(&uplink)?.bounds().lower(),
                epsilon = 0.0,
                max_relative = 1e-9
            );
            let uniform = statistics.evaluate(
                &Powers::full(&uplink),
                Array2::ones((uplink.aps(), uplink.users())).view(),
            )?;
            assert_relative_eq!(
                uniform.sinr(),
                &case.numbers("uniform_sinr"),
                epsilon = 0.0,
                max_relative = 1e-10
            );
        }
    }
    Ok(())
}

#[test]
fn each_freedom_adds_and_a_design_keeps_its_rates() -> Result<()> {
    let (uplink, correlation, _) = spatial("spatial-clusters");
    let full = Powers::full(&uplink);
    for local in [Local::mmse(), Local::partial_mmse()].map(|local| local.samples(500, SEED)) {
        let statistics = local.statistics(&uplink, &correlation)?;
        let problem = statistics.problem(statistics.optimal_weights(&full)?.view())?;
        let (weights, best) = (statistics.solve()?, local.solve(&uplink, &correlation)?);
        assert!(
            problem.level(&Direct::default().solve(&problem)?)? < weights.bounds().unwrap().lower()
        );
        assert!(weights.min_rate() < best.min_rate());
        assert_relative_eq!(
            local.rescore(&uplink, &correlation, best.design())?.sinr(),
            best.sinr(),
            max_relative = 1e-12
        );
        assert!(best.to_string().contains("only for these samples and these combiners"));
    }
    let mut levels = Vec::new();
    for central in
        [Central::partial_mmse(), Central::mmse()].map(|central| central.samples(500, SEED))
    {
        let (at_full_power, best) = (
            central.statistics(&uplink, &correlation)?.solve()?,
            central.solve(&uplink, &correlation)?,
        );
        assert!(at_full_power.value() < best.value());
        assert_eq!(&central.rescore(&uplink, &correlation, best.design())?, best.design());
        assert!(best.to_string().contains("holds only for these samples"));
        levels.push(best.bounds());
    }
    assert!(levels[0].unwrap().lower() <= levels[1].unwrap().upper());
    Ok(())
}

#[test]
fn the_mean_of_a_beam_is_the_conjugate_of_its_combiners() -> Result<()> {
    let (uplink, correlation, _) = spatial("spatial-clusters");
    let link = cellfree::Downlink::builder(&uplink).snr(uplink.data_snr()).build()?;
    let local = Local::mmse().samples(64, SEED);
    let (combined, _, noise) = local.statistics(&uplink, &correlation)?.to_arrays()?;
    let (sent, _) = local.beams(&link, &correlation)?.to_local_arrays()?;
    assert!(sent.iter().any(|z| z.im.abs() > 0.01 * z.norm()));
    for ((m, k, j), &mean) in sent.indexed_iter().filter(|&((m, k, _), _)| noise[[m, k]] > 0.0) {
        let (own, power) = (combined[[m, k, k]], noise[[m, k]] * uplink.data_snr().to_linear());
        let wanted = (combined[[m, k, j]] * own.norm() / own).conj() / power.sqrt();
        assert!((mean - wanted).norm() <= 1e-12 * wanted.norm(), "{mean}, {wanted}");
    }
    Ok(())
}

/// The values are those of a released solver, which starts from full power and makes its last combiners for the optimum.
#[test]
fn the_central_optimum_of_a_seed_stays_the_same() -> Result<()> {
    let cases = [
        ((25, 12, 400), [4.191817771977571, 0.09663056687338216, 0.3208933523925817]),
        ((40, 6, 256), [63.05080672698096, 1.5366893373629453, 0.003058879547890333]),
    ];
    for ((aps, users, samples), released) in cases {
        let (scenario, scattering) =
            (Scenario::textbook(aps, users).uncorrelated(), Default::default());
        let uplink = scenario.realize(3, 1)?;
        let correlation = Correlation::local_scattering(&scenario.layout(3, 1)?, 4, &scattering)?;
        let central = Central::mmse().samples(samples, Seed::new(3, 1));
        let best = central.solve(&uplink, &correlation)?;
        let found =
            [best.bounds().unwrap().lower(), best.standard_error(), best.powers().view()[1]];
        assert_relative_eq!(found[..], released[..], max_relative = 1e-9, epsilon = 0.0);

        // The bounds hold the levels under combiners that are made for the very powers.
        let (exact, bounds) =
            (central.evaluate(&uplink, &correlation, best.powers())?, best.bounds());
        let range =
            bounds.unwrap().lower() * (1.0 - 1e-13)..bounds.unwrap().upper() * (1.0 + 1e-13);
        assert!(exact.sinr().iter().all(|sinr| range.contains(sinr)), "{exact:?}, {bounds:?}");
    }
    Ok(())
}

#[test]
fn a_silent_user_has_a_combiner_and_no_rate() -> Result<()> {
    let (uplink, correlation, _) = spatial("spatial-clusters");
    let [silent, faint] =
        [0.0, 1e-14].map(|q| Powers::new(array![1.0, q, 1.0, 1.0, 1.0, 1.0].view()).unwrap());
    let levels = |powers: &Powers| -> Result<[f64; 2]> {
        let local = Local::mmse()
            .samples(100, SEED)
            .combiner_powers(powers)
            .statistics(&uplink, &correlation)?;
        let central = Central::mmse().samples(100, SEED).combiner_powers(powers).evaluate(
            &uplink,
            &correlation,
            &Powers::full(&uplink),
        )?;
        Ok([local.solve()?.bounds().unwrap().lower(), central.min_rate()])
    };
    assert_relative_eq!(levels(&silent)?[..], levels(&faint)?[..], max_relative = 1e-7);
    assert_eq!(
        Central::mmse().samples(100, SEED).ergodic_rates(&uplink, &correlation, &silent)?[1]
            .value(),
        0.0
    );
    Ok(())
}

#[test]
fn bad_input_and_limits_are_refused_before_any_sample() -> Result<()> {
    let (uplink, none) =
        (Scenario::textbook(8, 4).uncorrelated().realize(1, 0)?, Correlation::none());
    let (local, central) =
        (Local::mmse().samples(4_000_000_000, SEED), Central::mmse().samples(4_000_000_000, SEED));
    refused(Local::mmse().statistics(&uplink, &none), &["samples is required"]);
    refused(Central::mmse().samples(1, SEED).solve(&uplink, &none), &["samples is 1"]);
    refused(
        local.clone().combiner_powers(&Powers::new(array![1.0].view())?).solve(&uplink, &none),
        &["powers", "4 users"],
    );
    refused(
        local.statistics(&load("reference", "edge-complex")[0].network.build(), &none),
        &["pilots[0, 1]", "overlap in part"],
    );
    let strong = Scenario::textbook(8, 1)
        .uncorrelated()
        .pilot_snr(Snr::db(300.0))
        .data_snr(Snr::db(300.0))
        .any_units()
        .realize(1, 0)?;
    refused(local.statistics(&strong, &none), &["received power at AP[0]", "1e13"]);
    refused(central.solve(&strong, &none), &["received power at AP", "1e13"]);
    refused(
        local.solve(&Scenario::new(2, 2).antennas(300).realize(1, 0)?, &none),
        &["antennas is 300"],
    );
    refused(central.solve(&Scenario::new(2, 501).realize(1, 0)?, &none), &["users is 501"]);
    refused(
        local.solve(&Scenario::new(200, 400).realize(1, 0)?, &none),
        &["links that serve × users is 32000000"],
    );

    let (mean, variance, noise) = (
        Array3::<Complex64>::ones((3, 2, 2)),
        Array3::<f64>::ones((3, 2, 2)),
        Array2::<f64>::ones((3, 2)),
    );
    let builder = || Statistics::builder(mean.view(), variance.view(), noise.view());
    refused(
        Statistics::builder(mean.view(), variance.t(), noise.view()).build(),
        &["variance", "[2, 2, 3]", "3 × 2 × 2"],
    );
    refused(
        Statistics::builder(mean.view(), (-&variance).view(), noise.view()).build(),
        &["variance[0, 0, 0] is -1"],
    );
    refused(
        Statistics::builder((&mean * f64::NAN).view(), variance.view(), noise.view()).build(),
        &["mean[0, 0, 0] is NaN"],
    );
    refused(
        Statistics::builder((&mean * 0.0).view(), variance.view(), noise.view()).build(),
        &["mean leaves user 0"],
    );
    refused(
        Statistics::builder(mean.view(), variance.view(), (&noise * &array![1.0, 0.0]).view())
            .build(),
        &["noise leaves user 1"],
    );
    refused(builder().max_power(Array1::ones(3).view()).build(), &["max_power", "2 users"]);
    refused(builder().priorities(array![1.0, -2.0].view()).build(), &["priorities[1] is -2"]);
    refused(builder().build()?.problem(Array2::zeros((3, 2)).view()), &["weights leaves user 0"]);
    refused(builder().build()?.problem(Array2::ones((2, 3)).view()), &["weights", "transposed"]);
    Ok(())
}

#[test]
fn a_design_is_rescored_only_by_its_own_kind() -> Result<()> {
    let (uplink, none, seed) =
        (Scenario::new(4, 2).realize(1, 0)?, Correlation::none(), Seed::new(1, 0));
    let (local, central) = (Local::mmse().samples(20, seed), Central::mmse().samples(20, seed));
    crate::bad_input::refused(
        central.rescore(&uplink, &none, local.solve(&uplink, &none)?.design()),
        &["Local::rescore"],
    );
    crate::bad_input::refused(
        local.rescore(&uplink, &none, central.solve(&uplink, &none)?.design()),
        &["Central::rescore"],
    );
    Ok(())
}
