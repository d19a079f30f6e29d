//! Preconditioned conjugate gradients on the mixes of a few users of one group.
//!
//! The users take their steps together, so that a step reads the group's gains twice for all of
//! them. Few are needed: users far apart are nearly orthogonal, and the last mix is a good start.

use crate::linalg::{Picked, accumulate_each, dot, dots_each, multiply};

/// One user's least-squares problem. Vectors over the group are zero at the user's own place, but
/// for `mix` and `leaks`.
#[derive(Default)]
pub(super) struct System<'a> {
    /// The user's place in its group.
    pub(super) own: usize,
    /// Σ_m w_m β_mk², the objective of the user alone.
    pub(super) own_gain: f64,
    /// The user's own entry of the mix, which makes the minimum at most 1.
    pub(super) own_share: f64,
    /// The factor 1 / (s √ψ) at each AP, which turns y into the filter.
    pub(super) scale: &'a [f64],
    pub(super) metric: &'a [f64],
    pub(super) strengths: &'a mut [f64],
    /// The penalty 1 / d on each other user's entry of the mix.
    pub(super) penalties: &'a mut [f64],
    pub(super) preconditioner: &'a mut [f64],
    pub(super) mix: &'a mut [f64],
    /// The combination y of the group's gains that the mix gives.
    pub(super) combined: &'a mut [f64],
    /// Each user's leak Σ_m w_m y_m β_mj under the mix.
    pub(super) leaks: &'a mut [f64],
    /// The weighted energy Σ w y² of the mix's combination.
    pub(super) spread: f64,
    pub(super) objective: f64,
    pub(super) search: Search<'a>,
}

/// What a descent keeps between its steps.
#[derive(Default)]
pub(super) struct Search<'a> {
    /// The change of y along the direction.
    change: &'a mut [f64],
    work: &'a mut [f64],
    residual: &'a mut [f64],
    scaled: &'a mut [f64],
    direction: &'a mut [f64],
    image: &'a mut [f64],
    /// The residual times the preconditioned one.
    product: f64,
    first_objective: f64,
    steps: usize,
}

impl<'a> Search<'a> {
    /// A search in vectors over the APs and over the group.
    pub(super) fn new(
        [change, work]: [&'a mut [f64]; 2],
        [residual, scaled, direction, image]: [&'a mut [f64]; 4],
    ) -> Self {
        Self { change, work, residual, scaled, direction, image, ..Self::default() }
    }
}

/// Improves each mix until its receiver is within `accuracy` of optimal. Reorders the systems.
#[inline(always)]
pub(super) fn minimize(gains: Picked<'_>, mut systems: &mut [System<'_>], accuracy: f64) {
    for system in &mut *systems {
        system.resume();
    }
    evaluate(gains, systems);
    let worse_than_none = select(systems, |s| s.objective > 1.0 + 1e-9 || s.objective.is_nan());
    for system in &mut *worse_than_none {
        system.mix.fill(0.0);
        system.mix[system.own] = system.own_share;
    }
    evaluate(gains, worse_than_none);

    for _ in 0..4 {
        descend(gains, systems, accuracy);
        // The updates of a long or steep descent drift through rounding, so the descent goes on from the true residual.
        systems = select(systems, |s| {
            !(s.search.steps <= 20 && s.objective > 1e-2 * s.search.first_objective)
        });
        if systems.is_empty() {
            break;
        }
        evaluate(gains, systems);
    }
}

/// Computes `combined`, `leaks` and the sums from each mix.
#[inline(always)]
fn evaluate(gains: Picked<'_>, systems: &mut [System<'_>]) {
    systems.iter_mut().for_each(|system| system.combined.fill(0.0));
    accumulate_each(gains, systems.iter_mut().map(|s| (&*s.mix, &mut *s.combined)));
    for system in &mut *systems {
        system.sum();
    }
    dots_each(gains, systems.iter_mut().map(|s| (&*s.search.work, &mut *s.leaks)));
}

/// Conjugate gradients from the evaluated mixes.
#[inline(always)]
fn descend(gains: Picked<'_>, systems: &mut [System<'_>], accuracy: f64) {
    for system in &mut *systems {
        system.begin();
    }
    let mut busy = &mut *systems;
    for _ in 0..50 + 10 * gains.count() {
        busy = select(
            busy,
            #[inline(always)]
            |system| system.aim(accuracy),
        );
        if busy.is_empty() {
            break;
        }
        accumulate_each(
            gains,
            busy.iter_mut().map(|s| (&*s.search.direction, &mut *s.search.change)),
        );
        for system in &mut *busy {
            multiply(system.search.change, system.metric, system.search.work);
        }
        dots_each(gains, busy.iter_mut().map(|s| (&*s.search.work, &mut *s.search.image)));
        for system in &mut *busy {
            system.step();
        }
    }
    for system in systems {
        system.sum();
    }
}

/// Moves the systems that `keep` accepts to the front, and returns them.
#[inline(always)]
fn select<'s, 'a>(
    systems: &'s mut [System<'a>],
    mut keep: impl FnMut(&mut System<'a>) -> bool,
) -> &'s mut [System<'a>] {
    let mut kept = 0;
    for i in 0..systems.len() {
        if keep(&mut systems[i]) {
            if kept < i {
                systems.swap(kept, i);
            }
            kept += 1;
        }
    }
    &mut systems[..kept]
}

impl System<'_> {
    /// Scales the last mix to the user's present share.
    #[inline(always)]
    fn resume(&mut self) {
        let last = self.mix[self.own];
        let factor = if last > 0.0 { self.own_share / last } else { 0.0 };
        self.mix.iter_mut().for_each(|x| *x *= factor);
        self.mix[self.own] = self.own_share;
    }

    /// Computes `spread` and `objective`. Leaves w y in `work`.
    #[inline(always)]
    fn sum(&mut self) {
        multiply(self.combined, self.metric, self.search.work);
        multiply(self.mix, self.penalties, self.search.scaled);
        self.spread = dot(self.search.work, self.combined);
        self.objective = self.spread + dot(self.search.scaled, self.mix);
    }

    #[inline(always)]
    fn begin(&mut self) {
        let search = &mut self.search;
        multiply(self.mix, self.penalties, search.residual);
        search.residual.iter_mut().zip(&*self.leaks).for_each(|(r, leak)| *r = -(*r + leak));
        search.direction.fill(0.0);
        (search.product, search.first_objective, search.steps) = (f64::INFINITY, self.objective, 0);
    }

    /// Chooses the next direction, or returns `false` if the mix is good enough.
    #[inline(always)]
    fn aim(&mut self, accuracy: f64) -> bool {
        let search = &mut self.search;
        // Σ d r² is how far the receiver's SINR is below the objective.
        multiply(search.residual, self.strengths, search.scaled);
        let shortfall = dot(search.scaled, search.residual);
        if shortfall <= accuracy * self.objective || shortfall.is_nan() {
            return false;
        }
        multiply(search.residual, self.preconditioner, search.scaled);
        let product = dot(search.scaled, search.residual);
        let momentum = product / std::mem::replace(&mut search.product, product);
        search.direction.iter_mut().zip(&*search.scaled).for_each(|(p, z)| *p = z + momentum * *p);
        search.change.fill(0.0);
        true
    }

    /// Goes to the minimum along the direction, given its `change`, `work` and `image`.
    #[inline(always)]
    fn step(&mut self) {
        let search = &mut self.search;
        multiply(search.direction, self.penalties, search.scaled);
        let curvature = dot(search.change, search.work) + dot(search.direction, search.scaled);
        let length = search.product / curvature;
        add(length, search.direction, self.mix);
        add(length, search.change, self.combined);
        add(length, search.image, self.leaks);
        add(-length, search.image, search.residual);
        add(-length, search.scaled, search.residual);
        self.objective -= length * search.product;
        search.steps += 1;
    }
}

/// Adds `factor · vector` to `sum`.
#[inline(always)]
fn add(factor: f64, vector: &[f64], sum: &mut [f64]) {
    for (sum, vector) in sum.as_chunks_mut::<8>().0.iter_mut().zip(vector.as_chunks::<8>().0) {
        *sum = std::array::from_fn(|i| sum[i] + factor * vector[i]);
    }
}
