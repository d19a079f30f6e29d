//! Designs that leave a user without an AP, which the crate's networks do not allow.
//!
//! Such a user is given all its links, so that it still sends its pilot and its data. Those links then carry nothing.

use cellfree::downlink::Amplitudes;
use cellfree::ndarray::{Array1, ArrayView2, Axis, CowArray, Ix2};
use cellfree::num_complex::Complex64;

use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::Entry;
use crate::parameter::{BY_LINK, Kind, Parameter, setting};

pub(super) const ALLOW_UNSERVED: Parameter = setting("allow_unserved", Kind::Flag);

impl<'a> Job<'a, '_> {
    /// The users that no AP serves on a link with a gain, if that is allowed.
    pub(super) fn unserved(&self) -> Vec<usize> {
        if !self.given.is_on("allow_unserved") {
            return Vec::new();
        }
        let Some(gains) = self.get::<f64, Ix2>("gains") else { return Vec::new() };
        let (mask, weights) = (self.get::<bool, Ix2>("serving"), self.get::<f64, Ix2>("receivers"));
        let complex = self.get::<Complex64, Ix2>("weights");
        let caps =
            self.get::<f64, _>("ap_caps").unwrap_or_else(|| Array1::ones(gains.nrows()).into());
        let serves = |m: usize, k: usize| {
            let is_heard = gains[[m, k]] != 0.0
                && weights.as_ref().is_none_or(|weights| weights[[m, k]] != 0.0)
                && complex.as_ref().is_none_or(|weights| weights[[m, k]] != Complex64::ZERO);
            is_heard && caps[m] != 0.0 && mask.as_ref().is_none_or(|mask| mask[[m, k]])
        };
        (0..gains.ncols()).filter(|&k| !(0..gains.nrows()).any(|m| serves(m, k))).collect()
    }

    /// An argument with an entry for each link, in which all links of the unserved users have this value.
    pub(super) fn of_links<T: crate::job::Element>(
        &self,
        key: &str,
        value: T,
    ) -> Option<CowArray<'a, T, Ix2>> {
        let mut array = self.get::<T, Ix2>(key)?;
        self.unserved().into_iter().for_each(|k| array.column_mut(k).fill(value));
        Some(array)
    }

    /// Puts the results of a design again, with receivers, SINRs and rates of 0 for the unserved users.
    pub(super) fn silence_unserved<T: Entry>(
        &mut self,
        receivers: ArrayView2<'_, T>,
        sinr: &Array1<f64>,
        rates: &Array1<f64>,
    ) {
        let unserved = self.unserved();
        if unserved.is_empty() {
            return;
        }
        let (mut receivers, mut sinr, mut rates) =
            (receivers.to_owned(), sinr.clone(), rates.clone());
        for k in unserved {
            receivers.column_mut(k).fill(T::from_real(0.0));
            (sinr[k], rates[k]) = (0.0, 0.0);
        }
        self.put("receivers", receivers.view());
        self.put_rates(&sinr, &rates);
    }

    /// These amplitudes with none for the unserved users. What a rule gave them goes to the other users of each AP, and
    /// given amplitudes must be 0 for them already.
    pub(super) fn without_unserved(&self, amplitudes: Amplitudes) -> Result<Amplitudes> {
        let unserved = self.unserved();
        if unserved.is_empty() {
            return Ok(amplitudes);
        }
        let mut x = amplitudes.view().to_owned();
        for k in unserved {
            if let Some(m) =
                x.column(k).iter().position(|&x| x != 0.0).filter(|_| !self.given.has("rule"))
            {
                let key = if self.given.has("eta") { "eta" } else { "amplitudes" };
                let value = self.need::<f64, Ix2>(key)?[[m, k]];
                return Err(Fault::invalid(
                    key,
                    (&[m, k], BY_LINK),
                    value,
                    "it must be 0 where the AP does not serve the user",
                ));
            }
            x.column_mut(k).fill(0.0);
        }
        let [before, after] = [amplitudes.view(), x.view()].map(|x| x.pow2().sum_axis(Axis(1)));
        x *= &(before / after.mapv(|power| power.max(f64::MIN_POSITIVE)))
            .sqrt()
            .mapv(|x| x.min(f64::MAX))
            .insert_axis(Axis(1));
        Ok(Amplitudes::new(x.view())?)
    }

    /// Refuses `allow_unserved` with nearly optimal receivers. Those count the users that share an AP, and the links
    /// that an unserved user is lent would change that.
    pub(super) fn check_unserved(&self) -> Result<()> {
        if self.given.text("receiver_rule") == "nearly_optimal"
            && self.given.is_on("allow_unserved")
        {
            return Err(Fault::new(
                FaultKind::Invalid,
                "allow_unserved",
                "does not go with nearly optimal receivers: use optimal ones",
            ));
        }
        Ok(())
    }
}
