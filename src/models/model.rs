//! Runs a model with ONNX Runtime, which is loaded only when a picture needs it.

use std::path::Path;

use image::RgbImage;
use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;
use ort::value::Tensor;
use parking_lot::Mutex;

use super::store::{ModelSpec, Models};
use crate::decode::Outcome;
use crate::error::{Error, Result};

/// Where a model has several outputs, these are taken before the first.
const EMBEDDING_OUTPUTS: [&str; 3] = ["image_embeds", "embedding", "pooler_output"];

/// A process can load the library once.
pub(super) fn environment(library: &Path) -> Outcome<Environment> {
    static ENVIRONMENT: Mutex<Option<Environment>> = Mutex::new(None);
    match &mut *ENVIRONMENT.lock() {
        Some(environment) => Ok(environment.clone()),
        none => {
            let builder = ort::init_from(library).map_err(|error| error.to_string())?;
            Ok(none.insert(builder.with_telemetry(false).build().map_err(|error| error.to_string())?).clone())
        }
    }
}

pub(crate) struct Model {
    spec: ModelSpec,
    onnx: Vec<u8>,
    environment: Environment,
    /// One single-threaded session for each thread at work: pictures parallelise better than layers.
    idle: Mutex<Vec<Session>>,
}

impl Model {
    pub fn load(models: &Models, spec: &ModelSpec) -> Result<Self> {
        Self::from_onnx(models, spec, models.read(spec)?)
    }

    pub(super) fn from_onnx(models: &Models, spec: &ModelSpec, onnx: Vec<u8>) -> Result<Self> {
        let library = models.runtime();
        let environment = environment(&library).map_err(|cause| {
            Error::NotFound(format!(
                "cannot load ONNX Runtime from {}: {cause}; run `giftr model install`",
                library.display()
            ))
        })?;
        Ok(Self { spec: spec.clone(), onnx, environment, idle: Mutex::default() })
    }

    pub fn size(&self) -> u32 {
        self.spec.size
    }

    fn session(&self) -> ort::Result<Session> {
        let idle = self.idle.lock().pop();
        idle.map_or_else(
            || {
                Session::builder(&self.environment)?
                    .with_intra_threads(1)?
                    .with_log_level(LogLevel::Fatal)?
                    .commit_from_memory(&self.onnx)
            },
            Ok,
        )
    }

    /// The embedding of a picture of the model's size.
    pub fn embed(&self, pixels: &RgbImage) -> Outcome<Vec<f32>> {
        let failed = |error: ort::Error| format!("the model {} failed: {error}", self.spec.name);
        let mut session = self.session().map_err(failed)?;
        let embedding = self.run(&mut session, pixels).map_err(failed);
        self.idle.lock().push(session);
        match embedding? {
            embedding if embedding.len() > 1 && embedding.iter().all(|value| value.is_finite()) => Ok(embedding),
            _ => Err(format!("the model {} gave no embedding of finite numbers", self.spec.name)),
        }
    }

    fn run(&self, session: &mut Session, pixels: &RgbImage) -> ort::Result<Vec<f32>> {
        let ModelSpec { mean, deviation, size, .. } = self.spec;
        let scaled = |sample: u8, channel: usize| (f32::from(sample) / 255.0 - mean[channel]) / deviation[channel];
        let input_shape = session.inputs().first().and_then(|input| input.dtype().tensor_shape());
        let side = size as usize;
        let input = if input_shape.is_some_and(|shape| shape.last() == Some(&3)) {
            Tensor::from_array((
                [1, side, side, 3],
                pixels.iter().enumerate().map(|(index, &sample)| scaled(sample, index % 3)).collect::<Vec<_>>(),
            ))?
        } else {
            let mut planes = Vec::with_capacity(pixels.len());
            (0..3).for_each(|channel| {
                planes.extend(pixels.as_chunks::<3>().0.iter().map(|pixel| scaled(pixel[channel], channel)))
            });
            Tensor::from_array(([1, 3, side, side], planes))?
        };
        let named = EMBEDDING_OUTPUTS
            .iter()
            .find_map(|name| session.outputs().iter().position(|output| output.name() == *name));
        let outputs = session.run(ort::inputs![input])?;
        let (shape, values) = outputs[named.unwrap_or(0)].try_extract_tensor::<f32>()?;
        Ok(match shape[..] {
            // A transformer's tokens: the first stands for the picture.
            [1, tokens, width] if tokens > 0 => values[..width as usize].to_vec(),
            // A feature map: the mean of each channel.
            [1, _, height, width] if height == width && width > 1 => {
                values.chunks((height * width) as usize).map(|map| map.iter().sum::<f32>() / map.len() as f32).collect()
            }
            _ => values.to_vec(),
        })
    }
}
