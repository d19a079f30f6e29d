use approx::assert_relative_eq;
use ndarray::{Array1, Array2, ArrayView2, array};

use super::goal::Goal;
use super::proof::record::Record;
use super::search::Search;
use super::solver::{Settings, finish, solve_from};
use super::starts::plan::Plan;
use super::starts::routes::{self, Method, Start};
use super::stop::Stop;
use crate::downlink::Beams;
use crate::error::Result;
use crate::maxmin::engine::StopRule;
use crate::objective::Objective;
use crate::{Snr, with_cancel};

const RULE: StopRule = StopRule::within(10_000);

/// Beams with two pairs of an AP and a user, of which the first does best alone.
fn pairs() -> Beams {
    let (signal, shares) = (array![7.7, 0.4], array![[1.0, 0.0], [0.0, 1.0]]);
    let builder =
        Beams::central(signal.view(), array![[0.0, 0.1], [5.0, 0.0]].view(), shares.view());
    builder.snr(Snr::linear(100.0)).build().unwrap()
}

fn plan(beams: &Beams, max_steps: usize) -> Plan<'_> {
    Plan::new(Search::new(beams, &[1.0; 2], false, max_steps))
}

#[test]
fn the_slopes_are_the_finite_differences() {
    const STEP: f64 = 1e-6;

    let (sinr, power) = ([0.3, 40.0], 1.7);
    let difference = |of: &dyn Fn(f64) -> f64| (of(STEP) - of(-STEP)) / (2.0 * STEP);
    let moved = |k: usize, x: f64| [0, 1].map(|j| sinr[j] * (x * f64::from(j == k)).exp());
    let least = Objective::least_power(array![1.0, 1.0].view());
    for objective in [
        Objective::sum_rate(),
        Objective::proportional_fair(),
        Objective::efficiency(2.0),
        Objective::product(),
        least,
    ] {
        let objective = objective.check(2, 2).unwrap();
        let goal = Goal::new(&objective, &[1.0, 3.0]);
        let merit = |sinr: [f64; 2], power: f64| goal.merit(goal.value(&sinr, power));
        assert_relative_eq!(
            goal.cost(power),
            -difference(&|x| merit(sinr, power + x)),
            epsilon = 1e-8
        );
        let slopes = |sinr: [f64; 2]| {
            let mut slopes = [0.0; 2];
            goal.slopes(&sinr, &mut slopes);
            slopes
        };
        for k in 0..2 {
            assert_relative_eq!(
                slopes(sinr)[k],
                difference(&|x| merit(moved(k, x), power)),
                epsilon = 1e-8
            );
            // The other user's slope takes out the factor that all share.
            let bend = difference(&|x| (slopes(moved(k, x))[k] / slopes(moved(k, x))[1 - k]).ln());
            assert!(goal.is_convex() || (goal.bend(sinr[k]) - bend).abs() < 1e-8);
        }
    }
}

#[test]
fn each_method_solves_max_min_alone_and_is_counted() {
    let beams = pairs();
    let best =
        super::solve(&beams, &Objective::max_min().check(2, 2).unwrap(), &Settings::new(RULE))
            .unwrap();
    for method in [Method::Iterate, Method::Climb(1.0), Method::Bisect] {
        let (mut plan, route) = (plan(&beams, 1000), (Start::Guess, method));
        let mut record = Record::new(Goal::max_min(&[1.0; 2]), 1e-9);
        let outcome = plan.run(&[(Start::Best, method), route, route], &mut record);
        let found = finish(&mut plan, outcome, record.value, &mut record, RULE).unwrap();
        assert_relative_eq!(found.value, best.value, max_relative = 2e-9);
        assert_eq!(found.fallback_iterations > 0, method != Method::Iterate);
        record.bound = 0.999 * record.value;
        assert!(
            finish(&mut plan, Ok(()), record.value, &mut record, RULE)
                .unwrap_err()
                .to_string()
                .contains("cross")
        );
    }
}

#[test]
fn a_final_stop_ends_the_table_and_reaches_the_error() {
    let beams = pairs();
    for (is_cancelled, stop) in [(false, Stop::OutOfSteps), (true, Stop::Cancelled)] {
        let (mut plan, mut record) = (plan(&beams, 2), Record::new(Goal::max_min(&[1.0; 2]), 1e-9));
        let error = with_cancel(
            move || is_cancelled,
            || {
                let outcome = plan.run(routes::MAX_MIN, &mut record);
                finish(&mut plan, outcome, record.value, &mut record, RULE).unwrap_err()
            },
        );
        assert_eq!(plan.search.steps, if is_cancelled { 0 } else { 2 });
        assert!(error.to_string().to_lowercase().ends_with(&stop.to_string().to_lowercase()));
    }
}

/// For each start, a network on which the others together end lower: pairs of an AP and a user, with the gain of AP j at
/// user k in row j. Before the gains come whether the objective is efficiency or the sum rate, the SNR, and each user's floor.
#[rustfmt::skip]
const WINS: &[(Start, bool, f64, f64, &[f64])] = &[
    (Start::Fair, true, 40.0, 0.02, &[3.0, 1.0, 2.0, 2.0]),
    (Start::AllOn, true, 0.4, 0.0, &[
        40.0, 5.0, 2.0, 0.4, 0.06,  0.3, 20.0, 40.0, 6.0, 7.0,  5.0, 0.6, 7.0, 0.9, 2.0,
        0.02, 50.0, 4.0, 30.0, 0.1,  0.01, 6.0, 0.02, 0.1, 0.06,
    ]),
    (Start::Even, false, 0.9, 0.0, &[
        3.0, 10.0, 0.1, 2.0,  0.06, 0.5, 0.1, 4.0,  4.0, 0.2, 1.0, 0.2,  0.7, 10.0, 20.0, 0.3,
    ]),
    (Start::NearlyAlone(0), false, 6.0, 0.0, &[90.0, 0.1, 0.8,  80.0, 50.0, 0.06,  0.05, 30.0, 1.0]),
    (Start::NearlyAlone(1), true, 5.0, 0.0, &[
        40.0, 1e3, 0.8, 3e-5,  6e-3, 700.0, 4.0, 3e-6,  2e4, 3e-4, 2e4, 1e-4,  0.8, 5e3, 1e-5, 6.0,
    ]),
    (Start::NearlyAlone(2), false, 2.0, 0.0, &[
        5.0, 0.1, 8.0, 10.0,  2.0, 1.0, 2.0, 0.3,  1.0, 3.0, 6.0, 9.0,  2.0, 0.2, 8.0, 4.0,
    ]),
    (Start::Alone, false, 80.0, 0.0, &[6.0, 40.0, 40.0,  4.0, 0.02, 2.0,  0.04, 0.01, 0.6]),
    (Start::Equal, false, 0.3, 0.0, &[1.0, 0.5, 2.0, 0.5]),
    (Start::MaxMin, false, 400.0, 0.4, &[1.0, 0.3, 6.0, 2.0]),
    (Start::Apart, false, 400.0, 0.08, &[1.0; 4]),
];

#[test]
fn every_start_wins_on_its_network() -> Result<()> {
    assert_eq!(Vec::from_iter(WINS.iter().map(|win| win.0)), routes::STARTS);
    // A win that turns on the last digits would not hold on every processor.
    for (&(start, is_efficiency, snr, floor, gains), nudge) in
        WINS.iter().flat_map(|win| (0..10).map(move |i| (win, i)))
    {
        let snr = snr * (1.0 + 1e-11 * f64::from(nudge));
        let users = gains.len().isqrt();
        let (gains, own) =
            (ArrayView2::from_shape((users, users), gains).unwrap(), Array2::<f64>::eye(users));
        let beams = Beams::central(gains.diag(), (&gains * (1.0 - &own)).view(), own.view())
            .snr(Snr::linear(snr))
            .build()?;
        let objective =
            if is_efficiency { Objective::efficiency(1.0) } else { Objective::sum_rate() };
        let aim = objective.floors(Array1::from_elem(users, floor).view()).check(users, users)?;
        let settings = Settings::new(StopRule { tolerance: 1e-7, ..RULE });
        let value = |starts: &[Start]| {
            solve_from(starts, &beams, &aim, &settings).map_or(0.0, |found| found.value)
        };
        let others = Vec::from_iter(routes::STARTS.iter().copied().filter(|&other| other != start));
        assert!(value(routes::STARTS) > 1.001 * value(&others), "{start:?}");
    }
    Ok(())
}
