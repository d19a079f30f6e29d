//! The max-min rate against the capacity of each AP's fronthaul, with the best bits and users for that capacity.
//!
//! `cargo run --release --example fronthaul [drops]`

#[path = "support/figure.rs"]
mod figure;
#[path = "support/sweep.rs"]
mod sweep;

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::combining::Local;
use cellfree::units::Time;
use cellfree::{Hardware, Result, Scenario, Uplink, maxmin};
use figure::Figure;
use sweep::{best_users, means};

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let drops = std::env::args().nth(1).map_or(Ok(20), |text| text.parse())?;
    let scenario = Scenario::new(100, 40).random_pilots(20);
    let schemes = ["combined, strongest users", "combined, search", "raw", "bound: no limit"];
    let curves = means(&scenario, drops, &[0.8, 1.5, 2.9, 4.4, 7.2], schemes, rates)?;
    let axes = ["Capacity of each AP's fronthaul (Mbit/s)", "Mean max-min rate (bit/s/Hz)"];
    Figure { title: "The uplink for M = 100, K = 40, τ = 20", axes, logarithmic: false, curves }
        .save("fronthaul/capacity")
}

/// How many times this hardware's load fits the capacity, with all links and with 200 symbols in each millisecond.
fn fits(uplink: &Uplink, hardware: &Hardware, megabits: f64) -> Result<f64> {
    Ok(1e6 * megabits / hardware.fronthaul_load(uplink, 200, Time::milliseconds(1.0))?[0] + 1e-9)
}

/// The max-min rate of each scheme, at its best number of bits.
fn rates(uplink: &Uplink, megabits: f64) -> Result<[f64; 4]> {
    let (gains, fading) = (uplink.fading().view().to_owned(), uplink.correlation());
    let (mut by_rule, mut searched) = (0f64, 0f64);
    for bits in 1..=5 {
        // More bits for each user leave room for fewer users.
        let hardware = Hardware::ideal().combined_bits(bits);
        let users = (fits(uplink, &hardware, megabits)? * uplink.users() as f64) as usize;
        if users == 0 {
            break;
        }
        let local = Local::maximum_ratio().hardware(&hardware);
        let start = uplink.to_builder().serving(best_users(&gains, users).view()).build()?;
        by_rule = by_rule.max(local.solve(&start, fading)?.value());
        let search = Search::over(&[Choice::Links]).users_per_ap(users);
        searched =
            searched.max(search.solve(&start, &Judge::default().local(local, fading))?.value());
    }

    // The load of the raw signals does not depend on the users, so every AP serves them all.
    let bits = fits(uplink, &Hardware::ideal().raw_bits(1), megabits)?.floor();
    let raw = Local::maximum_ratio().hardware(&Hardware::ideal().raw_bits(bits));
    let unlimited = maxmin::solve(uplink)?.bounds().lower();
    Ok([by_rule, searched, raw.solve(uplink, fading)?.value(), unlimited]
        .map(|level| (1.0 + level).log2()))
}
