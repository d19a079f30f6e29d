//! Optimal precoders, on channels that a network's SNR seeds.

use cellfree::{Objective, Uplink, optimize};

use super::{Verdict, require};
use crate::common::case::Network;
use crate::common::channels::Sampled;
use crate::common::random::Dice;

pub fn objectives(network: &Network, _: &Uplink) -> Verdict {
    let sampled = Sampled::hard(&mut Dice::new(network.data_snr.to_bits()), 85.0);
    let channels = sampled.build()?;
    let told = |name: &str, error| format!("{name} on {:?}: {error}", channels.shape());
    let fair = optimize(&channels, &Objective::max_min())
        .map_err(|error| told("max-min", error.to_string()))?;
    let (none, floors) = (fair.sinr() * 0.0, fair.sinr() * 0.7);
    let cases = [
        ("max-min", Objective::max_min(), &none),
        ("least power", Objective::least_power(floors.view()), &floors),
        ("the sum rate", Objective::sum_rate(), &none),
        ("fairness", Objective::proportional_fair(), &floors),
        ("efficiency", Objective::efficiency(1.0), &none),
    ];
    for (name, objective, floors) in cases {
        let best = optimize(&channels, &objective.floors(floors.view()))
            .map_err(|error| told(name, error.to_string()))?;
        let holds = |claim: bool, fault: &str| require(claim, &told(name, fault.into()));
        let (w, sinr) = (best.design().precoders(), sampled.sinr(best.design().precoders()));
        holds(best.meets_tolerance(), "it misses its tolerance")?;
        holds(
            sinr.iter().zip(best.sinr()).all(|(a, b)| (a - b).abs() <= 1e-9 * a.max(1e-9)),
            "the SINRs are not the design's",
        )?;
        holds(
            (sampled.powers(w) / &sampled.caps).iter().all(|&load| load <= 1.0 + 1e-13),
            "an AP is above its cap",
        )?;
        holds(
            best.sinr().iter().zip(floors).all(|(sinr, floor)| sinr >= floor),
            "a floor is missed",
        )?;
        let rivals = [fair.rates(), channels.regularized_zero_forcing()?.rates()]
            .map(|rates| rates.dot(&sampled.priorities));
        holds(
            name != "the sum rate"
                || rivals.iter().all(|rival| best.value() >= rival * (1.0 - 1e-7)),
            "it is below a simple design",
        )?;
    }
    Ok(())
}
