//! The combiners of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
//! MIMO", on its running example, and what optimizing them with the powers adds.
//!
//! `cargo run --release --example textbook [-- drops]`

#[path = "support/figure.rs"]
mod figure;

use cellfree::combining::{Central, Design, Local};
use cellfree::ndarray::Array1;
use cellfree::power::{Direct, PowerSolver};
use cellfree::study::{Realization, Study};
use cellfree::{Powers, Result, Scenario, Seed};
use figure::Figure;

const COMBINERS: [&str; 5] =
    ["maximum ratio", "local partial MMSE", "local MMSE", "central partial MMSE", "central MMSE"];
const SCHEMES: [&str; 6] = [
    "maximum ratio, powers",
    "maximum ratio, joint",
    "local MMSE, powers",
    "local MMSE, joint",
    "central, powers",
    "central, joint",
];
/// The share of a block of 200 symbols that 10 pilots leave.
const NET: f64 = 0.95;
/// A central combiner needs fewer, as it adds up more antennas.
const SAMPLES: [usize; 2] = [1000, 256];

/// The rates of [`COMBINERS`] at full power, and the max-min rates of [`SCHEMES`].
fn measure(drop: &Realization) -> Result<(Vec<Array1<f64>>, Vec<f64>)> {
    let (uplink, full) = (drop.uplink(), Powers::full(drop.uplink()));
    let correlation = uplink.correlation();
    let (mut rates, mut fair) = (Vec::new(), Vec::new());
    // Designs are scored on fresh samples. Their users then differ by sampling error alone, so the mean
    // rate stands for the max-min rate.
    let fresh = Seed::new(2, drop.index());
    let level = |design: Design| design.sum_rate() / uplink.users() as f64;

    let local = |seed| {
        let [partial, full] =
            [Local::partial_mmse(), Local::mmse()].map(|local| local.samples(SAMPLES[0], seed));
        [Local::maximum_ratio(), partial, full]
    };
    for ((local, scorer), optimize) in
        local(drop.seed()).into_iter().zip(local(fresh)).zip([true, false, true])
    {
        let statistics = local.statistics(uplink, correlation)?;
        let weights = statistics.optimal_weights(&full)?;
        rates.push(statistics.evaluate(&full, weights.view())?.rates().clone());
        if optimize {
            let powers = Direct::default().solve(&statistics.problem(weights.view())?)?;
            let (plain, joint) =
                (statistics.evaluate(&powers, weights.view())?, local.solve(uplink, correlation)?);
            for design in [&plain, joint.design()] {
                fair.push(level(scorer.rescore(uplink, correlation, design)?));
            }
        }
    }

    let [partial, central] = [Central::partial_mmse(), Central::mmse()]
        .map(|central| central.samples(SAMPLES[1], drop.seed()));
    for central in [&partial, &central] {
        rates.push(central.ergodic_rates(uplink, correlation, &full)?.mapv(|rate| rate.value()));
    }
    let powers = partial.statistics(uplink, correlation)?.solve()?.powers().clone();
    let joint = central.solve(uplink, correlation)?;
    fair.push(level(partial.samples(SAMPLES[1], fresh).combiner_powers(&full).evaluate(
        uplink,
        correlation,
        &powers,
    )?));
    fair.push(level(central.samples(SAMPLES[1], fresh).rescore(
        uplink,
        correlation,
        joint.design(),
    )?));
    Ok((rates, fair))
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let drops = std::env::args().nth(1).map_or(Ok(16), |drops| drops.parse())?;
    let scenario = Scenario::textbook(100, 40);
    let results = Study::new(scenario, 1).run_realizations(0..drops, measure, |_| {})?;

    let rates = |i: usize| results.distribution(|(rates, _)| &rates[i] * NET);
    let title = "Full power: 100 APs × 4 correlated antennas, 40 users";
    Figure::of_rates(title, "Per-user net rate (bit/s/Hz)", &COMBINERS, rates)?
        .save("textbook/combiners")?;

    let rates = |i: usize| results.distribution(|(_, fair)| [fair[i] * NET]);
    let title = "Max-min: the powers alone, or with weights and combiners";
    let mut figure = Figure::of_rates(title, "Max-min net rate (bit/s/Hz)", &SCHEMES, rates)?;
    for (i, curve) in figure.curves.iter_mut().enumerate() {
        (curve.colour, curve.dashed) = (i / 2, i % 2 == 0);
    }
    for i in [1, 3, 5] {
        println!(
            "{}: the mean gains {:.1}%",
            SCHEMES[i],
            100.0 * (rates(i)?.mean() / rates(i - 1)?.mean() - 1.0)
        );
    }
    figure.save("textbook/max-min")
}
