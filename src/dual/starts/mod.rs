//! Where the methods begin, and in which order they run.
//!
//! | part | job |
//! | --- | --- |
//! | [`routes`] | the lists of starts and of methods |
//! | [`plan`] | the loops that run them |
//! | [`choice`] | when a start is worth a try, and the way to it |
//! | [`points`] | the starts that take no solve |
//! | [`floors`] | the max-min design from which every other goal starts |
//! | [`simple`] | the designs that a stationary answer must not be below |

pub(super) mod points;
pub(super) mod routes;
pub(super) mod plan;
pub(super) mod floors;
mod simple;
pub(super) mod choice;
