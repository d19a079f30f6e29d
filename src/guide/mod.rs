//! A guide by task. Each chapter has its code in Rust, in Python and in MATLAB.
//!
//! | chapter | task |
//! | --- | --- |
//! | [1](_1_paper) | reproduce the paper |
//! | [2](_2_gains) | bring your own gains, in the right units |
//! | [3](_3_objectives) | choose an objective |
//! | [4](_4_downlink) | the downlink and its precoders |
//! | [5](_5_mmse) | correlated antennas and MMSE |
//! | [6](_6_channels) | your own channels |
//! | [7](_7_search) | choose links, APs and pilots |
//! | [8](_8_benchmark) | benchmark your own solver |
//! | [9](_9_study) | run a study |
//! | [10](_10_hardware) | imperfect hardware and a limited fronthaul |
//!
//! # If Rust is new to you
//!
//! Make a project with `cargo new`, and add this crate with `cargo add cellfree`, followed by `--path` or `--git` and the place of
//! its repository. Put a chapter's code into `src/main.rs` as below, and start it with `cargo run --release`. Without
//! `--release`, it runs very slowly.
//!
//! ```
//! fn main() -> cellfree::Result<()> {
//!     // The code of a chapter goes here. A second block continues the first.
//!     Ok(())
//! }
//! ```
//!
//! A `?` after a call ends the program with a message if that call fails. An `&` lends a value to a call, and `.view()` lends an
//! array. Arrays are those of [`ndarray`], and their indices count from 0, as in Python. In MATLAB they count from 1.

#[doc = include_str!("paper.md")]
pub mod _1_paper {}
#[doc = include_str!("gains.md")]
pub mod _2_gains {}
#[doc = include_str!("objectives.md")]
pub mod _3_objectives {}
#[doc = include_str!("downlink.md")]
pub mod _4_downlink {}
#[doc = include_str!("mmse.md")]
pub mod _5_mmse {}
#[doc = include_str!("channels.md")]
pub mod _6_channels {}
#[doc = include_str!("search.md")]
pub mod _7_search {}
#[doc = include_str!("benchmark.md")]
pub mod _8_benchmark {}
#[doc = include_str!("study.md")]
pub mod _9_study {}
#[doc = include_str!("hardware.md")]
pub mod _10_hardware {}
