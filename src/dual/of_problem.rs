//! A power problem is a downlink in which each user has an AP and a central beam of its own.

use ndarray::{Array2, Axis};

use crate::downlink::{Beams, Measured};
use crate::error::Result;
use crate::linalg::Rows;
use crate::power::Problem;
use crate::units::Snr;

impl Problem {
    /// The beams of the downlink that is equivalent to this problem. The powers of its APs are those of the users.
    pub(crate) fn beams(&self) -> Result<Beams> {
        let (signal, own) = (self.coupling.noise().mapv(f64::recip), Array2::eye(self.users()));
        let interference = &self.coupling.matrix().t() * &signal.view().insert_axis(Axis(0));
        Beams::central(signal.view(), interference.view(), own.view())
            .snr(Snr::linear(1.0))
            .max_power(self.max_power())
            .priorities(self.priorities())
            .any_units()
            .build()
    }
}

impl Beams {
    /// What the users' powers give on the beams of a power problem.
    pub(crate) fn measure_powers(&self, powers: &[f64]) -> Measured {
        self.measure(&Rows::from_fn(powers.len(), 1, |k, _| powers[k].sqrt()))
    }
}
