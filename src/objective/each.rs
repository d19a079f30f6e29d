//! Numbers that may differ from one AP or link to the next.

use ndarray::{Array2, ArrayView2};

use crate::check::{self, Within};
use crate::error::{Error, Index, Result};

/// One number for all, or one for each AP or each link.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Each {
    All(f64),
    Aps(Vec<f64>),
    Links(Array2<f64>),
    /// An array that was too large to copy.
    Refused(Error),
}

impl Each {
    pub(crate) fn of_aps(values: impl ExactSizeIterator<Item = f64>) -> Self {
        check::network(values.len(), 1).map_or_else(Self::Refused, |()| Self::Aps(values.collect()))
    }

    pub(crate) fn of_links<T: Copy>(values: ArrayView2<'_, T>, number: fn(T) -> f64) -> Self {
        check::network(values.nrows(), values.ncols())
            .map_or_else(Self::Refused, |()| Self::Links(values.mapv(number)))
    }

    /// Checks the numbers for a network of this size, and returns the greatest.
    pub(crate) fn check(
        &self,
        name: &'static str,
        within: Within,
        size: (usize, usize),
    ) -> Result<f64> {
        let greatest =
            |most: f64, (index, &x): (Index, &f64)| Ok(most.max(within.at(name, index, x)?));
        match self {
            Self::All(value) => within.scalar(name, *value),
            Self::Aps(all) => {
                check::count(name, all.len(), size.0, "APs")?;
                (0..).map(Index::Vector).zip(all).try_fold(0.0, greatest)
            }
            Self::Links(all) => {
                check::shape(name, all.dim(), size, "APs × users")?;
                all.indexed_iter()
                    .map(|((m, k), x)| (Index::Matrix(m, k), x))
                    .try_fold(0.0, greatest)
            }
            Self::Refused(error) => Err(error.clone()),
        }
    }

    /// The number of a link, once it is checked.
    #[inline]
    pub(crate) fn link(&self, ap: usize, user: usize) -> f64 {
        match self {
            Self::All(value) => *value,
            Self::Aps(all) => all[ap],
            Self::Links(all) => all[[ap, user]],
            Self::Refused(_) => f64::NAN,
        }
    }

    pub(crate) fn ap(&self, ap: usize) -> f64 {
        self.link(ap, 0)
    }
}
