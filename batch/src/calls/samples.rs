//! Moments from a user's own samples. A host keeps those of each batch, or the samples themselves if that is less, and
//! passes them to later calls.

use cellfree::combining::Samples;
use cellfree::ndarray::{self, Array4, ArrayView4, ArrayViewMut3, CowArray, Ix3, Ix4, Slice};
use cellfree::num_complex::Complex64;

use super::Call;
use super::common::{ACTIVE, CHECK_UNITS, USERS};
use crate::arguments::{Arguments, Value};
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{Axis, Kind, Parameter, array, reals, setting};

pub(super) const VECTORS: &[Axis] = &[Axis::Samples, Axis::Aps, Axis::Users, Axis::Antennas];
const POWERS: &[Axis] = &[Axis::Batches, Axis::Aps, Axis::Users];
const GAINS: &[Axis] = &[Axis::Batches, Axis::Slots, Axis::Users, Axis::Users];
/// The covariances of the pairs of APs. A drop with fewer pairs than the most has zeros after them.
const COVARIANCES: &[Axis] = &[Axis::Batches, Axis::Pairs, Axis::Users];
const CENTRAL: Parameter = setting("central", Kind::Flag);

const CHANNELS: Parameter = array("channels", Kind::Complex, VECTORS);
const COMBINERS: Parameter = array("combiners", Kind::Complex, VECTORS);
const PRECODERS: Parameter = array("precoders", Kind::Complex, VECTORS);
const NORMALIZE: Parameter = setting("normalize", Kind::Choice(&["mean", "each"]));

/// The arrays in which a host holds a caller's samples, or the moments of their batches.
pub(super) const BATCHES: &[Parameter] = &[
    reals("batch_power", POWERS),
    array("batch_mean", Kind::Complex, GAINS),
    reals("batch_variance", GAINS),
    array("batch_covariance", Kind::Complex, COVARIANCES),
    setting("sample_count", Kind::Count),
    CENTRAL,
    CHANNELS,
    COMBINERS,
    PRECODERS,
    NORMALIZE,
];
const OWN: &[Parameter] = &[COMBINERS, PRECODERS, ACTIVE, CENTRAL];

/// The most APs that serve a user, the pairs of APs that the exact form has covariances for, and whether the samples are smaller than
/// those of all batches. There are no pairs for central vectors, for independent APs, and for a single sample.
pub(super) const COUNT_PAIRS: Call = Call::new(
    "count_pairs",
    &[OWN, &[setting("independent", Kind::Flag)]],
    &[&[
        output("slots", &[]).of(Kind::Count),
        output("pairs", &[]).of(Kind::Count),
        output("samples_are_smaller", &[]).of(Kind::Flag),
    ]],
    |job| {
        job.put_one("slots", 1_i64);
        job.put_one("pairs", 0_i64);
        job.put_one("samples_are_smaller", false);
        if job.given.is_on("central") {
            return Ok(());
        }
        let vectors = job.need::<Complex64, Ix4>(name_of_vectors(job.given))?;
        let (_, aps, users, _) = vectors.dim();
        let serves = serving(vectors.view());
        let slots =
            serves.mapv(|z| z.re).sum_axis(ndarray::Axis(1)).fold(1.0, |most, x| x.max(most));
        job.put_one("slots", slots as i64);
        if job.given.is_on("independent") || job.sizes.samples < 2 {
            return Ok(());
        }
        // Two samples with the same serving sets meet the same limit.
        let two = serves.broadcast((2, aps, users, 1)).expect("an axis of length 1 broadcasts");
        let samples = Samples::local().add(two, two)?;
        job.put_one("pairs", samples.pairs() as i64);
        let entries = 2 * vectors.len();
        job.put_one("samples_are_smaller", entries < job.sizes.batches * samples.pairs() * users);
        Ok(())
    },
);

/// One sample for one antenna, which is 1 where a vector is not 0 in some sample.
fn serving(vectors: ArrayView4<'_, Complex64>) -> Array4<Complex64> {
    let (_, aps, users, antennas) = vectors.dim();
    let mut serves = Array4::ones((1, aps, users, 1));
    let mut silent = Vec::from_iter(0..aps * users);
    for sample in vectors.outer_iter() {
        if silent.is_empty() {
            break;
        }
        let sample = sample.as_standard_layout();
        let entries = sample.as_slice().unwrap_or_default();
        silent.retain(|link| {
            entries[link * antennas..][..antennas].iter().all(|&z| z == Complex64::ZERO)
        });
    }
    silent.iter().for_each(|link| serves[[0, link / users, link % users, 0]] = Complex64::ZERO);
    serves
}

/// Reduces a caller's samples to the moments of their batches. With `pairs`, these include the covariances between the
/// APs.
pub(super) const REDUCE: Call = Call::new(
    "reduce_samples",
    &[
        &[CHANNELS.required()],
        OWN,
        &[
            NORMALIZE,
            CHECK_UNITS,
            setting("pairs", Kind::Count),
            setting("slots", Kind::Count).required(),
        ],
    ],
    &[&[
        output("batch_power", POWERS),
        output("batch_mean", GAINS).of(Kind::Complex),
        output("batch_variance", GAINS),
        output("batch_covariance", COVARIANCES).of(Kind::Complex).only(|given| given.has("pairs")),
    ]],
    |job| {
        let samples = job.added_to(job.with_units(empty(job.given), Samples::any_units))?;
        job.put_with("batch_covariance", |mut all: ArrayViewMut3<'_, _>| {
            let pairs = samples.pairs().min(all.dim().1);
            let (own, mut rest) = all.view_mut().split_at(ndarray::Axis(1), pairs);
            rest.fill(Complex64::ZERO);
            Ok(samples.write_covariances(own)?)
        })?;
        let (mean, variance, power) = samples.to_packed_arrays(job.sizes.slots);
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
    if given.is_on("central") {
        Samples::central()
    } else if given.has("pairs") || given.has_dependent_samples() {
        Samples::local()
    } else {
        Samples::independent()
    }
}

impl<'a> Job<'a, '_> {
    fn added_to(&self, samples: Samples) -> Result<Samples> {
        let name = name_of_vectors(self.given);
        let samples =
            if self.given.text("normalize") == "each" { samples.normalize_each() } else { samples };
        samples
            .add(self.need("channels")?.view(), self.need(name)?.view())
            .map_err(Fault::keyed("vectors", name))
    }

    /// The caller's own samples, or `None` if the moments do not come from any.
    pub(super) fn own_samples(&self) -> Result<Option<Samples>> {
        // Rotations follow from the means alone.
        let is_exact = self.given.has_dependent_samples() && !self.wants("rotations");
        let samples = if self.sizes.is_central || is_exact {
            empty(self.given)
        } else {
            Samples::independent()
        };
        let samples = self.with_units(samples, Samples::any_units);
        if self.given.has("channels") {
            return self.added_to(samples).map(Some);
        }
        let Some(power) = self.get("batch_power") else { return Ok(None) };
        let count =
            self.given.count("sample_count").ok_or_else(|| Fault::missing("sample_count"))?;
        let (mean, variance) = (self.need("batch_mean")?, self.need("batch_variance")?);
        let samples = samples.with_arrays(count, mean.view(), variance.view(), power.view())?;
        Ok(Some(match self.covariances().filter(|_| is_exact) {
            Some(covariances) => samples.with_covariances(covariances.view())?,
            None => samples,
        }))
    }

    /// The key of the exact form of a user's own samples, of which `what` is made with these further parameters. The other
    /// forms have none, as they are about as quickly made as found.
    pub(super) fn key_of_own_samples(&self, what: &str, more: &[Parameter]) -> Option<u128> {
        let is_dear = self.given.has_dependent_samples() && !self.wants("rotations");
        is_dear.then(|| self.key(&[BATCHES, USERS, more], what.bytes().map(u64::from)))
    }

    /// The covariances of the active users' pairs of APs. More users may have been active when they were made.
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
