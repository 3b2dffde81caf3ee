//! The files that documents were indexed from.

use std::path::PathBuf;

use super::Collection;
use crate::error::{Error, Result};
use crate::index::DocAddress;
use crate::walk::size_and_time;

impl Collection {
    /// A document's file, with its size and time. One that was replaced since it was indexed does
    /// not count: it could be a link to anything.
    pub(crate) fn file_as_indexed(&self, address: DocAddress) -> Result<(PathBuf, (u64, i64))> {
        let element = self.element_at(address)?;
        let missing =
            || Error::NotFound(format!("{} has no file here, or it has changed since it was indexed", element.name));
        let path = element.path.clone().ok_or_else(missing)?;
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file()).ok_or_else(missing)?;
        let (size, modified) = size_and_time(&metadata);
        let stamp = self.snapshot().stamp(address);
        // GIFT keeps no stamps, and giftr's own copies of added files need no time.
        let is_same_time = modified == stamp.modified || stamp.modified == 0;
        let is_same = self.gift_files().is_some() || size == stamp.size && is_same_time;
        if is_same { Ok((path, (size, modified))) } else { Err(missing()) }
    }

    /// A document's plain text, read from its file now.
    pub(crate) fn plain_text(&self, address: DocAddress) -> Option<String> {
        // A kind without words has no text, and its files need not be read to find that out.
        self.extractor().words_field()?;
        let (path, _) = self.file_as_indexed(address).ok()?;
        self.extractor().plain_text(&self.extractor().read(&path).ok()?.bytes)
    }
}
