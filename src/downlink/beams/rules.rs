//! Amplitudes without optimization, as in Demir, Björnson and Sanguinetti, "Foundations of User-Centric
//! Cell-Free Massive MIMO".

use std::sync::Arc;

use ndarray::ArrayView2;

use super::set::{Beams, Source};
use crate::check::{self, Within};
use crate::downlink::Amplitudes;
use crate::downlink::design::Measured;
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, extent, update, update_with};
use crate::sinr::Filters;

impl Beams {
    /// Each AP shares its cap equally among the users that it serves. A central beam takes the least of
    /// those shares at its APs. The textbook's rule differs: it gives each beam cap / τ.
    #[must_use]
    pub fn equal_powers(&self) -> Amplitudes {
        match self.shares() {
            Some(shares) => self.central_rule(shares, |_, _| (1.0, 1.0)),
            None => self.local_rule(|_, _, _| 1.0),
        }
    }

    /// What [`equal_powers`](Self::equal_powers) give. It takes at most the memory of one copy of the gains.
    pub(crate) fn measure_equal_powers(&self) -> Measured {
        let Source::Conjugate(link) = &self.source else {
            return self.measure(&self.equal_powers().0);
        };
        let (uplink, mut shared) = (link.uplink(), vec![0.0; self.aps()]);
        for k in 0..self.users() {
            match uplink.support.of(k) {
                Some(aps) => aps.iter().for_each(|&m| shared[m as usize] += 1.0),
                None => update(&mut shared, |users| users + 1.0),
            }
        }
        update_with(&mut shared, &self.ceilings(), |users, cap| (cap / users).sqrt());
        let write = |user: usize, row: &mut [f64]| {
            row.fill(0.0);
            match uplink.support.of(user) {
                Some(aps) => aps.iter().for_each(|&m| row[m as usize] = shared[m as usize]),
                None => row[..shared.len()].copy_from_slice(&shared),
            }
        };
        Measured::conjugate(uplink, &Filters::from_fn(uplink, write))
    }

    /// The textbook's fractional powers, which are within the caps.
    ///
    /// For local beams, each AP shares its cap in proportion to β_mk^exponent, and 0.5 is usual. A
    /// central beam gets (Σ_m β_mk)^exponent / √ω_k, over its APs and with its greatest share ω_k. That
    /// is scaled until the busiest of its APs would be at its cap if it had every user's greatest
    /// share, and −0.5 is usual.
    ///
    /// # Errors
    /// If the exponent is not between −1 and 1. [`Error::Missing`] for your own beams, which have no β:
    /// [`fractional_powers_by`](Self::fractional_powers_by) takes the gains.
    pub fn fractional_powers(&self, exponent: f64) -> Result<Amplitudes> {
        self.fractional_powers_by(exponent, 0.5, None)
    }

    /// [`fractional_powers`](Self::fractional_powers) with all of the textbook's parameters. A central beam is
    /// divided by ω_k^κ in place of √ω_k. The M × K `gains`, in any unit, stand for β.
    ///
    /// # Errors
    /// Also if κ is not between 0 and 1, or the gain of a link that serves is not within 1e±100.
    pub fn fractional_powers_by(
        &self,
        exponent: f64,
        kappa: f64,
        gains: Option<ArrayView2<'_, f64>>,
    ) -> Result<Amplitudes> {
        Within(-1.0, 1.0).scalar("exponent", exponent)?;
        Within(0.0, 1.0).scalar("kappa", kappa)?;
        if gains.is_none() && self.lacks_gains {
            return Err(Error::needs(
                "gains",
                "the rule goes by the large-scale gains, which your own beams do not have",
            ));
        }
        let mut totals = self.gains();
        if let Some(gains) = gains {
            check::shape("gains", gains.dim(), (self.aps(), self.users()), "APs × users")?;
            let mut links = Vec::new();
            self.for_serving_links(|m, k| links.push((k, m)));
            totals.fill(0.0);
            for (k, m) in links {
                totals[k] +=
                    Within(1e-100, 1e100).at("gains", Index::Matrix(m, k), gains[[m, k]])?;
            }
        }
        Ok(match self.shares() {
            Some(shares) => self.central_rule(shares, |k, most| {
                (totals[k].powf(exponent) / most.powf(kappa), most)
            }),
            None => {
                self.local_rule(|k, m, own| gains.map_or(own, |x| x[[m, k]]).powf(0.5 * exponent))
            }
        })
    }

    /// These amplitudes, with each AP that is above its cap scaled down to it. Those of a sleeping AP become 0.
    /// Central beams are all scaled by the busiest AP.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    pub fn within_caps(&self, amplitudes: &Amplitudes) -> Result<Amplitudes> {
        self.check_shape("amplitudes", amplitudes)?;
        if self.shares().is_none() {
            let silenced = self.caps.iter().map(|&cap| if cap > 0.0 { f64::MAX } else { 0.0 });
            self.rows_of(&amplitudes.below(&Vec::from_iter(silenced)))?;
            return Ok(amplitudes.below(&self.caps));
        }
        let rows = self.rows_of(amplitudes)?;
        let (powers, ceilings) = (self.measure(rows).powers, self.ceilings());
        let above = (0..self.aps()).filter(|&m| powers[m] > self.caps[m]);
        let scale = above.map(|m| (ceilings[m] / powers[m]).sqrt()).fold(1.0, f64::min);
        Ok(Amplitudes(Arc::new(Rows::from_fn(self.users(), 1, |k, _| rows.row(k)[0] * scale))))
    }

    /// The amplitudes of a rule for local beams, with every AP at its cap. `rule` takes a user, an AP and their gain,
    /// and gives an amplitude in any scale.
    fn local_rule(&self, rule: impl Fn(usize, usize, f64) -> f64) -> Amplitudes {
        let mut rows = Rows::zeros(self.users(), self.aps());
        self.for_links(|k, m, gain| rows.row_mut(k)[m] = rule(k, m, gain));
        Amplitudes::at_the_caps(rows, &self.caps)
    }

    /// The amplitudes of a rule for central beams. `rule` takes a user and its greatest share. It gives a power in any
    /// scale, and the share that each of the user's APs is charged.
    fn central_rule(&self, shares: &Rows, rule: impl Fn(usize, f64) -> (f64, f64)) -> Amplitudes {
        let wanted =
            Vec::from_iter(shares.iter().enumerate().map(|(k, row)| rule(k, extent(row).max)));
        let (aps, mut loads) = (
            |k: usize| (0..self.aps()).filter(move |&m| shares.row(k)[m] > 0.0),
            vec![0.0; self.aps()],
        );
        for (k, (power, charged)) in wanted.iter().enumerate() {
            // Rounded shares may be a little above 1.
            aps(k).for_each(|m| loads[m] += power * charged.max(shares.row(k)[m]));
        }
        let ceilings = self.ceilings();
        let room = |k: usize| aps(k).map(|m| ceilings[m] / loads[m]).fold(f64::INFINITY, f64::min);
        Amplitudes(Arc::new(Rows::from_fn(self.users(), 1, |k, _| (wanted[k].0 * room(k)).sqrt())))
    }
}
