//! One call, without the GIL.

use std::sync::{Arc, Mutex, PoisonError};

use cellfree_batch::{Arguments, Call, Dialect, Fault, FaultKind, Run};
use pyo3::exceptions::{PyKeyError, PyMemoryError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::{Given, Memory, unwrapped};

const PYTHON: Dialect = Dialect {
    origin: 0,
    entry: |argument, places, _| format!("{argument}[{}]", places.join(", ")),
    switch: |option, is_on| format!("{option}={}", if is_on { "True" } else { "False" }),
    choice: |option, text| format!("{option}=\"{text}\""),
    active: "active=",
    power: "**",
};

/// The results by name, the errors of the drops, and the warnings with their topics.
type Outcome<'py> = (Bound<'py, PyDict>, Vec<Bound<'py, PyAny>>, Vec<(&'static str, String)>);

/// Runs a call of the table. `listen` takes the number of drops newly finished, and raises if the call is to end.
#[pyfunction]
pub fn run<'py>(
    name: &str,
    arguments: &Bound<'py, PyDict>,
    stack: Vec<usize>,
    threads: Option<usize>,
    keeps_going: bool,
    listen: Option<Py<PyAny>>,
) -> PyResult<Outcome<'py>> {
    let py = arguments.py();
    let refuse =
        |fault: Fault| error(py, &[], &fault).map_or_else(|other| other, PyErr::from_value);
    let call = Call::named(name).ok_or_else(|| PyKeyError::new_err(name.to_owned()))?;
    let mut given = Vec::with_capacity(arguments.len());
    for (key, value) in arguments {
        given.push((key.extract::<PyBackedStr>()?, Given::new(&value)?));
    }
    let mut arguments = Arguments::new(call, stack.clone());
    given.iter().try_for_each(|(key, given)| arguments.set(key, given.value())).map_err(refuse)?;
    let mut plan = arguments.plan().map_err(refuse)?;
    // Python's results work out the least and the total rate themselves, as their first pickles must.
    plan.outputs.retain(|output| !matches!(output.name, "min_rate" | "sum_rate"));

    let made = plan.outputs.iter().map(|output| Memory::new(py, &plan, &stack, output));
    let (mut memories, arrays): (Vec<_>, Vec<_>) = made.collect::<PyResult<_>>()?;
    let buffers = memories.iter_mut().map(Memory::buffer).collect::<PyResult<_>>()?;

    let raised = Arc::new(Mutex::new(None));
    let keep = raised.clone();
    let listener = move |finished: usize| {
        let fault = Python::attach(|py| {
            py.check_signals()?;
            listen.iter().try_for_each(|listen| listen.call1(py, (finished,)).map(drop))
        });
        fault
            .map_err(|fault| *keep.lock().unwrap_or_else(PoisonError::into_inner) = Some(fault))
            .is_ok()
    };
    let run = Run { threads, keeps_going, listener: Some(Arc::new(listener)), continues: false };
    let report = py.detach(|| plan.run(buffers, &run)).map_err(|fault| {
        raised
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
            .unwrap_or_else(|| refuse(fault))
    })?;
    let results = PyDict::new(py);
    for (output, array) in plan.outputs.iter().zip(arrays) {
        results.set_item(output.name, unwrapped(array)?)?;
    }
    plan.constants.iter().try_for_each(|(name, value)| results.set_item(name, value))?;
    let errors = report.failures.iter().map(|(place, fault)| error(py, place, fault));
    let warnings =
        report.notices.iter().map(|x| (x.notice.topic(), PYTHON.notice(x, plan.drops())));
    Ok((results, errors.collect::<PyResult<_>>()?, warnings.collect()))
}

/// The exception for a fault of the drop at this place.
fn error<'py>(py: Python<'py>, place: &[usize], fault: &Fault) -> PyResult<Bound<'py, PyAny>> {
    let text = PYTHON.failure(place, fault);
    if fault.kind == FaultKind::Memory {
        return Err(PyMemoryError::new_err(text));
    }
    let (class, name_of_value) = match fault.kind {
        FaultKind::Infeasible => ("Infeasible", "factor"),
        FaultKind::NotConverged => ("NotConverged", "residual"),
        FaultKind::Mistaken(_) => ("Mistaken", "value"),
        _ => ("Error", "value"),
    };
    let error = py.import("cellfree._errors")?.getattr(class)?.call1((text,))?;
    error.setattr("index", PyTuple::new(py, place)?)?;
    error.setattr("argument", Some(fault.argument).filter(|argument| !argument.is_empty()))?;
    error.setattr("entry", PyTuple::new(py, &fault.index)?)?;
    error.setattr(name_of_value, fault.value)?;
    if let Some(&[lower, upper]) = fault.bounds.as_deref() {
        error.setattr("bounds", (lower, upper))?;
    }
    Ok(error)
}
