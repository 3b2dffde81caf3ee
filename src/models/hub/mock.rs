//! A hub on loopback for tests. The tests of the binary include this file too.
#![allow(dead_code, reason = "each of the two test programs uses a part")]

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone)]
pub enum Answer {
    /// The file, or the range that was asked for.
    File,
    /// The same, but the connection closes after so many bytes.
    CutAfter(usize),
    /// All of the file, whatever was asked for.
    IgnoringRange,
    Redirect(String),
    Status(u16),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    /// The method and the target.
    pub line: String,
    pub offset: usize,
    pub authorization: Option<String>,
}

pub struct MockHub {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl MockHub {
    /// Gives the answers in turn, one to a connection, and then stops listening.
    pub fn start(file: &[u8], answers: &[Answer]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let hub = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = hub.requests.clone();
        let file = file.to_vec();
        let answers = answers.to_vec();
        thread::spawn(move || {
            for answer in answers {
                let (mut connection, _) = listener.accept().unwrap();
                let request = read_request(&connection);
                let response = response(&answer, &file, request.offset);
                requests.lock().unwrap().push(request);
                // A client that cancels has gone by now.
                let _ = connection.write_all(&response);
            }
        });
        hub
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn offsets(&self) -> Vec<usize> {
        self.requests().iter().map(|request| request.offset).collect()
    }
}

fn read_request(connection: &TcpStream) -> Request {
    let mut lines = BufReader::new(connection).lines().map(Result::unwrap);
    let mut request = Request { line: lines.next().unwrap().replace(" HTTP/1.1", ""), ..Request::default() };
    for line in lines.take_while(|line| !line.is_empty()) {
        let (name, value) = line.split_once(": ").unwrap();
        match name.to_lowercase().as_str() {
            "range" => request.offset = value.trim_start_matches("bytes=").trim_end_matches('-').parse().unwrap(),
            "authorization" => request.authorization = Some(value.into()),
            _ => {}
        }
    }
    request
}

fn response(answer: &Answer, file: &[u8], offset: usize) -> Vec<u8> {
    let head = |status: u16, header: &str, length: usize| {
        format!("HTTP/1.1 {status} \r\n{header}Content-Length: {length}\r\nConnection: close\r\n\r\n").into_bytes()
    };
    let range = |sent: usize| {
        let rest = &file[offset..];
        [&head(if offset == 0 { 200 } else { 206 }, "", rest.len()), &rest[..sent.min(rest.len())]].concat()
    };
    match answer {
        Answer::File => range(file.len()),
        Answer::CutAfter(sent) => range(*sent),
        Answer::IgnoringRange => [&head(200, "", file.len()), file].concat(),
        Answer::Redirect(location) => head(302, &format!("Location: {location}\r\n"), 0),
        Answer::Status(status) => head(*status, "", 0),
    }
}
