//! What a search gains: for the links under a limit on the fronthaul, and for the APs that stay on.
//!
//! `cargo run --release --example search [drops]`

#[path = "support/figure.rs"]
mod figure;
#[path = "support/sweep.rs"]
mod sweep;

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::ndarray::{Array1, Array2, Axis};
use cellfree::{Objective, Result, Scenario, Snr, Uplink, downlink, maxmin, optimize};
use figure::Figure;
use sweep::{best_users, means};

/// An AP radiates 0.2 W at a power of 1 through an amplifier of 40%, and draws 1 W while it is on.
const WATTS: f64 = 0.2 / 0.4;
const AP_COST: f64 = 1.0 / WATTS;

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let drops = std::env::args().nth(1).map_or(Ok(20), |text| text.parse())?;
    let paper = Scenario::new(100, 40).random_pilots(10);
    let schemes =
        ["its strongest users", "by share of the user's gain", "search", "bound: all links"];
    let curves = means(&paper, drops, &[1.0, 2.0, 3.0, 4.0, 6.0], schemes, rates)?;
    let axes = ["Users for each AP", "Mean max-min rate (bit/s/Hz)"];
    Figure { title: "The uplink for M = 100, K = 40, τ = 10", axes, logarithmic: false, curves }
        .save("search/links")?;

    let scenario = paper.balanced_pilots(10).antennas(4);
    let curves = means(&scenario, drops, &[0.5, 1.0, 1.5, 2.0], ["all APs on", "search"], watts)?;
    let axes = ["Target rate (bit/s/Hz)", "Mean power drawn (W)"];
    Figure { title: "The downlink for M = 100, K = 40, N = 4", axes, logarithmic: false, curves }
        .save("search/aps")
}

/// The max-min rate of each scheme, where an AP may serve so many users.
fn rates(uplink: &Uplink, users: f64) -> Result<[f64; 4]> {
    let gains = uplink.fading().view().to_owned();
    let by_rule = |score: &Array2<f64>| -> Result<f64> {
        let mask = best_users(score, users as usize);
        Ok(maxmin::solve(&uplink.to_builder().serving(mask.view()).build()?)?.bounds().lower())
    };
    let found = Search::over(&[Choice::Links])
        .users_per_ap(users as usize)
        .solve(uplink, &Judge::default())?;
    let shares = &gains / &gains.sum_axis(Axis(0));
    Ok([by_rule(&gains)?, by_rule(&shares)?, found.value(), found.bound().unwrap_or(f64::NAN)]
        .map(|level| (1.0 + level).log2()))
}

/// The watts that give every user this rate, with all APs on and after a search.
fn watts(uplink: &Uplink, rate: f64) -> Result<[f64; 2]> {
    let targets = Objective::targets_from_rates(Array1::from_elem(uplink.users(), rate).view())?;
    let (snr, objective) = (Snr::db(115.0), Objective::least_power(targets.view()));
    let beams = downlink::Beams::conjugate(&downlink::Downlink::builder(uplink).snr(snr).build()?);
    let all_on = optimize(&beams, &objective)?.value() + AP_COST * uplink.aps() as f64;
    let found = Search::over(&[Choice::Aps])
        .solve(uplink, &Judge::downlink(snr, objective).ap_cost(AP_COST))?;
    Ok([all_on, found.value()].map(|power| WATTS * power))
}
