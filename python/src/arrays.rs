//! NumPy's arrays, as arguments and as results.

use cellfree::num_complex::Complex64;
use cellfree_batch::{Buffer, Kind, Output, Plan, Value};
use numpy::{
    Element, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyString, PyTuple};

/// A clean argument.
pub enum Given<'py> {
    Number(f64),
    Whole(u64),
    Text(PyBackedStr),
    Reals(PyReadonlyArrayDyn<'py, f64>),
    Complexes(PyReadonlyArrayDyn<'py, Complex64>),
    Wholes(PyReadonlyArrayDyn<'py, u64>),
    Flags(PyReadonlyArrayDyn<'py, bool>),
}

impl<'py> Given<'py> {
    pub fn new(given: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(if given.is_instance_of::<PyInt>() {
            Self::Whole(given.extract()?)
        } else if given.is_instance_of::<PyString>() {
            Self::Text(given.extract()?)
        } else if let Ok(array) = given.cast::<PyArrayDyn<f64>>() {
            Self::Reals(array.try_readonly()?)
        } else if given.is_instance_of::<PyFloat>() {
            Self::Number(given.extract()?)
        } else if let Ok(array) = given.cast::<PyArrayDyn<u64>>() {
            Self::Wholes(array.try_readonly()?)
        } else if let Ok(array) = given.cast::<PyArrayDyn<bool>>() {
            Self::Flags(array.try_readonly()?)
        } else {
            Self::Complexes(given.extract()?)
        })
    }

    pub fn value(&self) -> Value<'_> {
        match self {
            Self::Number(number) => Value::Number(*number),
            Self::Whole(whole) => Value::Whole(*whole),
            Self::Text(text) => Value::Text(text),
            Self::Reals(array) => Value::Reals(array.as_array().into()),
            Self::Complexes(array) => Value::Complexes(array.as_array().into()),
            Self::Wholes(array) => Value::Wholes(array.as_array().into()),
            Self::Flags(array) => Value::Flags(array.as_array().into()),
        }
    }
}

/// The memory of a result. NumPy provides it, so it has large pages, and its lack is a `MemoryError`.
pub enum Memory<'py> {
    Reals(PyReadwriteArrayDyn<'py, f64>),
    Complexes(PyReadwriteArrayDyn<'py, Complex64>),
    Integers(PyReadwriteArrayDyn<'py, i64>),
    Flags(PyReadwriteArrayDyn<'py, bool>),
}

impl<'py> Memory<'py> {
    /// Makes the memory for an output, and returns it with the array that it backs, which has the axes of the stack.
    pub fn new(
        py: Python<'py>,
        plan: &Plan<'_, '_>,
        stack: &[usize],
        output: &Output,
    ) -> PyResult<(Self, Bound<'py, PyAny>)> {
        let mut shape = [stack, &plan.sizes.shape(output.axes)].concat();
        if output.is_reversed {
            shape[stack.len()..].reverse();
        }
        let (memory, array) = match output.kind {
            Kind::Real => empty(py, &shape, Self::Reals),
            Kind::Complex => empty(py, &shape, Self::Complexes),
            Kind::Flag => empty(py, &shape, Self::Flags),
            _ => empty(py, &shape, Self::Integers),
        }?;
        if output.is_reversed {
            return Ok((memory, array.call_method1(intern!(py, "swapaxes"), (-1, -2))?));
        }
        Ok((memory, array))
    }

    pub fn buffer(&mut self) -> PyResult<Buffer<'_>> {
        Ok(match self {
            Self::Reals(array) => Buffer::Reals(array.as_slice_mut()?),
            Self::Complexes(array) => Buffer::Complexes(array.as_slice_mut()?),
            Self::Integers(array) => Buffer::Integers(array.as_slice_mut()?),
            Self::Flags(array) => Buffer::Flags(array.as_slice_mut()?),
        })
    }
}

/// A new array, and its memory as `wrap` holds it.
fn empty<'py, T: Element>(
    py: Python<'py>,
    shape: &[usize],
    wrap: fn(PyReadwriteArrayDyn<'py, T>) -> Memory<'py>,
) -> PyResult<(Memory<'py>, Bound<'py, PyAny>)> {
    static EMPTY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

    let array =
        EMPTY.import(py, "numpy", "empty")?.call1((PyTuple::new(py, shape)?, T::get_dtype(py)))?;
    Ok((wrap(array.extract()?), array))
}

/// An array without axes as a NumPy scalar, and any other as it is.
pub fn unwrapped<'py>(array: Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    if array.cast::<PyUntypedArray>()?.ndim() == 0 { array.get_item(()) } else { Ok(array) }
}
