//! The objectives side by side, on the setting of Demir, Björnson and Sanguinetti, "Foundations of
//! User-Centric Cell-Free Massive MIMO", with uncorrelated antennas. Every scheme uses the best receivers for its powers.
//!
//! `cargo run --release --example objectives`

#[path = "support/figure.rs"]
mod figure;

use cellfree::receiver::{LowRank, ReceiverSolver};
use cellfree::sinr::{self, Design};
use cellfree::study::Study;
use cellfree::{Objective, Powers, Result, Scenario, Uplink, maxmin, optimize};
use figure::Figure;

const SCHEMES: [&str; 5] =
    ["full power", "fractional, −0.5", "max-min", "least powers", "sum rate"];
const COHERENCE_LENGTH: usize = 200;

/// The designs of [`SCHEMES`]. The least powers are for 80% of the max-min rate.
fn designs(uplink: &Uplink) -> Result<[Design; 5]> {
    let with_powers = |powers: Powers| {
        sinr::evaluate(uplink, &powers, &LowRank::default().solve(uplink, &powers)?)
    };
    let fair = maxmin::solve(uplink)?;
    let targets = Objective::targets_from_rates((fair.rates() * 0.8).view())?;
    Ok([
        with_powers(Powers::full(uplink))?,
        with_powers(Powers::fractional(uplink, -0.5)?)?,
        fair.design().clone(),
        optimize(uplink, &Objective::least_power(targets.view()))?.design().clone(),
        optimize(uplink, &Objective::sum_rate())?.design().clone(),
    ])
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::textbook(100, 40).uncorrelated();
    let results = Study::new(scenario, 1).run(0..200, |uplink| {
        let summary = |design: &Design| {
            Ok((
                sinr::net_rates(uplink, design.rates().view(), COHERENCE_LENGTH)?,
                design.powers().clone(),
            ))
        };
        designs(uplink)?.iter().map(summary).collect::<Result<Vec<_>>>()
    })?;

    let title = "100 APs × 4 antennas, 40 users, τ = 10, user-centric clusters";
    let rates = |i: usize| results.distribution(|schemes| schemes[i].0.iter().copied());
    let figure = Figure::of_rates(title, "Per-user net rate (bit/s/Hz)", &SCHEMES, rates)?;
    println!("\nMean power");
    for (i, scheme) in SCHEMES.into_iter().enumerate() {
        let powers = results.distribution(|schemes| schemes[i].1.view().to_vec())?;
        println!("{scheme:34}{:>16.3}", powers.mean());
    }
    figure.save("objectives/cdf")
}
