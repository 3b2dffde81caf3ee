//! EfficientNet-Lite0 up to its pooled activations, as an ONNX graph.
//!
//! Collections know the model by the hash of these bytes, so they must never change.

use std::collections::HashMap;

use super::checkpoint::Tensor;
use super::graph::Graph;

pub(super) const SIZE: usize = 224;
const EMBEDDING: usize = 1280;
const BLOCK_STRIDES: [usize; 16] = [1, 2, 1, 2, 1, 2, 1, 1, 1, 1, 1, 2, 1, 1, 1, 1];
const NORM_EPSILON: f32 = 1e-3;

struct Builder<'a> {
    graph: Graph,
    weights: &'a HashMap<String, Tensor>,
}

/// A value in the graph.
#[derive(Clone)]
struct Layer {
    name: String,
    channels: usize,
}

impl Builder<'_> {
    /// A convolution with the batch normalisation that follows it folded in.
    fn convolve(&mut self, input: &Layer, kernel: &str, norm: &str, stride: usize) -> Option<Layer> {
        let kernel = self.weights.get(&format!("{kernel}.weight"))?;
        let &[channels, depth, side, _] = &kernel.shape[..] else { return None };
        let part = |part: &str| Some(&self.weights.get(&format!("{norm}.{part}"))?.values);
        let mut weights = Vec::with_capacity(kernel.values.len());
        let mut biases = Vec::with_capacity(channels);
        for (channel, filter) in kernel.values.chunks(depth * side * side).enumerate() {
            let gain = part("weight")?[channel] / (part("running_var")?[channel] + NORM_EPSILON).sqrt();
            weights.extend(filter.iter().map(|weight| weight * gain));
            biases.push(part("bias")?[channel] - gain * part("running_mean")?[channel]);
        }
        let weights = self.graph.constant(&kernel.shape, &weights);
        let biases = self.graph.constant(&[channels], &biases);
        // TensorFlow's "same" padding puts the odd pixel after.
        let before = (side - stride) / 2;
        let after = (side - stride).div_ceil(2);
        let attributes: [(&str, &[usize]); 3] = [
            ("strides", &[stride; 2]),
            ("pads", &[before, before, after, after]),
            ("group", &[input.channels / depth]),
        ];
        Some(Layer { name: self.graph.node("Conv", &[&input.name, &weights, &biases], &attributes), channels })
    }

    /// A convolution followed by ReLU6.
    fn convolve_and_clip(&mut self, input: &Layer, kernel: &str, norm: &str, stride: usize) -> Option<Layer> {
        let layer = self.convolve(input, kernel, norm, stride)?;
        let [low, high] = [0.0, 6.0].map(|bound| self.graph.constant(&[], &[bound]));
        Some(Layer { name: self.graph.node("Clip", &[&layer.name, &low, &high], &[]), ..layer })
    }

    /// An inverted residual block. The first does not expand.
    fn block(&mut self, input: &Layer, index: usize, stride: usize) -> Option<Layer> {
        let name = |part: &str| format!("_blocks.{index}._{part}");
        let wide = if index == 0 {
            input.clone()
        } else {
            self.convolve_and_clip(input, &name("expand_conv"), &name("bn0"), 1)?
        };
        let filtered = self.convolve_and_clip(&wide, &name("depthwise_conv"), &name("bn1"), stride)?;
        let mut output = self.convolve(&filtered, &name("project_conv"), &name("bn2"), 1)?;
        if stride == 1 && output.channels == input.channels {
            output.name = self.graph.node("Add", &[&input.name, &output.name], &[]);
        }
        Some(output)
    }
}

pub(super) fn to_onnx(weights: &HashMap<String, Tensor>) -> Option<Vec<u8>> {
    let mut builder = Builder { graph: Graph::default(), weights };
    let picture = Layer { name: builder.graph.input(&[1, 3, SIZE, SIZE]), channels: 3 };
    let mut body = builder.convolve_and_clip(&picture, "_conv_stem", "_bn0", 2)?;
    for (index, stride) in BLOCK_STRIDES.into_iter().enumerate() {
        body = builder.block(&body, index, stride)?;
    }
    let head = builder.convolve_and_clip(&body, "_conv_head", "_bn1", 1)?;
    let pooled = builder.graph.node("GlobalAveragePool", &[&head.name], &[]);
    let embedding = builder.graph.node("Flatten", &[&pooled], &[]);
    Some(builder.graph.finish("efficientnet-lite0", &embedding, &[1, EMBEDDING]))
}
