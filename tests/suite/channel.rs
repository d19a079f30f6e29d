//! Geometry, path loss, shadowing and small-scale fading.

use approx::assert_relative_eq;
use cellfree::channel::{Area, Layout, PathLoss, Position, Shadowing};
use cellfree::ndarray::{Array2, Axis, array};
use cellfree::units::{Decibels, Distance, Frequency, Power};
use cellfree::{Fading, Result, Scenario, Seed, Snr};

fn at(x: f64, y: f64) -> Position {
    Position::new(Distance::meters(x), Distance::meters(y))
}

fn gains_db(
    layout: &Layout,
    law: &PathLoss,
    shadowing: &Shadowing,
    drop: u64,
) -> Result<Array2<f64>> {
    Ok(Fading::draw(layout, law, shadowing, Seed::new(5, drop))?
        .view()
        .mapv(|gain| 10.0 * gain.log10()))
}

#[test]
fn the_papers_noise_and_snr() -> Result<()> {
    let noise = Power::thermal_noise(Frequency::megahertz(20.0), Decibels::new(9.0));
    assert_relative_eq!(noise.to_watts(), 6.3624e-13, epsilon = 0.0, max_relative = 1e-5);
    assert_relative_eq!(
        Scenario::new(2, 2).realize(0, 0)?.data_snr().to_linear(),
        1.5717e11,
        epsilon = 0.0,
        max_relative = 3e-5
    );
    assert_relative_eq!(
        Snr::from_power(Power::dbm(20.0), Power::watts(1e-3)).to_db(),
        20.0,
        epsilon = 0.0,
        max_relative = 1e-14
    );
    Ok(())
}

#[test]
fn each_slope_of_each_law() -> Result<()> {
    let gain = |law: &PathLoss, meters| law.gain(Distance::meters(meters)).map(Decibels::to_db);
    let near = -140.7151 - 15.0 * 0.05f64.log10();
    for (meters, expected) in [
        (0.0, near + 40.0),
        (7.0, near + 40.0),
        (20.0, near - 20.0 * 0.02f64.log10()),
        (100.0, -105.7151),
    ] {
        assert_relative_eq!(
            gain(&PathLoss::default(), meters)?,
            expected,
            epsilon = 0.0,
            max_relative = 1e-6
        );
    }
    assert_relative_eq!(
        gain(&PathLoss::urban_microcell(), 24.0)?,
        -30.5 - 36.7 * 26f64.log10(),
        epsilon = 0.0,
        max_relative = 1e-14
    );
    let law = PathLoss::log_distance(
        Distance::meters(10.0),
        Decibels::new(-60.0),
        3.0,
        Distance::meters(0.0),
    );
    assert_relative_eq!(
        ndarray::aview1(&[gain(&law, 0.0)?, gain(&law, 1000.0)?]),
        ndarray::aview1(&[-60.0, -120.0]),
        epsilon = 0.0,
        max_relative = 1e-14
    );
    Ok(())
}

#[test]
fn wrapping_takes_the_shorter_way() -> Result<()> {
    let (law, none) = (
        PathLoss::custom(|d| Decibels::new(-0.1 * d.to_meters())),
        Shadowing::independent(Decibels::new(0.0)),
    );
    let side = Distance::kilometers(1.0);
    for (area, expected) in
        [(Area::wrapped(side), [50.0, 500.0]), (Area::bounded(side), [970f64.hypot(960.0), 500.0])]
    {
        let layout = Layout::new(area, &[at(10.0, 20.0)], &[at(980.0, 980.0), at(310.0, 420.0)])?;
        assert_relative_eq!(
            gains_db(&layout, &law, &none, 0)?.row(0).to_owned() * -10.0,
            ndarray::aview1(&expected),
            epsilon = 0.0,
            max_relative = 1e-12
        );
    }
    Ok(())
}

#[test]
fn three_slope_shadowing_starts_at_50_m() -> Result<()> {
    let layout = Layout::new(
        Area::default(),
        &[at(0.0, 0.0)],
        &[at(0.0, 0.0), at(50.0, 0.0), at(51.0, 0.0)],
    )?;
    let shadowed = |law: PathLoss| -> Result<_> {
        let draw = |drop| gains_db(&layout, &law, &Shadowing::default(), drop);
        Ok((draw(0)? - draw(1)?).mapv(|change| change != 0.0))
    };
    assert_eq!(shadowed(PathLoss::default())?, array![[false, false, true]]);
    assert_eq!(
        shadowed(PathLoss::default().shadowed_beyond(Distance::meters(0.0)))?,
        array![[true, true, true]]
    );
    Ok(())
}

#[test]
fn a_custom_law_can_block_links() -> Result<()> {
    let law = PathLoss::custom(|d| {
        Decibels::new(if d.to_meters() < 100.0 { -80.0 } else { f64::NEG_INFINITY })
    });
    let layout = Layout::new(Area::default(), &[at(0.0, 0.0), at(300.0, 0.0)], &[at(10.0, 0.0)])?;
    let fading = Fading::draw(&layout, &law, &Shadowing::default(), Seed::new(0, 0))?;
    assert_eq!(fading.view().mapv(|gain| gain > 0.0), array![[true], [false]]);
    assert_relative_eq!(
        Fading::from_db(array![[-30.0, f64::NEG_INFINITY]].view())?.view(),
        array![[1e-3, 0.0]],
        epsilon = 0.0,
        max_relative = 1e-15
    );
    Ok(())
}

const DRAWS: usize = 20_000;

/// Five standard errors of a sampled second moment of unit normals.
fn sampling_bound() -> f64 {
    5.0 * (2.0 / DRAWS as f64).sqrt()
}

/// The sampled E[z zᵀ] of all links, AP after AP, for a model with σ = 6 dB.
fn second_moments(layout: &Layout, model: impl Fn(Decibels) -> Shadowing) -> Result<Array2<f64>> {
    let flat = PathLoss::log_distance(
        Distance::meters(1.0),
        Decibels::new(0.0),
        0.0,
        Distance::meters(0.0),
    );
    let mut samples =
        Array2::zeros((DRAWS, layout.ap_positions().len() * layout.user_positions().len()));
    for (drop, mut row) in samples.axis_iter_mut(Axis(0)).enumerate() {
        row.assign(
            &(gains_db(layout, &flat, &model(Decibels::new(6.0)), drop as u64)? / 6.0).flatten(),
        );
    }
    Ok(samples.t().dot(&samples) / DRAWS as f64)
}

#[test]
fn shadowing_has_the_stated_variance_and_correlation() -> Result<()> {
    let reach = Distance::meters(100.0);
    // Users 0 and 1 are neighbours across the edge. In the second layout two users are on one spot.
    for users in [[10.0, 960.0, 160.0], [10.0, 10.0, 160.0]] {
        let aps = [0.0, 100.0];
        let layout =
            Layout::new(Area::default(), &aps.map(|x| at(x, 0.0)), &users.map(|x| at(x, 0.0)))?;
        let correlation =
            |a: f64, b: f64| 0.5f64.powf((a - b).abs().min(1000.0 - (a - b).abs()) / 100.0);
        let independent = second_moments(&layout, Shadowing::independent)?;
        let two_component =
            second_moments(&layout, |sigma| Shadowing::two_component(sigma, 0.3, reach))?;
        let between_users =
            second_moments(&layout, |sigma| Shadowing::correlated_users(sigma, reach))?;
        for ((i, j), &found) in independent.indexed_iter() {
            let (of_aps, of_users) =
                (correlation(aps[i / 3], aps[j / 3]), correlation(users[i % 3], users[j % 3]));
            assert!((found - f64::from(i == j)).abs() < sampling_bound());
            assert!(
                (two_component[[i, j]] - (0.3 * of_aps + 0.7 * of_users)).abs() < sampling_bound()
            );
            assert!(
                (between_users[[i, j]] - f64::from(i / 3 == j / 3) * of_users).abs()
                    < sampling_bound()
            );
        }
    }
    Ok(())
}

#[test]
fn shadowing_keeps_its_variance_where_the_covariance_is_indefinite() -> Result<()> {
    let flat = PathLoss::custom(|_| Decibels::new(0.0));
    let model = Shadowing::correlated_users(Decibels::new(1.0), Distance::meters(100.0));
    for side in [30.0, 300.0] {
        // The APs are independent, so each is one more draw.
        let layout =
            Layout::uniform(Area::wrapped(Distance::meters(side)), DRAWS, 100, Seed::new(2, 0))?;
        let z = gains_db(&layout, &flat, &model, 0)?;
        let moments = z.t().dot(&z) / DRAWS as f64;
        let apart = |a: Distance, b: Distance| {
            (a.to_meters() - b.to_meters() + 1.5 * side) % side - 0.5 * side
        };
        for ((i, j), found) in moments.indexed_iter() {
            let (a, b) = (layout.user_positions()[i], layout.user_positions()[j]);
            let expected = 0.5f64.powf(apart(a.x(), b.x()).hypot(apart(a.y(), b.y())) / 100.0);
            assert!(
                (found - expected).abs() < sampling_bound(),
                "({i}, {j}): {found} is not {expected}"
            );
        }
    }
    Ok(())
}

#[test]
fn rayleigh_channels_are_circular_with_the_gain_as_variance() -> Result<()> {
    let fading = Fading::from_linear(array![[4.0], [0.25]].view())?;
    let channels = fading.rayleigh(DRAWS, Seed::new(3, 0))?;
    for (of_ap, gain) in channels.axis_chunks_iter(Axis(0), DRAWS).zip([4.0, 0.25]) {
        assert_relative_eq!(
            of_ap.mapv(|g| g.norm_sqr()).mean().unwrap(),
            gain,
            epsilon = 0.0,
            max_relative = sampling_bound()
        );
        assert!(of_ap.mapv(|g| g * g).sum().norm() / DRAWS as f64 / gain < sampling_bound());
    }
    Ok(())
}
