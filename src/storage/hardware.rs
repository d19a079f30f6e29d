//! Stored hardware.

use serde::{Deserialize, Serialize};

use super::{CURRENT, Version, stored_as};
use crate::error::Result;
use crate::hardware::Hardware;

stored_as!(Hardware, HardwareRecord);

/// Each list has one number for all devices, or one for each. Among the bits, `None` stands for infinity, which JSON lacks.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored Hardware")]
struct HardwareRecord {
    format_version: Version,
    ap_quality: Vec<f64>,
    user_quality: Vec<f64>,
    aging: Vec<f64>,
    adc_bits: Vec<Option<f64>>,
    raw_bits: Vec<Option<f64>>,
    combined_bits: Vec<Option<f64>>,
}

impl HardwareRecord {
    fn new(hardware: &Hardware) -> Result<Self> {
        hardware.check()?;
        let bits = |all: &[f64]| all.iter().map(|&x| x.is_finite().then_some(x)).collect();
        Ok(Self {
            format_version: Version(CURRENT),
            ap_quality: hardware.ap_quality.0.clone(),
            user_quality: hardware.user_quality.0.clone(),
            aging: hardware.aging.0.clone(),
            adc_bits: bits(&hardware.adc_bits.0),
            raw_bits: bits(&hardware.raw_bits.0),
            combined_bits: bits(&hardware.combined_bits.0),
        })
    }

    fn load(self) -> Result<Hardware> {
        let bits = |all: Vec<Option<f64>>| {
            Vec::from_iter(all.into_iter().map(|x| x.unwrap_or(f64::INFINITY)))
        };
        let hardware = Hardware::ideal()
            .ap_quality(self.ap_quality)
            .user_quality(self.user_quality)
            .aging(self.aging)
            .adc_bits(bits(self.adc_bits))
            .raw_bits(bits(self.raw_bits))
            .combined_bits(bits(self.combined_bits));
        hardware.check().map(|()| hardware)
    }
}
