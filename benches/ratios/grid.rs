//! Every serving rule and pilot rule, in search of slow corners.

use cellfree::channel::Area;
use cellfree::study::Distribution;
use cellfree::units::Distance;
use cellfree::{Objective, Scenario, maxmin, optimize};

use crate::downlink::link_of;
use crate::timing::seconds;

type Rule = (&'static str, fn(Scenario) -> Scenario);

const SERVING: [Rule; 3] = [
    ("all", Scenario::serving_all),
    ("the 5 strongest", |setting| setting.serving_strongest(5)),
    ("95% of the gain", |setting| setting.serving_gain_share(0.95)),
];
const PILOTS: [Rule; 4] = [
    ("orthogonal", Scenario::orthogonal_pilots),
    ("random", |setting| setting.random_pilots(10)),
    ("balanced", |setting| setting.balanced_pilots(10)),
    ("greedy", |setting| setting.greedy_pilots(10)),
];

/// Each drop has a seed of its own, which no other section uses. Its times are over the medians of the
/// textbook's setting at that size, which is timed in turn with it.
pub fn section() {
    println!(
        "\n| M × K | serving | pilots | N | uplink | slowest | downlink | slowest |\n|{}",
        " --- |".repeat(8)
    );
    for (aps, users, drops) in [(100, 40, 20), (100, 8, 20), (1000, 400, 3), (1000, 80, 5)] {
        let side = Distance::kilometers((aps as f64 / 100.0).sqrt());
        let textbook = Scenario::textbook(aps, users).uncorrelated().area(Area::wrapped(side));
        let pairs =
            SERVING.iter().flat_map(|serving| PILOTS.iter().map(move |pilots| (serving, pilots)));
        let settings = pairs
            .map(|(serving, pilots)| (serving.0, pilots.0, serving.1(pilots.1(textbook.clone()))));
        for (serving, pilots, setting) in
            [("clusters", "with clusters", textbook.clone())].into_iter().chain(settings)
        {
            for antennas in [1, 4] {
                let turn = |seed| {
                    [times(&setting.clone().antennas(antennas), seed), times(&textbook, seed)]
                };
                let turns = Vec::from_iter((1000..1000 + drops).map(turn));
                print!("| {aps} × {users} | {serving} | {pilots} | {antennas} |");
                for link in 0..2 {
                    let [ours, usual] = [0, 1].map(|i| {
                        Distribution::new(&Vec::from_iter(turns.iter().map(|turn| turn[i][link])))
                            .unwrap()
                    });
                    print!(
                        " {:.1} | {:.1} |",
                        ours.median() / usual.median(),
                        ours.percentile(100.0).unwrap() / usual.median()
                    );
                }
                println!();
            }
        }
    }
}

/// The seconds of the uplink and of the downlink.
fn times(setting: &Scenario, seed: u64) -> [f64; 2] {
    let link = link_of(&setting.realize(seed, 0).unwrap());
    [
        seconds(|| maxmin::solve(link.uplink()).unwrap()),
        seconds(|| optimize(&link, &Objective::max_min()).unwrap()),
    ]
}
