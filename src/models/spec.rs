//! What identifies a model, in a home's list and in the collections and routers that use it.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{dinov2, lite0};

/// In lower-case hexadecimal.
pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A model and how pictures are prepared for it: `(sample / 255 - mean) / deviation`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ModelSpec {
    pub name: String,
    /// Of the model's file in the home.
    pub sha256: String,
    /// The side of the input in pixels.
    pub size: u32,
    pub mean: [f32; 3],
    pub deviation: [f32; 3],
    /// The output is a feature map with its channels last, to be averaged. Collections that were made
    /// without this hold the whole map, and must go on getting that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub channels_last_map: bool,
}

/// Two models are the same if they give the same features, whatever they are called.
impl PartialEq for ModelSpec {
    fn eq(&self, other: &Self) -> bool {
        self.has_network_of(other) && self.channels_last_map == other.channels_last_map
    }
}

impl ModelSpec {
    pub fn label(&self) -> String {
        format!("{} (SHA-256 {:.12})", self.name, self.sha256)
    }

    /// The length of the embedding, if it is stored whole. An ONNX model's is made sparse instead.
    pub fn embedding_dimensions(&self) -> Option<usize> {
        self.is_dinov2().then_some(dinov2::WIDTH)
    }

    /// Whether both put the same input through the same file. Installing either then serves both.
    pub fn has_network_of(&self, other: &Self) -> bool {
        self.sha256 == other.sha256
            && self.size == other.size
            && self.mean == other.mean
            && self.deviation == other.deviation
    }

    /// Whether it is an earlier default. A user's own model was chosen for reasons of its own.
    pub fn is_superseded(&self) -> bool {
        self.sha256 == lite0::SHA256
    }

    pub(super) fn is_dinov2(&self) -> bool {
        self.sha256 == dinov2::SHA256
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RELEASED: &str =
        r#"{"name":"mine","sha256":"ab12","size":224,"mean":[0.5,0.5,0.5],"deviation":[0.25,0.25,0.25]}"#;

    fn released() -> ModelSpec {
        serde_json::from_str(RELEASED).unwrap()
    }

    #[test]
    fn a_stored_spec_is_written_back_as_it_was() {
        assert_eq!(serde_json::to_string(&released()).unwrap(), RELEASED);
    }

    #[test]
    fn the_name_is_no_part_of_the_identity() {
        assert_eq!(released(), ModelSpec { name: "other".into(), ..released() });
    }

    #[test]
    fn averaging_the_output_makes_another_model() {
        assert_ne!(released(), ModelSpec { channels_last_map: true, ..released() });
    }

    #[test]
    fn an_onnx_model_has_no_embedding_field() {
        assert_eq!(released().embedding_dimensions(), None);
    }

    #[test]
    fn the_default_model_has_an_embedding_field_under_any_name() {
        assert_eq!(ModelSpec { name: "mine".into(), ..dinov2::spec() }.embedding_dimensions(), Some(384));
    }
}
