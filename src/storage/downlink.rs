//! The stored downlink, and its designs.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Later, Matrix, Version, stored_as};
use crate::check;
use crate::downlink::{Amplitudes, Design, Downlink};
use crate::error::Result;
use crate::units::Snr;
use crate::uplink::Uplink;

stored_as!(Downlink, DownlinkRecord);
stored_as!(Design, DesignRecord, [2]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored Downlink")]
struct DownlinkRecord {
    format_version: Version,
    uplink: Uplink,
    snr: f64,
    max_power: Vec<f64>,
}

impl DownlinkRecord {
    fn new(link: &Downlink) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            uplink: link.uplink().clone(),
            snr: link.snr().to_linear(),
            max_power: link.max_power().to_vec(),
        })
    }

    fn load(self) -> Result<Downlink> {
        Downlink::builder(&self.uplink)
            .snr(Snr::linear(self.snr))
            .max_power(ArrayView1::from(&self.max_power))
            .build()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored downlink::Design")]
struct DesignRecord {
    format_version: Version,
    amplitudes: Matrix<f64>,
    sinr: Vec<f64>,
    feasible: bool,
    /// Only central and sampled beams need the APs' powers and the rates' errors to be stored.
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    ap_powers: Later<Vec<f64>>,
    #[serde(default, skip_serializing_if = "Later::is_absent")]
    rate_errors: Later<Vec<f64>>,
}

impl DesignRecord {
    fn new(design: &Design) -> Result<Self> {
        let is_plain =
            !design.is_sampled() && design.ap_powers() == design.amplitudes().ap_powers();
        let [ap_powers, rate_errors] = [design.ap_powers(), design.rate_errors()]
            .map(|values| Later((!is_plain).then(|| values.to_vec())));
        Ok(Self {
            format_version: ap_powers.version(),
            amplitudes: Matrix::new(design.amplitudes().view()),
            sinr: design.sinr().to_vec(),
            feasible: design.is_feasible(),
            ap_powers,
            rate_errors,
        })
    }

    fn load(self) -> Result<Design> {
        let amplitudes = Amplitudes::new(self.amplitudes.load("amplitudes")?.view())?;
        let (rows, users) = amplitudes.view().dim();
        let powers = self.ap_powers.0.unwrap_or_else(|| amplitudes.ap_powers().to_vec());
        let errors = self.rate_errors.0.unwrap_or_else(|| vec![0.0; users]);
        // One row is that of central beams, which have any number of APs.
        check::count(
            "ap_powers",
            powers.len(),
            if rows == 1 { powers.len().max(1) } else { rows },
            "APs",
        )?;
        let by_user =
            |name, values| check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users);
        let (sinr, errors) = (by_user("sinr", &self.sinr)?, by_user("rate_errors", &errors)?);
        let powers = check::NON_NEGATIVE.each("ap_powers", powers)?;
        Ok(Design::new(amplitudes, powers, sinr, self.feasible, errors))
    }
}
