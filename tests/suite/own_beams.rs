//! A user's own beams: known channels, phases, and interference channels.

use approx::assert_relative_eq;
use cellfree::downlink::{Amplitudes, Beams, BeamsBuilder};
use cellfree::ndarray::{Array1, Array2, Array3, Axis, array, s};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::power::Problem;
use cellfree::sinr::Coupling;
use cellfree::{Objective, Result, Snr, optimize};

use crate::bad_input::refused;
use crate::common::beams::Arrays;
use crate::common::random::Dice;

fn local(mean: &Array3<Complex64>, variance: &Array3<f64>) -> BeamsBuilder {
    Beams::local(mean.view(), variance.view()).snr(Snr::linear(1.0))
}

/// The sweep proves the bounds of such beams. Here, the optimum is the limit of those with a variance.
#[test]
fn known_channels_are_solved_about_as_fast_as_others() -> Result<()> {
    for (seed, size) in [(0, (6, 4, 2)), (1, (6, 4, 1)), (2, (30, 12, 4)), (3, (100, 40, 2))] {
        let solve = |variance| {
            let beams = Arrays::known(size, variance, 1e4, &mut Dice::new(seed)).build()?;
            optimize(&beams, &Objective::max_min())
        };
        let (known, nearly, usual) = (solve(0.0)?, solve(1e-12)?, solve(1e-3)?);
        assert!(known.value() >= nearly.value() * (1.0 - 1e-9) && nearly.value() > usual.value());
        assert_relative_eq!(known.value(), nearly.value(), max_relative = 1e-6);
        assert!(
            size.0 < 100 || known.iterations() <= 4 * usual.iterations(),
            "{known} against {usual}"
        );
    }
    Ok(())
}

#[test]
fn opposite_beams_are_turned_only_when_asked() -> Result<()> {
    let builder =
        local(&array![[[1.0]], [[-1.0]]].mapv(Complex64::from), &Array3::from_elem((2, 1, 1), 0.1));
    let [unasked, turned, given] =
        [builder.clone(), builder.clone().turn(true), builder.turn(false)].map(BeamsBuilder::build);
    let (unasked, turned, given) = (unasked?, turned?, given?);
    refused(optimize(&unasked, &Objective::max_min()), &["mean[1, 0, 0]", "turn(true)", "central"]);
    assert_eq!(unasked.evaluate(&unasked.equal_powers())?.sinr()[0], 0.0);
    assert_eq!(turned.rotations(), array![[1.0], [-1.0]].mapv(Complex64::from));
    assert!([&unasked, &given].iter().all(|beams| beams.rotations() == Array2::ones((2, 1))));
    for (beams, sign) in [(&turned, 1.0), (&given, -1.0)] {
        let best = optimize(beams, &Objective::max_min())?;
        assert_relative_eq!(best.value(), 4.0 / 1.2, max_relative = 1e-9);
        assert_relative_eq!(
            best.design().amplitudes().view(),
            array![[1.0], [sign]],
            epsilon = 1e-6
        );
    }
    refused(
        Optimizer::default().non_negative().solve(&given, &Objective::max_min()),
        &["mean[1, 0, 0]", "180"],
    );
    Ok(())
}

/// Known channels, with a phase error at each AP and a phase of its own for each user's beams.
pub fn with_phase_errors(spread: f64) -> Arrays {
    let mut dice = Dice::new(1);
    let mut arrays = Arrays::known((8, 3, 2), 0.5, 1.0, &mut dice);
    for axis in [0, 1] {
        for mut part in arrays.mean.axis_iter_mut(Axis(axis)) {
            part *= Complex64::cis(dice.between(-1.0, 1.0) * if axis == 0 { spread } else { 3.0 });
        }
    }
    arrays
}

#[test]
fn beams_that_are_not_turned_are_scored_as_given() -> Result<()> {
    let Arrays { mean, variance, .. } = with_phase_errors(1.0);
    let (turned, given) =
        (local(&mean, &variance).turn(true).build()?, local(&mean, &variance).build()?);
    let sinr = |x: Array2<Complex64>| {
        let gains = Array2::from_shape_fn((3, 3), |(j, k)| {
            x.column(j).dot(&mean.slice(s![.., j, k])).norm_sqr()
        });
        let spread = (&variance * &x.mapv(|z| z.norm_sqr()).insert_axis(Axis(2))).sum_axis(Axis(0));
        &gains.diag() / ((&gains + spread).sum_axis(Axis(0)) - gains.diag() + 1.0)
    };
    let best = optimize(&turned, &Objective::max_min())?;
    let x = best.design().amplitudes().view().mapv(Complex64::from);
    assert_relative_eq!(best.sinr(), &sinr(&x * turned.rotations()), max_relative = 1e-12);
    let scored = given.evaluate(best.design().amplitudes())?;
    assert_relative_eq!(scored.sinr(), &sinr(x), max_relative = 1e-12);
    assert!(scored.min_rate() < 0.9 * best.min_rate());
    refused(optimize(&given, &Objective::sum_rate()), &["mean[", "can only be scored"]);
    Ok(())
}

#[test]
fn a_turn_that_changes_nothing_or_is_sampling_noise_needs_no_asking() -> Result<()> {
    let (Arrays { mean, variance, .. }, mut dice) = (with_phase_errors(0.0), Dice::new(2));
    let given = local(&mean, &variance).turn(false).build()?;
    let level =
        |builder: BeamsBuilder| Ok(optimize(&builder.build()?, &Objective::max_min())?.value());
    assert_relative_eq!(
        level(local(&mean, &variance))?,
        level(given.to_builder())?,
        max_relative = 2e-9
    );
    assert!(Optimizer::default().non_negative().solve(&given, &Objective::max_min()).is_ok());
    for samples in [100.0, 1000.0].repeat(50) {
        let sampled = &mean + variance.mapv(|variance| dice.normal() * (variance / samples).sqrt());
        let [unasked, turned] = [local(&sampled, &variance), local(&sampled, &variance).turn(true)];
        assert_relative_eq!(level(unasked)?, level(turned)?, max_relative = 2e-9);
    }
    // With no variance, any turn is more than noise.
    refused(level(local(&with_phase_errors(1e-3).mean, &(variance * 0.0))), &["out of phase"]);
    Ok(())
}

#[test]
fn fractional_powers_need_the_gains() -> Result<()> {
    let Arrays { mean, variance, .. } = with_phase_errors(0.0);
    refused(local(&mean, &variance).build()?.fractional_powers(0.5), &["gains"]);
    let gains = Array2::from_shape_fn((8, 3), |(_, k)| [1.0, 4.0, 9.0][k]);
    let shares =
        local(&mean, &variance).build()?.fractional_powers_by(0.5, 0.5, Some(gains.view()))?;
    assert_relative_eq!(
        shares.view().row(5).pow2(),
        array![1.0, 2.0, 3.0] / 6.0,
        max_relative = 1e-12
    );
    Ok(())
}

#[test]
fn the_sum_rate_is_not_below_one_user_alone() -> Result<()> {
    let (signal, interference) = (array![7.7, 0.4], array![[0.0, 0.1], [5.0, 0.0]]);
    let beams = Beams::central(signal.view(), interference.view(), Array2::eye(2).view())
        .snr(Snr::linear(100.0))
        .build()?;
    let alone = beams.evaluate(&Amplitudes::new(array![[1.0, 0.0]].view())?)?.sum_rate();
    let solve =
        |steps| Optimizer::default().max_iterations(steps).solve(&beams, &Objective::sum_rate());
    let best = solve(10_000)?;
    assert_relative_eq!(best.value(), alone, max_relative = 1e-9);
    // Steps that run out in a further try do not take an answer away.
    let answers = Vec::from_iter((1..=best.iterations()).map(|steps| solve(steps).is_ok()));
    assert!(answers.is_sorted() && answers.iter().filter(|&&is_ok| is_ok).count() > 1);
    Ok(())
}

#[test]
fn on_interference_channels_the_sum_rate_is_on_average_that_of_a_power_problem() -> Result<()> {
    let (mut dice, mut sums) = (Dice::new(1), [0.0; 2]);
    for users in [2, 3, 5, 10, 20].repeat(40) {
        let arrays =
            Arrays::interference_channel(users, dice.db(-10.0, 0.0), dice.db(0.0, 30.0), &mut dice);
        sums[0] += optimize(&arrays.build()?, &Objective::sum_rate())?.value();
        let signal = arrays.mean.index_axis(Axis(0), 0).diag().mapv(|z| z.norm_sqr());
        let matrix = (&arrays.variance.index_axis(Axis(0), 0) / &signal).reversed_axes();
        let (coupling, ones) = (
            Coupling::new(matrix.view(), (signal * arrays.snr).recip().view())?,
            Array1::ones(users),
        );
        let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
        sums[1] += (optimize(&problem, &Objective::sum_rate())?.sinr().clone() + 1.0).log2().sum();
    }
    assert!(sums[0] >= sums[1], "{sums:?}");
    Ok(())
}
