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
use crate::vector::FeatureVector;

/// The memory for inverting, in bytes.
const MEMORY_BUDGET: usize = 256 << 20;
/// The side of GIFT's thumbnails.
pub(crate) const THUMBNAIL_SIDE: u32 = 128;
/// Leaves room for GIFT's endings in a file name.
pub(crate) const MAX_NAME_BYTES: usize = 200;

/// A number as C's `%g` prints it: in six significant digits, and with an exponent only if it is
/// very large or small.
fn format_like_c(number: f64) -> String {
    const DIGITS: i32 = 6;
    const LOWEST_PLAIN_EXPONENT: i32 = -4;
    let scientific = format!("{number:.*e}", DIGITS as usize - 1);
    // Infinity has no exponent.
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or(0);
    if (LOWEST_PLAIN_EXPONENT..DIGITS).contains(&exponent) {
        let decimals = (DIGITS - 1 - exponent) as usize;
        without_trailing_zeros(&format!("{number:.decimals$}")).to_owned()
    } else {
        format!("{}e{exponent:+03}", without_trailing_zeros(mantissa))
    }
}

fn without_trailing_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}

/// The text of an `.ADI` file: a vector's largest value, its Σ value², and its Σ (value · idf)².
fn statistics_text(vector: &FeatureVector, idfs: &FeatureMap<f64>) -> String {
    let mut largest = 0f64;
    let mut square_sum = 0.0;
    let mut weighted_square_sum = 0.0;
    for (feature, value) in vector.iter() {
        let value = f64::from(value);
        largest = largest.max(value);
        square_sum += value * value;
        weighted_square_sum += (value * idfs.get(feature)).powi(2);
    }
    [largest, square_sum, weighted_square_sum].map(format_like_c).join(" ")
}

/// The `.ADI` file that belongs to a feature file.
pub(crate) fn statistics_file(feature_file: &Path) -> PathBuf {
    feature_file.with_added_extension("ADI")
}

/// Writes the inverted, offset and `.ADI` files from a snapshot of the image list.
pub(crate) fn write_index(files: &GiftFiles, snapshot: &Snapshot, progress: &mut Progress) -> Result<()> {
    inverted::write(snapshot, &files.inverted, &files.offsets)?;
    let postings = features::postings_of(snapshot)?;
    let mut idfs = FeatureMap::default();
    for (feature, count) in postings.features() {
        *idfs.entry(feature) = (snapshot.len() as f64 / f64::from(count)).ln();
    }
    for (done, (address, image)) in snapshot.addresses().zip(files.images()?).enumerate() {
        progress.report("writing statistics", done, snapshot.len())?;
        let Some(feature_file) = files.feature_file(&image) else { continue };
        let path = statistics_file(&feature_file);
        fs::write(&path, statistics_text(&postings.vector(address)?, &idfs)).on("write", &path)?;
    }
    Ok(())
}

/// Builds the index of an image list, by the merge sort. Returns why any feature file was not read.
pub(crate) fn generate(files: &GiftFiles, progress: &mut Progress) -> Result<Vec<String>> {
    let scratch = tempfile::Builder::new().prefix(".giftr-").tempdir_in(&files.base).on("write to", &files.base)?;
    let storage = Arc::new(Disk::new(scratch.path()));
    let mut writer = Writer::open(storage.clone(), storage.lock()?, features::FIELDS.into(), MEMORY_BUDGET)?;
    let unread = files.import(&mut writer, progress)?;
    writer.flush(progress)?;
    write_index(files, &writer.staged(), progress)?;
    Ok(unread)
}

/// Writes the image list and the description file of a classic collection in `folder`.
pub(crate) fn write_lists(folder: &Path, images: &[Image]) -> Result<GiftFiles> {
    for (name, text) in [(IMAGE_LIST, image_list::to_xml(images)), (fts::DESCRIPTIONS, features::descriptions(false))] {
        let path = folder.join(name);
        replace_file(&path, |out| out.write_all(text.as_bytes()).on("write", &path))?;
    }
    Ok(GiftFiles::in_folder(folder))
}

/// The configuration's entry for a collection in `folder`.
pub(crate) fn config_element(id: &str, name: &str, folder: &Path, images: usize) -> Element {
    collection_element(id, name)
        .with("cui-number-of-images", images)
        // Joining "" gives the final slash that GIFT needs.
        .with("cui-base-dir", folder.join("").display())
        .with("cui-feature-file-location", IMAGE_LIST)
        .with("cui-inverted-file-location", INVERTED)
        .with("cui-offset-file-location", OFFSETS)
        .with("cui-feature-description-location", fts::DESCRIPTIONS)
}

/// GIFT's names for the feature file and the thumbnail of `NAME.EXT`.
pub(crate) fn derived_names(relative: &str) -> (String, String) {
    let (stem, extension) = match relative.rsplit_once('.') {
        Some((stem, extension)) if !extension.contains('/') => (stem, extension),
        _ => (relative, ""),
    };
    (format!("{stem}_{extension}.fts"), format!("{stem}_thumbnail_{extension}.jpg"))
}

/// Writes a file, and the folders above it.
pub(crate) fn write_with_folders(path: &Path, bytes: &[u8]) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).on("write", path)?;
    }
    fs::write(path, bytes).on("write", path)
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_printed_as_by_c() {
        let printed = [0.0, 1.0, 884.62149, 100000.0, 999999.5, 0.00012345678, 0.000012].map(super::format_like_c);
        assert_eq!(printed, ["0", "1", "884.621", "100000", "1e+06", "0.000123457", "1.2e-05"]);
    }
}
