//! The downlink's other objectives and precoders.

use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::Local;
use cellfree::downlink::{self, Beams, Dual, Objective};
use cellfree::ndarray::Array1;
use cellfree::{Scenario, Seed};

use crate::downlink::link_of;
use crate::python;
use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

pub fn section() {
    objectives();
    heading("local partial MMSE", "solve", "1,000 samples");
    for (name, goal) in [("max-min", Objective::max_min()), ("sum rate", Objective::sum_rate())] {
        let prepare = |drop| {
            let (setting, goal) = (Scenario::textbook(100, 40), &goal);
            let (link, layout) =
                (link_of(&setting.realize(1, drop).unwrap()), setting.layout(1, drop).unwrap());
            let correlation =
                Correlation::local_scattering(&layout, 4, &LocalScattering::default()).unwrap();
            let sample = move || {
                Local::partial_mmse()
                    .samples(1000, Seed::new(1, drop))
                    .beams(&link, &correlation)
                    .unwrap()
            };
            let beams = sample();
            move || [seconds(|| Dual::default().optimize(&beams, goal).unwrap()), seconds(&sample)]
        };
        ratio(5, prepare).print(name);
    }
    peers();
}

/// Floors and targets are 70% of the max-min SINR.
fn objectives() {
    type Make = fn(&Array1<f64>) -> Objective;

    heading("objective at 100 × 40", "solve", "`downlink::solve`");
    let goals: [(&str, Make); 8] = [
        ("least power", |floors| Objective::least_power(floors.view())),
        ("sum rate", |_| Objective::sum_rate()),
        ("proportional fairness", |_| Objective::proportional_fair()),
        ("efficiency", |_| Objective::efficiency(100.0)),
        ("max-min with floors", |floors| Objective::max_min().floors(floors.view())),
        ("sum rate with floors", |floors| Objective::sum_rate().floors(floors.view())),
        ("proportional fairness with floors", |floors| {
            Objective::proportional_fair().floors(floors.view())
        }),
        ("efficiency with floors", |floors| Objective::efficiency(100.0).floors(floors.view())),
    ];
    for (name, make) in goals {
        let prepare = |drop| {
            let link = link_of(&scenario(100, 40, 20).realize(1, drop).unwrap());
            let goal = make(&(downlink::solve(&link).unwrap().sinr() * 0.7));
            move || {
                [
                    seconds(|| Dual::default().optimize(&Beams::conjugate(&link), &goal).unwrap()),
                    seconds(|| downlink::solve(&link)),
                ]
            }
        };
        ratio(100, prepare).print(name);
    }
}

/// A peer that ends below our value, at another stationary point, is left out on that drop.
fn peers() {
    heading("the sum rate against a peer", "peer", "ours");
    let mut turns = [Vec::new(), Vec::new()];
    for drop in 0..9 {
        let link = link_of(&scenario(100, 40, 20).realize(1, drop).unwrap());
        let solve =
            || Dual::default().optimize(&Beams::conjugate(&link), &Objective::sum_rate()).unwrap();
        let uplink = link.uplink();
        let case = serde_json::json!({
            "beta": Vec::from_iter(uplink.fading().view().outer_iter().map(|row| row.to_vec())),
            "pilots": uplink.pilots().indices(), "energy": 20.0 * uplink.data_snr().to_linear(),
            "snr": link.snr().to_linear(), "value": solve().value(),
        });
        let Some(found) = python::run("sum_rate.py", &case) else {
            return println!("| needs python3 with NumPy | | | |");
        };
        for (turns, peer) in
            turns.iter_mut().zip(found.chunks(2)).filter(|(_, peer)| peer[1] > 1.0 - 1e-6)
        {
            turns.push([peer[0], seconds(solve)]);
        }
    }
    for (name, turns) in
        ["the NumPy fixed point", "projected gradients in NumPy"].into_iter().zip(&turns)
    {
        ratio(turns.len() as u64, |drop| move || turns[drop as usize]).print(&format!(
            "{name}, on the {} of 9 drops where it reaches our value",
            turns.len()
        ));
    }
}
