//! Many drops of a scenario, in parallel, and the distributions of their results.
//!
//! ```
//! use cellfree::{Scenario, maxmin, study::Study};
//!
//! let study = Study::new(Scenario::new(60, 20).random_pilots(10), 1);
//! let results = study.run(0..50, |uplink| Ok(maxmin::solve(uplink)?.min_rate()))?;
//! let rates = results.distribution(|&rate| [rate])?;
//! assert!(rates.percentile(5.0)? < rates.median());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! A drop's result depends on the seed and its index alone. So the jobs of a cluster can each run a
//! range and store its values, and [`Distribution::new`] on all of them gives what one run would,
//! bit for bit.

mod distribution;
mod progress;
mod realization;
mod results;

pub use distribution::Distribution;
pub use realization::Realization;
pub use results::Results;

use std::ops::Range;

use crate::check;
use crate::error::{Error, Index, Result};
use crate::limits::MAX_DROPS;
use crate::scenario::Scenario;
use crate::threads;
use crate::uplink::Uplink;
use progress::Progress;

/// A scenario and a seed, which together name every drop. The [module's page](self) has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Study {
    scenario: Scenario,
    seed: u64,
}

impl Study {
    /// The drops of `scenario` under `seed`.
    pub fn new(scenario: Scenario, seed: u64) -> Self {
        Self { scenario, seed }
    }

    /// Draws each drop in the range and applies `measure` to it, on the current rayon pool under
    /// the `parallel` feature.
    ///
    /// A drop that fails keeps its error in the [`Results`], and the others go on. `measure` may
    /// use rayon, and is never entered again on a thread that is inside it.
    ///
    /// ```
    /// use cellfree::{Scenario, maxmin, study::Study};
    ///
    /// let results = Study::new(Scenario::new(20, 5), 1).run(100..110, maxmin::solve)?;
    /// assert_eq!(results.values()?.len(), 10);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the range runs backwards or is longer than [`MAX_DROPS`], or the scenario has a fault
    /// that every drop would share.
    pub fn run<T: Send>(
        &self,
        drops: Range<u64>,
        measure: impl Fn(&Uplink) -> Result<T> + Sync,
    ) -> Result<Results<T>> {
        self.run_with_progress(drops, measure, |_| ())
    }

    /// [`run`](Self::run), with a call of `progress` after each drop.
    ///
    /// It gets the number of drops finished. The calls come one at a time and count up from 1.
    /// No thread waits for them, so they may use rayon or be slow.
    ///
    /// ```
    /// use cellfree::{Scenario, maxmin, study::Study};
    ///
    /// let mut finished = 0;
    /// let results = Study::new(Scenario::new(20, 5), 1).run_with_progress(
    ///     100..110,
    ///     maxmin::solve,
    ///     |n| finished = n,
    /// )?;
    /// assert_eq!((finished, results.failures().count()), (10, 0));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_with_progress<T: Send>(
        &self,
        drops: Range<u64>,
        measure: impl Fn(&Uplink) -> Result<T> + Sync,
        progress: impl FnMut(u64) + Send,
    ) -> Result<Results<T>> {
        self.run_realizations(drops, |drop| measure(drop.uplink()), progress)
    }

    /// [`run_with_progress`](Self::run_with_progress) for a `measure` that also needs the drop's
    /// index, seed or positions. Pass `|_| ()` for no progress.
    ///
    /// ```
    /// use cellfree::{Scenario, maxmin, montecarlo, study::{Realization, Study}};
    ///
    /// let simulate = |drop: &Realization| {
    ///     let best = maxmin::solve(drop.uplink())?;
    ///     montecarlo::simulate(drop.uplink(), best.powers(), best.receivers(), 1000, drop.seed())
    /// };
    /// let results = Study::new(Scenario::new(8, 3), 1).run_realizations(0..4, simulate, |_| ())?;
    /// assert_eq!(results.values()?.len(), 4);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn run_realizations<T: Send>(
        &self,
        drops: Range<u64>,
        measure: impl Fn(&Realization) -> Result<T> + Sync,
        progress: impl FnMut(u64) + Send,
    ) -> Result<Results<T>> {
        let count = drops.end.checked_sub(drops.start).ok_or_else(|| {
            let rule = format!("it must not be past the end, {}", drops.end);
            Error::invalid("the start of drops", Index::Scalar, drops.start as f64, rule)
        })?;
        check::at_most(
            "the number of drops",
            count.into(),
            MAX_DROPS,
            " in one run: split the range",
        )?;
        self.scenario.check()?;

        let progress = Progress::new(progress);
        let outcomes = threads::map(count as usize, |i| {
            let drop = drops.start + i as u64;
            let outcome = threads::checkpoint()
                .and_then(|()| Realization::new(&self.scenario, self.seed, drop))
                .and_then(|drop| measure(&drop));
            progress.count_one();
            (drop, outcome.map_err(Box::new))
        });
        progress.catch_up();
        Ok(Results { outcomes })
    }
}
