//! The downlink of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells": no power control, the
//! max-min optimum of the literature, and the optimum with signed amplitudes.
//!
//! `cargo run --release --example downlink`

#[path = "support/figure.rs"]
mod figure;

use cellfree::downlink::{Amplitudes, Beams};
use cellfree::optimize::Optimizer;
use cellfree::study::Study;
use cellfree::{Downlink, Objective, Result, Scenario, Snr, Uplink, optimize};
use figure::Figure;

const SCHEMES: [&str; 3] = ["one η at each AP", "max-min, non-negative", "max-min, signed"];

/// 200 mW at each AP, where a user has 100 mW.
fn downlink_of(uplink: &Uplink) -> Result<Downlink> {
    Downlink::builder(uplink).snr(Snr::linear(2.0 * uplink.data_snr().to_linear())).build()
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::new(100, 40).random_pilots(20);
    let results = Study::new(scenario, 1).run(0..300, |uplink| {
        let link = downlink_of(uplink)?;
        Ok([
            Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))?.rates().clone(),
            Optimizer::default()
                .non_negative()
                .solve(&link, &Objective::max_min())?
                .rates()
                .clone(),
            optimize(&link, &Objective::max_min())?.rates().clone(),
        ])
    })?;
    let rates = |i: usize| results.distribution(|schemes| schemes[i].iter().copied());
    let title = "Downlink rate for M = 100, K = 40, τ = 20";
    Figure::of_rates(title, "Per-user rate (bit/s/Hz)", &SCHEMES, rates)?.save("downlink/cdf")
}
