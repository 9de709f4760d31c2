//! The options that set up a client: its stores, freshness and images.

use std::fmt;
use std::time::Duration;

use clap::Args;
use scraped::{Client, ClientBuilder, Freshness, Lifetime, Rule, Schedule, UrlPattern, defaults};

use super::network::{LimitOptions, NetworkOptions};
use super::values::with_default;
use super::{Apply, values};
use crate::console;
use crate::context::Context;
use crate::failure::Failure;
use crate::model::Models;

/// The options for stores, freshness, fetching, images, the browser and limits.
#[derive(Args)]
pub struct ClientOptions {
    #[command(flatten)]
    pub(crate) stores: StoreOptions,
    #[command(flatten)]
    freshness: FreshnessOptions,
    #[command(flatten)]
    pub(crate) network: NetworkOptions,
    #[command(flatten)]
    images: ImageOptions,
    #[cfg(feature = "browser")]
    #[command(flatten)]
    pub(crate) browser: super::browser::BrowserFlags,
    #[command(flatten)]
    pub(crate) limits: LimitOptions,
}

impl ClientOptions {
    /// Builds the client that these options, and the program's own, describe.
    ///
    /// # Errors
    ///
    /// Fails if an option's value cannot be used.
    pub async fn client(&self, context: &Context) -> Result<Client, Failure> {
        self.build(context.configure(self.builder(&context.models)?)?).await
    }

    fn builder(&self, models: &Models) -> Result<ClientBuilder, Failure> {
        let freshness = self.freshness.policy(models)?;
        let builder = self.stores.configure(Client::builder()).freshness(freshness);
        let builder =
            self.limits.configure(self.images.configure(self.network.configure(builder)?));
        #[cfg(feature = "browser")]
        let builder = builder.browser(self.browser.options(self.network.browser_concurrency()));
        Ok(if console::options().events { builder.on_progress(console::event) } else { builder })
    }

    async fn build(&self, builder: ClientBuilder) -> Result<Client, Failure> {
        let client = builder.source(self.network.source).build().await?;
        let client = client
            .with_refresh(self.freshness.refresh)
            .with_offline(self.freshness.offline)
            .with_strict(self.stores.strict);
        match &self.images {
            ImageOptions { covers: true, images: None, .. } => {
                Err(Failure::usage("--covers needs an image store; add --images LOC"))
            }
            ImageOptions { covers: true, .. } => Ok(client.with_images(true)),
            ImageOptions { no_images: true, .. } => Ok(client.with_images(false)),
            _ => Ok(client),
        }
    }
}

/// The values may hold credentials.
impl fmt::Debug for ClientOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClientOptions").finish_non_exhaustive()
    }
}

// Locations are checked by the library, whose messages leave out their passwords.
#[derive(Args)]
#[command(next_help_heading = "Stores")]
pub(crate) struct StoreOptions {
    /// The record cache: a folder, none, or a store's URL [default: cache]
    ///
    /// The stores are memory:, dynamodb://TABLE, s3://BUCKET/PREFIX, redis://…, sqlite://…,
    /// postgres://… and mysql://…. Join several with + to use them as tiers.
    #[arg(long, value_name = "LOC")]
    pub(crate) cache: Option<String>,
    /// Where raw pages are cached [default: pages/ under the records' directory]
    #[arg(long, value_name = "LOC", hide_short_help = true)]
    page_cache: Option<String>,
    /// Where checkpoints, leases and shared rates are kept [default: with the records]
    #[arg(long, value_name = "LOC", hide_short_help = true)]
    job_store: Option<String>,
    /// Cache separately for each value of this request header, such as Accept-Language
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    key_header: Vec<String>,
    /// Leave this query parameter out of the keys of cached pages
    #[arg(long, value_name = "NAME", hide_short_help = true)]
    ignore_param: Vec<String>,
    /// Treat a store failure as an error instead of a warning
    #[arg(long, hide_short_help = true)]
    strict: bool,
    /// Keep this many earlier versions of each page, for `cache history`
    #[arg(long, value_name = "N", hide_short_help = true)]
    history: Option<usize>,
    /// How long the store keeps a record, fresh or not
    #[arg(long, value_name = "TIME", value_parser = values::positive_duration, hide_short_help = true)]
    keep_records: Option<Duration>,
    #[arg(long, value_name = "TIME", value_parser = values::positive_duration, hide_short_help = true)]
    #[arg(help = with_default("How long the store keeps a page, fresh or not", values::in_largest_unit(defaults::KEEP_PAGES)))]
    keep_pages: Option<Duration>,
    /// The AWS region [default: that of the AWS default chain]
    #[arg(long, value_name = "REGION", hide_short_help = true)]
    pub(crate) aws_region: Option<String>,
    /// How long until a dead process's items or job can be taken over
    #[arg(long, value_name = "TIME", default_value = values::in_seconds(defaults::LEASE), value_parser = values::positive_duration, hide_short_help = true)]
    pub(crate) lease: Duration,
    /// Lease each item before fetching it, so that processes which share their stores fetch it
    /// once [default: only for queue workers]
    #[arg(long, conflicts_with = "no_share_work", hide_short_help = true)]
    share_work: bool,
    /// Do not lease items
    #[arg(long, hide_short_help = true)]
    pub(crate) no_share_work: bool,
    /// Share --rate among all processes that use the same job store
    #[arg(long, hide_short_help = true)]
    share_rate: bool,
}

impl StoreOptions {
    fn configure(&self, builder: ClientBuilder) -> ClientBuilder {
        builder
            .apply(self.cache.as_ref(), ClientBuilder::cache)
            .apply(self.page_cache.as_ref(), ClientBuilder::page_cache)
            .apply(self.job_store.as_ref(), ClientBuilder::job_store)
            .apply(&self.key_header, ClientBuilder::key_header)
            .apply(&self.ignore_param, ClientBuilder::ignore_param)
            .apply(self.history, ClientBuilder::history)
            .apply(self.keep_records, ClientBuilder::keep_records)
            .apply(self.keep_pages, ClientBuilder::keep_pages)
            .apply(self.aws_region.as_ref(), ClientBuilder::aws_region)
            .lease(self.lease)
            .share_work(self.share_work && !self.no_share_work)
            .share_rate(self.share_rate)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Freshness")]
struct FreshnessOptions {
    /// Ignore cached entries and fetch again
    #[arg(long, conflicts_with = "offline")]
    refresh: bool,
    /// Make no requests; use cached entries, even expired ones
    #[arg(long)]
    offline: bool,
    #[arg(long, value_name = "TIME")]
    #[arg(help = with_default("Cache lifetime, such as 12h, 30d or never", values::in_largest_unit(defaults::LIFETIME)))]
    ttl: Option<Lifetime>,
    /// Cache lifetime of "not found" results [default: as --ttl]
    #[arg(long, value_name = "TIME", hide_short_help = true)]
    not_found_ttl: Option<Lifetime>,
    /// The lifetime of one model's entries
    #[arg(long, value_name = "MODEL=TIME", value_parser = values::pair::<String, Lifetime>, hide_short_help = true)]
    model_ttl: Vec<(String, Lifetime)>,
    /// The lifetime for URLs that contain a pattern, such as 'example.com/news/*=7d'
    #[arg(long, value_name = "PATTERN=TIME", value_parser = values::pair::<UrlPattern, Lifetime>, hide_short_help = true)]
    url_ttl: Vec<(UrlPattern, Lifetime)>,
    /// Do not cache URLs that contain this pattern
    #[arg(long, value_name = "PATTERN", hide_short_help = true)]
    never_cache: Vec<UrlPattern>,
    /// Expire entries on a cron schedule in UTC, such as '0 4 * * MON'
    #[arg(long, value_name = "CRON", hide_short_help = true)]
    expire_on: Option<Schedule>,
    /// Use an entry only once it is this old
    #[arg(long, value_name = "TIME", value_parser = values::duration, hide_short_help = true)]
    min_age: Option<Duration>,
    /// Follow the Cache-Control and Expires headers of responses
    #[arg(long, hide_short_help = true)]
    follow_headers: bool,
    /// Print an expired record immediately, and refresh it before the run ends
    #[arg(long, hide_short_help = true)]
    stale_while_refresh: bool,
    /// Print an expired record when its refresh fails
    #[arg(long, hide_short_help = true)]
    stale_if_error: bool,
    /// Refresh a record that is read with this share of its lifetime used up, such as 80%
    #[arg(long, value_name = "SHARE", value_parser = values::fraction, hide_short_help = true)]
    refresh_ahead: Option<f64>,
}

impl FreshnessOptions {
    fn policy(&self, models: &Models) -> Result<Freshness, Failure> {
        let mut policy = Freshness::new();
        for (name, ttl) in &self.model_ttl {
            policy = policy.model_lifetime(models.find(name)?.erased.name(), *ttl);
        }
        Ok(policy
            .apply(self.ttl, Freshness::lifetime)
            .apply(self.not_found_ttl, Freshness::not_found_lifetime)
            .apply(&self.url_ttl, |policy, (pattern, ttl)| {
                policy.rule(pattern.clone(), Rule::new().lifetime(*ttl))
            })
            .apply(&self.never_cache, |policy, pattern| {
                policy.rule(pattern.clone(), Rule::new().never_cache())
            })
            .apply(self.expire_on.clone(), Freshness::expire_on)
            .apply(self.min_age, Freshness::min_age)
            .apply(self.refresh_ahead, Freshness::refresh_ahead)
            .follow_headers(self.follow_headers)
            .stale_while_refresh(self.stale_while_refresh)
            .stale_if_error(self.stale_if_error))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Images")]
struct ImageOptions {
    /// Save images to this store, such as a folder or s3://BUCKET
    #[arg(long, value_name = "LOC")]
    images: Option<String>,
    /// Also save optional images, such as covers
    #[arg(long, conflicts_with = "no_images", hide_short_help = true)]
    covers: bool,
    /// Do not save images, even if --images is set
    #[arg(long, hide_short_help = true)]
    no_images: bool,
    /// The prefix of image keys, in place of the model's own
    #[arg(long, value_name = "PREFIX", hide_short_help = true)]
    image_prefix: Option<String>,
    /// The key, in the image store, of a placeholder to compare images with
    #[arg(long, value_name = "KEY", hide_short_help = true)]
    placeholder: Vec<String>,
    #[arg(long, value_name = "N", value_parser = values::non_negative, hide_short_help = true)]
    #[arg(help = with_default("The mean pixel difference under which an image is the placeholder", defaults::PLACEHOLDER_THRESHOLD))]
    placeholder_threshold: Option<f64>,
}

impl ImageOptions {
    fn configure(&self, builder: ClientBuilder) -> ClientBuilder {
        builder
            .apply(self.images.as_ref(), ClientBuilder::images)
            .apply(self.image_prefix.as_ref(), ClientBuilder::image_prefix)
            .apply(&self.placeholder, ClientBuilder::placeholder)
            .apply(self.placeholder_threshold, ClientBuilder::placeholder_threshold)
    }
}
