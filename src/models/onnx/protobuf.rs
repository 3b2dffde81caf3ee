//! The wire format of Protocol Buffers, in which ONNX files are written.

/// How a field's value is encoded. It is in the low three bits of the field's key.
mod wire_type {
    pub const VARINT: u64 = 0;
    pub const FIXED_64: u64 = 1;
    pub const BYTES: u64 = 2;
    pub const FIXED_32: u64 = 5;
    pub const BITS: u64 = 3;
}

/// A message under construction. Each method appends a field.
#[derive(Default)]
pub(crate) struct Message {
    encoded: Vec<u8>,
}

impl Message {
    pub fn new() -> Self {
        Self::default()
    }

    fn varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.encoded.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.encoded.push(number as u8);
    }

    pub fn number(mut self, field: u64, number: usize) -> Self {
        self.varint(field << wire_type::BITS | wire_type::VARINT);
        self.varint(number as u64);
        self
    }

    pub fn numbers(self, field: u64, numbers: &[usize]) -> Self {
        numbers.iter().fold(self, |message, &number| message.number(field, number))
    }

    /// Bytes, a string or another message.
    pub fn bytes(mut self, field: u64, bytes: impl AsRef<[u8]>) -> Self {
        self.varint(field << wire_type::BITS | wire_type::BYTES);
        self.varint(bytes.as_ref().len() as u64);
        self.encoded.extend(bytes.as_ref());
        self
    }

    /// A field of another message, as it was.
    pub fn copy(mut self, field: &Field) -> Self {
        self.encoded.extend(field.encoded);
        self
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.encoded
    }
}

impl AsRef<[u8]> for Message {
    fn as_ref(&self) -> &[u8] {
        &self.encoded
    }
}

pub(crate) struct Field<'a> {
    pub number: u64,
    /// The value, if it is bytes, a string or a message.
    pub contents: Option<&'a [u8]>,
    /// The key and the value.
    encoded: &'a [u8],
}

/// The fields of a message, or `None` if it is malformed.
pub(super) fn fields(mut rest: &[u8]) -> Option<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    while !rest.is_empty() {
        let start = rest;
        let key = read_varint(&mut rest)?;
        let mut contents = None;
        match key % (1 << wire_type::BITS) {
            wire_type::VARINT => _ = read_varint(&mut rest)?,
            wire_type::FIXED_64 => rest = rest.get(8..)?,
            wire_type::FIXED_32 => rest = rest.get(4..)?,
            wire_type::BYTES => {
                let length = usize::try_from(read_varint(&mut rest)?).ok()?;
                contents = Some(rest.split_off(..length)?);
            }
            _ => return None,
        }
        fields.push(Field { number: key >> wire_type::BITS, contents, encoded: &start[..start.len() - rest.len()] });
    }
    Some(fields)
}

/// Seven bits a byte, the lowest first. A byte's top bit says that another follows.
fn read_varint(rest: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *rest.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}
