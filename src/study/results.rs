//! What each drop of a study gave.

use super::Distribution;
use crate::error::{Error, Result};

/// The value or the error of each drop, in the order of the drops.
///
/// No statistic leaves out a failed drop unless you ask with
/// [`without_failures`](Self::without_failures).
///
/// ```
/// use cellfree::{Objective, Scenario, ndarray::Array1, optimize, study::Study};
///
/// // In how many drops can every user have 1.4 bit/s/Hz, and at what total power?
/// let targets = Objective::targets_from_rates(Array1::from_elem(20, 1.4).view())?;
/// let study = Study::new(Scenario::new(60, 20).random_pilots(10), 1);
/// let results =
///     study.run(0..40, |uplink| optimize(uplink, &Objective::least_power(targets.view())))?;
/// let outage = results.failures().count() as f64 / 40.0;
/// assert!(outage > 0.0 && results.values().is_err());
/// let total = results
///     .without_failures()
///     .distribution(|design| [design.powers().view().sum()])?;
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Results<T> {
    pub(super) outcomes: Vec<(u64, Result<T, Box<Error>>)>,
}

impl<T> Results<T> {
    /// Each drop's index, with its value or its error.
    pub fn iter(&self) -> impl Iterator<Item = (u64, Result<&T, &Error>)> {
        self.outcomes.iter().map(|(drop, outcome)| (*drop, outcome.as_ref().map_err(Box::as_ref)))
    }

    /// The index and the error of each drop that failed.
    pub fn failures(&self) -> impl Iterator<Item = (u64, &Error)> {
        self.iter().filter_map(|(drop, outcome)| Some((drop, outcome.err()?)))
    }

    /// Leaves out the drops that failed. Statistics are then conditional on success.
    pub fn without_failures(mut self) -> Self {
        self.outcomes.retain(|(_, outcome)| outcome.is_ok());
        self
    }

    /// The value of every drop.
    ///
    /// # Errors
    /// [`Error::Drop`] for the first drop that failed.
    pub fn values(&self) -> Result<Vec<&T>> {
        self.iter()
            .map(|(drop, outcome)| outcome.map_err(|cause| failed(drop, cause.clone())))
            .collect()
    }

    /// The distribution of the samples that `samples` takes from each value: one for each drop,
    /// say, or one for each user.
    ///
    /// # Errors
    /// [`Error::Drop`] for the first drop that failed or gave a sample that is not finite, and
    /// [`Error::Shape`] if there are no samples.
    pub fn distribution<'a, I: IntoIterator<Item = f64>>(
        &'a self,
        mut samples: impl FnMut(&'a T) -> I,
    ) -> Result<Distribution> {
        let mut all = Vec::new();
        for ((drop, _), value) in self.outcomes.iter().zip(self.values()?) {
            all.extend(
                crate::check::FINITE
                    .each("samples", samples(value))
                    .map_err(|cause| failed(*drop, cause))?,
            );
        }
        Distribution::new(&all)
    }
}

fn failed(drop: u64, cause: Error) -> Error {
    Error::Drop { drop, cause: Box::new(cause) }
}
