//! The check of units, which refuses links that no radio has. [`Mistake`] gives its thresholds.

use super::Uplink;
use crate::error::{Mistake, Result};

/// No radio has a typical link this many dB over the noise. 10 m from an AP, it has about 50.
const STRONGEST: f64 = 75.0;

/// Whether the caller has switched the check off. A model passes that on to the models that are made from it.
///
/// The switch changes no number, so it plays no part when two models are compared.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct AnyUnits(pub(crate) bool);

impl PartialEq for AnyUnits {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The medians over the users, in dB, of each one's best gain and of that link's power over the noise.
#[derive(Clone, Copy)]
pub(crate) struct TypicalLink {
    gain_db: f64,
    over_noise_db: f64,
}

impl TypicalLink {
    /// Takes the medians of each user's best gain, and of the SNR with which that user's link is sent.
    pub(crate) fn new(mut gains: Vec<f64>, snr: impl Fn(usize) -> f64) -> Self {
        let mut links = Vec::from_iter(gains.iter().enumerate().map(|(k, gain)| gain * snr(k)));
        Self { gain_db: median_db(&mut gains), over_noise_db: median_db(&mut links) }
    }

    /// Refuses a link that is too strong or too weak, and blames this argument.
    pub(crate) fn check(self, argument: &'static str) -> Result<()> {
        let db = self.over_noise_db;
        if db > STRONGEST {
            let symptom = format!("puts a typical user's best link {db:.0} dB over the noise");
            return Err(Mistake::NoiseTwice.in_argument(argument, Some(db), symptom));
        }
        self.check_heard(argument)
    }

    /// Refuses only a link that is too weak.
    pub(crate) fn check_heard(self, argument: &'static str) -> Result<()> {
        let db = self.over_noise_db;
        // A weak link alone may just mean a sparse network. Together with an SNR that is small enough to be a power, it
        // means that the noise is missing.
        let lacks_the_noise = self.gain_db < -50.0 && db - self.gain_db < 65.0;
        if db < -80.0 || (db < -25.0 && lacks_the_noise) {
            let symptom = format!("puts a typical user's best link {:.0} dB below the noise", -db);
            return Err(Mistake::NoiseMissing.in_argument(argument, Some(db), symptom));
        }
        Ok(())
    }
}

fn median_db(values: &mut [f64]) -> f64 {
    10.0 * values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1.log10()
}

impl Uplink {
    /// Checks the units of the gains, of the pilots, and of data that user k's best link carries with `snr(k)`.
    pub(crate) fn check_units(
        &self,
        argument: &'static str,
        snr: impl Fn(usize) -> f64,
    ) -> Result<()> {
        let best = || self.fading().summaries().iter().map(|summary| summary.peak).collect();
        let data = TypicalLink::new(best(), snr);
        let is_a_loss = |&gain: &f64| gain == 0.0 || gain > 1e3;
        if data.over_noise_db > STRONGEST && self.fading().view().iter().all(is_a_loss) {
            let db = data.gain_db;
            let symptom = format!("look like path losses, as a typical user's best is {db:+.0} dB");
            return Err(Mistake::LossAsGain.in_argument("gains", Some(db), symptom));
        }
        data.check(argument)?;
        let pilots = TypicalLink::new(best(), |k| self.pilot_snr_per_user()[k].to_linear());
        pilots.check_heard("pilot_snr")
    }
}
