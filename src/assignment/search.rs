//! The one search: its settings, and what they leave free.

use std::sync::Arc;

use super::found::Found;
use super::freedom::Freedom;
use super::judge::Judge;
use super::limits::{Limit, Limits, NO_LIMITS};
use super::links::Links;
use super::phases::{FOR_APS, FOR_LINKS, FOR_PILOTS};
use super::walk::{Point, Walk};
use crate::channel::Correlation;
use crate::check;
use crate::error::{Error, Index, Result};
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
/// of threads. **It is local**: a better network may exist. With the default budget, a search of the APs and more is never worse than
/// one of the APs alone.
///
/// # Moves
///
/// In a single move, a link stops or starts, an AP sleeps or wakes, or a user takes another pilot. In an exchange, a link
/// changes its AP or its user, one AP sleeps as another wakes, or two users take each other's pilot. Two users also take each
/// other's AP, if there are at most 200 links, or one for each user. A search has [converged](Found::converged) if none of these gains.
///
/// ```
/// use cellfree::assignment::{Choice, Judge, Search};
/// use cellfree::{Objective, Scenario, Snr, ndarray::Array1};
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
        Self { choices: choices.to_vec(), limits: NO_LIMITS.clone(), budget: None }
    }

    /// The most users that an AP may serve. Default: no limit.
    pub fn users_per_ap(self, users: usize) -> Self {
        Self { limits: Limits { users: Limit::All(users), ..self.limits }, ..self }
    }

    /// A separate [`users_per_ap`](Self::users_per_ap) for each of the M APs. An AP with a limit of 0 sleeps.
    pub fn users_of_each_ap(self, users: &[usize]) -> Self {
        Self { limits: Limits { users: Limit::Each(users.to_vec()), ..self.limits }, ..self }
    }

    /// The most APs that may serve a user. Default: no limit.
    pub fn aps_per_user(self, aps: usize) -> Self {
        Self { limits: Limits { aps: Limit::All(aps), ..self.limits }, ..self }
    }

    /// A separate [`aps_per_user`](Self::aps_per_user) for each of the K users.
    pub fn aps_of_each_user(self, aps: &[usize]) -> Self {
        Self { limits: Limits { aps: Limit::Each(aps.to_vec()), ..self.limits }, ..self }
    }

    /// The most APs that may be active. Default: no limit.
    pub fn active_aps(self, active: usize) -> Self {
        Self { limits: Limits { active, ..self.limits }, ..self }
    }

    /// The work to spend, in solves of the judge, at least 1. The ranking of the moves counts too. The way down to the
    /// limits, the bound and the score on new samples are always finished, which may take a few solves more.
    ///
    /// Default: the sum of 300 for the links, 400 for the APs and 300 for the pilots. Fixed powers in closed form get 20 times
    /// that. A sampled judge gets all of it up to 100 possible links, and less in proportion down to a tenth. An
    /// [own score](Judge::own) has no limit, so it always converges.
    pub fn budget(self, solves: usize) -> Self {
        Self { budget: Some(solves), ..self }
    }

    /// The best network found. [`with_cancel`](crate::with_cancel) ends it early.
    ///
    /// # Errors
    /// - [`Error::Invalid`] for limits that cannot be kept, which says by how much.
    /// - [`Error::Infeasible`] if no network was found that meets the floors or targets, with the best factor.
    /// - [`Error::Incompatible`] or [`Error::Invalid`] for a setting that the judge cannot use, and [`Error::TooLarge`] past
    ///   [`MAX_DENSE`] users.
    /// - The judge's error for the given network, and any error of [your own](Judge::own) judge.
    pub fn solve(&self, uplink: &Uplink, judge: &Judge) -> Result<Found> {
        // The search works on uncorrelated networks, and the judge puts the correlation back.
        let correlation = uplink.correlation();
        let judge = &judge.under(correlation);
        let Ended { best: Point { uplink, verdict }, mut failed_solves, converged } =
            self.walk(&uplink.with_correlation(Correlation::none()), judge)?;
        // The search is finished, so a solve that fails now only leaves its own number out of the result.
        let mut aside = |number: Result<f64>| match number {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(Error::Infeasible { .. }) => Ok(None),
            number => Ok(number.inspect_err(|_| failed_solves += 1).ok()),
        };
        let (mut bound, mut fresh_value) = (None, None);
        if judge.objective.aim == Aim::MaxMin && judge.guide().is_none() {
            let optimal = Judge { is_uniform: false, ..judge.clone() };
            let all = uplink.to_builder().serving_all().build().and_then(|all| optimal.solve(&all));
            // Two solves of the same optimum may differ by rounding, and by nothing more.
            bound = aside(all.map(|all| all.merit.upper))?
                .map(|upper| upper.max(verdict.value.min(upper * (1.0 + 1e-11))));
        }
        if let Some(fresh) = judge.resampled() {
            fresh_value = aside(judge.fresh_value(&uplink, &fresh))?;
        }
        let is_bound = !self.varies(Choice::Pilots)
            && bound.is_some_and(|bound| verdict.value >= bound * (1.0 - 2e-9));
        Ok(Found {
            uplink: uplink.with_correlation(correlation.clone()),
            value: verdict.value,
            bound,
            fresh_value,
            failed_solves,
            converged: converged || is_bound,
        })
    }

    /// Checks the settings, and searches from an uncorrelated network.
    fn walk(&self, uplink: &Uplink, judge: &Judge) -> Result<Ended> {
        check::not_empty("choices", &[self.choices.len()])?;
        check::at_least("budget", self.budget.unwrap_or(1), 1)?;
        check::at_most(
            "the number of users",
            uplink.users() as u128,
            MAX_DENSE,
            " for the search",
        )?;
        self.limits.check((uplink.aps(), uplink.users()))?;
        judge.check(uplink)?;
        if let Some(watts) = judge
            .consumption
            .as_ref()
            .filter(|_| self.varies(Choice::Links) || self.varies(Choice::Aps))
        {
            watts.check_idle()?;
        }
        let (start, freedom) = self.prepare(uplink, judge)?;
        crate::threads::enter(uplink.workers(), || {
            let budget = self
                .budget
                .map_or(self.usual() * generosity(uplink, judge), |solves| solves as f64);
            let mut walk = Walk::new(judge, &self.limits, start, budget)?;
            self.try_aps_alone(uplink, &mut walk)?;
            walk.run(&freedom, self.usual())?;
            let (failed_solves, converged) = (walk.failures, walk.has_converged());
            let none = || {
                Error::solver(
                    "assignment::Search",
                    "it could solve no network that keeps the limits",
                )
            };
            let best = Arc::unwrap_or_clone(walk.best.ok_or_else(none)?);
            match best.verdict.value {
                _ if best.verdict.is_feasible => Ok(Ended { best, failed_solves, converged }),
                value @ f64::NEG_INFINITY => Err(Error::invalid(
                    "the score",
                    Index::Scalar,
                    value,
                    "some network must be allowed, and none was found",
                )),
                factor => Err(Error::Infeasible { factor }),
            }
        })
    }

    fn varies(&self, choice: Choice) -> bool {
        self.choices.contains(&choice)
    }

    fn usual(&self) -> f64 {
        let all =
            [(Choice::Links, FOR_LINKS), (Choice::Aps, FOR_APS), (Choice::Pilots, FOR_PILOTS)];
        all.into_iter().filter(|(choice, _)| self.varies(*choice)).map(|(_, solves)| solves).sum()
    }

    /// Where more than the APs vary, first searches those alone with their share of the budget. That is left out if it
    /// cannot keep the limits, or if all links are the best anyway.
    fn try_aps_alone(&self, uplink: &Uplink, walk: &mut Walk<'_>) -> Result<()> {
        let is_needless = walk.judge.is_monotone()
            && self.limits.active >= uplink.aps()
            && self.varies(Choice::Links)
            && !self.limits.are_on_links();
        let alone = Self { choices: vec![Choice::Aps], ..self.clone() };
        let is_due = self.varies(Choice::Aps) && self.usual() > FOR_APS && !is_needless;
        let Some(Ok((start, freedom))) = is_due.then(|| alone.prepare(uplink, walk.judge)) else {
            return Ok(());
        };
        let budget = self.budget.map_or(FOR_APS * generosity(uplink, walk.judge), |solves| {
            solves as f64 * FOR_APS / self.usual()
        });
        let mut first = Walk::new(walk.judge, &self.limits, start, budget)?;
        match first.run(&freedom, FOR_APS) {
            Err(Error::Invalid { argument: "active_aps", .. }) => {}
            outcome => outcome?,
        }
        walk.budget -= if budget.is_finite() { budget - first.budget } else { 0.0 };
        walk.failures += first.failures;
        walk.known.extend(first.known);
        first.best.into_iter().for_each(|best| walk.adopt(best));
        Ok(())
    }

    /// The network to start from, without the links of APs that must sleep, and what may change in it.
    fn prepare(&self, uplink: &Uplink, judge: &Judge) -> Result<(Uplink, Freedom)> {
        let [links, aps, pilots] =
            [Choice::Links, Choice::Aps, Choice::Pilots].map(|choice| self.varies(choice));
        let may_wake =
            |m: usize| judge.may_wake(m) && (self.limits.users.at(m) > 0 || !(links || aps));
        let (size, all) = ((uplink.aps(), uplink.users()), Links::of(uplink));
        let mut given = Links::new(size, all.iter().filter(|&(m, _)| may_wake(m)));
        let mut allowed = heard(uplink, |m| may_wake(m) && (links || (aps && all.of_ap[m] == 0)));
        if given.of_user.contains(&0) {
            let idle = Vec::from_iter((0..size.0).filter(|&m| given.of_ap[m] == 0));
            given.serve_all(&allowed, if links { &NO_LIMITS } else { &self.limits }, |link| {
                uplink.fading().view()[link]
            });
            // An AP that wakes for a user without any AP gets all its links, unless the links are limited.
            for m in idle.into_iter().filter(|_| !links && !self.limits.are_on_links()) {
                let is_woken = given.of_ap[m] > 0;
                allowed.users_of(m).for_each(|k| given.set((m, k), is_woken));
            }
        }
        if let Some(user) = given.of_user.iter().position(|&count| count == 0) {
            return Err(check::asleep(user));
        }
        self.limits.check_places(
            &Vec::from_iter((0..size.0).filter(|&m| allowed.of_ap[m] + given.of_ap[m] > 0)),
            size.1,
        )?;
        if !links {
            let fixed = Limits {
                active: if aps { usize::MAX } else { self.limits.active },
                ..self.limits.clone()
            };
            fixed.broken_by(&given, "the links are not among the choices").map_or(Ok(()), Err)?;
            // Under a limit on the links, an AP that was given none could not wake with all of them.
            if fixed != NO_LIMITS {
                allowed = given.clone();
            }
            given.iter().for_each(|link| allowed.set(link, true));
        }
        let start = if given.mask == all.mask {
            uplink.clone()
        } else {
            uplink.with_serving(given.mask)?
        };
        Ok((
            start,
            Freedom {
                allowed,
                links,
                aps: aps || (links && self.limits.active < usize::MAX),
                pilots,
            },
        ))
    }
}

/// The best network of a search, and how the search ended.
struct Ended {
    best: Point,
    failed_solves: usize,
    converged: bool,
}

/// The factor by which this judge's default budget differs from that of a judge on maximum ratio.
fn generosity(uplink: &Uplink, judge: &Judge) -> f64 {
    match () {
        () if judge.is_own() => f64::INFINITY,
        () if judge.is_sampled() => {
            (100.0 / (uplink.aps() * uplink.users()) as f64).clamp(0.1, 1.0)
        }
        () if judge.fixed.is_some() => 20.0,
        () => 1.0,
    }
}

/// All links of the chosen APs that have a gain above 0.
fn heard(uplink: &Uplink, is_chosen: impl Fn(usize) -> bool) -> Links {
    let gains = uplink.fading().view();
    let links = gains.indexed_iter().filter(|&((m, _), &gain)| gain > 0.0 && is_chosen(m));
    Links::new(gains.dim(), links.map(|(link, _)| link))
}
