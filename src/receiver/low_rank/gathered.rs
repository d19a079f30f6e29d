//! Rows cut down to one user's APs, so that its work is in proportion to those.

use crate::linalg::padded;

/// The place for one user's copies. They are made once if there is room to keep them.
pub(super) struct Gathered<'a> {
    /// The kept copies. The slice is empty if there is no room for them.
    pub(super) kept: &'a mut [f64],
    pub(super) is_filled: bool,
}

impl<'a> Gathered<'a> {
    /// The padded copies of the rows, end to end. `scratch` has their length.
    #[inline(always)]
    pub(super) fn rows<'s>(
        self,
        scratch: &'a mut [f64],
        aps: &[u32],
        rows: impl Iterator<Item = &'s [f64]>,
    ) -> &'a [f64] {
        let is_kept = !self.kept.is_empty();
        let copies = if is_kept { self.kept } else { scratch };
        if !(is_kept && self.is_filled) {
            copies
                .chunks_exact_mut(padded(aps.len()))
                .zip(rows)
                .for_each(|(copy, row)| gather(row, aps, copy));
        }
        copies
    }
}

/// Copies the entries of some APs side by side, and pads them with zeros.
#[inline(always)]
pub(super) fn gather(source: &[f64], aps: &[u32], copy: &mut [f64]) {
    let ((whole, rest), lines) = (aps.as_chunks::<8>(), copy.as_chunks_mut::<8>().0);
    for (line, aps) in lines.iter_mut().zip(whole) {
        line.iter_mut().zip(aps).for_each(|(x, &m)| *x = source[m as usize]);
    }
    if let Some((line, after)) = lines[whole.len()..].split_first_mut() {
        *line = [0.0; 8];
        line.iter_mut().zip(rest).for_each(|(x, &m)| *x = source[m as usize]);
        if let Some(line) = after.first_mut() {
            *line = [0.0; 8];
        }
    }
}
