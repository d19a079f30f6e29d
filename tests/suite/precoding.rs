//! The downlink for any beams and objective: reference values, what a result promises, and bad input.

use approx::assert_relative_eq;
use cellfree::combining::{Central, Local};
use cellfree::downlink::{Amplitudes, Beams, Consumption};
use cellfree::ndarray::{Array1, Array2, Array3, array};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::units::{Frequency, Power};
use cellfree::{
    Downlink, Error, Fading, Objective, Pilots, Result, Scenario, Seed, Snr, Uplink, optimize,
};

use crate::bad_input::refused;
use crate::combining::spatial;
use crate::common::case::{complex, load, matrix, more, nested, vector};

/// The beams of a row of `precoding.json`.
pub fn reference_beams(name: &str) -> Result<Beams> {
    let snr = Snr::linear(more("precoding")[name]["snr"].as_f64().unwrap());
    if !name.starts_with("beams") {
        let uplink = load("reference", name).remove(0).network.build();
        return Ok(Beams::conjugate(&Downlink::builder(&uplink).snr(snr).build()?));
    }
    let json = more(name);
    let builder = if name == "beams-central" {
        Beams::central(
            vector(&json["signal"]).view(),
            matrix(&json["interference"]).view(),
            matrix(&json["shares"]).view(),
        )
    } else {
        let (mean, variance) = (
            complex(&json, "mean").into_dimensionality().unwrap(),
            nested(&json["variance"]).into_dimensionality().unwrap(),
        );
        Beams::local(mean.view(), variance.view())
            .turn(true)
            .priorities(vector(&json["priority"]).view())
    };
    builder.snr(snr).build()
}

fn paper(drop: u64, snr_db: f64) -> Result<Beams> {
    let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, drop)?;
    Ok(Beams::conjugate(&Downlink::builder(&uplink).snr(Snr::db(snr_db)).build()?))
}

#[test]
fn reference_values() -> Result<()> {
    let (rows, mut checked) = (more("precoding"), 0);
    for (name, row) in
        rows.as_object().unwrap().iter().filter(|(name, _)| *name != "spatial-clusters")
    {
        let (beams, floors) = (reference_beams(name)?, vector(&row["floors"]));
        for (signs, solver) in [
            ("signed", Optimizer::default()),
            ("non_negative", Optimizer::default().non_negative()),
        ] {
            for (key, goal) in [
                ("max_min", Objective::max_min()),
                ("least_power", Objective::least_power(floors.view())),
                ("sum_rate", Objective::sum_rate()),
                ("sum_rate_with_floors", Objective::sum_rate().floors(floors.view())),
                ("proportional_fair", Objective::proportional_fair()),
                (
                    "efficiency_with_floors",
                    Objective::efficiency(row["fixed_power"].as_f64().unwrap())
                        .floors(floors.view()),
                ),
            ] {
                let (best, known) =
                    (solver.solve(&beams, &goal)?, row[signs][key].as_f64().unwrap());
                let excess = (best.value() - known) / known.abs();
                let is_met =
                    if best.bounds().is_some() { excess.abs() < 1e-7 } else { excess > -1e-6 };
                assert!(is_met, "{name} {signs} {key}: {} against {known}", best.value());
                assert_eq!(best.bounds().is_some(), matches!(key, "max_min" | "least_power"));
                checked += 1;
            }
        }
    }
    assert_eq!(checked, 8 * 12);
    Ok(())
}

#[test]
fn sampled_precoders_meet_the_reference() -> Result<()> {
    let ((uplink, correlation, _), row) =
        (spatial("spatial-clusters"), more("precoding")["spatial-clusters"].take());
    let link = Downlink::builder(&uplink).snr(Snr::linear(row["snr"].as_f64().unwrap())).build()?;
    let local = |local: Local| local.samples(40_000, Seed::new(1, 0)).beams(&link, &correlation);
    let central =
        |central: Central| central.samples(40_000, Seed::new(1, 0)).beams(&link, &correlation);
    for (name, beams) in [
        ("maximum_ratio", Local::maximum_ratio().beams(&link, &correlation)?),
        ("local_mmse", local(Local::mmse())?),
        ("local_partial_mmse", local(Local::partial_mmse())?),
        ("central_mmse", central(Central::mmse())?),
        ("central_partial_mmse", central(Central::partial_mmse())?),
    ] {
        for (key, goal) in [("max_min", Objective::max_min()), ("sum_rate", Objective::sum_rate())]
        {
            let share = optimize(&beams, &goal)?.value() / row[name][key].as_f64().unwrap();
            assert!((share - 1.0).abs() < 0.02, "{name} {key}: {share}");
        }
    }
    Ok(())
}

#[test]
fn floors_that_cannot_be_met_give_the_factor_that_can() -> Result<()> {
    let beams = paper(0, 115.0)?;
    let floors = Array1::from_shape_fn(20, |k| (k % 3) as f64 * 4.0);
    for goal in [
        Objective::max_min(),
        Objective::sum_rate(),
        Objective::proportional_fair(),
        Objective::efficiency(9.0),
    ] {
        let Err(Error::Infeasible { factor, .. }) =
            optimize(&beams, &goal.clone().floors(floors.view()))
        else {
            panic!()
        };
        let least = &floors * factor * 0.999;
        let best = optimize(&beams, &goal.clone().floors(least.view()))?;
        assert!(best.sinr().iter().zip(&least).all(|(sinr, floor)| sinr >= floor));
        assert!(matches!(
            optimize(&beams, &goal.clone().floors((least * 1.002).view())),
            Err(Error::Infeasible { .. })
        ));
    }
    Ok(())
}

/// On one pilot, each of two twins has an SINR below 1, and one alone has far more.
#[test]
fn twins_do_not_stop_at_a_saddle() -> Result<()> {
    let gains = Array2::from_shape_fn((30, 2), |(m, _)| 1.0 + m as f64 / 30.0);
    let builder =
        Uplink::builder(Fading::from_linear(gains.view())?, Pilots::from_indices(1, &[0, 0])?);
    let uplink = builder.pilot_snr(Snr::linear(10.0)).data_snr(Snr::linear(10.0)).build()?;
    let beams = Beams::conjugate(&Downlink::builder(&uplink).snr(Snr::linear(10.0)).build()?);
    let alone = Amplitudes::new(Array2::from_shape_fn((30, 2), |(_, k)| k as f64).view())?;
    let (best, alone) =
        (optimize(&beams, &Objective::sum_rate())?, beams.evaluate(&alone)?.sum_rate());
    assert!(alone > 2.0 && best.value() >= alone * (1.0 - 1e-6), "{best}");
    Ok(())
}

#[test]
fn a_warm_start_saves_steps_for_every_objective() -> Result<()> {
    let (here, near, targets) = (paper(0, 115.0)?, paper(0, 115.05)?, Array1::from_elem(20, 0.5));
    for goal in [
        Objective::max_min(),
        Objective::least_power(targets.view()),
        Objective::sum_rate().floors(targets.view()),
        Objective::proportional_fair(),
        Objective::efficiency(60.0),
    ] {
        let warm = Optimizer::default().start(&optimize(&here, &goal)?).solve(&near, &goal)?;
        let cold = optimize(&near, &goal)?;
        assert_relative_eq!(warm.value(), cold.value(), max_relative = 1e-6);
        assert!(warm.iterations() < cold.iterations(), "{warm} against {cold}");
    }
    Ok(())
}

#[test]
fn the_baselines_follow_the_textbook() -> Result<()> {
    let uplink = Scenario::textbook(9, 5).uncorrelated().realize(1, 0)?;
    let link = Downlink::builder(&uplink).snr(Snr::db(117.0)).build()?;
    let none = cellfree::channel::Correlation::none();
    let local = Local::mmse().samples(64, Seed::new(1, 0)).beams(&link, &none)?;
    for (found, exponent) in [(local.equal_powers(), 0.0), (local.fractional_powers(0.5)?, 0.5)] {
        assert_relative_eq!(
            found.view(),
            Beams::conjugate(&link).fractional_powers(exponent)?.view(),
            max_relative = 1e-13
        );
    }
    let central = Central::mmse().samples(64, Seed::new(1, 0)).beams(&link, &none)?;
    for rule in [central.equal_powers(), central.fractional_powers(-0.5)?] {
        let design = central.evaluate(&rule)?;
        assert!(
            rule.view().dim() == (1, 5) && design.is_feasible() && design.ap_powers().len() == 9
        );
        let loud = central.within_caps(&Amplitudes::new((&rule.view() * 100.0).view())?)?;
        assert_relative_eq!(
            central.evaluate(&loud)?.ap_powers().fold(0.0, |max, x| x.max(max)),
            1.0,
            max_relative = 1e-12
        );
    }
    Ok(())
}

#[test]
fn watts_give_the_most_bits_per_joule() -> Result<()> {
    let (beams, amplifiers) = (paper(0, 115.0)?, Array1::linspace(0.1, 0.6, 60));
    let watts = Consumption::new(Power::milliwatts(200.0), Frequency::megahertz(20.0))
        .amplifier_efficiencies(amplifiers.view())
        .circuits(Power::watts(0.2))
        .fronthaul(Power::watts(0.825), 0.25)
        .data_share(0.95);
    let best = optimize(&beams, &watts.objective(&beams)?)?;
    let bits = 20e6 * 0.95 * best.design().sum_rate();
    let drawn =
        (best.design().ap_powers() * 0.2 / &amplifiers).sum() + 60.0 * (1.025 + 0.25e-9 * bits);
    let most = watts.bits_per_joule(&beams, best.design())?;
    assert_relative_eq!(most, bits / drawn, max_relative = 1e-13);
    for (m, factor) in (0..60).flat_map(|m| [(m, 0.97), (m, 1.03)]) {
        let mut near = best.design().amplitudes().view().to_owned();
        near.row_mut(m).mapv_inplace(|x| x * factor);
        let near = beams.evaluate(&beams.within_caps(&Amplitudes::new(near.view())?)?)?;
        assert!(watts.bits_per_joule(&beams, &near)? <= most * (1.0 + 1e-9));
    }
    refused(
        watts.clone().amplifier_efficiency(40.0).objective(&beams),
        &["amplifier_efficiency is 40"],
    );
    refused(watts.amplifier_efficiencies(array![0.4, 0.4].view()).objective(&beams), &["60 APs"]);
    refused(
        Consumption::new(Power::watts(0.2), Frequency::megahertz(20.0))
            .data_share(1.0)
            .objective(&beams),
        &["fixed power"],
    );
    Ok(())
}

#[test]
fn bad_input() -> Result<()> {
    let (mean, variance) = (Array3::from_elem((3, 2, 2), Complex64::ONE), Array3::ones((3, 2, 2)));
    let local = |mean: &Array3<_>, variance: &Array3<_>| {
        Beams::local(mean.view(), variance.view()).snr(Snr::linear(10.0))
    };
    refused(Beams::local(mean.view(), variance.view()).build(), &["snr is required"]);
    refused(local(&mean, &Array3::ones((2, 2, 3))).build(), &["variance has shape"]);
    refused(local(&Array3::ones((2, 2, 3)), &variance).build(), &["mean has shape"]);
    refused(local(&Array3::ones((0, 0, 0)), &Array3::ones((0, 0, 0))).build(), &["0"]);
    refused(local(&mean, &-&variance).build(), &["variance[0, 0, 0] is -1"]);
    refused(local(&(&mean * f64::NAN), &variance).build(), &["mean[0, 0, 0] is NaN"]);
    refused(local(&(&mean * 0.0), &variance).build(), &["user 0"]);
    refused(local(&mean, &variance).max_power(array![1.0, 1.0].view()).build(), &["3 APs"]);
    refused(
        local(&mean, &variance).priorities(array![1.0, 0.0].view()).build(),
        &["priorities[1] is 0"],
    );
    refused(local(&mean, &variance).snr(Snr::linear(1e-9)).build(), &["below the noise"]);
    let central = |shares: Array2<f64>| {
        Beams::central(array![1.0, 1.0].view(), Array2::ones((2, 2)).view(), shares.view())
            .snr(Snr::linear(10.0))
            .build()
    };
    refused(central(Array2::ones((3, 2))), &["shares", "is 3"]);
    refused(central(Array2::ones((1, 3))), &["shares has shape"]);

    let beams = local(&mean, &variance).build()?;
    refused(optimize(&beams, &Objective::least_power(array![1.0].view())), &["targets", "2 users"]);
    refused(
        optimize(&beams, &Objective::least_power(array![1.0, -3.0].view())),
        &["targets[1] is -3"],
    );
    refused(
        optimize(&beams, &Objective::sum_rate().floors(array![0.0, f64::NAN].view())),
        &["floors[1] is NaN"],
    );
    refused(optimize(&beams, &Objective::efficiency(0.0)), &["fixed_power is 0"]);
    refused(
        Optimizer::default().max_iterations(2).solve(&paper(0, 115.0)?, &Objective::sum_rate()),
        &["iterations"],
    );
    refused(beams.evaluate(&Amplitudes::new(Array2::ones((2, 3)).view())?), &["transposed"]);
    refused(beams.fractional_powers(2.0), &["exponent is 2"]);
    let other = optimize(&paper(0, 115.0)?, &Objective::max_min())?;
    refused(Optimizer::default().start(&other).solve(&beams, &Objective::max_min()), &["start"]);
    Ok(())
}
