use std::sync::LazyLock;

use super::*;
use crate::models::hub::Hub;
use crate::models::model::trial_picture;
use crate::progress::Progress;

static FILE: LazyLock<Bytes> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let published = Hub::from_environment().unwrap().fetch(&PUBLISHED, folder.path(), &mut Progress::none()).unwrap();
    convert(&published).unwrap().into()
});

fn trial_embedding(processor: Processor) -> Vec<f32> {
    Transformer::read(FILE.clone()).unwrap().embed(processor, &trial_picture(spec().size))
}

#[test]
#[ignore = "downloads the model"]
fn the_converted_file_passes_the_quick_check() {
    assert!(is_intact(&FILE));
}

/// The reference is ONNX Runtime's output for the float graph of `benches/dinov2_onnx.py`.
#[test]
#[ignore = "downloads the model"]
fn the_embedding_is_that_of_the_network_in_floats() {
    let reference = std::fs::read("tests/models/dinov2-trial-embedding.json").unwrap();
    let reference: Vec<f32> = serde_json::from_slice(&reference).unwrap();
    let embedding = trial_embedding(Processor::best());
    let dot = |left: &[f32], right: &[f32]| left.iter().zip(right).map(|(left, right)| left * right).sum::<f32>();
    let cosine = dot(&embedding, &reference) / (dot(&embedding, &embedding) * dot(&reference, &reference)).sqrt();
    // Rounding matters more on this artificial picture than on photos: the 8-bit graph reaches 0.977.
    assert!(cosine > 0.977, "{cosine}");
}

/// Collections that exist hold such embeddings, so neither a new processor nor new code may change them.
#[test]
#[ignore = "downloads the model"]
fn every_processor_gives_the_same_embedding_to_the_bit() {
    for processor in Processor::available() {
        let bytes: Vec<u8> = trial_embedding(processor).into_iter().flat_map(f32::to_le_bytes).collect();
        assert_eq!(&sha256(&bytes)[..16], "785693aecf67f445", "{processor:?}");
    }
}
