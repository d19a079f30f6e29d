//! The precoders of a downlink: one of the crate's on an uplink, or a user's own moments.

use cellfree::downlink::{Beams, BeamsBuilder, DownlinkBuilder};
use cellfree::{Downlink, Snr};

use super::Call;
use super::common::{USERS, with};
use super::hardware::HARDWARE;
use super::sampler::{DRAWS, PRECODERS, SAMPLER};
use super::samples::BATCHES;
use super::uplink::NET;
use crate::arguments::Arguments;
use crate::fault::{Fault, Result};
use crate::job::Job;
use crate::kept::Sampled;
use crate::output::{Output, output};
use crate::parameter::{
    BY_AP, BY_LINK, BY_PAIR, BY_ROW, BY_USER, Kind, MOMENTS, Parameter, SECOND_MOMENTS, array,
    choice, reals, setting,
};

pub(super) const SNR: Parameter = reals("snr", &[]).required();
pub(super) const AP_CAPS: Parameter = reals("ap_caps", BY_AP).named("max_power");
const TURN: Parameter = setting("turn", Kind::Flag);
const GAINS_FROM_MOMENTS: Parameter = setting("gains_from_moments", Kind::Flag);
pub(super) const BEAMS: &[Parameter] = &[
    choice("precoder", PRECODERS, "conjugate"),
    array("mean", Kind::Complex, MOMENTS),
    reals("variance", MOMENTS),
    TURN,
    GAINS_FROM_MOMENTS,
    reals("own_mean", BY_LINK).named("mean"),
    reals("second_moments", SECOND_MOMENTS),
    reals("scaling", BY_LINK),
    reals("shares", BY_LINK),
    reals("signal", BY_USER),
    reals("interference", BY_PAIR),
    SNR,
    AP_CAPS,
];
const ALL: &[&[Parameter]] = &[NET, BEAMS, BATCHES, USERS, SAMPLER, HARDWARE, DRAWS];

pub(super) const ROTATIONS: Call = Call::new(
    "beams_rotations",
    ALL,
    &[&[Output { inactive: 1.0, ..output("rotations", BY_ROW).of(Kind::Complex) }]],
    |job| {
        let beams = job.beams()?.0;
        job.put("rotations", beams.rotations().view());
        Ok(())
    },
);

pub(super) const BEAMS_MOMENTS: Call = Call::new(
    "beams_moments",
    ALL,
    &[&[
        output("mean", MOMENTS).of(Kind::Complex).only(has_variances),
        output("variance", MOMENTS).only(has_variances),
        output("own_mean", BY_LINK).only(|given| given.needs_second_moments()),
        output("second_moments", SECOND_MOMENTS).only(|given| given.needs_second_moments()),
        output("serving", BY_LINK).of(Kind::Flag).only(|given| given.needs_second_moments()),
        output("signal", BY_USER).only(|given| given.sizes().is_central),
        output("interference", BY_PAIR).only(|given| given.sizes().is_central),
        output("shares", BY_LINK).only(|given| given.sizes().is_central),
    ]],
    |job| {
        let beams = match job.beams()? {
            // Conjugate beams hold no moments, and those of maximum ratio are the same.
            (_, Some(link)) => job.of_combiner(&link)?,
            (beams, None) => beams,
        };
        if job.sizes.is_central {
            let (signal, interference, shares) = beams.to_central_arrays()?;
            job.put("signal", signal.view());
            job.put("interference", interference.view());
            job.put("shares", shares.view());
        } else if job.wants("second_moments") {
            let (mean, second) = beams.to_second_moments()?;
            job.put("serving", mean.mapv(|x| x > 0.0).view());
            job.put("own_mean", mean.view());
            job.put("second_moments", second.view());
        } else {
            let (mean, variance) = beams.to_local_arrays()?;
            job.put("mean", mean.view());
            job.put("variance", variance.view());
        }
        Ok(())
    },
);

fn has_variances(given: &Arguments<'_>) -> bool {
    !given.sizes().is_central && !given.needs_second_moments()
}

impl Job<'_, '_> {
    pub(super) fn downlink(&self) -> Result<Downlink> {
        let builder = Downlink::builder(&self.uplink()?).snr(Snr::linear(self.scalar("snr")?));
        let builder = self.with(builder, "ap_caps", DownlinkBuilder::max_power);
        builder.build().map_err(Fault::keyed("max_power", "ap_caps"))
    }

    /// The call's beams. Conjugate beams come with their downlink, which defines η.
    pub(super) fn beams(&self) -> Result<(Beams, Option<Downlink>)> {
        if self.given.has("gains") {
            let link = self.downlink()?;
            return Ok(match self.given.combiner() {
                "conjugate" => (Beams::conjugate(&link), Some(link)),
                _ => (self.of_combiner(&link)?, None),
            });
        }
        let key = self.key_of_own_samples("beams", &[TURN, GAINS_FROM_MOMENTS, SNR, AP_CAPS]);
        if let Some(Sampled::Beams(kept)) = self.kept(key) {
            return Ok((kept, None));
        }
        let beams = self.own_beams()?;
        if let Some(key) = key {
            self.keep(key, Sampled::Beams(beams.clone()));
        }
        Ok((beams, None))
    }

    fn own_beams(&self) -> Result<Beams> {
        let builder = if let Some(samples) = self.own_samples()? {
            samples.beams()
        } else if let Some(mean) = self.get("mean") {
            Beams::local(mean.view(), self.need("variance")?.view())
        } else if let Some(mean) = self.get("own_mean") {
            let (serving, scaling) = (self.get("serving"), self.get("scaling"));
            let (serving, scaling) =
                (serving.as_ref().map(|x| x.view()), scaling.as_ref().map(|x| x.view()));
            Beams::from_second_moments(
                mean.view(),
                self.need("second_moments")?.view(),
                serving,
                scaling,
            )
        } else {
            let (signal, shares) = (self.need("signal")?, self.need("shares")?);
            Beams::central(signal.view(), self.need("interference")?.view(), shares.view())
        };
        let builder = with(
            builder.snr(Snr::linear(self.scalar("snr")?)),
            self.given.flag("turn"),
            BeamsBuilder::turn,
        );
        let builder = self.with(builder, "priorities", BeamsBuilder::priorities);
        let builder = if self.given.is_on("gains_from_moments") {
            builder.gains_from_moments()
        } else {
            builder
        };
        let builder = self.with_units(builder, BeamsBuilder::any_units);
        self.with(builder, "ap_caps", BeamsBuilder::max_power)
            .build()
            .map_err(Fault::keyed("max_power", "ap_caps"))
            .map_err(|fault| fault.renamed("vectors", "precoders"))
    }

    /// The beams of one of the crate's combiners. Their kept samples depend on which APs sleep, but not on the SNR or
    /// the other caps.
    fn of_combiner(&self, link: &Downlink) -> Result<Beams> {
        let key =
            self.key_of_samples("beams", link.max_power().iter().map(|&cap| u64::from(cap > 0.0)));
        if let Some(Sampled::Beams(kept)) = self.kept(key)
            && let Ok(beams) =
                kept.to_builder().snr(link.snr()).max_power(link.max_power()).any_units().build()
        {
            return Ok(beams);
        }
        let beams = match self.sizes.is_central {
            true => self.central()?.beams(link, &self.correlation()?)?,
            false => self.local(None)?.beams(link, &self.correlation()?)?,
        };
        if let Some(key) = key {
            self.keep(key, Sampled::Beams(beams.clone()));
        }
        Ok(beams)
    }
}
