//! Reads files and turns them into vectors, by one recipe.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::sketch::Sketch;
use super::{Extracted, FeatureKind, Language, Recipe, classic, learned, text};
use crate::decode::picture::{self, FilterType, Picture, Reading};
use crate::decode::text::{is_text, plain_text};
use crate::decode::{FileRead, Outcome, guarded, open_with_head, read_whole, vectors};
use crate::error::{Error, IoContext, Result};
use crate::models::{Model, Models};
use crate::schema::Schema;
use crate::simd::Isa;
use crate::vector::FeatureVector;

const EMPTY: &str = "the file is empty";

/// The kind of features that suits a file; `Classic` for any picture.
pub(crate) fn likely_kind(path: &Path) -> Option<FeatureKind> {
    let head = open_with_head(path).ok()?.2;
    if vectors::is_named_like_vectors(path) || vectors::looks_like_vectors(&head) {
        Some(FeatureKind::Vectors)
    } else if picture::is_picture(&head) {
        Some(FeatureKind::Classic)
    } else {
        (!head.is_empty() && is_text(&head)).then_some(FeatureKind::Text)
    }
}

/// Turns documents into vectors of one kind. For learned features, see
/// [`Home::extractor`](crate::Home::extractor).
///
/// ```
/// use giftr::{Extractor, FeatureId, Language};
///
/// let vector = Extractor::text(Language::default()).extract(b"Wings and a wing")?;
/// assert_eq!(vector.weight(FeatureId::named("wing")), 2.0);
/// # Ok::<(), giftr::Error>(())
/// ```
#[derive(Clone)]
pub struct Extractor {
    recipe: Recipe,
    reading: Reading,
    models: Option<Models>,
    model: Arc<Mutex<Option<Arc<Model>>>>,
}

impl std::fmt::Debug for Extractor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Extractor").field("kind", &self.kind()).finish_non_exhaustive()
    }
}

impl Extractor {
    /// GIFT's colour and texture features.
    pub fn classic() -> Self {
        Self::new(Recipe::Classic, None)
    }

    /// Counts of words.
    pub fn text(language: Language) -> Self {
        Self::new(Recipe::Text { language }, None)
    }

    /// Ready-made vectors, from `.fts`, JSON Lines or SVMlight files or from your program.
    pub fn vectors() -> Self {
        Self::new(Recipe::Vectors { schema: Schema::single("features") }, None)
    }

    pub(crate) fn new(recipe: Recipe, models: Option<Models>) -> Self {
        Self { recipe, reading: Reading::AsShown, models, model: Arc::default() }
    }

    /// Keeps the loaded model if the recipe is the same.
    pub(crate) fn with_recipe(&self, recipe: Recipe) -> Self {
        if recipe == self.recipe { self.clone() } else { Self::new(recipe, self.models.clone()) }
    }

    /// Reads pictures as GIFT does, so that their features fit a collection that GIFT indexed.
    pub(crate) fn like_gift(self) -> Self {
        Self { reading: Reading::AsGift, ..self }
    }

    /// The kind of features.
    pub fn kind(&self) -> FeatureKind {
        self.recipe.kind()
    }

    pub(crate) fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    /// The vector of a document's bytes.
    pub fn extract(&self, bytes: &[u8]) -> Result<FeatureVector> {
        Ok(self.describe(Path::new("the document"), bytes)?.vector)
    }

    /// The vector of a file.
    pub fn extract_file(&self, path: impl AsRef<Path>) -> Result<FeatureVector> {
        Ok(self.describe(path.as_ref(), &self.read(path.as_ref())?.bytes)?.vector)
    }

    /// Reads as much of a file as `describe` needs.
    pub(crate) fn read(&self, path: &Path) -> Result<FileRead> {
        read_whole(path, |head| match self.kind() {
            FeatureKind::Classic | FeatureKind::Learned => picture::is_picture(head),
            FeatureKind::Text => is_text(head),
            FeatureKind::Vectors => true,
        })
    }

    /// Describes one document. [`Error::Unreadable`] blames the document; other errors do not.
    pub(crate) fn describe(&self, name: &Path, bytes: &[u8]) -> Result<Extracted> {
        let outcome = match &self.recipe {
            _ if bytes.is_empty() => Err(EMPTY.into()),
            Recipe::Classic => self.describe_picture(bytes, classic::SIDE as u32, FilterType::Lanczos3, |square| {
                Ok(classic::extract(Isa::best(), square))
            }),
            Recipe::Learned { .. } => {
                let model = self.model()?;
                self.describe_picture(bytes, model.size(), FilterType::CatmullRom, |square| {
                    Ok(learned::sparsify(&model.embed(square)?))
                })
            }
            Recipe::Text { language } => {
                guarded(|| Ok(text::count_words(&plain_text(bytes)?, *language))).and_then(|words| {
                    if words.vector.is_empty() { Err("it has no words to index".into()) } else { Ok(words) }
                })
            }
            Recipe::Vectors { .. } => {
                let mut records = Vec::new();
                vectors::read(name, bytes, &mut |record| {
                    records.push(record);
                    Ok(())
                })?;
                <[_; 1]>::try_from(records)
                    .map(|[only]| only)
                    .map_err(|all| format!("it holds {} vectors, not one", all.len()))
            }
        };
        outcome.map_err(|cause| Error::unreadable(name.display(), cause))
    }

    fn describe_picture(
        &self,
        bytes: &[u8],
        side: u32,
        filter: FilterType,
        features: impl FnOnce(&image::RgbImage) -> Outcome<FeatureVector>,
    ) -> Outcome<Extracted> {
        guarded(|| {
            let picture = Picture::decode(bytes, side, self.reading)?;
            let (square, size) = (picture.resized(side, side, filter)?, picture.size());
            drop(picture);
            Ok(Extracted { vector: features(&square)?, note: Sketch::note(&square, size), ..Extracted::default() })
        })
    }

    /// Visits the documents of a file: one, or for vectors any number, streamed.
    pub(crate) fn for_each_in(&self, path: &Path, visit: &mut dyn FnMut(Extracted) -> Result<()>) -> Result<()> {
        if self.kind() != FeatureKind::Vectors {
            return visit(self.describe(path, &self.read(path)?.bytes)?);
        }
        match open_with_head(path).map_err(|error| Error::unreadable(path.display(), error))? {
            (_, _, head) if head.is_empty() => Err(Error::unreadable(path.display(), EMPTY)),
            (_, _, head) if vectors::is_named_like_vectors(path) || vectors::looks_like_vectors(&head) => {
                vectors::read(path, File::open(path).on("read", path)?, visit)
            }
            _ => Err(Error::unreadable(path.display(), "not a .fts, JSON Lines or SVMlight file")),
        }
    }

    pub(crate) fn all_in(&self, path: &Path) -> Result<Vec<Extracted>> {
        let mut all = Vec::new();
        self.for_each_in(path, &mut |document| {
            all.push(document);
            Ok(())
        })?;
        Ok(all)
    }

    fn model(&self) -> Result<Arc<Model>> {
        match (&mut *self.model.lock(), &self.recipe, &self.models) {
            (Some(model), ..) => Ok(model.clone()),
            (none, Recipe::Learned { model }, Some(models)) => {
                Ok(none.insert(Arc::new(Model::load(models, model)?)).clone())
            }
            _ => Err(Error::NotFound("learned features need the home in which their model is installed".into())),
        }
    }
}
