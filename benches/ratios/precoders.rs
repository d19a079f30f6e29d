//! Optimal precoders, against NumPy and Clarabel.

use cellfree::channel::{Area, Correlation};
use cellfree::downlink::Channels;
use cellfree::ndarray::Array4;
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::units::Distance;
use cellfree::{Objective, Scenario, Seed, optimize};

use crate::downlink::link_of;
use crate::timing::{heading, ratio, seconds};
use crate::{cones, script};

/// The numbers of samples, APs, antennas, users, and APs that serve each user.
type Size = [usize; 5];

/// Estimates on orthogonal pilots, in the textbook's setting with 100 APs on each square km.
fn draw([samples, aps, antennas, users, serving]: Size, drop: u64) -> Channels {
    let side = Distance::meters(100.0 * (aps as f64).sqrt());
    let setting =
        Scenario::textbook(aps, users).uncorrelated().area(Area::wrapped(side)).antennas(antennas);
    let uplink = setting.orthogonal_pilots().serving_strongest(serving).realize(37, drop).unwrap();
    Channels::of(&link_of(&uplink), &Correlation::none(), samples, Seed::new(37, drop)).unwrap()
}

/// These channels without errors, and with the rest of an earlier model.
fn known(h: &Array4<Complex64>, like: &Channels) -> Channels {
    Channels::builder(h.view()).serving(like.serving()).snr(like.snr()).build().unwrap()
}

fn name([samples, aps, antennas, users, serving]: Size) -> String {
    format!("{samples} × ({aps} × {antennas} × {users}), {serving} serving")
}

/// The seconds and the value of a method of `precoders.py`.
fn numpy(channels: &Channels, method: &str) -> Option<[f64; 2]> {
    let (h, snr) = (channels.to_array(), channels.snr().to_linear());
    let case = serde_json::json!({
        "method": method, "shape": h.shape(), "serving": Vec::from_iter(channels.serving()),
        "channels": Vec::from_iter(h.iter().flat_map(|z| [z.re, z.im].map(|x| x * snr.sqrt()))),
        "error": Vec::from_iter(channels.error_variance()?.iter().map(|x| x * snr)),
    });
    script::run("precoders.py", &case)?.try_into().ok()
}

pub fn section() {
    let goals = [("max-min", Objective::max_min()), ("sum rate", Objective::sum_rate())];
    heading("samples × (M × N × K)", "ours", "the peer");
    for size in
        [[1, 100, 4, 40, 100], [1, 100, 4, 40, 20], [100, 16, 4, 16, 16], [100, 16, 4, 16, 4]]
    {
        let wmmse = (size[0] == 1).then_some(("WMMSE", &goals[1].1));
        for (method, goal) in goals.iter().map(|(name, goal)| (*name, goal)).chain(wmmse) {
            // A peer that does not converge, or that ends at a lower stationary point, still counts with its time.
            let turns = (0..5).map(|drop| {
                let channels = draw(size, drop);
                let ([time, value], best) =
                    (numpy(&channels, method)?, optimize(&channels, goal).unwrap());
                let turn = [seconds(|| optimize(&channels, goal)), time];
                Some((turn, value / best.value()))
            });
            let Some(turns) = turns.collect::<Option<Vec<_>>>() else {
                return println!("| needs python3 with NumPy | | | |");
            };
            let [least, most] =
                [f64::min, f64::max].map(|pick| turns.iter().map(|x| x.1).reduce(pick).unwrap());
            let label = format!(
                "{}, {method}, which reaches {least:.6} to {most:.6} of our value",
                name(size)
            );
            ratio(5, |drop| {
                let turn = turns[drop as usize].0;
                move || turn
            })
            .print(&label);
        }
    }

    heading("least power for 70% of the max-min SINR", "Clarabel", "ours");
    let size = [1, 160, 4, 56, 160];
    let channels = draw(size, 0);
    let targets = optimize(&channels, &goals[0].1).unwrap().sinr() * 0.7;
    let (goal, mut power) = (Objective::least_power(targets.view()), 0.0);
    let turn = [
        seconds(|| power = cones::least_power(&channels, &targets, false)),
        seconds(|| optimize(&channels, &goal)),
    ];
    assert!((power / optimize(&channels, &goal).unwrap().value() - 1.0).abs() < 1e-3);
    ratio(1, |_| || turn).print(&name(size));

    heading("APs without a price", "known channels", "their estimates");
    for size in [[1, 100, 1, 40, 100], [1, 100, 4, 40, 5], [1, 16, 1, 20, 16], [100, 16, 4, 16, 4]]
    {
        for (method, goal) in &goals {
            let prepare = |drop| {
                let estimated = draw(size, drop);
                let both = [known(&estimated.to_array(), &estimated), estimated];
                move || {
                    both.each_ref().map(|channels| seconds(|| optimize(channels, goal).unwrap()))
                }
            };
            ratio(7, prepare).print(&format!("{}, {method}", name(size)));
        }
    }

    heading("the sum rate on 4 APs with 2 antennas", "ten times the users", "the users");
    for users in [25, 200] {
        let prepare = |drop| {
            let both = [10 * users, users].map(|users| draw([1, 4, 2, users, 4], drop));
            move || {
                both.each_ref()
                    .map(|channels| seconds(|| optimize(channels, &Objective::sum_rate()).unwrap()))
            }
        };
        ratio(5, prepare).print(&format!("{users} users"));
    }

    heading("after each entry turns by up to 1e-3", "from the last optimum", "anew");
    for (method, goal) in &goals {
        let prepare = |drop| {
            let first = draw([1, 100, 4, 40, 100], drop);
            let best = optimize(&known(&first.to_array(), &first), goal).unwrap();
            let turns = Array4::from_shape_fn(first.shape(), |(_, m, k, n)| {
                Complex64::cis(1e-3 * ((m * k + n) as f64).sin())
            });
            let next = known(&(first.to_array() * turns), &first);
            let [powers, prices] = [best.dual_powers(), best.prices()].map(|x| x.unwrap().view());
            let warm = Optimizer::default().start((
                best.design().precoders(),
                powers,
                prices,
                best.value(),
            ));
            move || {
                [seconds(|| warm.solve(&next, goal).unwrap()), seconds(|| optimize(&next, goal))]
            }
        };
        ratio(5, prepare).print(method);
    }
}
