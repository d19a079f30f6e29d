//! The crate's own estimates, as channels for optimal precoders.

use ndarray::{Array2, Array4};

use super::front::Prepared;
use super::model::Model;
use super::sampling::{Pilots, Sampling};
use crate::channel::Correlation;
use crate::downlink::{Channels, Downlink};
use crate::error::{Error, Result};
use crate::limits::MAX_MOMENTS;
use crate::linalg::samples::{Complexes, LANES};
use crate::random::Seed;
use crate::{check, threads};

impl Channels {
    /// Samples of a downlink's MMSE estimates, with their errors, its serving sets, caps and priorities. A seed gives the
    /// draws that the [combiners](crate::combining) have for it.
    ///
    /// ```
    /// use cellfree::{Downlink, Objective, Scenario, Seed, Snr, downlink::Channels, optimize};
    ///
    /// let link = Downlink::builder(&Scenario::textbook(9, 4).realize(1, 0)?).snr(Snr::db(117.0)).build()?;
    /// let draw = |seed| Channels::of(&link, link.uplink().correlation(), 100, Seed::new(seed, 0));
    /// let best = optimize(&draw(1)?, &Objective::max_min())?;
    /// let fresh = draw(2)?.precode(best.design().recipe().expect("an optimum has one"))?;
    /// println!("{:.2} bit/s/Hz on its own samples, and {:.2} on new ones", best.min_rate(), fresh.min_rate());
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Local::statistics`](super::Local::statistics), for more than [`MAX_MOMENTS`] entries, and for a line of sight with
    /// an unknown phase, whose errors depend on the estimates.
    pub fn of(
        link: &Downlink,
        correlation: &Correlation,
        samples: usize,
        seed: Seed,
    ) -> Result<Self> {
        let uplink = link.uplink();
        let (aps, users, n) = (uplink.aps(), uplink.users(), uplink.antennas());
        check::at_least("samples", samples, 1)?;
        check::arrays(aps, users, n)?;
        check::at_most(
            "samples × APs × users × antennas",
            samples as u128 * (aps * users * n) as u128,
            MAX_MOMENTS,
            "",
        )?;
        let (estimates, errors) = Model::enter(uplink, correlation, Some(samples), |model| {
            if model.guesses() {
                return Err(Error::incompatible(
                    "Channels::of",
                    "a line of sight with an unknown phase",
                    "the errors then depend on the estimates, so take a fixed or tracked phase",
                ));
            }
            let (mut estimates, mut errors) =
                (Array4::zeros((samples, aps, users, n)), Array4::zeros((aps, users, n, n)));
            let (order, mut pilots, mut drawn) = (
                Vec::from_iter(0..users),
                Pilots::new(&model, seed),
                vec![Complexes::default(); users * n],
            );
            // The estimators of the APs work in units of the uplink's noise.
            let unit = uplink.data_snr().to_linear().recip();
            for m in 0..aps {
                let site = Prepared::new(&model, m);
                for (k, error) in
                    site.errors.iter().map(|root| root.gram().scaled(unit)).enumerate()
                {
                    ndarray::indices((n, n))
                        .into_iter()
                        .for_each(|(a, b)| errors[[m, k, a, b]] = error[(a, b)]);
                }
                let front = site.front(&model, &order, &[], &vec![1.0; users]);
                for (first, block) in
                    (0..).step_by(LANES).zip(Sampling { samples, seed }.blocks(0, 1))
                {
                    front.draw(&mut pilots, &block, [&mut drawn, &mut []], n);
                    for (lane, k, a) in ndarray::indices((LANES.min(samples - first), users, n)) {
                        estimates[[first + lane, m, k, a]] =
                            drawn[k * n + a].lane(lane) * unit.sqrt();
                    }
                }
            }
            threads::checkpoint().map(|()| (estimates, errors))
        })?;
        let builder = Self::builder(estimates.view())
            .snr(link.snr())
            .max_power(link.max_power())
            .priorities(uplink.priorities());
        let builder = if uplink.any_units.0 { builder.any_units() } else { builder };
        let builder =
            uplink.serving().into_iter().fold(builder, |builder, mask| builder.serving(mask));
        let is_white = errors
            .indexed_iter()
            .all(|((m, k, a, b), &x)| x == errors[[m, k, 0, 0]] * f64::from(a == b));
        match is_white {
            true => builder
                .error_variance(
                    Array2::from_shape_fn((aps, users), |(m, k)| errors[[m, k, 0, 0]].re).view(),
                )
                .build(),
            false => builder.error_covariance(errors.view()).build(),
        }
    }
}
