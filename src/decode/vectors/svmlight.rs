//! One line of SVMlight: `LABEL [qid:N] FEATURE:WEIGHT... [# ID]`. The label is not used.

use super::Record;
use crate::decode::Outcome;

pub(super) fn looks_like(line: &str) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(name, weight)| {
            (name == "qid" || name.parse::<u64>().is_ok()) && weight.parse::<f64>().is_ok()
        })
    };
    let mut words = line.split_whitespace();
    words.next().is_some_and(|label| label.split(',').all(|label| label.parse::<f64>().is_ok()))
        && words.next().is_some_and(is_pair)
}

pub(super) fn parse(line: &str) -> Outcome<Record> {
    let (data, comment) = line.split_once('#').unwrap_or((line, ""));
    let mut words = data.split_whitespace().peekable();
    let label = words.next_if(|label| !label.contains(':'));
    if let Some(label) = label.filter(|label| words.peek().is_none() && label.parse::<f64>().is_err()) {
        return Err(format!("expected a label and FEATURE:WEIGHT pairs, found {label:?}"));
    }
    let mut features = Vec::new();
    for word in words.filter(|word| !word.starts_with("qid:")) {
        let pair = word.rsplit_once(':').filter(|pair| pair.0.parse::<u64>().is_ok());
        let (name, weight) =
            pair.ok_or_else(|| format!("expected FEATURE:WEIGHT with a numbered feature, found {word:?}"))?;
        let name = Some(name.trim_start_matches(['+', '0'])).filter(|name| !name.is_empty()).unwrap_or("0");
        features.push((name, weight.parse().map_err(|_| format!("the weight {weight:?} is not a number"))?));
    }
    Ok(Record { id: Some(comment.trim().to_owned()).filter(|id| !id.is_empty()), terms: super::from_named(features)? })
}
