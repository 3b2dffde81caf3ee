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
const MAX_GROUPS: usize = 50;

/// Reads a feature file of either byte order. Of a repeated id, the first counts, as in GIFT.
pub(crate) fn decode(bytes: &[u8]) -> Outcome<FeatureVector> {
    let (count, records) = bytes.split_first_chunk().ok_or("the feature file is cut off")?;
    let orders: [fn([u8; 4]) -> u32; 2] = [u32::from_le_bytes, u32::from_be_bytes];
    let word = orders.into_iter().find(|word| 8 * u64::from(word(*count)) == records.len() as u64);
    let word = word.ok_or("its size does not fit its feature count: it is cut off, or not a .fts file")?;
    let mut entries = Vec::with_capacity(records.len() / 8);
    for (index, &[id, value]) in records.as_chunks::<4>().0.as_chunks::<2>().0.iter().enumerate() {
        let (id, value) = (word(id), f32::from_bits(word(value)));
        if id > i32::MAX as u32 || !value.is_finite() {
            return Err(format!("entry {} has feature {} and frequency {value}", index + 1, id as i32));
        }
        entries.push((FeatureId(id.into()), value));
    }
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by_key(|entry| entry.0);
    Ok(FeatureVector::from_sorted(entries))
}

pub(crate) fn encode(vector: &FeatureVector) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::from((vector.len() as u32).to_le_bytes());
    for &(feature, value) in vector.by_feature().iter() {
        let id = i32::try_from(feature.0).map_err(|_| format!("feature {feature} is too large for GIFT"))?;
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

/// Reads lines of a feature id and a group code. As in GIFT, an id that is not listed is in group
/// 0, and groups 1 and 3 are histograms.
pub(crate) fn read_descriptions(path: &Path) -> Result<Descriptions> {
    let mut codes = BTreeMap::new();
    for line in File::open(path).and_then(Lines::new).on("read", path)? {
        let (number, line) = line.on("read", path)?;
        let mut words = line.split_whitespace();
        let mut parse = || {
            Some((words.next()?.parse::<u32>().ok()?, words.next()?.parse().ok().filter(|&code| code < MAX_GROUPS)?))
        };
        let (id, code) = parse().ok_or_else(|| {
            Error::syntax(path, number, format!("expected a feature id and a group code below {MAX_GROUPS}"))
        })?;
        codes.insert(u64::from(id), code);
    }
    let mut ranges = vec![(FeatureId(0), 0)];
    for (&id, &code) in &codes {
        let gap = (!codes.contains_key(&(id + 1))).then_some((FeatureId(id + 1), 0));
        ranges.extend([(FeatureId(id), code)].into_iter().chain(gap));
    }
    ranges.dedup_by_key(|range| range.1);
    let kind = |code| if code == 1 || code == 3 { GroupKind::Histogram } else { GroupKind::Block };
    let groups = (0..=codes.values().copied().max().unwrap_or(0))
        .map(|code| Group { name: format!("group {code}"), kind: kind(code) });
    Ok(Descriptions { schema: Schema { groups: groups.collect(), ranges }, features: codes.len() })
}
