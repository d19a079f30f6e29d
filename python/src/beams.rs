//! Python's `Beams` and `Consumption`.

use cellfree::downlink::{Beams, BeamsBuilder, Consumption};
use cellfree::num_complex::Complex64;
use cellfree::units::{Frequency, Power};
use cellfree::{Downlink, Result, Snr, Uplink, Warning};
use pyo3::prelude::*;

use crate::arrays::{Job, Stacked};
use crate::combining::Sampler;
use crate::stack::{Call, Report};
use crate::uplink::Net;

/// Where the beams come from, the SNR and the caps.
#[derive(FromPyObject)]
pub struct Precoders<'py>(Source<'py>, Stacked<'py>, Stacked<'py>);

#[derive(FromPyObject)]
enum Source<'py> {
    Conjugate(Net<'py>),
    /// And whether it is central.
    Combiner(Sampler<'py>, bool),
    Local {
        mean: Stacked<'py, Complex64>,
        variance: Stacked<'py>,
        priorities: Stacked<'py>,
        turn: Option<bool>,
    },
    Central {
        signal: Stacked<'py>,
        interference: Stacked<'py>,
        shares: Stacked<'py>,
        priorities: Stacked<'py>,
    },
}

pub fn is_turn(warning: &Warning) -> bool {
    matches!(warning, Warning::Turned { .. })
}

impl Precoders<'_> {
    /// Runs `work` on the beams of each drop. Conjugate ones come with their link, which defines η.
    pub fn each(
        &self,
        call: Call<'_>,
        work: impl Fn(&Beams, Option<&Downlink>, &mut Job<'_>) -> Result<()> + Sync,
    ) -> PyResult<Report> {
        let (snr, caps) = (self.1.as_array(), self.2.as_array());
        let link = |uplink: &Uplink, job: &mut Job<'_>| {
            job.warnings.clear();
            let builder = Downlink::builder(uplink).snr(Snr::linear(job.scalar(&snr)));
            builder
                .max_power(job.part(&caps))
                .build()
                .inspect(|link| job.warnings = link.warnings())
        };
        let own = |builder: BeamsBuilder, job: &mut Job<'_>| {
            let beams =
                builder.snr(Snr::linear(job.scalar(&snr))).max_power(job.part(&caps)).build()?;
            // Python has told of the turns when the beams were made.
            job.warnings =
                beams.warnings().into_iter().filter(|warning| !is_turn(warning)).collect();
            work(&beams, None, job)
        };
        match &self.0 {
            Source::Conjugate(net) => {
                let build = net.builder();
                call.each(|job| {
                    let link = link(&build(job)?, job)?;
                    work(&Beams::conjugate(&link), Some(&link), job)
                })
            }
            Source::Combiner(sampler, is_central) => {
                let build = sampler.builder();
                call.slow().each(|job| {
                    let drop = build(job)?;
                    let link = link(&drop.uplink, job)?;
                    let beams = match is_central {
                        true => drop.central().beams(&link, &drop.correlation),
                        false => drop.local(None).beams(&link, &drop.correlation),
                    };
                    work(&beams?, None, job)
                })
            }
            &Source::Local { ref mean, ref variance, ref priorities, turn } => {
                let (mean, variance, priorities) =
                    (mean.as_array(), variance.as_array(), priorities.as_array());
                call.each(|job| {
                    let builder = Beams::local(job.part(&mean), job.part(&variance));
                    let builder = turn.into_iter().fold(builder, BeamsBuilder::turn);
                    own(builder.priorities(job.part(&priorities)), job)
                })
            }
            Source::Central { signal, interference, shares, priorities } => {
                let [signal, interference, shares, priorities] =
                    [signal, interference, shares, priorities].map(Stacked::as_array);
                call.each(|job| {
                    let builder = Beams::central(
                        job.part(&signal),
                        job.part(&interference),
                        job.part(&shares),
                    );
                    own(builder.priorities(job.part(&priorities)), job)
                })
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Watts<'py> {
    transmit: f64,
    bandwidth: f64,
    amplifier_efficiency: Stacked<'py>,
    circuits: f64,
    fronthaul: f64,
    watts_per_gigabit: f64,
    data_share: f64,
}

impl Watts<'_> {
    /// Builds the consumption of any drop, on any thread.
    pub fn builder(&self) -> impl Fn(&Job<'_>) -> Consumption + Sync {
        let common =
            Consumption::new(Power::watts(self.transmit), Frequency::hertz(self.bandwidth))
                .circuits(Power::watts(self.circuits))
                .fronthaul(Power::watts(self.fronthaul), self.watts_per_gigabit)
                .data_share(self.data_share);
        let amplifiers = self.amplifier_efficiency.as_array();
        move |job| common.clone().amplifier_efficiencies(job.part(&amplifiers))
    }
}
