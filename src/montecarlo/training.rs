//! What both directions share: the channels of one antenna, and the pilots that it receives.

use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::Array2;
use num_complex::Complex64;

use crate::random::Stream;
use crate::uplink::Uplink;

pub(super) struct Training {
    /// The amplitude √β of each link.
    amplitudes: Array2<f64>,
    /// Each user's √(τ p), and the symbols of its φ, each with its place in `received`.
    pilots: Vec<(f64, Vec<(usize, Complex64)>)>,
    /// The pilot samples, at the symbol times that some user has.
    received: Vec<Complex64>,
    pub(super) channels: Vec<Complex64>,
}

impl Training {
    pub(super) fn new(uplink: &Uplink) -> Self {
        let symbols: Vec<_> = (0..uplink.users()).map(|k| uplink.pilots().symbols(k)).collect();
        let mut times: Vec<usize> = symbols.iter().flatten().map(|&(time, _)| time).collect();
        times.sort_unstable();
        times.dedup();
        let pilots = symbols.into_iter().zip(uplink.pilot_snr_per_user()).map(|(symbols, snr)| {
            let placed =
                symbols.into_iter().map(|(time, phi)| (times.partition_point(|&t| t < time), phi));
            ((uplink.pilots().length() as f64 * snr.to_linear()).sqrt(), placed.collect())
        });
        Self {
            amplitudes: uplink.fading().view().mapv(f64::sqrt),
            pilots: pilots.collect(),
            received: vec![Complex64::ZERO; times.len()],
            channels: vec![Complex64::ZERO; uplink.users()],
        }
    }

    /// Draws the channels of an antenna of this AP, and passes the pilots through them.
    pub(super) fn draw(&mut self, ap: usize, stream: &mut Stream) {
        self.received.fill_with(|| stream.complex_normal());
        for ((channel, (strength, pilot)), &amplitude) in
            self.channels.iter_mut().zip(&self.pilots).zip(self.amplitudes.row(ap))
        {
            *channel = stream.complex_normal() * amplitude;
            for &(time, phi) in pilot {
                self.received[time] += *channel * strength * phi;
            }
        }
    }

    /// The received pilots, projected on a user's.
    pub(super) fn despread(&self, user: usize) -> Complex64 {
        self.pilots[user].1.iter().map(|&(time, phi)| phi.conj() * self.received[time]).sum()
    }
}

/// A QPSK symbol of unit power.
pub(super) fn symbol(stream: &mut Stream) -> Complex64 {
    let mut bit = || if stream.below(2) == 0 { FRAC_1_SQRT_2 } else { -FRAC_1_SQRT_2 };
    Complex64::new(bit(), bit())
}

/// Calls `visit` with each place and the sum of the parts at all others. They are summed from both
/// ends, as taking a strong user out of the total would cancel.
pub(super) fn others(
    parts: &[Complex64],
    earlier: &mut [Complex64],
    mut visit: impl FnMut(usize, Complex64),
) {
    let mut sum = Complex64::ZERO;
    for (earlier, part) in earlier.iter_mut().zip(parts) {
        *earlier = sum;
        sum += part;
    }
    let mut later = Complex64::ZERO;
    for k in (0..parts.len()).rev() {
        visit(k, earlier[k] + later);
        later += parts[k];
    }
}
