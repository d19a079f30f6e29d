//! The stored forms of scenarios, problems and solutions, which `docs/storage.md` describes.
//!
//! Each has a record type of its own, so that no change inside the crate changes the format.
//! Records use nothing that needs a self-describing format.

mod beams;
mod channels;
mod combining;
mod downlink;
mod hardware;
mod optimum;
mod problem;
mod scenario;
mod solution;
mod version;
mod whole;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use crate::check;
use crate::error::{Error, Index, Result};
use version::{CURRENT, Later, Version};
use whole::Whole;

/// Stores `$type` as `$record`, which has `fn new(&$type) -> Result<Self>` and `fn load(self) ->
/// Result<$type>`. A record with later versions lists how many [`Later`] fields each adds.
macro_rules! stored_as {
    ($type:ty, $record:ty) => {
        stored_as!($type, $record, []);
    };
    ($type:ty, $record:ty, $later:expr) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$record>::new(self).map_err(serde::ser::Error::custom)?.serialize(serializer)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let record = <$record>::deserialize($crate::storage::version::VersionFirst::new(
                    deserializer,
                    &$later,
                ))?;
                record.load().map_err(serde::de::Error::custom)
            }
        }
    };
}
use stored_as;

/// A matrix as a list of its rows.
#[derive(Default, Serialize, Deserialize)]
#[serde(transparent)]
struct Matrix<T>(Vec<Vec<T>>);

impl<T: Copy> Matrix<T> {
    fn new(view: ArrayView2<'_, T>) -> Self {
        Self(view.outer_iter().map(|row| row.to_vec()).collect())
    }

    fn load(&self, argument: &'static str) -> Result<Array2<T>> {
        let shape = (self.0.len(), self.0.first().map_or(0, Vec::len));
        check::not_empty(argument, &[shape.0, shape.1])?;
        if let Some((i, row)) = self.0.iter().enumerate().find(|(_, row)| row.len() != shape.1) {
            let rule = format!("row {i} has {} entries", row.len());
            return Err(Error::Shape { argument, found: vec![shape.0, shape.1], rule });
        }
        Ok(Array2::from_shape_fn(shape, |(i, j)| self.0[i][j]))
    }
}

/// Complex numbers as pairs of their real and imaginary parts.
fn pairs<'a>(values: impl IntoIterator<Item = &'a Complex64>) -> Vec<[f64; 2]> {
    values.into_iter().map(|z| [z.re, z.im]).collect()
}

/// Checks that indices are below `end`, and that each is at least `step` above the last.
fn check_indices(argument: &'static str, indices: &[usize], end: usize, step: usize) -> Result<()> {
    let is_wrong = |&i: &usize| indices[i] >= end || (i > 0 && indices[i] < indices[i - 1] + step);
    match (0..indices.len()).find(is_wrong) {
        Some(i) => Err(Error::invalid(
            argument,
            Index::Vector(i),
            indices[i] as f64,
            format!("they must rise, and be below {end}"),
        )),
        None => Ok(()),
    }
}

/// Checks the deviations of batches of samples, in rows of this width.
fn check_deviations(deviations: Vec<f64>, width: usize) -> Result<Vec<f64>> {
    check::count(
        "deviations",
        deviations.len(),
        deviations.len().next_multiple_of(width),
        "moments of its batches",
    )?;
    check::FINITE.each("deviations", deviations)
}
