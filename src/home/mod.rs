//! The home: the folder with the configuration and all that giftr stores.

pub(crate) mod catalog;
mod join;
mod manage;
mod naming;
mod open;
mod repair;
mod replica;

use std::path::{Path, PathBuf};

pub use manage::IndexOptions;
pub(crate) use repair::Repaired;

use crate::decode::vectors::fts;
use crate::error::{Error, Result, invalid};
use crate::gift::algorithms::Algorithms;
use crate::gift::config::{CollectionConfig, Config};
use crate::kinds::{Extractor, FeatureKind, Language, Recipe, likely_kind};
use crate::models::Models;
use crate::paths;
use crate::rank::Algorithm;
use crate::route::{Router, Shelf};
use crate::walk::Found;

/// The files that are looked at to tell what a folder holds.
const SAMPLE: usize = 200;

/// The features that the user asked for. What is left open is chosen to suit the files.
#[derive(Clone, Debug, Default)]
pub(crate) struct Choice {
    pub kind: Option<FeatureKind>,
    pub language: Option<Language>,
    pub model: Option<String>,
}

/// The folder that holds `gift-config.mrml`, the indexes, the routers and the models. A GIFT home
/// works as it is. Nothing is written until something is stored.
#[derive(Clone, Debug)]
pub struct Home {
    path: PathBuf,
    pub(crate) in_memory: bool,
}

impl Home {
    /// The home in this folder.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: paths::resolve(path.as_ref()), in_memory: false }
    }

    /// The home that `GIFTR_HOME` names, or else the one in the platform's data directory.
    pub fn from_environment() -> Result<Self> {
        let named = std::env::var_os("GIFTR_HOME").filter(|path| !path.is_empty()).map(PathBuf::from);
        let path = named.or_else(|| Some(dirs::data_dir()?.join("giftr")));
        path.map(Self::new)
            .ok_or_else(|| Error::NotFound("there is no data directory; pass --home or set GIFTR_HOME".into()))
    }

    /// Whether indexes are read into RAM when they are opened, instead of being mapped.
    pub fn in_memory(self, in_memory: bool) -> Self {
        Self { in_memory, ..self }
    }

    /// The folder, as an absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn config(&self) -> Result<Config> {
        Config::load(&self.path)
    }

    pub(crate) fn models(&self) -> Models {
        Models::new(self.path.join("models"))
    }

    pub(crate) fn shelf(&self) -> Shelf {
        Shelf::new(self.path.join("routers"), self.models())
    }

    /// Where the journals of moves are kept.
    pub(crate) fn journals(&self) -> PathBuf {
        self.path.join("moves")
    }

    /// The ids of the collections, in the order of the configuration.
    pub fn collection_ids(&self) -> Result<Vec<String>> {
        Ok(self.config()?.collections.into_iter().map(|entry| entry.config.id).collect())
    }

    /// The collection of this id or name, or with `None` the only one.
    pub(crate) fn choose(&self, name: Option<&str>) -> Result<CollectionConfig> {
        let config = self.config()?;
        let names = || config.collections.iter().map(|entry| entry.config.name.as_str()).collect::<Vec<_>>().join(", ");
        match (name, &config.collections[..]) {
            (_, []) => Err(Error::NotFound(format!(
                "there are no collections in {}; make one with `giftr index FOLDER`",
                self.path.display()
            ))),
            (None, [only]) => Ok(only.config.clone()),
            (None, _) => invalid!("there are several collections; choose one with -c: {}", names()),
            (Some(name), _) => config
                .find(name)
                .cloned()
                .ok_or_else(|| Error::NotFound(format!("no collection is called {name:?}; there are: {}", names()))),
        }
    }

    /// A built-in or configured algorithm.
    pub fn algorithm(&self, id: &str) -> Result<Algorithm> {
        let config = self.config()?;
        let algorithms = Algorithms::of(&config);
        let element = algorithms.find(id).ok_or_else(|| algorithms.unknown(id))?;
        let node = algorithms.complete(element).map_err(|error| config.fault(element, error))?;
        node.algorithm.ok_or_else(|| {
            Error::Invalid(format!("the algorithm {id} merges results by URL, which only MRML queries can"))
        })
    }

    /// An extractor of this kind: with the default model for learned features, and in English for text.
    pub fn extractor(&self, kind: FeatureKind) -> Result<Extractor> {
        Ok(self.extractor_for(self.recipe_for(&Choice { kind: Some(kind), ..Choice::default() }, &[])?))
    }

    pub(crate) fn extractor_for(&self, recipe: Recipe) -> Extractor {
        Extractor::new(recipe, Some(self.models()))
    }

    pub(crate) fn recipe_for(&self, choice: &Choice, files: &[Found]) -> Result<Recipe> {
        let implied =
            choice.model.as_ref().map(|_| FeatureKind::Learned).or(choice.language.map(|_| FeatureKind::Text));
        let recipe = match choice.kind.or(implied).map_or_else(|| self.suitable_kind(files), Ok)? {
            FeatureKind::Classic => Recipe::Classic,
            FeatureKind::Learned => Recipe::Learned { model: self.models().find(choice.model.as_deref())? },
            FeatureKind::Text => Recipe::Text { language: choice.language.unwrap_or_default() },
            FeatureKind::Vectors => match files.iter().find(|file| file.path.ends_with(fts::DESCRIPTIONS)) {
                Some(file) => Recipe::Vectors { schema: fts::read_descriptions(&file.path)? },
                None => Extractor::vectors().recipe().clone(),
            },
        };
        self.ensure_chosen(choice, &recipe, "you asked for").map(|()| recipe)
    }

    /// Fails if the user asked for other features than `recipe`. `subject` says who has those.
    pub(crate) fn ensure_chosen(&self, choice: &Choice, recipe: &Recipe, subject: &str) -> Result<()> {
        let conflict = match (choice, recipe) {
            (Choice { kind: Some(kind), .. }, _) if *kind != recipe.kind() => format!("--features {kind}"),
            (Choice { language: Some(language), .. }, _) if *recipe != (Recipe::Text { language: *language }) => {
                format!("--language {language}")
            }
            (Choice { model: Some(name), .. }, _)
                if *recipe != (Recipe::Learned { model: self.models().find(Some(name))? }) =>
            {
                format!("--model {name}")
            }
            _ => return Ok(()),
        };
        invalid!("{subject} {recipe}, which does not go with {conflict}")
    }

    /// The kind that most of a sample of the files suit. Text must be in a clear majority, because
    /// pictures and vectors often have text files beside them.
    fn suitable_kind(&self, files: &[Found]) -> Result<FeatureKind> {
        // Steps of the golden ratio do not fall in with files that alternate.
        let sample = (0..SAMPLE.min(files.len())).map(|index| {
            if files.len() > SAMPLE {
                ((index as f64 * 0.618_034).fract() * files.len() as f64) as usize
            } else {
                index
            }
        });
        let kinds: Vec<FeatureKind> = sample.filter_map(|index| likely_kind(&files[index].path)).collect();
        let votes = |kind: &FeatureKind| {
            kinds.iter().filter(|found| *found == kind).count() * if *kind == FeatureKind::Text { 1 } else { 3 }
        };
        match [FeatureKind::Text, FeatureKind::Vectors, FeatureKind::Classic]
            .into_iter()
            .filter(|kind| votes(kind) > 0)
            .max_by_key(votes)
        {
            Some(FeatureKind::Text) => Ok(FeatureKind::Text),
            Some(FeatureKind::Vectors) => Ok(FeatureKind::Vectors),
            Some(_) => self.picture_kind(),
            None => invalid!("found no pictures, texts or vectors; to start with none, name a kind with --features"),
        }
    }

    /// The best features for pictures that are available.
    pub(crate) fn picture_kind(&self) -> Result<FeatureKind> {
        Ok(if self.models().list()?.is_empty() { FeatureKind::Classic } else { FeatureKind::Learned })
    }

    /// The names of the stored routers.
    pub fn router_names(&self) -> Result<Vec<String>> {
        self.shelf().names()
    }

    /// A stored router, as it was stored. [`Router::refresh`] looks at its example folder again.
    /// A rule of your own is not stored: until you set it again, the router uses [`BestRule`](crate::BestRule).
    pub fn router(&self, name: &str) -> Result<Router> {
        self.shelf().load(name).map_err(Error::into_public)
    }

    /// Stores a router atomically, in place of any of that name. A new name that differs from another
    /// only in case is refused.
    pub fn store_router(&self, name: &str, router: &Router) -> Result<()> {
        let shelf = self.shelf();
        shelf.store(&shelf.lock()?, name, router).map_err(Error::into_public)
    }

    /// Deletes a stored router.
    pub fn remove_router(&self, name: &str) -> Result<()> {
        self.shelf().remove(name).map_err(Error::into_public)
    }
}
