//! What an optimum says about the networks near it.
//!
//! On either link, an optimum has an uplink: its own, or its dual. To first order, a change of the network moves
//! ln(value) by Σ_k π_k δ ln SINR_k in that uplink, at the old powers.

use ndarray::Array1;

use crate::downlink::{Beams, Design};
use crate::linalg::{Aligned, accumulate, update};
use crate::objective::Aim;
use crate::optimize::Optimum;
use crate::uplink::Uplink;

#[derive(Clone)]
pub(super) struct Hints {
    pub(super) powers: Vec<f64>,
    /// What each AP receives, with its noise.
    pub(super) load: Aligned,
    /// For each user, π_k: by how much ln(value) rises with its ln SINR.
    pub(super) sensitivities: Vec<f64>,
}

impl Hints {
    pub(super) fn of_uplink(uplink: &Uplink, powers: &[f64], sensitivities: Vec<f64>) -> Self {
        let mut load = Aligned::zeros(uplink.fading().rows().width());
        load.fill(uplink.data_snr().to_linear().recip());
        accumulate(uplink.fading().rows().all(), powers, &mut load);
        Self { powers: powers.to_vec(), load, sensitivities }
    }

    /// The hints of a downlink's optimum. `costs` is what the value loses with a unit of each AP's power, beside that
    /// AP's price.
    pub(super) fn of_downlink(
        uplink: &Uplink,
        optimum: &Optimum<Design>,
        costs: &[f64],
        sensitivities: Vec<f64>,
    ) -> Self {
        let (powers, mut load) = (
            Vec::from_iter(optimum.dual_powers().into_iter().flatten().copied()),
            Aligned::zeros(uplink.fading().rows().width()),
        );
        accumulate(uplink.fading().rows().all(), &powers, &mut load);
        // An AP that is off has no price yet, so it gets the mean of the others.
        let price = |m: usize| optimum.prices().map_or(0.0, |prices| prices[m]);
        let is_on = |&m: &usize| optimum.design().ap_powers()[m] > 0.0;
        let on = Vec::from_iter((0..uplink.aps()).filter(is_on));
        let usual = on.iter().map(|&m| price(m)).sum::<f64>() / on.len() as f64;
        for m in 0..uplink.aps() {
            load[m] += costs[m] + if is_on(&m) { price(m) } else { usual };
        }
        update(&mut load, |load| load.max(1e-290));
        Self { powers, load, sensitivities }
    }
}

/// The sensitivities at an optimum of the downlink's solver, as shares of a value of this size. Without a size, as for
/// a max-min level, they add up to 1.
pub(super) fn sensitivities(
    beams: &Beams,
    optimum: &Optimum<Design>,
    size: Option<f64>,
) -> Vec<f64> {
    let (interference, powers) =
        (beams.measure(&optimum.design().amplitudes().0).interference, optimum.dual_powers());
    let marginal_values =
        powers.into_iter().flatten().zip(interference).map(|(q, rest)| q * (rest + beams.noise()));
    let mut marginal_values = Vec::from_iter(marginal_values);
    let size = size.unwrap_or_else(|| marginal_values.iter().sum());
    update(&mut marginal_values, |marginal_value| marginal_value / size);
    marginal_values
}

/// The sensitivities of a value at fixed powers. A least level has no slope, so the users near it share its sensitivity.
pub(super) fn shares(aim: Aim, sinr: &Array1<f64>, priorities: &[f64]) -> Vec<f64> {
    let all = sinr.as_slice().unwrap_or_default();
    let (least, w) = (Aim::MaxMin.value(all, priorities, 0.0), Array1::from(priorities.to_vec()));
    let slopes = sinr / (1.0 + sinr) * &w;
    let shares = match aim {
        Aim::MaxMin | Aim::LeastPower => {
            let near = (least * &w / sinr).powi(6);
            &near / near.sum()
        }
        Aim::Product => &w / w.sum(),
        Aim::ProportionalFair => slopes / sinr.mapv(f64::ln_1p) / w.sum(),
        Aim::SumRate | Aim::Efficiency { .. } => slopes / sinr.mapv(f64::ln_1p).dot(&w),
    };
    shares.iter().map(|share| share.max(0.0)).collect()
}
