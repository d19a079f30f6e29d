//! Every solver on the cases in `tests/reference`.

use approx::relative_eq;
use cellfree::maxmin::{self, Alternating, Solution};
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver, Whitened};
use cellfree::{Powers, Receivers, Result, Uplink, sinr};

use crate::common::case::{Case, load};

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
        assert!(
            relative_eq!(
                design.sinr(),
                &case.numbers("optimal_sinr"),
                epsilon = 0.0,
                max_relative = SINR
            ),
            "{}",
            case.name
        );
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
        assert!(relative_eq!(u.dot(&u), 1.0, epsilon = 0.0, max_relative = 1e-14), "{}", name);
        assert!(u.dot(&gamma) > 0.0, "{name}: the sign");
        assert!(
            u.iter().zip(gamma).all(|(&u, &gamma)| gamma > 0.0 || u == 0.0),
            "{name}: a blocked link has weight"
        );
    }
}

fn check_level(case: &Case, uplink: &Uplink, solution: &Solution, key: &str) -> Result<()> {
    let (bounds, expected) = (solution.bounds(), case.number(key));
    assert!(
        relative_eq!(bounds.lower(), expected, epsilon = 0.0, max_relative = LEVEL),
        "{}",
        case.name
    );
    assert!(bounds.gap() <= 1e-9, "{}: {bounds}", case.name);
    assert!(
        bounds.lower() <= expected * (1.0 + 1e-11) && expected <= bounds.upper() * (1.0 + 1e-11),
        "{}",
        case.name
    );
    let again = sinr::evaluate(uplink, solution.powers(), solution.receivers())?;
    assert!(
        relative_eq!(solution.sinr(), again.sinr(), epsilon = 0.0, max_relative = 1e-12),
        "{}",
        case.name
    );
    assert!(
        relative_eq!(
            solution.rates(),
            &again.sinr().mapv(|sinr| sinr.ln_1p() / 2f64.ln()),
            epsilon = 0.0,
            max_relative = 1e-12
        ),
        "{}",
        case.name
    );
    check_receivers(&case.name, uplink, solution.receivers());
    Ok(())
}

fn check_optimum(solve: impl Fn(&Uplink) -> Result<Solution>) {
    for_every_case(|case, uplink| {
        let solution = solve(uplink)?;
        assert!(
            relative_eq!(
                solution.powers().view(),
                case.numbers("optimal_powers"),
                epsilon = 0.0,
                max_relative = POWER
            ),
            "{}",
            case.name
        );
        check_level(case, uplink, &solution, "optimal_level")
    });
}

#[test]
fn uniform_receivers_in_every_form_of_theorem_1() {
    for_every_case(|case, uplink| {
        let (powers, receivers) = (Powers::full(uplink), Receivers::uniform(uplink));
        let expected = case.numbers("uniform_sinr");
        assert!(
            relative_eq!(
                sinr::evaluate(uplink, &powers, &receivers)?.sinr(),
                &expected,
                epsilon = 0.0,
                max_relative = SINR
            ),
            "{}",
            case.name
        );
        let terms = sinr::terms(uplink, &powers, &receivers)?;
        let from_terms =
            terms.desired() / (terms.uncertainty() + terms.interference() + terms.noise());
        assert!(
            relative_eq!(from_terms, expected, epsilon = 0.0, max_relative = SINR),
            "{}",
            case.name
        );
        let coupling = sinr::coupling(uplink, &receivers)?;
        let from_coupling =
            &powers.view() / (coupling.matrix().dot(&powers.view()) + coupling.noise());
        assert!(
            relative_eq!(from_coupling, expected, epsilon = 0.0, max_relative = SINR),
            "{}",
            case.name
        );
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
        assert!(
            relative_eq!(barrier.view(), direct.view(), epsilon = 0.0, max_relative = POWER),
            "{}",
            case.name
        );
        for powers in [barrier, direct] {
            assert!(
                relative_eq!(
                    problem.level(&powers)?,
                    case.number("baseline_level"),
                    epsilon = 0.0,
                    max_relative = LEVEL
                ),
                "{}",
                case.name
            );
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
