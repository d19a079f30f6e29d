//! Plugs a power solver of one's own into Algorithm 1, and compares it with the crate's.
//!
//! `cargo run --release --example own_solver`

use std::time::Instant;

use cellfree::maxmin::Alternating;
use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
use cellfree::{Powers, Receivers, Result, Scenario};

/// The normalized fixed-point iteration, for a set number of steps.
struct FixedPoint {
    steps: usize,
}

impl PowerSolver for FixedPoint {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        let (coupling, caps) = (problem.coupling(), problem.max_power());
        let mut powers = caps.to_owned();
        for _ in 0..self.steps {
            powers = (coupling.matrix().dot(&powers) + coupling.noise()) * problem.priorities();
            powers /= (&powers / &caps).fold(0.0, |max, &share| share.max(max));
        }
        Powers::new(powers.view())
    }
}

fn main() -> Result<()> {
    let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
    let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
    let solvers: [(&str, &dyn PowerSolver); 4] = [
        ("Direct", &Direct::default()),
        ("Barrier", &Barrier::default()),
        ("mine, 300 steps", &FixedPoint { steps: 300 }),
        ("mine, 3 steps", &FixedPoint { steps: 3 }),
    ];
    println!("{:17}{:>12}{:>10}   in Algorithm 1", "solver", "level of P3", "time");
    for (name, solver) in solvers {
        let level = problem.level(&solver.solve(&problem)?)?;
        let start = Instant::now();
        solver.solve(&problem)?;
        print!("{name:17}{level:>12.9}{:>10.0?}   ", start.elapsed());
        let best = Alternating::default()
            .power_solver(solver)
            .max_iterations(20)
            .best_effort()
            .solve(&uplink)?;
        println!("{:.6} bit/s/Hz, gap {:.1e}", best.min_rate(), best.bounds().gap());
    }
    Ok(())
}
