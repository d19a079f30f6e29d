//! Lines of sight against reference values and simulated channels.

use approx::assert_relative_eq;
use cellfree::channel::{Correlation, LineOfSight, LocalScattering, Phase, RiceLaw};
use cellfree::combining::{Central, Local};
use cellfree::ndarray::{Array2, Array3, indices, s};
use cellfree::num_complex::Complex64;
use cellfree::units::{Angle, Distance};
use cellfree::{Powers, Result, Scenario, Seed};

use crate::bad_input::refused;
use crate::combining::spatial;
use crate::common::case::{complex, matrix, more, vector};
use crate::common::random::Dice;
use crate::common::spatial::{Chain, Moments};
use crate::sampling::network_of;

const SEED: Seed = Seed::new(1, 0);
const PHASES: [(&str, Phase); 3] =
    [("fixed", Phase::Fixed), ("tracked", Phase::Tracked), ("unknown", Phase::Unknown)];

#[test]
fn reference_values() -> Result<()> {
    for (name, (key, phase)) in
        ["rician-all", "rician-clusters"].into_iter().flat_map(|x| PHASES.map(|y| (x, y)))
    {
        let (json, (uplink, correlation, expected)) = (more(name), spatial(name));
        let steering = complex(&json, "steering").into_dimensionality().unwrap();
        let sight = LineOfSight::new(matrix(&json["factor"]).view(), steering.view(), phase)?;
        let (fading, full, expected) =
            (correlation.with_line_of_sight(sight), Powers::full(&uplink), &expected[key]);
        for (local, key, tolerance) in [
            (Local::maximum_ratio(), "maximum_ratio", 1e-7),
            (Local::mmse().samples(50_000, SEED), "local_mmse", 0.03),
        ] {
            let statistics = local.statistics(&uplink, &fading)?;
            let design = statistics.evaluate(&full, statistics.optimal_weights(&full)?.view())?;
            assert_relative_eq!(
                design.sinr(),
                &vector(&expected[key]["optimal_sinr"]),
                max_relative = tolerance
            );
            let level = expected[key]["optimal_level"].as_f64().unwrap();
            assert_relative_eq!(
                statistics.solve()?.bounds().unwrap().lower(),
                level,
                max_relative = tolerance
            );
        }
        let design =
            Central::partial_mmse().samples(50_000, SEED).evaluate(&uplink, &fading, &full)?;
        assert_relative_eq!(
            design.sinr(),
            &vector(&expected["central_partial_mmse"]["sinr"]),
            max_relative = 0.03
        );
    }
    Ok(())
}

#[test]
fn closed_forms_match_simulated_channels_only_with_every_term() -> Result<()> {
    for (seed, (_, phase)) in (0..6).zip(PHASES.into_iter().cycle()) {
        let ((network, roots, correlation), mut dice) = (network_of(seed), Dice::new(!seed));
        let sight = dice.sight(&network, [0.0, 0.5, 3.0, 10.0], phase);
        let chain = Chain::with_sight(&network, &roots, Some((&sight, phase)));
        let samples = Vec::from_iter((0..10_000).map(|_| chain.sample(&mut dice)));
        let fading = correlation.with_line_of_sight(sight.clone());
        let mut moments =
            Moments::new(&Local::maximum_ratio().statistics(&network.build(), &fading)?)?;
        let misfit = |moments: &Moments| {
            moments.misfit(&network, &samples, |estimates, _, k| estimates[k].clone())
        };
        assert!(misfit(&moments) < 4.5, "{phase:?}: {}", misfit(&moments));

        // Without what the lines of sight of two users give alone, or without the unknown phase's correction.
        let (steering, power) =
            (sight.steering(), &network.gains * &sight.factor() / (1.0 + &sight.factor()));
        for (m, k, j) in indices(moments.mean.dim()).into_iter().filter(|(_, k, j)| k != j) {
            let direct =
                steering.slice(s![m, k, ..]).mapv(|z| z.conj()).dot(&steering.slice(s![m, j, ..]));
            let direct = direct * (power[[m, k]] * power[[m, j]]).sqrt();
            match phase {
                Phase::Fixed => moments.mean[[m, k, j]] -= direct,
                Phase::Tracked => moments.variance[[m, k, j]] -= direct.norm_sqr(),
                _ => {}
            }
        }
        if phase == Phase::Unknown {
            let mut matrices = fading.matrices().unwrap();
            for ((m, k, a, b), entry) in matrices.indexed_iter_mut() {
                *entry += steering[[m, k, a]] * steering[[m, k, b]].conj() * sight.factor()[[m, k]];
            }
            let gaussian = Correlation::from_matrices(matrices.view())?;
            moments =
                Moments::new(&Local::maximum_ratio().statistics(&network.build(), &gaussian)?)?;
        }
        assert!(misfit(&moments) > 9.0, "{phase:?}: {}", misfit(&moments));
    }
    Ok(())
}

#[test]
fn a_drawn_line_of_sight_is_scattering_without_spread() -> Result<()> {
    let layout = Scenario::textbook(30, 20).layout(1, 0)?;
    let model = LocalScattering::default().spreads(Angle::degrees(0.0), Angle::degrees(0.0));
    let draw = |law| LineOfSight::draw(&layout, 3, &model, &law, SEED);
    let (sight, some) =
        (draw(RiceLaw::default())?, draw(RiceLaw::default().reach(Distance::meters(300.0)))?);
    for ((m, k, a, b), entry) in
        Correlation::local_scattering(&layout, 3, &model)?.matrices().unwrap().indexed_iter()
    {
        assert!(
            (sight.steering()[[m, k, a]] * sight.steering()[[m, k, b]].conj() - entry).norm()
                < 1e-9
        );
    }
    let chances = sight.factor().mapv(|x| (1.0 - (1.3 - x.log10()) / 0.003 / 300.0).max(0.0));
    let (seen, variance) =
        (some.factor().mapv(|x| f64::from(x > 0.0)), (&chances * (1.0 - &chances)).sum());
    assert!((seen.sum() - chances.sum()).abs() < 4.0 * variance.sqrt());
    assert_eq!(some.factor(), seen * sight.factor());
    Ok(())
}

#[test]
fn bad_lines_of_sight_are_refused() -> Result<()> {
    let (mut factor, mut steering) =
        (Array2::ones((3, 4)), Array3::from_elem((3, 4, 3), Complex64::I));
    let new = |factor: &Array2<f64>, steering: &Array3<_>| {
        LineOfSight::new(factor.view(), steering.view(), Phase::Fixed)
    };
    let fading = Correlation::none().with_line_of_sight(new(&factor, &steering)?);
    refused(Local::maximum_ratio().solve(&network_of(0).0.build(), &fading), &["steering"]);
    refused(new(&Array2::ones((4, 3)), &steering), &["factor"]);
    steering[[1, 2, 0]] *= 2.0;
    refused(new(&factor, &steering), &["steering[1, 2] is 6"]);
    factor[[0, 1]] = -3.0;
    refused(new(&factor, &steering), &["factor[0, 1] is -3"]);
    Ok(())
}
