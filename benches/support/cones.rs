//! Cone programs for Clarabel, and the one for the precoders of least power.

use cellfree::downlink::Channels;
use cellfree::ndarray::{Array1, Array4, indices};
use cellfree::num_complex::Complex64;
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SupportedConeT};

/// Variables with their factors, and a constant.
pub type Affine = (Vec<(usize, f64)>, f64);

#[derive(Default)]
pub struct Cones {
    entries: Vec<(usize, usize, f64)>,
    sides: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Cones {
    pub fn add(&mut self, cone: fn(usize) -> SupportedConeT<f64>, forms: Vec<Affine>) {
        self.cones.push(cone(forms.len()));
        for (terms, constant) in forms {
            let row = self.sides.len();
            self.entries
                .extend(terms.into_iter().map(|(variable, factor)| (row, variable, -factor)));
            self.sides.push(constant);
        }
    }

    /// Minimizes `sign` times the first variable. The program must be scaled already. Unless it is `careful`, it is faster,
    /// and good to about 1e-5.
    pub fn solve(self, variables: usize, sign: f64, careful: bool) -> Vec<f64> {
        let (rows, columns, values) = self.entries.into_iter().collect();
        let matrix =
            CscMatrix::new_from_triplets(self.sides.len(), variables, rows, columns, values);
        let objective = Vec::from_iter((0..variables).map(|i| if i == 0 { sign } else { 0.0 }));
        let settings = DefaultSettings {
            verbose: false,
            equilibrate_enable: false,
            iterative_refinement_enable: careful,
            presolve_enable: false,
            ..DefaultSettings::default()
        };
        let none = CscMatrix::zeros((variables, variables));
        let mut solver =
            DefaultSolver::new(&none, &objective, &matrix, &self.sides, &self.cones, settings)
                .unwrap();
        solver.solve();
        solver.solution.x
    }
}

/// The least total power that meets these SINRs, on channels whose errors have variances.
pub fn least_power(channels: &Channels, targets: &Array1<f64>, careful: bool) -> f64 {
    let ((samples, aps, users, n), snr) = (channels.shape(), channels.snr().to_linear());
    let (h, errors) = (channels.to_array() * snr.sqrt(), &channels.error_variance().unwrap() * snr);
    // The variables are the roots of the total power and of each AP's, each user's mean gain, and both parts of the
    // precoders over the root of the number of samples.
    let (mut count, root) = (1 + aps + users, (samples as f64).sqrt());
    let place = Array4::from_shape_fn(h.dim(), |(_, m, k, _)| {
        channels.serving()[[m, k]].then(|| {
            count += 2;
            count - 2
        })
    });
    // The real part of a factor times h_kᴴ w_j.
    let gain = |s: usize, k: usize, j: usize, factor: Complex64| {
        let links = indices((aps, n))
            .into_iter()
            .filter_map(|(m, a)| Some((place[[s, m, j, a]]?, h[[s, m, k, a]].conj() * factor)));
        Vec::from_iter(links.flat_map(|(i, z)| [(i, z.re), (i + 1, -z.im)]))
    };
    let (mut cones, single) =
        (Cones::default(), |variable: usize, factor: f64| (vec![(variable, factor)], 0.0));
    for (k, target) in targets.iter().enumerate() {
        let mean = 1 + aps + k;
        let own = (0..samples).flat_map(|s| gain(s, k, k, root.recip().into()));
        cones.add(SupportedConeT::ZeroConeT, vec![(own.chain([(mean, -1.0)]).collect(), 0.0)]);
        let mut forms = vec![single(mean, target.sqrt().recip()), (Vec::new(), 1.0)];
        forms.extend(
            (0..aps)
                .filter(|&m| errors[[m, k]] > 0.0)
                .map(|m| single(1 + m, errors[[m, k]].sqrt())),
        );
        for (s, j) in indices((samples, users)) {
            let [mut real, imaginary] =
                [Complex64::ONE, Complex64::I].map(|factor| gain(s, k, j, factor));
            real.extend((j == k).then_some((mean, -root.recip())));
            forms.extend([(real, 0.0), (imaginary, 0.0)]);
        }
        cones.add(SupportedConeT::SecondOrderConeT, forms);
    }
    for (m, own) in place.axis_iter(cellfree::ndarray::Axis(1)).enumerate() {
        let parts = own.into_iter().flatten().flat_map(|&i| [i, i + 1]);
        cones.add(
            SupportedConeT::SecondOrderConeT,
            [1 + m].into_iter().chain(parts).map(|i| single(i, 1.0)).collect(),
        );
    }
    cones.add(SupportedConeT::SecondOrderConeT, (0..=aps).map(|i| single(i, 1.0)).collect());
    let limits = channels
        .max_power()
        .into_iter()
        .enumerate()
        .map(|(m, cap)| (vec![(1 + m, -1.0)], cap.sqrt()));
    cones.add(SupportedConeT::NonnegativeConeT, limits.collect());
    cones.solve(count, 1.0, careful)[0].powi(2)
}
