//! P4 by Clarabel, a general conic solver, through the public trait.

use cellfree::ndarray::Array1;
use cellfree::power::{PowerSolver, Problem};
use cellfree::{Error, Powers, Result};
use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// The geometric program with an exponential cone for each of its K (K + 1) terms.
pub struct Clarabel;

impl PowerSolver for Clarabel {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        // The variables are x = ln q, then y = ln t, then a bound z on each term of each
        // posynomial.
        let (users, coupling) = (problem.users(), problem.coupling());
        let (mut entries, mut sides) = (Vec::new(), Vec::new());
        let mut constrain = |row: &[(usize, f64)], side: f64| {
            entries.extend(row.iter().map(|&(variable, factor)| (sides.len(), variable, factor)));
            sides.push(side);
        };
        let (mut variables, mut sums) = (users + 1, vec![Vec::new(); users]);
        for (k, sum) in sums.iter_mut().enumerate() {
            let interference = (0..users).map(|j| (Some(j), coupling.matrix()[[k, j]]));
            for (source, factor) in
                interference.chain([(None, coupling.noise()[k])]).filter(|term| term.1 > 0.0)
            {
                // exp(y + x_j − x_k + ln(w F_kj)) ≤ z.
                let mut exponent = vec![(users, -1.0)];
                if source != Some(k) {
                    exponent.push((k, 1.0));
                    exponent.extend(source.map(|j| (j, -1.0)));
                }
                constrain(&exponent, (factor * problem.priorities()[k]).ln());
                constrain(&[], 1.0);
                constrain(&[(variables, -1.0)], 0.0);
                sum.push((variables, 1.0));
                variables += 1;
            }
        }
        for (k, sum) in sums.iter().enumerate() {
            constrain(sum, 1.0);
            constrain(&[(k, 1.0)], problem.max_power()[k].ln());
        }
        let mut cones = vec![SupportedConeT::ExponentialConeT(); variables - users - 1];
        cones.push(SupportedConeT::NonnegativeConeT(2 * users));

        let (rows, columns, values) = entries.into_iter().collect();
        let matrix = CscMatrix::new_from_triplets(sides.len(), variables, rows, columns, values);
        let mut objective = vec![0.0; variables];
        objective[users] = -1.0;
        // Its fastest settings on this problem.
        let settings = DefaultSettings {
            verbose: false,
            equilibrate_enable: false,
            iterative_refinement_enable: false,
            presolve_enable: false,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(
            &CscMatrix::zeros((variables, variables)),
            &objective,
            &matrix,
            &sides,
            &cones,
            settings,
        )
        .map_err(|fault| Error::solver("Clarabel", fault))?;
        solver.solve();
        if !matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved) {
            return Err(Error::solver("Clarabel", solver.solution.status));
        }
        let powers =
            solver.solution.x.iter().zip(problem.max_power()).map(|(x, &cap)| x.exp().min(cap));
        Powers::new(Array1::from_iter(powers).view())
    }
}
