//! Optimal precoders.

use approx::assert_relative_eq;
use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::Central;
use cellfree::downlink::Channels;
use cellfree::ndarray::{Array1, Array2, Array4, Axis, s};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::{Downlink, Error, Objective, Result, Scenario, Seed, Snr, optimize};

use crate::bad_input::refused;
use crate::common::case::{complex, more, vector};
use crate::common::channels::Sampled;
use crate::common::random::Dice;

#[test]
fn the_reference_cases_hold() -> Result<()> {
    for (name, case) in more("precoders").as_object().unwrap() {
        let [h, errors]: [Array4<Complex64>; 2] =
            ["channels", "error"].map(|key| complex(case, key).into_dimensionality().unwrap());
        let serving =
            Array2::from_shape_fn((h.dim().1, h.dim().2), |(m, k)| case["serving"][m][k] == true);
        let sampled = Sampled {
            h,
            errors,
            serving,
            caps: vector(&case["max_power"]),
            priorities: vector(&case["priority"]),
        };
        let (channels, least) =
            (sampled.build()?, Objective::least_power(vector(&case["targets"]).view()));
        for (key, objective) in [
            ("max_min", Objective::max_min()),
            ("least_power", least),
            ("sum_rate", Objective::sum_rate()),
        ] {
            let (best, right) = (optimize(&channels, &objective)?, case[key].as_f64().unwrap());
            println!(
                "{name} {key}: {:e} after {} steps, {} of the fallback",
                best.value() / right - 1.0,
                best.iterations(),
                best.fallback_iterations()
            );
            assert_relative_eq!(
                best.sinr(),
                &sampled.sinr(best.design().precoders()),
                epsilon = 1e-12,
                max_relative = 1e-10
            );
            assert!(best.meets_tolerance() && best.design().is_feasible());
            // The sum rate is local, so only a lower one is a fault.
            assert!(
                best.value() > right * (1.0 - 1e-6)
                    && (key == "sum_rate" || best.value() < right * (1.0 + 1e-6))
            );
        }
    }
    Ok(())
}

fn link() -> Result<(Downlink, Correlation)> {
    let scenario = Scenario::textbook(6, 4)
        .uncorrelated()
        .area(cellfree::channel::Area::wrapped(cellfree::units::Distance::meters(300.0)))
        .pilots_and_clusters(2);
    let correlation =
        Correlation::local_scattering(&scenario.layout(1, 0)?, 4, &LocalScattering::default())?;
    Ok((Downlink::builder(&scenario.realize(1, 0)?).snr(Snr::db(115.0)).build()?, correlation))
}

#[test]
fn estimates_and_errors_add_up_to_the_gains_and_beat_fixed_beams() -> Result<()> {
    let (link, correlation) = link()?;
    let (uplink, white) =
        (link.uplink(), Channels::of(&link, &Correlation::none(), 4000, Seed::new(1, 0))?);
    let variances = white
        .to_array()
        .mapv(|z| z.norm_sqr())
        .mean_axis(Axis(3))
        .unwrap()
        .mean_axis(Axis(0))
        .unwrap();
    assert_relative_eq!(
        variances,
        uplink.estimator().variances(),
        epsilon = 0.0,
        max_relative = 5.0 / 16_000f64.sqrt()
    );
    assert_relative_eq!(
        &white.error_variance().unwrap() + uplink.estimator().variances(),
        uplink.fading().view(),
        epsilon = 0.0,
        max_relative = 1e-10
    );

    let best =
        optimize(&Channels::of(&link, &correlation, 50, Seed::new(1, 0))?, &Objective::max_min())?;
    let beams = Central::mmse().samples(50, Seed::new(1, 0)).beams(&link, &correlation)?;
    assert!(best.value() > optimize(&beams, &Objective::max_min())?.value());
    Ok(())
}

#[test]
fn simulated_signals_have_the_sinrs() -> Result<()> {
    const DRAWS: usize = 40_000;

    let mut dice = Dice::new(1);
    let (h, variance) = (
        Array4::from_shape_fn((3, 2, 3, 2), |_| dice.normal()),
        Array2::from_shape_fn((2, 3), |_| dice.between(0.02, 0.2)),
    );
    let best = optimize(
        &Channels::builder(h.view())
            .error_variance(variance.view())
            .snr(Snr::linear(20.0))
            .build()?,
        &Objective::max_min(),
    )?;
    for k in 0..3 {
        // What user k receives, and the symbol that was meant for it.
        let pairs = Vec::from_iter((0..DRAWS).map(|draw| {
            let (symbols, w) = (
                Array1::from_shape_fn(3, |_| dice.normal()),
                best.design().precoders().slice_move(s![draw % 3, .., .., ..]),
            );
            let heard = |(m, n): (usize, usize)| {
                (h[[draw % 3, m, k, n]] + dice.normal() * variance[[m, k]].sqrt()).conj()
                    * w.slice(s![m, .., n]).dot(&symbols)
            };
            (Array2::from_shape_fn((2, 2), heard).sum() + dice.normal() / 20f64.sqrt(), symbols[k])
        }));
        let gain = pairs.iter().map(|(y, x)| y * x.conj()).sum::<Complex64>()
            / pairs.iter().map(|(_, x)| x.norm_sqr()).sum::<f64>();
        let rest = pairs.iter().map(|(y, x)| (y - gain * x).norm_sqr()).sum::<f64>() / DRAWS as f64;
        assert_relative_eq!(
            gain.norm_sqr() / rest,
            best.sinr()[k],
            max_relative = 8.0 / (DRAWS as f64).sqrt()
        );
    }
    Ok(())
}

#[test]
fn an_optimum_precodes_new_samples_and_starts_similar_channels() -> Result<()> {
    let (link, correlation) = link()?;
    let draw = |seed| Channels::of(&link, &correlation, 100, Seed::new(seed, 0));
    let (channels, objective) = (draw(0)?, Objective::max_min());
    let best = optimize(&channels, &objective)?;
    let recipe = best.design().recipe().unwrap();
    assert_eq!(channels.precode(recipe)?.precoders(), best.design().precoders());
    let fresh =
        Vec::from_iter((1..=40).map(|seed| draw(seed)?.precode(recipe)).map(Result::unwrap));
    let [rates, errors] = [
        Array1::from_iter(fresh.iter().map(|x| x.rates()[0])),
        Array1::from_iter(fresh.iter().map(|x| x.rate_errors()[0])),
    ];
    assert!(fresh.iter().all(|design| design.is_feasible()));
    assert_relative_eq!(rates.std(1.0), errors.mean().unwrap(), max_relative = 0.4);

    let turned = Array4::from_shape_fn(channels.shape(), |(_, m, k, _)| {
        Complex64::cis(1e-4 * (m * k) as f64)
    }) * channels.to_array();
    let similar = Channels::builder(turned.view())
        .error_covariance(channels.error_covariance().unwrap().view());
    let similar = similar.serving(channels.serving()).snr(channels.snr()).build()?;
    let [powers, prices] = [best.dual_powers(), best.prices()].map(|x| x.unwrap().view());
    let warm = Optimizer::default()
        .start((best.design().precoders(), powers, prices, best.value()))
        .solve(&similar, &objective)?;
    let cold = optimize(&similar, &objective)?;
    assert_relative_eq!(warm.value(), cold.value(), max_relative = 2e-9);
    assert!(warm.iterations() < cold.iterations());
    assert_eq!(cellfree::with_threads(3, || optimize(&similar, &objective))?, cold);
    assert_eq!(
        cellfree::with_cancel(|| true, || optimize(&similar, &objective)),
        Err(Error::Cancelled)
    );
    Ok(())
}

#[test]
fn one_ap_with_many_antennas_gives_one_user_its_whole_gain() -> Result<()> {
    let mut dice = Dice::new(0);
    let h = Array4::from_shape_fn((1, 1, 1, 1024), |_| dice.normal());
    let channels = Channels::builder(h.view()).snr(Snr::linear(2.0)).build()?;
    for sinr in
        [optimize(&channels, &Objective::max_min())?.sinr(), channels.maximum_ratio()?.sinr()]
    {
        assert_relative_eq!(sinr[0], 2.0 * h.mapv(|z| z.norm_sqr()).sum(), max_relative = 1e-9);
    }
    Ok(())
}

#[test]
fn slips_are_named() -> Result<()> {
    let mut dice = Dice::new(0);
    let h = Array4::from_shape_fn((1, 3, 2, 2), |_| dice.normal());
    let builder = || Channels::builder(h.view()).snr(Snr::linear(10.0));
    let channels = builder().build()?;
    let w = channels.regularized_zero_forcing()?.precoders().to_owned();
    refused(builder().snr(Snr::db(115.0)).build(), &["over the noise", "any_units"]);
    assert!(builder().snr(Snr::db(115.0)).any_units().build().is_ok());

    refused(Channels::builder(h.view()).build(), &["snr"]);
    refused(
        Channels::builder((&h * f64::NAN).view()).snr(Snr::linear(1.0)).build(),
        &["channels[0, 0, 0, 0] is NaN"],
    );
    refused(builder().serving(Array2::from_elem((3, 2), false).view()).build(), &["user 0"]);
    refused(
        builder().error_variance(Array2::zeros((2, 3)).view()).build(),
        &["error_variance", "transposed"],
    );
    let indefinite =
        Array4::from_shape_fn((3, 2, 2, 2), |(.., a, b)| Complex64::from(1.0 + f64::from(a != b)));
    refused(builder().error_covariance(indefinite.view()).build(), &["least eigenvalue", "[0, 0]"]);
    refused(
        builder()
            .serving(Array2::from_shape_fn((3, 2), |(m, _)| m > 0).view())
            .build()?
            .evaluate(w.view()),
        &["precoders[0, 0, 0, 0]"],
    );
    refused(
        Optimizer::default().non_negative().solve(&channels, &Objective::max_min()),
        &["non_negative"],
    );
    Ok(())
}

#[test]
fn two_users_at_nearly_one_angle_have_true_bounds() -> Result<()> {
    let pair = |apart: f64| {
        let h = Array4::from_shape_fn((1, 2, 2, 4), |(_, m, k, a)| {
            let phase = std::f64::consts::PI * apart * (k * a) as f64;
            Complex64::from_polar(if m + k == 2 { 0.1 } else { 1.0 }, phase)
        });
        optimize(
            &Channels::builder(h.view()).snr(Snr::linear(100.0)).build()?,
            &Objective::max_min(),
        )
    };
    // The value is that of a cone program.
    assert_relative_eq!(pair(1e-3)?.value(), 163.886, max_relative = 4e-6);
    // The further apart the users are, the more they can reach.
    let mut reached = 0.0;
    for step in 0..200 {
        let bounds = pair(1e-7 * 1.07f64.powi(step))?.bounds().unwrap();
        assert!(bounds.gap() <= 1e-9 && bounds.upper() >= reached, "step {step}");
        reached = bounds.lower();
    }
    Ok(())
}

#[test]
fn a_recipe_can_precode_each_sample_on_its_own() -> Result<()> {
    let (link, correlation) = link()?;
    let drawn = Channels::of(&link, &correlation, 8, Seed::new(1, 0))?.to_array();
    let of = |count: usize| {
        Channels::builder(drawn.slice(s![..count, .., .., ..])).snr(link.snr()).build()
    };
    let best = optimize(&of(8)?, &Objective::max_min())?;
    let recipe = best.design().recipe().unwrap();
    let (own, capped) = (of(1)?.precode_unscaled(recipe)?, of(1)?.precode(recipe)?);
    let difference = &own.precoders() - &best.design().precoders().slice(s![..1, .., .., ..]);
    assert!(difference.iter().all(|z| z.norm() < 1e-9));
    assert!(!own.is_feasible() && capped.is_feasible());
    Ok(())
}
