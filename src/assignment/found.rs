//! The result of a search.

use std::fmt;

use ndarray::Array2;

use super::links::Links;
use crate::uplink::Uplink;

/// The result of a [`Search`](super::Search), which has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Found {
    pub(super) uplink: Uplink,
    pub(super) value: f64,
    pub(super) bound: Option<f64>,
    pub(super) fresh_value: Option<f64>,
    pub(super) failed_solves: usize,
    pub(super) converged: bool,
}

impl Found {
    /// The best network that was found, with its pilots and its serving sets. Solve it for the powers.
    #[must_use]
    pub fn uplink(&self) -> &Uplink {
        &self.uplink
    }

    /// The M × K mask of the links that serve and are heard.
    #[must_use]
    pub fn serving(&self) -> Array2<bool> {
        Links::of(&self.uplink).mask
    }

    /// The judge's value of the found network, with the costs. A sampled judge's value is fitted to its samples, and so
    /// is a little too good.
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// For max-min with maximum ratio or conjugate beams on uncorrelated antennas: the level with all links and optimal receivers. No choice of
    /// links or APs can exceed it **under these pilots**. `None` too if its solve [failed](Self::failed_solves).
    #[must_use]
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// For a sampled judge: the value that the network's design has on as many new samples, with nothing optimized again. Its
    /// SINRs there may miss the floors or targets by their [sampling error](crate::combining#what-a-sampled-number-is).
    #[must_use]
    pub fn fresh_value(&self) -> Option<f64> {
        self.fresh_value
    }

    /// Whether the network is a local optimum: every [move](super::Search#moves) from it was solved and none gained, or its
    /// value is the [bound](Self::bound). It is false if the budget ended the search first, as it does by default on large networks,
    /// or if the solve of such a move [failed](Self::failed_solves).
    #[must_use]
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// How many solves on the way ended in an error. Their networks were passed over, and the value is exact all the same.
    #[must_use]
    pub fn failed_solves(&self) -> usize {
        self.failed_solves
    }
}

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let links = Links::of(&self.uplink);
        let count: usize = links.of_user.iter().sum();
        write!(
            f,
            "{} {:.6e}, with {} active APs and {count} links",
            match (self.converged, self.failed_solves) {
                (true, _) => "a local optimum of",
                (false, 0) => "the budget ended at",
                (false, _) => "the search ended at",
            },
            self.value,
            links.active
        )?;
        self.bound.iter().try_for_each(|bound| write!(f, "; all links give {bound:.6e}"))?;
        self.fresh_value
            .iter()
            .try_for_each(|value| write!(f, "; new samples give {value:.6e}"))?;
        if self.failed_solves > 0 {
            write!(f, "; {} solves failed", self.failed_solves)?;
        }
        Ok(())
    }
}
