use serde::Serialize;
use serde::de::DeserializeOwned;

/// Why a [`Codec`] failed.
pub type CodecError = Box<dyn std::error::Error + Send + Sync>;

/// How a [`TypedCache`](crate::TypedCache) turns values into bytes and back.
pub trait Codec: Send + Sync + 'static {
    /// The media type of the bytes.
    fn content_type(&self) -> &str;

    /// The bytes of `value`.
    ///
    /// # Errors
    ///
    /// Fail if the value has no encoding.
    fn encode<T: Serialize + ?Sized>(&self, value: &T) -> Result<Vec<u8>, CodecError>;

    /// The value that `bytes` hold.
    ///
    /// # Errors
    ///
    /// Fail if the bytes are not such a value.
    fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, CodecError>;
}

/// The default codec. What it writes to DynamoDB, dynamorator can read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Json;

impl Codec for Json {
    fn content_type(&self) -> &str {
        "application/json"
    }

    fn encode<T: Serialize + ?Sized>(&self, value: &T) -> Result<Vec<u8>, CodecError> {
        Ok(serde_json::to_vec(value)?)
    }

    fn decode<T: DeserializeOwned>(&self, bytes: &[u8]) -> Result<T, CodecError> {
        Ok(serde_json::from_slice(bytes)?)
    }
}
