//! XML as GIFT and its clients use it: elements and attributes, no text. The reader forgives a bare
//! `&`, expands no entity beyond XML's five, and never looks at a DTD.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;
use std::path::Path;

use quick_xml::events::{BytesStart, Event};

use crate::charset;
use crate::error::{Error, Result};

pub(crate) const MAX_DEPTH: usize = 32;
const MAX_ATTRIBUTES: usize = 128;
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n";

#[derive(Clone, Debug, Default)]
pub(crate) struct Element {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// Where the element stands in the text that it was read from; empty if it was not closed.
    pub span: Range<usize>,
}

impl Element {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.set(name, value);
        self
    }

    pub fn with_children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        match self.attributes.iter_mut().find(|attribute| attribute.0 == name) {
            Some(attribute) => attribute.1 = value.to_string(),
            None => self.attributes.push((name.into(), value.to_string())),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.as_str())
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name).is_some_and(is_yes)
    }

    /// An attribute that is a finite number. An empty one counts as absent.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let parse = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let text = self.get(name).filter(|text| !text.trim().is_empty());
        text.map(|text| {
            parse(text)
                .ok_or_else(|| Error::Invalid(format!("{name} must be a number such as 1 or 0.5, not {text:.40?}")))
        })
        .transpose()
    }

    pub fn children_named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The elements of this name that are not inside another of it, wherever they stand.
    pub fn outermost(&self, name: &str) -> Vec<&Self> {
        if self.name == name {
            vec![self]
        } else {
            self.children.iter().flat_map(|child| child.outermost(name)).collect()
        }
    }

    /// One element a line, with attributes in alphabetical order, as GIFT's clients expect.
    pub fn write(&self, depth: usize, out: &mut String) {
        let mut attributes: Vec<_> = self.attributes.iter().collect();
        attributes.sort();
        let _ = write!(out, "{:1$}<{2}", "", 4 * depth, self.name);
        for (name, value) in attributes {
            out.extend([" ", name, "=\""]);
            escape(value, out);
            out.push('"');
        }
        if self.children.is_empty() {
            return out.push_str(" />\n");
        }
        out.push_str(">\n");
        self.children.iter().for_each(|child| child.write(depth + 1, out));
        let _ = writeln!(out, "{:1$}</{2}>", "", 4 * depth, self.name);
    }

    pub fn to_document(&self) -> String {
        let mut text = DECLARATION.to_owned();
        self.write(0, &mut text);
        text
    }
}

pub(crate) fn is_yes(text: &str) -> bool {
    ["yes", "y", "true", "t", "on", "1"].iter().any(|yes| text.trim().eq_ignore_ascii_case(yes))
}

pub(crate) fn escape(text: &str, out: &mut String) {
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\t' | '\n' | '\r' => out.extend(["&#", &(c as u8).to_string(), ";"]),
            // XML 1.0 has no way to write these.
            '\0'..'\x20' | '\u{fffe}' | '\u{ffff}' => out.push('\u{fffd}'),
            _ => out.push(c),
        }
    }
}

fn unescape(raw: &str) -> String {
    let mut pieces = raw.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let end = piece.bytes().take(12).position(|byte| byte == b';').map_or(0, |semicolon| semicolon + 1);
        match quick_xml::escape::unescape(&format!("&{}", &piece[..end])) {
            Ok(character) => text.extend([&character, &piece[end..]]),
            Err(_) => text.extend(["&", piece]),
        }
    }
    text
}

/// Without a mark or a declaration, what is not UTF-8 is Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let declaration =
        bytes.trim_ascii_start().strip_prefix(b"<?xml").and_then(|rest| rest.split(|&byte| byte == b'>').next());
    let declared = declaration
        .and_then(|declaration| charset::declared_encoding(declaration, "encoding"))
        .filter(|&encoding| encoding != encoding_rs::UTF_8);
    charset::decode(bytes, declared.or(Some(encoding_rs::WINDOWS_1252)))
}

/// Where and why reading stopped.
#[derive(Debug)]
pub(crate) struct Fault {
    pub line: usize,
    pub cause: String,
}

pub(crate) fn line_at(text: &str, position: usize) -> usize {
    let before = &text.as_bytes()[..position.min(text.len())];
    1 + memchr::memchr_iter(b'\n', before).count().max(memchr::memchr_iter(b'\r', before).count())
}

fn opened(tag: &BytesStart, start: usize) -> Result<Element, String> {
    let mut element = Element { span: start..start, ..Element::new(tag.name().as_ref()) };
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| {
            format!(
                "in <{:.40}>: {}",
                element.name,
                error.to_string().split_once(": ").map_or("bad attribute", |parts| parts.1)
            )
        })?;
        let name: &str = attribute.key.as_ref();
        if !name.chars().all(|c| c.is_alphanumeric() || "-_:.".contains(c)) {
            return Err(format!(
                "in <{:.40}>: {name:.40?} is not an attribute name; is a quote or `>` missing?",
                element.name
            ));
        } else if element.attributes.len() == MAX_ATTRIBUTES {
            return Err(format!("an element has more than the limit of {MAX_ATTRIBUTES} attributes"));
        }
        element.attributes.push((name.into(), unescape(&attribute.value)));
    }
    Ok(element)
}

/// Reads up to the end of the root element. After a fault, the tree holds what came before it.
pub(crate) fn parse_leniently(text: &str, max_elements: usize) -> (Option<Element>, Option<Fault>) {
    let mut reader = quick_xml::Reader::from_str(text);
    reader.config_mut().allow_dangling_amp = true;
    let (mut open, mut elements) = (Vec::<Element>::new(), 0);
    let (position, cause) = loop {
        let start = reader.buffer_position() as usize;
        let closes = match reader.read_event() {
            Ok(Event::Start(_) | Event::Empty(_)) if open.len() == MAX_DEPTH => {
                break (start, format!("elements are nested deeper than the limit of {MAX_DEPTH}"));
            }
            Ok(Event::Start(_) | Event::Empty(_)) if elements == max_elements => {
                break (start, format!("there are more than the limit of {max_elements} elements"));
            }
            Ok(ref event @ (Event::Start(ref tag) | Event::Empty(ref tag))) => match opened(tag, start) {
                Ok(element) => {
                    open.push(element);
                    elements += 1;
                    matches!(event, Event::Empty(_))
                }
                Err(cause) => break (start, cause),
            },
            Ok(Event::End(_)) => true,
            Ok(Event::Eof) => {
                break open.last().map_or((start, "there is no XML element".into()), |last| {
                    (last.span.start, format!("<{:.40}> is never closed", last.name))
                });
            }
            Ok(_) => false,
            Err(error) => break (reader.error_position() as usize, format!("{:.200}", error.to_string())),
        };
        if let Some(mut element) = open.pop_if(|_| closes) {
            element.span.end = reader.buffer_position() as usize;
            match open.last_mut() {
                Some(parent) => parent.children.push(element),
                None => return (Some(element), None),
            }
        }
    };
    (
        open.into_iter().rev().reduce(|child, parent| parent.with_children([child])),
        Some(Fault { line: line_at(text, position), cause }),
    )
}

pub(crate) fn parse(path: &Path, text: &str) -> Result<Element> {
    match parse_leniently(text, usize::MAX) {
        (_, Some(fault)) => Err(Error::syntax(path, fault.line, fault.cause)),
        (root, None) => Ok(root.unwrap_or_default()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Element> {
        parse(Path::new("file"), text)
    }

    #[test]
    fn any_value_makes_the_round_trip() {
        let value = "a&b &amp; <\"é\">\n\t'";
        assert_eq!(read(&Element::new("a").with("v", value).to_document()).unwrap().get("v"), Some(value));
    }

    #[test]
    fn bare_ampersands_stay_and_entities_are_not_expanded() {
        let root = read("<!DOCTYPE a [<!ENTITY e \"boom\">]><a v='x?a=1&b=2&amp;&#x41;&e;&'/>").unwrap();
        assert_eq!(root.get("v"), Some("x?a=1&b=2&A&e;&"));
    }

    #[test]
    fn a_fault_names_its_line() {
        for (text, expected) in [
            ("<a>\n<b>\n</a>", "line 3"),
            ("<a>\r\n<b c=d/></a>", "line 2"),
            ("\n<a>\n<b/>", "line 2: <a> is never closed"),
        ] {
            let message = read(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
