//! Input that is legal, but looks like a mistake.

use std::fmt;

use super::Uplink;

/// A likely mistake, as from [`Uplink::warnings`]. Its `Display` names the right call.
///
/// Those about units go by the *typical link*: the median over the users of the best link, in dB.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// All gains are far above 1, as if they were losses.
    #[non_exhaustive]
    LossAsGain {
        /// The typical link's gain.
        gain_db: f64,
    },
    /// No gain is below 0 dB and many are just above, as if linear ones had been read as dB.
    LinearAsDb,
    /// The links are far too strong, as if the noise were in both the gains and an SNR.
    #[non_exhaustive]
    NoiseTwice {
        /// The SNR in question.
        argument: &'static str,
        /// The typical link over the noise.
        link_db: f64,
    },
    /// The links are far too weak, as if the noise were in neither the gains nor an SNR.
    #[non_exhaustive]
    NoiseMissing {
        /// The SNR in question.
        argument: &'static str,
        /// The typical link over the noise.
        link_db: f64,
    },
    /// Your own beams were [turned](crate::downlink::BeamsBuilder::turn) by more than the noise of 100 samples
    /// explains, so their results are not those of the beams as given. This is not about units.
    #[non_exhaustive]
    Turned {
        /// The AP of the beam that is furthest off.
        ap: usize,
        /// Its user.
        user: usize,
        /// Its phase against that user's other beams.
        degrees: f64,
    },
    /// Your own [samples](crate::combining::Samples) show that the APs depend on each other, but are averaged as if they
    /// did not. A design then does not deliver its rates.
    #[non_exhaustive]
    Dependent {
        /// The user whose channels show it most clearly.
        user: usize,
        /// The variance of its gain summed over the APs, over that for independent ones.
        ratio: f64,
    },
    /// Your own vectors fit their channels as vᵀ h, and not as vᴴ h. That is the convention y = H x.
    Conjugated,
}

impl Uplink {
    /// The likely mistakes of units. They never stop a solve, so print them for data from files.
    ///
    /// ```
    /// use cellfree::{Fading, Pilots, Snr, Uplink, ndarray::array};
    ///
    /// let loss = array![[95.0, 120.0], [110.0, 100.0]];
    /// let builder = Uplink::builder(Fading::from_db(loss.view())?, Pilots::orthogonal(2)?);
    /// let uplink = builder.pilot_snr(Snr::db(112.0)).data_snr(Snr::db(112.0)).build()?;
    /// assert!(uplink.warnings()[0].to_string().contains("from_path_loss_db"));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    #[must_use]
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings_with("data_snr", |k| self.data_snr.to_linear() * self.caps[k])
    }

    /// The warnings when the data of user k are sent with `snr(k)`.
    pub(crate) fn warnings_with(
        &self,
        argument: &'static str,
        snr: impl Fn(usize) -> f64,
    ) -> Vec<Warning> {
        let gain_db = self.typical_link(|_| 1.0);
        let links = [
            (argument, self.typical_link(snr)),
            ("pilot_snr", self.typical_link(|k| self.pilot_snr_per_user()[k].to_linear())),
        ];
        if self.looks_linear(gain_db) {
            return vec![Warning::LinearAsDb];
        }
        let too_strong = links.iter().any(|&(_, link_db)| link_db > STRONGEST);
        if too_strong && self.gains().all(|gain| gain == 0.0 || gain > 1e3) {
            return vec![Warning::LossAsGain { gain_db }];
        }
        links
            .into_iter()
            .filter_map(|(argument, link_db)| judge(argument, gain_db, link_db))
            .collect()
    }

    fn gains(&self) -> impl Iterator<Item = f64> {
        (0..self.users()).flat_map(|k| self.fading().of_user(k)).copied()
    }

    /// The median in dB of each user's best gain times its `factor`.
    fn typical_link(&self, factor: impl Fn(usize) -> f64) -> f64 {
        let summaries = self.fading().summaries().iter().enumerate();
        median_db(summaries.map(|(k, summary)| summary.peak * factor(k)).collect())
    }

    /// Linear gains are positive and span decades. Read as dB, a good part of them crowd above 0 dB.
    fn looks_linear(&self, gain_db: f64) -> bool {
        if !self.gains().all(|gain| gain >= 1.0) {
            return false;
        }
        let crowded = 10f64.powf((gain_db / 8.0).min(1.5) / 10.0);
        let count = |below: f64| self.gains().filter(|&gain| 1.0 < gain && gain < below).count();
        count(crowded) >= 2 && 5 * count(crowded) > count(f64::INFINITY)
    }
}

impl Warning {
    /// The warning about one SNR, by each user's best gain and the SNR `of` that link.
    pub(crate) fn about(
        argument: &'static str,
        gains: &[f64],
        of: impl Fn(usize) -> f64,
    ) -> Option<Self> {
        let links = gains.iter().enumerate().map(|(k, gain)| gain * of(k));
        judge(argument, median_db(gains.to_vec()), median_db(links.collect()))
    }
}

fn median_db(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    10.0 * values.select_nth_unstable_by(middle, f64::total_cmp).1.log10()
}

/// No radio has a typical link this many dB over the noise. 10 m from an AP, it has about 50.
const STRONGEST: f64 = 75.0;

/// The warning about one SNR, by which a typical gain becomes a typical link.
fn judge(argument: &'static str, gain_db: f64, link_db: f64) -> Option<Warning> {
    // A weak link alone may be a sparse network. With an SNR that could be a power, it is not.
    let like_a_power = link_db - gain_db < 65.0;
    if link_db > STRONGEST {
        Some(Warning::NoiseTwice { argument, link_db })
    } else if link_db < -80.0 || (link_db < -25.0 && gain_db < -50.0 && like_a_power) {
        Some(Warning::NoiseMissing { argument, link_db })
    } else {
        None
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LossAsGain { gain_db } => write!(
                f,
                "a typical user's best gain is {gain_db:+.0} dB, so the gains look like path losses: \
                 use Fading::from_path_loss_db for positive dB"
            ),
            Self::LinearAsDb => f.write_str(
                "no gain is below 0 dB and many are just above, so they look like linear gains read \
                 as dB: use Fading::from_linear",
            ),
            Self::NoiseTwice { argument, link_db } => write!(
                f,
                "with {argument}, a typical user's best link is {link_db:.0} dB over the noise. If \
                 the gains are already divided by the noise, {argument} is the transmit power \
                 alone, such as Snr::linear(100.0) for 100 mW"
            ),
            Self::NoiseMissing { argument, link_db } => write!(
                f,
                "with {argument}, a typical user's best link is {:.0} dB below the noise. For \
                 absolute gains, {argument} is the transmit power over the noise power, about \
                 112 dB: use Snr::from_power",
                -link_db
            ),
            Self::Turned { ap, user, degrees } => write!(
                f,
                "mean[{ap}, {user}, {user}] is {degrees:.3}° out of phase with that user's other beams, and \
                 was turned: amplitudes and rates are for the turned beams. Say turn(true) for that, or \
                 turn(false) to score the beams as given. Beams that were designed together are central ones"
            ),
            Self::Dependent { user, ratio } => write!(
                f,
                "the APs depend on each other: summed over them, a gain of user {user} has {ratio:.2} times the \
                 variance that independent APs would give, so the rates are wrong. Use Samples::dependent"
            ),
            Self::Conjugated => f.write_str(
                "the vectors fit the channels as vᵀ h, as in y = H x, but a gain here is vᴴ h: pass their conjugates",
            ),
        }
    }
}
