//! Draws, sums over them, and the moments that follow.
//!
//! Samples come in blocks of [`LANES`], and the blocks are dealt out to a fixed number of *slots*. One
//! lane of one slot is a *batch*. Batches are independent, and their scatter gives the standard errors.

use num_complex::Complex64;

use super::model::Model;
use crate::channel::Phase;
use crate::check;
use crate::error::{Error, Result};
use crate::linalg::samples::{
    Complexes, LANES, Reals, Running, add_running, complex_normals, unit_phases,
};
use crate::moments::Estimate;
use crate::moments::{Link, centred};
use crate::random::{Purpose, Seed, Stream};
use crate::threads;
use crate::uplink::Powers;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sampling {
    pub(super) samples: usize,
    pub(super) seed: Seed,
}

/// The options that every sampled combiner has.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Sampler {
    pub(super) sampling: Option<Sampling>,
    /// The powers that the combiners are made for, if the caller has chosen them.
    pub(super) powers: Option<Powers>,
}

impl Sampler {
    pub(super) fn samples(self, samples: usize, seed: Seed) -> Self {
        Self { sampling: Some(Sampling { samples, seed }), ..self }
    }

    pub(super) fn made_for(self, powers: Option<&Powers>) -> Self {
        Self { powers: powers.cloned(), ..self }
    }

    /// The options for as many samples from another seed.
    pub(super) fn anew(self) -> Self {
        Self {
            sampling: self.sampling.map(|old| Sampling { seed: old.seed.other(), ..old }),
            ..self
        }
    }

    pub(super) fn checked(&self) -> Result<Sampling> {
        let sampling = self.sampling.ok_or(Error::missing("samples"))?;
        check::samples(sampling.samples).map(|()| sampling)
    }
}

impl Sampling {
    /// The blocks of one of `slots` slots. They end early if the call is cancelled.
    pub(super) fn blocks(self, slot: usize, slots: usize) -> impl Iterator<Item = Block> {
        (slot..self.samples.div_ceil(LANES))
            .step_by(slots)
            .take_while(|_| !threads::is_cancelled())
            .zip(1..)
            .map(move |(index, count): (_, u32)| {
                let live = Reals(std::array::from_fn(|lane| {
                    f64::from(lane < self.samples - index * LANES)
                }));
                let share = live * Reals::splat(f64::from(count).recip());
                Block { index, live, share }
            })
    }

    /// The size of each batch that has any sample.
    fn batches(self, slots: usize) -> Vec<f64> {
        let count = slots * LANES;
        (0..count.min(self.samples))
            .map(|batch| (self.samples - batch).div_ceil(count) as f64)
            .collect()
    }

    /// The mean of a real quantity over all slots.
    pub(super) fn estimate(self, slots: &[Running]) -> Estimate {
        let (sizes, samples) = (self.batches(slots.len()), self.samples as f64);
        let batch = |b: usize| slots[b / LANES].batch(b % LANES);
        let mean = pooled(&sizes, |b| batch(b).0);
        let scatter = |(b, size): (usize, &f64)| batch(b).1 + size * (batch(b).0 - mean).norm_sqr();
        let total: f64 = sizes.iter().enumerate().map(scatter).sum();
        Estimate { value: mean.re, standard_error: (total / samples / (samples - 1.0)).sqrt() }
    }

    /// The link of user `k` at an AP, from the sums of all slots. They are for channels that were scaled
    /// by the amplitudes of these powers.
    pub(super) fn link(
        self,
        ap: usize,
        k: usize,
        coherent: &[usize],
        powers: &[f64],
        slots: &[&Sums],
    ) -> Link {
        let (sizes, samples, users) =
            (self.batches(slots.len()), self.samples as f64, powers.len());
        let sum = |b: usize, j: usize| slots[b / LANES].squares[j].0[b % LANES];
        let noise = (0..sizes.len()).map(|b| sum(b, users)).sum::<f64>() / samples;
        let mut units: Vec<f64> =
            powers.iter().map(|&q| amplitude(q).powi(2).recip() / noise).collect();
        units.push(noise.recip());

        // This first takes each batch's own moments about the common mean, and then their deviations from the common
        // moments.
        let (width, first) = (2 * coherent.len() + users + 1, 2 * coherent.len());
        let mut deviations = vec![0.0; sizes.len() * width];
        for (b, row) in deviations.chunks_exact_mut(width).enumerate() {
            let share = sizes[b].recip();
            (0..=users).for_each(|j| row[first + j] = sum(b, j) * share * units[j]);
        }
        for (i, &j) in coherent.iter().enumerate() {
            let batch = |b: usize| slots[b / LANES].gains[i].batch(b % LANES);
            let (mean, unit) = (pooled(&sizes, |b| batch(b).0), units[j].sqrt());
            for (b, row) in deviations.chunks_exact_mut(width).enumerate() {
                let (own, squares) = batch(b);
                (row[2 * i], row[2 * i + 1]) = (own.re * unit, own.im * unit);
                row[first + j] += (squares / sizes[b] + (own - mean).norm_sqr()) * units[j];
            }
        }
        let scale = if noise > 1e-200 { noise.sqrt() / amplitude(powers[k]) } else { 0.0 };
        centred(ap, scale, users, &sizes, deviations)
    }
}

/// The amplitude √q of a power. A silent user gets one that is too small to matter, so that it has a combiner too.
pub(super) fn amplitude(power: f64) -> f64 {
    power.max(1e-80).sqrt()
}

/// The mean of the batches' means.
fn pooled(sizes: &[f64], mean: impl Fn(usize) -> Complex64) -> Complex64 {
    sizes.iter().enumerate().map(|(b, size)| mean(b) * size).sum::<Complex64>()
        / sizes.iter().sum::<f64>()
}

/// One block of samples.
pub(super) struct Block {
    index: usize,
    /// It is 1 in the lanes that hold a sample, and 0 in the others, whose channels are 0 too.
    live: Reals,
    /// The share that the sample has in its batch so far.
    share: Reals,
}

impl Block {
    /// Adds this block's values to the running moments, one value to each.
    #[inline(always)]
    pub(super) fn add(&self, all: &mut [Running], values: &[Complexes]) {
        add_running(all, values, &self.share, &self.live);
    }
}

/// The random draws for one AP.
pub(super) struct Pilots {
    stream: Stream,
    /// The random stream of the lines of sight's phases, if those are random.
    turns: Option<Stream>,
    bytes: Vec<u8>,
    pub(super) antennas: usize,
    /// The whitened pilots w, with N entries for each pilot in use, and scratch memory of the same size.
    pub(super) white: Vec<Complexes>,
    pub(super) mixed: Vec<Complexes>,
    /// Each user's e^{iφ}, if there are lines of sight.
    pub(super) phases: Vec<Complexes>,
}

impl Pilots {
    pub(super) fn new(model: &Model<'_>, seed: Seed) -> Self {
        let (uplink, phase) = (model.uplink, model.correlation.phase());
        let (len, users) = (uplink.overlap().groups.len() * uplink.antennas(), uplink.users());
        let lens = [len, len * usize::from(model.guesses()), phase.map_or(0, |_| users)];
        let [white, mixed, phases] = lens.map(|len| vec![Complexes::default(); len]);
        Self {
            stream: seed.stream(Purpose::Combining),
            turns: phase
                .filter(|&phase| phase != Phase::Fixed)
                .map(|_| seed.stream(Purpose::Phases)),
            bytes: vec![0; 8 * LANES * len.max(phases.len())],
            antennas: uplink.antennas(),
            white,
            mixed,
            phases,
        }
    }

    #[inline(always)]
    pub(super) fn draw(&mut self, ap: usize, block: &Block) {
        let bytes = &mut self.bytes[..8 * LANES * self.white.len()];
        self.stream.fill_piece(ap, block.index, bytes);
        complex_normals(bytes, &mut self.white);
        match &mut self.turns {
            Some(stream) => {
                let bytes = &mut self.bytes[..4 * LANES * self.phases.len()];
                stream.fill_piece(ap, block.index, bytes);
                unit_phases(bytes, &mut self.phases);
            }
            None => self.phases.fill(Complexes { re: Reals::splat(1.0), im: Reals::default() }),
        }
        if block.live != Reals::splat(1.0) {
            self.white.iter_mut().chain(&mut self.phases).for_each(|w| *w = w.scaled(block.live));
        }
    }
}

/// The sums over one slot's samples for one combiner y.
pub(super) struct Sums {
    /// The moments of yᴴ ĥ_j, for the users j whose mean may differ from 0.
    gains: Vec<Running>,
    /// For each user, Σ yᴴ C_j y, plus Σ |yᴴ ĥ_j|² if `gains` does not have that user. The last entry is the noise.
    squares: Vec<Reals>,
}

impl Sums {
    /// Makes the sums from the gains of the coherent users, and from Σ |yᴴ ĥ_j|² for the others, in the order of the
    /// AP's estimates.
    #[inline(always)]
    pub(super) fn new(gains: Vec<Running>, order: &[usize], given: &[Reals]) -> Self {
        let mut squares = vec![Reals::default(); order.len() + 1];
        order.iter().zip(given).for_each(|(&j, sum)| squares[j] = *sum);
        Self { gains, squares }
    }

    /// Adds the estimation errors and the noise of one AP, from its quadratic forms and the sum of y yᴴ there. Returns
    /// that noise.
    #[inline(always)]
    pub(super) fn add_errors(&mut self, forms: &[f64], order: &[usize], outer: &[Reals]) -> Reals {
        let mut last = Reals::default();
        for (&j, form) in order.iter().chain([&order.len()]).zip(forms.chunks_exact(outer.len())) {
            last = Reals::weighted_sum(form, outer);
            self.squares[j] += last;
        }
        last
    }
}
