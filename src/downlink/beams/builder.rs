//! Beams from a user's own arrays.

use std::sync::Arc;

use ndarray::{ArrayView1, ArrayView2, ArrayView3};
use num_complex::Complex64;

use super::packed::Packed;
use super::set::{Beams, Source};
use crate::check::{self, Within};
use crate::downlink::Downlink;
use crate::error::{Error, Index, Number, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::{Rows, extent};
use crate::moments::{Link, Moments};
use crate::units::Snr;
use crate::uplink::AnyUnits;

/// The ranges of powers, such as variances, and of amplitudes, such as means.
const POWER: Within = Within(0.0, 1e100);
pub(super) const AMPLITUDE: Within = Within(-1e50, 1e50);

impl Beams {
    /// A builder with these precoders, for another SNR, other caps or other priorities. Nothing is sampled again, and
    /// an AP that sleeps stays without beams.
    pub fn to_builder(&self) -> BeamsBuilder {
        let has_rotations =
            matches!(&self.source, Source::Moments(moments) if !moments.rotations.is_empty());
        let turn = (!self.phases_are_unstated).then_some(has_rotations);
        BeamsBuilder { beams: Ok(self.clone()), has_snr: true, turn }
    }

    /// Starts from your own local beams: two M × K × K arrays, whose entry \[m, j, k\] is for AP m's beam
    /// for user j, at user k. Each beam has a mean power of 1, and any phase: see
    /// [`turn`](BeamsBuilder::turn). The variance may be 0, for channels that are known, or below it by rounding.
    ///
    /// An own mean of 0 says that the AP does not serve the user: that beam counts for nothing. The
    /// moments count as exact.
    ///
    /// ```
    /// use cellfree::{Objective, downlink::Beams, optimize};
    /// use cellfree::{Snr, ndarray::Array3, num_complex::Complex64};
    ///
    /// let leak = |(m, j, k)| if j == k { Complex64::ONE } else { 0.3 * Complex64::cis(m as f64) };
    /// let (mean, variance) = (Array3::from_shape_fn((3, 2, 2), leak), Array3::from_elem((3, 2, 2), 0.1));
    /// let beams = Beams::local(mean.view(), variance.view()).snr(Snr::linear(10.0)).build()?;
    /// assert!(optimize(&beams, &Objective::max_min())?.value() > 1.0);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn local(mean: ArrayView3<'_, Complex64>, variance: ArrayView3<'_, f64>) -> BeamsBuilder {
        BeamsBuilder::new(local(mean, variance))
    }

    /// Starts from your own central beams, each with a mean power of 1: the K squared means at their own
    /// users; K × K interference, whose entry \[j, k\] is that of beam j at user k, and the variance for
    /// j = k; and the M × K shares of each beam's power, whose columns add up to 1.
    pub fn central(
        signal: ArrayView1<'_, f64>,
        interference: ArrayView2<'_, f64>,
        shares: ArrayView2<'_, f64>,
    ) -> BeamsBuilder {
        BeamsBuilder::new(central(signal, interference, shares))
    }
}

/// Collects the parameters of your own [`Beams`]. The SNR is required.
#[derive(Clone, Debug)]
#[must_use]
pub struct BeamsBuilder {
    beams: Result<Beams>,
    has_snr: bool,
    turn: Option<bool>,
}

impl BeamsBuilder {
    pub(crate) fn new(moments: Result<Packed>) -> Self {
        let beams = moments.map(|moments| Beams {
            snr: Snr::linear(1.0),
            caps: vec![1.0; moments.aps],
            priorities: vec![1.0; moments.beams.len()],
            source: Source::Moments(Arc::new(moments)),
            phases_are_unstated: false,
            lacks_gains: true,
            any_units: AnyUnits(false),
        });
        Self { beams, has_snr: false, turn: None }
    }

    /// The SNR ρ_d: an AP's power of 1 over a user's noise power.
    pub fn snr(self, snr: Snr) -> Self {
        Self { beams: self.beams.map(|beams| Beams { snr, ..beams }), has_snr: true, ..self }
    }

    /// M linear caps on the powers of the APs, in units of the SNR. Default: 1. An AP with a cap of 0 sleeps,
    /// and serves nobody.
    pub fn max_power(self, caps: ArrayView1<'_, f64>) -> Self {
        let set = |beams: Beams| {
            Ok(Beams { caps: check::ap_caps(caps, beams.aps(), beams.users())?, ..beams })
        };
        Self { beams: self.beams.and_then(set), ..self }
    }

    /// K priorities w. Default: 1.
    pub fn priorities(self, priorities: ArrayView1<'_, f64>) -> Self {
        let set = |beams: Beams| {
            Ok(Beams {
                priorities: check::FACTOR.per_user("priorities", priorities, beams.users())?,
                ..beams
            })
        };
        Self { beams: self.beams.and_then(set), ..self }
    }

    /// Whether each local beam is turned so that its own mean is positive.
    ///
    /// - By default, amplitudes are scored on the beams as given, so that phase errors at the APs count. A solver needs each
    ///   user's own means in phase. It turns away phases that sampling noise explains, and refuses any others. Moments that do
    ///   not come from [`Samples`](crate::combining::Samples) count as those of 100 samples.
    /// - `true` turns them, for scoring too. [`Beams::rotations`] has the factors.
    /// - `false` never turns them. They can then be optimized only if each user's own means are in phase or, for signed
    ///   amplitudes, opposite.
    ///
    /// ```
    /// use cellfree::downlink::{Amplitudes, Beams};
    /// use cellfree::{Snr, ndarray::array, num_complex::Complex64};
    ///
    /// let (mean, variance) = (array![[[1.0]], [[-1.0]]].mapv(Complex64::from), array![[[0.1]], [[0.1]]]);
    /// let builder = Beams::local(mean.view(), variance.view()).snr(Snr::linear(1.0));
    /// let both = Amplitudes::new(array![[1.0], [1.0]].view())?;
    /// assert_eq!(builder.clone().build()?.evaluate(&both)?.sinr()[0], 0.0);
    /// assert!(builder.turn(true).build()?.evaluate(&both)?.sinr()[0] > 3.0);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn turn(self, turn: bool) -> Self {
        Self { turn: Some(turn), ..self }
    }

    /// Your statement that a beam's mean power at its own user is in proportion to that link's large-scale gain, as it is for
    /// maximum ratio on known channels. [Fractional powers](Beams::fractional_powers) then go by it, and need no gains.
    pub fn gains_from_moments(self) -> Self {
        Self { beams: self.beams.map(|beams| Beams { lacks_gains: false, ..beams }), ..self }
    }

    /// Turns off the check of units, which refuses links that no radio has as a [`Mistake`](crate::Mistake).
    pub fn any_units(self) -> Self {
        Self { beams: self.beams.map(|beams| Beams { any_units: AnyUnits(true), ..beams }), ..self }
    }

    /// Makes the beams, or reports the first fault in their parameters.
    ///
    /// # Errors
    /// - [`Error::Missing`] without an SNR.
    /// - [`Error::Shape`] or [`Error::TooLarge`] for arrays that do not fit each other or the
    ///   [`limits`](crate::limits).
    /// - [`Error::Invalid`] for a value that is not finite, a negative power, a power above 1e100, shares
    ///   that are not within 0.01 of adding up to 1, a cap or priority outside 1e±40, or a user whose
    ///   strongest moment is outside 1e±60 times the noise.
    /// - [`Error::Mistaken`] for units that cannot be meant.
    /// - [`Error::Unserved`] for a user whose own mean is 0 at every AP that is awake, or whose central
    ///   beam has a share at one that sleeps.
    pub fn build(self) -> Result<Beams> {
        let mut beams = self.beams?;
        if !self.has_snr {
            return Err(Error::missing("snr"));
        }
        let snr = check::SNR.scalar("snr", beams.snr.to_linear())?;
        let moments = match beams.source {
            Source::Moments(moments) => with_phases(moments, self.turn)?,
            Source::Conjugate(link) => {
                let uplink =
                    link.uplink().to_builder().priorities((&beams.priorities).into()).build()?;
                let link =
                    Downlink::builder(&uplink).snr(beams.snr).max_power((&beams.caps).into());
                let link = if beams.any_units.0 { link.any_units() } else { link };
                return Ok(Beams::conjugate(&link.build()?));
            }
        };
        let moments =
            if beams.caps.contains(&0.0) { Arc::new(moments.awake(&beams.caps)?) } else { moments };
        let [least, most] = check::awake_range(&beams.caps);
        for (k, beam) in moments.beams.iter().enumerate() {
            let own = (0..beam.aps.len()).map(|i| beam.own(i).norm()).fold(0.0, f64::max);
            let means = extent(beam.means.flat());
            let variance =
                beam.links().map(|link| extent(moments.variance.row(link)).max).fold(0.0, f64::max);
            let strongest = variance.max(means.max.max(-means.min).powi(2));
            let (moment, fault) = if strongest * snr * most > 1e60 {
                (strongest, "above 1e60: products would overflow")
            } else if own * own * snr * least < 1e-60 {
                (own * own, "below 1e-60: products would underflow")
            } else {
                continue;
            };
            let rule = format!("its product with max_power × snr ({}) is {fault}", Number(snr));
            return Err(Error::invalid(
                "the strongest moment of beam",
                Index::Vector(k),
                moment,
                rule,
            ));
        }
        beams.phases_are_unstated = self.turn.is_none() && !moments.is_in_phase();
        beams.source = Source::Moments(moments.clone());
        if !beams.any_units.0 {
            beams.check_units(&moments)?;
        }
        Ok(beams)
    }
}

/// The moments, turned into phase if that is asked for, and else as they were given.
fn with_phases(moments: Arc<Packed>, turn: Option<bool>) -> Result<Arc<Packed>> {
    if turn == Some(true) {
        return if moments.is_in_phase() {
            Ok(moments)
        } else {
            moments.rephased(true).map(Arc::new)
        };
    } else if moments.rotations.is_empty() {
        return Ok(moments);
    }
    let given =
        if moments.is_turned() { moments.rephased(false)? } else { Arc::unwrap_or_clone(moments) };
    Ok(Arc::new(Packed { rotations: Vec::new(), ..given }))
}

pub(super) fn check_sizes(aps: usize, users: usize) -> Result<()> {
    check::network(aps, users)?;
    check::at_most("the number of users", users as u128, MAX_DENSE, " for beams from moments")
}

fn local(mean: ArrayView3<'_, Complex64>, variance: ArrayView3<'_, f64>) -> Result<Packed> {
    let (aps, users, _) = mean.dim();
    check::not_empty("mean", mean.shape())?;
    for (argument, found) in [("mean", mean.shape()), ("variance", variance.shape())] {
        if found != [aps, users, users] {
            let habit = if found[0] == found[1] { "; the APs' axis comes first" } else { "" };
            let rule = format!("it must be {aps} × {users} × {users} (APs × beams × users){habit}");
            return Err(Error::Shape { argument, found: found.to_vec(), rule });
        }
    }
    check_sizes(aps, users)?;
    check::entries("APs × users × users", aps * users, users)?;
    for (((m, j, k), mean), &variance) in mean.indexed_iter().zip(&variance) {
        AMPLITUDE.at("mean", Index::Array3(m, j, k), mean.re)?;
        AMPLITUDE.at("mean", Index::Array3(m, j, k), mean.im)?;
        POWER.variance("variance", Index::Array3(m, j, k), variance, mean.norm_sqr())?;
    }
    // A mean this small would underflow when it is squared.
    let serving = |k: usize| (0..aps).filter(move |&m| mean[[m, k, k]].norm_sqr() > 1e-300);
    let links = (0..users).flat_map(serving).count();
    check::moments(links, users)?;
    let link = |ap: usize, k: usize| Link {
        ap,
        scale: 1.0,
        mean: (0..users).map(|j| mean[[ap, k, j]]).collect(),
        variance: (0..users).map(|j| variance[[ap, k, j]].max(0.0)).collect(),
        deviations: Vec::new(),
    };
    let of_user =
        |k| Moments::new(k, (0..users).collect(), serving(k).map(|ap| link(ap, k)).collect());
    let all = Vec::from_iter((0..users).map(of_user));
    match all.iter().position(|moments| moments.aps.is_empty()) {
        Some(user) => {
            Err(Error::Unserved { argument: "mean", user, reason: "its own is 0 at every AP" })
        }
        None => Ok(Packed::of_own(aps, all, false)),
    }
}

fn central(
    signal: ArrayView1<'_, f64>,
    interference: ArrayView2<'_, f64>,
    shares: ArrayView2<'_, f64>,
) -> Result<Packed> {
    let users = signal.len();
    check::not_empty("signal", signal.shape())?;
    check::not_empty("shares", shares.shape())?;
    check::shape("interference", interference.dim(), (users, users), "beams × users")?;
    let aps = if shares.nrows() == users { shares.ncols() } else { shares.nrows() };
    check::shape("shares", shares.dim(), (aps, users), "APs × users")?;
    check_sizes(aps, users)?;
    let signal = POWER.each("signal", signal.iter().copied())?;
    for ((j, k), &value) in interference.indexed_iter() {
        POWER.variance(
            "interference",
            Index::Matrix(j, k),
            value,
            f64::from(j == k) * signal[k],
        )?;
    }
    let shares = Some(checked_shares(shares)?);
    if let Some(user) = signal.iter().position(|&signal| signal == 0.0) {
        return Err(Error::Unserved { argument: "signal", user, reason: "it is 0" });
    }
    let of_user = |k: usize| {
        let link = Link {
            ap: 0,
            scale: 1.0,
            mean: vec![signal[k].sqrt().into()],
            variance: interference.row(k).mapv(|x| x.max(0.0)).to_vec(),
            deviations: Vec::new(),
        };
        Moments::new(k, vec![k], vec![link])
    };
    let all = Vec::from_iter((0..users).map(of_user));
    Ok(Packed {
        shares,
        ..Packed::new(aps, all, 1.0, |k, of, link| signal[k] + of.variances.row(link)[k], true)
    })
}

/// The M × K shares, with a row for each user.
pub(crate) fn checked_shares(shares: ArrayView2<'_, f64>) -> Result<Rows> {
    for ((m, k), &share) in shares.indexed_iter() {
        POWER.at("shares", Index::Matrix(m, k), share)?;
    }
    for k in 0..shares.ncols() {
        let total = shares.column(k).sum();
        if (total - 1.0).abs() > 0.01 {
            let rule = "each column must add up to 1: divide by the beam's power, and its signal and interference too";
            return Err(Error::invalid(
                "the sum of the shares of user",
                Index::Vector(k),
                total,
                rule,
            ));
        }
    }
    Ok(Rows::from_view(shares.t()))
}
