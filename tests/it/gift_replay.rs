//! What real clients send, and what the original answered.

use std::io::Write;

use crate::support::mrml::Reply;
use crate::support::reference::{self, assert_agrees};
use crate::support::{assert_has, shared};

fn session_of(reply: &Reply) -> String {
    reply.all("mrml", "session-id")[0].into()
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_client_gets_what_it_needs() {
    let scratch = reference::home();
    let server = scratch.serve(&format!("--allow-files {}", shared("gift-reference/images").display()));
    let results: [(&str, &[usize]); 6] = [
        ("perl", &[0, 4, 6]),
        ("invenio", &[0, 27]),
        ("giftweb", &[0, 0, 0, 0, 6, 6]),
        ("kmrml", &[0, 6, 6]),
        ("monosock", &[0, 6, 6]),
        ("viperphp", &[0, 6]),
    ];
    assert_eq!(
        shared("gift-reference/client-requests").read_dir().unwrap().count(),
        results.iter().map(|client| client.1.len()).sum::<usize>()
    );
    for (client, sizes) in results {
        let mut session = String::new();
        for (number, &size) in (1..).zip(sizes) {
            let request = reference::read(&format!("client-requests/{client}-{number}.xml"));
            let request = request.replace("session-id=\"1\"", &format!("session-id=\"{session}\""));
            let reply = server.mrml.send(request.replace("/srv/gift", shared("gift-reference").to_str().unwrap()));
            let name = format!("{client}-{number}: {}", reply.text);
            assert!(!reply.answers().is_empty() && !reply.answers().contains(&"error"), "{name}");
            if number == 1 {
                session = session_of(&reply);
                assert!(session.parse::<i64>().unwrap() > 0, "{name}");
            }
            let acknowledgements = reply.answers().iter().filter(|answer| **answer == "acknowledge-session-op").count();
            assert_eq!(reply.all("acknowledge-session-op", "session-id"), vec![&session; acknowledgements], "{name}");
            assert_eq!(
                reply.text.lines().filter(|line| line.contains("<query-result-element ")).count(),
                size,
                "{name}"
            );
            if request.contains("<get-collections") {
                let listed = ["collection-id", "collection-name", "cui-number-of-images"]
                    .map(|field| reply.all("collection", field)[0]);
                assert_eq!(listed, ["c-reference", "reference", "27"]);
                assert!(
                    !reply.text.contains("/srv/gift") && reply.all("query-paradigm", "type").contains(&"inverted-file"),
                    "{name}"
                );
            }
            if request.contains("<get-algorithms") {
                let first =
                    ["algorithm-id", "algorithm-type", "algorithm-name"].map(|field| reply.all("algorithm", field)[0]);
                assert_eq!(first, ["a-cidf", "a-cidf", "Classical IDF"]);
                assert!(reply.all("property-sheet", "property-sheet-type").contains(&"numeric"), "{name}");
            }
            match (client, number) {
                ("perl", _) => assert_eq!(session_of(&reply), session),
                ("invenio", 1) => {
                    let start = &reply.text[..reply.text.len().min(1024)];
                    assert!(
                        start.split(" session-id=\"").nth(1).unwrap().starts_with(&session)
                            && start.contains(" collection-id=\"")
                    );
                }
                ("invenio", 2) => assert_has(
                    &reply.text,
                    &["thumbnail-location=\"http://localhost/thumbnails/rocket_thumbnail_png.jpg\""],
                ),
                ("giftweb", 6) => assert_eq!(reply.ranking()[0], (reference::CAT.into(), 1.0)),
                ("monosock", 1) => assert_eq!(reply.all("acknowledge-session-op", "session-name"), ["gallery"]),
                _ => {}
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_transcript_gets_gifts_answer_or_a_better_one() {
    let scratch = reference::home();
    let (server, mut sessions, index) = (scratch.serve(""), Vec::new(), reference::read("transcripts/INDEX.tsv"));
    let names: Vec<&str> = index.lines().skip(1).map(|line| line.split('\t').next().unwrap()).collect();
    assert_eq!(names.len(), 72);
    for (number, name) in (1..).zip(names) {
        let mut request = reference::read(&format!("transcripts/{name}.request.xml"));
        for (theirs, ours) in (1..).zip(&sessions) {
            request = request.replace(&format!("session-id=\"{theirs}\""), &format!("session-id=\"{ours}\""));
        }
        let mut stream = server.mrml.connect();
        stream.write_all(request.as_bytes()).unwrap();
        if (66..=68).contains(&number) {
            stream.shutdown(std::net::Shutdown::Write).unwrap();
        }
        let ours = Reply::read(stream);
        let theirs = || Reply::parse(reference::read(&format!("transcripts/{name}.response.xml")));
        sessions.extend(request.contains("<open-session").then(|| session_of(&ours)));
        match number {
            // GIFT has not implemented these.
            1 => assert_eq!(ours.answers(), ["server-properties"]),
            5 => assert_eq!(ours.answers(), ["property-sheet"]),
            6 => assert_eq!(ours.all("session", "session-name"), ["first"]),
            53 => assert_eq!(ours.answers(), ["acknowledge-session-op"]),
            54 => assert_has(ours.error(), &["no open session"]),
            // Random pictures; 10 and 15 are GIFT's fault 7.
            9 | 10 | 15 | 50 => assert_eq!(Vec::from_iter(ours.ranking().iter().map(|hit| hit.1)), [1.0; 5], "{name}"),
            // Faults 8, 3, 2, 4 and 5.
            18 => assert_eq!(ours.ranking().len(), 20),
            19 => assert!(ours.ranking().len() > 1 && ours.ranking().iter().all(|hit| hit.1 >= 0.3)),
            34 | 35 | 72 => assert!(
                ours.ranking().iter().all(|hit| hit.1.is_finite()) && ours.ranking()[0].0 == reference::CAT,
                "{name}"
            ),
            40..=43 => assert_agrees(name, &ours.ranking(), &theirs().ranking(), 4.0 / 3.0),
            63 | 64 => assert_has(ours.error(), &["no-such-image.png is not in the collection"]),
            // GIFT is silent, garbles its message or aborts.
            66..=68 => assert_has(ours.error(), &["cannot read the request"]),
            69..=71 => assert!(ours.error().to_lowercase().replace('-', "").contains("nosuch"), "{name}"),
            _ => {
                assert_eq!(ours.answers(), theirs().answers(), "{name}");
                if ours.answers().contains(&"query-result") {
                    assert_agrees(name, &ours.ranking(), &theirs().ranking(), 1.0);
                }
                for (element, attribute) in [
                    ("collection", "collection-id"),
                    ("algorithm", "algorithm-id"),
                    ("acknowledge-session-op", "user-name"),
                ] {
                    assert!(ours.all(element, attribute).starts_with(&theirs().all(element, attribute)), "{name}");
                }
            }
        }
    }
}
