//! MATLAB's shapes: the first axis runs fastest, the drops come last, and a vector is a row or a column.

use cellfree::ndarray::{ArrayViewD, IxDyn, ShapeBuilder};
use cellfree_batch::{Axis, Fault, FaultKind, Kind, Parameter, Sizes};

/// One drop's axes in MATLAB's order, which has the antennas first: N × N × M × K, N × M × K, and N × M × samples × K.
pub fn order(axes: &[Axis]) -> Vec<usize> {
    match axes {
        [Axis::Samples, ..] => vec![3, 1, 0, 2],
        [.., Axis::Antennas] => (2..axes.len()).chain([0, 1]).collect(),
        _ => (0..axes.len()).collect(),
    }
}

/// The size of a result. A number for each drop is 1 × 1 × drops.
pub fn of_result(sizes: &Sizes, axes: &[Axis], drops: usize) -> Vec<usize> {
    let own = order(axes).into_iter().map(|axis| sizes.of(axes[axis]));
    if axes.is_empty() { vec![1, 1, drops] } else { own.chain([drops]).collect() }
}

/// An argument with the drops first, and then the parameter's axes. One that repeats has a stride of 0.
pub fn view<'a>(
    parameter: &Parameter,
    sizes: &Sizes,
    dims: &[usize],
    data: &'a [f64],
) -> Result<ArrayViewD<'a, f64>, Fault> {
    let axes = parameter.axes.unwrap_or_default();
    let (order, dim) = (order(axes), |axis: usize| dims.get(axis).copied().unwrap_or(1));
    // An axis that no argument has set yet takes its length from here.
    let length = |axis: Axis| match sizes.of(axis) {
        0 => order.iter().position(|&own| axes[own] == axis).map_or(0, dim),
        length => length,
    };
    let wanted = Vec::from_iter(order.iter().map(|&axis| length(axes[axis])));
    let fitted = fit(parameter, &wanted, dims).filter(|_| !data.is_empty());
    let (held, drops) = fitted.ok_or_else(|| refusal(parameter, &wanted, dims))?;

    let (mut shape, mut strides, mut stride) =
        (vec![drops; axes.len() + 1], vec![0; axes.len() + 1], 1);
    for ((&axis, &wanted), held) in order.iter().zip(&wanted).zip(held) {
        (shape[axis + 1], strides[axis + 1]) = (wanted, if held == wanted { stride } else { 0 });
        stride *= held;
    }
    strides[0] = stride;
    ArrayViewD::from_shape(IxDyn(&shape).strides(IxDyn(&strides)), data)
        .map_err(|_| refusal(parameter, &wanted, dims))
}

/// The lengths that the array holds of one drop's axes, and its drops.
fn fit(parameter: &Parameter, wanted: &[usize], dims: &[usize]) -> Option<(Vec<usize>, usize)> {
    let axes = parameter.axes.unwrap_or_default();
    let is_within = |rank: usize| dims.iter().skip(rank).all(|&len| len == 1);
    let [rows, columns, pages] = [0, 1, 2].map(|axis| dims.get(axis).copied().unwrap_or(1));
    let vector = |size: usize| match (rows, columns, pages) {
        _ if !is_within(3) => None,
        (1, 1, drops) if parameter.kind != Kind::Index || size == 1 => Some((1, drops)),
        (1, len, drops) | (len, 1, drops) | (len, drops, 1) if len == size => Some((size, drops)),
        _ => None,
    };
    match *wanted {
        // The numbers of drops are a list.
        [] if parameter.kind == Kind::Label
            && dims.iter().filter(|&&len| len != 1).count() == 1 =>
        {
            Some((Vec::new(), dims.iter().product()))
        }
        [] => (rows * columns == 1 && is_within(3)).then(|| (Vec::new(), pages)),
        [size] => vector(size).map(|(held, drops)| (vec![held], drops)),
        [1, size] if axes[0] == Axis::Rows => {
            vector(size).map(|(held, drops)| (vec![1, held], drops))
        }
        _ => {
            let held =
                Vec::from_iter((0..=wanted.len()).map(|axis| dims.get(axis).copied().unwrap_or(1)));
            let may_repeat =
                |axis: usize| parameter.key == "correlation" && axis >= 2 && held[axis] == 1;
            let fits = (0..wanted.len()).all(|axis| held[axis] == wanted[axis] || may_repeat(axis));
            (fits && is_within(held.len()))
                .then(|| (held[..wanted.len()].to_vec(), held[wanted.len()]))
        }
    }
}

pub fn text(dims: &[usize]) -> String {
    Vec::from_iter(dims.iter().map(usize::to_string)).join(" × ")
}

fn refusal(parameter: &Parameter, wanted: &[usize], dims: &[usize]) -> Fault {
    let axes = parameter.axes.unwrap_or_default();
    let names = Vec::from_iter(order(axes).into_iter().map(|axis| axes[axis].name())).join(" × ");
    let rule = match *wanted {
        _ if dims.contains(&0) => "it must not be empty".into(),
        [] => "it must be one number, or 1 × 1 × drops: for one in each drop, use reshape(x, 1, 1, [])".into(),
        [size] => format!(
            "it needs one entry for each of the {size} {names}, as a vector or as {size} × drops. For one number in \
             each drop, use reshape(x, 1, 1, [])"
        ),
        _ => {
            let is_turned = dims.len() > 1 && wanted.len() == 2 && dims[..2] == [wanted[1], wanted[0]];
            let habit = match axes.contains(&Axis::Antennas) && dims[0] != wanted[0] {
                true => "; the uplink's option antennas sets its length there",
                false if is_turned => "; it looks transposed",
                false => "",
            };
            format!("it must be {} ({names}), with any drops last{habit}", text(wanted))
        }
    };
    Fault::new(FaultKind::Shape, parameter.name, format!("is {}, but {rule}", text(dims)))
}
