//! A stack of drops in Python and Octave, against the same work in Rust and in those languages alone.

use rayon::prelude::*;

use crate::script;
use crate::support::{Input, on_threads, scenario};
use crate::timing::{heading, ratio, seconds};

const DROPS: u64 = 1000;

pub fn section() {
    let inputs = Vec::from_iter((0..DROPS).map(|drop| Input::draw(&scenario(100, 40, 20), drop)));
    let level =
        inputs.iter().map(|input| input.solve().bounds().lower()).sum::<f64>() / DROPS as f64;
    // The seconds of the stack, and whatever else the script measures.
    let in_host = |script: &str, threads: usize, peer: bool| {
        let case = serde_json::json!({ "drops": DROPS, "threads": threads, "peer": peer });
        let mut found = script::run(script, &case)?;
        assert!((found.remove(1) / level - 1.0).abs() < 1e-12);
        Some(found)
    };
    let solve = || inputs.par_iter().map(Input::solve).collect::<Vec<_>>();
    // As on the other side: the fastest of five calls, each of which keeps all its results.
    let in_rust = || (0..5).map(|_| seconds(solve)).fold(f64::INFINITY, f64::min);

    for (host, script) in [("Python", "stack.py"), ("Octave", "stack.m")] {
        if in_host(script, 1, false).is_none() {
            println!("\nthe stack needs {host} with cellfree");
            continue;
        }
        heading("1000 drops of 100 × 40", "first", "second");
        for threads in [1, 2] {
            ratio(7, |_| {
                || [in_host(script, threads, false).unwrap()[0], on_threads(threads, in_rust)]
            })
            .print(&format!("{host} and Rust, threads: {threads}"));
        }
        let against_peer = || match *in_host(script, 1, true).unwrap() {
            [ours, theirs] | [_, ours, theirs] => [theirs, ours],
            _ => unreachable!(),
        };
        let work = if host == "Python" { "the stack" } else { "one drop" };
        ratio(1, |_| against_peer)
            .print(&format!("{work}: the plain fixed point and cellfree, in {host}"));
    }
}
