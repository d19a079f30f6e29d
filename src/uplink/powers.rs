//! Transmit powers.

use ndarray::ArrayView1;

use super::Uplink;
use crate::check::{self, Within};
use crate::error::{Error, Index, Number, Result};

/// The K transmit powers q: linear, and in units of the data SNR, so that 1 is the default cap.
///
/// ```
/// use cellfree::{Powers, ndarray::array};
///
/// let powers = Powers::new(array![1.0, 0.25, 0.0].view())?;
/// assert_eq!(powers.view()[1], 0.25);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Powers(pub(crate) Vec<f64>);

impl Powers {
    /// Copies the powers. A user with power 0 sends its pilot but no data.
    ///
    /// # Errors
    /// If there are none or more than the [`limits`](crate::limits) allow, or one is negative, not
    /// finite or above 1e40.
    pub fn new(powers: ArrayView1<'_, f64>) -> Result<Self> {
        check::not_empty("powers", powers.shape())?;
        check::users(powers.len())?;
        Within(0.0, check::FACTOR.most()).each("powers", powers.iter().copied()).map(Self)
    }

    /// Every user at its cap: no power control.
    #[must_use]
    pub fn full(uplink: &Uplink) -> Self {
        Self(uplink.caps.clone())
    }

    /// Fractional power control: q_k = cap_k · G_k^exponent / max_j G_j^exponent, where G_k is the
    /// sum of user k's gains at the APs that serve it, and j runs over all users.
    ///
    /// A negative exponent favours weak users: −0.5 is usual, and −1 inverts the gain. 0 is full
    /// power.
    ///
    /// ```
    /// use cellfree::{Powers, Scenario};
    ///
    /// let powers = Powers::fractional(&Scenario::new(60, 20).realize(1, 0)?, -0.5)?;
    /// assert!(powers.view().iter().all(|&q| 0.0 < q && q <= 1.0));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the exponent is not between −1 and 1.
    pub fn fractional(uplink: &Uplink, exponent: f64) -> Result<Self> {
        Within(-1.0, 1.0).scalar("exponent", exponent)?;
        let total = |k| {
            uplink.support.iter(k, uplink.aps()).map(|m| uplink.fading().of_user(k)[m]).sum::<f64>()
        };
        let shares: Vec<f64> = (0..uplink.users()).map(|k| total(k).powf(exponent)).collect();
        let greatest = shares.iter().copied().fold(0.0, f64::max);
        Ok(Self(
            shares.iter().zip(&uplink.caps).map(|(share, cap)| share / greatest * cap).collect(),
        ))
    }

    /// These powers, each cut down to its cap.
    ///
    /// # Errors
    /// If there is not one positive cap for each user.
    pub fn within_caps(&self, max_power: ArrayView1<'_, f64>) -> Result<Self> {
        let caps = check::FACTOR.per_user("max_power", max_power, self.0.len())?;
        Ok(Self(self.0.iter().zip(caps).map(|(q, cap)| q.min(cap)).collect()))
    }

    /// The K powers.
    #[must_use]
    pub fn view(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.0)
    }

    /// The powers, if there is one for each user of the uplink.
    pub(crate) fn of(&self, uplink: &Uplink) -> Result<&[f64]> {
        check::user_count("powers", self.0.len(), uplink.users())?;
        Ok(&self.0)
    }

    /// The powers, if they are positive and within the caps, give or take the relative `excess`.
    pub(crate) fn feasible(
        &self,
        argument: &'static str,
        caps: &[f64],
        excess: f64,
    ) -> Result<&[f64]> {
        check::user_count(argument, self.0.len(), caps.len())?;
        for (k, (&power, &cap)) in self.0.iter().zip(caps).enumerate() {
            if power < 1e-200 * cap || power > cap * (1.0 + excess) {
                let rule = format!("it must be positive and at most its cap of {}", Number(cap));
                return Err(Error::invalid(argument, Index::Vector(k), power, rule));
            }
        }
        Ok(&self.0)
    }

    /// The powers as the start of a solver, without what rounding has put above the caps.
    pub(crate) fn start_within(&self, caps: &[f64]) -> Result<Vec<f64>> {
        let powers = self.feasible("start", caps, check::CAP_ROUNDING)?;
        Ok(powers.iter().zip(caps).map(|(power, cap)| power.min(*cap)).collect())
    }
}
