//! Where the APs and users are.

use crate::check::{self, Within};
use crate::error::{Error, Index, Number, Result};
use crate::linalg::update_with;
use crate::random::{Purpose, Seed, Stream};
use crate::units::Distance;

/// The range of the lengths that must be positive, in m.
pub(super) const LENGTH: Within = Within(1e-9, 1e12);

/// A square with corners (0, 0) and (side, side). The default is the paper's: 1 km, wrapped.
///
/// Positions may also be centred on the origin, with coordinates from −side on. On a wrapped area
/// they always may. On a bounded one, both the APs and the users must be given, as drawn ones
/// would be on the square above, and together they must span no more than the side.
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

    /// Checks that the given positions lie on the square; `None` stands for drawn ones. The error's
    /// column is 0 for x and 1 for y.
    pub(crate) fn check_inside(
        self,
        aps: Option<&[Position]>,
        users: Option<&[Position]>,
    ) -> Result<()> {
        let side = self.check()?;
        let lists = [("ap_positions", aps), ("user_positions", users)];
        for (axis, coordinate) in [Position::x, Position::y].into_iter().enumerate() {
            let values = || {
                lists.into_iter().flat_map(|(argument, list)| {
                    let places = list.unwrap_or_default().iter().enumerate();
                    places.map(move |(i, &at)| {
                        (argument, Index::Matrix(i, axis), coordinate(at).to_meters())
                    })
                })
            };
            let mut greatest = 0f64;
            for (argument, index, value) in values() {
                greatest = greatest.max(Within(-side, side).at(argument, index, value)?);
            }
            let (least, rule) = match (self.wrapped, aps.and(users)) {
                (true, _) => continue,
                (false, Some(_)) => {
                    (greatest - side, "all positions must fit on a square of the area's side")
                }
                (false, None) => (
                    0.0,
                    "the other positions are drawn from 0 to the area's side: add half of it to centred ones",
                ),
            };
            if let Some((argument, index, value)) = values().find(|&(.., value)| value < least) {
                return Err(Error::invalid(
                    argument,
                    index,
                    value,
                    format!("{rule} ({} m)", Number(side)),
                ));
            }
        }
        Ok(())
    }

    /// The shortest vector from one position to another, in m.
    pub(super) fn offset(self, from: Position, to: Position) -> [f64; 2] {
        let side = self.side.to_meters();
        [Position::x, Position::y].map(|coordinate| {
            let direct = coordinate(to).to_meters() - coordinate(from).to_meters();
            if self.wrapped { direct - side * (direct / side).round() } else { direct }
        })
    }

    /// Writes the squared distance in m² from `from` to each of `to`.
    pub(super) fn squared_distances(self, from: Position, to: &[Position], out: &mut [f64]) {
        let period = if self.wrapped { self.side.to_meters() } else { f64::INFINITY };
        let squared = move |a: Distance, b: Distance| {
            let direct = (a.to_meters() - b.to_meters()).abs();
            let direct = if direct > period { direct - period } else { direct };
            let shortest = if period - direct < direct { period - direct } else { direct };
            shortest * shortest
        };
        update_with(out, to, |_, to| squared(from.x, to.x) + squared(from.y, to.y));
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
    /// The point (x, y), measured from a corner or the centre of the [`Area`].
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
        area.check_inside(Some(ap_positions), Some(user_positions))?;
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
