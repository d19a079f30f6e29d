//! The stored channels, their precoders, and the recipe of those.

use ndarray::{Array1, Array4, ArrayView1};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Matrix, Version, pairs, stored_as};
use crate::check;
use crate::downlink::{Channels, Precoding, Recipe};
use crate::error::{Error, Result};
use crate::sinr::rate;
use crate::units::Snr;

stored_as!(Channels, ChannelsRecord);
stored_as!(Precoding, PrecodingRecord);
stored_as!(Recipe, RecipeRecord);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "stored downlink::Channels")]
struct ChannelsRecord {
    format_version: Version,
    shape: [usize; 4],
    channels: Vec<[f64; 2]>,
    error_variance: Option<Matrix<f64>>,
    error_covariance: Option<Vec<[f64; 2]>>,
    serving: Matrix<bool>,
    snr: f64,
    max_power: Vec<f64>,
    priorities: Vec<f64>,
}

impl ChannelsRecord {
    fn new(channels: &Channels) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            shape: channels.shape().into(),
            channels: pairs(&channels.to_array()),
            error_variance: channels.error_variance().map(Matrix::new),
            error_covariance: channels.error_covariance().map(|all| pairs(&all)),
            serving: Matrix::new(channels.serving()),
            snr: channels.snr().to_linear(),
            max_power: channels.max_power().to_vec(),
            priorities: channels.priorities().to_vec(),
        })
    }

    fn load(self) -> Result<Channels> {
        let ([_, aps, users, n], builder) =
            (self.shape, Channels::builder(array("channels", self.shape, self.channels)?.view()));
        let builder = match (self.error_variance, self.error_covariance) {
            (Some(variance), None) => {
                builder.error_variance(variance.load("error_variance")?.view())
            }
            (None, Some(pairs)) => builder
                .error_covariance(array("error_covariance", [aps, users, n, n], pairs)?.view()),
            _ => {
                return Err(Error::needs(
                    "one of error_variance and error_covariance",
                    "channels have exactly one of them",
                ));
            }
        };
        builder
            .serving(self.serving.load("serving")?.view())
            .snr(Snr::linear(self.snr))
            .max_power(ArrayView1::from(&self.max_power))
            .priorities(ArrayView1::from(&self.priorities))
            .any_units()
            .build()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored downlink::Recipe")]
struct RecipeRecord {
    format_version: Version,
    powers: Vec<f64>,
    noise: Vec<f64>,
    scales: Vec<f64>,
}

impl RecipeRecord {
    fn new(recipe: &Recipe) -> Result<Self> {
        let [powers, noise, scales] = recipe.parts().map(|part| part.to_vec());
        Ok(Self { format_version: Version(CURRENT), powers, noise, scales })
    }

    fn load(self) -> Result<Recipe> {
        Recipe::new((&self.powers).into(), (&self.noise).into(), (&self.scales).into())
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stored downlink::Precoding")]
struct PrecodingRecord {
    format_version: Version,
    shape: [usize; 4],
    precoders: Vec<[f64; 2]>,
    user_powers: Vec<f64>,
    ap_powers: Vec<f64>,
    sinr: Vec<f64>,
    rate_errors: Vec<f64>,
    feasible: bool,
    recipe: Option<Recipe>,
}

impl PrecodingRecord {
    fn new(design: &Precoding) -> Result<Self> {
        Ok(Self {
            format_version: Version(CURRENT),
            shape: design.precoders.dim().into(),
            precoders: pairs(&design.precoders),
            user_powers: design.user_powers.clone(),
            ap_powers: design.ap_powers.to_vec(),
            sinr: design.sinr.to_vec(),
            rate_errors: design.rate_errors.to_vec(),
            feasible: design.feasible,
            recipe: design.recipe.clone(),
        })
    }

    fn load(self) -> Result<Precoding> {
        let [_, aps, users, _] = self.shape;
        check::FINITE.each("precoders", self.precoders.as_flattened().iter().copied())?;
        check::count("ap_powers", self.ap_powers.len(), aps, "APs")?;
        let by_user =
            |name, values| check::NON_NEGATIVE.per_user(name, ArrayView1::from(values), users);
        let sinr = Array1::from(by_user("sinr", &self.sinr)?);
        Ok(Precoding {
            precoders: array("precoders", self.shape, self.precoders)?,
            user_powers: by_user("user_powers", &self.user_powers)?,
            ap_powers: check::NON_NEGATIVE.each("ap_powers", self.ap_powers)?.into(),
            rates: sinr.mapv(rate),
            sinr,
            rate_errors: by_user("rate_errors", &self.rate_errors)?.into(),
            feasible: self.feasible,
            recipe: self.recipe,
        })
    }
}

/// The complex array of this shape.
fn array(
    argument: &'static str,
    shape: [usize; 4],
    pairs: Vec<[f64; 2]>,
) -> Result<Array4<Complex64>> {
    let found = vec![pairs.len()];
    let entries = pairs.into_iter().map(|[re, im]| Complex64::new(re, im)).collect();
    Array4::from_shape_vec(shape, entries).map_err(|_| Error::Shape {
        argument,
        found,
        rule: format!("it must fill the shape {shape:?}"),
    })
}
