//! A caller's averaged samples as a model of the uplink or of the downlink.

use super::builder::StatisticsBuilder;
use super::design::Origin;
use super::statistics::Statistics;
use crate::check;
use crate::downlink::BeamsBuilder;
use crate::downlink::beams::Packed;
use crate::error::Result;
use crate::moments::{Moments, Samples};
use crate::units::Snr;
use crate::uplink::Powers;

impl Samples {
    /// The uplink's model in which the vectors are combiners, at this data SNR. Central ones count as a single AP.
    pub fn statistics(&self, snr: Snr) -> StatisticsBuilder {
        let statistics = || {
            let moments = self.moments(check::SNR.scalar("data_snr", snr.to_linear())?)?;
            let origin =
                Origin { samples: self.count(), powers: Powers(Vec::new()), central: false };
            let origin = (self.count() > 1).then_some(origin);
            Ok(Statistics { origin, ..Statistics::of_moments(self.rows(), moments) })
        };
        let builder = StatisticsBuilder::of(statistics(), Some(snr.to_linear()));
        if self.any_units { builder.any_units() } else { builder }
    }

    /// The downlink's model in which the vectors are precoders, with their [phases](BeamsBuilder::turn) as given.
    pub fn beams(&self) -> BeamsBuilder {
        let builder = BeamsBuilder::new(self.packed());
        if self.any_units { builder.any_units() } else { builder }
    }

    fn packed(&self) -> Result<Packed> {
        let (mut moments, aps) = (self.moments(1.0)?, self.size.0);
        moments.iter_mut().for_each(Moments::conjugate);
        let mut packed = match moments[0].dependence {
            Some(_) => Packed::of_dependent(aps, moments.into(), false)?,
            None => Packed::of_own(aps, moments, self.is_central()),
        };
        if self.is_central() {
            packed.shares = Some(self.shares());
            packed.rotations = Vec::new();
        }
        Ok(Packed { samples: (self.count() > 1).then_some(self.count()), ..packed })
    }
}
