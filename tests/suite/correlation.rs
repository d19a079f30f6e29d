//! Correlation matrices: the local scattering model, and those that users bring.

use std::f64::consts::{PI, TAU};

use cellfree::channel::{Area, Correlation, Layout, LocalScattering, Position};
use cellfree::combining::Local;
use cellfree::ndarray::{Array4, ArrayView4, Ix4, s};
use cellfree::num_complex::Complex64;
use cellfree::units::{Angle, Distance};
use cellfree::{Result, Scenario};

use crate::bad_input::refused;
use crate::common::case::{complex, matrix, more, vector};

fn at(x: f64, y: f64) -> Position {
    Position::new(Distance::meters(x), Distance::meters(y))
}

fn distance(a: &Correlation, b: ArrayView4<Complex64>) -> f64 {
    (a.matrices().unwrap() - b).fold(0.0, |max, z| if z.norm() < max { max } else { z.norm() })
}

fn model(azimuth: f64, elevation: f64) -> LocalScattering {
    LocalScattering::default().spreads(Angle::degrees(azimuth), Angle::degrees(elevation))
}

fn scattered(antennas: usize, spread: f64) -> Array4<Complex64> {
    let layout = Scenario::new(5, 3).layout(1, 0).unwrap();
    Correlation::local_scattering(&layout, antennas, &model(spread, spread))
        .unwrap()
        .matrices()
        .unwrap()
}

#[test]
fn local_scattering_meets_the_reference() -> Result<()> {
    for json in ["spatial-clusters", "spatial-unequal"].map(more) {
        let (expected, spreads) = (
            complex(&json, "correlation").into_dimensionality::<Ix4>().unwrap(),
            vector(&json["spread_degrees"]),
        );
        for ((m, k), azimuth) in matrix(&json["azimuth"]).indexed_iter() {
            // The user is across a corner of the wrapped area.
            let reach = 10.0 / matrix(&json["elevation"])[[m, k]].tan();
            let [x, y] =
                [azimuth.cos(), azimuth.sin()].map(|part| (reach * part).rem_euclid(5000.0));
            let layout =
                Layout::new(Area::wrapped(Distance::meters(5000.0)), &[at(0.0, 0.0)], &[at(x, y)])?;
            let found = Correlation::local_scattering(
                &layout,
                expected.dim().2,
                &model(spreads[0], spreads[1]),
            )?;
            assert!(distance(&found, expected.slice(s![m..=m, k..=k, .., ..])) < 1e-7);
        }
    }
    Ok(())
}

#[test]
fn long_arrays_match_a_quadrature() -> Result<()> {
    let layout =
        Layout::new(Area::bounded(Distance::meters(100.0)), &[at(50.0, 10.0)], &[at(20.0, 50.0)])?;
    let (azimuth, elevation) = (40f64.atan2(-30.0), 25f64.atan2(50.0));
    for (antennas, spacing, spreads) in
        [(64, 0.5, [0.0, 0.0]), (24, 1.3, [2.0, 40.0]), (40, 0.5, [30.0, 0.0])]
    {
        let settings =
            model(spreads[0], spreads[1]).spacing(spacing).height(Distance::meters(25.0));
        let found =
            Correlation::local_scattering(&layout, antennas, &settings)?.matrices().unwrap();
        let nodes = |degrees: f64| {
            let node = move |i: i32| {
                (
                    degrees * PI / 18e3 * f64::from(i),
                    (-5e-5 * f64::from(i * i)).exp() / (100.0 * TAU.sqrt()),
                )
            };
            if degrees == 0.0 { vec![(0.0, 1.0)] } else { (-800..=800).map(node).collect() }
        };
        for lag in [1, antennas - 1] {
            let mut mean = Complex64::ZERO;
            for (delta, a) in nodes(spreads[0]) {
                let phase = TAU * spacing * lag as f64 * (azimuth + delta).sin();
                mean += nodes(spreads[1])
                    .iter()
                    .map(|(e, b)| Complex64::cis(phase * (elevation + e).cos()) * a * b)
                    .sum::<Complex64>();
            }
            assert!(
                (found[[0, 0, 0, lag]] - mean).norm() < 1e-10,
                "{antennas} antennas, lag {lag}"
            );
        }
    }
    Ok(())
}

#[test]
fn singular_scaled_and_rounded_matrices_are_accepted() -> Result<()> {
    for (antennas, spread) in [(1, 0.0), (4, 0.0), (4, 15.0), (16, 2.0)] {
        let exact = scattered(antennas, spread);
        for scale in [1.0, 1e-13, 1e-300, 1e300] {
            assert!(
                distance(&Correlation::from_matrices((&exact * scale).view())?, exact.view())
                    < 1e-11
            );
        }
        for unit in [1e-4, 1e-6, 1e-9] {
            let rounded =
                exact.mapv(|z| Complex64::new((z.re / unit).round(), (z.im / unit).round()) * unit);
            assert!(
                distance(&Correlation::from_matrices(rounded.view())?, exact.view()) < 5.0 * unit
            );
        }
    }
    Ok(())
}

#[test]
fn faults_are_named() -> Result<()> {
    let with = |entries: &[([usize; 2], Complex64)]| {
        let mut matrices = scattered(2, 15.0);
        entries.iter().for_each(|&([a, b], z)| matrices[[4, 1, a, b]] = z);
        Correlation::from_matrices(matrices.view())
    };
    let (z, i) = (Complex64::from, Complex64::I);
    refused(with(&[([0, 1], i * f64::NAN)]), &["matrices[4, 1, 0, 1] is NaN"]);
    refused(
        with(&[([0, 1], i * 0.5), ([1, 0], i * 0.5)]),
        &["matrices[4, 1, 0, 1] is 0.5", "Hermitian"],
    );
    refused(
        with(&[([0, 1], z(1.25)), ([1, 0], z(1.25))]),
        &["matrices[4, 1] is -0.2", "semi-definite"],
    );
    refused(with(&[([0, 0], z(-1.0))]), &["matrices[4, 1, 0, 0] is -1", "semi-definite"]);
    let matlab = scattered(2, 15.0).permuted_axes([2, 3, 0, 1]);
    refused(Correlation::from_matrices(matlab.view()), &["[2, 2, 5, 3]", "MATLAB"]);
    refused(
        Correlation::from_matrices(matlab.slice(s![.., .., ..3, ..])),
        &["Hermitian", "MATLAB"],
    );
    let one = Array4::from_elem((1, 1, 1, 1), z(1.0));
    refused(
        Correlation::from_matrices(one.broadcast((9000, 900, 8, 8)).unwrap()),
        &["antennas²", "limit"],
    );

    let scenario = Scenario::new(5, 3).antennas(2);
    let (uplink, layout) = (scenario.realize(1, 0)?, scenario.layout(1, 0)?);
    let zero = with(&[[0, 0], [0, 1], [1, 0], [1, 1]].map(|at| (at, z(0.0))))?;
    refused(Local::maximum_ratio().statistics(&uplink, &zero), &["correlation[4, 1] is 0", "gain"]);
    let wide = Correlation::from_matrices(scattered(4, 15.0).view())?;
    refused(Local::maximum_ratio().statistics(&uplink, &wide), &["[5, 3, 4, 4]", "5 × 3 × 2 × 2"]);
    refused(
        Correlation::local_scattering(&layout, 2, &model(-5.0, 0.0)),
        &["azimuth spread", "-5"],
    );
    let in_radians = model(0.0, 0.0).spreads(Angle::radians(0.1), Angle::radians(15.0));
    refused(Correlation::local_scattering(&layout, 2, &in_radians), &["elevation spread", "859"]);
    refused(
        Correlation::local_scattering(&layout, 2, &model(5.0, 5.0).spacing(f64::NAN)),
        &["spacing", "NaN"],
    );
    refused(Correlation::local_scattering(&layout, 257, &model(5.0, 5.0)), &["antennas is 257"]);
    Ok(())
}
