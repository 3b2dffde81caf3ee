//! Seeded damage to an input, for testing readers.

use rand::prelude::*;

const MANGLINGS: usize = 3000;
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
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=bytes.len());
            let end = bytes.len().min(start + random.random_range(0..12));
            match random.random_range(0..5) {
                0 => bytes.truncate(start),
                1 => drop(bytes.drain(start..end)),
                2 => bytes.extend_from_within(start..end),
                3 => drop(bytes.splice(start..start, PIECES.choose(&mut random).unwrap().iter().copied())),
                _ => bytes[start..end].iter_mut().take(2).for_each(|byte| *byte = random.random()),
            }
        }
        visit(&bytes);
    }
    MANGLINGS
}
