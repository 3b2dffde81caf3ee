//! Text in whatever encoding and line ends it comes. Every reader of text goes through here.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The encoding that a byte-order mark gives, or the zero bytes that UTF-16 has in ASCII text.
pub(crate) fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let pairs = bytes[..bytes.len().min(256)].as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let is_ascii =
            |pair: &&[u8; 2]| pair[1 - low] == 0 && (pair[low].is_ascii_graphic() || pair[low].is_ascii_whitespace());
        2 * pairs.iter().filter(is_ascii).count() > pairs.len()
    };
    [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|entry| mostly_ascii(entry.0)).map(|entry| entry.1)
}

/// The encoding that follows `keyword=` near the start of an XML or HTML document.
pub(crate) fn declared_encoding(bytes: &[u8], keyword: &str) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]).to_ascii_lowercase();
    let value = head.split_once(keyword)?.1.trim_start().strip_prefix('=')?.trim_start_matches([' ', '"', '\'']);
    let label = value.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)).next()?;
    // Having been read as ASCII, it is not UTF-16, whatever it says.
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

/// Decodes a whole document. What the bytes show goes before what was `declared`, because editors
/// change a file's encoding and not its declaration; what is left is guessed.
pub(crate) fn decode<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> Cow<'a, str> {
    let utf32 = |body: &[u8], unit: fn([u8; 4]) -> u32| {
        body.as_chunks().0.iter().map(|&code| char::from_u32(unit(code)).unwrap_or('\u{fffd}')).collect()
    };
    match bytes {
        [0xff, 0xfe, 0, 0, body @ ..] => return Cow::Owned(utf32(body, u32::from_le_bytes)),
        [0, 0, 0xfe, 0xff, body @ ..] => return Cow::Owned(utf32(body, u32::from_be_bytes)),
        _ => {}
    }
    if let Some(encoding) = evident_encoding(bytes) {
        return encoding.decode(bytes).0;
    }
    if let Ok(text) = str::from_utf8(bytes) {
        // ISO-2022-JP is ASCII with escapes into and out of Japanese.
        let is_japanese = text.contains('\x1b') && text.is_ascii() && text.contains("\x1b$B");
        return if is_japanese { ISO_2022_JP.decode(bytes).0 } else { text.into() };
    }
    match declared.filter(|&encoding| encoding != UTF_8).unwrap_or_else(|| guess(bytes)) {
        encoding if encoding == UTF_8 => Cow::Owned(mend_utf8(bytes)),
        encoding => encoding.decode(bytes).0,
    }
}

/// Stray bytes in UTF-8 are mostly pasted Windows-1252, but at the very end a cut-off character.
fn mend_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    let mut chunks = bytes.utf8_chunks().peekable();
    while let Some(chunk) = chunks.next() {
        text += chunk.valid();
        if chunks.peek().is_some() {
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
    }
    text
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    // UTF-8 with a stray byte or a cut-off end is still UTF-8.
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        (valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(), invalid + chunk.invalid().len())
    });
    if valid > 2 * invalid {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(1 << 16)], bytes.len() <= 1 << 16);
    detector.guess(None, Utf8Detection::Deny)
}

/// Streams the lines that are not blank, trimmed and with their numbers. Lines end in LF, CR LF or
/// CR, and one that is not UTF-8 is read as Windows-1252.
pub(crate) struct Lines<'a> {
    input: Box<dyn BufRead + 'a>,
    number: usize,
    after_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(input: impl Read + 'a) -> io::Result<Self> {
        let mut input = BufReader::with_capacity(1 << 16, input);
        let encoding = evident_encoding(input.fill_buf()?).filter(|&encoding| encoding != UTF_8);
        let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
        let decoded = builder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(input);
        Ok(Self { input: Box::new(BufReader::with_capacity(1 << 16, decoded)), number: 0, after_return: false })
    }

    fn read_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let buffer = self.input.fill_buf()?;
            if buffer.is_empty() {
                return Ok((!line.is_empty()).then_some(line));
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            line.extend(&buffer[..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.input.consume(used);
            if end.is_some() {
                return Ok(Some(line));
            }
        }
    }
}

impl Iterator for Lines<'_> {
    type Item = io::Result<(usize, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let bytes = match self.read_line() {
                Ok(line) => line?,
                Err(error) => return Some(Err(error)),
            };
            self.number += 1;
            let line = str::from_utf8(&bytes).map_or_else(|_| WINDOWS_1252.decode(&bytes).0, Cow::from);
            // Joined files have byte-order marks inside, and DOS ended files with Ctrl-Z.
            let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\x1a');
            if !line.is_empty() {
                return Some(Ok((self.number, line.into())));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn encodings(text: &str) -> Vec<Vec<u8>> {
        let marked = format!("\u{feff}{text}");
        vec![
            text.into(),
            marked.clone().into(),
            WINDOWS_1252.encode(text).0.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ]
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "Le café était très animé à Noël.";
        for bytes in encodings(text) {
            assert_eq!(decode(&bytes, None), text);
        }
        let russian = "Съешь же ещё этих мягких французских булок, да выпей чаю.";
        assert_eq!(decode(&encoding_rs::WINDOWS_1251.encode(russian).0, None), russian);
    }

    #[test]
    fn a_stray_byte_in_utf8_keeps_its_letter() {
        let bytes = ["Très animé à Zürich, à No".as_bytes(), b"\xeb", "l, déjà".as_bytes(), b"\xc3"].concat();
        assert_eq!(decode(&bytes, None), "Très animé à Zürich, à Noël, déjà");
    }

    #[test]
    fn every_line_end_gives_the_same_lines() {
        for end in ["\n", "\r\n", "\r"] {
            for bytes in encodings(&["café one", "", " two "].join(end)) {
                let lines: Vec<_> = Lines::new(&bytes[..]).unwrap().map(Result::unwrap).collect();
                assert_eq!(lines, [(1, "café one".to_owned()), (3, "two".to_owned())]);
            }
        }
    }
}
