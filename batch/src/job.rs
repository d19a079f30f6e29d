//! One drop's part of the arguments and of the results.
//!
//! Users that are not active end here: the work sees only the others.

use cellfree::ndarray::{
    self, ArrayView, ArrayView1, ArrayViewD, ArrayViewMut, CowArray, Dimension, Ix0, Ix1, aview0,
};
use cellfree::num_complex::Complex64;

use crate::arguments::{Arguments, Sizes, Stacked, Value};
use crate::fault::{Fault, FaultKind, Notice, Result};
use crate::output::{Buffer, Entry, Output};
use crate::parameter::Axis;

/// A type that arguments can hold.
pub(crate) trait Element: Copy + 'static {
    fn within<'v, 'a>(value: &'v Value<'a>) -> Option<&'v Stacked<'a, Self>>;
}

macro_rules! elements {
    ($($variant:ident: $type:ty),*) => {
        $(impl Element for $type {
            fn within<'v, 'a>(value: &'v Value<'a>) -> Option<&'v Stacked<'a, Self>> {
                if let Value::$variant(array) = value { Some(array) } else { None }
            }
        })*
    };
}
elements!(Reals: f64, Complexes: Complex64, Wholes: u64, Flags: bool);

/// One drop of a stack.
pub(crate) struct Job<'a, 'v> {
    pub(crate) given: &'a Arguments<'v>,
    pub(crate) sizes: Sizes,
    /// The number of the run that this drop belongs to.
    pub(crate) run: u64,
    /// The drop's number in C order, and its place along each axis of the stack.
    pub(crate) number: usize,
    pub(crate) place: Vec<usize>,
    /// The active users, or `None` if all are active.
    pub(crate) active: Option<Vec<usize>>,
    pub(crate) rows: Vec<(&'a Output, Buffer<'a>)>,
    /// The notices for the caller. A drop may have some even if it fails.
    pub(crate) notices: Vec<Notice>,
}

impl<'a> Job<'a, '_> {
    /// Runs the call's work on the active users.
    pub(crate) fn work(&mut self) -> Result<()> {
        let outcome = self.choose_users().and_then(|()| (self.given.call.work)(self));
        outcome.map_err(|fault| {
            self.rows.iter_mut().for_each(|(output, row)| row.fill(output.failed));
            let parameter = self.given.call.parameter(fault.argument);
            fault.located(parameter, self.active.as_deref())
        })
    }

    fn choose_users(&mut self) -> Result<()> {
        let Some(mask) = self.get::<bool, Ix1>("active") else { return Ok(()) };
        self.put("active", mask.view());
        let users = Vec::from_iter((0..mask.len()).filter(|&k| mask[k]));
        if users.is_empty() {
            return Err(Fault::new(FaultKind::Invalid, "active", "has no user, but one is needed"));
        }
        self.active = (users.len() < mask.len()).then_some(users);
        Ok(())
    }

    /// This drop's part of an array, with all users.
    pub(crate) fn part<T>(&self, array: &'a Stacked<'_, T>, axes: usize) -> ArrayViewD<'a, T> {
        let mut view = array.view();
        for &index in &self.place[self.place.len() + axes - array.ndim()..] {
            view.index_axis_inplace(ndarray::Axis(0), index.min(view.shape()[0] - 1));
        }
        view
    }

    /// This drop's part of an argument, if that was given.
    pub(crate) fn get<T: Element, D: Dimension>(&self, key: &str) -> Option<CowArray<'a, T, D>> {
        let (parameter, value) = self.given.entry(key)?;
        let axes = parameter.axes?;
        let view = self.part(T::within(value)?, axes.len()).into_dimensionality::<D>().ok()?;
        let Some(users) = self.active.as_ref().filter(|_| axes.contains(&Axis::Users)) else {
            return Some(view.into());
        };
        let (mut shape, view) = (view.raw_dim(), view.into_dyn());
        let is_of_users = |axis: &usize| axes[*axis] == Axis::Users;
        (0..axes.len()).filter(is_of_users).for_each(|axis| shape[axis] = users.len());
        let picked = ndarray::ArrayD::from_shape_fn(shape.slice(), |mut index| {
            (0..axes.len()).filter(is_of_users).for_each(|axis| index[axis] = users[index[axis]]);
            view[index]
        });
        picked.into_dimensionality().ok().map(CowArray::from)
    }

    pub(crate) fn need<T: Element, D: Dimension>(
        &self,
        key: &'static str,
    ) -> Result<CowArray<'a, T, D>> {
        self.get(key).ok_or_else(|| Fault::missing(key))
    }

    pub(crate) fn scalar<T: Element>(&self, key: &'static str) -> Result<T> {
        self.need::<T, Ix0>(key).map(|array| array[()])
    }

    /// Hands a vector to one of the crate's builders, if it was given.
    pub(crate) fn with<B>(&self, builder: B, key: &str, set: fn(B, ArrayView1<'_, f64>) -> B) -> B {
        self.get(key).iter().fold(builder, |builder, vector| set(builder, vector.view()))
    }

    /// The index among all users of a user that the work knows by its index among the active ones.
    pub(crate) fn user(&self, user: usize) -> usize {
        self.active.as_ref().map_or(user, |users| users[user])
    }

    pub(crate) fn wants(&self, name: &str) -> bool {
        self.rows.iter().any(|(output, _)| output.name == name)
    }

    /// Fills a result, if the call has it.
    pub(crate) fn put<T: Entry, D: Dimension>(&mut self, name: &str, values: ArrayView<'_, T, D>) {
        let Some((output, row)) = self.rows.iter_mut().find(|(x, _)| x.name == name) else {
            return;
        };
        let row = T::within(row);
        let Some(users) = self.active.as_ref().filter(|_| output.axes.contains(&Axis::Users))
        else {
            return copy(if output.is_reversed { values.reversed_axes() } else { values }, row);
        };
        row.fill(T::from_real(output.inactive));
        let shape = ndarray::ShapeBuilder::set_f(self.sizes.shape(output.axes), output.is_reversed);
        let mut all = ArrayViewMut::from_shape(shape, row).expect("a row has its output's size");
        for (mut index, value) in values.into_dyn().indexed_iter() {
            for axis in (0..output.axes.len()).filter(|&axis| output.axes[axis] == Axis::Users) {
                index[axis] = users[index[axis]];
            }
            all[index] = *value;
        }
    }

    /// [`put`](Self::put) for a large result in C order, which `write` fills in its place where all users are active.
    pub(crate) fn put_with<T: Entry, D: Dimension>(
        &mut self,
        name: &str,
        write: impl FnOnce(ArrayViewMut<'_, T, D>) -> Result<()>,
    ) -> Result<()> {
        let Some((output, row)) = self.rows.iter_mut().find(|(x, _)| x.name == name) else {
            return Ok(());
        };
        let users = self.active.as_ref().map_or(self.sizes.users, Vec::len);
        let mut shape = D::zeros(output.axes.len());
        shape.slice_mut().copy_from_slice(&Sizes { users, ..self.sizes }.shape(output.axes));
        if self.active.is_none() {
            return write(
                ArrayViewMut::from_shape(shape, T::within(row))
                    .expect("a row has its output's size"),
            );
        }
        let mut values = ndarray::Array::from_elem(shape, T::from_real(0.0));
        write(values.view_mut()).map(|()| self.put(name, values.view()))
    }

    /// Gives the users that are not active these values in a result, which has the users along its last axis.
    pub(crate) fn put_inactive<T: Entry>(&mut self, name: &str, values: impl Iterator<Item = T>) {
        let (Some(users), Some((_, row))) =
            (&self.active, self.rows.iter_mut().find(|(x, _)| x.name == name))
        else {
            return;
        };
        let entries = T::within(row).iter_mut().zip(values).enumerate();
        entries
            .filter(|(i, _)| !users.contains(&(i % self.sizes.users)))
            .for_each(|(_, (x, value))| *x = value);
    }

    pub(crate) fn put_one<T: Entry>(&mut self, name: &str, value: T) {
        self.put(name, aview0(&value));
    }

    /// Switches off the check of units on one of the crate's builders, if the caller has.
    pub(crate) fn with_units<B>(&self, builder: B, any_units: fn(B) -> B) -> B {
        if self.given.flag("check_units") == Some(false) { any_units(builder) } else { builder }
    }
}

fn copy<T: Copy, D: Dimension>(values: ArrayView<'_, T, D>, row: &mut [T]) {
    assert_eq!(row.len(), values.len(), "a result has its output's type and size");
    let len = values.shape().last().map_or(1, |&len| len);
    for (place, lane) in row.chunks_mut(len).zip(values.rows()) {
        match lane.as_slice() {
            Some(lane) => place.copy_from_slice(lane),
            None => place.iter_mut().zip(lane).for_each(|(x, value)| *x = *value),
        }
    }
}
