//! The stored channels, and the recipe of their precoders.

use ndarray::{Array4, ArrayView1};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::{CURRENT, Matrix, Version, stored_as};
use crate::downlink::{Channels, Recipe};
use crate::error::{Error, Result};
use crate::units::Snr;

stored_as!(Channels, ChannelsRecord);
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
        let pairs = |all: Array4<Complex64>| all.iter().map(|z| [z.re, z.im]).collect();
        Ok(Self {
            format_version: Version(CURRENT),
            shape: channels.shape().into(),
            channels: pairs(channels.to_array()),
            error_variance: channels.error_variance().map(Matrix::new),
            error_covariance: channels.error_covariance().map(pairs),
            serving: Matrix::new(channels.serving()),
            snr: channels.snr().to_linear(),
            max_power: channels.max_power().to_vec(),
            priorities: channels.priorities().to_vec(),
        })
    }

    fn load(self) -> Result<Channels> {
        let array = |argument, shape: [usize; 4], pairs: Vec<[f64; 2]>| {
            let (found, rule) = (vec![pairs.len()], format!("it must fill the shape {shape:?}"));
            let entries = pairs.into_iter().map(|[re, im]| Complex64::new(re, im)).collect();
            Array4::from_shape_vec(shape, entries).map_err(|_| Error::Shape {
                argument,
                found,
                rule,
            })
        };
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
