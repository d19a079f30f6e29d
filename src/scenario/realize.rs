//! From a scenario to one network.

use super::{PilotRule, Scenario, ServingRule};
use crate::channel::{Correlation, Fading, Layout, LocalScattering, Position};
use crate::check;
use crate::error::Result;
use crate::estimation::Pilots;
use crate::random::Seed;
use crate::rules;
use crate::uplink::Uplink;

impl Scenario {
    /// Draws one network. It depends on the scenario, `seed` and `drop` alone, and stays the same,
    /// to rounding, on every machine and in every release.
    ///
    /// Scenarios that differ only in pilots, serving sets, antennas or powers have the same gains
    /// for the same (seed, drop), so they can be compared drop by drop.
    ///
    /// ```
    /// let scenario = cellfree::Scenario::new(60, 20);
    /// let (own, shared) = (scenario.realize(7, 3)?, scenario.random_pilots(5).realize(7, 3)?);
    /// assert_eq!(own.fading(), shared.fading());
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a setting is out of range, does not fit M and K, or is past the
    /// [`limits`](crate::limits), and as
    /// for [`UplinkBuilder::build`](crate::UplinkBuilder::build).
    pub fn realize(&self, seed: u64, drop: u64) -> Result<Uplink> {
        self.realize_on(&self.layout(seed, drop)?, Seed::new(seed, drop))
    }

    /// The network of a drop whose [`layout`](Self::layout) is drawn already.
    pub(crate) fn realize_on(&self, layout: &Layout, seed: Seed) -> Result<Uplink> {
        let fading = Fading::draw(layout, &self.path_loss, &self.shadowing, seed)?;
        let (pilots, clusters) = match self.pilots {
            PilotRule::Orthogonal => (Pilots::orthogonal(self.users)?, None),
            PilotRule::Random(length) | PilotRule::Greedy(length) => {
                (Pilots::random(length, self.users, seed)?, None)
            }
            PilotRule::Balanced(length) => (Pilots::balanced(length, self.users, seed)?, None),
            PilotRule::WithClusters(length) => {
                let (pilots, clusters) = rules::pilots_and_clusters(&fading, length)?;
                (pilots, Some(clusters))
            }
            PilotRule::Given(ref pilots) => (pilots.clone(), None),
        };
        let mask = match self.serving.clone().transpose()? {
            None => clusters,
            Some(ServingRule::All) => None,
            Some(ServingRule::Strongest(count)) => Some(rules::strongest_aps(&fading, count)?),
            Some(ServingRule::GainShare(share)) => Some(rules::gain_share(&fading, share)?),
            Some(ServingRule::Mask(mask)) => Some(mask),
        };
        let mut builder = Uplink::builder(fading, pilots).settings(self.settings.clone());
        if let Some(mask) = mask {
            builder = builder.serving(mask.view());
        }
        let mut uplink = builder.build()?;
        if let PilotRule::Greedy(_) = self.pilots {
            uplink.set_pilots(rules::greedy_pilots(&uplink)?);
        }
        if let Some(model) = self.correlating() {
            uplink.correlation = Correlation::local_scattering(layout, uplink.antennas(), model)?;
        }
        Ok(uplink)
    }

    /// The model of the antennas' correlation. One antenna has none.
    fn correlating(&self) -> Option<&LocalScattering> {
        self.scattering.as_ref().filter(|_| self.settings.antennas > 1)
    }

    /// The positions in the network that [`realize`](Self::realize) draws.
    ///
    /// ```
    /// let layout = cellfree::Scenario::new(100, 40).layout(1, 0)?;
    /// assert!(layout.user_positions()[0].x().to_kilometers() < 1.0);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a setting is out of range, does not fit M and K, or is past the
    /// [`limits`](crate::limits).
    pub fn layout(&self, seed: u64, drop: u64) -> Result<Layout> {
        self.check()?;
        let drawn = Layout::uniform(self.area, self.aps, self.users, Seed::new(seed, drop))?;
        match (given(&self.ap_positions)?, given(&self.user_positions)?) {
            (None, None) => Ok(drawn),
            (aps, users) => Layout::new(
                self.area,
                aps.unwrap_or(drawn.ap_positions()),
                users.unwrap_or(drawn.user_positions()),
            ),
        }
    }

    /// Finds every fault that does not depend on the drop, before anything large is allocated.
    pub(crate) fn check(&self) -> Result<()> {
        check::network(self.aps, self.users)?;
        self.area.check_inside(given(&self.ap_positions)?, given(&self.user_positions)?)?;
        self.path_loss.curve()?;
        self.shadowing.check(self.aps, self.users)?;
        match &self.pilots {
            PilotRule::Orthogonal => {}
            PilotRule::Random(length)
            | PilotRule::Balanced(length)
            | PilotRule::Greedy(length)
            | PilotRule::WithClusters(length) => {
                Pilots::check_size(*length, self.users)?;
            }
            PilotRule::Given(pilots) => check::user_count("pilots", pilots.users(), self.users)?,
        }
        match &self.serving {
            Some(Err(fault)) => return Err(fault.clone()),
            Some(Ok(ServingRule::Strongest(count))) => {
                check::at_least("the count of serving APs", *count, 1)?
            }
            Some(Ok(ServingRule::GainShare(share))) => {
                rules::SHARE.scalar("share", *share).map(drop)?
            }
            _ => {}
        }
        self.settings.clone().check(self.aps, self.users)?;
        if let Some(model) = self.correlating() {
            model.check()?;
            check::arrays(self.aps, self.users, self.settings.antennas)?;
        }
        Ok(())
    }
}

fn given(positions: &Option<Result<Vec<Position>>>) -> Result<Option<&[Position]>> {
    positions.as_ref().map(|checked| checked.as_deref().map_err(Clone::clone)).transpose()
}
