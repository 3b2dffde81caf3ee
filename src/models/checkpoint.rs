//! Reads PyTorch's older checkpoint format: five pickles, then the raw storages. Only the opcodes
//! of a saved state dictionary are known, and nothing is executed.

use std::collections::HashMap;

#[derive(Clone, Debug)]
enum Value {
    Other,
    Integer(i64),
    Text(String),
    /// A tuple, a list, a dictionary's keys and values in turn, or the arguments of a call.
    Items(Vec<Value>),
}

impl Value {
    fn items(&self) -> Option<&[Value]> {
        if let Self::Items(items) = self { Some(items) } else { None }
    }

    fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    fn size(&self) -> Option<usize> {
        if let Self::Integer(number) = self { usize::try_from(*number).ok() } else { None }
    }

    fn sizes(&self) -> Option<Vec<usize>> {
        self.items()?.iter().map(Self::size).collect()
    }
}

/// A little-endian unsigned number of `width` bytes.
fn number(input: &mut &[u8], width: usize) -> Option<usize> {
    Some(input.split_off(..width)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
}

fn unpickle(input: &mut &[u8]) -> Option<Value> {
    let (mut stack, mut marks, mut memo) = (Vec::<Value>::new(), Vec::new(), HashMap::new());
    loop {
        let opcode = *input.split_off_first()?;
        let value = match opcode {
            b'.' => return stack.pop(),
            0x80 => {
                number(input, 1)?;
                continue;
            }
            b'(' => {
                marks.push(stack.len());
                continue;
            }
            b'q' | b'r' => {
                memo.insert(number(input, if opcode == b'q' { 1 } else { 4 })?, stack.last()?.clone());
                continue;
            }
            b'h' | b'j' => memo.get(&number(input, if opcode == b'h' { 1 } else { 4 })?)?.clone(),
            b'K' => Value::Integer(number(input, 1)? as i64),
            b'M' => Value::Integer(number(input, 2)? as i64),
            b'J' => Value::Integer(i64::from(number(input, 4)? as i32)),
            0x8a => number(input, 1).and_then(|length| input.split_off(..length)).map(|_| Value::Other)?,
            b'N' | 0x88 | 0x89 => Value::Other,
            b'X' => Value::Text(
                String::from_utf8_lossy(number(input, 4).and_then(|length| input.split_off(..length))?).into(),
            ),
            // A global, kept as its module and name.
            b'c' => Value::Text(
                String::from_utf8_lossy(input.split_off(..=memchr::memchr_iter(b'\n', input).nth(1)?)?).into(),
            ),
            b')' | b']' | b'}' => Value::Items(Vec::new()),
            b't' => Value::Items(stack.split_off(marks.pop()?.min(stack.len()))),
            0x85..=0x87 => Value::Items(stack.split_off(stack.len().checked_sub(usize::from(opcode - 0x84))?)),
            // A persistent id stands for its storage, and a call for its arguments.
            b'Q' => stack.pop()?,
            b'R' => stack.pop().filter(|_| stack.pop().is_some())?,
            b'b' => stack.pop().and_then(|_| stack.pop())?,
            b'a' | b's' | b'e' | b'u' => {
                let from = if matches!(opcode, b'e' | b'u') {
                    marks.pop()?
                } else {
                    stack.len().checked_sub(1 + usize::from(opcode == b's'))?
                };
                let added = stack.split_off(from.min(stack.len()));
                let Value::Items(mut items) = stack.pop()? else { return None };
                items.extend(added);
                Value::Items(items)
            }
            _ => return None,
        };
        stack.push(value);
    }
}

/// Values in row-major order.
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    pub values: Vec<f32>,
}

/// The floating-point tensors, by name.
pub(super) fn read(mut input: &[u8]) -> Option<HashMap<String, Tensor>> {
    let pickles: Vec<Value> = (0..5).map(|_| unpickle(&mut input)).collect::<Option<_>>()?;
    let (mut layouts, mut widths) = (Vec::new(), HashMap::new());
    for [name, tensor] in pickles[3].items()?.as_chunks().0 {
        let [storage, offset, shape, strides, ..] = tensor.items()? else { return None };
        let [_, kind, key, ..] = storage.items()? else { return None };
        let is_float = kind.text()?.contains("FloatStorage");
        widths.insert(key.text()?, if is_float { 4 } else { 8 });
        layouts.extend(is_float.then_some((
            name.text()?,
            key.text()?,
            offset.size()?,
            shape.sizes()?,
            strides.sizes()?,
        )));
    }
    let mut storages = HashMap::new();
    for key in pickles[4].items()? {
        let length = number(&mut input, 8)?.checked_mul(*widths.get(key.text()?)?)?;
        storages.insert(key.text()?, input.split_off(..length)?.as_chunks::<4>().0);
    }
    let gather = |(name, key, offset, shape, strides): (&str, &str, usize, Vec<usize>, Vec<usize>)| {
        let storage = storages.get(key)?;
        let position = |index: usize| {
            shape
                .iter()
                .zip(&strides)
                .rev()
                .fold((offset, index), |(at, rest), (size, stride)| (at + rest % size * stride, rest / size))
                .0
        };
        let values = (0..shape.iter().product())
            .map(|index| storage.get(position(index)).copied().map(f32::from_le_bytes))
            .collect::<Option<_>>()?;
        Some((name.to_owned(), Tensor { shape, values }))
    };
    layouts.into_iter().map(gather).collect()
}
