//! The data of P3, and the levels that powers reach in it.

use ndarray::{Array1, ArrayView1};

use crate::check;
use crate::error::Result;
use crate::linalg::{extent, update_with};
use crate::sinr::{self, Coupling, check_range};
use crate::uplink::{Powers, Receivers, TypicalLink, Uplink};

/// The rounding in a level, which must not turn targets on the boundary infeasible.
pub(crate) const BOUNDARY: f64 = 1e-11;

/// One instance of P3: a coupling, caps and priorities. The [module's page](super) has an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub(crate) coupling: Coupling,
    pub(crate) caps: Vec<f64>,
    pub(crate) priorities: Vec<f64>,
}

impl Problem {
    /// The power problem of an uplink under fixed receivers.
    ///
    /// # Errors
    /// As for [`sinr::coupling`].
    pub fn new(uplink: &Uplink, receivers: &Receivers) -> Result<Self> {
        Self::from_coupling_in_any_units(
            sinr::coupling(uplink, receivers)?,
            uplink.max_power(),
            uplink.priorities(),
        )
    }

    /// The power problem of any coupling, with K caps and K priorities.
    ///
    /// ```
    /// use cellfree::power::{Direct, PowerSolver, Problem};
    /// use cellfree::{ndarray::array, sinr::Coupling};
    ///
    /// let coupling =
    ///     Coupling::new(array![[0.0, 0.5], [0.5, 0.0]].view(), array![0.5, 0.5].view())?;
    /// let ones = array![1.0, 1.0];
    /// let problem = Problem::from_coupling(coupling, ones.view(), ones.view())?;
    /// assert_eq!(problem.level(&Direct::default().solve(&problem)?)?, 1.0);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is not one cap and one priority within 1e±40 for each user, or the levels at full
    /// power leave the range of `f64`. [`Error::Mistaken`](crate::Error::Mistaken) if a typical user at its cap is 80 dB
    /// below its noise. The noise may be as small as you like.
    pub fn from_coupling(
        coupling: Coupling,
        max_power: ArrayView1<'_, f64>,
        priorities: ArrayView1<'_, f64>,
    ) -> Result<Self> {
        let problem = Self::from_coupling_in_any_units(coupling, max_power, priorities)?;
        let over_noise = |k: usize| problem.caps[k] / problem.coupling.noise[k];
        TypicalLink::new(vec![1.0; problem.users()], over_noise).check_heard("noise")?;
        Ok(problem)
    }

    /// [`from_coupling`](Self::from_coupling) without its check of the units.
    ///
    /// # Errors
    /// The others of that call.
    pub fn from_coupling_in_any_units(
        coupling: Coupling,
        max_power: ArrayView1<'_, f64>,
        priorities: ArrayView1<'_, f64>,
    ) -> Result<Self> {
        let caps = check::FACTOR.per_user("max_power", max_power, coupling.noise.len())?;
        let priorities = check::FACTOR.per_user("priorities", priorities, coupling.noise.len())?;
        let problem = Self { coupling, caps, priorities };
        check_range("the level at full power", &problem.levels(&problem.caps), f64::MIN_POSITIVE)?;
        Ok(problem)
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        self.caps.len()
    }

    /// The coupling, which is the matrix F and the noise n.
    #[must_use]
    pub fn coupling(&self) -> &Coupling {
        &self.coupling
    }

    /// The K caps.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.caps)
    }

    /// The K priorities w.
    #[must_use]
    pub fn priorities(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.priorities)
    }

    /// The objective at any powers: the least level, min_k SINR_k / w_k.
    ///
    /// # Errors
    /// If there is not one power for each user, or a level leaves the range of `f64`.
    pub fn level(&self, powers: &Powers) -> Result<f64> {
        check::user_count("powers", powers.0.len(), self.users())?;
        let levels = self.levels(&powers.0);
        check_range("the level", &levels, 0.0)?;
        Ok(levels.into_iter().fold(f64::INFINITY, f64::min))
    }

    /// The K linear SINRs at any powers.
    ///
    /// # Errors
    /// If there is not one power for each user, or an SINR leaves the range of `f64`.
    pub fn sinr(&self, powers: &Powers) -> Result<Array1<f64>> {
        check::user_count("powers", powers.0.len(), self.users())?;
        let demands = self.coupling.demands(&powers.0);
        let sinr: Vec<f64> = powers.0.iter().zip(demands).map(|(q, demand)| q / demand).collect();
        check_range("the SINR", &sinr, 0.0)?;
        Ok(sinr.into())
    }

    /// Every user's level.
    pub(crate) fn levels(&self, powers: &[f64]) -> Vec<f64> {
        let mut levels = self.coupling.demands(powers);
        levels
            .iter_mut()
            .zip(powers.iter().zip(&self.priorities))
            .for_each(|(x, (q, w))| *x = q / *x / w);
        levels
    }
}

/// The least and the greatest level q / (w · demand), or NaN if any is.
pub(crate) fn level_range(powers: &[f64], demands: &[f64], priorities: &[f64]) -> (f64, f64) {
    let levels = powers.iter().zip(demands).zip(priorities).map(|((q, demand), w)| q / demand / w);
    levels.fold((f64::INFINITY, 0.0), |(min, max), level| {
        (
            if level < min || level.is_nan() { level } else { min },
            if level > max || level.is_nan() { level } else { max },
        )
    })
}

/// Scales the powers so that one is exactly at its cap and none is above, as the certificate needs.
pub(crate) fn raise_to_cap(powers: &mut [f64], caps: &[f64]) {
    update_with(powers, caps, |q, cap| q / cap);
    let greatest = extent(powers).max;
    update_with(powers, caps, |q, cap| q / greatest * cap);
}
