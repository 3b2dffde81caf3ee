//! One line of SVMlight: `LABEL [qid:N] FEATURE:WEIGHT... [# ID]`. The label is not used.

use super::Record;
use crate::decode::Outcome;

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok()
}

fn is_feature_number(text: &str) -> bool {
    text.parse::<u64>().is_ok()
}

/// Whether a line starts with numeric labels and a pair.
pub(super) fn looks_like(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let Some(labels) = words.next() else { return false };
    let Some((name, weight)) = words.next().and_then(|word| word.split_once(':')) else { return false };
    labels.split(',').all(is_number) && (name == "qid" || is_feature_number(name)) && is_number(weight)
}

pub(super) fn parse(line: &str) -> Outcome<Record> {
    let (data, comment) = line.split_once('#').unwrap_or((line, ""));
    let mut words = data.split_whitespace().peekable();
    // The label may be missing or a word, but a word alone is no vector.
    if let Some(label) = words.next_if(|word| !word.contains(':'))
        && words.peek().is_none()
        && !is_number(label)
    {
        return Err(format!("expected a label and FEATURE:WEIGHT pairs, found {label:?}"));
    }
    let features: Vec<_> = words.filter(|word| !word.starts_with("qid:")).map(parse_pair).collect::<Outcome<_>>()?;
    let id = comment.trim();
    Ok(Record { id: (!id.is_empty()).then(|| id.to_owned()), terms: super::from_named(features)? })
}

/// A feature's number in its shortest spelling, and its weight.
fn parse_pair(word: &str) -> Outcome<(&str, f64)> {
    let Some((number, weight)) = word.rsplit_once(':').filter(|(number, _)| is_feature_number(number)) else {
        return Err(format!("expected FEATURE:WEIGHT with a numbered feature, found {word:?}"));
    };
    let weight = weight.parse().map_err(|_| format!("the weight {weight:?} is not a number"))?;
    let digits = number.trim_start_matches(['+', '0']);
    Ok((if digits.is_empty() { "0" } else { digits }, weight))
}
