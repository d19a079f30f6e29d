//! The stored design of the downlink: the one record that has a version 2.
//!
//! That adds what central and sampled beams need. A design without those is still written as version 1.
//! Formats without keys have to know from the version how many fields follow, so it is read by hand.

use std::fmt;

use ndarray::ArrayView1;
use serde::de::{self, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Matrix;
use super::version::{Key, check_version};
use crate::check;
use crate::downlink::{Amplitudes, Design};
use crate::error::Result;

const NEWEST: u32 = 2;
const FIELDS: &[&str] =
    &["format_version", "amplitudes", "sinr", "feasible", "ap_powers", "rate_errors"];

#[derive(Default, Serialize)]
struct DesignRecord {
    format_version: u32,
    amplitudes: Matrix<f64>,
    sinr: Vec<f64>,
    feasible: bool,
    /// These two are empty in version 1.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ap_powers: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rate_errors: Vec<f64>,
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_plain = !self.is_sampled() && self.ap_powers() == self.amplitudes().ap_powers();
        let beyond =
            |values: &ndarray::Array1<f64>| if is_plain { Vec::new() } else { values.to_vec() };
        let record = DesignRecord {
            format_version: if is_plain { 1 } else { NEWEST },
            amplitudes: Matrix::new(self.amplitudes().view()),
            sinr: self.sinr().to_vec(),
            feasible: self.is_feasible(),
            ap_powers: beyond(self.ap_powers()),
            rate_errors: beyond(self.rate_errors()),
        };
        record.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Design {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let record =
            deserializer.deserialize_struct("DesignRecord", FIELDS, DesignRecord::default())?;
        record.load().map_err(de::Error::custom)
    }
}

impl DesignRecord {
    /// The fields of its version.
    fn fields(&self) -> &'static [&'static str] {
        &FIELDS[..if self.format_version == NEWEST { 6 } else { 4 }]
    }

    fn load(mut self) -> Result<Design> {
        let amplitudes = Amplitudes::new(self.amplitudes.load("amplitudes")?.view())?;
        let (rows, users) = amplitudes.view().dim();
        if self.format_version == 1 {
            (self.ap_powers, self.rate_errors) =
                (amplitudes.ap_powers().to_vec(), vec![0.0; users]);
        }
        // One row is that of central beams, which have any number of APs.
        let aps = if rows == 1 { self.ap_powers.len().max(1) } else { rows };
        check::count("ap_powers", self.ap_powers.len(), aps, "APs")?;
        let by_user =
            |name, values| check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users);
        let (sinr, errors) =
            (by_user("sinr", &self.sinr)?, by_user("rate_errors", &self.rate_errors)?);
        let powers = check::NON_NEGATIVE.each("ap_powers", self.ap_powers)?;
        Ok(Design::new(amplitudes, powers, sinr, self.feasible, errors))
    }
}

impl<'de> Visitor<'de> for DesignRecord {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a stored downlink::Design")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut fields: A) -> Result<Self, A::Error> {
        fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(
            fields: &mut A,
        ) -> Result<T, A::Error> {
            fields
                .next_element()?
                .ok_or_else(|| de::Error::custom("a downlink::Design is cut short"))
        }
        self.format_version = check_version(next(&mut fields)?, NEWEST)?;
        (self.amplitudes, self.sinr, self.feasible) =
            (next(&mut fields)?, next(&mut fields)?, next(&mut fields)?);
        if self.format_version == NEWEST {
            (self.ap_powers, self.rate_errors) = (next(&mut fields)?, next(&mut fields)?);
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut keys = Vec::new();
        while let Some(key) = map.next_key_seed(Key(FIELDS))? {
            match &*key {
                "format_version" => self.format_version = check_version(map.next_value()?, NEWEST)?,
                "amplitudes" => self.amplitudes = map.next_value()?,
                "sinr" => self.sinr = map.next_value()?,
                "feasible" => self.feasible = map.next_value()?,
                "ap_powers" => self.ap_powers = map.next_value()?,
                "rate_errors" => self.rate_errors = map.next_value()?,
                _ => map.next_value().map(|IgnoredAny| ())?,
            }
            keys.push(key);
        }
        let count = |field: &str| keys.iter().filter(|&key| key == field).count();
        let unknown = keys.iter().find(|key| !self.fields().contains(&key.as_str()));
        match (self.fields().iter().find(|field| count(field) != 1), unknown) {
            (Some(field), _) if count(field) > 1 => Err(de::Error::duplicate_field(field)),
            (Some(field), _) if FIELDS[4..].contains(field) => Err(de::Error::custom(
                format_args!("format_version is {NEWEST}, which needs {field}"),
            )),
            (_, Some(key)) => Err(de::Error::unknown_field(key, self.fields())),
            (Some(field), None) => Err(de::Error::missing_field(field)),
            (None, None) => Ok(self),
        }
    }
}
