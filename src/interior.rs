//! A primal-dual barrier method, for the geometric program:
//!
//! ```text
//! minimize ln t   subject to   u > 0,   c(u, t) > 0
//! ```
//!
//! Each c is concave in u and rises with t. For a falling μ, it minimizes the barrier function
//! ln t / μ − Σ ln u − Σ ln c by Newton steps with a backtracking line search, and stays strictly
//! feasible. Three things keep the steps few. The Hessian takes the multipliers from their own
//! Newton steps, so the first step for a new μ follows the central path. The line search bends with
//! the constraints, where a straight one would crawl along them. And all is measured relative to u
//! and c, so no scale matters.

use crate::linalg::{Rows, Saddle, dot};

/// The share of a slack that one step must leave.
const MARGIN: f64 = 0.005;

/// A strictly feasible point.
#[derive(Clone)]
pub(crate) struct Point {
    pub(crate) u: Vec<f64>,
    pub(crate) t: f64,
    /// The values c(u, t) of the constraints.
    pub(crate) slacks: Vec<f64>,
}

/// The constraints of a problem.
pub(crate) trait Constraints {
    /// The values c(u, t) of the constraints at any positive u and t. An entry may be negative or NaN.
    fn slacks(&mut self, u: &[f64], t: f64) -> Vec<f64>;

    /// The derivatives at the point of the last call of `slacks`, by the relative changes of u and
    /// then of t: a row for each c, and the Hessian of −Σ multipliers · c, without what is not convex.
    fn derivatives(&mut self, point: &Point, multipliers: &[f64]) -> (Rows, Rows);
}

/// The state of the method.
pub(crate) struct Path {
    pub(crate) point: Point,
    mu: f64,
    /// The multipliers of u > 0 and of c > 0, each times its slack. On the path all are μ.
    products: [Vec<f64>; 2],
    /// The number of steps since μ last fell, and the factor by which it will fall next.
    steps: usize,
    reduction: f64,
    /// The Newton decrement of the last step, squared, or infinity if that step was cut short.
    decrement: f64,
    /// Whether the last step found every product near μ, and left it so.
    centred: bool,
}

impl Path {
    /// Starts at a strictly feasible point, whose ln t may be about 1 above the optimum. `slacks`
    /// must have been called for it last.
    pub(crate) fn new(point: Point) -> Self {
        let mu = 1.0 / (point.u.len() + point.slacks.len()) as f64;
        let products = [vec![mu; point.u.len()], vec![mu; point.slacks.len()]];
        Self {
            point,
            mu,
            products,
            steps: 0,
            reduction: 10.0,
            decrement: f64::INFINITY,
            centred: false,
        }
    }

    /// The multipliers of c > 0.
    pub(crate) fn multipliers(&self) -> Vec<f64> {
        self.products[1].iter().zip(&self.point.slacks).map(|(product, c)| product / c).collect()
    }

    /// The duality gap in ln t, if the point is near enough to the central path for it to hold.
    pub(crate) fn gap(&self) -> Option<f64> {
        self.centred.then(|| self.nominal_gap())
    }

    /// The duality gap of the point on the path that the steps are heading for.
    pub(crate) fn nominal_gap(&self) -> f64 {
        self.mu * self.barriers()
    }

    fn barriers(&self) -> f64 {
        (self.point.u.len() + self.point.slacks.len()) as f64
    }

    /// Takes one Newton step, towards a duality gap of no less than `least_gap`. Returns `None` if
    /// rounding hides the way down.
    pub(crate) fn step(
        &mut self,
        constraints: &mut impl Constraints,
        least_gap: f64,
    ) -> Option<()> {
        // On the way, it is enough that the typical product is near μ.
        if self.decrement <= (0.25 * self.barriers()).max(1.0) {
            self.reduction = match self.steps {
                ..=2 => (self.reduction * 2.0).min(100.0),
                3..=5 => self.reduction,
                _ => (self.reduction / 3.0).max(4.0),
            };
            self.mu = (self.mu / self.reduction).max(least_gap / self.barriers()).min(self.mu);
            self.steps = 0;
        }
        let model = Model::new(self, constraints)?;
        let step = model.newton_step(self.mu);
        let (next, length) = self.search(constraints, &model, &step)?;
        let mut products = self.products.iter().chain(&step.products).flatten();
        self.centred =
            length == 1.0 && products.all(|product| (0.3..2.0).contains(&(product / self.mu)));
        self.update_multipliers(&step, &next);
        (self.point, self.steps) = (next, self.steps + 1);
        self.decrement = if length == 1.0 { step.decrement } else { f64::INFINITY };
        Some(())
    }

    /// Backtracks until the point is feasible and the barrier function has fallen enough.
    fn search(
        &self,
        constraints: &mut impl Constraints,
        model: &Model,
        step: &Step,
    ) -> Option<(Point, f64)> {
        const CORRECTIONS: usize = 4;

        let (here, size) = (&self.point, self.point.u.len());
        let steepest = step.changes[..size]
            .iter()
            .chain(&step.slacks)
            .fold(1.0 - MARGIN, |max, x| (-x).max(max));
        let mut length = ((1.0 - MARGIN) / steepest).min(3.0 / step.changes[size].abs());
        // What rounding can add to the barrier function.
        let noise = 1e-14 / self.mu;
        for _ in 0..30 {
            let mut changes: Vec<f64> = step.changes.iter().map(|x| length * x).collect();
            let mut last_miss = f64::INFINITY;
            for _ in 0..=CORRECTIONS {
                if !changes[..size].iter().all(|&x| x > -1.0) {
                    break;
                }
                let u: Vec<f64> = here.u.iter().zip(&changes).map(|(u, x)| u + u * x).collect();
                let t = here.t + here.t * changes[size].exp_m1();
                let next = Point { slacks: constraints.slacks(&u, t), u, t };
                let ratios = || next.slacks.iter().zip(&here.slacks).map(|(new, old)| new / old);
                let misses: Vec<f64> =
                    ratios().zip(&step.slacks).map(|(ratio, x)| 1.0 + length * x - ratio).collect();
                let widening: f64 =
                    ratios().map(f64::ln).chain(changes[..size].iter().map(|x| x.ln_1p())).sum();
                let fall = widening - changes[size] / self.mu;
                let keeps_clear = ratios()
                    .zip(&misses)
                    .all(|(ratio, miss)| ratio > 0.0 && ratio >= miss.min(0.3));
                if keeps_clear && fall.is_finite() && fall + noise >= 1e-2 * length * step.decrement
                {
                    return Some((next, length));
                }
                let miss = dot(&misses, &misses);
                if miss.is_nan() || miss >= std::mem::replace(&mut last_miss, miss) {
                    break;
                }
                changes.iter_mut().zip(model.correction(&misses)).for_each(|(x, more)| *x += more);
            }
            length *= 0.5;
        }
        None
    }

    /// Takes each multiplier's own step, or returns it to the path where that step would end below 0.
    fn update_multipliers(&mut self, step: &Step, next: &Point) {
        let slacks = [(&self.point.u, &next.u), (&self.point.slacks, &next.slacks)];
        for ((products, targets), (old, new)) in
            self.products.iter_mut().zip(&step.products).zip(slacks)
        {
            for (i, product) in products.iter_mut().enumerate() {
                let moved = targets[i] * (new[i] / old[i]);
                *product = if moved > 0.0 {
                    moved.clamp(1e-2 * self.mu, 1e3 * self.mu)
                } else {
                    0.3 * self.mu
                };
            }
        }
    }
}

/// A Newton step.
struct Step {
    /// The relative changes of u, and the change of ln t.
    changes: Vec<f64>,
    /// The relative changes of c, to first order.
    slacks: Vec<f64>,
    /// The new multipliers times the old slacks.
    products: [Vec<f64>; 2],
    /// The rate at which the barrier function falls along this step.
    decrement: f64,
}

/// The quadratic model at one point, factored. It is in units of μ.
struct Model {
    products: [Vec<f64>; 2],
    system: Saddle,
}

impl Model {
    fn new(path: &Path, constraints: &mut impl Constraints) -> Option<Self> {
        let multipliers: Vec<f64> = path.multipliers().iter().map(|y| y / path.mu).collect();
        let (mut jacobian, mut hessian) = constraints.derivatives(&path.point, &multipliers);
        for (row, slack) in jacobian.iter_mut().zip(&path.point.slacks) {
            let scale = slack.recip();
            row.iter_mut().for_each(|x| *x *= scale);
        }
        let products =
            path.products.each_ref().map(|all| Vec::from_iter(all.iter().map(|x| x / path.mu)));
        products[0].iter().enumerate().for_each(|(i, product)| hessian.row_mut(i)[i] += product);
        let system = Saddle::new(&hessian, &jacobian, &products[1])?;
        Some(Self { products, system })
    }

    fn newton_step(&self, mu: f64) -> Step {
        let size = self.products[0].len();
        let mut pull = vec![1.0; size + 1];
        pull[size] = -mu.recip();
        let targets: Vec<f64> = self.products[1].iter().map(|product| product.recip()).collect();
        let (changes, of_slacks) = self.system.solve(&pull, &targets);
        let slacks: Vec<f64> =
            of_slacks.iter().zip(&targets).map(|(new, target)| (1.0 - new) * target).collect();
        let of_bounds =
            self.products[0].iter().zip(&changes).map(|(product, x)| mu * (1.0 - product * x));
        Step {
            decrement: dot(&pull, &changes) + slacks.iter().sum::<f64>(),
            products: [of_bounds.collect(), of_slacks.iter().map(|new| mu * new).collect()],
            changes,
            slacks,
        }
    }

    /// The least further changes that make up for what the slacks missed.
    fn correction(&self, misses: &[f64]) -> Vec<f64> {
        self.system.solve(&vec![0.0; self.products[0].len() + 1], misses).0
    }
}
