//! Vectors that were made for y = H x are refused whatever their phases, and no others are.

use cellfree::combining::Samples;
use cellfree::downlink::Channels;
use cellfree::ndarray::Array4;
use cellfree::num_complex::Complex64;
use cellfree::{Mistake, Result, Snr};

use crate::common::random::Dice;
use crate::units::mistake;

/// Gives each user's vector a phase of its own in each sample.
fn with_phases(vectors: &Array4<Complex64>, dice: &mut Dice) -> Array4<Complex64> {
    let (samples, _, users, _) = vectors.dim();
    vectors
        * Array4::from_shape_simple_fn((samples, 1, users, 1), || {
            Complex64::cis(dice.between(0.0, 6.3))
        })
}

#[test]
fn samples_are_refused_whatever_their_phases() {
    for (seed, shape) in
        (0..).zip([(200, 4, 3, 1), (200, 4, 3, 2), (20, 16, 8, 4), (1, 30, 6, 2)].repeat(10))
    {
        let mut dice = Dice::new(seed);
        let h = Array4::from_shape_simple_fn(shape, || dice.normal());
        let phases = with_phases(&Array4::ones((1, 1, shape.2, 1)), &mut dice);
        let v = h.mapv(|z| z + 0.3 * dice.normal()) * phases;
        let wrong = v.mapv(|z| z.conj());
        for kind in [Samples::local, Samples::independent, Samples::central] {
            assert_eq!(mistake(kind().add(h.view(), v.view())), None);
            assert_eq!(
                mistake(kind().add(h.view(), wrong.view())),
                Some(Mistake::Conjugated),
                "{shape:?}"
            );
            assert_eq!(mistake(kind().any_units().add(h.view(), wrong.view())), None);
        }
    }
}

#[test]
fn vectors_that_are_real_or_unrelated_to_their_channels_pass() {
    let shapes =
        [(1, 2, 2, 1), (1, 1, 9, 2), (2, 16, 1, 1), (10, 20, 3, 1), (40, 4, 3, 2), (1, 3, 3, 8)];
    for (seed, shape) in (0..).zip(shapes.repeat(300)) {
        let mut dice = Dice::new(seed);
        let [h, other] = [(); 2].map(|()| Array4::from_shape_simple_fn(shape, || dice.normal()));
        let real = h.mapv(|z| Complex64::from(z.re));
        for (h, v) in [(&h, &other), (&real, &real), (&h, &with_phases(&h, &mut dice))] {
            assert_eq!(mistake(Samples::independent().add(h.view(), v.view())), None, "{seed}");
        }
    }
}

#[test]
fn precoders_are_refused_whatever_their_phases() -> Result<()> {
    for (seed, shape) in (0..).zip([(1, 8, 4, 4), (1, 16, 16, 2), (3, 20, 6, 1)].repeat(10)) {
        let mut dice = Dice::new(seed);
        let h = Array4::from_shape_simple_fn(shape, || dice.normal());
        let channels = Channels::builder(h.view()).snr(Snr::linear(10.0)).build()?;
        for found in [channels.maximum_ratio()?, channels.regularized_zero_forcing()?] {
            let w = with_phases(&found.precoders().to_owned(), &mut dice);
            assert_eq!(mistake(channels.evaluate(w.view())), None);
            let wrong = channels.evaluate(w.mapv(|z| z.conj()).view());
            assert_eq!(mistake(wrong), Some(Mistake::Conjugated), "{seed}, {shape:?}");
        }
    }
    Ok(())
}
