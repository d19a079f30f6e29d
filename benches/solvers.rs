//! Times of every solver over several sizes, on one thread: `cargo bench -p cellfree-benches --bench solvers`.

mod support;

use std::time::Duration;

use cellfree::maxmin::{self, Alternating, Joint, Workspace};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver, Whitened};
use cellfree::{Objective, Powers, optimize};
use criterion::{BenchmarkId, Criterion};
use support::clarabel::Clarabel;
use support::{Input, on_threads, scenario, variants};

/// APs, users and pilot length.
const SIZES: [(usize, usize, usize); 3] = [(60, 20, 10), (100, 40, 20), (200, 80, 20)];

fn bench<T>(
    criterion: &mut Criterion,
    name: &str,
    size: (usize, usize),
    mut work: impl FnMut() -> T,
) {
    let size = BenchmarkId::from_parameter(format!("{}x{}", size.0, size.1));
    criterion.benchmark_group(name).bench_function(size, |bencher| bencher.iter(&mut work));
}

fn receivers(criterion: &mut Criterion) {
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
            bench(criterion, name, (aps, users), || solver.solve(&uplink, &powers).unwrap());
        }
    }
}

fn powers(criterion: &mut Criterion) {
    let solvers: [(&str, &dyn PowerSolver); _] =
        [("Clarabel", &Clarabel), ("Barrier", &Barrier::default()), ("Direct", &Direct::default())];
    for (aps, users, length) in SIZES {
        let uplink = scenario(aps, users, length).realize(1, 0).unwrap();
        let best = maxmin::solve(&uplink).unwrap();
        let problem = Problem::new(&uplink, best.receivers()).unwrap();
        for (name, solver) in solvers {
            let level = problem.level(&solver.solve(&problem).unwrap()).unwrap();
            assert!((level / best.bounds().lower() - 1.0).abs() < 1e-6, "{name} is wrong");
            bench(criterion, name, (aps, users), || solver.solve(&problem).unwrap());
        }
    }
}

fn whole_solves(criterion: &mut Criterion) {
    for (aps, users, length) in SIZES.into_iter().chain([(1000, 400, 20)]) {
        let scenario = scenario(aps, users, length);
        let input = Input::draw(&scenario, 0);
        let uplink = input.build().unwrap();
        let mut bench =
            |name: &str, work: &mut dyn FnMut()| bench(criterion, name, (aps, users), work);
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
        bench("least powers", &mut || {
            drop(optimize(&uplink, &Objective::least_power(targets.view())).unwrap())
        });
        bench("sum rate", &mut || drop(optimize(&uplink, &Objective::sum_rate()).unwrap()));
        if aps < 1000 {
            bench("Alternating", &mut || drop(Alternating::default().solve(&uplink).unwrap()));
        }
    }
}

fn off_the_main_path(criterion: &mut Criterion) {
    for (aps, users) in [(100, 40), (1000, 400)] {
        for (name, input) in variants(aps, users, 0) {
            bench(criterion, name, (aps, users), || input.solve());
        }
    }
}

fn main() {
    on_threads(1, || {
        let brief = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
        let mut criterion = brief.measurement_time(Duration::from_secs(1)).configure_from_args();
        for group in [receivers, powers, whole_solves, off_the_main_path] {
            group(&mut criterion);
        }
        criterion.final_summary();
    });
}
