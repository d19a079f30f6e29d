//! Moments from a user's own samples. A host keeps those of each batch, and passes them to later calls.

use cellfree::combining::Samples;

use super::Call;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{Axis, BY_USER, Kind, Parameter, array, choice, reals, setting};

const VECTORS: &[Axis] = &[Axis::Samples, Axis::Aps, Axis::Users, Axis::Antennas];
const POWERS: &[Axis] = &[Axis::Batches, Axis::Aps, Axis::Users];
const GAINS: &[Axis] = &[Axis::Batches, Axis::Rows, Axis::Users, Axis::Users];
const CENTRAL: Parameter = setting("central", Kind::Flag);

pub(super) const BATCHES: &[Parameter] = &[
    reals("batch_power", POWERS),
    array("batch_mean", Kind::Complex, GAINS),
    reals("batch_variance", GAINS),
    setting("sample_count", Kind::Count),
    CENTRAL,
];

pub(super) const REDUCE: Call = Call::new(
    "reduce_samples",
    &[&[
        array("channels", Kind::Complex, VECTORS).required(),
        array("combiners", Kind::Complex, VECTORS),
        array("precoders", Kind::Complex, VECTORS),
        array("active", Kind::Flag, BY_USER),
        choice("normalize", &["mean", "each"], "mean"),
        CENTRAL,
    ]],
    &[&[
        output("batch_power", POWERS),
        output("batch_mean", GAINS).of(Kind::Complex),
        output("batch_variance", GAINS),
    ]],
    |job| {
        let name = if job.given.has("precoders") { "precoders" } else { "combiners" };
        let samples = empty(job.given);
        let samples =
            if job.given.text("normalize") == "each" { samples.normalize_each() } else { samples };
        let samples = samples.add(job.need("channels")?.view(), job.need(name)?.view());
        let (mean, variance, power) = samples.map_err(Fault::keyed("vectors", name))?.to_arrays();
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

pub(crate) fn empty(given: &Arguments<'_>) -> Samples {
    if given.is_on("central") { Samples::central() } else { Samples::local() }
}

impl Job<'_, '_> {
    /// `None` unless the moments come from a user's own samples.
    pub(super) fn own_samples(&self) -> Result<Option<Samples>> {
        let Some(power) = self.get("batch_power") else { return Ok(None) };
        let count =
            self.given.count("sample_count").ok_or_else(|| Fault::missing("sample_count"))?;
        let (mean, variance) = (self.need("batch_mean")?, self.need("batch_variance")?);
        Ok(Some(empty(self.given).with_arrays(
            count,
            mean.view(),
            variance.view(),
            power.view(),
        )?))
    }
}
