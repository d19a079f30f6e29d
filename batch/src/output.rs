//! What a call gives, and where that goes.

use cellfree::num_complex::Complex64;

use crate::arguments::Arguments;
use crate::parameter::{Axis, Kind};

/// An array for each drop. In a [`Buffer`], the drops follow each other, each in C order.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub name: &'static str,
    pub kind: Kind,
    pub axes: &'static [Axis],
    /// Whether its axes are stored in reverse. The crate has a row for each user, which is then the fast way.
    pub is_reversed: bool,
    /// The value of the entries in a drop that failed, and the value for a user that is not active.
    pub(crate) failed: f64,
    pub(crate) inactive: f64,
    pub(crate) is_given: fn(&Arguments<'_>) -> bool,
}

pub(crate) const fn output(name: &'static str, axes: &'static [Axis]) -> Output {
    let (kind, failed) = (Kind::Real, f64::NAN);
    Output { name, kind, axes, is_reversed: false, failed, inactive: 0.0, is_given: |_| true }
}

impl Output {
    pub(crate) const fn of(self, kind: Kind) -> Self {
        Self { kind, failed: if matches!(kind, Kind::Complex) { f64::NAN } else { 0.0 }, ..self }
    }

    pub(crate) const fn reversed(self) -> Self {
        Self { is_reversed: true, ..self }
    }

    pub(crate) const fn only(self, is_given: fn(&Arguments<'_>) -> bool) -> Self {
        Self { is_given, ..self }
    }
}

/// A type that results can hold.
pub(crate) trait Entry: Copy {
    fn from_real(value: f64) -> Self;

    /// The buffer's entries, or none if it holds another type.
    fn within<'b>(buffer: &'b mut Buffer<'_>) -> &'b mut [Self];
}

macro_rules! entries {
    ($($variant:ident: $type:ty = $from_real:expr),*) => {
        /// The host's memory for an output.
        pub enum Buffer<'a> { $($variant(&'a mut [$type])),* }

        /// Memory for an output that this crate owns.
        #[derive(Clone, Debug, PartialEq)]
        pub enum Values { $($variant(Vec<$type>)),* }

        impl Buffer<'_> {
            /// Takes the next drop's entries from its front.
            pub(crate) fn next(&mut self, len: usize) -> Option<Self> {
                match self { $(Self::$variant(all) => all.split_off_mut(..len).map(Self::$variant)),* }
            }

            pub(crate) fn fill(&mut self, value: f64) {
                match self { $(Self::$variant(all) => all.fill(Entry::from_real(value))),* }
            }
        }

        impl Values {
            pub(crate) fn buffer(&mut self) -> Buffer<'_> {
                match self { $(Self::$variant(all) => Buffer::$variant(all)),* }
            }
        }

        $(impl Entry for $type {
            fn from_real(value: f64) -> Self {
                $from_real(value)
            }

            fn within<'b>(buffer: &'b mut Buffer<'_>) -> &'b mut [Self] {
                if let Buffer::$variant(entries) = buffer { entries } else { &mut [] }
            }
        })*
    };
}
entries!(
    Reals: f64 = f64::from,
    Complexes: Complex64 = Complex64::from,
    Integers: i64 = (|x| x as i64),
    Flags: bool = (|x| x != 0.0)
);

impl Values {
    pub(crate) fn zeros(kind: Kind, len: usize) -> Self {
        match kind {
            Kind::Real => Self::Reals(vec![0.0; len]),
            Kind::Complex => Self::Complexes(vec![Complex64::ZERO; len]),
            Kind::Flag => Self::Flags(vec![false; len]),
            _ => Self::Integers(vec![0; len]),
        }
    }

    /// The real entries. The slice is empty if the values have another type.
    pub fn reals(&self) -> &[f64] {
        if let Self::Reals(all) = self { all } else { &[] }
    }
}
