"""giftr's default model as ONNX graphs for the Python peers, built from ONNX Runtime's fused operators."""

from pathlib import Path
from typing import Any

import numpy as np
import onnx
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from safetensors.numpy import load_file

Array = NDArray[Any]

REPOSITORY, REVISION = "facebook/dinov2-small", "ed25f3a31f01632728cabb09d1542f84ab7b0056"
SIZE, PATCH, WIDTH, HEADS, LAYERS, TRAINED_GRID = 168, 14, 384, 6, 12, 37
GRID = SIZE // PATCH
FUSED = "com.microsoft"
# Larger weights saturate in ONNX Runtime on processors without VNNI.
LARGEST_WEIGHT = 63


class Builder:
    """Methods that add to the graph take and return the names of values."""

    def __init__(self, tensors: dict[str, Array], in_bytes: bool) -> None:
        self.tensors = tensors
        self.in_bytes = in_bytes
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def apply(self, operator: str, *operands: str | Array, **attributes: Any) -> str:
        inputs = [operand if isinstance(operand, str) else self.constant(operand) for operand in operands]
        output = f"value{len(self.nodes)}"
        self.nodes.append(onnx.helper.make_node(operator, inputs, [output], **attributes))
        return output

    def constant(self, values: Array) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(onnx.numpy_helper.from_array(np.ascontiguousarray(values), name))
        return name

    def parameters(self, layer: str) -> tuple[Array, Array]:
        return self.tensors[f"{layer}.weight"], self.tensors[f"{layer}.bias"]

    def norm(self, tokens: str, layer: str) -> str:
        return self.apply("LayerNormalization", tokens, *self.parameters(layer), epsilon=1e-6)

    def linear(self, tokens: str, layer: str, output_gains: str | None = None) -> str:
        weights, biases = self.parameters(layer)
        gains = self.tensors[f"{output_gains}.lambda1"] if output_gains else np.ones_like(biases)
        weights, biases = weights.T * gains, biases * gains
        if not self.in_bytes:
            return self.apply("Add", self.apply("MatMul", tokens, weights), biases)
        scales = np.abs(weights).max(axis=0) / LARGEST_WEIGHT
        integers = np.rint(weights / scales).astype(np.int8)
        zeros = np.zeros(len(scales), np.int8)
        return self.apply("DynamicQuantizeMatMul", tokens, integers, scales, zeros, biases, domain=FUSED)

    def first_tokens(self, picture: str) -> str:
        positions = self.tensors["embeddings.position_embeddings"]
        trained = positions[:, 1:].reshape(1, TRAINED_GRID, TRAINED_GRID, WIDTH).transpose(0, 3, 1, 2)
        # ONNX Runtime does this once, when it folds constants.
        resampled = self.apply("Resize", trained, "", "", np.array([1, WIDTH, GRID, GRID]), mode="cubic")
        projection = self.parameters("embeddings.patch_embeddings.projection")
        patches = self.apply("Add", self.apply("Conv", picture, *projection, strides=[PATCH, PATCH]), resampled)
        patches = self.apply("Transpose", self.apply("Reshape", patches, np.array([1, WIDTH, -1])), perm=[0, 2, 1])
        return self.apply("Concat", self.tensors["embeddings.cls_token"] + positions[:, :1], patches, axis=1)

    def layer(self, tokens: str, name: str) -> str:
        normed = self.norm(tokens, f"{name}.norm1")
        parts = [self.linear(normed, f"{name}.attention.attention.{part}") for part in ("query", "key", "value")]
        attended = self.apply("MultiHeadAttention", *parts, num_heads=HEADS, domain=FUSED)
        change = self.linear(attended, f"{name}.attention.output.dense", f"{name}.layer_scale1")
        tokens = self.apply("Add", tokens, change)
        hidden = self.apply("Gelu", self.linear(self.norm(tokens, f"{name}.norm2"), f"{name}.mlp.fc1"), domain=FUSED)
        return self.apply("Add", tokens, self.linear(hidden, f"{name}.mlp.fc2", f"{name}.layer_scale2"))

    def model(self) -> onnx.ModelProto:
        tokens = self.first_tokens("picture")
        for number in range(LAYERS):
            tokens = self.layer(tokens, f"encoder.layer.{number}")
        embedding = self.norm(self.apply("Gather", tokens, np.array([0]), axis=1), "layernorm")
        inputs = [onnx.helper.make_tensor_value_info("picture", onnx.TensorProto.FLOAT, [1, 3, SIZE, SIZE])]
        outputs = [onnx.helper.make_tensor_value_info(embedding, onnx.TensorProto.FLOAT, [1, 1, WIDTH])]
        graph = onnx.helper.make_graph(self.nodes, "dinov2-small", inputs, outputs, self.constants)
        operator_sets = [onnx.helper.make_opsetid("", 17), onnx.helper.make_opsetid(FUSED, 1)]
        return onnx.helper.make_model(graph, opset_imports=operator_sets, ir_version=8)


def write_graphs(folder: Path) -> tuple[Path, Path]:
    """The graph in floats, and the one in 8 bits."""
    tensors = load_file(hf_hub_download(REPOSITORY, "model.safetensors", revision=REVISION))
    in_floats, in_bytes = folder / "floats.onnx", folder / "bytes.onnx"
    onnx.save(Builder(tensors, in_bytes=False).model(), in_floats)
    onnx.save(Builder(tensors, in_bytes=True).model(), in_bytes)
    return in_floats, in_bytes
