//! The sampled combiners on the textbook's setting, against NumPy and on two cores.

use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::{Central, Local};
use cellfree::{Powers, Scenario, Seed};

use crate::script;
use crate::support::on_threads;
use crate::timing::{heading, ratio, seconds};

pub fn section() {
    let scenario = Scenario::textbook(100, 40);
    let (uplink, layout) = (scenario.realize(1, 0).unwrap(), scenario.layout(1, 0).unwrap());
    let scatter =
        || Correlation::local_scattering(&layout, 4, &LocalScattering::default()).unwrap();
    let (correlation, full, seed) = (scatter(), Powers::full(&uplink), Seed::new(1, 0));
    let local = || Local::mmse().samples(1000, seed).statistics(&uplink, &correlation).unwrap();
    let central =
        || Central::mmse().samples(1000, seed).evaluate(&uplink, &correlation, &full).unwrap();
    let tasks: [(&str, &(dyn Fn() + Sync)); 2] =
        [("local MMSE statistics", &|| drop(local())), ("one central update", &|| drop(central()))];

    let (gains, matrices) = (uplink.fading().view(), correlation.matrices().unwrap());
    let covariances =
        matrices.indexed_iter().flat_map(|((m, k, ..), z)| [z.re, z.im].map(|x| x * gains[[m, k]]));
    let case = serde_json::json!({
        "covariances": Vec::from_iter(covariances), "serving": Vec::from_iter(uplink.serving().unwrap()),
        "pilot_index": uplink.pilots().indices(), "pilot_length": 10, "snr": uplink.data_snr().to_linear(),
    });
    heading("1,000 samples", "first", "second");
    if let Some(peer) = script::run("combiners.py", &case) {
        let weights = local().optimal_weights(&full).unwrap();
        for (i, design) in
            [local().evaluate(&full, weights.view()).unwrap(), central()].iter().enumerate()
        {
            assert!((design.sum_rate() / 40.0 - peer[2 + i]).abs() < 0.05);
            let turn = || [script::run("combiners.py", &case).unwrap()[i], seconds(tasks[i].1)];
            ratio(1, |_| turn).print(&format!("{}: NumPy, and ours", tasks[i].0));
        }
    }
    ratio(3, |_| || [seconds(scatter), seconds(local)])
        .print("local scattering, and local MMSE statistics");
    for (name, task) in tasks {
        let turn = || [1, 2].map(|threads| on_threads(threads, || seconds(task)));
        ratio(5, |_| turn).print(&format!("{name}: one core, and two"));
    }
}
