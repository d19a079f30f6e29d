//! The native half of the Python package: NumPy's arrays in and out of `cellfree-batch`.
//!
//! The Python half cleans the arguments, and settles their axes.

#![forbid(unsafe_code)]

mod arrays;
mod run;

// The module keeps the GIL, as it is not tested on free-threaded Python.
#[pyo3::pymodule(gil_used = true)]
mod _core {
    use cellfree_batch::{Axis, CALLS, Kind};

    #[pymodule_export]
    const MAX_ENTRIES: usize = cellfree::limits::MAX_ENTRIES;

    #[pymodule_export]
    use crate::run::run;

    /// A parameter's key, name, kind, choices, axes unless it is a setting, and whether it has a default.
    type Parameter =
        (&'static str, &'static str, String, Vec<&'static str>, Option<Vec<String>>, bool);

    /// The parameters of each call.
    #[pyo3::pyfunction]
    fn calls() -> Vec<(&'static str, Vec<Parameter>)> {
        let describe = |parameter: &cellfree_batch::Parameter| {
            let (kind, choices) = match parameter.kind {
                Kind::Choice(choices) => ("Choice".into(), choices.to_vec()),
                kind => (format!("{kind:?}"), Vec::new()),
            };
            let name = |&axis: &Axis| if axis == Axis::Rows { "rows" } else { axis.name() }.into();
            let axes = parameter.axes.map(|axes| axes.iter().map(name).collect());
            (parameter.key, parameter.name, kind, choices, axes, parameter.default.is_some())
        };
        CALLS.iter().map(|call| (call.name, call.parameters().map(describe).collect())).collect()
    }

    #[pyo3::pyfunction]
    fn available_threads() -> usize {
        cellfree_batch::available_threads()
    }

    #[pyo3::pyfunction]
    fn keep_samples(limit: Option<usize>) -> usize {
        cellfree_batch::keep_samples(limit)
    }
}
