//! The users' [`Moments`], packed for the downlink's solver: in real parts, with a row for each link that serves.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use crate::check;
use crate::downlink::design::Measured;
use crate::error::{Error, Result};
use crate::linalg::{Aligned, Rows, accumulate, dot};
use crate::moments::Moments;

/// A phase below this, in radians, is the rounding of `f32`. Leaving it out moves an SINR by its square.
pub(super) const ROUNDING: f64 = 2e-7;

/// The moments of all beams. Their links are counted user after user, and a central beam has one link, on row 0 of the
/// amplitudes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Packed {
    pub(crate) aps: usize,
    pub(crate) beams: Vec<Beam>,
    /// A row for each link: its variance at each user.
    pub(crate) variance: Rows,
    /// For central beams, a row for each user: the share of its power that each AP supplies.
    pub(crate) shares: Option<Rows>,
    /// For each link, the gain that fractional powers go by. For a caller's own beams, it is the beam's mean power at
    /// its user.
    pub(crate) gains: Vec<f64>,
    /// For each link, the factor by which it was turned. Empty if all are 1, or the beams are the crate's own.
    pub(crate) rotations: Vec<Complex64>,
    /// The number of samples, if there were any.
    pub(crate) samples: Option<usize>,
    /// The source of the sampling errors if the APs depend on each other. The beams then have no deviations of their
    /// own.
    pub(crate) dependent: Option<Dependent>,
}

/// The moments that the beams were made from, and whether each link was turned on its own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dependent {
    pub(crate) moments: Arc<[Moments]>,
    pub(crate) turns: bool,
}

/// One user's links.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Beam {
    pub(crate) first: usize,
    pub(crate) aps: Vec<usize>,
    /// The means at its own user, which are positive if the beams are turned. Then the real and the imaginary parts that are
    /// not all 0, of those at the `others`.
    pub(crate) means: Rows,
    pub(crate) others: Vec<usize>,
    /// The imaginary parts of the beam's own means. The list is empty if all are 0.
    pub(crate) imaginary: Vec<f64>,
    /// For each link and each batch of samples: the deviations of the means, of any imaginary part, and of the K variances.
    /// Their products add up to the covariance of the sampling error.
    pub(crate) deviations: Vec<Vec<f64>>,
}

impl Beam {
    pub(crate) fn links(&self) -> Range<usize> {
        self.first..self.first + self.aps.len()
    }

    /// How these amplitudes on the beam's links reach the other users. Each item is a user, and one real part of the
    /// mean there.
    pub(crate) fn leaks(&self, x: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        self.others
            .iter()
            .zip(self.means.iter().skip(1))
            .map(move |(&j, mean)| (j, dot(&mean[..x.len()], x)))
    }

    /// The own mean on one of its links.
    pub(crate) fn own(&self, link: usize) -> Complex64 {
        Complex64::new(self.means.row(0)[link], self.imaginary.get(link).copied().unwrap_or(0.0))
    }

    fn signal(&self, x: &[f64]) -> Complex64 {
        Complex64::new(
            dot(&self.means.row(0)[..x.len()], x),
            dot(&self.imaginary, &x[..self.imaginary.len()]),
        )
    }
}

impl Packed {
    /// Empty moments with room for this many links of these users. The number of links is checked.
    pub(crate) fn empty(aps: usize, users: usize, links: usize) -> Self {
        let variance = Rows::zeros(links, users);
        Self {
            aps,
            beams: Vec::with_capacity(users),
            variance,
            shares: None,
            gains: Vec::new(),
            rotations: Vec::new(),
            samples: None,
            dependent: None,
        }
    }

    /// The links that bring their user a signal, as beams of unit mean power. `unit` is the noise that a power of 1 has in
    /// the moments, and `gain` gives what fractional powers go by, for a user, its moments and a link. With `turns`, each link's own mean becomes positive. Without,
    /// only that of each user's strongest does, by a phase that all its links share.
    pub(crate) fn new(
        aps: usize,
        all: Vec<Moments>,
        unit: f64,
        gain: impl Fn(usize, &Moments, usize) -> f64,
        turns: bool,
    ) -> Self {
        let all = Vec::from_iter(all.into_iter().map(Moments::heard));
        let mut packed = Self::empty(aps, all.len(), all.iter().map(Moments::links).sum());
        // Each user's moments are freed here, so that the next user's beam can take their memory.
        for (k, moments) in all.into_iter().enumerate() {
            packed.push(&moments, unit, turns);
            packed.gains.extend((0..moments.links()).map(|link| gain(k, &moments, link)));
        }
        if packed.rotations.iter().all(|&turn| turn == Complex64::ONE) {
            packed.rotations.clear();
        }
        packed
    }

    /// [`new`](Self::new) for a caller's own moments, in which all users are coherent and the noise is 1.
    pub(crate) fn of_own(aps: usize, all: Vec<Moments>, turns: bool) -> Self {
        let power = |k, of: &Moments, link| of.mean(link, k).norm_sqr() + of.variances.row(link)[k];
        Self::new(aps, all, 1.0, power, turns)
    }

    fn push(&mut self, moments: &Moments, unit: f64, turns: bool) {
        let (links, users) = (moments.links(), moments.variances.len());
        let (own, size, root, first) =
            (moments.own, moments.coherent.len(), unit.sqrt(), self.gains.len());
        let factors = factors(moments, turns);
        let mean = |m: usize, i: usize| moments.mean(m, i) * root * factors[m];
        // The user's own distortion reaches it as another user's mean would.
        let leak = |m, i| mean(m, i) * if i == own { moments.distortion.sqrt() } else { 1.0 };
        let part = |z: Complex64, is_real: bool| if is_real { z.re } else { z.im };
        let parts = (0..size).flat_map(|i| [(i, true), (i, false)]);
        let is_there =
            |&(i, is_real): &(usize, bool)| (0..links).any(|m| part(leak(m, i), is_real) != 0.0);
        let rows = Vec::from_iter([(own, true)].into_iter().chain(parts.filter(is_there)));
        let is_real = (0..links).all(|m| mean(m, own).im.abs() <= ROUNDING * mean(m, own).norm());

        let mut deviations = vec![Vec::new(); links];
        for (m, deviations) in deviations.iter_mut().enumerate() {
            let variance = &moments.variances.row(m)[..users];
            self.variance
                .row_mut(first + m)
                .iter_mut()
                .zip(variance)
                .for_each(|(x, y)| *x = y * unit);
            let batches = moments.deviations[m].chunks_exact(2 * size + users + 1);
            deviations.reserve_exact(batches.len() * (rows.len() + usize::from(!is_real) + users));
            for row in batches {
                // The beam's power and its phase are also estimated from the samples, and so add to its error.
                let power = row[row.len() - 1];
                let change = |i: usize| {
                    Complex64::new(row[2 * i], row[2 * i + 1]) - 0.5 * power * moments.mean(m, i)
                };
                let twist =
                    Complex64::new(0.0, f64::from(turns) * (change(own) / moments.mean(m, own)).im);
                let parts = rows.iter().copied().chain((!is_real).then_some((own, false)));
                deviations.extend(parts.map(|(i, is_real)| {
                    part((change(i) - twist * moments.mean(m, i)) * root * factors[m], is_real)
                }));
                deviations.extend(
                    row[2 * size..].iter().zip(variance).map(|(x, y)| (x - power * y) * unit),
                );
            }
        }
        self.beams.push(Beam {
            first,
            aps: moments.aps.clone(),
            means: Rows::from_fn(rows.len(), links, |i, m| {
                part(if i == 0 { mean(m, own) } else { leak(m, rows[i].0) }, rows[i].1)
            }),
            others: rows[1..].iter().map(|&(i, _)| moments.coherent[i]).collect(),
            imaginary: (0..links).filter(|_| !is_real).map(|m| mean(m, own).im).collect(),
            deviations,
        });
        self.rotations.extend(factors);
    }

    /// These moments without the links of the APs whose cap is 0.
    pub(super) fn awake(&self, caps: &[f64]) -> Result<Self> {
        if let Some(shares) = &self.shares {
            let is_cut = |row: &[f64]| caps.iter().zip(row).any(|(&cap, &x)| cap == 0.0 && x > 0.0);
            let reason = "it is 0 at an AP that has a share of its central beam";
            let fault = |user| Err(Error::Unserved { argument: "max_power", user, reason });
            return shares.iter().position(is_cut).map_or_else(|| Ok(self.clone()), fault);
        }
        let (mut beams, mut links) = (Vec::new(), Vec::new());
        for (user, beam) in self.beams.iter().enumerate() {
            let kept = Vec::from_iter((0..beam.aps.len()).filter(|&i| caps[beam.aps[i]] > 0.0));
            if kept.is_empty() {
                return Err(check::asleep(user));
            }
            beams.push(Beam {
                first: links.len(),
                aps: picked(&beam.aps, beam.aps.len(), &kept),
                means: Rows::from_fn(beam.means.count(), kept.len(), |row, i| {
                    beam.means.row(row)[kept[i]]
                }),
                others: beam.others.clone(),
                imaginary: picked(&beam.imaginary, beam.aps.len(), &kept),
                deviations: picked(&beam.deviations, beam.aps.len(), &kept),
            });
            links.extend(kept.iter().map(|i| beam.first + i));
        }
        Ok(Self {
            variance: Rows::from_fn(links.len(), beams.len(), |i, k| {
                self.variance.row(links[i])[k]
            }),
            gains: picked(&self.gains, self.gains.len(), &links),
            rotations: picked(&self.rotations, self.gains.len(), &links),
            shares: None,
            dependent: self.dependent.clone(),
            beams,
            ..*self
        })
    }

    /// The number of rows that the amplitudes have: M, or 1 for central beams.
    pub(crate) fn rows(&self) -> usize {
        if self.shares.is_some() { 1 } else { self.aps }
    }

    /// Adds a power on each link to the APs that supply it.
    pub(crate) fn add_by_ap(&self, powers: &[f64], sums: &mut [f64]) {
        for (k, beam) in self.beams.iter().enumerate() {
            match &self.shares {
                Some(shares) => sums
                    .iter_mut()
                    .zip(shares.row(k))
                    .for_each(|(sum, share)| *sum += share * powers[k]),
                None => beam
                    .aps
                    .iter()
                    .zip(&powers[beam.first..])
                    .for_each(|(&m, power)| sums[m] += power),
            }
        }
    }

    /// Writes the interference at each user and the power of each AP, for an amplitude on each link.
    pub(crate) fn send(&self, amplitudes: &[f64], interference: &mut [f64], powers: &mut [f64]) {
        let (squares, mut sums) = (
            Vec::from_iter(amplitudes.iter().map(|x| x * x)),
            Aligned::zeros(self.variance.width()),
        );
        accumulate(self.variance.all(), &squares, &mut sums);
        interference.copy_from_slice(&sums[..self.beams.len()]);
        for beam in &self.beams {
            beam.leaks(&amplitudes[beam.links()])
                .for_each(|(j, leak)| interference[j] += leak * leak);
        }
        powers.fill(0.0);
        self.add_by_ap(&squares, powers);
    }

    pub(crate) fn measure(&self, amplitudes: &[f64]) -> Measured {
        let (mut interference, mut powers) = (vec![0.0; self.beams.len()], vec![0.0; self.aps]);
        self.send(amplitudes, &mut interference, &mut powers);
        let signals =
            self.beams.iter().map(|beam| beam.signal(&amplitudes[beam.links()]).norm_sqr());
        Measured { signals: signals.collect(), interference, powers }
    }

    /// The amplitudes on the links, from a row for each user.
    pub(crate) fn gathered(&self, rows: &Rows) -> Vec<f64> {
        self.beams
            .iter()
            .zip(rows.iter())
            .flat_map(|(beam, row)| beam.aps.iter().map(|&m| row[m]))
            .collect()
    }

    pub(crate) fn scattered(&self, amplitudes: &[f64]) -> Rows {
        let mut rows = Rows::zeros(self.beams.len(), self.rows());
        for (beam, row) in self.beams.iter().zip(rows.iter_mut()) {
            beam.aps.iter().zip(&amplitudes[beam.first..]).for_each(|(&m, &x)| row[m] = x);
        }
        rows
    }

    /// Calls `visit` for each AP and each batch of samples, with the amounts by which that batch moves each user's ln SINR. Their
    /// squares add up to the variances of the sampling errors.
    pub(crate) fn for_batches(
        &self,
        amplitudes: &[f64],
        noise: f64,
        mut visit: impl FnMut(&[f64]),
    ) {
        let (users, interference) = (self.beams.len(), self.measure(amplitudes).interference);
        let mut by_ap = vec![Vec::new(); self.rows()];
        let reach = Vec::from_iter(self.beams.iter().enumerate().map(|(k, beam)| {
            beam.aps.iter().enumerate().for_each(|(i, &m)| by_ap[m].push((k, i)));
            let x = &amplitudes[beam.links()];
            (beam.signal(x), Vec::from_iter(beam.leaks(x)))
        }));
        for links in by_ap {
            let mut sums = Vec::new();
            for (k, i) in links {
                let (beam, (signal, leaks)) = (&self.beams[k], &reach[k]);
                let x = amplitudes[beam.first + i];
                let parts = beam.means.count() + usize::from(!beam.imaginary.is_empty());
                let batches = beam.deviations[i].chunks_exact(parts + users);
                sums.resize(sums.len().max(batches.len() * users), 0.0);
                for (row, sums) in batches
                    .zip(sums.chunks_mut(users))
                    .filter(|_| x != 0.0 && *signal != Complex64::ZERO)
                {
                    let (means, variances) = row.split_at(parts);
                    let imaginary = means.get(beam.means.count()).copied().unwrap_or(0.0);
                    sums[k] += 2.0 * x * (Complex64::new(means[0], imaginary) / signal).re;
                    let coherent = leaks
                        .iter()
                        .zip(&means[1..])
                        .map(|(&(j, leak), mean)| (j, 2.0 * leak * x * mean));
                    for (j, change) in variances
                        .iter()
                        .map(|variance| x * variance * x)
                        .enumerate()
                        .chain(coherent)
                    {
                        sums[j] -= change / (interference[j] + noise);
                    }
                }
            }
            sums.chunks(users).for_each(&mut visit);
        }
    }
}

/// The factor by which each link is turned, as [`Packed::new`] says. It is 0 for one that brings no signal.
pub(super) fn factors(moments: &Moments, turns: bool) -> Vec<Complex64> {
    let own = moments.means_of(moments.own);
    let strongest = own.clone().reduce(|a, b| if b.norm() > a.norm() { b } else { a });
    let factor = |own: Complex64| {
        let phase = strongest.filter(|_| !turns).unwrap_or(own);
        if own == Complex64::ZERO { own } else { phase.conj() / phase.norm() }
    };
    own.map(factor).collect()
}

/// Cuts the values into `parts` equal pieces, which may be empty, and joins the `kept` ones.
fn picked<T: Clone>(values: &[T], parts: usize, kept: &[usize]) -> Vec<T> {
    let size = values.len() / parts;
    kept.iter().flat_map(|i| &values[i * size..][..size]).cloned().collect()
}
