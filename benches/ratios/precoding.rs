//! The downlink's other objectives and precoders.

use cellfree::channel::{Area, Correlation, LocalScattering};
use cellfree::combining::Local;
use cellfree::downlink::Beams;
use cellfree::ndarray::{Array1, Array2, Array3};
use cellfree::num_complex::Complex64;
use cellfree::units::Distance;
use cellfree::{Fading, Objective, Scenario, Seed, Snr, optimize};

use crate::downlink::link_of;
use crate::script;
use crate::support::scenario;
use crate::timing::{heading, ratio, seconds};

pub fn section() {
    objectives();
    few_serving_aps();
    known_channels();
    heading("local partial MMSE", "solve", "1,000 samples");
    for (name, goal) in [("max-min", Objective::max_min()), ("sum rate", Objective::sum_rate())] {
        let prepare = |drop| {
            let (setting, goal) = (Scenario::textbook(100, 40).uncorrelated(), &goal);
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
            move || [seconds(|| optimize(&beams, goal).unwrap()), seconds(&sample)]
        };
        ratio(5, prepare).print(name);
    }
    peers();
}

/// Floors and targets are 70% of the max-min SINR.
fn objectives() {
    type Make = fn(&Array1<f64>) -> Objective;

    heading("objective at 100 × 40", "solve", "the downlink's max-min");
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
            let goal = make(&(optimize(&link, &Objective::max_min()).unwrap().sinr() * 0.7));
            move || {
                [
                    seconds(|| optimize(&Beams::conjugate(&link), &goal).unwrap()),
                    seconds(|| optimize(&link, &Objective::max_min())),
                ]
            }
        };
        ratio(100, prepare).print(name);
    }
    let prepare = |drop| {
        let link = link_of(&scenario(1000, 400, 20).realize(1, drop).unwrap());
        let goal =
            Objective::least_power(optimize(&link, &Objective::max_min()).unwrap().sinr().view());
        move || {
            [
                seconds(|| cellfree::optimize(&link, &goal).unwrap()),
                seconds(|| optimize(&link, &Objective::max_min())),
            ]
        }
    };
    ratio(3, prepare).print("least power at the max-min SINRs, 1,000 × 400");
}

fn few_serving_aps() {
    heading("the sum rate with few serving APs", "solve", "the downlink's max-min");
    for (aps, users, drops) in [(1000, 400, 20), (2000, 800, 6)] {
        for (name, setting, serving) in [
            ("paper", Scenario::new(aps, users).random_pilots(20), 4),
            ("textbook", Scenario::textbook(aps, users).uncorrelated(), 5),
        ] {
            let side = Distance::kilometers((aps as f64 / 100.0).sqrt());
            let setting = setting.area(Area::wrapped(side)).serving_strongest(serving);
            let prepare = |drop| {
                let link = link_of(&setting.realize(11, drop).unwrap());
                let beams = Beams::conjugate(&link);
                move || {
                    [
                        seconds(|| optimize(&beams, &Objective::sum_rate()).unwrap()),
                        seconds(|| optimize(&link, &Objective::max_min())),
                    ]
                }
            };
            ratio(drops, prepare).print(&format!("{name}, {serving} strongest, {aps} × {users}"));
        }
    }
}

/// Maximum ratio on two antennas, with gains that are spread over 30 dB.
fn known_channels() {
    heading("max-min on known channels", "no variance", "1e-3 of the gain");
    let gains = Array2::from_shape_fn((100, 40), |(m, k)| {
        1e-3f64.powf(((m * 40 + k).pow(2) as f64 * 0.618_034).fract())
    });
    let prepare = |drop| {
        let h =
            Fading::from_linear(gains.view()).unwrap().rayleigh(2, Seed::new(11, drop)).unwrap();
        let product = |m: usize, j, k| {
            (2 * m..2 * m + 2).map(|n| h[[n, k]].conj() * h[[n, j]]).sum::<Complex64>()
        };
        let mean = Array3::from_shape_fn((100, 40, 40), |(m, j, k)| {
            product(m, j, k) / product(m, j, j).re.sqrt()
        });
        let both = [0.0, 1e-3].map(|share| {
            let variance = Array3::from_shape_fn(mean.dim(), |(m, _, k)| share * gains[[m, k]]);
            Beams::local(mean.view(), variance.view()).snr(Snr::linear(1e4)).build().unwrap()
        });
        move || {
            both.each_ref().map(|beams| seconds(|| optimize(beams, &Objective::max_min()).unwrap()))
        }
    };
    ratio(10, prepare).print("100 × 40");
}

/// A peer that ends below our value, at another stationary point, is left out on that drop.
fn peers() {
    heading("the sum rate against a peer", "peer", "ours");
    let mut turns = [Vec::new(), Vec::new()];
    for drop in 0..9 {
        let link = link_of(&scenario(100, 40, 20).realize(1, drop).unwrap());
        let solve = || optimize(&Beams::conjugate(&link), &Objective::sum_rate()).unwrap();
        let uplink = link.uplink();
        let case = serde_json::json!({
            "beta": Vec::from_iter(uplink.fading().view().outer_iter().map(|row| row.to_vec())),
            "pilots": uplink.pilots().indices(), "energy": 20.0 * uplink.data_snr().to_linear(),
            "snr": link.snr().to_linear(), "value": solve().value(),
        });
        let Some(found) = script::run("sum_rate.py", &case) else {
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
