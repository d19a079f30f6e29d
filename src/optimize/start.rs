//! Where a solve starts.

use ndarray::{ArrayView1, ArrayView4};
use num_complex::Complex64;

use crate::downlink::{self, Amplitudes, Beams, Channels, Precoding};
use crate::dual::{Earlier, Warm};
use crate::error::{Error, Result};
use crate::limits::MAX_MOMENTS;
use crate::objective::Optimum;
use crate::uplink::Powers;
use crate::{check, combining, sinr};

/// What [`Optimizer::start`](super::Optimizer::start) takes. Each of these converts into it:
///
/// | model | start |
/// | --- | --- |
/// | any | `&Optimum` of a model of the same kind and size |
/// | of the uplink | `&Powers` |
/// | beams | an optimum that was kept as plain arrays: `(&amplitudes, dual_powers, prices, value)` |
/// | channels | such an optimum with as many samples: `(precoders, dual_powers, prices, value)` |
#[derive(Clone, Debug, PartialEq)]
pub struct Start(Kind);

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Uplink(Powers),
    Downlink(Result<Warm>),
}

impl Start {
    /// The start of a downlink with this many users. Its errors are reported by the solve.
    fn of_downlink(
        design: Result<Earlier>,
        users: usize,
        dual_powers: ArrayView1<'_, f64>,
        prices: ArrayView1<'_, f64>,
        value: f64,
    ) -> Self {
        let checked = || {
            check::network(prices.len(), 1)?;
            Ok(Warm {
                design: design?,
                dual_powers: check::NON_NEGATIVE.per_user(
                    "start.dual_powers",
                    dual_powers,
                    users,
                )?,
                prices: check::NON_NEGATIVE.each("start.prices", prices.iter().copied())?,
                value: check::FINITE.scalar("start.value", value)?,
                is_firm: false,
            })
        };
        Self(Kind::Downlink(checked()))
    }

    /// The powers for users with these caps. No solver can switch a user on, so one that is off starts barely on.
    pub(super) fn for_uplink(&self, caps: &[f64]) -> Result<Powers> {
        let Kind::Uplink(Powers(powers)) = &self.0 else {
            return Err(Error::incompatible(
                "start",
                "an uplink",
                "it is a downlink's optimum, and an uplink starts from powers",
            ));
        };
        check::user_count("start", powers.len(), caps.len())?;
        let within = |(&q, &cap): (&f64, &f64)| if q > 0.0 { q.min(cap) } else { 1e-9 * cap };
        Ok(Powers(powers.iter().zip(caps).map(within).collect()))
    }

    fn for_downlink(&self, aps: usize) -> Result<&Warm> {
        let Kind::Downlink(start) = &self.0 else {
            return Err(Error::incompatible(
                "start",
                "a downlink",
                "it has only powers, and a downlink starts from an optimum",
            ));
        };
        let start = start.as_ref().map_err(Clone::clone)?;
        check::count("the prices of start", start.prices.len(), aps, "APs").map(|()| start)
    }

    pub(super) fn for_beams(&self, beams: &Beams) -> Result<&Warm> {
        let start = self.for_downlink(beams.aps())?;
        let Earlier::Amplitudes(amplitudes) = &start.design else {
            return Err(Error::incompatible(
                "start",
                "beams",
                "it has precoders, and beams start from amplitudes",
            ));
        };
        beams.check_shape("start", amplitudes).map(|()| start)
    }

    pub(super) fn for_channels(&self, channels: &Channels) -> Result<&Warm> {
        let start = self.for_downlink(channels.shape().1)?;
        let Earlier::Precoders(precoders) = &start.design else {
            return Err(Error::incompatible(
                "start",
                "channels",
                "it has amplitudes, and channels start from precoders",
            ));
        };
        channels.checked("start.precoders", precoders.view()).map(|_| start)
    }
}

impl From<&Powers> for Start {
    fn from(powers: &Powers) -> Self {
        Self(Kind::Uplink(powers.clone()))
    }
}

impl From<&Optimum<sinr::Design>> for Start {
    fn from(optimum: &Optimum<sinr::Design>) -> Self {
        optimum.powers().into()
    }
}

impl From<&Optimum<combining::Design>> for Start {
    fn from(optimum: &Optimum<combining::Design>) -> Self {
        optimum.powers().into()
    }
}

impl From<&Optimum<Powers>> for Start {
    fn from(optimum: &Optimum<Powers>) -> Self {
        optimum.powers().into()
    }
}

/// A design, with the dual powers, the prices and the value of its optimum.
type Arrays<'a, 'b, D> = (D, ArrayView1<'a, f64>, ArrayView1<'b, f64>, f64);

fn arrays<T, D>(design: T, optimum: &Optimum<D>) -> Arrays<'_, '_, T> {
    let [powers, prices] = [optimum.dual_powers(), optimum.prices()]
        .map(|values| values.map_or(ArrayView1::from(&[]), |values| values.view()));
    (design, powers, prices, optimum.value)
}

impl From<&Optimum<downlink::Design>> for Start {
    fn from(optimum: &Optimum<downlink::Design>) -> Self {
        arrays(optimum.design.amplitudes(), optimum).into()
    }
}

impl From<&Optimum<Precoding>> for Start {
    fn from(optimum: &Optimum<Precoding>) -> Self {
        arrays(optimum.design.precoders(), optimum).into()
    }
}

impl From<Arrays<'_, '_, &Amplitudes>> for Start {
    fn from((amplitudes, dual_powers, prices, value): Arrays<'_, '_, &Amplitudes>) -> Self {
        let design = Ok(Earlier::Amplitudes(amplitudes.clone()));
        Self::of_downlink(design, amplitudes.view().ncols(), dual_powers, prices, value)
    }
}

impl From<Arrays<'_, '_, ArrayView4<'_, Complex64>>> for Start {
    fn from(
        (precoders, dual_powers, prices, value): Arrays<'_, '_, ArrayView4<'_, Complex64>>,
    ) -> Self {
        let design = check::at_most(
            "the entries of start.precoders",
            precoders.len() as u128,
            MAX_MOMENTS,
            "",
        )
        .map(|()| Earlier::Precoders(precoders.to_owned()));
        Self::of_downlink(design, precoders.dim().2, dual_powers, prices, value)
    }
}
