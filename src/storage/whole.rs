//! Whole numbers in records that people write themselves.

use std::fmt;

use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// A count or an index. A text format may have it as `12.0`, which is how many programs write every number.
#[derive(Clone, Copy, Serialize)]
#[serde(transparent)]
pub(super) struct Whole<T = usize>(pub(super) T);

impl<'de, T: Deserialize<'de> + TryFrom<u64>> Deserialize<'de> for Whole<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return T::deserialize(deserializer).map(Self);
        }
        let number = deserializer.deserialize_any(AnyNumber)?;
        let too_large = |_| Error::invalid_value(Unexpected::Unsigned(number), &"a smaller number");
        T::try_from(number).map(Self).map_err(too_large)
    }
}

struct AnyNumber;

impl Visitor<'_> for AnyNumber {
    type Value = u64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a whole number that is not negative")
    }

    fn visit_u64<E>(self, number: u64) -> Result<u64, E> {
        Ok(number)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<u64, E> {
        u64::try_from(number).map_err(|_| E::invalid_value(Unexpected::Signed(number), &self))
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<u64, E> {
        let is_whole = number.fract() == 0.0 && (0.0..=2f64.powi(53)).contains(&number);
        if is_whole {
            Ok(number as u64)
        } else {
            Err(E::invalid_value(Unexpected::Float(number), &self))
        }
    }
}
