//! The networks and peers that the benchmarks share.

pub mod clarabel;

use std::hint::black_box;

use cellfree::channel::Area;
use cellfree::maxmin::{self, Solution};
use cellfree::ndarray::Array2;
use cellfree::num_complex::Complex64;
use cellfree::units::Distance;
use cellfree::{Fading, Pilots, Result, Scenario, Seed, Snr, Uplink};
use faer::{Accum, Col, Mat, Par};

/// The paper's model at its density of 100 APs on a square km.
pub fn scenario(aps: usize, users: usize, pilot_length: usize) -> Scenario {
    let side = Distance::kilometers((aps as f64 / 100.0).sqrt());
    Scenario::new(aps, users).area(Area::wrapped(side)).random_pilots(pilot_length)
}

/// Runs `work` on a pool with this many threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// A network as a user holds it, before the crate has seen it.
#[derive(Clone)]
pub struct Input {
    pub gains: Array2<f64>,
    pub pilots: Pilots,
    pub snr: Snr,
    pub serving: Option<Array2<bool>>,
}

impl Input {
    pub fn draw(scenario: &Scenario, drop: u64) -> Self {
        let uplink = scenario.realize(1, drop).unwrap();
        Self {
            gains: uplink.fading().view().as_standard_layout().into_owned(),
            pilots: uplink.pilots().clone(),
            snr: uplink.data_snr(),
            serving: uplink.serving().map(|mask| mask.to_owned()),
        }
    }

    pub fn build(&self) -> Result<Uplink> {
        let mut builder =
            Uplink::builder(Fading::from_linear(self.gains.view())?, self.pilots.clone());
        if let Some(mask) = &self.serving {
            builder = builder.serving(mask.view());
        }
        builder.pilot_snr(self.snr).data_snr(self.snr).build()
    }

    /// A whole solve: `Fading::from_linear`, `build` and `maxmin::solve`.
    pub fn solve(&self) -> Solution {
        maxmin::solve(&black_box(self).build().unwrap()).unwrap()
    }

    /// One pass, faer's product of the gains with a vector, with the matrix stored by rows or by
    /// columns.
    pub fn pass(&self, by_rows: bool) -> impl FnMut() + use<> {
        let stored = if by_rows { self.gains.t() } else { self.gains.view() };
        let matrix = Mat::from_fn(stored.nrows(), stored.ncols(), |i, j| stored[[i, j]]);
        let (vector, mut out) =
            (Col::<f64>::ones(self.gains.ncols()), Col::zeros(self.gains.nrows()));
        move || {
            let matrix = black_box(if by_rows { matrix.transpose() } else { matrix.as_ref() });
            faer::linalg::matmul::matmul(
                black_box(&mut out),
                Accum::Replace,
                matrix,
                &vector,
                1.0,
                Par::Seq,
            );
        }
    }
}

/// A drop of [`scenario`] with τ = 20, changed in each way that leaves the main path.
pub fn variants(aps: usize, users: usize, drop: u64) -> [(&'static str, Input); 6] {
    let base = scenario(aps, users, 20);
    let plain = Input::draw(&base, drop);
    let normal = |rows| {
        Fading::from_linear(Array2::ones((rows, users)).view())?.rayleigh(1, Seed::new(2, drop))
    };
    let mut sequences: Array2<Complex64> = normal(20).unwrap();
    for mut column in sequences.columns_mut() {
        let norm = column.mapv(|z| z.norm_sqr()).sum().sqrt();
        column.mapv_inplace(|z| z / norm);
    }
    // The squared magnitudes are exponential, and a tenth of them are below −ln 0.9.
    let open = normal(aps).unwrap().mapv(|z| f64::from(z.norm_sqr() > -0.9f64.ln()));
    [
        ("serving sets of 20 APs", Input::draw(&base.clone().serving_strongest(20), drop)),
        ("a tenth of the links zero", Input { gains: &plain.gains * &open, ..plain.clone() }),
        ("orthogonal pilots", Input::draw(&base.clone().orthogonal_pilots(), drop)),
        ("one pilot for all", Input::draw(&base.random_pilots(1), drop)),
        (
            "complex pilots",
            Input { pilots: Pilots::from_sequences(sequences.view()).unwrap(), ..plain },
        ),
        ("one more AP and user", Input::draw(&scenario(aps + 1, users + 1, 20), drop)),
    ]
}
