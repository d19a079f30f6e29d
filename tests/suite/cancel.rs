//! A cancelled call ends in that error, wherever it is.

use cellfree::assignment::{Choice, Judge, Search};
use cellfree::optimize::Optimizer;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cellfree::channel::Correlation;
use cellfree::combining::{Central, Local};
use cellfree::downlink::Beams;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::study::Study;
use cellfree::{
    Downlink, Error, Objective, Powers, Receivers, Result, Scenario, Seed, maxmin, montecarlo,
    optimize, with_cancel,
};

use crate::common::beams::Arrays;
use crate::common::random::Dice;

/// Says yes only to the question of this number. Returns how often it was asked.
fn cancelled_at<T>(question: usize, work: impl FnOnce() -> T) -> (T, usize) {
    let asked = Arc::new(AtomicUsize::new(0));
    let count = asked.clone();
    (with_cancel(move || count.fetch_add(1, Relaxed) == question, work), asked.load(Relaxed))
}

#[test]
fn every_long_call_can_be_cancelled_at_any_point() -> Result<()> {
    let uplink = Scenario::textbook(25, 12).uncorrelated().realize(1, 0)?;
    let (seed, none, uniform) = (Seed::new(1, 0), Correlation::none(), Receivers::uniform(&uplink));
    let beams = Beams::conjugate(&Downlink::builder(&uplink).snr(uplink.data_snr()).build()?);
    let greatest = optimize(&beams, &Objective::max_min())?;
    let known = Arrays::known((8, 4, 2), 0.0, 1e4, &mut Dice::new(1)).build()?;
    let problem = Problem::new(&uplink, &uniform)?;
    let calls: [&dyn Fn() -> Result<()>; 11] = [
        &|| maxmin::solve(&uplink).map(drop),
        &|| optimize(&uplink, &Objective::sum_rate()).map(drop),
        &|| Search::over(&[Choice::Pilots]).solve(&uplink, &Judge::default()).map(drop),
        &|| Barrier::default().solve(&problem).map(drop),
        &|| optimize(&problem, &Objective::product()).map(drop),
        &|| optimize(&beams, &Objective::sum_rate()).map(drop),
        &|| optimize(&beams, &Objective::least_power(greatest.sinr().view())).map(drop),
        &|| {
            Optimizer::default().non_negative().solve(&known, &Objective::efficiency(1.0)).map(drop)
        },
        &|| Local::mmse().samples(400, seed).solve(&uplink, &none).map(drop),
        &|| Central::mmse().samples(400, seed).solve(&uplink, &none).map(drop),
        &|| montecarlo::simulate(&uplink, &Powers::full(&uplink), &uniform, 100, seed).map(drop),
    ];
    for (i, call) in calls.into_iter().enumerate() {
        let (whole, questions) = cancelled_at(usize::MAX, call);
        assert!(whole.is_ok() && questions > 1, "call {i}");
        for question in (0..questions).step_by(questions.div_ceil(20)).chain([questions - 1]) {
            assert_eq!(
                cancelled_at(question, call).0,
                Err(Error::Cancelled),
                "call {i} at {question}"
            );
        }
    }
    Ok(())
}

#[test]
fn a_cancel_reaches_every_thread_and_ends_with_its_work() -> Result<()> {
    let (study, uplink) = (
        Study::new(Scenario::new(20, 5), 1),
        Scenario::textbook(25, 12).uncorrelated().realize(1, 0)?,
    );
    let results =
        with_cancel(|| true, || with_cancel(|| false, || study.run(0..50, maxmin::solve)))?;
    assert_eq!(results.failures().count(), 50);
    // These samples would take hours on any thread that did not hear of it.
    let hours =
        || Central::mmse().samples(1 << 31, Seed::new(1, 0)).solve(&uplink, &Correlation::none());
    assert_eq!(cancelled_at(100, || cellfree::with_threads(3, hours)).0, Err(Error::Cancelled));
    assert_eq!(study.run(0..50, maxmin::solve)?.failures().count(), 0);
    Ok(())
}
