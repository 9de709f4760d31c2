mod swap;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use aws_sdk_s3::Client;
use aws_sdk_s3::config::{RequestChecksumCalculation, ResponseChecksumValidation};
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};
use aws_types::service_config::ServiceConfigKey;
use futures::stream::{self, StreamExt, TryStreamExt};
use tokio::sync::OnceCell;

use crate::entry::has_passed;
use crate::error::miss_if_unreadable;
use crate::escape::{escape, unescape};
use crate::limits::{ValueLimit, check_key};
use crate::store::BATCH_CONCURRENCY;
use crate::{Entry, Error, ErrorKind, Listing, Store, aws};

const NAME: &str = "s3";
const MAX_OBJECT_KEY_BYTES: usize = 1024;
const FORMAT: &str = "scraped-format";
const EXPIRES: &str = "scraped-expires-ms";
/// S3 gives every object a content type, so the lack of one has to be noted.
const UNTYPED: &str = "scraped-untyped";

/// An S3 bucket, which must exist.
///
/// An object holds exactly the value, with its content type, so a CDN can serve it. The expiry is
/// in its metadata. It can compare and swap if its server honours conditional writes.
///
/// ```
/// use scraped_store::S3Store;
///
/// let store = S3Store::builder("covers").prefix("audible/").region("eu-west-1").build()?;
/// # Ok::<_, scraped_store::Error>(())
/// ```
#[derive(Clone)]
pub struct S3Store {
    settings: Arc<S3Builder>,
    bucket: Arc<OnceCell<Bucket>>,
}

/// The settings of an [`S3Store`].
#[derive(Clone, Debug)]
#[must_use]
pub struct S3Builder {
    bucket: String,
    prefix: String,
    client: Option<Client>,
    region: Option<String>,
    endpoint: Option<String>,
    path_style: Option<bool>,
    limit: ValueLimit,
}

struct Bucket {
    client: Client,
    title: String,
    /// Found out at the first swap.
    can_swap: OnceCell<Result<(), Error>>,
}

/// What a write requires of the object that it replaces.
enum Condition {
    Always,
    Absent,
    ETag(String),
}

/// What an object's metadata says of it.
struct Label {
    expires_millis: Option<u64>,
    is_untyped: bool,
}

impl S3Builder {
    /// Puts `prefix` before every key, with nothing between them.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    /// Uses this client, with its own region, endpoint, retries and timeouts.
    pub fn client(self, client: Client) -> Self {
        Self { client: Some(client), ..self }
    }

    /// Sets the region. The default is that of the AWS default chain.
    pub fn region(self, region: impl Into<String>) -> Self {
        Self { region: Some(region.into()), ..self }
    }

    /// Sends the requests to this URL.
    pub fn endpoint(self, url: impl Into<String>) -> Self {
        Self { endpoint: Some(url.into()), ..self }
    }

    /// Sets whether the bucket is named in the path and not in the host. By default it is, if an
    /// endpoint is set.
    pub fn path_style(self, path_style: bool) -> Self {
        Self { path_style: Some(path_style), ..self }
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    pub fn max_value_bytes(self, bytes: usize) -> Self {
        Self { limit: ValueLimit(bytes), ..self }
    }

    /// Checks the settings. Nothing connects until the store is used.
    ///
    /// # Errors
    ///
    /// Fails if the bucket's name or another setting is not valid.
    pub fn build(self) -> Result<S3Store, Error> {
        let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        if self.bucket.len() < 3 || !self.bucket.bytes().all(is_name_byte) {
            let message = format!(
                "{:?} is not an S3 bucket: a name is 3 or more letters, digits, `-` and `.`",
                self.bucket
            );
            return Err(Error::new(ErrorKind::InvalidLocation, message));
        }
        Ok(S3Store { settings: Arc::new(self), bucket: Arc::default() })
    }

    async fn connect(&self) -> Result<Bucket, Error> {
        let (client, whereabouts) = match &self.client {
            Some(client) => (client.clone(), aws::in_region(client.config().region())),
            None => {
                let shared =
                    aws::load_config(self.region.as_deref(), self.endpoint.as_deref()).await?;
                let mut config = aws_sdk_s3::config::Builder::from(&shared);
                // Other servers seldom have a host name for each bucket, or the newer checksums.
                let has_endpoint = has_endpoint(&shared);
                config = config.force_path_style(self.path_style.unwrap_or(has_endpoint));
                if has_endpoint {
                    config = config
                        .request_checksum_calculation(RequestChecksumCalculation::WhenRequired)
                        .response_checksum_validation(ResponseChecksumValidation::WhenRequired);
                }
                (Client::from_conf(config.build()), aws::whereabouts(&shared))
            }
        };
        let title = format!("the S3 bucket {:?} {whereabouts}", self.bucket);
        Ok(Bucket { client, title, can_swap: OnceCell::new() })
    }
}

/// Whether an endpoint is set for all services, or for S3 in the environment or the profile.
fn has_endpoint(config: &aws::SdkConfig) -> bool {
    let key = ServiceConfigKey::builder().service_id("S3");
    let key = key.env("AWS_ENDPOINT_URL").profile("endpoint_url").build().ok();
    let for_s3 = config.service_config().zip(key).and_then(|(all, key)| all.load_config(key));
    config.endpoint_url().is_some() || for_s3.is_some()
}

/// What a `HEAD` request says of an object.
struct Head {
    is_expired: bool,
    e_tag: Option<String>,
}

impl Bucket {
    fn failure<E>(&self, action: &str, error: SdkError<E>) -> Error
    where
        E: ProvideErrorMetadata + std::error::Error + 'static,
    {
        let may_be_missing = action == "read"
            && status(&error) == Some(403)
            && matches!(error.code(), None | Some("AccessDenied"));
        let error = aws::error(&format!("{action} {}", self.title), error);
        if !may_be_missing {
            return error;
        }
        Error::new(
            error.kind(),
            format!("{error} (without s3:ListBucket, a missing key is denied too)"),
        )
    }
}

fn status<E>(error: &SdkError<E>) -> Option<u16> {
    error.raw_response().map(|reply| reply.status().as_u16())
}

fn is_unmet_condition<E: ProvideErrorMetadata>(error: &SdkError<E>) -> bool {
    matches!(status(error), Some(409 | 412)) || error.code() == Some("NoSuchKey")
}

impl Label {
    fn read(key: &str, metadata: Option<&HashMap<String, String>>) -> Result<Self, Error> {
        let field = |name| metadata.and_then(|metadata| metadata.get(name));
        if let Some(format) = field(FORMAT).filter(|format| *format != "1") {
            return Err(Error::newer_format(key, format.escape_debug()));
        }
        let expires = field(EXPIRES).map(|millis| millis.parse()).transpose();
        let expires_millis =
            expires.map_err(|_| Error::damaged(key, "its expiry cannot be read"))?;
        Ok(Self { expires_millis, is_untyped: field(UNTYPED).is_some() })
    }

    fn write(entry: &Entry) -> HashMap<String, String> {
        let expires = entry.expires_millis().map(|millis| (EXPIRES, millis.to_string()));
        let untyped = entry.content_type.is_none().then(|| (UNTYPED, "true".into()));
        let fields = [Some((FORMAT, "1".into())), expires, untyped].into_iter().flatten();
        fields.map(|(name, value)| (name.to_owned(), value)).collect()
    }
}

impl S3Store {
    /// Starts on the settings of the store in `bucket`.
    pub fn builder(bucket: impl Into<String>) -> S3Builder {
        S3Builder {
            bucket: bucket.into(),
            prefix: String::new(),
            client: None,
            region: None,
            endpoint: None,
            path_style: None,
            limit: ValueLimit::default(),
        }
    }

    async fn bucket(&self) -> Result<&Bucket, Error> {
        self.bucket.get_or_try_init(|| self.settings.connect()).await
    }

    fn object_key(&self, key: &str) -> Result<String, Error> {
        check_key(key)?;
        let object_key = self.settings.prefix.clone() + &escape(key);
        if object_key.len() > MAX_OBJECT_KEY_BYTES {
            let message =
                format!("with its prefix and escapes, the key {key:?} is too long for S3");
            return Err(Error::new(ErrorKind::InvalidKey, message));
        }
        Ok(object_key)
    }

    async fn head(&self, key: &str) -> Result<Option<Head>, Error> {
        let object_key = self.object_key(key)?;
        let bucket = self.bucket().await?;
        let request = bucket.client.head_object().bucket(&self.settings.bucket).key(object_key);
        match Box::pin(request.send()).await {
            Ok(head) => {
                let label = Label::read(key, head.metadata())?;
                Ok(Some(Head { is_expired: has_passed(label.expires_millis), e_tag: head.e_tag }))
            }
            Err(error) if status(&error) == Some(404) => Ok(None),
            Err(error) => Err(bucket.failure("read", error)),
        }
    }

    /// The live entry, and the ETag of the object even if it has expired.
    async fn read(&self, key: &str) -> Result<(Option<Entry>, Option<String>), Error> {
        let object_key = self.object_key(key)?;
        let bucket = self.bucket().await?;
        let request = bucket.client.get_object().bucket(&self.settings.bucket).key(object_key);
        let mut object = match Box::pin(request.send()).await {
            Ok(object) => object,
            Err(error) if error.code() == Some("NoSuchKey") => return Ok((None, None)),
            Err(error) => return Err(bucket.failure("read", error)),
        };
        let label = Label::read(key, object.metadata())?;
        if has_passed(label.expires_millis) {
            return Ok((None, object.e_tag));
        }
        self.settings.limit.check_size(key, object.content_length.unwrap_or(0).unsigned_abs())?;
        let mut value = Vec::new();
        while let Some(piece) = object.body.next().await {
            value.extend_from_slice(&piece.map_err(|error| {
                let message = format!("the value of {key:?} in {} broke off", bucket.title);
                Error::new(ErrorKind::Unavailable, message).with_source(error)
            })?);
            self.settings.limit.check_size(key, value.len() as u64)?;
        }
        let content_type = if label.is_untyped { None } else { object.content_type };
        Ok((Some(Entry::read_from(NAME, value, label.expires_millis, content_type)), object.e_tag))
    }

    /// Says whether `condition` held.
    async fn write(&self, key: &str, entry: Entry, condition: Condition) -> Result<bool, Error> {
        let object_key = self.object_key(key)?;
        let bucket = self.bucket().await?;
        let request = bucket
            .client
            .put_object()
            .bucket(&self.settings.bucket)
            .key(object_key)
            .set_metadata(Some(Label::write(&entry)))
            .set_content_type(entry.content_type)
            .body(entry.value.into());
        let (request, is_conditional) = match condition {
            Condition::Always => (request, false),
            Condition::Absent => (request.if_none_match("*"), true),
            Condition::ETag(e_tag) => (request.if_match(e_tag), true),
        };
        match Box::pin(request.send()).await {
            Ok(_) => Ok(true),
            Err(error) if is_conditional && is_unmet_condition(&error) => Ok(false),
            Err(error) => Err(bucket.failure("write to", error)),
        }
    }

    /// Says whether the object had `e_tag`, where one is given.
    async fn remove(&self, key: &str, e_tag: Option<String>) -> Result<bool, Error> {
        let object_key = self.object_key(key)?;
        let bucket = self.bucket().await?;
        let request = bucket.client.delete_object().bucket(&self.settings.bucket).key(object_key);
        match Box::pin(request.set_if_match(e_tag).send()).await {
            Ok(_) => Ok(true),
            Err(error) if is_unmet_condition(&error) => Ok(false),
            Err(error) => Err(bucket.failure("delete from", error)),
        }
    }

    /// One page of keys, expired or not.
    async fn page(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let bucket = self.bucket().await?;
        let request = bucket.client.list_objects_v2().bucket(&self.settings.bucket);
        let request = request
            .prefix(self.settings.prefix.clone() + &escape(prefix))
            .set_continuation_token(cursor.map(Into::into));
        let page = Box::pin(request.send()).await.map_err(|error| bucket.failure("list", error))?;
        let keys = page.contents().iter().filter_map(|object| {
            let name = object.key()?.strip_prefix(&self.settings.prefix)?;
            let is_folder_marker = name.ends_with('/') && object.size() == Some(0);
            if is_folder_marker { None } else { unescape(name) }
        });
        Ok(Listing::new(keys.collect(), page.next_continuation_token.clone()))
    }

    async fn remove_if_expired(&self, key: String) -> Result<u64, Error> {
        match miss_if_unreadable(self.head(&key).await)? {
            Some(head) if head.is_expired => self.remove(&key, head.e_tag).await.map(u64::from),
            _ => Ok(0),
        }
    }
}

impl fmt::Debug for S3Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("S3Store").field(&self.settings.bucket).field(&self.settings.prefix).finish()
    }
}

#[async_trait]
impl Store for S3Store {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        Ok(self.read(key).await?.0)
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.settings.limit.check_put(key, &entry)?;
        self.write(key, entry, Condition::Always).await.map(drop)
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.remove(key, None).await.map(drop)
    }

    // A listing has no metadata, so each key costs a request to learn whether it has expired.
    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let Listing { keys, next } = self.page(prefix, cursor).await?;
        let live = stream::iter(keys)
            .map(|key| async move {
                match self.contains(&key).await {
                    Err(error) if error.is_unreadable_entry() => Ok(Some(key)),
                    Err(error) if error.kind() == ErrorKind::InvalidKey => Ok(None),
                    found => found.map(|is_live| is_live.then_some(key)),
                }
            })
            .buffered(BATCH_CONCURRENCY);
        let keys: Vec<_> = live.try_collect().await?;
        Ok(Listing::new(keys.into_iter().flatten().collect(), next))
    }

    fn name(&self) -> &'static str {
        NAME
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        Ok(self.head(key).await?.is_some_and(|head| !head.is_expired))
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.swap(key, expected, new).await
    }

    async fn sweep(&self) -> Result<u64, Error> {
        let mut removed = 0;
        let mut cursor = None;
        loop {
            let Listing { mut keys, next } = self.page("", cursor.as_deref()).await?;
            keys.retain(|key| check_key(key).is_ok());
            let removals = stream::iter(keys).map(|key| self.remove_if_expired(key));
            let removals: Vec<u64> =
                removals.buffer_unordered(BATCH_CONCURRENCY).try_collect().await?;
            removed += removals.iter().sum::<u64>();
            cursor = next;
            if cursor.is_none() {
                return Ok(removed);
            }
        }
    }
}
