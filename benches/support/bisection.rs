//! The downlink as the field solves it: a bisection over cone programs, by Clarabel.

use cellfree::Downlink;
use cellfree::downlink::{Amplitudes, Beams};
use cellfree::ndarray::{Array1, Array2};
use clarabel::solver::SupportedConeT;

use crate::cones::Cones;

/// The highest level that feasible amplitudes were found to reach, in a bisection to this relative gap.
pub fn bisection(link: &Downlink, non_negative: bool, tolerance: f64) -> f64 {
    let (program, uplink) = (Program::new(link), link.uplink());
    let reached = |amplitudes: &Amplitudes| {
        let beams = Beams::conjugate(link);
        let design = beams.evaluate(&beams.within_caps(amplitudes).unwrap()).unwrap();
        (design.sinr() / &uplink.priorities()).fold(f64::INFINITY, |min, x| x.min(min))
    };
    // A heuristic gives the lower end. No user beats what it gets alone without self-interference,
    // nor without noise.
    let mut best = reached(&Amplitudes::equal_eta(link));
    let alone = |k: usize| {
        let (signal, gain) = (program.coupling(k, k), program.gains.column(k));
        let links = signal.iter().zip(gain).filter(|(_, gain)| **gain > 0.0);
        signal.sum().powi(2).min(links.map(|(signal, gain)| signal * signal / gain).sum())
            / uplink.priorities()[k]
    };
    let (mut low, mut high) = (best, (0..uplink.users()).map(alone).fold(f64::INFINITY, f64::min));
    while high > low * (1.0 + tolerance) {
        let level = (low * high).sqrt();
        let (margin, amplitudes) = program.solve(level, non_negative, tolerance < 1e-5);
        best = best.max(reached(&amplitudes));
        // Every solve gives feasible amplitudes, which may raise the lower end further.
        (low, high) = if margin >= 0.0 { (level.max(best), high) } else { (low.max(best), level) };
    }
    best
}

/// The downlink in units in which the noise and every cap are 1.
struct Program<'a> {
    link: &'a Downlink,
    gains: Array2<f64>,
    /// √(N γ / β) where the AP serves the user, and 0 elsewhere.
    quality: Array2<f64>,
    overlaps: Array2<f64>,
}

impl<'a> Program<'a> {
    fn new(link: &'a Downlink) -> Self {
        let (uplink, pilots) = (link.uplink(), link.uplink().pilots());
        let (beta, gamma) = (uplink.fading().view(), uplink.estimator().variances());
        let serves = |at| beta[at] > 0.0 && uplink.serving().is_none_or(|mask| mask[at]);
        let overlap = |(k, j): (usize, usize)| match (pilots.indices(), pilots.sequences()) {
            (_, Some(phi)) => phi.column(k).mapv(|z| z.conj()).dot(&phi.column(j)).norm_sqr(),
            (indices, _) => f64::from(indices.unwrap()[k] == indices.unwrap()[j]),
        };
        Self {
            link,
            gains: Array2::from_shape_fn(beta.dim(), |(m, k)| {
                beta[[m, k]] * link.snr().to_linear() * link.max_power()[m]
            }),
            quality: Array2::from_shape_fn(beta.dim(), |at| {
                if serves(at) {
                    (uplink.antennas() as f64 * gamma[at] / beta[at]).sqrt()
                } else {
                    0.0
                }
            }),
            overlaps: Array2::from_shape_fn((uplink.users(), uplink.users()), overlap),
        }
    }

    /// How each amplitude of user j reaches user k coherently.
    fn coupling(&self, j: usize, k: usize) -> Array1<f64> {
        let snrs = self.link.uplink().pilot_snr_per_user();
        let strength = self.overlaps[[j, k]] * snrs[k].to_linear() / snrs[j].to_linear();
        Array1::from_shape_fn(self.gains.nrows(), |m| match self.quality[[m, j]] {
            0.0 => 0.0,
            quality => quality * self.gains[[m, k]] * (strength / self.gains[[m, j]]).sqrt(),
        })
    }

    /// The greatest margin by which all users can reach the level, and amplitudes that give it.
    fn solve(&self, level: f64, non_negative: bool, careful: bool) -> (f64, Amplitudes) {
        // The variables are the margin, each AP's norm, and the amplitudes of the links that serve.
        let ((aps, users), priorities) = (self.gains.dim(), self.link.uplink().priorities());
        let mut count = 1 + aps;
        let place = self.quality.map(|&quality| {
            (quality > 0.0).then(|| {
                count += 1;
                count - 1
            })
        });
        let beam = |j: usize, k: usize, scale: f64| -> Vec<(usize, f64)> {
            let terms = place.column(j).into_iter().zip(self.coupling(j, k));
            terms.filter_map(|(&place, factor)| Some((place?, factor * scale))).collect()
        };
        let mut cones = Cones::default();
        let single = |variable: usize| (vec![(variable, 1.0)], 0.0);
        for k in 0..users {
            let scale = (1.0 + self.gains.column(k).sum()).sqrt().recip();
            let mut wanted = beam(k, k, scale / (level * priorities[k]).sqrt());
            wanted.push((0, -1.0));
            let mut forms = vec![(wanted, 0.0), (Vec::new(), scale)];
            forms.extend((0..aps).map(|m| (vec![(1 + m, scale * self.gains[[m, k]].sqrt())], 0.0)));
            forms.extend(
                (0..users)
                    .filter(|&j| j != k && self.overlaps[[j, k]] > 0.0)
                    .map(|j| (beam(j, k, scale), 0.0)),
            );
            cones.add(SupportedConeT::SecondOrderConeT, forms);
        }
        for (m, row) in place.outer_iter().enumerate() {
            cones.add(
                SupportedConeT::SecondOrderConeT,
                [1 + m].iter().chain(row.iter().flatten()).copied().map(single).collect(),
            );
        }
        let mut limits: Vec<_> = (0..aps).map(|m| (vec![(1 + m, -1.0)], 1.0)).collect();
        limits.extend((1 + aps..count).filter(|_| non_negative).map(single));
        cones.add(SupportedConeT::NonnegativeConeT, limits);

        let (x, least) = (cones.solve(count, -1.0, careful), if non_negative { 0.0 } else { -1.0 });
        let amplitude = |(m, k): (usize, usize)| {
            place[[m, k]].map_or(0.0, |i| x[i].max(least) * self.link.max_power()[m].sqrt())
        };
        (x[0], Amplitudes::new(Array2::from_shape_fn((aps, users), amplitude).view()).unwrap())
    }
}
