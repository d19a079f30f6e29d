//! Times of every solver over several sizes, on one thread: `cargo bench --bench solvers`.

mod support;
#[allow(dead_code, reason = "ratios are the other benchmark's")]
#[path = "ratios/timing.rs"]
mod timing;

use cellfree::maxmin::{self, Alternating, Joint, Workspace};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver, Whitened};
use cellfree::{Powers, qos, sumrate};
use support::clarabel::Clarabel;
use support::{Input, on_threads, scenario, variants};

/// APs, users and pilot length.
const SIZES: [(usize, usize, usize); 3] = [(60, 20, 10), (100, 40, 20), (200, 80, 20)];

/// Prints a row with the median of five times.
fn bench<T>(name: &str, aps: usize, users: usize, mut work: impl FnMut() -> T) {
    let mut times = [(); 5].map(|()| timing::seconds(&mut work));
    times.sort_by(f64::total_cmp);
    println!("| {name} | {aps} × {users} | {} |", timing::duration(times[2]));
}

fn receivers() {
    let solvers: [(&str, &dyn ReceiverSolver); _] = [
        ("Eigen", &Eigen::default()),
        #[cfg(feature = "openblas-system")]
        ("Lapack", &cellfree::receiver::Lapack::default()),
        ("Whitened", &Whitened::default()),
        ("LowRank", &LowRank::default()),
    ];
    for (aps, users, length) in SIZES {
        let uplink = scenario(aps, users, length).realize(1, 0).unwrap();
        let powers = Powers::full(&uplink);
        for (name, solver) in solvers {
            bench(name, aps, users, || solver.solve(&uplink, &powers).unwrap());
        }
    }
}

fn powers() {
    let solvers: [(&str, &dyn PowerSolver); _] =
        [("Clarabel", &Clarabel), ("Barrier", &Barrier::default()), ("Direct", &Direct::default())];
    for (aps, users, length) in SIZES {
        let uplink = scenario(aps, users, length).realize(1, 0).unwrap();
        let best = maxmin::solve(&uplink).unwrap();
        let problem = Problem::new(&uplink, best.receivers()).unwrap();
        for (name, solver) in solvers {
            let level = problem.level(&solver.solve(&problem).unwrap()).unwrap();
            assert!((level / best.bounds().lower() - 1.0).abs() < 1e-6, "{name} is wrong");
            bench(name, aps, users, || solver.solve(&problem).unwrap());
        }
    }
}

fn whole_solves() {
    for (aps, users, length) in SIZES.into_iter().chain([(1000, 400, 20)]) {
        let scenario = scenario(aps, users, length);
        let input = Input::draw(&scenario, 0);
        let uplink = input.build().unwrap();
        let bench = |name: &str, work: &mut dyn FnMut()| bench(name, aps, users, work);
        bench("pass by columns", &mut input.pass(false));
        bench("pass by rows", &mut input.pass(true));
        bench("from_linear + build + solve", &mut || drop(input.solve()));
        bench("draw", &mut || drop(scenario.realize(1, 0).unwrap()));
        let mut workspace = Workspace::default();
        bench("Joint in a workspace", &mut || {
            drop(Joint::default().solve_in(&uplink, &mut workspace).unwrap())
        });
        bench("baseline", &mut || drop(maxmin::baseline(&uplink).unwrap()));
        let targets = input.solve().sinr() * 0.9;
        bench("least powers", &mut || drop(qos::least_powers(&uplink, targets.view()).unwrap()));
        bench("sum rate", &mut || drop(sumrate::solve(&uplink).unwrap()));
        if aps < 1000 {
            bench("Alternating", &mut || drop(Alternating::default().solve(&uplink).unwrap()));
        }
    }
}

fn off_the_main_path() {
    for (aps, users) in [(100, 40), (1000, 400)] {
        for (name, input) in variants(aps, users, 0) {
            bench(name, aps, users, || input.solve());
        }
    }
}

fn main() {
    // `cargo test --all-targets` runs this program too, without the flag.
    if std::env::args().any(|word| word == "--bench") {
        println!("| work | M × K | time |\n| --- | --- | --- |");
        for group in [receivers, powers, whole_solves, off_the_main_path] {
            on_threads(1, group);
        }
    }
}
