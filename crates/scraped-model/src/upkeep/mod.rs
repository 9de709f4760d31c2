//! Looking after the caches.

/// Lists, clears, rebuilds and warms a client's caches.
#[derive(Debug)]
pub struct Upkeep(#[allow(dead_code)] crate::Client);

impl Upkeep {
    pub(crate) fn new(client: crate::Client) -> Self {
        Self(client)
    }
}
