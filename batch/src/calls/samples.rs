//! Moments from a user's own samples. A host keeps those of each batch, and passes them to later calls.

use cellfree::Warning;
use cellfree::combining::Samples;
use cellfree::ndarray::{self, Array4, ArrayViewMut3, CowArray, Ix3, Ix4, Slice};
use cellfree::num_complex::Complex64;

use super::Call;
use crate::arguments::{Arguments, Value};
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{Axis, BY_USER, Kind, Parameter, array, choice, reals, setting};

pub(super) const VECTORS: &[Axis] = &[Axis::Samples, Axis::Aps, Axis::Users, Axis::Antennas];
const POWERS: &[Axis] = &[Axis::Batches, Axis::Aps, Axis::Users];
const GAINS: &[Axis] = &[Axis::Batches, Axis::Rows, Axis::Users, Axis::Users];
/// A drop with fewer pairs than the most has zeros after them.
const COVARIANCES: &[Axis] = &[Axis::Batches, Axis::Pairs, Axis::Users];
const CENTRAL: Parameter = setting("central", Kind::Flag);

pub(super) const BATCHES: &[Parameter] = &[
    reals("batch_power", POWERS),
    array("batch_mean", Kind::Complex, GAINS),
    reals("batch_variance", GAINS),
    array("batch_covariance", Kind::Complex, COVARIANCES),
    setting("sample_count", Kind::Count),
    CENTRAL,
];
const OWN: &[Parameter] = &[
    array("combiners", Kind::Complex, VECTORS),
    array("precoders", Kind::Complex, VECTORS),
    array("active", Kind::Flag, BY_USER),
];

/// The pairs of APs that `reduce_samples` needs room for, if those depend on each other.
pub(super) const COUNT_PAIRS: Call =
    Call::new("count_pairs", &[OWN], &[&[output("pairs", &[]).of(Kind::Count)]], |job| {
        let vectors = job.need::<Complex64, Ix4>(name_of_vectors(job.given))?;
        let (_, aps, users, antennas) = vectors.dim();
        let mut serves = Array4::zeros((1, aps, users, 1));
        for sample in vectors.outer_iter() {
            let sample = sample.as_standard_layout();
            for (serves, v) in
                serves.iter_mut().zip(sample.as_slice().unwrap_or_default().chunks(antennas.max(1)))
            {
                if *serves == Complex64::ZERO && v.iter().any(|&z| z != Complex64::ZERO) {
                    *serves = Complex64::ONE;
                }
            }
        }
        let pairs = Samples::dependent().add(serves.view(), serves.view())?.pairs();
        job.put_one("pairs", pairs as i64);
        Ok(())
    });

pub(super) const REDUCE: Call = Call::new(
    "reduce_samples",
    &[
        &[array("channels", Kind::Complex, VECTORS).required()],
        OWN,
        &[
            choice("normalize", &["mean", "each"], "mean"),
            CENTRAL,
            setting("independent", Kind::Flag),
            setting("pairs", Kind::Count),
        ],
    ],
    &[&[
        output("batch_power", POWERS),
        output("batch_mean", GAINS).of(Kind::Complex),
        output("batch_variance", GAINS),
        output("batch_covariance", COVARIANCES).of(Kind::Complex).only(|given| given.has("pairs")),
    ]],
    |job| {
        let (name, samples) = (name_of_vectors(job.given), empty(job.given));
        let samples =
            if job.given.text("normalize") == "each" { samples.normalize_each() } else { samples };
        let samples = samples.add(job.need("channels")?.view(), job.need(name)?.view());
        let samples = samples.map_err(Fault::keyed("vectors", name))?;
        for warning in samples.warnings() {
            job.notices.push(match warning {
                Warning::Dependent { user, ratio, .. } => {
                    Notice::Dependent { user: job.user(user), ratio }
                }
                _ => Notice::Conjugated(name),
            });
        }
        job.put_with("batch_covariance", |mut all: ArrayViewMut3<'_, _>| {
            let pairs = samples.pairs().min(all.dim().1);
            let (own, mut rest) = all.view_mut().split_at(ndarray::Axis(1), pairs);
            rest.fill(Complex64::ZERO);
            Ok(samples.write_covariances(own)?)
        })?;
        let (mean, variance, power) = samples.to_arrays();
        drop(samples);
        job.put("batch_mean", mean.view());
        job.put("batch_variance", variance.view());
        job.put("batch_power", power.view());
        Ok(())
    },
)
.prepared_by(|given| match given.sizes().samples {
    0 => Err(Fault::new(FaultKind::Shape, "channels", "has no sample")),
    count => Ok(vec![("sample_count", count as f64)]),
});

fn name_of_vectors(given: &Arguments<'_>) -> &'static str {
    if given.has("precoders") { "precoders" } else { "combiners" }
}

pub(crate) fn empty(given: &Arguments<'_>) -> Samples {
    match given.flag("independent") {
        _ if given.is_on("central") => Samples::central(),
        None => Samples::local(),
        Some(true) => Samples::independent(),
        Some(false) => Samples::dependent(),
    }
}

impl<'a> Job<'a, '_> {
    /// `None` unless the moments come from a user's own samples. Rotations follow from the means alone.
    pub(super) fn own_samples(&self) -> Result<Option<Samples>> {
        let Some(power) = self.get("batch_power") else { return Ok(None) };
        let count =
            self.given.count("sample_count").ok_or_else(|| Fault::missing("sample_count"))?;
        let (mean, variance) = (self.need("batch_mean")?, self.need("batch_variance")?);
        let samples =
            empty(self.given).with_arrays(count, mean.view(), variance.view(), power.view())?;
        Ok(Some(match self.covariances().filter(|_| !self.wants("rotations")) {
            Some(covariances) => samples.with_covariances(covariances.view())?,
            None => samples,
        }))
    }

    /// Those of the active users' pairs. More users may have been active when they were made.
    fn covariances(&self) -> Option<CowArray<'a, Complex64, Ix3>> {
        let (all, Value::Reals(power)) =
            (self.get::<_, Ix3>("batch_covariance")?, self.given.get("batch_power")?)
        else {
            return None;
        };
        let (power, mut rows, mut end) =
            (self.part(power, 3).sum_axis(ndarray::Axis(0)), Vec::new(), 0);
        for (k, power) in power.axis_iter(ndarray::Axis(1)).enumerate() {
            let (first, links) = (end, power.iter().filter(|&&power| power > 0.0).count());
            end = all.dim().1.min(first + links * (links + 1) / 2);
            rows.extend(
                (first..end)
                    .filter(|_| self.active.as_ref().is_none_or(|users| users.contains(&k))),
            );
        }
        Some(if rows.len() == end {
            all.slice_axis_move(ndarray::Axis(1), Slice::from(..end))
        } else {
            all.select(ndarray::Axis(1), &rows).into()
        })
    }
}
