//! The plain text of a document, whose format is told by its content.

mod pdf;

use std::borrow::Cow;
use std::io::{Cursor, Read};

use html5gum::{DefaultEmitter, Token, Tokenizer};
use mail_parser::mailbox::mbox::MessageIterator;
use quick_xml::events::Event;

use crate::charset;
use crate::decode::{Outcome, picture};

/// Bounds what a small compressed file can unpack to.
const MAX_UNPACKED: u64 = 256 << 20;
const NOT_TEXT: &str = "not a text, HTML, e-mail, PDF, DOCX or ODT file";

fn is_pdf(head: &[u8]) -> bool {
    head.trim_ascii_start().starts_with(b"%PDF-")
}

fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

/// Whether a file that starts so may hold text.
pub(crate) fn is_text(head: &[u8]) -> bool {
    let is_control = |byte: &&u8| **byte < 0x20 && !b"\t\n\r\x0b\x0c\x1a\x1b".contains(byte);
    let is_plain = || {
        charset::evident_encoding(head).is_some()
            || head.starts_with(b"\0\0\xfe\xff")
            || head.iter().filter(is_control).count() * 50 <= head.len()
    };
    is_pdf(head) || is_zip(head) || !picture::is_picture(head) && is_plain()
}

pub(crate) fn plain_text(bytes: &[u8]) -> Outcome<Cow<'_, str>> {
    let head = &bytes[..bytes.len().min(4096)];
    if !is_text(head) {
        return Err(NOT_TEXT.into());
    } else if is_pdf(head) {
        return pdf::text(bytes).map(Cow::from);
    } else if is_zip(head) {
        return office(bytes).map(Cow::from);
    } else if let Some(text) = is_mail(head).then(|| mailbox(bytes)).flatten() {
        return Ok(text.into());
    }
    let declared = ["charset", "encoding"]
        .iter()
        .filter(|_| head.trim_ascii_start().starts_with(b"<"))
        .find_map(|keyword| charset::declared_encoding(head, keyword));
    let text = charset::decode(bytes, declared);
    Ok(if is_markup(&text) { html(&text).into() } else { text })
}

/// DOCX and ODT are both XML in a ZIP file.
fn office(bytes: &[u8]) -> Outcome<String> {
    let mut archive =
        zip::ZipArchive::new(Cursor::new(bytes)).map_err(|error| format!("broken ZIP container: {error}"))?;
    let mut text = None;
    for part in ["word/document.xml", "word/footnotes.xml", "word/endnotes.xml", "content.xml"] {
        let Ok(file) = archive.by_name(part) else { continue };
        let mut xml = Vec::new();
        file.take(MAX_UNPACKED + 1).read_to_end(&mut xml).map_err(|error| format!("{part}: {error}"))?;
        if xml.len() as u64 > MAX_UNPACKED {
            return Err(format!("{part} unpacks to more than {} MiB", MAX_UNPACKED >> 20));
        }
        office_text(&charset::decode(&xml, None), text.get_or_insert_default())
            .map_err(|error| format!("{part}: {error}"))?;
    }
    text.ok_or(NOT_TEXT.into())
}

fn office_text(xml: &str, text: &mut String) -> quick_xml::Result<()> {
    let mut reader = quick_xml::Reader::from_str(xml);
    loop {
        match reader.read_event()? {
            Event::Start(tag)
                if matches!(
                    tag.local_name().as_ref(),
                    "instrText" | "delText" | "tracked-changes" | "posOffset" | "binary-data"
                ) =>
            {
                reader.read_to_end(tag.name())?;
            }
            // Runs and spans may split a word, so only these elements separate.
            Event::End(tag) if matches!(tag.local_name().as_ref(), "p" | "h" | "note-citation") => text.push('\n'),
            Event::Empty(tag)
                if matches!(tag.local_name().as_ref(), "tab" | "br" | "cr" | "s" | "line-break" | "noBreakHyphen") =>
            {
                text.push(' ')
            }
            Event::Text(run) => text.push_str(&run),
            Event::GeneralRef(name) => {
                text.push_str(&quick_xml::escape::unescape(&format!("&{};", &*name)).unwrap_or_default())
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

fn is_mail(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head).to_ascii_lowercase();
    let header: Vec<&str> = head.lines().take_while(|line| !line.is_empty()).collect();
    let is_field =
        |line: &&str| line.starts_with("from ") || line.split_once(':').is_some_and(|(name, _)| !name.contains(' '));
    let known = [
        "from:",
        "to:",
        "subject:",
        "date:",
        "received:",
        "return-path:",
        "message-id:",
        "mime-version:",
        "delivered-to:",
    ];
    // The last line may be cut off where the head ends.
    let whole =
        &header[..header.len() - usize::from(header.len() > 1 && !head.contains("\n\n") && !head.contains("\n\r\n"))];
    whole.iter().all(|line| is_field(line) || line.starts_with([' ', '\t']))
        && known.iter().filter(|name| header.iter().any(|line| line.starts_with(**name))).count() >= 2
}

/// One message, or all of an mbox file. `None` if none has a body, as in a memo that only starts like a message.
fn mailbox(bytes: &[u8]) -> Option<String> {
    let texts: Vec<String> = if bytes.starts_with(b"From ") {
        MessageIterator::new(bytes).flatten().filter_map(|message| mail(message.contents())).collect()
    } else {
        let has_body = [&b"\n\n"[..], b"\n\r\n"].iter().any(|blank| memchr::memmem::find(bytes, blank).is_some());
        has_body.then(|| mail(bytes)).flatten().into_iter().collect()
    };
    Some(texts.join("\n")).filter(|text| !text.trim().is_empty())
}

/// The subject, the sender and the body; not the attachments.
fn mail(bytes: &[u8]) -> Option<String> {
    let message = mail_parser::MessageParser::default().parse(bytes)?;
    let sender = message.from().and_then(|from| from.first()).and_then(|first| first.name().or(first.address()));
    let bodies = (0..message.text_body_count()).filter_map(|index| message.body_text(index));
    Some(message.subject().into_iter().chain(sender).map(Cow::from).chain(bodies).collect::<Vec<_>>().join("\n"))
}

fn is_markup(text: &str) -> bool {
    let opens = text
        .trim_start()
        .strip_prefix('<')
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '!' || c == '?'));
    opens && (text.contains("</") || ["<html", "<!doctype"].iter().any(|tag| text.to_ascii_lowercase().contains(tag)))
}

/// XHTML closes elements with `/>`. As HTML, a script that ends so would swallow the rest of the page.
fn without_empty_scripts(source: &str) -> String {
    let is_empty_script = |tag: &str| {
        tag.ends_with("/>")
            && ["<script", "<style", "<iframe", "<title", "<textarea"].iter().any(|start| tag.starts_with(start))
    };
    let pieces = source.split_inclusive('>');
    pieces
        .map(|piece| piece.rfind('<').filter(|&at| is_empty_script(&piece[at..])).map_or(piece, |at| &piece[..at]))
        .collect()
}

fn html(source: &str) -> String {
    const INLINE: [&[u8]; 14] =
        [b"a", b"b", b"i", b"u", b"em", b"strong", b"span", b"small", b"mark", b"abbr", b"code", b"font", b"wbr", b"s"];
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    let (mut text, mut hidden) = (String::new(), false);
    for token in Tokenizer::new_with_emitter(&without_empty_scripts(source), emitter).flatten() {
        let (name, opens) = match &token {
            Token::StartTag(tag) => (&tag.name[..], true),
            Token::EndTag(tag) => (&tag.name[..], false),
            Token::String(run) if !hidden => {
                text.push_str(&String::from_utf8_lossy(run));
                continue;
            }
            _ => continue,
        };
        hidden = opens && matches!(name, b"script" | b"style" | b"noscript" | b"iframe");
        if !INLINE.contains(&name) {
            text.push('\n');
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn words(bytes: &[u8]) -> String {
        plain_text(bytes).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn zipped(name: &str, xml: &str) -> Vec<u8> {
        let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
        zip.finish().unwrap().into_inner()
    }

    fn pdf_with(content: &str) -> Vec<u8> {
        let objects = [
            "<</Type/Catalog/Pages 2 0 R>>".to_owned(),
            "<</Type/Pages/Kids[3 0 R]/Count 1>>".to_owned(),
            "<</Type/Page/Parent 2 0 R/MediaBox[0 0 200 200]/Contents 4 0 R/Resources<</Font<</F 5 0 R>>/XObject<</X 4 0 R>>>>>>"
                .to_owned(),
            format!("<</Length {}>>\nstream\n{content}\nendstream", content.len()),
            "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>".to_owned(),
        ];
        let (mut file, mut table) = ("%PDF-1.4\n".to_owned(), "xref\n0 6\n0000000000 65535 f \n".to_owned());
        for (object, number) in objects.iter().zip(1..) {
            table += &format!("{:010} 00000 n \n", file.len());
            file += &format!("{number} 0 obj\n{object}\nendobj\n");
        }
        format!("{file}{table}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len()).into()
    }

    #[test]
    fn every_format_gives_its_visible_text() {
        let expected = "Café menu fish & chips";
        assert_eq!(words(b"<!DOCTYPE html><meta charset=latin1><title>Caf\xe9 menu</title><script>if (a<b) x()</script><p><b>f</b>ish &amp; chips"), expected);
        assert_eq!(words(b"Subject: =?utf-8?q?Caf=C3=A9?=\r\nFrom: menu <a@b.example>\r\nContent-Transfer-Encoding: base64\r\n\r\nZmlzaCAmIGNoaXBz\r\n"), expected);
        assert_eq!(
            words(&zipped(
                "word/document.xml",
                "<w:p><w:t>Ca</w:t><w:t>fé menu</w:t><w:delText>x</w:delText><w:tab/><w:t>fish &amp; chips</w:t></w:p>"
            )),
            expected
        );
        assert_eq!(
            words(&zipped("content.xml", "<b><text:h>Café<text:s/>menu</text:h><text:p>fish &#38; chips</text:p></b>")),
            expected
        );
        assert_eq!(words(&pdf_with("BT /F 12 Tf 10 100 Td (fish and chips) Tj ET")), "fish and chips");
    }

    #[test]
    fn a_guess_at_the_format_drops_no_text() {
        for text in [
            "To: all\nDate: Monday\nthe needle is here\n\nand more",
            "To: all\nDate: Monday\nneedle",
            "<html><script src='a.js'/><p>needle</p></html>",
            "<!-- toc -->\nIn html, a<b needle c>d",
            "From a\nFrom: a\nSubject: s\nContent-Type: multipart/mixed; boundary=x\n\n--x\n\none\n--x--\n\nFrom b\nFrom: b\n\nneedle\n",
        ] {
            assert!(words(text.as_bytes()).contains("needle"), "{text}");
        }
        assert_eq!(words(&encoding_rs::ISO_2022_JP.encode("東京").0), "東京");
    }

    #[test]
    fn a_pdf_that_draws_itself_is_refused() {
        assert!(plain_text(&pdf_with("/X Do")).unwrap_err().contains("nested without end"));
    }

    #[test]
    fn files_without_text_say_why() {
        assert!(plain_text(&pdf_with("0 0 10 10 re f")).unwrap_err().contains("no text layer"));
        assert_eq!(plain_text(&zipped("other", "")).unwrap_err(), NOT_TEXT);
        assert_eq!(plain_text(b"\x7fELF\x02\x01\x01\0\0\0\0\0").unwrap_err(), NOT_TEXT);
    }
}
