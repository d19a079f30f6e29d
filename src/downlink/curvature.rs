//! The first and second derivatives of the dual uplink's demands, for the fallback.
//!
//! All are by the relative changes of the K powers q, and then of the priced APs' λ.
//!
//! User k's demand is min ‖z‖² over z = (√s v, √d_j l_kj), for filters v with a unit signal. Its
//! terms scale with the loads s and the powers q. So for relative changes r of those, it changes by
//! Σ z² r − ‖P (z ∘ r)‖², where P projects onto the ways in which z can move. What P removes is
//! spanned by one vector for each user of the group.

use super::search::Search;
use crate::linalg::{Rows, accumulate, dot, dots, normalize, product};

/// The variables, and how they make up each AP's load.
pub(super) struct Variables<'a> {
    search: &'a Search<'a>,
    powers: &'a [f64],
    /// The live APs, of which the priced ones come first.
    aps: &'a [usize],
    /// A row for each of them: the share of each user in its load.
    shares: Rows,
    /// For each priced one, the share of its price.
    own_shares: Vec<f64>,
}

impl<'a> Variables<'a> {
    pub(super) fn new(
        search: &'a Search<'a>,
        powers: &'a [f64],
        aps: &'a [usize],
        priced: usize,
    ) -> Self {
        let gains = search.link.uplink().fading();
        let shares = Rows::from_fn(aps.len(), powers.len(), |i, j| {
            gains.of_user(j)[aps[i]] * powers[j] / search.load[aps[i]]
        });
        let own_shares = aps[..priced].iter().map(|&m| search.prices[m] / search.load[m]).collect();
        Self { search, powers, aps, shares, own_shares }
    }

    /// The number of variables, and one for the level.
    fn width(&self) -> usize {
        self.powers.len() + self.own_shares.len() + 1
    }

    /// A row with each demand's gradient, and the Hessian of −Σ multipliers · demands. Both have a
    /// last, empty column, and the first has `spare` empty rows.
    pub(super) fn derivatives(&self, multipliers: &[f64], spare: usize) -> (Rows, Rows) {
        /// The rows that are gathered for one product.
        const BATCH: usize = 256;

        let (overlap, users, aps) =
            (self.search.link.uplink().overlap(), self.powers.len(), self.aps.len());
        let (mut squares, mut diagonal) =
            (Rows::zeros(users + spare, aps + users), vec![0.0; aps + users]);
        let (mut hessian, mut removed) = (Rows::zeros(self.width(), self.width()), Vec::new());
        for (slot, &k) in overlap.order.iter().enumerate() {
            let (z, basis) = self.geometry(slot);
            let places = || (0..aps).chain(overlap.members(k).iter().map(|j| aps + j));
            for (place, z) in places().zip(&z) {
                squares.row_mut(k)[place] = z * z;
                diagonal[place] += 2.0 * multipliers[k] * z * z;
            }
            let root = (2.0 * multipliers[k]).sqrt();
            for direction in basis.iter() {
                let mut row = vec![0.0; aps + users];
                places()
                    .zip(z.iter().zip(direction))
                    .for_each(|(place, (z, x))| row[place] = root * z * x);
                removed.push(row);
            }
            if removed.len() >= BATCH || slot + 1 == users {
                let rows = self
                    .by_variables(&Rows::from_fn(removed.len(), aps + users, |i, j| removed[i][j]));
                let square = product(rows.transposed(), rows.plain());
                hessian.flat_mut().iter_mut().zip(square.flat()).for_each(|(h, x)| *h -= x);
                removed.clear();
            }
        }
        self.add_diagonal(&diagonal, &mut hessian);
        (self.by_variables(&squares), hessian)
    }

    /// A slot's z, over the live APs and then its group, and an orthonormal basis of what P removes.
    fn geometry(&self, slot: usize) -> (Vec<f64>, Rows) {
        let (search, uplink, aps) = (self.search, self.search.link.uplink(), self.aps);
        let k = uplink.overlap().order[slot];
        let (members, whitening) = (uplink.overlap().members(k), uplink.estimator().whitening(k));
        let (filter, signal) =
            (search.engine.filters().rows.row(slot), search.engine.filters().signal[slot]);
        let mut free = vec![0.0; uplink.aps()];
        for m in uplink
            .support
            .iter(k, uplink.aps())
            .filter(|&m| !search.non_negative || filter[m] > 0.0)
        {
            free[m] = whitening[m] / search.load[m].sqrt();
        }
        let mut z: Vec<f64> =
            aps.iter().map(|&m| filter[m] / signal.sqrt() * search.load[m].sqrt()).collect();
        let mut basis = Rows::zeros(members.len(), aps.len() + members.len());
        for (i, (row, &j)) in basis.iter_mut().zip(members).enumerate() {
            let strength =
                uplink.coherent_gain(j) * uplink.overlap().within_group(k, j) * self.powers[j];
            let (root, gains) = (strength.sqrt(), uplink.fading().of_user(j));
            row.iter_mut().zip(aps).for_each(|(x, &m)| *x = root * free[m] * gains[m]);
            let leak = dot(&row[..aps.len()], &z[..aps.len()]);
            z.push(if j == k { 0.0 } else { leak });
            row[aps.len() + i] = if j == k { 0.0 } else { -1.0 };
        }
        orthonormalize(&mut basis);
        (z, basis)
    }

    /// Turns rows of derivatives by the loads and the powers into derivatives by the variables.
    fn by_variables(&self, rows: &Rows) -> Rows {
        let (users, aps) = (self.powers.len(), self.aps.len());
        let by_load = Rows::from_fn(rows.count(), aps, |i, m| rows.row(i)[m]);
        let by_power = product(by_load.plain(), self.shares.plain());
        let mut out = Rows::zeros(rows.count(), self.width());
        for ((out, row), through) in out.iter_mut().zip(rows.iter()).zip(by_power.iter()) {
            out.iter_mut()
                .zip(row[aps..aps + users].iter().zip(through))
                .for_each(|(x, (a, b))| *x = a + b);
            out[users..]
                .iter_mut()
                .zip(row.iter().zip(&self.own_shares))
                .for_each(|(x, (a, share))| *x = a * share);
        }
        out
    }

    /// Adds a Hessian that is diagonal in the loads and the powers.
    fn add_diagonal(&self, diagonal: &[f64], hessian: &mut Rows) {
        let (users, aps) = (self.powers.len(), self.aps.len());
        let scaled = Rows::from_fn(aps, users, |m, j| diagonal[m] * self.shares.row(m)[j]);
        for (j, row) in product(scaled.transposed(), self.shares.plain()).iter().enumerate() {
            hessian.row_mut(j)[..users].iter_mut().zip(row).for_each(|(h, x)| *h += x);
            hessian.row_mut(j)[j] += diagonal[aps + j];
        }
        for (m, (row, share)) in scaled.iter().zip(&self.own_shares).enumerate() {
            hessian.row_mut(users + m)[users + m] += diagonal[m] * share * share;
            for (j, x) in row[..users].iter().enumerate() {
                hessian.row_mut(users + m)[j] += x * share;
                hessian.row_mut(j)[users + m] += x * share;
            }
        }
    }
}

/// Gram-Schmidt, twice over, which is orthogonal to rounding.
fn orthonormalize(rows: &mut Rows) {
    let mut overlaps = vec![0.0; rows.count()];
    for i in 0..rows.count() {
        let mut row = rows.row(i).to_vec();
        normalize(&mut row);
        for _ in 0..2 {
            dots(rows.range(0..i), &row, &mut overlaps);
            overlaps.iter_mut().for_each(|x| *x = -*x);
            accumulate(rows.range(0..i), &overlaps, &mut row);
        }
        normalize(&mut row);
        rows.row_mut(i).copy_from_slice(&row);
    }
}
