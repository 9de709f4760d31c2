//! Short fingerprints that stay the same across machines and versions. Stored keys depend on them.

use sha2::{Digest, Sha256};

/// The first 128 bits of the SHA-256 of the parts, each followed by a zero byte.
pub fn digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> u128 {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update(part);
        hasher.update([0]);
    }
    hasher.finalize().iter().take(16).fold(0, |bits, &byte| bits << 8 | u128::from(byte))
}

/// The [`digest`] as 32 hex digits.
pub fn hex_digest<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    format!("{:032x}", digest(parts))
}
