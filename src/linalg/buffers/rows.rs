//! Matrices that the kernels can read as whole, aligned vectors.

use std::fmt;
use std::ops::Range;
use std::slice::{ChunksExact, ChunksExactMut};

use ndarray::{ArrayView2, Axis};

use super::aligned::{Aligned, LINE};

/// The stored length of a row of `len` numbers.
///
/// Rows a multiple of 4 KiB apart would compete for the same cache sets, so those get one more
/// line.
pub(crate) fn padded(len: usize) -> usize {
    let width = len.max(1).next_multiple_of(LINE);
    if width.is_multiple_of(512) { width + LINE } else { width }
}

/// A row-major matrix whose rows are aligned and padded. The padding is zero, and must stay so.
#[derive(Clone, Default)]
pub(crate) struct Rows {
    data: Aligned,
    count: usize,
    len: usize,
    width: usize,
}

impl Rows {
    pub(crate) fn zeros(count: usize, len: usize) -> Self {
        let width = padded(len);
        Self { data: Aligned::zeros(count * width), count, len, width }
    }

    /// A matrix of arbitrary numbers, for a caller that writes every one, and the padding.
    pub(crate) fn unspecified(count: usize, len: usize) -> Self {
        let width = padded(len);
        Self { data: Aligned::unspecified(count * width), count, len, width }
    }

    /// Becomes a zero matrix of this shape, in the same memory if it is large enough.
    pub(crate) fn reset(&mut self, count: usize, len: usize) {
        (self.count, self.len, self.width) = (count, len, padded(len));
        self.data.reset(count * self.width);
    }

    pub(crate) fn from_fn(
        count: usize,
        len: usize,
        mut entry: impl FnMut(usize, usize) -> f64,
    ) -> Self {
        let mut rows = Self::zeros(count, len);
        for (i, row) in rows.iter_mut().enumerate() {
            row[..len].iter_mut().enumerate().for_each(|(j, x)| *x = entry(i, j));
        }
        rows
    }

    /// A copy of a view of any memory layout.
    pub(crate) fn from_view(view: ArrayView2<'_, f64>) -> Self {
        let mut rows = Self::unspecified(view.nrows(), view.ncols());
        let width = rows.width;
        let bands = rows.data.chunks_mut(BAND * width).enumerate();
        let workers = crate::threads::workers(view.len());
        crate::threads::for_each(&mut vec![(); workers], bands, |(), (index, band)| {
            copy_band(view, index * BAND, band, width);
        });
        rows
    }

    /// The number of rows.
    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// The length of a row without its padding.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The length of a row with its padding.
    #[inline(always)]
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// Row `i`, with its padding.
    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.data[i * self.width..][..self.width]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.data[i * self.width..][..self.width]
    }

    #[inline(always)]
    pub(crate) fn iter(&self) -> ChunksExact<'_, f64> {
        self.data.chunks_exact(self.width)
    }

    #[inline(always)]
    pub(crate) fn iter_mut(&mut self) -> ChunksExactMut<'_, f64> {
        self.data.chunks_exact_mut(self.width)
    }

    /// All rows end to end, with their padding.
    #[inline(always)]
    pub(crate) fn flat(&self) -> &[f64] {
        &self.data
    }

    #[inline(always)]
    pub(crate) fn flat_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    pub(crate) fn view(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.count, self.width), self.flat())
            .expect("the buffer holds count × width numbers")
            .split_at(Axis(1), self.len)
            .0
    }

    /// All rows, for a kernel.
    #[inline(always)]
    pub(crate) fn all(&self) -> Picked<'_> {
        self.range(0..self.count)
    }

    /// Consecutive rows, for a kernel.
    #[inline(always)]
    pub(crate) fn range(&self, rows: Range<usize>) -> Picked<'_> {
        let data = &self.data[rows.start * self.width..];
        Picked { data, stride: self.width, width: self.width, index: None, count: rows.len() }
    }

    /// The listed rows, for a kernel.
    #[inline(always)]
    pub(crate) fn pick<'a>(&'a self, index: &'a [usize]) -> Picked<'a> {
        Picked { index: Some(index), count: index.len(), ..self.all() }
    }

    /// Moves each row `i` to row `destination[i]`, in place.
    pub(crate) fn permute(&mut self, destination: &[usize]) {
        let mut destination = destination.to_vec();
        let width = self.width;
        for i in 0..self.count {
            while destination[i] != i {
                let j = destination[i];
                let (low, high) = self.data.split_at_mut(j * width);
                crate::linalg::vectorized(
                    #[inline(always)]
                    || low[i * width..][..width].swap_with_slice(&mut high[..width]),
                );
                destination.swap(i, j);
            }
        }
    }
}

/// The rows that [`copy_band`] fills together: few enough for the pages they touch to stay mapped.
const BAND: usize = 64;

/// Copies the rows of `view` from `first` on into `band`.
fn copy_band(view: ArrayView2<'_, f64>, first: usize, band: &mut [f64], width: usize) {
    let (count, len) = (band.len() / width, view.ncols());
    let mut done = 0;
    if let Some(columns) = view.reversed_axes().to_slice() {
        // This is a transposition. Taking eight columns at a time fills whole cache lines.
        for group in columns.chunks_exact(LINE * view.nrows()) {
            let source: [&[f64]; LINE] =
                std::array::from_fn(|j| &group[j * view.nrows() + first..][..count]);
            for (i, row) in (0..count).zip(band.chunks_exact_mut(width)) {
                row[done..done + LINE].copy_from_slice(&source.map(|column| column[i]));
            }
            done += LINE;
        }
    }
    for (i, row) in band.chunks_exact_mut(width).enumerate() {
        if let Some(source) = view.row(first + i).to_slice() {
            row[..len].copy_from_slice(source);
            row[len..].fill(0.0);
        } else {
            for (x, j) in row[done..].iter_mut().zip(done..) {
                *x = if j < len { view[[first + i, j]] } else { 0.0 };
            }
        }
    }
}

impl PartialEq for Rows {
    fn eq(&self, other: &Self) -> bool {
        (self.count, self.len) == (other.count, other.len) && self.flat() == other.flat()
    }
}

/// Prints the transpose, as the public types show it: APs down, users across.
impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e}", self.view().t())
    }
}

/// Some rows of a [`Rows`], or a run of their columns.
#[derive(Clone, Copy)]
pub(crate) struct Picked<'a> {
    data: &'a [f64],
    stride: usize,
    width: usize,
    index: Option<&'a [usize]>,
    count: usize,
}

impl<'a> Picked<'a> {
    /// Padded rows of this width that lie end to end.
    #[inline(always)]
    pub(crate) fn packed(data: &'a [f64], width: usize) -> Self {
        Self { data, stride: width, width, index: None, count: data.len() / width }
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &'a [f64] {
        let i = self.index.map_or(i, |index| index[i]);
        &self.data[i * self.stride..][..self.width]
    }

    /// The `width` columns from `first` on. Both are whole cache lines.
    #[inline(always)]
    pub(crate) fn columns(self, first: usize, width: usize) -> Self {
        Self { data: &self.data[first..], width, ..self }
    }
}
