//! The user's own sparse features: `.fts` files, JSON Lines and SVMlight.

pub(crate) mod fts;
mod json;
mod svmlight;

use std::io::Read;
use std::path::Path;

use super::Outcome;
use crate::charset::Lines;
use crate::error::{Error, IoContext, Result};
use crate::field::Terms;
use crate::vector::{FeatureId, FeatureVector};

/// One vector of a file.
#[derive(Debug)]
pub(crate) struct Record {
    /// `None` if the file is the vector, and has no other.
    pub id: Option<String>,
    pub terms: Terms,
}

const EXTENSIONS: [&str; 6] = ["fts", "jsonl", "ndjson", "svm", "svmlight", "libsvm"];

fn has_extension(path: &Path, wanted: &[&str]) -> bool {
    path.extension().is_some_and(|extension| wanted.iter().any(|wanted| extension.eq_ignore_ascii_case(wanted)))
}

/// Whether a file's name says that it holds vectors.
pub(crate) fn is_named_like_vectors(path: &Path) -> bool {
    has_extension(path, &EXTENSIONS)
}

/// Whether a file of another name starts like JSON Lines or SVMlight.
pub(crate) fn looks_like_vectors(head: &[u8]) -> bool {
    let first =
        Lines::new(head).ok().and_then(|lines| lines.map_while(|line| line.ok()).find(|line| !line.1.starts_with('#')));
    first.is_some_and(|(_, line)| line.starts_with('{') && line.contains("\"id\"") || svmlight::looks_like(&line))
}

/// Builds a vector from features as the user wrote them. A name that is a number is that feature.
pub(crate) fn from_named<'a>(features: impl IntoIterator<Item = (&'a str, f64)>) -> Outcome<Terms> {
    let (mut entries, mut names) = (Vec::new(), Vec::new());
    for (name, weight) in features {
        if !(-1e15..=1e15).contains(&weight) {
            return Err(format!("feature {name} has weight {weight}; weights must be numbers between -1e15 and 1e15"));
        }
        let is_plain = name.bytes().all(|byte| byte.is_ascii_digit()) && (name == "0" || !name.starts_with('0'));
        let feature = name.parse().ok().filter(|&id| is_plain && id < FeatureId::FIRST_NAMED).map_or_else(
            || {
                names.push(name.to_owned());
                FeatureId::named(name)
            },
            FeatureId,
        );
        entries.push((feature, weight as f32, name));
    }
    entries.sort_unstable_by_key(|entry| entry.0);
    if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(format!("feature {} is repeated", pair[0].2));
    }
    let vector = FeatureVector::from_sorted(
        entries.into_iter().filter(|entry| entry.1 != 0.0).map(|entry| (entry.0, entry.1)).collect(),
    );
    Ok(Terms { vector, names })
}

/// Streams a file's records. `visit` may refuse one, and its reason gets the line's number.
pub(crate) fn read(path: &Path, mut input: impl Read, visit: &mut dyn FnMut(Record) -> Result<()>) -> Result<()> {
    if has_extension(path, &["fts"]) {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes).on("read", path)?;
        let vector = fts::decode(&bytes).map_err(|cause| Error::Invalid(format!("{}: {cause}", path.display())))?;
        return visit(Record { id: None, terms: vector.into() });
    }
    let mut ids = rustc_hash::FxHashSet::default();
    let mut is_json = None;
    for line in Lines::new(input).on("read", path)? {
        let (number, line) = line.on("read", path)?;
        if line.starts_with('#') {
            continue;
        }
        let parsed = if *is_json.get_or_insert(line.starts_with(['{', '['])) {
            json::parse(&line)
        } else {
            svmlight::parse(&line)
        };
        let mut record = parsed.map_err(|cause| Error::syntax(path, number, cause))?;
        let id = record
            .id
            .get_or_insert_with(|| format!("{}:{}", path.file_stem().unwrap_or_default().display(), ids.len() + 1));
        // Hashes, so that a file of millions of records needs little memory.
        if !ids.insert(xxhash_rust::xxh3::xxh3_128(id.as_bytes())) {
            return Err(Error::syntax(path, number, format!("the id {id:?} is repeated")));
        }
        visit(record).map_err(|error| {
            if let Error::Invalid(cause) = error { Error::syntax(path, number, cause) } else { error }
        })?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn records(text: &str) -> Result<Vec<(String, FeatureVector)>> {
        let mut all = Vec::new();
        let mut keep = |record: Record| {
            all.push((record.id.unwrap(), record.terms.vector));
            Ok(())
        };
        read(Path::new("data.txt"), text.as_bytes(), &mut keep).map(|()| all)
    }

    #[test]
    fn the_formats_agree() {
        let json = records(
            "{\"id\": \"a\", \"features\": {\"3\": 0.5, \"1\": -2}}\n\n{\"id\": \"data:2\", \"vector\": [0, 0, 7]}",
        )
        .unwrap();
        assert_eq!(json, records("# header\n1 qid:4 1:-2 3:.5 # a\r\n-1 2:7").unwrap());
        assert_eq!(json[0].1.weight(FeatureId(1)), -2.0);
    }

    #[test]
    fn a_bad_line_is_named() {
        let json = |line: &str| format!("{{\"id\": 1, \"features\": {{\"x\": 1}}}}\n\n{line}");
        let svmlight = |line: &str| format!("1 1:1 # 1\n\n{line}");
        for (text, cause) in [
            (json(r#"{"id": 2, "features": {"x": NaN}}"#), "NaN"),
            (json(r#"{"id": 2, "features": {"x": 1e300}}"#), "weights must be"),
            (json(r#"{"id": 1, "features": {"x": 1}}"#), "id \"1\" is repeated"),
            (json(r#"{"id": 2, "features": {"x": 1, "x": 2}}"#), "feature x is repeated"),
            (json(r#"{"id": 2}"#), "missing field"),
            (svmlight("1 2:inf"), "weight inf"),
            (svmlight("1 2:nan"), "weight NaN"),
            (svmlight("1 2:0,5"), "\"0,5\" is not a number"),
            (svmlight("1 2:1 # 1"), "is repeated"),
            (svmlight("some words"), "FEATURE:WEIGHT"),
        ] {
            let message = records(&text).unwrap_err().to_string();
            assert!(message.starts_with("data.txt, line 3: ") && message.contains(cause), "{message}");
        }
    }
}
