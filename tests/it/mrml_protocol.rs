//! Framing, sessions, limits and many clients.

use std::io::Write;
use std::thread;

use crate::support::mrml::{Reply, query_step};
use crate::support::{Scratch, assert_has, eventually, png};

fn url(scratch: &Scratch, name: &str) -> String {
    format!("file://{}", scratch.path("pictures").join(name).display())
}

#[test]
fn requests_come_in_any_encoding_and_fragmentation() {
    let scratch = Scratch::with_pictures(1);
    let server = scratch.serve("pictures");
    let request = |encoding| {
        format!(
            "<?xml version='1.0' encoding='{encoding}'?><mrml transaction-id='t7'><open-session user-name='Zoë &lt;&amp;&quot;'/></mrml></mrml>"
        )
    };
    let utf16: Vec<u8> = format!("\u{feff}{}", request("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in
        [request("UTF-8").into(), encoding_rs::WINDOWS_1252.encode(&request("ISO-8859-1")).0.into_owned(), utf16]
    {
        let mut stream = server.mrml.connect();
        stream.set_nodelay(true).unwrap();
        bytes.iter().for_each(|&byte| stream.write_all(&[byte]).unwrap());
        let reply = Reply::read(stream);
        assert_eq!(
            (reply.all("acknowledge-session-op", "user-name"), reply.all("mrml", "transaction-id")),
            (vec!["Zoë <&\""], vec!["t7"])
        );
    }
}

#[test]
fn every_request_is_answered() {
    let scratch = Scratch::with_pictures(5);
    scratch.write("pictures/a&b.png", png(9));
    let server = scratch.serve("pictures");
    let requests = "<get-configuration/><get-server-properties/><get-property-sheet algorithm-id='adefault'/><get-sessions/><user-data command='back'/><begin-transaction/><end-transaction/><unknown/><cui-random-images result-size='2'/><close-session/><get-algorithms/>";
    let reply = server.mrml.ask(requests);
    let ack = "acknowledge-session-op";
    assert_eq!(
        reply.answers(),
        [
            "configuration-description",
            "server-properties",
            "property-sheet",
            "session-list",
            ack,
            ack,
            ack,
            "query-result",
            ack,
            "algorithm-list"
        ]
    );
    assert!(
        reply.all("algorithm", "algorithm-id").contains(&"best") && reply.all("collection", "cui-index-dir").is_empty()
    );
    assert!(
        server.mrml.open_session().parse::<u64>().unwrap().abs_diff(server.mrml.open_session().parse().unwrap()) > 1000
    );

    assert_eq!(server.mrml.like(&url(&scratch, "a&b.png")).ranking()[0], (url(&scratch, "a%26b.png"), 1.0));
    let features = giftr::Extractor::classic().extract(&png(3)).unwrap();
    let terms: String = features
        .iter()
        .map(|(id, value)| format!("<cui-term-frequency-element feature-id='{id}' term-frequency='{value}'/>"))
        .collect();
    let by_feature = server.mrml.ask(&format!(
        "<query-step><cui-inverted-file-query-by-feature>{terms}</cui-inverted-file-query-by-feature></query-step>"
    ));
    assert_eq!(by_feature.ranking(), server.mrml.like(&url(&scratch, "3.png")).ranking());
}

#[test]
fn pruning_and_merging_attributes_keep_the_example_first() {
    let scratch = Scratch::with_pictures(30);
    let (server, example) = (scratch.serve("pictures"), url(&scratch, "4.png"));
    let weightings = [
        "ClassicalIDF",
        "BinaryTerm",
        "Coordination",
        "Probability",
        "StandardTF",
        "BestProbabilistic",
        "BestFullyWeighted",
    ];
    let repaired = weightings.map(|name| format!("cui-weighting-function='{name}' cui-repair-weights='yes'"));
    let others = [
        "cui-pr-score-board-reduced-at='0.2' cui-pr-score-board-reduced-to='2'",
        "cui-pr-time-cutoff-point='1e-12'",
        "cui-uses-result-urls='yes'",
    ];
    for (attributes, id) in repaired
        .iter()
        .map(String::as_str)
        .chain(others)
        .flat_map(|attributes| ["adefault", "a-cidf"].map(|id| (attributes, id)))
    {
        let configure = format!(
            "<configure-session><algorithm algorithm-id='{id}' algorithm-type='{id}' {attributes}/></configure-session>"
        );
        let ranking = server
            .mrml
            .ask(&(configure + &query_step("result-size='5'", &[(&example, 1.0), (&url(&scratch, "5.png"), -1.0)])))
            .ranking();
        assert!(
            ranking.len() == 5 && ranking[0].0 == example && ranking.iter().all(|hit| hit.1.is_finite()),
            "{id} {attributes}"
        );
    }
}

#[test]
fn each_limit_gives_an_error_that_names_it() {
    let scratch = Scratch::with_pictures(1);
    let client = scratch.serve("pictures");
    let (example, session) = (url(&scratch, "0.png"), client.mrml.open_session());
    for (request, expected) in [
        ("<a>".repeat(40), "limit of 32"),
        ("<a/>".repeat(65), "limit of 64"),
        (format!("<a>{}</a>", "<b/>".repeat(20_001)), "limit of 20000"),
        (query_step("", &[(example.as_str(), 1.0); 1001]), "limit of 1000"),
        (query_step("result-size='-1'", &[]), "negative"),
        (query_step("result-size='many'", &[]), "must be a number"),
        (format!("<a b='{}'/>", "x".repeat(32 << 20)), "limit of 32 MiB"),
    ] {
        assert_has(client.mrml.in_session(&session, &request).error(), &[expected]);
    }

    let server = scratch.serve("--idle-timeout 1 --max-sessions 1 --session-timeout 1");
    let (idle, session) = (server.mrml.connect(), server.mrml.open_session());
    eventually("the sessions are full", || {
        server.mrml.send("<mrml><open-session/><open-session/></mrml>").text.contains("--max-sessions")
    });
    assert_has(Reply::read(idle).error(), &["--idle-timeout"]);
    eventually("the session has made room", || {
        !server.mrml.send("<mrml><open-session/></mrml>").text.contains("error")
    });
    assert_has(server.mrml.in_session(&session, "<query-step/>").error(), &["expired"]);

    let mut server = scratch.serve("--max-connections 2");
    let idle = [server.mrml.connect(), server.mrml.connect()];
    assert_has(server.mrml.send("<mrml/>").error(), &["--max-connections"]);
    assert_eq!(server.process.stop(rustix::process::Signal::INT), Some(0));
    idle.into_iter().for_each(|stream| assert_has(Reply::read(stream).error(), &["stopping"]));
}

#[test]
fn two_hundred_clients_beside_fifty_idle_ones_get_the_answers_of_one() {
    let scratch = Scratch::with_pictures(40);
    let server = scratch.serve("pictures --idle-timeout 600");
    let steps = Vec::from_iter(
        (0..40).map(|n| query_step(["", "algorithm-id='best'"][n % 2], &[(&url(&scratch, &format!("{n}.png")), 1.0)])),
    );
    let expected = Vec::from_iter(steps.iter().map(|step| server.mrml.ask(step).ranking()));
    let (_idle, start) = (Vec::from_iter((0..50).map(|_| server.mrml.connect())), std::sync::Barrier::new(200));
    let client = |number: usize| {
        let session = server.mrml.open_session();
        start.wait();
        for query in (number..number + 5).map(|query| query % 40) {
            assert_eq!(server.mrml.in_session(&session, &steps[query]).ranking(), expected[query]);
        }
    };
    thread::scope(|scope| (0..200).for_each(|number| _ = scope.spawn(move || client(number))));
}

#[test]
#[ignore = "takes a minute, and reads Linux's /proc"]
fn memory_is_flat_over_a_hundred_thousand_queries() {
    let scratch = Scratch::with_pictures(8);
    let server = scratch.serve("pictures");
    let heap_after = |messages: usize| {
        let session = server.mrml.open_session();
        for number in 0..messages {
            let step = query_step("result-size='1'", &[(&url(&scratch, &format!("{}.png", number % 8)), 1.0)]);
            assert_eq!(server.mrml.in_session(&session, &step.repeat(10)).ranking().len(), 10);
        }
        let status = std::fs::read_to_string(format!("/proc/{}/status", server.process.0.id())).unwrap();
        status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap().parse::<u64>().unwrap()
    };
    let (warm, later) = (
        heap_after(500),
        thread::scope(|scope| [(); 2].map(|()| scope.spawn(|| heap_after(5000))).map(|client| client.join().unwrap())),
    );
    println!("heap after 5,000 queries: {warm} kB; after 100,000 more: {later:?} kB");
    // That leaves room for a few more threads, but not for 40 bytes a query.
    assert!(later.iter().all(|&heap| heap < warm + 4000));
}
