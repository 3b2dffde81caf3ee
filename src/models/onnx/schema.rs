//! The numbers that `onnx.proto` gives to the fields that giftr reads or writes, by message.

pub(crate) mod model {
    pub const IR_VERSION: u64 = 1;
    pub const GRAPH: u64 = 7;
    pub const OPERATOR_SET: u64 = 8;
    pub const FUNCTION: u64 = 25;
}

pub(crate) mod operator_set {
    pub const VERSION: u64 = 2;
}

pub(crate) mod function {
    pub const NODE: u64 = 7;
}

pub(crate) mod graph {
    pub const NODE: u64 = 1;
    pub const NAME: u64 = 2;
    pub const INITIALIZER: u64 = 5;
    pub const INPUT: u64 = 11;
    pub const OUTPUT: u64 = 12;
}

pub(crate) mod node {
    pub const INPUT: u64 = 1;
    pub const OUTPUT: u64 = 2;
    pub const OPERATOR: u64 = 4;
    pub const ATTRIBUTE: u64 = 5;
}

pub(crate) mod attribute {
    pub const NAME: u64 = 1;
    pub const INTEGER: u64 = 3;
    pub const TENSOR: u64 = 5;
    pub const GRAPH: u64 = 6;
    pub const INTEGERS: u64 = 8;
    pub const TENSORS: u64 = 10;
    pub const GRAPHS: u64 = 11;
    pub const TYPE: u64 = 20;
}

pub(crate) mod tensor {
    pub const DIMENSIONS: u64 = 1;
    pub const ELEMENT_TYPE: u64 = 2;
    pub const NAME: u64 = 8;
    pub const RAW_DATA: u64 = 9;
    pub const EXTERNAL_DATA: u64 = 13;
    pub const DATA_LOCATION: u64 = 14;
}

/// `StringStringEntryProto`
pub(crate) mod entry {
    pub const KEY: u64 = 1;
    pub const VALUE: u64 = 2;
}

/// `ValueInfoProto`, and the messages inside it that give a tensor's type and shape.
pub(crate) mod value_info {
    pub const NAME: u64 = 1;
    pub const TYPE: u64 = 2;
    pub const TENSOR_TYPE: u64 = 1;
    pub const ELEMENT_TYPE: u64 = 1;
    pub const SHAPE: u64 = 2;
    pub const DIMENSION: u64 = 1;
    pub const DIMENSION_VALUE: u64 = 1;
}
