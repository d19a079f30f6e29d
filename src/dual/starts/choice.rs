//! When each [`Start`] is worth a try, and the way to it.

use super::floors::{Fair, ROUGH};
use super::plan::{Plan, SAME};
use super::points;
use super::routes::{Method, Start};
use super::simple::{self, Simple};
use crate::downlink::Measured;
use crate::dual::goal::Goal;
use crate::dual::proof::record::Record;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::linalg::extent;

/// A network is *crowded* if its answer has this share of the users off, and half of all hear more interference than
/// noise. It then has many stationary points.
const CROWDED: f64 = 0.2;
/// The priority of users that are barely on.
const BARELY: f64 = 1e-4;

pub(crate) struct Starts<'a> {
    pub(crate) goal: Goal<'a>,
    pub(crate) fair: &'a Fair,
    /// What equal powers or the caller's design give, if the answer must not be below that.
    pub(crate) equal: Option<Measured>,
    /// The last simple design that was solved for.
    pub(crate) simple: Option<(Start, Simple)>,
}

impl Starts<'_> {
    /// Takes the search to a start, as [`Enter`](super::plan::Enter) describes.
    pub(crate) fn enter(
        &mut self,
        plan: &mut Plan<'_>,
        start: Start,
        answer: Option<&Record<'_>>,
    ) -> Outcome {
        let (goal, fair, users) = (self.goal, self.fair, plan.search.users());
        let height = answer.map_or(f64::NEG_INFINITY, Record::merit) + SAME;
        let switching = answer.filter(|_| goal.may_switch_off());
        let [off, disturbed] = switching.map_or([0; 2], |answer| census(answer, plan.search.noise));
        let is_crowded = off as f64 >= CROWDED * users as f64 && 2 * disturbed >= users;
        // With many users, or after the fallback, a few that are off are not worth a second solve.
        let is_cheap = users <= points::FEW_USERS && plan.search.fallback_steps == 0;
        match (start, answer, &self.equal) {
            (Start::Fair, None, _) => plan.search.visit(&fair.point),
            (Start::Centred, ..) => {
                let is_above = |centred: &Record<'_>, gap: f64| {
                    let is_clear =
                        !goal.has_floors || centred.value > fair.need * (1.0 + 0.5 * fair.room);
                    is_clear && gap <= ROUGH.min(0.25 * fair.room)
                };
                let mut centred =
                    Record::rough(Goal::max_min(&fair.priorities), 0.0, Some(&is_above));
                plan.run(&[(Start::Guess, Method::Climb(1.0))], &mut centred)
            }
            (Start::AllOn, ..) if is_crowded || (off > 0 && is_cheap) => {
                let mut rough = Record::rough(goal.proportional_fair(), ROUGH, None);
                let from_fair = &mut |plan: &mut Plan<'_>, _, _: Option<&Record<'_>>| {
                    plan.search.visit(&fair.point)
                };
                plan.run_with(&[(Start::Fair, Method::Iterate)], &mut rough, from_fair)?;
                plan.search.visit(&rough.best.unwrap_or_default())
            }
            (Start::Even, _, Some(equal))
                if answer.is_none()
                    || is_crowded
                    || simple::merit(&plan.search, goal, equal) > height =>
            {
                points::near(&mut plan.search, goal, equal)
            }
            (Start::NearlyAlone(rank), ..) if is_crowded => {
                let users = simple::loners(&plan.search, goal, f64::NEG_INFINITY);
                let (_, user) = users.into_iter().nth_back(rank).ok_or(Stop::Skipped)?;
                points::guess(&mut plan.search, &simple::favouring(user, BARELY, goal.priorities))
            }
            (Start::Alone | Start::Equal | Start::MaxMin, ..) => {
                let (point, merit) =
                    self.simple(plan, start, height).as_ref().map_err(|stop| *stop)?;
                plan.bar = plan.bar.max(*merit);
                ensure(*merit > height, Stop::Skipped).and_then(|()| plan.search.visit(point))
            }
            (Start::Apart, Some(answer), _) => {
                let point = answer.best.as_ref().ok_or(Stop::Skipped)?;
                points::apart(&mut plan.search, point, &answer.best_sinr, goal.floors)
            }
            _ => Err(Stop::Skipped),
        }
    }

    fn simple(&mut self, plan: &mut Plan<'_>, start: Start, height: f64) -> &Simple {
        self.simple.take_if(|(last, _)| *last != start);
        let mut find = || match (start, &self.equal) {
            (Start::Alone, _) => simple::alone(plan, self.goal, height),
            (Start::Equal, Some(equal)) => simple::above(plan, self.goal, equal, height),
            (Start::MaxMin, _) => simple::max_min(plan, self.goal, self.fair, height),
            _ => Err(Stop::Skipped),
        };
        &self.simple.get_or_insert_with(|| (start, find())).1
    }
}

/// How many users of an answer are off, and how many hear more interference than noise.
fn census(answer: &Record<'_>, noise: f64) -> [usize; 2] {
    let (sinr, least) = (&answer.best_sinr, points::OFF * extent(&answer.best_sinr).max);
    let signals = answer.best.iter().flat_map(|best| &best.signals);
    let disturbed = signals.zip(sinr).filter(|&(signal, sinr)| signal / sinr > 2.0 * noise);
    [sinr.iter().filter(|&&sinr| sinr < least).count(), disturbed.count()]
}
