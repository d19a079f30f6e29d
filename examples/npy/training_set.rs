//! Writes gains and their optimal powers to a NumPy `.npz` file. Jobs can each take a range of
//! drops, and their files joined are what one job would write.
//!
//! `cargo run --release -p cellfree-npy-examples --example training_set -- 0..1000 target/train-0.npz`
//!
//! | array | shape | |
//! | --- | --- | --- |
//! | `drop` | drops | the index of the drop |
//! | `gains` | drops × APs × users | linear |
//! | `pilots` | drops × users | indices from 0 |
//! | `powers` | drops × users | max-min optimal, with caps of 1 |
//! | `min_rate` | drops | bit/s/Hz |

use std::error::Error;
use std::fs::File;
use std::process::ExitCode;

use cellfree::ndarray::{Array1, Array2, Array3};
use cellfree::study::Study;
use cellfree::{Scenario, maxmin};
use indicatif::ProgressBar;
use ndarray_npy::NpzWriter;
use zip::write::SimpleFileOptions;

const USAGE: &str =
    "usage: training_set START..END FILE.npz, where START is below END and END is left out";
const SEED: u64 = 1;
const APS: usize = 60;
const USERS: usize = 20;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    run(&arguments)
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let [range, path] = arguments else { return Err(USAGE.into()) };
    let drops = range
        .split_once("..")
        .and_then(|(start, end)| Some(start.parse::<u64>().ok()?..end.parse().ok()?));
    let drops = drops.filter(|drops| !drops.is_empty()).ok_or(USAGE)?;
    let mut file = NpzWriter::new_with_options(
        File::create(path).map_err(|error| format!("cannot create {path}: {error}"))?,
        // Without this, an array of 4 GiB fails as it is written.
        SimpleFileOptions::default().large_file(true),
    );

    let scenario = Scenario::new(APS, USERS).random_pilots(10);
    let bar = ProgressBar::new(drops.end - drops.start);
    let results = Study::new(scenario, SEED).run_with_progress(
        drops.clone(),
        |uplink| {
            let best = maxmin::solve(uplink)?;
            let pilots = uplink.pilots().indices().unwrap_or_default().to_vec();
            Ok((uplink.fading().clone(), pilots, best.powers().clone(), best.min_rate()))
        },
        |finished| bar.set_position(finished),
    )?;
    bar.finish();

    let rows = results.values()?;
    file.add_array("drop", &Array1::from_iter(drops))?;
    file.add_array(
        "gains",
        &Array3::from_shape_fn((rows.len(), APS, USERS), |(i, m, k)| rows[i].0.view()[[m, k]]),
    )?;
    file.add_array(
        "pilots",
        &Array2::from_shape_fn((rows.len(), USERS), |(i, k)| rows[i].1[k] as i64),
    )?;
    file.add_array(
        "powers",
        &Array2::from_shape_fn((rows.len(), USERS), |(i, k)| rows[i].2.view()[k]),
    )?;
    file.add_array("min_rate", &Array1::from_iter(rows.iter().map(|row| row.3)))?;
    file.finish()?;
    println!("wrote {} drops to {path}", rows.len());
    Ok(())
}
