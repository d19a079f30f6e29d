//! Stored beams.

use std::sync::Arc;

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::combining::{DependenceRecord, UserRecord, load_moments, store_moments};
use super::{Later, Matrix, Version, check_deviations, check_indices, stored_as};
use crate::check::{self, Within};
use crate::downlink::beams::{self, Beam, Dependent, Packed, Source};
use crate::downlink::{Beams, BeamsBuilder, Downlink};
use crate::error::Result;
use crate::linalg::Rows;
use crate::units::Snr;

stored_as!(Beams, BeamsRecord, [1, 1]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored downlink::Beams")]
struct BeamsRecord {
    format_version: Version,
    /// Exactly one of the two. An enum would nest with that of the pilots, which YAML cannot write.
    conjugate: Option<Downlink>,
    moments: Option<MomentsRecord>,
    /// For a user's own beams whose own means were not all positive.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    phases: Later<PhasesRecord>,
    /// For samples of APs that depend on each other.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    dependent: Later<DependentRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DependentRecord {
    turns: bool,
    users: Vec<UserRecord>,
    dependence: Vec<DependenceRecord>,
}

impl DependentRecord {
    fn new(dependent: &Dependent) -> Self {
        let (users, dependence) = store_moments(&dependent.moments);
        Self { turns: dependent.turns, users, dependence: dependence.unwrap_or_default() }
    }

    fn load(self, beams: &Packed) -> Result<Arc<Dependent>> {
        check::user_count("the users of dependent", self.users.len(), beams.beams.len())?;
        let moments = load_moments(beams.rows(), self.users, Some(self.dependence))?;
        Ok(Arc::new(Dependent { moments, turns: self.turns }))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PhasesRecord {
    /// For each link, or none if the beams are as given.
    rotations: Vec<[f64; 2]>,
    warns: bool,
    /// For each user, as in its [`Beam`].
    imaginary: Vec<Vec<f64>>,
}

impl PhasesRecord {
    fn new(beams: &Beams, moments: &Packed) -> Option<Self> {
        let is_positive = |beam: &Beam| {
            (0..beam.aps.len()).map(|link| beam.own(link)).all(|z| z.re > 0.0 && z.im == 0.0)
        };
        let has_phases = !moments.rotations.is_empty() || !moments.beams.iter().all(is_positive);
        // A record of version 3 has all fields of version 2.
        (has_phases || moments.dependent.is_some()).then(|| Self {
            rotations: moments.rotations.iter().map(|z| [z.re, z.im]).collect(),
            warns: beams.warns_of_turns,
            imaginary: moments.beams.iter().map(|beam| beam.imaginary.clone()).collect(),
        })
    }

    fn load(self, mut moments: Packed) -> Result<Packed> {
        let (links, is_turned) = (moments.gains.len(), !self.rotations.is_empty());
        check::count(
            "rotations",
            self.rotations.len(),
            if is_turned { links } else { 0 },
            "links",
        )?;
        moments.rotations = self.rotations.iter().map(|&[re, im]| Complex64::new(re, im)).collect();
        Within(1.0 - 1e-9, 1.0 + 1e-9)
            .each("the modulus of rotations", moments.rotations.iter().map(|z| z.norm()))?;
        check::user_count("imaginary", self.imaginary.len(), moments.beams.len())?;
        for (beam, parts) in moments.beams.iter_mut().zip(self.imaginary) {
            let links = if parts.is_empty() || is_turned { 0 } else { beam.aps.len() };
            check::count("imaginary", parts.len(), links, "links that are not turned")?;
            beam.imaginary = Within(-1e51, 1e51).each("imaginary", parts)?;
        }
        Ok(moments)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MomentsRecord {
    snr: f64,
    max_power: Vec<f64>,
    priorities: Vec<f64>,
    samples: Option<usize>,
    shares: Option<Matrix<f64>>,
    beams: Vec<BeamRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct BeamRecord {
    aps: Vec<usize>,
    gains: Vec<f64>,
    means: Matrix<f64>,
    others: Vec<usize>,
    variance: Matrix<f64>,
    deviations: Vec<f64>,
}

impl BeamsRecord {
    fn new(beams: &Beams) -> Result<Self> {
        let (conjugate, packed) = match &beams.source {
            Source::Conjugate(link) => (Some((**link).clone()), None),
            Source::Moments(moments) => (None, Some(&**moments)),
        };
        let moments = packed.map(|moments| MomentsRecord::new(beams, moments));
        let phases = Later(packed.and_then(|moments| PhasesRecord::new(beams, moments)));
        let dependent = Later(
            packed.and_then(|moments| moments.dependent.as_deref()).map(DependentRecord::new),
        );
        let format_version = Version(phases.version().0 + u32::from(!dependent.is_absent()));
        Ok(Self { format_version, conjugate, moments, phases, dependent })
    }

    fn load(self) -> Result<Beams> {
        match (self.conjugate, self.moments, self.phases.0) {
            (Some(link), None, None) => Ok(Beams::conjugate(&link)),
            (None, Some(mut record), phases) => {
                let warns = phases.as_ref().is_some_and(|phases| phases.warns);
                let mut moments = record.moments(phases.as_ref())?;
                moments.dependent =
                    self.dependent.0.map(|record| record.load(&moments)).transpose()?;
                let builder = BeamsBuilder::new(
                    phases.into_iter().try_fold(moments, |moments, phases| phases.load(moments)),
                )
                .snr(Snr::linear(record.snr))
                .max_power(ArrayView1::from(&record.max_power))
                .priorities(ArrayView1::from(&record.priorities));
                if warns { builder } else { builder.turn(true) }.build()
            }
            _ => Err(crate::error::Error::needs(
                "one of conjugate and moments",
                "beams have exactly one of them",
            )),
        }
    }
}

impl MomentsRecord {
    fn new(beams: &Beams, moments: &Packed) -> Self {
        let record = |beam: &Beam| BeamRecord {
            aps: beam.aps.clone(),
            gains: moments.gains[beam.links()].to_vec(),
            means: Matrix::new(beam.means.view()),
            others: beam.others.clone(),
            variance: Matrix::new(moments.variance.view().slice_axis(Axis(0), beam.links().into())),
            deviations: beam.deviations.concat(),
        };
        Self {
            snr: beams.snr.to_linear(),
            max_power: beams.caps.clone(),
            priorities: beams.priorities.clone(),
            samples: moments.samples,
            shares: moments.shares.as_ref().map(|shares| Matrix::new(shares.view().t())),
            beams: moments.beams.iter().map(record).collect(),
        }
    }

    fn moments(&mut self, phases: Option<&PhasesRecord>) -> Result<Packed> {
        const POSITIVE: Within = Within(f64::MIN_POSITIVE, f64::MAX);

        let is_turned = phases.is_none_or(|phases| !phases.rotations.is_empty());
        let (aps, users) = (self.max_power.len(), self.beams.len());
        let links = self.beams.iter().map(|beam| beam.aps.len()).sum();
        check::network(aps, users)?;
        check::moments(links, users)?;
        self.samples.map(check::samples).transpose()?;
        let mut moments = Packed { samples: self.samples, ..Packed::empty(aps, users, links) };
        if let Some(shares) = &self.shares {
            let shares = shares.load("shares")?;
            check::shape("shares", shares.dim(), (aps, users), "APs × users")?;
            moments.shares = Some(beams::checked_shares(shares.view())?);
        }
        for record in std::mem::take(&mut self.beams) {
            let (means, variance) =
                (record.means.load("means")?, record.variance.load("variance")?);
            let (first, links) = (moments.gains.len(), record.aps.len());
            check_indices("aps", &record.aps, moments.rows(), 1)?;
            check_indices("others", &record.others, users, 0)?;
            check::shape("means", means.dim(), (1 + record.others.len(), links), "parts × links")?;
            check::shape("variance", variance.dim(), (links, users), "links × users")?;
            check::count("gains", record.gains.len(), links, "links")?;
            check::FINITE.each("means", means.iter().copied())?;
            POSITIVE.each("means", means.row(0).iter().copied().filter(|_| is_turned))?;
            for (link, row) in (first..).zip(variance.rows()) {
                let row = check::NON_NEGATIVE.each("variance", row.iter().copied())?;
                moments.variance.row_mut(link)[..users].copy_from_slice(&row);
            }
            moments.gains.extend(POSITIVE.each("gains", record.gains)?);
            let imaginary = phases.and_then(|phases| phases.imaginary.get(moments.beams.len()));
            let parts =
                means.nrows() + usize::from(imaginary.is_some_and(|parts| !parts.is_empty()));
            let deviations = check_deviations(record.deviations, links * (parts + users))?;
            let size = deviations.len() / links.max(1);
            let deviations = (0..links).map(|i| deviations[i * size..][..size].to_vec()).collect();
            let (aps, means, others) = (record.aps, Rows::from_view(means.view()), record.others);
            moments.beams.push(Beam {
                first,
                aps,
                means,
                others,
                imaginary: Vec::new(),
                deviations,
            });
        }
        Ok(moments)
    }
}
