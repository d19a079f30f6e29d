//! Receiver weights.

use std::sync::Arc;

use ndarray::ArrayView2;

use super::Uplink;
use crate::check;
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, normalize};

/// The M × K weights u with which the central unit adds up the APs' signals: a real column of unit
/// norm for each user. Also known as large-scale fading decoding.
///
/// The solvers sign each column so that uᵀγ > 0, and put 0 where an AP does not serve or hear the
/// user. Clones share the matrix.
///
/// ```
/// use cellfree::{Receivers, ndarray::array};
///
/// let receivers = Receivers::new(array![[3.0, 0.0], [-4.0, 2.0]].view())?;
/// assert_eq!(receivers.view()[[1, 0]], -0.8);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Receivers(Arc<Rows>);

impl Receivers {
    /// Copies M × K weights, and scales each column to unit norm, which changes no SINR.
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), a weight is not finite, or a
    /// column is all zero.
    pub fn new(weights: ArrayView2<'_, f64>) -> Result<Self> {
        let mut rows = Self::copy(weights)?;
        for (user, row) in rows.iter_mut().enumerate() {
            if normalize(row) == 0.0 {
                return Err(Error::Unserved {
                    argument: "receivers",
                    user,
                    reason: "all its weights are 0",
                });
            }
        }
        Ok(Self::from_rows(rows))
    }

    /// Equal weights on the APs that serve and hear each user, as in the
    /// [`baseline`](crate::maxmin::baseline).
    #[must_use]
    pub fn uniform(uplink: &Uplink) -> Self {
        let mut rows = Rows::zeros(uplink.users(), uplink.aps());
        for (user, row) in rows.iter_mut().enumerate() {
            uplink.support.iter(user, uplink.aps()).for_each(|m| row[m] = 1.0);
            normalize(row);
        }
        Self::from_rows(rows)
    }

    /// The M × K weights. The view is not contiguous.
    #[must_use]
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.0.view().reversed_axes()
    }

    /// Copies finite weights into a row for each user.
    pub(crate) fn copy(weights: ArrayView2<'_, f64>) -> Result<Rows> {
        check::not_empty("receivers", weights.shape())?;
        check::network(weights.nrows(), weights.ncols())?;
        for ((m, k), &weight) in weights.indexed_iter() {
            check::FINITE.at("receivers", Index::Matrix(m, k), weight)?;
        }
        Ok(Rows::from_view(weights.reversed_axes()))
    }

    /// Takes a row of unit norm for each user.
    pub(crate) fn from_rows(rows: Rows) -> Self {
        Self(Arc::new(rows))
    }

    /// The weights with a row for each user, or an error if they do not fit the uplink. Each user needs a weight on
    /// some AP that can help it, and none on an AP that does not serve it.
    pub(crate) fn of(&self, uplink: &Uplink) -> Result<&Rows> {
        let weights = self.view();
        check::shape("receivers", weights.dim(), (uplink.aps(), uplink.users()), "APs × users")?;
        if let Some(mask) = uplink.serving()
            && let Some(((m, k), _)) =
                mask.indexed_iter().find(|&(link, &serves)| !serves && weights[link] != 0.0)
        {
            let rule = "it must be 0, as that AP does not serve that user";
            return Err(Error::invalid("receivers", Index::Matrix(m, k), weights[[m, k]], rule));
        }
        let is_deaf =
            |&k: &usize| uplink.support.iter(k, uplink.aps()).all(|m| self.0.row(k)[m] == 0.0);
        match (0..uplink.users()).find(is_deaf) {
            Some(user) => Err(Error::Unserved {
                argument: "receivers",
                user,
                reason: "no AP that hears it has any weight",
            }),
            None => Ok(&self.0),
        }
    }
}
