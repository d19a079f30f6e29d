//! The downlink's floors and targets, at the greatest that can be met.

use cellfree::downlink::{self, Beams};
use cellfree::ndarray::{Array1, Zip};
use cellfree::optimize::{Optimizer, Optimum};
use cellfree::{Downlink, Error, Objective, Progress, Result, Scenario, Snr};

use crate::bad_input::refused;

use crate::common::case::{Network, more, vector};

/// The beams at this multiple of the data SNR, and their max-min design.
fn fair(
    scenario: &Scenario,
    drop: u64,
    factor: f64,
    tolerance: f64,
) -> Result<(Beams, Optimum<downlink::Design>)> {
    let uplink = scenario.realize(5, drop)?;
    let snr = Snr::linear(factor * uplink.data_snr().to_linear());
    let beams = Beams::conjugate(&Downlink::builder(&uplink).snr(snr).any_units().build()?);
    Optimizer::default()
        .tolerance(tolerance)
        .solve(&beams, &Objective::max_min())
        .map(|best| (beams, best))
}

fn optimize(
    beams: &Beams,
    goal: Objective,
    floors: &Array1<f64>,
) -> Result<Optimum<downlink::Design>> {
    let best = cellfree::optimize(beams, &goal.floors(floors.view()))?;
    assert!(Zip::from(best.sinr()).and(floors).all(|sinr, floor| *sinr >= floor * (1.0 - 1e-11)));
    Ok(best)
}

/// The least power for the SINRs of a max-min design, and the power of that design.
pub fn at_the_edge(
    scenario: &Scenario,
    drop: u64,
    tolerance: f64,
) -> Result<(Optimum<downlink::Design>, f64)> {
    let (beams, fair) = fair(scenario, drop, 2.0, tolerance)?;
    Ok((
        optimize(&beams, Objective::least_power(fair.sinr().view()), fair.sinr())?,
        fair.design().ap_powers().sum(),
    ))
}

#[test]
fn the_bounds_are_those_of_the_targets_as_given() -> Result<()> {
    for drop in 0..6 {
        let (best, power) = at_the_edge(&Scenario::new(30, 10).random_pilots(5), drop, 1e-12)?;
        let bounds = best.bounds().unwrap();
        // Targets within 1e-12 of the greatest leave designs within its root of each other.
        assert!(bounds.lower() <= power && bounds.upper() >= power * (1.0 - 2e-6), "{best}");
        assert!(
            bounds.gap() < 1e-3 && !best.meets_tolerance() && best.to_string().contains("MISSES")
        );
    }
    Ok(())
}

#[test]
fn users_that_saturate_have_a_least_power_at_their_greatest_targets() -> Result<()> {
    for drop in 0..12 {
        let (best, power) = at_the_edge(
            &Scenario::textbook(100, 40).uncorrelated().serving_gain_share(0.95),
            drop,
            1e-9,
        )?;
        assert!(best.value() <= power * (1.0 + 1e-6) && best.bounds().unwrap().lower() <= power);
    }
    Ok(())
}

#[test]
fn efficiency_is_solved_just_below_the_level_at_a_low_snr() -> Result<()> {
    for drop in 0..40 {
        let (beams, fair) = fair(&Scenario::new(30, 10).random_pilots(5), drop, 2e-6, 1e-9)?;
        let floors = Array1::from_elem(10, 0.999_999 * fair.value());
        assert!(optimize(&beams, Objective::efficiency(30.0), &floors)?.meets_tolerance());
    }
    Ok(())
}

#[test]
fn floors_just_above_the_greatest_are_refused_and_errors_name_their_quantity() -> Result<()> {
    let (beams, fair) = fair(&Scenario::new(30, 10).random_pilots(5), 0, 2.0, 1e-12)?;
    let least = |share: f64, steps: usize| {
        Optimizer::default()
            .max_iterations(steps)
            .solve(&beams, &Objective::least_power((fair.sinr() * share).view()))
    };
    assert!(
        matches!(least(1.0 + 3e-11, 10_000), Err(Error::Infeasible { factor, .. }) if factor > 1.0 - 1e-9)
    );
    refused(least(1.0, 3), &["the share of the floors", "raise max_iterations"]);
    let best = least(0.5, 10_000)?;
    let Err(error @ Error::NotConverged { progress: Progress::Bounds { lower, upper, .. }, .. }) =
        least(0.5, best.iterations() - 3)
    else {
        panic!()
    };
    assert!(
        error.to_string().contains("the least power is in")
            && (lower..upper).contains(&best.value())
    );
    Ok(())
}

#[test]
fn the_sum_rate_climbs_from_a_max_min_design_that_only_the_fallback_finds() -> Result<()> {
    let case = more("downlink-floors");
    let (uplink, floors) = (Network::from_json(&case).build(), vector(&case["floors"]));
    let link =
        Downlink::builder(&uplink).snr(Snr::linear(case["snr"].as_f64().unwrap())).build()?;
    let best = optimize(&Beams::conjugate(&link), Objective::sum_rate(), &floors)?;
    assert!(
        best.meets_tolerance()
            && Some(best.value()) >= case["expected"]["sum_rate_at_least"].as_f64()
    );
    Ok(())
}
