//! Reads what is still trustworthy in a damaged index.

use super::Document;
use super::deletions::Deletions;
use super::descriptions::Descriptions;
use super::documents::Documents;
use super::forward::Forward;
use super::manifest::{
    DELETIONS, DESCRIPTIONS, DOCUMENTS, FORWARD, FileRef, Manifest, SegmentEntry, file_number, tag_of,
};
use crate::error::{IoContext, Result};
use crate::storage::Storage;
use crate::storage::frame::{Frame, Tag};
use crate::vector::FeatureId;

/// What could not be salvaged.
#[derive(Default)]
pub(crate) struct Losses {
    /// The documents of which the key is left.
    pub keys: Vec<Vec<u8>>,
    /// The number of documents of which nothing is left.
    pub nameless: usize,
}

/// Stands in for a manifest that is lost: every segment whose document table is there, oldest first.
/// It may list a document twice, since a crash can leave a merge's sources beside its result.
pub(crate) fn guess_manifest(storage: &dyn Storage) -> Result<Manifest> {
    let mut names = storage.list().on("list", storage.path(""))?;
    names.sort_by_key(|name| file_number(name));
    let open = |name: &String| Frame::new(storage.path(name), storage.open(name).ok()?, tag_of(name)).ok();
    let files: Vec<(u64, Tag, Frame)> =
        names.iter().filter_map(|name| Some((file_number(name)?, tag_of(name), open(name)?))).collect();
    let tagged = |tag: Tag| files.iter().filter(move |file| file.1 == tag);
    let reference = |file: &(u64, Tag, Frame)| FileRef(file.0, file.2.checksum());
    let segment = |table: &(u64, Tag, Frame)| {
        let sibling = |tag| tagged(tag).find(|file| file.0 == table.0);
        let forward_file = sibling(FORWARD)?;
        let body = forward_file.2.body();
        let rows = body.len().checked_sub(u64::from_le_bytes(*body.last_chunk()?) as usize)? / 8;
        let forward = Forward::new(forward_file.2.clone(), rows).ok()?;
        // A file of deletions does not name its segment, but its counts fit only one.
        let deletions = tagged(DELETIONS).rev().find_map(|file| {
            let deletions = Deletions::new(file.2.clone(), rows).ok().filter(|_| file.0 > table.0)?;
            let deleted: Vec<u32> = (0..rows as u32).filter(|&row| deletions.contains(row)).collect();
            (*file.2.body() == Deletions::default().with_rows(&deleted, &forward, rows).ok()?)
                .then(|| (reference(file), deleted.len() as u32))
        });
        let unused = FileRef(table.0, 0);
        Some(SegmentEntry {
            documents: rows as u32,
            deleted: deletions.map_or(0, |found| found.1),
            mass: 0.0,
            inverted: unused,
            offsets: unused,
            forward: reference(forward_file),
            table: reference(table),
            descriptions: sibling(DESCRIPTIONS).map_or(unused, reference),
            deletions: deletions.map(|found| found.0),
            annex: None,
        })
    };
    Ok(Manifest { segments: tagged(DOCUMENTS).filter_map(segment).collect(), ..Manifest::default() })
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
