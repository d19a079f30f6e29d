//! Drops, studies and the paper's experiment.

use approx::assert_relative_eq;
use cellfree::study::{Distribution, Study};
use cellfree::{Error, Result, Scenario, Uplink, maxmin};

fn min_rate(uplink: &Uplink) -> Result<f64> {
    Ok(maxmin::solve(uplink)?.min_rate())
}

/// The medians are from an independent NumPy implementation, with 3,000 drops for each.
#[test]
fn the_papers_medians() -> Result<()> {
    let settings = [
        (Scenario::new(60, 20).orthogonal_pilots(), [1.63, 0.89]),
        (Scenario::new(60, 20).random_pilots(10), [1.36, 0.78]),
        (Scenario::new(60, 20).random_pilots(5), [1.16, 0.70]),
        (Scenario::new(100, 40).random_pilots(20), [1.46, 0.77]),
    ];
    for (scenario, medians) in settings {
        let results = Study::new(scenario, 1)
            .run(0..3000, |uplink| Ok([min_rate(uplink)?, maxmin::baseline(uplink)?.min_rate()]))?;
        for (scheme, expected) in medians.into_iter().enumerate() {
            let median = results.distribution(|rates| [rates[scheme]])?.median();
            assert!((median - expected).abs() <= 0.02, "{median} is not {expected}");
        }
    }
    Ok(())
}

#[test]
fn any_split_of_the_range_gives_the_same_distribution() -> Result<()> {
    let study = Study::new(Scenario::new(30, 12).random_pilots(4), 9);
    let mut pieces = Vec::new();
    for range in [37..60, 0..1, 1..1, 1..37] {
        pieces.extend(study.run(range, min_rate)?.values()?);
    }
    assert_eq!(
        Distribution::new(&pieces)?,
        study.run(0..60, min_rate)?.distribution(|&rate| [rate])?
    );
    Ok(())
}

#[cfg(feature = "parallel")]
#[test]
fn any_thread_count_gives_the_same_results() {
    let study = Study::new(Scenario::new(30, 12).random_pilots(4), 9);
    let run =
        |threads| crate::common::on_threads(threads, || study.run(0..50, maxmin::solve).unwrap());
    assert_eq!(run(1), run(5));
}

#[test]
fn progress_counts_every_drop_in_order() -> Result<()> {
    let (study, mut seen) = (Study::new(Scenario::new(10, 3), 0), Vec::new());
    let results = study
        .run_with_progress(u64::MAX - 20..u64::MAX, min_rate, |finished| seen.push(finished))?;
    assert_eq!(seen, (1..=20).collect::<Vec<_>>());
    assert!(results.iter().map(|(drop, _)| drop).eq(u64::MAX - 20..u64::MAX));
    Ok(())
}

#[test]
fn a_failed_drop_is_named_and_spares_the_others() -> Result<()> {
    let scenario = Scenario::new(10, 3);
    let unlucky = scenario.realize(4, 17)?;
    let measure = |uplink: &Uplink| {
        if *uplink == unlucky { Err(Error::solver("mine", "bad luck")) } else { min_rate(uplink) }
    };
    let results = Study::new(scenario, 4).run(10..20, measure)?;
    assert_eq!(results.failures().map(|(drop, _)| drop).collect::<Vec<_>>(), [17]);
    let refusal = results.distribution(|&rate| [rate]).unwrap_err();
    assert_eq!(refusal.to_string(), "drop 17 failed: mine failed: bad luck");
    let others = results.without_failures();
    assert_eq!(others.distribution(|&rate| [rate])?.samples().len(), 9);
    assert!(matches!(others.distribution(|_| [f64::NAN]), Err(Error::Drop { drop: 10, .. })));
    Ok(())
}

#[test]
fn percentiles_interpolate() -> Result<()> {
    let distribution = Distribution::new(&[30.0, 10.0, 20.0, 50.0, 40.0])?;
    for (percent, expected) in [(0.0, 10.0), (5.0, 12.0), (50.0, 30.0), (90.0, 46.0), (100.0, 50.0)]
    {
        assert_relative_eq!(
            distribution.percentile(percent)?,
            expected,
            epsilon = 0.0,
            max_relative = 1e-15
        );
    }
    assert_eq!(distribution.cdf().last(), Some((50.0, 1.0)));
    assert_eq!(Distribution::new(&[f64::MAX, f64::MAX])?.mean(), f64::MAX);
    Ok(())
}

#[test]
fn a_measure_can_see_its_drop() -> Result<()> {
    let scenario = Scenario::new(10, 3);
    let results =
        Study::new(scenario.clone(), 4).run_realizations(7..10, |drop| Ok(drop.clone()), |_| ())?;
    for (index, drop) in (7..).zip(results.values()?) {
        assert_eq!((drop.index(), drop.seed()), (index, cellfree::Seed::new(4, index)));
        assert_eq!(
            (drop.layout(), drop.uplink()),
            (&scenario.layout(4, index)?, &scenario.realize(4, index)?)
        );
    }
    Ok(())
}
