//! The values of one call, and the sizes that they imply.

use cellfree::ndarray::{CowArray, IxDyn};
use cellfree::num_complex::Complex64;

use crate::calls::Call;
use crate::fault::{Fault, FaultKind, Result};
use crate::parameter::{Axis, Kind, Parameter, Setting};

/// An argument's array. It has some of the last axes of the stack, each of its full length or of length 1, and then the
/// axes of one drop.
pub(crate) type Stacked<'a, T> = CowArray<'a, T, IxDyn>;

/// A setting, or an array of any memory layout.
#[derive(Clone, Debug)]
pub enum Value<'a> {
    Number(f64),
    /// A count, a label or a flag.
    Whole(u64),
    Text(&'a str),
    Reals(Stacked<'a, f64>),
    Complexes(Stacked<'a, Complex64>),
    /// Indices or labels.
    Wholes(Stacked<'a, u64>),
    Flags(Stacked<'a, bool>),
}

impl Value<'_> {
    fn shape(&self) -> Option<&[usize]> {
        match self {
            Self::Reals(array) => Some(array.shape()),
            Self::Complexes(array) => Some(array.shape()),
            Self::Wholes(array) => Some(array.shape()),
            Self::Flags(array) => Some(array.shape()),
            _ => None,
        }
    }

    fn suits(&self, parameter: &Parameter) -> bool {
        let is_of_its_kind = match (self, parameter.kind) {
            (Self::Text(text), Kind::Choice(options)) => options.contains(text),
            (Self::Number(_) | Self::Reals(_), kind) => kind == Kind::Real,
            (Self::Complexes(_), kind) => kind == Kind::Complex,
            (Self::Flags(_), kind) => kind == Kind::Flag,
            (Self::Whole(_), kind) => matches!(kind, Kind::Count | Kind::Label | Kind::Flag),
            (Self::Wholes(_), kind) => matches!(kind, Kind::Index | Kind::Label),
            _ => false,
        };
        is_of_its_kind && self.shape().is_some() == parameter.axes.is_some()
    }
}

/// The lengths of the axes of one drop.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    pub aps: usize,
    pub users: usize,
    pub antennas: usize,
    pub symbols: usize,
    pub samples: usize,
    pub batches: usize,
    pub pairs: usize,
    pub slots: usize,
    pub is_central: bool,
}

impl Sizes {
    pub fn of(&self, axis: Axis) -> usize {
        match axis {
            Axis::Rows if self.is_central => 1,
            Axis::Aps | Axis::Rows => self.aps,
            Axis::Users => self.users,
            Axis::Antennas => self.antennas,
            Axis::Symbols => self.symbols,
            Axis::Plane => 2,
            Axis::Samples => self.samples,
            Axis::Batches => self.batches,
            Axis::Pairs => self.pairs,
            Axis::Slots => self.slots,
        }
    }

    pub fn shape(&self, axes: &[Axis]) -> Vec<usize> {
        axes.iter().map(|&axis| self.of(axis)).collect()
    }
}

/// A call with its values.
pub struct Arguments<'a> {
    pub(crate) call: &'static Call,
    pub(crate) stack: Vec<usize>,
    values: Vec<(&'static Parameter, Value<'a>)>,
    /// The [`mark`]s of all keys among the values. Most lookups are for a key that is absent, and end here.
    marks: u128,
}

/// A bit that few other keys have.
#[inline]
fn mark(key: &str) -> u128 {
    let (bytes, len) = (key.as_bytes(), key.len());
    let byte = |place: usize| bytes.get(place).map_or(0, |&byte| usize::from(byte));
    1 << ((29 * len + 11 * byte(0) + 5 * byte(len / 2) + byte(len.wrapping_sub(1))) % 128)
}

impl<'a> Arguments<'a> {
    /// Starts from the defaults. One drop has a stack with no axes.
    pub fn new(call: &'static Call, stack: Vec<usize>) -> Self {
        let default = |parameter: &'static Parameter| match parameter.default? {
            Setting::Number(number) => Some((parameter, Value::Number(number))),
            Setting::Whole(whole) => Some((parameter, Value::Whole(whole))),
            Setting::Text(text) => Some((parameter, Value::Text(text))),
        };
        let mut values = Vec::with_capacity(16);
        values.extend(call.parameters().filter_map(default));
        let marks = values.iter().fold(0, |marks, (parameter, _)| marks | mark(parameter.key));
        Self { call, stack, values, marks }
    }

    /// These arguments for a stack of another shape.
    pub fn for_stack(self, stack: Vec<usize>) -> Self {
        Self { stack, ..self }
    }

    pub fn set(&mut self, key: &str, value: Value<'a>) -> Result<()> {
        let unknown = || Fault::new(FaultKind::Invalid, self.call.name, format!("takes no {key}"));
        let parameter = self.call.parameter(key).ok_or_else(unknown)?;
        let value = match (value, parameter.kind) {
            (Value::Text(text), Kind::Choice(options))
                if matches!(key, "combiner" | "precoder") =>
            {
                Value::Text(combiner_named(text, options, parameter.name)?)
            }
            (value, _) => value,
        };
        if !value.suits(parameter) {
            let rule = match (&value, parameter.kind) {
                (Value::Text(text), Kind::Choice(options)) => {
                    format!("is '{text}', but it must be one of '{}'", options.join("', '"))
                }
                (_, kind) => format!("is not of the kind {kind:?}"),
            };
            return Err(Fault::new(FaultKind::Invalid, parameter.name, rule));
        }
        if self.has(key) {
            self.values.retain(|(given, _)| given.key != key);
        }
        self.marks |= mark(key);
        self.values.push((parameter, value));
        Ok(())
    }

    /// The sizes that the values so far imply. The first array with an axis sets its length.
    pub fn sizes(&self) -> Sizes {
        let length = |axis: Axis| {
            self.values.iter().find_map(|(parameter, value)| {
                let mut axes = parameter.axes?.iter().rev().zip(value.shape()?.iter().rev());
                axes.find(|(own, _)| **own == axis).map(|(_, &length)| length)
            })
        };
        let size = |key, axis| self.count(key).or_else(|| length(axis)).unwrap_or(0);
        let usual_antennas = match self.text("setting") {
            "textbook" => 4,
            _ if self.has("gains") || self.has("aps") => 1,
            _ => length(Axis::Antennas).unwrap_or(0),
        };
        let samples = length(Axis::Samples).unwrap_or(0);
        Sizes {
            aps: size("aps", Axis::Aps),
            users: size("users", Axis::Users),
            antennas: self.count("antennas").unwrap_or(usual_antennas),
            symbols: size("pilot_length", Axis::Symbols),
            samples: size("samples", Axis::Samples),
            batches: length(Axis::Batches)
                .unwrap_or_else(|| crate::calls::no_samples(self).batches().min(samples)),
            pairs: size("pairs", Axis::Pairs),
            slots: size("slots", Axis::Slots),
            is_central: self.has("shares")
                || self.is_on("central")
                || self.combiner().starts_with("central"),
        }
    }

    /// Refuses what is missing, and shapes that do not fit.
    pub(crate) fn check(&self, sizes: &Sizes) -> Result<()> {
        if let Some(missing) = self.call.parameters().find(|x| x.is_required && !self.has(x.key)) {
            return Err(Fault::missing(missing.name));
        }
        for (parameter, value) in &self.values {
            let (Some(axes), Some(found)) = (parameter.axes, value.shape()) else { continue };
            let (stack, drop) = found.split_at(found.len().saturating_sub(axes.len()));
            let mut lengths = stack.iter().rev().zip(self.stack.iter().rev());
            let fits = drop.iter().copied().eq(axes.iter().map(|&axis| sizes.of(axis)))
                && stack.len() <= self.stack.len()
                && lengths.all(|(own, all)| own == all || *own == 1);
            if !fits {
                let wanted = sizes.shape(axes);
                let rule = format!("has shape {found:?}, but one drop needs {wanted:?}");
                return Err(Fault::new(FaultKind::Shape, parameter.name, rule));
            }
        }
        Ok(())
    }

    /// A given value with its parameter.
    #[inline]
    pub(crate) fn entry(&self, key: &str) -> Option<&(&'static Parameter, Value<'a>)> {
        if self.marks & mark(key) == 0 {
            return None;
        }
        self.values.iter().find(|(parameter, _)| parameter.key == key)
    }

    #[inline]
    pub(crate) fn get(&self, key: &str) -> Option<&Value<'a>> {
        self.entry(key).map(|(_, value)| value)
    }

    #[inline]
    pub(crate) fn has(&self, key: &str) -> bool {
        self.entry(key).is_some()
    }

    pub(crate) fn number(&self, key: &str) -> Option<f64> {
        if let Some(&Value::Number(number)) = self.get(key) { Some(number) } else { None }
    }

    pub(crate) fn whole(&self, key: &str) -> Option<u64> {
        if let Some(&Value::Whole(whole)) = self.get(key) { Some(whole) } else { None }
    }

    pub(crate) fn count(&self, key: &str) -> Option<usize> {
        self.whole(key).map(|count| usize::try_from(count).unwrap_or(usize::MAX))
    }

    pub(crate) fn flag(&self, key: &str) -> Option<bool> {
        self.whole(key).map(|flag| flag != 0)
    }

    pub(crate) fn is_on(&self, key: &str) -> bool {
        self.flag(key) == Some(true)
    }

    /// The text of a setting, which is empty if that was not given.
    pub(crate) fn text(&self, key: &str) -> &'a str {
        if let Some(Value::Text(text)) = self.get(key) { text } else { "" }
    }

    /// The name of the crate's combiner or precoder, or nothing for a user's own moments.
    pub(crate) fn combiner(&self) -> &'a str {
        match self.text("combiner").max(self.text("precoder")) {
            _ if !self.has("gains") => "",
            // The paper's closed forms are those of maximum ratio on uncorrelated Rayleigh fading, with ideal hardware.
            "" | "conjugate" if self.has_fading() || self.has_hardware() => "maximum_ratio",
            name => name,
        }
    }

    /// Whether the antennas are correlated, by the network's matrices or by the call's.
    pub(crate) fn is_correlated(&self) -> bool {
        self.has("gains") && self.has("correlation") && !self.is_on("uncorrelated")
    }

    /// Whether the fading is anything but uncorrelated Rayleigh fading.
    pub(crate) fn has_fading(&self) -> bool {
        self.is_correlated() || self.has("steering")
    }

    pub(crate) fn has_hardware(&self) -> bool {
        crate::calls::HARDWARE.iter().any(|parameter| self.has(parameter.key))
    }

    /// Whether any entry of a real array, in any drop, passes this test.
    pub(crate) fn has_entry(&self, key: &str, test: fn(&f64) -> bool) -> bool {
        matches!(self.get(key), Some(Value::Reals(array)) if array.iter().any(test))
    }

    /// Whether means and variances cannot hold the moments, so that they are exported as second moments.
    pub(crate) fn needs_second_moments(&self) -> bool {
        self.has_dependent_samples() || self.has_entry("user_quality", |&quality| quality < 1.0)
    }

    /// Whether a caller's own samples are held in the exact form: as they are, or by their covariances.
    pub(crate) fn has_dependent_samples(&self) -> bool {
        self.has("batch_covariance")
            || (self.has("channels") && self.call.parameter("batch_power").is_some())
    }

    /// Whether each drop draws samples.
    pub fn is_sampled(&self) -> bool {
        self.combiner().ends_with("mmse") || self.call.name == "draw_channels"
    }
}

/// The combiner among the options that a text means. The text may have or lack the place "local_" or "central_". One that then
/// fits no option comes back as it is.
fn combiner_named<'a>(
    text: &'a str,
    options: &[&'a str],
    argument: &'static str,
) -> Result<&'a str> {
    let fits = |option: &&str| {
        let bare = option.strip_prefix("local_").or(option.strip_prefix("central_"));
        bare == Some(text) || text.strip_prefix("local_") == Some(option)
    };
    match Vec::from_iter(options.iter().copied().filter(fits))[..] {
        [option] => Ok(option),
        [local, central] => {
            let rule = format!(
                "is '{text}', which has two readings. For one at each AP, say '{local}'. For one at the centre, say '{central}'"
            );
            Err(Fault::new(FaultKind::Invalid, argument, rule))
        }
        _ => Ok(text),
    }
}
