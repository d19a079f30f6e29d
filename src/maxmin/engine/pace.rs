//! How long a solver takes cheap steps, how exact its receivers are, and when it gives up.

use crate::uplink::Uplink;

/// The budgets and accuracies of one solve. A *round* is one update of the receivers.
pub(crate) struct Pace {
    tolerance: f64,
    /// The changes of the powers so far, and the most allowed.
    iterations: usize,
    max_iterations: usize,
    rounds: usize,
    /// The number of rounds after which the cheap steps are no longer trusted.
    cheap_rounds: usize,
    /// The cheap steps that are left before the direct solver takes over.
    budget: usize,
    /// The distance from the goal after the last change of the powers: 0 if the direct solver made it.
    distance: Option<f64>,
}

impl Pace {
    /// The most rounds of cheap steps, for the largest networks.
    pub(crate) const CHEAP_ROUNDS: usize = 40;
    /// The rounds after which a solver gives up.
    const MAX_ROUNDS: usize = 500;

    /// A solve that has changed the powers `iterations` times so far.
    pub(crate) fn new(
        uplink: &Uplink,
        tolerance: f64,
        iterations: usize,
        max_iterations: usize,
    ) -> Self {
        // This many cheap steps cost about as much as solving with dense matrices.
        let (aps, users) = (uplink.aps(), uplink.users());
        let budget = (100 + users / 4 + users * users / aps).min(max_iterations - iterations);
        let cheap_rounds = (15 + users / 16).min(Self::CHEAP_ROUNDS);
        Self {
            tolerance,
            iterations,
            max_iterations,
            rounds: 0,
            cheap_rounds,
            budget,
            distance: None,
        }
    }

    pub(crate) fn iterations(&self) -> usize {
        self.iterations
    }

    /// The least number of cheap steps before new receivers can be due. The acceleration learns only from steps under
    /// the same receivers, and near saturation every step would call for new ones.
    pub(super) fn least_steps(&self) -> usize {
        if self.rounds < 3 { 0 } else { 3 }
    }

    /// The accuracy at which receivers are too exact to widen the certificate's gap.
    pub(crate) fn final_accuracy(&self) -> f64 {
        1e-3 * self.tolerance
    }

    /// The accuracy that the next receivers need: as in Newton's method, the square of the distance.
    pub(crate) fn accuracy(&self) -> f64 {
        self.distance
            .map_or(1e-2, |distance| (0.03 * distance * distance).max(self.final_accuracy()))
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.iterations >= self.max_iterations || self.rounds >= Self::MAX_ROUNDS
    }

    /// Whether it is time for the direct solver. Once this is true, it stays true.
    pub(crate) fn needs_fallback(&self) -> bool {
        self.budget == 0 || self.rounds >= self.cheap_rounds
    }

    /// Lets one round of cheap steps draw on the budget. They return the distance that they reached.
    pub(super) fn spend(&mut self, steps: impl FnOnce(&mut usize) -> Option<f64>) -> Option<f64> {
        let before = self.budget;
        let distance = steps(&mut self.budget);
        self.iterations += before - self.budget;
        self.rounds += 1;
        self.distance = distance.or(Some(0.0));
        if distance.is_none() {
            self.budget = 0;
        }
        distance
    }

    pub(super) fn count_direct_step(&mut self) {
        self.iterations += 1;
        self.rounds += 1;
        self.distance = Some(0.0);
    }
}
