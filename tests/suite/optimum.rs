//! What every optimum has: a standard error, a best effort, and a stored form.

use cellfree::channel::Correlation;
use cellfree::combining::{Central, Local};
use cellfree::downlink::Channels;
use cellfree::ndarray::{Array1, Array2};
use cellfree::optimize::{Model, Optimizer, Optimum};
use cellfree::{
    Downlink, Error, Objective, Progress, Receivers, Result, Scenario, Seed, Snr, Uplink, optimize,
};

fn network() -> Result<(Uplink, Downlink)> {
    let uplink = Scenario::new(6, 4)
        .antennas(2)
        .random_pilots(2)
        .area(cellfree::channel::Area::wrapped(cellfree::units::Distance::meters(300.0)))
        .realize(1, 0)?;
    let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
    Ok((uplink, link))
}

/// Every objective, and some with floors that bind on this model.
fn objectives(model: impl Model + Copy) -> Result<Vec<Objective>> {
    let level = optimize(model, &Objective::max_min())?.value();
    let (all, mut one) = (Array1::from_elem(4, 0.8 * level), Array1::zeros(4));
    one[0] = 1.2 * level;
    Ok(vec![
        Objective::max_min(),
        Objective::max_min().floors(one.view()),
        Objective::least_power((&all * 0.5).view()),
        Objective::product(),
        Objective::proportional_fair(),
        Objective::sum_rate().floors(all.view()),
        Objective::efficiency(1.0).floors((&all * 0.5).view()),
    ])
}

/// Compares the standard errors of optima with the scatter of their values between seeds.
fn check_errors<M, D>(
    name: &str,
    sample: impl Fn(Seed) -> Result<M>,
    solve: impl Fn(&M, &Objective) -> Result<Optimum<D>>,
    objectives: &[Objective],
) -> Result<()> {
    let models: Vec<M> = (0..150).map(|seed| sample(Seed::new(seed, 0))).collect::<Result<_>>()?;
    for objective in objectives {
        let optima: Vec<_> =
            models.iter().map(|model| solve(model, objective)).collect::<Result<_>>()?;
        assert!(optima[0].to_string().contains("holds only for these samples"));
        let scatter = Array1::from_iter(optima.iter().map(Optimum::value)).std(1.0);
        let squares = Array1::from_iter(optima.iter().map(|best| best.standard_error().powi(2)));
        let ratio = squares.mean().unwrap().sqrt() / scatter;
        // The scatter of 150 values is itself good to 6%.
        assert!((0.8..1.25).contains(&ratio), "{name}: {ratio} for {objective:?}");
    }
    Ok(())
}

#[test]
fn the_standard_error_is_the_scatter_of_the_value_on_the_uplink() -> Result<()> {
    let (uplink, none) = (network()?.0, Correlation::none());
    let sample = |seed| Local::mmse().samples(800, seed).statistics(&uplink, &none);
    let first = sample(Seed::new(0, 0))?;
    check_errors(
        "optimal weights",
        sample,
        |model, goal| optimize(model, goal),
        &objectives(&first)?,
    )?;
    let weights = Array2::ones((6, 4));
    let goals = objectives((&first, weights.view()))?;
    check_errors(
        "fixed weights",
        sample,
        |model, goal| optimize((model, weights.view()), goal),
        &goals,
    )
}

#[test]
fn the_standard_error_is_the_scatter_of_the_value_on_the_downlink() -> Result<()> {
    let (link, none) = (network()?.1, Correlation::none());
    let local = |seed| Local::mmse().samples(800, seed).beams(&link, &none);
    check_errors(
        "local",
        local,
        |model, goal| optimize(model, goal),
        &objectives(&local(Seed::new(0, 0))?)?,
    )?;
    let central = |seed| Central::mmse().samples(800, seed).beams(&link, &none);
    check_errors(
        "central",
        central,
        |model, goal| optimize(model, goal),
        &objectives(&central(Seed::new(0, 0))?)?,
    )?;
    let free = |seed| Channels::of(&link, &none, 200, seed);
    check_errors(
        "channels",
        free,
        |model, goal| optimize(model, goal),
        &objectives(&free(Seed::new(0, 0))?)?,
    )
}

#[test]
fn an_exact_model_has_no_standard_error() -> Result<()> {
    let (uplink, link) = network()?;
    let goal = Objective::sum_rate();
    let statistics = Local::maximum_ratio().statistics(&uplink, uplink.correlation())?;
    let (up, down) = (optimize(&statistics, &goal)?, optimize(&link, &goal)?);
    assert_eq!([up.standard_error(), down.standard_error()], [0.0; 2]);
    assert!(!format!("{up}{down}").contains("samples"));
    Ok(())
}

#[test]
fn a_best_effort_has_the_progress_that_the_error_reports() -> Result<()> {
    fn check(model: impl Model + Copy) -> Result<()> {
        for objective in
            [Objective::max_min(), Objective::proportional_fair(), Objective::sum_rate()]
        {
            let exact = optimize(model, &objective)?;
            let mut efforts = 0;
            for steps in 1..exact.iterations() {
                let solver = Optimizer::default().max_iterations(steps);
                let Err(Error::NotConverged { progress, .. }) = solver.solve(model, &objective)
                else {
                    continue;
                };
                let Ok(rough) = solver.best_effort().solve(model, &objective) else { continue };
                if let (Progress::Bounds { lower, upper, .. }, Some(bounds)) =
                    (progress, rough.bounds())
                {
                    for (lower, upper) in [(lower, upper), (bounds.lower(), bounds.upper())] {
                        assert!(lower <= exact.bounds().unwrap().upper() && exact.value() <= upper);
                    }
                }
                let error = rough
                    .bounds()
                    .map(|bounds| bounds.gap() / 1e-9)
                    .or(rough.residual().map(|x| x / 1e-7));
                assert!(!rough.meets_tolerance() || error.unwrap() <= 1.0, "{rough}");
                efforts +=
                    usize::from(!rough.meets_tolerance() && rough.to_string().contains("MISSES"));
            }
            assert!(efforts > 0, "{objective:?}");
        }
        Ok(())
    }

    let (uplink, link) = network()?;
    check(&uplink)?;
    check(&Local::maximum_ratio().statistics(&uplink, uplink.correlation())?)?;
    check(&link)
}

#[test]
fn the_product_under_fixed_receivers_has_a_residual_of_1e_10() -> Result<()> {
    let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
    let best = optimize((&uplink, &Receivers::uniform(&uplink)), &Objective::product())?;
    assert!(best.residual().unwrap() <= 1e-10);
    Ok(())
}

#[cfg(feature = "serde")]
#[test]
fn every_kind_of_optimum_is_stored_whole() -> Result<()> {
    use std::fmt::Debug;

    use serde::Serialize;
    use serde::de::DeserializeOwned;

    fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(best: &T) {
        assert_eq!(
            &serde_json::from_str::<T>(&serde_json::to_string(best).unwrap()).unwrap(),
            best
        );
        assert_eq!(&postcard::from_bytes::<T>(&postcard::to_stdvec(best).unwrap()).unwrap(), best);
    }

    let ((uplink, link), none, seed) = (network()?, Correlation::none(), Seed::new(1, 0));
    check(&Central::mmse().samples(50, seed).solve(&uplink, &none)?);
    for goal in [Objective::max_min(), Objective::sum_rate()] {
        check(&optimize(&uplink, &goal)?);
        check(&optimize(
            &cellfree::power::Problem::new(&uplink, &Receivers::uniform(&uplink))?,
            &goal,
        )?);
        check(&optimize(&Local::mmse().samples(50, seed).statistics(&uplink, &none)?, &goal)?);
        check(&optimize(&link, &goal)?);
        check(&optimize(&Central::mmse().samples(50, seed).beams(&link, &none)?, &goal)?);
        check(&optimize(&Channels::of(&link, &none, 5, seed)?, &goal)?);
    }
    Ok(())
}

#[cfg(feature = "serde")]
#[test]
fn the_results_of_release_0_1_open_from_a_format_without_keys() -> Result<()> {
    use cellfree::{downlink, sinr};

    let (uplink, link) = network()?;
    let best = optimize(&link, &Objective::max_min())?;
    let (bounds, [prices, powers]) =
        (best.bounds().unwrap(), [best.prices(), best.dual_powers()].map(|x| x.unwrap().to_vec()));
    let rest = (prices, powers, best.iterations(), best.fallback_iterations());
    let ends = [bounds.lower(), bounds.upper()];
    let optimum =
        postcard::to_stdvec(&(1u32, best.design(), best.value(), Some(ends), None::<f64>, &rest))
            .unwrap();
    assert_eq!(postcard::from_bytes::<Optimum<downlink::Design>>(&optimum).unwrap(), best);
    let solution = postcard::to_stdvec(&(1u32, best.design(), ends, &rest)).unwrap();
    let opened =
        Optimum::from_stored_solution(&mut postcard::Deserializer::from_bytes(&solution)).unwrap();
    assert_eq!(
        (opened.bounds(), opened.prices(), opened.design()),
        (best.bounds(), best.prices(), best.design())
    );

    let greedy = optimize(&uplink, &Objective::sum_rate())?;
    let record = postcard::to_stdvec(&(1u32, greedy.design(), false, greedy.history())).unwrap();
    let opened: Optimum<sinr::Design> = postcard::from_bytes(&record).unwrap();
    assert_eq!(
        (opened.history(), opened.iterations(), opened.meets_tolerance()),
        (greedy.history(), greedy.iterations(), false)
    );
    assert_eq!(Some(&opened.value()), greedy.history().last());
    Ok(())
}
