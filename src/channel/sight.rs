//! A line of sight for each link: Rician fading.

use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Axis};
use num_complex::Complex64;

use super::{LN_PER_DB, Layout, LocalScattering};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::random::{Purpose, Seed};
use crate::units::{Decibels, Distance};

/// What the receiver knows of the phase φ of a line of sight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// The phase is always 0, as in Özdogan, Björnson and Larsson, "Massive MIMO With Spatially Correlated Rician
    /// Fading Channels".
    Fixed,
    /// The phase is uniform in each coherence block, and is known. The estimates are MMSE.
    Tracked,
    /// The phase is uniform in each coherence block, and is not known. The estimates are linear MMSE.
    Unknown,
}

/// A Rician factor κ and a steering vector for each link. Its gain β stays the whole gain:
///
/// ```text
/// h = a e^{iφ} + CN(0, R)        a = √(β κ / (κ + 1)) × steering        R = β / (κ + 1) × correlation
/// ```
///
/// [`Correlation::with_line_of_sight`](super::Correlation::with_line_of_sight) gives it to any call that takes a
/// correlation.
///
/// ```
/// use cellfree::channel::{Correlation, LineOfSight, LocalScattering, Phase, RiceLaw};
/// use cellfree::{Scenario, Seed, combining::Local};
///
/// let scenario = Scenario::textbook(25, 12);
/// let (uplink, layout) = (scenario.realize(1, 0)?, scenario.layout(1, 0)?);
/// let sight = LineOfSight::draw(&layout, 4, &LocalScattering::default(), &RiceLaw::default(), Seed::new(1, 0))?;
/// let rate = |phase| {
///     let fading = Correlation::none().with_line_of_sight(sight.clone().phase(phase));
///     Local::maximum_ratio().solve(&uplink, &fading).map(|best| best.min_rate())
/// };
/// assert!(rate(Phase::Tracked)? > rate(Phase::Unknown)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct LineOfSight {
    pub(crate) factor: Array2<f64>,
    pub(crate) steering: Array3<Complex64>,
    pub(crate) phase: Phase,
}

/// The Rician factor of a link against its length d. The default is the usual 10^(1.3 − 0.003 d / 1 m), for every link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct RiceLaw {
    factor: Decibels,
    db_per_meter: f64,
    reach: Option<Distance>,
}

impl Default for RiceLaw {
    fn default() -> Self {
        Self::new(Decibels::new(13.0), 0.03)
    }
}

impl RiceLaw {
    /// The law with this factor at a length of 0, which loses this many dB with each metre.
    pub fn new(factor: Decibels, db_per_meter: f64) -> Self {
        Self { factor, db_per_meter, reach: None }
    }

    /// Gives a link a line of sight only with the probability 1 − d / reach. 300 m is usual.
    pub fn reach(self, reach: Distance) -> Self {
        Self { reach: Some(reach), ..self }
    }
}

impl LineOfSight {
    /// Copies M × K linear factors from 0 to infinity, and M × K × N steering vectors, each with a squared norm of N.
    /// Where the factor is 0, the vector may be any.
    ///
    /// # Errors
    /// For shapes that differ or are past the [`limits`](crate::limits) of a correlation, a factor that is negative or
    /// NaN, and a vector of another norm.
    pub fn new(
        factor: ArrayView2<'_, f64>,
        steering: ArrayView3<'_, Complex64>,
        phase: Phase,
    ) -> Result<Self> {
        /// How far, relatively, a squared norm may be from N.
        const ROUNDING: f64 = 1e-3;

        let (aps, users, antennas) = steering.dim();
        check::not_empty("steering", steering.shape())?;
        check::network(aps, users)?;
        check::arrays(aps, users, antennas)?;
        check::shape("factor", factor.dim(), (aps, users), "APs × users")?;
        let mut steering = steering.as_standard_layout().into_owned();
        for ((m, k), &factor) in factor.indexed_iter() {
            if factor.is_nan() || factor < 0.0 {
                let rule = "it must be a linear ratio from 0 to infinity, and not in dB";
                return Err(Error::invalid("factor", Index::Matrix(m, k), factor, rule));
            }
            let mut vector = steering.index_axis_mut(Axis(0), m).index_axis_move(Axis(0), k);
            let share = vector.iter().map(Complex64::norm_sqr).sum::<f64>() / antennas as f64;
            if factor == 0.0 {
                vector.mapv_inplace(|x| if share.is_finite() { x } else { Complex64::ZERO });
            } else if share.is_nan() || (share - 1.0).abs() > ROUNDING {
                let rule = format!("it must be N = {antennas}, as for entries of modulus 1");
                let (name, norm) = ("the squared norm of steering", share * antennas as f64);
                return Err(Error::invalid(name, Index::Matrix(m, k), norm, rule));
            } else if (share - 1.0).abs() > 1e-14 {
                vector.mapv_inplace(|x| x / share.sqrt());
            }
        }
        Ok(Self { factor: factor.to_owned(), steering, phase })
    }

    /// The lines of sight of a layout, with a [tracked](Phase::Tracked) phase. The arrays have the height and the
    /// spacing of `model`, and a link's length counts that height. Only a law with a [reach](RiceLaw::reach) draws
    /// anything at random.
    ///
    /// # Errors
    /// For a setting that is out of its range, and sizes past the [`limits`](crate::limits) of a correlation.
    pub fn draw(
        layout: &Layout,
        antennas: usize,
        model: &LocalScattering,
        law: &RiceLaw,
        seed: Seed,
    ) -> Result<Self> {
        let (aps, users) = (layout.ap_positions().len(), layout.user_positions().len());
        check::arrays(aps, users, antennas)?;
        let near = Within(-300.0, 300.0).scalar("factor_db", law.factor.to_db())?;
        Within(0.0, 1e3).scalar("db_per_meter", law.db_per_meter)?;
        let reach =
            law.reach.map(|x| Within(1e-9, 1e9).scalar("reach in m", x.to_meters())).transpose()?;
        let (paths, mut stream) = (model.paths(layout)?, seed.stream(Purpose::LineOfSight));
        let factor = Array2::from_shape_fn((aps, users), |(m, k)| {
            let length = paths[m * users + k].0;
            let is_seen = reach.is_none_or(|reach| stream.uniform() < 1.0 - length / reach);
            f64::from(is_seen) * ((near - law.db_per_meter * length) * LN_PER_DB).exp()
        });
        let entry =
            |(m, k, a): (usize, usize, usize)| Complex64::cis(-(a as f64) * paths[m * users + k].1);
        Ok(Self {
            factor,
            steering: Array3::from_shape_fn((aps, users, antennas), entry),
            phase: Phase::Tracked,
        })
    }

    /// This line of sight with another kind of phase.
    pub fn phase(self, phase: Phase) -> Self {
        Self { phase, ..self }
    }

    /// The M × K linear factors κ.
    #[must_use]
    pub fn factor(&self) -> ArrayView2<'_, f64> {
        self.factor.view()
    }

    /// The M × K × N steering vectors.
    #[must_use]
    pub fn steering(&self) -> ArrayView3<'_, Complex64> {
        self.steering.view()
    }

    /// The shares of a link's gain that are in the line of sight, and in the scattered part.
    pub(crate) fn shares(&self, ap: usize, user: usize) -> [f64; 2] {
        let factor = self.factor[[ap, user]];
        [(1.0 + factor.recip()).recip(), (1.0 + factor).recip()]
    }
}
