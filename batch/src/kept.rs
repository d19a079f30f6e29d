//! Sampled beams and statistics, kept for later calls.
//!
//! They are found by a 128-bit hash of all that they depend on. So a slice of a stack, a pickle and a plain struct
//! find them too, and a result is the same whether they were kept or not.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cellfree::combining::Statistics;
use cellfree::downlink::Beams;
use xxhash_rust::xxh3::Xxh3;

use crate::arguments::{Sizes, Value};
use crate::job::Job;
use crate::parameter::Parameter;

#[derive(Clone)]
pub(crate) enum Sampled {
    Beams(Beams),
    Statistics(Arc<Statistics>),
}

struct Store {
    limit: usize,
    bytes: usize,
    /// The kept moments, each with its bytes and with the last run that used it.
    items: BTreeMap<u128, (Sampled, usize, u64)>,
    /// The run and the key of each item, with the oldest first.
    ages: BTreeSet<(u64, u128)>,
}

static STORE: Mutex<Store> =
    Mutex::new(Store { limit: 1 << 30, bytes: 0, items: BTreeMap::new(), ages: BTreeSet::new() });

fn store() -> MutexGuard<'static, Store> {
    STORE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sets the most bytes that are kept, which is 1 GiB at first. Returns the bytes that are kept now.
pub fn keep_samples(limit: Option<usize>) -> usize {
    let mut store = store();
    store.limit = limit.unwrap_or(store.limit);
    store.make_room(0, u64::MAX);
    store.bytes
}

impl Store {
    /// Drops the oldest items from before this run, until so many bytes fit. A run never drops its own, so a stack
    /// that is too large keeps its first drops, and not none.
    fn make_room(&mut self, bytes: usize, run: u64) -> bool {
        while self.bytes + bytes > self.limit {
            let oldest = self.ages.first().filter(|(used, _)| *used < run && bytes <= self.limit);
            let Some(&(used, key)) = oldest else { return false };
            self.ages.remove(&(used, key));
            self.bytes -= self.items.remove(&key).map_or(0, |item| item.1);
        }
        true
    }
}

/// Words on their way into a hash. Samples may have gigabytes, so they pass through a small buffer.
struct Words {
    hasher: Xxh3,
    buffer: [[u8; 8]; 512],
    count: usize,
}

impl Default for Words {
    fn default() -> Self {
        Self { hasher: Xxh3::new(), buffer: [[0; 8]; 512], count: 0 }
    }
}

impl Words {
    #[inline]
    fn push(&mut self, word: u64) {
        self.buffer[self.count % self.buffer.len()] = word.to_le_bytes();
        self.count += 1;
        if self.count.is_multiple_of(self.buffer.len()) {
            self.hasher.update(self.buffer.as_flattened());
        }
    }

    fn hash(mut self) -> u128 {
        self.hasher.update(self.buffer[..self.count % self.buffer.len()].as_flattened());
        self.hasher.digest128()
    }
}

impl Job<'_, '_> {
    /// The hash of this drop's part of some parameters, and of `more`.
    pub(crate) fn key(&self, parameters: &[&[Parameter]], more: impl Iterator<Item = u64>) -> u128 {
        let mut words = Words::default();
        more.for_each(|word| words.push(word));
        for parameter in parameters.iter().copied().flatten() {
            let (start, axes) = (words.count, parameter.axes.map_or(0, <[_]>::len));
            match self.given.get(parameter.key) {
                Some(Value::Number(x)) => words.push(x.to_bits()),
                Some(Value::Whole(x)) => words.push(*x),
                Some(Value::Text(text)) => text.bytes().for_each(|byte| words.push(byte.into())),
                Some(Value::Reals(x)) => {
                    self.part(x, axes).iter().for_each(|x| words.push(x.to_bits()))
                }
                Some(Value::Complexes(x)) => self.part(x, axes).iter().for_each(|z| {
                    words.push(z.re.to_bits());
                    words.push(z.im.to_bits());
                }),
                Some(Value::Wholes(x)) => self.part(x, axes).iter().for_each(|&x| words.push(x)),
                Some(Value::Flags(x)) => {
                    self.part(x, axes).iter().for_each(|&x| words.push(x.into()))
                }
                None => {}
            }
            words.push((words.count - start) as u64);
        }
        let Sizes { aps, users, antennas, .. } = self.sizes;
        [aps, users, antennas].into_iter().for_each(|size| words.push(size as u64));
        words.hash()
    }

    /// The moments that are kept under a key, if there is a key and they are still there.
    pub(crate) fn kept(&self, key: Option<u128>) -> Option<Sampled> {
        let (key, Store { items, ages, .. }) = (key?, &mut *store());
        let (sampled, _, run) = items.get_mut(&key)?;
        ages.remove(&(*run, key));
        *run = self.run.max(*run);
        ages.insert((*run, key));
        Some(sampled.clone())
    }

    pub(crate) fn keep(&self, key: u128, sampled: Sampled) {
        /// What an item takes beside its moments, for each user and AP.
        const OVERHEAD: usize = 256;

        let moments = match &sampled {
            Sampled::Beams(beams) => beams.memory(),
            Sampled::Statistics(statistics) => statistics.memory(),
        };
        let (bytes, mut store) =
            (moments + OVERHEAD * (self.sizes.users + self.sizes.aps), store());
        if !store.items.contains_key(&key) && store.make_room(bytes, self.run) {
            store.items.insert(key, (sampled, bytes, self.run));
            store.ages.insert((self.run, key));
            store.bytes += bytes;
        }
    }
}
