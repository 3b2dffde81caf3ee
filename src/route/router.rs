//! The router: categories, a rule, and what the rule has learnt from them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::category::{Category, Member, Origin, read_examples};
use super::rule::{Decision, DecisionRule, Training};
use super::rules::{BestRule, Weigher};
use crate::error::{Error, Result, invalid};
use crate::kinds::Extractor;
use crate::paths;
use crate::progress::Progress;
use crate::rank::ridge::Products;
use crate::rank::view::View;
use crate::vector::FeatureVector;
use crate::walk::Skipped;

/// Where a document belongs.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Routed {
    /// The best category.
    pub category: String,
    /// Its score: about 0 for a stranger and 1 for a typical member.
    pub score: f64,
    /// From 0 to 1. It is low if two categories are close, or if the document resembles none.
    pub confidence: f64,
    /// The second best category and its score.
    pub runner_up: Option<(String, f64)>,
    /// The label of the best category's most similar example; for a file, its path.
    pub nearest_example: String,
}

/// What is derived from the members.
struct Fitted {
    names: Vec<String>,
    decision: Box<dyn Decision>,
    weigher: Weigher,
    /// The members that were not accumulated.
    examples: Products,
    example_members: Vec<usize>,
}

/// Says which of some categories a document belongs to. It can be shared between threads.
///
/// ```
/// use giftr::{Category, Extractor, Language, Progress, Router};
///
/// let words = Extractor::text(Language::default());
/// let categories = vec![
///     Category::new("planes").with_vector("wing", words.extract(b"wings, runway and pilot")?),
///     Category::new("trains").with_vector("rail", words.extract(b"rails, station and driver")?),
/// ];
/// let router = Router::new(words.clone(), categories, &mut Progress::none())?;
/// assert_eq!(router.route(&words.extract(b"the pilot left the runway")?).category, "planes");
/// # Ok::<(), giftr::Error>(())
/// ```
#[derive(Clone)]
pub struct Router {
    pub(super) extractor: Extractor,
    pub(super) rule: Arc<dyn DecisionRule>,
    /// The folder whose subfolders are the categories.
    pub(super) folder: Option<PathBuf>,
    /// Never empty.
    pub(super) members: Vec<Member>,
    skipped: Vec<Skipped>,
    fitted: OnceLock<Arc<Fitted>>,
}

fn check_member(member: &Member) -> Result<()> {
    if member.category.trim().is_empty() {
        invalid!("a category needs a name");
    } else if member.vector.iter().any(|(_, weight)| !weight.is_finite()) {
        invalid!("{}: a weight is not a finite number", member.label);
    }
    Ok(())
}

impl std::fmt::Debug for Router {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Router").field("categories", &self.categories()).finish_non_exhaustive()
    }
}

impl Router {
    /// Reads the categories' examples, and uses [`BestRule`]. A category without any readable
    /// example is left out; see [`skipped`](Self::skipped).
    pub fn new(extractor: Extractor, categories: Vec<Category>, progress: &mut Progress) -> Result<Self> {
        let mut router = Self::of_members(extractor, Arc::new(BestRule), None, Vec::new());
        router.set_examples(categories, progress)?;
        Ok(router)
    }

    /// Takes each subfolder of `folder` as a category, and remembers the folder for
    /// [`refresh`](Self::refresh).
    pub fn from_folder(extractor: Extractor, folder: impl AsRef<Path>, progress: &mut Progress) -> Result<Self> {
        let mut router = Self::of_members(extractor, Arc::new(BestRule), None, Vec::new());
        router.follow(folder.as_ref(), progress)?;
        Ok(router)
    }

    pub(super) fn of_members(
        extractor: Extractor,
        rule: Arc<dyn DecisionRule>,
        folder: Option<PathBuf>,
        members: Vec<Member>,
    ) -> Self {
        Self { extractor, rule, folder, members, skipped: Vec::new(), fitted: OnceLock::new() }
    }

    /// Takes the examples from `folder` from now on. Returns whether they changed.
    pub(crate) fn follow(&mut self, folder: &Path, progress: &mut Progress) -> Result<bool> {
        let categories = Category::from_subfolders(folder)?;
        if categories.is_empty() {
            invalid!(
                "{} has no subfolders; put each category's examples into a subfolder of its own",
                folder.display()
            );
        }
        let changed = self.set_examples(categories, progress)?;
        self.folder = Some(paths::resolve(folder));
        Ok(changed)
    }

    fn set_examples(&mut self, categories: Vec<Category>, progress: &mut Progress) -> Result<bool> {
        let defined: Vec<(String, Option<PathBuf>)> =
            categories.iter().map(|category| (category.name.clone(), category.paths.first().cloned())).collect();
        let (members, mut skipped) = read_examples(&self.extractor, categories, &self.members, progress)?;
        if members.is_empty() {
            let first =
                skipped.first().map_or(String::new(), |file| format!(" ({}: {})", file.path.display(), file.cause));
            invalid!("no category has an example that gives {}{first}", self.extractor.recipe());
        }
        members.iter().try_for_each(check_member)?;
        for (name, path) in
            defined.into_iter().filter(|(name, _)| members.iter().all(|member| member.category != *name))
        {
            skipped.push(Skipped {
                path: path.unwrap_or(name.into()),
                cause: "the category has no readable example".into(),
            });
        }
        let changed = !members.iter().eq(self.examples());
        if changed {
            self.replace_examples(members);
        }
        self.skipped = skipped;
        Ok(changed)
    }

    /// What the user taught stays, unless a new example says otherwise. What was accumulated goes
    /// with its category.
    fn replace_examples(&mut self, examples: Vec<Member>) {
        let old: Vec<Member> = self.members.extract_if(.., |member| member.origin == Origin::Example).collect();
        let is_new =
            |example: &Member| !old.iter().any(|old| old.category == example.category && old.vector == example.vector);
        self.members
            .retain(|member| !examples.iter().any(|example| example.vector == member.vector && is_new(example)));
        self.members.splice(..0, examples);
        let defined: BTreeSet<String> = self
            .members
            .iter()
            .filter(|member| member.origin != Origin::Accumulated)
            .map(|member| member.category.clone())
            .collect();
        self.members.retain(|member| defined.contains(&member.category));
        self.fitted = OnceLock::new();
    }

    /// Takes the examples of a refreshed copy of this router.
    pub(crate) fn adopt_examples(&mut self, refreshed: &Self) -> Result<()> {
        self.ensure_accepts(&refreshed.extractor)?;
        if self.folder == refreshed.folder {
            self.replace_examples(refreshed.examples().cloned().collect());
        }
        Ok(())
    }

    fn examples(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().filter(|member| member.origin == Origin::Example)
    }

    /// Reads the example folder again, if the router has one, and returns whether it had changed.
    /// Only new and changed files are extracted. On an error the router stays as it was.
    pub fn refresh(&mut self, progress: &mut Progress) -> Result<bool> {
        self.folder.clone().map_or(Ok(false), |folder| self.follow(&folder, progress))
    }

    /// Replaces the decision rule.
    pub fn set_rule(&mut self, rule: Arc<dyn DecisionRule>) {
        (self.rule, self.fitted) = (rule, OnceLock::new());
    }

    /// What turns documents into vectors for this router.
    pub fn extractor(&self) -> &Extractor {
        &self.extractor
    }

    /// The examples that could not be read.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// The names of the categories, sorted.
    pub fn categories(&self) -> Vec<&str> {
        let names: BTreeSet<&str> = self.members.iter().map(|member| member.category.as_str()).collect();
        names.into_iter().collect()
    }

    pub(crate) fn rule_name(&self) -> &str {
        self.rule.name()
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// How many of a category's members came each way: as examples, taught and accumulated.
    pub(crate) fn counts(&self, category: &str) -> [usize; 3] {
        let count = |origin| {
            self.members.iter().filter(|member| member.category == category && member.origin == origin).count()
        };
        [Origin::Example, Origin::Taught, Origin::Accumulated].map(count)
    }

    /// The places in `members` of the examples and of what was taught. An example that was taught to
    /// another category is left out, if its own has others.
    pub(super) fn stated(&self) -> Vec<usize> {
        let taught: Vec<&Member> = self.members.iter().filter(|member| member.origin == Origin::Taught).collect();
        let is_corrected = |member: &Member| {
            taught.iter().any(|lesson| lesson.vector == member.vector && lesson.category != member.category)
        };
        let stated = || self.members.iter().enumerate().filter(|entry| entry.1.origin != Origin::Accumulated);
        let has_others = |category: &str| stated().any(|(_, other)| other.category == category && !is_corrected(other));
        stated()
            .filter(|(_, member)| !(is_corrected(member) && has_others(&member.category)))
            .map(|entry| entry.0)
            .collect()
    }

    /// How many of the accumulated members the decision uses. Fitting a large router takes a
    /// while, so it takes them in batches, of at most a sixteenth of its size.
    fn accumulated_in_use(&self) -> usize {
        let size = self.members.len();
        let accumulated = self.members.iter().filter(|member| member.origin == Origin::Accumulated).count();
        accumulated - accumulated % (1 << ((size * size) >> 16).min(size / 16).max(1).ilog2())
    }

    fn fitted(&self) -> &Fitted {
        // Not `get_or_init` around the fit: it runs on rayon, whose threads may be waiting here.
        if let Some(fitted) = self.fitted.get() {
            return fitted;
        }
        let view = View::of(self.extractor.recipe());
        let example_members = self.stated();
        let accumulated = self.members.iter().filter(|member| member.origin == Origin::Accumulated);
        let used = example_members
            .iter()
            .map(|&index| &self.members[index])
            .chain(accumulated.take(self.accumulated_in_use()));
        let (names, training) = group(&view, used);
        let vectors = || example_members.iter().map(|&index| &self.members[index].vector);
        let weigher = Weigher::new(view.clone(), vectors());
        let examples = Products::new(&vectors().map(|vector| weigher.unit(vector)).collect::<Vec<_>>());
        let fitted = Fitted { names, decision: self.rule.fit(&training), weigher, examples, example_members };
        self.fitted.get_or_init(|| Arc::new(fitted))
    }

    /// Fits now, so that threads that route at once do not each do it.
    pub(crate) fn prepare(&self) {
        self.fitted();
    }

    /// Every category with its score, best first.
    pub fn scores(&self, vector: &FeatureVector) -> Vec<(&str, f64)> {
        let fitted = self.fitted();
        let scores = fitted.decision.scores(vector).into_iter().chain(std::iter::repeat(0.0));
        let mut scores: Vec<_> = fitted
            .names
            .iter()
            .map(String::as_str)
            .zip(scores.map(|score| if score.is_finite() { score } else { 0.0 }))
            .collect();
        scores.sort_by(|a, b| b.1.total_cmp(&a.1));
        scores
    }

    /// The best category for a vector. One that was given as an example, or added, goes where it
    /// was put, with confidence 1.
    pub fn route(&self, vector: &FeatureVector) -> Routed {
        let (fitted, mut scores) = (self.fitted(), self.scores(vector));
        let examples = || fitted.example_members.iter().map(|&index| &self.members[index]);
        let same: Vec<&Member> = examples().filter(|member| member.vector == *vector).collect();
        let given = same
            .last()
            .filter(|last| last.origin == Origin::Taught || same.iter().all(|other| other.category == last.category));
        if let Some(given) = given {
            scores.sort_by_key(|entry| entry.0 != given.category);
        }
        let (category, score) = scores[0];
        let runner_up = scores.get(1).map(|&(name, score)| (name.to_owned(), score));
        let confidence = if given.is_some() {
            1.0
        } else {
            fitted.decision.confidence(score, runner_up.as_ref().map(|second| second.1)).clamp(0.0, 1.0)
        };
        let similarities = examples().zip(fitted.examples.with(&fitted.weigher.unit(vector)));
        let nearest = similarities.filter(|entry| entry.0.category == category).max_by(|a, b| a.1.total_cmp(&b.1));
        Routed {
            category: category.into(),
            score,
            confidence,
            runner_up,
            nearest_example: nearest.map_or(String::new(), |entry| entry.0.label.clone()),
        }
    }

    /// The best category for a file.
    pub fn route_file(&self, path: impl AsRef<Path>) -> Result<Routed> {
        Ok(self.route(&self.extractor.extract_file(path)?))
    }

    /// Routes a vector, and adds it to the winner if the confidence is at least `min_confidence`.
    pub fn route_and_accumulate(&mut self, vector: &FeatureVector, min_confidence: f64) -> Result<Routed> {
        let routed = self.route(vector);
        if routed.confidence >= min_confidence {
            self.accumulate(&routed.category, vector)?;
        }
        Ok(routed)
    }

    /// A vector that is a member already counts once.
    pub(crate) fn accumulate(&mut self, category: &str, vector: &FeatureVector) -> Result<()> {
        let member = Member {
            category: category.into(),
            origin: Origin::Accumulated,
            label: "the vector".into(),
            file: None,
            vector: vector.clone(),
        };
        check_member(&member)?;
        if self.members.iter().all(|member| member.vector != *vector) {
            let in_use = self.accumulated_in_use();
            self.members.push(member);
            if self.accumulated_in_use() != in_use {
                self.fitted = OnceLock::new();
            }
        }
        Ok(())
    }

    /// Adds a vector to a category, which is created if it is new. If the same vector was added or
    /// accumulated before, this replaces that.
    pub fn add(&mut self, category: &str, label: impl Into<String>, vector: FeatureVector) -> Result<()> {
        self.insert(Member {
            category: category.into(),
            origin: Origin::Taught,
            label: label.into(),
            file: None,
            vector,
        })
    }

    /// Adds a vector as an example, which a reset leaves. If a folder decides the examples, it is taught instead.
    pub(crate) fn add_example(&mut self, category: &str, label: String, vector: FeatureVector) -> Result<()> {
        if self.folder.is_some() || self.examples().any(|example| example.vector == vector) {
            return self.add(category, label, vector);
        }
        self.insert(Member { category: category.into(), origin: Origin::Example, label, file: None, vector })
    }

    fn insert(&mut self, member: Member) -> Result<()> {
        check_member(&member)?;
        self.members.retain(|old| old.origin == Origin::Example || old.vector != member.vector);
        self.members.push(member);
        self.fitted = OnceLock::new();
        Ok(())
    }

    /// Adds a file to a category, as [`add`](Self::add) does.
    pub fn add_file(&mut self, category: &str, path: impl AsRef<Path>) -> Result<()> {
        let path = paths::resolve(path.as_ref());
        let documents = self.extractor.all_in(&path)?;
        documents.into_iter().try_for_each(|document| {
            self.add(category, document.id.unwrap_or_else(|| path.display().to_string()), document.vector)
        })
    }

    /// Forgets what was accumulated or added, leaving the examples.
    pub fn clear_accumulated(&mut self) {
        self.members.retain(|member| member.origin == Origin::Example);
        self.fitted = OnceLock::new();
    }

    /// Fails unless vectors made by `extractor` mean the same as this router's.
    pub(crate) fn ensure_accepts(&self, extractor: &Extractor) -> Result<()> {
        let (own, other) = (self.extractor.recipe(), extractor.recipe());
        if own == other {
            Ok(())
        } else {
            Err(Error::Invalid(format!("the router has {own}, which cannot be compared with {other}")))
        }
    }
}

/// The members by category, with the categories' sorted names.
pub(super) fn group<'a>(view: &'a View, members: impl Iterator<Item = &'a Member>) -> (Vec<String>, Training<'a>) {
    let mut by_name: BTreeMap<&str, Vec<&FeatureVector>> = Default::default();
    members.for_each(|member| by_name.entry(&member.category).or_default().push(&member.vector));
    let (names, categories) = by_name.into_iter().map(|(name, vectors)| (name.to_owned(), vectors)).unzip();
    (names, Training { view, categories })
}
