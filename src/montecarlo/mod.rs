//! The terms of the SINR from simulated signals, to check a design without trusting the closed
//! form.
//!
//! Each sample runs the real chain in complex numbers: channels, received pilots with noise,
//! de-spreading, estimates, received QPSK data with noise, conjugate combining and weighting. No
//! formula of [`sinr`](crate::sinr) or of the [`downlink`](crate::downlink) is used.
//!
//! [`simulate_hardware`] and [`simulate_downlink_hardware`] add [imperfect hardware](crate::hardware), with real quantizers.

mod downlink;
mod hardware;
mod moments;
mod training;
mod uplink;

use ndarray::Array1;

use crate::check;
use crate::downlink::{Amplitudes, Downlink};
use crate::error::Result;
pub use crate::moments::Estimate;
use crate::random::{Purpose, Seed, Stream};
use crate::sinr::{Terms, check_range};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};
pub use hardware::{simulate_downlink_hardware, simulate_hardware};
use moments::{Moments, Signal};

/// What [`simulate`] or [`simulate_downlink`] finds for each of the K users.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Simulation {
    terms: Terms<Estimate>,
    sinr: Array1<Estimate>,
    rates: Array1<Estimate>,
}

impl Simulation {
    /// DS, BU, IUI and TN, in the units of [`sinr::terms`](crate::sinr::terms). In the downlink,
    /// the unit is a user's noise power.
    pub fn terms(&self) -> &Terms<Estimate> {
        &self.terms
    }

    /// The linear SINRs, DS / (BU + IUI + TN).
    #[must_use]
    pub fn sinr(&self) -> &Array1<Estimate> {
        &self.sinr
    }

    /// The rates log2(1 + SINR), in bit/s/Hz.
    #[must_use]
    pub fn rates(&self) -> &Array1<Estimate> {
        &self.rates
    }
}

/// Simulates `samples` independent coherence blocks under any powers and receivers.
///
/// A sample takes O(M N K) time, and τ times that for pilots given as sequences. Memory does not
/// grow with the number of samples.
///
/// ```
/// use cellfree::{Scenario, Seed, maxmin, montecarlo};
///
/// let uplink = Scenario::new(20, 4).random_pilots(2).realize(1, 0)?;
/// let best = maxmin::solve(&uplink)?;
/// let simulation = montecarlo::simulate(
///     &uplink,
///     best.powers(),
///     best.receivers(),
///     10_000,
///     Seed::new(2, 0),
/// )?;
/// let rate = simulation.rates()[0];
/// assert!((rate.value() - best.rates()[0]).abs() < 5.0 * rate.standard_error());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If there are fewer than 2 samples or more than [`MAX_SAMPLES`](crate::limits::MAX_SAMPLES), and as for
/// [`sinr::terms`](crate::sinr::terms).
pub fn simulate(
    uplink: &Uplink,
    powers: &Powers,
    receivers: &Receivers,
    samples: usize,
    seed: Seed,
) -> Result<Simulation> {
    check::samples(samples)?;
    uplink.check_uncorrelated()?;
    let mut chain = uplink::Chain::new(uplink, powers, receivers)?;
    run(samples, seed, &chain.units.clone(), |stream, signals| chain.sample(stream, signals))
}

/// [`simulate`] for the downlink: pilots, estimates, conjugate precoding, and each user's reception.
///
/// ```
/// use cellfree::{Downlink, Objective, Scenario, Seed, Snr, montecarlo, optimize};
///
/// let uplink = Scenario::new(20, 4).random_pilots(2).realize(1, 0)?;
/// let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
/// let best = optimize(&link, &Objective::max_min())?;
/// let simulation = montecarlo::simulate_downlink(&link, best.design().amplitudes(), 10_000, Seed::new(2, 0))?;
/// let rate = simulation.rates()[0];
/// assert!((rate.value() - best.rates()[0]).abs() < 5.0 * rate.standard_error());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If there are fewer than 2 samples or more than [`MAX_SAMPLES`](crate::limits::MAX_SAMPLES), and as for
/// [`Beams::evaluate`](crate::downlink::Beams::evaluate).
pub fn simulate_downlink(
    link: &Downlink,
    amplitudes: &Amplitudes,
    samples: usize,
    seed: Seed,
) -> Result<Simulation> {
    check::samples(samples)?;
    link.uplink().check_uncorrelated()?;
    let mut chain = downlink::Chain::new(link, amplitudes)?;
    run(samples, seed, &vec![1.0; link.uplink().users()], |stream, signals| {
        chain.sample(stream, signals)
    })
}

/// Averages the signals that `sample` adds up. `units` are the powers that 1 stands for in them.
fn run(
    samples: usize,
    seed: Seed,
    units: &[f64],
    mut sample: impl FnMut(&mut Stream, &mut [Signal]),
) -> Result<Simulation> {
    let mut stream = seed.stream(Purpose::MonteCarlo);
    let (mut moments, mut signals) =
        (vec![Moments::default(); units.len()], vec![Signal::default(); units.len()]);
    for _ in 0..samples {
        threads::checkpoint()?;
        signals.fill(Signal::default());
        sample(&mut stream, &mut signals);
        moments.iter_mut().zip(&signals).for_each(|(moments, signal)| moments.add(signal));
    }

    let sinr: Array1<Estimate> = moments.iter().map(Moments::sinr).collect();
    let rates = sinr.mapv(|sinr| {
        Estimate {
            value: sinr.value.ln_1p(),
            standard_error: sinr.standard_error / (1.0 + sinr.value),
        }
        .times(std::f64::consts::LOG2_E)
    });
    let term = |estimate: fn(&Moments) -> Estimate| -> Array1<Estimate> {
        moments.iter().zip(units).map(|(moments, &unit)| estimate(moments).times(unit)).collect()
    };
    let terms = Terms {
        desired: term(Moments::desired),
        uncertainty: term(Moments::uncertainty),
        interference: term(Moments::interference),
        noise: term(Moments::noise),
    };
    for estimates in [&terms.desired, &terms.uncertainty, &terms.interference, &terms.noise, &sinr]
    {
        let reach: Vec<f64> = estimates.iter().map(|x| x.value + x.standard_error).collect();
        check_range("a simulated term", &reach, 0.0)?;
    }
    Ok(Simulation { terms, sinr, rates })
}
