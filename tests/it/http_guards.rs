//! What the HTTP server refuses.

use serde_json::json;

use crate::support::http::Response;
use crate::support::{Run, Scratch, assert_has, eventually};

const STATUS: &str = "GET /api/v1/status";

#[test]
fn a_foreign_page_cannot_use_the_server() {
    let scratch = Scratch::new();
    scratch.write("docs/page.html", "<html><script>alert(1)</script><p>words</p></html>");
    let server = scratch.serve("docs");
    for header in [
        "Host: foreign.example",
        "Host: localhost.foreign.example",
        "Origin: http://foreign.example",
        "Origin: null",
        "Sec-Fetch-Site: cross-site",
    ] {
        server.http.send(STATUS, &[header], b"").problem(403);
    }
    server.http.send(STATUS, &[&format!("Origin: http://127.0.0.1:{}", server.http.0)], b"").json();

    let original = server.http.get("collections/docs/documents/0/original");
    assert_eq!(original.header("content-type"), "application/octet-stream");
    assert!(
        original.header("content-disposition").starts_with("attachment")
            && original.header("content-security-policy").starts_with("sandbox")
    );
    server.http.send("GET /page/..%2Fsite.rs", &[], b"").problem(404);
    std::fs::remove_file(scratch.path("docs/page.html")).unwrap();
    std::os::unix::fs::symlink(scratch.write("secret", "not indexed"), scratch.path("docs/page.html")).unwrap();
    server.http.get("collections/docs/documents/0/original").problem(404);
}

#[test]
fn a_token_guards_everything_but_the_page() {
    let scratch = Scratch::with_pictures(1);
    // It refuses before it listens.
    assert_has(&scratch.giftr("serve --mrml off --http 0.0.0.0:0").fails(), &["--token"]);
    let server = scratch.serve("pictures --token secret");
    for (request, headers) in [
        (STATUS, &[][..]),
        ("GET /metrics", &[]),
        (STATUS, &["Authorization: Bearer wrong"]),
        (STATUS, &["Cookie: giftr=secret"]),
    ] {
        server.http.send(request, headers, b"").problem(401);
    }
    assert_eq!(["GET /", "GET /healthz"].map(|request| server.http.send(request, &[], b"").status), [200; 2]);
    let login = server.http.send("POST /api/v1/login", &["Authorization: Bearer secret"], b"");
    server
        .http
        .send(STATUS, &[&format!("Cookie: {}", login.header("set-cookie").split(';').next().unwrap())], b"")
        .json();
}

#[test]
fn a_read_only_server_refuses_all_changes() {
    let scratch = Scratch::with_pictures(1);
    scratch.giftr("index pictures").ok();
    let (before, server) =
        (crate::support::tree(&scratch.path("home")), scratch.serve("--read-only --allow-mrml-writes"));
    server.http.post("collections/pictures/documents", &json!({"documents": []})).problem(403);
    server.http.post("routers", &json!({"name": "r", "categories": []})).problem(403);
    server.http.post("routers/r/teach", &json!({"category": "c", "documents": []})).problem(403);
    for path in ["collections/pictures/documents/0", "routers/r"] {
        server.http.send(&format!("DELETE /api/v1/{path}"), &[], b"").problem(403);
    }
    assert_has(server.mrml.ask("<cui-reset-router router-name='r'/>").error(), &["--read-only"]);
    assert_eq!(server.http.search("pictures", &json!({"examples": [{"id": 0}]})).len(), 1);
    assert!(crate::support::tree(&scratch.path("home")) == before);
}

#[test]
fn limits_are_answered_before_the_body_is_sent() {
    let scratch = Scratch::with_pictures(1);
    let server = scratch.serve("pictures --max-connections 2");
    assert_has(&Response::read(server.http.open("POST /api/v1/uploads", &[], 65 << 20)).problem(413), &["64 MiB"]);
    server.http.post("collections/pictures/search", &json!({"examples": [{"id": 0}], "limit": 10_001})).problem(400);
    server.http.post("collections/pictures/search", &json!({"unknown": 1})).problem(422);
    let mut stalled = Vec::new();
    eventually("the server is full", || {
        stalled.push(server.http.open("POST /api/v1/uploads", &[], 10));
        server.http.send(STATUS, &[], b"").status == 503
    });
    assert_eq!(server.http.send("GET /healthz", &[], b"").status, 200);
    drop(stalled);
    eventually("the server has room again", || server.http.send(STATUS, &[], b"").status == 200);
}
