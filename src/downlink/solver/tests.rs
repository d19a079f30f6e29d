use approx::assert_relative_eq;
use ndarray::array;

use super::routes::{Method, Start};
use super::*;
use crate::downlink::{Dual, Objective};
use crate::{Snr, with_cancel};

/// Two pairs, of which the first does best alone.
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
    for objective in
        [Objective::sum_rate(), Objective::proportional_fair(), Objective::efficiency(2.0), least]
    {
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
    let best = Dual::default().optimize(&beams, &Objective::max_min()).unwrap();
    for method in [Method::Iterate, Method::Climb(1.0), Method::Bisect] {
        let (mut plan, route) = (plan(&beams, 1000), (Start::Guess, method));
        let mut record = Record::new(Goal::max_min(&[1.0; 2]), 1e-9);
        let outcome = plan.run(&[(Start::Best, method), route, route], &mut record);
        let found = finish(&mut plan, outcome, record.value, &record).unwrap();
        assert_eq!(plan.trace, [(route, Ok(()))]);
        assert_relative_eq!(found.value(), best.value(), max_relative = 2e-9);
        assert_eq!(found.to_string().contains("by the fallback"), method != Method::Iterate);
        record.bound = 0.999 * record.value;
        assert!(
            finish(&mut plan, Ok(()), record.value, &record)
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
                finish(&mut plan, outcome, record.value, &record).unwrap_err()
            },
        );
        assert_eq!(plan.trace, [(routes::MAX_MIN[0], Err(stop))]);
        assert!(error.to_string().to_lowercase().ends_with(&stop.to_string().to_lowercase()));
    }
}
