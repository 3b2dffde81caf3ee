//! What the HTTP API does.

use base64::prelude::*;
use serde_json::{Value, json};

use crate::support::mrml::query_step;
use crate::support::{Run, Scratch, assert_has, column, demo, png, tree};

#[test]
fn the_api_the_command_line_and_mrml_give_the_same_ranking() {
    let scratch = Scratch::new();
    scratch.giftr("index").arg(demo("")).ok();
    let server = scratch.serve("");
    let documents = server.http.get("collections/demo/documents?limit=60").json()["documents"].clone();
    for (algorithm, count) in
        ["best", "adefault", "a-cidf"].into_iter().flat_map(|algorithm| [(algorithm, 1), (algorithm, 3)])
    {
        let marks = &[(&documents[30], 1.0), (&documents[31], 1.0), (&documents[55], -1.0)][..count];
        let examples = Vec::from_iter(
            marks.iter().map(|(document, relevance)| json!({"id": document["id"], "relevance": relevance})),
        );
        let urls =
            Vec::from_iter(marks.iter().map(|(document, relevance)| (document["url"].as_str().unwrap(), *relevance)));
        let words =
            urls.iter().map(|(url, relevance)| if *relevance > 0.0 { url.to_string() } else { format!("--not={url}") });
        let rounded = |hits: Vec<Value>| {
            let score = |hit: &Value| format!("{:.6}", hit["score"].as_f64().unwrap()).parse::<f64>().unwrap();
            Vec::from_iter(hits.iter().map(|hit| (hit["url"].as_str().unwrap().to_owned(), score(hit))))
        };
        let expected = server.mrml.ask(&query_step(&format!("algorithm-id='{algorithm}'"), &urls)).ranking();
        assert_eq!(expected.len(), 20);
        assert_eq!(
            rounded(server.http.search("demo", &json!({"examples": examples, "algorithm": algorithm}))),
            expected
        );
        assert_eq!(rounded(scratch.giftr(&format!("search --algorithm {algorithm}")).args(words).json()), expected);
    }
    let why = server.http.post("collections/demo/documents/31/explain", &json!({"examples": [{"id": 30}]})).json();
    let shares: f64 = why["groups"].as_array().unwrap().iter().map(|group| group["share"].as_f64().unwrap()).sum();
    assert!(
        (shares - 1.0).abs() < 1e-9
            && why["matches"].as_array().unwrap().iter().any(|found| found["region"].is_array())
    );
}

#[test]
fn documents_are_added_and_deleted_without_touching_the_folder() {
    let scratch = Scratch::with_pictures(3);
    let (before, server) = (tree(&scratch.path("pictures")), scratch.serve("pictures"));
    let add = |bytes: &[u8]| {
        server.http.post(
            "collections/pictures/documents",
            &json!({"documents": [{"name": "../new.png", "data": BASE64_STANDARD.encode(bytes)}]}),
        )
    };
    assert_has(&add(b"junk").problem(422), &["not a picture"]);
    let href = add(&png(9)).json()["documents"][0]["href"].as_str().unwrap().to_owned();
    scratch.giftr("index pictures").ok();
    let upload = server.http.send("POST /api/v1/uploads", &[], &png(9)).json();
    assert_eq!(server.http.search("pictures", &json!({"examples": [upload]}))[0]["name"], "new.png");
    assert_eq!(server.http.get(&format!("{href}/original")).body, png(9));
    assert_eq!(server.http.send(&format!("DELETE {href}"), &[], b"").status, 204);
    server.http.get(&href).problem(404);
    assert!(server.http.size_of("pictures") == 3 && tree(&scratch.path("pictures")) == before);
    assert_has(
        &server.http.send("GET /metrics", &[], b"").text(),
        &["giftr_documents{collection=\"pictures\"} 3", "status=\"422\"} 1"],
    );
}

#[test]
fn thumbnails_are_upright_tagged_and_reachable_from_mrml() {
    let scratch = Scratch::new();
    let jpeg = std::fs::read(demo("castles-and-palaces/chambord.jpg")).unwrap();
    let turned = b"\xff\xe1\0\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let file = scratch.write("pictures/turned.jpg", [&jpeg[..2], turned, &jpeg[2..]].concat());
    let server = scratch.serve("pictures --token secret");
    let reply = server.mrml.like(&format!("file://{}", file.display()));
    let path = reply.all("query-result-element", "thumbnail-location")[0]
        .strip_prefix(&format!("http://127.0.0.1:{}", server.http.0))
        .unwrap();
    let response = server.http.get(path);
    let thumbnail = image::load_from_memory(&response.body).unwrap();
    assert!(thumbnail.height() > thumbnail.width());
    assert_eq!(
        server.http.send(&format!("GET {path}"), &[&format!("If-None-Match: {}", response.header("etag"))], b"").status,
        304
    );
    server.http.get(&path.replace("thumbnail", "original")).problem(401);
}

#[test]
fn texts_have_snippets_and_vectors_are_searched_by_value() {
    let scratch = Scratch::new();
    scratch.write("docs/a.txt", format!("{} The swept wings stalled.", "Filler words. ".repeat(100)));
    scratch.write(
        "vectors/v.jsonl",
        "{\"id\": \"a\", \"features\": {\"red\": 1}}\n{\"id\": \"b\", \"features\": {\"blue\": 1}}",
    );
    scratch.giftr("index vectors").ok();
    let server = scratch.serve("docs");
    let hits = server.http.search("docs", &json!({"text": "wing", "snippets": true}));
    assert!(hits[0]["snippet"].as_array().unwrap().contains(&json!({"text": "wings", "matches": true})));
    assert_eq!(
        column(&server.http.search("vectors", &json!({"examples": [{"vector": {"blue": 2}}]})), "name"),
        ["b", "a"]
    );
}

#[test]
fn routers_are_created_used_taught_and_deleted() {
    let scratch = Scratch::with_pictures(4);
    let server = scratch.serve("pictures");
    let categories = json!([{"name": "a", "examples": [{"id": 0}]}, {"name": "b", "examples": [{"id": 1}]}]);
    let create =
        || server.http.post("routers", &json!({"name": "r", "collection": "pictures", "categories": categories}));
    assert_eq!(create().status, 201);
    create().problem(409);
    server
        .http
        .post("routers/r/teach", &json!({"category": "c", "collection": "pictures", "documents": [{"id": 2}]}))
        .json();
    let routed = server.http.post("routers/r/route", &json!({"collection": "pictures", "min_confidence": 0.9})).json();
    assert_eq!(
        Value::from_iter(routed["results"].as_array().unwrap().iter().map(|row| row["category"].clone())),
        json!(["a", "b", "c", null])
    );
    assert_eq!(server.http.send("DELETE /api/v1/routers/r", &[], b"").status, 204);
    server.http.get("routers/r").problem(404);
}
