//! What an optimum says about the networks near it.
//!
//! On either link, an optimum has an uplink: its own, or its dual. To first order, a change of the network moves
//! ln(value) by Σ_k π_k δ ln SINR_k in that uplink, at the old powers.

use crate::downlink::{Beams, Optimum};
use crate::linalg::{Aligned, accumulate, update};
use crate::uplink::Uplink;

#[derive(Clone)]
pub(super) struct Hints {
    pub(super) powers: Vec<f64>,
    /// What each AP receives, with its noise.
    pub(super) load: Aligned,
    /// The π.
    pub(super) sensitivities: Vec<f64>,
}

impl Hints {
    pub(super) fn of_uplink(uplink: &Uplink, powers: &[f64], sensitivities: Vec<f64>) -> Self {
        let mut load = Aligned::zeros(uplink.fading().rows().width());
        load.fill(uplink.data_snr().to_linear().recip());
        accumulate(uplink.fading().rows().all(), powers, &mut load);
        Self { powers: powers.to_vec(), load, sensitivities }
    }

    /// `costs` is what the value loses with a unit of each AP's power, beside its price.
    pub(super) fn of_downlink(
        uplink: &Uplink,
        optimum: &Optimum,
        costs: &[f64],
        sensitivities: Vec<f64>,
    ) -> Self {
        let (powers, mut load) =
            (optimum.dual_powers.to_vec(), Aligned::zeros(uplink.fading().rows().width()));
        accumulate(uplink.fading().rows().all(), &powers, &mut load);
        // An AP that is off has no price yet, so it gets the mean of the others.
        let is_on = |&m: &usize| optimum.ap_powers()[m] > 0.0;
        let on = Vec::from_iter((0..uplink.aps()).filter(is_on));
        let usual = on.iter().map(|&m| optimum.prices[m]).sum::<f64>() / on.len() as f64;
        for m in 0..uplink.aps() {
            load[m] += costs[m] + if is_on(&m) { optimum.prices[m] } else { usual };
        }
        update(&mut load, |load| load.max(1e-290));
        Self { powers, load, sensitivities }
    }
}

/// The π of an optimum of the downlink's solver, for a value of this size. Those of a level add up to 1.
pub(super) fn sensitivities(beams: &Beams, optimum: &Optimum, size: Option<f64>) -> Vec<f64> {
    let interference = beams.measure(&optimum.amplitudes().0).interference;
    let weights =
        optimum.dual_powers.iter().zip(interference).map(|(q, rest)| q * (rest + beams.noise()));
    let mut weights = Vec::from_iter(weights);
    let size = size.unwrap_or_else(|| weights.iter().sum());
    update(&mut weights, |weight| weight / size);
    weights
}
