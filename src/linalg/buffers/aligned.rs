//! A buffer that starts on a cache line.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut, RangeInclusive};

use super::memory::{LARGE, Memory};

/// The numbers in a cache line, which is also the widest vector.
pub(super) const LINE: usize = 8;

/// The lengths of the buffers that a thread keeps for reuse: 16 KiB to 32 MiB.
///
/// Allocators hand memory of this size back to the system, and faulting it in again for the next
/// network can take a third of the time of a solve. Larger buffers are too much to hold.
const RECYCLED: RangeInclusive<usize> = 1 << 11..=LARGE;

thread_local! {
    /// The buffers that were last dropped on this thread. There are enough for the gains, the statistics and the
    /// receivers.
    static SPARE: RefCell<[Vec<f64>; 3]> = const { RefCell::new([Vec::new(), Vec::new(), Vec::new()]) };
}

#[derive(Default)]
pub(crate) struct Aligned {
    data: Memory,
    start: usize,
    len: usize,
}

impl Aligned {
    pub(crate) fn zeros(len: usize) -> Self {
        let zeroed = recycled(len + LINE).map(|mut data| {
            data.fill(0.0);
            data
        });
        Self::new(zeroed, len)
    }

    /// A buffer of arbitrary numbers, for a caller that writes every one.
    pub(super) fn unspecified(len: usize) -> Self {
        let mut buffer = Self::new(recycled(len + LINE), len);
        if cfg!(debug_assertions) {
            buffer.fill(f64::NAN);
        }
        buffer
    }

    fn new(data: Option<Vec<f64>>, len: usize) -> Self {
        let data = data.map_or_else(|| Memory::zeros(len + LINE), Memory::Heap);
        let start = data.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE;
        Self { data, start, len }
    }

    /// Becomes `len` zeros, in the same memory if it is large enough.
    pub(crate) fn reset(&mut self, len: usize) {
        if self.start + len <= self.data.len() {
            self.len = len;
            self.fill(0.0);
        } else {
            *self = Self::zeros(len);
        }
    }
}

/// A spare buffer of exactly this length.
fn recycled(len: usize) -> Option<Vec<f64>> {
    if !RECYCLED.contains(&len) {
        return None;
    }
    let take = |spare: &RefCell<[Vec<f64>; 3]>| {
        spare.borrow_mut().iter_mut().find(|data| data.len() == len).map(std::mem::take)
    };
    SPARE.try_with(take).ok()?
}

impl Drop for Aligned {
    fn drop(&mut self) {
        if RECYCLED.contains(&self.data.len())
            && let Some(data) = self.data.on_heap()
        {
            // This fails only while the thread ends, and the buffer is then freed as usual.
            let _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                let place = spare.iter().position(Vec::is_empty).unwrap_or(spare.len() - 1);
                spare[place] = std::mem::take(data);
                spare[..=place].rotate_right(1);
            });
        }
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.data[self.start..self.start + self.len]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.data[self.start..self.start + self.len]
    }
}

impl Clone for Aligned {
    fn clone(&self) -> Self {
        let mut copy = Self::unspecified(self.len);
        copy.copy_from_slice(self);
        copy
    }
}
