//! The first and second derivatives of the dual uplink's demands, each times its user's signal.
//!
//! User k's demand is min ‖z‖² over z = (√s v, √q_j l_kj), for filters v with a unit signal. Its
//! terms scale with the loads s and the powers q. So for relative changes r of those, it changes by
//! Σ z² r − ‖P (z ∘ r)‖², where P projects onto the ways in which z can move. A user with S links has
//! S − 1 of those, and what P removes has one dimension for each mean. The smaller of the two is
//! used, so a sparse network is cheap, and a user with one link costs nothing.

use super::kind::{Derivatives, Filter, Linked, Moving, Point, Supply};
use crate::linalg::{
    BATCH, Rows, accumulate, accumulate_each, dot, dots, long_product, normalize, product, update,
    update_with,
};
use crate::threads;

impl Derivatives {
    pub(super) fn of_links(kind: &dyn Linked, at: &Point, moving: Moving<'_>) -> Self {
        let (users, (shares, loads)) = (at.powers.len(), shares(kind, at, moving));
        let width = shares.len();
        let mut jacobian = Rows::zeros(users, width);
        // These are the Hessian's rows by each load and by each power's leaks, before they are shared out among the
        // variables.
        let (mut by_load, mut by_leak) =
            (Rows::zeros(loads.len(), width), Rows::zeros(users, width));
        let mut of_loads = vec![0.0; loads.len()];
        for (k, &signal) in at.signals.iter().enumerate().take_while(|_| !threads::is_cancelled()) {
            let filter = kind.filter(k);
            let (z, means) = whitened(&filter, &loads, &at.powers, signal);
            let links = filter.loads.len();
            let squares = add_gradient(&filter, &z, &shares, jacobian.row_mut(k));

            let is_removed = links > means.count() + 1;
            let (mut basis, sign) =
                if is_removed { (normals(&means), -2.0) } else { (tangents(&means), 2.0) };
            if is_removed {
                filter.loads.iter().zip(&squares).for_each(|(&load, x)| of_loads[load] += 2.0 * x);
                filter
                    .others
                    .iter()
                    .zip(&squares[links..])
                    .for_each(|(&j, x)| by_leak.row_mut(j)[j] += 2.0 * x);
            }
            orthonormalize(&mut basis);
            basis.iter_mut().for_each(|row| update_with(row, &z, |x, z| x * z));
            let mut moves = Rows::zeros(basis.count(), width);
            let mut pairs = Vec::from_iter(basis.iter().zip(moves.iter_mut()));
            for (direction, row) in &mut pairs {
                filter.others.iter().zip(&direction[links..]).for_each(|(&j, x)| row[j] += x);
            }
            for batch in pairs.chunks_mut(BATCH) {
                accumulate_each(
                    shares.pick(&filter.loads),
                    batch.iter_mut().map(|(x, row)| (&**x, &mut **row)),
                );
            }
            let spread = product(basis.transposed(), moves.plain());
            for (place, &index) in filter.loads.iter().chain(&filter.others).enumerate() {
                let rows = if place < links { &mut by_load } else { &mut by_leak };
                update_with(rows.row_mut(index), spread.row(place), |sum, x| sum + sign * x);
            }
        }
        for ((row, shares), factor) in by_load.iter_mut().zip(shares.iter()).zip(of_loads) {
            update_with(row, shares, |x, share| x + factor * share);
        }
        let mut hessian = long_product(shares.transposed(), by_load.plain());
        update_with(hessian.flat_mut(), by_leak.flat(), |x, leak| x + leak);
        Self { jacobian, hessian }
    }

    pub(super) fn jacobian_of_links(kind: &dyn Linked, at: &Point, moving: Moving<'_>) -> Rows {
        let (shares, loads) = shares(kind, at, moving);
        let mut rows = Rows::zeros(at.powers.len(), shares.len());
        for (k, row) in rows.iter_mut().enumerate() {
            let filter = kind.filter(k);
            add_gradient(
                &filter,
                &whitened(&filter, &loads, &at.powers, at.signals[k]).0,
                &shares,
                row,
            );
        }
        rows
    }
}

/// Adds Σ z² r to a row, and returns the squares.
fn add_gradient(filter: &Filter, z: &[f64], shares: &Rows, row: &mut [f64]) -> Vec<f64> {
    let squares = Vec::from_iter(z.iter().map(|z| z * z));
    accumulate(shares.pick(&filter.loads), &squares, row);
    filter.others.iter().zip(&squares[filter.loads.len()..]).for_each(|(&j, x)| row[j] += x);
    squares
}

/// A row for each load, with the share that each variable has in it, and the loads. The last variable
/// moves the `common` noise of all APs.
fn shares(
    kind: &dyn Linked,
    at: &Point,
    Moving { priced, common }: Moving<'_>,
) -> (Rows, Vec<f64>) {
    let (users, mut column) = (at.powers.len(), vec![None; at.prices.len()]);
    priced.iter().enumerate().for_each(|(i, &(m, _))| column[m] = Some(i));
    let (mut shares, mut loads) = (Rows::zeros(kind.loads(), users + priced.len() + 1), Vec::new());
    for (index, row) in shares.iter_mut().enumerate() {
        let (of_powers, of_prices) = row.split_at_mut(users);
        let (load, supply) = kind.load(index, of_powers);
        of_powers.iter_mut().zip(&at.powers).for_each(|(x, q)| *x *= q);
        let mut add = |m: usize, share: f64| {
            column[m].into_iter().for_each(|i| of_prices[i] = share * priced[i].1);
            of_prices[priced.len()] += share * common(m);
        };
        match supply {
            Supply::Ap(m) => add(m, 1.0),
            Supply::Shares(all) => (0..at.prices.len()).for_each(|m| add(m, all[m])),
        }
        // A load of 0 is that of a single link, whose z then takes its place.
        let load = load.max(1e-290);
        update(row, |x| x / load);
        loads.push(load);
    }
    (shares, loads)
}

/// The filter z for this signal in whitened coordinates, and the means in those coordinates.
fn whitened(filter: &Filter, loads: &[f64], powers: &[f64], signal: f64) -> (Vec<f64>, Rows) {
    let (roots, root) =
        (Vec::from_iter(filter.loads.iter().map(|&load| loads[load].sqrt())), signal.sqrt());
    let mut z = Vec::from_iter(filter.weights.iter().zip(&roots).map(|(v, s)| v * root * s));
    let mut means = filter.means.clone();
    for (i, row) in means.iter_mut().enumerate() {
        let amplitude = i.checked_sub(1).map_or(1.0, |i| powers[filter.others[i]].sqrt());
        row.iter_mut().zip(&roots).for_each(|(x, s)| *x *= amplitude / s);
        z.extend((i > 0).then(|| dot(&row[..roots.len()], &z[..roots.len()])));
    }
    (z, means)
}

/// The directions in which z can move: each link against the link with the largest own mean.
fn tangents(means: &Rows) -> Rows {
    let (links, own) = (means.len(), means.row(0));
    let pivot = (0..links).max_by(|&a, &b| own[a].abs().total_cmp(&own[b].abs())).unwrap_or(0);
    let mut rows = Rows::zeros(links.saturating_sub(1), links + means.count() - 1);
    for (row, link) in rows.iter_mut().zip((0..links).filter(|&link| link != pivot)) {
        let against = -own[link] / own[pivot];
        (row[link], row[pivot]) = (1.0, against);
        row[links..]
            .iter_mut()
            .zip(means.iter().skip(1))
            .for_each(|(x, mean)| *x = mean[link] + against * mean[pivot]);
    }
    rows
}

/// The directions in which z cannot move, as the signal is fixed and each leak follows from the filter.
fn normals(means: &Rows) -> Rows {
    let (links, mut rows) =
        (means.len(), Rows::zeros(means.count(), means.len() + means.count() - 1));
    for (i, (row, mean)) in rows.iter_mut().zip(means.iter()).enumerate() {
        row[..links].copy_from_slice(&mean[..links]);
        i.checked_sub(1).into_iter().for_each(|i| row[links + i] = -1.0);
    }
    rows
}

/// Orthonormalizes rows by two passes of Gram-Schmidt, which makes them orthogonal to rounding.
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
