//! How the antennas of an AP are correlated.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array4, ArrayView2, ArrayView4, Axis};
use num_complex::Complex64;

use super::{Layout, LineOfSight, LocalScattering, Phase};
use crate::check;
use crate::error::{Error, Index, Number, Result};
use crate::linalg::Matrix;

/// What rounding to four decimals can do to an entry of a matrix whose diagonal is 1, and some more.
const ROUNDING: f64 = 2e-4;

/// The correlation of each link's N antennas, for the [`combining`](crate::combining) module.
///
/// A link's channel is CN(0, β_mk R_mk), with the uplink's gain β_mk and a Hermitian, positive
/// semi-definite R_mk of trace N. Clones share their matrices.
///
/// ```
/// use cellfree::channel::{Correlation, LocalScattering};
///
/// let layout = cellfree::Scenario::textbook(100, 40).layout(1, 0)?;
/// let correlation = Correlation::local_scattering(&layout, 4, &LocalScattering::default())?;
/// assert_eq!(correlation.matrices().unwrap().dim(), (100, 40, 4, 4));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Correlation {
    pub(crate) roots: Option<Arc<Array4<Complex64>>>,
    pub(crate) sight: Option<Arc<LineOfSight>>,
}

impl Correlation {
    /// Uncorrelated antennas, for any number of APs, users and antennas. This is the paper's model.
    #[must_use]
    pub fn none() -> Self {
        Self { roots: None, sight: None }
    }

    /// Your own M × K × N × N matrices. Each is scaled to a trace of N, so it may include its gain.
    ///
    /// A matrix may be singular, or zero where the gain is. One that was rounded to four decimals or
    /// more becomes the nearest that is Hermitian and semi-definite. It takes O(M K N³) time.
    ///
    /// # Errors
    /// If the shape is wrong, as MATLAB's N × N × M × K is, or past the [`limits`](crate::limits);
    /// or a matrix is not finite, not Hermitian or not semi-definite.
    pub fn from_matrices(matrices: ArrayView4<'_, Complex64>) -> Result<Self> {
        let (aps, users, antennas, columns) = matrices.dim();
        check::not_empty("matrices", matrices.shape())?;
        let habit = if aps == users { MATLAB } else { "" };
        if antennas != columns {
            let rule =
                format!("it must be M × K × N × N (APs × users × antennas × antennas){habit}");
            return Err(Error::Shape {
                argument: "matrices",
                found: matrices.shape().to_vec(),
                rule,
            });
        }
        check::network(aps, users)?;
        check::arrays(aps, users, antennas)?;
        Self::from_fn((aps, users, antennas), |m, k| {
            checked(matrices.index_axis_move(Axis(0), m).index_axis_move(Axis(0), k), (m, k), habit)
        })
    }

    /// Uniform linear arrays of `antennas` along the y axis, with scatterers around each user.
    ///
    /// A link's azimuth is that of the shortest vector from the AP to the user. It takes O(M K N³)
    /// time. In a study, [`Realization::layout`](crate::study::Realization::layout) gives the layout.
    ///
    /// # Errors
    /// If `antennas` is 0, a size is past the [`limits`](crate::limits), or a setting of the model is
    /// out of its range.
    pub fn local_scattering(
        layout: &Layout,
        antennas: usize,
        model: &LocalScattering,
    ) -> Result<Self> {
        let (aps, users) = (layout.ap_positions().len(), layout.user_positions().len());
        check::arrays(aps, users, antennas)?;
        let rows = model.first_rows(layout, antennas)?;
        Self::from_fn((aps, users, antennas), |m, k| {
            let row = &rows[(m * users + k) * antennas..][..antennas];
            let entry = |a: usize, b: usize| if a <= b { row[b - a] } else { row[a - b].conj() };
            Ok(Matrix::from_fn(antennas, antennas, entry))
        })
    }

    /// The M × K × N × N matrices as they are used, or `None` for [`none`](Self::none).
    #[must_use]
    pub fn matrices(&self) -> Option<Array4<Complex64>> {
        let roots = self.roots.as_ref()?;
        let ((aps, users, antennas, _), mut entries) =
            (roots.dim(), Vec::with_capacity(roots.len()));
        for link in 0..aps * users {
            entries.extend(&self.root(link / users, link % users, antennas).gram().entries);
        }
        Array4::from_shape_vec(roots.dim(), entries).ok()
    }

    /// Adds a line of sight, which gives Rician fading. This correlation is then that of the scattered part.
    /// [`LineOfSight`] has an example.
    #[must_use]
    pub fn with_line_of_sight(self, sight: LineOfSight) -> Self {
        Self { sight: Some(Arc::new(sight)), ..self }
    }

    pub(crate) fn phase(&self) -> Option<Phase> {
        self.sight.as_ref().map(|sight| sight.phase)
    }

    /// Factors each link's Hermitian matrix, whose trace is N or 0.
    fn from_fn(
        (aps, users, antennas): (usize, usize, usize),
        matrix: impl Fn(usize, usize) -> Result<Matrix>,
    ) -> Result<Self> {
        let mut roots = Vec::with_capacity(aps * users * antennas * antennas);
        for (m, k) in (0..aps).flat_map(|m| (0..users).map(move |k| (m, k))) {
            let (mut root, unexplained) = matrix(m, k)?.root();
            if unexplained > 1e-12 {
                root = repaired(&matrix(m, k)?, (m, k), antennas)?;
            }
            roots.extend(&root.entries);
        }
        let roots = Array4::from_shape_vec((aps, users, antennas, antennas), roots);
        Ok(Self {
            roots: Some(Arc::new(roots.expect("each link has N × N entries"))), sight: None
        })
    }

    pub(crate) fn is_none(&self) -> bool {
        self.roots.is_none() && self.sight.is_none()
    }

    /// A square root F of a link's matrix, with F Fᴴ = R_mk.
    pub(crate) fn root(&self, ap: usize, user: usize, antennas: usize) -> Matrix {
        match &self.roots {
            Some(roots) => {
                let root = roots.index_axis(Axis(0), ap).index_axis_move(Axis(0), user);
                Matrix::from_fn(antennas, antennas, |a, b| root[[a, b]])
            }
            None => Matrix::identity(antennas),
        }
    }

    /// Checks that this correlation fits these M × K gains and this number of antennas.
    pub(crate) fn check(&self, gains: ArrayView2<'_, f64>, antennas: usize) -> Result<()> {
        let (aps, users) = gains.dim();
        if let Some(sight) =
            self.sight.as_ref().filter(|x| x.steering.dim() != (aps, users, antennas))
        {
            let rule =
                format!("the uplink needs {aps} × {users} × {antennas} (APs × users × antennas)");
            return Err(Error::Shape {
                argument: "steering",
                found: sight.steering.shape().to_vec(),
                rule,
            });
        }
        let Some(roots) = &self.roots else { return Ok(()) };
        if roots.dim() != (aps, users, antennas, antennas) {
            let habit = if roots.dim() == (antennas, antennas, aps, users) { MATLAB } else { "" };
            let rule = format!(
                "the uplink needs {aps} × {users} × {antennas} × {antennas} (APs × users × antennas × antennas){habit}"
            );
            return Err(Error::Shape {
                argument: "correlation",
                found: roots.shape().to_vec(),
                rule,
            });
        }
        // A root's first column is its largest.
        let is_scattered = |m, k| self.sight.as_ref().is_none_or(|x| x.shares(m, k)[1] > 0.0);
        let is_zero = |m, k| {
            is_scattered(m, k) && (0..antennas).all(|a| roots[[m, k, a, 0]] == Complex64::ZERO)
        };
        match gains.indexed_iter().find(|&((m, k), &gain)| gain > 0.0 && is_zero(m, k)) {
            Some(((m, k), &gain)) => {
                let rule = format!(
                    "only a link without gain may have a zero matrix, and its gain is {}",
                    Number(gain)
                );
                Err(Error::invalid("correlation", Index::Matrix(m, k), 0.0, rule))
            }
            None => Ok(()),
        }
    }
}

const MATLAB: &str =
    "; if it is in MATLAB's N × N × M × K order, move the first two axes to the end";

/// A given matrix, made exactly Hermitian and scaled to a trace of N, unless it is zero.
fn checked(
    given: ArrayView2<'_, Complex64>,
    (m, k): (usize, usize),
    habit: &str,
) -> Result<Matrix> {
    let refuse = |(a, b), value: f64, rule: String| {
        Err(Error::invalid("matrices", Index::Array4(m, k, a, b), value, rule))
    };
    let mut largest = 0f64;
    for (at, entry) in given.indexed_iter() {
        if let Some(value) = [entry.re, entry.im].into_iter().find(|part| !part.is_finite()) {
            return refuse(at, value, "it must be finite".into());
        }
        largest = largest.max(entry.re.abs()).max(entry.im.abs());
    }
    let size = given.nrows();
    if largest == 0.0 {
        return Ok(Matrix::zeros(size, size));
    }
    let entry = |a, b| given[[a, b]] / largest;
    for ((a, b), value) in given.indexed_iter() {
        let miss = entry(a, b) - entry(b, a).conj();
        if miss.norm_sqr() > ROUNDING * ROUNDING {
            let (part, value) = if miss.re.abs() > miss.im.abs() {
                ("real", value.re)
            } else {
                ("imaginary", value.im)
            };
            let rule = format!(
                "the matrix must be Hermitian: that is the {part} part, and the entry across the diagonal is {:e}{habit}",
                given[[b, a]]
            );
            return refuse((a, b), value, rule);
        }
    }
    // No entry of a semi-definite matrix is above its trace.
    let trace: f64 = (0..size).map(|a| entry(a, a).re).sum();
    if trace < 0.5 {
        let a = (0..size).min_by(|&a, &b| entry(a, a).re.total_cmp(&entry(b, b).re)).unwrap_or(0);
        let rule = format!(
            "the matrix must be positive semi-definite, and its diagonal is too small for that{habit}"
        );
        return refuse((a, a), given[[a, a]].re, rule);
    }
    Ok(Matrix::from_fn(size, size, |a, b| {
        (entry(a, b) + entry(b, a).conj()) * (0.5 * size as f64 / trace)
    }))
}

/// The root of the semi-definite matrix nearest to a rounded one.
fn repaired(matrix: &Matrix, (m, k): (usize, usize), antennas: usize) -> Result<Matrix> {
    match matrix.nearest_semidefinite() {
        Some((nearest, least)) if least >= -ROUNDING * antennas as f64 => {
            let root = nearest.root().0;
            let scale = (antennas as f64 / root.energy()).sqrt();
            Ok(root.scaled(scale))
        }
        found => Err(Error::invalid(
            "the least eigenvalue of matrices",
            Index::Matrix(m, k),
            found.map_or(f64::NAN, |(_, least)| least),
            "the matrix must be positive semi-definite (that is for a trace of N)",
        )),
    }
}

impl fmt::Debug for Correlation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Correlation");
        self.sight
            .iter()
            .fold(tuple.field(&self.matrices()), |tuple, sight| tuple.field(sight))
            .finish()
    }
}
