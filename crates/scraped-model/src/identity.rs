//! An item's identity as fields of a flat JSON object.

use serde_json::Value;

/// The field that holds an identity that is not an object.
pub(crate) const BARE_IDENTITY: &str = "id";

pub(crate) fn identity_fields(identity: &Value) -> impl Iterator<Item = (&str, &Value)> {
    let object = identity.as_object();
    let bare = object.is_none().then_some((BARE_IDENTITY, identity));
    object.into_iter().flatten().map(|(name, value)| (name.as_str(), value)).chain(bare)
}
