//! The checks that public entries share.

use ndarray::ArrayView1;

use crate::error::{Error, Index, Number, Result};
use crate::limits::{
    MAX_ANTENNAS, MAX_APS, MAX_ARRAY, MAX_DENSE, MAX_ENTRIES, MAX_MOMENTS, MAX_SAMPLES,
    MAX_SECOND_MOMENTS, MAX_USERS,
};

/// A closed range of allowed values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Within(pub(crate) f64, pub(crate) f64);

/// The range of linear SNRs.
pub(crate) const SNR: Within = Within(1e-100, 1e100);
/// The range of caps, priorities and SINR targets.
pub(crate) const FACTOR: Within = Within(1e-40, 1e40);
/// The range of tolerances. Below it rounding decides the gap, and above it the bounds prove next to nothing.
pub(crate) const TOLERANCE: Within = Within(1e-12, 0.5);
/// Any finite value.
pub(crate) const FINITE: Within = Within(f64::MIN, f64::MAX);
/// Any finite value from zero on.
pub(crate) const NON_NEGATIVE: Within = Within(0.0, f64::MAX);

/// How far, relatively, a power may be above its cap and count as within it: twice what saving an
/// amplitude as `f32` can add.
pub(crate) const CAP_ROUNDING: f64 = 2.0 * f32::EPSILON as f64;

impl Within {
    pub(crate) const fn least(self) -> f64 {
        self.0
    }

    pub(crate) const fn most(self) -> f64 {
        self.1
    }

    pub(crate) fn contains(self, value: f64) -> bool {
        (self.0..=self.1).contains(&value)
    }

    pub(crate) fn at(self, argument: &'static str, index: Index, value: f64) -> Result<f64> {
        if self.contains(value) {
            Ok(value)
        } else {
            Err(Error::invalid(argument, index, value, self.rule(argument, value)))
        }
    }

    /// Checks and copies values that may also be 0.
    pub(crate) fn each_or_zero(
        self,
        argument: &'static str,
        values: ArrayView1<'_, f64>,
    ) -> Result<Vec<f64>> {
        let check =
            |(i, &x)| if x == 0.0 { Ok(0.0) } else { self.at(argument, Index::Vector(i), x) };
        values.iter().enumerate().map(check).collect()
    }

    /// Checks a variance, given its squared mean. A variance that E |g|² − |E g|² has rounded to just below 0 counts as
    /// 0.
    pub(crate) fn variance(
        self,
        argument: &'static str,
        index: Index,
        value: f64,
        squared_mean: f64,
    ) -> Result<f64> {
        // Sums over many samples round by far more than one step does.
        let rounding = if f64::from(value as f32) == value { 1e-5 } else { 1e-10 };
        let is_rounded = value < 0.0 && -value <= rounding * squared_mean.min(f64::MAX);
        self.at(argument, index, if is_rounded { 0.0 } else { value })
    }

    pub(crate) fn scalar(self, argument: &'static str, value: f64) -> Result<f64> {
        self.at(argument, Index::Scalar, value)
    }

    pub(crate) fn each(
        self,
        argument: &'static str,
        values: impl IntoIterator<Item = f64>,
    ) -> Result<Vec<f64>> {
        values
            .into_iter()
            .enumerate()
            .map(|(i, value)| self.at(argument, Index::Vector(i), value))
            .collect()
    }

    /// Checks one value for each user, and copies them.
    pub(crate) fn per_user(
        self,
        argument: &'static str,
        values: ArrayView1<'_, f64>,
        users: usize,
    ) -> Result<Vec<f64>> {
        user_count(argument, values.len(), users)?;
        self.each(argument, values.iter().copied())
    }

    #[cold]
    fn rule(self, argument: &str, value: f64) -> String {
        if value == f64::INFINITY && argument == "max_power" {
            "it must be finite, as most optima use all the power that they may: for no limit, give a cap \
             far above what is needed, such as 1e6"
                .into()
        } else if !value.is_finite() {
            "it must be finite".into()
        } else if value <= 0.0 && self.0 > 0.0 {
            let is_ratio = self == SNR || self == FACTOR;
            let habit =
                if value < 0.0 && is_ratio { " (is it in dB? It must be linear)" } else { "" };
            format!("it must be positive{habit}")
        } else if value < 0.0 && self.0 == 0.0 {
            "it must not be negative".into()
        } else {
            format!("it must be between {} and {}", Number(self.0), Number(self.1))
        }
    }
}

pub(crate) fn at_most(
    argument: &'static str,
    value: u128,
    limit: usize,
    advice: &'static str,
) -> Result<()> {
    if value <= limit as u128 {
        Ok(())
    } else {
        Err(Error::TooLarge { argument, value, limit, advice })
    }
}

pub(crate) fn at_least(argument: &'static str, value: usize, least: usize) -> Result<()> {
    if value >= least {
        return Ok(());
    }
    Err(Error::invalid(
        argument,
        Index::Scalar,
        value as f64,
        format!("it must be at least {least}"),
    ))
}

/// Checks the two settings that end an iteration.
pub(crate) fn stop_rule(tolerance: f64, max_iterations: usize) -> Result<()> {
    TOLERANCE.scalar("tolerance", tolerance)?;
    at_least("max_iterations", max_iterations, 1)
}

/// Checks a number of users.
pub(crate) fn users(users: usize) -> Result<()> {
    at_most("the number of users", users as u128, MAX_USERS, "")?;
    at_least("the number of users", users, 1)
}

/// Checks the numbers of APs, users and links.
pub(crate) fn network(aps: usize, user_count: usize) -> Result<()> {
    at_most("the number of APs", aps as u128, MAX_APS, "")?;
    at_least("the number of APs", aps, 1)?;
    users(user_count)?;
    entries("APs × users", aps, user_count)
}

pub(crate) fn entries(argument: &'static str, rows: usize, columns: usize) -> Result<()> {
    at_most(argument, rows as u128 * columns as u128, MAX_ENTRIES, "")
}

pub(crate) fn antennas(aps: usize, antennas: usize) -> Result<()> {
    at_least("antennas", antennas, 1)?;
    at_most("APs × antennas", aps as u128 * antennas as u128, MAX_ANTENNAS, "")
}

/// Checks the size of an N × N matrix for each link.
pub(crate) fn arrays(aps: usize, users: usize, antennas: usize) -> Result<()> {
    at_least("antennas", antennas, 1)?;
    let advice = " for correlation, and for sampled combiners and beams. Uncorrelated antennas with maximum ratio have no such limit";
    at_most("antennas", antennas as u128, MAX_ARRAY, advice)?;
    let entries = aps as u128 * users as u128 * (antennas * antennas) as u128;
    at_most("APs × users × antennas²", entries, MAX_MOMENTS, advice)
}

/// Checks the number of moments of the links that serve.
pub(crate) fn moments(links: usize, users: usize) -> Result<()> {
    let advice = " for the moments of combiners and beams: serve each user by fewer APs";
    at_most("the links that serve × users", links as u128 * users as u128, MAX_MOMENTS, advice)
}

/// Checks the number of second moments, for each user's number of serving APs.
pub(crate) fn second_moments(links: impl Iterator<Item = usize>, users: usize) -> Result<()> {
    let count = links.map(|links| (links as u128).pow(2) * users as u128).sum();
    let advice = " for the exact form: serve each user by fewer APs, or if the APs are independent, say so with Samples::independent";
    at_most("users × the sum of each user's serving APs²", count, MAX_SECOND_MOMENTS, advice)
}

/// Whether no power is above its cap by more than [`CAP_ROUNDING`].
pub(crate) fn are_within(powers: &[f64], caps: &[f64]) -> bool {
    powers.iter().zip(caps).all(|(power, cap)| *power <= cap * (1.0 + CAP_ROUNDING))
}

/// Checks a cap for each AP, which is 0 if it sleeps, and copies them.
pub(crate) fn ap_caps(caps: ArrayView1<'_, f64>, aps: usize, users: usize) -> Result<Vec<f64>> {
    let things = if caps.len() == users {
        "APs; it has one for each user, but the downlink's caps are the APs'"
    } else {
        "APs"
    };
    count("max_power", caps.len(), aps, things)?;
    FACTOR.each_or_zero("max_power", caps)
}

/// The least and the greatest cap of the APs that are awake.
pub(crate) fn awake_range(caps: &[f64]) -> [f64; 2] {
    let awake = caps.iter().filter(|&&cap| cap > 0.0);
    awake.fold([f64::INFINITY, 0.0], |[least, most], &cap| [least.min(cap), most.max(cap)])
}

/// The error for a user whose APs all sleep.
pub(crate) fn asleep(user: usize) -> Error {
    Error::Unserved { argument: "max_power", user, reason: "it is 0 at every AP that serves it" }
}

/// Checks a number of samples.
pub(crate) fn samples(samples: usize) -> Result<()> {
    at_least("samples", samples, 2)?;
    at_most("samples", samples as u128, MAX_SAMPLES, "")
}

/// Checks a size for a solver that forms dense matrices of it.
pub(crate) fn dense(argument: &'static str, size: usize) -> Result<()> {
    at_most(
        argument,
        size as u128,
        MAX_DENSE,
        " for dense solvers: use maxmin::Joint, receiver::LowRank or power::Direct",
    )
}

pub(crate) fn not_empty(argument: &'static str, shape: &[usize]) -> Result<()> {
    if shape.contains(&0) {
        return Err(Error::Shape {
            argument,
            found: shape.to_vec(),
            rule: "it must not be empty".into(),
        });
    }
    Ok(())
}

/// Checks that a vector has one entry for each user, and that they are few enough to copy.
pub(crate) fn user_count(argument: &'static str, found: usize, users: usize) -> Result<()> {
    count(argument, found, users, "users")?;
    self::users(users)
}

/// Checks that a vector has one entry for each of the `expected` things.
pub(crate) fn count(
    argument: &'static str,
    found: usize,
    expected: usize,
    things: &str,
) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Shape {
        argument,
        found: vec![found],
        rule: format!("it needs one entry for each of the {expected} {things}"),
    })
}

/// Checks the shape of a matrix whose axes are named by `axes`.
pub(crate) fn shape(
    argument: &'static str,
    found: (usize, usize),
    expected: (usize, usize),
    axes: &str,
) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    let habit = if found == (expected.1, expected.0) { "; it looks transposed" } else { "" };
    let rule = format!("it must be {} × {} ({axes}){habit}", expected.0, expected.1);
    Err(Error::Shape { argument, found: vec![found.0, found.1], rule })
}

/// Checks the shape of an array with any number of axes.
pub(crate) fn axes(argument: &'static str, found: &[usize], expected: &[usize]) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Shape { argument, found: found.to_vec(), rule: format!("it must be {expected:?}") })
}
