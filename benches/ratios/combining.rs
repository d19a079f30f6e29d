//! The sampled combiners on the textbook's setting, against NumPy and on two cores.

use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::{Central, Design, Local, Statistics};
use cellfree::{Powers, Scenario, Seed, Uplink};

use crate::script;
use crate::support::on_threads;
use crate::timing::{heading, ratio, seconds};

pub const SEED: Seed = Seed::new(7, 0);

/// A drop of the textbook's setting, with local scattering.
pub fn draw(drop: u64) -> (Uplink, Correlation) {
    let uplink = Scenario::textbook(100, 40).realize(7, drop).unwrap();
    (uplink.clone(), uplink.correlation().clone())
}

fn scatter(drop: u64) -> Correlation {
    let layout = Scenario::textbook(100, 40).layout(7, drop).unwrap();
    Correlation::local_scattering(&layout, 4, &LocalScattering::default()).unwrap()
}

fn local(uplink: &Uplink, fading: &Correlation) -> Statistics {
    Local::mmse().samples(1000, SEED).statistics(uplink, fading).unwrap()
}

fn central(uplink: &Uplink, fading: &Correlation) -> Design {
    Central::mmse().samples(1000, SEED).evaluate(uplink, fading, &Powers::full(uplink)).unwrap()
}

/// The seconds of some work on a drop.
pub type Task = fn(&Uplink, &Correlation) -> f64;

pub const LOCAL: Task = |uplink, fading| seconds(|| local(uplink, fading));
pub const CENTRAL: Task = |uplink, fading| seconds(|| central(uplink, fading));

/// The seconds that `combiners.py` takes for the local and the central task, once its answers are checked.
fn numpy(uplink: &Uplink, fading: &Correlation) -> Option<[f64; 2]> {
    let (gains, matrices) = (uplink.fading().view(), fading.matrices().unwrap());
    let covariances =
        matrices.indexed_iter().flat_map(|((m, k, ..), z)| [z.re, z.im].map(|x| x * gains[[m, k]]));
    let case = serde_json::json!({
        "covariances": Vec::from_iter(covariances), "serving": Vec::from_iter(uplink.serving().unwrap()),
        "pilot_index": uplink.pilots().indices(), "pilot_length": 10, "snr": uplink.data_snr().to_linear(),
    });
    let peer = script::run("combiners.py", &case)?;
    let (statistics, full) = (local(uplink, fading), Powers::full(uplink));
    let weights = statistics.optimal_weights(&full).unwrap();
    let designs = [statistics.evaluate(&full, weights.view()).unwrap(), central(uplink, fading)];
    assert!(
        designs.iter().zip(&peer[2..]).all(|(x, rate)| (x.sum_rate() / 40.0 - rate).abs() < 0.05)
    );
    Some([peer[0], peer[1]])
}

pub fn section() {
    let tasks = [("local MMSE statistics", LOCAL), ("one central update", CENTRAL)];
    let row = |name: &str, drops, turn: &dyn Fn(&Uplink, &Correlation) -> [f64; 2]| {
        let prepare = |drop| {
            let (uplink, fading) = draw(drop);
            move || turn(&uplink, &fading)
        };
        ratio(drops, prepare).print(name);
    };
    heading("1,000 samples", "first", "second");
    let (uplink, fading) = draw(0);
    if numpy(&uplink, &fading).is_some() {
        for (i, (name, task)) in tasks.into_iter().enumerate() {
            row(&format!("{name}: ours, and NumPy"), 3, &|uplink, fading| {
                [task(uplink, fading), numpy(uplink, fading).unwrap()[i]]
            });
        }
    }
    ratio(3, |_| || [seconds(|| scatter(0)), LOCAL(&uplink, &fading)])
        .print("local scattering, and local MMSE statistics");
    row("a whole central solve, and one update", 5, &|uplink, fading| {
        let solve = || Central::mmse().samples(1000, SEED).solve(uplink, fading).unwrap();
        [seconds(solve), CENTRAL(uplink, fading)]
    });
    for (name, task) in tasks {
        row(&format!("{name}: one core, and two"), 5, &|uplink, fading| {
            [1, 2].map(|threads| on_threads(threads, || task(uplink, fading)))
        });
    }
}
