//! Verifies a commit: every checksum, then what each field's files say against each other.

use super::files::FileRef;
use super::manifest::Manifest;
use super::segment::{FieldData, Segment};
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::storage::Storage;

/// What is wrong with the last commit; empty if it is whole.
pub(crate) fn check(storage: &dyn Storage, progress: &mut Progress) -> Result<Vec<Error>> {
    let snapshot = match Snapshot::open(storage, None) {
        Ok(snapshot) => snapshot,
        Err(first) => {
            // Opening stops at the first bad file; this names them all.
            let all = damaged_files(storage);
            return Ok(if all.is_empty() { vec![first] } else { all });
        }
    };
    let mut files: Vec<_> = snapshot.files().collect();
    files.sort_by_key(|file| file.path());
    let mut problems = Vec::new();
    for (done, file) in files.iter().enumerate() {
        progress.report("checksums", done, files.len())?;
        problems.extend(file.verify().err());
    }
    if problems.is_empty() {
        for segment in &snapshot.segments {
            match check_fields(segment, progress) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                outcome => problems.extend(outcome.err()),
            }
        }
    }
    problems.extend(snapshot.manifest.verify_spare(storage).err());
    Ok(problems)
}

fn damaged_files(storage: &dyn Storage) -> Vec<Error> {
    let Ok(manifest) = Manifest::read(storage) else { return Vec::new() };
    let mut files: Vec<FileRef> = manifest.files().collect();
    files.sort_by_key(|file| file.name());
    files.dedup();
    let verify = |file: FileRef| file.open(storage, manifest.format)?.verify();
    files.into_iter().filter_map(|file| verify(file).err()).collect()
}

fn check_fields(segment: &Segment, progress: &mut Progress) -> Result<()> {
    for field in &segment.fields {
        match &field.data {
            FieldData::Postings(postings) => postings.check(&segment.documents, progress)?,
            FieldData::Embedding(embeddings) => embeddings.check()?,
            FieldData::Column(column) => (0..segment.entry.rows).try_for_each(|row| column.value(row).map(drop))?,
        }
    }
    Ok(())
}
