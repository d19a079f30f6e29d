//! The integration tests, in one program so that they link once.

mod channel;
mod common;
mod estimation;
mod reference;
mod study;
