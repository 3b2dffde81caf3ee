//! Reads PyTorch's older checkpoint format: five pickles, then the raw storages that tensors are views of.

use std::collections::HashMap;

use super::pickle::{self, Value};

/// A magic number, the format's version and facts about the system come before the tensors.
const HEADER_PICKLES: usize = 3;

/// Values in row-major order.
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// Where a tensor's elements are in a storage. Offsets and strides count elements.
struct View<'a> {
    name: &'a str,
    storage_key: &'a str,
    is_float: bool,
    offset: usize,
    shape: Vec<usize>,
    strides: Vec<usize>,
}

impl<'a> View<'a> {
    fn new(name: &'a Value, tensor: &'a Value) -> Option<Self> {
        let [storage, offset, shape, strides, ..] = tensor.items()? else { return None };
        let [_, storage_class, storage_key, ..] = storage.items()? else { return None };
        Some(Self {
            name: name.text()?,
            storage_key: storage_key.text()?,
            is_float: storage_class.text()?.contains("FloatStorage"),
            offset: offset.size()?,
            shape: shape.sizes()?,
            strides: strides.sizes()?,
        })
    }

    /// The only tensors that are not floats are counters.
    fn element_bytes(&self) -> usize {
        if self.is_float { size_of::<f32>() } else { size_of::<i64>() }
    }

    /// Where the element that is at `index` in row-major order lies in the storage.
    fn position(&self, mut index: usize) -> usize {
        let mut position = self.offset;
        for (size, stride) in self.shape.iter().zip(&self.strides).rev() {
            position += index % size * stride;
            index /= size;
        }
        position
    }

    fn gather(&self, storage: &[u8]) -> Option<Tensor> {
        let (floats, _) = storage.as_chunks();
        let mut values = Vec::new();
        for index in 0..self.shape.iter().product() {
            values.push(f32::from_le_bytes(*floats.get(self.position(index))?));
        }
        Some(Tensor { shape: self.shape.clone(), values })
    }
}

/// The floating-point tensors, by name.
pub(super) fn read(mut input: &[u8]) -> Option<HashMap<String, Tensor>> {
    for _ in 0..HEADER_PICKLES {
        pickle::read(&mut input)?;
    }
    let dictionary = pickle::read(&mut input)?;
    let storage_keys = pickle::read(&mut input)?;
    let (entries, _) = dictionary.items()?.as_chunks();
    let views: Vec<View> = entries.iter().map(|[name, tensor]| View::new(name, tensor)).collect::<Option<_>>()?;

    let mut storages = HashMap::new();
    for key in storage_keys.items()? {
        let key = key.text()?;
        let element_bytes = views.iter().find(|view| view.storage_key == key)?.element_bytes();
        let length = pickle::number(&mut input, size_of::<u64>())?.checked_mul(element_bytes)?;
        storages.insert(key, input.split_off(..length)?);
    }

    let mut tensors = HashMap::new();
    for view in views.iter().filter(|view| view.is_float) {
        tensors.insert(view.name.to_owned(), view.gather(storages.get(view.storage_key)?)?);
    }
    Some(tensors)
}
