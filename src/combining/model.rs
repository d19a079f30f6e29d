//! An uplink with the correlation of its antennas, checked.

use super::Statistics;
use crate::channel::{Correlation, Phase};
use crate::check;
use crate::error::Result;
use crate::limits::MAX_DENSE;
use crate::moments::{Link, Moments};
use crate::threads;
use crate::uplink::{Powers, Uplink};

pub(super) struct Model<'a> {
    pub(super) uplink: &'a Uplink,
    pub(super) correlation: &'a Correlation,
    /// The users that each AP serves and hears, in rising order.
    pub(super) served: Vec<Vec<usize>>,
}

impl<'a> Model<'a> {
    fn new(uplink: &'a Uplink, correlation: &'a Correlation) -> Result<Self> {
        let (aps, users) = (uplink.aps(), uplink.users());
        check::at_most(
            "the number of users",
            users as u128,
            MAX_DENSE,
            " for combiners and their beams",
        )?;
        check::moments(uplink.links(), users)?;
        uplink.overlap().check_whole()?;
        correlation.check(uplink.fading().view(), uplink.antennas())?;
        let mut served = vec![Vec::new(); aps];
        (0..users).for_each(|k| uplink.support.iter(k, aps).for_each(|m| served[m].push(k)));
        Ok(Self { uplink, correlation, served })
    }

    /// Checks an uplink and its correlation, and runs a whole call on their model, on a thread that may share out work.
    pub(super) fn enter<T: Send>(
        uplink: &'a Uplink,
        correlation: &'a Correlation,
        samples: Option<usize>,
        work: impl FnOnce(Self) -> Result<T> + Send,
    ) -> Result<T> {
        let (users, antennas) = (uplink.users(), uplink.antennas());
        let samples = samples.unwrap_or(0).max(32);
        let sizes = [uplink.aps(), users, antennas, users.saturating_add(antennas), samples];
        let cost = sizes.into_iter().fold(1, usize::saturating_mul);
        threads::enter(threads::workers(cost), || work(Self::new(uplink, correlation)?))
    }

    /// The users that may have a mean through a user's combiner, in rising order.
    pub(super) fn coherent(&self, user: usize) -> Vec<usize> {
        match self.correlation.phase() {
            Some(Phase::Fixed) => (0..self.uplink.users()).collect(),
            _ => self.uplink.overlap().members(user).to_vec(),
        }
    }

    /// Whether the combiners are made from other estimates than those that they are scored on.
    pub(super) fn guesses(&self) -> bool {
        self.correlation.phase() == Some(Phase::Unknown)
    }

    /// The powers that combiners are made for: those given, or the caps.
    pub(super) fn powers<'p>(&'p self, given: Option<&'p Powers>) -> Result<&'p [f64]> {
        given.map_or(Ok(&self.uplink.caps), |powers| powers.of(self.uplink))
    }

    /// The statistics whose links `work` gives, in the order of [`served`](Self::served). An AP takes
    /// about `cost` multiplications.
    pub(super) fn statistics(
        &self,
        cost: usize,
        work: impl Fn(usize) -> Vec<Link> + Sync,
    ) -> Result<Statistics> {
        let (uplink, aps) = (self.uplink, self.uplink.aps());
        let links = threads::collect(threads::workers(cost.saturating_mul(aps)), aps, |m| {
            if self.served[m].is_empty() || threads::is_cancelled() { Vec::new() } else { work(m) }
        });
        threads::checkpoint()?;
        let mut by_user = vec![Vec::new(); uplink.users()];
        for (served, links) in self.served.iter().zip(links) {
            served.iter().zip(links).for_each(|(&k, link)| by_user[k].push(link));
        }
        let of_user = |(k, links)| Moments::new(k, self.coherent(k), links);
        let moments = by_user.into_iter().enumerate().map(of_user).collect();
        Statistics::of_uplink(uplink, aps, moments)
    }
}
