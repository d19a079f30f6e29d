//! The calls of `cellfree` on stacks of drops: all that the bindings would otherwise write twice.
//!
//! A *host* is the language that calls. It finds a [`Call`] by name, and shapes the user's values as its
//! [`Parameter`]s say. It then [plans](Arguments::plan) the call, provides a [`Buffer`] for each [`Output`], and
//! [runs](Plan::run) it. Faults and notices come back as data, which the host's [`Dialect`] words.
//!
//! ```
//! use cellfree::ndarray::array;
//! use cellfree_batch::{Arguments, Call, Run, Value};
//!
//! let (coupling, noise) = (array![[0.0, 0.5], [0.5, 0.0]], array![[0.5, 0.5], [1.5, 1.5]]);
//! let mut arguments = Arguments::new(Call::named("optimize_problem").unwrap(), vec![2]);
//! arguments.set("coupling", Value::Reals(coupling.view().into_dyn().into()))?;
//! arguments.set("noise", Value::Reals(noise.view().into_dyn().into()))?;
//! let (results, report) = arguments.plan()?.collect(&Run::default())?;
//! assert!(report.failures.is_empty());
//! assert!(results.iter().any(|(output, values)| output.name == "sinr" && values.reals()[2] == 0.5));
//! # Ok::<(), cellfree_batch::Fault>(())
//! ```

#![forbid(unsafe_code)]

// A module imports only from those above it, but for the table of calls, which names their work.
mod parameter;
mod fault;
mod words;
mod arguments;
mod output;
mod job;
mod kept;
mod memory;
mod run;
mod calls;

pub use arguments::{Arguments, Sizes, Value};
pub use calls::{CALLS, Call};
pub use fault::{Fault, FaultKind, Notice, Told};
pub use kept::keep_samples;
pub use output::{Buffer, Output, Values};
pub use parameter::{Axis, Kind, Parameter, Setting};
pub use run::{Listener, Plan, Report, Run, available_threads};
pub use words::Dialect;
