//! Reads a file, or only its start if that shows it to be of no use.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::Path;

use crate::error::{Error, Result};

/// Enough of a file to tell its format.
const HEAD: u64 = 4096;
const MAX_FILE_BYTES: u64 = 1 << 30;

/// Opening a FIFO would wait for ever, so anything but a file is refused first.
pub(crate) fn open_with_head(path: &Path) -> io::Result<(File, Metadata, Vec<u8>)> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    let (mut file, mut head) = (File::open(path)?, Vec::with_capacity(HEAD as usize));
    file.by_ref().take(HEAD).read_to_end(&mut head)?;
    Ok((file, metadata, head))
}

/// A file's contents, and its metadata from before they were read.
pub(crate) struct FileRead {
    pub bytes: Vec<u8>,
    pub metadata: Metadata,
}

/// Reads a file. If `wanted` refuses its start, that is all that is read.
pub(crate) fn read_whole(path: &Path, wanted: impl FnOnce(&[u8]) -> bool) -> Result<FileRead> {
    let attempt = || {
        let (file, metadata, mut bytes) = open_with_head(path)?;
        if wanted(&bytes) {
            if metadata.len() > MAX_FILE_BYTES {
                return Err(io::Error::other(format!(
                    "the file is larger than the limit of {} GiB",
                    MAX_FILE_BYTES >> 30
                )));
            }
            bytes.reserve((metadata.len() as usize).saturating_sub(bytes.len()) + 1);
            file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
        }
        Ok(FileRead { bytes, metadata })
    };
    attempt().map_err(|error| Error::unreadable(path.display(), error))
}
