//! The format version, and how a newer one is told from a faulty record.

use std::fmt;

use serde::de::{
    self, DeserializeSeed, IgnoredAny, IntoDeserializer, MapAccess, SeqAccess, Visitor,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::Whole;

/// The version of a record that has none of the later fields.
pub(super) const CURRENT: u32 = 1;

/// The first field of every record. [`VersionFirst`] has checked it.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Version(pub(super) u32);

/// A field that a later version adds at the end of a record. A record that does not need it is written as the version
/// before.
/// Mark it `#[serde(default, skip_serializing_if = "Later::is_absent")]`.
pub(super) struct Later<T>(pub(super) Option<T>);

impl<T> Later<T> {
    pub(super) fn is_absent(&self) -> bool {
        self.0.is_none()
    }

    pub(super) fn version(&self) -> Version {
        Version(CURRENT + u32::from(!self.is_absent()))
    }
}

impl<T> Default for Later<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Serialize> Serialize for Later<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0
            .as_ref()
            .ok_or_else(|| ser::Error::custom("an absent field is written"))?
            .serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Later<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::deserialize(deserializer).map(|value| Self(Some(value)))
    }
}

/// The keys of a record of one version, in their stored order.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) version: u32,
    pub(super) keys: &'static [&'static str],
}

/// The layouts that a record may have, and its version once that is read.
struct Fields {
    /// The keys of all layouts.
    names: &'static [&'static str],
    /// The layouts in the order of their versions. Several may have the same version.
    layouts: Vec<Layout>,
    /// The keys that may be left out of a record. All others of its layout are required.
    optional: &'static [&'static str],
    version: Option<u32>,
}

impl Fields {
    /// Takes the version, unless this release cannot read it, and hands it on.
    fn read<'de, S: DeserializeSeed<'de>, E: de::Error>(
        &mut self,
        version: u32,
        seed: S,
    ) -> Result<S::Value, E> {
        let (oldest, newest) =
            (self.layouts[0].version, self.layouts[self.layouts.len() - 1].version);
        self.layouts.retain(|layout| layout.version == version);
        if self.layouts.is_empty() {
            return Err(E::custom(format_args!(
                "format_version is {version}, but this release of cellfree reads {}{newest}{}",
                if newest > oldest { format!("versions {oldest} to ") } else { "version ".into() },
                if version > newest { ": the file is from a newer one" } else { "" }
            )));
        }
        self.version = Some(version);
        seed.deserialize(version.into_deserializer())
    }

    /// The keys that a record with these keys so far may have. Once the version is read, they are those of its closest layout.
    fn expected(&self, keys: &[String]) -> &'static [&'static str] {
        let foreign = |layout: &&Layout| {
            keys.iter().filter(|key| !layout.keys.contains(&key.as_str())).count()
        };
        let closest = self.layouts.iter().min_by_key(foreign).filter(|_| self.version.is_some());
        closest.map_or(self.names, |layout| layout.keys)
    }
}

/// Wraps the deserializer of a record, and then its visitor. Where keys come sorted, a newer record's
/// new keys may come before its version. So an unknown key is refused only once the version is read.
/// Nothing is read after an error, which serde does not allow.
pub(super) struct VersionFirst<T> {
    inner: T,
    fields: Fields,
    /// How many [`Later`] fields each version from 2 on adds, if the layouts follow from that.
    later: &'static [usize],
}

impl<T> VersionFirst<T> {
    /// Wraps the deserializer of a record whose later versions each add a number of [`Later`] fields.
    pub(super) fn new(inner: T, later: &'static [usize]) -> Self {
        Self { later, ..Self::with_layouts(inner, &[]) }
    }

    /// Wraps the deserializer of an optimum, which has these layouts. Formats without a null leave out its bounds or
    /// its residual.
    pub(super) fn with_layouts(inner: T, layouts: &[Layout]) -> Self {
        let fields = Fields {
            names: &[],
            layouts: layouts.to_vec(),
            optional: &["bounds", "residual"],
            version: None,
        };
        Self { inner, fields, later: &[] }
    }
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for VersionFirst<D> {
    type Error = D::Error;

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, D::Error> {
        let mut fields = Fields { names, ..self.fields };
        if fields.layouts.is_empty() {
            let keys =
                |added: usize| &names[..names.len() - self.later[added..].iter().sum::<usize>()];
            fields.layouts.extend(
                (0..=self.later.len())
                    .map(|i| Layout { version: CURRENT + i as u32, keys: keys(i) }),
            );
            // The record's own type says which keys of the first version it needs.
            fields.optional = keys(0);
        }
        self.inner.deserialize_struct(
            name,
            names,
            VersionFirst { inner: visitor, fields, later: self.later },
        )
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

    fn visit_seq<A: SeqAccess<'de>>(self, values: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Values { values, fields: self.fields, count: 0 })
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(Entries { map, fields: self.fields, keys: Vec::new() })
    }
}

/// The values of a record in a format without keys. They get the keys of the layout that the version names.
struct Values<A> {
    values: A,
    fields: Fields,
    /// The number of keys that were handed out.
    count: usize,
}

impl<'de, A: SeqAccess<'de>> MapAccess<'de> for Values<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let key = self.fields.expected(&[]).get(self.count);
        self.count += 1;
        key.map(|key| seed.deserialize(key.into_deserializer())).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        let too_short =
            || de::Error::invalid_length(self.count - 1, &"all fields of its format_version");
        if self.count > 1 {
            return self.values.next_element_seed(seed)?.ok_or_else(too_short);
        }
        let Whole(version) = self.values.next_element()?.ok_or_else(too_short)?;
        // If the format knows the record's length, that tells two layouts of one version apart.
        let length = self.values.size_hint().map(|rest| rest + 1);
        let version = self.fields.read(version, seed)?;
        self.fields.layouts.sort_by_key(|layout| Some(layout.keys.len()) != length);
        Ok(version)
    }
}

/// The entries of a record, without its unknown keys.
struct Entries<A> {
    map: A,
    fields: Fields,
    /// The keys that were read so far.
    keys: Vec<String>,
}

impl<A> Entries<A> {
    fn expected(&self) -> &'static [&'static str] {
        self.fields.expected(&self.keys)
    }

    fn unknown(&self) -> Option<&String> {
        self.keys.iter().find(|key| !self.expected().contains(&key.as_str()))
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Entries<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        while self.fields.version.is_none() || self.unknown().is_none() {
            let Some(key) = self.map.next_key_seed(Key(self.expected()))? else { break };
            self.keys.push(key.clone());
            if self.expected().contains(&&*key) {
                return seed.deserialize(key.into_deserializer()).map(Some);
            } else if self.fields.version.is_none() {
                self.map.next_value::<IgnoredAny>()?;
            }
        }
        let is_lacking = |name: &&&str| {
            !self.fields.optional.contains(name) && !self.keys.iter().any(|key| key == *name)
        };
        match (self.fields.version, self.expected().iter().find(is_lacking), self.unknown()) {
            (Some(version), Some(name), None) | (Some(version @ 2..), Some(name), _) => Err(
                de::Error::custom(format_args!("format_version is {version}, which needs {name}")),
            ),
            (.., Some(key)) => Err(de::Error::unknown_field(key, self.expected())),
            _ => Ok(None),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        match self.keys.last() {
            Some(key) if key == "format_version" => {
                self.fields.read(self.map.next_value::<Whole<u32>>()?.0, seed)
            }
            _ => self.map.next_value_seed(seed),
        }
    }
}

/// Reads a key of a record with these fields. Packed formats give its number.
struct Key(&'static [&'static str]);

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
