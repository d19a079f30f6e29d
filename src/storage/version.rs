//! The format version, and how a newer one is told from a faulty record.

use std::fmt;

use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

/// The format version that this release writes, and the newest that it reads.
pub(super) const CURRENT: u32 = 1;

/// The first field of every record.
#[derive(Serialize)]
#[serde(transparent)]
pub(super) struct Version(pub(super) u32);

impl Version {
    fn check<E: de::Error>(version: u32) -> Result<Self, E> {
        match version {
            CURRENT => Ok(Self(CURRENT)),
            other => Err(E::custom(format_args!(
                "format_version is {other}, but this release of cellfree reads version {CURRENT}{}",
                if other > CURRENT { ": the file is from a newer one" } else { "" }
            ))),
        }
    }
}

impl<'de> Deserialize<'de> for Version {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::check(u32::deserialize(deserializer)?)
    }
}

/// Wraps the deserializer of a record, and then its visitor. If the record fails before its version
/// is read, as it can where keys come sorted, the rest is searched for a version that explains it.
pub(super) struct VersionFirst<T>(pub(super) T);

impl<'de, D: Deserializer<'de>> Deserializer<'de> for VersionFirst<D> {
    type Error = D::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        self.0.deserialize_struct(name, fields, VersionFirst(visitor))
    }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        self.0.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de, V: Visitor<'de>> Visitor<'de> for VersionFirst<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, fields: A) -> Result<V::Value, A::Error> {
        self.0.visit_seq(fields)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        let mut entries = Entries { map, place: Place::BeforeKey };
        let fault = match self.0.visit_map(&mut entries) {
            Ok(record) => return Ok(record),
            Err(fault) => fault,
        };
        Err(entries
            .later_version()
            .and_then(|version| Version::check(version).err())
            .unwrap_or(fault))
    }
}

enum Place {
    BeforeKey,
    BeforeValue,
    End,
}

/// A map that knows how far it has been read.
struct Entries<A> {
    map: A,
    place: Place,
}

impl<'de, A: MapAccess<'de>> Entries<A> {
    /// The version among the entries that are left, if the format can go on after an error.
    fn later_version(mut self) -> Option<u32> {
        match self.place {
            Place::End => return None,
            Place::BeforeValue => self.map.next_value().map(|IgnoredAny| ()).ok()?,
            Place::BeforeKey => {}
        }
        while self.map.next_key::<String>().ok()?? != "format_version" {
            self.map.next_value::<IgnoredAny>().ok()?;
        }
        self.map.next_value().ok()
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Entries<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        // If the format fails before it has a key, no value follows.
        self.place = Place::End;
        self.map.next_key_seed(Key(seed, &mut self.place))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.place = Place::BeforeKey;
        self.map.next_value_seed(seed)
    }
}

/// The seed of a key, which notes that the format has come to one.
struct Key<'a, K>(K, &'a mut Place);

impl<'de, K: DeserializeSeed<'de>> DeserializeSeed<'de> for Key<'_, K> {
    type Value = K::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<K::Value, D::Error> {
        *self.1 = Place::BeforeValue;
        self.0.deserialize(deserializer)
    }
}
