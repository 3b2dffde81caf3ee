//! `gift-extract-features`, `gift-write-feature-descs` and `gift-generate-inverted-file`

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

use clap::Parser;

use super::getopt;
use super::output::Output;
use super::terminal::{self, tell};
use crate::error::{Result, invalid};
use crate::service::gift_collection;

/// The numbers of hues, saturations, values and greys in GIFT's palette.
const PALETTE_BINS: [u32; 4] = [18, 3, 3, 4];

/// Writes FILE.fts beside a picture.
#[derive(Parser)]
#[command(name = "gift-extract-features", version)]
struct ExtractFeatures {
    /// A 256 × 256 PPM, or any picture that giftr reads
    file: PathBuf,
}

pub(super) fn extract_features(arguments: &[OsString], _: &mut Output) -> Result<()> {
    let options: ExtractFeatures = getopt::parse(arguments);
    gift_collection::extract_features(&options.file)
}

/// Prints each feature's id, group and description.
#[derive(Parser)]
#[command(name = "gift-write-feature-descs", version)]
struct WriteDescriptions {
    /// The numbers of hues, saturations, values and greys, which must be 18 3 3 4
    bins: Vec<u32>,
}

pub(super) fn write_feature_descriptions(arguments: &[OsString], out: &mut Output) -> Result<()> {
    let options: WriteDescriptions = getopt::parse(arguments);
    if !options.bins.is_empty() && options.bins != PALETTE_BINS {
        let [hues, saturations, values, greys] = PALETTE_BINS;
        invalid!(
            "the extractor has {hues} hues, {saturations} saturations, {values} values and {greys} greys, \
             so other numbers would not describe its features"
        );
    }
    out.bytes(gift_collection::feature_descriptions().as_bytes())?;
    out.flush()?;
    // Callers pipe in a picture, whose pixels do not matter, and must not find the pipe closed.
    if !std::io::stdin().is_terminal() {
        let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
    }
    Ok(())
}

/// Builds the inverted, offset and .ADI files from url2fts.xml and its feature files.
#[derive(Parser)]
#[command(name = "gift-generate-inverted-file", version)]
struct Generate {
    /// The collection's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn generate_inverted_file(arguments: &[OsString], _: &mut Output) -> Result<()> {
    let options: Generate = getopt::parse(arguments);
    for cause in gift_collection::generate_index(&options.folder, &mut terminal::progress())? {
        tell(format_args!("warning: {cause}"));
    }
    Ok(())
}
