//! A stack of drops in the Python package, against the same work in Rust and in NumPy.

use rayon::prelude::*;

use crate::python;
use crate::support::{Input, on_threads, scenario};
use crate::timing::{heading, ratio, seconds};

const DROPS: u64 = 1000;

pub fn section() {
    let inputs = Vec::from_iter((0..DROPS).map(|drop| Input::draw(&scenario(100, 40, 20), drop)));
    let level =
        inputs.iter().map(|input| input.solve().bounds().lower()).sum::<f64>() / DROPS as f64;
    let in_python = |threads: usize, peer: bool| {
        let case = serde_json::json!({ "drops": DROPS, "threads": threads, "peer": peer });
        let [ours, found, theirs] = python::run("stack.py", &case)?.try_into().ok()?;
        assert!((found / level - 1.0).abs() < 1e-12);
        Some([theirs, ours])
    };
    if in_python(1, false).is_none() {
        return println!("\nthe stack needs python3 with the package cellfree");
    }

    heading("1000 drops of 100 × 40", "first", "second");
    for threads in [1, 2] {
        let solve = || inputs.par_iter().map(Input::solve).collect::<Vec<_>>();
        // As on the Python side: the fastest of five calls, each of which keeps all its results.
        let in_rust = || (0..5).map(|_| seconds(solve)).fold(f64::INFINITY, f64::min);
        ratio(7, |_| || [in_python(threads, false).unwrap()[1], on_threads(threads, in_rust)])
            .print(&format!("Python and Rust, threads: {threads}"));
    }
    ratio(1, |_| || in_python(1, true).unwrap()).print("the NumPy fixed point and Python");
}
