//! What a design that was found on a judge's samples gives on new ones.

use ndarray::Array1;

use super::judge::{Front, Judge};
use super::verdict::{Source, Verdict};
use crate::combining::Design;
use crate::error::{Error, Result};
use crate::uplink::Uplink;

impl Judge {
    /// The value of this judge's design for a network, on the samples of the `fresh` judge. Floors do not count.
    pub(super) fn fresh_value(&self, uplink: &Uplink, fresh: &Self) -> Result<f64> {
        if self.snr.is_none() {
            let design = self.rescored(uplink, &fresh.front)?;
            return Ok(self.of_sinrs(uplink, design.sinr(), design.powers().view().sum()).value);
        }
        let beams = fresh.beams(uplink)?;
        let design = beams.evaluate(self.on_downlink(uplink)?.1.amplitudes())?;
        let verdict = self.of_sinrs(uplink, design.sinr(), design.ap_powers().sum());
        Ok(self.in_watts(verdict, &design, &beams)?.value)
    }

    fn of_sinrs(&self, uplink: &Uplink, sinr: &Array1<f64>, power: f64) -> Verdict {
        let value = self.objective_on(uplink).aim.value(&sinr.to_vec(), &uplink.priorities, power);
        self.verdict(uplink, value, None, power, Source::Guide)
    }

    /// This judge's design for the uplink, scored with the same kind of combiner on other samples.
    fn rescored(&self, uplink: &Uplink, fresh: &Front) -> Result<Design> {
        let fixed = self.fixed.as_ref().map(|rule| rule.powers(uplink)).transpose()?;
        match (&self.front, fresh, fixed) {
            (Front::Local(local, all), Front::Local(fresh, _), fixed) => {
                let design = match fixed {
                    Some(powers) => self.local_design(uplink, local, all, &powers)?,
                    None if self.is_fair() && !self.is_uniform => {
                        local.solve(uplink, all)?.design().clone()
                    }
                    None => self.on_statistics(uplink, &local.statistics(uplink, all)?)?.1,
                };
                fresh.rescore(uplink, all, &design)
            }
            (_, Front::Central(fresh, all), Some(powers)) => fresh.evaluate(uplink, all, &powers),
            (Front::Central(central, all), Front::Central(fresh, _), None) if self.is_fair() => {
                fresh.rescore(uplink, all, central.solve(uplink, all)?.design())
            }
            (Front::Central(central, all), Front::Central(fresh, _), None) => {
                let (_, design) = self.on_statistics(uplink, &central.statistics(uplink, all)?)?;
                fresh.rescore(uplink, all, &design)
            }
            _ => Err(Error::solver("assignment::Search", "only a sampled judge has new samples")),
        }
    }
}
