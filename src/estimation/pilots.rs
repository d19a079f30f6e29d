//! Which pilot each user sends.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::check;
use crate::error::{Error, Index, Result};
use crate::random::{Purpose, Seed};

/// The unit-norm pilot sequences φ_k of K users, each τ symbols long.
///
/// Users with the same index send the same sequence, and different indices are orthogonal. Index i
/// stands for the sequence that is 1 at symbol i and 0 elsewhere. The
/// [`assignment`](crate::assignment) module chooses indices from the gains.
///
/// ```
/// use cellfree::Pilots;
///
/// let pilots = Pilots::from_indices(2, &[0, 1, 0])?; // users 0 and 2 share a pilot
/// assert_eq!((pilots.length(), pilots.users()), (2, 3));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Pilots {
    length: usize,
    kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Indices(Vec<usize>),
    /// The τ × K sequences. Their norms are 1 to single precision.
    Sequences(Arc<Array2<Complex64>>),
}

impl Pilots {
    /// A pilot of its own for each user, with τ = K.
    ///
    /// # Errors
    /// If `users` is zero or past the [`limits`](crate::limits).
    pub fn orthogonal(users: usize) -> Result<Self> {
        check::users(users)?;
        Ok(Self { length: users, kind: Kind::Indices((0..users).collect()) })
    }

    /// One of τ = `length` pilots for each user, drawn uniformly with replacement.
    ///
    /// # Errors
    /// If `length` or `users` is zero, or `users` is past the [`limits`](crate::limits).
    pub fn random(length: usize, users: usize, seed: Seed) -> Result<Self> {
        Self::check_size(length, users)?;
        let mut stream = seed.stream(Purpose::Pilots);
        Ok(Self { length, kind: Kind::Indices((0..users).map(|_| stream.below(length)).collect()) })
    }

    /// One of τ = `length` pilots for each user, at random, but with the numbers of users on any
    /// two pilots at most one apart.
    ///
    /// # Errors
    /// As for [`random`](Self::random).
    pub fn balanced(length: usize, users: usize, seed: Seed) -> Result<Self> {
        Self::check_size(length, users)?;
        let mut stream = seed.stream(Purpose::Pilots);
        let mut indices: Vec<usize> = (0..users).map(|k| k % length).collect();
        for k in (1..users).rev() {
            indices.swap(k, stream.below(k + 1));
        }
        Ok(Self { length, kind: Kind::Indices(indices) })
    }

    /// The given pilot for each user, counted from 0, out of τ = `length`.
    ///
    /// # Errors
    /// If `length` is zero, `indices` is empty or past the [`limits`](crate::limits), or an index
    /// is not below `length`.
    pub fn from_indices(length: usize, indices: &[usize]) -> Result<Self> {
        check::not_empty("pilot indices", &[indices.len()])?;
        Self::check_size(length, indices.len())?;
        if let Some(k) = indices.iter().position(|&index| index >= length) {
            let habit = if indices[k] == length {
                "; it looks counted from 1, but indices start at 0"
            } else {
                ""
            };
            let rule = format!("it must be below the pilot length of {length}{habit}");
            return Err(Error::invalid("pilot indices", Index::Vector(k), indices[k] as f64, rule));
        }
        Ok(Self { length, kind: Kind::Indices(indices.to_vec()) })
    }

    /// Any complex sequences: τ × K, with a column of unit norm for each user.
    ///
    /// Sequences that were saved with four decimals or more are normalized again: a norm may be
    /// off by 1e-4 √τ, and by 1% at most. Their overlaps stay as the rounding left them. Where sequences
    /// overlap in part, the estimate is MMSE given the de-spread sample only, and Theorem 1 is
    /// exact for it. Every user then interferes coherently with every other, so a solve costs
    /// O(M K²).
    ///
    /// ```
    /// use cellfree::{Pilots, ndarray::array, num_complex::Complex64};
    ///
    /// let (one, i) = (Complex64::ONE, Complex64::I);
    /// let pilots =
    ///     Pilots::from_sequences(array![[one, 0.6 * one], [0.0 * one, 0.8 * i]].view())?;
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), an entry is not finite, or a
    /// column is not of unit norm.
    pub fn from_sequences(sequences: ArrayView2<'_, Complex64>) -> Result<Self> {
        const NAME: &str = "pilot sequences";
        let (length, users) = sequences.dim();
        check::not_empty(NAME, sequences.shape())?;
        check::users(users)?;
        check::entries("pilot length × users", length, users)?;
        check_finite(NAME, sequences)?;
        let rounding = (1e-4 * (length as f64).sqrt()).min(1e-2);
        let is_unit = |sequence| (norm(sequence) - 1.0).abs() <= rounding;
        if let Some(k) = sequences.columns().into_iter().position(|column| !is_unit(column)) {
            let found = norm(sequences.column(k));
            let habit = if sequences.rows().into_iter().all(is_unit) {
                "; the rows have unit norm, so the matrix looks transposed: it must be τ × K"
            } else if (found * found / length as f64 - 1.0).abs() < 1e-3 {
                "; divide the sequences by √τ"
            } else {
                ""
            };
            let rule = format!("each column must have unit norm{habit}");
            return Err(Error::invalid(
                "the norm of pilot sequences",
                Index::Vector(k),
                found,
                rule,
            ));
        }
        let mut sequences = sequences.as_standard_layout().into_owned();
        for mut column in sequences.columns_mut() {
            // Within single precision the symbols keep their bits, so that stored pilots load as
            // they were.
            let found = norm(column.view());
            if (found - 1.0).abs() > 2e-7 {
                column.mapv_inplace(|symbol| symbol / found);
            }
        }
        Ok(Self { length, kind: Kind::Sequences(Arc::new(sequences)) })
    }

    /// The pilot length τ.
    #[must_use]
    pub fn length(&self) -> usize {
        self.length
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        match &self.kind {
            Kind::Indices(indices) => indices.len(),
            Kind::Sequences(sequences) => sequences.ncols(),
        }
    }

    /// Each user's pilot index, or `None` if the pilots were given as sequences.
    #[must_use]
    pub fn indices(&self) -> Option<&[usize]> {
        match &self.kind {
            Kind::Indices(indices) => Some(indices),
            Kind::Sequences(_) => None,
        }
    }

    /// The τ × K sequences, or `None` if the pilots were given as indices.
    #[must_use]
    pub fn sequences(&self) -> Option<ArrayView2<'_, Complex64>> {
        match &self.kind {
            Kind::Indices(_) => None,
            Kind::Sequences(sequences) => Some(sequences.view()),
        }
    }

    pub(crate) fn kind(&self) -> &Kind {
        &self.kind
    }

    /// The symbols of a user's sequence that may be other than zero, with their places.
    pub(crate) fn symbols(&self, user: usize) -> Vec<(usize, Complex64)> {
        match &self.kind {
            Kind::Indices(indices) => vec![(indices[user], Complex64::ONE)],
            Kind::Sequences(sequences) => {
                let norm = norm(sequences.column(user));
                sequences.column(user).iter().map(|symbol| symbol / norm).enumerate().collect()
            }
        }
    }

    pub(crate) fn check_size(length: usize, users: usize) -> Result<()> {
        check::at_least("the pilot length", length, 1)?;
        check::users(users)
    }
}

fn norm(sequence: ndarray::ArrayView1<'_, Complex64>) -> f64 {
    sequence.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

pub(super) fn check_finite(
    argument: &'static str,
    values: ArrayView2<'_, Complex64>,
) -> Result<()> {
    for ((i, j), value) in values.indexed_iter() {
        check::FINITE.at(argument, Index::Matrix(i, j), value.re)?;
        check::FINITE.at(argument, Index::Matrix(i, j), value.im)?;
    }
    Ok(())
}
