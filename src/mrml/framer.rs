//! Finds the end of a request as its bytes arrive. MRML has no length or terminator: a request
//! ends where its root element closes, and clients then wait without closing their side.

use crate::gift::xml::MAX_DEPTH;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Text,
    /// In a tag, or in a declaration such as DOCTYPE.
    Markup,
    Quoted(u8),
    /// In a comment, a CDATA section or a processing instruction, until these bytes.
    Until(&'static [u8]),
}

#[derive(Default)]
pub(super) struct Framer {
    position: usize,
    state: State,
    depth: usize,
    /// The start of the markup being read, and its last three characters.
    head: Vec<u8>,
    tail: [u8; 3],
}

impl Framer {
    /// Takes all that has arrived, and returns the length of the request if that is complete, or
    /// can never become a request. Only the new bytes are looked at.
    pub fn end(&mut self, received: &[u8]) -> Option<usize> {
        let (width, low) = match received.first_chunk()? {
            [0xff, 0xfe] | [1..=255, 0] => (2, 0),
            [0xfe, 0xff] | [0, _] => (2, 1),
            _ => (1, 0),
        };
        for unit in received[self.position..].chunks_exact(width) {
            self.position += width;
            if self.take(if width == 2 && unit[1 - low] != 0 { 0x80 } else { unit[low] }) {
                return Some(self.position);
            }
        }
        None
    }

    fn take(&mut self, byte: u8) -> bool {
        self.tail = [self.tail[1], self.tail[2], byte];
        match (self.state, byte) {
            (State::Quoted(quote), _) if byte == quote => self.state = State::Markup,
            (State::Until(end), _) if self.tail.ends_with(end) => self.state = State::Text,
            (State::Quoted(_) | State::Until(_), _) => {}
            // A declaration inside a DOCTYPE starts afresh too.
            (_, b'<') => (self.state, self.head) = (State::Markup, Vec::new()),
            (State::Text, _) => return self.depth == 0 && byte.is_ascii_alphanumeric(),
            (State::Markup, b'"' | b'\'') => self.state = State::Quoted(byte),
            (State::Markup, b'>') => return self.close_markup(),
            (State::Markup, _) if self.head.len() < 8 => {
                self.head.push(byte);
                self.state = match &self.head[..] {
                    b"!--" => State::Until(b"-->"),
                    b"![CDATA[" => State::Until(b"]]>"),
                    b"?" => State::Until(b"?>"),
                    _ => State::Markup,
                };
            }
            (State::Markup, _) => {}
        }
        false
    }

    fn close_markup(&mut self) -> bool {
        self.state = State::Text;
        match self.head.trim_ascii_end() {
            [b'!', ..] => return false,
            // Even if an element inside was left open.
            b"/mrml" => return true,
            [b'/', ..] => self.depth = self.depth.saturating_sub(1),
            _ => self.depth += usize::from(self.tail[1] != b'/'),
        }
        self.depth == 0 || self.depth > MAX_DEPTH
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gift::mangle::for_each_mangling;
    use crate::gift::xml;

    const REQUEST: &str = "<?xml version='1.0'?><!DOCTYPE mrml SYSTEM \"a>b\" [<!-- it's --><!ENTITY e '</mrml>'>]>\n<mrml a=\"/>\u{3c3e}\"><!-- </mrml> --><b><![CDATA[</mrml>]]></b><c d='&'/></mrml >";

    fn end_in_fragments(bytes: &[u8], fragment: usize) -> Option<usize> {
        let mut framer = Framer::default();
        (0..bytes.len()).step_by(fragment).find_map(|start| framer.end(&bytes[..bytes.len().min(start + fragment)]))
    }

    #[test]
    fn the_end_is_found_in_any_encoding_and_fragmentation() {
        let encodings: [fn(&str) -> Vec<u8>; 4] = [
            |text| text.into(),
            |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ];
        for (encode, fragment) in
            encodings.into_iter().flat_map(|encode| (1..9).map(move |fragment| (encode, fragment)))
        {
            assert_eq!(end_in_fragments(&encode(&format!("{REQUEST}</mrml>")), fragment), Some(encode(REQUEST).len()));
            assert_eq!(xml::parse_leniently(&xml::decode(&encode(REQUEST)), 10).0.unwrap().children.len(), 2);
        }
    }

    #[test]
    fn a_mangled_request_gives_a_tree_or_a_fault() {
        let mut faults = 0;
        let tried = for_each_mangling(REQUEST.as_bytes(), |bytes| {
            let end = end_in_fragments(bytes, 1);
            assert_eq!(end, end_in_fragments(bytes, 1000));
            let (root, fault) = xml::parse_leniently(&xml::decode(&bytes[..end.unwrap_or(bytes.len())]), 10);
            assert!(root.is_some() || fault.is_some());
            faults += usize::from(fault.is_some());
        });
        assert!(0 < faults && faults < tried);
    }
}
