//! AWS configuration and error messages, shared by the DynamoDB and S3 stores and `scraped-queue`.
//!
//! Use it to give your own store on an AWS service the same timeouts, retries and error kinds. It
//! needs the feature `aws`, which `dynamodb` and `s3` turn on.

mod http;

use std::fmt;
use std::time::Duration;

use aws_config::retry::RetryConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, Region};
use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use aws_smithy_runtime_api::client::result::SdkError;
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use scraped_util::redact;

pub use aws_config::SdkConfig;

use crate::{Error, ErrorKind};

const CHECK_CREDENTIALS: &str = "; check the AWS credentials (AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE), \
     or renew the session with `aws login` or `aws sso login`";

/// Why [`load_config`] found no usable region. Get it with [`Error::find_cause`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum RegionError {
    /// None is set.
    Missing,
    /// This text cannot be a region's name.
    Invalid(String),
}

impl fmt::Display for RegionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => f.write_str("no AWS region is set"),
            Self::Invalid(region) => write!(f, "{region:?} is not an AWS region"),
        }
    }
}

impl std::error::Error for RegionError {}

/// Loads the configuration of the AWS default chain. `region` and `endpoint` override it.
///
/// A call gets 4 attempts (or `AWS_MAX_ATTEMPTS`), 3 s to connect, 40 s for each attempt and 90 s in
/// all, which is enough for a long poll of SQS.
///
/// # Errors
///
/// [`ErrorKind::InvalidLocation`] if no region is set, or if it, `AWS_MAX_ATTEMPTS` or
/// `AWS_CA_BUNDLE` cannot be used.
pub async fn load_config(region: Option<&str>, endpoint: Option<&str>) -> Result<SdkConfig, Error> {
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(Duration::from_secs(3))
        .operation_attempt_timeout(Duration::from_secs(40))
        .operation_timeout(Duration::from_secs(90));
    let retries = RetryConfig::standard()
        .with_max_attempts(max_attempts()?)
        .with_initial_backoff(Duration::from_millis(50));
    let mut loader = aws_config::defaults(BehaviorVersion::latest())
        .http_client(http::client()?)
        .timeout_config(timeouts.build())
        .retry_config(retries);
    if let Some(region) = region {
        loader = loader.region(Region::new(region.to_owned()));
    }
    if let Some(endpoint) = endpoint {
        loader = loader.endpoint_url(endpoint);
    }
    let config = Box::pin(loader.load()).await;
    let problem = match config.region().map(Region::as_ref) {
        None => RegionError::Missing,
        Some(region) if !is_region_name(region) => RegionError::Invalid(region.to_owned()),
        Some(_) => return Ok(config),
    };
    let message = format!("{problem}; set AWS_REGION, or add one such as ?region=us-east-1");
    Err(Error::new(ErrorKind::InvalidLocation, message).with_source(problem))
}

/// Other providers name their regions freely, so only what no host name could hold is refused.
fn is_region_name(region: &str) -> bool {
    !region.is_empty()
        && region.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
}

fn max_attempts() -> Result<u32, Error> {
    let Ok(text) = std::env::var("AWS_MAX_ATTEMPTS") else { return Ok(4) };
    text.trim().parse().ok().filter(|attempts| *attempts > 0).ok_or_else(|| {
        let message = format!("AWS_MAX_ATTEMPTS is {text:?}; set it to a whole number above 0");
        Error::new(ErrorKind::InvalidLocation, message)
    })
}

/// Where `config` sends its requests, for messages: `in us-east-1 at http://localhost:4566`.
pub fn whereabouts(config: &SdkConfig) -> String {
    let region = in_region(config.region());
    match config.endpoint_url() {
        Some(endpoint) => format!("{region} at {}", redact::connection_string(endpoint)),
        None => region,
    }
}

pub(crate) fn in_region(region: Option<&Region>) -> String {
    format!("in {}", region.map_or("no region", Region::as_ref))
}

/// Converts a failed SDK call into an [`Error`] with its kind, cause and remedy.
///
/// `doing` follows "cannot" in the message: `read the DynamoDB table "t" in us-east-1`.
pub fn error<E>(doing: &str, error: SdkError<E, HttpResponse>) -> Error
where
    E: ProvideErrorMetadata + std::error::Error + 'static,
{
    let (cause, (kind, remedy)) = match &error {
        SdkError::ServiceError(failure) => {
            let status = failure.raw().status().as_u16();
            let code = failure.err().code().map_or_else(|| format!("HTTP {status}"), Into::into);
            let said =
                failure.err().message().map(|said| format!(": {}", said.trim_end_matches('.')));
            let cause = code.clone() + &said.unwrap_or_default();
            match failure.raw().headers().get("x-amz-bucket-region") {
                Some(region) if status == 301 || code == "AuthorizationHeaderMalformed" => {
                    let cause = format!("the bucket is in {region}; add ?region={region}");
                    (cause, (ErrorKind::InvalidLocation, ""))
                }
                _ => (cause, classify_reply(&code, status)),
            }
        }
        _ => classify_no_reply(causes(&error)),
    };
    Error::new(kind, format!("cannot {doing}: {cause}{remedy}"))
}

/// An `SdkError` says next to nothing without its sources.
fn causes(error: &(dyn std::error::Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    let mut causes: Vec<String> = chain.map(ToString::to_string).collect();
    causes.retain(|cause| !matches!(&**cause, "dispatch failure" | "other" | "io error"));
    causes.dedup();
    causes.join(": ")
}

fn classify_no_reply(cause: String) -> (String, (ErrorKind, &'static str)) {
    let lower = cause.to_lowercase();
    let verdict = if lower.contains("credential") || lower.contains("identity") {
        (ErrorKind::Denied, CHECK_CREDENTIALS)
    } else if lower.contains("certificate") {
        (ErrorKind::Unavailable, "; name the endpoint's certificate authority in AWS_CA_BUNDLE")
    } else if lower.contains("dns error") {
        (ErrorKind::Unavailable, "; check the region's name, the endpoint and the network")
    } else if lower.contains("endpoint") {
        (ErrorKind::InvalidLocation, "; check the region and the endpoint")
    } else {
        (ErrorKind::Unavailable, "; check the endpoint and the network")
    };
    (cause, verdict)
}

fn classify_reply(code: &str, status: u16) -> (ErrorKind, &'static str) {
    match code {
        "UnrecognizedClientException"
        | "InvalidSignatureException"
        | "InvalidClientTokenId"
        | "InvalidAccessKeyId"
        | "InvalidToken"
        | "SignatureDoesNotMatch"
        | "MissingAuthenticationTokenException"
        | "ExpiredToken"
        | "ExpiredTokenException" => (ErrorKind::Denied, CHECK_CREDENTIALS),
        "ResourceNotFoundException" | "NoSuchBucket" | "InvalidBucketName" => {
            (ErrorKind::InvalidLocation, "; check the name and the region, or create it")
        }
        // First, as SQS throttles with status 403.
        _ if is_throttling(code) || status == 429 => {
            (ErrorKind::Unavailable, "; slow down or raise the capacity")
        }
        _ if code.starts_with("AccessDenied") || matches!(status, 401 | 403) => {
            (ErrorKind::Denied, "; check the credentials and their IAM policy")
        }
        "NotImplemented" => (ErrorKind::Unsupported, ""),
        _ if status >= 500 || code == "RequestTimeout" => (ErrorKind::Unavailable, ""),
        _ => (ErrorKind::Other, ""),
    }
}

pub(crate) fn is_throttling(code: &str) -> bool {
    code.contains("Throttl")
        || matches!(
            code,
            "ProvisionedThroughputExceededException" | "RequestLimitExceeded" | "SlowDown"
        )
}
