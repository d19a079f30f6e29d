//! The rules for pilots against a search for the highest max-min rate.
//!
//! `cargo run --release --example pilots`

#[path = "support/figure.rs"]
mod figure;

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::study::Study;
use cellfree::{Result, Scenario, assignment, maxmin};
use figure::Figure;

const SCHEMES: [&str; 4] = ["random", "greedy", "the textbook's rule", "search"];

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let scenario = Scenario::new(100, 40).random_pilots(10);
    let results = Study::new(scenario, 1).run(0..300, |uplink| {
        let choices = [
            uplink.pilots().clone(),
            assignment::greedy_pilots(uplink)?,
            assignment::pilots_and_clusters(uplink.fading(), 10)?.0,
            Search::over(&[Choice::Pilots])
                .solve(uplink, &Judge::default())?
                .uplink()
                .pilots()
                .clone(),
        ];
        let rate =
            |pilots| Ok(maxmin::solve(&uplink.to_builder().pilots(pilots).build()?)?.min_rate());
        choices.into_iter().map(rate).collect::<Result<Vec<_>>>()
    })?;
    let rates = |i: usize| results.distribution(|rates| [rates[i]]);
    let title = "Pilots for M = 100, K = 40, τ = 10";
    Figure::of_rates(title, "Max-min rate (bit/s/Hz)", &SCHEMES, rates)?.save("pilots/cdf")
}
