//! The manual's examples, run as they are written.

use crate::support::{Run, Scratch, demo, project};

/// The code blocks of one language in every page.
fn blocks(language: &str) -> Vec<String> {
    let mut pages: Vec<_> = project("docs").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    let text: String =
        pages.into_iter().chain([project("README.md")]).map(|page| std::fs::read_to_string(page).unwrap()).collect();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned()))
        .collect()
}

#[test]
#[ignore = "needs curl"]
fn every_curl_example_works() {
    let scratch = Scratch::new();
    scratch.copy(&demo(""), "collections/demo");
    let server = scratch.serve("collections/demo");
    let examples: Vec<String> = blocks("sh").into_iter().filter(|block| block.contains("curl ")).collect();
    assert!(examples.len() > 3);
    for example in examples {
        let script = example.replace("127.0.0.1:12780", &format!("127.0.0.1:{}", server.http.0));
        let strict = "set -e; curl() { command curl --silent --show-error --fail-with-body --noproxy '*' \"$@\"; }";
        assert_ne!(scratch.program("bash", "-c").arg(format!("{strict}\n{script}")).ok().out, "", "{example}");
    }
}

#[test]
fn every_mrml_example_is_answered_without_an_error() {
    let scratch = Scratch::new();
    ["fish", "space"].iter().for_each(|name| scratch.copy(&demo(name), &format!("demo/{name}")));
    let server = scratch.serve("demo --allow-mrml-writes");
    let (session, examples) = (server.mrml.open_session(), blocks("xml"));
    let requests: Vec<&String> = examples.iter().filter(|example| example.starts_with("<!-- Request -->")).collect();
    assert!(requests.len() > 3);
    for request in requests {
        let reply =
            server.mrml.send(request.replace("SESSION", &session).replace("/srv/", scratch.path("").to_str().unwrap()));
        assert!(!reply.answers().is_empty() && !reply.answers().contains(&"error"), "{request}\n{}", reply.text);
    }
}
