//! Hardware that is checked against a network, with numbers for each of its APs and users.

use super::quantizer::MAX_BITS;
use super::{Hardware, Quantizer, Values};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::{accumulate, update_with};
use crate::uplink::Uplink;

#[derive(Clone, Copy)]
pub(crate) struct Ap {
    pub(crate) quality: f64,
    pub(crate) converter: Quantizer,
    pub(crate) raw: Quantizer,
    pub(crate) combined: Quantizer,
}

impl Ap {
    /// The share a of an antenna's power that is not distortion.
    pub(crate) fn kept(&self) -> f64 {
        self.quality * self.converter.gain()
    }

    /// The power of the distortion over that of what the antenna receives, 1 / a − 1.
    pub(crate) fn distortion(&self) -> f64 {
        (1.0 - self.quality + self.quality * self.converter.squared_error()) / self.kept()
    }
}

pub(crate) struct Devices<'a> {
    uplink: &'a Uplink,
    pub(crate) aps: Vec<Ap>,
    /// Each user's κ, and the modulus of its r.
    pub(crate) qualities: Vec<f64>,
    pub(crate) aging: Vec<f64>,
    /// For each AP, the noise and the distortion that all its de-spread pilots have. The row is padded.
    common: Vec<f64>,
}

impl Values {
    pub(super) fn at(&self, place: usize) -> f64 {
        self.0[place.min(self.0.len() - 1)]
    }

    fn index(&self, place: usize) -> Index {
        if self.0.len() == 1 { Index::Scalar } else { Index::Vector(place) }
    }
}

impl Hardware {
    /// The name and the values of each setting, and whether they are the APs'.
    fn settings(&self) -> [(&'static str, &Values, bool); 6] {
        [
            ("ap_quality", &self.ap_quality, true),
            ("user_quality", &self.user_quality, false),
            ("aging", &self.aging, false),
            ("adc_bits", &self.adc_bits, true),
            ("raw_bits", &self.raw_bits, true),
            ("combined_bits", &self.combined_bits, true),
        ]
    }

    /// Checks all that does not depend on a network.
    pub(crate) fn check(&self) -> Result<()> {
        for (name, values, _) in self.settings() {
            check::not_empty(name, &[values.0.len()])?;
            for (place, &x) in values.0.iter().enumerate() {
                let is_bits = x == x.trunc() && Within(1.0, MAX_BITS.into()).contains(x);
                let rule = match name {
                    "ap_quality" | "user_quality" if !Within(1e-6, 1.0).contains(x) => {
                        "it must be a share between 1e-6 and 1, where 1 is ideal"
                    }
                    "aging" if !Within(1e-20, 1.0).contains(x.abs()) => {
                        "it must be a correlation whose modulus is between 1e-20 and 1, where 1 is no aging"
                    }
                    _ if name.ends_with("bits") && !is_bits && x != f64::INFINITY => {
                        "it must be a whole number from 1 to 64, or infinity for no quantizer"
                    }
                    _ => continue,
                };
                return Err(Error::invalid(name, values.index(place), x, rule));
            }
        }
        let (raw, combined) = (&self.raw_bits, &self.combined_bits);
        let has_both = |&m: &usize| raw.at(m).is_finite() && combined.at(m).is_finite();
        match (0..raw.0.len().max(combined.0.len())).find(has_both) {
            Some(m) => {
                let rule = "that AP has raw_bits too, and its fronthaul is of one kind: make one of them infinite";
                Err(Error::invalid("combined_bits", combined.index(m), combined.at(m), rule))
            }
            None => Ok(()),
        }
    }

    /// This hardware on a network.
    pub(crate) fn devices<'a>(&self, uplink: &'a Uplink) -> Result<Devices<'a>> {
        let (aps, users) = (uplink.aps(), uplink.users());
        for (name, values, is_of_aps) in self.settings().into_iter().filter(|x| x.1.0.len() != 1) {
            let (count, things) = if is_of_aps { (aps, "APs") } else { (users, "users") };
            check::count(name, values.0.len(), count, things)?;
        }
        self.check()?;
        let ap = |m: usize| {
            // Of the bits that have passed the check, only infinity has no quantizer.
            let [converter, raw, combined] = [&self.adc_bits, &self.raw_bits, &self.combined_bits]
                .map(|bits| Some(bits.at(m)).filter(|bits| bits.is_finite()))
                .map(|bits| bits.map_or(Ok(Quantizer::NONE), |bits| Quantizer::new(bits as u32)));
            let quality = self.ap_quality.at(m);
            Ok(Ap { quality, converter: converter?, raw: raw?, combined: combined? })
        };
        let aps = (0..aps).map(ap).collect::<Result<Vec<_>>>()?;
        let qualities = Vec::from_iter((0..users).map(|k| self.user_quality.at(k)));

        let received = |share: &dyn Fn(usize) -> f64| {
            let sent = uplink.pilot_snr_per_user().iter().enumerate();
            let sent = Vec::from_iter(sent.map(|(k, snr)| snr.to_linear() * share(k)));
            let mut sum = vec![1.0; uplink.fading().rows().width()];
            accumulate(uplink.fading().rows().all(), &sent, &mut sum);
            sum
        };
        let (mut common, all) = (received(&|k| 1.0 - qualities[k]), received(&|_| 1.0));
        common.iter_mut().zip(all).zip(&aps).for_each(|((x, all), ap)| *x += ap.distortion() * all);
        let aging = (0..users).map(|k| self.aging.at(k).abs()).collect();
        Ok(Devices { uplink, aps, qualities, aging, common })
    }
}

impl Devices<'_> {
    pub(crate) fn has_fronthaul(&self) -> bool {
        self.aps.iter().any(|ap| !(ap.raw.is_none() && ap.combined.is_none()))
    }

    /// Refuses a quantized fronthaul, for a downlink.
    pub(crate) fn check_downlink(&self) -> Result<()> {
        if !self.has_fronthaul() {
            return Ok(());
        }
        let is_raw = self.aps.iter().any(|ap| !ap.raw.is_none());
        let reason = "only the uplink has a model of the fronthaul, so leave them out";
        Err(Error::incompatible(
            if is_raw { "raw_bits" } else { "combined_bits" },
            "a downlink",
            reason,
        ))
    }

    /// The power ψ of a user's de-spread pilot at each AP, after any quantizer of the raw fronthaul.
    pub(crate) fn pilot_powers(&self, user: usize) -> Vec<f64> {
        let (uplink, mut powers) = (self.uplink, self.common.clone());
        let members = uplink.overlap().members(user);
        let energy = |&j: &usize| uplink.estimator().energy(j) * self.qualities[j];
        let energies = Vec::from_iter(members.iter().map(energy));
        accumulate(uplink.fading().rows().pick(members), &energies, &mut powers);
        update_with(&mut powers, &self.aps, |power, ap| power / ap.raw.gain());
        powers
    }
}
