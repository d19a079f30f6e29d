//! Statistics from a user's own arrays.

use ndarray::{ArrayView1, ArrayView2, ArrayView3};
use num_complex::Complex64;

use super::Statistics;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::limits::MAX_DENSE;
use crate::moments::{Link, Moments};
use crate::uplink::TypicalLink;

/// Collects the parameters of [`Statistics`], which has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct StatisticsBuilder {
    statistics: Result<Statistics>,
    /// The data SNR that the noise was made for, if that is known.
    data_snr: Option<f64>,
    any_units: bool,
}

impl Statistics {
    /// Starts from your own moments: two M × K × K arrays, and the M × K noise. Each combiner may have
    /// any scale. The moments count as exact: if you sampled them, their error is yours to judge. A
    /// variance that rounding has taken just below 0 counts as 0.
    pub fn builder(
        mean: ArrayView3<'_, Complex64>,
        variance: ArrayView3<'_, f64>,
        noise: ArrayView2<'_, f64>,
    ) -> StatisticsBuilder {
        StatisticsBuilder::new(mean, variance, noise)
    }
}

impl StatisticsBuilder {
    fn new(
        mean: ArrayView3<'_, Complex64>,
        variance: ArrayView3<'_, f64>,
        noise: ArrayView2<'_, f64>,
    ) -> Self {
        let statistics = || {
            let (aps, users) = check_shapes(mean.shape(), variance.shape(), noise)?;
            let moments: Result<_> =
                (0..users).map(|k| moments(k, mean, variance, noise)).collect();
            Ok(Statistics::of_moments(aps, moments?))
        };
        Self::of(statistics(), None)
    }

    pub(super) fn of(statistics: Result<Statistics>, data_snr: Option<f64>) -> Self {
        Self { statistics, data_snr, any_units: false }
    }

    fn with(self, change: impl FnOnce(Statistics) -> Result<Statistics>) -> Self {
        Self { statistics: self.statistics.and_then(change), ..self }
    }

    /// K linear caps on the powers. Default: 1.
    pub fn max_power(self, caps: ArrayView1<'_, f64>) -> Self {
        self.with(|given| {
            Ok(Statistics {
                caps: check::FACTOR.per_user("max_power", caps, given.users())?,
                ..given
            })
        })
    }

    /// K priorities w: a user's level is its SINR over its priority. Default: 1.
    pub fn priorities(self, priorities: ArrayView1<'_, f64>) -> Self {
        self.with(|given| {
            let priorities = check::FACTOR.per_user("priorities", priorities, given.users())?;
            Ok(Statistics { priorities, ..given })
        })
    }

    /// Turns off the check of units, which refuses links that no radio has as a [`Mistake`](crate::Mistake).
    pub fn any_units(self) -> Self {
        Self { any_units: true, ..self }
    }

    /// Makes the statistics, or reports the first fault in their parameters.
    ///
    /// # Errors
    /// - [`Error::Shape`] or [`Error::TooLarge`] for arrays that do not fit each other or the
    ///   [`limits`](crate::limits).
    /// - [`Error::Invalid`] for a value that is not finite, a negative variance or noise, a moment more
    ///   than 1e100 times its noise, or a cap or priority outside 1e±40.
    /// - [`Error::Mistaken`] for units that cannot be meant.
    /// - [`Error::Unserved`] for a user with no serving AP, or no mean of its own at any.
    pub fn build(self) -> Result<Statistics> {
        let statistics = self.statistics?;
        if !self.any_units {
            let snr = self.data_snr.unwrap_or(1.0);
            let best = |of: &Moments| {
                of.means_of(of.own).map(|mean| mean.norm_sqr() / snr).fold(0.0, f64::max)
            };
            let gains = statistics.moments.iter().map(best).collect();
            let argument = if self.data_snr.is_some() { "data_snr" } else { "noise" };
            TypicalLink::new(gains, |user| snr * statistics.caps[user]).check(argument)?;
        }
        Ok(statistics)
    }
}

fn check_shapes(
    mean: &[usize],
    variance: &[usize],
    noise: ArrayView2<'_, f64>,
) -> Result<(usize, usize)> {
    let (aps, users) = noise.dim();
    check::not_empty("noise", noise.shape())?;
    for (argument, found) in [("mean", mean), ("variance", variance)] {
        if found != [aps, users, users] {
            let habit = if found == [users, aps, aps] { "; noise looks transposed" } else { "" };
            let rule = format!(
                "it must be {aps} × {users} × {users} (APs × users × users), to fit noise{habit}"
            );
            return Err(Error::Shape { argument, found: found.to_vec(), rule });
        }
    }
    check::network(aps, users)?;
    check::at_most("the number of users", users as u128, MAX_DENSE, " for combiners")?;
    check::entries("APs × users × users", aps * users, users)?;
    check::moments(noise.iter().filter(|&&noise| noise > 0.0).count(), users)?;
    Ok((aps, users))
}

/// Checks and copies the moments of user `k`.
fn moments(
    k: usize,
    mean: ArrayView3<'_, Complex64>,
    variance: ArrayView3<'_, f64>,
    noise: ArrayView2<'_, f64>,
) -> Result<Moments> {
    let (aps, users) = noise.dim();
    let mut is_coherent = Vec::from_iter((0..users).map(|j| j == k));
    for m in 0..aps {
        let noise = check::NON_NEGATIVE.at("noise", Index::Matrix(m, k), noise[[m, k]])?;
        let [most, root] =
            if noise > 0.0 { [1e100 * noise, 1e50 * noise.sqrt()] } else { [f64::MAX; 2] };
        for j in 0..users {
            let (index, mean) = (Index::Array3(m, k, j), mean[[m, k, j]]);
            Within(-root, root).at("mean", index, mean.re)?;
            Within(-root, root).at("mean", index, mean.im)?;
            let allowed = Within(0.0, most.min(f64::MAX));
            allowed.variance("variance", index, variance[[m, k, j]], mean.norm_sqr())?;
            is_coherent[j] |= noise > 0.0 && mean != Complex64::ZERO;
        }
    }
    let coherent = Vec::from_iter((0..users).filter(|&j| is_coherent[j]));
    let link = |(m, &noise): (usize, &f64)| Link {
        ap: m,
        scale: noise.sqrt(),
        mean: coherent.iter().map(|&j| mean[[m, k, j]] / noise.sqrt()).collect(),
        variance: (0..users).map(|j| variance[[m, k, j]].max(0.0) / noise).collect(),
        deviations: Vec::new(),
    };
    let links = noise.column(k).indexed_iter().filter(|&(_, &x)| x > 0.0).map(link).collect();
    let moments = Moments::new(k, coherent, links);
    let (argument, reason) = match (moments.aps.is_empty(), moments.has_signal()) {
        (true, _) => ("noise", "it is 0 at every AP, which marks one that does not serve"),
        (_, false) => ("mean", "its own is 0 at every AP that serves it"),
        _ => return Ok(moments),
    };
    Err(Error::Unserved { argument, user: k, reason })
}
