//! A user's callbacks on large pools. Two threads hide most of these faults.

use std::cell::RefCell;
use std::sync::mpsc;
use std::time::Duration;

use cellfree::maxmin::{Joint, Workspace};
use cellfree::study::Study;
use cellfree::{Powers, Receivers, Result, Scenario, Uplink, sinr};
use rayon::prelude::*;

use crate::common::on_threads;

thread_local! {
    /// It panics if it is borrowed twice.
    static WORKSPACE: RefCell<Workspace> = RefCell::default();
}

/// Runs `work` on a pool, and fails if it hangs.
fn finishes(threads: usize, work: impl FnOnce() + Send + 'static) {
    let (done, wait) = mpsc::channel();
    std::thread::spawn(move || {
        on_threads(threads, work);
        done.send(())
    });
    wait.recv_timeout(Duration::from_secs(600)).expect("it panicked or hangs");
}

fn user_fork() -> f64 {
    (0..2000).into_par_iter().with_max_len(10).map(|i| f64::from(i).sqrt()).sum()
}

fn solve_in_own_workspace(uplink: &Uplink) -> Result<f64> {
    WORKSPACE.with_borrow_mut(|workspace| {
        let _ = sinr::evaluate(uplink, &Powers::full(uplink), &Receivers::uniform(uplink))?;
        Ok(Joint::default().tolerance(1e-3).solve_in(uplink, workspace)?.min_rate())
    })
}

#[test]
fn both_callbacks_of_a_study_may_use_rayon() {
    finishes(16, || {
        let mut seen = Vec::new();
        let measure = |_: &Uplink| WORKSPACE.with_borrow_mut(|_| Ok(user_fork()));
        let progress = |finished| seen.extend((user_fork() > 0.0).then_some(finished));
        let results =
            Study::new(Scenario::new(10, 3), 0).run_with_progress(0..500, measure, progress);
        assert_eq!(results.unwrap().values().unwrap().len(), 500);
        assert_eq!(seen, Vec::from_iter(1..=500));
    });
}

#[test]
fn a_large_solve_never_enters_its_caller_again() {
    finishes(8, || {
        let scenario = Scenario::new(4096, 256).random_pilots(64);
        let study = Study::new(scenario.clone(), 1);
        let by_hand: Vec<f64> = (0..24)
            .into_par_iter()
            .map(|drop| solve_in_own_workspace(&scenario.realize(1, drop)?))
            .collect::<Result<_>>()
            .unwrap();
        // With fewer drops than threads, the solves fork too.
        for drops in [5, 24] {
            let results = study.run(0..drops, solve_in_own_workspace).unwrap();
            assert!(results.values().unwrap().into_iter().eq(&by_hand[..drops as usize]));
        }
    });
}

#[test]
fn a_limit_holds_for_a_study_too() {
    let here = std::thread::current().id();
    let study = Study::new(Scenario::new(10, 3), 0);
    let is_here = |_: &Uplink| Ok(std::thread::current().id() == here);
    let results = cellfree::with_threads(1, || study.run(0..50, is_here)).unwrap();
    assert!(results.values().unwrap().into_iter().all(|&is_here| is_here));
}

#[test]
fn calls_run_alone_if_the_system_refuses_all_threads() -> Result<()> {
    const HUGE: &str = "1125899906842624";

    if std::env::var("RUST_MIN_STACK").is_ok_and(|stack| stack == HUGE) {
        assert!(std::thread::Builder::new().spawn(|| ()).is_err());
        let large = Scenario::new(3000, 400).random_pilots(40).realize(1, 0)?;
        assert!(cellfree::maxmin::solve(&large)?.bounds().gap() <= 1e-9);
        let study = Study::new(Scenario::new(8, 3), 1);
        return study.run(0..3, solve_in_own_workspace).map(drop);
    }
    // This test runs again in a process whose threads ask for more stack than any machine has.
    let again = std::process::Command::new(std::env::current_exe().unwrap())
        .args(["refuses_all_threads", "--test-threads=1"])
        .env("RUST_MIN_STACK", HUGE)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&again.stdout);
    assert!(printed.contains("1 passed"), "{printed}");
    Ok(())
}
