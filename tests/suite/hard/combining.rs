//! The combiners' solvers, with singular correlation matrices and users far above the noise.

use cellfree::channel::{Correlation, Phase};
use cellfree::combining::{Central, Design, Local, Statistics};
use cellfree::limits::MAX_DYNAMIC_RANGE;
use cellfree::optimize::Optimum;
use cellfree::{Error, Pilots, Result, Seed, Uplink, maxmin};

use super::{Verdict, require};
use crate::common::case::Network;
use crate::common::random::Dice;
use crate::common::spatial::Moments;

const SEED: Seed = Seed::new(1, 0);

/// The network with indices in place of pilot sequences.
fn indexed(network: &Network) -> Result<Network> {
    let (length, users) = (network.pilots.length(), network.caps.len());
    let pilots = match network.pilots.indices() {
        Some(_) => network.pilots.clone(),
        None => Pilots::random(length, users, SEED)?,
    };
    Ok(Network { pilots, ..network.clone() })
}

/// The network with a few correlated antennas.
fn spatial(network: &Network) -> Result<(Network, Uplink, Correlation)> {
    let mut dice = Dice::new(network.data_snr.to_bits());
    let network = Network { antennas: dice.pick([1, 2, 3, 4, 4, 6]), ..indexed(network)? };
    let correlation = Correlation::from_matrices(dice.correlation(&network).view())?;
    Ok((network.clone(), network.try_build()?, correlation))
}

/// The same with lines of sight.
fn rician(network: &Network) -> Result<((Network, Uplink, Correlation), Phase)> {
    let (network, uplink, correlation) = spatial(network)?;
    let mut dice = Dice::new(!network.data_snr.to_bits());
    let phase = dice.pick([Phase::Fixed, Phase::Tracked, Phase::Unknown]);
    let sight = if dice.chance(0.2) {
        dice.sight(&network, [f64::INFINITY], phase)
    } else {
        dice.sight(&network, [0.0, 1e-300, 1e-6, 0.1, 1.0, 20.0, 1e6, 1e300, f64::INFINITY], phase)
    };
    Ok(((network, uplink, correlation.with_line_of_sight(sight)), phase))
}

fn is_too_strong(network: &Network) -> bool {
    let load = network.gains.dot(&network.caps).fold(0.0, |max, x| x.max(max)) * network.data_snr;
    (1.0 + load) * network.antennas as f64 > MAX_DYNAMIC_RANGE
}

/// The result, or `None` for the refusal that the limits announce.
fn unless_too_strong<T>(network: &Network, result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Invalid { argument: "the received power at AP", .. })
            if is_too_strong(network) =>
        {
            Ok(None)
        }
        result => result.map(Some),
    }
}

fn check_bounds(network: &Network, solution: &Optimum<Design>) -> Verdict {
    let (powers, bounds) = (solution.powers().view(), solution.bounds());
    require((0.0..=1e-9).contains(&bounds.unwrap().gap()), "the gap is open")?;
    require(solution.standard_error().is_finite(), "the standard error is not finite")?;
    let shares = &powers / &network.caps;
    require(shares.fold(0.0, |max, x| x.max(max)) == 1.0, "the greatest power is not at its cap")
}

/// Repeats the certificate's argument from the moments alone.
fn check_certificate(
    network: &Network,
    statistics: &Statistics,
    solution: &Optimum<Design>,
) -> Verdict {
    check_bounds(network, solution)?;
    let (moments, powers, bounds) =
        (Moments::new(statistics)?, solution.powers().view(), solution.bounds());
    let reached = moments.sinr(powers, solution.design().weights().ok_or("no weights")?)
        / &network.priorities;
    require(
        reached.iter().all(|&level| level >= bounds.unwrap().lower() * (1.0 - 1e-10)),
        "the lower bound is not reached",
    )?;
    let best = moments.sinr(powers, moments.optimal_weights(powers).view()) / &network.priorities;
    require(
        !best.iter().any(|&level| level > bounds.unwrap().upper() * (1.0 + 1e-10)),
        "the upper bound is beaten",
    )
}

pub fn maximum_ratio(network: &Network, _: &Uplink) -> Verdict {
    let uplink = indexed(network)?.try_build()?;
    let found =
        Local::maximum_ratio().solve(&uplink, &Correlation::none())?.bounds().unwrap().lower();
    require(
        (found / maxmin::solve(&uplink)?.bounds().lower() - 1.0).abs() <= 1e-9,
        "Joint differs",
    )?;

    let (network, uplink, correlation) = spatial(network)?;
    let statistics = Local::maximum_ratio().statistics(&uplink, &correlation)?;
    check_certificate(&network, &statistics, &statistics.solve()?)
}

pub fn zero_forcing(network: &Network, _: &Uplink) -> Verdict {
    let (network, uplink, _) = spatial(network)?;
    for local in [Local::zero_forcing(), Local::protective_zero_forcing().null_share(0.9)] {
        let statistics = local.statistics(&uplink, &Correlation::none())?;
        check_certificate(&network, &statistics, &statistics.solve()?)?;
    }
    Ok(())
}

pub fn line_of_sight(network: &Network, _: &Uplink) -> Verdict {
    let (case, phase) = rician(network)?;
    let (network, uplink, correlation) = &case;
    let statistics = Local::maximum_ratio().statistics(uplink, correlation)?;
    match statistics.solve() {
        // The limits announce this for links that are all line of sight.
        Err(error) if is_too_strong(network) && error.to_string().contains("Rounding hides") => {}
        best => check_certificate(network, &statistics, &best?)?,
    }
    check_local(case.clone())?;
    check_central(case, phase != Phase::Unknown)
}

pub fn local(network: &Network, _: &Uplink) -> Verdict {
    check_local(spatial(network)?)
}

pub fn central(network: &Network, _: &Uplink) -> Verdict {
    check_central(spatial(network)?, true)
}

fn check_local((network, uplink, correlation): (Network, Uplink, Correlation)) -> Verdict {
    for local in [Local::mmse(), Local::partial_mmse()].map(|local| local.samples(21, SEED)) {
        if let Some(solution) = unless_too_strong(&network, local.solve(&uplink, &correlation))? {
            let local =
                local.combiner_powers(solution.design().combiner_powers().ok_or("no powers")?);
            check_certificate(&network, &local.statistics(&uplink, &correlation)?, &solution)?;
        }
    }
    Ok(())
}

/// Only combiners that know every phase are the best of all.
fn check_central(
    (network, uplink, correlation): (Network, Uplink, Correlation),
    is_best: bool,
) -> Verdict {
    // With many samples, a solve starts from a round on a few of them.
    let samples = if uplink.aps() * uplink.users() <= 30 { 256 } else { 8 };
    let [full, partial] =
        [Central::mmse(), Central::partial_mmse()].map(|central| central.samples(samples, SEED));
    let Some(best) = unless_too_strong(&network, full.solve(&uplink, &correlation))? else {
        return Ok(());
    };
    check_bounds(&network, &best)?;
    let made_for =
        if is_best { best.powers() } else { best.design().combiner_powers().ok_or("no powers")? };
    let full = full.combiner_powers(made_for);
    let ergodic =
        unless_too_strong(&network, full.ergodic_rates(&uplink, &correlation, best.powers()))?;
    let is_higher = ergodic
        .iter()
        .flatten()
        .zip(best.rates())
        .all(|(ergodic, rate)| ergodic.value() >= rate * (1.0 - 1e-9));
    require(is_higher, "an ergodic rate is below that of the mean gain")?;
    if let Some(other) = unless_too_strong(&network, partial.solve(&uplink, &correlation))? {
        check_bounds(&network, &other)?;
        require(
            !is_best
                || other.bounds().unwrap().lower()
                    <= best.bounds().unwrap().upper() * (1.0 + 1e-10),
            "partial MMSE beats the upper bound",
        )?;
    }
    Ok(())
}
