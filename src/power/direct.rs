//! P3 as a Perron eigenproblem, solved by Noda's inverse iteration.

use ndarray::{Array2, Axis, Slice};

use super::{PowerSolver, Problem, raise_to_cap};
use crate::error::{Progress, Result};
use crate::linalg::{Rows, extent, solve_substochastic};
use crate::sinr::check_range;
use crate::threads;
use crate::uplink::Powers;

/// Solves P3 from its linear structure, to a relative gap of 1e-12 or less.
///
/// Each step solves one K × K system for the least powers that keep the level reached, and then
/// spends the margin that this frees. It is Newton's method, but the level rises from any start. A
/// handful of O(K³) steps is usual.
///
/// ```
/// use cellfree::power::{Direct, PowerSolver, Problem};
///
/// let uplink = cellfree::Scenario::new(30, 8).realize(1, 0)?;
/// let problem = Problem::new(&uplink, &cellfree::Receivers::uniform(&uplink))?;
/// let powers = Direct::default().solve(&problem)?;
/// assert!(powers.view().iter().any(|&power| power == 1.0));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Direct;

impl PowerSolver for Direct {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        let mut powers = problem.caps.clone();
        problem.equalize(&mut powers)?;
        Ok(Powers(powers))
    }
}

impl Problem {
    /// Moves positive powers to the optimum with equal levels.
    pub(crate) fn equalize(&self, powers: &mut [f64]) -> Result<()> {
        self.narrow(powers, 0.0)
    }

    /// Moves positive powers toward equal levels, until the gap between the levels is this share of what it was.
    pub(crate) fn narrow(&self, powers: &mut [f64], share: f64) -> Result<()> {
        /// The gap that is sought, and the one that is accepted once rounding stops the progress.
        const SOUGHT: f64 = 1e-14;
        const ACCEPTED: f64 = 1e-12;
        const MAX_STEPS: usize = 1000;

        raise_to_cap(powers, &self.caps);
        let (mut gap, mut sought) = (f64::INFINITY, None);
        for _ in 0..MAX_STEPS {
            threads::checkpoint()?;
            let levels = self.smooth(powers)?;
            let range = extent(&levels);
            let last = std::mem::replace(&mut gap, range.max / range.min - 1.0);
            if gap <= *sought.get_or_insert(SOUGHT.max(share * gap))
                || (gap <= ACCEPTED && gap > 0.5 * last)
            {
                return Ok(());
            }
            let parts = self.decompose(powers, &levels, range.min);
            let room =
                |k: usize| (self.caps[k] / powers[k] - 1.0 + parts[k].spare) / parts[k].response;
            let step = (0..powers.len()).map(room).fold(f64::INFINITY, f64::min);
            powers
                .iter_mut()
                .zip(&parts)
                .for_each(|(q, part)| *q *= part.needed + step * part.response);
            raise_to_cap(powers, &self.caps);
        }
        Err(Progress::Residual(gap).short_of(
            ACCEPTED,
            MAX_STEPS,
            "power::Direct cannot make the levels equal",
        ))
    }

    /// Lowers powers that reach `level`, or all but do, to the least that reach it.
    pub(crate) fn lower_to(&self, level: f64, powers: &mut [f64]) {
        let parts = self.decompose(powers, &self.levels(powers), level);
        powers
            .iter_mut()
            .zip(parts)
            .zip(&self.caps)
            .for_each(|((q, part), cap)| *q = (*q * part.needed).min(*cap));
    }

    /// How much the logarithm of the max-min level rises with the logarithm of each user's SINR, at max-min powers. These
    /// sensitivities add up to 1.
    pub(crate) fn sensitivities(&self, powers: &[f64]) -> Vec<f64> {
        // The user at its cap cannot raise its power, so the level moves by what that user would need.
        let capped = (0..self.users()).find(|&k| powers[k] == self.caps[k]).unwrap_or(0);
        let row = self.power_responses(powers).row(capped).to_vec();
        let total: f64 = row.iter().sum();
        row.iter().map(|x| x / total).collect()
    }

    /// Entry (j, k) is how much ln q_j must rise with ln SINR_k if all other SINRs stay: the matrix (I − shares)⁻¹.
    pub(crate) fn power_responses(&self, powers: &[f64]) -> Array2<f64> {
        let (users, shares) = (self.users(), self.shares(powers));
        let mut system =
            Rows::from_fn(users, 2 * users + 1, |k, j| match j.checked_sub(users + 1) {
                Some(side) => f64::from(side == k),
                None => shares.row(k)[j],
            });
        solve_substochastic(&mut system);
        system.view().slice_axis(Axis(1), Slice::from(users + 1..)).to_owned()
    }

    /// Row k holds the share that each user has in the demand of user k, and then that of the noise.
    pub(crate) fn shares(&self, powers: &[f64]) -> Rows {
        let (demands, coupling) = (self.coupling.demands(powers), &self.coupling);
        Rows::from_fn(self.users(), self.users() + 1, |k, j| {
            powers.get(j).map_or(coupling.noise[k], |q| coupling.matrix.row(k)[j] * q) / demands[k]
        })
    }

    /// Takes a few half steps of the fixed point while the levels are far apart, and returns the
    /// levels.
    ///
    /// They cost O(K²), never lower the level, and halve the gap in dB, where a Newton step would
    /// take 3 dB off it.
    pub(super) fn smooth(&self, powers: &mut [f64]) -> Result<Vec<f64>> {
        let mut levels = self.levels(powers);
        for _ in 0..16 {
            let range = extent(&levels);
            if range.max < 1.1 * range.min || !(range.min > 0.0 && range.sum.is_finite()) {
                break;
            }
            powers
                .iter_mut()
                .zip(&levels)
                .for_each(|(q, level)| *q *= range.min.sqrt() / level.sqrt());
            raise_to_cap(powers, &self.caps);
            levels = self.levels(powers);
        }
        check_range("the level", &levels, f64::MIN_POSITIVE)?;
        Ok(levels)
    }

    /// Splits powers that reach `level` into what each user needs for it and what it has to spare.
    ///
    /// In units of the present powers, A = level · diag(w / q) F diag(q) has rows that add up to 1,
    /// less the user's noise and its slack. Both are known without cancellation.
    fn decompose(&self, powers: &[f64], levels: &[f64], level: f64) -> Vec<Share> {
        let users = self.users();
        let mut system = Rows::zeros(users, users + 4);
        for (k, (row, coupling)) in system.iter_mut().zip(self.coupling.matrix.iter()).enumerate() {
            let unit = powers[k] / (level * self.priorities[k]);
            let scale = unit.recip();
            row.iter_mut()
                .zip(coupling.iter().zip(powers))
                .for_each(|(a, (f, q))| *a = f * q * scale);
            let (noise, margin) = (self.coupling.noise[k] / unit, (levels[k] - level) / levels[k]);
            // A user left short by an earlier step must make that up, unless it is mere rounding.
            let (slack, shortfall) = (margin.max(0.0), if margin < -1e-14 { -margin } else { 0.0 });
            row[users..users + 4].copy_from_slice(&[noise + slack, noise + shortfall, slack, 1.0]);
        }
        solve_substochastic(&mut system);
        system
            .iter()
            .map(|row| Share {
                needed: row[users + 1],
                spare: row[users + 2],
                response: row[users + 3],
            })
            .collect()
    }
}

/// Shares of one user's present power. `needed` and `spare` add up to 1.
struct Share {
    needed: f64,
    spare: f64,
    /// The share that the user must add for each unit by which all users raise their margins.
    response: f64,
}
