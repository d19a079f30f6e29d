//! The combiners of one class, sample by sample, and the sums that they leave.

use std::ops::Range;
use std::slice::from_mut;

use super::class::Class;
use crate::combining::front::Front;
use crate::combining::model::Model;
use crate::combining::sampling::{Block, Pilots, Sampling, Sums};
use crate::linalg::samples::{self, Complexes, LANES, Reals, Running};
use crate::sinr::rate;

/// The number of slots that the samples are dealt into. The slots are also the pieces of work for the threads.
pub(super) const SLOTS: usize = 16;

/// The transmit powers for which the ergodic rates are computed.
pub(super) struct Sent {
    /// The sent power over the combiner power of each user, in the class's order, and then 1 for the noise.
    shares: Vec<f64>,
    /// For each AP, the quadratic form that gives the power of all estimation errors and the noise.
    forms: Vec<Vec<f64>>,
}

impl Sent {
    pub(super) fn new(shares: Vec<f64>, fronts: &[Front]) -> Self {
        let total = |front: &Front| {
            let mut sum = vec![0.0; front.forms.len() / shares.len()];
            for (form, share) in front.forms.chunks_exact(sum.len()).zip(&shares) {
                sum.iter_mut().zip(form).for_each(|(sum, x)| *sum += share * x);
            }
            sum
        };
        Self { forms: fronts.iter().map(total).collect(), shares }
    }
}

/// One user's sums in one slot, apart from its moments.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) rate: Running,
    /// The amount that rounding may have added to the mean-square error e, and the product e (1 − e).
    pub(super) loss: Reals,
    pub(super) worth: Reals,
    /// The sum of ‖v‖² at each of the user's APs.
    pub(super) energies: Vec<(usize, f64)>,
}

/// One user's combiner, while a slot is sampled.
struct Target {
    /// The user's place in the class's order.
    place: usize,
    /// The ranges of the user's antennas among those of the class.
    ranges: Vec<Range<usize>>,
    gain: Running,
    squares: Vec<Reals>,
    /// The sum of y yᴴ at each of the user's APs.
    outers: Vec<Reals>,
    tally: Tally,
}

/// The scratch memory of one worker.
pub(super) struct Room {
    pilots: Pilots,
    /// Each user's estimates at all antennas of the class.
    estimates: Vec<Complexes>,
    /// The estimates that the combiners are made from, if they differ from those that they are scored on.
    guesses: Vec<Complexes>,
    matrices: Vec<Complexes>,
    /// The cells' parts of the matrices, and the sums that clusters share.
    terms: Vec<[Complexes; 2]>,
    /// Room for x, for its residual, for y, and for each user's yᴴ ĥ_j.
    mix: Vec<Complexes>,
    residual: Vec<Complexes>,
    combiner: Vec<Complexes>,
    gains: Vec<Complexes>,
    outer: Vec<Reals>,
}

impl Room {
    pub(super) fn new(pass: &Pass<'_>) -> Self {
        let (class, uplink) = (pass.class, pass.model.uplink);
        let (n, users, known) = (uplink.antennas(), uplink.users(), class.known);
        let antennas = class.aps.len() * n;
        let lens =
            [users * antennas, class.clusters.len() * known * known, known, known, antennas, users];
        let [estimates, matrices, mix, residual, combiner, gains] =
            lens.map(|len| vec![Complexes::default(); len]);
        Self {
            pilots: Pilots::new(pass.model, pass.sampling.seed),
            guesses: if pass.model.guesses() { estimates.clone() } else { Vec::new() },
            terms: vec![Default::default(); 2 * (class.cells.len() + class.sums.len())],
            outer: vec![Reals::default(); n * n],
            estimates,
            matrices,
            mix,
            residual,
            combiner,
            gains,
        }
    }
}

pub(super) struct Pass<'a> {
    pub(super) class: &'a Class,
    pub(super) model: &'a Model<'a>,
    pub(super) fronts: &'a [Front],
    pub(super) sampling: Sampling,
    pub(super) sent: Option<Sent>,
}

impl Pass<'_> {
    /// The sums of one slot, for each user of each cluster.
    #[inline(always)]
    pub(super) fn sample(&self, slot: usize, room: &mut Room) -> Vec<(Sums, Tally)> {
        let (class, n) = (self.class, self.model.uplink.antennas());
        let (antennas, size) = (class.aps.len() * n, class.known);
        let mut clusters = self.targets();
        for block in self.sampling.blocks(slot, SLOTS) {
            for (i, front) in self.fronts.iter().enumerate() {
                let guesses = room.guesses.get_mut(i * n..).unwrap_or_default();
                front.draw(
                    &mut room.pilots,
                    &block,
                    [&mut room.estimates[i * n..], guesses],
                    antennas,
                );
            }
            samples::grams(
                (antennas, size),
                if room.guesses.is_empty() { &room.estimates } else { &room.guesses },
                &class.cells,
                &class.sums,
                &mut room.terms,
                &mut room.matrices,
            );
            for (cluster, targets) in clusters.iter_mut().enumerate() {
                samples::factor_with_identity(
                    size,
                    &mut room.matrices[cluster * size * size..][..size * size],
                );
                for target in targets {
                    self.combine(cluster, target, room);
                    self.record(target, room, &block);
                }
            }
        }

        let mut all = Vec::new();
        for target in clusters.into_iter().flatten() {
            let mut sums = Sums::new(vec![target.gain], &class.order, &target.squares);
            let mut energies = Vec::new();
            for (i, outer) in target.aps(n).zip(target.outers.chunks_exact(n * n)) {
                let noise = sums.add_errors(&self.fronts[i].forms, &class.order, outer);
                energies.push((class.aps[i], noise.0.iter().sum()));
            }
            all.push((sums, Tally { energies, ..target.tally }));
        }
        all
    }

    fn targets(&self) -> Vec<Vec<Target>> {
        let (class, n) = (self.class, self.model.uplink.antennas());
        let target = |cells: &[usize], user: usize| {
            let ranges = Vec::from_iter(cells.iter().map(|&cell| class.cells[cell].clone()));
            Target {
                place: class.order.iter().take_while(|&&j| j != user).count(),
                outers: vec![Reals::default(); n * ranges.iter().map(Range::len).sum::<usize>()],
                ranges,
                gain: Running::default(),
                squares: vec![Reals::default(); class.order.len()],
                tally: Tally::default(),
            }
        };
        let clusters = class.clusters.iter().zip(&class.members);
        clusters.map(|(cells, users)| users.iter().map(|&k| target(cells, k)).collect()).collect()
    }

    /// Computes y and its gains. The matrix squares the condition of W, so y is refined until its
    /// residual r = e_k − x − Wᴴ y is negligible. That adds at most rᴴ (I − (I + Wᴴ W)⁻¹) r to the
    /// mean-square error x_k.
    #[inline(always)]
    fn combine(&self, cluster: usize, target: &mut Target, room: &mut Room) {
        let Room { estimates: scored, guesses, matrices, mix, residual, combiner, gains, .. } =
            room;
        let estimates = if guesses.is_empty() { &*scored } else { &*guesses };
        let (n, size, own) = (self.model.uplink.antennas(), self.class.known, target.place);
        let (antennas, factor) = (self.class.aps.len() * n, &matrices[cluster * size * size..]);
        let combiner = &mut combiner[..target.outers.len() / n];
        let one = Complexes { re: Reals::splat(1.0), im: Reals::default() };
        for vector in [&mut **mix, residual, combiner] {
            vector.fill(Complexes::default());
        }
        residual[own] = one;

        let mut last = f64::INFINITY;
        loop {
            samples::solve(size, factor, residual);
            samples::add_combination(antennas, residual, estimates, &target.ranges, combiner);
            samples::inner_products(antennas, combiner, estimates, &target.ranges, gains);
            let mut loss = Reals::default();
            for j in 0..size {
                mix[j] = mix[j] + residual[j];
                residual[j] =
                    if j == own { one } else { Complexes::default() } - mix[j] - gains[j].conj();
                loss += residual[j].norm_sqr()
                    * Reals::splat(2.0)
                    * if j == own { gains[j].re } else { one.re };
            }
            let worth = mix[own].re * gains[own].re;
            let excess = (0..LANES).map(|i| loss.0[i].abs() / worth.0[i].abs()).fold(0.0, f64::max);
            if !(1e-13..0.5 * last).contains(&excess) {
                target.tally.loss += Reals(loss.0.map(f64::abs));
                target.tally.worth += worth;
                if !guesses.is_empty() {
                    samples::inner_products(antennas, combiner, scored, &target.ranges, gains);
                }
                return;
            }
            last = excess;
        }
    }

    /// Adds the last combiner to its user's sums.
    #[inline(always)]
    fn record(&self, target: &mut Target, room: &mut Room, block: &Block) {
        let (n, own) = (self.model.uplink.antennas(), target.place);
        let combiner = &room.combiner[..target.outers.len() / n];
        block.add(from_mut(&mut target.gain), &[room.gains[own]]);
        for (sum, gain) in target.squares.iter_mut().zip(&room.gains) {
            *sum += gain.norm_sqr();
        }
        target.squares[own] = Reals::default();
        samples::add_outer(n, combiner, &mut target.outers);

        let Some(sent) = &self.sent else { return };
        let mut rest = Reals::default();
        for (i, y) in target.aps(n).zip(combiner.chunks_exact(n)) {
            room.outer.fill(Reals::default());
            samples::add_outer(n, y, &mut room.outer);
            rest += Reals::weighted_sum(&sent.forms[i], &room.outer);
        }
        for (j, gain) in room.gains.iter().enumerate() {
            rest += gain.norm_sqr() * Reals::splat(if j == own { 0.0 } else { sent.shares[j] });
        }
        let signal = room.gains[own].norm_sqr() * Reals::splat(sent.shares[own]);
        let rates = std::array::from_fn(|i| {
            if signal.0[i] == 0.0 { 0.0 } else { rate(signal.0[i] / rest.0[i]) }
        });
        block.add(
            from_mut(&mut target.tally.rate),
            &[Complexes { re: Reals(rates), im: Reals::default() }],
        );
    }
}

impl Target {
    /// The places of the user's APs among those of the class, where each AP has `n` antennas.
    fn aps(&self, n: usize) -> impl Iterator<Item = usize> {
        self.ranges.iter().flat_map(move |range| range.start / n..range.end / n)
    }
}
