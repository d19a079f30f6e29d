//! From the batches to each user's moments, with their sampling errors.

use num_complex::Complex64;

use super::Samples;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::linalg::samples::{Complexes, LANES, Reals};
use crate::linalg::{Matrix, vectorized};
use crate::moments::centred;
use crate::moments::{Dependence, Link, Moments, Scatter, pair, pairs};
use crate::threads;

impl Samples {
    pub(crate) fn moments(&self, snr: f64) -> Result<Vec<Moments>> {
        if self.batches.is_empty() {
            return Err(Error::missing("a sample"));
        }
        let users = self.size.1;
        let mut links = vec![Vec::new(); users];
        for row in 0..self.rows() {
            let batches = Vec::from_iter(self.batches.iter().map(|batch| &batch.rows[row]));
            for (k, links) in links.iter_mut().enumerate() {
                links.extend(self.link(row, &batches, k, snr));
            }
        }
        let of_user = |(k, links)| Moments::new(k, (0..users).collect(), links);
        let mut all = Vec::from_iter(links.into_iter().enumerate().map(of_user));
        if let Some(user) = all.iter().position(|moments| !moments.has_signal()) {
            let reason = "they are 0 in every sample, or bring no mean of its own channel";
            return Err(Error::Unserved { argument: "vectors", user, reason });
        }
        let Some(serving) = self.aps.serving().filter(|_| self.count() > 1) else { return Ok(all) };
        self.check_covariances()?;
        if let Some(kept) = &self.kept {
            Dependence::add_from_samples(&mut all, kept.clone(), self.sizes(), false);
            return threads::checkpoint().map(|()| all);
        }
        let of_user = |k: usize| {
            let own = || {
                vectorized(
                    #[inline(always)]
                    || self.dependence(k, &serving[k], &all[k]),
                )
            };
            (!threads::is_cancelled()).then(own)
        };
        let workers = threads::workers((self.aps.pairs() * users).saturating_mul(self.count()));
        let dependences = threads::enter(workers, || threads::collect(workers, users, of_user));
        threads::checkpoint()?;
        all.iter_mut().zip(dependences).for_each(|(moments, own)| moments.dependence = own);
        Ok(all)
    }

    /// The covariances between the links of user k, which are at some of its serving APs.
    #[inline(always)]
    fn dependence(&self, k: usize, serving: &[usize], moments: &Moments) -> Dependence {
        let (users, size, count) = (self.size.1, moments.links(), self.count() as f64);
        let places =
            Vec::from_iter(moments.aps.iter().map(|&ap| serving.partition_point(|&m| m < ap)));
        let scales = &moments.scales;
        let batches =
            Vec::from_iter(self.batches.iter().map(|x| (&x.products[k], x.count() as f64)));
        let mut covariances = vec![Matrix::zeros(size, size); users];
        let mut deviations =
            Vec::with_capacity(users.div_ceil(LANES) * pair(size, 0) * batches.len());
        let factors = Vec::from_iter(batches.iter().map(|(_, n)| {
            [n.recip(), n / count, (n / count / (batches.len() - 1) as f64).sqrt()]
                .map(Reals::splat)
        }));
        for (c, first) in (0..users).step_by(LANES).enumerate() {
            // These are each batch's means less the common ones, in the scale of the links.
            let distances = Vec::from_iter(scales.iter().zip(&places).map(|(scale, &place)| {
                let means = batches
                    .iter()
                    .map(|(products, n)| (products.means[c * serving.len() + place], n));
                let add = |sum: Complexes, (mean, n): (Complexes, &f64)| {
                    sum + mean.scaled(Reals::splat(n / count))
                };
                let (common, unit) = (means.clone().fold(Complexes::default(), add), scale.recip());
                Vec::from_iter(means.map(|(mean, _)| (mean - common).scaled(Reals::splat(unit))))
            }));
            for (a, b) in pairs(size) {
                let (place, start) =
                    (batches[0].0.place((places[a], places[b]), first), deviations.len());
                let (unit, mut common) =
                    (Reals::splat(scales[a].recip() / scales[b]), Complexes::default());
                for (i, ((products, _), [each, share, _])) in
                    batches.iter().zip(&factors).enumerate()
                {
                    let own = products.sums[place].scaled(unit * *each)
                        + distances[a][i].times_conj(distances[b][i]);
                    common = common + own.scaled(*share);
                    deviations.push(own);
                }
                deviations[start..]
                    .iter_mut()
                    .zip(&factors)
                    .for_each(|(own, [.., factor])| *own = (*own - common).scaled(*factor));
                for (lane, matrix) in covariances[first..].iter_mut().take(LANES).enumerate() {
                    (matrix[(b, a)], matrix[(a, b)]) =
                        (common.lane(lane).conj(), common.lane(lane));
                }
            }
        }
        Dependence::new(
            covariances.iter().map(Matrix::large_root).collect(),
            Scatter::Held(deviations),
        )
    }

    fn link(&self, ap: usize, batches: &[&Tally], k: usize, snr: f64) -> Option<Link> {
        let (users, count) = (self.size.1, self.count() as f64);
        let noise = batches.iter().map(|batch| batch.power(k)).sum::<f64>() / count / snr;
        if noise < 1e-280 {
            return None;
        }
        let sizes = Vec::from_iter(batches.iter().map(|batch| batch.count as f64));
        let (width, root, unit) = (3 * users + 1, noise.sqrt().recip(), noise.recip());
        let (mut rows, mut means) =
            (vec![0.0; batches.len() * width], vec![Complex64::ZERO; users]);
        for ((row, batch), size) in rows.chunks_exact_mut(width).zip(batches).zip(&sizes) {
            let (share, each) = (size / count, size.recip());
            batch.for_each_gain(k, |j, mean, squares| {
                let mean = mean * root;
                means[j] += mean * share;
                (row[2 * j], row[2 * j + 1], row[2 * users + j]) =
                    (mean.re, mean.im, squares * each * unit);
            });
            row[3 * users] = batch.power(k) * each / snr * unit;
        }
        for row in rows.chunks_exact_mut(width) {
            let (own, variances) = row.split_at_mut(2 * users);
            for ((variance, &[re, im]), mean) in
                variances.iter_mut().zip(own.as_chunks().0).zip(&means)
            {
                *variance += (Complex64::new(re, im) - mean).norm_sqr();
            }
        }
        Some(centred(ap, noise.sqrt(), users, &sizes, rows))
    }
}
