//! Local zero forcing against reference values and simulated channels.

use approx::assert_relative_eq;
use cellfree::channel::Correlation;
use cellfree::combining::Local;
use cellfree::ndarray::{Array1, Array2, Array4, array};
use cellfree::num_complex::Complex64;
use cellfree::{Pilots, Powers, Result};

use crate::bad_input::refused;
use crate::common::case::{Network, matrix, more, vector};
use crate::common::random::Dice;
use crate::common::spatial::{Chain, Moments, inner};
use crate::sampling::network_of;

fn forcing(is_protective: bool) -> Local {
    if is_protective { Local::protective_zero_forcing() } else { Local::zero_forcing() }
}

#[test]
fn reference_values() -> Result<()> {
    let json = more("zero-forcing");
    for case in json["expected"].as_array().unwrap() {
        let antennas = case["antennas"].as_u64().unwrap() as usize;
        let uplink = Network { antennas, ..Network::from_json(&json) }.build();
        let (local, full) = (forcing(case["protective"] == true), Powers::full(&uplink));
        let mask = matrix(&case["nulled"]).mapv(|x| x == 1.0);
        for local in
            [local.clone().null_share(case["share"].as_f64().unwrap()), local.nulled(mask.view())]
        {
            let statistics = local.statistics(&uplink, &Correlation::none())?;
            let design = statistics.evaluate(&full, statistics.optimal_weights(&full)?.view())?;
            assert_relative_eq!(design.sinr(), &vector(&case["optimal_sinr"]), max_relative = 1e-8);
            let level = case["optimal_level"].as_f64().unwrap();
            assert_relative_eq!(
                statistics.solve()?.bounds().unwrap().lower(),
                level,
                max_relative = 1e-8
            );
        }
    }
    Ok(())
}

#[test]
fn closed_forms_match_simulated_channels_only_with_every_term() -> Result<()> {
    const N: usize = 7;
    let (pilots, counts) = ([0, 0, 1, 2], [3, 2, 1]);
    let mask = Array2::from_shape_fn((3, 4), |(m, k)| pilots[k] < counts[m]);
    for (seed, is_protective) in (0..4).zip([false, true].into_iter().cycle()) {
        let network = Network {
            antennas: N,
            pilots: Pilots::from_indices(3, &pilots)?,
            ..network_of(seed).0
        };
        let (uplink, mut dice) = (network.build(), Dice::new(!seed));
        let roots = Array4::from_shape_fn((3, 4, N, N), |(_, _, a, b)| f64::from(a == b).into());
        let chain = Chain::new(&network, &roots);
        let samples = Vec::from_iter((0..4000).map(|_| chain.sample(&mut dice)));
        let received = &network.gains * &network.pilot_snr * 3.0;
        let gamma = Array2::from_shape_fn((3, 4), |(m, k)| {
            let all: f64 =
                (0..4).filter(|&j| pilots[j] == pilots[k]).map(|j| received[[m, j]]).sum();
            network.gains[[m, k]] * received[[m, k]] / (1.0 + all)
        });
        // Gram and Schmidt's steps take the other nulled pilots out of an estimate.
        let combiner = |estimates: &[Array1<Complex64>], m: usize, k: usize| {
            let count = if is_protective || mask[[m, k]] { counts[m] } else { 0 };
            let (mut basis, leaders) = (Vec::<Array1<_>>::new(), [0, 2, 3].into_iter().take(count));
            for j in leaders.filter(|&j| pilots[j] != pilots[k]).chain([k]) {
                basis.push(
                    basis
                        .iter()
                        .fold(estimates[j].clone(), |x, b| &x - b * (inner(b, &x) / inner(b, b))),
                );
            }
            let (v, scale) = (basis.pop().unwrap(), ((N - count) as f64 * gamma[[m, k]]).sqrt());
            &v * if mask[[m, k]] { scale / inner(&v, &v).re } else { scale.recip() }
        };
        let local = forcing(is_protective).nulled(mask.view());
        let mut moments = Moments::new(&local.statistics(&uplink, &Correlation::none())?)?;
        let misfit = moments.misfit(&network, &samples, combiner);
        assert!(misfit < 4.5, "{misfit}");
        // Without the estimated part of a nulled user, and then without the antennas that nulling costs.
        moments.variance[[1, 1, 2]] += gamma[[1, 2]];
        assert!(moments.misfit(&network, &samples, combiner) > 9.0);
        moments.variance[[1, 1, 2]] -= gamma[[1, 2]];
        moments.mean[[0, 0, 0]] = (N as f64 * gamma[[0, 0]]).sqrt().into();
        assert!(moments.misfit(&network, &samples, combiner) > 9.0);
    }
    Ok(())
}

#[test]
fn what_the_closed_form_does_not_cover_is_refused() {
    let (network, _, correlation) = network_of(0);
    let (uplink, none) = (network.build(), Correlation::none());
    refused(forcing(false).solve(&uplink, &correlation), &["uncorrelated"]);
    refused(forcing(true).null_share(1.5).solve(&uplink, &none), &["null_share is 1.5"]);
    refused(forcing(true).nulled(array![[true]].view()).solve(&uplink, &none), &["nulled"]);
    refused(
        forcing(true).nulled(Array2::from_elem((3, 4), true).view()).solve(&uplink, &none),
        &["below the 2 antennas"],
    );
    refused(Local::mmse().null_share(0.5).solve(&uplink, &none), &["zero forcing"]);
}
