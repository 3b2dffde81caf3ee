//! DINOv2-small's forward pass: a vision transformer whose class token is the embedding.

use bytes::Bytes;

use crate::models::network::{
    Attention, Finish, FloatLinear, LayerNorm, Linear, Matrix, Processor, QuantisedRows, WeightsReader,
};

/// The side of the input in pixels. 224 costs twice the time for little gain, and 112 loses much.
pub(super) const SIZE: usize = 168;
/// ImageNet's, by channel.
pub(super) const MEAN: [f32; 3] = [0.485, 0.456, 0.406];
pub(super) const DEVIATION: [f32; 3] = [0.229, 0.224, 0.225];
/// The components of a token, and so of the embedding.
pub(crate) const WIDTH: usize = 384;

pub(super) const LAYERS: usize = 12;
const HEADS: usize = 6;
const HIDDEN_WIDTH: usize = 4 * WIDTH;
const NORM_EPSILON: f32 = 1e-6;
/// The side of a patch in pixels.
const PATCH: usize = 14;
const PATCH_SAMPLES: usize = 3 * PATCH * PATCH;
/// The side of the input in patches.
pub(super) const GRID: usize = SIZE / PATCH;
/// The class token, then the patches row by row.
const TOKENS: usize = 1 + GRID * GRID;

pub(super) struct Transformer {
    patch_projection: FloatLinear,
    /// What each token is before its pixels are added: its position's embedding and a bias.
    blank_tokens: Vec<f32>,
    layers: Vec<Layer>,
    final_norm: LayerNorm,
}

struct Layer {
    attention_norm: LayerNorm,
    query_key_value: Linear,
    attention_output: Linear,
    mlp_norm: LayerNorm,
    mlp_expand: Linear,
    mlp_contract: Linear,
}

/// Memory that the layers use in turn.
struct Workspace {
    attention: Attention,
    quantised: QuantisedRows,
    /// Rows of a token's width.
    narrow: Matrix,
    /// Queries, keys and values, or the MLP's hidden units.
    wide: Matrix,
}

impl Transformer {
    /// Reads what [`convert`](super::convert::convert) wrote, without copying the large arrays.
    pub fn read(file: Bytes) -> Option<Self> {
        let file = &mut WeightsReader::new(file);
        Some(Self {
            patch_projection: FloatLinear::read(file, PATCH_SAMPLES, WIDTH)?,
            blank_tokens: file.floats(TOKENS * WIDTH)?,
            layers: (0..LAYERS).map(|_| Layer::read(file)).collect::<Option<_>>()?,
            final_norm: LayerNorm::read(file, WIDTH, NORM_EPSILON)?,
        })
    }

    /// `pixels` are `SIZE` rows of `SIZE` red, green and blue samples.
    pub fn embed(&self, processor: Processor, pixels: &[u8]) -> Vec<f32> {
        let mut tokens = Matrix::from_values(WIDTH, &self.blank_tokens);
        self.patch_projection.add_to(processor, &patches(pixels), &mut tokens);
        let mut workspace = Workspace {
            attention: Attention::new(HEADS),
            quantised: QuantisedRows::default(),
            narrow: Matrix::default(),
            wide: Matrix::default(),
        };
        for (index, layer) in self.layers.iter().enumerate() {
            // Nothing reads the patches after the last layer.
            let kept = if index + 1 == LAYERS { 1 } else { TOKENS };
            layer.apply(processor, &mut tokens, kept, &mut workspace);
        }
        self.final_norm.apply(processor, &tokens, &mut workspace.narrow);
        workspace.narrow.row(0).to_vec()
    }
}

/// The normalised samples of each token, by channel, row and column. The class token's are zeros.
fn patches(pixels: &[u8]) -> Vec<f32> {
    assert_eq!(pixels.len(), 3 * SIZE * SIZE);
    let mut samples = Vec::with_capacity(TOKENS * PATCH_SAMPLES);
    samples.resize(PATCH_SAMPLES, 0.0);
    let (pixels, _) = pixels.as_chunks::<3>();
    for patch in 0..GRID * GRID {
        let corner = patch / GRID * PATCH * SIZE + patch % GRID * PATCH;
        for channel in 0..3 {
            let normalised = |pixel: &[u8; 3]| (f32::from(pixel[channel]) / 255.0 - MEAN[channel]) / DEVIATION[channel];
            for row in 0..PATCH {
                samples.extend(pixels[corner + row * SIZE..][..PATCH].iter().map(normalised));
            }
        }
    }
    samples
}

impl Layer {
    fn read(file: &mut WeightsReader) -> Option<Self> {
        Some(Self {
            attention_norm: LayerNorm::read(file, WIDTH, NORM_EPSILON)?,
            query_key_value: Linear::read(file, WIDTH, 3 * WIDTH)?,
            attention_output: Linear::read(file, WIDTH, WIDTH)?,
            mlp_norm: LayerNorm::read(file, WIDTH, NORM_EPSILON)?,
            mlp_expand: Linear::read(file, WIDTH, HIDDEN_WIDTH)?,
            mlp_contract: Linear::read(file, HIDDEN_WIDTH, WIDTH)?,
        })
    }

    /// Updates the first `kept` tokens, and drops the others once those have attended to them.
    fn apply(&self, processor: Processor, tokens: &mut Matrix, kept: usize, workspace: &mut Workspace) {
        let Workspace { attention, quantised, narrow, wide } = workspace;
        let mut linear = |layer: &Linear, input: &Matrix, finish: Finish, output: &mut Matrix| {
            quantised.set(processor, input);
            layer.apply(processor, quantised, finish, output);
        };

        self.attention_norm.apply(processor, tokens, narrow);
        linear(&self.query_key_value, narrow, Finish::Store, wide);
        attention.apply(processor, wide, kept, narrow);
        tokens.truncate(kept);
        linear(&self.attention_output, narrow, Finish::Add, tokens);

        self.mlp_norm.apply(processor, tokens, narrow);
        linear(&self.mlp_expand, narrow, Finish::StoreGelu, wide);
        linear(&self.mlp_contract, wide, Finish::Add, tokens);
    }
}
