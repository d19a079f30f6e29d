//! The settings and solvers that people run most, against the main path.

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::channel::Area;
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::units::Distance;
use cellfree::{Objective, Receivers, Scenario, maxmin, optimize};

use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

pub fn section() {
    heading("user-centric", "solve", "with `serving_all`");
    for (aps, users, drops) in [(100, 40, 100), (1000, 400, 20)] {
        let side = Distance::kilometers((aps as f64 / 100.0).sqrt());
        let textbook = Scenario::textbook(aps, users).uncorrelated().area(Area::wrapped(side));
        for (name, setting) in [
            ("the textbook's clusters", textbook.clone()),
            ("95% of the gain", textbook.clone().serving_gain_share(0.95)),
        ] {
            let found = ratio(drops, |drop| {
                let uplinks = [setting.clone(), textbook.clone().serving_all()]
                    .map(|setting| setting.realize(1, drop).unwrap());
                move || uplinks.each_ref().map(|uplink| seconds(|| maxmin::solve(uplink)))
            });
            let slowest = found.by_drop.percentile(100.0).unwrap() / found.times[1];
            found.print(&format!(
                "{name}, {aps} × {users}; the slowest of {drops} drops {slowest:.1}×"
            ));
        }
    }

    heading("work", "first", "second");
    let prepare = |drop| {
        let uplink = Scenario::textbook(100, 40).uncorrelated().realize(1, drop).unwrap();
        move || {
            [
                seconds(|| optimize(&uplink, &Objective::sum_rate())),
                seconds(|| maxmin::solve(&uplink)),
            ]
        }
    };
    ratio(100, prepare).print("the sum rate on the textbook's setting, and `maxmin::solve`");
    for (aps, users, drops) in [(100, 40, 21), (1000, 400, 1)] {
        let prepare = |drop| {
            let uplink = scenario(aps, users, users / 4).realize(1, drop).unwrap();
            move || {
                [
                    seconds(|| Search::over(&[Choice::Pilots]).solve(&uplink, &Judge::default())),
                    seconds(|| maxmin::solve(&uplink)),
                ]
            }
        };
        ratio(drops, prepare).print(&format!(
            "the search of the pilots at {aps} × {users}, τ = K / 4, and `maxmin::solve`"
        ));
    }
    let prepare = |drop| {
        let uplink = scenario(1000, 400, 20).realize(1, drop).unwrap();
        let problem = Problem::new(&uplink, &Receivers::uniform(&uplink)).unwrap();
        move || {
            [
                seconds(|| Barrier::default().solve(&problem).unwrap()),
                seconds(|| Direct::default().solve(&problem)),
            ]
        }
    };
    ratio(3, prepare).print("`Barrier` at 400 users with uniform receivers, and `Direct`");
}
