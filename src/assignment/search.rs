//! The one search: its settings, the order of its stages, and its result.

use std::fmt;
use std::sync::Arc;

use ndarray::Array2;

use super::judge::{Front, Judge};
use super::links::{Limits, Links};
use super::serving::Freedom;
use super::walk::{Point, Walk};
use crate::check;
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::objective::Aim;
use crate::uplink::Uplink;

/// What a [`Search`] may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// Which AP serves which user. Any link whose gain is not 0 may serve.
    Links,
    /// Which APs are active. Unless the links vary too, an AP keeps those that it was given, or has all if it was given none.
    Aps,
    /// Which user has which pilot.
    Pilots,
}

/// Searches the links, the active APs and the pilots for the best value under a [`Judge`]. An AP is *active* if it
/// serves anyone.
///
/// Each solve says how much its value follows each user's SINR, and that ranks the moves. A move is kept only if an exact
/// solve proves it better. So the result is never worse than a start that keeps the limits, and is the same for any number
/// of threads. **It is local**: a better network may exist.
///
/// ```
/// use cellfree::assignment::{Choice, Judge, Search};
/// use cellfree::{Scenario, Snr, downlink::Objective, ndarray::Array1};
///
/// let uplink = Scenario::new(40, 16).random_pilots(8).realize(1, 0)?;
/// let found = Search::over(&[Choice::Links]).users_per_ap(2).solve(&uplink, &Judge::default())?;
/// assert!(found.serving().rows().into_iter().all(|ap| ap.iter().filter(|&&serves| serves).count() <= 2));
/// assert!(found.bound().is_some_and(|bound| found.value() > 0.6 * bound));
///
/// let targets = Objective::least_power(Array1::from_elem(16, 0.3).view());
/// let thrifty = Judge::downlink(Snr::db(115.0), targets).ap_cost(2.0);
/// assert!(Search::over(&[Choice::Aps]).solve(&uplink, &thrifty)?.value() < 2.0 * 40.0);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Search {
    choices: Vec<Choice>,
    limits: Limits,
    budget: Option<usize>,
}

impl Search {
    /// A search that may change these, and nothing else.
    pub fn over(choices: &[Choice]) -> Self {
        Self { choices: choices.to_vec(), limits: Limits::NONE, budget: None }
    }

    /// The most users that an AP may serve. Default: no limit.
    pub fn users_per_ap(self, users: usize) -> Self {
        Self { limits: Limits { users, ..self.limits }, ..self }
    }

    /// The most APs that may serve a user. Default: no limit.
    pub fn aps_per_user(self, aps: usize) -> Self {
        Self { limits: Limits { aps, ..self.limits }, ..self }
    }

    /// The most APs that may be active. Default: no limit.
    pub fn active_aps(self, active: usize) -> Self {
        Self { limits: Limits { active, ..self.limits }, ..self }
    }

    /// The work to spend, in solves of the judge, at least 1. The ranking of the moves counts too. The way down to the
    /// limits, the bound and the score on new samples are always finished, which may take a few solves more.
    ///
    /// Default: the sum of 300 for the links, 400 for the APs and 300 for the pilots, or a tenth of that for a sampled judge.
    pub fn budget(self, solves: usize) -> Self {
        Self { budget: Some(solves), ..self }
    }

    /// The best network found. [`with_cancel`](crate::with_cancel) ends it early.
    ///
    /// # Errors
    /// - [`Error::Invalid`] for limits that cannot be kept, which says by how much.
    /// - [`Error::Infeasible`] if no network was found that meets the floors or targets, with the best factor.
    /// - [`Error::Missing`] or [`Error::Invalid`] for a setting that the judge cannot use, and [`Error::TooLarge`] past
    ///   [`MAX_DENSE`] users.
    /// - The judge's error for the given network, and any error of [your own](Judge::own) judge.
    pub fn solve(&self, uplink: &Uplink, judge: &Judge) -> Result<Found> {
        let (Point { uplink, verdict }, mut failed_solves) = self.walk(uplink, judge)?;
        // The search is finished, so a solve that fails now only leaves its own number out.
        let mut aside = |judge: &Judge, uplink: Result<Uplink>| match uplink
            .and_then(|uplink| judge.solve(&uplink))
        {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(Error::Infeasible { .. }) => Ok(None),
            solved => Ok(solved.inspect_err(|_| failed_solves += 1).ok()),
        };
        let (mut bound, mut fresh_value) = (None, None);
        if judge.objective.aim == Aim::MaxMin && judge.guide().is_none() {
            let optimal = Judge { front: Front::MaximumRatio, ..judge.clone() };
            let all = aside(&optimal, uplink.to_builder().serving_all().build())?;
            // Two solves of the same optimum may differ by rounding, and by nothing more.
            bound = all
                .map(|all| all.merit.upper.max(verdict.value.min(all.merit.upper * (1.0 + 1e-11))));
        }
        if let Some(judge) = judge.resampled() {
            fresh_value = aside(&judge, Ok(uplink.clone()))?.map(|verdict| verdict.value);
        }
        Ok(Found { uplink, value: verdict.value, bound, fresh_value, failed_solves })
    }

    /// The best point, and the number of solves that failed.
    pub(super) fn walk(&self, uplink: &Uplink, judge: &Judge) -> Result<(Point, usize)> {
        let share = |choice| if choice == Choice::Aps { 400 } else { 300 } * usize::from(self.varies(choice));
        let usual = [Choice::Links, Choice::Aps, Choice::Pilots].map(share).iter().sum::<usize>();
        check::not_empty("choices", &[self.choices.len()])?;
        check::at_least("budget", self.budget.unwrap_or(1), 1)?;
        check::at_most(
            "the number of users",
            uplink.users() as u128,
            MAX_DENSE,
            " for the search",
        )?;
        judge.check(uplink)?;
        let start = self.awake(uplink, judge)?;
        let freedom = self.freedom(&start, judge)?;

        crate::threads::enter(uplink.workers(), || {
            let budget = self.budget.unwrap_or(if judge.is_sampled() { usual / 10 } else { usual });
            let mut walk = Walk::new(judge, self.limits, start, budget as f64)?;
            self.run(&mut walk, freedom.as_ref(), usual as f64)?;
            let none = || {
                Error::solver(
                    "assignment::Search",
                    "it could solve no network that keeps the limits",
                )
            };
            let best = Arc::unwrap_or_clone(walk.best.ok_or_else(none)?);
            match best.verdict.is_feasible {
                true => Ok((best, walk.failures)),
                false => Err(Error::Infeasible { factor: best.verdict.value }),
            }
        })
    }

    fn varies(&self, choice: Choice) -> bool {
        self.choices.contains(&choice)
    }

    /// The uplink without the links of APs that must sleep.
    fn awake(&self, uplink: &Uplink, judge: &Judge) -> Result<Uplink> {
        if (0..uplink.aps()).all(|m| judge.may_wake(m)) {
            return Ok(uplink.clone());
        }
        let size = (uplink.aps(), uplink.users());
        let mut links =
            Links::new(size, Links::of(uplink).iter().filter(|&(m, _)| judge.may_wake(m)));
        if self.varies(Choice::Links) {
            links.serve_all(&heard(uplink, |m| judge.may_wake(m)), Limits::NONE, |x| {
                uplink.fading().view()[x]
            });
        }
        let unserved = links.of_user.iter().position(|&count| count == 0);
        unserved.map_or_else(|| uplink.with_serving(links.mask), |user| Err(check::asleep(user)))
    }

    /// `None` if the links stay as they are.
    fn freedom(&self, uplink: &Uplink, judge: &Judge) -> Result<Option<Freedom>> {
        let (links, aps, given) =
            (self.varies(Choice::Links), self.varies(Choice::Aps), Links::of(uplink));
        let mut allowed = heard(uplink, |m| judge.may_wake(m) && (links || given.of_ap[m] == 0));
        self.limits.check(
            (0..uplink.aps()).filter(|&m| allowed.of_ap[m] + given.of_ap[m] > 0).count(),
            uplink.users(),
        )?;
        if !links {
            let fixed =
                if aps { Limits { active: usize::MAX, ..self.limits } } else { self.limits };
            fixed.broken_by(&given, "the links are not among the choices").map_or(Ok(()), Err)?;
            // An AP that was given no links could not have all under a limit on them.
            if fixed != Limits::NONE {
                allowed = given.clone();
            }
            given.iter().for_each(|link| allowed.set(link, true));
        }
        Ok((links || aps).then_some(Freedom {
            allowed,
            links,
            aps: aps || self.limits.active < usize::MAX,
        }))
    }

    fn run(&self, walk: &mut Walk<'_>, freedom: Option<&Freedom>, usual: f64) -> Result<()> {
        // A cheaper judge finds the start: maximum ratio for all choices, or else the uplink's max-min for the pilots.
        let (guide, has_pilots) = (walk.judge.guide(), self.varies(Choice::Pilots));
        if let Some(guide) = &guide {
            let budget = if walk.judge.is_sampled() { usual } else { 0.5 * walk.budget };
            let mut draft = Walk::new(guide, self.limits, walk.here.uplink.clone(), budget)?;
            self.run(&mut draft, freedom, usual)?;
            walk.budget -= if walk.judge.is_sampled() { 0.0 } else { budget };
            walk.failures += draft.failures;
            walk.jump(draft.here.uplink.clone())?;
        } else if has_pilots && !walk.judge.is_fair() {
            let (fair, budget) = (Judge::default(), walk.budget.min(300.0));
            let mut draft = Walk::new(&fair, Limits::NONE, walk.here.uplink.clone(), budget)?;
            draft.choose_pilots(0.0)?;
            walk.budget -= walk.judge.in_solves(budget);
            walk.offer(draft.here.uplink.clone())?;
        }
        walk.return_to_best();

        let Some(freedom) = freedom else { return walk.choose_pilots(0.0) };
        let whole = walk.budget;
        if has_pilots && walk.judge.is_fair() && guide.is_none() {
            walk.choose_pilots(0.7 * whole)?;
        }
        if guide.is_none() {
            walk.construct(freedom)?;
        }
        if has_pilots {
            walk.improve(freedom, 0.6 * walk.budget)?;
            walk.choose_pilots(0.4 * walk.budget)?;
            walk.return_to_best();
        }
        walk.improve(freedom, 0.0)
    }
}

/// All links of some APs whose gain is not 0.
fn heard(uplink: &Uplink, is_chosen: impl Fn(usize) -> bool) -> Links {
    let gains = uplink.fading().view();
    let links = gains.indexed_iter().filter(|&((m, _), &gain)| gain > 0.0 && is_chosen(m));
    Links::new(gains.dim(), links.map(|(link, _)| link))
}

/// The result of a [`Search`], which has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Found {
    uplink: Uplink,
    value: f64,
    bound: Option<f64>,
    fresh_value: Option<f64>,
    failed_solves: usize,
}

impl Found {
    /// The network, with its pilots and its serving sets. Solve it for the powers.
    #[must_use]
    pub fn uplink(&self) -> &Uplink {
        &self.uplink
    }

    /// The M × K mask of the links that serve and are heard.
    #[must_use]
    pub fn serving(&self) -> Array2<bool> {
        Links::of(&self.uplink).mask
    }

    /// The judge's value of that network, with the costs. That of a sampled judge is fitted to its samples, and so a
    /// little too good.
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// For max-min with maximum ratio or conjugate beams: the level with all links and optimal receivers. No choice of
    /// links or APs can exceed it **under these pilots**. `None` too if its solve [failed](Self::failed_solves).
    #[must_use]
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// For a sampled judge: the value on new samples, which the search has not seen. `None` if those cannot meet the floors.
    #[must_use]
    pub fn fresh_value(&self) -> Option<f64> {
        self.fresh_value
    }

    /// How many solves on the way ended in an error. Their networks were passed over, and the value is exact all the same.
    #[must_use]
    pub fn failed_solves(&self) -> usize {
        self.failed_solves
    }
}

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let links = Links::of(&self.uplink);
        let count: usize = links.of_user.iter().sum();
        write!(
            f,
            "a local optimum of {:.6e}, with {} active APs and {count} links",
            self.value, links.active
        )?;
        self.bound.iter().try_for_each(|bound| write!(f, "; all links give {bound:.6e}"))?;
        self.fresh_value
            .iter()
            .try_for_each(|value| write!(f, "; new samples give {value:.6e}"))?;
        if self.failed_solves > 0 {
            write!(f, "; {} solves failed", self.failed_solves)?;
        }
        Ok(())
    }
}
