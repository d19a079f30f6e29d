//! One validated, immutable problem, and the two things to choose for it.

mod builder;
mod plausible;
mod powers;
mod receivers;
mod support;

pub use builder::UplinkBuilder;
pub(crate) use builder::{PilotSnr, Settings, check_link_snr};
pub(crate) use plausible::{AnyUnits, TypicalLink};
pub use powers::Powers;
pub use receivers::Receivers;
pub(crate) use support::Support;

use std::fmt;

use ndarray::{ArrayView1, ArrayView2};

use crate::channel::{Correlation, Fading};
use crate::error::{Mistake, Result};
use crate::estimation::{Estimator, Overlap, Pilots};
use crate::units::Snr;

/// The uplink of one network: gains, pilots, SNRs, antennas, serving sets, caps and priorities.
///
/// It is checked once, when it is built, and cannot change. Draw one from a
/// [`Scenario`](crate::Scenario), or build your own:
///
/// ```
/// use cellfree::{Fading, Pilots, Snr, Uplink, ndarray::array};
///
/// let gains_db = array![[-95.0, -120.0], [-112.0, -101.0], [-125.0, -108.0]];
/// let uplink =
///     Uplink::builder(Fading::from_db(gains_db.view())?, Pilots::orthogonal(2)?)
///         .pilot_snr(Snr::db(112.0))
///         .data_snr(Snr::db(112.0))
///         .build()?;
/// assert_eq!((uplink.aps(), uplink.users()), (3, 2));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Uplink {
    estimator: Estimator,
    data_snr: Snr,
    antennas: usize,
    coherent_gains: Vec<f64>,
    pub(crate) caps: Vec<f64>,
    pub(crate) priorities: Vec<f64>,
    serving: Option<ndarray::Array2<bool>>,
    pub(crate) support: Support,
    pub(crate) correlation: Correlation,
    pub(crate) any_units: AnyUnits,
}

impl Uplink {
    /// Starts a problem from its gains and pilots.
    pub fn builder(fading: Fading, pilots: Pilots) -> UplinkBuilder {
        UplinkBuilder::new(fading, pilots)
    }

    /// A builder that holds this problem, to change a part of it. The gains are shared, not copied.
    ///
    /// ```
    /// use cellfree::{Scenario, Snr};
    ///
    /// let uplink = Scenario::textbook(100, 40).realize(1, 0)?;
    /// let louder = uplink.to_builder().data_snr(Snr::db(120.0)).build()?;
    /// assert_eq!(louder.serving(), uplink.serving());
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn to_builder(&self) -> UplinkBuilder {
        let builder = Self::builder(self.fading().clone(), self.pilots().clone())
            .pilot_snr_per_user(self.pilot_snr_per_user())
            .data_snr(self.data_snr)
            .antennas(self.antennas)
            .max_power(self.max_power())
            .priorities(self.priorities())
            .correlation(self.correlation.clone());
        let builder = if self.any_units.0 { builder.any_units() } else { builder };
        match self.serving() {
            Some(mask) => builder.serving(mask),
            None => builder,
        }
    }

    /// The number of APs, M.
    #[must_use]
    pub fn aps(&self) -> usize {
        self.fading().aps()
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        self.caps.len()
    }

    /// The antennas at each AP, N.
    #[must_use]
    pub fn antennas(&self) -> usize {
        self.antennas
    }

    /// The gains β.
    #[must_use]
    pub fn fading(&self) -> &Fading {
        self.estimator.fading()
    }

    /// The pilots.
    #[must_use]
    pub fn pilots(&self) -> &Pilots {
        self.estimator.pilots()
    }

    /// The correlation of the antennas, for the [combiners](crate::combining). It is [`Correlation::none`] unless the
    /// [scenario](crate::Scenario::textbook) or the [builder](UplinkBuilder::correlation) has set one.
    #[must_use]
    pub fn correlation(&self) -> &Correlation {
        &self.correlation
    }

    /// The paper's channel estimator, with the statistics c and γ of uncorrelated antennas.
    #[must_use]
    pub fn estimator(&self) -> &Estimator {
        &self.estimator
    }

    /// The K pilot SNRs p.
    pub fn pilot_snr_per_user(&self) -> &[Snr] {
        self.estimator.pilot_snr()
    }

    /// The data SNR ρ of a user whose power is 1.
    pub fn data_snr(&self) -> Snr {
        self.data_snr
    }

    /// The K caps on the powers.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.caps)
    }

    /// The K priorities.
    #[must_use]
    pub fn priorities(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.priorities)
    }

    /// Which AP serves which user, M × K, or `None` if no mask was set and all serve all.
    #[must_use]
    pub fn serving(&self) -> Option<ArrayView2<'_, bool>> {
        self.serving.as_ref().map(|mask| mask.view())
    }

    /// Every call that has only the paper's formulas starts with this check.
    pub(crate) fn check_uncorrelated(&self) -> Result<()> {
        if self.correlation.is_none() {
            return Ok(());
        }
        let symptom = "is part of this network, but the call has only the formulas of uncorrelated Rayleigh fading";
        Err(Mistake::Correlated.in_argument("correlation", None, symptom))
    }

    /// This uplink with another correlation, which must fit it.
    pub(crate) fn with_correlation(&self, correlation: Correlation) -> Self {
        Self { correlation, ..self.clone() }
    }

    /// Changes to other pilots of the same length, for as many users.
    pub(crate) fn set_pilots(&mut self, pilots: Pilots) {
        self.estimator =
            Estimator::new(self.fading().clone(), pilots, self.pilot_snr_per_user().to_vec());
    }

    /// This uplink under an M × K mask of the links that serve. Its estimates stay the same.
    pub(crate) fn with_serving(&self, mask: ndarray::Array2<bool>) -> Result<Self> {
        let (support, serving) = (Support::new(self.fading(), Some(&mask))?, Some(mask));
        let [coherent_gains, caps, priorities] =
            [&self.coherent_gains, &self.caps, &self.priorities].map(Vec::clone);
        let uplink = Self {
            estimator: self.estimator.clone(),
            coherent_gains,
            caps,
            priorities,
            serving,
            support,
            correlation: self.correlation.clone(),
            ..*self
        };
        builder::check_link_snrs(&uplink)?;
        Ok(uplink)
    }

    #[inline]
    pub(crate) fn overlap(&self) -> &Overlap {
        &self.estimator.overlap
    }

    /// N τ p_k: the weight of user k's coherent signal, wanted or not.
    #[inline]
    pub(crate) fn coherent_gain(&self, user: usize) -> f64 {
        self.coherent_gains[user]
    }

    /// The number of links that serve and are heard.
    pub(crate) fn links(&self) -> usize {
        (0..self.users()).map(|user| self.support.iter(user, self.aps()).len()).sum()
    }

    /// Whether so few links serve that it pays to pick them out of the filters.
    pub(crate) fn is_sparse(&self) -> bool {
        16 * self.links() <= self.users() * self.aps()
    }

    /// The number of threads that one solve uses.
    pub(crate) fn workers(&self) -> usize {
        crate::threads::workers(self.aps() * self.users())
    }
}

impl fmt::Debug for Uplink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Uplink")
            .field("estimator", &self.estimator)
            .field("data_snr", &self.data_snr)
            .field("antennas", &self.antennas)
            .field("max_power", &self.caps)
            .field("priorities", &self.priorities)
            .field("serving", &self.serving)
            .field("correlation", &self.correlation)
            .finish()
    }
}
