//! A neural network's features of pictures.

mod sparse;

use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::picture::{Square, VOTES_PER_PICTURE};
use super::recipe::option;
use super::{About, Choice, Extracted, Kind, Options, Recipe, Setup, Source, Tuning};
use crate::decode::picture::{FilterType, is_picture};
use crate::error::{Error, Refusal, Result};
use crate::field::{FEATURES, Field, SKETCH, Value};
use crate::models::{Model, ModelSpec, Models};
use crate::schema::Schema;

const MODEL_OPTION: &str = "model";

pub(super) struct Learned {
    spec: ModelSpec,
    models: Option<Models>,
    /// Loaded when the first picture needs it, since a search by an indexed example does not.
    loaded: Mutex<Option<Arc<Model>>>,
}

impl Learned {
    fn new(spec: ModelSpec, models: Option<&Models>) -> Self {
        Self { spec, models: models.cloned(), loaded: Mutex::default() }
    }

    fn load(&self) -> Result<Arc<Model>> {
        let mut loaded = self.loaded.lock();
        if let Some(model) = &*loaded {
            return Ok(model.clone());
        }
        let Some(models) = &self.models else {
            return Err(Error::NotFound("learned features need the home in which their model is installed".into()));
        };
        Ok(loaded.insert(Arc::new(Model::load(models, &self.spec)?)).clone())
    }
}

impl Kind for Learned {
    fn about() -> About {
        About {
            name: "learned",
            summary: "A neural network's features of pictures",
            version: 1,
            votes_per_file: VOTES_PER_PICTURE,
            shows_pictures: true,
        }
    }

    fn suits(_: &Path, head: &[u8]) -> bool {
        is_picture(head)
    }

    fn is_available(models: Option<&Models>) -> Result<bool> {
        models.map_or(Ok(false), |models| Ok(!models.list()?.is_empty()))
    }

    fn is_implied_by(choice: &Choice) -> bool {
        choice.model.is_some()
    }

    fn choose(setup: &Setup) -> Result<Self> {
        let spec = setup.models.ok_or(Refusal::NoModel)?.find(setup.choice.model.as_deref())?;
        Ok(Self::new(spec, setup.models))
    }

    fn restore(recipe: &Recipe, models: Option<&Models>) -> Result<Self, String> {
        Ok(Self::new(recipe.option(MODEL_OPTION)?, models))
    }

    fn options(&self) -> Options {
        option(MODEL_OPTION, &self.spec)
    }

    /// A model gives the same features whatever it is called.
    fn identity(&self) -> Options {
        let ModelSpec { sha256, size, mean, deviation, .. } = &self.spec;
        option(MODEL_OPTION, (sha256, size, mean, deviation))
    }

    fn label(&self) -> String {
        format!("learned features of the model {}", self.spec.label())
    }

    fn model(&self) -> Option<&ModelSpec> {
        Some(&self.spec)
    }

    fn fields(&self) -> Vec<Field> {
        vec![FEATURES, SKETCH]
    }

    fn reads(&self, head: &[u8]) -> bool {
        is_picture(head)
    }

    fn describe(&self, source: Source, wanted: &[Field]) -> Result<Extracted> {
        let model = wanted.contains(&FEATURES).then(|| self.load()).transpose()?;
        let square = Square::decode(source, self.spec.size, FilterType::CatmullRom)?;
        let mut values = square.common_values();
        if let Some(model) = model {
            let embedding = model.embed(&square.pixels).map_err(|cause| source.unreadable(cause))?;
            values.set(&FEATURES, Value::Terms(sparse::sparsify(&embedding).into()));
        }
        Ok(values.into())
    }

    fn schema(&self) -> Schema {
        Schema::single("learned")
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            neighbour_query_features: 128,
            query_features: 384,
            stranger_similarity: 0.22,
            cohesion: 0.3,
            ..Tuning::neutral(1)
        }
    }
}
