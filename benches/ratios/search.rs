//! Each search at its default budget, against one solve of its objective with all links.

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::downlink::Beams;
use cellfree::{Downlink, Objective, Snr, maxmin, optimize};

use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

/// No search was tuned on it.
const SEED: u64 = 31;

pub fn section() {
    heading("search", "its time", "one solve");
    for (aps, users, length, drops) in [(100, 40, 10, 15), (1000, 400, 20, 2)] {
        let draw = |drop, antennas| {
            scenario(aps, users, length).antennas(antennas).realize(SEED, drop).unwrap()
        };
        for limit in [1, 4] {
            let search = &Search::over(&[Choice::Links]).users_per_ap(limit);
            ratio(drops, |drop| {
                let uplink = draw(drop, 1);
                move || {
                    [
                        seconds(|| search.solve(&uplink, &Judge::default()).unwrap()),
                        seconds(|| maxmin::solve(&uplink)),
                    ]
                }
            })
            .print(&format!("links, {limit} for each AP, at {aps} × {users}"));
        }
        for (name, choice) in
            [("APs for least power", Choice::Aps), ("pilots for the sum rate", Choice::Pilots)]
        {
            ratio(drops, |drop| {
                let (uplink, snr) = (draw(drop, 4), Snr::db(115.0));
                let link = Downlink::builder(&uplink).snr(snr).build().unwrap();
                let targets = optimize(&link, &Objective::max_min()).unwrap().sinr() * 0.5;
                let (objective, cost) = match choice {
                    Choice::Aps => (Objective::least_power(targets.view()), 2.0),
                    _ => (Objective::sum_rate(), 0.0),
                };
                let (judge, beams) = (
                    Judge::downlink(snr, objective.clone()).ap_cost(cost),
                    Beams::conjugate(&link),
                );
                let search = move || Search::over(&[choice]).solve(&uplink, &judge).unwrap();
                move || [seconds(&search), seconds(|| optimize(&beams, &objective).unwrap())]
            })
            .print(&format!("{name}, at {aps} × {users}"));
        }
    }
}
