//! A recipe for random networks.

mod realize;

use ndarray::{Array2, ArrayView1, ArrayView2};

use crate::channel::{Area, LocalScattering, PathLoss, Position, Shadowing};
use crate::check;
use crate::error::Result;
use crate::estimation::Pilots;
use crate::units::{Decibels, Distance, Frequency, Power, Snr};
use crate::uplink::{AnyUnits, PilotSnr, Settings};

/// A recipe for random networks: [`realize`](Self::realize) turns (seed, drop) into an
/// [`Uplink`](crate::Uplink).
///
/// Unless set, everything is as in the paper:
///
/// | | default |
/// | --- | --- |
/// | positions | uniform on a wrapped square of 1 km |
/// | gains | three-slope path loss at 1900 MHz; independent 8 dB shadowing beyond 50 m |
/// | pilot and data SNR | 100 mW over the noise of 20 MHz with a 9 dB noise figure |
/// | pilots | orthogonal, τ = K |
/// | APs | one antenna; all serve all users |
/// | caps and priorities | 1 |
///
/// A later call replaces an earlier one on the same subject. Faults are reported by `realize`.
///
/// ```
/// use cellfree::{Scenario, channel::Area, units::Distance};
///
/// let scenario = Scenario::new(200, 50)
///     .area(Area::wrapped(Distance::kilometers(2.0)))
///     .antennas(4)
///     .greedy_pilots(10)
///     .serving_strongest(20);
/// assert_eq!(scenario.realize(7, 0)?, scenario.realize(7, 0)?);
/// assert_ne!(scenario.realize(7, 0)?, scenario.realize(7, 1)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Scenario {
    pub(crate) aps: usize,
    pub(crate) users: usize,
    pub(crate) area: Area,
    pub(crate) ap_positions: Option<Result<Vec<Position>>>,
    pub(crate) user_positions: Option<Result<Vec<Position>>>,
    pub(crate) path_loss: PathLoss,
    pub(crate) shadowing: Shadowing,
    pub(crate) pilots: PilotRule,
    /// The rule for the serving sets. `None` leaves them to the pilot rule, which has its clusters if it makes some,
    /// and otherwise all APs.
    pub(crate) serving: Option<Result<ServingRule>>,
    pub(crate) settings: Settings,
    /// The model that correlates the antennas, if they are correlated.
    pub(crate) scattering: Option<LocalScattering>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PilotRule {
    Orthogonal,
    Random(usize),
    Balanced(usize),
    Greedy(usize),
    WithClusters(usize),
    Given(Pilots),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ServingRule {
    All,
    Strongest(usize),
    GainShare(f64),
    Mask(Array2<bool>),
}

impl Scenario {
    /// The paper's setting with M = `aps` and K = `users`.
    pub fn new(aps: usize, users: usize) -> Self {
        let scenario = Self {
            aps,
            users,
            area: Area::default(),
            ap_positions: None,
            user_positions: None,
            path_loss: PathLoss::default(),
            shadowing: Shadowing::default(),
            pilots: PilotRule::Orthogonal,
            serving: None,
            settings: Settings::DEFAULT,
            scattering: None,
        };
        scenario.with_noise_figure(Decibels::new(9.0))
    }

    /// The setting of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free
    /// Massive MIMO", whose running example has 100 APs and 40 users.
    ///
    /// It has 4 antennas at each AP with [local scattering](LocalScattering), the [urban microcell](PathLoss::urban_microcell),
    /// 4 dB of shadowing [correlated](Shadowing::correlated_users) over 9 m, a 7 dB noise
    /// figure, and [pilots and clusters](Self::pilots_and_clusters) with τ = 10.
    ///
    /// Its networks carry their [correlation](crate::Uplink::correlation), which the [combiners](crate::combining) take. The
    /// paper's solvers have no formulas for it, and need [`uncorrelated`](Self::uncorrelated).
    ///
    /// Its noise is [`Power::thermal_noise`], which is 0.026 dB above the book's −174 dBm/Hz. For
    /// the book's SNR to the digit, set both SNRs to `Snr::db(113.9897)`.
    ///
    /// ```
    /// let uplink = cellfree::Scenario::textbook(100, 40).realize(1, 0)?;
    /// assert_eq!((uplink.antennas(), uplink.pilots().length()), (4, 10));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn textbook(aps: usize, users: usize) -> Self {
        Self::new(aps, users)
            .with_noise_figure(Decibels::new(7.0))
            .antennas(4)
            .path_loss(PathLoss::urban_microcell())
            .shadowing(Shadowing::correlated_users(Decibels::new(4.0), Distance::meters(9.0)))
            .pilots_and_clusters(10)
            .local_scattering(LocalScattering::default())
    }

    /// Correlates the antennas of each AP by this model, as in the textbook.
    pub fn local_scattering(self, model: LocalScattering) -> Self {
        Self { scattering: Some(model), ..self }
    }

    /// Uncorrelated antennas, as in the paper. The gains, pilots and serving sets stay the same.
    pub fn uncorrelated(self) -> Self {
        Self { scattering: None, ..self }
    }

    /// Turns off the check of units, as [`UplinkBuilder::any_units`](crate::UplinkBuilder::any_units) does.
    pub fn any_units(mut self) -> Self {
        self.settings.any_units = AnyUnits(true);
        self
    }

    fn with_noise_figure(self, figure: Decibels) -> Self {
        let snr = Snr::from_power(
            Power::milliwatts(100.0),
            Power::thermal_noise(Frequency::megahertz(20.0), figure),
        );
        self.pilot_snr(snr).data_snr(snr)
    }

    /// The square on which APs and users are.
    pub fn area(self, area: Area) -> Self {
        Self { area, ..self }
    }

    /// Puts the APs at these M positions in every drop.
    pub fn ap_positions(self, positions: &[Position]) -> Self {
        let checked = check::count("ap_positions", positions.len(), self.aps, "APs");
        Self { ap_positions: Some(checked.map(|()| positions.to_vec())), ..self }
    }

    /// Puts the users at these K positions in every drop.
    pub fn user_positions(self, positions: &[Position]) -> Self {
        let checked = check::user_count("user_positions", positions.len(), self.users);
        Self { user_positions: Some(checked.map(|()| positions.to_vec())), ..self }
    }

    /// The path loss.
    pub fn path_loss(self, path_loss: PathLoss) -> Self {
        Self { path_loss, ..self }
    }

    /// The shadowing. The three-slope path loss applies it [beyond 50 m](PathLoss::shadowed_beyond)
    /// only.
    pub fn shadowing(self, shadowing: Shadowing) -> Self {
        Self { shadowing, ..self }
    }

    /// A pilot of its own for each user, with τ = K.
    pub fn orthogonal_pilots(self) -> Self {
        Self { pilots: PilotRule::Orthogonal, ..self }
    }

    /// [`Pilots::random`] with τ = `length`, drawn anew for each drop.
    pub fn random_pilots(self, length: usize) -> Self {
        Self { pilots: PilotRule::Random(length), ..self }
    }

    /// [`Pilots::balanced`] with τ = `length`, drawn anew for each drop.
    pub fn balanced_pilots(self, length: usize) -> Self {
        Self { pilots: PilotRule::Balanced(length), ..self }
    }

    /// [Greedy](crate::assignment::greedy_pilots) pilots with τ = `length`, starting from the
    /// random ones.
    pub fn greedy_pilots(self, length: usize) -> Self {
        Self { pilots: PilotRule::Greedy(length), ..self }
    }

    /// Uses these pilots in every drop.
    pub fn pilots(self, pilots: Pilots) -> Self {
        Self { pilots: PilotRule::Given(pilots), ..self }
    }

    /// Pilots with τ = `length` and serving sets by the [joint
    /// rule](crate::assignment::pilots_and_clusters).
    ///
    /// A later serving rule replaces the clusters and keeps the pilots. A later pilot rule replaces
    /// both, as the clusters are made for these pilots.
    pub fn pilots_and_clusters(self, length: usize) -> Self {
        Self { pilots: PilotRule::WithClusters(length), serving: None, ..self }
    }

    /// Every AP serves every user.
    pub fn serving_all(self) -> Self {
        Self { serving: Some(Ok(ServingRule::All)), ..self }
    }

    /// Each user is served by its `count` [strongest APs](crate::assignment::strongest_aps).
    pub fn serving_strongest(self, count: usize) -> Self {
        Self { serving: Some(Ok(ServingRule::Strongest(count))), ..self }
    }

    /// Each user is served by the APs that hold a [share of its
    /// gain](crate::assignment::gain_share).
    pub fn serving_gain_share(self, share: f64) -> Self {
        Self { serving: Some(Ok(ServingRule::GainShare(share))), ..self }
    }

    /// Uses this M × K mask of which AP serves which user in every drop.
    pub fn serving(self, mask: ArrayView2<'_, bool>) -> Self {
        Self {
            serving: Some(Settings::copy_mask(mask, self.aps, self.users).map(ServingRule::Mask)),
            ..self
        }
    }

    /// The SNR p of each pilot symbol, as in [`UplinkBuilder::pilot_snr`](crate::UplinkBuilder::pilot_snr).
    pub fn pilot_snr(mut self, snr: Snr) -> Self {
        self.settings.pilot_snr = Some(PilotSnr::Common(snr));
        self
    }

    /// The K pilot SNRs, as in [`UplinkBuilder::pilot_snr_per_user`](crate::UplinkBuilder::pilot_snr_per_user).
    pub fn pilot_snr_per_user(mut self, snrs: &[Snr]) -> Self {
        self.settings.set_pilot_snrs(snrs, self.users);
        self
    }

    /// The SNR ρ of a data symbol at a power of 1, as in [`UplinkBuilder::data_snr`](crate::UplinkBuilder::data_snr).
    pub fn data_snr(mut self, snr: Snr) -> Self {
        self.settings.data_snr = Some(snr);
        self
    }

    /// The K caps on the powers, as in [`UplinkBuilder::max_power`](crate::UplinkBuilder::max_power).
    pub fn max_power(mut self, caps: ArrayView1<'_, f64>) -> Self {
        self.settings.set_max_power(caps, self.users);
        self
    }

    /// The number N of antennas at each AP, as in [`UplinkBuilder::antennas`](crate::UplinkBuilder::antennas).
    pub fn antennas(mut self, antennas: usize) -> Self {
        self.settings.antennas = antennas;
        self
    }

    /// The K priorities, as in [`UplinkBuilder::priorities`](crate::UplinkBuilder::priorities).
    pub fn priorities(mut self, priorities: ArrayView1<'_, f64>) -> Self {
        self.settings.set_priorities(priorities, self.users);
        self
    }
}
