//! From real double arrays to the values of a call.

use std::ops::Range;

use cellfree::ndarray::{self, ArrayD, ArrayViewD, Dimension, Slice, Zip};
use cellfree::num_complex::Complex64;
use cellfree_batch::{Arguments, Call, Fault, FaultKind, Kind, Parameter, Value};

use crate::shapes;

type Result<T> = std::result::Result<T, Fault>;

pub enum Given<'a> {
    Array(Vec<usize>, &'a [f64]),
    Text(&'a str),
}

/// The arguments by their keys. The second part of a number has the key with `_im` after it. That is its imaginary
/// part, or for a label of 64 bits the multiple of 2³².
pub type All<'a> = [(&'a str, Given<'a>)];

/// The prefix of a key that marks an argument which the caller has just given, and which no struct has held.
pub const ASKED: &str = "asked_";

/// An array for each drop, with the drops first.
struct Stack<'a> {
    parameter: &'static Parameter,
    first: ArrayViewD<'a, f64>,
    second: Option<ArrayViewD<'a, f64>>,
}

/// The arguments of a call, whose shapes fit.
pub struct Read<'a> {
    arguments: Arguments<'a>,
    stacks: Vec<Stack<'a>>,
    pub drops: usize,
    /// Whether each place in a stack has samples of its own, as structs of format version 1 have.
    draws_by_place: bool,
}

pub fn find<'g, 'a>(all: &'g All<'a>, key: &str) -> Option<&'g Given<'a>> {
    all.iter().find(|(name, _)| *name == key).map(|(_, given)| given)
}

impl<'a> Read<'a> {
    pub fn new(call: &'static Call, all: &All<'a>) -> Result<Self> {
        let is_version_1 = find(all, "is_version_1").is_some();
        let arguments = Arguments::new(call, Vec::new());
        let mut read =
            Self { arguments, stacks: Vec::new(), drops: 1, draws_by_place: is_version_1 };
        let mut parameters =
            Vec::from_iter(call.parameters().filter(|x| find(all, x.key).is_some()));
        // Settings and matrices come first, as they set the sizes.
        parameters.sort_by_key(|parameter| parameter.axes.map(|axes| axes.len() < 2));
        for parameter in parameters {
            let second = find(all, &format!("{}_im", parameter.key));
            if second.is_some() && !matches!(parameter.kind, Kind::Complex | Kind::Label) {
                let rule = "is complex, but it must be real: use real(x) for a trace or a power, or abs(x) .^ 2 for a channel";
                return Err(Fault::new(FaultKind::Invalid, parameter.name, rule));
            }
            match (find(all, parameter.key), parameter.axes) {
                (Some(Given::Array(dims, data)), Some(_)) => {
                    read.add(parameter, dims, data, second)?
                }
                (Some(given), _) => {
                    read.arguments.set(parameter.key, setting(parameter, given, second)?)?
                }
                (None, _) => {}
            }
        }
        // A struct's own vectors had one reading when it was made, unless its first array has as many drops.
        let has_fields_in_doubt =
            !is_version_1 && read.stacks.first().is_some_and(|x| x.drops() > 1);
        for stack in &read.stacks {
            if has_fields_in_doubt
                || find(all, &format!("{ASKED}{}", stack.parameter.key)).is_some()
            {
                stack.check_one_reading(read.drops)?;
            }
        }
        Ok(read)
    }

    fn add(
        &mut self,
        parameter: &'static Parameter,
        dims: &[usize],
        data: &'a [f64],
        second: Option<&Given<'a>>,
    ) -> Result<()> {
        let sizes = self.arguments.sizes();
        let view = |data| shapes::view(parameter, &sizes, dims, data);
        let second = match second {
            Some(Given::Array(same, data)) if same == dims => Some(view(data)?),
            Some(_) => {
                return Err(Fault::new(
                    FaultKind::Shape,
                    parameter.name,
                    "has parts of unequal sizes",
                ));
            }
            None => None,
        };
        let stack = Stack { parameter, first: view(data)?, second };
        match stack.drops() {
            drops if drops == 1 || drops == self.drops => {}
            drops if self.drops == 1 => self.drops = drops,
            drops => {
                let rule = format!(
                    "is {}, with {drops} drops, but the others have {}",
                    shapes::text(dims),
                    self.drops
                );
                return Err(Fault::new(FaultKind::Shape, parameter.name, rule));
            }
        }
        // The argument is set with none of its drops, so that only its sizes count.
        self.arguments.set(parameter.key, stack.value(0..0, false)?)?;
        self.stacks.push(stack);
        Ok(())
    }

    /// The arguments of some drops.
    pub fn chunk(self, call: &Call, range: Range<usize>) -> Result<Arguments<'a>> {
        let mut arguments = self.arguments.for_stack(vec![range.len()]);
        if call.parameter("drops").is_some() {
            // A sweep on one network shares its samples.
            let is_sweep = !self.draws_by_place
                && self.stacks.iter().any(|x| x.parameter.key == "gains" && x.drops() == 1);
            let numbers = ndarray::Array1::from_iter(
                range.clone().map(|drop| if is_sweep { 0 } else { drop as u64 }),
            );
            arguments.set("drops", Value::Wholes(numbers.into_dyn().into()))?;
        }
        for stack in &self.stacks {
            let is_shared = stack.drops() == 1;
            let value = stack.value(if is_shared { 0..1 } else { range.clone() }, !is_shared)?;
            arguments.set(stack.parameter.key, value)?;
        }
        Ok(arguments)
    }
}

impl<'a> Stack<'a> {
    fn drops(&self) -> usize {
        self.first.shape()[0]
    }

    /// Refuses a vector of numbers for the users or the APs that could as well be one for each of so many drops.
    fn check_one_reading(&self, drops: usize) -> Result<()> {
        let (Kind::Real, Some([axis]), 1) =
            (self.parameter.kind, self.parameter.axes, self.drops())
        else {
            return Ok(());
        };
        let varies = || self.first.iter().any(|x| Some(x) != self.first.first());
        if drops < 2 || self.first.len() != drops || !varies() {
            return Ok(());
        }
        let things = axis.name();
        let rule = format!(
            "has {drops} entries, which has two readings. For one for each of the {things}, say repmat(x(:), 1, {drops}). \
             For one for each drop, say reshape(x, 1, 1, [])"
        );
        Err(Fault::new(FaultKind::Shape, self.parameter.name, rule))
    }

    fn value(&self, range: Range<usize>, names_drops: bool) -> Result<Value<'a>> {
        let cut = |all: &ArrayViewD<'a, f64>| {
            all.clone().slice_axis_move(ndarray::Axis(0), Slice::from(range.clone()))
        };
        let (first, second, parameter) =
            (cut(&self.first), self.second.as_ref().map(cut), self.parameter);
        if !matches!(parameter.kind, Kind::Real | Kind::Complex)
            && first.iter().any(|&x| rule(parameter.kind, x).is_some())
        {
            for (index, &x) in first.indexed_iter() {
                let Some(rule) = rule(parameter.kind, x) else { continue };
                let drop = if names_drops {
                    format!(" (in drop {})", range.start + index[0] + 1)
                } else {
                    String::new()
                };
                let entry = (&index.slice()[1..], parameter.axes.unwrap_or_default());
                return Err(Fault::invalid(parameter.name, entry, x, format!("{rule}{drop}")));
            }
        }
        let zero = ndarray::arr0(0.0);
        let second = second.or_else(|| zero.broadcast(first.shape()));
        Ok(match (parameter.kind, second) {
            (Kind::Complex, Some(im)) => {
                Value::Complexes(joined(&first, &im, Complex64::new).into())
            }
            (Kind::Label, Some(high)) => Value::Wholes(joined(&first, &high, label).into()),
            (Kind::Index, _) => Value::Wholes(first.mapv(|x| x as u64 - 1).into()),
            (Kind::Flag, _) => Value::Flags(first.mapv(|x| x != 0.0).into()),
            _ => Value::Reals(first.into()),
        })
    }
}

fn joined<T>(
    first: &ArrayViewD<'_, f64>,
    second: &ArrayViewD<'_, f64>,
    join: fn(f64, f64) -> T,
) -> ArrayD<T> {
    Zip::from(first).and(second).map_collect(|&a, &b| join(a, b))
}

fn label(low: f64, high: f64) -> u64 {
    (low as u64).wrapping_add((high as u64) << 32)
}

/// The rule that an entry breaks, if any.
fn rule(kind: Kind, x: f64) -> Option<&'static str> {
    let is_whole = (0.0..u64::MAX as f64).contains(&x) && x.fract() == 0.0;
    match kind {
        Kind::Flag if x != 0.0 && x != 1.0 => Some("it must be true or false"),
        Kind::Index if x == 0.0 => Some("indices count from 1; sequences go in pilot_sequences"),
        Kind::Index if !is_whole => {
            Some("it must be a whole number from 1 on; sequences go in pilot_sequences")
        }
        Kind::Count | Kind::Label if !is_whole => {
            Some("it must be a whole number, at least 0 and below 2^64")
        }
        _ => None,
    }
}

fn setting<'a>(
    parameter: &Parameter,
    given: &Given<'a>,
    second: Option<&Given<'a>>,
) -> Result<Value<'a>> {
    let refuse = |kind, rule: String| Err(Fault::new(kind, parameter.name, rule));
    match (given, parameter.kind) {
        (Given::Text(text), Kind::Choice(_)) => Ok(Value::Text(text)),
        (Given::Text(text), _) => {
            refuse(FaultKind::Invalid, format!("is '{text}', but it must be numeric"))
        }
        (_, Kind::Choice(options)) => {
            refuse(FaultKind::Invalid, format!("must be one of '{}'", options.join("', '")))
        }
        (Given::Array(_, [x]), kind) => match (rule(kind, *x), second) {
            (Some(rule), _) => Err(Fault::invalid(parameter.name, (&[], &[]), *x, rule)),
            _ if kind == Kind::Real => Ok(Value::Number(*x)),
            (_, Some(Given::Array(_, [high]))) => Ok(Value::Whole(label(*x, *high))),
            _ => Ok(Value::Whole(*x as u64)),
        },
        (Given::Array(dims, _), _) => refuse(
            FaultKind::Shape,
            format!("is {}, but it must be one number", shapes::text(dims)),
        ),
    }
}
