//! How does an MRML request become a call on a collection? docs/mrml.md describes the protocol.

mod examples;
mod exchange;
mod framer;
mod listener;
mod query;
mod requests;
mod routers;
mod sessions;

pub(crate) use listener::serve;

const MAX_REQUEST_BYTES: usize = 32 << 20;
const MAX_ELEMENTS: usize = 20_000;
const MAX_REQUESTS_PER_MESSAGE: usize = 64;
/// Examples from outside the collection, in one message.
const MAX_OUTSIDE_EXAMPLES: usize = 32;
