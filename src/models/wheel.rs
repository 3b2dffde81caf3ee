//! Python's wheels, which are ZIP archives. Lite0 and ONNX Runtime are published in them.

use std::io::{Cursor, Read};

pub(super) fn is_wheel(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The first file whose path is `wanted`.
pub(super) fn extract(wheel: &[u8], wanted: impl Fn(&str) -> bool) -> Option<Vec<u8>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(wheel)).ok()?;
    let name = archive.file_names().flatten().find(|name| wanted(name))?.into_owned();
    let mut bytes = Vec::new();
    archive.by_name(&name).ok()?.read_to_end(&mut bytes).ok()?;
    Some(bytes)
}
