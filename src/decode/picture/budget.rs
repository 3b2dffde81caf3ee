//! A bound on the memory that all decoders hold together, however many threads run them.

use parking_lot::{Condvar, Mutex};

const BUDGET_BYTES: u64 = 1 << 30;

static RESERVED: Mutex<u64> = Mutex::new(0);
static RELEASED: Condvar = Condvar::new();

/// A share of the budget, which is given back when this is dropped. A thread holds one at a time,
/// or it could wait for itself.
pub(super) struct Reservation {
    bytes: u64,
}

impl Reservation {
    /// A picture that needs more than the whole budget waits until it is alone.
    pub fn wait_for(bytes: u64) -> Self {
        let mut reserved = RESERVED.lock();
        RELEASED.wait_while(&mut reserved, |reserved| *reserved > 0 && *reserved + bytes > BUDGET_BYTES);
        *reserved += bytes;
        Self { bytes }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *RESERVED.lock() -= self.bytes;
        RELEASED.notify_all();
    }
}
