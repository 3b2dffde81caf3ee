//! GIFT's score tables, over a socket. Faults are numbered as in the reference's SCORING.md.

use crate::support::assert_has;
use crate::support::mrml::{Client, Ranking, Reply, query_step};
use crate::support::reference::{self, assert_agrees};

const TABLES: [&str; 3] = ["scores.tsv", "scores-pruned.tsv", "scores-repaired.tsv"];
/// GIFT's groups of features, in the order of its default algorithm's children.
const GROUPS: [&str; 4] = ["color-histogram", "color-blocks", "texture-histogram", "texture-blocks"];

/// What GIFT gets wrong in a row.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    /// Fault 2: some weightings give scores that are not numbers.
    BrokenWeighting,
    /// Fault 3: the cutoff is applied to each child of a mean.
    CutoffInChildren,
    /// Fault 4: a child that has nothing to score with counts in the mean.
    EmptyChildCounts,
    /// Fault 5: an unknown example is not reported.
    UnknownExample,
}

/// One query of a table, with GIFT's answer.
struct Row {
    case: String,
    /// Words of the form `attribute=value`.
    settings: String,
    /// Each URL with its relevance.
    examples: Vec<(String, f64)>,
    gifts_ranking: Ranking,
    fault: Option<Fault>,
}

/// Reads words of the form `URL:NUMBER`, where C may have printed the number as `-nan`.
fn urls_with_numbers(text: &str) -> Vec<(String, f64)> {
    let parse = |word: &str| {
        let (url, number) = word.rsplit_once(':').unwrap();
        (url.to_owned(), number.parse().unwrap_or(f64::NAN))
    };
    text.split_whitespace().map(parse).collect()
}

fn fault_of(table: &str, case: &str) -> Option<Fault> {
    let has = |part| case.contains(part);
    let has_broken_weighting = table == "scores.tsv" && (has("StandardTF") || has("BestFullyWeighted"));
    if has_broken_weighting || has("BestFullyWeighted-posneg") {
        Some(Fault::BrokenWeighting)
    } else if has("separate-cutoff") {
        Some(Fault::CutoffInChildren)
    } else if has("separate-block-") || (has("separate") && has("synthetic-black")) {
        Some(Fault::EmptyChildCounts)
    } else if has("-unknown") {
        Some(Fault::UnknownExample)
    } else {
        None
    }
}

fn all_rows() -> Vec<Row> {
    let mut rows = Vec::new();
    for table in TABLES {
        for line in reference::read(table).lines().skip(1) {
            let [case, settings, examples, ranking] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{table} has the line {line:?}")
            };
            rows.push(Row {
                case: case.into(),
                settings: settings.into(),
                examples: urls_with_numbers(examples),
                gifts_ranking: urls_with_numbers(ranking),
                fault: fault_of(table, case),
            });
        }
    }
    assert_eq!(rows.len(), 276);
    rows
}

/// Serves the reference collection, and checks each row that has this fault, or none. Returns their number.
fn check_rows(fault: Option<Fault>, check: impl Fn(Client, &Row)) -> usize {
    let scratch = reference::home();
    let server = scratch.serve("");
    let rows: Vec<Row> = all_rows().into_iter().filter(|row| row.fault == fault).collect();
    for row in &rows {
        check(server.mrml, row);
    }
    rows.len()
}

/// One child for each group, with these weights.
fn weighted_children(weights: &str) -> String {
    let mut children = String::new();
    for (group, weight) in GROUPS.into_iter().zip(weights.split(',')) {
        let others = GROUPS.into_iter().filter(|&other| other != group);
        let blocked: String = others.map(|other| format!(" cui-block-{other}='yes'")).collect();
        children += &format!(
            "<algorithm algorithm-id='{group}' cui-base-type='inverted_file' cui-weight='{weight}'{blocked}/>"
        );
    }
    children
}

/// Configures a session by `settings`, and sends a query in it.
fn ask(client: Client, settings: &str, examples: &[(String, f64)]) -> Reply {
    let mut id = "";
    let mut cutoff = "0";
    let mut attributes = String::new();
    let mut children = String::new();
    for setting in settings.split_whitespace() {
        match setting.split_once('=').unwrap() {
            ("algorithm", value) => id = value,
            ("result-cutoff", value) => cutoff = value,
            ("cui-weight", weights) => children = weighted_children(weights),
            (name, value) => attributes += &format!(" {name}='{value}'"),
        }
    }
    let algorithm = format!(
        "<algorithm algorithm-id='{id}' algorithm-type='{id}' collection-id='c-reference'{attributes}>{children}</algorithm>"
    );
    let examples: Vec<_> = examples.iter().map(|(url, relevance)| (url.as_str(), *relevance)).collect();
    let step = query_step(&format!("algorithm-id='{id}' result-size='100' result-cutoff='{cutoff}'"), &examples);
    client.ask(&format!("<configure-session session-id='x'>{algorithm}</configure-session>{step}"))
}

impl Row {
    fn ask(&self, client: Client) -> Reply {
        ask(client, &self.settings, &self.examples)
    }
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn every_sound_row_has_gifts_scores() {
    let checked = check_rows(None, |client, row| {
        assert_agrees(&row.case, &row.ask(client).ranking(), &row.gifts_ranking, 1.0);
    });
    assert_eq!(checked, 250);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn the_weightings_that_break_in_gift_give_finite_scores() {
    let checked = check_rows(Some(Fault::BrokenWeighting), |client, row| {
        let scores: Vec<f64> = row.ask(client).ranking().into_iter().map(|(_, score)| score).collect();
        assert!(scores.iter().all(|score| score.is_finite()), "{}: {scores:?}", row.case);
        assert!(scores[0] > 0.0, "{}: {scores:?}", row.case);
    });
    assert_eq!(checked, 6);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn a_cutoff_applies_to_the_mean_and_not_to_its_children() {
    let checked = check_rows(Some(Fault::CutoffInChildren), |client, row| {
        let mut expected = ask(client, &row.settings.replace("cutoff=0.3", "cutoff=0"), &row.examples).ranking();
        expected.retain(|&(_, score)| score >= 0.3);
        assert_eq!(row.ask(client).ranking(), expected, "{}", row.case);
    });
    assert_eq!(checked, 2);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn a_child_with_nothing_to_score_does_not_count_in_the_mean() {
    let checked = check_rows(Some(Fault::EmptyChildCounts), |client, row| {
        // Three children count, not four.
        assert_agrees(&row.case, &row.ask(client).ranking(), &row.gifts_ranking, 4.0 / 3.0);
    });
    assert_eq!(checked, 10);
}

#[test]
#[ignore = "needs ../shared/gift-reference"]
fn an_unknown_example_is_an_error() {
    let checked = check_rows(Some(Fault::UnknownExample), |client, row| {
        assert_has(row.ask(client).error(), &["not in the collection"]);
    });
    assert_eq!(checked, 8);
}
