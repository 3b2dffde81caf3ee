//! How is a network fetched, stored and run?

mod checkpoint;
mod install;
mod lite0;
mod model;
mod onnx;
mod store;

pub(crate) use install::{Source, install};
pub(crate) use model::Model;
pub(crate) use store::{ModelSpec, Models, sha256};
