//! One coherence block of the downlink, from the channels to what each user receives.

use ndarray::Array2;
use num_complex::Complex64;

use super::moments::Signal;
use super::training::{Training, others, symbol};
use crate::downlink::{Amplitudes, Downlink};
use crate::error::Result;
use crate::random::Stream;

pub(super) struct Chain {
    training: Training,
    antennas: usize,
    /// The amplitudes √ρ_d x, divided by the norm that the de-spread pilot samples have on average.
    amplitudes: Array2<f64>,
    /// The symbols, an antenna's precoders, what it sends of each symbol, and scratch.
    data: [Vec<Complex64>; 4],
}

impl Chain {
    pub(super) fn new(link: &Downlink, amplitudes: &Amplitudes) -> Result<Self> {
        let (uplink, rows) = (link.uplink(), amplitudes.of(link)?);
        let scale = (link.snr().to_linear() / uplink.antennas() as f64).sqrt();
        let amplitude =
            |(m, k): (usize, usize)| scale * rows.row(k)[m] * uplink.estimator().whitening(k)[m];
        Ok(Self {
            training: Training::new(uplink),
            antennas: uplink.antennas(),
            amplitudes: Array2::from_shape_fn((uplink.aps(), uplink.users()), amplitude),
            data: std::array::from_fn(|_| vec![Complex64::ZERO; uplink.users()]),
        })
    }

    /// Draws a block with one data symbol, and adds up every user's signal: what each antenna sends
    /// along its conjugate estimates, through the user's channel.
    pub(super) fn sample(&mut self, stream: &mut Stream, signals: &mut [Signal]) {
        let ([symbols, precoders, sent, scratch], training) = (&mut self.data, &mut self.training);
        symbols.fill_with(|| symbol(stream));
        for (ap, amplitudes) in self.amplitudes.outer_iter().enumerate() {
            for _ in 0..self.antennas {
                training.draw(ap, stream);
                for (k, amplitude) in amplitudes.iter().enumerate() {
                    precoders[k] = training.despread(k).conj() * amplitude;
                    sent[k] = precoders[k] * symbols[k];
                }
                others(sent, scratch, |k, interference| {
                    signals[k].gain += training.channels[k] * precoders[k];
                    signals[k].interference += training.channels[k] * interference;
                });
            }
        }
        signals.iter_mut().for_each(|signal| signal.noise = stream.complex_normal());
    }
}
