//! The kinds of downlink that studies have, at their sizes. A hard network only gives each its seed.

use cellfree::channel::Area;
use cellfree::downlink::Beams;
use cellfree::ndarray::Array1;
use cellfree::units::Distance;
use cellfree::{Downlink, Objective, Scenario, Snr, Uplink, optimize};

use super::precoding::{Case, every_objective};
use super::{Verdict, require};
use crate::common::beams::Arrays;
use crate::common::case::Network;
use crate::common::random::Dice;

fn dice_of(network: &Network) -> Dice {
    Dice::new(network.data_snr.to_bits())
}

/// Beams with little or no variance, up to 100 × 40.
pub fn known_channels(network: &Network, _: &Uplink) -> Verdict {
    let mut dice = dice_of(network);
    let users = if dice.chance(0.01) { 40 } else { dice.pick([2, 4, 4, 8, 16]) };
    let size = (users * dice.pick([2, 3, 4, 5]) / 2, users, dice.pick([1, 2, 4]));
    let (variance, snr) = (dice.pick([0.0, 0.0, 1e-12, 1e-8, 1e-5]), dice.db(0.0, 60.0));
    let arrays = Arrays::known(size, variance, snr, &mut dice);
    every_objective(
        Case { beams: arrays.build()?, arrays, non_negative: dice.chance(0.3) },
        &mut dice,
    )
}

/// Pairs of an AP and a user, in which most users do best when they are off.
pub fn interference_channels(network: &Network, _: &Uplink) -> Verdict {
    let mut dice = dice_of(network);
    let (users, coupling, snr) = (2 + dice.below(19), dice.db(-20.0, 5.0), dice.db(0.0, 40.0));
    let arrays = Arrays::interference_channel(users, coupling, snr, &mut dice);
    every_objective(Case { beams: arrays.build()?, arrays, non_negative: false }, &mut dice)
}

/// Floors at the SINRs of a max-min design, or just below, at the usual SNR or 60 dB less.
pub fn greatest_floors(network: &Network, _: &Uplink) -> Verdict {
    let mut dice = dice_of(network);
    let (aps, users) = dice.pick([(30, 10), (30, 10), (60, 20), (100, 40)]);
    let scenario = match dice.below(3) {
        0 => Scenario::new(aps, users).random_pilots(users / 2),
        1 => Scenario::textbook(aps, users).uncorrelated(),
        _ => Scenario::textbook(aps, users).uncorrelated().serving_gain_share(0.95),
    };
    let uplink = scenario.realize(network.data_snr.to_bits(), 0)?;
    let snr = uplink.data_snr().to_linear() * dice.pick([2.0, 2.0, 2e-6]);
    let case = Case {
        beams: Beams::conjugate(
            &Downlink::builder(&uplink).snr(Snr::linear(snr)).any_units().build()?,
        ),
        arrays: Arrays { snr, ..Arrays::conjugate(&Network::of(&uplink)) },
        non_negative: dice.chance(0.3),
    };
    let fair = case
        .solver()
        .tolerance(dice.pick([1e-9, 1e-11]))
        .solve(&case.beams, &Objective::max_min())?;
    let floors = match dice.pick([1.0, 1.0, 1.0 - 1e-9, 1.0 - 1e-6]) {
        1.0 => fair.sinr().clone(),
        share => Array1::from_elem(users, share * fair.value()),
    };
    let other = [
        Objective::max_min(),
        Objective::sum_rate(),
        Objective::proportional_fair(),
        Objective::efficiency(aps as f64),
    ];
    let other =
        case.solver().solve(&case.beams, &other[dice.below(4)].clone().floors(floors.view()))?;
    let least = case.solver().solve(&case.beams, &Objective::least_power(floors.view()))?;
    for found in [&other, &least] {
        case.check_design(found, &(&floors * (1.0 - 1e-11)))?;
    }
    case.check_power_bound(&least, &floors)?;
    // The max-min design meets the targets, and a design that misses them bounds nothing.
    let (bounds, power) = (least.bounds().ok_or("no bounds")?, fair.design().ap_powers().sum());
    require(bounds.lower() <= power, "the lower bound is above a feasible design")?;
    let is_exact =
        least.sinr().iter().zip(&floors).all(|(sinr, floor)| *sinr >= floor * (1.0 - 2e-14));
    require(is_exact || bounds.upper() > least.value(), "the upper bound is that of other targets")
}

/// The sum rate with 4 or 5 serving APs takes at most 8 times the steps of max-min, up to 1,000 × 400.
pub fn few_serving_aps(network: &Network, _: &Uplink) -> Verdict {
    let mut dice = dice_of(network);
    let users = dice.pick([160, 160, 400]);
    let (aps, side) = (users * 5 / 2, Distance::kilometers((users as f64 / 40.0).sqrt()));
    let scenario = match dice.below(3) {
        0 => Scenario::new(aps, users).random_pilots(20),
        1 => Scenario::textbook(aps, users).uncorrelated(),
        _ => Scenario::textbook(aps, users).uncorrelated().random_pilots(10),
    };
    let scenario = scenario.area(Area::wrapped(side)).serving_strongest(dice.pick([4, 5]));
    let uplink = scenario.realize(network.data_snr.to_bits(), 0)?;
    let snr = Snr::linear(2.0 * uplink.data_snr().to_linear());
    let beams = Beams::conjugate(&Downlink::builder(&uplink).snr(snr).build()?);
    let fair = optimize(&beams, &Objective::max_min())?;
    let best = optimize(&beams, &Objective::sum_rate())?;
    require(best.meets_tolerance() && best.value() > fair.design().sum_rate(), "it is no optimum")?;
    require(best.iterations() <= 8 * fair.iterations(), "it crawls")
}
