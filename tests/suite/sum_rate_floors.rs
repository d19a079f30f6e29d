//! The uplink's sum rate with floors.

use approx::assert_relative_eq;
use cellfree::channel::Area;
use cellfree::maxmin::Joint;
use cellfree::ndarray::{Array1, array};
use cellfree::optimize::Optimizer;
use cellfree::power::Problem;
use cellfree::sinr::Coupling;
use cellfree::units::Distance;
use cellfree::{Error, Objective, Powers, Receivers, Result, Scenario, optimize};

use crate::common::random::{Dice, networks};

#[test]
fn no_point_of_a_grid_is_better() -> Result<()> {
    let matrix = array![[0.0, 0.02, 0.6], [0.01, 0.0, 0.03], [0.4, 0.05, 0.0]];
    let (coupling, ones) =
        (Coupling::new(matrix.view(), array![2e-4, 3e-4, 1e-3].view())?, Array1::ones(3));
    let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    let sum = |sinr: &Array1<f64>| sinr.mapv(f64::ln_1p).sum();
    let found = optimize(&problem, &Objective::sum_rate().floors(ones.view()))?.sinr().clone();
    assert!(found.iter().all(|&sinr| sinr >= 1.0 - 1e-11));

    let mut best = 0f64;
    for step in 0..60usize.pow(3) {
        let powers = array![step % 60, step / 60 % 60, step / 3600].mapv(|i| 0.9f64.powi(i as i32));
        let sinr = problem.sinr(&Powers::new(powers.view())?)?;
        best = if sinr.iter().all(|&sinr| sinr >= 1.0) { best.max(sum(&sinr)) } else { best };
    }
    assert!((best..1.02 * best).contains(&sum(&found)), "{found} against {best}");
    Ok(())
}

#[test]
fn floors_up_to_the_max_min_sinrs_hold() -> Result<()> {
    for (network, seed) in networks(64, 10, 6) {
        let uplink = network.build();
        let fair = Joint::default().tolerance(1e-12).solve(&uplink)?;
        let some =
            Dice::new(seed).spread(uplink.users(), 20.0).mapv(|x| if x < 0.9 { x } else { 0.0 });
        for floors in [fair.sinr().clone(), fair.sinr() * 0.9, fair.sinr() * some] {
            let best = optimize(&uplink, &Objective::sum_rate().floors(floors.view()))?;
            // Floors near the greatest can keep the residual above the default tolerance, through rounding.
            assert!(best.meets_tolerance() || floors == fair.sinr(), "seed {seed}: {best}");
            assert!(best.sinr().iter().zip(&floors).all(|(x, floor)| *x >= floor * (1.0 - 1e-11)));
            assert!(best.powers().view().iter().zip(uplink.max_power()).all(|(q, cap)| q <= cap));
            assert_relative_eq!(
                best.value(),
                best.rates().dot(&uplink.priorities()),
                max_relative = 1e-9
            );
        }
        let Err(Error::Infeasible { factor, .. }) =
            optimize(&uplink, &Objective::sum_rate().floors((fair.sinr() * 4.0).view()))
        else {
            panic!("seed {seed}")
        };
        assert_relative_eq!(factor, 0.25, max_relative = 1e-9);
    }
    Ok(())
}

#[test]
fn floors_that_are_met_change_nothing_and_fixed_receivers_stay() -> Result<()> {
    let uplink = Scenario::new(20, 8).random_pilots(3).realize(1, 0)?;
    let free = optimize(&uplink, &Objective::sum_rate())?;
    assert_eq!(optimize(&uplink, &Objective::sum_rate().floors((free.sinr() * 0.5).view()))?, free);

    let (uniform, floors) =
        (Receivers::uniform(&uplink), cellfree::maxmin::baseline(&uplink)?.sinr() * 0.8);
    let fixed = optimize((&uplink, &uniform), &Objective::sum_rate().floors(floors.view()))?;
    let powers =
        optimize(&Problem::new(&uplink, &uniform)?, &Objective::sum_rate().floors(floors.view()))?;
    assert_relative_eq!(fixed.powers().view(), powers.design().view(), max_relative = 1e-9);
    let joint = optimize(&uplink, &Objective::sum_rate().floors(floors.view()))?;
    assert!(joint.value() > fixed.value());
    assert!(matches!(
        optimize(&uplink, &Objective::sum_rate().floors(array![1.0].view())),
        Err(Error::Shape { .. })
    ));
    Ok(())
}

#[test]
fn twins_part_whatever_their_noise() -> Result<()> {
    let (ones, floors) = (array![1.0, 1.0], array![0.1, 0.1]);
    for (noise, ratio) in [1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2]
        .into_iter()
        .flat_map(|x| [(x, 1.0), (x, 2.0), (x, 0.1)])
    {
        let coupling = Coupling::new(
            array![[0.0, 1.0], [1.0, 0.0]].view(),
            array![noise, noise * ratio].view(),
        )?;
        let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
        let found =
            optimize(&problem, &Objective::sum_rate().floors(floors.view()))?.sinr().clone();
        let (most, least) = (found[0].max(found[1]), found[0].min(found[1]));
        assert!(
            (least - 0.1).abs() < 1e-6 && most > 9.999 / (1.0 + 30.0 * noise),
            "{found} at {noise}, {ratio}"
        );
    }
    Ok(())
}

#[test]
fn a_start_is_followed_under_floors() -> Result<()> {
    let coupling =
        Coupling::new(array![[0.0, 1.65], [0.78, 0.0]].view(), array![0.092, 0.044].view())?;
    let (ones, floors) = (array![1.0, 1.0], array![0.16, 0.16]);
    let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    // Each user can be the one that is held at its floor.
    for (start, value) in [(array![0.28, 1.0], 2.4848), (array![1.0, 0.14], 2.2950)] {
        let solver = Optimizer::default().start(&Powers::new(start.view())?);
        let best = solver.solve(&problem, &Objective::sum_rate().floors(floors.view()))?;
        assert_relative_eq!(best.value(), value, max_relative = 3e-4);
    }
    Ok(())
}

#[test]
fn starts_with_users_off_do_not_stall() -> Result<()> {
    let scenario = Scenario::new(30, 20)
        .antennas(4)
        .random_pilots(4)
        .area(Area::wrapped(Distance::meters(200.0)));
    let mut dice = Dice::new(0);
    for drop in 0..20 {
        let uplink = scenario.realize(1, drop)?;
        for _ in 0..50 {
            let start = Array1::from_shape_fn(20, |_| f64::from(dice.chance(0.5)));
            let solver =
                Optimizer::default().start(&Powers::new(start.view())?).max_iterations(1000);
            assert!(solver.solve(&uplink, &Objective::sum_rate())?.meets_tolerance());
        }
    }
    Ok(())
}

#[test]
fn a_user_without_a_floor_never_makes_the_floors_infeasible() -> Result<()> {
    // The second user is too weak to reach any SINR, or so strong that any power of its own drowns the first.
    for (interference, noise) in [(0.0, 1e30), (1e25, 1.0)] {
        let coupling = Coupling::new(
            array![[0.0, interference], [0.0, 0.0]].view(),
            array![1.0, noise].view(),
        )?;
        let (ones, floors) = (array![1.0, 1.0], array![0.5, 0.0]);
        let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
        let best = cellfree::optimize(&problem, &Objective::efficiency(1.0).floors(floors.view()))?;
        assert!(best.sinr()[0] >= 0.5);
    }
    Ok(())
}
