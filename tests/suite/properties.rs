//! What must hold for any network.

use approx::assert_relative_eq;
use cellfree::maxmin::{self, Alternating, Joint};
use cellfree::ndarray::{Array1, Axis};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver, Whitened};
use cellfree::{Pilots, Powers, Receivers, Result, Uplink, sinr};

use crate::common::case::Network;
use crate::common::random::{Dice, networks};

const ROUNDING: f64 = 1.0 + 1e-12;

fn least_level(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<f64> {
    Ok((sinr::evaluate(uplink, powers, receivers)?.sinr() / &uplink.priorities())
        .fold(f64::INFINITY, |min, &x| x.min(min)))
}

fn optimum(network: &Network) -> Result<maxmin::Solution> {
    Joint::default().tolerance(1e-12).solve(&network.build())
}

/// A power solver that records the level that it reaches in each call.
struct Watched<'a>(&'a std::cell::RefCell<Vec<f64>>);

impl PowerSolver for Watched<'_> {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        let powers = Barrier::default().solve(problem)?;
        self.0.borrow_mut().push(problem.level(&powers)?);
        Ok(powers)
    }
}

#[test]
fn receiver_solvers_agree_and_no_receiver_beats_them() -> Result<()> {
    for (network, seed) in networks(256, 24, 10) {
        let (uplink, mut dice) = (network.build(), Dice::new(seed));
        let mut powers = dice.powers(&network, 30.0).view().to_owned();
        powers[0] *= dice.pick([0.0, 1.0, 1.0]);
        let powers = Powers::new(powers.view())?;
        let receivers = LowRank::default().solve(&uplink, &powers)?;
        let best = sinr::evaluate(&uplink, &powers, &receivers)?;
        for dense in [
            Eigen::default().solve(&uplink, &powers)?,
            Whitened::default().solve(&uplink, &powers)?,
        ] {
            assert_relative_eq!(
                sinr::evaluate(&uplink, &powers, &dense)?.sinr(),
                best.sinr(),
                epsilon = 0.0,
                max_relative = 1e-12
            );
            assert!((&dense.view() - &receivers.view()).iter().all(|x| x.abs() < 1e-9));
        }
        for reach in [1e3, 1e-1, 1e-4] {
            let other = Receivers::new(
                (&dice.receivers(&network).view() * reach + receivers.view()).view(),
            )?;
            let found = sinr::evaluate(&uplink, &powers, &other)?;
            assert!(
                found.sinr().iter().zip(best.sinr()).all(|(found, best)| *found <= best * ROUNDING)
            );
        }
    }
    Ok(())
}

#[test]
fn no_feasible_design_beats_an_upper_bound() -> Result<()> {
    for (network, seed) in networks(256, 16, 8) {
        let (uplink, mut dice) = (network.build(), Dice::new(seed));
        let best = maxmin::solve(&uplink)?;
        let upper = best
            .bounds()
            .upper()
            .min(Joint::default().tolerance(0.3).solve(&uplink)?.bounds().upper());
        let near = [1e-5, 1e-2, 1.0]
            .map(|db| dice.spread(uplink.users(), db) * dice.db(0.0, db) * best.powers().view());
        let near = near.map(|q| {
            Powers::new(
                Array1::from_iter(q.iter().zip(&network.caps).map(|(q, cap)| q.min(*cap))).view(),
            )
            .unwrap()
        });
        for powers in near.into_iter().chain([dice.powers(&network, 30.0)]) {
            for receivers in
                [Whitened::default().solve(&uplink, &powers)?, dice.receivers(&network)]
            {
                assert!(least_level(&uplink, &powers, &receivers)? <= upper * ROUNDING);
            }
        }
    }
    Ok(())
}

#[test]
fn all_solvers_agree_and_algorithm_1_never_falls() -> Result<()> {
    for (network, seed) in networks(256, 16, 8) {
        let (uplink, start) = (network.build(), Dice::new(seed).powers(&network, 100.0));
        let (expected, steps) = (optimum(&network)?, Default::default());
        let paper =
            Alternating::default().power_solver(Watched(&steps)).start(&start).solve(&uplink)?;
        for found in [&paper, &Joint::default().start(&start).solve(&uplink)?] {
            assert_relative_eq!(
                found.bounds().lower(),
                expected.bounds().lower(),
                epsilon = 0.0,
                max_relative = 1e-9
            );
        }
        // The history cannot fall by its construction, so each power step is placed between its entries.
        let steps = steps.into_inner();
        assert_eq!(steps.len(), paper.iterations());
        assert!(
            least_level(&uplink, &start, &LowRank::default().solve(&uplink, &start)?)?
                <= paper.history()[0] * ROUNDING
        );
        for (step, around) in steps.iter().zip(paper.history().windows(2)) {
            assert!(around[0] <= step * ROUNDING && *step <= around[1] * ROUNDING);
        }
    }
    Ok(())
}

#[test]
fn the_barrier_agrees_with_the_direct_solver() -> Result<()> {
    for (network, _) in networks(256, 12, 6) {
        let uplink = network.build();
        let problem =
            Problem::new(&uplink, &Whitened::default().solve(&uplink, &Powers::full(&uplink))?)?;
        let level = problem.level(&Barrier::default().solve(&problem)?)?;
        assert_relative_eq!(
            problem.level(&Direct::default().solve(&problem)?)?,
            level,
            epsilon = 0.0,
            max_relative = 1e-12
        );
    }
    Ok(())
}

#[test]
fn relabelling_changes_nothing() -> Result<()> {
    for (network, seed) in networks(256, 16, 8) {
        let mut dice = Dice::new(seed);
        let (aps, users) =
            (dice.permutation(network.gains.nrows()), dice.permutation(network.gains.ncols()));
        let pilots = match network.pilots.indices() {
            Some(indices) => Pilots::from_indices(
                network.pilots.length(),
                &Vec::from_iter(users.iter().map(|&k| indices[k])),
            )?,
            None => Pilots::from_sequences(
                network.pilots.sequences().unwrap().select(Axis(1), &users).view(),
            )?,
        };
        let relabelled = Network {
            gains: network.gains.select(Axis(0), &aps).select(Axis(1), &users),
            pilots,
            pilot_snr: network.pilot_snr.select(Axis(0), &users),
            caps: network.caps.select(Axis(0), &users),
            serving: network
                .serving
                .as_ref()
                .map(|mask| mask.select(Axis(0), &aps).select(Axis(1), &users)),
            priorities: network.priorities.select(Axis(0), &users),
            ..network
        };
        let (before, after) = (optimum(&network)?, optimum(&relabelled)?);
        assert_relative_eq!(
            after.bounds().lower(),
            before.bounds().lower(),
            epsilon = 0.0,
            max_relative = 1e-11
        );
        assert_relative_eq!(
            after.powers().view(),
            before.powers().view().select(Axis(0), &users),
            epsilon = 0.0,
            max_relative = 1e-7
        );
        let moved = before.receivers().view().select(Axis(0), &aps).select(Axis(1), &users);
        assert!((moved - after.receivers().view()).iter().all(|x| x.abs() < 1e-5));
    }
    Ok(())
}

#[test]
fn scaling_gains_against_snrs_changes_nothing() -> Result<()> {
    for (network, seed) in networks(256, 16, 8) {
        let before = optimum(&network)?;
        for c in [1e-30, Dice::new(seed).db(-300.0, 300.0), 1e30] {
            let scaled = Network {
                gains: &network.gains * c,
                pilot_snr: &network.pilot_snr / c,
                data_snr: network.data_snr / c,
                ..network.clone()
            };
            assert_relative_eq!(
                optimum(&scaled)?.powers().view(),
                before.powers().view(),
                epsilon = 0.0,
                max_relative = 1e-7
            );
            assert_relative_eq!(
                Alternating::default().solve(&scaled.build())?.sinr(),
                before.sinr(),
                epsilon = 0.0,
                max_relative = 1e-9
            );
            assert_relative_eq!(
                maxmin::baseline(&scaled.build())?.sinr(),
                maxmin::baseline(&network.build())?.sinr(),
                epsilon = 0.0,
                max_relative = 2e-9
            );
        }
    }
    Ok(())
}

#[test]
fn a_higher_cap_or_one_more_ap_never_hurts() -> Result<()> {
    for (network, seed) in networks(256, 16, 8) {
        let (mut dice, users) = (Dice::new(seed), network.caps.len());
        let (mut raised, mut grown) = (network.clone(), network.clone());
        raised.caps[dice.below(users)] *= dice.db(0.0, 20.0);
        grown.gains.push_row((dice.spread(users, 60.0) * 1e-8).view()).unwrap();
        if let Some(mask) = &mut grown.serving {
            mask.push_row(Array1::from_shape_fn(users, |_| dice.chance(0.5)).view()).unwrap();
        }
        let level = optimum(&network)?.bounds().lower();
        assert!(optimum(&raised)?.bounds().upper() * ROUNDING >= level);
        assert!(optimum(&grown)?.bounds().upper() * ROUNDING >= level);
    }
    Ok(())
}
