//! Whose pilots overlap, and by how much.

use std::ops::Range;

use super::Pilots;
use super::pilots::Kind;
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, product};

/// The users in groups, such that pilots in different groups are orthogonal.
///
/// With indices a group is the users of one pilot. Sequences that overlap in part make one group of
/// everyone, in their own order, with the overlaps o_kj = |φ_kᴴ φ_j|² as a matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Overlap {
    /// The users, group after group. A place in this list is a *slot*.
    pub(crate) order: Vec<usize>,
    /// The slots of each group.
    pub(crate) groups: Vec<Range<usize>>,
    /// The group of each user.
    pub(crate) group_of: Vec<usize>,
    /// The K × K overlaps, unless all are 0 or 1.
    pub(crate) partial: Option<Rows>,
}

impl Overlap {
    pub(super) fn new(pilots: &Pilots) -> Self {
        match pilots.kind() {
            Kind::Indices(indices) => Self::from_labels(indices),
            Kind::Sequences(_) => {
                let overlaps = overlaps(pilots);
                match labels(&overlaps) {
                    Some(labels) => Self::from_labels(&labels),
                    None => Self {
                        partial: Some(overlaps),
                        ..Self::from_labels(&vec![0; pilots.users()])
                    },
                }
            }
        }
    }

    fn from_labels(labels: &[usize]) -> Self {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&user| labels[user]);
        let (mut groups, mut group_of) = (Vec::with_capacity(labels.len()), vec![0; labels.len()]);
        let mut start = 0;
        for members in order.chunk_by(|&a, &b| labels[a] == labels[b]) {
            members.iter().for_each(|&user| group_of[user] = groups.len());
            groups.push(start..start + members.len());
            start += members.len();
        }
        Self { order, groups, group_of, partial: None }
    }

    /// Refuses pilots that overlap in part, for a call that needs them equal or orthogonal.
    pub(crate) fn check_whole(&self) -> Result<()> {
        let Some(overlaps) = self.partial.as_ref().map(Rows::view) else { return Ok(()) };
        let partial = overlaps.indexed_iter().find(|&(_, &o)| o != 0.0 && o != 1.0);
        let ((k, j), &overlap) = partial.unwrap_or(((0, 0), &1.0));
        let rule = "combiners and hardware need pilots that are equal or orthogonal, and these overlap in part: use Pilots::from_indices";
        Err(Error::invalid("the overlap of pilots", Index::Matrix(k, j), overlap, rule))
    }

    /// The slots of a user's group.
    #[inline]
    pub(crate) fn slots_around(&self, user: usize) -> Range<usize> {
        self.groups[self.group_of[user]].clone()
    }

    /// The users of a user's group, itself included.
    #[inline]
    pub(crate) fn members(&self, user: usize) -> &[usize] {
        &self.order[self.slots_around(user)]
    }

    /// The overlap o_kj of the pilots of two users in one group.
    #[inline]
    pub(crate) fn within_group(&self, k: usize, j: usize) -> f64 {
        self.partial.as_ref().map_or(1.0, |overlaps| overlaps.row(k)[j])
    }
}

/// All overlaps, with those that are 0 or 1 but for rounding made exactly so.
fn overlaps(pilots: &Pilots) -> Rows {
    let (users, length) = (pilots.users(), pilots.length());
    // As real vectors, Re φ_kᴴ φ_j = x_k · x_j and Im φ_kᴴ φ_j = (i x_k) · x_j.
    let (mut plain, mut turned) = (Rows::zeros(users, 2 * length), Rows::zeros(users, 2 * length));
    for (k, (plain, turned)) in plain.iter_mut().zip(turned.iter_mut()).enumerate() {
        for (t, symbol) in pilots.symbols(k) {
            (plain[t], plain[length + t]) = (symbol.re, symbol.im);
            (turned[t], turned[length + t]) = (-symbol.im, symbol.re);
        }
    }
    let mut overlaps = product(plain.plain(), plain.transposed());
    let imaginary = product(turned.plain(), plain.transposed());
    let rounding = f64::EPSILON * (8.0 + 2.0 * length as f64).min(256.0);
    for (x, im) in overlaps.flat_mut().iter_mut().zip(imaginary.flat()) {
        *x = match *x * *x + im * im {
            overlap if overlap < rounding * rounding => 0.0,
            overlap if overlap > 1.0 - rounding => 1.0,
            overlap => overlap,
        };
    }
    (0..users).for_each(|k| overlaps.row_mut(k)[k] = 1.0);
    overlaps
}

/// Pilot indices that give these overlaps, if there are any.
fn labels(overlaps: &Rows) -> Option<Vec<usize>> {
    let labels: Vec<usize> =
        overlaps.iter().map(|row| row.iter().position(|&o| o == 1.0)).collect::<Option<_>>()?;
    let explains =
        |(row, a): (&[f64], &usize)| row.iter().zip(&labels).all(|(&o, b)| o == f64::from(a == b));
    overlaps.iter().zip(&labels).all(explains).then_some(labels)
}
