//! Least powers, the sum rate, and the simple power rules.

use approx::{assert_relative_eq, relative_eq};
use cellfree::ndarray::{Array1, array};
use cellfree::optimize::Optimizer;
use cellfree::power::Problem;
use cellfree::receiver::{LowRank, ReceiverSolver};
use cellfree::{
    Error, Objective, Powers, Receivers, Result, Scenario, Uplink, maxmin, optimize, sinr,
};

use crate::common::case::{Network, load};
use crate::common::random::{Dice, networks};

#[test]
fn least_powers_of_the_reference_cases() -> Result<()> {
    for case in load("reference", "wide-") {
        let (uplink, targets) = (case.network.build(), case.numbers("targets"));
        let design = optimize(&uplink, &Objective::least_power(targets.view()))?;
        assert!(
            relative_eq!(
                design.powers().view(),
                case.numbers("least_powers"),
                epsilon = 0.0,
                max_relative = 1e-8
            ),
            "{}",
            case.name
        );
        assert!(
            relative_eq!(
                sinr::evaluate(&uplink, design.powers(), design.design().receivers())?.sinr(),
                &targets,
                epsilon = 0.0,
                max_relative = 1e-9
            ),
            "{}",
            case.name
        );
    }
    Ok(())
}

#[test]
fn infeasible_targets_get_the_factor_that_makes_them_feasible() -> Result<()> {
    for case in load("reference", "") {
        let uplink = case.network.build();
        for excess in [1.0 + 1e-8, 1e6] {
            let targets = &case.network.priorities * case.number("optimal_level") * excess;
            let Err(Error::Infeasible { factor, .. }) =
                optimize(&uplink, &Objective::least_power(targets.view()))
            else {
                panic!("{}", case.name)
            };
            assert!(
                relative_eq!(factor * excess, 1.0, epsilon = 0.0, max_relative = 2e-10),
                "{}",
                case.name
            );
            let shrunk = targets * factor;
            assert!(
                relative_eq!(
                    optimize(&uplink, &Objective::least_power(shrunk.view()))?.sinr(),
                    &shrunk,
                    epsilon = 0.0,
                    max_relative = 1e-9
                ),
                "{}",
                case.name
            );
        }
    }
    Ok(())
}

/// Without noise the levels hardly depend on the scale of the powers, and only the noise settles
/// it.
#[test]
fn least_powers_scale_with_the_noise() -> Result<()> {
    let network = load("reference", "edge-noise-free").remove(0).network;
    let targets = maxmin::solve(&network.build())?.sinr() * 0.999;
    let quieter = Network { data_snr: network.data_snr * 1e12, ..network.clone() };
    let (loud, quiet) = (
        optimize(&network.build(), &Objective::least_power(targets.view()))?,
        optimize(&quieter.build(), &Objective::least_power(targets.view()))?,
    );
    assert_relative_eq!(
        &quiet.powers().view() * 1e12,
        loud.powers().view(),
        epsilon = 0.0,
        max_relative = 1e-8
    );
    Ok(())
}

#[test]
fn rates_become_targets() -> Result<()> {
    assert_relative_eq!(
        Objective::targets_from_rates(array![1.0, 3.0, 1e-20].view())?,
        ndarray::aview1(&[1.0, 7.0, 1e-20 * 2f64.ln()]),
        epsilon = 0.0,
        max_relative = 1e-15
    );
    Ok(())
}

/// The figures are what the code of Demir, Björnson and Sanguinetti reaches from the best of five
/// starts.
#[test]
fn sum_rates_of_the_paper_cases() -> Result<()> {
    for (name, known) in [
        ("60x20-tau20", 23.373),
        ("60x20-tau10", 23.163),
        ("60x20-tau5", 24.872),
        ("100x40-tau20", 46.975),
    ] {
        let uplink = load("reference", &format!("paper-{name}")).remove(0).network.build();
        let uniform = optimize((&uplink, &Receivers::uniform(&uplink)), &Objective::sum_rate())?;
        let joint = optimize(&uplink, &Objective::sum_rate())?;
        assert!(uniform.sum_rate() >= known * 0.999 && joint.sum_rate() > uniform.sum_rate());
        assert_eq!(uniform.design().receivers(), &Receivers::uniform(&uplink));
    }
    Ok(())
}

#[test]
fn a_user_that_only_harms_is_switched_off() -> Result<()> {
    let mut network = load("reference", "edge-one-pilot").remove(0).network;
    network.priorities[1] = 1e-3;
    let uplink = network.build();
    let solution = optimize(&uplink, &Objective::sum_rate())?;
    assert_eq!((solution.powers().view()[1], solution.rates()[1]), (0.0, 0.0));
    assert_relative_eq!(
        sinr::evaluate(&uplink, solution.powers(), solution.design().receivers())?.sinr(),
        solution.sinr(),
        epsilon = 0.0,
        max_relative = 1e-12
    );
    Ok(())
}

#[test]
fn identical_users_do_not_stop_at_their_symmetric_point() -> Result<()> {
    for (aps, users) in [(1, 2), (1, 3), (1, 7), (3, 4), (1, 40), (2, 300)] {
        let fading = cellfree::Fading::from_linear(ndarray::Array2::ones((aps, users)).view())?;
        let (pilots, snr) =
            (cellfree::Pilots::from_indices(1, &vec![0; users])?, cellfree::Snr::db(20.0));
        let uplink =
            Uplink::builder(fading, pilots).antennas(64).pilot_snr(snr).data_snr(snr).build()?;
        // The best of all counts of users at full power.
        let with = |count| {
            weighted_sum_rate(
                &uplink,
                &Powers::new(Array1::from_shape_fn(users, |k| f64::from(k < count)).view())?,
            )
        };
        let best =
            (1..=users).map(with).try_fold(0.0, |max, rate| rate.map(|rate| rate.max(max)))?;
        assert!(users != 2 || (best - 5.0235).abs() < 5e-5);
        for solver in [Optimizer::default(), Optimizer::default().start(&Powers::full(&uplink))] {
            let solution = solver.solve(&uplink, &Objective::sum_rate())?;
            assert!(solution.meets_tolerance());
            assert!(solution.value() >= best * (1.0 - 1e-6), "{users} users: {solution}");
        }
    }
    Ok(())
}

fn weighted_sum_rate(uplink: &Uplink, powers: &Powers) -> Result<f64> {
    Ok(sinr::evaluate(uplink, powers, &LowRank::default().solve(uplink, powers)?)?
        .rates()
        .dot(&uplink.priorities()))
}

#[test]
fn the_sum_rate_never_falls_and_ends_at_a_local_optimum() -> Result<()> {
    for (network, seed) in networks(128, 12, 6) {
        let (uplink, mut dice) = (network.build(), Dice::new(seed));
        let start = dice.powers(&network, 20.0);
        // The history cannot fall by its construction, so the designs after 1, 2, ... steps are evaluated.
        let mut last = weighted_sum_rate(&uplink, &start)?;
        for steps in 1..=12 {
            let found = weighted_sum_rate(
                &uplink,
                Optimizer::default()
                    .start(&start)
                    .max_iterations(steps)
                    .best_effort()
                    .solve(&uplink, &Objective::sum_rate())?
                    .powers(),
            )?;
            assert!(found >= last * (1.0 - 1e-12), "step {steps}: {found} after {last}");
            last = found;
        }
        let solution = optimize(&uplink, &Objective::sum_rate())?;
        assert!(
            solution.meets_tolerance()
                && solution.value()
                    >= weighted_sum_rate(&uplink, &Powers::full(&uplink))? * (1.0 - 1e-12)
        );
        for _ in 0..10 {
            let near = solution
                .powers()
                .view()
                .into_iter()
                .zip(&network.caps)
                .map(|(q, cap)| (q * dice.db(-0.05, 0.05)).min(*cap));
            let near = Powers::new(Array1::from_iter(near).view())?;
            assert!(weighted_sum_rate(&uplink, &near)? <= solution.value() * (1.0 + 1e-7));
        }
    }
    Ok(())
}

#[test]
fn fractional_powers_follow_the_served_gains() -> Result<()> {
    let mut network = Dice::new(0).ordinary(2, 2);
    (network.gains, network.caps) = (array![[1e-9, 3e-9], [5e-9, 1e-9]], array![1.0, 2.0]);
    network.serving = Some(array![[true, true], [false, true]]);
    let uplink = network.build();
    assert_relative_eq!(
        Powers::fractional(&uplink, -0.5)?.view(),
        ndarray::aview1(&[1.0, 1.0]),
        epsilon = 0.0,
        max_relative = 1e-15
    );
    assert_relative_eq!(
        Powers::fractional(&uplink, 1.0)?.view(),
        ndarray::aview1(&[0.25, 2.0]),
        epsilon = 0.0,
        max_relative = 1e-15
    );
    assert_eq!(Powers::fractional(&uplink, 0.0)?, Powers::full(&uplink));
    Ok(())
}

#[test]
fn net_rates_leave_out_the_pilots() -> Result<()> {
    let uplink = Scenario::new(4, 2).random_pilots(20).realize(0, 0)?;
    assert_relative_eq!(
        sinr::net_rates(&uplink, array![1.0, 2.0].view(), 200)?,
        ndarray::aview1(&[0.9, 1.8]),
        epsilon = 0.0,
        max_relative = 1e-15
    );
    Ok(())
}

#[test]
fn any_power_problem_has_every_objective() -> Result<()> {
    let matrix = array![[0.0, 0.2, 0.1], [0.1, 0.0, 0.3], [0.25, 0.05, 0.0]];
    let (coupling, ones) =
        (sinr::Coupling::new(matrix.view(), array![0.1, 0.2, 0.05].view())?, Array1::ones(3));
    let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    let least =
        optimize(&problem, &Objective::least_power(array![1.0, 1.5, 2.0].view()))?.powers().clone();
    approx::assert_abs_diff_eq!(
        least.view(),
        array![0.21424261, 0.44538322, 0.25165963],
        epsilon = 1e-8
    );
    let greedy = array![10.0, 15.0, 20.0];
    let Err(Error::Infeasible { factor, .. }) =
        optimize(&problem, &Objective::least_power(greedy.view()))
    else {
        panic!("it is feasible")
    };
    assert!(optimize(&problem, &Objective::least_power((&greedy * factor).view())).is_ok());
    assert!(
        optimize(&problem, &Objective::least_power((&greedy * factor * 1.000001).view())).is_err()
    );

    for (name, expected) in crate::common::case::more("product").as_object().unwrap() {
        let uplink = load("reference", name)[0].network.build();
        let uniform = Receivers::uniform(&uplink);
        let problem = Problem::new(&uplink, &uniform)?;
        let product = optimize(&problem, &Objective::product())?
            .sinr()
            .clone()
            .ln()
            .dot(&uplink.priorities());
        approx::assert_relative_eq!(product, expected.as_f64().unwrap(), max_relative = 1e-7);
        let sum = (optimize(&problem, &Objective::sum_rate())?.sinr().clone() + 1.0)
            .log2()
            .dot(&uplink.priorities());
        let wmmse = optimize((&uplink, &uniform), &Objective::sum_rate())?;
        approx::assert_relative_eq!(sum, wmmse.value(), max_relative = 1e-6);
    }
    Ok(())
}
