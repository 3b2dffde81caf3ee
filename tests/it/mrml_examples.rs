//! Examples from outside the collection, and the router extension.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use base64::prelude::*;

use crate::support::{Run, Scratch, assert_has, png};

/// Answers one request with each response.
fn web_server(responses: Vec<(String, Vec<u8>)>) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for ((head, body), stream) in responses.into_iter().zip(listener.incoming().map(Result::unwrap)) {
            BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
            let head = format!("HTTP/1.1 {head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
            let _ = (&stream).write_all(&[head.as_bytes(), &body].concat());
        }
    });
    port
}

#[test]
fn outside_examples_need_their_flags() {
    let scratch = Scratch::with_pictures(4);
    let file = |path| format!("file:{}", scratch.path(path).display());
    scratch.write("private/1.png", png(1));
    scratch.write("allowed/1.png", png(1));
    std::os::unix::fs::symlink("../private/1.png", scratch.path("allowed/link.png")).unwrap();
    let picture = || ("200 OK".to_owned(), png(1));
    let other = web_server(vec![picture()]);
    let redirect = |target: &str| (format!("302 Found\r\nLocation: {target}"), Vec::new());
    let port = web_server(vec![
        redirect("/moved"),
        picture(),
        redirect(&format!("http://127.0.0.1:{other}/")),
        ("200 OK".into(), vec![0; 33 << 20]),
    ]);
    let server = scratch.serve(&format!("pictures --allow-files allowed --allow-host 127.0.0.1:{port}"));
    scratch.write("pictures/not yet indexed.png", png(1));

    let (expected, http) =
        (server.mrml.like(&file("pictures/1.png")).ranking(), format!("http://127.0.0.1:{port}/?a=1&b=2"));
    let data = format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png(1)));
    for url in [&data, &file("allowed/1.png"), &file("pictures/not yet indexed.png"), &http] {
        assert_eq!(server.mrml.like(url).ranking(), expected, "{url:.80}");
    }
    for url in
        [file("private/1.png"), file("allowed/link.png"), file("allowed/../private/1.png"), file("allowed/missing.png")]
    {
        assert_has(server.mrml.like(&url).error(), &["--allow-files"]);
    }
    for url in [format!("http://127.0.0.1:{other}/"), http.clone()] {
        assert_has(server.mrml.like(&url).error(), &["--allow-host", &other.to_string()]);
    }
    assert_has(server.mrml.like(&http).error(), &["cannot fetch", "limit"]);
}

#[test]
fn routers_are_changed_only_with_the_flag() {
    let scratch = Scratch::with_pictures(4);
    let document =
        |number| format!("<cui-document image-location='file://{}/{number}.png'/>", scratch.path("pictures").display());
    let category = |name, number| format!("<cui-category category-name='{name}'>{}</cui-category>", document(number));
    let define =
        format!("<cui-define-router router-name='r'>{}{}</cui-define-router>", category("a&amp;", 0), category("b", 1));
    let route = |attributes: &str| {
        format!("<cui-route router-name='r' {attributes}>{}{}</cui-route>", document(1), document(2))
    };

    let guarded = scratch.serve("pictures");
    assert_has(guarded.mrml.ask(&define).error(), &["--allow-mrml-writes"]);
    let open = scratch.serve("--allow-mrml-writes");
    assert_eq!(open.mrml.ask(&define).all("cui-category", "category-name"), ["a&", "b"]);
    assert_has(guarded.mrml.ask(&route("accumulate='yes'")).error(), &["--allow-mrml-writes"]);
    assert_eq!(
        guarded.mrml.ask(&route("min-confidence='0.99'")).all("cui-route-result-element", "category-name"),
        ["b"]
    );

    open.mrml.ask(&format!("<cui-accumulate router-name='r' category-name='a&amp;'>{}</cui-accumulate>", document(2)));
    assert_eq!(guarded.mrml.ask(&route("")).all("cui-route-result-element", "category-name"), ["b", "a&"]);
    assert_eq!(scratch.giftr("route --router r pictures/2.png").json()[0]["category"], "a&");
    open.mrml.ask("<cui-reset-router router-name='r'/>");
    assert_eq!(guarded.mrml.ask("<cui-get-routers/>").all("cui-category", "accumulated"), ["0", "0"]);
}
