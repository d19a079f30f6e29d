//! The uplink's solvers against a plain form of Theorem 1.

use cellfree::maxmin::{self, Alternating, Solution};
use cellfree::ndarray::Array1;
use cellfree::optimize::Optimizer;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{LowRank, ReceiverSolver, Whitened};
use cellfree::sinr::{self, Design};
use cellfree::{Error, Objective, Powers, Receivers, Uplink, optimize};

use super::{ROUNDING, Verdict, require};
use crate::common::case::Network;
use crate::common::plain;
use crate::common::random::Dice;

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

pub fn joint(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = maxmin::solve(uplink)?;
    check_certificate(network, &solution, &Whitened::default().solve(uplink, solution.powers())?)
}

pub fn baseline(network: &Network, uplink: &Uplink) -> Verdict {
    check_certificate(network, &maxmin::baseline(uplink)?, &Receivers::uniform(uplink))
}

pub fn alternating(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = Alternating::default().solve(uplink)?;
    check_certificate(network, &solution, solution.receivers())?;
    require(
        (solution.bounds().lower() / maxmin::solve(uplink)?.bounds().lower() - 1.0).abs()
            <= 1e-9 + ROUNDING,
        "Joint differs",
    )
}

pub fn barrier(_: &Network, uplink: &Uplink) -> Verdict {
    let problem = Problem::new(uplink, &Receivers::uniform(uplink))?;
    let level = problem.level(&Barrier::default().solve(&problem)?)?;
    require(
        (level / maxmin::baseline(uplink)?.bounds().lower() - 1.0).abs() <= 1e-9 + ROUNDING,
        "the baseline differs",
    )
}

pub fn least_powers(network: &Network, uplink: &Uplink) -> Verdict {
    let best = maxmin::solve(uplink)?;
    if best.sinr().iter().any(|&sinr| sinr < 1e-36) {
        // Targets have a range, and this network is below it.
        return Ok(());
    }
    for share in [1e-3, 0.9, 1.0 - 1e-7, 1.0] {
        let targets = best.sinr() * share;
        let design = optimize(uplink, &Objective::least_power(targets.view()))?.design().clone();
        check_design(network, &design)?;
        // Powers at which the best receivers meet every target exactly are the least.
        let optimal =
            plain_sinr(network, &design, &Whitened::default().solve(uplink, design.powers())?);
        let exact = |sinr: &Array1<f64>| {
            (sinr / &targets).iter().all(|ratio| (ratio - 1.0).abs() <= 1e-9 + ROUNDING)
        };
        require(exact(design.sinr()) && exact(&optimal), "a target is missed or exceeded")?;
    }
    let outside = optimize(uplink, &Objective::least_power((best.sinr() * (1.0 + 1e-7)).view()));
    require(
        matches!(outside, Err(Error::Infeasible { factor, .. }) if (factor - (1.0 - 1e-7)).abs() < 2e-9),
        "the boundary is wrong",
    )
}

pub fn sum_rate(network: &Network, uplink: &Uplink) -> Verdict {
    let solution = optimize(uplink, &Objective::sum_rate())?;
    check_design(network, solution.design())?;
    let full = Powers::full(uplink);
    let at_full_power = sinr::evaluate(uplink, &full, &LowRank::default().solve(uplink, &full)?)?;
    require(
        solution.value() >= at_full_power.rates().dot(&network.priorities) * (1.0 - ROUNDING),
        "it is below full power",
    )?;
    require(
        (solution.rates().dot(&network.priorities) / solution.value() - 1.0).abs() <= ROUNDING,
        "the objective is not the design's",
    )?;
    require(solution.meets_tolerance(), "it did not converge")
}

/// From a start in which some users are off, the sum rate and efficiency end no lower, with or without floors.
pub fn starts(network: &Network, uplink: &Uplink) -> Verdict {
    let (mut dice, w) = (Dice::new(network.data_snr.to_bits()), &network.priorities);
    let problem = Problem::new(uplink, &Receivers::uniform(uplink))?;
    let mut start = network.caps.mapv(|cap| cap * dice.pick([0.0, 1.0, 1.0, 0.1]));
    start[0] = network.caps[0];
    let start = Powers::new(start.view())?;
    let (solver, sinr) = (Optimizer::default().start(&start), problem.sinr(&start)?);
    let free = solver.solve(uplink, &Objective::sum_rate())?;
    require(
        free.iterations() < 10_000,
        &format!("the sum rate takes {} steps", free.iterations()),
    )?;
    if uplink.users() > 12 || sinr.iter().any(|&sinr| sinr > 0.0 && sinr < 1e-30) {
        return Ok(());
    }
    let (floors, fixed) = (&sinr * 0.5, network.caps.sum());
    let rate = sinr.mapv(|x| x.ln_1p() * std::f64::consts::LOG2_E).dot(w);
    for (objective, value) in [
        (Objective::sum_rate(), rate),
        (Objective::efficiency(fixed), rate / (fixed + start.view().sum())),
    ] {
        let best = solver.solve(&problem, &objective.floors(floors.view()))?;
        require(best.value() >= value * (1.0 - 1e-6), "it ends below its start")?;
    }
    Ok(())
}

/// The other objectives of a power problem, by their conditions of optimality.
pub fn objectives(network: &Network, uplink: &Uplink) -> Verdict {
    let problem = Problem::new(uplink, &Receivers::uniform(uplink))?;
    let (f, n, w) = (problem.coupling().matrix(), problem.coupling().noise(), &network.priorities);
    let feasible = |q: &Array1<f64>| q.iter().zip(&network.caps).all(|(q, cap)| q <= cap);

    let q = optimize(&problem, &Objective::product())?.powers().clone().view().to_owned();
    let costs = (w / (f.dot(&q) + n)).dot(&f) * &q / w;
    let is_flat =
        |j: usize| costs[j] <= 1.0 + 1e-9 && (costs[j] >= 1.0 - 1e-9 || q[j] == network.caps[j]);
    require(feasible(&q) && (0..q.len()).all(is_flat), "the product is not the greatest")?;

    let fair = maxmin::baseline(uplink)?;
    let sum = |sinr: &Array1<f64>| sinr.mapv(f64::ln_1p).dot(w);
    let greedy = optimize(&problem, &Objective::sum_rate())?.powers().clone();
    let is_higher = sum(&problem.sinr(&greedy)?)
        >= sum(&problem.sinr(&Powers::full(uplink))?) * (1.0 - ROUNDING);
    require(
        feasible(&greedy.view().to_owned()) && is_higher,
        "the sum rate is below that of full power",
    )?;

    for share in
        [1e-3, 1.0 - 1e-7, 1.0].into_iter().filter(|_| fair.sinr().iter().all(|&sinr| sinr > 1e-36))
    {
        let targets = fair.sinr() * share;
        let q = optimize(&problem, &Objective::least_power(targets.view()))?
            .powers()
            .clone()
            .view()
            .to_owned();
        let exact =
            (&q / (f.dot(&q) + n) / targets).iter().all(|ratio| (ratio - 1.0).abs() <= 1e-9);
        require(feasible(&q) && exact, "a target is missed or exceeded")?;
    }
    Ok(())
}

/// Every objective with optimal receivers, without floors and with some that are likely to bind.
pub fn table(network: &Network, uplink: &Uplink) -> Verdict {
    let fair = maxmin::solve(uplink)?;
    if fair.sinr().iter().any(|&sinr| sinr < 1e-30) {
        return Ok(());
    }
    // Half the users ask for 70% of what the others' silence would allow them.
    let huge = Array1::from_shape_fn(uplink.users(), |k| 1e39 * f64::from(k % 2 == 0));
    let Err(Error::Infeasible { factor, .. }) =
        optimize(uplink, &Objective::max_min().floors(huge.view()))
    else {
        return Err("SINRs of 1e39 are not refused".into());
    };
    let (none, low, high) = (&huge * 0.0, fair.sinr() * 0.7, &huge * factor * 0.7);
    // Far above the noise, powers can drift without an effect that rounding would show. A miss must then be told.
    let loudest = (&network.gains * &network.caps).fold(0.0, |most: f64, x| x.max(most));
    let may_miss = loudest * network.data_snr * network.antennas as f64 > 1e4;
    let name = |objective: &Objective| format!("{:.50}", format!("{objective:?}"));
    let stationary = [
        Objective::product(),
        Objective::sum_rate(),
        Objective::proportional_fair(),
        Objective::efficiency(network.caps.sum()),
    ];
    let cases = stationary
        .into_iter()
        .flat_map(|objective| [(objective.clone(), &none), (objective, &low)]);
    for (objective, floors) in
        cases.chain([(Objective::max_min(), &high), (Objective::least_power(low.view()), &low)])
    {
        let objective = objective.floors(floors.view());
        let best = match optimize(uplink, &objective) {
            Err(Error::NotConverged { .. }) if may_miss => continue,
            best => best.map_err(|error| format!("{}: {error}", name(&objective)))?,
        };
        check_design(network, best.design())?;
        require(
            best.sinr().iter().zip(floors).all(|(sinr, floor)| sinr >= floor),
            "a floor is missed",
        )?;
        let is_met =
            best.bounds().map_or(best.residual() <= Some(1e-7), |bounds| bounds.gap() <= 1e-9);
        require(best.meets_tolerance() == is_met, "meets_tolerance is wrong")?;
        require(
            is_met || may_miss,
            &format!("{} misses its tolerance: {best:.0}", name(&objective)),
        )?;
    }
    Ok(())
}
