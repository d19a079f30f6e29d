//! What each AP sends to each user.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2};

use super::Downlink;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::{Aligned, Rows, accumulate_squares, update_with, update_with_both};

/// The range of amplitudes. Their squares stay within the range of powers.
const AMPLITUDE: Within = Within(-1e20, 1e20);

/// The M × K real amplitudes x. The squares of a row add up to that AP's power, in units of the SNR.
/// Central [`Beams`](super::Beams) have one row, and their [`Design`](super::Design) has the APs' powers.
///
/// The literature's power coefficient is η_mk = x_mk² / (N γ_mk). Clones share the matrix.
///
/// ```
/// use cellfree::downlink::{Amplitudes, Beams};
/// use cellfree::{Downlink, Objective, Scenario, Snr, optimize};
///
/// let link = Downlink::builder(&Scenario::new(30, 8).realize(1, 0)?).snr(Snr::db(115.0)).build()?;
/// let beams = Beams::conjugate(&link);
/// let learned = Amplitudes::equal_eta(&link).to_eta(&link)? * 1.3; // above the caps
/// let feasible = beams.within_caps(&Amplitudes::from_eta(&link, learned.view())?)?;
/// let score = beams.evaluate(&feasible)?.min_rate() / optimize(&beams, &Objective::max_min())?.min_rate();
/// assert!(score < 1.0);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Amplitudes(pub(crate) Arc<Rows>);

impl Amplitudes {
    /// Copies M × K amplitudes of either sign.
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), or an entry is not within ±1e20.
    pub fn new(amplitudes: ArrayView2<'_, f64>) -> Result<Self> {
        check::not_empty("amplitudes", amplitudes.shape())?;
        check::network(amplitudes.nrows(), amplitudes.ncols())?;
        for ((m, k), &x) in amplitudes.indexed_iter() {
            AMPLITUDE.at("amplitudes", Index::Matrix(m, k), x)?;
        }
        Ok(Self(Arc::new(Rows::from_view(amplitudes.reversed_axes()))))
    }

    /// The amplitudes √(N γ_mk η_mk) of M × K power coefficients η.
    ///
    /// # Errors
    /// If the shape does not fit, or an η is negative, not finite, so large that its amplitude is
    /// above 1e20, or positive where the AP hears the user but does not serve it.
    pub fn from_eta(link: &Downlink, eta: ArrayView2<'_, f64>) -> Result<Self> {
        let uplink = link.uplink();
        uplink.check_uncorrelated()?;
        check::shape("eta", eta.dim(), (uplink.aps(), uplink.users()), "APs × users")?;
        let mut rows = Rows::zeros(uplink.users(), uplink.aps());
        for ((m, k), &eta) in eta.indexed_iter() {
            let index = Index::Matrix(m, k);
            let x = check::NON_NEGATIVE.at("eta", index, eta)?.sqrt() * deviation(link, m, k);
            if !AMPLITUDE.contains(x) {
                return Err(Error::invalid(
                    "eta",
                    index,
                    eta,
                    "its amplitude √(N γ η) must be at most 1e20",
                ));
            }
            if x != 0.0 && uplink.serving().is_some_and(|mask| !mask[[m, k]]) {
                return Err(Error::invalid("eta", index, eta, NOT_SERVED));
            }
            rows.row_mut(k)[m] = x;
        }
        Ok(Self(Arc::new(rows)))
    }

    /// Every AP at its cap, with one η for all the users that it serves: the scheme without power
    /// control of Ngo et al. A strong user gets more power than a weak one, unlike under
    /// [`Beams::equal_powers`](super::Beams::equal_powers).
    #[must_use]
    pub fn equal_eta(link: &Downlink) -> Self {
        let (uplink, aps) = (link.uplink(), link.uplink().aps());
        let mut rows = Rows::zeros(uplink.users(), aps);
        for (k, row) in rows.iter_mut().enumerate() {
            uplink.support.iter(k, aps).for_each(|m| row[m] = deviation(link, m, k));
        }
        Self::at_the_caps(rows, &link.caps)
    }

    /// The M × K amplitudes. The view is not contiguous.
    #[must_use]
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.0.view().reversed_axes()
    }

    /// The M powers of the APs.
    #[must_use]
    pub fn ap_powers(&self) -> Array1<f64> {
        let mut powers = Aligned::zeros(self.0.width());
        accumulate_squares(self.0.all(), &vec![1.0; self.0.count()], &mut powers);
        powers[..self.0.len()].to_vec().into()
    }

    /// The M × K power coefficients η = x² / (N γ).
    ///
    /// # Errors
    /// If the amplitudes do not fit the downlink, an η overflows, or an amplitude is negative,
    /// which no η can express: use [`Optimizer::non_negative`](crate::optimize::Optimizer::non_negative).
    pub fn to_eta(&self, link: &Downlink) -> Result<Array2<f64>> {
        link.uplink().check_uncorrelated()?;
        self.of(link)?;
        let mut eta = Array2::zeros(self.view().dim());
        for ((m, k), &x) in self.view().indexed_iter().filter(|&(_, &x)| x != 0.0) {
            eta[[m, k]] = (x / deviation(link, m, k)).powi(2);
            let rule = match (x > 0.0, eta[[m, k]].is_finite()) {
                (true, true) => continue,
                (true, false) => "its η overflows",
                (false, _) => "η has no sign: solve with non_negative",
            };
            return Err(Error::invalid("amplitudes", Index::Matrix(m, k), x, rule));
        }
        Ok(eta)
    }

    /// Scales each AP that is above its cap down to it. There is a cap for each row.
    pub(super) fn below(&self, caps: &[f64]) -> Self {
        let (mut rows, mut scales) = ((*self.0).clone(), ceilings(caps, self.0.count()));
        for ((scale, power), cap) in scales.iter_mut().zip(self.ap_powers()).zip(caps) {
            *scale = if power > *cap { (*scale / power).sqrt() } else { f64::from(*cap > 0.0) };
        }
        rows.iter_mut().for_each(|row| update_with(row, &scales, |x, scale| x * scale));
        Self(Arc::new(rows))
    }

    /// Scales the rows, one for each user, to put every AP that sends at its cap.
    pub(super) fn at_the_caps(mut rows: Rows, caps: &[f64]) -> Self {
        let (ceilings, mut norms) = (ceilings(caps, rows.count()), vec![0.0; caps.len()]);
        rows.iter().for_each(|row| update_with(&mut norms, row, f64::hypot));
        for row in rows.iter_mut() {
            update_with_both(row, &norms, &ceilings, |x, norm, cap| {
                if norm > 0.0 { x / norm * cap.sqrt() } else { 0.0 }
            });
        }
        Self(Arc::new(rows))
    }

    /// The amplitudes with a row for each user, or an error if they do not fit the downlink.
    pub(crate) fn of(&self, link: &Downlink) -> Result<&Rows> {
        let (uplink, view) = (link.uplink(), self.view());
        check::shape("amplitudes", view.dim(), (uplink.aps(), uplink.users()), "APs × users")?;
        for (k, row) in self.0.iter().enumerate() {
            let Some(aps) = uplink.support.of(k) else { continue };
            if let Some(m) = (0..uplink.aps())
                .find(|&m| row[m] != 0.0 && aps.binary_search(&(m as u32)).is_err())
            {
                return Err(Error::invalid("amplitudes", Index::Matrix(m, k), row[m], NOT_SERVED));
            }
        }
        Ok(&self.0)
    }
}

pub(super) const NOT_SERVED: &str = "it must be 0, as that AP does not serve or hear that user";

/// The factor √(N γ_mk) between a link's amplitude and the root of its η.
fn deviation(link: &Downlink, ap: usize, user: usize) -> f64 {
    let uplink = link.uplink();
    uplink.coherent_gain(user).sqrt()
        * uplink.estimator().whitening(user)[ap]
        * uplink.fading().of_user(user)[ap]
}

/// The caps, less what rounding adds to a sum of K squares.
pub(crate) fn ceilings(caps: &[f64], users: usize) -> Vec<f64> {
    let share = 1.0 - f64::EPSILON * (8.0 + 2.0 * (users as f64).sqrt());
    caps.iter().map(|cap| cap * share).collect()
}
