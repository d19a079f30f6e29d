//! The closed form against simulated signals.

use cellfree::downlink;
use cellfree::downlink::Beams;
use cellfree::montecarlo::{Estimate, Simulation, simulate, simulate_downlink};
use cellfree::ndarray::{Array1, array};
use cellfree::{Fading, Pilots, Powers, Receivers, Result, Seed, Snr, Uplink, maxmin, sinr};

use crate::common::case::load;
use crate::common::plain;
use crate::common::random::{Dice, networks};
use crate::downlink::{link_of, random_amplitudes};

const SAMPLES: usize = 200_000;

/// A normal estimate is this many standard errors off once in 2 million. A run makes about a
/// thousand.
const BOUND: f64 = 5.0;

/// DS, BU, IUI, TN, the SINRs and the rates.
type Columns<T> = [Array1<T>; 6];

fn simulated(simulation: &Simulation) -> Columns<Estimate> {
    let terms = simulation.terms();
    [
        terms.desired(),
        terms.uncertainty(),
        terms.interference(),
        terms.noise(),
        simulation.sinr(),
        simulation.rates(),
    ]
    .map(Clone::clone)
}

fn closed_form(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<Columns<f64>> {
    let (terms, design) =
        (sinr::terms(uplink, powers, receivers)?, sinr::evaluate(uplink, powers, receivers)?);
    Ok([
        terms.desired(),
        terms.uncertainty(),
        terms.interference(),
        terms.noise(),
        design.sinr(),
        design.rates(),
    ]
    .map(Clone::clone))
}

fn agrees(estimates: &Array1<Estimate>, values: &Array1<f64>) -> bool {
    estimates.iter().zip(values).all(|(estimate, value)| {
        (estimate.value() - value).abs() <= BOUND * estimate.standard_error()
    })
}

#[test]
fn every_term_agrees_with_simulation() -> Result<()> {
    for (network, seed) in networks(64, 4, 4) {
        let (uplink, mut dice) = (network.build(), Dice::new(seed));
        let (powers, receivers) = (dice.powers(&network, 20.0), dice.receivers(&network));
        let simulation = simulate(&uplink, &powers, &receivers, SAMPLES, Seed::new(seed, 0))?;
        for (estimates, values) in
            simulated(&simulation).iter().zip(closed_form(&uplink, &powers, &receivers)?)
        {
            assert!(agrees(estimates, &values), "{estimates} against {values:e}");
        }
    }
    Ok(())
}

#[test]
fn every_term_of_the_downlink_agrees_with_simulation() -> Result<()> {
    for (network, seed) in networks(64, 4, 4) {
        let (link, mut dice) = (link_of(&network, seed), Dice::new(seed));
        let amplitudes = random_amplitudes(&link, &mut dice, -0.5)?;
        let found = simulated(&simulate_downlink(&link, &amplitudes, SAMPLES, Seed::new(seed, 0))?);
        let design = Beams::conjugate(&link).evaluate(&amplitudes)?;
        let terms = plain::downlink_terms(&network, network.data_snr, amplitudes.view());
        for (estimates, values) in found.iter().zip(columns(&terms, &design)) {
            assert!(agrees(estimates, &values), "{estimates} against {values:e}");
        }
    }
    Ok(())
}

fn columns(terms: &[plain::Terms], design: &downlink::Design) -> Columns<f64> {
    let form = |entry: fn(&plain::Terms) -> f64| terms.iter().map(entry).collect();
    [
        form(|t| t.desired),
        form(|t| t.uncertainty),
        form(|t| t.interference + t.contamination),
        form(|t| t.noise),
        design.sinr().clone(),
        design.rates().clone(),
    ]
}

#[test]
fn the_comparison_rejects_wrong_closed_forms_of_the_downlink() -> Result<()> {
    for name in ["edge-one-pilot", "edge-complex-pilots"] {
        let network = load("reference", name).remove(0).network;
        let link = link_of(&network, 0);
        let design = Beams::conjugate(&link).evaluate(&downlink::Amplitudes::equal_eta(&link))?;
        let found =
            simulated(&simulate_downlink(&link, design.amplitudes(), SAMPLES, Seed::new(0, 0))?);
        let terms = plain::downlink_terms(&network, network.data_snr, design.amplitudes().view());
        for (estimates, right) in found.iter().zip(columns(&terms, &design)) {
            assert!(agrees(estimates, &right));
            assert!(!agrees(estimates, &(&right * 1.05)) && !agrees(estimates, &(right * 0.95)));
        }
        let uncontaminated = terms.iter().map(|t| plain::Terms { contamination: 0.0, ..*t }.sinr());
        assert!(!agrees(&found[4], &uncontaminated.collect()));
    }
    Ok(())
}

#[test]
fn the_comparison_rejects_wrong_closed_forms() -> Result<()> {
    for name in ["edge-one-pilot", "edge-complex-pilots"] {
        let network = load("reference", name).remove(0).network;
        let uplink = network.build();
        let best = maxmin::solve(&uplink)?;
        let estimates = simulated(&simulate(
            &uplink,
            best.powers(),
            best.receivers(),
            SAMPLES,
            Seed::new(0, 0),
        )?);
        for (estimates, right) in
            estimates.iter().zip(closed_form(&uplink, best.powers(), best.receivers())?)
        {
            assert!(agrees(estimates, &right));
            assert!(!agrees(estimates, &(&right * 1.05)) && !agrees(estimates, &(right * 0.95)));
        }

        let terms = plain::terms(&network, best.powers().view(), best.receivers().view());
        let form = |entry: fn(&plain::Terms) -> f64| terms.iter().map(entry).collect();
        assert!(agrees(&estimates[2], &form(|t| t.interference + t.contamination)));
        assert!(!agrees(&estimates[2], &form(|t| t.interference)));
        assert!(!agrees(
            &estimates[4],
            &form(|t| plain::Terms { contamination: 0.0, ..*t }.sinr())
        ));
    }
    Ok(())
}

/// Errors that were too large would let any closed form pass.
#[test]
fn standard_errors_match_the_scatter_of_repeated_runs() -> Result<()> {
    const RUNS: u64 = 400;
    let uplink = Uplink::builder(
        Fading::from_linear(array![[1.0, 0.3], [0.5, 2.0]].view())?,
        Pilots::from_indices(1, &[0, 0])?,
    )
    .pilot_snr(Snr::linear(5.0))
    .data_snr(Snr::linear(2.0))
    .antennas(2)
    .build()?;
    let (powers, receivers) = (Powers::full(&uplink), Receivers::uniform(&uplink));
    let run = |run| {
        simulate(&uplink, &powers, &receivers, 2000, Seed::new(0, run))
            .map(|found| simulated(&found))
    };
    let runs = (0..RUNS).map(run).collect::<Result<Vec<_>>>()?;
    for column in 0..6 {
        let estimates: Array1<Estimate> = runs.iter().map(|run| run[column][0]).collect();
        let claimed = estimates.mapv(|x| x.standard_error().powi(2)).mean().unwrap().sqrt();
        let ratio = estimates.mapv(Estimate::value).std(1.0) / claimed;
        assert!(
            (ratio - 1.0).abs() < BOUND / (2.0 * RUNS as f64).sqrt(),
            "column {column}: {ratio}"
        );
    }
    Ok(())
}
