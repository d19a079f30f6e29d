//! The order of the two methods, for each goal.

use super::fixed_point::FixedPoint;
use super::goal::Goal;
use super::newton;
use super::referee::{Referee, Verdict};
use super::search::{Point, Search};
use crate::downlink::objective::Aim;
use crate::error::{Error, Result};
use crate::linalg::{dot, extent, update, update_with};

/// The gap to which max-min settles whether floors can be met, where a rough one cannot.
const DECISIVE: f64 = 1e-10;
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
        near.and_then(|best| self.climb_from(&best, 1.0 - 0.5 * gap, referee, gap))
            .or_else(|| self.climb_from_guess(referee))
            .or_else(|| {
                [1e-2, 1.0, 1e-4, 1e-6].into_iter().find_map(|gap| self.climb_again(referee, gap))
            })
    }

    /// Where noise is negligible, a climb can end on a plateau many decades wide. The dual uplink that
    /// proves the upper bound is a way off it.
    fn climb_again(&mut self, referee: &mut Referee<'_>, gap: f64) -> Option<Verdict> {
        let best = referee.champion.clone()?;
        let mixed = Point { signals: best.signals.clone(), ..referee.witness.clone()? };
        self.resume(&mixed, referee)
            .or_else(|| self.climb_from(&mixed, 0.5, referee, gap))
            .or_else(|| self.climb_from(&best, 1.0 - 0.5 * gap, referee, gap))
    }

    /// The fallback for max-min, with nothing taken from the fast method.
    fn climb_from_guess(&mut self, referee: &mut Referee<'_>) -> Option<Verdict> {
        self.search.guess(&self.gains, referee.goal.priorities)?;
        let mut guess = self.search.at.clone();
        update(&mut guess.signals, |signal| signal / self.search.busiest);
        self.climb_from(&guess, 0.5, referee, 1.0)
    }

    /// Takes max-min until its gap and its steps are below `gap`, or else to its tolerance.
    fn narrow(&mut self, fair: &mut Fair<'_>, gap: f64) -> Option<()> {
        if fair.is_solved || fair.gap <= gap {
            return (!fair.is_solved || fair.referee.is_met()).then_some(());
        }
        fair.gap = gap;
        let is_near = |_: &mut Search<'_>, referee: &mut Referee<'_>, distance: f64| {
            (referee.bounds.gap() <= gap && distance <= 3.0 * gap).then_some(())
        };
        let near = fair
            .iteration
            .as_mut()
            .filter(|_| gap > 0.0)
            .and_then(|fast| fast.run(&mut self.search, &mut fair.referee, is_near));
        near.or_else(|| self.solve_fair(fair).map(drop))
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

    pub(super) const FAIR_TOLERANCE: f64 = DECISIVE;

    /// Any goal but plain max-min, from the design of `fair`, which meets its floors.
    pub(super) fn solve(
        &mut self,
        fair: &mut Fair<'_>,
        referee: &mut Referee<'_>,
    ) -> Option<Verdict> {
        if !referee.goal.has_cost() && !referee.goal.is_convex() {
            self.narrow(fair, 3e-2);
        }
        let spare = self.spare(fair.referee.champion.as_ref()?, referee.goal)?;
        if referee.goal.aim == Aim::LeastPower {
            self.search.scale(spare);
        }
        if let Some(found) =
            self.iterate(referee, FIRST_STEPS).map(|found| self.try_all_on(found, fair, referee))
            && (referee.goal.is_convex() || self.beats(fair, referee.goal, found.value))
        {
            return self.break_symmetry(found, referee);
        }
        if !referee.goal.is_convex() && !referee.goal.has_cost() {
            self.narrow(fair, 0.0);
            referee.raise_bar(self.merit_of(fair, referee.goal)? - 10.0 * DECISIVE);
        }
        // The smaller the first barrier, the less the climb can lose on its way.
        for gap in [0.1, 1e-3, 1e-6, 1e-9] {
            let mut found = self.climb_above(fair.referee.champion.as_ref()?, referee, gap);
            if found.is_none() {
                // Max-min may leave a user that does not bind with no weight at all. A barrier does not.
                let mut centred = Referee::new(fair.referee.goal, gap);
                self.climb_from_guess(&mut centred);
                found = centred.champion.and_then(|start| self.climb_above(&start, referee, gap));
            }
            if let Some(found) = found {
                return self.break_symmetry(found, referee);
            }
        }
        None
    }

    /// A user that is switched off never comes back, and the long way from max-min can lose one that is
    /// worth keeping. So such a design is tried again from proportional fairness, which is near the sum
    /// rate with all users on, and the better one is kept.
    fn try_all_on(
        &mut self,
        found: Verdict,
        fair: &Fair<'_>,
        referee: &mut Referee<'_>,
    ) -> Verdict {
        let (goal, range) = (referee.goal, extent(&found.sinr));
        let may_drop = matches!(goal.aim, Aim::SumRate | Aim::Efficiency { .. });
        let start =
            fair.referee.champion.as_ref().filter(|_| may_drop && range.min < 1e-9 * range.max);
        let mut rival = Referee::new(goal, referee.tolerance());
        let other = start.and_then(|start| {
            self.search.visit(start)?;
            let mut rough = Referee::new(Goal { aim: Aim::ProportionalFair, ..goal }, 1e-2);
            self.iterate(&mut rough, FIRST_STEPS)?;
            self.search.visit(rough.champion.as_ref()?)?;
            self.iterate(&mut rival, FIRST_STEPS)
        });
        match other.filter(|other| other.value > found.value * (1.0 + referee.tolerance())) {
            Some(better) => {
                *referee = rival;
                better
            }
            None => found,
        }
    }

    /// The fallback from a design above the floors.
    fn climb_above(
        &mut self,
        start: &Point,
        referee: &mut Referee<'_>,
        gap: f64,
    ) -> Option<Verdict> {
        let least = if referee.goal.aim == Aim::LeastPower { 0.0 } else { 1.0 - 0.5 * gap };
        let factor = self.spare(start, referee.goal)?.max(least);
        self.climb_from(start, factor, referee, gap)
    }

    /// The least factor for the signals of a design that leaves half of each floor's slack.
    fn spare(&mut self, start: &Point, goal: Goal<'_>) -> Option<f64> {
        let search = &mut self.search;
        search.visit(start)?;
        let least = |k: usize| {
            let (signal, rest) = (search.at.signals[k], search.interference[k]);
            let target =
                (goal.floors[k] * signal / (rest + search.noise)).sqrt().min(2.0 * goal.floors[k]);
            target * search.noise / (signal - target * rest)
        };
        Some((0..search.users()).map(least).fold(0.0, f64::max).min(1.0 - 1e-13))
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
            let sinr = Vec::from_iter(
                fair.referee.goal.priorities.iter().map(|w| w * fair.referee.bounds.upper),
            );
            if value >= goal.value(&sinr, 0.0) {
                return true;
            }
            self.narrow(fair, gap);
        }
        self.merit_of(fair, goal).is_some_and(|merit| goal.merit(value) >= merit - 10.0 * DECISIVE)
    }

    /// The fallback from a point, once its signals are multiplied by a factor below 1.
    fn climb_from(
        &mut self,
        start: &Point,
        factor: f64,
        referee: &mut Referee<'_>,
        gap: f64,
    ) -> Option<Verdict> {
        let search = &mut self.search;
        search.visit(start)?;
        search.scale(factor / search.busiest.max(1.0));
        // The scale of the multipliers leaves the design as it is, and the merit's slopes add up to about 1.
        let unit = (dot(&search.at.powers, &search.interference) + search.budget()).recip();
        search.at.scale_multipliers(unit);
        search.evaluate()?;
        newton::climb(search, referee, gap)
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
            let mut rival = Referee::new(referee.goal, referee.tolerance());
            let verdict = self.climb_from(&start, 1.0 - 0.1 * referee.margin(), &mut rival, 1e-4);
            match verdict.filter(|other| {
                referee.goal.merit(other.value)
                    > referee.goal.merit(found.value) + referee.tolerance()
            }) {
                Some(better) => (found, *referee) = (better, rival),
                None => break,
            }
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
