//! Log-normal shadowing, independent or correlated.

use super::geometry::{Area, LENGTH, Layout, Position};
use crate::check::{self, Within};
use crate::error::{Error, Result};
use crate::limits::MAX_CORRELATED;
use crate::linalg::{Cholesky, Rows, dot, exp_in_place, product, symmetric_eigen};
use crate::random::{Purpose, Seed, Stream};
use crate::units::{Decibels, Distance};

/// A random term σ z_mk dB on each link, with z_mk standard normal.
///
/// The default is the paper's: 8 dB, independent. Parameters are checked when the model is used.
///
/// The correlation 2^(−distance / decorrelation) of the correlated models is not a valid covariance
/// on a small wrapped area. Its negative eigenvalues are then dropped and the variance restored,
/// which lowers the correlation slightly. Correlating n nodes takes O(n³) time.
///
/// ```
/// use cellfree::units::{Decibels, Distance};
/// use cellfree::{Scenario, channel::Shadowing};
///
/// let shadowing =
///     Shadowing::two_component(Decibels::new(8.0), 0.5, Distance::meters(100.0));
/// let uplink = Scenario::new(60, 20).shadowing(shadowing).realize(1, 0)?;
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Shadowing {
    pub(crate) deviation: Decibels,
    pub(crate) correlation: Dependence,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Dependence {
    Independent,
    TwoComponent { ap_share: f64, decorrelation: Distance },
    Users { decorrelation: Distance },
}

impl Shadowing {
    /// Independent on every link, with standard deviation σ. Zero turns shadowing off.
    pub fn independent(deviation: Decibels) -> Self {
        Self { deviation, correlation: Dependence::Independent }
    }

    /// The model of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells":
    /// z_mk = √δ a_m + √(1 − δ) b_k, where δ is `ap_share`. The a of two APs, and the b of two
    /// users, have the correlation 2^(−distance / decorrelation). That paper has 8 dB, 0.5 and
    /// 100 m.
    pub fn two_component(deviation: Decibels, ap_share: f64, decorrelation: Distance) -> Self {
        Self { deviation, correlation: Dependence::TwoComponent { ap_share, decorrelation } }
    }

    /// The model of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
    /// MIMO": independent between APs, and with the correlation 2^(−distance / decorrelation)
    /// between two users at one AP. That book has 4 dB and 9 m.
    pub fn correlated_users(deviation: Decibels, decorrelation: Distance) -> Self {
        Self { deviation, correlation: Dependence::Users { decorrelation } }
    }

    /// Checks the parameters for a network of this size, and returns σ in dB.
    pub(crate) fn check(&self, aps: usize, users: usize) -> Result<f64> {
        let correlated = |nodes: usize, decorrelation: Distance| {
            LENGTH.scalar("decorrelation in m", decorrelation.to_meters())?;
            check::at_most(
                "the number of APs or users",
                nodes as u128,
                MAX_CORRELATED,
                " for correlated shadowing",
            )
        };
        match self.correlation {
            Dependence::Independent => {}
            Dependence::TwoComponent { ap_share, decorrelation } => {
                Within(0.0, 1.0).scalar("ap_share", ap_share)?;
                correlated(aps.max(users), decorrelation)?;
            }
            Dependence::Users { decorrelation } => correlated(users, decorrelation)?,
        }
        Within(0.0, 100.0).scalar("the shadowing's deviation in dB", self.deviation.to_db())
    }

    /// Draws z, with a row for each user.
    pub(super) fn draw(&self, layout: &Layout, seed: Seed) -> Result<Rows> {
        let (area, aps, users) = (layout.area(), layout.ap_positions(), layout.user_positions());
        let stream = &mut seed.stream(Purpose::Shadowing);
        match self.correlation {
            Dependence::Independent => Ok(white(users.len(), aps.len(), stream)),
            Dependence::TwoComponent { ap_share, decorrelation } => {
                let a = colour(area, aps, decorrelation, &white(aps.len(), 1, stream))?;
                let b = colour(area, users, decorrelation, &white(users.len(), 1, stream))?;
                let (of_ap, of_user) = (ap_share.sqrt(), (1.0 - ap_share).sqrt());
                Ok(Rows::from_fn(users.len(), aps.len(), |k, m| {
                    of_ap * a.row(m)[0] + of_user * b.row(k)[0]
                }))
            }
            Dependence::Users { decorrelation } => {
                colour(area, users, decorrelation, &white(users.len(), aps.len(), stream))
            }
        }
    }
}

impl Default for Shadowing {
    fn default() -> Self {
        Self::independent(Decibels::new(8.0))
    }
}

fn white(count: usize, len: usize, stream: &mut Stream) -> Rows {
    let mut rows = Rows::zeros(count, len);
    rows.iter_mut().for_each(|row| stream.fill_normal(&mut row[..len]));
    rows
}

/// Correlates the rows of white noise, one for each node.
fn colour(area: Area, nodes: &[Position], decorrelation: Distance, white: &Rows) -> Result<Rows> {
    /// Smaller pivots and eigenvalues count as zero: their square roots would magnify rounding.
    const NEGLIGIBLE: f64 = 1e-9;

    let n = nodes.len();
    let mut covariance = Rows::zeros(n, n);
    for (row, &node) in covariance.iter_mut().zip(nodes) {
        let row = &mut row[..n];
        area.squared_distances(node, nodes, row);
        row.iter_mut()
            .for_each(|x| *x = -std::f64::consts::LN_2 * x.sqrt() / decorrelation.to_meters());
        exp_in_place(row);
        // Products of entries this small would be subnormal numbers, which are slow.
        row.iter_mut().filter(|x| **x < 1e-30).for_each(|x| *x = 0.0);
    }
    if let Some(upper) = Cholesky::new(covariance.clone()).map(Cholesky::into_upper)
        && (0..n).all(|i| upper.row(i)[i].powi(2) > NEGLIGIBLE)
    {
        return Ok(product(upper.transposed(), white.plain()));
    }
    // The symmetric square root is unique, unlike the eigenvectors, so every machine draws the
    // same.
    let (values, mut vectors) = symmetric_eigen(&covariance)
        .ok_or_else(|| Error::solver("the shadowing's eigensolve", "no convergence"))?;
    for (vector, value) in vectors.iter_mut().zip(values) {
        let scale = if value > NEGLIGIBLE { value.powf(0.25) } else { 0.0 };
        vector.iter_mut().for_each(|x| *x *= scale);
    }
    let mut root = product(vectors.transposed(), vectors.plain());
    for row in root.iter_mut() {
        let norm = dot(row, row).sqrt();
        row.iter_mut().for_each(|x| *x /= norm);
    }
    Ok(product(root.plain(), white.plain()))
}
