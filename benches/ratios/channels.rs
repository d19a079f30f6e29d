//! Lines of sight, zero forcing and a user's own samples, on the textbook's setting.

use cellfree::channel::{Area, Correlation, LineOfSight, LocalScattering, Phase, RiceLaw};
use cellfree::combining::{Local, Samples};
use cellfree::ndarray::{Array4, Axis};
use cellfree::num_complex::Complex64;
use cellfree::units::Distance;
use cellfree::{Objective, Scenario, Seed, Uplink, optimize};

use crate::combining::{self, CENTRAL, LOCAL, SEED, Task};
use crate::script;
use crate::timing::{heading, ratio, seconds};

/// An uplink, its Rayleigh fading, and its Rician fading.
fn draw(drop: u64, phase: Phase) -> (Uplink, Correlation, Correlation) {
    let ((uplink, rayleigh), model) = (combining::draw(drop), LocalScattering::default());
    let layout = Scenario::textbook(100, 40).layout(7, drop).unwrap();
    let sight = LineOfSight::draw(&layout, 4, &model, &RiceLaw::default(), SEED).unwrap();
    (uplink, rayleigh.clone(), rayleigh.with_line_of_sight(sight.phase(phase)))
}

fn maximum_ratio(uplink: &Uplink, fading: &Correlation) -> f64 {
    seconds(|| Local::maximum_ratio().statistics(uplink, fading).unwrap())
}

fn zero_forcing(uplink: &Uplink, _: &Correlation) -> f64 {
    seconds(|| Local::zero_forcing().statistics(uplink, &Correlation::none()).unwrap())
}

pub fn section() {
    heading("1,000 samples", "first", "on Rayleigh fading");
    let row = |name: &str, phase, [first, second]: [Task; 2]| {
        let prepare = |drop| {
            let (uplink, rayleigh, rician) = draw(drop, phase);
            move || [first(&uplink, &rician), second(&uplink, &rayleigh)]
        };
        ratio(3, prepare).print(name);
    };
    for phase in [Phase::Fixed, Phase::Tracked, Phase::Unknown] {
        row(&format!("local MMSE, {phase:?}"), phase, [LOCAL, LOCAL]);
        row(&format!("central MMSE, {phase:?}"), phase, [CENTRAL, CENTRAL]);
        row(&format!("maximum ratio, {phase:?}, and local MMSE"), phase, [maximum_ratio, LOCAL]);
    }
    row("zero forcing, and local MMSE", Phase::Fixed, [zero_forcing, LOCAL]);
    let setting =
        Scenario::textbook(1000, 400).uncorrelated().area(Area::wrapped(Distance::meters(3162.0)));
    let (uplink, layout) = (setting.realize(7, 0).unwrap(), setting.layout(7, 0).unwrap());
    let sight =
        LineOfSight::draw(&layout, 4, &LocalScattering::default(), &RiceLaw::default(), SEED)
            .unwrap();
    let both = [Phase::Fixed, Phase::Tracked]
        .map(|phase| Correlation::none().with_line_of_sight(sight.clone().phase(phase)));
    let turn = || {
        both.each_ref()
            .map(|fading| seconds(|| Local::maximum_ratio().solve(&uplink, fading).unwrap()))
    };
    ratio(1, |_| turn)
        .print("max-min with maximum ratio at 1,000 × 400: a fixed phase, and a tracked one");
    own_samples(&draw(0, Phase::Fixed).0);
    exact_form();
}

/// Writes an array for a script, and returns the path.
fn saved(name: &str, array: &Array4<Complex64>) -> String {
    let path = format!("{}/{name}.bin", env!("CARGO_TARGET_TMPDIR"));
    let bytes = array.iter().flat_map(|z| [z.re, z.im]).flat_map(f64::to_ne_bytes);
    std::fs::write(&path, Vec::from_iter(bytes)).unwrap();
    path
}

/// From 1,000 samples to the max-min design, where all 100 APs serve each of 20 users with noisy estimates.
fn exact_form() {
    let uplink = Scenario::new(100, 20).realize(7, 0).unwrap();
    let [channels, errors] = [7, 8].map(|seed| rayleigh(&uplink, 2, seed));
    let (vectors, snr) = (&channels + errors * 0.3, uplink.data_snr());
    let paths = [saved("channels", &channels), saved("vectors", &vectors)];
    let case =
        serde_json::json!({"arrays": paths, "shape": channels.shape(), "snr": snr.to_linear()});
    let samples = || Samples::local().add(channels.view(), vectors.view()).unwrap();
    let up =
        || samples().statistics(snr).build().unwrap().solve().unwrap().bounds().unwrap().lower();
    let down = || {
        optimize(&samples().beams().snr(snr).build().unwrap(), &Objective::max_min())
            .unwrap()
            .value()
    };
    if let Some(peer) = script::run("exact.py", &case) {
        assert!((up() / peer[1] - 1.0).abs() < 1e-8);
        for (link, ours) in [("uplink", &up as &dyn Fn() -> f64), ("downlink", &down)] {
            let turn = || [script::run("exact.py", &case).unwrap()[0], seconds(ours)];
            ratio(3, |_| turn).print(&format!("the exact form: NumPy's uplink, and our {link}"));
        }
    }
    paths.iter().for_each(|path| std::fs::remove_file(path).unwrap());
}

/// 1,000 samples of the network's channels.
fn rayleigh(uplink: &Uplink, antennas: usize, seed: u64) -> Array4<Complex64> {
    let mut channels = Array4::zeros((1000, uplink.aps(), uplink.users(), antennas));
    for (i, mut sample) in channels.outer_iter_mut().enumerate() {
        let drawn = uplink.fading().rayleigh(antennas, Seed::new(seed, i as u64)).unwrap();
        sample.indexed_iter_mut().for_each(|((m, k, a), h)| *h = drawn[[antennas * m + a, k]]);
    }
    channels
}

fn own_samples(uplink: &Uplink) {
    let (serving, channels) = (uplink.serving().unwrap(), rayleigh(uplink, 4, 7));
    let vectors = &channels * &serving.mapv(f64::from).insert_axis(Axis(2));
    let path = saved("channels", &channels);
    let case = serde_json::json!({"channels": path, "shape": channels.shape(), "serving": Vec::from_iter(serving)});
    let ours = || {
        let samples = Samples::independent().add(channels.view(), vectors.view()).unwrap();
        samples.statistics(uplink.data_snr()).build().unwrap()
    };
    let solved = |kind: Samples| {
        let samples = kind.add(channels.view(), vectors.view()).unwrap();
        samples.statistics(uplink.data_snr()).build().unwrap().solve().unwrap()
    };
    let turn = || [Samples::local, Samples::independent].map(|kind| seconds(|| solved(kind())));
    ratio(1, |_| turn).print("max-min from samples: dependent APs, and independent ones");
    if let Some(peer) = script::run("samples.py", &case) {
        assert!((ours().to_arrays().unwrap().1.sum() / peer[1] - 1.0).abs() < 1e-9);
        let turn = || [script::run("samples.py", &case).unwrap()[0], seconds(ours)];
        ratio(1, |_| turn).print("moments from samples: NumPy, and ours");
    }
    std::fs::remove_file(path).unwrap();
}
