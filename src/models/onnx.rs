//! Writes the few ONNX messages that a convolutional network needs.

/// A Protocol Buffers message under construction.
#[derive(Default)]
struct Message(Vec<u8>);

impl Message {
    fn varint(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn numbers(mut self, field: usize, numbers: &[usize]) -> Self {
        for &number in numbers {
            self.varint(field << 3);
            self.varint(number);
        }
        self
    }

    fn bytes(mut self, field: usize, bytes: impl AsRef<[u8]>) -> Self {
        self.varint(field << 3 | 2);
        self.varint(bytes.as_ref().len());
        self.0.extend(bytes.as_ref());
        self
    }
}

impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

fn message() -> Message {
    Message::default()
}

const FLOAT: usize = 1;

#[derive(Default)]
pub(super) struct Graph {
    body: Message,
    values: usize,
}

impl Graph {
    /// Appends a field that defines a new value, and returns the value's name.
    fn define(&mut self, field: usize, definition: impl FnOnce(&str) -> Message) -> String {
        self.values += 1;
        let name = format!("v{}", self.values);
        self.body = std::mem::take(&mut self.body).bytes(field, definition(&name));
        name
    }

    fn described(name: &str, shape: &[usize]) -> Message {
        let shape = shape.iter().fold(message(), |shape, &size| shape.bytes(1, message().numbers(1, &[size])));
        message().bytes(1, name).bytes(2, message().bytes(1, message().numbers(1, &[FLOAT]).bytes(2, shape)))
    }

    pub fn input(&mut self, shape: &[usize]) -> String {
        self.define(11, |name| Self::described(name, shape))
    }

    pub fn constant(&mut self, shape: &[usize], values: impl IntoIterator<Item = f32>) -> String {
        let raw: Vec<u8> = values.into_iter().flat_map(f32::to_le_bytes).collect();
        self.define(5, |name| message().numbers(1, shape).numbers(2, &[FLOAT]).bytes(8, name).bytes(9, raw))
    }

    /// An attribute of one number is an integer, any other a list of them.
    pub fn node(&mut self, operator: &str, inputs: &[&str], attributes: &[(&str, &[usize])]) -> String {
        self.define(1, |name| {
            let node =
                inputs.iter().fold(message(), |node, input| node.bytes(1, input)).bytes(2, name).bytes(4, operator);
            attributes.iter().fold(node, |node, (name, numbers)| {
                let (field, kind) = if numbers.len() == 1 { (3, 2) } else { (8, 7) };
                node.bytes(5, message().bytes(1, name).numbers(field, numbers).numbers(20, &[kind]))
            })
        })
    }

    /// The model file, at IR version 8 and operator set 13.
    pub fn finish(self, name: &str, output: &str, shape: &[usize]) -> Vec<u8> {
        let graph = self.body.bytes(2, name).bytes(12, Self::described(output, shape));
        message().numbers(1, &[8]).bytes(7, graph).bytes(8, message().numbers(2, &[13])).0
    }
}
