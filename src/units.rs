//! Quantities with units, so that dB cannot pass as linear nor km as m.
//!
//! The constructors accept any number. A quantity is checked where it is used, and the error names
//! that argument.
//!
//! ```
//! use cellfree::units::{Decibels, Frequency, Power, Snr};
//!
//! let noise = Power::thermal_noise(Frequency::megahertz(20.0), Decibels::new(9.0));
//! let snr = Snr::from_power(Power::milliwatts(100.0), noise);
//! assert!((snr.to_linear() / 1.5717e11 - 1.0).abs() < 1e-4);
//! ```

use std::fmt;

use crate::error::Number;

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $symbol:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        #[must_use]
        pub struct $name(f64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match f.precision() {
                    Some(digits) => write!(f, "{:.digits$}{}", self.0, $symbol),
                    None => write!(f, "{}{}", Number(self.0), $symbol),
                }
            }
        }
    };
}

quantity!(
    /// A ratio of powers in dB: a gain, a noise figure or a standard deviation of shadowing.
    Decibels, " dB"
);
quantity!(
    /// An angle, or the spread of one.
    Angle, " rad"
);
quantity!(
    /// A length.
    Distance, " m"
);
quantity!(
    /// A carrier frequency or a bandwidth.
    Frequency, " Hz"
);
quantity!(
    /// A length of time.
    Time, " s"
);
quantity!(
    /// A user's speed.
    Speed, " m/s"
);
quantity!(
    /// A transmit or noise power.
    Power, " W"
);
quantity!(
    /// A transmit power over the noise power, before any path loss: the paper's p and ρ.
    ///
    /// It is near 112 dB in the paper. For gains that are already divided by the noise power in mW, it
    /// is the transmit power in mW.
    Snr, ""
);

impl Decibels {
    /// A ratio of `db` dB.
    pub const fn new(db: f64) -> Self {
        Self(db)
    }

    /// The ratio in dB.
    #[must_use]
    pub const fn to_db(self) -> f64 {
        self.0
    }

    /// The linear ratio, 10^(dB / 10).
    #[must_use]
    pub fn to_linear(self) -> f64 {
        10f64.powf(self.0 / 10.0)
    }
}

impl Angle {
    /// An angle in degrees.
    pub const fn degrees(degrees: f64) -> Self {
        Self(degrees.to_radians())
    }

    /// An angle in radians.
    pub const fn radians(radians: f64) -> Self {
        Self(radians)
    }

    /// The angle in degrees.
    #[must_use]
    pub const fn to_degrees(self) -> f64 {
        self.0.to_degrees()
    }

    /// The angle in radians.
    #[must_use]
    pub const fn to_radians(self) -> f64 {
        self.0
    }
}

impl Distance {
    /// A length in m.
    pub const fn meters(meters: f64) -> Self {
        Self(meters)
    }

    /// A length in km.
    pub const fn kilometers(kilometers: f64) -> Self {
        Self(kilometers * 1e3)
    }

    /// The length in m.
    #[must_use]
    pub const fn to_meters(self) -> f64 {
        self.0
    }

    /// The length in km.
    #[must_use]
    pub const fn to_kilometers(self) -> f64 {
        self.0 / 1e3
    }
}

impl Frequency {
    /// A frequency in Hz.
    pub const fn hertz(hertz: f64) -> Self {
        Self(hertz)
    }

    /// A frequency in MHz.
    pub const fn megahertz(megahertz: f64) -> Self {
        Self(megahertz * 1e6)
    }

    /// The frequency in Hz.
    #[must_use]
    pub const fn to_hertz(self) -> f64 {
        self.0
    }
}

impl Time {
    /// A time in s.
    pub const fn seconds(seconds: f64) -> Self {
        Self(seconds)
    }

    /// A time in ms.
    pub const fn milliseconds(milliseconds: f64) -> Self {
        Self(milliseconds / 1e3)
    }

    /// The time in s.
    #[must_use]
    pub const fn to_seconds(self) -> f64 {
        self.0
    }
}

impl Speed {
    /// A speed in m/s.
    pub const fn meters_per_second(speed: f64) -> Self {
        Self(speed)
    }

    /// A speed in km/h.
    pub const fn kilometers_per_hour(speed: f64) -> Self {
        Self(speed / 3.6)
    }

    /// The speed in m/s.
    #[must_use]
    pub const fn to_meters_per_second(self) -> f64 {
        self.0
    }
}

impl Power {
    /// A power in W.
    pub const fn watts(watts: f64) -> Self {
        Self(watts)
    }

    /// A power in mW.
    pub const fn milliwatts(milliwatts: f64) -> Self {
        Self(milliwatts / 1e3)
    }

    /// A power in dBm.
    pub fn dbm(dbm: f64) -> Self {
        Self::milliwatts(Decibels(dbm).to_linear())
    }

    /// A receiver's noise power: bandwidth × k_B × 290 K × noise figure, with the paper's
    /// k_B = 1.381e-23 J/K.
    pub fn thermal_noise(bandwidth: Frequency, noise_figure: Decibels) -> Self {
        Self(bandwidth.0 * 1.381e-23 * 290.0 * noise_figure.to_linear())
    }

    /// The power in W.
    #[must_use]
    pub const fn to_watts(self) -> f64 {
        self.0
    }
}

impl Snr {
    /// A linear SNR.
    pub const fn linear(ratio: f64) -> Self {
        Self(ratio)
    }

    /// An SNR in dB.
    pub fn db(db: f64) -> Self {
        Self(Decibels(db).to_linear())
    }

    /// The SNR of a transmit power over a noise power. It is refused on use unless both are
    /// positive.
    pub fn from_power(transmit: Power, noise: Power) -> Self {
        let ratio = transmit.0 / noise.0;
        Self(if noise.0 < 0.0 { -ratio.abs() } else { ratio })
    }

    /// The linear SNR.
    #[must_use]
    pub const fn to_linear(self) -> f64 {
        self.0
    }

    /// The SNR in dB.
    #[must_use]
    pub fn to_db(self) -> f64 {
        10.0 * self.0.log10()
    }
}
