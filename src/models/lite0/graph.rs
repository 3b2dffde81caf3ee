//! Writes the few ONNX messages that a convolutional network needs.

use crate::models::onnx::protobuf::Message;
use crate::models::onnx::schema::{attribute, graph, model, node, operator_set, tensor, value_info};

const IR_VERSION: usize = 8;
const OPERATOR_SET_VERSION: usize = 13;
/// ONNX's codes for the types of elements and attributes.
const FLOAT_ELEMENTS: usize = 1;
const INTEGER_ATTRIBUTE: usize = 2;
const INTEGERS_ATTRIBUTE: usize = 7;

/// The methods that add a value to the graph return its name.
#[derive(Default)]
pub(super) struct Graph {
    fields: Message,
    value_count: usize,
}

impl Graph {
    fn new_name(&mut self) -> String {
        self.value_count += 1;
        format!("v{}", self.value_count)
    }

    fn append(&mut self, field: u64, message: Message) {
        self.fields = std::mem::take(&mut self.fields).bytes(field, message);
    }

    pub fn input(&mut self, shape: &[usize]) -> String {
        let name = self.new_name();
        self.append(graph::INPUT, float_tensor_info(&name, shape));
        name
    }

    pub fn constant(&mut self, shape: &[usize], values: &[f32]) -> String {
        let name = self.new_name();
        let raw: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
        let tensor = Message::new()
            .numbers(tensor::DIMENSIONS, shape)
            .number(tensor::ELEMENT_TYPE, FLOAT_ELEMENTS)
            .bytes(tensor::NAME, &name)
            .bytes(tensor::RAW_DATA, raw);
        self.append(graph::INITIALIZER, tensor);
        name
    }

    pub fn node(&mut self, operator: &str, inputs: &[&str], attributes: &[(&str, &[usize])]) -> String {
        let output = self.new_name();
        let mut node = Message::new();
        for input in inputs {
            node = node.bytes(node::INPUT, input);
        }
        node = node.bytes(node::OUTPUT, &output).bytes(node::OPERATOR, operator);
        for (name, numbers) in attributes {
            node = node.bytes(node::ATTRIBUTE, integer_attribute(name, numbers));
        }
        self.append(graph::NODE, node);
        output
    }

    /// The model's file.
    pub fn finish(self, name: &str, output: &str, shape: &[usize]) -> Vec<u8> {
        let graph = self.fields.bytes(graph::NAME, name).bytes(graph::OUTPUT, float_tensor_info(output, shape));
        Message::new()
            .number(model::IR_VERSION, IR_VERSION)
            .bytes(model::GRAPH, graph)
            .bytes(model::OPERATOR_SET, Message::new().number(operator_set::VERSION, OPERATOR_SET_VERSION))
            .into_bytes()
    }
}

/// One number is an integer, and any other count a list of them.
fn integer_attribute(name: &str, numbers: &[usize]) -> Message {
    let named = Message::new().bytes(attribute::NAME, name);
    match numbers {
        &[number] => named.number(attribute::INTEGER, number).number(attribute::TYPE, INTEGER_ATTRIBUTE),
        _ => named.numbers(attribute::INTEGERS, numbers).number(attribute::TYPE, INTEGERS_ATTRIBUTE),
    }
}

fn float_tensor_info(name: &str, sizes: &[usize]) -> Message {
    let mut shape = Message::new();
    for &size in sizes {
        shape = shape.bytes(value_info::DIMENSION, Message::new().number(value_info::DIMENSION_VALUE, size));
    }
    let tensor = Message::new().number(value_info::ELEMENT_TYPE, FLOAT_ELEMENTS).bytes(value_info::SHAPE, shape);
    let value_type = Message::new().bytes(value_info::TENSOR_TYPE, tensor);
    Message::new().bytes(value_info::NAME, name).bytes(value_info::TYPE, value_type)
}
