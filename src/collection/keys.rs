//! How a document's key in the index relates to its path and URL.
//!
//! | Key | File |
//! | --- | --- |
//! | `a/b.jpg` | below the indexed folder, which can therefore move |
//! | `/a/b.jpg` | anywhere; from a list of files |
//! | `//a/b.jpg` | added through the API, and kept with the index |
//!
//! A record of a file adds a zero byte and its id. A vector without a file has only those. The key
//! of an image in a GIFT collection is its URL.

use std::path::{Path, PathBuf};

use crate::paths;

pub(crate) const ADDED: &[u8] = b"//";
const VECTOR_SCHEME: &str = "giftr:";

/// The part that names the file, and the record's id.
pub(crate) fn split(key: &[u8]) -> (&[u8], Option<&[u8]>) {
    memchr::memchr(0, key).map_or((key, None), |zero| (&key[..zero], Some(&key[zero + 1..])))
}

pub(crate) fn of_record(file: &[u8], id: Option<&[u8]>) -> Vec<u8> {
    id.map_or_else(|| file.into(), |id| [file, b"\0", id].concat())
}

/// Whether updates from the folder or the list of files decide about this key.
pub(crate) fn is_scanned(key: &[u8]) -> bool {
    !key.starts_with(ADDED) && !key.starts_with(b"\0")
}

#[derive(Clone, Default)]
pub(crate) struct Keys {
    pub root: Option<PathBuf>,
    pub added: Option<PathBuf>,
    pub are_urls: bool,
}

fn below<'a>(path: &'a Path, folder: &Option<PathBuf>) -> Option<&'a [u8]> {
    let folder = paths::to_bytes(folder.as_ref()?);
    paths::to_bytes(path).strip_prefix(folder.strip_suffix(b"/").unwrap_or(folder))?.strip_prefix(b"/")
}

impl Keys {
    /// The key of a scanned file, whose path is resolved.
    pub fn of_scanned<'a>(&self, path: &'a Path) -> &'a [u8] {
        below(path, &self.root).unwrap_or(paths::to_bytes(path))
    }

    /// The keys that a resolved path can have.
    pub fn of_path(&self, path: &Path) -> Vec<Vec<u8>> {
        if self.are_urls {
            let plain = path.to_string_lossy();
            let urls = [
                paths::to_url(path),
                format!("file://{}", plain.replace(' ', "%20")),
                format!("file://{plain}"),
                format!("file:{plain}"),
            ];
            return urls.map(String::into_bytes).into();
        }
        let added = below(path, &self.added).map(|name| [ADDED, name].concat());
        added.into_iter().chain(below(path, &self.root).map(Vec::from)).chain([paths::to_bytes(path).into()]).collect()
    }

    /// The keys that a URL can have.
    pub fn of_url(&self, url: &str) -> Vec<Vec<u8>> {
        let of_file =
            |url: &str| paths::readings_of_url(url).iter().flat_map(|path| self.of_path(path)).collect::<Vec<_>>();
        let id = |encoded: &str| paths::to_bytes(&paths::decode(encoded)).to_vec();
        let mut keys = Vec::from_iter(self.are_urls.then(|| url.into()));
        keys.extend(url.strip_prefix(VECTOR_SCHEME).map(|encoded| of_record(b"", Some(&id(encoded)))));
        keys.extend(of_file(url));
        if let Some((file, encoded)) = url.rsplit_once('#') {
            keys.extend(of_file(file).iter().map(|file| of_record(file, Some(&id(encoded)))));
        }
        keys
    }

    pub fn path(&self, key: &[u8]) -> Option<PathBuf> {
        if self.are_urls {
            let readings = paths::readings_of_url(str::from_utf8(key).ok()?);
            return readings.iter().find(|path| readings.len() == 1 || path.exists()).or(readings.first()).cloned();
        }
        match split(key).0 {
            [] => None,
            [b'/', b'/', name @ ..] => Some(self.added.as_ref()?.join(paths::from_bytes(name))),
            file @ [b'/', ..] => Some(paths::from_bytes(file).into()),
            file => Some(self.root.as_ref()?.join(paths::from_bytes(file))),
        }
    }

    pub fn url(&self, key: &[u8]) -> String {
        if self.are_urls {
            return String::from_utf8_lossy(key).into();
        }
        match (self.path(key), split(key).1.map(paths::encode)) {
            (Some(path), None) => paths::to_url(&path),
            (Some(path), Some(id)) => format!("{}#{id}", paths::to_url(&path)),
            (None, id) => format!("{VECTOR_SCHEME}{}", id.unwrap_or_default()),
        }
    }

    /// A short name for people: the record's id, or the path below the folder.
    pub fn name(&self, key: &[u8]) -> String {
        let (file, id) = split(key);
        let uploaded = file.strip_prefix(ADDED).and_then(|name| name.rsplit(|&byte| byte == b'/').next());
        String::from_utf8_lossy(id.or(uploaded).unwrap_or(file)).into()
    }
}
