//! The features of GIFT's collections. GIFT knows only its own and the user's, so this is the one
//! place outside `kinds/` that names them.

use std::path::Path;

use crate::decode::vectors::fts;
use crate::error::{Error, Result};
use crate::field::{ColumnType, FEATURES, Field, FieldType};
use crate::index::{PostingsField, Snapshot};
use crate::kinds::vectors::Vectors;
use crate::kinds::{Extractor, classic};
use crate::vector::FeatureId;

/// The URL of an image's thumbnail, as the image list gives it.
pub(crate) const THUMBNAIL_URL: Field = Field::new("thumbnail", FieldType::Column(ColumnType::Bytes));
/// The fields of a collection that GIFT indexed.
pub(crate) const FIELDS: [Field; 2] = [FEATURES, THUMBNAIL_URL];

/// The features of an index that is to be compared with GIFT's files, or written as such.
pub(super) fn postings_of(snapshot: &Snapshot) -> Result<PostingsField> {
    snapshot.postings(&FEATURES).ok_or_else(|| Error::Invalid("GIFT's files can hold only postings".into()))
}

/// Gives the features that GIFT's own extractor would.
pub(crate) fn extractor() -> Extractor {
    Extractor::classic().like_gift()
}

/// The extractor of a collection: GIFT's own, unless the description file says otherwise.
pub(super) fn extractor_for(descriptions: &Path) -> Result<Extractor> {
    let described = descriptions.exists().then(|| Vectors::described_by(descriptions)).transpose()?;
    Ok(described.filter(|vectors| vectors.schema != classic::schema()).map_or_else(extractor, Extractor::of))
}

/// A picture's feature file, as GIFT's extractor would write it.
pub(crate) fn feature_file(picture: &Path) -> Result<Vec<u8>> {
    fts::encode(&extractor().extract_file(picture)?).map_err(Error::Invalid)
}

/// A line for each of GIFT's features: its id, its group code, and with `described` what it stands for.
pub(crate) fn descriptions(described: bool) -> String {
    let extractor = extractor();
    let schema = extractor.schema();
    let line = |feature: FeatureId| {
        let group = schema.group_of(feature);
        match described.then(|| extractor.feature_name(feature)).flatten() {
            Some(name) => format!("{feature} {group} {name}\n"),
            None => format!("{feature} {group}\n"),
        }
    };
    (0..classic::FEATURE_COUNT as u64).map(FeatureId).map(line).collect()
}
