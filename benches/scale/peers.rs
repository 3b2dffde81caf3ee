//! The peers on classic features: tantivy here, and the lists for SciPy.

use std::collections::BTreeMap;
use std::io::{BufWriter, Write};
use std::process::Command;

use giftr::{Collection, FeatureId};
use serde_json::{Value, json};
use tantivy::collector::TopDocs;
use tantivy::query::{BooleanQuery, BoostQuery, ConstScoreQuery, Query, TermQuery};
use tantivy::schema::{IndexRecordOption, NumericOptions, Schema};
use tantivy::{Index, TantivyDocument, Term};

use crate::documents::{GROUPS, Marks, documents, queries};
use crate::measure::{timed, with_peak_heap};
use crate::ours::MEMORY;
use crate::{Case, Outcome};

/// A document with value x gets `weight · min(x, clip)`.
struct Weighted {
    feature: FeatureId,
    weight: f64,
    clip: f64,
}

/// The terms of `adefault`, from the formulas in docs/ranking.md and not from giftr's code.
fn default_terms(collection: &Collection, marks: &Marks) -> Vec<Weighted> {
    let mut query = BTreeMap::<FeatureId, f64>::new();
    for (vector, relevance) in marks {
        let factor =
            if *relevance > 0.0 { 1.0 } else { -0.5 } / marks.iter().filter(|mark| mark.1 == *relevance).count() as f64;
        vector.iter().for_each(|(feature, value)| *query.entry(feature).or_default() += factor * f64::from(value));
    }
    let logarithm = |feature| {
        Some(collection.collection_frequency(feature) as f32).filter(|&c| c > 0.0).map_or(0.0, |c| f64::from(c).ln())
    };
    let mut all = Vec::new();
    for (code, group) in GROUPS.windows(2).enumerate() {
        let is_histogram = code % 2 == 1;
        let term = |(&feature, &q): (&FeatureId, &f64)| match is_histogram {
            true => Weighted { feature, weight: q.signum(), clip: q.abs() },
            false => Weighted { feature, weight: q * logarithm(feature) * logarithm(feature), clip: 1.0 },
        };
        let mut terms: Vec<Weighted> = query.range(FeatureId(group[0])..FeatureId(group[1])).map(term).collect();
        terms.sort_by(|a, b| b.weight.abs().total_cmp(&a.weight.abs()).then(b.feature.cmp(&a.feature)));
        terms.truncate(terms.len() * if is_histogram { 100 } else { 70 } / 100);
        let self_score = terms.iter().map(|term| term.weight * term.clip).sum::<f64>().abs();
        all.extend(terms.into_iter().map(|term| Weighted { weight: term.weight / self_score / 4.0, ..term }));
    }
    all.retain(|term| term.weight * term.clip != 0.0);
    all
}

/// The terms of the first `counts` queries with one example, and with twenty.
fn term_lists(case: &Case, collection: &Collection, counts: [usize; 2]) -> Outcome<[Vec<Vec<Weighted>>; 2]> {
    let all = queries(case)?;
    Ok([0, 1].map(|which| all[which][..counts[which]].iter().map(|marks| default_terms(collection, marks)).collect()))
}

/// For each query a JSON line of features, weights and list lengths, then each list's ids and clipped values.
pub fn export_lists(case: &Case, counts: [usize; 2]) -> Outcome<()> {
    let (collection, mut out) = (case.home.collection(Some(&case.name()))?, BufWriter::new(std::io::stdout().lock()));
    for terms in term_lists(case, &collection, counts)?.iter().flatten() {
        let length = |feature| (collection.collection_frequency(feature) * case.size as f64).round();
        writeln!(
            out,
            "{}",
            Value::from_iter(terms.iter().map(|term| json!([term.feature, term.weight, length(term.feature)])))
        )?;
        for term in terms {
            let postings = collection.postings(term.feature)?;
            out.write_all(Vec::from_iter(postings.iter().map(|posting| posting.0.0.to_le_bytes())).as_flattened())?;
            out.write_all(
                Vec::from_iter(postings.iter().map(|posting| posting.1.min(term.clip as f32).to_le_bytes()))
                    .as_flattened(),
            )?;
        }
    }
    Ok(out.flush()?)
}

/// Terms without frequencies, positions or norms: the least that tantivy can store and score.
pub fn tantivy(case: &Case, counts: [usize; 2]) -> Outcome<Value> {
    let (mut schema, folder) = (Schema::builder(), tempfile::tempdir_in(&case.work)?);
    let field = schema.add_u64_field("feature", NumericOptions::default().set_indexed());
    let (index, vectors) = (Index::create_in_dir(&folder, schema.build())?, documents(case)?);
    let build = || {
        let mut writer = index.writer_with_num_threads(1, MEMORY)?;
        for vector in vectors {
            let mut document = TantivyDocument::with_capacity(8 * vector.len());
            vector.iter().for_each(|(feature, _)| document.add_u64(field, feature.0));
            writer.add_document(document)?;
        }
        writer.commit()?;
        writer.wait_merging_threads()
    };
    let ((built, seconds), heap) = with_peak_heap(|| timed(build));
    built?;

    let searcher = index.reader()?.searcher();
    let search = |terms: &Vec<Weighted>, constant: bool| {
        let clause = |term: &Weighted| -> Box<dyn Query> {
            let list = Box::new(TermQuery::new(Term::from_field_u64(field, term.feature.0), IndexRecordOption::Basic));
            let score = (term.weight * term.clip) as f32;
            if constant { Box::new(ConstScoreQuery::new(list, score)) } else { Box::new(BoostQuery::new(list, score)) }
        };
        let union = BooleanQuery::union(terms.iter().map(clause).collect());
        let (hits, seconds) = timed(|| searcher.search(&union, &TopDocs::with_limit(20).order_by_score()));
        assert_eq!(hits.expect("the query is valid").len(), 20);
        seconds
    };
    let [single, marked] = term_lists(case, &case.home.collection(Some(&case.name()))?, counts)?;
    // There are two ways to weight a term. After a warm-up, tantivy gets the faster.
    search(&single[0], true);
    let constant = search(&single[0], true) < search(&single[0], false);
    let times = |all: &[Vec<Weighted>]| Vec::from_iter(all.iter().map(|terms| search(terms, constant)));
    let both =
        || std::thread::scope(|scope| single.chunks(single.len() / 2).for_each(|half| _ = scope.spawn(|| times(half))));
    let (single_times, marked_times) = (times(&single), times(&marked));
    // The caller pinned this process to one core for the build.
    let unpinned = Command::new("taskset").args(["-pc", "0,1", &std::process::id().to_string()]).output()?;
    assert!(unpinned.status.success());
    let bytes = folder.path().read_dir()?.map(|file| Ok(file?.metadata()?.len())).sum::<Outcome<u64>>()?;
    Ok(
        json!({"seconds": seconds, "heap": heap, "bytes": bytes, "single": single_times, "marked": marked_times, "qps": single.len() as f64 / timed(both).1}),
    )
}
