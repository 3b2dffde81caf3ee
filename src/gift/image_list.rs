//! `url2fts.xml`, and the older `url2fts` with three fields a line.

use std::path::Path;

use super::xml::{self, Element};
use crate::charset::Lines;
use crate::error::{Error, IoContext, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Image {
    pub url: String,
    /// Its URL; empty if there is none.
    pub thumbnail: String,
    /// The path of its `.fts` file, as the list states it.
    pub feature_file: String,
}

/// The images in the order that gives their numbers.
pub(crate) fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Image>> {
    let text = xml::decode(bytes);
    if text.trim_start().starts_with('<') { parse_xml(path, &text) } else { parse_lines(path, bytes) }
}

/// Each URL is a prefix from the list, followed by a postfix from the image.
fn parse_xml(path: &Path, text: &str) -> Result<Vec<Image>> {
    let list = xml::parse(path, text)?;
    let url_prefix = list.get("url-prefix").unwrap_or_default();
    let thumbnail_prefix = list.get("thumbnail-url-prefix").unwrap_or_default();
    let mut images = Vec::new();
    for element in list.outermost("image") {
        let attribute = |name| element.get(name).unwrap_or_default();
        images.push(Image {
            url: [url_prefix, attribute("url-postfix")].concat(),
            thumbnail: [thumbnail_prefix, attribute("thumbnail-url-postfix")].concat(),
            feature_file: attribute("feature-file-name").into(),
        });
    }
    Ok(images)
}

fn parse_lines(path: &Path, bytes: &[u8]) -> Result<Vec<Image>> {
    let mut images = Vec::new();
    for line in Lines::new(bytes).on("read", path)? {
        let (number, line) = line.on("read", path)?;
        let Some(image) = parse_line(&line) else {
            return Err(Error::syntax(path, number, "expected an image URL, a thumbnail URL and a feature file"));
        };
        images.push(image);
    }
    Ok(images)
}

/// The feature file takes the rest of the line, so it may have spaces.
fn parse_line(line: &str) -> Option<Image> {
    let (url, rest) = line.split_once(char::is_whitespace)?;
    let (thumbnail, feature_file) = rest.trim_start().split_once(char::is_whitespace)?;
    Some(Image { url: url.into(), thumbnail: thumbnail.into(), feature_file: feature_file.trim_start().into() })
}

/// The text of a `url2fts.xml`.
pub(crate) fn to_xml(images: &[Image]) -> String {
    Element::new("image-list").with_children(images.iter().map(to_element)).to_document()
}

fn to_element(image: &Image) -> Element {
    let mut element =
        Element::new("image").with("url-postfix", &image.url).with("feature-file-name", &image.feature_file);
    if !image.thumbnail.is_empty() {
        element.set("thumbnail-url-postfix", &image.thumbnail);
    }
    element
}
