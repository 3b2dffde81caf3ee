//! Moves weights that an exporter left in files beside a model into the model itself. It then works
//! from any folder, and its hash covers its weights.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Component, Path};

use super::protobuf::{Field, Message, fields};
use super::schema::{attribute, entry, function, graph, model, node, tensor};
use crate::decode::Outcome;
use crate::error::{Error, Result};

/// Protocol Buffers' limit on a message.
const MAX_FILE_BYTES: u64 = i32::MAX as u64;
/// Protocol Buffers' own readers go no deeper either.
const MAX_DEPTH: usize = 100;
const MALFORMED: &str = "it is not an ONNX model, or is cut short";

/// The messages that can have a tensor somewhere inside.
#[derive(Clone, Copy)]
enum Kind {
    Model,
    Function,
    Graph,
    Node,
    Attribute,
    Tensor,
}

impl Kind {
    fn of_field(self, number: u64) -> Option<Self> {
        match (self, number) {
            (Self::Model, model::GRAPH) | (Self::Attribute, attribute::GRAPH | attribute::GRAPHS) => Some(Self::Graph),
            (Self::Model, model::FUNCTION) => Some(Self::Function),
            (Self::Graph, graph::NODE) | (Self::Function, function::NODE) => Some(Self::Node),
            (Self::Node, node::ATTRIBUTE) => Some(Self::Attribute),
            (Self::Graph, graph::INITIALIZER) => Some(Self::Tensor),
            (Self::Attribute, attribute::TENSOR | attribute::TENSORS) => Some(Self::Tensor),
            _ => None,
        }
    }
}

/// `onnx` is the contents of `path`. Without external weights it is returned as it is, and so keeps its hash.
pub(crate) fn with_weights_inside(onnx: Vec<u8>, path: &Path) -> Result<Vec<u8>> {
    // ONNX Runtime also reads a format of its own, which has no external weights.
    if onnx.get(4..8) == Some(b"ORTM") {
        return Ok(onnx);
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut inliner = Inliner { folder, room: MAX_FILE_BYTES.saturating_sub(onnx.len() as u64), has_inlined: false };
    match inliner.rewrite(&onnx, Kind::Model, 0) {
        Ok(rewritten) if inliner.has_inlined => Ok(rewritten.into_bytes()),
        Ok(_) => Ok(onnx),
        Err(cause) => Err(Error::Invalid(format!("cannot install {}: {cause}", path.display()))),
    }
}

struct Inliner<'a> {
    folder: &'a Path,
    /// The bytes that may still be added.
    room: u64,
    has_inlined: bool,
}

impl Inliner<'_> {
    fn rewrite(&mut self, message: &[u8], kind: Kind, depth: usize) -> Outcome<Message> {
        let fields = fields(message).filter(|_| depth < MAX_DEPTH).ok_or(MALFORMED)?;
        if let Kind::Tensor = kind {
            return self.rewrite_tensor(&fields);
        }
        let mut rewritten = Message::new();
        for field in &fields {
            rewritten = match (kind.of_field(field.number), field.contents) {
                (Some(kind), Some(contents)) => rewritten.bytes(field.number, self.rewrite(contents, kind, depth + 1)?),
                _ => rewritten.copy(field),
            };
        }
        Ok(rewritten)
    }

    fn rewrite_tensor(&mut self, fields: &[Field]) -> Outcome<Message> {
        let Some(location) = external_setting(fields, "location") else {
            return Ok(fields.iter().fold(Message::new(), Message::copy));
        };
        let number = |key| external_setting(fields, key).map(str::parse::<u64>).transpose().map_err(|_| MALFORMED);
        let weights = self.read(location, number("offset")?.unwrap_or(0), number("length")?)?;
        self.has_inlined = true;
        let kept = fields.iter().filter(|field| !matches!(field.number, tensor::EXTERNAL_DATA | tensor::DATA_LOCATION));
        Ok(kept.fold(Message::new(), Message::copy).bytes(tensor::RAW_DATA, weights))
    }

    /// Without a `length`, the weights reach to the end of the file.
    fn read(&mut self, location: &str, offset: u64, length: Option<u64>) -> Outcome<Vec<u8>> {
        // A model from a stranger must not take in the user's other files.
        if !Path::new(location).components().all(|step| matches!(step, Component::Normal(_) | Component::CurDir)) {
            return Err(format!("its weights are said to be in {location}, which is outside its folder"));
        }
        let path = self.folder.join(location);
        let unreadable = |error| format!("cannot read its weights from {}: {error}", path.display());
        let mut file = File::open(&path).map_err(unreadable)?;
        let available = file.metadata().map_err(unreadable)?.len().saturating_sub(offset);
        let length = length.unwrap_or(available);
        if length > available {
            return Err(format!("{}, which has its weights, is cut short", path.display()));
        }
        self.room = self.room.checked_sub(length).ok_or("with its weights it is larger than 2 GiB")?;
        let mut weights = vec![0; length as usize];
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut weights)).map_err(unreadable)?;
        Ok(weights)
    }
}

/// One of the settings that say where a tensor's data is.
fn external_setting<'a>(tensor: &[Field<'a>], key: &str) -> Option<&'a str> {
    for setting in tensor.iter().filter(|field| field.number == tensor::EXTERNAL_DATA) {
        let parts = fields(setting.contents?)?;
        let part = |number| parts.iter().find(|part| part.number == number)?.contents;
        if part(entry::KEY) == Some(key.as_bytes()) {
            return str::from_utf8(part(entry::VALUE)?).ok();
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named_tensor() -> Message {
        Message::new().bytes(tensor::NAME, "w")
    }

    fn external_tensor(settings: &[[&str; 2]]) -> Message {
        let mut tensor = named_tensor().number(tensor::DATA_LOCATION, 1);
        for [key, value] in settings {
            let setting = Message::new().bytes(entry::KEY, key).bytes(entry::VALUE, value);
            tensor = tensor.bytes(tensor::EXTERNAL_DATA, setting);
        }
        tensor
    }

    fn with_initializer(tensor: Message) -> Vec<u8> {
        Message::new().bytes(model::GRAPH, Message::new().bytes(graph::INITIALIZER, tensor)).into_bytes()
    }

    fn with_constant_node(tensor: Message) -> Vec<u8> {
        let node = Message::new().bytes(node::ATTRIBUTE, Message::new().bytes(attribute::TENSOR, tensor));
        Message::new().bytes(model::GRAPH, Message::new().bytes(graph::NODE, node)).into_bytes()
    }

    /// Beside a file `data` that holds the ten digits.
    fn inlined(onnx: Vec<u8>) -> Outcome<Vec<u8>> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("data"), "0123456789").unwrap();
        with_weights_inside(onnx, &folder.path().join("model.onnx")).map_err(|error| error.to_string())
    }

    #[track_caller]
    fn assert_refused(onnx: Vec<u8>, cause: &str) {
        let message = inlined(onnx).unwrap_err();
        assert!(message.contains(cause), "{message}");
    }

    #[test]
    fn a_range_of_the_file_becomes_the_tensors_data() {
        let onnx = with_initializer(external_tensor(&[["location", "data"], ["offset", "2"], ["length", "3"]]));
        assert_eq!(inlined(onnx), Ok(with_initializer(named_tensor().bytes(tensor::RAW_DATA, "234"))));
    }

    #[test]
    fn a_constant_node_gets_its_data_too() {
        let onnx = with_constant_node(external_tensor(&[["location", "data"]]));
        assert_eq!(inlined(onnx), Ok(with_constant_node(named_tensor().bytes(tensor::RAW_DATA, "0123456789"))));
    }

    #[test]
    fn a_model_without_external_weights_keeps_its_bytes() {
        let onnx = with_initializer(named_tensor().bytes(tensor::RAW_DATA, "abcd"));
        assert_eq!(inlined(onnx.clone()), Ok(onnx));
    }

    #[test]
    fn weights_outside_the_folder_are_refused() {
        assert_refused(with_initializer(external_tensor(&[["location", "../data"]])), "outside its folder");
    }

    #[test]
    fn a_short_file_of_weights_is_refused() {
        assert_refused(with_initializer(external_tensor(&[["location", "data"], ["length", "11"]])), "cut short");
    }

    #[test]
    fn a_model_that_is_cut_off_anywhere_is_refused() {
        let onnx = with_initializer(external_tensor(&[["location", "data"]]));
        for length in 1..onnx.len() {
            assert_refused(onnx[..length].to_vec(), MALFORMED);
        }
    }
}
