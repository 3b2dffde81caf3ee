//! An MRML client that, like the real ones, never closes its side first.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;

use quick_xml::events::Event;

/// Each result's URL and similarity.
pub type Ranking = Vec<(String, f64)>;

pub struct Reply {
    pub text: String,
    /// In document order, each with its depth and attributes.
    elements: Vec<(String, usize, BTreeMap<String, String>)>,
}

impl Reply {
    /// The text must be well-formed.
    pub fn parse(text: String) -> Self {
        let (mut reader, mut elements, mut depth) = (quick_xml::Reader::from_str(&text), Vec::new(), 0);
        loop {
            match reader.read_event().unwrap() {
                ref event @ (Event::Start(ref tag) | Event::Empty(ref tag)) => {
                    let attributes = tag.attributes().map(Result::unwrap).map(|attribute| {
                        (
                            attribute.key.as_ref().to_owned(),
                            quick_xml::escape::unescape(&attribute.value).unwrap().into_owned(),
                        )
                    });
                    elements.push((tag.name().as_ref().to_owned(), depth, attributes.collect()));
                    depth += usize::from(matches!(event, Event::Start(_)));
                }
                Event::End(_) => depth -= 1,
                Event::Eof => break,
                _ => {}
            }
        }
        assert_eq!((depth, elements.first().map(|root| root.0.as_str())), (0, Some("mrml")), "{text}");
        Self { text, elements }
    }

    pub fn read(mut stream: TcpStream) -> Self {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        Self::parse(text)
    }

    /// The names of the root's children, without GIFT's time stamps.
    pub fn answers(&self) -> Vec<&str> {
        self.elements
            .iter()
            .filter(|element| element.1 == 1 && element.0 != "cui-time-stamp")
            .map(|element| element.0.as_str())
            .collect()
    }

    /// An attribute of every element of this name that has it.
    pub fn all(&self, element: &str, attribute: &str) -> Vec<&str> {
        self.elements
            .iter()
            .filter(|found| found.0 == element)
            .filter_map(|found| Some(found.2.get(attribute)?.as_str()))
            .collect()
    }

    #[track_caller]
    pub fn error(&self) -> &str {
        self.all("error", "message").first().unwrap_or_else(|| panic!("no error in {}", self.text))
    }

    #[track_caller]
    pub fn ranking(&self) -> Ranking {
        assert!(self.answers().contains(&"query-result") && !self.answers().contains(&"error"), "{}", self.text);
        let scores =
            self.all("query-result-element", "calculated-similarity").into_iter().map(|score| score.parse().unwrap());
        self.all("query-result-element", "image-location").into_iter().map(String::from).zip(scores).collect()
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

#[derive(Clone, Copy)]
pub struct Client(pub u16);

impl Client {
    pub fn connect(self) -> TcpStream {
        TcpStream::connect(("127.0.0.1", self.0)).unwrap()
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
