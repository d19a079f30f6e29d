//! The order of the methods, for each goal.

use super::bisection;
use super::fixed_point::FixedPoint;
use super::goal::Goal;
use super::newton;
use super::referee::{Referee, Verdict};
use super::search::{Point, Search};
use crate::downlink::objective::Aim;
use crate::error::{Error, Result};
use crate::linalg::{dot, extent, update_with};

/// The gap to which max-min settles whether floors can be met, where a rough one cannot.
pub(super) const DECISIVE: f64 = 1e-10;
/// The plain steps from a start that is far away.
const FIRST_STEPS: usize = 3;

/// A solve in progress.
pub(super) struct Plan<'a> {
    pub(super) search: Search<'a>,
    /// A gain for each user, from which the first point is guessed.
    pub(super) gains: Vec<f64>,
}

/// A max-min solve, which goes only as far as it is asked to.
pub(super) struct Fair<'a> {
    pub(super) referee: Referee<'a>,
    iteration: Option<FixedPoint>,
    /// Whether the gap is closed.
    is_solved: bool,
    /// The gap that it was last taken to.
    gap: f64,
}

impl Plan<'_> {
    /// The fast method from an earlier solution's point.
    pub(super) fn resume(&mut self, start: &Point, referee: &mut Referee<'_>) -> Option<Verdict> {
        self.search.visit(start)?;
        self.iterate(referee, 0)
    }

    /// The fast method from the search's point.
    fn iterate(&mut self, referee: &mut Referee<'_>, plain: usize) -> Option<Verdict> {
        let (search, goal) = (&mut self.search, referee.goal);
        if goal.has_cost() && search.at.cost == 0.0 {
            search.at.cost = search.budget() / search.total_power;
            search.at.prices.fill(0.0);
        }
        FixedPoint::new(search, plain)?.solve(search, referee)
    }

    /// Starts max-min without floors.
    pub(super) fn fair<'g>(&mut self, goal: Goal<'g>, tolerance: f64) -> Fair<'g> {
        let iteration = self
            .search
            .guess(&self.gains, goal.priorities)
            .and_then(|()| FixedPoint::new(&self.search, FIRST_STEPS));
        Fair {
            referee: Referee::new(goal, tolerance),
            iteration,
            is_solved: false,
            gap: f64::INFINITY,
        }
    }

    /// Takes max-min to its tolerance.
    pub(super) fn solve_fair(&mut self, fair: &mut Fair<'_>) -> Option<Verdict> {
        let (search, referee) = (&mut self.search, &mut fair.referee);
        fair.is_solved = true;
        if let Some(found) =
            referee.certify(search).or_else(|| fair.iteration.as_mut()?.solve(search, referee))
        {
            return Some(found);
        }
        // From far away, the multipliers of the best design are worse than none.
        let gap = (0.1 * referee.bounds.gap()).max(1e-3);
        let near = referee.champion.clone().filter(|_| gap < 0.1);
        near.and_then(|best| self.climb_above(&best, referee, gap))
            .or_else(|| self.climb_from_guess(referee))
            .or_else(|| bisection::solve(&mut self.search, referee))
    }

    /// The fallback for max-min, with nothing taken from the fast method.
    fn climb_from_guess(&mut self, referee: &mut Referee<'_>) -> Option<Verdict> {
        self.search.guess(&self.gains, referee.goal.priorities)?;
        self.search.scale(self.search.busiest.recip());
        self.climb(0.5, referee, 1.0)
    }

    /// Takes max-min until its gap and its steps are below `gap`, or else to its tolerance.
    fn narrow(&mut self, fair: &mut Fair<'_>, gap: f64) -> Option<()> {
        if fair.is_solved || fair.gap <= gap {
            return (!fair.is_solved || fair.referee.is_met()).then_some(());
        }
        fair.gap = gap;
        let is_near = |_: &mut Search<'_>, referee: &mut Referee<'_>, distance: f64| {
            (referee.is_met() || (referee.bounds.gap() <= gap && distance <= 3.0 * gap))
                .then_some(())
        };
        let near = fair
            .iteration
            .as_mut()
            .filter(|_| gap > 0.0)
            .and_then(|fast| fast.run(&mut self.search, &mut fair.referee, is_near));
        near.filter(|()| !fair.referee.is_met()).or_else(|| self.solve_fair(fair).map(drop))
    }

    /// Takes max-min until it has a design well above this level, or until it is sure to have none.
    pub(super) fn reaches(&mut self, fair: &mut Fair<'_>, level: f64) -> bool {
        for gap in [0.3, 1e-2, 1e-4, 0.0] {
            self.narrow(fair, gap);
            let bounds = fair.referee.bounds;
            if bounds.lower > level * (1.0 + (0.1 * bounds.gap()).min(0.1) + DECISIVE)
                || bounds.upper < level
            {
                return bounds.lower > level;
            }
        }
        false
    }

    /// Takes max-min, whose priorities are the floors, until it has a design above them. Returns the
    /// factor, all but 1, by which the floors must shrink to leave the fallback room.
    pub(super) fn settle_floors(&mut self, fair: &mut Fair<'_>) -> Result<f64> {
        if self.reaches(fair, 1.0) {
            return Ok(1.0);
        }
        self.narrow(fair, 0.0);
        let bounds = fair.referee.bounds;
        if bounds.gap() > 10.0 * DECISIVE {
            return Err(self.not_certified(&fair.referee));
        }
        if bounds.upper < 1.0 - DECISIVE {
            return Err(Error::Infeasible { factor: bounds.lower });
        }
        Ok((bounds.lower * (1.0 - 3.0 * DECISIVE)).min(1.0))
    }

    /// Any goal but plain max-min, from the design of `fair`, which meets its floors.
    pub(super) fn solve(
        &mut self,
        fair: &mut Fair<'_>,
        referee: &mut Referee<'_>,
    ) -> Option<Verdict> {
        if !referee.goal.has_cost() && !referee.goal.is_convex() {
            self.narrow(fair, 3e-2);
        }
        let start = fair.referee.champion.as_ref()?;
        self.search.visit(start)?;
        if referee.goal.aim == Aim::LeastPower {
            self.search.scale(self.spare(referee.goal));
        }
        if let Some(found) = self
            .iterate(referee, FIRST_STEPS)
            .and_then(|found| self.try_all_on(found, fair, referee))
            && (referee.goal.is_convex() || self.beats(fair, referee.goal, found.value))
        {
            return self.break_symmetry(found, referee);
        }
        if !referee.goal.is_convex() && !referee.goal.has_cost() {
            self.narrow(fair, 0.0);
            referee.raise_bar(self.merit_of(fair, referee.goal)? - 10.0 * DECISIVE);
        }
        // The smaller the first barrier, the less the climb can lose on its way.
        let found = [0.1, 1e-3, 1e-6, 1e-9].into_iter().find_map(|gap| {
            self.climb_above(fair.referee.champion.as_ref()?, referee, gap)
                .or_else(|| {
                    // The fast method may leave a user that does not bind with no weight. A barrier does not.
                    let mut centred = Referee::new(fair.referee.goal, gap);
                    self.climb_from_guess(&mut centred);
                    self.climb_above(&centred.champion?, referee, gap)
                })
                .or_else(|| self.climb_above(&referee.champion.clone()?, referee, gap))
        });
        match found {
            None if referee.goal.aim == Aim::MaxMin => bisection::solve(&mut self.search, referee),
            found => self.break_symmetry(found?, referee),
        }
    }

    /// A user that is switched off never comes back, and the long way from max-min can lose one that is
    /// worth keeping. So such a design is tried again from proportional fairness, which is near the sum
    /// rate with all users on, and the better one is kept.
    fn try_all_on(
        &mut self,
        found: Verdict,
        fair: &Fair<'_>,
        referee: &mut Referee<'_>,
    ) -> Option<Verdict> {
        let (goal, range, value) = (referee.goal, extent(&found.sinr), found.value);
        if !(matches!(goal.aim, Aim::SumRate | Aim::Efficiency { .. })
            && range.min < 1e-9 * range.max)
        {
            return Some(found);
        }
        // The second try needs the memory of its amplitudes.
        drop(found);
        let rival = |plan: &mut Self, rival: &mut Referee<'_>| {
            plan.search.visit(fair.referee.champion.as_ref()?)?;
            let mut rough = Referee::new(Goal { aim: Aim::ProportionalFair, ..goal }, 1e-2);
            plan.iterate(&mut rough, FIRST_STEPS)?;
            plan.search.visit(rough.champion.as_ref()?)?;
            plan.iterate(rival, FIRST_STEPS)
        };
        self.challenge(value, referee, rival)
            .or_else(|| referee.certify(&mut self.search))
            .or_else(|| self.iterate(referee, 0))
    }

    /// Runs a rival with a referee of its own, which takes over if that design is better than `value`.
    fn challenge(
        &mut self,
        value: f64,
        referee: &mut Referee<'_>,
        rival: impl FnOnce(&mut Self, &mut Referee<'_>) -> Option<Verdict>,
    ) -> Option<Verdict> {
        let (goal, tolerance) = (referee.goal, referee.tolerance());
        let mut other = Referee::new(goal, tolerance);
        let better = rival(self, &mut other)
            .filter(|found| goal.merit(found.value) > goal.merit(value) + tolerance)?;
        *referee = other;
        Some(better)
    }

    /// The fallback from a design above the floors.
    fn climb_above(
        &mut self,
        start: &Point,
        referee: &mut Referee<'_>,
        gap: f64,
    ) -> Option<Verdict> {
        let least = if referee.goal.aim == Aim::LeastPower { 0.0 } else { 1.0 - 0.5 * gap };
        self.search.visit(start)?;
        self.climb(self.spare(referee.goal).max(least), referee, gap)
    }

    /// The least factor for the search's signals that leaves half of each floor's slack.
    fn spare(&self, goal: Goal<'_>) -> f64 {
        let search = &self.search;
        let least = |k: usize| {
            let (signal, rest) = (search.at.signals[k], search.interference[k]);
            let target =
                (goal.floors[k] * signal / (rest + search.noise)).sqrt().min(2.0 * goal.floors[k]);
            target * search.noise / (signal - target * rest)
        };
        (0..search.users()).map(least).fold(0.0, f64::max).min(1.0 - 1e-13)
    }

    /// The goal's merit at the fair design.
    fn merit_of(&mut self, fair: &Fair<'_>, goal: Goal<'_>) -> Option<f64> {
        self.search.visit(fair.referee.champion.as_ref()?)?;
        let mut sinr = vec![0.0; self.search.users()];
        self.search.sinr(1.0, &mut sinr);
        Some(goal.merit(goal.value(&sinr, self.search.total_power)))
    }

    /// Whether a value is at least that of the max-min design. A bound on its level mostly settles that.
    fn beats(&mut self, fair: &mut Fair<'_>, goal: Goal<'_>, value: f64) -> bool {
        if goal.has_cost() {
            return true;
        }
        for gap in [1e-2, 1e-3, 0.0] {
            if fair.is_solved {
                break;
            }
            // Users that do not bind can end above the level, and the sum rate counts their surplus in full.
            // What they have yet to gain is about as small as the steps were.
            let Referee { champion_sinr, bounds, goal: Goal { priorities, .. }, .. } =
                &fair.referee;
            let mut sinr = champion_sinr.clone();
            update_with(&mut sinr, priorities, |sinr, w| sinr.max(w * bounds.upper));
            let lead = if goal.aim == Aim::SumRate { fair.gap } else { 0.0 };
            if goal.merit(value) >= goal.merit(goal.value(&sinr, 0.0)) + lead {
                return true;
            }
            self.narrow(fair, gap);
        }
        self.merit_of(fair, goal).is_some_and(|merit| goal.merit(value) >= merit - 10.0 * DECISIVE)
    }

    /// The fallback from the search's point, once its signals are multiplied by a factor below 1.
    fn climb(&mut self, factor: f64, referee: &mut Referee<'_>, gap: f64) -> Option<Verdict> {
        let search = &mut self.search;
        search.scale(factor / search.busiest.max(1.0));
        // The scale of the multipliers leaves the design as it is, and the merit's slopes add up to about 1.
        let unit = (dot(&search.at.powers, &search.interference) + search.budget()).recip();
        search.at.scale_multipliers(unit);
        search.evaluate()?;
        newton::climb(search, referee, gap).or_else(|| {
            // Rounding hides the last steps of users with little weight from a climb, but not from this.
            let last = referee.champion.clone().filter(|_| !referee.goal.is_convex())?;
            self.resume(&last, referee)
        })
    }

    /// Users that are alike stay so in every step, at what may be a saddle. So where a design has such
    /// users, it is tried again with them set apart, and the better one is kept.
    fn break_symmetry(&mut self, mut found: Verdict, referee: &mut Referee<'_>) -> Option<Verdict> {
        const ROUNDS: usize = 4;

        for _ in 0..if referee.goal.is_convex() { 0 } else { ROUNDS } {
            let mut start = referee.champion.clone()?;
            let factors = apart(&start, &found.sinr, referee.goal.floors);
            if extent(&factors).min == 1.0 {
                break;
            }
            update_with(&mut start.signals, &factors, |signal, factor| signal * factor);
            let factor = 1.0 - 0.1 * referee.margin();
            let rival = |plan: &mut Self, rival: &mut Referee<'_>| {
                plan.search.visit(&start)?;
                plan.climb(factor, rival, 1e-4)
            };
            let Some(better) = self.challenge(found.value, referee, rival) else { break };
            found = better;
        }
        Some(found)
    }

    pub(super) fn not_certified(&self, referee: &Referee<'_>) -> Error {
        const SOLVER: &str = "downlink::Dual";

        let (steps, tolerance, bounds) = (self.search.steps, referee.tolerance(), referee.bounds);
        if referee.goal.is_convex() {
            return bounds.reached(bounds.lower).not_certified(SOLVER, tolerance, steps);
        }
        let residual = referee.residual;
        Error::solver(
            SOLVER,
            format_args!(
                "the residual is {residual:e} after {steps} iterations, above the tolerance of {tolerance:e}"
            ),
        )
    }
}

/// A factor for each user's signal: 1 for the first of those that are alike, and less for each further one.
fn apart(point: &Point, sinr: &[f64], floors: &[f64]) -> Vec<f64> {
    let is_close = |values: &[f64], j: usize, k: usize| (values[j] / values[k] - 1.0).abs() < 1e-4;
    let (mut order, mut factors) = (Vec::from_iter(0..sinr.len()), vec![1.0; sinr.len()]);
    order.sort_by(|&j, &k| point.signals[j].total_cmp(&point.signals[k]));
    for (place, &k) in order.iter().enumerate() {
        let before = order[..place].iter().rev().take_while(|&&j| is_close(&point.signals, j, k));
        let twins =
            before.filter(|&&j| is_close(sinr, j, k) && is_close(&point.powers, j, k)).count();
        // An SINR falls no faster than its signal.
        let least = (floors[k] / sinr[k]).powf(0.9);
        if twins > 0 && least < 0.99 && sinr[k] > 1e-9 * extent(sinr).max {
            factors[k] = (0.03 / twins as f64).max(least);
        }
    }
    factors
}
