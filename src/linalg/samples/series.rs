//! The gains vᴴ h of one user's vectors and one user's channels, link by link.

use num_complex::Complex64;

use super::register::parts;
use super::{Complexes, LANES, Reals};
use crate::linalg::Rows;

/// A link whose gains are to become a series.
pub(crate) struct Centred {
    /// The place of its AP's first antenna among a user's entries.
    pub(crate) first: usize,
    /// The factor on its gains, and their mean after that.
    pub(crate) unit: f64,
    pub(crate) mean: Complex64,
}

kernel! {
    /// Writes a block's gains less their means into the row of each link, from the column `first` on. The three matrices get
    /// the real parts, the imaginary parts, and the sums of both. Lanes that are not `live` get 0.
    fn centred_gains(
        simd,
        block: [&'a [Complexes]; 2],
        links: &'a [Centred],
        antennas: usize,
        live: &'a Reals,
        series: &'a mut [Rows; 3],
        first: usize,
    ) -> () {
        let [channels, vectors] = block;
        for (row, link) in links.iter().enumerate() {
            let (h, v) = (&channels[link.first..][..antennas], &vectors[link.first..][..antennas]);
            let mut gain = Complexes::default();
            for part in parts(simd) {
                let mut sum = part.zero();
                for (h, v) in h.iter().zip(v) {
                    sum = part.mul_add::<true>(part.load(v), part.load(h), sum);
                }
                let centred = part.sub(part.scale(sum, simd.splat_f64s(link.unit)), part.splat(link.mean));
                part.store(part.scale(centred, part.real(live)), &mut gain);
            }
            for (rows, values) in series.iter_mut().zip([gain.re, gain.im, gain.re + gain.im]) {
                rows.row_mut(row)[first..first + LANES].copy_from_slice(&values.0);
            }
        }
    }
}
