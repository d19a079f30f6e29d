//! The experiment of Bashar et al., "Enhanced Max-Min SINR for Uplink Cell-Free Massive MIMO
//! Systems".
//!
//! `cargo run --release --example paper [drops]` prints the rates and writes the three figures.

#[path = "support/figure.rs"]
mod figure;

use std::error::Error;

use cellfree::Scenario;
use cellfree::maxmin::{self, Alternating};
use cellfree::study::Study;
use figure::{Curve, Figure};

const SEED: u64 = 1;

fn main() -> Result<(), Box<dyn Error>> {
    let drops = match std::env::args().nth(1) {
        Some(text) => text
            .parse()
            .map_err(|_| format!("the number of drops must be a whole number, not {text:?}"))?,
        None => 300,
    };
    println!("Max-min rate in bit/s/Hz over {drops} drops\n");
    println!("{:21} {:^27} {:^27}", "", "median", "5th percentile");
    println!("  M   K  pilots      {}", "  proposed  baseline    gain".repeat(2));
    let small = [None, Some(10), Some(5)];
    let small = compare("Uplink rate for M = 60, K = 20, D = 1 km", (60, 20), &small, drops)?;
    let large =
        compare("Uplink rate for M = 100, K = 40, D = 1 km", (100, 40), &[Some(20)], drops)?;
    println!();
    small.save("paper/cdf-60x20")?;
    large.save("paper/cdf-100x40")?;
    convergence()?.save("paper/convergence")
}

/// Prints a line for each pilot length, where `None` is orthogonal pilots, and returns the CDFs.
fn compare(
    title: &'static str,
    (aps, users): (usize, usize),
    lengths: &[Option<usize>],
    drops: u64,
) -> cellfree::Result<Figure> {
    let mut curves = Vec::new();
    for (row, length) in lengths.iter().enumerate() {
        let (pilots, scenario) = match *length {
            Some(length) => {
                (format!("τ = {length}"), Scenario::new(aps, users).random_pilots(length))
            }
            None => ("orthogonal".into(), Scenario::new(aps, users).orthogonal_pilots()),
        };
        // All users of a drop have the same rate, so one sample stands for them.
        let results = Study::new(scenario, SEED).run(0..drops, |uplink| {
            Ok((maxmin::solve(uplink)?.min_rate(), maxmin::baseline(uplink)?.min_rate()))
        })?;
        let (proposed, baseline) =
            (results.distribution(|rates| [rates.0])?, results.distribution(|rates| [rates.1])?);

        print!("{aps:>3} {users:>3}  {pilots:<12}");
        for percent in [50.0, 5.0] {
            let (new, old) = (proposed.percentile(percent)?, baseline.percentile(percent)?);
            print!("{new:>10.2}{old:>10.2}{:>7.1}×", new / old);
        }
        println!();
        for (scheme, rates, dashed) in [("proposed", proposed, false), ("baseline", baseline, true)]
        {
            let colour = if lengths.len() == 1 { usize::from(dashed) } else { row };
            curves.push(Curve {
                label: format!("{scheme}, {pilots}"),
                colour,
                dashed,
                points: rates.cdf().collect(),
            });
        }
    }
    Ok(Figure {
        title,
        axes: ["Per-user uplink rate (bit/s/Hz)", "Cumulative distribution"],
        logarithmic: false,
        curves,
    })
}

/// The worst user's rate after each iteration of Algorithm 1, from full power.
fn convergence() -> cellfree::Result<Figure> {
    let study = Study::new(Scenario::new(60, 20).random_pilots(10), SEED);
    let results = study.run(0..5, |uplink| Alternating::default().solve(uplink))?;
    let curves = results.values()?.into_iter().enumerate().map(|(drop, solution)| {
        let points = solution
            .history()
            .iter()
            .enumerate()
            .map(|(i, level)| (i as f64, (1.0 + level).log2()))
            .collect();
        Curve { label: format!("drop {drop}"), colour: drop, dashed: false, points }
    });
    Ok(Figure {
        title: "Convergence of Algorithm 1 for M = 60, K = 20, τ = 10",
        axes: ["Iteration", "Minimum user rate (bit/s/Hz)"],
        logarithmic: false,
        curves: curves.collect(),
    })
}
