//! Stored problems.

use ndarray::ArrayView1;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Later, Matrix, Version, Whole, stored_as};
use crate::channel::{Correlation, Fading};
use crate::error::Result;
use crate::estimation::{Kind, Pilots};
use crate::power::Problem;
use crate::sinr::Coupling;
use crate::units::Snr;
use crate::uplink::Uplink;

stored_as!(Uplink, UplinkRecord, [1]);
stored_as!(Problem, ProblemRecord);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Uplink")]
struct UplinkRecord {
    format_version: Version,
    gains: Matrix<f64>,
    pilots: PilotsRecord,
    pilot_snr_per_user: Vec<f64>,
    data_snr: f64,
    antennas: Whole,
    max_power: Vec<f64>,
    priorities: Vec<f64>,
    serving: Option<Matrix<bool>>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    correlation: Later<Correlation>,
}

impl UplinkRecord {
    fn new(uplink: &Uplink) -> Result<Self> {
        let correlation = Later(Some(uplink.correlation.clone()).filter(|own| !own.is_none()));
        Ok(Self {
            format_version: correlation.version(),
            correlation,
            gains: Matrix::new(uplink.fading().view()),
            pilots: PilotsRecord::new(uplink.pilots()),
            pilot_snr_per_user: uplink
                .pilot_snr_per_user()
                .iter()
                .map(|snr| snr.to_linear())
                .collect(),
            data_snr: uplink.data_snr().to_linear(),
            antennas: Whole(uplink.antennas()),
            max_power: uplink.caps.clone(),
            priorities: uplink.priorities.clone(),
            serving: uplink.serving().map(Matrix::new),
        })
    }

    fn load(self) -> Result<Uplink> {
        let mut builder = Uplink::builder(
            Fading::from_linear(self.gains.load("gains")?.view())?,
            self.pilots.load()?,
        )
        .pilot_snr_per_user(&Vec::from_iter(self.pilot_snr_per_user.into_iter().map(Snr::linear)))
        .data_snr(Snr::linear(self.data_snr))
        .antennas(self.antennas.0)
        .max_power(ArrayView1::from(&self.max_power))
        .priorities(ArrayView1::from(&self.priorities))
        .correlation(self.correlation.0.unwrap_or_else(Correlation::none))
        .any_units();
        if let Some(mask) = self.serving {
            builder = builder.serving(mask.load("serving")?.view());
        }
        builder.build()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
pub(super) enum PilotsRecord {
    #[serde(alias = "Indices", alias = "INDICES")]
    Indices { length: Whole, indices: Vec<Whole> },
    /// τ × K pairs of a real and an imaginary part.
    #[serde(alias = "Sequences", alias = "SEQUENCES")]
    Sequences(Matrix<[f64; 2]>),
}

impl PilotsRecord {
    pub(super) fn new(pilots: &Pilots) -> Self {
        match pilots.kind() {
            Kind::Indices(indices) => Self::Indices {
                length: Whole(pilots.length()),
                indices: indices.iter().copied().map(Whole).collect(),
            },
            Kind::Sequences(sequences) => {
                Self::Sequences(Matrix::new(sequences.mapv(|z| [z.re, z.im]).view()))
            }
        }
    }

    pub(super) fn load(self) -> Result<Pilots> {
        match self {
            Self::Indices { length, indices } => {
                Pilots::from_indices(length.0, &Vec::from_iter(indices.iter().map(|index| index.0)))
            }
            Self::Sequences(pairs) => Pilots::from_sequences(
                pairs.load("sequences")?.mapv(|[re, im]| Complex64::new(re, im)).view(),
            ),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored power::Problem")]
struct ProblemRecord {
    format_version: Version,
    matrix: Matrix<f64>,
    noise: Vec<f64>,
    max_power: Vec<f64>,
    priorities: Vec<f64>,
}

impl ProblemRecord {
    fn new(problem: &Problem) -> Result<Self> {
        let (matrix, noise) =
            (Matrix::new(problem.coupling.matrix()), problem.coupling.noise.clone());
        Ok(Self {
            format_version: Version(CURRENT),
            matrix,
            noise,
            max_power: problem.caps.clone(),
            priorities: problem.priorities.clone(),
        })
    }

    fn load(self) -> Result<Problem> {
        let coupling =
            Coupling::new(self.matrix.load("matrix")?.view(), ArrayView1::from(&self.noise))?;
        Problem::from_coupling_in_any_units(
            coupling,
            ArrayView1::from(&self.max_power),
            ArrayView1::from(&self.priorities),
        )
    }
}
