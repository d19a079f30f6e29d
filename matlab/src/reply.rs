//! Results and messages, in MATLAB's terms.

use cellfree::ndarray::{ArrayViewD, IxDyn};
use cellfree_batch::{Axis, Dialect, Fault, FaultKind, Kind, Output, Sizes, Values};

use crate::shapes;

pub const MATLAB: Dialect = Dialect {
    origin: 1,
    entry: |argument, places, axes| {
        let order = if places.len() == axes.len() {
            shapes::order(axes)
        } else {
            (0..places.len()).collect()
        };
        let whole =
            if axes.contains(&Axis::Antennas) && places.len() < axes.len() { ":, :, " } else { "" };
        format!(
            "{argument}({whole}{})",
            Vec::from_iter(order.into_iter().map(|axis| &*places[axis])).join(", ")
        )
    },
    switch: |option, is_on| format!("('{option}', {is_on})"),
    choice: |option, text| format!("('{option}', '{text}')"),
    active: "as the option 'active'",
    power: ".^",
};

/// An array in MATLAB's order: a result, or the numbers of a note.
pub struct Part {
    pub name: String,
    pub dims: Vec<usize>,
    pub data: Vec<f64>,
    pub is_logical: bool,
    /// What the note is and its identifier, and its text.
    pub note: Option<(String, String)>,
}

impl Part {
    pub fn row(name: &str, data: Vec<f64>) -> Self {
        Self { name: name.into(), dims: vec![1, data.len()], data, is_logical: false, note: None }
    }

    /// Makes a note. Its text becomes ASCII, as the hosts treat all other characters differently.
    pub fn note(
        role: &str,
        identifier: &str,
        argument: &str,
        text: &str,
        numbers: Vec<f64>,
    ) -> Self {
        let ascii = |text: &str| {
            let mut plain = String::new();
            for symbol in text.chars() {
                match symbol {
                    '×' => plain.push('x'),
                    '−' => plain.push('-'),
                    'τ' => plain += "tau",
                    'η' => plain += "eta",
                    'γ' => plain += "gamma",
                    '²' => plain += "^2",
                    '√' => plain += "sqrt ",
                    '±' => plain += "+-",
                    '°' => plain += " degrees",
                    _ => plain.push(if symbol.is_ascii() { symbol } else { '?' }),
                }
            }
            plain
        };
        let note = Some((format!("{role} cellfree:{identifier}"), ascii(text)));
        Self { note, ..Self::row(&ascii(argument), numbers) }
    }

    /// The note for a fault. Its numbers are the drop, the value, the two bounds, and the entry with NaN for a whole
    /// axis.
    pub fn fault(role: &str, drop: usize, is_stack: bool, fault: &Fault) -> Self {
        let mut entry =
            Vec::from_iter(fault.index.iter().map(|i| i.map_or(f64::NAN, |i| i as f64 + 1.0)));
        if entry.len() == fault.axes.len() {
            entry = shapes::order(fault.axes).into_iter().map(|axis| entry[axis]).collect();
        }
        let value = fault.value.unwrap_or(f64::NAN) + f64::from(fault.is_of_an_index);
        let text = MATLAB.failure(&[drop][..is_stack.into()], fault);
        let kind = match fault.kind {
            FaultKind::Mistaken(_) => "Mistaken".into(),
            kind => format!("{kind:?}"),
        };
        Self::note(
            role,
            &kind,
            fault.argument,
            &text,
            [
                &[drop as f64 + 1.0, value],
                fault.bounds.as_deref().unwrap_or(&[f64::NAN; 2]),
                &entry[..],
            ]
            .concat(),
        )
    }

    /// An output of so many drops. A complex one has two parts.
    pub fn results(output: &Output, values: Values, sizes: &Sizes, drops: usize) -> Vec<Self> {
        let part = |name: &str, data: Vec<f64>| Self {
            name: name.into(),
            dims: shapes::of_result(sizes, output.axes, drops),
            data: reordered(data, output, sizes, drops),
            is_logical: output.kind == Kind::Flag,
            note: None,
        };
        let shift = f64::from(output.kind == Kind::Index);
        let real = match values {
            Values::Reals(all) => all,
            Values::Integers(all) => all.into_iter().map(|x| x as f64 + shift).collect(),
            Values::Flags(all) => all.into_iter().map(f64::from).collect(),
            Values::Complexes(all) => {
                let (re, im) = all.into_iter().map(|z| (z.re, z.im)).unzip();
                return vec![part(output.name, re), part(&format!("{}_im", output.name), im)];
            }
        };
        vec![part(output.name, real)]
    }
}

/// Reorders each drop's entries from C order to MATLAB's.
fn reordered(data: Vec<f64>, output: &Output, sizes: &Sizes, drops: usize) -> Vec<f64> {
    if output.is_reversed || output.axes.len() < 2 {
        return data;
    }
    let shape = [vec![drops], sizes.shape(output.axes)].concat();
    let slowest_first = shapes::order(output.axes).into_iter().rev().map(|axis| axis + 1);
    let all = ArrayViewD::from_shape(IxDyn(&shape), &data).expect("a result has its output's size");
    all.permuted_axes(Vec::from_iter([0].into_iter().chain(slowest_first)))
        .iter()
        .copied()
        .collect()
}
