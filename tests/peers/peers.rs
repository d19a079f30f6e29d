//! The solvers agree with Clarabel, on the random networks of the crate's tests.

#[path = "../../benches/support/bisection.rs"]
mod bisection;
#[allow(dead_code, reason = "the crate's tests use the rest")]
#[path = "../suite/common/case.rs"]
mod case;
#[path = "../../benches/support/clarabel.rs"]
mod clarabel;
#[path = "../../benches/support/cones.rs"]
mod cones;
#[allow(dead_code, reason = "the crate's tests use the rest")]
#[path = "../suite/common/random.rs"]
mod random;

use approx::assert_relative_eq;
use cellfree::downlink::Channels;
use cellfree::maxmin::{self, Alternating};
use cellfree::ndarray::{Array2, Array4};
use cellfree::optimize::Optimizer;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{ReceiverSolver, Whitened};
use cellfree::{Downlink, Objective, Powers, Result, Snr, optimize};
use clarabel::Clarabel;
use random::{Dice, networks};

const ROUNDING: f64 = 1.0 + 1e-12;

#[test]
fn the_barrier_agrees_with_clarabel() -> Result<()> {
    for (network, _) in networks(256, 12, 6) {
        let uplink = network.build();
        let problem =
            Problem::new(&uplink, &Whitened::default().solve(&uplink, &Powers::full(&uplink))?)?;
        let level = problem.level(&Barrier::default().solve(&problem)?)?;
        let conic = problem.level(&Clarabel.solve(&problem)?)?;
        // Clarabel stops at a gap of 1e-8 in its own scaling, and its point is feasible to about as much.
        assert_relative_eq!(conic, level, epsilon = 0.0, max_relative = 1e-6);
        assert!(conic <= level * ROUNDING);
    }
    Ok(())
}

#[test]
fn algorithm_1_on_clarabel_is_certified() -> Result<()> {
    for (network, _) in networks(16, 12, 6) {
        let uplink = network.build();
        let found = Alternating::default().power_solver(Clarabel).solve(&uplink)?.bounds();
        let best = maxmin::solve(&uplink)?.bounds();
        assert!(found.gap() <= 1e-9 && found.lower() <= best.upper() * ROUNDING);
        assert!(best.lower() <= found.upper() * ROUNDING);
    }
    Ok(())
}

#[test]
fn clarabels_bisection_agrees_with_the_downlink() -> Result<()> {
    for (network, seed) in networks(64, 6, 4) {
        let (uplink, caps) = (network.build(), Dice::new(seed).spread(network.gains.nrows(), 10.0));
        let link =
            Downlink::builder(&uplink).snr(uplink.data_snr()).max_power(caps.view()).build()?;
        for (non_negative, solver) in
            [(false, Optimizer::default()), (true, Optimizer::default().non_negative())]
        {
            let bounds = solver.solve(&link, &Objective::max_min())?.bounds().unwrap();
            let peer = bisection::bisection(&link, non_negative, 1e-7);
            assert!(
                peer <= bounds.upper() * ROUNDING && peer >= bounds.lower() * (1.0 - 1e-5),
                "{peer} against {bounds}"
            );
        }
    }
    Ok(())
}

#[test]
fn clarabels_cone_program_agrees_with_the_precoders() -> Result<()> {
    for seed in 0..48 {
        let mut dice = Dice::new(seed);
        let (samples, aps, users) = (dice.pick([1, 3]), 1 + dice.below(4), 1 + dice.below(4));
        let h = Array4::from_shape_fn((samples, aps, users, 1 + dice.below(3)), |_| dice.normal());
        let errors =
            Array2::from_shape_fn((aps, users), |_| dice.between(0.0, 0.1)) * dice.pick([0.0, 1.0]);
        let serving =
            Array2::from_shape_fn((aps, users), |(m, k)| m == k % aps || dice.chance(0.7));
        let builder =
            Channels::builder(h.view()).error_variance(errors.view()).serving(serving.view());
        let channels =
            builder.max_power(dice.spread(aps, 10.0).view()).snr(Snr::linear(10.0)).build()?;
        // So near the greatest, some caps bind.
        let targets = optimize(&channels, &Objective::max_min())?.sinr() * 0.98;
        let ours = optimize(&channels, &Objective::least_power(targets.view()))?;
        assert_relative_eq!(
            cones::least_power(&channels, &targets, true),
            ours.value(),
            max_relative = 1e-5
        );
    }
    Ok(())
}
