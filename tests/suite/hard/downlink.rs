//! Both of the downlink's bounds against plain formulas.

use cellfree::downlink::Beams;
use cellfree::ndarray::Array1;
use cellfree::optimize::Optimizer;
use cellfree::{Downlink, Objective, Uplink};

use super::{ROUNDING, Verdict, require};
use crate::common::case::Network;
use crate::common::plain;

pub fn signed(network: &Network, uplink: &Uplink) -> Verdict {
    check_downlink(network, uplink, false)
}

pub fn non_negative(network: &Network, uplink: &Uplink) -> Verdict {
    check_downlink(network, uplink, true)
}

/// Repeats the argument for both bounds. The APs take the users' caps in turn.
fn check_downlink(network: &Network, uplink: &Uplink, non_negative: bool) -> Verdict {
    let caps: Array1<f64> = network.caps.iter().copied().cycle().take(uplink.aps()).collect();
    let link = Downlink::builder(uplink).snr(uplink.data_snr()).max_power(caps.view()).build()?;
    let solution =
        if non_negative { Optimizer::default().non_negative() } else { Optimizer::default() }
            .solve(&link, &Objective::max_min())?;
    let (x, bounds) = (solution.design().amplitudes().view(), solution.bounds());
    require((0.0..=1e-9).contains(&bounds.unwrap().gap()), "the gap is open")?;
    require(
        x.outer_iter().zip(&caps).all(|(row, &cap)| row.dot(&row) <= cap),
        "an AP is above its cap",
    )?;
    require(!non_negative || x.iter().all(|&x| x >= 0.0), "an amplitude is negative")?;
    require(
        Beams::conjugate(&link).evaluate(solution.design().amplitudes())? == *solution.design(),
        "the design is not that of its amplitudes",
    )?;
    for (k, terms) in plain::downlink_terms(network, network.data_snr, x).iter().enumerate() {
        require(
            (terms.sinr() / solution.sinr()[k] - 1.0).abs() <= ROUNDING,
            "the SINRs are not the design's",
        )?;
        require(
            terms.sinr() / network.priorities[k] >= bounds.unwrap().lower() * (1.0 - ROUNDING),
            "the lower bound is not reached",
        )?;
        let level = plain::dual_level(
            network,
            k,
            solution.dual_powers().unwrap(),
            solution.prices().unwrap(),
            non_negative,
        );
        require(
            level <= bounds.unwrap().upper() * (1.0 + ROUNDING),
            "the upper bound is not proved",
        )?;
    }
    let spent = solution.prices().unwrap().dot(&caps) * network.data_snr
        / solution.dual_powers().unwrap().sum();
    require((spent - 1.0).abs() <= 1e-13, "the prices do not add up")
}
