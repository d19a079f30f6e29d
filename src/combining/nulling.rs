//! Local zero forcing in closed form, after Interdonato, Karlsson, Björnson and Larsson, "Local Partial Zero-Forcing
//! Precoding for Cell-Free Massive MIMO".

use ndarray::Array2;

use super::Statistics;
use super::model::Model;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::moments::Link;

/// Which users an AP nulls.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Nulling {
    Share(f64),
    Mask(Result<Array2<bool>>),
}

impl Nulling {
    pub(super) fn statistics(&self, model: &Model<'_>, is_protective: bool) -> Result<Statistics> {
        let (uplink, aps) = (model.uplink, model.uplink.aps());
        if !model.correlation.is_none() {
            let reason =
                "its closed form is for uncorrelated Rayleigh fading, so use your own samples";
            return Err(Error::incompatible(
                "zero forcing",
                "a correlation or a line of sight",
                reason,
            ));
        }
        match self {
            Self::Share(share) => Within(0.0, 1.0).scalar("null_share", *share).map(drop)?,
            Self::Mask(mask) => {
                let found = mask.as_ref().map_err(Clone::clone)?.dim();
                check::shape("nulled", found, (aps, uplink.users()), "APs × users")?;
            }
        }
        let pilots = Vec::from_iter((0..aps).map(|ap| self.pilots(model, ap)));
        let counts = pilots.iter().map(|nulled| nulled.iter().filter(|&&x| x).count());
        if let Some((ap, count)) = counts.enumerate().find(|&(_, count)| count >= uplink.antennas())
        {
            let rule = format!("it must be below the {} antennas", uplink.antennas());
            return Err(Error::invalid(
                "the count of nulled pilots at AP",
                Index::Vector(ap),
                count as f64,
                rule,
            ));
        }
        model.statistics(uplink.users().pow(2), |ap| links(model, ap, &pilots[ap], is_protective))
    }

    /// Whether an AP nulls each pilot in use.
    fn pilots(&self, model: &Model<'_>, ap: usize) -> Vec<bool> {
        let (uplink, overlap) = (model.uplink, model.uplink.overlap());
        let (gain, mut users) =
            (|k: usize| uplink.fading().of_user(k)[ap], Vec::from_iter(0..uplink.users()));
        let mut nulled = vec![false; overlap.groups.len()];
        match self {
            Self::Mask(mask) => {
                let chosen = mask.iter().flat_map(|mask| users.iter().filter(|&&k| mask[[ap, k]]));
                chosen.for_each(|&k| nulled[overlap.group_of[k]] = true);
            }
            Self::Share(share) => {
                // Counting what is left out, weakest first, keeps the users that a total would round away.
                users.sort_by(|&a, &b| gain(b).total_cmp(&gain(a)));
                let (spare, mut left_out) =
                    ((1.0 - share) * users.iter().rev().map(|&k| gain(k)).sum::<f64>(), 0.0);
                let is_spare = |k: &&usize| {
                    left_out += gain(**k);
                    left_out <= spare
                };
                let (taken, mut room) = (
                    users.len() - users.iter().rev().take_while(is_spare).count(),
                    uplink.antennas() - 1,
                );
                for &k in &users[..taken] {
                    if room > 0 && !std::mem::replace(&mut nulled[overlap.group_of[k]], true) {
                        room -= 1;
                    }
                }
            }
        }
        nulled
    }
}

/// The moments of combiners with a mean power of 1, in units of the noise.
fn links(model: &Model<'_>, ap: usize, nulled: &[bool], is_protective: bool) -> Vec<Link> {
    let (uplink, overlap, snr) =
        (model.uplink, model.uplink.overlap(), model.uplink.data_snr().to_linear());
    let received = |j: usize| uplink.estimator().energy(j) * uplink.fading().of_user(j)[ap];
    // Each user's gain, and the parts of it that are estimated and missed. Their difference would cancel.
    let parts = Vec::from_iter((0..uplink.users()).map(|j| {
        let rest =
            1.0 + overlap.members(j).iter().filter(|&&i| i != j).map(|&i| received(i)).sum::<f64>();
        let (gain, total) = (snr * uplink.fading().of_user(j)[ap], rest + received(j));
        [gain, gain * (received(j) / total), gain * (rest / total)]
    }));
    let is_nulled = |j: usize| nulled[overlap.group_of[j]];
    let link = |&k: &usize| {
        let is_projected = is_protective || is_nulled(k);
        let freedom = uplink.antennas() - nulled.iter().filter(|&&x| x && is_projected).count();
        let variance = |j: usize| parts[j][if is_projected && is_nulled(j) { 2 } else { 0 }];
        Link {
            ap,
            scale: if parts[k][1] > 1e-280 { snr.sqrt().recip() } else { 0.0 },
            mean: overlap
                .members(k)
                .iter()
                .map(|&j| (freedom as f64 * parts[j][1]).sqrt().into())
                .collect(),
            variance: (0..uplink.users()).map(variance).collect(),
            deviations: Vec::new(),
        }
    };
    model.served[ap].iter().map(link).collect()
}
