//! The accessor: all that can be read from a collection.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use rand::prelude::*;

use super::keys::{self, Keys};
use crate::copies::CopyIndex;
use crate::error::{Error, Result};
use crate::gift::config::CollectionConfig;
use crate::gift::files::GiftFiles;
use crate::index::{self, DocAddress, DocId, Snapshot, Statistic};
use crate::kinds::{Extractor, FeatureKind, classic};
use crate::paths;
use crate::progress::Progress;
use crate::rank::Ranker;
use crate::route::Category;
use crate::schema::Group;
use crate::storage::Storage;
use crate::vector::{FeatureId, FeatureVector};

/// A document, as results name it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Element {
    /// The document's number.
    pub id: DocId,
    /// Its URL: percent-encoded for files, and exactly as listed in a GIFT collection.
    pub url: String,
    /// The thumbnail's URL in a GIFT collection; otherwise the document's own.
    pub thumbnail_url: String,
    /// The absolute path of its file, if it has one.
    pub path: Option<PathBuf>,
    /// A short name: its path below the indexed folder, or the id of a ready-made vector.
    pub name: String,
}

/// What a feature is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// Its group.
    pub group: Group,
    /// The word, the user's name for it, or what a classic feature measures.
    pub name: Option<String>,
}

/// The three figures that GIFT keeps about a document's feature values.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// The largest value.
    pub max_df: f64,
    /// The sum of the squared values.
    pub df_square_sum: f64,
    /// The sum of (value · ln collection frequency)².
    pub square_df_log_icf_sum: f64,
}

pub(crate) struct Inner {
    pub config: CollectionConfig,
    pub storage: Arc<dyn Storage>,
    pub ranker: Ranker,
    pub extractor: Extractor,
    pub keys: Keys,
    /// For a collection that GIFT indexed: its files, and why any feature file was not read.
    pub gift: Option<(GiftFiles, Vec<String>)>,
    pub copies: OnceLock<CopyIndex>,
}

/// One commit of a collection. It does not change when the collection does; see
/// [`refreshed`](Self::refreshed). Clones are cheap, and it can be shared between threads.
#[derive(Clone)]
pub struct Collection(pub(crate) Arc<Inner>);

impl std::fmt::Debug for Collection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Collection").field("id", &self.id()).finish_non_exhaustive()
    }
}

impl Collection {
    pub(crate) fn snapshot(&self) -> &Snapshot {
        &self.0.ranker.snapshot
    }

    /// Its `collection-id`.
    pub fn id(&self) -> &str {
        &self.0.config.id
    }

    /// Its `collection-name`.
    pub fn name(&self) -> &str {
        &self.0.config.name
    }

    /// What turns documents into vectors that fit this collection.
    pub fn extractor(&self) -> &Extractor {
        &self.0.extractor
    }

    /// The folder that was indexed.
    pub fn folder(&self) -> Option<&Path> {
        self.0.keys.root.as_deref()
    }

    pub(crate) fn gift_files(&self) -> Option<&GiftFiles> {
        self.0.gift.as_ref().map(|gift| &gift.0)
    }

    /// Whether giftr keeps the index on disk, so that it can be changed.
    pub(crate) fn is_stored(&self) -> bool {
        self.0.config.index_dir.is_some()
    }

    /// What a user should know about how the collection was opened.
    pub(crate) fn warning(&self) -> Option<String> {
        let unread = &self.0.gift.as_ref()?.1;
        let first = unread.first()?;
        Some(format!(
            "{} feature files cannot be read ({first}); GIFT's inverted file stands in for them where it can",
            unread.len()
        ))
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.snapshot().len()
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn address(&self, id: DocId) -> Result<DocAddress> {
        self.snapshot()
            .address_of(id)
            .ok_or_else(|| Error::NotFound(format!("the collection {} has no document {id}", self.name())))
    }

    pub(crate) fn element_at(&self, address: DocAddress) -> Result<Element> {
        let (keys, key) = (&self.0.keys, self.snapshot().key(address)?);
        let url = keys.url(key);
        let thumbnail_url =
            if keys.are_urls { String::from_utf8_lossy(self.snapshot().note(address)?).into() } else { url.clone() };
        Ok(Element { id: self.snapshot().id(address), url, thumbnail_url, path: keys.path(key), name: keys.name(key) })
    }

    /// A document's id, URL and thumbnail URL.
    pub fn element(&self, id: DocId) -> Result<Element> {
        self.element_at(self.address(id)?)
    }

    /// A document's URL.
    pub fn url(&self, id: DocId) -> Result<String> {
        Ok(self.element(id)?.url)
    }

    fn first_of(&self, keys: Vec<Vec<u8>>) -> Option<DocId> {
        keys.iter().find_map(|key| self.snapshot().find(key)).map(|address| self.snapshot().id(address))
    }

    /// The document with this URL.
    pub fn id_of_url(&self, url: &str) -> Option<DocId> {
        self.first_of(self.0.keys.of_url(url))
    }

    /// The document that is this file.
    pub fn id_of_path(&self, path: impl AsRef<Path>) -> Option<DocId> {
        self.first_of(self.0.keys.of_path(&paths::resolve(path.as_ref())))
    }

    /// The ready-made vector with this id.
    pub fn id_of_name(&self, name: &str) -> Option<DocId> {
        let snapshot = self.snapshot();
        let is_named =
            |address: &DocAddress| snapshot.key(*address).is_ok_and(|key| keys::split(key).1 == Some(name.as_bytes()));
        let in_files =
            || snapshot.addresses().take_while(|_| self.extractor().kind() == FeatureKind::Vectors).find(is_named);
        snapshot
            .find(&keys::of_record(b"", Some(name.as_bytes())))
            .or_else(in_files)
            .map(|address| snapshot.id(address))
    }

    /// All ids, ascending. They have gaps where documents were deleted.
    pub fn ids(&self) -> impl Iterator<Item = DocId> + '_ {
        self.snapshot().addresses().map(|address| self.snapshot().id(address))
    }

    /// All documents, by ascending id.
    pub fn elements(&self) -> impl Iterator<Item = Result<Element>> + '_ {
        self.snapshot().addresses().map(|address| self.element_at(address))
    }

    /// `n` different ids, or all if there are fewer, in random order. The same seed gives the
    /// same ids, and a larger `n` then gives more after them.
    pub fn random_ids(&self, n: usize, seed: Option<u64>) -> Vec<DocId> {
        let snapshot = self.snapshot();
        let rows = snapshot.segments.iter().map(|segment| segment.rows()).sum();
        let address_of = |mut row: usize| {
            let segment = snapshot
                .segments
                .iter()
                .position(|segment| row.checked_sub(segment.rows()).map(|rest| row = rest).is_none())?;
            Some(DocAddress { segment, row: row as u32 }).filter(|&address| snapshot.is_live(address))
        };
        shuffled(rows, seed).filter_map(address_of).take(n).map(|address| snapshot.id(address)).collect()
    }

    /// The elements of [`random_ids`](Self::random_ids).
    pub fn random_elements(&self, n: usize, seed: Option<u64>) -> Result<Vec<Element>> {
        self.random_ids(n, seed).into_iter().map(|id| self.element(id)).collect()
    }

    /// The documents that have a feature, by ascending id, with its value in each.
    pub fn postings(&self, feature: FeatureId) -> Result<Vec<(DocId, f32)>> {
        self.snapshot().postings(feature)
    }

    /// A document's features.
    pub fn features(&self, id: DocId) -> Result<FeatureVector> {
        self.snapshot().vector(self.address(id)?)
    }

    /// The features of the document with this URL.
    pub fn features_of_url(&self, url: &str) -> Result<FeatureVector> {
        self.features(
            self.id_of_url(url)
                .ok_or_else(|| Error::NotFound(format!("the collection {} has no document {url}", self.name())))?,
        )
    }

    /// The share of the documents that have a feature, from 0 to 1.
    pub fn collection_frequency(&self, feature: FeatureId) -> f64 {
        f64::from(self.snapshot().counter()(feature)) / self.len().max(1) as f64
    }

    /// A feature's group and name.
    pub fn description(&self, feature: FeatureId) -> Description {
        let schema = &self.0.ranker.view.schema;
        let name = match self.extractor().kind() {
            FeatureKind::Classic => classic::describe(feature),
            _ => self.snapshot().feature_name(feature).map(String::from),
        };
        Description { group: schema.groups[schema.group_of(feature)].clone(), name }
    }

    /// The features that some document has, ascending.
    pub fn feature_ids(&self) -> Vec<FeatureId> {
        self.snapshot().features().into_iter().map(|entry| entry.0).collect()
    }

    /// The largest of [`feature_ids`](Self::feature_ids).
    pub fn max_feature_id(&self) -> Option<FeatureId> {
        self.feature_ids().pop()
    }

    /// GIFT's statistics of a document.
    pub fn statistics(&self, id: DocId) -> Result<Statistics> {
        let (address, vector, mut count) = (self.address(id)?, self.features(id)?, self.snapshot().counter());
        let weighted = |(feature, value): (FeatureId, f32)| {
            (f64::from(value) * (self.len() as f64 / f64::from(count(feature).max(1))).ln()).powi(2)
        };
        Ok(Statistics {
            max_df: self.snapshot().segments[address.segment]
                .documents
                .statistic(address.row, Statistic::Maximum)
                .into(),
            df_square_sum: vector.dot(&vector),
            square_df_log_icf_sum: vector.iter().map(weighted).sum(),
        })
    }

    /// Whether the inverted file has exactly this posting.
    pub fn contains(&self, feature: FeatureId, id: DocId, frequency: f32) -> Result<bool> {
        Ok(self.postings(feature)?.contains(&(id, frequency)))
    }

    /// A category whose examples are these documents.
    pub fn category(&self, name: &str, members: impl IntoIterator<Item = DocId>) -> Result<Category> {
        members
            .into_iter()
            .try_fold(Category::new(name), |category, id| Ok(category.with_vector(self.url(id)?, self.features(id)?)))
    }

    /// Verifies every checksum, and the inverted file against the forward file; for a GIFT
    /// collection, GIFT's inverted file against its `.fts` files. Returns all that is wrong.
    pub fn check(&self, progress: &mut Progress) -> Result<Vec<Error>> {
        match &self.0.gift {
            Some((files, _)) => Ok(self
                .warning()
                .map(Error::NotFound)
                .into_iter()
                .chain(files.check(self.snapshot(), progress)?)
                .collect()),
            None => index::check(&*self.0.storage, progress),
        }
    }
}

/// The numbers below `len` in random order, at a cost that grows only with how many are taken.
pub(crate) fn shuffled(len: usize, seed: Option<u64>) -> impl Iterator<Item = usize> {
    let mut random = StdRng::seed_from_u64(seed.unwrap_or_else(rand::random));
    let mut swapped = rustc_hash::FxHashMap::default();
    (0..len).map(move |next| {
        let (chosen, displaced) = (random.random_range(next..len), swapped.get(&next).copied().unwrap_or(next));
        swapped.insert(chosen, displaced).unwrap_or(chosen)
    })
}
