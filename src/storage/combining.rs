//! Stored correlation matrices, statistics and their designs. They keep the crate's own scaling, and so every bit.

use std::sync::Arc;

use ndarray::{Array1, Array2, Array3, Array4, ArrayView1};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Later, Version, check_deviations, check_indices, pairs, stored_as};
use crate::channel::{Correlation, LineOfSight, Phase};
use crate::check::{self, Within};
use crate::combining::{Design, Origin, Statistics};
use crate::error::{Error, Index, Result};
use crate::linalg::Matrix;
use crate::linalg::samples::{Complexes, LANES};
use crate::moments::{Dependence, Kept, Link, Moments, Scatter, pair};
use crate::uplink::Powers;

stored_as!(Correlation, CorrelationRecord, [1]);
stored_as!(Design, DesignRecord);
stored_as!(Statistics, StatisticsRecord, [1, 1, 1]);

/// The format has the deviations of eight users together, as the crate does.
const STORED_LANES: usize = 8;
const _: () = assert!(STORED_LANES == LANES);

fn complexes(argument: &'static str, pairs: &[[f64; 2]], count: usize) -> Result<Vec<Complex64>> {
    check::count(argument, pairs.len(), count, "places")?;
    for (i, pair) in pairs.iter().enumerate() {
        pair.iter().try_for_each(|&part| {
            Within(-1e100, 1e100).at(argument, Index::Vector(i), part).map(drop)
        })?;
    }
    Ok(pairs.iter().map(|&[re, im]| Complex64::new(re, im)).collect())
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Correlation")]
struct CorrelationRecord {
    format_version: Version,
    /// M, K and N, unless there is no correlation.
    shape: Option<[usize; 3]>,
    roots: Vec<[f64; 2]>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    line_of_sight: Later<SightRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SightRecord {
    shape: [usize; 3],
    /// Each link's Rician factor. `None` stands for infinity, which JSON lacks.
    factor: Vec<Option<f64>>,
    steering: Vec<[f64; 2]>,
    phase: String,
}

const PHASES: [(&str, Phase); 3] =
    [("fixed", Phase::Fixed), ("tracked", Phase::Tracked), ("unknown", Phase::Unknown)];

impl SightRecord {
    fn new(sight: &LineOfSight) -> Self {
        Self {
            shape: sight.steering.dim().into(),
            factor: sight.factor.iter().map(|&x| x.is_finite().then_some(x)).collect(),
            steering: pairs(&sight.steering),
            phase: PHASES.iter().filter(|x| x.1 == sight.phase).map(|x| x.0).collect(),
        }
    }

    fn load(self) -> Result<LineOfSight> {
        let [aps, users, antennas] = self.shape;
        check::network(aps, users)?;
        check::arrays(aps, users, antennas)?;
        check::count("factor", self.factor.len(), aps * users, "links")?;
        let steering = complexes("steering", &self.steering, aps * users * antennas)?;
        let steering =
            Array3::from_shape_vec(self.shape, steering).expect("their number is checked");
        let factor = Array2::from_shape_fn((aps, users), |(m, k)| {
            self.factor[m * users + k].unwrap_or(f64::INFINITY)
        });
        let phase = PHASES.iter().find(|x| x.0 == self.phase);
        let phase = phase.ok_or(Error::missing("a phase of fixed, tracked or unknown"))?;
        LineOfSight::new(factor.view(), steering.view(), phase.1)
    }
}

impl CorrelationRecord {
    fn new(correlation: &Correlation) -> Result<Self> {
        let roots = correlation.roots.as_deref();
        let line_of_sight = Later(correlation.sight.as_deref().map(SightRecord::new));
        let shape = roots.map(|roots| [0, 1, 2].map(|axis| roots.shape()[axis]));
        Ok(Self {
            format_version: line_of_sight.version(),
            line_of_sight,
            shape,
            roots: pairs(roots.into_iter().flatten()),
        })
    }

    fn load(self) -> Result<Correlation> {
        let sight = self.line_of_sight.0.map(SightRecord::load).transpose()?.map(Into::into);
        let Some([aps, users, antennas]) = self.shape else {
            return complexes("roots", &self.roots, 0).map(|_| Correlation { roots: None, sight });
        };
        check::network(aps, users)?;
        check::arrays(aps, users, antennas)?;
        let roots = complexes("roots", &self.roots, aps * users * antennas * antennas)?;
        for (link, root) in roots.chunks(antennas * antennas).enumerate() {
            let trace: f64 = root.iter().map(Complex64::norm_sqr).sum();
            if trace != 0.0 && (trace / antennas as f64 - 1.0).abs() > 1e-6 {
                let (index, rule) =
                    (Index::Matrix(link / users, link % users), "it must be N or 0");
                return Err(Error::invalid("the squared norm of roots", index, trace, rule));
            }
        }
        let roots = Array4::from_shape_vec((aps, users, antennas, antennas), roots);
        Ok(Correlation { roots: Some(roots.expect("their number is checked").into()), sight })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored combining::Statistics")]
struct StatisticsRecord {
    format_version: Version,
    aps: usize,
    max_power: Vec<f64>,
    priorities: Vec<f64>,
    sampling: Option<SamplingRecord>,
    users: Vec<UserRecord>,
    /// Each user's covariances, if the APs depend on each other.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    dependence: Later<Vec<DependenceRecord>>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    kept_samples: Later<KeptRecord>,
    /// Each user's own distortion, if its hardware has any.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    distortion: Later<Vec<f64>>,
}

/// The samples that stand in for the covariances and their deviations. An empty record is there only because a later
/// version needs it.
#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct KeptRecord {
    /// M, K and N.
    shape: [usize; 3],
    batch_sizes: Vec<usize>,
    /// Whether the moments are those of hᴴ v, as for precoders.
    conjugated: bool,
    channels: Vec<[f64; 2]>,
    vectors: Vec<[f64; 2]>,
}

impl KeptRecord {
    pub(super) fn new(all: &[Moments]) -> Option<Self> {
        let Scatter::Samples { kept, sizes, is_conjugated } = &all[0].dependence.as_ref()?.scatter
        else {
            return None;
        };
        let [count, shape @ ..] = kept.shape();
        let [channels, vectors] = kept.to_arrays(0..count).map(|all| pairs(&all));
        Some(Self {
            shape,
            batch_sizes: sizes.clone(),
            conjugated: *is_conjugated,
            channels,
            vectors,
        })
    }

    /// Gives the moments of these APs their covariances.
    fn load(self, aps: usize, all: &mut [Moments]) -> Result<()> {
        let users = all.len();
        let antennas = self.shape[2];
        check::axes("the shape of kept_samples", &self.shape, &[aps, users, antennas])?;
        check::antennas(aps, antennas)?;
        check::at_least("the number of batch_sizes", self.batch_sizes.len(), 2)?;
        self.batch_sizes.iter().try_for_each(|&size| check::at_least("batch_sizes", size, 1))?;
        for moments in &*all {
            check::count(
                "batch_sizes",
                self.batch_sizes.len(),
                batches(moments, users)?,
                "batches",
            )?;
            check::user_count("coherent", moments.coherent.len(), users)?;
        }
        check::second_moments(all.iter().map(Moments::links), users)?;
        let count = self.batch_sizes.iter().fold(0, |sum: usize, &size| sum.saturating_add(size));
        let array = |argument, pairs: &[[f64; 2]]| -> Result<_> {
            let entries = complexes(argument, pairs, count.saturating_mul(aps * users * antennas))?;
            Ok(Array4::from_shape_vec((count, aps, users, antennas), entries)
                .expect("their number is checked"))
        };
        let mut kept = Kept::default();
        kept.push(
            [array("channels", &self.channels)?.view(), array("vectors", &self.vectors)?.view()],
            false,
        );
        Dependence::add_from_samples(all, Arc::new(kept), self.batch_sizes, self.conjugated);
        crate::threads::checkpoint()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DependenceRecord {
    roots: Vec<[f64; 2]>,
    deviations: Vec<[f64; 2]>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SamplingRecord {
    samples: usize,
    combiner_powers: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct UserRecord {
    coherent: Vec<usize>,
    links: Vec<LinkRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkRecord {
    ap: usize,
    scale: f64,
    mean: Vec<[f64; 2]>,
    variance: Vec<f64>,
    deviations: Vec<f64>,
}

impl StatisticsRecord {
    fn new(statistics: &Statistics) -> Result<Self> {
        let Statistics { aps, moments, caps, priorities, origin } = statistics.clone();
        let (users, dependence) = store_moments(&moments);
        let distortion = Vec::from_iter(moments.iter().map(|of| of.distortion));
        let distortion = distortion.iter().any(|&x| x > 0.0).then_some(distortion);
        // A record of each version has all fields of the earlier ones.
        let kept_samples =
            KeptRecord::new(&moments).or(distortion.as_ref().map(|_| KeptRecord::default()));
        let dependence = dependence.or(kept_samples.as_ref().map(|_| Vec::new()));
        let later = [dependence.is_some(), kept_samples.is_some(), distortion.is_some()];
        Ok(Self {
            format_version: Version(CURRENT + later.map(u32::from).iter().sum::<u32>()),
            dependence: Later(dependence),
            kept_samples: Later(kept_samples),
            distortion: Later(distortion),
            aps,
            max_power: caps,
            priorities,
            sampling: origin.as_ref().map(SamplingRecord::new),
            users,
        })
    }

    fn load(self) -> Result<Statistics> {
        let (aps, users) = (self.aps, self.users.len());
        check::network(aps, users)?;
        check::dense("the number of users", users)?;
        let is_there = |empty: bool| !empty || self.distortion.is_absent();
        let dependence = self.dependence.0.filter(|all| is_there(all.is_empty()));
        let kept = self.kept_samples.0.filter(|kept| is_there(*kept == KeptRecord::default()));
        let mut moments = load_moments(aps, self.users, dependence, kept)?;
        if let Some(distortion) = &self.distortion.0 {
            let distortion = Within(0.0, 1e200).per_user("distortion", distortion.into(), users)?;
            moments.iter_mut().zip(distortion).for_each(|(of, x)| of.distortion = x);
        }
        Ok(Statistics {
            aps,
            moments,
            caps: check::FACTOR.per_user("max_power", ArrayView1::from(&self.max_power), users)?,
            priorities: check::FACTOR.per_user(
                "priorities",
                ArrayView1::from(&self.priorities),
                users,
            )?,
            origin: self.sampling.map(|sampling| sampling.load(users)).transpose()?,
        })
    }
}

pub(super) fn store_moments(all: &[Moments]) -> (Vec<UserRecord>, Option<Vec<DependenceRecord>>) {
    let link = |Link { ap, scale, mean, variance, .. }, deviations: &Vec<f64>| LinkRecord {
        ap,
        scale,
        mean: pairs(&mean),
        variance,
        deviations: deviations.clone(),
    };
    let user = |of: &Moments| UserRecord {
        coherent: of.coherent.clone(),
        links: (0..of.links()).map(|m| link(of.bare_link(m), &of.deviations[m])).collect(),
    };
    let across = |of: &Dependence| {
        let Scatter::Held(held) = &of.scatter else { return None };
        let lanes = |z: &Complexes| -> [_; STORED_LANES] {
            std::array::from_fn(|lane| [z.re.0[lane], z.im.0[lane]])
        };
        let roots = pairs(of.roots().iter().flat_map(|root| &root.entries));
        Some(DependenceRecord { roots, deviations: held.iter().flat_map(lanes).collect() })
    };
    (
        all.iter().map(user).collect(),
        all.iter().map(|of| of.dependence.as_ref().and_then(across)).collect(),
    )
}

pub(super) fn load_moments(
    aps: usize,
    records: Vec<UserRecord>,
    dependence: Option<Vec<DependenceRecord>>,
    kept: Option<KeptRecord>,
) -> Result<Vec<Moments>> {
    let users = records.len();
    let all = records.into_iter().enumerate().map(|(k, user)| user.load(k, aps, users));
    let mut all = all.collect::<Result<Vec<_>>>()?;
    if let Some(kept) = kept {
        check::count(
            "dependence",
            dependence.map_or(0, |all| all.len()),
            0,
            "records beside kept_samples",
        )?;
        return kept.load(aps, &mut all).map(|()| all);
    }
    let Some(records) = dependence else { return Ok(all) };
    check::user_count("dependence", records.len(), users)?;
    for (moments, record) in all.iter_mut().zip(records) {
        let (size, batches) = (moments.links(), batches(moments, users)?);
        let entries = users * size * size;
        let roots = complexes("roots", &record.roots, entries)?;
        let root =
            |entries: &[Complex64]| Matrix::from_fn(size, size, |a, b| entries[a * size + b]);
        let len = users.next_multiple_of(STORED_LANES) * pair(size, 0) * batches;
        let lanes = |all: &[Complex64]| {
            let mut lanes = Complexes::default();
            all.iter().enumerate().for_each(|(lane, &z)| lanes.set_lane(lane, z));
            lanes
        };
        let deviations = complexes("deviations", &record.deviations, len)?
            .chunks(STORED_LANES)
            .map(lanes)
            .collect();
        moments.dependence = Some(Dependence::new(
            roots.chunks(size * size).map(root).collect(),
            Scatter::Held(deviations),
        ));
    }
    Ok(all)
}

/// The number of batches whose deviations each of a user's links has.
fn batches(moments: &Moments, users: usize) -> Result<usize> {
    let len = moments.deviations[0].len();
    moments
        .deviations
        .iter()
        .try_for_each(|link| check::count("deviations", link.len(), len, "places"))?;
    Ok(len / (2 * moments.coherent.len() + users + 1))
}

impl UserRecord {
    fn load(self, user: usize, aps: usize, users: usize) -> Result<Moments> {
        check_indices("coherent", &self.coherent, users, 1)?;
        check_indices(
            "the APs of links",
            &Vec::from_iter(self.links.iter().map(|link| link.ap)),
            aps,
            1,
        )?;
        let (size, is_coherent) = (self.coherent.len(), self.coherent.contains(&user));
        let mut links = Vec::new();
        for link in self.links {
            links.push(Link {
                ap: link.ap,
                scale: Within(f64::MIN_POSITIVE, f64::MAX).scalar("scale", link.scale)?,
                mean: complexes("mean", &link.mean, size)?,
                variance: check::NON_NEGATIVE.per_user(
                    "variance",
                    ArrayView1::from(&link.variance),
                    users,
                )?,
                deviations: check_deviations(link.deviations, 2 * size + users + 1)?,
            });
        }
        let moments = Moments::new(user, self.coherent, links);
        let unserved = Error::Unserved {
            argument: "mean",
            user,
            reason: "its own is 0 at every AP that serves it",
        };
        (is_coherent && moments.has_signal()).then_some(moments).ok_or(unserved)
    }
}

impl SamplingRecord {
    fn new(origin: &Origin) -> Self {
        Self { samples: origin.samples, combiner_powers: origin.powers.0.clone() }
    }

    fn load(self, users: usize) -> Result<Origin> {
        check::samples(self.samples)?;
        let mut powers = Powers(self.combiner_powers);
        if !powers.0.is_empty() {
            check::user_count("combiner_powers", powers.0.len(), users)?;
            powers = Powers::new(powers.view())?;
        }
        Ok(Origin { samples: self.samples, powers, central: false })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored combining::Design")]
struct DesignRecord {
    format_version: Version,
    powers: Vec<f64>,
    /// The weights, which a central combiner does not have.
    weights: Option<super::Matrix<[f64; 2]>>,
    sinr: Vec<f64>,
    rate_errors: Vec<f64>,
    sampling: Option<SamplingRecord>,
    feasible: bool,
}

impl DesignRecord {
    fn new(design: &Design) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            powers: design.powers.0.clone(),
            weights: design
                .weights()
                .map(|weights| super::Matrix::new(weights.mapv(|u| [u.re, u.im]).view())),
            sinr: design.sinr.to_vec(),
            rate_errors: design.standard_errors.to_vec(),
            sampling: design.origin.as_ref().map(SamplingRecord::new),
            feasible: design.feasible,
        })
    }

    fn load(self) -> Result<Design> {
        let users = self.powers.len();
        let by_user = |name, values| {
            check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users).map(Array1::from)
        };
        let sinr = by_user("sinr", &self.sinr)?;
        let weights = self.weights.map(|weights| weights.load("weights")).transpose()?;
        if let Some(weights) = &weights {
            check::user_count("a row of weights", weights.ncols(), users)?;
            check::FINITE.each("weights", weights.iter().flatten().copied())?;
        }
        let origin = self.sampling.map(|sampling| sampling.load(users)).transpose()?;
        Ok(Design {
            powers: Powers::new(ArrayView1::from(&self.powers))?,
            origin: origin.map(|origin| Origin { central: weights.is_none(), ..origin }),
            weights: weights.map(|weights| weights.mapv(|[re, im]| Complex64::new(re, im))),
            rates: sinr.mapv(crate::sinr::rate),
            sinr,
            standard_errors: by_user("rate_errors", &self.rate_errors)?,
            feasible: self.feasible,
        })
    }
}
