//! The beams of a network, and what any amplitudes give on them.

use std::borrow::Cow;
use std::f64::consts::LOG2_E;
use std::sync::Arc;

use ndarray::ArrayView1;

use super::packed::{Beam, Packed};
use crate::check;
use crate::downlink::amplitudes::{NOT_SERVED, ceilings};
use crate::downlink::design::Measured;
use crate::downlink::{Amplitudes, Design, Downlink};
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, update, update_with};
use crate::moments::Moments;
use crate::sinr::{Filters, check_range};
use crate::units::Snr;
use crate::uplink::{AnyUnits, TypicalLink};

/// The precoders of a downlink, each of unit mean power, with the SNR, the caps and the priorities.
///
/// AP m sends √ρ_d Σ_j x_mj w_mj s_j, with real [`Amplitudes`] x. For *local* beams, let g = h_mkᴴ w_mj be
/// independent between APs, with own means that are [in phase](super::BeamsBuilder::turn):
///
/// ```text
/// mean[m, j, k] = E g       variance[m, j, k] = Var g       P_m = Σ_j x_mj² ≤ cap_m
///
///                               (Σ_m x_mk mean_mkk)²
/// SINR_k = ───────────────────────────────────────────────────────────────
///           Σ_{j≠k} |Σ_m x_mj mean_mjk|² + Σ_j Σ_m x_mj² variance_mjk + 1/ρ_d
/// ```
///
/// A *central* beam spans the APs and has one amplitude, with p_k = x_k²:
///
/// ```text
/// SINR_k = signal_k p_k / (Σ_j interference_jk p_j + 1/ρ_d)      P_m = Σ_k shares_mk p_k ≤ cap_m
/// ```
///
/// | beams | from | memory |
/// | --- | --- | --- |
/// | conjugate, in closed form | [`conjugate`](Self::conjugate) | none beyond the link's |
/// | maximum ratio, MMSE and partial MMSE, with correlation | [`Local::beams`](crate::combining::Local::beams), [`Central::beams`](crate::combining::Central::beams) | O(K) for each link that serves |
/// | your own | [`local`](Self::local), [`central`](Self::central), [`from_second_moments`](Self::from_second_moments) | the same |
///
/// Clones share their moments. The [module's page](crate::downlink) has an example.
#[derive(Clone, Debug, PartialEq)]
pub struct Beams {
    pub(crate) source: Source,
    pub(crate) snr: Snr,
    pub(crate) caps: Vec<f64>,
    pub(crate) priorities: Vec<f64>,
    /// Whether the beams are out of phase, and the caller has not said whether to turn them.
    pub(crate) phases_are_unstated: bool,
    /// Whether the beams are a caller's own, whose large-scale gains are not known.
    pub(crate) lacks_gains: bool,
    pub(super) any_units: AnyUnits,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Conjugate(Box<Downlink>),
    Moments(Arc<Packed>),
}

impl Beams {
    /// The conjugate beams of a downlink, in the closed form of uncorrelated antennas. On correlated
    /// ones they are refused when used: take the beams of [`Local::maximum_ratio`](crate::combining::Local::maximum_ratio).
    #[must_use]
    pub fn conjugate(link: &Downlink) -> Self {
        Self::of_link(link, Source::Conjugate(Box::new(link.clone())))
    }

    pub(crate) fn of_link(link: &Downlink, source: Source) -> Self {
        Self {
            source,
            snr: link.snr(),
            caps: link.caps.clone(),
            priorities: link.uplink().priorities.clone(),
            phases_are_unstated: false,
            lacks_gains: false,
            any_units: link.uplink().any_units,
        }
    }

    /// The number of APs, M.
    #[must_use]
    pub fn aps(&self) -> usize {
        self.caps.len()
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        self.priorities.len()
    }

    /// The SNR ρ_d of an AP whose power is 1.
    pub fn snr(&self) -> Snr {
        self.snr
    }

    /// The M caps on the powers of the APs.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.caps)
    }

    /// The K priorities.
    #[must_use]
    pub fn priorities(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.priorities)
    }

    /// The bytes that the moments take, with their sampling errors.
    #[must_use]
    pub fn memory(&self) -> usize {
        let Source::Moments(moments) = &self.source else { return 0 };
        let beams = moments.beams.iter().map(|beam| {
            beam.means.flat().len() + beam.deviations.iter().map(Vec::len).sum::<usize>()
        });
        let matrices =
            moments.shares.iter().chain([&moments.variance]).map(|rows| rows.flat().len());
        let sources = moments.dependent.iter().flat_map(|dependent| &*dependent.moments);
        size_of::<f64>() * (beams.chain(matrices).sum::<usize>() + 2 * moments.gains.len())
            + sources.map(Moments::memory).sum::<usize>()
    }

    /// Checks the units, by the SNR of each user's best link at its AP's cap.
    pub(super) fn check_units(&self, moments: &Packed) -> Result<()> {
        // A central beam has one link, and the mean cap of the APs that share it.
        let cap = |k: usize, m: usize| match &moments.shares {
            Some(shares) => shares.row(k).iter().zip(&self.caps).map(|(x, cap)| x * cap).sum(),
            None => self.caps[m],
        };
        let best = |(k, beam): (usize, &Beam)| {
            let links =
                beam.aps.iter().enumerate().map(|(i, &m)| (beam.own(i).norm_sqr(), cap(k, m)));
            links.fold((0.0, 0.0), |best, link| if link.0 > best.0 { link } else { best })
        };
        let (gains, powers): (Vec<f64>, Vec<f64>) =
            moments.beams.iter().enumerate().map(best).unzip();
        TypicalLink::new(gains, |user| self.snr.to_linear() * powers[user]).check("snr")
    }

    /// The SINRs and rates of any amplitudes: M × K, or 1 × K for central beams.
    ///
    /// They may exceed the caps, which [`Design::is_feasible`] then says. Sampled beams also give
    /// [standard errors](Design::rate_errors). For the rates that an optimum
    /// [delivers](crate::combining#what-a-sampled-number-is), evaluate its amplitudes on beams of a new seed. The APs' shares
    /// of central beams are sampled too, so an AP may then be above its cap by their error.
    ///
    /// # Errors
    /// If the shape does not fit, or an amplitude is not 0 where the AP does not serve the user.
    pub fn evaluate(&self, amplitudes: &Amplitudes) -> Result<Design> {
        let rows = self.rows_of(amplitudes)?;
        let measured = self.measure(rows);
        let mut design = measured.design(amplitudes, self.noise(), &self.caps)?;
        self.add_errors(&mut design, &[])?;
        Ok(design)
    }

    /// The amplitudes with a row for each user, or an error if they do not fit these beams.
    pub(super) fn rows_of<'x>(&self, amplitudes: &'x Amplitudes) -> Result<&'x Rows> {
        let moments = match &self.source {
            Source::Conjugate(link) => {
                return link.uplink().check_uncorrelated().and_then(|()| amplitudes.of(link));
            }
            Source::Moments(moments) => moments,
        };
        self.check_shape("amplitudes", amplitudes)?;
        for (k, (beam, row)) in moments.beams.iter().zip(amplitudes.0.iter()).enumerate() {
            if let Some(m) =
                (0..moments.rows()).find(|m| row[*m] != 0.0 && beam.aps.binary_search(m).is_err())
            {
                return Err(Error::invalid("amplitudes", Index::Matrix(m, k), row[m], NOT_SERVED));
            }
        }
        Ok(&amplitudes.0)
    }

    pub(crate) fn check_shape(
        &self,
        argument: &'static str,
        amplitudes: &Amplitudes,
    ) -> Result<()> {
        let (rows, axes) = match self.shares() {
            Some(_) => (1, "a central beam has one amplitude"),
            None => (self.aps(), "APs × users"),
        };
        check::shape(argument, amplitudes.view().dim(), (rows, self.users()), axes)
    }

    /// For central beams, a row for each user: the share of its power that each AP supplies.
    pub(super) fn shares(&self) -> Option<&Rows> {
        match &self.source {
            Source::Conjugate(_) => None,
            Source::Moments(moments) => moments.shares.as_ref(),
        }
    }

    pub(crate) fn measure(&self, rows: &Rows) -> Measured {
        match &self.source {
            Source::Conjugate(link) => {
                Measured::conjugate(link.uplink(), &Filters::new(link.uplink(), rows))
            }
            Source::Moments(moments) => moments.measure(&moments.gathered(rows)),
        }
    }

    /// Gives a design the standard errors of its rates, which stay 0 if nothing was sampled. Returns the standard error of a
    /// value that has these `slopes` in the users' ln SINR.
    pub(crate) fn add_errors(&self, design: &mut Design, slopes: &[f64]) -> Result<f64> {
        let Source::Moments(moments) = &self.source else { return Ok(0.0) };
        let rows = &*design.amplitudes().0;
        let (mut squares, mut of_value) = (vec![0.0; self.users()], 0.0);
        let add = |changes: &[f64]| {
            update_with(&mut squares, changes, |sum, change| sum + change * change);
            of_value += slopes.iter().zip(changes).map(|(slope, x)| slope * x).sum::<f64>().powi(2);
        };
        match &moments.dependent {
            Some(dependent) => {
                let mut disturbances = self.measure(rows).interference;
                update(&mut disturbances, |interference| interference + self.noise());
                dependent.for_batches(rows, &disturbances, add);
            }
            None => moments.for_batches(&moments.gathered(rows), self.noise(), add),
        }
        let errors = squares
            .iter()
            .zip(&design.sinr)
            .map(|(square, sinr)| square.sqrt() * (sinr / (1.0 + sinr) * LOG2_E));
        let errors = Vec::from_iter(errors);
        check_range("the standard error", &errors, 0.0)?;
        design.rate_errors = errors.into();
        Ok(of_value.sqrt())
    }

    /// These beams with no cap of 0, as the solver divides by the caps. An AP that sleeps serves nobody, so any cap
    /// will do for it.
    pub(crate) fn with_positive_caps(&self) -> Cow<'_, Self> {
        if !self.caps.contains(&0.0) {
            return Cow::Borrowed(self);
        }
        let [least, _] = check::awake_range(&self.caps);
        Cow::Owned(Self {
            caps: self.caps.iter().map(|cap| cap.max(least)).collect(),
            ..self.clone()
        })
    }

    /// The noise power 1 / ρ_d.
    pub(crate) fn noise(&self) -> f64 {
        self.snr.to_linear().recip()
    }

    pub(crate) fn ceilings(&self) -> Vec<f64> {
        ceilings(&self.caps, self.users())
    }

    /// Calls `visit` with a user, a row of the amplitudes and a gain, for each link that serves.
    pub(super) fn for_links(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for k in 0..self.users() {
            match &self.source {
                Source::Conjugate(link) => {
                    let (uplink, gains) = (link.uplink(), link.uplink().fading().of_user(k));
                    uplink.support.iter(k, self.aps()).for_each(|m| visit(k, m, gains[m]));
                }
                Source::Moments(moments) => {
                    let beam = &moments.beams[k];
                    beam.aps
                        .iter()
                        .zip(&moments.gains[beam.links()])
                        .for_each(|(&m, &gain)| visit(k, m, gain));
                }
            }
        }
    }

    /// The APs that serve anyone.
    pub(crate) fn live(&self) -> Vec<usize> {
        let all_serve = matches!(&self.source, Source::Conjugate(link) if link.uplink().links() == self.aps() * self.users());
        let mut live = vec![all_serve; self.aps()];
        if !all_serve {
            self.for_serving_links(|m, _| live[m] = true);
        }
        (0..self.aps()).filter(|&m| live[m]).collect()
    }

    /// Calls `visit` with the AP and the user of each link that serves. A central beam's links are the APs that share its power.
    pub(crate) fn for_serving_links(&self, mut visit: impl FnMut(usize, usize)) {
        let Some(shares) = self.shares() else { return self.for_links(|k, m, _| visit(m, k)) };
        for (k, row) in shares.iter().enumerate() {
            (0..self.aps()).filter(|&m| row[m] > 0.0).for_each(|m| visit(m, k));
        }
    }

    /// Each user's total gain.
    pub(crate) fn gains(&self) -> Vec<f64> {
        match &self.source {
            Source::Conjugate(link) => {
                link.uplink().fading().summaries().iter().map(|gains| gains.total).collect()
            }
            Source::Moments(moments) => {
                moments.beams.iter().map(|beam| moments.gains[beam.links()].iter().sum()).collect()
            }
        }
    }

    /// The number of threads that are worth using for a solve.
    pub(crate) fn workers(&self) -> usize {
        if let Source::Conjugate(link) = &self.source { link.uplink().workers() } else { 1 }
    }
}
