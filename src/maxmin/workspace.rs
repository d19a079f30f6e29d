//! The public handle of the engine's memory.

use std::fmt;

use crate::maxmin::engine::Memory;

/// Memory for [`Joint::solve_in`](super::Joint::solve_in) to reuse, for uplinks of any size.
///
/// It holds nothing that affects a result, so a clone is an empty workspace.
#[derive(Default)]
pub struct Workspace(pub(super) Memory);

impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}
