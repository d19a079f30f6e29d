//! The native half of the Python package: a typed function for each call, on every drop of a stack.
//!
//! The Python half cleans the arguments, settles their axes, and provides the arrays for the results.

#![forbid(unsafe_code)]

// A module imports only from those above it.
mod arrays;
mod interrupt;
mod stack;
mod uplink;
mod scenario;
mod combining;
mod problems;
mod beams;
mod downlink;

#[pyo3::pymodule]
mod _core {
    use cellfree::limits;

    #[pymodule_export]
    const MAX_ENTRIES: usize = limits::MAX_ENTRIES;
    #[pymodule_export]
    const MAX_MOMENTS: usize = limits::MAX_MOMENTS;

    #[pymodule_export]
    use crate::combining::{central, evaluate_central, evaluate_local, local};
    #[pymodule_export]
    use crate::downlink::{evaluate_downlink, optimize_downlink, rotations};
    #[pymodule_export]
    use crate::problems::{
        evaluate_statistics, problem_evaluate, problem_least_powers, problem_max_product,
        problem_maxmin, problem_sumrate, solve_statistics,
    };
    #[pymodule_export]
    use crate::scenario::{layout, local_scattering, preset, realize};
    #[pymodule_export]
    use crate::stack::available_threads;
    #[pymodule_export]
    use crate::uplink::{baseline, evaluate, least_powers, maxmin, optimize_pilots, sumrate};
}
