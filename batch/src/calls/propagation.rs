//! A scenario's path loss and shadowing.

use cellfree::Scenario;
use cellfree::channel::{PathLoss, Shadowing};
use cellfree::units::{Decibels, Distance, Frequency};

use super::common::with;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::parameter::{Kind, Parameter, setting};

pub(super) const PROPAGATION: &[Parameter] = &[
    setting("path_loss", Kind::Choice(&["three_slope", "log_distance"])),
    setting("carrier", Kind::Real),
    setting("ap_height", Kind::Real),
    setting("user_height", Kind::Real),
    setting("gain_at_1m_db", Kind::Real),
    setting("path_loss_exponent", Kind::Real),
    setting("shadowed_beyond", Kind::Real),
    setting("shadowing", Kind::Choice(&["independent", "two_component", "correlated_users"])),
    setting("shadowing_db", Kind::Real),
    setting("decorrelation", Kind::Real),
    setting("ap_share", Kind::Real),
];

/// The options that only some models have: each with the option that names the model, and those models.
const ONLY_FOR: [(&str, &str, &[&str]); 5] = [
    ("carrier", "path_loss", &["three_slope"]),
    ("gain_at_1m_db", "path_loss", &["log_distance"]),
    ("path_loss_exponent", "path_loss", &["log_distance"]),
    ("decorrelation", "shadowing", &["two_component", "correlated_users"]),
    ("ap_share", "shadowing", &["two_component"]),
];

/// The defaults are those of the paper and of the textbook.
pub(super) fn propagation(scenario: Scenario, given: &Arguments<'_>) -> Result<Scenario> {
    let is_textbook = given.text("setting") == "textbook";
    let model = |key| match (given.text(key), key) {
        ("", "path_loss") => {
            if is_textbook {
                "log_distance"
            } else {
                "three_slope"
            }
        }
        ("", _) => {
            if is_textbook {
                "correlated_users"
            } else {
                "independent"
            }
        }
        (name, _) => name,
    };
    if let Some((key, kind, models)) = ONLY_FOR
        .into_iter()
        .find(|(key, kind, models)| given.has(key) && !models.contains(&model(kind)))
    {
        let rule =
            format!("needs the {kind} '{}', but that is '{}'", models.join("' or '"), model(kind));
        return Err(Fault::new(FaultKind::Invalid, key, rule));
    }
    let number = |key, usual: f64| given.number(key).unwrap_or(usual);
    let (meters, db) = (
        |key, usual| Distance::meters(number(key, usual)),
        |key, usual| Decibels::new(number(key, usual)),
    );
    let law = match model("path_loss") {
        "three_slope" => PathLoss::three_slope(
            Frequency::hertz(number("carrier", 1.9e9)),
            meters("ap_height", 15.0),
            meters("user_height", 1.65),
        ),
        _ => {
            let height = Distance::meters(number("ap_height", 10.0) - number("user_height", 0.0));
            PathLoss::log_distance(
                Distance::meters(1.0),
                db("gain_at_1m_db", -30.5),
                number("path_loss_exponent", 3.67),
                height,
            )
        }
    };
    let deviation = db("shadowing_db", if is_textbook { 4.0 } else { 8.0 });
    let shadowing = match model("shadowing") {
        "independent" => Shadowing::independent(deviation),
        "two_component" => Shadowing::two_component(
            deviation,
            number("ap_share", 0.5),
            meters("decorrelation", 100.0),
        ),
        _ => Shadowing::correlated_users(deviation, meters("decorrelation", 9.0)),
    };
    let law =
        with(law, given.number("shadowed_beyond").map(Distance::meters), PathLoss::shadowed_beyond);
    Ok(scenario.path_loss(law).shadowing(shadowing))
}
