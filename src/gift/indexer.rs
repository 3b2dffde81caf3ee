//! Writes the files of a GIFT collection, which the original can serve.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::config::collection_element;
use super::features;
use super::files::{GiftFiles, IMAGE_LIST, INVERTED, OFFSETS};
use super::image_list::{self, Image};
use super::inverted::{self, replace_file};
use super::xml::Element;
use crate::decode::vectors::fts;
use crate::error::{IoContext, Result};
use crate::feature_map::FeatureMap;
use crate::index::{Snapshot, Writer};
use crate::progress::Progress;
use crate::storage::{Disk, Storage};

const MEMORY: usize = 256 << 20;
/// The side of GIFT's thumbnails.
pub(crate) const THUMBNAIL_SIDE: u32 = 128;
/// Leaves room for GIFT's endings in a file name.
pub(crate) const MAX_NAME_BYTES: usize = 200;

/// A number as C's `%g` prints it.
fn six_digits(number: f64) -> String {
    let scientific = format!("{number:.5e}");
    let (mantissa, exponent) = scientific
        .split_once('e')
        .map_or((scientific.as_str(), 0), |(mantissa, exponent)| (mantissa, exponent.parse().unwrap_or(0i32)));
    let trim = |digits: &str| {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }.to_owned()
    };
    if (-4..6).contains(&exponent) {
        trim(&format!("{number:.0$}", (5 - exponent) as usize))
    } else {
        format!("{}e{exponent:+03}", trim(mantissa))
    }
}

/// The `.ADI` file that belongs to a feature file.
pub(crate) fn statistics_file(feature_file: &Path) -> PathBuf {
    feature_file.with_added_extension("ADI")
}

/// Writes the inverted, offset and `.ADI` files from a snapshot of the image list.
pub(crate) fn write_index(files: &GiftFiles, snapshot: &Snapshot, progress: &mut Progress) -> Result<()> {
    inverted::write(snapshot, &files.inverted, &files.offsets)?;
    let postings = features::postings_of(snapshot)?;
    let mut logarithms = FeatureMap::default();
    postings
        .features()
        .into_iter()
        .for_each(|(feature, count)| *logarithms.entry(feature) = (snapshot.len() as f64 / f64::from(count)).ln());
    for (done, (address, image)) in snapshot.addresses().zip(files.images()?).enumerate() {
        progress.report("writing statistics", done, snapshot.len())?;
        let Some(path) = files.feature_file(&image).map(|file| statistics_file(&file)) else { continue };
        let figures = postings
            .vector(address)?
            .iter()
            .map(|(feature, value)| (f64::from(value), logarithms.get(feature)))
            .fold([0f64; 3], |[largest, squares, weighted], (x, logarithm)| {
                [largest.max(x), squares + x * x, weighted + (x * logarithm).powi(2)]
            });
        fs::write(&path, figures.map(six_digits).join(" ")).on("write", &path)?;
    }
    Ok(())
}

/// Builds the index of an image list, by the merge sort. Returns why any feature file was not read.
pub(crate) fn generate(files: &GiftFiles, progress: &mut Progress) -> Result<Vec<String>> {
    let scratch = tempfile::Builder::new().prefix(".giftr-").tempdir_in(&files.base).on("write to", &files.base)?;
    let storage = Arc::new(Disk::new(scratch.path()));
    let mut writer = Writer::open(storage.clone(), storage.lock()?, features::FIELDS.into(), MEMORY)?;
    let unread = files.import(&mut writer, progress)?;
    writer.flush(progress)?;
    write_index(files, &writer.staged(), progress).map(|()| unread)
}

/// Writes the image list and the description file of a classic collection in `folder`.
pub(crate) fn write_lists(folder: &Path, images: &[Image]) -> Result<GiftFiles> {
    for (name, text) in [(IMAGE_LIST, image_list::to_xml(images)), (fts::DESCRIPTIONS, features::descriptions(false))] {
        replace_file(&folder.join(name), |out| out.write_all(text.as_bytes()).on("write", folder.join(name)))?;
    }
    Ok(GiftFiles::in_folder(folder))
}

/// The configuration's entry for a collection in `folder`.
pub(crate) fn config_element(id: &str, name: &str, folder: &Path, images: usize) -> Element {
    collection_element(id, name)
        .with("cui-number-of-images", images)
        .with("cui-base-dir", folder.join("").display())
        .with("cui-feature-file-location", IMAGE_LIST)
        .with("cui-inverted-file-location", INVERTED)
        .with("cui-offset-file-location", OFFSETS)
        .with("cui-feature-description-location", fts::DESCRIPTIONS)
}

/// GIFT's names for the feature file and the thumbnail of `NAME.EXT`.
pub(crate) fn derived_names(relative: &str) -> (String, String) {
    let (stem, extension) = relative.rsplit_once('.').filter(|parts| !parts.1.contains('/')).unwrap_or((relative, ""));
    (format!("{stem}_{extension}.fts"), format!("{stem}_thumbnail_{extension}.jpg"))
}

/// Writes a file, and the folders above it.
pub(crate) fn write_with_folders(path: &Path, bytes: &[u8]) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, bytes)).on("write", path)
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_printed_as_by_c() {
        let printed = [0.0, 1.0, 884.62149, 100000.0, 999999.5, 0.00012345678, 0.000012].map(super::six_digits);
        assert_eq!(printed, ["0", "1", "884.621", "100000", "1e+06", "0.000123457", "1.2e-05"]);
    }
}
