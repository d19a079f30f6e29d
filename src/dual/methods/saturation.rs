//! How far to stretch the steps of users that saturate.
//!
//! A user that mostly interferes with itself, as with one AP, moves its SINR by only `1 − own · SINR` of
//! a step. So its steps are divided by that, which is Jacobi's method. Users that share one AP saturate
//! together, and none does alone. Where the iteration is slow, such users get a linear system.

use crate::dual::search::Search;
use crate::limits::MAX_DENSE;
use crate::linalg::{Lu, Rows, update_with, update_with_both};

/// The least that an SINR is taken to move, as a share of its step.
const LEAST_SLOPE: f64 = 1e-4;
/// The share of each other's interference from which two users are solved for together.
const STRONG: f64 = 0.05;

/// The dual uplink or the downlink. Their couplings are transposes of each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Dual,
    Downlink,
}

pub(crate) struct Saturation {
    /// Each user's interference with itself for a unit of signal, and its share in all interference.
    own: Vec<f64>,
    shares: Vec<f64>,
    /// Whether to look for users that saturate together. The next fields are those users, and the linear system of each
    /// side.
    is_wanted: bool,
    coupled: Option<(Vec<usize>, [Lu; 2])>,
}

impl Saturation {
    pub(crate) fn new(users: usize) -> Self {
        Self { own: vec![0.0; users], shares: vec![0.0; users], is_wanted: false, coupled: None }
    }

    /// From now on looks for users that saturate together, unless the network is too dense for that to
    /// happen or to pay: [`coupled`] takes K operations for each link. Returns whether that is new.
    pub(crate) fn couple(&mut self, search: &Search<'_>) -> bool {
        let is_cheap = search.users() <= MAX_DENSE && search.kind.is_sparse();
        is_cheap && !std::mem::replace(&mut self.is_wanted, true)
    }

    /// Measures the coupling at the search's point.
    pub(crate) fn refresh(&mut self, search: &mut Search<'_>) {
        search.kind.saturation(&mut self.own);
        self.coupled = self.is_wanted.then(|| coupled(search)).flatten();
    }

    #[inline(always)]
    pub(crate) fn follow(&mut self, sinr: &[f64], dual: &[f64]) {
        update_with_both(&mut self.shares, sinr, dual, |_, sinr, dual| sinr.max(dual));
        update_with(&mut self.shares, &self.own, |sinr, own| (own * sinr).min(1.0 - LEAST_SLOPE));
    }

    pub(crate) fn shares(&self) -> &[f64] {
        &self.shares
    }

    /// Replaces the wanted changes of ln SINR by the steps that make them. A user that moves far no longer saturates, so the
    /// stretch adds less than 1 to a step.
    #[inline(always)]
    pub(crate) fn stretch(&self, side: Side, steps: &mut [f64]) {
        let stretched = |step: f64, extra: f64| step + extra / (1.0 + extra.abs());
        let together = self.coupled.as_ref().map(|(users, systems)| {
            let changes = Vec::from_iter(users.iter().map(|&k| steps[k]));
            (users, systems[side as usize].solve(&changes), changes)
        });
        update_with(steps, &self.shares, |step, share| {
            stretched(step, share / (1.0 - share) * step)
        });
        if let Some((users, solved, changes)) = together {
            for ((&k, solved), change) in users.iter().zip(solved).zip(changes) {
                steps[k] = stretched(change, solved - change);
            }
        }
    }
}

/// The users that have a large share in each other's interference, with those shares alone.
fn coupled(search: &Search<'_>) -> Option<(Vec<usize>, [Lu; 2])> {
    let (at, parts, count) = (&search.at, search.shares_of_demands(), search.users());
    let share = |side: Side, k: usize, j: usize| match side {
        Side::Dual => parts.row(k)[j] / (at.signals[k] * search.demands[k]),
        Side::Downlink => parts.row(j)[k] / search.marginal_value(k, 1.0),
    };
    let is_strong = |k: usize, j: usize| {
        j == k
            || [Side::Dual, Side::Downlink]
                .iter()
                .any(|&side| share(side, k, j).min(share(side, j, k)) > STRONG)
    };
    let users =
        Vec::from_iter((0..count).filter(|&k| (0..count).any(|j| j != k && is_strong(k, j))));
    let system = |side: Side| {
        let entry = |a: usize, b: usize| {
            let (k, j) = (users[a], users[b]);
            f64::from(a == b)
                - if is_strong(k, j) { (1.0 - LEAST_SLOPE) * share(side, k, j) } else { 0.0 }
        };
        Lu::new(&Rows::from_fn(users.len(), users.len(), entry))
    };
    let systems = [system(Side::Dual).filter(|_| !users.is_empty())?, system(Side::Downlink)?];
    Some((users, systems))
}
