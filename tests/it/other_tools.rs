//! Tests that other programs carry out: a browser, Schemathesis, Spark and nginx. `.ci/run` installs them.

use serde_json::json;

use crate::support::{GIFTR, Run, Scratch, column, demo, eventually, http, project, shared, tree};

#[test]
#[ignore = "needs Chromium, Node.js and `npm ci`"]
fn the_page_works_in_a_browser() {
    Scratch::new().program("node", "--test").arg(project("tests/browser/page.test.js")).env("GIFTR", GIFTR).ok();
}

#[test]
#[ignore = "needs Schemathesis"]
fn schemathesis_finds_no_server_error() {
    let scratch = Scratch::with_pictures(6);
    let server = scratch.serve("pictures");
    server
        .http
        .post(
            "routers",
            &json!({"name": "r", "collection": "pictures", "categories": [{"name": "a", "examples": [{"id": 0}]}]}),
        )
        .json();
    let checks = "not_a_server_error,response_schema_conformance,content_type_conformance";
    let run = format!(
        "run http://127.0.0.1:{}/api/v1/openapi.json --checks {checks} --max-examples 25 --seed 1 --phases coverage,fuzzing",
        server.http.0
    );
    // First with names that exist, so that requests get past the lookup, and then with any.
    scratch.write(
        "schemathesis.toml",
        "[parameters]\n\"path.collection\" = \"pictures\"\n\"path.router\" = \"r\"\n\"path.id\" = 1\n",
    );
    scratch.program("schemathesis", &format!("{run} --exclude-method DELETE")).ok();
    scratch.write("schemathesis.toml", "");
    scratch.program("schemathesis", &run).ok();
}

#[test]
#[ignore = "needs Spark, the model and ../shared/data"]
fn spark_gives_the_local_answers_though_an_executor_is_killed() {
    let scratch = Scratch::new();
    scratch.install_model();
    scratch.program("python3", "").arg(project("tests/spark/compare.py")).arg(GIFTR).arg(shared("data/corel1k")).ok();
}

#[test]
#[ignore = "needs nginx and rsync"]
fn nginx_serves_replicas_that_rsync_keeps_up_to_date() {
    let scratch = Scratch::new();
    let publish = |folder: &str| {
        scratch.copy(&demo(folder), "pictures");
        scratch.giftr("index pictures").ok();
        scratch.giftr("snapshot snapshot").ok();
        ["a", "b"].iter().for_each(|replica| {
            _ = scratch
                .program("rsync", &format!("-a --modify-window=-1 --delay-updates --delete-after snapshot/ {replica}/"))
                .ok()
        });
    };
    publish("fish");
    let [a, b] = ["a", "b"].map(|replica| scratch.serve(&format!("--home {replica} --read-only --token secret")));
    let front = http::Client(std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port());
    let mut site = std::fs::read_to_string(project("contrib/nginx.conf")).unwrap();
    for (example, port) in [("replica-a:12780", a.http.0), ("replica-b:12780", b.http.0), ("127.0.0.1:8080", front.0)] {
        site = site.replace(example, &format!("127.0.0.1:{port}"));
    }
    let config = scratch.write(
        "nginx.conf",
        format!("daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {site} }}"),
    );
    let _nginx = scratch.program("nginx", "-e stderr -p . -c").arg(config).start();
    eventually("nginx listens", || std::net::TcpStream::connect(("127.0.0.1", front.0)).is_ok());

    let names = || {
        let origin = format!("Origin: http://127.0.0.1:{}", front.0);
        let page = front
            .send(
                "GET /api/v1/collections/pictures/documents?limit=99",
                &["Authorization: Bearer secret", &origin],
                b"",
            )
            .json();
        column(page["documents"].as_array().unwrap(), "name").len()
    };
    assert_eq!(names(), tree(&demo("fish")).len());
    publish("space");
    drop(a);
    (0..4).for_each(|_| assert_eq!(names(), tree(&scratch.path("pictures")).len()));
}
