use std::hash::{BuildHasher, RandomState};

/// 32 hex digits that no other call gives, on any machine.
pub(crate) fn unique() -> String {
    // The standard hasher's keys come from the operating system; `fastrand`'s seed is the clock.
    let half = || RandomState::new().hash_one(std::process::id());
    format!("{:016x}{:016x}", half(), half())
}
