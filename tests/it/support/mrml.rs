//! An MRML client that, like the real ones, never closes its side first.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;

use quick_xml::events::{BytesStart, Event};

/// Each result's URL and similarity.
pub type Ranking = Vec<(String, f64)>;

struct Element {
    name: String,
    /// 0 for the root.
    depth: usize,
    attributes: BTreeMap<String, String>,
}

impl Element {
    fn new(tag: &BytesStart, depth: usize) -> Self {
        let mut attributes = BTreeMap::new();
        for attribute in tag.attributes().map(Result::unwrap) {
            let value = quick_xml::escape::unescape(&attribute.value).unwrap();
            attributes.insert(attribute.key.as_ref().to_owned(), value.into_owned());
        }
        Self { name: tag.name().as_ref().to_owned(), depth, attributes }
    }
}

pub struct Reply {
    pub text: String,
    /// In document order.
    elements: Vec<Element>,
}

impl Reply {
    /// The text must be well-formed.
    pub fn parse(text: String) -> Self {
        let mut reader = quick_xml::Reader::from_str(&text);
        let mut elements = Vec::new();
        let mut depth = 0;
        loop {
            match reader.read_event().unwrap() {
                Event::Start(tag) => {
                    elements.push(Element::new(&tag, depth));
                    depth += 1;
                }
                Event::Empty(tag) => elements.push(Element::new(&tag, depth)),
                Event::End(_) => depth -= 1,
                Event::Eof => break,
                _ => {}
            }
        }
        assert_eq!(depth, 0, "an element is not closed in {text}");
        assert_eq!(elements.first().map(|root| root.name.as_str()), Some("mrml"), "{text}");
        Self { text, elements }
    }

    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        Self::parse(text)
    }

    /// The names of the root's children, without GIFT's time stamps.
    pub fn answers(&self) -> Vec<&str> {
        let children = self.elements.iter().filter(|element| element.depth == 1);
        children.map(|child| child.name.as_str()).filter(|&name| name != "cui-time-stamp").collect()
    }

    /// An attribute of every element of this name that has it.
    pub fn all(&self, element: &str, attribute: &str) -> Vec<&str> {
        let named = self.elements.iter().filter(|found| found.name == element);
        named.filter_map(|found| found.attributes.get(attribute)).map(String::as_str).collect()
    }

    /// The message of the first error, which there must be.
    #[track_caller]
    pub fn error(&self) -> &str {
        self.all("error", "message").first().unwrap_or_else(|| panic!("no error in {}", self.text))
    }

    /// The results of a query that must have succeeded.
    #[track_caller]
    pub fn ranking(&self) -> Ranking {
        assert!(!self.answers().contains(&"error"), "{}", self.text);
        assert!(self.answers().contains(&"query-result"), "{}", self.text);
        let urls = self.all("query-result-element", "image-location");
        let scores = self.all("query-result-element", "calculated-similarity");
        urls.into_iter().zip(scores).map(|(url, score)| (url.to_owned(), score.parse().unwrap())).collect()
    }
}

/// A query with these attributes and examples. The URLs are written as they are.
pub fn query_step(attributes: &str, examples: &[(&str, f64)]) -> String {
    let mark = |(url, relevance): &(&str, f64)| {
        format!("<user-relevance-element image-location=\"{url}\" user-relevance=\"{relevance}\"/>")
    };
    let marks: String = examples.iter().map(mark).collect();
    format!("<query-step {attributes}><user-relevance-element-list>{marks}</user-relevance-element-list></query-step>")
}

/// For the server on this port of the loopback address.
#[derive(Clone, Copy)]
pub struct Client(pub u16);

impl Client {
    pub fn connect(self) -> TcpStream {
        let Self(port) = self;
        TcpStream::connect(("127.0.0.1", port)).unwrap()
    }

    pub fn send(self, message: impl AsRef<[u8]>) -> Reply {
        let mut stream = self.connect();
        stream.write_all(message.as_ref()).unwrap();
        Reply::read(stream)
    }

    pub fn open_session(self) -> String {
        self.send("<mrml><open-session/></mrml>").all("acknowledge-session-op", "session-id")[0].into()
    }

    pub fn in_session(self, session: &str, requests: &str) -> Reply {
        self.send(format!("<mrml session-id=\"{session}\">{requests}</mrml>"))
    }

    /// Sends requests in a session of their own.
    pub fn ask(self, requests: &str) -> Reply {
        self.in_session(&self.open_session(), requests)
    }

    /// Searches by one example with the default algorithm.
    pub fn like(self, url: &str) -> Reply {
        self.ask(&query_step("", &[(url, 1.0)]))
    }
}
