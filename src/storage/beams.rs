//! Stored beams.

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::combining::{DependenceRecord, KeptRecord, UserRecord, load_moments, store_moments};
use super::{CURRENT, Later, Matrix, Version, check_deviations, check_indices, stored_as};
use crate::check::{self, Within};
use crate::downlink::beams::{self, Beam, Dependent, Packed, Source};
use crate::downlink::{Beams, BeamsBuilder, Downlink};
use crate::error::Result;
use crate::linalg::Rows;
use crate::units::Snr;

stored_as!(Beams, BeamsRecord, [1, 1, 1]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored downlink::Beams")]
struct BeamsRecord {
    format_version: Version,
    /// A record has exactly one of `conjugate` and `moments`. An enum would nest with that of the pilots, which YAML
    /// cannot write.
    conjugate: Option<Downlink>,
    moments: Option<MomentsRecord>,
    /// The phases of a caller's own beams, if their own means were not all positive.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    phases: Later<PhasesRecord>,
    /// The moments of sampled APs that depend on each other.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    dependent: Later<DependentRecord>,
    /// What only a caller's own beams have.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    own: Later<OwnRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OwnRecord {
    lacks_gains: bool,
    kept_samples: Option<KeptRecord>,
}

/// The moments of APs that depend on each other. The record has no users if the APs are independent, and is then there
/// only because a later version needs it.
#[derive(Default, Serialize, Deserialize)]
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

    fn load(self, beams: &Packed, kept: Option<KeptRecord>) -> Result<Option<Dependent>> {
        if self.users.is_empty() && self.dependence.is_empty() && kept.is_none() {
            return Ok(None);
        }
        check::user_count("the users of dependent", self.users.len(), beams.beams.len())?;
        let moments = load_moments(beams.rows(), self.users, Some(self.dependence), kept)?;
        moments
            .iter()
            .try_for_each(|of| check::user_count("coherent", of.coherent.len(), moments.len()))?;
        Ok(Some(Dependent { moments: moments.into(), turns: self.turns }))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PhasesRecord {
    /// The rotation of each link. The list is empty if the beams are as given.
    rotations: Vec<[f64; 2]>,
    /// Whether nobody has said if they are to be turned. Beams that were turned all the same open as turned ones.
    warns: bool,
    /// The imaginary parts of each user's own means, as in its [`Beam`].
    imaginary: Vec<Vec<f64>>,
}

impl PhasesRecord {
    fn new(beams: &Beams, moments: &Packed) -> Self {
        Self {
            rotations: moments.rotations.iter().map(|z| [z.re, z.im]).collect(),
            warns: beams.phases_are_unstated,
            imaginary: moments.beams.iter().map(|beam| beam.imaginary.clone()).collect(),
        }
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
        let (format_version, (phases, dependent, own)) = (Version(CURRENT), Default::default());
        let empty = Self { format_version, conjugate: None, moments: None, phases, dependent, own };
        let packed = match &beams.source {
            Source::Conjugate(link) => {
                return Ok(Self { conjugate: Some((**link).clone()), ..empty });
            }
            Source::Moments(packed) => packed,
        };
        // A record of each version has all fields of the earlier ones.
        let kept_samples = packed.dependent.as_ref().and_then(|own| KeptRecord::new(&own.moments));
        let has_own = beams.lacks_gains || kept_samples.is_some();
        let has_dependent = has_own || packed.dependent.is_some();
        let has_phases = has_dependent || !packed.rotations.is_empty() || !packed.is_in_phase();
        let dependent = || packed.dependent.as_ref().map(DependentRecord::new).unwrap_or_default();
        Ok(Self {
            format_version: Version(
                CURRENT + [has_phases, has_dependent, has_own].map(u32::from).iter().sum::<u32>(),
            ),
            moments: Some(MomentsRecord::new(beams, packed)),
            phases: Later(has_phases.then(|| PhasesRecord::new(beams, packed))),
            dependent: Later(has_dependent.then(dependent)),
            own: Later(
                has_own.then_some(OwnRecord { lacks_gains: beams.lacks_gains, kept_samples }),
            ),
            ..empty
        })
    }

    fn load(self) -> Result<Beams> {
        match (self.conjugate, self.moments, self.phases.0) {
            (Some(link), None, None) => Ok(Beams::conjugate(&link)),
            (None, Some(mut record), phases) => {
                let turn = match &phases {
                    Some(phases) if phases.rotations.is_empty() => (!phases.warns).then_some(false),
                    _ => Some(true),
                };
                let (lacks_gains, kept) =
                    self.own.0.map_or((false, None), |own| (own.lacks_gains, own.kept_samples));
                let mut moments = record.moments(phases.as_ref())?;
                moments.dependent = self.dependent.0.unwrap_or_default().load(&moments, kept)?;
                let builder = BeamsBuilder::new(
                    phases.into_iter().try_fold(moments, |moments, phases| phases.load(moments)),
                )
                .snr(Snr::linear(record.snr))
                .max_power(ArrayView1::from(&record.max_power))
                .priorities(ArrayView1::from(&record.priorities))
                .any_units();
                let builder = if lacks_gains { builder } else { builder.gains_from_moments() };
                turn.into_iter().fold(builder, BeamsBuilder::turn).build()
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
