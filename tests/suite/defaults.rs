//! With its fewest arguments, a call gives the right number or an error.

use approx::assert_relative_eq;
use cellfree::channel::{Correlation, LocalScattering};
use cellfree::combining::Local;
use cellfree::downlink::{Amplitudes, Beams, Consumption};
use cellfree::ndarray::array;
use cellfree::power::Problem;
use cellfree::units::{Frequency, Power};
use cellfree::{
    Downlink, Mistake, Objective, Powers, Receivers, Result, Scenario, Snr, maxmin, optimize, sinr,
};

use crate::bad_input::refused;
use crate::units::mistake;

#[test]
fn the_textbooks_network_carries_its_correlation() -> Result<()> {
    let scenario = Scenario::textbook(9, 4);
    let (uplink, plain) = (scenario.realize(1, 0)?, scenario.clone().uncorrelated().realize(1, 0)?);
    let right =
        Correlation::local_scattering(&scenario.layout(1, 0)?, 4, &LocalScattering::default())?;
    assert_eq!(uplink.correlation(), &right);
    assert_eq!(uplink.to_builder().serving_all().build()?.correlation(), &right);
    assert_eq!(uplink.to_builder().uncorrelated().build()?, plain);

    let link = Downlink::builder(&uplink).snr(Snr::db(117.0)).build()?;
    let (fair, beams) = (Objective::max_min(), Local::maximum_ratio().beams(&link, &right)?);
    assert_eq!(optimize(&link, &fair)?.value(), optimize(&beams, &fair)?.value());
    Ok(())
}

#[test]
fn the_papers_formulas_refuse_correlated_antennas() -> Result<()> {
    let uplink = Scenario::textbook(9, 4).realize(1, 0)?;
    let (full, uniform) = (Powers::full(&uplink), Receivers::uniform(&uplink));
    let link = Downlink::builder(&uplink).snr(Snr::db(117.0)).build()?;
    refused(maxmin::solve(&uplink), &["Local::maximum_ratio()", "uncorrelated()"]);
    let mistakes = [
        mistake(maxmin::baseline(&uplink)),
        mistake(maxmin::Alternating::default().solve(&uplink)),
        mistake(sinr::evaluate(&uplink, &full, &uniform)),
        mistake(Problem::new(&uplink, &uniform)),
        mistake(optimize(&uplink, &Objective::sum_rate())),
        mistake(optimize(&uplink, &Objective::least_power(array![0.1, 0.1, 0.1, 0.1].view()))),
        mistake(optimize(&Beams::conjugate(&link), &Objective::max_min())),
        mistake(Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))),
        mistake(Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))),
    ];
    assert_eq!(mistakes, [Some(Mistake::Correlated); 9]);
    Ok(())
}

#[test]
fn a_scored_uplink_says_whether_it_keeps_its_caps() -> Result<()> {
    let uplink = Scenario::new(9, 2).max_power(array![1.0, 0.5].view()).realize(1, 0)?;
    let statistics = Local::maximum_ratio().statistics(&uplink, uplink.correlation())?;
    for (second, is_feasible) in [(0.5, true), (0.51, false)] {
        let powers = Powers::new(array![1.0, second].view())?;
        assert_eq!(
            sinr::evaluate(&uplink, &powers, &Receivers::uniform(&uplink))?.is_feasible(),
            is_feasible
        );
        let weights = statistics.optimal_weights(&powers)?;
        assert_eq!(statistics.evaluate(&powers, weights.view())?.is_feasible(), is_feasible);
    }
    Ok(())
}

#[test]
fn consumption_needs_the_data_share_and_what_a_sleeping_ap_draws() -> Result<()> {
    let uplink = Scenario::new(3, 2).realize(1, 0)?;
    let link = Downlink::builder(&uplink)
        .snr(Snr::db(115.0))
        .max_power(array![1.0, 0.0, 1.0].view())
        .build()?;
    let beams = Beams::conjugate(&link);
    let design = beams.evaluate(&beams.equal_powers())?;
    let bare =
        Consumption::new(Power::watts(1.0), Frequency::megahertz(20.0)).circuits(Power::watts(3.0));
    refused(bare.clone().always_awake().bits_per_joule(&beams, &design), &["data_share"]);
    let shared = bare.data_share(0.9);
    refused(shared.bits_per_joule(&beams, &design), &["asleep"]);
    for (consumption, watts) in
        [(shared.clone().asleep(Power::watts(0.5)), 8.5), (shared.always_awake(), 11.0)]
    {
        let right = 0.9 * 20e6 * design.sum_rate() / watts;
        assert_relative_eq!(
            consumption.bits_per_joule(&beams, &design)?,
            right,
            max_relative = 1e-12
        );
    }
    Ok(())
}
