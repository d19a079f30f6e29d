//! What the solver needs of beams or of channels, beside their dual uplink.

use std::cell::RefCell;

use crate::downlink::Measured;
use crate::downlink::beams::{Beams, Reach};
use crate::downlink::ceilings;
use crate::downlink::channels::{Channels, Recipe};
use crate::dual::solution::{Earlier, Warm};
use crate::dual::uplink::{self as dual_uplink, Free, Kind};

pub(crate) trait Subject {
    /// The dual uplink of this model, with no filters yet.
    fn kind(&self, non_negative: bool) -> Box<dyn Kind + '_>;

    /// The noise power 1 / ρ_d.
    fn noise(&self) -> f64;

    /// The caps of the APs, which are all positive.
    fn caps(&self) -> &[f64];

    /// The caps less what rounding adds to a power.
    fn ceilings(&self) -> Vec<f64>;

    fn priorities(&self) -> &[f64];

    /// The APs that serve anyone.
    fn live(&self) -> Vec<usize>;

    /// Each user's total gain.
    fn gains(&self) -> Vec<f64>;

    fn reaches(&self, tariffs: &[f64]) -> Vec<Reach>;

    /// The usual design without an optimizer: equal powers, on regularized zero forcing if the precoders are free.
    fn baseline(&self) -> Measured;

    /// What the design of an earlier optimum gives here, if it is of this kind.
    fn resume(&self, start: &Warm) -> Option<Measured>;
}

impl Subject for Beams {
    fn kind(&self, non_negative: bool) -> Box<dyn Kind + '_> {
        dual_uplink::of(self, non_negative)
    }

    fn noise(&self) -> f64 {
        self.noise()
    }

    fn caps(&self) -> &[f64] {
        &self.caps
    }

    fn ceilings(&self) -> Vec<f64> {
        self.ceilings()
    }

    fn priorities(&self) -> &[f64] {
        &self.priorities
    }

    fn live(&self) -> Vec<usize> {
        self.live()
    }

    fn gains(&self) -> Vec<f64> {
        self.gains()
    }

    fn reaches(&self, tariffs: &[f64]) -> Vec<Reach> {
        self.reaches(tariffs)
    }

    fn baseline(&self) -> Measured {
        self.measure_equal_powers()
    }

    fn resume(&self, start: &Warm) -> Option<Measured> {
        if let Earlier::Amplitudes(amplitudes) = &start.design {
            Some(self.measure(&amplitudes.0))
        } else {
            None
        }
    }
}

/// Channels as the subject of a solve. The solve leaves the recipe of its answer here.
pub(crate) struct Precoded<'a> {
    channels: &'a Channels,
    /// The caps, made positive. An AP that sleeps serves nobody, so any cap will do for it.
    caps: Vec<f64>,
    pub(crate) formed: RefCell<Option<Recipe>>,
}

impl<'a> Precoded<'a> {
    pub(crate) fn new(channels: &'a Channels) -> Self {
        let [least, _] = crate::check::awake_range(&channels.caps);
        Self {
            channels,
            caps: channels.caps.iter().map(|cap| cap.max(least)).collect(),
            formed: RefCell::default(),
        }
    }

    /// A user's APs, each with E ‖h‖².
    fn links(&self, user: usize) -> impl Iterator<Item = (usize, f64)> {
        (0..self.caps.len())
            .filter(move |&m| self.channels.serving[[m, user]])
            .map(move |m| (m, self.channels.energies[[m, user]]))
    }
}

impl Subject for Precoded<'_> {
    fn kind(&self, _: bool) -> Box<dyn Kind + '_> {
        Box::new(Free::new(self.channels, &self.formed))
    }

    fn noise(&self) -> f64 {
        self.channels.noise()
    }

    fn caps(&self) -> &[f64] {
        &self.caps
    }

    fn ceilings(&self) -> Vec<f64> {
        let (samples, _, users, antennas) = self.channels.shape();
        ceilings(&self.caps, users + antennas + samples.isqrt())
    }

    fn priorities(&self) -> &[f64] {
        &self.channels.priorities
    }

    fn live(&self) -> Vec<usize> {
        self.channels.live()
    }

    fn gains(&self) -> Vec<f64> {
        (0..self.priorities().len()).map(|k| self.links(k).map(|link| link.1).sum()).collect()
    }

    /// The users' bounds, as if the channels were known and were the same in every sample.
    fn reaches(&self, tariffs: &[f64]) -> Vec<Reach> {
        let link = |(m, energy): (usize, f64)| {
            [energy.sqrt(), f64::INFINITY, self.caps[m].sqrt(), tariffs[m].recip()]
        };
        (0..self.priorities().len())
            .map(|k| Reach::new(self.links(k).map(link), self.noise()))
            .collect()
    }

    fn baseline(&self) -> Measured {
        self.channels.measure_regularized(1.0)
    }

    fn resume(&self, start: &Warm) -> Option<Measured> {
        let Earlier::Precoders(precoders) = &start.design else { return None };
        Some(self.channels.measure(&self.channels.checked("start", precoders.view()).ok()?))
    }
}
