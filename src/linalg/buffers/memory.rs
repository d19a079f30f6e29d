//! Fresh memory, in huge pages where that pays.

use std::ops::{Deref, DerefMut};

/// The length past which a buffer asks for huge pages: 32 MiB.
pub(super) const LARGE: usize = 1 << 22;

pub(super) enum Memory {
    Heap(Vec<f64>),
    #[cfg(target_os = "linux")]
    Pages(memmap2::MmapMut),
}

impl Memory {
    /// Linux hands out memory in pages of 4 KiB unless asked for huge ones. For a large buffer, their faults and the
    /// lookups of their addresses take much of a solve.
    pub(super) fn zeros(len: usize) -> Self {
        #[cfg(target_os = "linux")]
        if len > LARGE
            && let Ok(pages) = memmap2::MmapMut::map_anon(len.saturating_mul(size_of::<f64>()))
            && pages.advise(memmap2::Advice::HugePage).is_ok()
        {
            return Self::Pages(pages);
        }
        Self::Heap(vec![0.0; len])
    }

    pub(super) fn on_heap(&mut self) -> Option<&mut Vec<f64>> {
        match self {
            Self::Heap(values) => Some(values),
            #[cfg(target_os = "linux")]
            Self::Pages(_) => None,
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self::Heap(Vec::new())
    }
}

impl Deref for Memory {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        match self {
            Self::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Self::Pages(pages) => pulp::bytemuck::try_cast_slice(pages).unwrap_or_default(),
        }
    }
}

impl DerefMut for Memory {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Self::Pages(pages) => pulp::bytemuck::try_cast_slice_mut(pages).unwrap_or_default(),
        }
    }
}
