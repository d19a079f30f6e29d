//! The native half of the Python package: it runs one of the crate's calls on every drop of a stack.
//!
//! The Python half turns all input into `f64` arrays that are broadcast to the stack, and provides the
//! arrays for the results.

#![forbid(unsafe_code)]

mod arrays;
mod stack;
mod tasks;

use pyo3::prelude::*;

pyo3::import_exception!(cellfree._errors, Error);

#[pymodule]
mod _core {
    use std::collections::HashMap;

    use cellfree::Scenario;
    use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn, PyReadwriteArray2};
    use pyo3::prelude::*;

    use crate::Error;
    use crate::arrays::{Inputs, Outputs};
    use crate::stack::{self, Report};
    use crate::tasks::{Options, Task};

    #[pymodule_export]
    const MAX_ENTRIES: usize = cellfree::limits::MAX_ENTRIES;

    /// The stored form of the paper's or the textbook's scenario.
    #[pyfunction]
    fn preset(textbook: bool, aps: usize, users: usize) -> PyResult<String> {
        let scenario =
            if textbook { Scenario::textbook(aps, users) } else { Scenario::new(aps, users) };
        serde_json::to_string(&scenario).map_err(|fault| Error::new_err(fault.to_string()))
    }

    /// Runs a task on each of the drops, and fills one row of each output for it.
    #[pyfunction]
    fn run(
        py: Python<'_>,
        options: Options,
        shape: Vec<usize>,
        drops: PyReadonlyArray1<'_, u64>,
        inputs: HashMap<String, PyReadonlyArrayDyn<'_, f64>>,
        mut outputs: HashMap<String, PyReadwriteArray2<'_, f64>>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Report> {
        let task = Task::new(&options).map_err(Error::new_err)?;
        let (drops, views) = (
            drops.as_slice()?,
            Vec::from_iter(inputs.iter().map(|(name, array)| (&**name, array.as_array()))),
        );
        let mut rows = Vec::new();
        for (name, array) in &mut outputs {
            let width = array.as_array().ncols().max(1);
            rows.push((&**name, array.as_slice_mut()?.chunks_mut(width)));
        }
        let jobs = (0..drops.len()).map(|index| {
            (
                index,
                Outputs(
                    rows.iter_mut()
                        .filter_map(|(name, rows)| Some((*name, rows.next()?)))
                        .collect(),
                ),
            )
        });
        let work = |index, outputs: &mut Outputs<'_>| {
            task.run(&Inputs::new(&views, &shape, index), drops[index], outputs)
        };
        let is_brief = drops.len() == 1 && task.is_brief(&Inputs::new(&views, &shape, 0));
        py.detach(|| stack::run(jobs, work, &options, is_brief, progress.as_ref()))
    }
}
