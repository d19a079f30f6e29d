//! The field's conventions for gains, positions and pilots, used rightly and wrongly.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use cellfree::channel::{Area, Position};
use cellfree::ndarray::{Array2, array};
use cellfree::num_complex::Complex64;
use cellfree::units::Distance;
use cellfree::{Error, Fading, Mistake, Pilots, Result, Scenario, Seed, Snr, Uplink, maxmin};

use crate::bad_input::refused;
use crate::common::case::load;

fn uplink(fading: Result<Fading>, snr_db: f64) -> Result<Uplink> {
    let (fading, snr) = (fading?, Snr::db(snr_db));
    let pilots = Pilots::orthogonal(fading.users())?;
    Uplink::builder(fading, pilots).pilot_snr(snr).data_snr(snr).build()
}

/// The mistake for which a call is refused.
pub fn mistake<T>(result: Result<T>) -> Option<Mistake> {
    match result {
        Ok(_) => None,
        Err(Error::Mistaken { mistake, .. }) => Some(mistake),
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn path_loss_has_its_own_call() -> Result<()> {
    let loss = array![[95.0, 120.0], [110.0, 100.0]];
    let right = uplink(Fading::from_path_loss_db(loss.view()), 112.0)?;
    assert_abs_diff_eq!(maxmin::solve(&right)?.min_rate(), 0.9252, epsilon = 5e-5);
    assert_eq!(mistake(uplink(Fading::from_db(loss.view()), 112.0)), Some(Mistake::LossAsGain));
    let refusal = Fading::from_path_loss_db((-loss).view()).unwrap_err().to_string();
    assert!(refusal.contains("loss[0, 0] is -95") && refusal.contains("from_db"));
    assert_eq!(Fading::from_path_loss_db(array![[f64::INFINITY]].view())?.view()[[0, 0]], 0.0);
    Ok(())
}

#[test]
fn each_mistake_is_told_from_the_right_use() -> Result<()> {
    for scenario in [Scenario::new(60, 20), Scenario::textbook(100, 40), Scenario::new(12, 4)] {
        for drop in 0..20 {
            let absolute = scenario.realize(1, drop)?.fading().view().to_owned();
            let found = |fading, snr_db| mistake(uplink(fading, snr_db));
            assert_eq!(
                found(Fading::from_linear(absolute.view()), 20.0),
                Some(Mistake::NoiseMissing)
            );
            let mut best: Vec<f64> = absolute
                .columns()
                .into_iter()
                .map(|gains| gains.fold(0.0, |max, x| x.max(max)))
                .collect();
            best.sort_by(f64::total_cmp);
            for typical in [1.0, 30.0, 1000.0] {
                let over_noise = &absolute * (typical / best[best.len() / 2]);
                let in_db = over_noise.mapv(|gain| 10.0 * gain.log10());
                for snr_db in [-10.0, 0.0, 23.0] {
                    assert_eq!(found(Fading::from_linear(over_noise.view()), snr_db), None);
                    assert_eq!(found(Fading::from_db(in_db.view()), snr_db), None);
                }
                assert_eq!(
                    found(Fading::from_linear(over_noise.view()), 112.0),
                    Some(Mistake::NoiseTwice)
                );
                assert!(Fading::from_db(over_noise.view()).is_err(), "drop {drop} at {typical}");
            }
        }
    }
    Ok(())
}

#[test]
fn one_switch_lets_odd_units_pass_and_sound_ones_need_none() -> Result<()> {
    let sound = Scenario::new(12, 4).realize(1, 0)?;
    let twice = sound.to_builder().data_snr(Snr::db(224.0));
    refused(twice.clone().build(), &["data_snr", "dB over the noise", "any_units()"]);
    refused(Scenario::new(12, 4).data_snr(Snr::db(224.0)).realize(1, 0), &["any_units()"]);
    let loud = twice.any_units().build()?;
    assert_eq!(Scenario::new(12, 4).data_snr(Snr::db(224.0)).any_units().realize(1, 0)?, loud);
    assert!(loud.to_builder().serving_all().build().is_ok());

    // A huge pilot SNR means perfect estimates.
    assert_eq!(mistake(sound.to_builder().pilot_snr(Snr::db(300.0)).build()), None);
    assert_eq!(
        mistake(sound.to_builder().pilot_snr(Snr::db(20.0)).build()),
        Some(Mistake::NoiseMissing)
    );
    assert_eq!(
        mistake(uplink(Fading::from_linear(array![[5.0, 20.0], [80.0, 3.0]].view()), 0.0)),
        None
    );
    Ok(())
}

#[test]
fn no_preset_is_refused() -> Result<()> {
    for (aps, users) in [(1, 1), (2, 30), (30, 2), (100, 40), (3000, 1)] {
        for drop in 0..200 {
            for preset in [Scenario::new, Scenario::textbook] {
                assert_eq!(mistake(preset(aps, users).uncorrelated().realize(2, drop)), None);
            }
        }
    }
    Ok(())
}

#[test]
fn rounded_dft_pilots_are_normalized() -> Result<()> {
    for (length, scale) in [(3, 1e4), (7, 1e6), (20, 1e4), (200, 1e4)] {
        let symbol = |(t, k): (usize, usize)| {
            Complex64::cis(std::f64::consts::TAU * (t * (k % 3)) as f64 / length as f64)
                / (length as f64).sqrt()
        };
        let exact = Array2::from_shape_fn((length, 6), symbol);
        let rounded =
            exact.mapv(|z| Complex64::new((z.re * scale).round(), (z.im * scale).round()) / scale);
        let level = |sequences: Array2<Complex64>| {
            let scenario = Scenario::new(20, 6).pilots(Pilots::from_sequences(sequences.view())?);
            Ok(maxmin::solve(&scenario.realize(1, 0)?)?.bounds().lower())
        };
        assert_relative_eq!(level(rounded)?, level(exact)?, max_relative = 1.0 / scale);
    }
    Ok(())
}

#[test]
fn centred_positions_give_the_same_network() -> Result<()> {
    let layout = Scenario::new(9, 4).layout(1, 0)?;
    let shifted = |positions: &[Position], by: f64| -> Vec<Position> {
        let shift = |x: Distance| Distance::meters(x.to_meters() - by);
        positions.iter().map(|at| Position::new(shift(at.x()), shift(at.y()))).collect()
    };
    let gains = |scenario: Scenario| Ok(scenario.realize(1, 0)?.fading().view().to_owned());
    let (aps, users) = (layout.ap_positions(), layout.user_positions());
    let (wrapped, bounded) =
        (Scenario::new(9, 4), Scenario::new(9, 4).area(Area::bounded(Distance::kilometers(1.0))));
    for base in [&wrapped, &bounded] {
        let centred =
            base.clone().ap_positions(&shifted(aps, 500.0)).user_positions(&shifted(users, 500.0));
        assert_relative_eq!(
            gains(centred)?,
            gains(base.clone())?,
            epsilon = 0.0,
            max_relative = 1e-11
        );
    }
    let whole_turn = wrapped.clone().ap_positions(&shifted(aps, 1000.0));
    assert_relative_eq!(gains(whole_turn)?, gains(wrapped)?, epsilon = 0.0, max_relative = 1e-11);
    let half_given = bounded.ap_positions(&shifted(aps, 500.0));
    let refusal = |scenario: Scenario| scenario.realize(1, 0).unwrap_err().to_string();
    assert!(refusal(half_given.clone()).contains("add half"));
    assert!(refusal(half_given.user_positions(users)).contains("must fit on a square"));
    Ok(())
}

#[test]
fn an_uplink_varies_through_its_builder() -> Result<()> {
    for case in load("reference", "wide-") {
        let (uplink, mut network) = (case.network.build(), case.network);
        assert_eq!(uplink.to_builder().build()?, uplink);
        (network.data_snr, network.serving) = (1e12, None);
        network.pilots = Pilots::random(2, uplink.users(), Seed::new(0, 0))?;
        let varied = uplink
            .to_builder()
            .data_snr(Snr::linear(1e12))
            .serving_all()
            .pilots(network.pilots.clone());
        assert_eq!(varied.build()?, network.build());
        let other = Fading::from_linear(array![[1.0]].view())?;
        let misfit = uplink.to_builder().fading(other).pilots(Pilots::orthogonal(1)?).build();
        assert!(matches!(misfit, Err(cellfree::Error::Shape { .. })));
    }
    Ok(())
}
