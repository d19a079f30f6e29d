//! The moments of beams, as plain arrays.

use ndarray::{Array1, Array2, Array3, Array4};
use num_complex::Complex64;

use super::packed::Beam;
use super::set::{Beams, Source};
use crate::check;
use crate::error::{Error, Result};

impl Beams {
    /// The mean and the variance, as [`local`](Self::local) takes them. They give every design the same SINRs,
    /// but no standard errors. A mean is right up to a phase that all APs share.
    ///
    /// # Errors
    /// - [`Error::Incompatible`] for central beams, for second moments that no means explain, and for conjugate
    ///   beams, which hold no moments. The beams of
    ///   [`Local::maximum_ratio`](crate::combining::Local::maximum_ratio) are the same, and do.
    /// - [`Error::TooLarge`] if M · K² is past [`MAX_ENTRIES`](crate::limits::MAX_ENTRIES).
    pub fn to_local_arrays(&self) -> Result<(Array3<Complex64>, Array3<f64>)> {
        let has_means = |(j, beam): (usize, &Beam)| {
            beam.others.chunk_by(usize::eq).all(|parts| parts.len() <= 2 && parts[0] != j)
        };
        let moments = match (&self.source, self.shares()) {
            (Source::Moments(all), None) if all.beams.iter().enumerate().all(has_means) => all,
            _ => {
                return Err(Error::incompatible(
                    "the export of means and variances",
                    "these beams",
                    "central beams and second moments have exports of their own, and conjugate beams are those of local maximum ratio",
                ));
            }
        };
        let (aps, users) = (self.aps(), self.users());
        check::entries("APs × users × users", aps * users, users)?;
        let mut mean = Array3::<Complex64>::zeros((aps, users, users));
        let mut variance = Array3::zeros((aps, users, users));
        for (j, beam) in moments.beams.iter().enumerate() {
            for (i, &m) in beam.aps.iter().enumerate() {
                mean[[m, j, j]] = beam.own(i);
                for (row, &k) in beam.others.iter().enumerate() {
                    let (entry, is_second) =
                        (&mut mean[[m, j, k]], beam.others[..row].last() == Some(&k));
                    *(if is_second { &mut entry.im } else { &mut entry.re }) =
                        beam.means.row(row + 1)[i];
                }
                let row = moments.variance.row(beam.first + i);
                (0..users).for_each(|k| variance[[m, j, k]] = row[k]);
            }
        }
        Ok((mean, variance))
    }

    /// The mean and the second moments, as [`from_second_moments`](Self::from_second_moments) takes them. They give every
    /// design the same SINRs, also where the APs depend on each other. That form has no phases, so those that sampling noise
    /// explains are [turned](super::BeamsBuilder::turn) away, as they are for a solver.
    ///
    /// # Errors
    /// - [`Error::Incompatible`] for central and conjugate beams.
    /// - [`Error::Mistaken`] for beams that are further out of phase.
    /// - [`Error::TooLarge`] if M² · K² is past [`MAX_ENTRIES`](crate::limits::MAX_ENTRIES).
    pub fn to_second_moments(&self) -> Result<(Array2<f64>, Array4<f64>)> {
        let beams = self.in_phase(true)?;
        let moments = match (&beams.source, beams.shares()) {
            (Source::Moments(all), None) => all,
            _ => {
                return Err(Error::incompatible(
                    "the export of second moments",
                    "central or conjugate beams",
                    "second moments have no place for shares, and conjugate beams are those of local maximum ratio",
                ));
            }
        };
        let (aps, users) = (self.aps(), self.users());
        check::entries("APs² × users²", aps * users, aps * users)?;
        let (mut mean, mut second) =
            (Array2::zeros((aps, users)), Array4::zeros((aps, aps, users, users)));
        for (j, beam) in moments.beams.iter().enumerate() {
            for (a, &m) in beam.aps.iter().enumerate() {
                mean[[m, j]] = beam.own(a).re;
                (0..users)
                    .for_each(|k| second[[m, m, k, j]] = moments.variance.row(beam.first + a)[k]);
                for (&k, part) in [j].iter().chain(&beam.others).zip(beam.means.iter()) {
                    beam.aps
                        .iter()
                        .zip(part)
                        .for_each(|(&l, x)| second[[m, l, k, j]] += part[a] * x);
                }
            }
        }
        Ok((mean, second))
    }

    /// The signal, the interference and the shares, as [`central`](Self::central) takes them.
    ///
    /// # Errors
    /// [`Error::Incompatible`] for beams that are not central.
    pub fn to_central_arrays(&self) -> Result<(Array1<f64>, Array2<f64>, Array2<f64>)> {
        let (Source::Moments(moments), Some(shares)) = (&self.source, self.shares()) else {
            return Err(Error::incompatible(
                "the export of central gains",
                "local beams",
                "those have an export of their own",
            ));
        };
        let signal = moments.beams.iter().map(|beam| beam.own(0).norm_sqr()).collect();
        let mut interference = moments.variance.view().to_owned();
        for (j, beam) in moments.beams.iter().enumerate() {
            for (row, &k) in beam.others.iter().enumerate() {
                interference[[j, k]] += beam.means.row(row + 1)[0].powi(2);
            }
        }
        Ok((signal, interference, shares.view().t().to_owned()))
    }
}
