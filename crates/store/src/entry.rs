use std::time::{Duration, SystemTime, UNIX_EPOCH};

use bytes::Bytes;

/// The last millisecond of the year 9999, which every backend can represent.
const LAST_MILLISECOND: u64 = 253_402_300_799_999;

/// A value, and how long to keep it.
///
/// ```
/// use std::time::Duration;
/// use scraped_store::Entry;
///
/// let entry = Entry::new("<p>Hello</p>").with_content_type("text/html").keep_for(Duration::from_secs(60));
/// assert!(!entry.is_expired());
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// The stored bytes.
    pub value: Bytes,
    /// When the store drops the entry, to the millisecond. `None` keeps it until it is deleted.
    pub expires_at: Option<SystemTime>,
    /// The media type of the value.
    pub content_type: Option<String>,
    /// On an entry that was read, the [name](crate::Store::name) of the backend that answered.
    pub tier: Option<&'static str>,
}

impl Entry {
    /// An entry that is kept until it is deleted.
    pub fn new(value: impl Into<Bytes>) -> Self {
        Self { value: value.into(), expires_at: None, content_type: None, tier: None }
    }

    /// Keeps the entry for this long from now. `None` keeps it until it is deleted.
    #[must_use]
    pub fn keep_for(mut self, lifetime: impl Into<Option<Duration>>) -> Self {
        self.expires_at = lifetime.into().and_then(|left| SystemTime::now().checked_add(left));
        self
    }

    /// Sets the media type of the value.
    #[must_use]
    pub fn with_content_type(mut self, content_type: impl Into<String>) -> Self {
        self.content_type = Some(content_type.into());
        self
    }

    /// Whether the entry's time is up.
    pub fn is_expired(&self) -> bool {
        has_passed(self.expires_millis())
    }

    pub(crate) fn expires_millis(&self) -> Option<u64> {
        self.expires_at.map(epoch_millis)
    }

    /// An entry as the backend `tier` read it.
    pub(crate) fn read_from(
        tier: &'static str,
        value: impl Into<Bytes>,
        expires_millis: Option<u64>,
        content_type: Option<String>,
    ) -> Self {
        let expires_at = expires_millis
            .map(|millis| UNIX_EPOCH + Duration::from_millis(millis.min(LAST_MILLISECOND)));
        Self { value: value.into(), expires_at, content_type, tier: Some(tier) }
    }
}

pub(crate) fn epoch_millis(time: SystemTime) -> u64 {
    let millis = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
    u64::try_from(millis).unwrap_or(u64::MAX).min(LAST_MILLISECOND)
}

pub(crate) fn now_millis() -> u64 {
    epoch_millis(SystemTime::now())
}

pub(crate) fn has_passed(expires_millis: Option<u64>) -> bool {
    expires_millis.is_some_and(|millis| millis <= now_millis())
}
