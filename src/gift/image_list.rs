//! `url2fts.xml`, and the older `url2fts` with three fields a line.

use std::path::Path;

use super::xml::{self, Element};
use crate::charset::Lines;
use crate::error::{Error, IoContext, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Image {
    pub url: String,
    pub thumbnail: String,
    pub feature_file: String,
}

/// The images in the order that gives their numbers.
pub(crate) fn parse(path: &Path, bytes: &[u8]) -> Result<Vec<Image>> {
    let text = xml::decode(bytes);
    if !text.trim_start().starts_with('<') {
        return Lines::new(bytes).on("read", path)?.map(|line| parse_line(path, line.on("read", path)?)).collect();
    }
    let list = xml::parse(path, &text)?;
    let joined = |image: &Element, prefix, postfix| {
        [list.get(prefix), image.get(postfix)].map(Option::unwrap_or_default).concat()
    };
    let image = |image| Image {
        url: joined(image, "url-prefix", "url-postfix"),
        thumbnail: joined(image, "thumbnail-url-prefix", "thumbnail-url-postfix"),
        feature_file: image.get("feature-file-name").unwrap_or_default().into(),
    };
    Ok(list.outermost("image").into_iter().map(image).collect())
}

fn parse_line(path: &Path, (number, line): (usize, String)) -> Result<Image> {
    let fields = line
        .split_once(char::is_whitespace)
        .and_then(|(url, rest)| Some((url, rest.trim_start().split_once(char::is_whitespace)?)));
    let (url, (thumbnail, file)) = fields
        .ok_or_else(|| Error::syntax(path, number, "expected an image URL, a thumbnail URL and a feature file"))?;
    Ok(Image { url: url.into(), thumbnail: thumbnail.into(), feature_file: file.trim_start().into() })
}

pub(crate) fn to_xml(images: &[Image]) -> String {
    let element = |image: &Image| {
        let element =
            Element::new("image").with("url-postfix", &image.url).with("feature-file-name", &image.feature_file);
        if image.thumbnail.is_empty() { element } else { element.with("thumbnail-url-postfix", &image.thumbnail) }
    };
    Element::new("image-list").with_children(images.iter().map(element)).to_document()
}
