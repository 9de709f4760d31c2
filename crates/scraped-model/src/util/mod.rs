//! Helpers that know no model and no client.

pub(crate) mod identity;
pub(crate) mod json;
pub(crate) mod normalise;
pub(crate) mod setters;
