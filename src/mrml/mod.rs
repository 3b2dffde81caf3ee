//! How does an MRML request become a call on a collection? docs/mrml.md describes the protocol.

mod advice;
mod configuration;
mod examples;
mod exchange;
mod fetch;
mod framer;
mod listener;
mod query;
mod requests;
mod routers;
mod sessions;

pub(crate) use listener::serve;

const MIB: usize = 1 << 20;
const MAX_REQUEST_BYTES: usize = 32 * MIB;
const MAX_ELEMENTS: usize = 20_000;
const MAX_REQUESTS_PER_MESSAGE: usize = 64;
/// Examples from outside the collection, in one message.
const MAX_OUTSIDE_EXAMPLES: usize = 32;
