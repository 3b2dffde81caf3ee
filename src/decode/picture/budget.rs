//! A bound on the memory that all decoders hold together, however many threads run them.

use parking_lot::{Condvar, Mutex};

const BUDGET: u64 = 1 << 30;

static RESERVED: Mutex<u64> = Mutex::new(0);
static RELEASED: Condvar = Condvar::new();

/// A thread holds one at a time, or it could wait for itself.
pub(super) struct Reservation(u64);

impl Reservation {
    /// A picture that needs more than the whole budget waits until it is alone.
    pub fn wait_for(bytes: u64) -> Self {
        let mut reserved = RESERVED.lock();
        RELEASED.wait_while(&mut reserved, |reserved| *reserved > 0 && *reserved + bytes > BUDGET);
        *reserved += bytes;
        Self(bytes)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *RESERVED.lock() -= self.0;
        RELEASED.notify_all();
    }
}
