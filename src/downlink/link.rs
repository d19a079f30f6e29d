//! One validated downlink.

use ndarray::{Array2, ArrayView1};

use crate::check;
use crate::error::{Error, Result};
use crate::units::Snr;
use crate::uplink::{AnyUnits, Uplink, check_link_snr};

/// The downlink of an [`Uplink`]: its gains, estimates, antennas, serving sets and priorities, with
/// an SNR and a cap for each AP. The uplink's data SNR and caps play no part.
///
/// The [module's page](super) has the model and an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Downlink {
    uplink: Uplink,
    snr: Snr,
    pub(super) caps: Vec<f64>,
}

impl Downlink {
    /// Starts from an uplink, whose gains are shared.
    pub fn builder(uplink: &Uplink) -> DownlinkBuilder {
        DownlinkBuilder { uplink: uplink.clone(), snr: None, caps: Ok(vec![1.0; uplink.aps()]) }
    }

    /// The uplink whose pilots give the estimates.
    #[must_use]
    pub fn uplink(&self) -> &Uplink {
        &self.uplink
    }

    /// The SNR ρ_d of an AP whose power is 1.
    pub fn snr(&self) -> Snr {
        self.snr
    }

    /// The M caps on the powers of the APs.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.caps)
    }

    /// Checks the units, by the SNR of each user's best link at its AP's cap, or at the greatest cap if that AP sleeps.
    fn check_units(&self) -> Result<()> {
        let [_, greatest] = check::awake_range(&self.caps);
        let cap = |user| match self.caps[self.uplink.fading().strongest_ap(user)] {
            0.0 => greatest,
            cap => cap,
        };
        self.uplink.check_units("snr", |user| self.snr.to_linear() * cap(user))
    }
}

/// Collects the parameters of a [`Downlink`]. The SNR is required.
#[derive(Clone, Debug)]
#[must_use]
pub struct DownlinkBuilder {
    uplink: Uplink,
    snr: Option<Snr>,
    caps: Result<Vec<f64>>,
}

impl DownlinkBuilder {
    /// The SNR ρ_d: an AP's power of 1, over all its antennas, divided by a user's noise power.
    pub fn snr(self, snr: Snr) -> Self {
        Self { snr: Some(snr), ..self }
    }

    /// M linear caps on the powers of the APs, in units of the SNR. Default: 1.
    ///
    /// An AP with a cap of 0 sleeps: it leaves the serving sets of the link's [`uplink`](Downlink::uplink).
    pub fn max_power(self, caps: ArrayView1<'_, f64>) -> Self {
        Self { caps: check::ap_caps(caps, self.uplink.aps(), self.uplink.users()), ..self }
    }

    /// Turns off the check of units, as [`UplinkBuilder::any_units`](crate::UplinkBuilder::any_units) does. A downlink
    /// also takes that over from its uplink.
    pub fn any_units(mut self) -> Self {
        self.uplink.any_units = AnyUnits(true);
        self
    }

    /// Checks all settings, and makes the downlink.
    ///
    /// # Errors
    /// - [`Error::Missing`] without an SNR.
    /// - [`Error::Shape`] unless there is a cap for each AP.
    /// - [`Error::Invalid`] for an SNR outside 1e±100, a cap outside 1e±40, or a user whose best
    ///   link has an SNR outside 1e±60 under some cap.
    /// - [`Error::Mistaken`] for units that cannot be meant.
    /// - [`Error::Unserved`] for a user whose APs all sleep.
    pub fn build(self) -> Result<Downlink> {
        let Self { uplink, snr, caps } = self;
        let snr = snr.ok_or(Error::missing("snr"))?;
        let (linear, caps) = (check::SNR.scalar("snr", snr.to_linear())?, caps?);
        let uplink = if caps.contains(&0.0) { awake(&uplink, &caps)? } else { uplink };
        let snrs = check::awake_range(&caps).map(|cap| cap * linear);
        for user in 0..uplink.users() {
            check_link_snr(uplink.fading(), &uplink.support, user, "max_power × snr", snrs)?;
        }
        let link = Downlink { uplink, snr, caps };
        if !link.uplink.any_units.0 {
            link.check_units()?;
        }
        Ok(link)
    }
}

/// The uplink in which no AP with a cap of 0 serves.
fn awake(uplink: &Uplink, caps: &[f64]) -> Result<Uplink> {
    let serves = |(m, k)| caps[m] > 0.0 && uplink.serving().is_none_or(|mask| mask[[m, k]]);
    let mask = Array2::from_shape_fn((uplink.aps(), uplink.users()), serves);
    uplink.with_serving(mask).map_err(|error| match error {
        Error::Unserved { user, .. } => check::asleep(user),
        other => other,
    })
}
