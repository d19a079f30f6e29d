//! The phases of a user's own beams: whether they line up, and how they are turned so that they do.

use std::borrow::Cow;

use ndarray::Array2;
use num_complex::Complex64;

use super::packed::{Beam, Packed, ROUNDING};
use super::set::{Beams, Source};
use crate::error::{Error, Index, Mistake, Result};
use crate::moments::{Link, Moments};

/// Moments that do not state their number of samples are taken to come from this many.
const LEAST_SAMPLES: f64 = 100.0;

impl Beams {
    /// The factors of modulus 1 by which your own beams were turned: M × K, or 1 × K for central beams.
    ///
    /// Amplitudes are for the turned beams, so on yours AP m sends x_mk times this factor. It is 1 without
    /// [`turn(true)`](super::BeamsBuilder::turn), and where the AP does not serve the user.
    #[must_use]
    pub fn rotations(&self) -> Array2<Complex64> {
        let rows = if self.shares().is_some() { 1 } else { self.aps() };
        let mut rotations = Array2::ones((rows, self.users()));
        if let Source::Moments(moments) = &self.source {
            let links = moments
                .beams
                .iter()
                .enumerate()
                .flat_map(|(k, beam)| beam.aps.iter().map(move |&m| (m, k)));
            links.zip(&moments.rotations).for_each(|(link, &rotation)| rotations[link] = rotation);
        }
        rotations
    }

    /// The beams that a solver can take, whose own means line up: only then is the problem convex. Phases that nobody has
    /// stated are turned if sampling noise explains them, and all others are refused.
    pub(crate) fn in_phase(&self, non_negative: bool) -> Result<Cow<'_, Self>> {
        let moments = match &self.source {
            Source::Conjugate(link) => {
                return link.uplink().check_uncorrelated().map(|()| Cow::Borrowed(self));
            }
            Source::Moments(moments) => moments,
        };
        if self.phases_are_unstated {
            moments.check_noise_explains_phases()?;
            return self.to_builder().turn(true).any_units().build().map(Cow::Owned);
        }
        for (k, beam) in moments.beams.iter().enumerate() {
            let is_wrong =
                |&i: &usize| beam.own(i).im != 0.0 || (non_negative && beam.own(i).re < 0.0);
            if let Some(i) = (0..beam.aps.len()).find(is_wrong) {
                return Err(out_of_phase(beam.aps[i], k, beam.own(i)));
            }
        }
        Ok(Cow::Borrowed(self))
    }
}

fn out_of_phase(ap: usize, user: usize, own: Complex64) -> Error {
    let degrees = own.arg().to_degrees();
    Error::Mistaken {
        mistake: Mistake::OutOfPhase,
        argument: "mean",
        index: Index::Array3(ap, user, user),
        value: Some(degrees),
        symptom: format!("is {degrees:.3}° out of phase with that user's other beams"),
    }
}

impl Packed {
    /// Whether every own mean is positive.
    pub(crate) fn is_in_phase(&self) -> bool {
        let is_positive = |beam: &Beam| {
            (0..beam.aps.len()).map(|i| beam.own(i)).all(|z| z.re > 0.0 && z.im == 0.0)
        };
        self.beams.iter().all(is_positive)
    }

    /// Whether some user's beams were turned against each other. A phase that they all share changes no SINR.
    pub(super) fn is_turned(&self) -> bool {
        let differ =
            |beam: &Beam| self.rotations[beam.links()].windows(2).any(|two| two[0] != two[1]);
        !self.rotations.is_empty() && self.beams.iter().any(differ)
    }

    /// Refuses the greatest phase, if one of them or all together are more than sampling noise.
    fn check_noise_explains_phases(&self) -> Result<()> {
        let mut worst = (0.0, 0, 0, Complex64::ONE);
        let (mut total, mut count) = (0.0, 0.0);
        for (k, beam) in self.beams.iter().enumerate().filter(|(_, beam)| beam.aps.len() > 1) {
            let own = (0..beam.aps.len()).map(|i| beam.own(i));
            let common = own.clone().map(|z| z * z.norm()).sum::<Complex64>();
            let back = if common.re > 0.0 { common.conj() / common.norm() } else { Complex64::ONE };
            for ((link, &ap), z) in beam.links().zip(&beam.aps).zip(own.map(|z| z * back)) {
                // The squared distance from the positive numbers, in standard errors of a mean.
                let distance = if z.re > 0.0 { z.im.abs() } else { z.norm() };
                let samples = self.samples.map_or(LEAST_SAMPLES, |count| count as f64);
                let error = (self.variance.row(link)[k] / samples).sqrt().max(ROUNDING * z.norm());
                let score = (distance / error).powi(2);
                (total, count) = (total + score, count + 1.0);
                worst = if score > worst.0 { (score, ap, k, z) } else { worst };
            }
        }
        // Noise gives scores with a mean below 1 and an exponential tail.
        let (score, ap, user, own) = worst;
        if score > 16.0 || total > count + 16.0 + 4.0 * f64::sqrt(count) {
            return Err(out_of_phase(ap, user, own));
        }
        Ok(())
    }

    /// These local beams with other phases. Either each is turned so that its own mean is positive, or all get back the
    /// phases that they were given.
    pub(super) fn rephased(&self, turns: bool) -> Result<Self> {
        let packed = match &self.dependent {
            Some(dependent) => {
                // The stored moments of dependent APs still have the links of the APs that have gone to sleep.
                let mut is_awake = vec![0.0; self.aps];
                self.beams.iter().flat_map(|beam| &beam.aps).for_each(|&m| is_awake[m] = 1.0);
                let all = Self::of_dependent(self.aps, dependent.moments.clone(), turns)?;
                if all.gains.len() == self.gains.len() { all } else { all.awake(&is_awake)? }
            }
            None if !turns && self.samples.is_some() => {
                return Err(Error::incompatible(
                    "turn(false)",
                    "sampled beams that were turned",
                    "their sampling errors cannot be turned back, so build them from the samples again",
                ));
            }
            None => {
                let all = self.beams.iter().enumerate().map(|(k, beam)| self.as_given(k, beam));
                Self::of_own(self.aps, all.collect(), turns)
            }
        };
        Ok(Self { samples: self.samples, gains: self.gains.clone(), ..packed })
    }

    /// The moments that one user's beams were packed from, but for phases that all APs share.
    fn as_given(&self, user: usize, beam: &Beam) -> Moments {
        let users = self.beams.len();
        let mut links = Vec::new();
        // This finds the user of each part of the means, and whether that part is an imaginary one. A single part may
        // as well be the real one.
        let is_second = |i: usize| i > 0 && beam.others[i - 1] == beam.others[i];
        let others = beam.others.iter().enumerate().map(|(i, &j)| (j, is_second(i)));
        let own_imaginary = (!beam.imaginary.is_empty()).then_some((user, true));
        let parts = Vec::from_iter([(user, false)].into_iter().chain(others).chain(own_imaginary));
        for (i, link) in beam.links().enumerate() {
            let back = self.rotations.get(link).map_or(Complex64::ONE, Complex64::conj);
            let joined = |values: &[f64]| {
                let mut means = vec![Complex64::ZERO; users];
                for (&(j, is_imaginary), &x) in parts.iter().zip(values) {
                    means[j] += back * if is_imaginary { Complex64::new(0.0, x) } else { x.into() };
                }
                means
            };
            let mut deviations = Vec::new();
            for batch in beam.deviations[i].chunks_exact(parts.len() + users) {
                deviations.extend(joined(batch).iter().flat_map(|z| [z.re, z.im]));
                // The deviation of the beam's power is in the others already.
                deviations.extend(batch[parts.len()..].iter().chain(&[0.0]));
            }
            let means = beam.means.iter().map(|row| row[i]).chain(beam.imaginary.get(i).copied());
            links.push(Link {
                ap: beam.aps[i],
                scale: 1.0,
                mean: joined(&Vec::from_iter(means)),
                variance: self.variance.row(link)[..users].to_vec(),
                deviations,
            });
        }
        Moments::new(user, (0..users).collect(), links)
    }
}
