//! `gift-config.mrml`: the list of collections and algorithms. Changes are made to its text, so
//! that comments, layout and unknown elements survive.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::value::MapDeserializer;

use super::xml::{self, Element};
use crate::error::{Error, Result};
use crate::storage::{Disk, Storage};

pub(crate) const CONFIG_FILE: &str = "gift-config.mrml";
/// Stands for the first collection until one has been added.
pub(crate) const PLACEHOLDER: &str = "__COLLECTION__";
pub(super) const STOCK_ALGORITHMS: &str = include_str!("stock.mrml");

/// The attributes of a `collection` element that giftr acts on.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
pub(crate) struct CollectionConfig {
    #[serde(rename = "collection-id")]
    pub id: String,
    #[serde(rename = "collection-name")]
    pub name: String,
    /// The folder of giftr's own index.
    #[serde(rename = "cui-index-dir")]
    pub index_dir: Option<String>,
    /// Files that are indexed in memory when the collection is opened.
    #[serde(rename = "cui-source-dir")]
    pub source_dir: Option<String>,
    #[serde(rename = "cui-base-dir")]
    pub base_dir: Option<String>,
    #[serde(rename = "cui-feature-file-location")]
    pub image_list: Option<String>,
    #[serde(rename = "cui-inverted-file-location")]
    pub inverted: Option<String>,
    #[serde(rename = "cui-offset-file-location")]
    pub offsets: Option<String>,
    #[serde(rename = "cui-feature-description-location")]
    pub descriptions: Option<String>,
    #[serde(rename = "cui-generate-inverted-file", deserialize_with = "yes_or_no")]
    pub generate: bool,
    #[serde(rename = "cui-in-memory", deserialize_with = "yes_or_no")]
    pub in_memory: bool,
}

fn yes_or_no<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    String::deserialize(deserializer).map(|text| xml::is_yes(&text))
}

impl CollectionConfig {
    pub fn of(element: &Element) -> Result<Self, String> {
        let attributes =
            element.attributes.iter().map(|(name, value)| (name.as_str(), serde_json::Value::from(value.trim())));
        let mut config = Self::deserialize(MapDeserializer::<_, serde_json::Error>::new(attributes))
            .map_err(|error| error.to_string())?;
        if config.id.is_empty() {
            return Err("a collection has no collection-id".into());
        } else if config.name.is_empty() {
            config.name = config.id.clone();
        }
        Ok(config)
    }
}

/// A `collection` element with the query paradigms that GIFT's clients look for.
pub(crate) fn collection_element(id: &str, name: &str) -> Element {
    let paradigms = ["inverted-file", "perl-demo"].map(|kind| Element::new("query-paradigm").with("type", kind));
    let element = Element::new("collection").with("collection-id", id).with("collection-name", name);
    element
        .with("cui-algorithm-id-list-id", "ail-inverted-file")
        .with_children([Element::new("query-paradigm-list").with_children(paradigms)])
}

/// A collection as the configuration lists it.
#[derive(Clone)]
pub(crate) struct CollectionEntry {
    pub config: CollectionConfig,
    /// The element that `config` was read from, with all its other attributes.
    pub element: Element,
}

#[derive(Clone)]
pub(crate) struct Config {
    pub path: PathBuf,
    text: String,
    pub root: Element,
    /// In the order of the file.
    pub collections: Vec<CollectionEntry>,
}

impl Config {
    /// A home that has no configuration yet has the stock algorithms and no collections.
    pub fn load(home: &Path) -> Result<Self> {
        Self::read(&Disk::new(home))
    }

    fn read(storage: &dyn Storage) -> Result<Self> {
        let text = match storage.read(CONFIG_FILE) {
            Err(error) if error.is_missing_file() => {
                let algorithms: String = STOCK_ALGORITHMS.lines().map(|line| format!("        {line}\n")).collect();
                let lists = format!("{algorithms}        <collection-list>\n        </collection-list>\n");
                format!(
                    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<mrml>\n    <cui-configuration>\n{lists}    </cui-configuration>\n</mrml>\n"
                )
            }
            bytes => xml::decode(&bytes?).into_owned(),
        };
        Self::parse(storage.path(CONFIG_FILE), text)
    }

    pub fn parse(path: PathBuf, text: String) -> Result<Self> {
        let root = xml::parse(&path, &text)?;
        let mut collections: Vec<CollectionEntry> = Vec::new();
        for element in root.outermost("collection") {
            let fault = |cause| Error::syntax(&path, xml::line_at(&text, element.span.start), cause);
            let config = CollectionConfig::of(element).map_err(fault)?;
            if collections.iter().any(|other| other.config.id == config.id) {
                return Err(fault(format!("the collection-id {:?} is repeated", config.id)));
            }
            collections.push(CollectionEntry { config, element: element.clone() });
        }
        Ok(Self { path, text, root, collections })
    }

    /// Blames a line of the file.
    pub fn fault(&self, element: &Element, cause: impl ToString) -> Error {
        Error::syntax(&self.path, xml::line_at(&self.text, element.span.start), cause)
    }

    /// The collection with this id or, failing that, this name.
    pub fn find(&self, name: &str) -> Option<&CollectionConfig> {
        let all = || self.collections.iter().map(|entry| &entry.config);
        all().find(|config| config.id == name).or_else(|| all().find(|config| config.name == name))
    }

    /// Changes the stored configuration atomically. It is written as UTF-8.
    pub fn edit(storage: &dyn Storage, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let _lock = storage.wait_for_lock()?;
        let mut config = Self::read(storage)?;
        change(&mut config)?;
        let mut text = config.text.trim_start().to_owned();
        if let Some(end) = text.find("?>").filter(|&end| text.starts_with("<?xml") && text[..end].contains("encoding"))
        {
            let is_utf8 = text[..end].to_ascii_uppercase().contains("UTF-8");
            text.replace_range(
                ..if is_utf8 { 0 } else { end },
                if is_utf8 { "" } else { "<?xml version=\"1.0\" encoding=\"UTF-8\"" },
            );
        }
        // A link stays a link.
        let path = storage.path(CONFIG_FILE);
        let linked = path.canonicalize().ok().filter(|_| path.is_symlink());
        match linked.as_ref().and_then(|real| real.parent().zip(real.file_name()?.to_str())) {
            Some((folder, name)) => Disk::new(folder).replace(name, text.as_bytes()),
            None => storage.replace(CONFIG_FILE, text.as_bytes()),
        }
    }

    fn splice(&mut self, range: Range<usize>, replacement: &str) -> Result<()> {
        let mut text = self.text.clone();
        text.replace_range(range, &replacement.replace('\n', if self.text.contains("\r\n") { "\r\n" } else { "\n" }));
        *self = Self::parse(self.path.clone(), text)?;
        Ok(())
    }

    pub fn add_collection(&mut self, collection: Element) -> Result<()> {
        let list = self.root.outermost("collection-list").first().copied();
        let parent = list.or(self.root.outermost("cui-configuration").first().copied()).unwrap_or(&self.root);
        let mut added = String::new();
        match list {
            Some(_) => collection.write(3, &mut added),
            None => Element::new("collection-list").with_children([collection]).write(2, &mut added),
        }
        let (span, source) = (parent.span.clone(), &self.text[parent.span.clone()]);
        match source.rfind("</").filter(|_| !source.ends_with("/>")) {
            Some(closing) => {
                let end = span.start + source[..closing].trim_end().len();
                self.splice(end..end, &format!("\n{}", added.trim_end()))
            }
            None => self.splice(span.end - 2..span.end, &format!(">\n{added}        </{}>", parent.name)),
        }?;
        self.name_default_collection()
    }

    pub fn remove_collection(&mut self, id: &str) -> Result<()> {
        if let Some(span) =
            self.collections.iter().find(|entry| entry.config.id == id).map(|entry| entry.element.span.clone())
        {
            self.splice(self.text[..span.start].trim_end().len()..span.end, "")?;
        }
        self.retarget(id, PLACEHOLDER)?;
        self.name_default_collection()
    }

    /// Makes the algorithms that name no collection yet search the first, as GIFT needs.
    pub fn name_default_collection(&mut self) -> Result<()> {
        self.collections
            .first()
            .map(|first| first.config.id.clone())
            .map_or(Ok(()), |first| self.retarget(PLACEHOLDER, &first))
    }

    fn retarget(&mut self, from: &str, to: &str) -> Result<()> {
        let mut value = String::new();
        xml::escape(to, &mut value);
        let naming = self
            .root
            .outermost("algorithm")
            .into_iter()
            .filter(|algorithm| algorithm.get("collection-id") == Some(from));
        let quoted = |algorithm: &Element| {
            let name = algorithm.span.start + self.text[algorithm.span.clone()].find("collection-id")?;
            let opening = name + self.text[name..].find(['"', '\''])?;
            Some(opening..opening + 2 + self.text[opening + 1..].find(&self.text[opening..=opening])?)
        };
        let ranges: Vec<_> = naming.filter_map(quoted).collect();
        ranges.into_iter().rev().try_for_each(|range| self.splice(range, &format!("\"{value}\"")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::Memory;
    use crate::storage::faulty::Faulty;

    fn ids(storage: &dyn Storage) -> Vec<String> {
        Config::read(storage).unwrap().collections.into_iter().map(|entry| entry.config.id).collect()
    }

    fn add(storage: &dyn Storage, id: &str) -> Result<()> {
        Config::edit(storage, |config| config.add_collection(collection_element(id, id)))
    }

    #[test]
    fn rewriting_keeps_what_people_wrote() {
        let text = "<?xml version='1.0' encoding='ISO-8859-1'?>\r\n<mrml>\r\n<!-- caf\u{e9} -->\r\n<mine a='1'/><algorithm collection-id='__COLLECTION__'/>\r\n<collection-list/></mrml>";
        let storage = Memory::default();
        storage.replace(CONFIG_FILE, &encoding_rs::WINDOWS_1252.encode(text).0).unwrap();
        add(&storage, "a&b").unwrap();
        add(&storage, "é").unwrap();
        assert_eq!(ids(&storage), ["a&b", "é"]);
        Config::edit(&storage, |config| config.remove_collection("a&b")).unwrap();

        let written = String::from_utf8(storage.read(CONFIG_FILE).unwrap()).unwrap();
        assert!(written.starts_with("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<mrml>\r\n<!-- café -->\r\n<mine a='1'/><algorithm collection-id=\"é\"/>"), "{written}");
        assert_eq!(
            (ids(&storage), written.matches('\n').count()),
            (vec!["é".to_owned()], written.matches("\r\n").count())
        );
    }

    #[test]
    fn a_crash_at_any_step_leaves_a_whole_configuration() {
        for steps in 0.. {
            let storage = Faulty::failing_after(steps);
            let done = ["a", "b"].into_iter().take_while(|id| add(&storage, id).is_ok()).count();
            for survivor in storage.after_power_loss() {
                assert!((done..=done + 1).contains(&ids(&survivor).len()), "step {steps}");
            }
            if done == 2 {
                break;
            }
        }
    }
}
