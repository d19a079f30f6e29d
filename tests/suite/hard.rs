//! Networks made to break solvers. Every answer is checked against a plain form of Theorem 1.

use std::path::Path;

use cellfree::maxmin::{self, Alternating, Solution};
use cellfree::ndarray::Array1;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{ReceiverSolver, Whitened};
use cellfree::sinr::Design;
use cellfree::{Error, Receivers, Uplink, qos, sumrate};

use crate::common::case::{Network, load};
use crate::common::plain;
use crate::common::random::Dice;

type Verdict = Result<(), Box<dyn std::error::Error>>;
type Check = fn(&Network, &Uplink) -> Verdict;

/// Each check, with its number of networks in the full sweep.
const CHECKS: [(&str, Check, u64); 6] = [
    ("joint", joint, 200_000),
    ("baseline", baseline, 100_000),
    ("alternating", alternating, 20_000),
    ("barrier", barrier, 50_000),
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

/// Runs a check on the first networks of the sweep, and saves those that fail in the form of
/// `tests/hard`.
fn sweep(name: &str, check: Check, count: u64) -> Vec<String> {
    let mut failures = Vec::new();
    for seed in 0..count {
        let network = Dice::new(seed).hard();
        if let Err(fault) =
            network.try_build().map_err(Into::into).and_then(|uplink| check(&network, &uplink))
        {
            let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{seed}.json"));
            std::fs::write(&path, network.to_json().to_string()).unwrap();
            failures.push(format!("{} {:?}: {fault}", path.display(), network.gains.dim()));
        }
    }
    println!("{name}: {} of {count} networks failed", failures.len());
    failures
}

fn sweep_all(divisor: u64) {
    let failures = std::thread::scope(|scope| {
        let threads = CHECKS
            .map(|(name, check, count)| scope.spawn(move || sweep(name, check, count / divisor)));
        threads.map(|thread| thread.join().unwrap()).concat()
    });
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
