//! Where the APs and users are.

use crate::check::{self, Within};
use crate::error::{Index, Result};
use crate::linalg::vectorized;
use crate::random::{Purpose, Seed, Stream};
use crate::units::Distance;

/// Lengths that must be positive, in m.
pub(super) const LENGTH: Within = Within(1e-9, 1e12);

/// A square with corners (0, 0) and (side, side). The default is the paper's: 1 km, wrapped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Area {
    side: Distance,
    wrapped: bool,
}

impl Area {
    /// A square whose opposite edges meet, so that no place is on a border.
    pub const fn wrapped(side: Distance) -> Self {
        Self { side, wrapped: true }
    }

    /// A square with borders.
    pub const fn bounded(side: Distance) -> Self {
        Self { side, wrapped: false }
    }

    /// The length of a side.
    pub const fn side(self) -> Distance {
        self.side
    }

    /// Whether opposite edges meet.
    #[must_use]
    pub const fn is_wrapped(self) -> bool {
        self.wrapped
    }

    pub(crate) fn check(self) -> Result<f64> {
        LENGTH.scalar("the area's side in m", self.side.to_meters())
    }

    /// Checks that the positions lie on the square. The error's column is 0 for x and 1 for y.
    pub(crate) fn check_inside(self, argument: &'static str, positions: &[Position]) -> Result<()> {
        let inside = Within(0.0, self.check()?);
        for (i, position) in positions.iter().enumerate() {
            inside.at(argument, Index::Matrix(i, 0), position.x.to_meters())?;
            inside.at(argument, Index::Matrix(i, 1), position.y.to_meters())?;
        }
        Ok(())
    }

    /// Writes the squared distance in m² from `from` to each of `to`.
    pub(super) fn squared_distances(self, from: Position, to: &[Position], out: &mut [f64]) {
        let period = if self.wrapped { self.side.to_meters() } else { f64::INFINITY };
        let squared = move |a: Distance, b: Distance| {
            let direct = (a.to_meters() - b.to_meters()).abs();
            let shortest = if period - direct < direct { period - direct } else { direct };
            shortest * shortest
        };
        vectorized(
            #[inline(always)]
            || {
                out.iter_mut()
                    .zip(to)
                    .for_each(|(d, to)| *d = squared(from.x, to.x) + squared(from.y, to.y))
            },
        );
    }
}

impl Default for Area {
    fn default() -> Self {
        Self::wrapped(Distance::kilometers(1.0))
    }
}

/// A point on the ground. Heights belong to the [`PathLoss`](super::PathLoss).
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Position {
    x: Distance,
    y: Distance,
}

impl Position {
    /// The point (x, y), measured from a corner of the [`Area`].
    pub const fn new(x: Distance, y: Distance) -> Self {
        Self { x, y }
    }

    /// The first coordinate.
    pub const fn x(self) -> Distance {
        self.x
    }

    /// The second coordinate.
    pub const fn y(self) -> Distance {
        self.y
    }
}

/// The positions of the APs and users on an [`Area`].
///
/// ```
/// use cellfree::channel::{Area, Layout, Position};
/// use cellfree::units::Distance;
///
/// let at = |x, y| Position::new(Distance::meters(x), Distance::meters(y));
/// let layout = Layout::new(
///     Area::default(),
///     &[at(0.0, 0.0), at(500.0, 0.0)],
///     &[at(990.0, 20.0)],
/// )?;
/// assert_eq!(layout.ap_positions().len(), 2);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    area: Area,
    aps: Vec<Position>,
    users: Vec<Position>,
}

impl Layout {
    /// APs and users at given positions.
    ///
    /// # Errors
    /// If a list is empty or past the [`limits`](crate::limits), the side is not positive, or a
    /// position is outside the area.
    pub fn new(area: Area, ap_positions: &[Position], user_positions: &[Position]) -> Result<Self> {
        check::network(ap_positions.len(), user_positions.len())?;
        area.check_inside("ap_positions", ap_positions)?;
        area.check_inside("user_positions", user_positions)?;
        Ok(Self { area, aps: ap_positions.to_vec(), users: user_positions.to_vec() })
    }

    /// APs and users drawn uniformly and independently.
    ///
    /// # Errors
    /// If a count is zero or past the [`limits`](crate::limits), or the side is not positive.
    pub fn uniform(area: Area, aps: usize, users: usize, seed: Seed) -> Result<Self> {
        check::network(aps, users)?;
        let side = area.check()?;
        let draw = |count, mut stream: Stream| {
            let mut coordinate = || Distance::meters(side * stream.uniform());
            (0..count).map(|_| Position::new(coordinate(), coordinate())).collect()
        };
        let aps = draw(aps, seed.stream(Purpose::ApPositions));
        Ok(Self { area, aps, users: draw(users, seed.stream(Purpose::UserPositions)) })
    }

    /// The area.
    pub fn area(&self) -> Area {
        self.area
    }

    /// The M positions of the APs.
    pub fn ap_positions(&self) -> &[Position] {
        &self.aps
    }

    /// The K positions of the users.
    pub fn user_positions(&self) -> &[Position] {
        &self.users
    }
}
