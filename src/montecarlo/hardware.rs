//! Both links under imperfect hardware, with real quantizers.

use std::f64::consts::TAU;

use ndarray::Array1;
use num_complex::Complex64;

use super::moments::Signal;
use super::{Estimate, run};
use crate::check;
use crate::combining::Design;
use crate::downlink::{Amplitudes, Downlink};
use crate::error::{Error, Result};
use crate::hardware::{Ap, Devices, Hardware};
use crate::random::{Seed, Stream};
use crate::uplink::Uplink;

/// The data symbols of a block. Each quantizer sets its scale by the power that it measures over them.
const SYMBOLS: usize = 64;

type Symbols = [Complex64; SYMBOLS];

/// The K linear SINRs that a design of maximum ratio gives under this hardware, from `samples` blocks of simulated signals.
///
/// The quantizers are real ones, where the [closed form](crate::hardware) has additive errors. So the difference between the two shows
/// how good that model is on a network. A user's signal is the part of its output that is correlated with its symbols, and all the
/// rest counts against it.
///
/// A block has 64 Gaussian data symbols, after pilots that spread their energy over all τ symbols. It takes O(M N K (τ + 64)) time.
///
/// ```
/// use cellfree::{Hardware, Scenario, Seed, combining::Local, montecarlo};
///
/// let uplink = Scenario::new(20, 4).random_pilots(4).realize(1, 0)?;
/// let hardware = Hardware::ideal().combined_bits(3);
/// let best = Local::maximum_ratio().hardware(&hardware).solve(&uplink, uplink.correlation())?;
/// let sinr = montecarlo::simulate_hardware(&uplink, &hardware, best.design(), 2000, Seed::new(2, 0))?;
/// assert!((sinr[0].value() - best.sinr()[0]).abs() < 5.0 * sinr[0].standard_error());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// If there are fewer than 2 samples or more than [`MAX_SAMPLES`](crate::limits::MAX_SAMPLES), if the design does not fit the uplink,
/// and for all that [`Local::hardware`](crate::combining::Local::hardware) refuses.
pub fn simulate_hardware(
    uplink: &Uplink,
    hardware: &Hardware,
    design: &Design,
    samples: usize,
    seed: Seed,
) -> Result<Array1<Estimate>> {
    let mut block = Block::new(uplink, hardware, samples)?;
    let is_plain = design.samples().is_none();
    let weights = design.weights().filter(|_| is_plain).ok_or(Error::incompatible(
        "the design of a sampled combiner",
        "the simulation of hardware",
        "that combines by maximum ratio",
    ))?;
    check::shape("weights", weights.dim(), (uplink.aps(), uplink.users()), "APs × users")?;
    let powers = design.powers().of(uplink)?;
    let amplitudes =
        Vec::from_iter(powers.iter().map(|q| (uplink.data_snr().to_linear() * q).sqrt()));
    // The weights act on the MMSE estimates, each of which is β / ψ times the de-spread pilot, but for a factor of its user.
    let weights = Vec::from_iter(weights.columns().into_iter().enumerate().map(|(k, column)| {
        let of_ap = |(m, u): (usize, &Complex64)| {
            let serves = uplink.serving().is_none_or(|mask| mask[[m, k]]);
            u.conj() * f64::from(serves) * uplink.fading().of_user(k)[m] / block.pilot_powers[k][m]
        };
        crate::moments::normalized(column.iter().enumerate().map(of_ap).collect())
    }));

    let silence = vec![[Complex64::ZERO; SYMBOLS]; uplink.users()];
    let sample = |stream: &mut Stream, signals: &mut [Signal]| {
        block.start(stream);
        let mut sent = block.symbols.clone();
        for ((sent, &quality), amplitude) in
            sent.iter_mut().zip(&block.devices.qualities).zip(&amplitudes)
        {
            distort(sent, quality, stream);
            sent.iter_mut().for_each(|x| *x *= quality.sqrt() * amplitude);
        }
        let mut outputs = silence.clone();
        for (m, ap) in block.devices.aps.clone().into_iter().enumerate() {
            let mut combined = silence.clone();
            for _ in 0..uplink.antennas() {
                block.train(m, stream);
                let mut received: Symbols = std::array::from_fn(|_| stream.complex_normal());
                block.channels.iter().zip(&sent).for_each(|(&g, sent)| add(&mut received, g, sent));
                convert(&mut received, &ap, stream);
                let level = power(&received);
                ap.raw.apply(&mut received, level);
                combined
                    .iter_mut()
                    .zip(&block.despread)
                    .for_each(|(sum, z)| add(sum, z.conj(), &received));
            }
            for ((output, combined), weights) in outputs.iter_mut().zip(&mut combined).zip(&weights)
            {
                let level = power(combined);
                ap.combined.apply(combined, level);
                add(output, weights[m], combined);
            }
        }
        block.measure(&outputs, signals);
    };
    Ok(run(samples, seed, &vec![1.0; uplink.users()], sample)?.sinr)
}

/// [`simulate_hardware`] for the downlink, with these amplitudes on the beams of maximum ratio.
///
/// # Errors
/// As for [`simulate_hardware`], and [`Error::Incompatible`] for a quantized fronthaul.
pub fn simulate_downlink_hardware(
    link: &Downlink,
    hardware: &Hardware,
    amplitudes: &Amplitudes,
    samples: usize,
    seed: Seed,
) -> Result<Array1<Estimate>> {
    let (uplink, rows) = (link.uplink(), amplitudes.of(link)?);
    let mut block = Block::new(uplink, hardware, samples)?;
    block.devices.check_downlink()?;
    let snr = link.snr().to_linear() / uplink.antennas() as f64;
    let sample = |stream: &mut Stream, signals: &mut [Signal]| {
        block.start(stream);
        let mut outputs = vec![[Complex64::ZERO; SYMBOLS]; uplink.users()];
        for (m, ap) in block.devices.aps.clone().into_iter().enumerate() {
            for _ in 0..uplink.antennas() {
                block.train(m, stream);
                let mut sent = [Complex64::ZERO; SYMBOLS];
                for (k, symbols) in block.symbols.iter().enumerate() {
                    let amplitude =
                        rows.row(k)[m] * (snr * ap.kept() / block.pilot_powers[k][m]).sqrt();
                    add(&mut sent, block.despread[k].conj() * amplitude, symbols);
                }
                convert(&mut sent, &ap, stream);
                outputs.iter_mut().zip(&block.channels).for_each(|(sum, &g)| add(sum, g, &sent));
            }
        }
        for (output, &quality) in outputs.iter_mut().zip(&block.devices.qualities) {
            distort(output, quality, stream);
            output.iter_mut().for_each(|x| *x = *x * quality.sqrt() + stream.complex_normal());
        }
        block.measure(&outputs, signals);
    };
    Ok(run(samples, seed, &vec![1.0; uplink.users()], sample)?.sinr)
}

/// What both links share in a coherence block. The unit of power is the noise.
struct Block<'a> {
    uplink: &'a Uplink,
    devices: Devices<'a>,
    /// For each user, the long-term power ψ of its de-spread pilot at each AP.
    pilot_powers: Vec<Vec<f64>>,
    /// Each user's pilot sequence of unit norm, what it really sends of it, and its data symbols.
    sequences: Vec<Vec<Complex64>>,
    pilots: Vec<Vec<Complex64>>,
    symbols: Vec<Symbols>,
    /// At the last antenna that was trained: each user's de-spread pilot, and its channel when the data are sent.
    despread: Vec<Complex64>,
    channels: Vec<Complex64>,
}

impl<'a> Block<'a> {
    fn new(uplink: &'a Uplink, hardware: &Hardware, samples: usize) -> Result<Self> {
        let (users, length) = (uplink.users(), uplink.pilots().length());
        check::samples(samples)?;
        uplink.check_uncorrelated()?;
        uplink.overlap().check_whole()?;
        check::moments(length, users)?;
        let devices = hardware.devices(uplink)?;
        Ok(Self {
            uplink,
            pilot_powers: (0..users).map(|k| devices.pilot_powers(k)).collect(),
            devices,
            sequences: vec![vec![Complex64::ZERO; length]; users],
            pilots: vec![Vec::new(); users],
            symbols: vec![[Complex64::ZERO; SYMBOLS]; users],
            despread: vec![Complex64::ZERO; users],
            channels: vec![Complex64::ZERO; users],
        })
    }

    /// Draws the pilots and the data of a new block. The pilots are columns of a Fourier matrix, with a random phase for each symbol.
    fn start(&mut self, stream: &mut Stream) {
        let (uplink, length) = (self.uplink, self.uplink.pilots().length());
        let phases = Vec::from_iter((0..length).map(|_| stream.uniform()));
        for (k, sequence) in self.sequences.iter_mut().enumerate() {
            let frequency = uplink.overlap().group_of[k] as f64 / length as f64;
            for (time, (x, phase)) in sequence.iter_mut().zip(&phases).enumerate() {
                *x = Complex64::cis(TAU * (frequency * time as f64 + phase))
                    / (length as f64).sqrt();
            }
            let (quality, pilot) = (self.devices.qualities[k], &mut self.pilots[k]);
            pilot.clone_from(sequence);
            distort(pilot, quality, stream);
            pilot.iter_mut().for_each(|x| *x *= (uplink.estimator().energy(k) * quality).sqrt());

            // With a power of exactly 1, the output's power splits exactly into that of its signal and the rest.
            let symbols: Symbols = std::array::from_fn(|_| stream.complex_normal());
            let scale = power(&symbols).sqrt().recip();
            self.symbols[k] = symbols.map(|x| x * scale);
        }
    }

    /// Draws the channels of an antenna of AP m, passes the pilots through them and the AP's hardware, and lets them age.
    fn train(&mut self, m: usize, stream: &mut Stream) {
        let ap = &self.devices.aps[m];
        let mut received = Vec::from_iter(self.pilots[0].iter().map(|_| stream.complex_normal()));
        for (k, (channel, r)) in self.channels.iter_mut().zip(&self.devices.aging).enumerate() {
            let root = self.uplink.fading().of_user(k)[m].sqrt();
            let early = stream.complex_normal() * root;
            add(&mut received, early, &self.pilots[k]);
            *channel = early * r + stream.complex_normal() * (root * (1.0 - r * r).sqrt());
        }
        convert(&mut received, ap, stream);
        for (k, z) in self.despread.iter_mut().enumerate() {
            *z = self.sequences[k].iter().zip(&received).map(|(x, y)| x.conj() * y).sum();
            ap.raw.apply(std::slice::from_mut(z), self.pilot_powers[k][m] * ap.raw.gain());
        }
    }

    /// Splits each user's output into a multiple of its symbols, and the rest.
    fn measure(&self, outputs: &[Symbols], signals: &mut [Signal]) {
        for ((output, symbols), signal) in outputs.iter().zip(&self.symbols).zip(signals) {
            let products = output.iter().zip(symbols).map(|(y, x)| y * x.conj());
            let (gain, mut rest) = (products.sum::<Complex64>() / SYMBOLS as f64, *output);
            add(&mut rest, -gain, symbols);
            *signal =
                Signal { gain, interference: power(&rest).sqrt().into(), ..Signal::default() };
        }
    }
}

fn power(signal: &[Complex64]) -> f64 {
    signal.iter().map(Complex64::norm_sqr).sum::<f64>() / signal.len() as f64
}

fn add(sum: &mut [Complex64], factor: Complex64, signal: &[Complex64]) {
    sum.iter_mut().zip(signal).for_each(|(sum, x)| *sum += factor * x);
}

/// Adds Gaussian distortion, so that the signal keeps this share of the power.
fn distort(signal: &mut [Complex64], quality: f64, stream: &mut Stream) {
    if quality < 1.0 {
        let root = (power(signal) * (1.0 - quality) / quality).sqrt();
        signal.iter_mut().for_each(|x| *x += stream.complex_normal() * root);
    }
}

/// Passes an antenna's signal through the AP's distortion and its converter.
fn convert(signal: &mut [Complex64], ap: &Ap, stream: &mut Stream) {
    distort(signal, ap.quality, stream);
    ap.converter.apply(signal, power(signal));
}
