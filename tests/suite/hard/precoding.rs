//! Every objective of the downlink on every kind of beams, against plain formulas.

use cellfree::optimize::{Optimizer, Optimum};
use std::f64::consts::LOG2_E;

use cellfree::downlink::{self, Amplitudes, Beams};
use cellfree::ndarray::{Array1, Array2, Zip};
use cellfree::{Downlink, Error, Objective, Uplink};

use super::{ROUNDING, Verdict, require};
use crate::common::beams::Arrays;
use crate::common::case::Network;
use crate::common::random::Dice;

/// The network picks its own beams, signs and floors, so that a stored one is checked in the same way.
pub fn objectives(network: &Network, uplink: &Uplink) -> Verdict {
    let mut dice = Dice::new(network.data_snr.to_bits());
    let (arrays, beams) = match dice.below(4) {
        0 | 1 => {
            let arrays = Arrays::conjugate(network);
            let link =
                Downlink::builder(uplink).snr(uplink.data_snr()).max_power(arrays.caps.view());
            (arrays, Beams::conjugate(&link.build()?))
        }
        kind => {
            let arrays =
                if kind == 2 { Arrays::local } else { Arrays::central }(network, &mut dice);
            (arrays.clone(), arrays.build()?)
        }
    };
    every_objective(Case { arrays, beams, non_negative: dice.chance(0.5) }, &mut dice)
}

/// The sum rate on conjugate beams, with every user's floor at 99% of the max-min level.
pub fn near_floors(network: &Network, uplink: &Uplink) -> Verdict {
    let arrays = Arrays::conjugate(network);
    let link = Downlink::builder(uplink).snr(uplink.data_snr()).max_power(arrays.caps.view());
    let beams = Beams::conjugate(&link.build()?);
    let case = Case { arrays, beams, non_negative: network.data_snr.to_bits().is_multiple_of(2) };
    let fair = case.solver().solve(&case.beams, &Objective::max_min())?;
    let (w, floors) = (&case.arrays.priorities, &case.arrays.priorities * fair.value() * 0.99);
    if case.beams.aps() > 24 || floors.iter().any(|&floor| floor < 1e-40) {
        return Ok(());
    }
    let best = case.solve("sum rate", Objective::sum_rate(), &floors)?;
    require(
        best.value() >= fair.rates().dot(w) * (1.0 - 1e-8),
        "the sum rate is below that of max-min",
    )
}

pub fn every_objective(case: Case, dice: &mut Dice) -> Verdict {
    let (none, w) = (Array1::zeros(case.beams.users()), &case.arrays.priorities.clone());
    let fair = case.solve("max-min", Objective::max_min(), &none)?;
    case.check_level(&fair, &none)?;

    let targets = w * fair.value() * dice.pick([1e-3, 0.3, 0.9, 0.99]);
    if targets.iter().any(|&target| target < 1e-40) {
        return Ok(());
    }
    case.check_power(
        &case.solve("least power", Objective::least_power(targets.view()), &targets)?,
        &targets,
    )?;
    let greedy = Objective::sum_rate().floors((w * fair.value() * 1.25).view());
    require(
        matches!(case.solver().solve(&case.beams, &greedy), Err(Error::Infeasible { factor, .. }) if (factor - 0.8).abs() < 1e-8),
        "floors above the max-min level are not refused",
    )?;

    let floors = match dice.below(3) {
        0 => none,
        1 => targets.mapv(|target| f64::from(dice.chance(0.7)) * target),
        _ => targets,
    };
    let (name, fixed) = (
        dice.pick(["proportional fairness", "efficiency", "max-min with floors"]),
        dice.db(-30.0, 10.0) * case.arrays.caps.sum(),
    );
    let rate = |found: &Optimum<downlink::Design>| found.design().rates().dot(w);
    let slopes =
        |found: &Optimum<downlink::Design>| w * &found.sinr().mapv(|x| x / (1.0 + x) * LOG2_E);

    let best = case.solve("sum rate", Objective::sum_rate(), &floors)?;
    require((best.value() / rate(&best) - 1.0).abs() < 1e-13, "the sum rate is not the design's")?;
    require(best.value() >= rate(&fair) * (1.0 - 1e-8), "the sum rate is below that of max-min")?;
    case.check_stationary(&best, &floors, slopes(&best), 0.0)?;
    case.check_simple_designs(&best, &floors, |_| 1.0)?;
    match name {
        "efficiency" => {
            let best = case.solve(name, Objective::efficiency(fixed), &floors)?;
            case.check_simple_designs(&best, &floors, |power| fixed + power)?;
            let spent = fixed + best.design().ap_powers().sum();
            case.check_stationary(
                &best,
                &floors,
                slopes(&best) / spent,
                rate(&best) / spent / spent,
            )
        }
        "proportional fairness" => {
            let best = case.solve(name, Objective::proportional_fair(), &floors)?;
            case.check_stationary(&best, &floors, slopes(&best) / best.rates(), 0.0)
        }
        _ => {
            // Other priorities, so that some floors bind.
            let arrays = Arrays { priorities: dice.spread(w.len(), 10.0) * w, ..case.arrays };
            let other = Case { beams: arrays.build()?, arrays, ..case };
            other.check_level(&other.solve(name, Objective::max_min(), &floors)?, &floors)
        }
    }
}

pub struct Case {
    pub arrays: Arrays,
    pub beams: Beams,
    pub non_negative: bool,
}

impl Case {
    pub fn solver(&self) -> Optimizer {
        if self.non_negative { Optimizer::default().non_negative() } else { Optimizer::default() }
    }

    /// Checks what holds for every objective.
    fn solve(
        &self,
        name: &str,
        goal: Objective,
        floors: &Array1<f64>,
    ) -> Result<Optimum<downlink::Design>, Box<dyn std::error::Error>> {
        let found = self
            .solver()
            .solve(&self.beams, &goal.floors(floors.view()))
            .map_err(|fault| format!("{name}: {fault}"))?;
        self.check_design(&found, floors)?;
        // Where a change of the floors by 1e-12 moves the optimum by more than the tolerance, that is the gap.
        let pulls =
            self.arrays.sinr(found.design().amplitudes().view()).1 * found.dual_powers().unwrap();
        let cost = if name == "least power" { pulls.sum() / found.value() } else { 0.0 };
        let most = 1e-9f64.max(1e-12 * cost);
        require(found.bounds().is_none_or(|bounds| bounds.gap() <= most), "the gap is open")?;
        Ok(found)
    }

    /// The design is within its caps and these floors, and the result says whether it meets the tolerance.
    pub fn check_design(&self, found: &Optimum<downlink::Design>, floors: &Array1<f64>) -> Verdict {
        let x = found.design().amplitudes().view();
        let is_close = |a: &Array1<f64>, b: &Array1<f64>| {
            Zip::from(a).and(b).all(|a, b| (a - b).abs() <= ROUNDING * b)
        };
        require(is_close(&self.arrays.sinr(x).0, found.sinr()), "the SINRs are not the design's")?;
        require(
            is_close(&self.arrays.powers(x), found.design().ap_powers()),
            "the powers are not the design's",
        )?;
        require(
            Zip::from(found.design().ap_powers())
                .and(&self.arrays.caps)
                .all(|power, cap| power <= cap),
            "an AP is above its cap",
        )?;
        require(
            Zip::from(found.sinr()).and(floors).all(|sinr, floor| sinr >= floor),
            "a user is below its floor",
        )?;
        require(!self.non_negative || x.iter().all(|&x| x >= 0.0), "an amplitude is negative")?;
        require(
            self.beams.evaluate(found.design().amplitudes())? == *found.design(),
            "the design is not that of its amplitudes",
        )?;
        let is_met = match found.bounds() {
            Some(bounds) => {
                require(
                    (bounds.lower()..=bounds.upper()).contains(&found.value()),
                    "the value is out of bounds",
                )?;
                bounds.gap() <= 1e-9
            }
            None => found.residual().is_some_and(|residual| residual <= 1e-7),
        };
        require(found.meets_tolerance() == is_met, "it does not say that it missed the tolerance")
    }

    /// The sum rate over what a power `costs` is no less than that of equal powers, or of any user alone.
    fn check_simple_designs(
        &self,
        found: &Optimum<downlink::Design>,
        floors: &Array1<f64>,
        costs: impl Fn(f64) -> f64,
    ) -> Verdict {
        let equal = self.beams.equal_powers().view().to_owned();
        let alone = |(k, share): (usize, f64)| {
            let mut x = Array2::zeros(equal.dim());
            x.column_mut(k).assign(&equal.column(k).mapv(|x| f64::from(x > 0.0) * 1e19));
            Ok(&self.beams.within_caps(&Amplitudes::new(x.view())?)?.view() * share)
        };
        let users = (0..equal.ncols()).flat_map(|k| [(k, 1.0), (k, 0.2), (k, 1e-2)]);
        for x in users.map(alone).chain([Ok::<_, Error>(equal.clone())]) {
            let design = self.beams.evaluate(&Amplitudes::new(x?.view())?)?;
            let value =
                design.rates().dot(&self.arrays.priorities) / costs(design.ap_powers().sum());
            let is_feasible = Zip::from(design.sinr()).and(floors).all(|sinr, floor| sinr >= floor);
            require(
                !is_feasible || found.value() >= value * (1.0 - 1e-7),
                "a simple design is better",
            )?;
        }
        Ok(())
    }

    fn dual_sinr(&self, found: &Optimum<downlink::Design>, cost: f64) -> Array1<f64> {
        self.arrays.dual_sinr(
            found.dual_powers().unwrap(),
            &(found.prices().unwrap() + cost),
            self.non_negative,
        )
    }

    fn check_level(&self, found: &Optimum<downlink::Design>, floors: &Array1<f64>) -> Verdict {
        let (bounds, w) = (found.bounds().ok_or("no bounds")?, &self.arrays.priorities);
        require(
            (found.sinr() / w).iter().all(|&level| level >= bounds.lower()),
            "the lower bound is not reached",
        )?;
        let spent = found.prices().unwrap().dot(&self.arrays.caps) * self.arrays.snr
            / found.dual_powers().unwrap().sum();
        require((spent - 1.0).abs() <= 1e-13, "the prices do not add up")?;
        let is_below = |dual: &f64, w: &f64, floor: &f64| {
            *dual <= floor.max(bounds.upper() * w) * (1.0 + ROUNDING)
        };
        require(
            Zip::from(&self.dual_sinr(found, 0.0)).and(w).and(floors).all(is_below),
            "the upper bound is not proved",
        )
    }

    fn check_power(&self, found: &Optimum<downlink::Design>, targets: &Array1<f64>) -> Verdict {
        let bounds = found.bounds().ok_or("no bounds")?;
        require(
            (found.design().ap_powers().sum() / bounds.upper() - 1.0).abs() < 1e-13,
            "the least power is not reached",
        )?;
        self.check_power_bound(found, targets)
    }

    pub fn check_power_bound(
        &self,
        found: &Optimum<downlink::Design>,
        targets: &Array1<f64>,
    ) -> Verdict {
        let bounds = found.bounds().ok_or("no bounds")?;
        let (budget, spent) = (
            found.dual_powers().unwrap().sum() / self.arrays.snr,
            found.prices().unwrap().dot(&self.arrays.caps),
        );
        let is_below = |dual: &f64, target: &f64| *dual <= target * (1.0 + ROUNDING);
        require(
            bounds.lower() <= budget * (1.0 + 1e-13) - spent
                && Zip::from(&self.dual_sinr(found, 1.0)).and(targets).all(is_below),
            "the least power's bound is not proved",
        )
    }

    /// The first-order conditions, for the value's slopes in ln SINR and its cost of power.
    fn check_stationary(
        &self,
        found: &Optimum<downlink::Design>,
        floors: &Array1<f64>,
        slopes: Array1<f64>,
        cost: f64,
    ) -> Verdict {
        require(
            found.bounds().is_none() && found.residual().is_some_and(|x| x <= 1e-7),
            "the residual is large",
        )?;
        let (sinr, rest) = self.arrays.sinr(found.design().amplitudes().view());
        let (weights, dual) = (rest * found.dual_powers().unwrap(), self.dual_sinr(found, cost));
        let total = weights.sum();
        for (k, weight) in weights.iter().enumerate() {
            let slack = if *weight > slopes[k] { 1.0 - floors[k] / sinr[k] } else { 1.0 };
            let harm = weight * sinr[k] / dual[k];
            let error = (weight - harm).abs() + (weight - slopes[k]).abs() * slack;
            require(
                error <= 2e-7 * (weight.max(harm).max(slopes[k]) * total).sqrt(),
                "a user is not stationary",
            )?;
        }
        require(
            found.prices().unwrap().dot(&(&self.arrays.caps - found.design().ap_powers()))
                <= 2e-7 * total,
            "an idle AP has a price",
        )
    }
}
