//! What names an item: its identity as fields of a flat JSON object, and its key.

use scraped_util::digest;
use serde_json::Value;

/// The field that holds an identity that is not an object.
pub(crate) const BARE_IDENTITY: &str = "id";

pub(crate) fn identity_fields(identity: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let object = identity.as_object();
    let bare = object.is_none().then_some((BARE_IDENTITY, identity));
    object.into_iter().flatten().map(|(name, value)| (name.as_str(), value)).chain(bare)
}

/// What stands for an item in a job or a change feed. Like duplicates, it goes by the cache key.
pub(crate) fn item_key(model: &str, cache_key: &str) -> u128 {
    digest([model, "key", cache_key])
}

/// What earlier releases used instead. Several items may share it.
pub(crate) fn identity_key(model: &str, identity_json: &str) -> u128 {
    digest([model, identity_json])
}
