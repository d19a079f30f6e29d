//! Choosing pilots, serving sets and active APs, by a rule or by a search.
//!
//! The masks are M × K, for [`UplinkBuilder::serving`](crate::UplinkBuilder::serving). Ties go to
//! the lower index. A [`Scenario`](crate::Scenario) can apply each rule to every drop, and random
//! assignments are constructors of [`Pilots`](crate::Pilots). A [`Search`] follows no rule: it varies the links, the active
//! APs or the pilots, and lets a [`Judge`] solve each network.
//!
//! ```
//! use cellfree::{Scenario, Snr, Uplink, assignment};
//!
//! let drawn = Scenario::new(60, 20).random_pilots(5).realize(1, 0)?;
//! let uplink =
//!     Uplink::builder(drawn.fading().clone(), assignment::greedy_pilots(&drawn)?)
//!         .pilot_snr(Snr::db(112.0))
//!         .data_snr(Snr::db(112.0))
//!         .serving(assignment::strongest_aps(drawn.fading(), 10)?.view())
//!         .build()?;
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # How the search works
//!
//! A judge solves one network. Its optimum also says how much the value follows each user's SINR. Those sensitivities are the search's
//! *hints*, which rank the moves without further solves:
//!
//! - A link is ranked by the part of its user's SINR that it carries or would add.
//! - Each pair of users that shares a pilot has a cost. Those costs about add up, so a move or a swap is ranked in constant time.
//!
//! The search first removes links and APs until the limits hold, and then moves within them. Only the most promising networks get
//! a solve. Where the limits are tight, it also starts from matchings of users to APs, and from small sets of APs that cover all users.
//!
//! Hints can mislead, and an own score has none. So the search ends by solving every move in turn, and then does the same from random
//! changes of the best network. It remembers what it has solved, and counts all work against its budget.

mod links;
mod known;
mod limits;
mod cover;
mod judge;
mod hints;
mod verdict;
mod fresh;
mod advice;
mod walk;
mod conflicts;
mod reassign;
mod worth;
mod moves;
mod freedom;
mod serving;
mod plain;
mod phases;
mod found;
mod search;

pub use crate::rules::{gain_share, greedy_pilots, pilots_and_clusters, strongest_aps};
pub use found::Found;
pub use judge::Judge;
pub use search::{Choice, Search};
