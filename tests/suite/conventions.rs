//! Promises about the API as a whole.

use cellfree::Objective;
use cellfree::optimize::{Optimizer, Optimum};
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use cellfree::channel::{Area, Shadowing};
use cellfree::units::{Decibels, Distance};
use cellfree::*;

/// This is checked when it compiles.
const _: () = {
    const fn plain_data<
        T: Clone + Debug + PartialEq + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    >() {
    }
    const fn reusable<T: Clone + Debug + Default + Send + Sync>() {}
    plain_data::<(
        Error,
        Scenario,
        Uplink,
        Powers,
        Receivers,
        Seed,
        channel::Layout,
        estimation::Estimator,
    )>();
    plain_data::<(sinr::Design, sinr::Terms, sinr::Coupling, montecarlo::Simulation, power::Problem)>(
    );
    plain_data::<(
        maxmin::Solution,
        Optimum<cellfree::sinr::Design>,
        study::Study,
        study::Results<f64>,
        study::Distribution,
    )>();
    plain_data::<(
        Downlink,
        downlink::Amplitudes,
        downlink::Design,
        Optimum<downlink::Design>,
        Mistake,
    )>();
    plain_data::<(
        channel::Correlation,
        combining::Statistics,
        combining::Local,
        combining::Central,
        Optimum<combining::Design>,
    )>();
    plain_data::<(downlink::Beams, Objective, Optimum<downlink::Design>, downlink::Consumption)>();
    reusable::<(Optimizer, maxmin::Joint, maxmin::Alternating, maxmin::Workspace, power::Direct)>();
};

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|kind| kind == "md") => Vec::new(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn modules_import_only_from_those_above_them() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let list = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let modules: Vec<&str> = list
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'))
        .collect();
    let mut upward = Vec::new();
    for (place, module) in modules.iter().enumerate() {
        for path in sources(root.join(module)) {
            let text = std::fs::read_to_string(&path).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                assert!(
                    *module == "linalg" || !(line.contains("faer") || line.contains("pulp")),
                    "{path:?}: {line}"
                );
                let below = modules[place + 1..]
                    .iter()
                    .filter(|below| line.contains(&format!("crate::{below}")));
                upward.extend(below.map(|below| (*module, *below)));
            }
        }
    }
    assert_eq!(upward, []);
}

/// What a file names after `super::`.
fn parents_names(text: &str) -> Vec<&str> {
    let code = text.split("super::").skip(1).filter(|rest| !rest.is_empty());
    let is_break = |c: char| !(c.is_alphanumeric() || c == '_');
    let path = |rest: &'_ str| match rest.starts_with('{') {
        true => rest.find('}').unwrap(),
        false => rest.find(is_break).unwrap(),
    };
    code.flat_map(|rest| rest[..path(rest)].split(is_break)).collect()
}

#[test]
fn no_files_of_a_module_import_each_other_in_a_circle() {
    let files = sources(Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    let code = |path: &Path| {
        let text = std::fs::read_to_string(path).unwrap();
        Vec::from_iter(text.lines().filter(|line| !line.trim_start().starts_with("//"))).join("\n")
    };
    for index in files.iter().filter(|path| path.ends_with("mod.rs")) {
        let is_sibling = |path: &&PathBuf| {
            path.parent() == index.parent() && *path != index && !path.ends_with("tests.rs")
        };
        let (exports, mut left) = (code(index), Vec::from_iter(files.iter().filter(is_sibling)));
        let imports = |from: &Path, to: &Path| {
            let stem = to.file_stem().unwrap().to_str().unwrap();
            let lists = exports.split(';').filter(|item| item.contains(&format!("use {stem}::")));
            let names =
                Vec::from_iter(lists.flat_map(|list| list.split([':', '{', '}', ',', ' ', '\n'])));
            let is_its = |name: &&str| !name.is_empty() && (*name == stem || names.contains(name));
            from != to && parents_names(&code(from)).iter().any(is_its)
        };
        while let Some(leaf) = left.iter().position(|from| !left.iter().any(|to| imports(from, to)))
        {
            left.remove(leaf);
        }
        assert!(left.is_empty(), "{left:?}");
    }
}

/// Users cite a drop by its numbers, so these values must never change.
#[test]
fn released_drops_keep_their_networks() -> Result<()> {
    let reach = Distance::meters(100.0);
    let small = Scenario::new(100, 6)
        .area(Area::wrapped(Distance::meters(30.0)))
        .path_loss(channel::PathLoss::urban_microcell());
    let drops: [(Scenario, f64, [usize; 6]); 4] = [
        (Scenario::new(100, 6).random_pilots(4), 12.905789740, [0, 2, 3, 1, 2, 3]),
        (
            Scenario::new(100, 6).greedy_pilots(4).shadowing(Shadowing::two_component(
                Decibels::new(8.0),
                0.5,
                reach,
            )),
            -7.988218102,
            [0, 2, 3, 1, 2, 3],
        ),
        (
            small.balanced_pilots(4).shadowing(Shadowing::two_component(
                Decibels::new(8.0),
                0.5,
                reach,
            )),
            -10.261864883,
            [1, 2, 1, 0, 3, 0],
        ),
        (
            Scenario::textbook(100, 6).uncorrelated().pilots_and_clusters(4),
            6.852452654,
            [0, 1, 2, 3, 3, 0],
        ),
    ];
    for (scenario, fingerprint, pilots) in drops {
        let uplink = scenario.realize(2026, 1 << 40)?;
        let found: f64 = uplink
            .fading()
            .view()
            .iter()
            .zip(1..)
            .map(|(gain, place)| gain.log10() * f64::from(place).sin())
            .sum();
        assert!((found - fingerprint).abs() < 1e-7, "{found} is not {fingerprint}");
        assert_eq!(uplink.pilots().indices(), Some(&pilots[..]));
    }
    Ok(())
}

/// The same goes for the small-scale fading and for simulations.
#[test]
fn released_seeds_keep_their_draws() -> Result<()> {
    let (uplink, seed) =
        (Scenario::new(5, 3).random_pilots(2).realize(2026, 0)?, Seed::new(2026, 1 << 40));
    let channels = uplink.fading().rayleigh(2, seed)?;
    let (powers, receivers) = (Powers::full(&uplink), Receivers::uniform(&uplink));
    let sinr = montecarlo::simulate(&uplink, &powers, &receivers, 100, seed)?.sinr()[2];
    let found = [channels[[0, 1]].re, channels[[9, 2]].im, sinr.value(), sinr.standard_error()];
    approx::assert_relative_eq!(
        found[..],
        [8.31256815304e-8, 1.97413832281e-6, 8.99733171123e-1, 1.35310762230e-1][..],
        epsilon = 0.0,
        max_relative = 1e-9
    );
    Ok(())
}

/// And for the samples of the combiners, with their batches.
#[test]
fn released_seeds_keep_their_combiners() -> Result<()> {
    let scenario = Scenario::new(5, 3).random_pilots(2).antennas(2).serving_strongest(2);
    let (uplink, seed) = (scenario.realize(2026, 0)?, Seed::new(2026, 1 << 40));
    let (full, none) = (Powers::full(&uplink), channel::Correlation::none());
    let statistics = combining::Local::mmse().samples(100, seed).statistics(&uplink, &none)?;
    let local = statistics.evaluate(&full, statistics.optimal_weights(&full)?.view())?;
    let central = combining::Central::mmse().samples(100, seed);
    let (central, ergodic) = central.evaluate_with_ergodic_rates(&uplink, &none, &full)?;
    let found = [
        local.sinr()[2],
        local.rate_errors()[2],
        central.sinr()[2],
        central.rate_errors()[2],
        ergodic[2].value(),
    ];
    let released = [32.632632575, 0.10486155514, 32.640014376, 0.14644772382, 5.5752727630];
    approx::assert_relative_eq!(found[..], released[..], epsilon = 0.0, max_relative = 1e-9);
    Ok(())
}
