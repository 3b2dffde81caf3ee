//! GIFT's feature files and its feature-description file.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;

use crate::charset::Lines;
use crate::decode::Outcome;
use crate::error::{Error, IoContext, Result};
use crate::schema::{Group, GroupKind, Schema};
use crate::vector::{FeatureId, FeatureVector};

/// The usual name of the feature-description file.
pub(crate) const DESCRIPTIONS: &str = "InvertedFileFeatureDescription.db";
/// GIFT's own limit on group codes.
const MAX_GROUPS: usize = 50;
/// The codes of the groups that GIFT takes for histograms.
const HISTOGRAM_GROUPS: [usize; 2] = [1, 3];
/// The group of an id that the description file does not list.
const DEFAULT_GROUP: usize = 0;
/// A feature file is a 32-bit count, and then so many entries: an `i32` id and an `f32` value.
const ENTRY_BYTES: usize = 8;

/// Reads a feature file of either byte order. Of a repeated id, the first counts, as in GIFT.
pub(crate) fn decode(bytes: &[u8]) -> Outcome<FeatureVector> {
    let (count, records) = bytes.split_first_chunk().ok_or("the feature file is cut off")?;
    // Only one byte order makes the count fit the size.
    let byte_orders: [fn([u8; 4]) -> u32; 2] = [u32::from_le_bytes, u32::from_be_bytes];
    let read_word = byte_orders
        .into_iter()
        .find(|read_word| ENTRY_BYTES as u64 * u64::from(read_word(*count)) == records.len() as u64)
        .ok_or("its size does not fit its feature count: it is cut off, or not a .fts file")?;

    let (words, _) = records.as_chunks::<4>();
    let (pairs, _) = words.as_chunks::<2>();
    let mut entries = Vec::with_capacity(pairs.len());
    for (index, &[id, value]) in pairs.iter().enumerate() {
        let id = read_word(id).cast_signed();
        let value = f32::from_bits(read_word(value));
        if id < 0 || !value.is_finite() {
            return Err(format!("entry {} has feature {id} and frequency {value}", index + 1));
        }
        entries.push((FeatureId(id as u64), value));
    }
    entries.sort_by_key(|&(feature, _)| feature);
    entries.dedup_by_key(|&mut (feature, _)| feature);
    Ok(FeatureVector::from_sorted(entries))
}

/// A little-endian feature file.
pub(crate) fn encode(vector: &FeatureVector) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::from((vector.len() as u32).to_le_bytes());
    for &(feature @ FeatureId(id), value) in vector.by_feature().iter() {
        let id = i32::try_from(id).map_err(|_| format!("feature {feature} is too large for GIFT"))?;
        bytes.extend(id.to_le_bytes());
        bytes.extend(value.to_le_bytes());
    }
    Ok(bytes)
}

/// What a feature-description file says.
pub(crate) struct Descriptions {
    /// Its last range is that of the ids after the last one listed.
    pub schema: Schema,
    /// The number of ids that it lists.
    pub features: usize,
}

/// Reads lines of a feature id and a group code.
pub(crate) fn read_descriptions(path: &Path) -> Result<Descriptions> {
    let mut codes = BTreeMap::new();
    for line in File::open(path).and_then(Lines::new).on("read", path)? {
        let (number, line) = line.on("read", path)?;
        let Some((id, code)) = parse_description(&line) else {
            let cause = format!("expected a feature id and a group code below {MAX_GROUPS}");
            return Err(Error::syntax(path, number, cause));
        };
        codes.insert(u64::from(id), code);
    }
    Ok(Descriptions { schema: schema_of(&codes), features: codes.len() })
}

/// A feature's id and its group's code.
fn parse_description(line: &str) -> Option<(u32, usize)> {
    let mut words = line.split_whitespace();
    let id = words.next()?.parse().ok()?;
    let code = words.next()?.parse().ok()?;
    (code < MAX_GROUPS).then_some((id, code))
}

/// The schema in which each id has the group that `codes` gives it.
fn schema_of(codes: &BTreeMap<u64, usize>) -> Schema {
    // A range for each id and for each gap, of which neighbours with the same group are then joined.
    let mut ranges = vec![(FeatureId(0), DEFAULT_GROUP)];
    for (&id, &code) in codes {
        ranges.push((FeatureId(id), code));
        if !codes.contains_key(&(id + 1)) {
            ranges.push((FeatureId(id + 1), DEFAULT_GROUP));
        }
    }
    ranges.dedup_by_key(|&mut (_, code)| code);

    let group = |code: usize| Group {
        name: format!("group {code}"),
        kind: if HISTOGRAM_GROUPS.contains(&code) { GroupKind::Histogram } else { GroupKind::Block },
    };
    let last_code = codes.values().copied().max().unwrap_or(DEFAULT_GROUP);
    Schema { groups: (0..=last_code).map(group).collect(), ranges }
}
