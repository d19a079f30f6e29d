//! Rician fading: what it is worth to know the phase of a line of sight.
//!
//! `cargo run --release --example rician`

use cellfree::channel::{LineOfSight, LocalScattering, Phase, RiceLaw};
use cellfree::combining::Local;
use cellfree::{Result, Scenario, Seed};

fn main() -> Result<()> {
    let (scenario, seed) = (Scenario::textbook(40, 16), Seed::new(1, 0));
    let (uplink, layout) = (scenario.realize(1, 0)?, scenario.layout(1, 0)?);
    let (antennas, model) = (uplink.antennas(), LocalScattering::default());
    let sight = LineOfSight::draw(&layout, antennas, &model, &RiceLaw::default(), seed)?;

    println!("The worst user's rate in bit/s/Hz");
    for phase in [Phase::Fixed, Phase::Tracked, Phase::Unknown] {
        let fading = uplink.correlation().clone().with_line_of_sight(sight.clone().phase(phase));
        let simple = Local::maximum_ratio().solve(&uplink, &fading)?.min_rate();
        let best = Local::mmse().samples(1000, seed).solve(&uplink, &fading)?.min_rate();
        println!("{phase:?} phase: {simple:.2} with maximum ratio, {best:.2} with local MMSE");
    }
    Ok(())
}
