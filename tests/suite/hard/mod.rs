//! Networks made to break solvers. Every answer is checked against plain formulas.

mod combining;
mod downlink;
mod precoders;
mod precoding;
mod realistic;
mod uplink;

use std::path::Path;

use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::{Receivers, Uplink, maxmin};
use rayon::prelude::*;

use crate::common::case::{Network, load};
use crate::common::random::Dice;

type Verdict = Result<(), Box<dyn std::error::Error>>;
type Check = fn(&Network, &Uplink) -> Verdict;

/// Each check, with its number of networks in the full sweep.
const CHECKS: [(&str, Check, u64); 24] = [
    ("joint", uplink::joint, 200_000),
    ("baseline", uplink::baseline, 100_000),
    ("alternating", uplink::alternating, 20_000),
    ("barrier", uplink::barrier, 50_000),
    ("signed", downlink::signed, 100_000),
    ("non_negative", downlink::non_negative, 100_000),
    ("precoding", precoding::objectives, 100_000),
    ("large_precoding", precoding::objectives, 2_000),
    ("known_channels", realistic::known_channels, 3_000),
    ("greatest_floors", realistic::greatest_floors, 1_000),
    ("interference_channels", realistic::interference_channels, 10_000),
    ("few_serving_aps", realistic::few_serving_aps, 500),
    ("near_floors", precoding::near_floors, 20_000),
    ("precoders", precoders::objectives, 5_000),
    ("starts", uplink::starts, 20_000),
    ("qos", uplink::least_powers, 50_000),
    ("sumrate", uplink::sum_rate, 50_000),
    ("objectives", uplink::objectives, 50_000),
    ("table", uplink::table, 1_000),
    ("maximum_ratio", combining::maximum_ratio, 20_000),
    ("zero_forcing", combining::zero_forcing, 2_000),
    ("line_of_sight", combining::line_of_sight, 2_000),
    ("local", combining::local, 10_000),
    ("central", combining::central, 10_000),
];

/// How closely the plain form and the crate agree.
const ROUNDING: f64 = 1e-11;

fn require(holds: bool, claim: &str) -> Verdict {
    if holds { Ok(()) } else { Err(claim.into()) }
}

/// Runs a check on the first networks of the sweep, and saves those that fail in the form of
/// `tests/hard`.
fn sweep(name: &str, check: Check, count: u64) -> Vec<String> {
    // That check solves a network five times, and a large one on dense moments takes seconds.
    let fits = |(aps, users)| name != "precoding" || (aps <= 24 && users <= 12);
    let seeds = (0..).filter(|&seed| fits(Dice::new(seed).hard().gains.dim()));
    let fault = |seed| {
        let network = Dice::new(seed).hard();
        let fault = network
            .try_build()
            .map_err(Into::into)
            .and_then(|uplink| check(&network, &uplink))
            .err()?;
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{seed}.json"));
        std::fs::write(&path, network.to_json().to_string()).unwrap();
        Some(format!("{} {:?}: {fault}", path.display(), network.gains.dim()))
    };
    let failures: Vec<String> = Vec::from_iter(seeds.take(count as usize))
        .into_par_iter()
        .with_max_len(50)
        .filter_map(fault)
        .collect();
    println!("{name}: {} of {count} networks failed\n{}", failures.len(), failures.join("\n"));
    failures
}

/// The variable `SWEEP` may list the checks to run, with commas.
fn sweep_all(divisor: u64) {
    let chosen = std::env::var("SWEEP").unwrap_or_default();
    for word in chosen.split(',').filter(|_| !chosen.is_empty()) {
        assert!(
            CHECKS.iter().any(|(name, ..)| *name == word),
            "SWEEP has the unknown check {word:?}"
        );
    }
    let checks = CHECKS
        .into_iter()
        .filter(|(name, ..)| chosen.is_empty() || chosen.split(',').any(|word| word == *name));
    let failures: Vec<String> =
        checks.flat_map(|(name, check, count)| sweep(name, check, count / divisor)).collect();
    assert_eq!(failures.len(), 0);
}

#[test]
#[ignore = "takes minutes"]
fn full_sweep() {
    sweep_all(1);
}

#[test]
#[ignore = "takes a minute"]
fn full_sweep_of_a_large_barrier() -> Verdict {
    let uplink = cellfree::Scenario::new(2500, 1000).random_pilots(50).realize(1, 0)?;
    let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
    require(
        problem.level(&Barrier::default().solve(&problem)?)?
            >= maxmin::baseline(&uplink)?.bounds().lower(),
        "it is short",
    )
}

#[test]
fn short_sweep() {
    sweep_all(100);
}

/// The networks that a sweep found to break a solver.
#[test]
fn stored_networks() {
    for case in load("hard", "") {
        for (name, check, _) in CHECKS {
            check(&case.network, &case.network.build())
                .unwrap_or_else(|fault| panic!("{name} on {}: {fault}", case.name));
        }
    }
}
