//! Networks made to break solvers. Every answer is checked against a plain form of Theorem 1.

use std::path::Path;

use cellfree::downlink::Dual;
use cellfree::maxmin::{self, Alternating, Solution};
use cellfree::ndarray::Array1;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{ReceiverSolver, Whitened};
use cellfree::sinr::Design;
use cellfree::{Downlink, Error, Receivers, Uplink, qos, sumrate};
use rayon::prelude::*;

use crate::common::case::{Network, load};
use crate::common::plain;
use crate::common::random::Dice;

type Verdict = Result<(), Box<dyn std::error::Error>>;
type Check = fn(&Network, &Uplink) -> Verdict;

/// Each check, with its number of networks in the full sweep.
const CHECKS: [(&str, Check, u64); 8] = [
    ("joint", joint, 200_000),
    ("baseline", baseline, 100_000),
    ("alternating", alternating, 20_000),
    ("barrier", barrier, 50_000),
    ("signed", signed, 100_000),
    ("non_negative", non_negative, 100_000),
    ("qos", least_powers, 50_000),
    ("sumrate", sum_rate, 5_000),
];

/// How closely the plain form and the crate agree.
const ROUNDING: f64 = 1e-11;

fn require(holds: bool, claim: &str) -> Verdict {
    if holds { Ok(()) } else { Err(claim.into()) }
}

fn plain_sinr(network: &Network, design: &Design, receivers: &Receivers) -> Array1<f64> {
    plain::terms(network, design.powers().view(), receivers.view())
        .iter()
        .map(plain::Terms::sinr)
        .collect()
}

fn check_design(network: &Network, design: &Design) -> Verdict {
    let within_caps =
        design.powers().view().iter().zip(&network.caps).all(|(q, cap)| (0.0..=*cap).contains(q));
    require(within_caps, "the powers are not feasible")?;
    let sinr = plain_sinr(network, design, design.receivers());
    require(
        sinr.iter().zip(design.sinr()).all(|(a, b)| (a - b).abs() <= ROUNDING * a),
        "the SINRs are not the design's",
    )
}

/// Repeats the certificate's argument, given the best receivers for the solution's powers.
fn check_certificate(network: &Network, solution: &Solution, best: &Receivers) -> Verdict {
    check_design(network, solution.design())?;
    let bounds = solution.bounds();
    require((0.0..=1e-9).contains(&bounds.gap()), "the gap is open")?;
    require(solution.history().is_sorted(), "the history falls")?;
    require(
        solution.powers().view().iter().zip(&network.caps).any(|(q, cap)| q == cap),
        "no user is at its cap",
    )?;
    let reached = solution.sinr() / &network.priorities;
    require(
        reached.iter().all(|&level| level >= bounds.lower() * (1.0 - ROUNDING)),
        "the lower bound is not reached",
    )?;
    let reachable = plain_sinr(network, solution.design(), best) / &network.priorities;
    require(
        reachable.iter().all(|&level| level <= bounds.upper() * (1.0 + ROUNDING)),
        "the upper bound is not proved",
    )
}

fn joint(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = maxmin::solve(uplink)?;
    check_certificate(network, &solution, &Whitened::default().solve(uplink, solution.powers())?)
}

fn baseline(network: &Network, uplink: &Uplink) -> Verdict {
    check_certificate(network, &maxmin::baseline(uplink)?, &Receivers::uniform(uplink))
}

fn alternating(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = Alternating::default().solve(uplink)?;
    check_certificate(network, &solution, solution.receivers())?;
    require(
        (solution.bounds().lower() / maxmin::solve(uplink)?.bounds().lower() - 1.0).abs()
            <= 1e-9 + ROUNDING,
        "Joint differs",
    )
}

fn barrier(_: &Network, uplink: &Uplink) -> Verdict {
    let problem = Problem::new(uplink, &Receivers::uniform(uplink))?;
    let level = problem.level(&Barrier::default().solve(&problem)?)?;
    require(
        (level / maxmin::baseline(uplink)?.bounds().lower() - 1.0).abs() <= 1e-9 + ROUNDING,
        "the baseline differs",
    )
}

fn least_powers(network: &Network, uplink: &Uplink) -> Verdict {
    let best = maxmin::solve(uplink)?;
    if best.sinr().iter().any(|&sinr| sinr < 1e-36) {
        // Targets have a range, and this network is below it.
        return Ok(());
    }
    for share in [1e-3, 0.9, 1.0 - 1e-7, 1.0] {
        let targets = best.sinr() * share;
        let design = qos::least_powers(uplink, targets.view())?;
        check_design(network, &design)?;
        // Powers at which the best receivers meet every target exactly are the least.
        let optimal =
            plain_sinr(network, &design, &Whitened::default().solve(uplink, design.powers())?);
        let exact = |sinr: &Array1<f64>| {
            (sinr / &targets).iter().all(|ratio| (ratio - 1.0).abs() <= 1e-9 + ROUNDING)
        };
        require(exact(design.sinr()) && exact(&optimal), "a target is missed or exceeded")?;
    }
    let outside = qos::least_powers(uplink, (best.sinr() * (1.0 + 1e-7)).view());
    require(
        matches!(outside, Err(Error::Infeasible { factor, .. }) if (factor - (1.0 - 1e-7)).abs() < 2e-9),
        "the boundary is wrong",
    )
}

fn sum_rate(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = sumrate::solve(uplink)?;
    check_design(network, solution.design())?;
    require(solution.history().is_sorted(), "the history falls")?;
    require(
        (solution.rates().dot(&network.priorities) / solution.objective() - 1.0).abs() <= ROUNDING,
        "the objective is not the design's",
    )?;
    require(solution.converged(), "it did not converge")
}

fn signed(network: &Network, uplink: &Uplink) -> Verdict {
    check_downlink(network, uplink, false)
}

fn non_negative(network: &Network, uplink: &Uplink) -> Verdict {
    check_downlink(network, uplink, true)
}

/// Repeats the argument for both bounds. The APs take the users' caps in turn.
fn check_downlink(network: &Network, uplink: &Uplink, non_negative: bool) -> Verdict {
    let caps: Array1<f64> = network.caps.iter().copied().cycle().take(uplink.aps()).collect();
    let link = Downlink::builder(uplink).snr(uplink.data_snr()).max_power(caps.view()).build()?;
    let solution =
        if non_negative { Dual::default().non_negative() } else { Dual::default() }.solve(&link)?;
    let (x, bounds) = (solution.amplitudes().view(), solution.bounds());
    require((0.0..=1e-9).contains(&bounds.gap()), "the gap is open")?;
    require(
        x.outer_iter().zip(&caps).all(|(row, &cap)| row.dot(&row) <= cap),
        "an AP is above its cap",
    )?;
    require(!non_negative || x.iter().all(|&x| x >= 0.0), "an amplitude is negative")?;
    require(
        cellfree::downlink::evaluate(&link, solution.amplitudes())? == *solution.design(),
        "the design is not that of its amplitudes",
    )?;
    for (k, terms) in plain::downlink_terms(network, network.data_snr, x).iter().enumerate() {
        require(
            (terms.sinr() / solution.sinr()[k] - 1.0).abs() <= ROUNDING,
            "the SINRs are not the design's",
        )?;
        require(
            terms.sinr() / network.priorities[k] >= bounds.lower() * (1.0 - ROUNDING),
            "the lower bound is not reached",
        )?;
        let level =
            plain::dual_level(network, k, solution.dual_powers(), solution.prices(), non_negative);
        require(level <= bounds.upper() * (1.0 + ROUNDING), "the upper bound is not proved")?;
    }
    let spent = solution.prices().dot(&caps) * network.data_snr / solution.dual_powers().sum();
    require((spent - 1.0).abs() <= 1e-13, "the prices do not add up")
}

/// Runs a check on the first networks of the sweep, and saves those that fail in the form of
/// `tests/hard`.
fn sweep(name: &str, check: Check, count: u64) -> Vec<String> {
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
    let failures: Vec<String> = (0..count as u32)
        .into_par_iter()
        .with_max_len(50)
        .map(u64::from)
        .filter_map(fault)
        .collect();
    println!("{name}: {} of {count} networks failed", failures.len());
    failures
}

/// The variable `SWEEP` may list the checks to run, with commas.
fn sweep_all(divisor: u64) {
    let chosen = std::env::var("SWEEP").unwrap_or_default();
    let checks = CHECKS
        .into_iter()
        .filter(|(name, ..)| chosen.is_empty() || chosen.split(',').any(|word| word == *name));
    let failures: Vec<String> =
        checks.flat_map(|(name, check, count)| sweep(name, check, count / divisor)).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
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
