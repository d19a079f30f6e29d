//! Pilots and the estimator.

use approx::assert_relative_eq;
use cellfree::ndarray::{Array2, Axis};
use cellfree::num_complex::Complex64;
use cellfree::{Fading, Pilots, Result, Scenario, Seed, maxmin};

use crate::common::case::load;

/// What defines a linear MMSE estimate: its error is uncorrelated with it.
#[test]
fn estimates_have_variance_gamma_and_an_orthogonal_error() -> Result<()> {
    const DRAWS: usize = 20_000;
    for name in ["wide-everything", "wide-pilot-powers"] {
        let network = load("reference", name).remove(0).network;
        let (uplink, length) = (network.build(), network.pilots.length());
        let sent = Array2::from_shape_fn((uplink.users(), length), |(k, t)| {
            let symbol = match network.pilots.indices() {
                Some(indices) => f64::from(indices[k] == t).into(),
                None => network.pilots.sequences().unwrap()[[t, k]],
            };
            symbol * (length as f64 * network.pilot_snr[k]).sqrt()
        });
        let channels = uplink.fading().rayleigh(DRAWS, Seed::new(1, 0))?;
        let noise = Fading::from_linear(Array2::ones((uplink.aps(), length)).view())?
            .rayleigh(DRAWS, Seed::new(1, 1))?;
        let estimates = uplink.estimator().estimate((channels.dot(&sent) + noise).view())?;

        let (variances, bound) = (uplink.estimator().variances(), 5.0 / (DRAWS as f64).sqrt());
        let by_ap = estimates
            .axis_chunks_iter(Axis(0), DRAWS)
            .zip(channels.axis_chunks_iter(Axis(0), DRAWS));
        for (m, (estimates, channels)) in by_ap.enumerate() {
            for k in 0..uplink.users() {
                let (estimate, gamma) = (estimates.column(k), variances[[m, k]]);
                assert_relative_eq!(
                    estimate.mapv(|g| g.norm_sqr()).mean().unwrap(),
                    gamma,
                    epsilon = 0.0,
                    max_relative = bound
                );
                let cross = (&channels.column(k) - &estimate).dot(&estimate.mapv(|g| g.conj()))
                    / DRAWS as f64;
                assert!(cross.norm() < bound * (gamma * (network.gains[[m, k]] - gamma)).sqrt());
            }
        }
    }
    Ok(())
}

#[test]
fn orthogonal_sequences_act_as_their_indices() -> Result<()> {
    let indices = [3, 0, 3, 5, 1, 0, 3];
    let fourier = Array2::from_shape_fn((6, 7), |(t, k)| {
        Complex64::from_polar(
            6f64.sqrt().recip(),
            k as f64 + std::f64::consts::TAU * (t * indices[k]) as f64 / 6.0,
        )
    });
    let single_precision =
        fourier.mapv(|z| Complex64::new((z.re as f32).into(), (z.im as f32).into()));
    let solve = |pilots| maxmin::solve(&Scenario::new(15, 7).pilots(pilots).realize(1, 0)?);
    let expected = solve(Pilots::from_indices(6, &indices)?)?;
    for sequences in [fourier, single_precision] {
        assert_relative_eq!(
            solve(Pilots::from_sequences(sequences.view())?)?.sinr(),
            expected.sinr(),
            epsilon = 0.0,
            max_relative = 1e-8
        );
    }
    Ok(())
}

#[test]
fn random_pilots_are_uniform_and_balanced_ones_are_even() -> Result<()> {
    let counts = |indices: &[usize]| {
        [0, 1, 2, 3].map(|pilot| indices.iter().filter(|&&index| index == pilot).count())
    };
    let is_uniform =
        |indices: &[usize]| counts(indices).iter().all(|&count| count.abs_diff(1000) < 140); // 5 σ
    assert!(is_uniform(Pilots::random(4, 4000, Seed::new(0, 0))?.indices().unwrap()));
    let mut of_last_user = Vec::new();
    for drop in 0..4000 {
        let pilots = Pilots::balanced(4, 8, Seed::new(0, drop))?;
        assert_eq!(counts(pilots.indices().unwrap()), [2; 4]);
        of_last_user.push(pilots.indices().unwrap()[7]);
    }
    assert!(is_uniform(&of_last_user));
    assert_eq!(counts(Pilots::balanced(4, 10, Seed::new(0, 0))?.indices().unwrap()), [3, 3, 2, 2]);
    Ok(())
}
