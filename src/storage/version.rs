//! The format version, and how a newer one is told from a faulty record.

use std::fmt;

use serde::de::{
    self, DeserializeSeed, IgnoredAny, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};
use serde::{Deserialize, Deserializer, Serialize};

/// The format version of every record but the downlink's design.
pub(super) const CURRENT: u32 = 1;

/// The first field of every record.
#[derive(Serialize)]
#[serde(transparent)]
pub(super) struct Version(pub(super) u32);

/// Refuses a version that is not from 1 to the `newest` of its record.
pub(super) fn check_version<E: de::Error>(version: u32, newest: u32) -> Result<u32, E> {
    if (1..=newest).contains(&version) {
        return Ok(version);
    }
    Err(E::custom(format_args!(
        "format_version is {version}, but this release of cellfree reads {} {newest}{}",
        if newest > 1 { "versions 1 to" } else { "version" },
        if version > newest { ": the file is from a newer one" } else { "" }
    )))
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        check_version(u32::deserialize(deserializer)?, CURRENT).map(Self)
    }
}

/// Wraps the deserializer of a record, and then its visitor. Where keys come sorted, a newer record's
/// new keys may come before its version. So an unknown key is refused only once the version is read.
/// Nothing is read after an error, which serde does not allow.
pub(super) struct VersionFirst<T> {
    inner: T,
    fields: &'static [&'static str],
}

impl<T> VersionFirst<T> {
    pub(super) fn new(inner: T) -> Self {
        Self { inner, fields: &[] }
    }
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for VersionFirst<D> {
    type Error = D::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.inner.deserialize_struct(name, fields, VersionFirst { inner: visitor, fields })
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.inner.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de, V: Visitor<'de>> Visitor<'de> for VersionFirst<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(fields)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Entries {
            map,
            fields: self.fields,
            has_version: false,
            unknown: None,
        })
    }
}

/// The entries of a record, without its unknown keys.
struct Entries<A> {
    map: A,
    fields: &'static [&'static str],
    has_version: bool,
    /// The first of those keys.
    unknown: Option<String>,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Entries<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while !(self.has_version && self.unknown.is_some()) {
            let Some(key) = self.map.next_key_seed(Key(self.fields))? else { break };
            if self.fields.contains(&&*key) {
                self.has_version |= key == "format_version";
                return seed.deserialize(key.into_deserializer()).map(Some);
            }
            self.unknown.get_or_insert(key);
            if !self.has_version {
                self.map.next_value::<IgnoredAny>()?;
            }
        }
        self.unknown
            .as_ref()
            .map_or(Ok(None), |key| Err(de::Error::unknown_field(key, self.fields)))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

/// Reads a key of a record with these fields. Packed formats give its number.
pub(super) struct Key(pub(super) &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for Key {
    type Value = String;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<String, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for Key {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<String, E> {
        Ok(key.into())
    }

    fn visit_bytes<E>(self, key: &[u8]) -> Result<String, E> {
        Ok(String::from_utf8_lossy(key).into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<String, E> {
        let field = usize::try_from(number).ok().and_then(|number| self.0.get(number));
        Ok(field.map_or_else(|| number.to_string(), |&field| field.into()))
    }
}
