//! The `serde` feature. The files in `tests/stored` are never changed: every release must open
//! them.

use cellfree::optimize::Optimum;
use std::fmt::Debug;

use approx::assert_relative_eq;
use cellfree::channel::{Area, Correlation, LineOfSight, PathLoss, Phase, Position, Shadowing};
use cellfree::combining::{self, Central, Local, Samples, Statistics};
use cellfree::downlink::Beams;
use cellfree::ndarray::{Array4, array};
use cellfree::num_complex::Complex64;
use cellfree::power::{Direct, PowerSolver, Problem};
use cellfree::sinr::{self, Design};
use cellfree::units::{Decibels, Distance};
use cellfree::{
    Downlink, Hardware, Objective, Result, Scenario, Snr, Uplink, downlink, maxmin, optimize,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_value, json};

use crate::bad_input::refused as refused_call;
use crate::common::case::{load, vector};

#[track_caller]
fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) -> T {
    let loaded = serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap();
    assert_eq!(value, &loaded);
    loaded
}

fn stored<T: DeserializeOwned>(name: &str) -> T {
    let path = format!("{}/tests/stored/v1/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

fn scenarios() -> [Scenario; 6] {
    let (base, spot) =
        (Scenario::new(3, 2), Position::new(Distance::meters(0.1), Distance::meters(70.0)));
    let sequences = cellfree::Pilots::from_sequences(
        array![[1.0.into(), 0.6.into()], [0.0.into(), Complex64::new(0.0, 0.8)]].view(),
    );
    [
        Scenario::textbook(3, 2)
            .uncorrelated()
            .pilot_snr_per_user(&[Snr::db(110.0), Snr::db(107.0)])
            .max_power(array![1.0, 0.3].view())
            .priorities(array![1.0, 2.0].view()),
        base.clone().random_pilots(2).serving_strongest(2).ap_positions(&[spot; 3]),
        base.clone().balanced_pilots(3).serving_gain_share(0.9).user_positions(&[spot; 2]),
        base.clone().greedy_pilots(2).serving_all().area(Area::bounded(Distance::meters(300.0))),
        base.clone()
            .pilots(sequences.unwrap())
            .serving(array![[true, false], [true, true], [false, true]].view()),
        base.path_loss(PathLoss::default().shadowed_beyond(Distance::meters(0.0)))
            .shadowing(Shadowing::two_component(Decibels::new(8.0), 0.4, Distance::meters(100.0))),
    ]
}

#[test]
fn a_round_trip_gives_the_same_solve_bit_for_bit() -> Result<()> {
    for scenario in scenarios() {
        assert_eq!(round_trip(&scenario).realize(1, 2)?, scenario.realize(1, 2)?);
    }
    for case in load("reference", "") {
        let uplink = case.network.build();
        let best = maxmin::solve(&uplink)?;
        assert_eq!(maxmin::solve(&round_trip(&uplink))?, round_trip(&best));
        round_trip(&Problem::new(&uplink, best.receivers())?);
        let _ = round_trip(&optimize(&uplink, &Objective::sum_rate())?);
    }
    Ok(())
}

#[test]
fn files_of_version_1_open() -> Result<()> {
    assert_eq!(stored::<Vec<Scenario>>("scenarios").len(), 6);
    for (scenario, uplink) in
        stored::<Vec<Scenario>>("scenarios").iter().zip(stored::<Vec<Uplink>>("uplinks"))
    {
        let drawn = scenario.realize(1, 2)?;
        assert_relative_eq!(
            drawn.fading().view(),
            uplink.fading().view(),
            epsilon = 0.0,
            max_relative = 1e-12
        );
        assert_relative_eq!(
            maxmin::solve(&drawn)?.sinr(),
            maxmin::solve(&uplink)?.sinr(),
            epsilon = 0.0,
            max_relative = 2e-9
        );
    }
    let uplink = stored::<Vec<Uplink>>("uplinks").remove(0);
    let (best, greedy) = (
        stored::<maxmin::Solution>("maxmin-solution"),
        stored::<Optimum<cellfree::sinr::Design>>("sumrate-solution"),
    );
    for design in [best.design(), greedy.design(), &stored::<Design>("design")] {
        assert_relative_eq!(
            design.rates(),
            sinr::evaluate(&uplink, design.powers(), design.receivers())?.rates(),
            epsilon = 0.0,
            max_relative = 1e-12
        );
    }
    assert_relative_eq!(
        greedy.value(),
        greedy.rates().dot(&uplink.priorities()),
        epsilon = 0.0,
        max_relative = 1e-12
    );
    let problem = stored::<Problem>("power-problem");
    assert_relative_eq!(
        problem.level(&Direct::default().solve(&problem)?)?,
        best.bounds().lower(),
        epsilon = 0.0,
        max_relative = 1e-9
    );
    Ok(())
}

#[track_caller]
fn refused<T: DeserializeOwned + Debug>(
    mut file: Value,
    change: impl FnOnce(&mut Value),
    part: &str,
) {
    change(&mut file);
    let message = serde_json::from_value::<T>(file).unwrap_err().to_string();
    assert!(message.contains(part), "{message:?} lacks {part:?}");
}

fn refuses_typos_and_other_versions<T: DeserializeOwned + Debug>(file: &Value) {
    refused::<T>(file.clone(), |file| file["antenas"] = json!(4), "antenas");
    refused::<T>(file.clone(), |file| file["format_version"] = json!(2), "format_version is 2");
    // A newer record has new keys, and sorted ones come before its version.
    let mut newer = file.clone();
    (newer["format_version"], newer["a_new_key"]) = (json!(2), json!({"x": [1]}));
    let text = newer.to_string();
    refused::<T>(newer, |_| (), "format_version is 2");
    assert!(
        serde_json::from_str::<T>(&text).unwrap_err().to_string().contains("format_version is 2")
    );
    refused::<T>(
        file.clone(),
        |file| drop(file.as_object_mut().unwrap().remove("format_version")),
        "format_version",
    );
}

#[test]
fn loading_validates() {
    let (scenario, uplink) =
        (stored::<Value>("scenarios")[0].take(), stored::<Value>("uplinks")[0].take());
    let solution = stored::<Value>("maxmin-solution");
    refuses_typos_and_other_versions::<Scenario>(&scenario);
    refuses_typos_and_other_versions::<Uplink>(&uplink);
    refuses_typos_and_other_versions::<maxmin::Solution>(&solution);
    refuses_typos_and_other_versions::<Optimum<cellfree::sinr::Design>>(&stored(
        "sumrate-solution",
    ));
    refuses_typos_and_other_versions::<Design>(&stored("design"));
    refuses_typos_and_other_versions::<Problem>(&stored("power-problem"));

    refused::<Scenario>(scenario.clone(), |file| file["area"]["side_km"] = json!(1), "side_km");
    refused::<Scenario>(
        scenario.clone(),
        |file| file["path_loss"]["log_distance"]["exponet"] = json!(1),
        "exponet",
    );
    refused::<Scenario>(scenario.clone(), |file| file["area"]["height_m"] = json!(1), "height_m");
    refused::<Scenario>(scenario, |file| file["aps"] = json!(u32::MAX), "above the limit");
    refused::<Uplink>(
        uplink.clone(),
        |file| file["gains"][1][0] = json!(-90),
        "gains[1, 0] is -90",
    );
    refused::<Uplink>(uplink.clone(), |file| file["gains"][2] = json!([1.0]), "row 2 has 1");
    refused::<Uplink>(
        uplink,
        |file| file["pilots"]["indices"]["indices"][1] = json!(10),
        "counted from 1",
    );
    refused::<maxmin::Solution>(
        solution.clone(),
        |file| file["upper"] = json!(1e-9),
        "upper is 1e-9",
    );
    refused::<maxmin::Solution>(
        solution.clone(),
        |file| file["design"]["receivers"][0][1] = json!(2),
        "norm of receivers[1]",
    );
    refused::<maxmin::Solution>(
        solution,
        |file| file["design"]["sinr"] = json!([1.0]),
        "sinr has shape",
    );
}

#[test]
fn the_downlink_is_stored_too() -> Result<()> {
    let link = stored::<Downlink>("downlink");
    let (old, new) = (
        stored::<Optimum<downlink::Design>>("downlink-solution"),
        optimize(&link, &Objective::max_min())?,
    );
    assert_relative_eq!(
        old.bounds().unwrap().lower(),
        new.bounds().unwrap().lower(),
        max_relative = 2e-9
    );
    assert_relative_eq!(
        old.sinr(),
        Beams::conjugate(&link).evaluate(old.design().amplitudes())?.sinr(),
        max_relative = 1e-12
    );
    assert_eq!(optimize(&round_trip(&link), &Objective::max_min())?, round_trip(&new));

    let solution = stored::<Value>("downlink-solution");
    refuses_typos_and_other_versions::<Downlink>(&stored("downlink"));
    refuses_typos_and_other_versions::<Optimum<downlink::Design>>(&solution);
    refuses_typos_and_other_versions::<downlink::Design>(&solution["design"]);
    refused::<Optimum<downlink::Design>>(
        solution,
        |file| file["prices"][1] = json!(-1),
        "prices[1] is -1",
    );
    refused::<Downlink>(stored("downlink"), |file| file["max_power"] = json!([1, 1]), "3 APs");
    Ok(())
}

/// Sampled moments of every kind, and an optimum on central beams.
fn sampled() -> Result<(Correlation, Statistics, Vec<Beams>, Optimum<downlink::Design>)> {
    let scenario = Scenario::textbook(3, 2).antennas(2).uncorrelated();
    let (uplink, seed) = (scenario.realize(1, 2)?, cellfree::Seed::new(1, 0));
    let correlation =
        Correlation::local_scattering(&scenario.layout(1, 2)?, 2, &Default::default())?;
    let (local, link) =
        (Local::mmse().samples(64, seed), Downlink::builder(&uplink).snr(Snr::db(117.0)).build()?);
    let beams = vec![
        Beams::conjugate(&link),
        local.beams(&link, &correlation)?,
        Central::mmse().samples(64, seed).beams(&link, &correlation)?,
    ];
    let best = optimize(&beams[2], &Objective::sum_rate())?;
    Ok((correlation.clone(), local.statistics(&uplink, &correlation)?, beams, best))
}

#[test]
fn samples_and_optima_are_stored() -> Result<()> {
    let (correlation, statistics, mut beams, best) = sampled()?;
    round_trip(&correlation);
    round_trip(&Correlation::none());
    assert_eq!(round_trip(&statistics).solve()?, statistics.solve()?);
    let _ = round_trip(&best);
    beams.push(crate::precoding::reference_beams("beams-local")?);
    for beams in &beams {
        let solve = |beams: &Beams| optimize(beams, &Objective::max_min());
        assert_eq!(solve(&round_trip(beams))?, round_trip(&solve(beams)?));
    }
    Ok(())
}

/// Turned beams, beams as given, and an optimum that misses its tolerance.
fn of_version_2() -> Result<([Beams; 2], Optimum<downlink::Design>)> {
    let arrays = crate::own_beams::with_phase_errors(1.0);
    let builder = Beams::local(arrays.mean.view(), arrays.variance.view()).snr(Snr::linear(1.0));
    let (best, _) = crate::floors::at_the_edge(&Scenario::new(6, 3).random_pilots(2), 0, 1e-12)?;
    Ok(([builder.clone().turn(true).build()?, builder.turn(false).build()?], best))
}

#[test]
fn phases_and_missed_tolerances_are_stored() -> Result<()> {
    let (beams, best) = of_version_2()?;
    let _ = (round_trip(&beams), round_trip(&best));
    for (old, new) in stored::<Vec<Beams>>("../v2/beams").iter().zip(&beams) {
        assert!((old.rotations() - new.rotations()).iter().all(|z| z.norm() < 1e-12));
        let [old, new] = [old, new].map(|beams| beams.evaluate(&beams.equal_powers()).unwrap());
        assert_relative_eq!(old.sinr(), new.sinr(), max_relative = 1e-12);
    }
    let file = stored::<Value>("../v2/downlink-optimum");
    assert!(!stored::<Optimum<downlink::Design>>("../v2/downlink-optimum").meets_tolerance());
    refused::<Optimum<downlink::Design>>(
        file.clone(),
        |file| file["format_version"] = json!(1),
        "meets_tolerance",
    );
    refused::<Beams>(
        stored::<Value>("../v2/beams")[0].take(),
        |file| file["phases"]["rotations"][1] = json!([2, 0]),
        "rotations[1] is 2",
    );

    // Without keys, only the version says how many values follow.
    let keys = [
        "design",
        "value",
        "bounds",
        "residual",
        "prices",
        "dual_powers",
        "iterations",
        "fallback_iterations",
        "meets_tolerance",
    ];
    let values = |version: u32, count: usize| {
        let values = keys[..count].iter().map(|&key| file[key].clone());
        serde_json::from_value::<Optimum<downlink::Design>>(
            [json!(version)].into_iter().chain(values).collect(),
        )
    };
    assert!(values(1, 8).unwrap().meets_tolerance() && !values(2, 9).unwrap().meets_tolerance());
    assert!(values(1, 9).is_err() && values(2, 8).is_err());
    Ok(())
}

#[test]
fn stored_samples_and_optima_open() -> Result<()> {
    let (correlation, statistics, beams, best) = sampled()?;
    let error =
        stored::<Correlation>("correlation").matrices().unwrap() - correlation.matrices().unwrap();
    assert!(error.iter().all(|z| z.norm() < 1e-9));
    assert_relative_eq!(
        stored::<Statistics>("statistics").solve()?.sinr(),
        statistics.solve()?.sinr(),
        max_relative = 1e-7
    );
    for (old, new) in stored::<Vec<Beams>>("beams").iter().zip(&beams) {
        let [old, new] = [old, new].map(|beams| beams.evaluate(&beams.equal_powers()).unwrap());
        assert_relative_eq!(old.sinr(), new.sinr(), max_relative = 1e-7);
        assert_relative_eq!(old.rate_errors(), new.rate_errors(), max_relative = 1e-7);
    }
    assert_relative_eq!(
        stored::<Optimum<downlink::Design>>("downlink-optimum").value(),
        best.value(),
        max_relative = 1e-6
    );

    let local = stored::<Value>("beams")[1].take();
    refuses_typos_and_other_versions::<Beams>(&local);
    refuses_typos_and_other_versions::<Optimum<downlink::Design>>(&stored("downlink-optimum"));
    refuses_typos_and_other_versions::<Statistics>(&stored("statistics"));
    refuses_typos_and_other_versions::<Correlation>(&stored("correlation"));
    refused::<Beams>(local, |file| file["moments"]["beams"][0]["aps"][0] = json!(7), "aps[0] is 7");
    refused::<Statistics>(stored("statistics"), |file| file["aps"] = json!(1), "APs");
    refused::<Correlation>(stored("correlation"), |file| file["roots"][0] = json!([9, 9]), "norm");
    refused::<Optimum<downlink::Design>>(
        stored("downlink-optimum"),
        |file| file["design"]["format_version"] = json!(3),
        "format_version is 3",
    );
    Ok(())
}

#[test]
fn what_cannot_be_loaded_is_not_stored() {
    let message = |scenario: Scenario| serde_json::to_string(&scenario).unwrap_err().to_string();
    assert!(
        message(Scenario::new(3, 2).path_loss(PathLoss::custom(|_| Decibels::new(0.0))))
            .contains("closure")
    );
    assert!(
        message(Scenario::new(3, 2).data_snr(Snr::linear(f64::NAN))).contains("data_snr is NaN")
    );
}

/// serde_norway panics if it is read after an error.
#[test]
fn a_typo_in_yaml_is_an_error() {
    for (line, part) in [
        ("area: {side: 500, wrapped: true}", "unknown field `side`"),
        ("area: {side_m: -500, wrapped: true}", "must be positive"),
        ("max_power: [1, x]", "max_power[1]"),
        ("antennas: [4]", "antennas"),
        ("ap_positions_m: [0, 0]", "ap_positions_m[0]"),
        ("antenas: [[4]]", "unknown field `antenas`"),
    ] {
        let (version, size) = ("format_version: 1", "aps: 2\nusers: 2");
        for text in [format!("{version}\n{size}\n{line}"), format!("{line}\n{size}\n{version}")] {
            let fault = serde_norway::from_str::<Scenario>(&text).unwrap_err().to_string();
            assert!(fault.contains(part) && !fault.contains("dB"), "{fault}");
        }
    }
}

#[test]
fn lines_of_sight_and_own_samples_are_stored() -> Result<()> {
    let steering = array![[[1.0.into(), Complex64::I], [Complex64::I, (-1.0).into()]]];
    let sight =
        LineOfSight::new(array![[2.5, f64::INFINITY]].view(), steering.view(), Phase::Unknown)?;
    let fading = Correlation::none().with_line_of_sight(sight);
    assert_eq!(stored::<Correlation>("../v2/correlation"), round_trip(&fading));
    let file = stored::<Value>("../v2/correlation");
    refused::<Correlation>(file.clone(), |file| file["format_version"] = json!(1), "line_of_sight");
    refused::<Correlation>(
        file,
        |file| file["line_of_sight"]["factor"][0] = json!(-1),
        "factor[0, 0] is -1",
    );

    let [channels, vectors] = crate::own_samples::draw(1, 40);
    for kind in [Samples::local(), Samples::independent(), Samples::central()] {
        let (samples, snr) = (kind.add(channels.view(), vectors.view())?, Snr::linear(1.0));
        round_trip(&samples.statistics(snr).build()?);
        round_trip(&samples.beams().snr(snr).build()?);
        round_trip(&samples.beams().turn(true).snr(snr).build()?);
    }
    Ok(())
}

#[test]
fn stored_samples_go_on_as_new_ones() -> Result<()> {
    let h = Array4::from_shape_fn((40, 2, 2, 2), |(s, m, k, a)| {
        let i = (((s * 2 + m) * 2 + k) * 2 + a) as f64;
        Complex64::from_polar(1.1 + (i * i * 0.7).sin(), i * i)
    });
    let snr = Snr::linear(2.0);
    let level = |beams: &Beams| optimize(beams, &Objective::max_min()).unwrap().value();
    for (file, kind) in stored::<Vec<Value>>("samples")
        .into_iter()
        .zip([Samples::independent(), Samples::central()])
    {
        let shape: [usize; 4] = from_value(file["shape"].clone()).unwrap();
        let mean = from_value::<Vec<[f64; 2]>>(file["mean"].clone()).unwrap();
        let mean = Array4::from_shape_vec(
            shape,
            mean.iter().map(|&[re, im]| Complex64::new(re, im)).collect(),
        )
        .unwrap();
        let variance = vector(&file["variance"]).into_shape_with_order(shape).unwrap();
        let power = vector(&file["power"]).into_shape_with_order([shape[0], 2, 2]).unwrap();
        let old = kind.clone().with_arrays(40, mean.view(), variance.view(), power.view())?;
        let (statistics, beams): (Statistics, Beams) = (
            from_value(file["statistics"].clone()).unwrap(),
            from_value(file["beams"].clone()).unwrap(),
        );
        let best = old.statistics(snr).build()?.solve()?;
        assert_relative_eq!(
            best.standard_error(),
            statistics.solve()?.standard_error(),
            max_relative = 1e-6
        );
        for samples in [old.add(h.view(), h.view())?, kind.add(h.view(), h.view())?] {
            assert_relative_eq!(
                samples.statistics(snr).build()?.solve()?.sinr(),
                statistics.solve()?.sinr(),
                max_relative = 2e-9
            );
            assert_relative_eq!(
                level(&samples.beams().turn(true).snr(snr).build()?),
                level(&beams),
                max_relative = 2e-9
            );
        }
    }
    Ok(())
}

#[test]
fn dependent_aps_are_stored() -> Result<()> {
    let [channels, vectors] = crate::dependence::blocked(1, 4, 2);
    let (samples, snr) = (Samples::local().add(channels.view(), vectors.view())?, Snr::linear(1.0));
    let (statistics, beams) =
        (samples.statistics(snr).build()?, samples.beams().turn(true).snr(snr).build()?);
    round_trip(&samples.beams().snr(snr).build()?);
    let [old, new] = [stored("../v2/statistics"), round_trip(&statistics)]
        .map(|x: Statistics| x.solve().unwrap());
    assert_relative_eq!(old.sinr(), new.sinr(), max_relative = 2e-9);
    assert_relative_eq!(
        old.design().rate_errors(),
        new.design().rate_errors(),
        max_relative = 1e-6
    );
    let [old, new] = [stored("../v3/beams"), round_trip(&beams)]
        .map(|x: Beams| x.evaluate(&x.equal_powers()).unwrap());
    assert_relative_eq!(old.sinr(), new.sinr(), max_relative = 1e-10);
    assert_relative_eq!(old.rate_errors(), new.rate_errors(), max_relative = 1e-9);
    refused::<Beams>(
        stored("../v3/beams"),
        |file| file["format_version"] = json!(2),
        "format_version is 2",
    );
    refused::<Statistics>(
        stored("../v2/statistics"),
        |file| file["dependence"][0]["roots"] = json!([]),
        "roots",
    );
    Ok(())
}

#[test]
fn channels_and_their_recipe_are_stored() -> Result<()> {
    use cellfree::downlink::{Channels, Recipe};

    let (all, recipe) = (stored::<Vec<Channels>>("channels"), stored::<Recipe>("recipe"));
    assert!(all[0].error_variance().is_some() && all[1].error_covariance().is_some());
    let best = cellfree::optimize(&round_trip(&all[0]), &Objective::max_min())?;
    assert_relative_eq!(
        all[0].precode(&round_trip(&recipe))?.sinr(),
        best.sinr(),
        max_relative = 1e-6
    );
    assert!(round_trip(&all[1]).precode(&recipe)?.is_feasible());
    let file = stored::<Value>("channels")[0].take();
    refuses_typos_and_other_versions::<Channels>(&file);
    refuses_typos_and_other_versions::<Recipe>(&stored("recipe"));
    refused::<Channels>(file, |file| file["shape"][0] = json!(3), "must fill");
    Ok(())
}

#[test]
fn what_is_refused_today_opens_and_gives_the_numbers_that_it_gave() -> Result<()> {
    let all = stored::<Value>("../0.1.4/defaults");
    fn open<T: DeserializeOwned>(entry: &Value) -> T {
        from_value(entry["stored"].clone()).unwrap()
    }
    let gave = |name: &str, rate: f64| {
        assert_relative_eq!(
            rate,
            all[name]["gave"].as_f64().unwrap(),
            epsilon = 0.0,
            max_relative = 1e-8
        );
    };
    for name in ["textbook", "loud_scenario"] {
        let scenario = round_trip(&open::<Scenario>(&all[name]));
        gave(name, maxmin::solve(&scenario.realize(1, 2)?)?.min_rate());
    }
    let fair = Objective::max_min();
    gave("uplink", maxmin::solve(&round_trip(&open::<Uplink>(&all["uplink"])))?.min_rate());
    gave("downlink", cellfree::optimize(&open::<Downlink>(&all["downlink"]), &fair)?.min_rate());
    gave("statistics", open::<Statistics>(&all["statistics"]).solve()?.min_rate());
    gave("channels", open::<downlink::Channels>(&all["channels"]).maximum_ratio()?.min_rate());
    let beams = open::<Beams>(&all["beams"]);
    let rates = [
        cellfree::optimize(&beams, &fair)?.min_rate(),
        beams.evaluate(&beams.fractional_powers(0.5)?)?.min_rate(),
    ];
    assert_relative_eq!(
        array![rates[0], rates[1]],
        vector(&all["beams"]["gave"]),
        max_relative = 1e-8
    );
    Ok(())
}

/// A correlated scenario and its network, a design above its caps, and the models of samples that are kept.
fn of_release_0_2() -> Result<(Scenario, Uplink, Design, Statistics, Beams)> {
    let scenario = Scenario::textbook(3, 2).antennas(2);
    let uplink = scenario.realize(1, 2)?;
    let plain = uplink.to_builder().uncorrelated().build()?;
    let loud = cellfree::Powers::new(array![2.0, 1.0].view())?;
    let design = sinr::evaluate(&plain, &loud, &cellfree::Receivers::uniform(&plain))?;
    let [channels, vectors] = crate::dependence::blocked(1, 4, 2);
    let (samples, snr) = (Samples::local().add(channels.view(), vectors.view())?, Snr::linear(1.0));
    Ok((
        scenario,
        uplink,
        design,
        samples.statistics(snr).build()?,
        samples.beams().snr(snr).build()?,
    ))
}

#[test]
fn correlation_feasibility_and_kept_samples_are_stored() -> Result<()> {
    let new = round_trip(&of_release_0_2()?);
    let (scenario, uplink, design, statistics, beams): (
        Scenario,
        Uplink,
        Design,
        Statistics,
        Beams,
    ) = stored("../0.2.0/models");
    let level = |uplink: &Uplink| {
        Local::maximum_ratio().solve(uplink, uplink.correlation()).map(|best| best.min_rate())
    };
    assert!(scenario == new.0 && !design.is_feasible());
    assert_relative_eq!(level(&uplink)?, level(&new.1)?, max_relative = 1e-8);
    refused_call(maxmin::solve(&uplink), &["uncorrelated()"]);
    let [old, fresh] = [statistics.solve()?, new.3.solve()?];
    assert_relative_eq!(old.sinr(), fresh.sinr(), max_relative = 2e-9);
    assert_relative_eq!(
        old.design().rate_errors(),
        fresh.design().rate_errors(),
        max_relative = 1e-6
    );
    let [old, fresh] = [&beams, &new.4].map(|x| x.evaluate(&x.equal_powers()).unwrap());
    assert_relative_eq!(old.sinr(), fresh.sinr(), max_relative = 1e-10);
    assert_relative_eq!(old.rate_errors(), fresh.rate_errors(), max_relative = 1e-9);
    refused_call(beams.fractional_powers(0.5), &["gains"]);

    let file = stored::<Value>("../0.2.0/models")[3].take();
    refused::<Statistics>(
        file.clone(),
        |file| file["format_version"] = json!(2),
        "unknown field `kept_samples`",
    );
    refused::<Statistics>(
        file.clone(),
        |file| file["kept_samples"]["batch_sizes"] = json!([2, 2]),
        "batch_sizes",
    );
    refused::<Statistics>(file, |file| file["kept_samples"]["vectors"] = json!([]), "vectors");
    Ok(())
}

type WithHardware = (Hardware, Statistics, Beams, Optimum<combining::Design>);

#[test]
fn hardware_and_its_models_are_stored() -> Result<()> {
    let uplink = Scenario::new(4, 3).random_pilots(2).realize(1, 2)?;
    let hardware =
        Hardware::ideal().user_quality([0.9, 1.0, 0.8]).adc_bits([2.0, f64::INFINITY, 3.0, 1.0]);
    let local = Local::maximum_ratio().hardware(&hardware);
    let statistics = local.statistics(&uplink, &Correlation::none())?;
    let link = Downlink::builder(&uplink).snr(uplink.data_snr()).build()?;
    let beams = local.beams(&link, &Correlation::none())?;
    let best = statistics.solve()?;
    let new: WithHardware = round_trip(&(hardware, statistics, beams, best));

    let (hardware, statistics, beams, best): WithHardware = stored("../0.2.0/hardware");
    assert_eq!(hardware, new.0);
    for best in [best, statistics.solve()?] {
        assert_relative_eq!(best.sinr(), new.3.sinr(), max_relative = 2e-9);
    }
    let [old, fresh] = [&beams, &new.2].map(|x| x.evaluate(&x.equal_powers()).unwrap());
    assert_relative_eq!(old.sinr(), fresh.sinr(), max_relative = 1e-10);

    let files: [Value; 4] = stored("../0.2.0/hardware");
    refuses_typos_and_other_versions::<Hardware>(&files[0]);
    refused::<Hardware>(files[0].clone(), |file| file["aging"] = json!([2.0]), "aging");
    refused::<Statistics>(files[1].clone(), |file| file["distortion"] = json!([0.1]), "distortion");
    Ok(())
}

#[test]
fn a_scenario_reads_whole_numbers_and_names_as_people_write_them() {
    let read = |aps: Value, pilots: Value| {
        let file = json!({"format_version": 1.0, "aps": aps, "users": 4.0, "antennas": 2.0, "pilots": pilots});
        from_value::<Scenario>(file).map(|scenario| scenario.realize(1, 0).unwrap())
    };
    let clean = Scenario::new(12, 4).antennas(2);
    for (pilots, scenario) in [
        (json!("Orthogonal"), clean.clone()),
        (json!({"RANDOM": 2.0}), clean.clone().random_pilots(2)),
        (json!({"WithClusters": 3}), clean.pilots_and_clusters(3)),
    ] {
        assert_eq!(read(json!(12.0), pilots).unwrap(), scenario.realize(1, 0).unwrap());
    }
    for aps in [json!(12.5), json!(-12), json!("12"), json!(1e300)] {
        assert!(read(aps, Value::Null).unwrap_err().to_string().contains("a whole number"));
    }
}
