//! How the max-min solvers start, stop and treat a stranger's solver.

use approx::{assert_relative_eq, relative_eq};
use cellfree::maxmin::{self, Alternating, Joint, Solution, Workspace};
use cellfree::ndarray::{Array1, Array2};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::ReceiverSolver;
use cellfree::{Error, Powers, Progress, Receivers, Result, Scenario, Uplink, sinr};

use crate::common::case::{Network, load};
use crate::common::random::Dice;

fn uplink() -> Uplink {
    Scenario::new(20, 8).random_pilots(3).realize(1, 0).unwrap()
}

struct Own<F>(F);

impl<F: Fn(&Problem) -> Result<Powers>> PowerSolver for Own<F> {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        self.0(problem)
    }
}

impl ReceiverSolver for Own<Receivers> {
    fn solve(&self, _: &Uplink, _: &Powers) -> Result<Receivers> {
        Ok(self.0.clone())
    }
}

/// Checks that a solver fails with its bounds, and that its best effort is a feasible design with those bounds, which hold.
/// `solve` gets whether to make a best effort.
#[track_caller]
fn assert_unfinished(uplink: &Uplink, solve: impl Fn(bool) -> Result<Solution>) {
    let Err(Error::NotConverged { progress: Progress::Bounds { lower, upper, .. }, .. }) =
        solve(false)
    else {
        panic!("{:?}", solve(false))
    };
    let best = solve(true).unwrap();
    assert_eq!((lower, upper), (best.bounds().lower(), best.bounds().upper()));
    let optimum = maxmin::solve(uplink).unwrap().bounds();
    assert!(best.bounds().lower() <= optimum.upper() && optimum.lower() <= best.bounds().upper());
    assert!(best.powers().view().iter().all(|q| (0.0..=1.0).contains(q)));
    let again = sinr::evaluate(uplink, best.powers(), best.receivers()).unwrap();
    assert_relative_eq!(best.sinr(), again.sinr(), epsilon = 0.0, max_relative = 1e-12);
    assert_relative_eq!(
        best.bounds().lower(),
        again.min_rate().exp2() - 1.0,
        epsilon = 0.0,
        max_relative = 1e-10
    );
}

fn alternating(is_best_effort: bool) -> Alternating {
    if is_best_effort { Alternating::default().best_effort() } else { Alternating::default() }
}

#[test]
fn running_out_of_iterations_is_an_error_unless_a_best_effort_is_asked_for() {
    let uplink = uplink();
    for most in [1, 2] {
        assert_unfinished(&uplink, |is_best_effort| {
            let solver = Joint::default().max_iterations(most);
            if is_best_effort { solver.best_effort() } else { solver }.solve(&uplink)
        });
        assert_unfinished(&uplink, |effort| {
            alternating(effort).max_iterations(most).solve(&uplink)
        });
    }
}

#[test]
fn a_strangers_nonsense_is_never_certified() -> Result<()> {
    let uplink = uplink();
    let with_powers = |powers: Array1<f64>, effort| {
        alternating(effort)
            .power_solver(Own(|_: &Problem| Powers::new(powers.view())))
            .solve(&uplink)
    };
    for powers in [Array1::zeros(8), Array1::ones(7), Array1::from_elem(8, 2.0)] {
        assert!(
            matches!(with_powers(powers, false), Err(Error::Solver { solver, .. }) if solver.contains("Own"))
        );
    }
    assert!(matches!(
        with_powers(Array1::from_elem(8, f64::NAN), false),
        Err(Error::Invalid { .. })
    ));
    assert_unfinished(&uplink, |effort| with_powers(Array1::ones(8), effort));
    assert_unfinished(&uplink, |effort| with_powers(Dice::new(0).spread(8, 60.0), effort));

    // Under uniform receivers the levels do become equal, but at the baseline's optimum.
    let with_receivers =
        |receivers, effort| alternating(effort).receiver_solver(Own(receivers)).solve(&uplink);
    assert_unfinished(&uplink, |effort| with_receivers(Receivers::uniform(&uplink), effort));
    assert!(matches!(
        with_receivers(Receivers::new(Array2::ones((8, 20)).view())?, false),
        Err(Error::Solver { .. })
    ));
    Ok(())
}

#[test]
fn a_strangers_sound_solver_is_certified() -> Result<()> {
    let boxed: [Box<dyn PowerSolver>; 2] =
        [Box::new(Barrier::default()), Box::new(Direct::default())];
    for solver in &boxed {
        for case in load("reference", "edge-islands")
            .into_iter()
            .chain(load("reference", "wide-everything"))
        {
            let solution =
                Alternating::default().power_solver(solver).solve(&case.network.build())?;
            assert!(
                relative_eq!(
                    solution.bounds().lower(),
                    case.number("optimal_level"),
                    epsilon = 0.0,
                    max_relative = 1e-8
                ),
                "{}",
                case.name
            );
        }
    }
    Ok(())
}

#[test]
fn a_workspace_leaves_no_trace_in_the_next_solve() -> Result<()> {
    let mut workspace = Workspace::default();
    for seed in 0..300 {
        let uplink = Dice::new(seed).hard().build();
        assert_eq!(Joint::default().solve_in(&uplink, &mut workspace)?, maxmin::solve(&uplink)?);
    }
    Ok(())
}

#[test]
fn a_warm_start_saves_iterations_after_half_a_db() -> Result<()> {
    let network = load("reference", "paper-100x40").remove(0).network;
    let warm = Joint::default().start(maxmin::solve(&network.build())?.powers());
    let (mut dice, mut counts) = (Dice::new(0), (0, 0));
    for _ in 0..50 {
        let moved = Network {
            gains: network.gains.mapv(|gain| gain * dice.db(-0.5, 0.5)),
            ..network.clone()
        }
        .build();
        counts = (
            counts.0 + warm.solve(&moved)?.iterations(),
            counts.1 + maxmin::solve(&moved)?.iterations(),
        );
    }
    assert!(10 * counts.0 < 9 * counts.1, "warm and cold: {counts:?}");
    assert_eq!(warm.solve(&network.build())?.iterations(), 0);
    Ok(())
}

#[cfg(feature = "parallel")]
#[test]
fn a_large_solve_is_the_same_on_any_number_of_threads() -> Result<()> {
    let large = Scenario::new(3001, 601).random_pilots(70);
    for scenario in
        [large.clone(), large.clone().serving_strongest(15), large.serving_strongest(2000)]
    {
        let uplink = scenario.realize(1, 0)?;
        let solve = |threads| crate::common::on_threads(threads, || maxmin::solve(&uplink));
        assert!(solve(1)? == solve(3)?);
    }
    Ok(())
}

#[test]
fn a_solution_prints_as_a_table() -> Result<()> {
    let best = maxmin::solve(&Scenario::new(60, 30).realize(1, 0)?)?;
    let (short, whole) = (best.to_string(), format!("{best:#}"));
    assert!(
        short.contains(&format!("min rate {:.4}", best.min_rate())) && short.contains("10 more")
    );
    assert_eq!((short.lines().count(), whole.lines().count()), (24, 33));
    Ok(())
}

/// Few links take a path of their own, here with more users than one batch, and no whole number of vectors.
#[test]
fn the_coupling_of_small_serving_sets_gives_the_sinrs() -> Result<()> {
    let uplink = Scenario::new(70, 261).random_pilots(20).serving_strongest(3).realize(1, 0)?;
    let best = maxmin::solve(&uplink)?;
    let coupling = sinr::coupling(&uplink, best.receivers())?;
    let demands = coupling.matrix().dot(&best.powers().view()) + coupling.noise();
    let sinr = &best.powers().view() / demands;
    assert_relative_eq!(&sinr, best.sinr(), epsilon = 0.0, max_relative = 1e-12);
    Ok(())
}
