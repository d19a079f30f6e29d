//! Every solver on the cases in `tests/reference`.

use cellfree::maxmin::{self, Alternating, Solution};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver, Whitened};
use cellfree::{Powers, Receivers, Result, Uplink, sinr};

use crate::common::case::{Case, load};
use crate::common::{assert_close, assert_near};

const SINR: f64 = 1e-10;
const LEVEL: f64 = 1e-8;
const POWER: f64 = 1e-5;

fn for_every_case(test: impl Fn(&Case, &Uplink) -> Result<()>) {
    for case in load("reference", "") {
        test(&case, &case.network.build()).unwrap_or_else(|error| panic!("{}: {error}", case.name));
    }
}

fn check_receiver_solver(solver: impl ReceiverSolver) {
    for_every_case(|case, uplink| {
        let powers = Powers::full(uplink);
        let receivers = solver.solve(uplink, &powers)?;
        let design = sinr::evaluate(uplink, &powers, &receivers)?;
        assert_close(&case.name, design.sinr(), &case.numbers("optimal_sinr"), SINR);
        check_receivers(&case.name, uplink, &receivers);
        let difference = &receivers.view() - &LowRank::default().solve(uplink, &powers)?.view();
        assert!(
            difference.iter().all(|x| x.abs() < 1e-9),
            "{}: receivers differ by {difference:e}",
            case.name
        );
        Ok(())
    });
}

fn check_receivers(name: &str, uplink: &Uplink, receivers: &Receivers) {
    let variances = uplink.estimator().variances();
    for (u, gamma) in receivers.view().columns().into_iter().zip(variances.columns()) {
        assert_near(name, u.dot(&u), 1.0, 1e-14);
        assert!(u.dot(&gamma) > 0.0, "{name}: the sign");
        assert!(
            u.iter().zip(gamma).all(|(&u, &gamma)| gamma > 0.0 || u == 0.0),
            "{name}: a blocked link has weight"
        );
    }
}

fn check_level(case: &Case, uplink: &Uplink, solution: &Solution, key: &str) -> Result<()> {
    let (bounds, expected) = (solution.bounds(), case.number(key));
    assert_near(&case.name, bounds.lower(), expected, LEVEL);
    assert!(bounds.gap() <= 1e-9, "{}: {bounds}", case.name);
    assert!(
        bounds.lower() <= expected * (1.0 + 1e-11) && expected <= bounds.upper() * (1.0 + 1e-11),
        "{}",
        case.name
    );
    let again = sinr::evaluate(uplink, solution.powers(), solution.receivers())?;
    assert_close(&case.name, solution.sinr(), again.sinr(), 1e-12);
    assert_close(
        &case.name,
        solution.rates(),
        &again.sinr().mapv(|sinr| sinr.ln_1p() / 2f64.ln()),
        1e-12,
    );
    check_receivers(&case.name, uplink, solution.receivers());
    Ok(())
}

fn check_optimum(solve: impl Fn(&Uplink) -> Result<Solution>) {
    for_every_case(|case, uplink| {
        let solution = solve(uplink)?;
        assert_close(&case.name, solution.powers().view(), &case.numbers("optimal_powers"), POWER);
        check_level(case, uplink, &solution, "optimal_level")
    });
}

#[test]
fn uniform_receivers_in_every_form_of_theorem_1() {
    for_every_case(|case, uplink| {
        let (powers, receivers) = (Powers::full(uplink), Receivers::uniform(uplink));
        let expected = case.numbers("uniform_sinr");
        assert_close(
            &case.name,
            sinr::evaluate(uplink, &powers, &receivers)?.sinr(),
            &expected,
            SINR,
        );
        let terms = sinr::terms(uplink, &powers, &receivers)?;
        let from_terms =
            terms.desired() / (terms.uncertainty() + terms.interference() + terms.noise());
        assert_close(&case.name, &from_terms, &expected, SINR);
        let coupling = sinr::coupling(uplink, &receivers)?;
        let from_coupling =
            &powers.view() / (coupling.matrix().dot(&powers.view()) + coupling.noise());
        assert_close(&case.name, &from_coupling, &expected, SINR);
        Ok(())
    });
}

#[test]
fn eigen_receivers() {
    check_receiver_solver(Eigen::default());
}

#[test]
fn whitened_receivers() {
    check_receiver_solver(Whitened::default());
}

#[cfg(feature = "openblas-system")]
#[test]
fn lapack_receivers() {
    let lapack = cellfree::receiver::Lapack::default();
    check_receiver_solver(lapack);
    check_optimum(|uplink| Alternating::default().receiver_solver(lapack).solve(uplink));
}

#[test]
fn low_rank_receivers() {
    check_receiver_solver(LowRank::default());
}

#[test]
fn power_solvers() {
    for_every_case(|case, uplink| {
        let problem = Problem::new(uplink, &Receivers::uniform(uplink))?;
        let (barrier, direct) =
            (Barrier::default().solve(&problem)?, Direct::default().solve(&problem)?);
        assert_close(&case.name, barrier.view(), direct.view(), POWER);
        for powers in [barrier, direct] {
            assert_near(&case.name, problem.level(&powers)?, case.number("baseline_level"), LEVEL);
        }
        Ok(())
    });
}

#[test]
fn baseline() {
    for_every_case(|case, uplink| {
        check_level(case, uplink, &maxmin::baseline(uplink)?, "baseline_level")
    });
}

#[test]
fn joint() {
    check_optimum(maxmin::solve);
}

#[test]
fn alternating() {
    check_optimum(|uplink| Alternating::default().solve(uplink));
}

#[test]
fn alternating_over_the_other_solvers() {
    let direct = Alternating::default().power_solver(Direct::default());
    check_optimum(|uplink| direct.clone().receiver_solver(Eigen::default()).solve(uplink));
    check_optimum(|uplink| direct.clone().receiver_solver(LowRank::default()).solve(uplink));
}
