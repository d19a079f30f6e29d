//! Beams that are given by their moments, in whose dual uplink each link has a load of its own.

use super::kind::{Derivatives, Filter, Kind, Linked, Moving, Point, Supply};
use crate::downlink::Measured;
use crate::downlink::beams::{Beam, Packed};
use crate::limits::MAX_DENSE;
use crate::linalg::{
    Aligned, Rows, accumulate, accumulate_squares, dot, dots, padded, update, update_with,
    update_with_both,
};
use crate::receiver::{LeastSquares, by_link};
use crate::threads;

/// Where a link leaks this many times its load, the low-rank solver would lose too many digits.
const STIFF: f64 = 1e5;
/// The most parts of means that the low-rank solver takes, which is two for each user.
const MOST_MEANS: usize = 2 * MAX_DENSE;

pub(super) struct Given<'a> {
    moments: &'a Packed,
    non_negative: bool,
    /// For each link: its load, its filter for a signal of 1, and its part in the mean load of its AP.
    loads: Vec<f64>,
    filters: Vec<f64>,
    parts: Vec<f64>,
    amplitudes: Vec<f64>,
    /// For each AP, the sum of its links' parts in its mean load.
    totals: Vec<f64>,
    /// Whether the filters are those of an earlier step.
    resumed: bool,
    system: LeastSquares,
    /// For each tall beam, a row for each user: the sum of the outer products of that user's parts of the means.
    leaked: Vec<Option<Rows>>,
    by_user: Aligned,
    by_link: [Aligned; 2],
}

impl<'a> Given<'a> {
    pub(super) fn new(moments: &'a Packed, non_negative: bool) -> Self {
        let (links, users) = (moments.variance.count(), moments.beams.len());
        let most_links = moments.beams.iter().map(|beam| beam.aps.len()).max().unwrap_or(0);
        // Second moments across the APs have more parts than means would, and far more than links.
        let is_tall = |beam: &Beam| beam.aps.len() > 1 && beam.means.count() > 2 * users;
        let leaked =
            moments.beams.iter().map(|beam| is_tall(beam).then(|| leaked_by_user(beam, users)));
        let mut parts = Vec::with_capacity(links);
        for beam in &moments.beams {
            let own = &beam.means.row(0)[..beam.aps.len()];
            parts.extend(own.iter().map(|x| if moments.shares.is_some() { 1.0 } else { x * x }));
        }
        let mut totals = vec![0.0; moments.aps];
        moments.add_by_ap(&parts, &mut totals);
        Self {
            moments,
            non_negative,
            loads: vec![0.0; links],
            filters: vec![0.0; links],
            amplitudes: vec![0.0; links],
            parts,
            totals,
            resumed: false,
            system: LeastSquares::default(),
            leaked: leaked.collect(),
            by_user: Aligned::zeros(padded(moments.beams.len())),
            by_link: [(); 2].map(|()| Aligned::zeros(padded(most_links) + 8)),
        }
    }

    fn scale_to(&mut self, signals: &[f64]) {
        for (beam, signal) in self.moments.beams.iter().zip(signals) {
            let root = signal.sqrt();
            update_with(&mut self.amplitudes[beam.links()], &self.filters[beam.links()], |_, v| {
                v * root
            });
        }
    }
}

/// A row for each user, with the matrix that a power of 1 leaks into the beam's dual uplink.
fn leaked_by_user(beam: &Beam, users: usize) -> Rows {
    let size = beam.aps.len();
    let (mut by_user, mut first) = (Rows::zeros(users, size * padded(size)), 1);
    for parts in beam.others.chunk_by(usize::eq) {
        let own = by_link::leaked(&beam.means, first, &vec![1.0; parts.len()]);
        update_with(by_user.row_mut(parts[0]), own.flat(), |sum, x| sum + x);
        first += parts.len();
    }
    by_user
}

impl Kind for Given<'_> {
    fn hear(&mut self, powers: &[f64], received: &mut [f64]) {
        self.by_user[..powers.len()].copy_from_slice(powers);
        dots(self.moments.variance.all(), &self.by_user, &mut self.loads);
        update_with_both(&mut self.amplitudes, &self.loads, &self.parts, |_, load, w| load * w);
        received.fill(0.0);
        self.moments.add_by_ap(&self.amplitudes, received);
        update_with(
            received,
            &self.totals,
            |sum, total| if total > 0.0 { sum / total } else { 0.0 },
        );
        // A link without variance has only its AP's price for a load, so that AP always needs one.
        if self.moments.shares.is_none() && self.loads.contains(&0.0) {
            let links = self.moments.beams.iter().flat_map(|beam| &beam.aps).zip(&self.loads);
            links.filter(|(_, load)| **load == 0.0).for_each(|(&m, _)| received[m] = 0.0);
        }
    }

    fn receive(
        &mut self,
        powers: &[f64],
        noise: &[f64],
        _: f64,
        demands: &mut [f64],
    ) -> Option<f64> {
        let (mut shortfall, resumed) = (0f64, std::mem::replace(&mut self.resumed, true));
        for (k, (beam, demand)) in self.moments.beams.iter().zip(demands).enumerate() {
            let (loads, filter) = (&mut self.loads[beam.links()], &mut self.filters[beam.links()]);
            match &self.moments.shares {
                Some(shares) => loads[0] += dot(&shares.row(k)[..noise.len()], noise),
                None => loads.iter_mut().zip(&beam.aps).for_each(|(load, &m)| *load += noise[m]),
            }
            let own = &beam.means.row(0)[..loads.len()];
            if loads.len() == 1 {
                filter[0] = 1.0;
            } else if !resumed {
                filter.copy_from_slice(own);
            }
            let strengths = Vec::from_iter(beam.others.iter().map(|&j| powers[j]));
            let [metric, leaks] = self.by_link.each_mut().map(|x| &mut x[..beam.means.width()]);
            // The interference for a solve with a row for each link, which tall and stiff beams need.
            let mut leaked = || {
                if let Some(by_user) = &self.leaked[k] {
                    let mut sum = Rows::zeros(loads.len(), loads.len());
                    accumulate(by_user.all(), powers, sum.flat_mut());
                    return Some(sum);
                }
                leaks.fill(0.0);
                accumulate_squares(beam.means.range(1..beam.means.count()), &strengths, leaks);
                let is_stiff = leaks.iter().zip(&*loads).any(|(leak, load)| *leak > STIFF * load);
                is_stiff.then(|| by_link::leaked(&beam.means, 1, &strengths))
            };
            let most = if loads.len() == 1 {
                0.0
            } else if threads::is_cancelled() {
                return None;
            } else if let Some(most) = leaked().and_then(|leaked| {
                by_link::solve(&beam.means, loads, &strengths, leaked, self.non_negative, filter)
            }) {
                most
            } else if beam.means.count() > MOST_MEANS {
                f64::NAN
            } else {
                metric.fill(0.0);
                update_with(metric, loads, |_, load| load.recip());
                self.system.reset(loads.len(), beam.means.count());
                let most = self.system.minimize(
                    beam.means.all(),
                    metric,
                    strengths.into_iter(),
                    self.non_negative.then_some(filter),
                );
                let least = if self.non_negative { 0.0 } else { f64::NEG_INFINITY };
                update_with_both(filter, self.system.combined(), metric, |_, y, w| {
                    y.max(least) * w
                });
                most
            };
            let unit = dot(filter, own).recip();
            update(filter, |v| v * unit);
            *demand = filter.iter().zip(&*loads).map(|(v, load)| v * load * v).sum();
            beam.leaks(filter).for_each(|(j, leak)| *demand += leak * powers[j] * leak);
            if !(demand.is_normal() && most.is_finite()) {
                self.resumed = false;
                return None;
            }
            shortfall = shortfall.max(most * *demand - 1.0);
        }
        Some(shortfall)
    }

    fn transmit(&mut self, signals: &[f64], interference: &mut [f64], powers: &mut [f64]) {
        self.scale_to(signals);
        self.moments.send(&self.amplitudes, interference, powers);
    }

    fn saturation(&mut self, own: &mut [f64]) {
        for (k, (beam, own)) in self.moments.beams.iter().zip(own).enumerate() {
            let part = |link: usize| {
                self.filters[link] * self.moments.variance.row(link)[k] * self.filters[link]
            };
            *own = beam.links().map(part).sum();
        }
    }

    fn measure(&mut self, signals: &[f64]) -> Measured {
        self.scale_to(signals);
        self.moments.measure(&self.amplitudes)
    }

    fn take_amplitudes(&mut self) -> Rows {
        self.moments.scattered(&self.amplitudes)
    }

    fn is_sparse(&self) -> bool {
        true
    }

    fn jacobian(&self, at: &Point, moving: Moving<'_>) -> Rows {
        Derivatives::jacobian_of_links(self, at, moving)
    }

    fn derivatives(&self, at: &Point, moving: Moving<'_>) -> Derivatives {
        Derivatives::of_links(self, at, moving)
    }
}

impl Linked for Given<'_> {
    fn loads(&self) -> usize {
        self.loads.len()
    }

    fn load(&self, link: usize, variances: &mut [f64]) -> (f64, Supply<'_>) {
        variances.copy_from_slice(&self.moments.variance.row(link)[..variances.len()]);
        let beams = &self.moments.beams;
        let beam = &beams[beams.partition_point(|beam| beam.first <= link) - 1];
        let supply = match &self.moments.shares {
            Some(shares) => Supply::Shares(shares.row(link)),
            None => Supply::Ap(beam.aps[link - beam.first]),
        };
        (self.loads[link], supply)
    }

    fn filter(&self, user: usize) -> Filter {
        let beam = &self.moments.beams[user];
        let loads = Vec::from_iter(
            beam.links().filter(|&link| !self.non_negative || self.filters[link] > 0.0),
        );
        Filter {
            weights: loads.iter().map(|&link| self.filters[link]).collect(),
            means: Rows::from_fn(beam.means.count(), loads.len(), |i, m| {
                beam.means.row(i)[loads[m] - beam.first]
            }),
            others: beam.others.clone(),
            loads,
        }
    }
}
