//! The feature-description file: each feature's group and kind, and the names of named features.

use bytes::Bytes;

use super::table::FeatureTable;
use crate::error::Result;
use crate::schema::Schema;
use crate::storage::frame::{Frame, FrameWriter, u64_at};
use crate::vector::FeatureId;

/// `names` are ordered by feature.
pub(super) fn write(mut file: FrameWriter, schema: &Schema, names: &[(FeatureId, &str)]) -> Result<u32> {
    let schema = serde_json::to_vec(schema).expect("a schema is plain data");
    file.write(&(schema.len() as u64).to_le_bytes())?;
    file.write(&(names.len() as u64).to_le_bytes())?;
    file.write(&schema)?;
    let mut end = 0;
    for (feature, name) in names {
        end += name.len() as u64;
        file.write(&feature.0.to_le_bytes())?;
        file.write(&end.to_le_bytes())?;
    }
    names.iter().try_for_each(|(_, name)| file.write(name.as_bytes()))?;
    file.finish()
}

pub(crate) struct Descriptions {
    pub frame: Frame,
    pub schema: Schema,
    table: FeatureTable<16>,
    names: Bytes,
}

impl Descriptions {
    pub fn new(frame: Frame) -> Result<Self> {
        let parse = || {
            let mut rest = &frame.body()[..];
            let lengths = rest.split_off(..16)?;
            let schema: Schema = serde_json::from_slice(rest.split_off(..u64_at(lengths, 0) as usize)?).ok()?;
            let table = rest.split_off(..(u64_at(lengths, 1) as usize).checked_mul(16)?)?;
            let table = FeatureTable::new(frame.body().slice_ref(table))?;
            schema.is_valid().then(|| (schema, table, frame.body().slice_ref(rest)))
        };
        let (schema, table, names) = parse().ok_or_else(|| frame.damaged("its groups are malformed"))?;
        Ok(Self { frame, schema, table, names })
    }

    pub fn name(&self, feature: FeatureId) -> Option<&str> {
        let index = self.table.find(feature)?;
        let end = |index| u64_at(self.table.payload(index), 0) as usize;
        str::from_utf8(self.names.get(index.checked_sub(1).map_or(0, end)..end(index))?).ok()
    }
}
