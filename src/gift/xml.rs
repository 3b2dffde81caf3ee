//! XML as GIFT and its clients use it: elements and attributes, no text. The reader forgives a bare
//! `&`, expands no entity beyond XML's five, and never looks at a DTD.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use quick_xml::events::{BytesStart, Event};

use crate::charset;
use crate::error::{Error, Result};

/// Trees are walked by recursion, so their depth is limited.
pub(crate) const MAX_DEPTH: usize = 32;
/// Attributes are found by a linear search, so their number is limited.
const MAX_ATTRIBUTES: usize = 128;
/// How far after an `&` its `;` is looked for. The longest reference, `&#x10FFFF;`, fits.
const MAX_REFERENCE_BYTES: usize = 12;
const INDENT: &str = "    ";
const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>\n";

#[derive(Clone, Debug, Default)]
pub(crate) struct Element {
    pub name: String,
    /// Names and values, in the order in which they were read or set.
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
        match self.attributes.iter_mut().find(|(known, _)| known == name) {
            Some((_, old_value)) => *old_value = value.to_string(),
            None => self.attributes.push((name.into(), value.to_string())),
        }
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    /// Whether an attribute is there and says yes.
    pub fn flag(&self, name: &str) -> bool {
        self.get(name).is_some_and(is_yes)
    }

    /// An attribute that is a finite number. An empty one counts as absent.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let Some(text) = self.get(name).filter(|text| !text.trim().is_empty()) else { return Ok(None) };
        match text.trim().parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ => Err(Error::Invalid(format!("{name} must be a number such as 1 or 0.5, not {text:.40?}"))),
        }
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
        let indent = INDENT.repeat(depth);
        out.extend([&indent, "<", &self.name]);
        for (name, value) in attributes {
            out.extend([" ", name, "=\""]);
            escape(value, out);
            out.push('"');
        }
        if self.children.is_empty() {
            out.push_str(" />\n");
            return;
        }
        out.push_str(">\n");
        for child in &self.children {
            child.write(depth + 1, out);
        }
        out.extend([&indent, "</", &self.name, ">\n"]);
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

/// Appends text as the value of an attribute in double quotes.
pub(crate) fn escape(text: &str, out: &mut String) {
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            // A reader would turn these into spaces.
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            // XML 1.0 has no way to write these.
            '\0'..'\x20' | '\u{fffe}' | '\u{ffff}' => out.push(char::REPLACEMENT_CHARACTER),
            _ => out.push(c),
        }
    }
}

/// Resolves references to characters. An `&` that does not start one stays as it is.
fn unescape(raw: &str) -> String {
    let mut pieces = raw.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for after_ampersand in pieces {
        let semicolon = after_ampersand.bytes().take(MAX_REFERENCE_BYTES).position(|byte| byte == b';');
        let (reference, rest) = after_ampersand.split_at(semicolon.map_or(0, |semicolon| semicolon + 1));
        match quick_xml::escape::unescape(&format!("&{reference}")) {
            Ok(character) => text.extend([&character, rest]),
            Err(_) => text.extend(["&", after_ampersand]),
        }
    }
    text
}

/// The text of an XML document. Without a mark or a declaration, what is not UTF-8 is Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    // Valid UTF-8 is recognised anyway, so a declaration of it says nothing about other bytes.
    let declared = declared_encoding(bytes).filter(|&encoding| encoding != encoding_rs::UTF_8);
    charset::decode(bytes, Some(declared.unwrap_or(encoding_rs::WINDOWS_1252)))
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let after_opening = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = after_opening.split(|&byte| byte == b'>').next()?;
    charset::declared_encoding(declaration, "encoding")
}

/// Where and why reading stopped.
#[derive(Debug)]
pub(crate) struct Fault {
    pub line: usize,
    pub cause: String,
}

/// The number of the line that a byte is in, from 1. Lines may end in LF, CR LF or CR.
pub(crate) fn line_at(text: &str, position: usize) -> usize {
    let before = &text.as_bytes()[..position.min(text.len())];
    let count = |line_end| memchr::memchr_iter(line_end, before).count();
    1 + count(b'\n').max(count(b'\r'))
}

/// The element that a tag at the byte `start` opens, or what is wrong with the tag.
fn element_of_tag(tag: &BytesStart, start: usize) -> Result<Element, String> {
    let mut element = Element { span: start..start, ..Element::new(tag.name().as_ref()) };
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| {
            // The message starts with a position within the tag, which would mislead.
            let message = error.to_string();
            let cause = message.split_once(": ").map_or("bad attribute", |(_position, cause)| cause);
            format!("in <{:.40}>: {cause}", element.name)
        })?;
        let name: &str = attribute.key.as_ref();
        if !name.chars().all(|c| c.is_alphanumeric() || "-_:.".contains(c)) {
            return Err(format!(
                "in <{:.40}>: {name:.40?} is not an attribute name; is a quote or `>` missing?",
                element.name
            ));
        }
        if element.attributes.len() == MAX_ATTRIBUTES {
            return Err(format!("an element has more than the limit of {MAX_ATTRIBUTES} attributes"));
        }
        element.attributes.push((name.into(), unescape(&attribute.value)));
    }
    Ok(element)
}

/// Builds the tree of one document.
struct TreeReader<'a> {
    text: &'a str,
    max_elements: usize,
    elements: usize,
    /// The elements that are not closed yet, outermost first. Each has its closed children.
    open: Vec<Element>,
}

impl TreeReader<'_> {
    /// Reads up to the end of the root element, and returns that.
    fn read_root(&mut self) -> Result<Element, Fault> {
        let mut reader = quick_xml::Reader::from_str(self.text);
        reader.config_mut().allow_dangling_amp = true;
        loop {
            let start = reader.buffer_position() as usize;
            let closes_element = match reader.read_event() {
                Ok(Event::Start(tag)) => {
                    self.open_element(&tag, start)?;
                    false
                }
                Ok(Event::Empty(tag)) => {
                    self.open_element(&tag, start)?;
                    true
                }
                Ok(Event::End(_)) => true,
                Ok(Event::Eof) => return Err(self.early_end(start)),
                Ok(_) => false,
                Err(error) => {
                    return Err(self.fault(reader.error_position() as usize, format!("{:.200}", error.to_string())));
                }
            };
            if closes_element && let Some(mut element) = self.open.pop() {
                element.span.end = reader.buffer_position() as usize;
                match self.open.last_mut() {
                    Some(parent) => parent.children.push(element),
                    None => return Ok(element),
                }
            }
        }
    }

    fn open_element(&mut self, tag: &BytesStart, start: usize) -> Result<(), Fault> {
        if self.open.len() == MAX_DEPTH {
            return Err(self.fault(start, format!("elements are nested deeper than the limit of {MAX_DEPTH}")));
        }
        if self.elements == self.max_elements {
            return Err(self.fault(start, format!("there are more than the limit of {} elements", self.max_elements)));
        }
        let element = element_of_tag(tag, start).map_err(|cause| self.fault(start, cause))?;
        self.open.push(element);
        self.elements += 1;
        Ok(())
    }

    fn early_end(&self, position: usize) -> Fault {
        match self.open.last() {
            Some(innermost) => self.fault(innermost.span.start, format!("<{:.40}> is never closed", innermost.name)),
            None => self.fault(position, "there is no XML element".into()),
        }
    }

    fn fault(&self, position: usize, cause: String) -> Fault {
        Fault { line: line_at(self.text, position), cause }
    }

    /// What was read before a fault, as if every open element were closed there.
    fn into_partial_root(self) -> Option<Element> {
        self.open.into_iter().rev().reduce(|child, parent| parent.with_children([child]))
    }
}

/// Reads up to the end of the root element. After a fault, the tree holds what came before it.
pub(crate) fn parse_leniently(text: &str, max_elements: usize) -> (Option<Element>, Option<Fault>) {
    let mut reader = TreeReader { text, max_elements, elements: 0, open: Vec::new() };
    match reader.read_root() {
        Ok(root) => (Some(root), None),
        Err(fault) => (reader.into_partial_root(), Some(fault)),
    }
}

/// The root element of the file at `path`, which has this text.
pub(crate) fn parse(path: &Path, text: &str) -> Result<Element> {
    let mut reader = TreeReader { text, max_elements: usize::MAX, elements: 0, open: Vec::new() };
    reader.read_root().map_err(|fault| Error::syntax(path, fault.line, fault.cause))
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
    fn bare_ampersands_stay_beside_references() {
        let root = read("<a v='x?a=1&b=2&amp;&#x41;&'/>").unwrap();
        assert_eq!(root.get("v"), Some("x?a=1&b=2&A&"));
    }

    #[test]
    fn declared_entities_are_not_expanded() {
        let root = read("<!DOCTYPE a [<!ENTITY e \"boom\">]><a v='&e;'/>").unwrap();
        assert_eq!(root.get("v"), Some("&e;"));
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
