//! One drop's part of the arrays.

use cellfree::ndarray::{Array, ArrayView, ArrayViewD, Axis, Dimension, Ix0, Ix1, Zip};
use cellfree::num_complex::Complex64;
use cellfree::{Error, Fading, Pilots, Result, Snr, Uplink};

/// The arguments of one drop. A complex one has a last axis for its two parts.
pub struct Inputs<'a>(Vec<(&'a str, ArrayViewD<'a, f64>)>);

impl<'a> Inputs<'a> {
    /// Drop number `index` in C order, of arrays whose leading axes have this shape.
    pub fn new(
        stacks: &[(&'a str, ArrayViewD<'a, f64>)],
        shape: &[usize],
        mut index: usize,
    ) -> Self {
        let mut views = stacks.to_vec();
        for (axis, &len) in shape.iter().enumerate().rev() {
            views.iter_mut().for_each(|(_, view)| view.index_axis_inplace(Axis(axis), index % len));
            index /= len;
        }
        Self(views)
    }

    pub fn optional<D: Dimension>(&self, name: &str) -> Option<ArrayView<'a, f64, D>> {
        self.0.iter().find(|(key, _)| *key == name)?.1.clone().into_dimensionality().ok()
    }

    pub fn get<D: Dimension>(&self, name: &str) -> Result<ArrayView<'a, f64, D>> {
        self.optional(name)
            .ok_or_else(|| Error::solver("the Python package", format_args!("{name} is missing")))
    }

    pub fn scalar(&self, name: &str) -> Result<f64> {
        Ok(*self.get::<Ix0>(name)?.into_scalar())
    }

    pub fn complex<D: Dimension>(&self, name: &str) -> Option<Array<Complex64, D>> {
        let parts: ArrayViewD<'_, f64> = self.optional(name)?;
        let pairs = Zip::from(parts.lanes(Axis(parts.ndim().checked_sub(1)?)));
        pairs.map_collect(|pair| Complex64::new(pair[0], pair[1])).into_dimensionality().ok()
    }

    pub fn uplink(&self) -> Result<Uplink> {
        let pilots = match self.complex("sequences") {
            Some(sequences) => Pilots::from_sequences(sequences.view())?,
            None => {
                let indices = self.get::<Ix1>("pilots")?;
                let indices = Vec::from_iter(indices.iter().map(|&index| index as usize));
                Pilots::from_indices(self.scalar("pilot_length")? as usize, &indices)?
            }
        };
        let pilot_snr = self.get::<Ix1>("pilot_snr")?;
        let mut builder = Uplink::builder(Fading::from_linear(self.get("gains")?)?, pilots)
            .pilot_snr_per_user(&Vec::from_iter(pilot_snr.iter().copied().map(Snr::linear)))
            .data_snr(Snr::linear(self.scalar("data_snr")?))
            .antennas(self.scalar("antennas")? as usize)
            .max_power(self.get("max_power")?)
            .priorities(self.get("priorities")?);
        if let Some(mask) = self.optional("serving") {
            builder = builder.serving(mask.mapv(|serves| serves != 0.0).view());
        }
        builder.build()
    }
}

/// The rows for the results of one drop. Results that have no row are left out.
pub struct Outputs<'a>(pub Vec<(&'a str, &'a mut [f64])>);

impl Outputs<'_> {
    fn row(&mut self, name: &str) -> &mut [f64] {
        self.0.iter_mut().find(|(key, _)| *key == name).map_or(&mut [], |(_, row)| row)
    }

    pub fn put(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        self.row(name).iter_mut().zip(values).for_each(|(x, value)| *x = value);
    }

    pub fn put_array<D: Dimension>(&mut self, name: &str, values: ArrayView<'_, f64, D>) {
        let (row, len) = (self.row(name), values.shape().last().map_or(1, |&len| len));
        for (place, lane) in row.chunks_mut(len).zip(values.rows()) {
            match lane.as_slice() {
                Some(lane) if lane.len() == place.len() => place.copy_from_slice(lane),
                _ => place.iter_mut().zip(lane).for_each(|(x, value)| *x = *value),
            }
        }
    }

    pub fn put_complex<D: Dimension>(&mut self, name: &str, values: ArrayView<'_, Complex64, D>) {
        self.put(name, values.iter().flat_map(|z| [z.re, z.im]));
    }
}
