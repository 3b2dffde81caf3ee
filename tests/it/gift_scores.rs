//! GIFT's score tables, over a socket. Faults are numbered as in the reference's SCORING.md.

use crate::support::mrml::{Client, Ranking, Reply, query_step};
use crate::support::reference::{self, assert_agrees};

const SWITCHES: [&str; 4] = ["color-histogram", "color-blocks", "texture-histogram", "texture-blocks"];

fn pairs(text: &str) -> Ranking {
    let pair = |word: &str| {
        word.rsplit_once(':')
            .map(|(url, number)| (url.into(), number.trim_start_matches("-n").parse().unwrap_or(f64::NAN)))
    };
    text.split_whitespace().map(|word| pair(word).unwrap()).collect()
}

fn ask(client: Client, settings: &str, examples: &str) -> Reply {
    let (mut id, mut cutoff, mut attributes, mut children) = ("", "0", String::new(), String::new());
    for setting in settings.split_whitespace().map(|setting| setting.split_once('=').unwrap()) {
        match setting {
            ("algorithm", value) => id = value,
            ("result-cutoff", value) => cutoff = value,
            ("cui-weight", weights) => {
                for (own, weight) in SWITCHES.iter().zip(weights.split(',')) {
                    let others: String = SWITCHES
                        .iter()
                        .filter(|other| *other != own)
                        .map(|other| format!(" cui-block-{other}='yes'"))
                        .collect();
                    children += &format!(
                        "<algorithm algorithm-id='{own}' cui-base-type='inverted_file' cui-weight='{weight}'{others}/>"
                    );
                }
            }
            (name, value) => attributes += &format!(" {name}='{value}'"),
        }
    }
    let examples = pairs(examples);
    let examples: Vec<_> = examples.iter().map(|(url, relevance)| (url.as_str(), *relevance)).collect();
    let algorithm = format!(
        "<algorithm algorithm-id='{id}' algorithm-type='{id}' collection-id='c-reference'{attributes}>{children}</algorithm>"
    );
    let step = query_step(&format!("algorithm-id='{id}' result-size='100' result-cutoff='{cutoff}'"), &examples);
    client.ask(&format!("<configure-session session-id='x'>{algorithm}</configure-session>{step}"))
}

/// The fault of GIFT that a row records, if any.
fn fault(table: &str, case: &str) -> Option<u8> {
    let has = |part| case.contains(part);
    match table {
        "scores.tsv" if has("StandardTF") || has("BestFullyWeighted") => Some(2),
        _ if has("BestFullyWeighted-posneg") => Some(2),
        _ if has("separate-cutoff") => Some(3),
        _ if has("separate-block-") || has("separate") && has("synthetic-black") => Some(4),
        _ if has("-unknown") => Some(5),
        _ => None,
    }
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_sound_row_has_gifts_scores_and_every_fault_is_corrected() {
    let scratch = reference::home();
    let (server, mut rows, mut faulty) = (scratch.serve(""), 0, 0);
    for table in ["scores.tsv", "scores-pruned.tsv", "scores-repaired.tsv"] {
        for line in reference::read(table).lines().skip(1) {
            let [case, settings, examples, expected] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{line}")
            };
            let (reply, expected) = (ask(server.mrml, settings, examples), pairs(expected));
            match fault(table, case) {
                None => assert_agrees(case, &reply.ranking(), &expected, 1.0),
                Some(2) => {
                    assert!(reply.ranking().iter().all(|hit| hit.1.is_finite()) && reply.ranking()[0].1 > 0.0, "{case}")
                }
                Some(3) => {
                    let mut uncut = ask(server.mrml, &settings.replace("cutoff=0.3", "cutoff=0"), examples).ranking();
                    uncut.retain(|hit| hit.1 >= 0.3);
                    assert_eq!(reply.ranking(), uncut, "{case}");
                }
                // Three children count, not four.
                Some(4) => assert_agrees(case, &reply.ranking(), &expected, 4.0 / 3.0),
                Some(_) => assert!(reply.error().contains("not in the collection"), "{case}"),
            }
            rows += 1;
            faulty += usize::from(fault(table, case).is_some());
        }
    }
    println!("{} sound rows, {faulty} that record a fault", rows - faulty);
    assert_eq!(rows, 276);
}
