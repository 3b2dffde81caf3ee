//! What real clients send, and what the original answered.

use std::io::Write;

use crate::support::mrml::Reply;
use crate::support::reference::{self, CAT, assert_agrees};
use crate::support::{assert_has, shared};

const ACKNOWLEDGEMENT: &str = "acknowledge-session-op";

fn session_of(reply: &Reply) -> String {
    reply.all("mrml", "session-id")[0].into()
}

/// Sends all of a client's recorded requests, and checks what every client needs of the replies.
/// `result_sizes` has the number of results that each must have.
fn replay_client(client: &str, result_sizes: &[usize]) -> Vec<Reply> {
    let folder = shared("gift-reference");
    let is_this_clients = |entry: &std::fs::DirEntry| entry.file_name().to_str().unwrap().starts_with(client);
    let recorded = folder.join("client-requests").read_dir().unwrap().map(Result::unwrap).filter(is_this_clients);
    assert_eq!(recorded.count(), result_sizes.len());

    let scratch = reference::home();
    let server = scratch.serve(&format!("--allow-files {}", folder.join("images").display()));
    let mut replies: Vec<Reply> = Vec::new();
    for (number, &result_size) in (1..).zip(result_sizes) {
        let known_session = replies.first().map(session_of);
        let request = reference::read(&format!("client-requests/{client}-{number}.xml"))
            .replace("session-id=\"1\"", &format!("session-id=\"{}\"", known_session.as_deref().unwrap_or_default()))
            .replace("/srv/gift", folder.to_str().unwrap());
        let reply = server.mrml.send(&request);
        let case = format!("{client}-{number}: {}", reply.text);
        assert_is_answered(&reply, &known_session.unwrap_or_else(|| session_of(&reply)), &case);
        // Some clients read results line by line.
        let result_lines = reply.text.lines().filter(|line| line.contains("<query-result-element "));
        assert_eq!(result_lines.count(), result_size, "{case}");
        if request.contains("<get-collections") {
            assert_lists_the_collection(&reply, &case);
        }
        if request.contains("<get-algorithms") {
            assert_lists_the_algorithms(&reply, &case);
        }
        replies.push(reply);
    }
    replies
}

fn assert_is_answered(reply: &Reply, session: &str, case: &str) {
    let answers = reply.answers();
    assert!(!answers.is_empty(), "{case}");
    assert!(!answers.contains(&"error"), "{case}");
    assert!(session.parse::<i64>().unwrap() > 0, "{case}");
    let acknowledgements = answers.iter().filter(|&&answer| answer == ACKNOWLEDGEMENT).count();
    assert_eq!(reply.all(ACKNOWLEDGEMENT, "session-id"), vec![session; acknowledgements], "{case}");
}

fn assert_lists_the_collection(reply: &Reply, case: &str) {
    let first =
        ["collection-id", "collection-name", "cui-number-of-images"].map(|name| reply.all("collection", name)[0]);
    assert_eq!(first, ["c-reference", "reference", "27"], "{case}");
    assert!(!reply.text.contains("/srv/gift"), "{case}");
    assert!(reply.all("query-paradigm", "type").contains(&"inverted-file"), "{case}");
}

fn assert_lists_the_algorithms(reply: &Reply, case: &str) {
    let first = ["algorithm-id", "algorithm-type", "algorithm-name"].map(|name| reply.all("algorithm", name)[0]);
    assert_eq!(first, ["a-cidf", "a-cidf", "Classical IDF"], "{case}");
    assert!(reply.all("property-sheet", "property-sheet-type").contains(&"numeric"), "{case}");
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_recorded_client_has_a_test() {
    let files = shared("gift-reference/client-requests").read_dir().unwrap();
    let names = files.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut clients: Vec<String> = names.map(|name| name.split('-').next().unwrap().into()).collect();
    clients.sort();
    clients.dedup();
    assert_eq!(clients, ["giftweb", "invenio", "kmrml", "monosock", "perl", "viperphp"]);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn perls_client_finds_its_session_in_the_root_of_every_reply() {
    let sessions: Vec<String> = replay_client("perl", &[0, 4, 6]).iter().map(session_of).collect();
    assert_eq!(sessions, [sessions[0].as_str(); 3]);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn invenio_finds_its_ids_in_the_first_kilobyte_and_then_gets_thumbnails() {
    let replies = replay_client("invenio", &[0, 27]);
    let opening = &replies[0].text[..replies[0].text.len().min(1024)];
    let first_session_id = opening.split(" session-id=\"").nth(1).unwrap().split('"').next().unwrap();
    assert_eq!(first_session_id, session_of(&replies[0]));
    assert_has(opening, &[" collection-id=\""]);
    assert_has(&replies[1].text, &["thumbnail-location=\"http://localhost/thumbnails/rocket_thumbnail_png.jpg\""]);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn giftweb_finds_its_example_first() {
    assert_eq!(replay_client("giftweb", &[0, 0, 0, 0, 6, 6])[5].ranking()[0], (CAT.into(), 1.0));
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn monosock_is_told_the_name_of_its_session() {
    assert_eq!(replay_client("monosock", &[0, 6, 6])[0].all(ACKNOWLEDGEMENT, "session-name"), ["gallery"]);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn kmrml_gets_its_results() {
    replay_client("kmrml", &[0, 6, 6]);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn viperphp_gets_its_results() {
    replay_client("viperphp", &[0, 6]);
}

/// The transcripts are one conversation, whose later requests use the sessions of earlier ones.
#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_transcript_gets_gifts_answer_or_a_better_one() {
    const UNFINISHED_REQUESTS: std::ops::RangeInclusive<usize> = 66..=68;
    let index = reference::read("transcripts/INDEX.tsv");
    let names: Vec<&str> = index.lines().skip(1).map(|line| line.split('\t').next().unwrap()).collect();
    assert_eq!(names.len(), 72);

    let scratch = reference::home();
    let server = scratch.serve("");
    let mut sessions = Vec::new();
    for (number, name) in (1..).zip(names) {
        let mut request = reference::read(&format!("transcripts/{name}.request.xml"));
        // GIFT numbers its sessions from 1.
        for (theirs, ours) in (1..).zip(&sessions) {
            request = request.replace(&format!("session-id=\"{theirs}\""), &format!("session-id=\"{ours}\""));
        }
        let mut stream = server.mrml.connect();
        stream.write_all(request.as_bytes()).unwrap();
        if UNFINISHED_REQUESTS.contains(&number) {
            stream.shutdown(std::net::Shutdown::Write).unwrap();
        }
        let reply = Reply::read(stream);
        if request.contains("<open-session") {
            sessions.push(session_of(&reply));
        }
        check_transcript(number, name, &reply);
    }
}

/// The faults are numbered as in the reference's SCORING.md.
fn check_transcript(number: usize, name: &str, ours: &Reply) {
    let theirs = || Reply::parse(reference::read(&format!("transcripts/{name}.response.xml")));
    let scores = || ours.ranking().into_iter().map(|(_, score)| score).collect::<Vec<f64>>();
    match number {
        // GIFT has not implemented these.
        1 => assert_eq!(ours.answers(), ["server-properties"]),
        5 => assert_eq!(ours.answers(), ["property-sheet"]),
        6 => assert_eq!(ours.all("session", "session-name"), ["first"]),
        53 => assert_eq!(ours.answers(), [ACKNOWLEDGEMENT]),
        54 => assert_has(ours.error(), &["no open session"]),
        // Random pictures; 10 and 15 are GIFT's fault 7.
        9 | 10 | 15 | 50 => assert_eq!(scores(), [1.0; 5], "{name}"),
        // Fault 8.
        18 => assert_eq!(scores().len(), 20),
        // Fault 3.
        19 => {
            assert!(scores().len() > 1, "{name}");
            assert!(scores().iter().all(|&score| score >= 0.3), "{name}: {:?}", scores());
        }
        // Fault 2.
        34 | 35 | 72 => {
            assert!(scores().iter().all(|score| score.is_finite()), "{name}: {:?}", scores());
            assert_eq!(ours.all("query-result-element", "image-location")[0], CAT, "{name}");
        }
        // Fault 4: one of four children has no features, and GIFT counts it.
        40..=43 => assert_agrees(name, &ours.ranking(), &theirs().ranking(), 4.0 / 3.0),
        // Fault 5.
        63 | 64 => assert_has(ours.error(), &["no-such-image.png is not in the collection"]),
        // GIFT is silent, garbles its message or aborts.
        66..=68 => assert_has(ours.error(), &["cannot read the request"]),
        69..=71 => assert_has(&ours.error().to_lowercase().replace('-', ""), &["nosuch"]),
        _ => assert_same_answers(name, ours, &theirs()),
    }
}

fn assert_same_answers(name: &str, ours: &Reply, theirs: &Reply) {
    assert_eq!(ours.answers(), theirs.answers(), "{name}");
    if ours.answers().contains(&"query-result") {
        assert_agrees(name, &ours.ranking(), &theirs.ranking(), 1.0);
    }
    // giftr lists its own algorithms after GIFT's.
    for (element, attribute) in
        [("collection", "collection-id"), ("algorithm", "algorithm-id"), (ACKNOWLEDGEMENT, "user-name")]
    {
        let expected = theirs.all(element, attribute);
        assert_eq!(ours.all(element, attribute).get(..expected.len()), Some(&expected[..]), "{name}");
    }
}
