//! All that a study knows of one drop.

use crate::channel::Layout;
use crate::error::Result;
use crate::random::Seed;
use crate::scenario::Scenario;
use crate::uplink::Uplink;

/// One drop, as [`Study::run_realizations`](super::Study::run_realizations) shows it.
#[derive(Clone, Debug, PartialEq)]
pub struct Realization {
    index: u64,
    seed: Seed,
    layout: Layout,
    uplink: Uplink,
}

impl Realization {
    pub(super) fn new(scenario: &Scenario, seed: u64, index: u64) -> Result<Self> {
        let (layout, seed) = (scenario.layout(seed, index)?, Seed::new(seed, index));
        Ok(Self { index, seed, uplink: scenario.realize_on(&layout, seed)?, layout })
    }

    /// The drop's index.
    #[must_use]
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The study's seed with the drop's index. Samples drawn from it are independent of the network.
    #[must_use]
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// The positions.
    #[must_use]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The network.
    #[must_use]
    pub fn uplink(&self) -> &Uplink {
        &self.uplink
    }
}
