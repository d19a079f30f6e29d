//! Your own statistics: Rician fading at single-antenna APs that know their channels.
//!
//! `cargo run --release --example rician`

use std::f64::consts::TAU;

use cellfree::combining::Statistics;
use cellfree::ndarray::{Array2, Array3};
use cellfree::num_complex::Complex64;
use cellfree::{Result, Scenario};

/// The share of a link's power that is in its line of sight.
const DIRECT: f64 = 0.75;

fn main() -> Result<()> {
    let (scenario, (aps, users)) = (Scenario::new(40, 8), (40, 8));
    let (uplink, layout) = (scenario.realize(1, 0)?, scenario.layout(1, 0)?);
    uplink.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    let gains = uplink.fading().view();

    // h_mk = sight_mk + CN(0, scatter_mk), with the phase of the path at a wavelength of 16 cm.
    let scatter = &gains * (1.0 - DIRECT);
    let sight = Array2::from_shape_fn((aps, users), |(m, k)| {
        let (ap, user) = (layout.ap_positions()[m], layout.user_positions()[k]);
        let path = (ap.x().to_meters() - user.x().to_meters())
            .hypot(ap.y().to_meters() - user.y().to_meters());
        Complex64::from_polar((DIRECT * gains[[m, k]]).sqrt(), TAU * path / 0.16)
    });

    // The moments of g = conj(h_mk) h_mj, which is maximum ratio.
    let mean = Array3::from_shape_fn((aps, users, users), |(m, k, j)| {
        sight[[m, k]].conj() * sight[[m, j]] + f64::from(j == k) * scatter[[m, k]]
    });
    let variance = Array3::from_shape_fn((aps, users, users), |(m, k, j)| {
        gains[[m, k]] * gains[[m, j]] - (sight[[m, k]] * sight[[m, j]]).norm_sqr()
    });
    let noise = &gains / uplink.data_snr().to_linear();

    let best = Statistics::builder(mean.view(), variance.view(), noise.view()).build()?.solve()?;
    println!("{best}");
    Ok(())
}
