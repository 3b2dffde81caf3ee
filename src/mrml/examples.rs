//! What an `image-location` refers to.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::MAX_OUTSIDE_EXAMPLES;
use super::exchange::Exchange;
use super::fetch::fetch;
use crate::collection::{Collection, Example};
use crate::error::{Error, Result, invalid};
use crate::service::examples;

/// Base64 with or without its padding.
const LENIENT_BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

impl Exchange<'_> {
    /// The document with this URL, or else what the URL holds, if the server may get that.
    pub fn example(&mut self, collection: &Collection, location: &str) -> Result<Example> {
        if let Some(id) = collection.id_of_url(location) {
            return Ok(Example::Document(id));
        }
        self.outside_examples += 1;
        if self.outside_examples > MAX_OUTSIDE_EXAMPLES {
            invalid!("more than the limit of {MAX_OUTSIDE_EXAMPLES} examples are not in the collection");
        }
        let (scheme, rest) = location.split_once(':').unwrap_or_default();
        match scheme.to_ascii_lowercase().as_str() {
            "data" => decode_data_url(rest).map(Example::Bytes),
            "file" => self.local_file(collection, location),
            "http" | "https" => fetch(location, &self.server.policy.example_hosts).map(Example::Bytes),
            _ => invalid!(
                "{location:.200} is not in the collection; other examples must be data: URLs, \
                 file: URLs (--allow-files) or http: URLs (--allow-host)"
            ),
        }
    }

    fn local_file(&self, collection: &Collection, location: &str) -> Result<Example> {
        match examples::at_file_url(&self.server.catalog, collection, location, &self.server.policy.example_folders) {
            Some(example) => Ok(example),
            None => invalid!(
                "{location:.200} is not in the collection, nor a file under an indexed folder \
                 or one given with --allow-files"
            ),
        }
    }
}

/// The contents of a `data:` URL, given without its scheme.
fn decode_data_url(url: &str) -> Result<Vec<u8>> {
    let Some((media_type, data)) = url.split_once(',') else { invalid!("a data: URL needs a comma before its data") };
    let mut bytes: Vec<u8> = percent_encoding::percent_decode_str(data).collect();
    if !media_type.to_ascii_lowercase().ends_with(";base64") {
        return Ok(bytes);
    }
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    LENIENT_BASE64.decode(bytes).map_err(|error| Error::Invalid(format!("the data: URL is not valid base64: {error}")))
}
