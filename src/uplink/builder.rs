//! Where unchecked parameters become a checked problem.

use ndarray::{Array2, ArrayView1, ArrayView2};

use super::{AnyUnits, Support, Uplink};
use crate::channel::{Correlation, Fading};
use crate::check;
use crate::error::{Error, Index, Number, Result};
use crate::estimation::{Estimator, Pilots};
use crate::units::Snr;

/// The greatest SNR of a link, which is +600 dB. Its inverse is the least SNR of a user's best link.
const LINK_SNR: f64 = 1e60;

/// Collects the parameters of an [`Uplink`], whose page has an example.
///
/// Both SNRs are required. Arrays are copied from views of any memory layout, and a later call
/// replaces an earlier one. [`build`](Self::build) reports every fault.
#[derive(Clone, Debug)]
#[must_use]
pub struct UplinkBuilder {
    fading: Fading,
    pilots: Pilots,
    settings: Settings,
    serving: Option<Result<Array2<bool>>>,
    correlation: Correlation,
}

/// The settings that a builder and a scenario have in common. An array is checked as it is copied,
/// so that a huge one is never allocated, and its error waits here.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Settings {
    pub(crate) pilot_snr: Option<PilotSnr>,
    pub(crate) data_snr: Option<Snr>,
    pub(crate) antennas: usize,
    pub(crate) max_power: Option<Result<Vec<f64>>>,
    pub(crate) priorities: Option<Result<Vec<f64>>>,
    pub(crate) any_units: AnyUnits,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PilotSnr {
    Common(Snr),
    PerUser(Result<Vec<f64>>),
}

impl Settings {
    pub(crate) const DEFAULT: Self = Self {
        pilot_snr: None,
        data_snr: None,
        antennas: 1,
        max_power: None,
        priorities: None,
        any_units: AnyUnits(false),
    };

    pub(crate) fn set_pilot_snrs(&mut self, snrs: &[Snr], users: usize) {
        const NAME: &str = "pilot_snr_per_user";
        let checked = check::user_count(NAME, snrs.len(), users)
            .and_then(|()| check::SNR.each(NAME, snrs.iter().map(|snr| snr.to_linear())));
        self.pilot_snr = Some(PilotSnr::PerUser(checked));
    }

    pub(crate) fn set_max_power(&mut self, caps: ArrayView1<'_, f64>, users: usize) {
        self.max_power = Some(check::FACTOR.per_user("max_power", caps, users));
    }

    pub(crate) fn set_priorities(&mut self, priorities: ArrayView1<'_, f64>, users: usize) {
        self.priorities = Some(check::FACTOR.per_user("priorities", priorities, users));
    }

    pub(crate) fn copy_mask(
        mask: ArrayView2<'_, bool>,
        aps: usize,
        users: usize,
    ) -> Result<Array2<bool>> {
        check::network(aps, users)?;
        check::shape("serving", mask.dim(), (aps, users), "APs × users")?;
        Ok(mask.as_standard_layout().into_owned())
    }

    /// Fills in the defaults for a network of this size.
    pub(crate) fn check(self, aps: usize, users: usize) -> Result<Checked> {
        let pilot_snr = match self.pilot_snr.ok_or(Error::missing("pilot_snr"))? {
            PilotSnr::Common(snr) => {
                vec![Snr::linear(check::SNR.scalar("pilot_snr", snr.to_linear())?); users]
            }
            PilotSnr::PerUser(snrs) => snrs?.into_iter().map(Snr::linear).collect(),
        };
        let data_snr = self.data_snr.ok_or(Error::missing("data_snr"))?;
        check::SNR.scalar("data_snr", data_snr.to_linear())?;
        check::antennas(aps, self.antennas)?;
        let or_ones =
            |values: Option<Result<Vec<f64>>>| values.unwrap_or_else(|| Ok(vec![1.0; users]));
        let (caps, priorities) = (or_ones(self.max_power)?, or_ones(self.priorities)?);
        Ok(Checked { pilot_snr, data_snr, antennas: self.antennas, caps, priorities })
    }
}

pub(crate) struct Checked {
    pilot_snr: Vec<Snr>,
    data_snr: Snr,
    antennas: usize,
    caps: Vec<f64>,
    priorities: Vec<f64>,
}

impl UplinkBuilder {
    pub(super) fn new(fading: Fading, pilots: Pilots) -> Self {
        Self {
            fading,
            pilots,
            settings: Settings::DEFAULT,
            serving: None,
            correlation: Correlation::none(),
        }
    }

    pub(crate) fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Other gains, for as many users, and as many APs if a mask is set.
    pub fn fading(self, fading: Fading) -> Self {
        Self { fading, ..self }
    }

    /// Other pilots.
    pub fn pilots(self, pilots: Pilots) -> Self {
        Self { pilots, ..self }
    }

    /// The SNR p of each pilot symbol, for all users.
    pub fn pilot_snr(mut self, snr: Snr) -> Self {
        self.settings.pilot_snr = Some(PilotSnr::Common(snr));
        self
    }

    /// K pilot SNRs p_k, in place of [`pilot_snr`](Self::pilot_snr).
    pub fn pilot_snr_per_user(mut self, snrs: &[Snr]) -> Self {
        self.settings.set_pilot_snrs(snrs, self.fading.users());
        self
    }

    /// The SNR ρ of a data symbol sent with power 1.
    pub fn data_snr(mut self, snr: Snr) -> Self {
        self.settings.data_snr = Some(snr);
        self
    }

    /// K linear caps on the powers, in units of the data SNR. Default: 1.
    pub fn max_power(mut self, caps: ArrayView1<'_, f64>) -> Self {
        self.settings.set_max_power(caps, self.fading.users());
        self
    }

    /// The number N of antennas at each AP. Default: 1.
    pub fn antennas(mut self, antennas: usize) -> Self {
        self.settings.antennas = antennas;
        self
    }

    /// Which AP serves which user, M × K. Default: all serve all. The
    /// [`assignment`](crate::assignment) module makes masks.
    pub fn serving(mut self, mask: ArrayView2<'_, bool>) -> Self {
        self.serving = Some(Settings::copy_mask(mask, self.fading.aps(), self.fading.users()));
        self
    }

    /// Every AP serves every user, in place of an earlier mask.
    pub fn serving_all(self) -> Self {
        Self { serving: None, ..self }
    }

    /// K positive priorities w. Max-min equalizes the levels SINR_k / w_k, and the sum rate weighs
    /// rate k by w_k. Default: 1.
    pub fn priorities(mut self, priorities: ArrayView1<'_, f64>) -> Self {
        self.settings.set_priorities(priorities, self.fading.users());
        self
    }

    /// The correlation of each link's antennas, with any line of sight. Default: none, as in the paper.
    ///
    /// The [combiners](crate::combining) take it from [`Uplink::correlation`], and the search and a downlink's
    /// [`optimize`](crate::optimize()) use it by themselves. A call that has only the paper's formulas refuses the uplink.
    pub fn correlation(self, correlation: Correlation) -> Self {
        Self { correlation, ..self }
    }

    /// Uncorrelated antennas, in place of an earlier correlation.
    pub fn uncorrelated(self) -> Self {
        self.correlation(Correlation::none())
    }

    /// Lets links pass that no radio has, which are otherwise refused as a [`Mistake`](crate::Mistake) of units. That
    /// also holds for every model that is made from this uplink.
    pub fn any_units(mut self) -> Self {
        self.settings.any_units = AnyUnits(true);
        self
    }

    /// Checks everything and computes the estimation statistics, in O(M K) for pilot indices.
    ///
    /// # Errors
    /// - [`Error::Missing`] without a pilot SNR or a data SNR.
    /// - [`Error::Shape`] if an array does not fit the gains.
    /// - [`Error::Invalid`] for zero antennas, an SNR outside 1e±100, a cap or priority outside
    ///   1e±40, or a user whose best link has an SNR outside 1e±60.
    /// - [`Error::Mistaken`] for units that cannot be meant, unless [`any_units`](Self::any_units) lets them pass.
    /// - [`Error::Unserved`] if no AP both serves and hears some user.
    /// - [`Error::TooLarge`] past the [`limits`](crate::limits).
    pub fn build(self) -> Result<Uplink> {
        let Self { fading, pilots, settings, serving, correlation } = self;
        let any_units = settings.any_units;
        check_same_users(&fading, &pilots)?;
        let checked = settings.check(fading.aps(), fading.users())?;
        let serving = serving.transpose()?;
        // The shapes are checked again, as the gains may have been replaced since the arrays were set.
        check::user_count("pilot_snr_per_user", checked.pilot_snr.len(), fading.users())?;
        check::user_count("max_power", checked.caps.len(), fading.users())?;
        check::user_count("priorities", checked.priorities.len(), fading.users())?;
        if let Some(mask) = &serving {
            check::shape("serving", mask.dim(), fading.view().dim(), "APs × users")?;
        }
        fading.check_heard()?;
        correlation.check(fading.view(), checked.antennas)?;
        let support = Support::new(&fading, serving.as_ref())?;
        let Checked { pilot_snr, data_snr, antennas, caps, priorities } = checked;
        let estimator = Estimator::new(fading, pilots, pilot_snr);
        let coherent_gains =
            (0..caps.len()).map(|user| antennas as f64 * estimator.energy(user)).collect();
        let uplink = Uplink {
            estimator,
            data_snr,
            antennas,
            coherent_gains,
            caps,
            priorities,
            serving,
            support,
            correlation,
            any_units,
        };
        check_link_snrs(&uplink)?;
        if !any_units.0 {
            uplink.check_units("data_snr", |k| data_snr.to_linear() * uplink.caps[k])?;
        }
        Ok(uplink)
    }
}

fn check_same_users(fading: &Fading, pilots: &Pilots) -> Result<()> {
    if pilots.users() == fading.users() {
        return Ok(());
    }
    let habit = if pilots.users() == fading.aps() { "; the gains look transposed" } else { "" };
    let rule =
        format!("it must be APs × users, and the pilots are for {} users{habit}", pilots.users());
    Err(Error::Shape { argument: "gains", found: vec![fading.aps(), fading.users()], rule })
}

/// Keeps the products that the solvers form within the range of `f64`.
pub(super) fn check_link_snrs(uplink: &Uplink) -> Result<()> {
    let (fading, support) = (uplink.fading(), &uplink.support);
    for k in 0..fading.users() {
        let pilot = uplink.pilots().length() as f64 * uplink.pilot_snr_per_user()[k].to_linear();
        let data = uplink.data_snr.to_linear() * uplink.caps[k];
        for (name, snr) in [("pilot length × pilot_snr", pilot), ("max_power × data_snr", data)] {
            check_link_snr(fading, support, k, name, [snr, snr])?;
        }
    }
    Ok(())
}

/// Checks one user's links under the least and the greatest SNR that they can have.
pub(crate) fn check_link_snr(
    fading: &Fading,
    support: &Support,
    user: usize,
    name: &str,
    [least, greatest]: [f64; 2],
) -> Result<()> {
    let (gains, peak) = (fading.of_user(user), fading.summaries()[user].peak);
    let best_served = support
        .of(user)
        .map_or(peak, |aps| aps.iter().fold(0.0, |max, &m| gains[m as usize].max(max)));
    let (gain, snr, fault) = if peak * greatest > LINK_SNR {
        (peak, greatest, "above 1e60: products would overflow")
    } else if best_served * least < LINK_SNR.recip() {
        (best_served, least, "below 1e-60 on this user's best link: products would underflow")
    } else {
        return Ok(());
    };
    let m = gains.iter().position(|&x| x == gain).unwrap_or(0);
    let rule = format!("its product with {name} ({}) is {fault}", Number(snr));
    Err(Error::invalid("gains", Index::Matrix(m, user), gain, rule))
}
