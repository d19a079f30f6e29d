//! What a call takes.

/// An axis of one drop's array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Aps,
    Users,
    /// The APs, or one row for what is central.
    Rows,
    Antennas,
    /// The symbols of a pilot.
    Symbols,
    /// The coordinates x and y.
    Plane,
    /// A caller's own samples. The next axis is that of the batches that they are cut into.
    Samples,
    Batches,
    /// The pairs of APs that serve the same user.
    Pairs,
    /// The APs that serve a user, in their order. If there are as many as APs, each AP has its own place.
    Slots,
}

impl Axis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Aps | Self::Rows => "APs",
            Self::Users => "users",
            Self::Antennas => "antennas",
            Self::Symbols => "τ",
            Self::Plane => "x and y",
            Self::Samples => "samples",
            Self::Batches => "batches",
            Self::Pairs => "pairs",
            Self::Slots => "serving APs",
        }
    }
}

/// What the entries of an argument or a result are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    Complex,
    Flag,
    Count,
    /// A place, which a host counts in its own way. Here it counts from 0.
    Index,
    /// A seed or the number of a drop, which may take all 64 bits.
    Label,
    Choice(&'static [&'static str]),
}

/// The default of a setting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Setting {
    Number(f64),
    Whole(u64),
    Text(&'static str),
}

/// An array for each drop, or a *setting*: one value for the whole call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    /// The key by which a host passes it, which is unique within a call.
    pub key: &'static str,
    /// What users call it.
    pub name: &'static str,
    pub kind: Kind,
    /// The axes of one drop's array, or `None` for a setting.
    pub axes: Option<&'static [Axis]>,
    /// The default of a setting. Without one, the crate's own default holds.
    pub default: Option<Setting>,
    pub is_required: bool,
}

pub(crate) const fn setting(key: &'static str, kind: Kind) -> Parameter {
    Parameter { key, name: key, kind, axes: None, default: None, is_required: false }
}

pub(crate) const fn array(key: &'static str, kind: Kind, axes: &'static [Axis]) -> Parameter {
    Parameter { axes: Some(axes), ..setting(key, kind) }
}

pub(crate) const fn reals(key: &'static str, axes: &'static [Axis]) -> Parameter {
    array(key, Kind::Real, axes)
}

pub(crate) const fn choice(
    key: &'static str,
    options: &'static [&'static str],
    default: &'static str,
) -> Parameter {
    setting(key, Kind::Choice(options)).or(Setting::Text(default))
}

impl Parameter {
    pub(crate) const fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    pub(crate) const fn or(self, default: Setting) -> Self {
        Self { default: Some(default), ..self }
    }

    pub(crate) const fn required(self) -> Self {
        Self { is_required: true, ..self }
    }
}

pub(crate) const BY_USER: &[Axis] = &[Axis::Users];
pub(crate) const BY_AP: &[Axis] = &[Axis::Aps];
pub(crate) const BY_LINK: &[Axis] = &[Axis::Aps, Axis::Users];
pub(crate) const BY_ROW: &[Axis] = &[Axis::Rows, Axis::Users];
pub(crate) const BY_PAIR: &[Axis] = &[Axis::Users, Axis::Users];
pub(crate) const MOMENTS: &[Axis] = &[Axis::Aps, Axis::Users, Axis::Users];
pub(crate) const MATRICES: &[Axis] = &[Axis::Aps, Axis::Users, Axis::Antennas, Axis::Antennas];
pub(crate) const SECOND_MOMENTS: &[Axis] = &[Axis::Aps, Axis::Aps, Axis::Users, Axis::Users];
pub(crate) const STEERING: &[Axis] = &[Axis::Aps, Axis::Users, Axis::Antennas];
