//! The local scattering model, as a series whose coefficients all links share.
//!
//! With x = π d n, the mean of exp(2 i x sin φ cos θ) over Gaussian angles is
//!
//! ```text
//! Σ_{r,s} J_r(x) J_s(x) exp(i a φ + i b θ − (a² σ_φ² + b² σ_θ²) / 2),     a = r + s,  b = r − s
//! ```
//!
//! By symmetry, even a and b give its real part in cos aφ cos bθ, and odd ones its imaginary part in
//! sin aφ cos bθ. So a lag is two matrix products for all links.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Layout;
use super::geometry::LENGTH;
use crate::check::Within;
use crate::error::Result;
use crate::linalg::{Rows, dot, product};
use crate::units::{Angle, Distance};

/// The settings of [`Correlation::local_scattering`](super::Correlation::local_scattering):
///
/// ```text
/// R[a, a + n] = E exp(i 2π d n sin(φ + δ) cos(θ + ε))
/// ```
///
/// for a link's azimuth φ and elevation θ, Gaussian δ and ε, and a spacing of d wavelengths. The
/// default is that of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free
/// Massive MIMO": spreads of 15°, a height of 10 m, and d = ½.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct LocalScattering {
    pub(crate) spreads: [Angle; 2],
    pub(crate) height: Distance,
    pub(crate) spacing: f64,
}

impl Default for LocalScattering {
    fn default() -> Self {
        Self { spreads: [Angle::degrees(15.0); 2], height: Distance::meters(10.0), spacing: 0.5 }
    }
}

impl LocalScattering {
    /// The standard deviations of δ and ε, from 0 to 180°. If both are 0, every matrix has rank one.
    pub fn spreads(self, azimuth: Angle, elevation: Angle) -> Self {
        Self { spreads: [azimuth, elevation], ..self }
    }

    /// How far the APs are above the users.
    pub fn height(self, height: Distance) -> Self {
        Self { height, ..self }
    }

    /// The distance d between two antennas, in wavelengths: above 0 and at most 4.
    pub fn spacing(self, wavelengths: f64) -> Self {
        Self { spacing: wavelengths, ..self }
    }

    /// Refuses a setting that is out of its range.
    pub(crate) fn check(&self) -> Result<()> {
        let degrees = Within(0.0, 180.0);
        degrees.scalar("the azimuth spread in degrees", self.spreads[0].to_degrees())?;
        degrees.scalar("the elevation spread in degrees", self.spreads[1].to_degrees())?;
        Within(1e-9, 4.0).scalar("the spacing in wavelengths", self.spacing)?;
        Within(0.0, LENGTH.most()).scalar("the height in m", self.height.to_meters()).map(drop)
    }

    /// The first row of each link's matrix, AP after AP.
    pub(super) fn first_rows(&self, layout: &Layout, antennas: usize) -> Result<Vec<Complex64>> {
        /// The number of links that are computed together, which bounds the memory.
        const BATCH: usize = 512;

        let directions = self.directions(layout)?;

        let mut rows = vec![Complex64::ONE; directions.len() * antennas];
        let terms = self.terms(antennas - 1);
        for (directions, rows) in directions.chunks(BATCH).zip(rows.chunks_mut(BATCH * antennas)) {
            for odd in [0, 1] {
                let [azimuths, elevations] = [0, 1].map(|axis| {
                    harmonics(
                        directions.iter().map(|both| both[axis]),
                        terms[axis],
                        odd,
                        axis == 0 && odd == 1,
                    )
                });
                for lag in 1..antennas {
                    let sums =
                        product(elevations.plain(), self.coefficients(lag, terms, odd).plain());
                    for (link, row) in rows.chunks_mut(antennas).enumerate() {
                        let part = if odd == 1 { &mut row[lag].im } else { &mut row[lag].re };
                        *part = dot(sums.row(link), azimuths.row(link));
                    }
                }
            }
        }
        Ok(rows)
    }

    /// exp(i φ) and exp(i θ) of each link.
    fn directions(&self, layout: &Layout) -> Result<Vec<[Complex64; 2]>> {
        self.check()?;
        let height = self.height.to_meters();
        let unit = |x: f64, y: f64| match (x * x + y * y).sqrt() {
            ..1e-100 => (Complex64::ONE, 0.0),
            length => (Complex64::new(x, y) / length, length),
        };
        let link = |ap, user| {
            let [x, y] = layout.area().offset(ap, user);
            let (azimuth, distance) = unit(x, y);
            [azimuth, unit(distance, height).0]
        };
        let from = |&ap| layout.user_positions().iter().map(move |&user| link(ap, user));
        Ok(layout.ap_positions().iter().flat_map(from).collect())
    }

    /// For each link, its length in m, and the phase from one antenna to the next along it.
    pub(super) fn paths(&self, layout: &Layout) -> Result<Vec<(f64, f64)>> {
        let (aps, users) = (layout.ap_positions(), layout.user_positions());
        let path = |(link, [azimuth, elevation]): (usize, [Complex64; 2])| {
            let [x, y] = layout.area().offset(aps[link / users.len()], users[link % users.len()]);
            (
                x.hypot(y).hypot(self.height.to_meters()),
                2.0 * PI * self.spacing * azimuth.im * elevation.re,
            )
        };
        Ok(self.directions(layout)?.into_iter().enumerate().map(path).collect())
    }

    /// How many even orders, and how many odd ones, the series needs in each angle for antennas up to this lag apart.
    fn terms(&self, lag: usize) -> [usize; 2] {
        let reach = orders(2.0 * PI * self.spacing * lag as f64) as f64;
        self.spreads.map(|spread| reach.min(9.0 / spread.to_radians().abs()) as usize / 2 + 1)
    }

    /// The series' coefficients for the orders of one parity, with a row for each b and a column for each a.
    fn coefficients(&self, lag: usize, terms: [usize; 2], odd: usize) -> Rows {
        let bessel = bessel(PI * self.spacing * lag as f64);
        let of = |order: usize| bessel.get(order).copied().unwrap_or(0.0);
        let [across, down] = [0, 1].map(|axis| {
            let damped = |order: usize| {
                let images = if order == 0 { 1.0 } else { 2.0 };
                images * (-0.5 * (order as f64 * self.spreads[axis].to_radians()).powi(2)).exp()
            };
            Vec::from_iter((0..terms[axis]).map(|i| damped(2 * i + odd)))
        });
        Rows::from_fn(terms[1], terms[0], |b, a| {
            let sign = if b > a && (b - a) % 2 == 1 { -1.0 } else { 1.0 };
            sign * of(a + b + odd) * of(a.abs_diff(b)) * across[a] * down[b]
        })
    }
}

/// The cosines, or the sines, of the first even or odd multiples of each angle.
fn harmonics(
    units: impl ExactSizeIterator<Item = Complex64>,
    count: usize,
    odd: usize,
    sines: bool,
) -> Rows {
    let mut rows = Rows::zeros(units.len(), count);
    for (row, unit) in rows.iter_mut().zip(units) {
        let (mut power, step) = (if odd == 1 { unit } else { Complex64::ONE }, unit * unit);
        for entry in &mut row[..count] {
            *entry = if sines { power.im } else { power.re };
            power *= step;
        }
    }
    rows
}

/// The order from which J_r(x) is below rounding.
fn orders(x: f64) -> usize {
    (x + 12.0 * x.cbrt()) as usize + 8
}

/// J_r(x) for r from 0 to where it is below rounding, by Miller's backward recurrence.
fn bessel(x: f64) -> Vec<f64> {
    // The ratios J_r / J_(r−1) are computed first, as they cannot overflow.
    let (mut values, mut ratio) = (vec![1.0; orders(x) + 8], 0.0);
    for (order, value) in values.iter_mut().enumerate().skip(1).rev() {
        let divisor = 2.0 * order as f64 - x * ratio;
        ratio = x / if divisor == 0.0 { 1e-100 } else { divisor };
        *value = ratio;
    }
    (1..values.len()).for_each(|order| values[order] *= values[order - 1]);
    let total = 2.0 * values.iter().step_by(2).sum::<f64>() - 1.0;
    values.iter().map(|value| value / total).collect()
}
