//! Every ratio of `docs/performance.md`, and its plot: `cargo bench -p cellfree-benches --bench ratios [-- section
//! ...]`.

#[path = "../support/bisection.rs"]
mod bisection;
mod channels;
mod combining;
#[path = "../support/cones.rs"]
mod cones;
mod downlink;
mod grid;
mod hardware;
mod precoders;
mod precoding;
mod script;
mod search;
mod settings;
mod stack;
#[path = "../../examples/support/figure.rs"]
mod figure;
#[path = "../support/mod.rs"]
mod support;
mod timing;

use cellfree::maxmin::{self, Alternating, Joint, Workspace};
use cellfree::ndarray::Array2;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{ReceiverSolver, Whitened};
use cellfree::study::Study;
use cellfree::{Fading, Objective, Powers, Seed, optimize};
use figure::{Curve, Figure};
use support::clarabel::Clarabel;
use support::{Input, on_threads, scenario, variants};
use timing::{heading, ratio, seconds};

/// APs, users, pilot length, and the drops to take the median of.
const SIZES: [(usize, usize, usize, u64); 3] =
    [(100, 40, 20, 101), (1000, 400, 20, 11), (10_000, 4000, 200, 3)];

fn main() {
    // The plot goes to the workspace's target folder, as those of the examples do.
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/..")).unwrap();
    // `cargo test --all-targets` runs this program too, without the flag.
    let (flags, chosen): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with('-'));
    let sections: [(&str, fn()); _] = [
        ("memory", memory),
        ("passes", passes),
        ("settings", settings::section),
        ("peers", peers),
        ("tasks", tasks),
        ("variants", off_the_main_path),
        ("downlink", downlink::section),
        ("precoding", precoding::section),
        ("precoders", precoders::section),
        ("grid", grid::section),
        ("combining", combining::section),
        ("hardware", hardware::section),
        ("channels", channels::section),
        ("search", search::section),
        ("stack", stack::section),
        ("small", || ["small.py", "small.m"].into_iter().for_each(script::show)),
        ("learn", || script::show("learn.py")),
        ("growth", || script::show("growth.py")),
        ("cores", cores),
        ("scaling", scaling),
    ];
    for (name, section) in sections {
        if flags.contains(&"--bench".into()) && (chosen.is_empty() || chosen.contains(&name.into()))
        {
            on_threads(1, section);
        }
    }
}

/// The peak resident memory of the whole process, where Linux tells it.
fn memory() {
    let input = Input::draw(&scenario(10_000, 4000, 200), 0);
    let downlink = || {
        drop(optimize(&downlink::link_of(&input.build().unwrap()), &Objective::max_min()).unwrap())
    };
    for (name, solve) in
        [("uplink", &(|| drop(input.solve())) as &dyn Fn()), ("downlink", &downlink)]
    {
        let peak = std::fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| {
            solve();
            let status = std::fs::read_to_string("/proc/self/status").ok()?;
            status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
            })
        });
        match peak {
            Some(kib) => println!(
                "peak memory of the {name} at 10000 × 4000: {:.2} × the gains",
                kib * 1024.0 / (8 * input.gains.len()) as f64
            ),
            None => println!("peak memory: not measured on this system"),
        }
    }
}

fn passes() {
    heading("M × K, τ", "solve", "pass");
    for (aps, users, length, drops) in SIZES {
        let prepare = |drop| {
            let input = Input::draw(&scenario(aps, users, length), drop);
            let (mut by_rows, mut by_columns) = (input.pass(true), input.pass(false));
            move || [seconds(|| input.solve()), seconds(&mut by_rows).min(seconds(&mut by_columns))]
        };
        ratio(drops, prepare).print(&format!("{aps} × {users}, {length}"));
    }
}

fn peers() {
    heading("ours against a peer", "peer", "ours");
    let draw = |drop| scenario(100, 40, 20).realize(1, drop).unwrap();
    let peer = &Alternating::default().power_solver(Clarabel);
    for (name, alternate) in [("`maxmin::solve`", false), ("`Alternating::default()`", true)] {
        let prepare = |drop| {
            let uplink = draw(drop);
            let ours = move |uplink: &_| {
                if alternate { Alternating::default().solve(uplink) } else { maxmin::solve(uplink) }
            };
            assert!(
                (peer.solve(&uplink).unwrap().min_rate() - ours(&uplink).unwrap().min_rate()).abs()
                    < 1e-8
            );
            move || [seconds(|| peer.solve(&uplink)), seconds(|| ours(&uplink))]
        };
        ratio(9, prepare).print(&format!("{name} against Algorithm 1 from faer and Clarabel"));
    }
    let prepare = |drop| {
        let uplink = draw(drop);
        let problem = Problem::new(
            &uplink,
            &Whitened::default().solve(&uplink, &Powers::full(&uplink)).unwrap(),
        )
        .unwrap();
        let level =
            |solver: &dyn PowerSolver| problem.level(&solver.solve(&problem).unwrap()).unwrap();
        assert!((level(&Clarabel) / level(&Barrier::default()) - 1.0).abs() < 1e-6);
        move || {
            [seconds(|| Clarabel.solve(&problem)), seconds(|| Barrier::default().solve(&problem))]
        }
    };
    ratio(9, prepare).print("`Barrier` against Clarabel");

    #[cfg(feature = "openblas-system")]
    {
        use cellfree::receiver::{Eigen, Lapack};
        let prepare = |drop| {
            let uplink = draw(drop);
            let powers = Powers::full(&uplink);
            let [lapack, faer] = [
                Lapack::default().solve(&uplink, &powers),
                Eigen::default().solve(&uplink, &powers),
            ]
            .map(Result::unwrap);
            assert!((&lapack.view() - &faer.view()).iter().all(|x| x.abs() < 1e-9));
            move || {
                [
                    seconds(|| Lapack::default().solve(&uplink, &powers)),
                    seconds(|| Eigen::default().solve(&uplink, &powers)),
                ]
            }
        };
        ratio(9, prepare).print("`Eigen` on faer against `Lapack` on OpenBLAS");
    }

    if numpy(&Input::draw(&scenario(100, 40, 20), 0)).is_none() {
        return println!(
            "| `maxmin::solve` against the NumPy fixed point | needs python3 with NumPy | | |"
        );
    }
    let prepare = |drop| {
        let input = Input::draw(&scenario(100, 40, 20), drop);
        let uplink = input.build().unwrap();
        move || [numpy(&input).unwrap(), seconds(|| maxmin::solve(&uplink))]
    };
    ratio(21, prepare).print("`maxmin::solve` against the NumPy fixed point");
}

/// The seconds that `fixed_point.py` takes, once its answer is checked.
fn numpy(input: &Input) -> Option<f64> {
    let rows: Vec<Vec<f64>> = input.gains.outer_iter().map(|row| row.to_vec()).collect();
    let case = serde_json::json!({
        "beta": rows, "pilot_index": input.pilots.indices(), "pilot_length": input.pilots.length(), "snr": input.snr.to_linear(),
    });
    let [time, level] = script::run("fixed_point.py", &case)?.try_into().ok()?;
    assert!((level / input.solve().bounds().lower() - 1.0).abs() < 1e-8);
    Some(time)
}

fn tasks() {
    heading("another task", "task", "`maxmin::solve`");
    for (aps, users, length, drops) in SIZES {
        let scenario = &scenario(aps, users, length);
        let prepare = |drop| {
            let uplink = scenario.realize(1, drop).unwrap();
            move || [seconds(|| scenario.realize(1, drop)), seconds(|| maxmin::solve(&uplink))]
        };
        ratio(drops, prepare).print(&format!("drawing a drop of {aps} × {users}"));
    }
    for share in [0.5, 1.0 - 1e-8] {
        let prepare = |drop| {
            let uplink = scenario(100, 40, 20).realize(1, drop).unwrap();
            let targets = maxmin::solve(&uplink).unwrap().sinr() * share;
            move || {
                [
                    seconds(|| optimize(&uplink, &Objective::least_power(targets.view()))),
                    seconds(|| maxmin::solve(&uplink)),
                ]
            }
        };
        ratio(41, prepare).print(&format!("least powers for {share} × the max-min SINR"));
    }
    for (name, goal) in [
        ("the sum rate", Objective::sum_rate()),
        ("proportional fairness", Objective::proportional_fair()),
        ("efficiency", Objective::efficiency(40.0)),
        ("max-min", Objective::max_min()),
    ] {
        let prepare = |drop| {
            let uplink = scenario(100, 40, 20).realize(9, drop).unwrap();
            let mut floors = maxmin::solve(&uplink).unwrap().sinr() * 0.7;
            // Only a floor above the max-min SINR binds max-min.
            floors[0] *= if goal == Objective::max_min() { 2.0 } else { 1.0 };
            let goal = goal.clone().floors(floors.view());
            move || {
                [seconds(|| optimize(&uplink, &goal).unwrap()), seconds(|| maxmin::solve(&uplink))]
            }
        };
        ratio(100, prepare).print(&format!("{name} with floors"));
    }
    let mut iterations = [0, 0];
    let prepare = |drop| {
        let mut input = Input::draw(&scenario(100, 40, 20), drop);
        let (warm, mut workspace) =
            (Joint::default().start(input.solve().powers()), Workspace::default());
        let noise = Fading::from_linear(Array2::ones((100, 40)).view())
            .unwrap()
            .rayleigh(1, Seed::new(3, drop))
            .unwrap();
        input.gains *= &noise.mapv(|z| 10f64.powf(0.05 * z.re * 2f64.sqrt()));
        let uplink = input.build().unwrap();
        iterations[0] += warm.solve(&uplink).unwrap().iterations();
        iterations[1] += maxmin::solve(&uplink).unwrap().iterations();
        move || {
            [seconds(|| warm.solve_in(&uplink, &mut workspace)), seconds(|| maxmin::solve(&uplink))]
        }
    };
    let warm = ratio(100, prepare);
    let [few, many] = iterations.map(|total| total as f64 / 100.0);
    warm.print(&format!(
        "a warm start after a change of 0.5 dB rms: {few:.1} iterations, not {many:.1}"
    ));
}

fn off_the_main_path() {
    for (aps, users, drops) in [(100, 40, 21), (1000, 400, 5)] {
        heading(&format!("{aps} × {users}"), "variant", "main path");
        for (i, (name, _)) in variants(aps, users, 0).into_iter().enumerate() {
            let prepare = |drop| {
                let (variant, plain) = (
                    variants(aps, users, drop)[i].1.clone(),
                    Input::draw(&scenario(aps, users, 20), drop),
                );
                move || [seconds(|| variant.solve()), seconds(|| plain.solve())]
            };
            ratio(drops, prepare).print(name);
        }
    }
}

fn cores() {
    heading("work", "one core", "two cores");
    let study = &Study::new(scenario(100, 40, 20), 1);
    let run = |threads| {
        on_threads(threads, || {
            seconds(|| study.run(0..3000, |uplink| Ok(maxmin::solve(uplink)?.min_rate())))
        })
    };
    ratio(15, |_| || [run(1), run(2)]).print("a study of 3000 drops of 100 × 40");
    let input = &Input::draw(&scenario(10_000, 4000, 200), 0);
    assert!(on_threads(1, || input.solve()) == on_threads(2, || input.solve()));
    ratio(2, |_| || [1, 2].map(|threads| on_threads(threads, || seconds(|| input.solve()))))
        .print("one solve of 10000 × 4000");
}

fn scaling() {
    heading("ten times the APs, at the same density", "more APs", "fewer");
    let mut curves = Vec::new();
    for (colour, users) in [40, 400].into_iter().enumerate() {
        let mut points = Vec::new();
        for aps in [100, 1000, 10_000] {
            let draw =
                |drop| [10 * aps, aps].map(|aps| Input::draw(&scenario(aps, users, 20), drop));
            let found = ratio(5, |drop| {
                let inputs = draw(drop);
                move || inputs.each_ref().map(|input| seconds(|| input.solve()))
            });
            let passes = ratio(2, |drop| {
                let mut passes = draw(drop).map(|input| input.pass(false));
                move || passes.each_mut().map(seconds)
            });
            found.print(&format!(
                "{aps} to {} APs, {users} users; a pass grows {:.0}×",
                10 * aps,
                passes.value
            ));
            points.extend(points.is_empty().then_some((aps as f64, found.times[1] * 1e3)));
            points.push((10.0 * aps as f64, found.times[0] * 1e3));
        }
        curves.push(Curve { label: format!("K = {users}"), colour, dashed: false, points });
    }
    let (aps, time) = curves[0].points[0];
    curves.push(Curve {
        label: "linear growth".into(),
        colour: 4,
        dashed: true,
        points: vec![(aps, time), (1e3 * aps, 1e3 * time)],
    });
    let figure = Figure {
        title: "Time of a whole solve on one thread, τ = 20",
        axes: ["APs, M", "Time (ms)"],
        logarithmic: true,
        curves,
    };
    figure.save("benchmarks/scaling").unwrap();
}
