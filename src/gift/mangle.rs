//! Seeded damage to an input, for testing readers.

use rand::prelude::*;

const MANGLINGS: usize = 3000;
const MAX_EDITS: usize = 3;
/// An edit touches fewer bytes than this.
const EDIT_LENGTH_LIMIT: usize = 12;
/// What readers are likely to trip over: XML's markup, a byte-order mark, and a huge count.
const PIECES: [&[u8]; 14] = [
    b"<",
    b">",
    b"</",
    b"/>",
    b"\"",
    b"&",
    b"&#",
    b"<!--",
    b"<![CDATA[",
    b"<!DOCTYPE [",
    b"<?",
    b"\xff\xfe",
    b"\0",
    b"\xff\xff\xff\x7f",
];

/// Visits damaged copies of `original`, and returns their number.
pub(crate) fn for_each_mangling(original: &[u8], mut visit: impl FnMut(&[u8])) -> usize {
    let mut random = StdRng::seed_from_u64(original.len() as u64);
    for _ in 0..MANGLINGS {
        let mut bytes = original.to_vec();
        for _ in 0..random.random_range(1..MAX_EDITS + 1) {
            edit(&mut bytes, &mut random);
        }
        visit(&bytes);
    }
    MANGLINGS
}

/// Truncates, deletes, repeats, inserts or overwrites, at a random place.
fn edit(bytes: &mut Vec<u8>, random: &mut StdRng) {
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + random.random_range(0..EDIT_LENGTH_LIMIT));
    match random.random_range(0..5) {
        0 => bytes.truncate(start),
        1 => {
            bytes.drain(start..end);
        }
        2 => bytes.extend_from_within(start..end),
        3 => {
            let piece = PIECES.choose(random).unwrap();
            bytes.splice(start..start, piece.iter().copied());
        }
        _ => {
            for byte in bytes[start..end].iter_mut().take(2) {
                *byte = random.random();
            }
        }
    }
}
