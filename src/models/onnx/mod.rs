//! Runs an ONNX file with ONNX Runtime.

mod external;
mod output;
pub(super) mod protobuf;
pub(super) mod runtime;
pub(super) mod schema;

use bytes::Bytes;
use half::f16;
use image::RgbImage;
use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;
use ort::value::{DynValue, Tensor, TensorElementType};
use parking_lot::Mutex;

use super::spec::ModelSpec;
use super::store::Models;
use crate::decode::Outcome;
use crate::error::Result;
pub(super) use external::with_weights_inside;
use output::Output;

/// Where a model has several outputs, these are taken before the first.
const EMBEDDING_OUTPUTS: [&str; 3] = ["image_embeds", "embedding", "pooler_output"];

pub(super) struct OnnxModel {
    spec: ModelSpec,
    file: Bytes,
    environment: Environment,
    /// One single-threaded session for each thread at work: pictures parallelise better than layers.
    idle: Mutex<Vec<Session>>,
}

impl OnnxModel {
    /// Loads the runtime. A fault of the file shows only when the model first runs.
    pub fn new(models: &Models, spec: &ModelSpec, file: Bytes) -> Result<Self> {
        Ok(Self { spec: spec.clone(), file, environment: runtime::environment(models)?, idle: Mutex::default() })
    }

    pub fn embed(&self, picture: &RgbImage) -> Outcome<Vec<f32>> {
        Ok(self.run(picture)?.into_embedding(self.spec.channels_last_map))
    }

    pub fn gives_channels_last_map(&self, picture: &RgbImage) -> Outcome<bool> {
        Ok(self.run(picture)?.is_channels_last_map())
    }

    fn run(&self, picture: &RgbImage) -> Outcome<Output> {
        let idle = self.idle.lock().pop();
        let mut session = idle.map_or_else(|| self.new_session(), Ok).map_err(|error| error.to_string())?;
        let output = self.run_in(&mut session, picture);
        self.idle.lock().push(session);
        output.map_err(|error| error.to_string())
    }

    fn new_session(&self) -> ort::Result<Session> {
        Session::builder(&self.environment)?
            .with_intra_threads(1)?
            .with_log_level(LogLevel::Fatal)?
            .commit_from_memory(&self.file)
    }

    fn run_in(&self, session: &mut Session, picture: &RgbImage) -> ort::Result<Output> {
        let declared = session.inputs().first().map(|input| input.dtype());
        let declared_shape = declared.and_then(|input| input.tensor_shape());
        let input_is_channels_last = declared_shape.is_some_and(|shape| shape.last() == Some(&3));
        let input_is_half = declared.and_then(|input| input.tensor_type()) == Some(TensorElementType::Float16);
        let input = self.input(picture, input_is_channels_last, input_is_half)?;

        let position = |name: &&str| session.outputs().iter().position(|output| output.name() == *name);
        let chosen = EMBEDDING_OUTPUTS.iter().find_map(position).unwrap_or(0);
        let outputs = session.run(ort::inputs![input])?;
        let output = &outputs[chosen];
        let (shape, values) = if output.dtype().tensor_type() == Some(TensorElementType::Float16) {
            let (shape, values) = output.try_extract_tensor::<f16>()?;
            (shape, values.iter().copied().map(f32::from).collect())
        } else {
            let (shape, values) = output.try_extract_tensor::<f32>()?;
            (shape, values.to_vec())
        };
        Ok(Output { shape: shape.iter().map(|&size| size as usize).collect(), values, input_is_channels_last })
    }

    fn input(&self, picture: &RgbImage, is_channels_last: bool, is_half: bool) -> ort::Result<DynValue> {
        let ModelSpec { mean, deviation, size, .. } = self.spec;
        let scaled = |sample: u8, channel: usize| (f32::from(sample) / 255.0 - mean[channel]) / deviation[channel];
        let side = size as usize;
        let mut samples = Vec::with_capacity(picture.len());
        let shape = if is_channels_last {
            samples.extend(picture.iter().enumerate().map(|(index, &sample)| scaled(sample, index % 3)));
            [1, side, side, 3]
        } else {
            for channel in 0..3 {
                samples.extend(picture.pixels().map(|pixel| scaled(pixel[channel], channel)));
            }
            [1, 3, side, side]
        };
        if is_half {
            let samples: Vec<f16> = samples.into_iter().map(f16::from_f32).collect();
            return Ok(Tensor::from_array((shape, samples))?.into_dyn());
        }
        Ok(Tensor::from_array((shape, samples))?.into_dyn())
    }
}
