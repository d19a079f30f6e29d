//! An empirical distribution.

use crate::check::{self, Within};
use crate::error::Result;

/// The empirical distribution of some samples. Nothing about it depends on their order.
///
/// ```
/// let distribution = cellfree::study::Distribution::new(&[4.0, 1.0, 2.0, 9.0])?;
/// assert_eq!((distribution.median(), distribution.mean()), (3.0, 4.0));
/// assert_eq!(distribution.cdf().next(), Some((1.0, 0.25)));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    sorted: Vec<f64>,
}

impl Distribution {
    /// Copies and sorts the samples.
    ///
    /// # Errors
    /// If there are none, or one is not finite.
    pub fn new(samples: &[f64]) -> Result<Self> {
        check::not_empty("samples", &[samples.len()])?;
        let mut sorted = check::FINITE.each("samples", samples.iter().copied())?;
        sorted.sort_unstable_by(f64::total_cmp);
        Ok(Self { sorted })
    }

    /// The samples in rising order.
    #[must_use]
    pub fn samples(&self) -> &[f64] {
        &self.sorted
    }

    /// The arithmetic mean.
    #[must_use]
    pub fn mean(&self) -> f64 {
        let count = self.sorted.len() as f64;
        let sum: f64 = self.sorted.iter().sum();
        if sum.is_finite() { sum / count } else { self.sorted.iter().map(|x| x / count).sum() }
    }

    /// The 50th percentile.
    #[must_use]
    pub fn median(&self) -> f64 {
        self.interpolate(0.5)
    }

    /// The value below which `percent` of the samples lie: `5.0` gives the 95%-likely value. It
    /// interpolates linearly between samples, as NumPy does by default.
    ///
    /// # Errors
    /// If `percent` is not between 0 and 100.
    pub fn percentile(&self, percent: f64) -> Result<f64> {
        Ok(self.interpolate(Within(0.0, 100.0).scalar("percent", percent)? / 100.0))
    }

    /// The steps of the CDF: each sample in rising order, with its rank over the number of samples.
    pub fn cdf(&self) -> impl Iterator<Item = (f64, f64)> {
        self.sorted.iter().enumerate().map(|(i, &x)| (x, (i + 1) as f64 / self.sorted.len() as f64))
    }

    fn interpolate(&self, fraction: f64) -> f64 {
        let place = fraction * (self.sorted.len() - 1) as f64;
        let (below, above) =
            (self.sorted[place.floor() as usize], self.sorted[place.ceil() as usize]);
        (below * (1.0 - place.fract()) + above * place.fract()).clamp(below, above)
    }
}
