//! Stored solutions. Rates are left out, as they follow from the SINRs.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Later, Matrix, Version, stored_as};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::dot;
use crate::maxmin::{self, engine::Bounds};
use crate::sinr::Design;
use crate::uplink::{Powers, Receivers};

stored_as!(Design, DesignRecord, [1]);
stored_as!(maxmin::Solution, MaxMinRecord);
stored_as!(Powers, PowersRecord);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Design")]
struct DesignRecord {
    format_version: Version,
    powers: Vec<f64>,
    receivers: Matrix<f64>,
    sinr: Vec<f64>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    feasible: Later<bool>,
}

impl DesignRecord {
    fn new(design: &Design) -> Result<Self> {
        let (powers, receivers) = (design.powers.0.clone(), Matrix::new(design.receivers.view()));
        let feasible = Later((!design.feasible).then_some(false));
        Ok(Self {
            format_version: feasible.version(),
            powers,
            receivers,
            sinr: design.sinr.to_vec(),
            feasible,
        })
    }

    fn load(self) -> Result<Design> {
        // The norms are checked, not restored, which would change the last bits.
        let rows = Receivers::copy(self.receivers.load("receivers")?.view())?;
        Within(1.0 - 1e-9, 1.0 + 1e-9)
            .each("the norm of receivers", rows.iter().map(|row| dot(row, row).sqrt()))?;
        check::user_count("powers", self.powers.len(), rows.count())?;
        let sinr =
            check::NON_NEGATIVE.per_user("sinr", ArrayView1::from(&self.sinr), rows.count())?;
        Ok(Design::new(
            Powers::new(ArrayView1::from(&self.powers))?,
            Receivers::from_rows(rows),
            sinr,
            self.feasible.0.unwrap_or(true),
        ))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored maxmin::Solution")]
struct MaxMinRecord {
    format_version: Version,
    design: Design,
    lower: f64,
    upper: f64,
    iterations: usize,
    history: Vec<f64>,
}

impl MaxMinRecord {
    fn new(solution: &maxmin::Solution) -> Result<Self> {
        let maxmin::Solution { design, bounds: Bounds { lower, upper }, iterations, history } =
            solution.clone();
        Ok(Self { format_version: Version(CURRENT), design, lower, upper, iterations, history })
    }

    fn load(self) -> Result<maxmin::Solution> {
        let (bounds, history) = (bounds(self.lower, self.upper)?, rising(self.history)?);
        Ok(maxmin::Solution { design: self.design, bounds, iterations: self.iterations, history })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored Powers")]
struct PowersRecord {
    format_version: Version,
    powers: Vec<f64>,
}

impl PowersRecord {
    fn new(powers: &Powers) -> Result<Self> {
        Ok(Self { format_version: Version(CURRENT), powers: powers.0.clone() })
    }

    fn load(self) -> Result<Powers> {
        Powers::new(ArrayView1::from(&self.powers))
    }
}

pub(super) fn bounds(lower: f64, upper: f64) -> Result<Bounds> {
    Within(f64::MIN_POSITIVE, f64::MAX).scalar("lower", lower)?;
    if check::FINITE.scalar("upper", upper)? < lower {
        return Err(Error::invalid(
            "upper",
            Index::Scalar,
            upper,
            format!("it must be at least lower, {lower}"),
        ));
    }
    Ok(Bounds { lower, upper })
}

pub(super) fn rising(history: Vec<f64>) -> Result<Vec<f64>> {
    check::not_empty("history", &[history.len()])?;
    let history = check::NON_NEGATIVE.each("history", history)?;
    match (1..history.len()).find(|&i| history[i] < history[i - 1]) {
        Some(i) => Err(Error::invalid("history", Index::Vector(i), history[i], "it must not fall")),
        None => Ok(history),
    }
}
