//! The rules for pilots and serving sets.

use cellfree::Fading;
use cellfree::assignment;

use super::Call;
use super::common::{ACTIVE, USERS};
use super::uplink::{NET, PILOTS};
use crate::fault::Result;
use crate::job::Job;
use crate::output::{Output, output};
use crate::parameter::{BY_LINK, Kind, Parameter, Setting, reals, setting};

const GAINS: &[Parameter] = &[reals("gains", BY_LINK).required(), ACTIVE];
const SERVING: Output = output("serving", BY_LINK).of(Kind::Flag);

pub(super) const STRONGEST_APS: Call = Call::new(
    "strongest_aps",
    &[GAINS, &[setting("count", Kind::Count).required()]],
    &[&[SERVING]],
    |job| {
        let serving =
            assignment::strongest_aps(&fading(job)?, job.given.count("count").unwrap_or(0))?;
        job.put("serving", serving.view());
        Ok(())
    },
);

pub(super) const GAIN_SHARE: Call = Call::new(
    "gain_share",
    &[GAINS, &[setting("share", Kind::Real).or(Setting::Number(0.95))]],
    &[&[SERVING]],
    |job| {
        let serving =
            assignment::gain_share(&fading(job)?, job.given.number("share").unwrap_or(f64::NAN))?;
        job.put("serving", serving.view());
        Ok(())
    },
);

pub(super) const PILOTS_AND_CLUSTERS: Call = Call::new(
    "pilots_and_clusters",
    &[GAINS, &[setting("pilot_length", Kind::Count).required()]],
    &[&[PILOTS, SERVING]],
    |job| {
        let (pilots, serving) = assignment::pilots_and_clusters(&fading(job)?, job.sizes.symbols)?;
        job.put("serving", serving.view());
        job.put_pilots(&pilots)
    },
);

pub(super) const GREEDY_PILOTS: Call =
    Call::new("greedy_pilots", &[NET, USERS], &[&[PILOTS]], |job| {
        let pilots = assignment::greedy_pilots(&job.uplink()?)?;
        job.put_pilots(&pilots)
    });

fn fading(job: &Job<'_, '_>) -> Result<Fading> {
    Ok(Fading::from_linear(job.need("gains")?.view())?)
}
