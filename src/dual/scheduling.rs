//! Which users to serve, where the precoders are free and the objective may switch users off.
//!
//! With about as many users as antennas, each set of users has a stationary point of its own, and a solve on all users finds
//! only one of them. So the sets that zero forcing serves best are solved too, each from its zero forcing. Users that would gain
//! more than they cost then join the best set. With far more users than antennas, all users are never solved together.

use super::solution::{Earlier, Solution, Warm};
use super::solver::{self, Settings};
use super::starts::points::OFF;
use super::stop::SOLVER;
use super::subject::Precoded;
use crate::downlink::Measured;
use crate::downlink::channels::{Channels, Filters, Recipe, Terms, scatter, select};
use crate::error::{Error, Result};
use crate::linalg::extent;
use crate::maxmin::engine::StopRule;
use crate::objective::Checked;

/// All users are solved together if they are at most this many times the antennas, or are few.
const USERS_PER_ANTENNA: usize = 2;
const FEW_USERS: usize = 16;
/// Up to this many users, a solve is so cheap that a fixed number of sets is tried, whatever zero forcing says of them.
const VERY_FEW_USERS: usize = 8;
const SETS: usize = 4;
/// Zero forcing is the limit of its regularized form. This factor on the regularization comes near enough.
const NO_REGULARIZATION: f64 = 1e-9;

/// Solves channels. Returns a solution with entries for all users but without precoders, and the recipe that makes
/// those.
pub(super) fn solve(
    channels: &Channels,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<(Solution, Recipe)> {
    if !aim.aim.may_switch_off() {
        return solve_together(channels, aim, settings);
    }
    let mut schedule =
        Schedule { channels, aim, settings, best: None, failure: None, steps: [0; 2] };
    match settings.start {
        Some(start) => schedule.resume(start)?,
        None => schedule.select()?,
    }
    schedule.admit_users()?;
    schedule.finish()
}

fn solve_together(
    channels: &Channels,
    aim: &Checked,
    settings: &Settings<'_>,
) -> Result<(Solution, Recipe)> {
    let subject = Precoded::new(channels);
    let optimum = solver::solve(&subject, aim, settings)?;
    Ok((optimum, subject.formed.take().ok_or_else(no_design)?))
}

fn no_design() -> Error {
    Error::solver(SOLVER, "it has no design")
}

/// A stationary design of some users. Its vectors have entries for those alone.
struct Answer {
    users: Vec<usize>,
    optimum: Solution,
    recipe: Recipe,
}

/// The solves so far.
struct Schedule<'a> {
    channels: &'a Channels,
    aim: &'a Checked,
    settings: &'a Settings<'a>,
    best: Option<Answer>,
    /// The first error, which is returned if no set gives a stationary design.
    failure: Option<Error>,
    /// The number of all steps so far, and the number of the fallback's.
    steps: [usize; 2],
}

impl Schedule<'_> {
    fn count(&self) -> usize {
        self.channels.priorities.len()
    }

    /// These users and all that have a floor, in ascending order.
    fn with_floors(&self, is_chosen: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.count()).filter(|&k| self.aim.floors[k] > 0.0 || is_chosen(k)).collect()
    }

    /// The users that the best answer serves.
    fn served(&self) -> Vec<usize> {
        let Some(Answer { users, optimum, .. }) = &self.best else { return Vec::new() };
        let sinr = scatter(optimum.design.sinr(), users, self.count());
        let least = OFF * extent(&sinr).max;
        self.with_floors(|k| sinr[k] > least)
    }

    /// Solves the users that an earlier optimum has on, from that optimum.
    fn resume(&mut self, start: &Warm) -> Result<()> {
        let users = self.with_floors(|k| start.dual_powers[k] > 0.0);
        let Earlier::Precoders(precoders) = &start.design else { return self.select() };
        if users.is_empty() {
            return self.select();
        }
        let start = Warm {
            design: Earlier::Precoders(precoders.select(ndarray::Axis(2), &users)),
            dual_powers: select(&start.dual_powers, &users),
            prices: start.prices.clone(),
            ..*start
        };
        self.try_users(users, Some(&start), |_| None).map(drop)
    }

    /// Solves all users unless they are too many, and then the promising sets unless the antennas are plenty.
    fn select(&mut self) -> Result<()> {
        let (count, required) = (self.count(), self.with_floors(|_| false));
        let antennas = self.channels.live().len() * self.channels.antennas;
        if count <= (USERS_PER_ANTENNA * antennas).max(FEW_USERS) || required.len() == count {
            self.try_users(Vec::from_iter(0..count), None, |_| None)?;
        }
        let served = self.served();
        // With plenty of antennas, zero forcing is a rival only if all APs serve all users, and the answer has some off.
        let has_rival = self.channels.groups.len() == 1 && served.len() < count;
        if required.len() == count || (2 * count <= antennas && !has_rival && self.best.is_some()) {
            return Ok(());
        }
        let is_cheap = count <= VERY_FEW_USERS && 2 * count > antennas;
        let bar = if is_cheap || served.is_empty() { -1.0 } else { self.channels.worth(&served) };
        let sets = self.channels.promising_sets(&required).into_iter().take(SETS);
        for (_, users) in sets.filter(|(worth, users)| *worth > bar && *users != served) {
            self.try_users(users, None, |few| Some(few.measure_regularized(NO_REGULARIZATION)))?;
        }
        if self.best.is_none() && self.failure.is_none() {
            // Zero forcing serves nobody if each user's channel is 0 in some sample.
            self.try_users(Vec::from_iter(0..count), None, |_| None)?;
        }
        Ok(())
    }

    /// Lets the users that gain most join the best answer, barely on, for as long as that raises its value.
    fn admit_users(&mut self) -> Result<()> {
        /// The SINR at which a user joins, as a share of the best one or of 1.
        const BARELY: f64 = 1e-3;

        while let Some(best) = self.best.as_ref().filter(|best| best.users.len() < self.count()) {
            let served = self.served();
            let mut gainers = self.gainers(best, &served);
            gainers.truncate(served.len());
            if gainers.is_empty() {
                break;
            }
            let users = self.with_floors(|k| served.contains(&k) || gainers.contains(&k));
            let Probe { terms, mut factors, .. } = self.probe(best, &users);
            let (noise, before) = (self.channels.noise(), terms.measured(&factors));
            let sinr = BARELY * extent(&before.sinr(noise)).max.min(1.0);
            for i in (0..users.len()).filter(|&i| gainers.contains(&users[i])) {
                factors[i] = sinr * (before.interference[i] + noise) / terms.means[i].norm_sqr();
            }
            let start = terms.measured(&terms.filling_the_caps(factors, &self.channels.caps, 1.0));
            if !self.try_users(users, None, |_| Some(start))? {
                break;
            }
        }
        Ok(())
    }

    /// The users outside an answer whose first bit of signal is worth more than it costs. The best is first.
    fn gainers(&self, answer: &Answer, served: &[usize]) -> Vec<usize> {
        let Answer { users: solved, optimum, recipe } = answer;
        let priorities = &self.channels.priorities;
        let nats: f64 =
            solved.iter().zip(optimum.design.sinr()).map(|(&k, x)| priorities[k] * x.ln_1p()).sum();
        // This is the value of a weighted nat, in the units of the recipe's powers.
        let per_nat = optimum.value / nats * extent(&recipe.powers).sum / optimum.dual_powers.sum();
        let others = Vec::from_iter((0..self.count()).filter(|k| !solved.contains(k)));
        let mut ratios = Vec::new();
        // A few at a time keep the systems small.
        for chunk in others.chunks(served.len().max(FEW_USERS)) {
            let mut users = [served, chunk].concat();
            users.sort_unstable();
            let Probe { terms, factors, demands } = self.probe(answer, &users);
            let interference = terms.measured(&factors).interference;
            for (i, k) in users.into_iter().enumerate().filter(|(_, k)| chunk.contains(k)) {
                let gain = per_nat * priorities[k] / (interference[i] + self.channels.noise());
                ratios.push((gain / demands[i], k));
            }
        }
        ratios.retain(|&(ratio, _)| ratio > 1.0 + self.settings.rule.tolerance.sqrt());
        ratios.sort_by(|a, b| b.0.total_cmp(&a.0));
        ratios.into_iter().map(|(_, k)| k).collect()
    }

    /// The filters of an answer's dual uplink for these users. Those outside the answer send next to nothing.
    fn probe(&self, answer: &Answer, users: &[usize]) -> Probe {
        let Recipe { mut powers, noise, scales } = self.of_all(answer).of_users(users);
        let least = 1e-30 * extent(&powers).max;
        let factors = Vec::from_iter(
            scales
                .iter()
                .zip(&powers)
                .map(|(scale, &q)| if q > 0.0 { scale * scale / q } else { 0.0 }),
        );
        powers.iter_mut().filter(|q| **q == 0.0).for_each(|q| *q = least);
        let few = self.channels.of_users(users);
        let terms = Filters::new(&few, &powers, &noise)
            .solve(&few.blocks(false), &mut few.rooms(), 1e-6)
            .terms;
        let demand = |i: usize| terms.demand(i, &powers, &noise);
        Probe { demands: (0..users.len()).map(demand).collect(), terms, factors }
    }

    /// Solves some users, from an optimum or from near a design of theirs. Returns whether that gave the best answer so far.
    fn try_users(
        &mut self,
        users: Vec<usize>,
        start: Option<&Warm>,
        near: impl FnOnce(&Channels) -> Option<Measured>,
    ) -> Result<bool> {
        let max_steps = self.settings.rule.max_iterations.saturating_sub(self.steps[0]);
        if max_steps == 0 {
            return Ok(false);
        }
        let is_all = users.len() == self.count();
        let few = if is_all { self.channels.clone() } else { self.channels.of_users(&users) };
        let aim = Checked {
            floors: select(&self.aim.floors, &users),
            tariffs: self.aim.tariffs.clone(),
            ..*self.aim
        };
        let near = near(&few);
        let settings = Settings {
            rule: StopRule { max_iterations: max_steps, ..self.settings.rule },
            start,
            near: near.as_ref(),
            ..*self.settings
        };
        let (optimum, recipe) = match solve_together(&few, &aim, &settings) {
            Err(error @ (Error::Cancelled | Error::Infeasible { .. })) => return Err(error),
            Err(error) => {
                self.failure.get_or_insert(error);
                return Ok(false);
            }
            Ok(found) => found,
        };
        self.steps =
            [self.steps[0] + optimum.iterations, self.steps[1] + optimum.fallback_iterations];
        let bar = self.best.as_ref().map_or(0.0, |best| best.optimum.value);
        let is_best = optimum.value > bar * (1.0 + self.settings.rule.tolerance);
        if is_best {
            self.best = Some(Answer { users, optimum, recipe });
        }
        Ok(is_best)
    }

    /// An answer's recipe, with 0 for the users outside it.
    fn of_all(&self, Answer { users, recipe, .. }: &Answer) -> Recipe {
        let [powers, scales] =
            [&recipe.powers, &recipe.scales].map(|x| scatter(x, users, self.count()));
        Recipe { powers, noise: recipe.noise.clone(), scales }
    }

    fn finish(mut self) -> Result<(Solution, Recipe)> {
        let answer =
            self.best.take().ok_or_else(|| self.failure.take().unwrap_or_else(no_design))?;
        let recipe = self.of_all(&answer);
        let Answer { users, optimum, .. } = answer;
        let [iterations, fallback_iterations] = self.steps;
        let design = optimum.design.among(&users, self.count());
        let slopes = scatter(&optimum.slopes, &users, self.count());
        let dual_powers = scatter(&optimum.dual_powers, &users, self.count()).into();
        Ok((
            Solution { design, slopes, dual_powers, iterations, fallback_iterations, ..optimum },
            recipe,
        ))
    }
}

/// What the filters of a dual uplink give.
struct Probe {
    terms: Terms,
    /// The factors on the filters' powers that make them the answer's precoders.
    factors: Vec<f64>,
    /// What a unit of each user's signal costs the other users and the APs.
    demands: Vec<f64>,
}
