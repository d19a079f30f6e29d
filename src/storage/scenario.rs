//! Stored scenarios. A key that is left out keeps the default of [`Scenario::new`].

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::problem::PilotsRecord;
use super::{Later, Matrix, Version, Whole, stored_as};
use crate::channel::{Area, Dependence, Law, LocalScattering, PathLoss, Position, Shadowing};
use crate::error::{Error, Result};
use crate::scenario::{PilotRule, Scenario, ServingRule};
use crate::units::{Angle, Decibels, Distance, Frequency, Snr};
use crate::uplink::PilotSnr;

stored_as!(Scenario, ScenarioRecord, [1]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Scenario")]
struct ScenarioRecord {
    format_version: Version,
    aps: Whole,
    users: Whole,
    area: Option<AreaRecord>,
    ap_positions_m: Option<Vec<[f64; 2]>>,
    user_positions_m: Option<Vec<[f64; 2]>>,
    path_loss: Option<LawRecord>,
    shadowed_beyond_m: Option<f64>,
    shadowing: Option<ShadowingRecord>,
    pilots: Option<PilotRuleRecord>,
    serving: Option<ServingRecord>,
    pilot_snr: Option<PilotSnrRecord>,
    data_snr: Option<f64>,
    antennas: Option<Whole>,
    max_power: Option<Vec<f64>>,
    priorities: Option<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    local_scattering: Later<ScatteringRecord>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ScatteringRecord {
    azimuth_spread_rad: f64,
    elevation_spread_rad: f64,
    height_m: f64,
    spacing_wavelengths: f64,
}

impl ScatteringRecord {
    fn new(model: LocalScattering) -> Self {
        Self {
            azimuth_spread_rad: model.spreads[0].to_radians(),
            elevation_spread_rad: model.spreads[1].to_radians(),
            height_m: model.height.to_meters(),
            spacing_wavelengths: model.spacing,
        }
    }

    fn load(self) -> LocalScattering {
        LocalScattering::default()
            .spreads(
                Angle::radians(self.azimuth_spread_rad),
                Angle::radians(self.elevation_spread_rad),
            )
            .height(Distance::meters(self.height_m))
            .spacing(self.spacing_wavelengths)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AreaRecord {
    side_m: f64,
    wrapped: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum LawRecord {
    #[serde(alias = "ThreeSlope", alias = "Three_slope", alias = "THREE_SLOPE")]
    ThreeSlope { carrier_hz: f64, ap_height_m: f64, user_height_m: f64 },
    #[serde(alias = "LogDistance", alias = "Log_distance", alias = "LOG_DISTANCE")]
    LogDistance { reference_m: f64, reference_gain_db: f64, exponent: f64, height_m: f64 },
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
enum ShadowingRecord {
    #[serde(alias = "Independent", alias = "INDEPENDENT")]
    Independent { deviation_db: f64 },
    #[serde(alias = "TwoComponent", alias = "Two_component", alias = "TWO_COMPONENT")]
    TwoComponent { deviation_db: f64, ap_share: f64, decorrelation_m: f64 },
    #[serde(alias = "CorrelatedUsers", alias = "Correlated_users", alias = "CORRELATED_USERS")]
    CorrelatedUsers { deviation_db: f64, decorrelation_m: f64 },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PilotRuleRecord {
    #[serde(alias = "Orthogonal", alias = "ORTHOGONAL")]
    Orthogonal,
    #[serde(alias = "Random", alias = "RANDOM")]
    Random(Whole),
    #[serde(alias = "Balanced", alias = "BALANCED")]
    Balanced(Whole),
    #[serde(alias = "Greedy", alias = "GREEDY")]
    Greedy(Whole),
    #[serde(alias = "WithClusters", alias = "With_clusters", alias = "WITH_CLUSTERS")]
    WithClusters(Whole),
    #[serde(alias = "Given", alias = "GIVEN")]
    Given(PilotsRecord),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum ServingRecord {
    #[serde(alias = "All", alias = "ALL")]
    All,
    #[serde(alias = "Strongest", alias = "STRONGEST")]
    Strongest(Whole),
    #[serde(alias = "GainShare", alias = "Gain_share", alias = "GAIN_SHARE")]
    GainShare(f64),
    #[serde(alias = "Mask", alias = "MASK")]
    Mask(Matrix<bool>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PilotSnrRecord {
    #[serde(alias = "Common", alias = "COMMON")]
    Common(f64),
    #[serde(alias = "PerUser", alias = "Per_user", alias = "PER_USER")]
    PerUser(Vec<f64>),
}

impl ScenarioRecord {
    fn new(scenario: &Scenario) -> Result<Self> {
        scenario.check()?;
        let Scenario {
            aps,
            users,
            area,
            ap_positions,
            user_positions,
            path_loss,
            shadowing,
            pilots,
            serving,
            settings,
            scattering,
        } = scenario.clone();
        let local_scattering = Later(scattering.map(ScatteringRecord::new));
        let pairs = |positions: Vec<Position>| {
            positions.iter().map(|at| [at.x().to_meters(), at.y().to_meters()]).collect()
        };
        Ok(Self {
            format_version: local_scattering.version(),
            local_scattering,
            aps: Whole(aps),
            users: Whole(users),
            area: Some(AreaRecord { side_m: area.side().to_meters(), wrapped: area.is_wrapped() }),
            ap_positions_m: ap_positions.transpose()?.map(pairs),
            user_positions_m: user_positions.transpose()?.map(pairs),
            path_loss: Some(LawRecord::new(&path_loss.law)?),
            shadowed_beyond_m: Some(path_loss.shadowed_beyond.to_meters()),
            shadowing: Some(ShadowingRecord::new(&shadowing)),
            pilots: Some(match pilots {
                PilotRule::Orthogonal => PilotRuleRecord::Orthogonal,
                PilotRule::Random(length) => PilotRuleRecord::Random(Whole(length)),
                PilotRule::Balanced(length) => PilotRuleRecord::Balanced(Whole(length)),
                PilotRule::Greedy(length) => PilotRuleRecord::Greedy(Whole(length)),
                PilotRule::WithClusters(length) => PilotRuleRecord::WithClusters(Whole(length)),
                PilotRule::Given(pilots) => PilotRuleRecord::Given(PilotsRecord::new(&pilots)),
            }),
            serving: serving.transpose()?.map(|rule| match rule {
                ServingRule::All => ServingRecord::All,
                ServingRule::Strongest(count) => ServingRecord::Strongest(Whole(count)),
                ServingRule::GainShare(share) => ServingRecord::GainShare(share),
                ServingRule::Mask(mask) => ServingRecord::Mask(Matrix::new(mask.view())),
            }),
            pilot_snr: match settings.pilot_snr {
                Some(PilotSnr::Common(snr)) => Some(PilotSnrRecord::Common(snr.to_linear())),
                Some(PilotSnr::PerUser(snrs)) => Some(PilotSnrRecord::PerUser(snrs?)),
                None => None,
            },
            data_snr: settings.data_snr.map(Snr::to_linear),
            antennas: Some(Whole(settings.antennas)),
            max_power: settings.max_power.transpose()?,
            priorities: settings.priorities.transpose()?,
        })
    }

    fn load(self) -> Result<Scenario> {
        /// Applies a setter if its key is there.
        fn set<T>(
            scenario: Scenario,
            value: Option<T>,
            setter: impl FnOnce(Scenario, T) -> Scenario,
        ) -> Scenario {
            match value {
                Some(value) => setter(scenario, value),
                None => scenario,
            }
        }
        let positions = |pairs: Vec<[f64; 2]>| {
            Vec::from_iter(
                pairs.iter().map(|&[x, y]| Position::new(Distance::meters(x), Distance::meters(y))),
            )
        };
        let mut law = self.path_loss.map_or_else(PathLoss::default, LawRecord::load);
        law.shadowed_beyond = self.shadowed_beyond_m.map_or(law.shadowed_beyond, Distance::meters);

        let mut scenario = Scenario::new(self.aps.0, self.users.0).path_loss(law).any_units();
        scenario.scattering = self.local_scattering.0.map(ScatteringRecord::load);
        scenario = set(scenario, self.area, |scenario, AreaRecord { side_m, wrapped }| {
            scenario
                .area(if wrapped { Area::wrapped } else { Area::bounded }(Distance::meters(side_m)))
        });
        scenario = set(scenario, self.ap_positions_m, |scenario, pairs| {
            scenario.ap_positions(&positions(pairs))
        });
        scenario = set(scenario, self.user_positions_m, |scenario, pairs| {
            scenario.user_positions(&positions(pairs))
        });
        scenario = set(scenario, self.shadowing.map(ShadowingRecord::load), Scenario::shadowing);
        scenario = match self.pilots {
            None | Some(PilotRuleRecord::Orthogonal) => scenario.orthogonal_pilots(),
            Some(PilotRuleRecord::Random(Whole(length))) => scenario.random_pilots(length),
            Some(PilotRuleRecord::Balanced(Whole(length))) => scenario.balanced_pilots(length),
            Some(PilotRuleRecord::Greedy(Whole(length))) => scenario.greedy_pilots(length),
            Some(PilotRuleRecord::WithClusters(Whole(length))) => {
                scenario.pilots_and_clusters(length)
            }
            Some(PilotRuleRecord::Given(pilots)) => scenario.pilots(pilots.load()?),
        };
        scenario = match self.serving {
            None => scenario,
            Some(ServingRecord::All) => scenario.serving_all(),
            Some(ServingRecord::Strongest(Whole(count))) => scenario.serving_strongest(count),
            Some(ServingRecord::GainShare(share)) => scenario.serving_gain_share(share),
            Some(ServingRecord::Mask(mask)) => scenario.serving(mask.load("serving")?.view()),
        };
        scenario = set(scenario, self.pilot_snr, |scenario, snr| match snr {
            PilotSnrRecord::Common(snr) => scenario.pilot_snr(Snr::linear(snr)),
            PilotSnrRecord::PerUser(snrs) => {
                scenario.pilot_snr_per_user(&Vec::from_iter(snrs.into_iter().map(Snr::linear)))
            }
        });
        scenario = set(scenario, self.data_snr.map(Snr::linear), Scenario::data_snr);
        scenario = set(scenario, self.antennas.map(|count| count.0), Scenario::antennas);
        scenario =
            set(scenario, self.max_power.as_ref().map(ArrayView1::from), Scenario::max_power);
        scenario =
            set(scenario, self.priorities.as_ref().map(ArrayView1::from), Scenario::priorities);
        scenario.check()?;
        Ok(scenario)
    }
}

impl LawRecord {
    fn new(law: &Law) -> Result<Self> {
        match *law {
            Law::ThreeSlope { carrier, ap_height, user_height } => Ok(Self::ThreeSlope {
                carrier_hz: carrier.to_hertz(),
                ap_height_m: ap_height.to_meters(),
                user_height_m: user_height.to_meters(),
            }),
            Law::LogDistance { reference, reference_gain, exponent, height } => {
                Ok(Self::LogDistance {
                    reference_m: reference.to_meters(),
                    reference_gain_db: reference_gain.to_db(),
                    exponent,
                    height_m: height.to_meters(),
                })
            }
            Law::Custom(_) => Err(Error::solver(
                "storing the scenario",
                "path_loss is a custom closure; store the uplinks instead",
            )),
        }
    }

    fn load(self) -> PathLoss {
        let meters = Distance::meters;
        match self {
            Self::ThreeSlope { carrier_hz, ap_height_m, user_height_m } => PathLoss::three_slope(
                Frequency::hertz(carrier_hz),
                meters(ap_height_m),
                meters(user_height_m),
            ),
            Self::LogDistance { reference_m, reference_gain_db, exponent, height_m } => {
                PathLoss::log_distance(
                    meters(reference_m),
                    Decibels::new(reference_gain_db),
                    exponent,
                    meters(height_m),
                )
            }
        }
    }
}

impl ShadowingRecord {
    fn new(shadowing: &Shadowing) -> Self {
        let deviation_db = shadowing.deviation.to_db();
        match shadowing.correlation {
            Dependence::Independent => Self::Independent { deviation_db },
            Dependence::TwoComponent { ap_share, decorrelation } => Self::TwoComponent {
                deviation_db,
                ap_share,
                decorrelation_m: decorrelation.to_meters(),
            },
            Dependence::Users { decorrelation } => {
                Self::CorrelatedUsers { deviation_db, decorrelation_m: decorrelation.to_meters() }
            }
        }
    }

    fn load(self) -> Shadowing {
        match self {
            Self::Independent { deviation_db } => {
                Shadowing::independent(Decibels::new(deviation_db))
            }
            Self::TwoComponent { deviation_db, ap_share, decorrelation_m } => {
                Shadowing::two_component(
                    Decibels::new(deviation_db),
                    ap_share,
                    Distance::meters(decorrelation_m),
                )
            }
            Self::CorrelatedUsers { deviation_db, decorrelation_m } => Shadowing::correlated_users(
                Decibels::new(deviation_db),
                Distance::meters(decorrelation_m),
            ),
        }
    }
}
