//! Figures 7.2 and 7.3 of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
//! MIMO": four ways to allocate the downlink's power, for central and for local partial MMSE precoders.
//! Then what a least rate for every user costs in energy efficiency.
//!
//! `cargo run --release --example precoding [-- drops]`

#[path = "support/figure.rs"]
mod figure;

use cellfree::combining::{Central, Local};
use cellfree::downlink::{Beams, Consumption};
use cellfree::ndarray::Array1;
use cellfree::optimize::Optimizer;
use cellfree::study::{Realization, Study};
use cellfree::units::{Frequency, Power};
use cellfree::{Downlink, Objective, Result, Scenario, Seed, Snr};
use figure::{Curve, Figure};

const PRECODERS: [(&str, &str); 2] =
    [("central", "Central partial MMSE"), ("local", "Local partial MMSE")];
const SCHEMES: [&str; 4] = ["equal", "fractional", "max-min", "sum rate"];
/// The share of a block of 200 symbols that 10 pilots leave.
const NET: f64 = 0.95;
/// The floors, as shares of each drop's max-min rate.
const FLOORS: [f64; 9] = [0.0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99];

/// What one precoder gives on one drop.
struct Outcome {
    /// For each of the [`SCHEMES`].
    rates: Vec<Array1<f64>>,
    /// For each of the [`FLOORS`]: that rate, and the Mbit/J.
    tradeoff: Vec<(f64, f64)>,
}

/// Designs on one set of samples, and scores on another.
fn outcome(
    sample: impl Fn(Seed) -> Result<Beams>,
    exponent: f64,
    drop: &Realization,
) -> Result<Outcome> {
    let (beams, fresh) = (sample(drop.seed())?, sample(Seed::new(2, drop.index()))?);
    let optimize = |goal: Objective| Optimizer::default().non_negative().solve(&beams, &goal);
    let (fair, greedy) = (optimize(Objective::max_min())?, optimize(Objective::sum_rate())?);
    let rates = [
        &beams.equal_powers(),
        &beams.fractional_powers(exponent)?,
        fair.design().amplitudes(),
        greedy.design().amplitudes(),
    ]
    .map(|amplitudes| Ok(fresh.evaluate(amplitudes)?.rates() * NET));

    // The figures of Ngo et al., "On the Total Energy Efficiency of Cell-Free Massive MIMO".
    let watts = Consumption::new(Power::milliwatts(200.0), Frequency::megahertz(20.0))
        .amplifier_efficiency(0.4)
        .circuits(Power::watts(4.0 * 0.2))
        .fronthaul(Power::watts(0.825), 0.25)
        .always_awake()
        .data_share(NET);
    let tradeoff = FLOORS.map(|share| {
        let rate = share * fair.min_rate();
        let floors = Array1::from_elem(beams.users(), rate.exp2() - 1.0);
        let best = optimize(watts.objective(&beams)?.floors(floors.view()))?;
        Ok((
            rate * NET,
            watts.bits_per_joule(&fresh, &fresh.evaluate(best.design().amplitudes())?)? / 1e6,
        ))
    });
    Ok(Outcome {
        rates: rates.into_iter().collect::<Result<_>>()?,
        tradeoff: tradeoff.into_iter().collect::<Result<_>>()?,
    })
}

fn measure(drop: &Realization) -> Result<[Outcome; 2]> {
    // 200 mW at each AP, where a user has 100 mW.
    let snr = Snr::linear(2.0 * drop.uplink().data_snr().to_linear());
    let link = Downlink::builder(drop.uplink()).snr(snr).build()?;
    let correlation = drop.uplink().correlation();
    Ok([
        outcome(
            |seed| Central::partial_mmse().samples(256, seed).beams(&link, correlation),
            -0.5,
            drop,
        )?,
        outcome(
            |seed| Local::partial_mmse().samples(1000, seed).beams(&link, correlation),
            0.5,
            drop,
        )?,
    ])
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let drops = std::env::args().nth(1).map_or(Ok(12), |drops| drops.parse())?;
    let results =
        Study::new(Scenario::textbook(100, 40), 1).run_realizations(0..drops, measure, |_| {})?;

    let mut curves = Vec::new();
    for (i, (name, title)) in PRECODERS.into_iter().enumerate() {
        let rates = |scheme: usize| results.distribution(|drop| drop[i].rates[scheme].to_vec());
        Figure::of_rates(title, "Per-user net rate (bit/s/Hz)", &SCHEMES, rates)?
            .save(&format!("precoding/{name}"))?;
        let point = |floor: usize| {
            let mean = |part: fn((f64, f64)) -> f64| {
                results.distribution(|drop| [part(drop[i].tradeoff[floor])]).map(|all| all.mean())
            };
            Ok((mean(|point| point.0)?, mean(|point| point.1)?))
        };
        let points = (0..FLOORS.len()).map(point).collect::<Result<_>>()?;
        curves.push(Curve { label: title.into(), colour: i, dashed: false, points });
    }
    let (title, axes) =
        ("Energy efficiency with a floor for every user", ["Least net rate (bit/s/Hz)", "Mbit/J"]);
    Figure { title, axes, logarithmic: false, curves }.save("precoding/efficiency")
}
