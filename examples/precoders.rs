//! What optimal precoders gain over fixed ones. Each design is made on one set of samples, and scored on another.
//!
//! `cargo run --release --example precoders [-- drops]`

#[path = "support/figure.rs"]
mod figure;

use cellfree::channel::{Area, Correlation};
use cellfree::combining::Central;
use cellfree::downlink::Channels;
use cellfree::study::{Realization, Study};
use cellfree::units::Distance;
use cellfree::{Downlink, Objective, Result, Scenario, Seed, Snr, optimize};
use figure::Figure;

const SCHEMES: [&str; 4] =
    ["maximum ratio", "regularized zero forcing", "MMSE with max-min powers", "optimal precoders"];
const SAMPLES: usize = 1000;

/// The worst user's rate under each of the [`SCHEMES`].
fn measure(drop: &Realization) -> Result<[f64; 4]> {
    // 200 mW at each AP, where a user has 100 mW.
    let snr = Snr::linear(2.0 * drop.uplink().data_snr().to_linear());
    let (link, fading) = (Downlink::builder(drop.uplink()).snr(snr).build()?, Correlation::none());
    let (first, second) = (drop.seed(), Seed::new(2, drop.index()));

    let beams = |seed| Central::mmse().samples(SAMPLES, seed).beams(&link, &fading);
    let (scaled, fresh) = (optimize(&beams(first)?, &Objective::max_min())?, beams(second)?);
    let scaled = fresh.evaluate(&fresh.within_caps(scaled.design().amplitudes())?)?;

    let channels = |seed| Channels::of(&link, &fading, SAMPLES, seed);
    let (best, fresh) = (optimize(&channels(first)?, &Objective::max_min())?, channels(second)?);
    Ok([
        fresh.maximum_ratio()?.min_rate(),
        fresh.regularized_zero_forcing()?.min_rate(),
        scaled.min_rate(),
        fresh.precode(best.design().recipe().expect("an optimum has one"))?.min_rate(),
    ])
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let drops = std::env::args().nth(1).map_or(Ok(100), |drops| drops.parse())?;
    let setting = Scenario::textbook(16, 16).area(Area::wrapped(Distance::meters(400.0)));
    let results = Study::new(setting.orthogonal_pilots().serving_strongest(4), 1)
        .run_realizations(0..drops, measure, |_| {})?;
    let rates = |scheme: usize| results.distribution(|drop| [drop[scheme]]);
    Figure::of_rates(
        "16 APs with 4 antennas, and 16 users",
        "The worst user's rate (bit/s/Hz)",
        &SCHEMES,
        rates,
    )?
    .save("precoders/rates")
}
