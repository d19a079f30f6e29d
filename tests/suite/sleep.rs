//! An AP with a cap of 0 is as good as absent.

use approx::assert_relative_eq;
use cellfree::channel::Correlation;
use cellfree::combining::Local;
use cellfree::downlink::{Amplitudes, Beams, Channels};
use cellfree::ndarray::{Array2, Array3, Array4, Axis, array};
use cellfree::num_complex::Complex64;
use cellfree::optimize::Optimizer;
use cellfree::{Downlink, Error, Fading, Objective, Result, Scenario, Seed, Snr, optimize};

use crate::common::random::Dice;

#[test]
fn every_objective_is_that_of_the_other_aps() -> Result<()> {
    for seed in 0..24 {
        let uplink = Scenario::new(12, 5).random_pilots(2).realize(seed, 0)?;
        let mut caps = Dice::new(seed).spread(12, 10.0);
        (0..1 + seed as usize % 9).for_each(|m| caps[5 * m % 12] = 0.0);
        let awake = Vec::from_iter((0..12).filter(|&m| caps[m] > 0.0));
        let link = Downlink::builder(&uplink).snr(Snr::db(115.0));
        let few = Fading::from_linear(uplink.fading().view().select(Axis(0), &awake).view())?;
        let few = Downlink::builder(&uplink.to_builder().fading(few).build()?).snr(Snr::db(115.0));
        let right = Beams::conjugate(&few.max_power(caps.select(Axis(0), &awake).view()).build()?);

        let all = Local::maximum_ratio().beams(&link.clone().build()?, &Correlation::none())?;
        let (mean, variance) = all.to_local_arrays()?;
        let kinds = [
            Beams::conjugate(&link.clone().build()?).to_builder(),
            all.to_builder(),
            Beams::local(mean.view(), variance.view()).snr(Snr::db(115.0)),
        ];
        let targets = optimize(&right, &Objective::max_min())?.sinr() * 0.5;
        for builder in kinds {
            let beams = builder.max_power(caps.view()).build()?;
            for goal in [
                Objective::max_min(),
                Objective::least_power(targets.view()),
                Objective::proportional_fair(),
            ] {
                let [found, right] = [&beams, &right]
                    .map(|beams| Optimizer::default().tolerance(1e-10).solve(beams, &goal));
                let (found, right) = (found?, right?);
                assert_relative_eq!(found.value(), right.value(), max_relative = 1e-8);
                assert!((0..12).all(|m| caps[m] > 0.0 || found.design().ap_powers()[m] == 0.0));
                assert!(beams.evaluate(found.design().amplitudes())?.is_feasible());
            }
        }
    }
    Ok(())
}

#[test]
fn sampled_beams_keep_their_errors_and_their_stored_form() -> Result<()> {
    let uplink = Scenario::new(4, 3).antennas(2).realize(1, 0)?;
    let (link, caps) = (Downlink::builder(&uplink).snr(Snr::db(115.0)), array![1.0, 0.0, 2.0, 1.0]);
    let sample = |link: &Downlink| {
        Local::mmse().samples(64, Seed::new(1, 0)).beams(link, &Correlation::none())
    };
    let before = sample(&link.clone().max_power(caps.view()).build()?)?;
    assert_eq!(sample(&link.build()?)?.to_builder().max_power(caps.view()).build()?, before);
    #[cfg(feature = "serde")]
    assert_eq!(
        serde_json::from_str::<Beams>(&serde_json::to_string(&before).unwrap()).unwrap(),
        before
    );
    Ok(())
}

#[test]
fn a_user_that_it_alone_serves_is_named() {
    let mean = Array3::from_shape_fn((2, 2, 2), |(m, j, _)| Complex64::from(f64::from(m == j)));
    for builder in [
        Beams::local(mean.view(), Array3::ones((2, 2, 2)).view()),
        Beams::central(
            array![1.0, 1.0].view(),
            Array2::ones((2, 2)).view(),
            array![[1.0, 0.5], [0.0, 0.5]].view(),
        ),
    ] {
        let found = builder.snr(Snr::linear(1.0)).max_power(array![1.0, 0.0].view()).build();
        assert!(matches!(found, Err(Error::Unserved { argument: "max_power", user: 1, .. })));
    }
}

#[test]
fn within_caps_silences_it() -> Result<()> {
    let (uplink, caps) = (Scenario::new(3, 2).realize(1, 0)?, array![0.5, 0.0, 9.0]);
    let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).max_power(caps.view()).build()?;
    let (ones, none) = (Amplitudes::new(Array2::ones((3, 2)).view())?, Correlation::none());
    for beams in [Beams::conjugate(&link), Local::maximum_ratio().beams(&link, &none)?] {
        let design = beams.evaluate(&beams.within_caps(&ones)?)?;
        assert_relative_eq!(design.ap_powers(), &array![0.5, 0.0, 2.0], max_relative = 1e-12);
    }
    let channels = Channels::of(&link, &none, 2, Seed::new(1, 0))?;
    let design =
        channels.evaluate(channels.within_caps(Array4::ones((2, 3, 2, 1)).view())?.view())?;
    assert_relative_eq!(design.ap_powers(), &array![0.5, 0.0, 0.5], max_relative = 1e-12);
    Ok(())
}
