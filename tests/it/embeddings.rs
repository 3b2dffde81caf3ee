//! What the front ends make of a collection of embeddings. The stored one needs no model to be searched.

use serde_json::{Value, json};

use crate::support::mrml::query_step;
use crate::support::{Run, Scratch, Server, column};

fn stored() -> Scratch {
    Scratch::with_stored_home("format-2")
}

fn document(server: &Server, name: &str) -> Value {
    let listed = server.http.get("collections/learned/documents").json();
    listed["documents"].as_array().unwrap().iter().find(|document| document["name"] == name).unwrap().clone()
}

#[test]
fn the_fields_are_two_embeddings_and_a_column() {
    let statistics = stored().giftr("inspect -c learned").json();
    let fields = statistics[0]["fields"].as_array().unwrap();
    assert_eq!(column(fields, "name"), ["subject", "colour", "sketch"]);
    assert_eq!(column(fields, "storage"), ["embedding", "embedding", "column"]);
}

#[test]
fn a_counter_example_falls_in_the_ranking() {
    let scratch = stored();
    let plain = scratch.giftr("search -c learned 0.jpg").json();
    let second = column(&plain, "name")[1];
    let refined = scratch.giftr(&format!("search -c learned 0.jpg --not {second}")).json();
    let place = |hits: &[Value]| column(hits, "name").iter().position(|name| *name == second);
    assert!(place(&refined) > place(&plain), "{refined:?}");
}

#[test]
fn an_explanation_divides_the_score_between_subject_and_colour() {
    let scratch = stored();
    let server = scratch.serve("");
    let route = format!("collections/learned/documents/{}/explain", document(&server, "2.jpg")["id"]);
    let explanation = server.http.post(&route, &json!({"examples": [{"id": document(&server, "0.jpg")["id"]}]})).json();
    let groups = explanation["groups"].as_array().unwrap();
    assert_eq!(column(groups, "name"), ["subject", "colour"]);
    let total: f64 = groups.iter().map(|group| group["share"].as_f64().unwrap()).sum();
    assert!((total - 1.0).abs() < 1e-9, "{total}");
}

#[test]
fn gifts_default_algorithm_over_mrml_ranks_as_best_does() {
    let scratch = stored();
    let best = scratch.giftr("search -c learned 0.jpg").json();
    let urls = column(&best, "url");
    let algorithm = r#"<algorithm algorithm-id="adefault" algorithm-type="adefault" collection-id="learned"/>"#;
    let step = query_step(r#"algorithm-id="adefault" result-size="20""#, &[(urls[0], 1.0)]);
    let requests = format!("<configure-session>{algorithm}</configure-session>{step}");
    let ranking = scratch.serve("").mrml.ask(&requests).ranking();
    assert_eq!(Vec::from_iter(ranking.iter().map(|(url, _)| url)), urls);
}

#[test]
fn a_router_is_made_of_indexed_pictures() {
    let scratch = stored();
    let server = scratch.serve("");
    let category = |name: &str| json!({"name": name, "examples": [{"id": document(&server, name)["id"]}]});
    let router = json!({"name": "r", "collection": "learned", "categories": [category("0.jpg"), category("1.jpg")]});
    server.http.post("routers", &router).json();
    let documents = ["2.jpg", "3.jpg"].map(|name| json!({"id": document(&server, name)["id"]}));
    let routed = server.http.post("routers/r/route", &json!({"collection": "learned", "documents": documents})).json();
    assert_eq!(column(routed["results"].as_array().unwrap(), "category"), ["0.jpg", "1.jpg"]);
}
