//! Every public entry refuses bad input, and names the argument, the index and the value.

use cellfree::optimize::Optimizer;
use std::fmt::Debug;

use approx::relative_eq;
use cellfree::channel::{Area, Layout, PathLoss, Position, Shadowing};
use cellfree::maxmin::{Alternating, Joint};
use cellfree::ndarray::{Array1, Array2, array, s};
use cellfree::num_complex::Complex64;
use cellfree::power::{Barrier, PowerSolver, Problem};
use cellfree::receiver::{Eigen, LowRank, ReceiverSolver};
use cellfree::sinr::Coupling;
use cellfree::study::{Distribution, Study};
use cellfree::units::{Decibels, Distance, Frequency, Power};
use cellfree::{
    Fading, Objective, Pilots, Powers, Receivers, Result, Scenario, Seed, Snr, Uplink,
    UplinkBuilder, optimize,
};
use cellfree::{assignment, maxmin, montecarlo, sinr};

use crate::common::case::{Network, load};
use crate::common::random::Dice;

const SEED: Seed = Seed::new(0, 0);

/// Values that no positive quantity may have, as the messages print them.
const BAD: [(f64, &str); 4] =
    [(f64::NAN, "NaN"), (f64::INFINITY, "inf"), (-3.5, "-3.5"), (0.0, "0")];

#[track_caller]
pub fn refused<T: Debug>(result: Result<T>, parts: &[&str]) {
    let message = result.expect_err("it was accepted").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

fn gains() -> Array2<f64> {
    array![[1.0, 0.1], [0.2, 2.0], [0.5, 0.3]]
}

fn builder_of(gains: Array2<f64>) -> UplinkBuilder {
    let builder = Uplink::builder(
        Fading::from_linear(gains.view()).unwrap(),
        Pilots::from_indices(2, &[0, 0]).unwrap(),
    );
    builder.pilot_snr(Snr::linear(10.0)).data_snr(Snr::linear(10.0))
}

fn builder() -> UplinkBuilder {
    builder_of(gains())
}

fn uplink() -> Uplink {
    builder().build().unwrap()
}

fn gains_with(value: f64) -> Array2<f64> {
    let mut gains = gains();
    gains[[2, 1]] = value;
    gains
}

#[test]
fn gains_and_their_habits() {
    refused(Fading::from_linear(gains_with(f64::NAN).view()), &["gains[2, 1] is NaN"]);
    refused(Fading::from_linear(gains_with(f64::INFINITY).view()), &["gains[2, 1] is inf"]);
    refused(Fading::from_linear(gains_with(-97.0).view()), &["gains[2, 1] is -97", "dB"]);
    refused(Fading::from_linear(gains_with(1e300).view()), &["gains[2, 1] is 1e300", "overflow"]);
    refused(Fading::from_linear(gains_with(5e-324).view()), &["gains[2, 1] is 5e-324", "blocked"]);
    for (value, text) in
        [(f64::NAN, "NaN"), (f64::INFINITY, "inf"), (4000.0, "4000"), (-4000.0, "-4000")]
    {
        refused(Fading::from_db(gains_with(value).view()), &["gains[2, 1]", text]);
    }
    refused(Fading::from_db((gains() * 1e-10).view()), &["gains[0, 0] is 1e-10", "look linear"]);
    refused(Fading::from_linear(Array2::zeros((0, 3)).view()), &["gains", "[0, 3]", "empty"]);
    refused(Fading::from_db(Array2::zeros((3, 0)).view()), &["gains", "[3, 0]", "empty"]);
    refused(builder_of(gains().reversed_axes()).build(), &["gains", "[2, 3]", "transposed"]);
    refused(builder_of(gains() * array![1.0, 0.0]).build(), &["user 1", "no AP hears"]);
    refused(
        builder_of(gains_with(1e70)).build(),
        &["gains[2, 1] is 1e70", "pilot_snr", "overflow"],
    );
    refused(
        builder().data_snr(Snr::db(-700.0)).build(),
        &["gains[0, 0] is 1", "data_snr", "underflow"],
    );
}

/// The check is vectorized, so a bad value is tried in every lane and in the tail.
#[test]
fn a_bad_gain_is_found_anywhere() {
    for m in 0..21 {
        for value in [f64::NAN, -1.0, f64::INFINITY, 1e-200] {
            let mut gains = Array2::ones((21, 2));
            gains[[m, 1]] = value;
            refused(Fading::from_linear(gains.view()), &[&format!("gains[{m}, 1]")]);
        }
    }
}

#[test]
fn pilots_and_their_habits() {
    refused(Pilots::from_indices(3, &[0, 3]), &["pilot indices[1] is 3", "counted from 1"]);
    refused(Pilots::from_indices(3, &[7]), &["pilot indices[0] is 7", "length of 3"]);
    refused(Pilots::from_indices(3, &[]), &["pilot indices", "empty"]);
    for result in
        [Pilots::from_indices(0, &[0]), Pilots::random(0, 2, SEED), Pilots::balanced(0, 2, SEED)]
    {
        refused(result, &["pilot length is 0"]);
    }
    refused(Pilots::orthogonal(0), &["users is 0"]);
    let sequences =
        |values: Array2<f64>| Pilots::from_sequences(values.mapv(Complex64::from).view());
    refused(sequences(array![[1.0, 1.001]]), &["pilot sequences[1] is 1.001", "unit norm"]);
    refused(sequences(array![[1.0, f64::NAN]]), &["pilot sequences[0, 1] is NaN"]);
    refused(sequences(array![[1.0, 1.0], [1.0, -1.0]]), &["√τ"]);
    refused(sequences(array![[1.0, 0.0], [0.6, 0.8], [0.0, 1.0]]), &["transposed"]);
    refused(sequences(Array2::zeros((0, 2))), &["empty"]);

    let estimate = |received: Array2<Complex64>| uplink().estimator().estimate(received.view());
    refused(estimate(Array2::zeros((2, 3))), &["received", "[2, 3]", "transposed"]);
    refused(estimate(Array2::zeros((0, 2))), &["received", "[0, 2]"]);
    refused(
        estimate(Array2::from_elem((3, 2), Complex64::new(0.0, f64::NAN))),
        &["received[0, 0] is NaN"],
    );
}

#[test]
fn settings_of_a_builder_and_of_a_scenario() {
    macro_rules! both {
        ($setter:ident($argument:expr), $($part:expr),+) => {
            refused(builder().$setter($argument).build(), &[$($part),+]);
            refused(Scenario::new(3, 2).$setter($argument).realize(0, 0), &[$($part),+]);
        };
    }
    for (value, text) in BAD.into_iter().chain([(1e200, "1e200")]) {
        let is = &format!(" is {text},");
        both!(pilot_snr(Snr::linear(value)), "pilot_snr", is);
        both!(data_snr(Snr::linear(value)), "data_snr", is);
        both!(
            pilot_snr_per_user(&[Snr::linear(1.0), Snr::linear(value)]),
            "pilot_snr_per_user[1]",
            is
        );
        both!(max_power(array![1.0, value].view()), "max_power[1]", is);
        both!(priorities(array![1.0, value].view()), "priorities[1]", is);
    }
    both!(
        data_snr(Snr::from_power(Power::watts(-10.0), Power::watts(-1.0))),
        "data_snr is -10",
        "dB"
    );
    both!(pilot_snr_per_user(&[]), "pilot_snr_per_user", "[0]", "2 users");
    both!(max_power(Array1::ones(3).view()), "max_power", "[3]", "2 users");
    both!(priorities(Array1::ones(1).view()), "priorities", "[1]", "2 users");
    both!(antennas(0), "antennas is 0");
    both!(serving(Array2::from_elem((2, 3), true).view()), "serving", "transposed");
    both!(
        serving(Array2::from_shape_fn((3, 2), |(_, k)| k == 0).view()),
        "user 1",
        "no serving AP"
    );
    let deaf = Array2::from_shape_fn((3, 2), |(m, _)| m == 2);
    refused(builder_of(gains_with(0.0)).serving(deaf.view()).build(), &["user 1", "gain is 0"]);
    let bare = Uplink::builder(uplink().fading().clone(), uplink().pilots().clone());
    refused(bare.clone().data_snr(Snr::db(0.0)).build(), &["pilot_snr is required"]);
    refused(bare.pilot_snr(Snr::db(0.0)).build(), &["data_snr is required"]);
}

#[test]
fn propagation_and_rules() {
    let (base, meter, db) = (|| Scenario::new(3, 2), Distance::meters(1.0), Decibels::new(4.0));
    let mut cases = vec![
        (Scenario::new(0, 2), "APs is 0"),
        (Scenario::new(2, 0), "users is 0"),
        (base().random_pilots(0), "pilot length is 0"),
        (base().balanced_pilots(0), "pilot length is 0"),
        (base().greedy_pilots(0), "pilot length is 0"),
        (base().pilots_and_clusters(0), "pilot length is 0"),
        (base().pilots(Pilots::orthogonal(3).unwrap()), "pilots has shape [3]"),
        (base().serving_strongest(0), "serving APs is 0"),
        (base().serving_gain_share(95.0), "share is 95"),
        (base().ap_positions(&[]), "ap_positions has shape [0]"),
        (
            base().user_positions(&[Position::new(meter, Distance::kilometers(2.0)); 2]),
            "user_positions[0, 1] is 2000",
        ),
        (
            base().path_loss(PathLoss::log_distance(meter, Decibels::new(30.5), 3.0, meter)),
            "minus sign",
        ),
    ];
    for (value, _) in &BAD[..3] {
        let (length, carrier) = (Distance::meters(*value), Frequency::megahertz(900.0));
        cases.extend([
            (base().area(Area::bounded(length)), "side"),
            (base().serving_gain_share(*value), "share"),
            (
                base().area(Area::bounded(meter)).ap_positions(&[Position::new(length, meter); 3]),
                "ap_positions[0, 0]",
            ),
            (
                base().path_loss(PathLoss::three_slope(Frequency::hertz(*value), meter, meter)),
                "carrier",
            ),
            (base().path_loss(PathLoss::three_slope(carrier, length, meter)), "ap_height"),
            (base().path_loss(PathLoss::three_slope(carrier, meter, length)), "user_height"),
            (base().path_loss(PathLoss::log_distance(length, db, 3.0, meter)), "reference"),
            (base().path_loss(PathLoss::log_distance(meter, db, *value, meter)), "exponent"),
            (base().path_loss(PathLoss::log_distance(meter, db, 3.0, length)), "height"),
            (base().path_loss(PathLoss::default().shadowed_beyond(length)), "shadowed_beyond"),
            (base().shadowing(Shadowing::independent(Decibels::new(*value))), "deviation"),
            (base().shadowing(Shadowing::two_component(db, *value, meter)), "ap_share"),
            (base().shadowing(Shadowing::correlated_users(db, length)), "decorrelation"),
        ]);
        refused(PathLoss::default().gain(length), &["distance"]);
    }
    for (scenario, part) in cases {
        refused(scenario.realize(0, 0), &[part]);
        refused(Study::new(scenario, 0).run(0..2, |_| Ok(())), &[part]);
    }
    refused(
        base().path_loss(PathLoss::custom(|_| Decibels::new(f64::NAN))).realize(0, 0),
        &["path_loss[0, 0] is NaN"],
    );
    refused(Layout::new(Area::default(), &[], &[]), &["APs is 0"]);

    let unheard = Fading::from_linear(array![[1.0, 0.0]].view()).unwrap();
    refused(assignment::strongest_aps(&unheard, 1), &["user 1"]);
    refused(assignment::gain_share(&unheard, 0.0), &["share is 0"]);
    refused(assignment::pilots_and_clusters(&unheard, 1), &["user 1"]);
    refused(
        assignment::greedy_pilots(&load("reference", "edge-complex")[0].network.build()),
        &["indices"],
    );
    refused(unheard.rayleigh(0, SEED), &["antennas is 0"]);
}

#[test]
fn designs() -> Result<()> {
    let uplink = builder_of(gains_with(0.0))
        .serving(array![[true, false], [true, true], [true, true]].view())
        .build()?;
    let (full, uniform) = (Powers::full(&uplink), Receivers::uniform(&uplink));
    for (value, text) in &BAD[..3] {
        refused(Powers::new(array![1.0, *value].view()), &["powers[1]", text]);
        refused(Powers::fractional(&uplink, *value), &["exponent", text]);
        refused(sinr::net_rates(&uplink, array![1.0, *value].view(), 10), &["rates[1]", text]);
        refused(
            Coupling::new(array![[*value]].view(), array![1.0].view()),
            &["matrix[0, 0]", text],
        );
        refused(Coupling::new(array![[1.0]].view(), array![*value].view()), &["noise[0]", text]);
    }
    refused(Powers::new(array![].view()), &["powers", "empty"]);
    refused(Receivers::new(gains_with(f64::NAN).view()), &["receivers[2, 1] is NaN"]);
    refused(Receivers::new(array![[1.0, 0.0]].view()), &["receivers", "user 1"]);
    refused(sinr::net_rates(&uplink, array![1.0, 1.0].view(), 1), &["coherence_length is 1"]);
    refused(montecarlo::simulate(&uplink, &full, &uniform, 1, SEED), &["samples is 1"]);

    let short = Powers::new(array![1.0].view())?;
    let cases = [
        (&short, uniform.clone(), "powers has shape [1]"),
        (&full, Receivers::new(gains().t())?, "transposed"),
        (&full, Receivers::new(gains().view())?, "receivers[0, 1]"),
        (&full, Receivers::new(array![[1.0, 0.0], [1.0, 0.0], [1.0, 1.0]].view())?, "user 1"),
    ];
    for (powers, receivers, part) in cases {
        refused(sinr::evaluate(&uplink, powers, &receivers), &[part]);
        refused(sinr::terms(&uplink, powers, &receivers), &[part]);
        refused(montecarlo::simulate(&uplink, powers, &receivers, 10, SEED), &[part]);
        refused(
            Problem::new(&uplink, &receivers).and_then(|problem| problem.level(powers)),
            &[part],
        );
        refused(
            Optimizer::default().start(powers).solve((&uplink, &receivers), &Objective::sum_rate()),
            &[&part.replace("powers", "start")],
        );
    }
    refused(LowRank::default().solve(&uplink, &short), &["powers"]);
    refused(Eigen::default().solve(&uplink, &short), &["powers"]);
    Ok(())
}

#[test]
fn solver_settings() -> Result<()> {
    let uplink = uplink();
    let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
    macro_rules! all {
        ($setter:ident($argument:expr), $($part:expr),+) => {
            refused(Joint::default().$setter($argument).solve(&uplink), &[$($part),+]);
            refused(Alternating::default().$setter($argument).solve(&uplink), &[$($part),+]);
                    };
    }
    for (value, text) in BAD.into_iter().chain([(1e-20, "1e-20"), (2.0, "2")]) {
        all!(tolerance(value), "tolerance", text);
        refused(
            Optimizer::default().tolerance(value).solve(&uplink, &Objective::sum_rate()),
            &["tolerance", text],
        );
        refused(Barrier::default().tolerance(value).solve(&problem), &["tolerance", text]);
    }
    refused(
        Optimizer::default().max_iterations(0).solve(&uplink, &Objective::sum_rate()),
        &["max_iterations is 0"],
    );
    all!(max_iterations(0), "max_iterations is 0");
    all!(start(&Powers::new(array![1.0, 0.0].view())?), "start[1] is 0");
    all!(start(&Powers::new(array![1.0, 1.5].view())?), "start[1] is 1.5", "cap");
    for (value, text) in BAD {
        refused(
            optimize(&uplink, &Objective::least_power(array![1.0, value].view())),
            &["targets[1]", text],
        );
        refused(Objective::targets_from_rates(array![1.0, value].view()), &["[1]", text]);
        refused(
            Problem::from_coupling(
                problem.coupling().clone(),
                array![1.0, value].view(),
                uplink.priorities(),
            ),
            &["max_power[1]", text],
        );
    }
    refused(
        optimize(&uplink, &Objective::least_power(array![1.0].view())),
        &["targets", "2 users"],
    );
    refused(Objective::targets_from_rates(array![2e6].view()), &["bit/s/Hz", "2000000"]);
    Ok(())
}

#[test]
fn statistics() {
    refused(Distribution::new(&[]), &["samples", "empty"]);
    refused(Distribution::new(&[1.0, f64::NAN]), &["samples[1] is NaN"]);
    refused(Distribution::new(&[1.0]).unwrap().percentile(101.0), &["percent is 101"]);
    refused(
        Study::new(Scenario::new(2, 2), 0).run(std::ops::Range { start: 5, end: 2 }, |_| Ok(())),
        &["drops is 5", "2"],
    );
}

#[test]
fn any_memory_layout_gives_the_same_result() -> Result<()> {
    /// The same matrix in column order, reversed, and as every other entry of a larger one.
    fn layouts<T: Clone>(plain: &Array2<T>) -> [Array2<T>; 3] {
        let (rows, columns) = plain.dim();
        let reversed = Array2::from_shape_fn((rows, columns), |(i, j)| {
            plain[[rows - 1 - i, columns - 1 - j]].clone()
        });
        let doubled =
            Array2::from_shape_fn((2 * rows, 2 * columns), |(i, j)| plain[[i / 2, j / 2]].clone());
        [
            plain.t().as_standard_layout().into_owned().reversed_axes(),
            reversed.slice_move(s![..;-1, ..;-1]),
            doubled.slice_move(s![..;2, ..;2]),
        ]
    }
    let reversed =
        |plain: &Array1<f64>| Array1::from_iter(plain.iter().rev().copied()).slice_move(s![..;-1]);
    let network = load("reference", "wide-everything").remove(0).network;
    let expected = maxmin::solve(&network.build())?;
    let (phi, weights) = (
        network.pilots.sequences().unwrap().to_owned(),
        expected.receivers().view().as_standard_layout().into_owned(),
    );
    for i in 0..3 {
        let other = Network {
            gains: layouts(&network.gains).into_iter().nth(i).unwrap(),
            pilots: Pilots::from_sequences(layouts(&phi)[i].view())?,
            serving: layouts(network.serving.as_ref().unwrap()).into_iter().nth(i),
            caps: reversed(&network.caps),
            priorities: reversed(&network.priorities),
            ..network.clone()
        };
        assert_eq!(maxmin::solve(&other.build())?, expected);
        assert_eq!(Receivers::new(layouts(&weights)[i].view())?, Receivers::new(weights.view())?);
    }
    Ok(())
}

/// At the far corners of the allowed ranges, a solve is either refused or agrees with the dense
/// solver.
#[test]
fn extreme_values_never_give_a_wrong_number() {
    let mut solved = 0;
    for seed in 0..4000 {
        let mut dice = Dice::new(seed);
        let mut network = dice.ordinary(3, 3);
        let scale = dice.db(-850.0, 950.0);
        network.gains.mapv_inplace(|gain| {
            if gain > 0.0 { (scale * dice.db(-600.0, 300.0)).clamp(1e-150, 1e100) } else { 0.0 }
        });
        network.pilot_snr = dice.spread(3, 300.0) * dice.db(-200.0, 400.0) / scale;
        network.data_snr = dice.db(-300.0, 300.0) / scale;
        (network.caps, network.priorities) =
            (dice.spread(3, 600.0) * 1e30, dice.spread(3, 600.0) * 1e30);
        let Ok((uplink, best)) =
            network.try_build().and_then(|uplink| Ok((uplink.clone(), maxmin::solve(&uplink)?)))
        else {
            continue;
        };
        solved += 1;
        let again = sinr::evaluate(&uplink, best.powers(), best.receivers()).unwrap();
        assert!(
            relative_eq!(again.sinr(), best.sinr(), epsilon = 0.0, max_relative = 1e-12),
            "seed {seed}"
        );
        let dense = Eigen::default().solve(&uplink, best.powers()).unwrap();
        let levels =
            sinr::evaluate(&uplink, best.powers(), &dense).unwrap().sinr() / &network.priorities;
        let proved = best.bounds().lower() * (1.0 - 1e-12)..=best.bounds().upper() * (1.0 + 1e-12);
        assert!(levels.iter().all(|level| proved.contains(level)), "seed {seed}");
    }
    assert!(solved > 1000, "only {solved} were solved");
}
