//! What an `image-location` refers to, and whether the server may fetch it.

use std::path::Path;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use url::Url;

use super::exchange::Exchange;
use super::{MAX_OUTSIDE_EXAMPLES, MAX_REQUEST_BYTES};
use crate::collection::{Collection, Example};
use crate::error::{Error, Result, invalid};
use crate::paths;

const FETCH_TIME: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 5;

impl Exchange<'_> {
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
            "data" => decode_data(rest).map(Example::Bytes),
            "file" => self.local_file(collection, location),
            "http" | "https" => fetch(location, &self.service.policy.example_hosts).map(Example::Bytes),
            _ => invalid!(
                "{location:.200} is not in the collection; other examples must be data: URLs, file: URLs (--allow-files) or http: URLs (--allow-host)"
            ),
        }
    }

    /// A missing file and a forbidden one get the same answer, so that a client cannot probe.
    fn local_file(&self, collection: &Collection, location: &str) -> Result<Example> {
        let collections = self.service.catalog.collections();
        let indexed = collections.iter().filter_map(Collection::folder);
        let folders: Vec<&Path> =
            indexed.chain(self.service.policy.example_folders.iter().map(AsRef::as_ref)).collect();
        let mut real = paths::readings_of_url(location).into_iter().filter_map(|path| path.canonicalize().ok());
        let Some(path) = real.find(|path| folders.iter().any(|folder| path.starts_with(folder))) else {
            invalid!(
                "{location:.200} is not in the collection, nor a file under an indexed folder or one given with --allow-files"
            );
        };
        Ok(collection.id_of_path(&path).map_or(Example::File(path), Example::Document))
    }
}

fn decode_data(rest: &str) -> Result<Vec<u8>> {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    let Some((kind, data)) = rest.split_once(',') else { invalid!("a data: URL needs a comma before its data") };
    let mut bytes: Vec<u8> = percent_encoding::percent_decode_str(data).collect();
    if !kind.to_ascii_lowercase().ends_with(";base64") {
        return Ok(bytes);
    }
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    LENIENT.decode(bytes).map_err(|error| Error::Invalid(format!("the data: URL is not valid base64: {error}")))
}

fn is_allowed(url: &Url, hosts: &[String]) -> bool {
    let (Some(host), Some(port), "http" | "https") = (url.host_str(), url.port_or_known_default(), url.scheme()) else {
        return false;
    };
    hosts
        .iter()
        .any(|allowed| allowed.eq_ignore_ascii_case(host) || allowed.eq_ignore_ascii_case(&format!("{host}:{port}")))
}

/// Follows redirects itself, since each target must be allowed too.
fn fetch(location: &str, hosts: &[String]) -> Result<Vec<u8>> {
    let failed = |cause: &dyn std::fmt::Display| Error::Invalid(format!("cannot fetch {location:.200}: {cause}"));
    let (mut url, deadline) = (Url::parse(location).map_err(|error| failed(&error))?, Instant::now() + FETCH_TIME);
    for _ in 0..=MAX_REDIRECTS {
        if !is_allowed(&url, hosts) {
            invalid!("{:.200} is not in the collection, and its host was not given with --allow-host", url.as_str());
        }
        let time_left = deadline.saturating_duration_since(Instant::now());
        let agent = ureq::Agent::config_builder()
            .max_redirects(0)
            .proxy(None)
            .timeout_global(Some(time_left))
            .build()
            .new_agent();
        let mut response = agent.get(url.as_str()).call().map_err(|error| failed(&error))?;
        match response
            .headers()
            .get("location")
            .and_then(|target| target.to_str().ok())
            .filter(|_| response.status().is_redirection())
        {
            Some(target) => url = url.join(target).map_err(|error| failed(&error))?,
            None => {
                return response
                    .body_mut()
                    .with_config()
                    .limit(MAX_REQUEST_BYTES as u64)
                    .read_to_vec()
                    .map_err(|error| failed(&error));
            }
        }
    }
    Err(failed(&format_args!("more than {MAX_REDIRECTS} redirects")))
}
