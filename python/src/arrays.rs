//! One drop's part of the arguments and of the results.

use std::slice::ChunksMut;

use cellfree::Warning;
use cellfree::ndarray::{ArrayView, ArrayViewD, Axis, Dimension, Ix0, aview0};
use cellfree::num_complex::Complex64;
use numpy::{PyReadonlyArrayDyn, PyReadwriteArray2};
use pyo3::prelude::*;

/// An argument: some of the last axes of the stack, and then those of one drop.
pub type Stacked<'py, T = f64> = PyReadonlyArrayDyn<'py, T>;

/// One drop of a stack.
pub struct Job<'a> {
    /// Its place along each axis of the stack.
    pub place: Vec<usize>,
    pub rows: Vec<(&'a str, Row<'a>)>,
    /// It may have some even if it fails.
    pub warnings: Vec<Warning>,
}

impl Job<'_> {
    /// This drop's part of an argument, which NumPy's rule broadcasts to the stack.
    pub fn part<'v, T, D: Dimension>(&self, stack: &ArrayViewD<'v, T>) -> ArrayView<'v, T, D> {
        let (mut view, leading) = (stack.clone(), stack.ndim() - D::NDIM.unwrap_or(0));
        for &index in &self.place[self.place.len() - leading..] {
            view.index_axis_inplace(Axis(0), index.min(view.len_of(Axis(0)) - 1));
        }
        view.into_dimensionality().expect("the axes of the stack are gone")
    }

    pub fn scalar<T: Copy>(&self, stack: &ArrayViewD<'_, T>) -> T {
        *self.part::<T, Ix0>(stack).into_scalar()
    }

    /// Fills a result in C order, if it was asked for.
    pub fn put<T: Entry, D: Dimension>(&mut self, name: &str, values: ArrayView<'_, T, D>) {
        let Some((_, row)) = self.rows.iter_mut().find(|(key, _)| *key == name) else { return };
        let (row, len) = (T::entries(row), values.shape().last().map_or(1, |&len| len));
        assert_eq!(row.len(), values.len(), "the size of {name}");
        for (place, lane) in row.chunks_mut(len).zip(values.rows()) {
            match lane.as_slice() {
                Some(lane) => place.copy_from_slice(lane),
                None => place.iter_mut().zip(lane).for_each(|(x, value)| *x = *value),
            }
        }
    }

    pub fn put_one<T: Entry>(&mut self, name: &str, value: T) {
        self.put(name, aview0(&value));
    }
}

/// A type that results can hold.
pub trait Entry: Copy {
    /// The row's entries, or none if it holds another type.
    fn entries<'r>(row: &'r mut Row<'_>) -> &'r mut [Self];
}

macro_rules! entries {
    ($($kind:ident: $type:ty),*) => {
        /// A result, with a row for each drop.
        #[derive(FromPyObject)]
        pub enum Output<'py> { $($kind(PyReadwriteArray2<'py, $type>)),* }

        /// Its rows that are left.
        pub enum Rows<'a> { $($kind(ChunksMut<'a, $type>)),* }

        pub enum Row<'a> { $($kind(&'a mut [$type])),* }

        impl Output<'_> {
            pub fn rows(&mut self) -> PyResult<Rows<'_>> {
                Ok(match self {
                    $(Self::$kind(array) => {
                        let width = array.as_array().ncols().max(1);
                        Rows::$kind(array.as_slice_mut()?.chunks_mut(width))
                    })*
                })
            }
        }

        impl<'a> Iterator for Rows<'a> {
            type Item = Row<'a>;

            fn next(&mut self) -> Option<Row<'a>> {
                match self { $(Self::$kind(rows) => rows.next().map(Row::$kind)),* }
            }
        }

        $(impl Entry for $type {
            fn entries<'r>(row: &'r mut Row<'_>) -> &'r mut [Self] {
                if let Row::$kind(entries) = row { entries } else { &mut [] }
            }
        })*
    };
}
entries!(Real: f64, Complex: Complex64, Index: i64, Flag: bool);
