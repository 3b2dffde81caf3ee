//! Reads what is still trustworthy in a damaged index.

use super::Document;
use super::deletions::Deletions;
use super::descriptions::Descriptions;
use super::documents::Documents;
use super::forward::Forward;
use super::manifest::{DELETIONS, DESCRIPTIONS, DOCUMENTS, FORWARD, FileRef, Manifest};
use crate::error::Result;
use crate::storage::Storage;
use crate::vector::FeatureId;

/// What could not be salvaged.
#[derive(Default)]
pub(crate) struct Losses {
    /// The documents of which the key is left.
    pub keys: Vec<Vec<u8>>,
    /// The number of documents of which nothing is left.
    pub nameless: usize,
}

/// Passes on every live document whose files have the right checksums.
pub(crate) fn salvage(
    storage: &dyn Storage,
    manifest: &Manifest,
    mut keep: impl FnMut(Document) -> Result<()>,
) -> Result<Losses> {
    let verified = |file: FileRef, tag| file.open(storage, tag).and_then(|frame| frame.verify().map(|()| frame));
    let mut losses = Losses::default();
    for entry in &manifest.segments {
        let rows = entry.documents as usize;
        let Ok(documents) = verified(entry.table, DOCUMENTS).and_then(|frame| Documents::new(frame, rows)) else {
            losses.nameless += entry.live();
            continue;
        };
        let forward = verified(entry.forward, FORWARD).and_then(|frame| Forward::new(frame, rows)).ok();
        let descriptions = verified(entry.descriptions, DESCRIPTIONS).and_then(Descriptions::new).ok();
        let deletions = entry
            .deletions
            .map_or(Ok(Deletions::default()), |file| Deletions::new(verified(file, DELETIONS)?, rows))
            .ok();
        for row in
            (0..entry.documents).filter(|&row| deletions.as_ref().is_none_or(|deletions| !deletions.contains(row)))
        {
            let key = documents.key(row)?.to_vec();
            let whole = || {
                // Without the deletions, the row may be a dead one.
                let forward = forward.as_ref().filter(|_| deletions.is_some())?;
                let vector = forward.vector(row).ok()?;
                let mut names = Vec::new();
                for (feature, _) in vector.iter().filter(|entry| entry.0.0 >= FeatureId::FIRST_NAMED) {
                    names.extend(descriptions.as_ref()?.name(feature).map(String::from));
                }
                Some(Document {
                    key: key.clone(),
                    stamp: documents.stamp(row),
                    note: forward.note(row).ok()?.into(),
                    names,
                    vector,
                })
            };
            match whole() {
                Some(document) => keep(document)?,
                None => losses.keys.push(key),
            }
        }
    }
    Ok(losses)
}
