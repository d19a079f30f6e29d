//! The best uniform quantizer of a Gaussian signal.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::OnceLock;

use num_complex::Complex64;

use crate::error::{Error, Index, Result};

/// The most bits of a quantizer. Its squared error is then below 1e-36.
pub(super) const MAX_BITS: u32 = 64;

/// The uniform quantizer with the least squared error for a real Gaussian signal of unit power.
///
/// With b bits, its 2^b outputs are the odd multiples of half its [`step`](Self::step). A complex signal takes one such
/// quantizer for its real part, and one for its imaginary part.
///
/// ```
/// use cellfree::hardware::Quantizer;
///
/// let quantizer = Quantizer::new(2)?;
/// assert!((quantizer.step() - 0.995687).abs() < 1e-6 && (quantizer.gain() - 0.881154).abs() < 1e-6);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantizer {
    /// The number of outputs above 0.
    levels: f64,
    step: f64,
    error: f64,
    /// How the power of the output, divided by the gain, follows that of the input: ν = 2 Δ³ Σ i² φ(iΔ) / α².
    pub(crate) slope: f64,
}

impl Quantizer {
    /// What stands for no quantizer.
    pub(super) const NONE: Self = Self { levels: f64::INFINITY, step: 0.0, error: 0.0, slope: 1.0 };

    /// The best quantizer with this many bits. Each is computed once, in about a millisecond at most.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless there are 1 to 64 bits.
    pub fn new(bits: u32) -> Result<Self> {
        static KNOWN: [OnceLock<Quantizer>; MAX_BITS as usize] = [const { OnceLock::new() }; _];

        let rule = || Error::invalid("bits", Index::Scalar, bits.into(), "it must be from 1 to 64");
        let known = KNOWN.get(bits.wrapping_sub(1) as usize).ok_or_else(rule)?;
        Ok(*known.get_or_init(|| Self::best(2f64.powi(bits as i32 - 1))))
    }

    /// The distance Δ between two outputs, in standard deviations of the input.
    #[must_use]
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Bussgang's gain α. The output is α times the input, plus uncorrelated distortion of the power α (1 − α).
    #[must_use]
    pub fn gain(&self) -> f64 {
        1.0 - self.error
    }

    /// The mean squared error, 1 − α. It is accurate even where α rounds to 1.
    #[must_use]
    pub fn squared_error(&self) -> f64 {
        self.error
    }

    /// Whether it stands for no quantizer.
    pub(crate) fn is_none(&self) -> bool {
        self.step == 0.0
    }

    /// Quantizes a complex signal for which the step is scaled to this power, and divides the output by the gain.
    pub(crate) fn apply(&self, signal: &mut [Complex64], power: f64) {
        let width = self.step * (power / 2.0).sqrt();
        let part = |x: f64| (x / width).floor().clamp(-self.levels, self.levels - 1.0) + 0.5;
        if width > 0.0 {
            let scale = width / self.gain();
            signal.iter_mut().for_each(|z| *z = Complex64::new(part(z.re), part(z.im)) * scale);
        }
    }

    /// Finds the step by bisection. At the best one, the power of the output equals the gain.
    fn best(levels: f64) -> Self {
        let (mut low, mut high) = (0.0, 16.0 / levels);
        for _ in 0..56 {
            let step = 0.5 * (low + high);
            *(if Self::with_step(levels, step).1 < 0.0 { &mut low } else { &mut high }) = step;
        }
        Self::with_step(levels, high).0
    }

    /// The quantizer with this step as if that were the best one, and the power of its output less its gain.
    fn with_step(levels: f64, step: f64) -> (Self, f64) {
        let density = |x: f64| (-0.5 * x * x).exp() / TAU.sqrt();
        let tail = |x: f64| 0.5 * libm::erfc(x * FRAC_1_SQRT_2);
        let (error, excess, second) = if levels <= 512.0 {
            let over_thresholds = |term: &dyn Fn(f64) -> f64| {
                2.0 * step
                    * (1..levels as u32).rev().map(|i| term(f64::from(i) * step)).sum::<f64>()
            };
            let gain = step * density(0.0) + over_thresholds(&density);
            let power = 0.25 * step * step + 2.0 * over_thresholds(&|x| x * tail(x));
            (1.0 - gain, power - gain, over_thresholds(&|x| x * x * density(x)))
        } else {
            // Without a last threshold, the gain would be 1 and the power 1 + Δ² / 12. The Euler-Maclaurin formula sums what the
            // missing thresholds would add, from each term's integral, value and slope at the first of them.
            let x = levels * step;
            let (at, beyond) = (density(x), tail(x));
            let missing = |integral: f64, value: f64, slope: f64| {
                2.0 * integral + step * value - step * step * slope / 6.0
            };
            let error = missing(beyond, at, -x * at);
            let power =
                missing(0.5 * ((1.0 - x * x) * beyond + x * at), x * beyond, beyond - x * at);
            let second = missing(x * at + beyond, x * x * at, (2.0 - x * x) * x * at);
            (error, step * step / 12.0 - 2.0 * power + error, 1.0 - second)
        };
        (Self { levels, step, error, slope: second / (1.0 - error).powi(2) }, excess)
    }
}
