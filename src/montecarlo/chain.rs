//! One coherence block, from the channels to the combined signals.

use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::Array2;
use num_complex::Complex64;

use crate::error::Result;
use crate::random::Stream;
use crate::sinr::check_range;
use crate::uplink::{Powers, Receivers, Uplink};

/// The parts of one user's combined signal, r = gain × its symbol + interference + noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Signal {
    pub(super) gain: Complex64,
    pub(super) interference: Complex64,
    pub(super) noise: Complex64,
}

#[derive(Clone, Default)]
struct User {
    /// The symbols of φ, each with its place in `Chain::received`.
    pilot: Vec<(usize, Complex64)>,
    pilot_amplitude: f64,
    data_amplitude: f64,
    symbol: Complex64,
    channel: Complex64,
    /// The data received from the users before this one.
    earlier: Complex64,
}

pub(super) struct Chain {
    antennas: usize,
    /// √β.
    amplitudes: Array2<f64>,
    /// u c, in each user's unit.
    weights: Array2<f64>,
    /// The power that 1 stands for in each user's signal, which keeps its fourth moments in range.
    units: Vec<f64>,
    users: Vec<User>,
    /// One antenna's pilot samples, at the symbol times that some user has.
    received: Vec<Complex64>,
    signals: Vec<Signal>,
}

impl Chain {
    pub(super) fn new(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<Self> {
        let powers = powers.of(uplink)?;
        receivers.of(uplink)?;
        let pilots: Vec<_> = (0..uplink.users()).map(|k| uplink.pilots().symbols(k)).collect();
        let mut times: Vec<usize> = pilots.iter().flatten().map(|&(time, _)| time).collect();
        times.sort_unstable();
        times.dedup();
        let users = pilots.into_iter().zip(powers).zip(uplink.pilot_snr_per_user()).map(
            |((pilot, power), snr)| User {
                pilot: pilot
                    .into_iter()
                    .map(|(time, phi)| (times.partition_point(|&t| t < time), phi))
                    .collect(),
                pilot_amplitude: (uplink.pilots().length() as f64 * snr.to_linear()).sqrt(),
                data_amplitude: (uplink.data_snr().to_linear() * power).sqrt(),
                ..User::default()
            },
        );

        let mut weights = uplink.estimator().coefficients() * receivers.view();
        let mut units = Vec::with_capacity(uplink.users());
        for mut column in weights.columns_mut() {
            let greatest = column.fold(0.0, |max, x| x.abs().max(max));
            column /= greatest;
            units.push(greatest * greatest);
        }
        check_range("the squared weight of the estimates", &units, f64::MIN_POSITIVE)?;
        Ok(Self {
            antennas: uplink.antennas(),
            amplitudes: uplink.fading().view().mapv(f64::sqrt),
            weights,
            units,
            users: users.collect(),
            received: vec![Complex64::ZERO; times.len()],
            signals: vec![Signal::default(); uplink.users()],
        })
    }

    pub(super) fn units(&self) -> &[f64] {
        &self.units
    }

    /// Draws a block with one data symbol, and returns every user's signal.
    pub(super) fn sample(&mut self, stream: &mut Stream) -> &[Signal] {
        for user in &mut self.users {
            let mut bit = || if stream.below(2) == 0 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
            user.symbol = Complex64::new(bit(), bit()) * user.data_amplitude;
        }
        self.signals.fill(Signal::default());
        for ap in 0..self.amplitudes.nrows() {
            for _ in 0..self.antennas {
                self.receive(ap, stream);
                self.combine(ap, stream.complex_normal());
            }
        }
        &self.signals
    }

    /// Draws one antenna's channels, and passes the pilots and the data through them.
    fn receive(&mut self, ap: usize, stream: &mut Stream) {
        self.received.fill_with(|| stream.complex_normal());
        let mut data = Complex64::ZERO;
        for (user, &amplitude) in self.users.iter_mut().zip(self.amplitudes.row(ap)) {
            user.channel = stream.complex_normal() * amplitude;
            for &(time, phi) in &user.pilot {
                self.received[time] += user.channel * user.pilot_amplitude * phi;
            }
            user.earlier = data;
            data += user.channel * user.symbol;
        }
    }

    /// Multiplies the antenna's data by each user's conjugate estimate and weight. The other users'
    /// data is summed from both ends, as taking a strong user out of the total would cancel.
    fn combine(&mut self, ap: usize, noise: Complex64) {
        let mut later = Complex64::ZERO;
        for (k, (user, signal)) in self.users.iter().zip(&mut self.signals).enumerate().rev() {
            let despread: Complex64 =
                user.pilot.iter().map(|&(time, phi)| phi.conj() * self.received[time]).sum();
            let combiner = despread.conj() * self.weights[[ap, k]];
            signal.gain += combiner * user.channel * user.data_amplitude;
            signal.interference += combiner * (user.earlier + later);
            signal.noise += combiner * noise;
            later += user.channel * user.symbol;
        }
    }
}
