//! One coherence block of the uplink, from the channels to the combined signals.

use ndarray::Array2;
use num_complex::Complex64;

use super::moments::Signal;
use super::training::{Training, others, symbol};
use crate::error::Result;
use crate::random::Stream;
use crate::sinr::check_range;
use crate::uplink::{Powers, Receivers, Uplink};

pub(super) struct Chain {
    training: Training,
    antennas: usize,
    /// The amplitude √(ρ q) of each user's data.
    amplitudes: Vec<f64>,
    /// The weights u c, in each user's unit.
    weights: Array2<f64>,
    /// The power that 1 stands for in each user's signal, which keeps its fourth moments in range.
    pub(super) units: Vec<f64>,
    /// The symbols, what an antenna receives of each, and scratch.
    data: [Vec<Complex64>; 3],
}

impl Chain {
    pub(super) fn new(uplink: &Uplink, powers: &Powers, receivers: &Receivers) -> Result<Self> {
        let powers = powers.of(uplink)?;
        receivers.of(uplink)?;
        let mut weights = uplink.estimator().coefficients() * receivers.view();
        let mut units = Vec::with_capacity(uplink.users());
        for mut column in weights.columns_mut() {
            let greatest = column.fold(0.0, |max, x| x.abs().max(max));
            column /= greatest;
            units.push(greatest * greatest);
        }
        check_range("the squared weight of the estimates", &units, f64::MIN_POSITIVE)?;
        Ok(Self {
            training: Training::new(uplink),
            antennas: uplink.antennas(),
            amplitudes: powers.iter().map(|q| (uplink.data_snr().to_linear() * q).sqrt()).collect(),
            weights,
            units,
            data: std::array::from_fn(|_| vec![Complex64::ZERO; uplink.users()]),
        })
    }

    /// Draws a block with one data symbol, and adds up every user's signal: each antenna's data
    /// times the user's conjugate estimate and weight.
    pub(super) fn sample(&mut self, stream: &mut Stream, signals: &mut [Signal]) {
        let ([symbols, received, scratch], training) = (&mut self.data, &mut self.training);
        symbols
            .iter_mut()
            .zip(&self.amplitudes)
            .for_each(|(sent, amplitude)| *sent = symbol(stream) * amplitude);
        for (ap, weights) in self.weights.outer_iter().enumerate() {
            for _ in 0..self.antennas {
                training.draw(ap, stream);
                let noise = stream.complex_normal();
                received
                    .iter_mut()
                    .zip(training.channels.iter().zip(&*symbols))
                    .for_each(|(x, (channel, sent))| *x = channel * sent);
                others(received, scratch, |k, interference| {
                    let combiner = training.despread(k).conj() * weights[k];
                    signals[k].gain += combiner * training.channels[k] * self.amplitudes[k];
                    signals[k].interference += combiner * interference;
                    signals[k].noise += combiner * noise;
                });
            }
        }
    }
}
