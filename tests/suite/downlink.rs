//! The downlink: reference values, properties of the optimum, and bad input.

use approx::{assert_relative_eq, relative_eq};
use cellfree::channel::Area;
use cellfree::downlink::{Amplitudes, Beams, Design};
use cellfree::ndarray::{Array1, Array2, array};
use cellfree::optimize::Optimizer;
use cellfree::units::Distance;
use cellfree::{Downlink, Error, Objective, Progress, Result, Scenario, Snr, optimize};

use crate::bad_input::refused;
use crate::common::case::{Network, load, more, vector};
use crate::common::random::{Dice, networks};

/// The downlink at the uplink's SNR, with caps over 10 dB.
pub fn link_of(network: &Network, seed: u64) -> Downlink {
    let (uplink, caps) = (network.build(), Dice::new(seed).spread(network.gains.nrows(), 10.0));
    Downlink::builder(&uplink).snr(uplink.data_snr()).max_power(caps.view()).build().unwrap()
}

/// Feasible amplitudes on the links that serve, from `least` to 1 before they are scaled.
pub fn random_amplitudes(link: &Downlink, dice: &mut Dice, least: f64) -> Result<Amplitudes> {
    let serving = Amplitudes::equal_eta(link);
    let random = serving.view().mapv(|x| f64::from(x > 0.0) * dice.between(least, 1.0));
    Beams::conjugate(link).within_caps(&Amplitudes::new(random.view())?)
}

fn both() -> [(bool, Optimizer); 2] {
    [(false, Optimizer::default()), (true, Optimizer::default().non_negative())]
}

fn level(link: &Downlink, design: &Design) -> f64 {
    (design.sinr() / &link.uplink().priorities()).fold(f64::INFINITY, |min, x| x.min(min))
}

fn paper(drop: u64, snr_db: f64) -> Result<Downlink> {
    Downlink::builder(&Scenario::new(100, 40).random_pilots(20).realize(1, drop)?)
        .snr(Snr::db(snr_db))
        .build()
}

#[test]
fn reference_values() -> Result<()> {
    let (rows, cases) = (more("downlink"), load("reference", ""));
    assert_eq!(rows.as_object().unwrap().len(), cases.len());
    for case in cases {
        let (row, uplink) = (&rows[&case.name], case.network.build());
        let caps = row.get("max_power").map_or(Array1::ones(uplink.aps()), vector);
        let link = Downlink::builder(&uplink)
            .snr(Snr::linear(row["snr"].as_f64().unwrap()))
            .max_power(caps.view())
            .build()?;
        let equal = Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))?;
        assert!(
            relative_eq!(
                equal.sinr(),
                &vector(&row["equal_sinr"]),
                epsilon = 0.0,
                max_relative = 1e-10
            ),
            "{}",
            case.name
        );
        let [signed, classic] = both().map(|(_, solver)| {
            solver.solve(&link, &Objective::max_min()).unwrap().bounds().unwrap().lower()
        });
        for (found, key) in [(signed, "signed"), (classic, "non_negative")] {
            let known = vector(&row[key]);
            assert!(
                (known[0] * (1.0 - 1e-8)..=known[1] * (1.0 + 1e-8)).contains(&found),
                "{} {key}: {found}",
                case.name
            );
        }
    }
    Ok(())
}

#[test]
fn no_feasible_design_beats_the_upper_bound() -> Result<()> {
    for (network, seed) in networks(64, 10, 6) {
        let (link, mut dice) = (link_of(&network, seed), Dice::new(seed));
        for (non_negative, solver) in both() {
            let best = solver.solve(&link, &Objective::max_min())?;
            for scale in [1.0, 1e-2, 1e-4, 1e-6].repeat(5) {
                let far =
                    random_amplitudes(&link, &mut dice, if non_negative { 0.0 } else { -1.0 })?;
                let near = &best.design().amplitudes().view() * (1.0 - scale) + &far.view() * scale;
                let design = Beams::conjugate(&link).evaluate(&Amplitudes::new(near.view())?)?;
                assert!(
                    design.is_feasible()
                        && level(&link, &design) <= best.bounds().unwrap().upper() * (1.0 + 1e-12)
                );
            }
        }
    }
    Ok(())
}

#[test]
fn more_freedom_never_hurts() -> Result<()> {
    for (network, seed) in networks(64, 10, 6) {
        let link = link_of(&network, seed);
        let mut caps = link.max_power().to_owned();
        caps[Dice::new(seed).below(network.gains.nrows())] *= 3.0;
        let raised =
            Downlink::builder(link.uplink()).snr(link.snr()).max_power(caps.view()).build()?;
        let [signed, classic] = both().map(|(_, solver)| {
            [&link, &raised].map(|link| solver.solve(link, &Objective::max_min()).unwrap().bounds())
        });
        for (more, less) in
            [(signed[0], classic[0]), (signed[1], signed[0]), (classic[1], classic[0])]
        {
            assert!(more.unwrap().upper() >= less.unwrap().lower() * (1.0 - 1e-12));
        }
    }
    Ok(())
}

#[test]
fn prices_are_the_slopes_of_the_optimum() -> Result<()> {
    let link = paper(0, 115.0)?;
    let solver = Optimizer::default().tolerance(1e-12);
    let best = solver.solve(&link, &Objective::max_min())?;
    let slope = |raise: &dyn Fn(usize) -> bool| {
        let caps = Array1::from_shape_fn(100, |m| 1.0 + 1e-5 * f64::from(raise(m)));
        let raised =
            Downlink::builder(link.uplink()).snr(link.snr()).max_power(caps.view()).build()?;
        Ok(solver.solve(&raised, &Objective::max_min())?.bounds().unwrap().lower()
            - best.bounds().unwrap().lower())
    };
    let all: Result<f64> = slope(&|_| true);
    for m in 0..10 {
        approx::assert_abs_diff_eq!(
            slope(&|ap| ap == m)? / all.clone()?,
            best.prices().unwrap()[m],
            epsilon = 1e-4
        );
        assert!(best.prices().unwrap()[m] < 1e-9 || best.design().ap_powers()[m] > 1.0 - 1e-6);
    }
    Ok(())
}

#[test]
fn a_warm_start_saves_steps_and_any_start_ends_right() -> Result<()> {
    let (first, mut counts) = (optimize(&paper(0, 115.0)?, &Objective::max_min())?, [0, 0]);
    let warm = Optimizer::default().start(&first);
    for snr_db in [114.5, 114.9, 115.1, 115.5] {
        counts[0] += warm.solve(&paper(0, snr_db)?, &Objective::max_min())?.iterations();
        counts[1] += optimize(&paper(0, snr_db)?, &Objective::max_min())?.iterations();
    }
    assert!(10 * counts[0] < 9 * counts[1], "{counts:?}");
    assert!(
        5 * warm.solve(&paper(0, 115.0)?, &Objective::max_min())?.iterations() < first.iterations()
    );
    let other = paper(1, 80.0)?;
    assert_relative_eq!(
        warm.solve(&other, &Objective::max_min())?.min_rate(),
        optimize(&other, &Objective::max_min())?.min_rate(),
        max_relative = 2e-9
    );
    Ok(())
}

#[test]
fn running_out_of_steps_is_an_error_whose_bounds_hold() -> Result<()> {
    let link = paper(0, 115.0)?;
    let Err(Error::NotConverged {
        progress: Progress::Bounds { lower, upper, .. },
        iterations: 5,
        ..
    }) = Optimizer::default().max_iterations(5).solve(&link, &Objective::max_min())
    else {
        panic!()
    };
    assert!(
        0.0 < lower
            && (lower..upper)
                .contains(&optimize(&link, &Objective::max_min())?.bounds().unwrap().lower())
    );
    Ok(())
}

/// Dense networks, in which one AP in a hundred is at its cap, and users with one AP, which saturate alone or together.
#[test]
fn the_fast_iteration_does_not_crawl() -> Result<()> {
    let usual = optimize(&paper(0, 115.0)?, &Objective::max_min())?.iterations();
    for (scenario, drops) in [
        (Scenario::new(7000, 40).random_pilots(20), 3),
        (Scenario::textbook(100, 40).uncorrelated().serving_gain_share(0.95), 11),
        (
            Scenario::textbook(1000, 400)
                .uncorrelated()
                .area(Area::wrapped(Distance::kilometers(3.16)))
                .serving_gain_share(0.95),
            3,
        ),
    ] {
        let steps = |drop| {
            let link =
                Downlink::builder(&scenario.realize(1, drop)?).snr(Snr::linear(3e11)).build()?;
            Ok(optimize(&link, &Objective::max_min())?.iterations())
        };
        let mut steps = (0..drops).map(steps).collect::<Result<Vec<_>>>()?;
        steps.sort_unstable();
        assert!(steps[steps.len() / 2] < 3 * usual, "{steps:?} against {usual}");
    }
    Ok(())
}

/// With price steps that the budget does not cap, one of these drops in twenty needs it.
#[test]
fn saturated_users_rarely_need_the_fallback() -> Result<()> {
    let (scenario, mut fallbacks) =
        (Scenario::textbook(100, 40).uncorrelated().serving_gain_share(0.95), 0);
    for drop in 0..300 {
        let link = Downlink::builder(&scenario.realize(1, drop)?).snr(Snr::linear(5e11)).build()?;
        fallbacks += usize::from(optimize(&link, &Objective::max_min())?.fallback_iterations() > 0);
    }
    assert!(fallbacks <= 4, "{fallbacks}");
    Ok(())
}

#[test]
fn heuristics_and_eta() -> Result<()> {
    let network = load("reference", "wide-everything").remove(0).network;
    let link = link_of(&network, 0);
    let (equal, fractional) =
        (Amplitudes::equal_eta(&link), Beams::conjugate(&link).fractional_powers(0.5)?);
    let eta = equal.to_eta(&link)?;
    let spent = &eta * &link.uplink().estimator().variances() * network.antennas as f64;
    assert_relative_eq!(spent, equal.view().pow2(), epsilon = 0.0, max_relative = 1e-13);
    assert_relative_eq!(
        Amplitudes::from_eta(&link, eta.view())?.view(),
        equal.view(),
        epsilon = 0.0,
        max_relative = 1e-14
    );
    for (m, cap) in link.max_power().iter().enumerate() {
        let served = equal.view().row(m).mapv(|x| f64::from(x > 0.0));
        let shares = network.gains.row(m).sqrt() * &served;
        assert_relative_eq!(
            fractional.view().row(m).pow2(),
            &shares * *cap / shares.sum().max(1e-300),
            max_relative = 1e-13
        );
        assert_relative_eq!(
            eta.row(m),
            served * eta.row(m).fold(0.0, |max, x| x.max(max)),
            max_relative = 1e-13
        );
    }

    // Only the AP that is above its cap is scaled.
    let mut loud = &equal.view() * 0.5;
    loud.row_mut(0).mapv_inplace(|x| x * 6.0);
    let loud = Amplitudes::new(loud.view())?;
    assert!(Beams::conjugate(&link).evaluate(&loud)?.to_string().contains("above their caps"));
    let shares = Beams::conjugate(&link).within_caps(&loud)?.ap_powers() / link.max_power();
    assert_relative_eq!(shares.slice(ndarray::s![..2]), array![1.0, 0.25], max_relative = 1e-13);
    Ok(())
}

#[test]
fn bad_input() -> Result<()> {
    let mask = array![[true, false], [true, true], [true, true]];
    let uplink = Scenario::new(3, 2).random_pilots(1).serving(mask.view()).realize(1, 0)?;
    refused(Downlink::builder(&uplink).build(), &["snr is required"]);
    let builder = Downlink::builder(&uplink).snr(Snr::db(115.0));
    refused(builder.clone().snr(Snr::linear(-3.0)).build(), &["snr is -3"]);
    refused(builder.clone().snr(Snr::db(900.0)).build(), &["max_power × snr", "overflow"]);
    refused(
        builder.clone().max_power(array![1.0, 1.0].view()).build(),
        &["3 APs", "one for each user"],
    );
    refused(
        builder.clone().max_power(array![1.0, f64::NAN, 1.0].view()).build(),
        &["max_power[1] is NaN"],
    );
    refused(builder.clone().snr(Snr::db(20.0)).build(), &["snr puts", "below the noise"]);
    let link = builder.build()?;
    let ones = Array2::ones((3, 2));
    refused(Amplitudes::new(array![[0.0, f64::INFINITY]].view()), &["amplitudes[0, 1] is inf"]);
    refused(Beams::conjugate(&link).evaluate(&Amplitudes::new(ones.t())?), &["transposed"]);
    refused(
        Beams::conjugate(&link).evaluate(&Amplitudes::new(ones.view())?),
        &["amplitudes[0, 1] is 1", "serve"],
    );
    refused(Amplitudes::from_eta(&link, ones.view()), &["eta[0, 1] is 1", "serve"]);
    refused(Amplitudes::from_eta(&link, (-&ones).view()), &["eta[0, 0] is -1"]);
    refused(Amplitudes::new(mask.mapv(|x| -f64::from(x)).view())?.to_eta(&link), &["non_negative"]);
    refused(Beams::conjugate(&link).fractional_powers(2.0), &["exponent is 2"]);
    refused(
        Optimizer::default().tolerance(0.0).solve(&link, &Objective::max_min()),
        &["tolerance is 0"],
    );
    refused(
        Optimizer::default()
            .start(&optimize(&paper(0, 115.0)?, &Objective::max_min())?)
            .solve(&link, &Objective::max_min()),
        &["start"],
    );
    assert_eq!(
        Beams::conjugate(&link).evaluate(&Amplitudes::new((ones * 0.0).view())?)?.sum_rate(),
        0.0
    );
    Ok(())
}

#[cfg(feature = "parallel")]
#[test]
fn a_large_solve_is_the_same_on_any_number_of_threads() -> Result<()> {
    let link = Downlink::builder(&Scenario::new(3001, 351).random_pilots(200).realize(1, 0)?)
        .snr(Snr::db(100.0))
        .build()?;
    for (_, solver) in both() {
        let solve = |threads| {
            crate::common::on_threads(threads, || {
                solver.clone().tolerance(1e-2).solve(&link, &Objective::max_min())
            })
        };
        assert!(solve(1)? == solve(3)?);
    }
    Ok(())
}

#[test]
fn an_optimum_saved_as_f32_is_feasible() -> Result<()> {
    let single = |x: f64| f64::from(x as f32);
    let link = paper(0, 115.0)?;
    let saved = optimize(&link, &Objective::max_min())?.design().amplitudes().view().mapv(single);
    assert!(Beams::conjugate(&link).evaluate(&Amplitudes::new(saved.view())?)?.is_feasible());
    let loud = Amplitudes::new((saved * (1.0 + 1e-6)).view())?;
    assert!(!Beams::conjugate(&link).evaluate(&loud)?.is_feasible());

    let uplink = link.uplink().to_builder().max_power(Array1::from_elem(40, 0.1).view()).build()?;
    let best = cellfree::maxmin::solve(&uplink)?;
    let start = cellfree::Powers::new(best.powers().view().mapv(single).view())?;
    assert!(start.view().iter().any(|&power| power > 0.1));
    let again = cellfree::maxmin::Joint::default().start(&start).solve(&uplink)?;
    assert_relative_eq!(again.min_rate(), best.min_rate(), max_relative = 2e-9);
    let climbed = Optimizer::default().start(&start).solve(&uplink, &Objective::sum_rate())?;
    assert!(climbed.powers().view().iter().all(|&power| power <= 0.1));
    Ok(())
}
