//! Imperfect hardware, and the numbers that describe a radio.

use cellfree::hardware::{Quantizer, Values, jakes};
use cellfree::ndarray::Ix1;
use cellfree::units::{Decibels, Frequency, Power, Speed, Time};
use cellfree::{Hardware, Mistake, Snr};

use super::Call;
use super::common::{USERS, with};
use super::uplink::NET;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{BY_AP, BY_USER, Kind, Parameter, reals, setting};

pub(crate) const HARDWARE: &[Parameter] = &[
    reals("ap_quality", BY_AP),
    reals("user_quality", BY_USER),
    reals("aging", BY_USER),
    reals("adc_bits", BY_AP),
    reals("raw_bits", BY_AP),
    reals("combined_bits", BY_AP),
];
/// The setters of [`HARDWARE`], in its order.
const SETTERS: [fn(Hardware, Values) -> Hardware; 6] = [
    Hardware::ap_quality,
    Hardware::user_quality,
    Hardware::aging,
    Hardware::adc_bits,
    Hardware::raw_bits,
    Hardware::combined_bits,
];

impl Job<'_, '_> {
    pub(super) fn hardware(&self) -> Option<Hardware> {
        let set = |hardware, (parameter, setter): (&Parameter, _)| {
            with(hardware, self.get::<f64, Ix1>(parameter.key).map(|x| x.view().into()), setter)
        };
        self.given.has_hardware().then(|| HARDWARE.iter().zip(SETTERS).fold(Hardware::ideal(), set))
    }

    /// A number for this drop, which must pass a test.
    fn checked(&self, key: &'static str, test: fn(f64) -> bool, rule: &str) -> Result<f64> {
        let value = self.scalar(key)?;
        if test(value) { Ok(value) } else { Err(Fault::invalid(key, (&[], &[]), value, rule)) }
    }
}

/// Refuses hardware beside what its closed form does not cover. The crate would too, but only once a model is solved.
pub(super) fn check(given: &Arguments<'_>) -> Result<()> {
    const COVERED: &str = "its closed form is for 'maximum_ratio' in uncorrelated Rayleigh fading";

    let refuse = |argument, other: &str, reason| {
        Err(Fault::new(FaultKind::Invalid, argument, format!("does not go with {other}: {reason}")))
    };
    let is_quantized = |key: &&str| given.has_entry(key, |bits| bits.is_finite());
    let fronthaul = ["raw_bits", "combined_bits"].into_iter().find(is_quantized);
    if !given.has_hardware() {
        Ok(())
    } else if given.combiner() != "maximum_ratio" {
        refuse("hardware", &format!("the combiner '{}'", given.combiner()), COVERED)
    } else if given.has("steering") {
        refuse("hardware", "a line_of_sight", COVERED)
    } else if given.is_correlated() {
        let symptom =
            "does not suit hardware, whose closed form is for uncorrelated Rayleigh fading";
        Err(Fault::new(FaultKind::Mistaken(Mistake::Correlated), "correlation", symptom))
    } else if let Some(key) = fronthaul.filter(|_| given.has("snr") || given.has("downlink_snr")) {
        refuse(key, "a downlink", "only the uplink has a model of the fronthaul, so leave them out")
    } else {
        Ok(())
    }
}

pub(super) const FRONTHAUL_LOAD: Call = Call::new(
    "fronthaul_load",
    &[
        NET,
        USERS,
        HARDWARE,
        &[
            setting("coherence_length", Kind::Count).required(),
            setting("coherence_time", Kind::Real).required(),
        ],
    ],
    &[&[output("load", BY_AP)]],
    |job| {
        let length = job.given.count("coherence_length").unwrap_or(0);
        let time = Time::seconds(job.given.number("coherence_time").unwrap_or(f64::NAN));
        let load =
            job.hardware().unwrap_or_default().fronthaul_load(&job.uplink()?, length, time)?;
        job.put("load", load.view());
        Ok(())
    },
)
// The load does not depend on the fading, so no correlation is refused.
.prepared_by(|_| Ok(Vec::new()));

pub(super) const QUANTIZER: Call = Call::new(
    "uniform_quantizer",
    &[&[reals("bits", &[]).required()]],
    &[&[output("step", &[]), output("gain", &[]), output("squared_error", &[])]],
    |job| {
        let is_whole = |bits: f64| bits == f64::from(bits as u32);
        let bits = job.checked("bits", is_whole, "it must be a whole number from 1 to 64")?;
        let quantizer = Quantizer::new(bits as u32)?;
        job.put_one("step", quantizer.step());
        job.put_one("gain", quantizer.gain());
        job.put_one("squared_error", quantizer.squared_error());
        Ok(())
    },
);

pub(super) const JAKES: Call = Call::new(
    "jakes",
    &[&[
        reals("speed", &[]).required(),
        reals("carrier", &[]).required(),
        reals("lag", &[]).required(),
    ]],
    &[&[output("aging", &[])]],
    |job| {
        let speed = Speed::meters_per_second(job.scalar("speed")?);
        let carrier = Frequency::hertz(job.scalar("carrier")?);
        let aging = jakes(speed, carrier, Time::seconds(job.scalar("lag")?))?;
        job.put_one("aging", aging);
        Ok(())
    },
);

pub(super) const SNR: Call = Call::new(
    "snr_from_power",
    &[&[
        reals("power", &[]).required(),
        reals("bandwidth", &[]).required(),
        reals("noise_figure_db", &[]).required(),
    ]],
    &[&[output("snr", &[])]],
    |job| {
        let is_positive = |x| (1e-30..=1e30).contains(&x);
        let power = job.checked("power", is_positive, "it must be between 1e-30 and 1e30, in W")?;
        let band =
            job.checked("bandwidth", is_positive, "it must be between 1e-30 and 1e30, in Hz")?;
        let is_figure = |db| (0.0..=100.0).contains(&db);
        let figure = job.checked("noise_figure_db", is_figure, "it must be between 0 and 100")?;
        let noise = Power::thermal_noise(Frequency::hertz(band), Decibels::new(figure));
        job.put_one("snr", Snr::from_power(Power::watts(power), noise).to_linear());
        Ok(())
    },
);
