//! Reads as much of Python's pickle format as a saved state dictionary needs. Nothing is executed.

use std::collections::HashMap;

/// By their names in Python's `pickletools`.
mod opcode {
    pub const PROTO: u8 = 0x80;
    pub const STOP: u8 = b'.';
    pub const MARK: u8 = b'(';
    pub const BINPUT: u8 = b'q';
    pub const LONG_BINPUT: u8 = b'r';
    pub const BINGET: u8 = b'h';
    pub const LONG_BINGET: u8 = b'j';
    pub const BININT1: u8 = b'K';
    pub const BININT2: u8 = b'M';
    pub const BININT: u8 = b'J';
    pub const LONG1: u8 = 0x8a;
    pub const NONE: u8 = b'N';
    pub const NEWTRUE: u8 = 0x88;
    pub const NEWFALSE: u8 = 0x89;
    pub const BINUNICODE: u8 = b'X';
    pub const GLOBAL: u8 = b'c';
    pub const EMPTY_TUPLE: u8 = b')';
    pub const EMPTY_LIST: u8 = b']';
    pub const EMPTY_DICT: u8 = b'}';
    pub const TUPLE: u8 = b't';
    pub const TUPLE1: u8 = 0x85;
    pub const TUPLE2: u8 = 0x86;
    pub const TUPLE3: u8 = 0x87;
    pub const BINPERSID: u8 = b'Q';
    pub const REDUCE: u8 = b'R';
    pub const BUILD: u8 = b'b';
    pub const APPEND: u8 = b'a';
    pub const APPENDS: u8 = b'e';
    pub const SETITEM: u8 = b's';
    pub const SETITEMS: u8 = b'u';
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    /// Something that tensors do not depend on.
    Other,
    Integer(i64),
    /// A string, or the module and name of a global.
    Text(String),
    /// A tuple, a list, a dictionary's keys and values in turn, or the arguments of a call.
    Items(Vec<Value>),
}

impl Value {
    pub fn items(&self) -> Option<&[Value]> {
        if let Self::Items(items) = self { Some(items) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn size(&self) -> Option<usize> {
        if let Self::Integer(number) = self { usize::try_from(*number).ok() } else { None }
    }

    pub fn sizes(&self) -> Option<Vec<usize>> {
        self.items()?.iter().map(Self::size).collect()
    }
}

/// Takes a little-endian unsigned number of `width` bytes off `input`.
pub(super) fn number(input: &mut &[u8], width: usize) -> Option<usize> {
    Some(input.split_off(..width)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// Takes one pickle off `input`.
pub(super) fn read(input: &mut &[u8]) -> Option<Value> {
    let mut machine = Machine::default();
    loop {
        match *input.split_off_first()? {
            opcode::STOP => return machine.stack.pop(),
            opcode => machine.step(opcode, input)?,
        }
    }
}

/// A pickle is a program for this machine.
#[derive(Default)]
struct Machine {
    stack: Vec<Value>,
    /// The heights of the stack at which runs of items begin.
    marks: Vec<usize>,
    /// Values that the program refers to again.
    memo: HashMap<usize, Value>,
}

impl Machine {
    fn step(&mut self, code: u8, input: &mut &[u8]) -> Option<()> {
        use opcode::*;
        match code {
            PROTO => _ = number(input, 1)?,
            MARK => self.marks.push(self.stack.len()),
            BINPUT => _ = self.memo.insert(number(input, 1)?, self.stack.last()?.clone()),
            LONG_BINPUT => _ = self.memo.insert(number(input, 4)?, self.stack.last()?.clone()),
            // A persistent id stands for the storage that it names.
            BINPERSID => {}
            // An object stands for itself without its state.
            BUILD => _ = self.stack.pop()?,
            APPEND | SETITEM | APPENDS | SETITEMS => {
                let added = match code {
                    APPEND => self.pop_items(1)?,
                    SETITEM => self.pop_items(2)?,
                    _ => self.pop_to_mark()?,
                };
                let Value::Items(items) = self.stack.last_mut()? else { return None };
                items.extend(added);
            }
            _ => {
                let value = self.new_value(code, input)?;
                self.stack.push(value);
            }
        }
        Some(())
    }

    fn new_value(&mut self, code: u8, input: &mut &[u8]) -> Option<Value> {
        use opcode::*;
        let text = |bytes: &[u8]| Value::Text(String::from_utf8_lossy(bytes).into());
        Some(match code {
            BINGET => self.memo.get(&number(input, 1)?)?.clone(),
            LONG_BINGET => self.memo.get(&number(input, 4)?)?.clone(),
            BININT1 => Value::Integer(number(input, 1)? as i64),
            BININT2 => Value::Integer(number(input, 2)? as i64),
            BININT => Value::Integer(i64::from(number(input, 4)? as i32)),
            NONE | NEWTRUE | NEWFALSE => Value::Other,
            LONG1 => {
                let length = number(input, 1)?;
                input.split_off(..length)?;
                Value::Other
            }
            BINUNICODE => {
                let length = number(input, 4)?;
                text(input.split_off(..length)?)
            }
            GLOBAL => {
                let end_of_second_line = memchr::memchr_iter(b'\n', input).nth(1)?;
                text(input.split_off(..=end_of_second_line)?)
            }
            EMPTY_TUPLE | EMPTY_LIST | EMPTY_DICT => Value::Items(Vec::new()),
            TUPLE => Value::Items(self.pop_to_mark()?),
            TUPLE1 => Value::Items(self.pop_items(1)?),
            TUPLE2 => Value::Items(self.pop_items(2)?),
            TUPLE3 => Value::Items(self.pop_items(3)?),
            // A call stands for its arguments.
            REDUCE => {
                let arguments = self.stack.pop()?;
                let _function = self.stack.pop()?;
                arguments
            }
            _ => return None,
        })
    }

    fn pop_items(&mut self, count: usize) -> Option<Vec<Value>> {
        let first = self.stack.len().checked_sub(count)?;
        Some(self.stack.split_off(first))
    }

    fn pop_to_mark(&mut self) -> Option<Vec<Value>> {
        let count = self.stack.len().checked_sub(self.marks.pop()?)?;
        self.pop_items(count)
    }
}
