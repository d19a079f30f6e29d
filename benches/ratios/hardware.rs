//! Maximum ratio through `Statistics`, from the network to the optimum, against the paper's own solver.

use cellfree::combining::Local;
use cellfree::{Hardware, Scenario, maxmin};

use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

pub fn section() {
    heading("maximum ratio at 100 × 40", "`Local::solve`", "`maxmin::solve`");
    let (ideal, paper) = (Hardware::ideal(), scenario(100, 40, 20));
    let mixed = ideal.clone().ap_quality(0.95).adc_bits(4).aging(0.9).combined_bits(3);
    for (name, hardware) in [
        ("ideal hardware", ideal.clone()),
        ("converters of two bits", ideal.adc_bits(2)),
        ("an AP's quality, converters, aging and a fronthaul", mixed.clone()),
        ("the same with a users' quality of 0.99", mixed.user_quality(0.99)),
    ] {
        let local = &Local::maximum_ratio().hardware(&hardware);
        let prepare = |drop| {
            let uplink = paper.realize(9, drop).unwrap();
            move || {
                let solve = || local.solve(&uplink, uplink.correlation()).unwrap();
                [seconds(solve), seconds(|| maxmin::solve(&uplink))]
            }
        };
        ratio(21, prepare).print(name);
    }
    let prepare = |drop| {
        let setting = Scenario::textbook(100, 40).serving_all();
        let correlated = setting.realize(9, drop).unwrap();
        let plain = setting.uncorrelated().realize(9, drop).unwrap();
        let statistics =
            Local::maximum_ratio().statistics(&correlated, correlated.correlation()).unwrap();
        move || [seconds(|| statistics.solve().unwrap()), seconds(|| maxmin::solve(&plain))]
    };
    ratio(21, prepare).print("four correlated antennas, from their statistics");
}
