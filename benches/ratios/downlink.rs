//! The downlink against the uplink's solver, and against the field's method.

use cellfree::optimize::Optimizer;
use cellfree::{Downlink, Objective, Scenario, Snr, Uplink, maxmin, optimize};

use crate::bisection::bisection;
use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

/// Each AP has twice a user's power.
pub fn link_of(uplink: &Uplink) -> Downlink {
    Downlink::builder(uplink).snr(Snr::linear(2.0 * uplink.data_snr().to_linear())).build().unwrap()
}

pub fn section() {
    heading("downlink", "solve", "`maxmin::solve`");
    let (signed, classic) = (Optimizer::default(), Optimizer::default().non_negative());
    for (name, solver, setting, drops) in [
        ("signed, 100 × 40", &signed, scenario(100, 40, 20), 300),
        ("signed, textbook", &signed, Scenario::textbook(100, 40).uncorrelated(), 300),
        ("signed, 1000 × 400", &signed, scenario(1000, 400, 20), 7),
        ("signed, 2000 × 40 in one km²", &signed, Scenario::new(2000, 40).random_pilots(20), 11),
        ("signed, 8192 × 128 in one km²", &signed, Scenario::new(8192, 128).random_pilots(20), 3),
        ("non-negative, 100 × 40", &classic, scenario(100, 40, 20), 100),
    ] {
        let prepare = |drop| {
            let link = link_of(&setting.realize(2, drop).unwrap());
            move || {
                [
                    seconds(|| solver.solve(&link, &Objective::max_min())),
                    seconds(|| maxmin::solve(link.uplink())),
                ]
            }
        };
        ratio(drops, prepare).print(name);
    }

    heading("downlink against a peer", "peer", "ours");
    let link = link_of(&scenario(100, 40, 20).realize(1, 0).unwrap());
    let level = optimize(&link, &Objective::max_min()).unwrap().bounds().unwrap().lower();
    let peer = || assert!((bisection(&link, false, 1e-5) / level - 1.0).abs() < 1e-4);
    ratio(1, |_| || [seconds(peer), seconds(|| optimize(&link, &Objective::max_min()))])
        .print("the downlink's max-min against Clarabel's bisection to 1e-5");
}
