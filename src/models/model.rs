//! A loaded model, whichever engine runs it.

use bytes::Bytes;
use image::{Rgb, RgbImage};

use super::dinov2::Dinov2;
use super::onnx::OnnxModel;
use super::spec::ModelSpec;
use super::store::Models;
use crate::decode::Outcome;
use crate::error::{Error, Refusal, Result};

/// Turns pictures into embeddings. Each call uses one thread, and many may call at once.
pub(crate) struct Model {
    spec: ModelSpec,
    engine: Engine,
}

enum Engine {
    Dinov2(Dinov2),
    Onnx(OnnxModel),
}

impl Model {
    /// Fails if the model cannot run, so that no picture is blamed for that.
    pub fn load(models: &Models, spec: &ModelSpec) -> Result<Self> {
        Self::from_file(models, spec, models.open(spec)?)
    }

    pub(super) fn from_file(models: &Models, spec: &ModelSpec, file: Bytes) -> Result<Self> {
        if spec.is_dinov2() {
            // The file is known to the byte, so a trial would only cost time.
            let network = Dinov2::new(file).map_err(|cause| failure(spec, cause))?;
            return Ok(Self { spec: spec.clone(), engine: Engine::Dinov2(network) });
        }
        let model = Self { spec: spec.clone(), engine: Engine::Onnx(OnnxModel::new(models, spec, file)?) };
        model.check()?;
        Ok(model)
    }

    /// The side, in pixels, of the pictures that [`embed`](Self::embed) takes.
    pub fn size(&self) -> u32 {
        self.spec.size
    }

    /// After an error, [`check`](Self::check) tells whether the picture or the model is to blame.
    pub fn embed(&self, picture: &RgbImage) -> Outcome<Vec<f32>> {
        self.run(picture).map_err(|cause| format!("the model {} failed on it: {cause}", self.spec.name))
    }

    /// Fails with [`Refusal::ModelFailed`] if the model cannot embed a picture that is known to be good.
    pub fn check(&self) -> Result<()> {
        self.run(&trial_picture(self.size())).map_err(|cause| failure(&self.spec, cause))?;
        Ok(())
    }

    fn run(&self, picture: &RgbImage) -> Outcome<Vec<f32>> {
        assert_eq!(picture.dimensions(), (self.size(), self.size()), "callers resize to the model's size");
        let embedding = match &self.engine {
            Engine::Dinov2(network) => network.embed(picture)?,
            Engine::Onnx(network) => network.embed(picture)?,
        };
        if embedding.len() < 2 || !embedding.iter().all(|value| value.is_finite()) {
            return Err("it gave no embedding of finite numbers".into());
        }
        Ok(embedding)
    }
}

pub(super) fn trial_picture(side: u32) -> RgbImage {
    RgbImage::from_fn(side, side, |x, y| Rgb([x as u8, y as u8, 128]))
}

pub(super) fn failure(spec: &ModelSpec, cause: String) -> Error {
    Refusal::ModelFailed { model: spec.name.clone(), cause }.into()
}
