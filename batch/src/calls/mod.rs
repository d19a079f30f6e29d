//! The table of calls. A new solver is one entry here, and a short wrapper in each language.

mod common;
mod uplink;
mod unserved;
mod rules;
mod problem;
mod hardware;
mod sampler;
mod samples;
mod combining;
mod beams;
mod downlink;
mod channels;
mod optimize;
mod scoring;
mod search;
mod propagation;
mod scenario;

pub(crate) use hardware::HARDWARE;
pub(crate) use samples::empty as no_samples;
pub(crate) use scenario::draws_correlation;

use crate::arguments::Arguments;
use crate::fault::Result;
use crate::job::Job;
use crate::output::Output;
use crate::parameter::Parameter;

/// Results that all drops share.
type Constants = Vec<(&'static str, f64)>;

/// What the languages can ask for.
pub struct Call {
    pub name: &'static str,
    groups: &'static [&'static [Parameter]],
    pub(crate) outputs: &'static [&'static [Output]],
    /// Checks the settings together.
    pub(crate) prepare: fn(&Arguments<'_>) -> Result<Constants>,
    pub(crate) work: fn(&mut Job<'_, '_>) -> Result<()>,
}

pub static CALLS: &[Call] = &[
    uplink::EVALUATE,
    uplink::FRACTIONAL,
    uplink::NET_RATES,
    uplink::VARIANCES,
    hardware::FRONTHAUL_LOAD,
    hardware::QUANTIZER,
    hardware::JAKES,
    hardware::SNR,
    rules::STRONGEST_APS,
    rules::GAIN_SHARE,
    rules::PILOTS_AND_CLUSTERS,
    rules::GREEDY_PILOTS,
    problem::OF_UPLINK,
    problem::EVALUATE,
    samples::COUNT_PAIRS,
    samples::REDUCE,
    combining::LOCAL,
    combining::CENTRAL,
    combining::EVALUATE_LOCAL,
    combining::EVALUATE_CENTRAL,
    combining::STATISTICS_EVALUATE,
    combining::STATISTICS_PROBLEM,
    combining::STATISTICS_MOMENTS,
    beams::ROTATIONS,
    beams::BEAMS_MOMENTS,
    downlink::OPTIMIZE,
    downlink::EVALUATE,
    channels::DRAW,
    channels::OPTIMIZE,
    channels::EVALUATE,
    optimize::UPLINK,
    optimize::OF_STATISTICS,
    optimize::OF_PROBLEM,
    search::SEARCH,
    search::PREPARE,
    scoring::OPEN_OR_CLOSE,
    scoring::STEP,
    scenario::REALIZE,
    scenario::LAYOUT,
    scenario::LOCAL_SCATTERING,
    scenario::LINE_OF_SIGHT,
];

impl Call {
    const fn new(
        name: &'static str,
        groups: &'static [&'static [Parameter]],
        outputs: &'static [&'static [Output]],
        work: fn(&mut Job<'_, '_>) -> Result<()>,
    ) -> Self {
        Self {
            name,
            groups,
            outputs,
            prepare: |given| sampler::check(given).map(|()| Vec::new()),
            work,
        }
    }

    const fn prepared_by(self, prepare: fn(&Arguments<'_>) -> Result<Constants>) -> Self {
        Self { prepare, ..self }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        CALLS.iter().find(|call| call.name == name)
    }

    /// The call's parameters. An array that sets the numbers of APs and users comes before the others of its group.
    pub fn parameters(&self) -> impl Iterator<Item = &'static Parameter> + use<> {
        self.groups.iter().copied().flatten()
    }

    pub fn parameter(&self, key: &str) -> Option<&'static Parameter> {
        self.parameters().find(|parameter| parameter.key == key)
    }
}
