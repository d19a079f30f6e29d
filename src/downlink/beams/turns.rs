//! The phases of a user's own beams: how they were turned, whether that matters, and the way back.

use ndarray::Array2;
use num_complex::Complex64;

use super::packed::{Beam, Packed, ROUNDING};
use super::set::{Beams, Source};
use crate::error::{Error, Index, Result};
use crate::linalg::Rows;
use crate::uplink::Warning;

/// Moments that do not say are taken to come from this many samples.
const LEAST_SAMPLES: f64 = 100.0;

impl Beams {
    /// The factors of modulus 1 by which your own beams were turned: M × K, or 1 × K for central beams.
    ///
    /// Amplitudes are for the turned beams, so on yours AP m sends x_mk times this factor. It is 1 for the
    /// crate's own beams, where the AP does not serve the user, and after
    /// [`turn(false)`](super::BeamsBuilder::turn).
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

    /// Refuses beams whose problem is not convex, as their own means do not line up.
    pub(in crate::downlink) fn check_phases(&self, non_negative: bool) -> Result<()> {
        let Source::Moments(moments) = &self.source else { return Ok(()) };
        for (k, beam) in moments.beams.iter().enumerate() {
            let phase = |i: usize| beam.own(i).arg();
            let is_wrong =
                |&i: &usize| beam.own(i).im != 0.0 || (non_negative && beam.own(i).re < 0.0);
            if let Some(i) = (0..beam.aps.len()).find(is_wrong) {
                let rule = "beams that are not turned can only be scored, unless each user's own means are in phase \
                            or, for signed amplitudes, opposite: optimize the turned beams, and score that design here";
                let argument = "the phase in degrees, against the user's strongest, of mean";
                return Err(Error::invalid(
                    argument,
                    Index::Array3(beam.aps[i], k, k),
                    phase(i).to_degrees(),
                    rule,
                ));
            }
        }
        Ok(())
    }
}

impl Packed {
    /// A user's own means as they were given, but for a phase that all share, which changes no SINR. The
    /// strongest is positive.
    fn given_own(&self, beam: &Beam) -> Vec<Complex64> {
        let (own, turns) = (beam.means.row(0), &self.rotations[beam.links()]);
        let strongest = (0..turns.len())
            .max_by(|&a, &b| own[a].total_cmp(&own[b]).then(b.cmp(&a)))
            .unwrap_or(0);
        turns.iter().zip(own).map(|(turn, own)| own * turn.conj() * turns[strongest]).collect()
    }

    /// The largest turn, if one of them or all together are more than sampling noise.
    pub(super) fn turn_warning(&self) -> Option<Warning> {
        let mut worst = (0.0, 0, 0, 0.0);
        let (mut total, mut count) = (0.0, 0.0);
        for (k, beam) in self
            .beams
            .iter()
            .enumerate()
            .filter(|(_, beam)| beam.aps.len() > 1 && !self.rotations.is_empty())
        {
            let own = self.given_own(beam);
            let common = own.iter().map(|z| z * z.norm()).sum::<Complex64>();
            let back = if common.re > 0.0 { common.conj() / common.norm() } else { Complex64::ONE };
            for ((link, &ap), z) in
                beam.links().zip(&beam.aps).zip(own.into_iter().map(|z| z * back))
            {
                // The squared distance from the positive numbers, in standard errors of a mean.
                let distance = if z.re > 0.0 { z.im.abs() } else { z.norm() };
                let error = (self.variance.row(link)[k]
                    / self.samples.map_or(LEAST_SAMPLES, |count| count as f64))
                .sqrt()
                .max(ROUNDING * z.norm());
                let score = (distance / error).powi(2);
                (total, count) = (total + score, count + 1.0);
                worst = if score > worst.0 { (score, ap, k, z.arg().to_degrees()) } else { worst };
            }
        }
        // Noise gives scores with a mean below 1 and an exponential tail.
        let (score, ap, user, degrees) = worst;
        (score > 16.0 || total > count + 16.0 + 4.0 * f64::sqrt(count)).then_some(Warning::Turned {
            ap,
            user,
            degrees,
        })
    }

    /// The moments of the beams as they were given.
    pub(super) fn turned_back(&self) -> Self {
        let back = |beam: &Beam| {
            let (own, turns) = (self.given_own(beam), &self.rotations[beam.links()]);
            let (mut rows, mut others) =
                (vec![Vec::from_iter(own.iter().map(|z| z.re))], Vec::new());
            // Another user has two parts, or one that may as well be the real one.
            let parts = Vec::from_iter(beam.others.iter().zip(beam.means.iter().skip(1)));
            for parts in parts.chunk_by(|a, b| a.0 == b.0) {
                let mean = |m: usize| {
                    Complex64::new(parts[0].1[m], parts.get(1).map_or(0.0, |part| part.1[m]))
                        * turns[m].conj()
                };
                for part in [|z: Complex64| z.re, |z: Complex64| z.im] {
                    let row = Vec::from_iter((0..turns.len()).map(mean).map(part));
                    if row.iter().any(|&x| x != 0.0) {
                        others.push(*parts[0].0);
                        rows.push(row);
                    }
                }
            }
            let is_real = own.iter().all(|z| z.im.abs() <= ROUNDING * z.norm());
            let imaginary = own.iter().filter(|_| !is_real).map(|z| z.im).collect();
            Beam {
                means: Rows::from_fn(rows.len(), turns.len(), |i, m| rows[i][m]),
                others,
                imaginary,
                ..beam.clone()
            }
        };
        Self { beams: self.beams.iter().map(back).collect(), rotations: Vec::new(), ..self.clone() }
    }
}
