//! The `page` subcommand.

use std::path::PathBuf;

use clap::ValueEnum;
use scraped::fetch::HtmlError;
use scraped::{Client, Page, Request};
use serde::Serialize;
use tokio::io::AsyncReadExt;

use crate::args::{ClientOptions, hide_unused};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::destination;
use scraped::output::clean;

const EXAMPLES: &str = "\
Examples:
  {program} page https://example.com/ --as markdown
  {program} page https://example.com/app --wait-for '#results li' --as text
  {program} page https://example.com/search --data 'q=tides' --cache-post
  {program} page https://example.com/logo.png --as bytes -o logo.png";

/// Fetch any page, using the page cache
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_unused(&["Images"]))]
pub(crate) struct GetPage {
    /// The page's address
    url: String,
    /// What to print
    #[arg(long = "as", value_name = "VIEW", value_enum, default_value = "html")]
    view: View,
    /// Write to this file instead of standard output
    ///
    /// The `output` setting does not apply to this command.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Send a POST with this form or JSON body, or @FILE
    ///
    /// @- reads it from standard input.
    #[arg(short, long, value_name = "BODY")]
    data: Option<String>,
    /// Cache and retry the POST; for queries that change nothing
    #[arg(long)]
    cache_post: bool,
    /// Keep only the text of links in Markdown
    #[cfg(feature = "readable")]
    #[arg(long)]
    no_links: bool,
    /// Leave images out of Markdown
    #[cfg(feature = "readable")]
    #[arg(long)]
    no_markdown_images: bool,
    #[command(flatten)]
    client: ClientOptions,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum View {
    /// The markup, in UTF-8
    Html,
    /// The visible text
    Text,
    /// The page as Markdown
    #[cfg(feature = "readable")]
    Markdown,
    /// The main article with its title, authors and date, as JSON
    #[cfg(feature = "readable")]
    Article,
    /// The SEO tags, as JSON
    Seo,
    /// The JSON-LD objects, as a JSON array
    JsonLd,
    /// The microdata items, as a JSON array
    Microdata,
    /// The body as it is, for an image or any other file
    Bytes,
    /// What --script returned, as JSON
    #[cfg(feature = "browser")]
    ScriptResult,
    /// A PNG of the browser's viewport
    #[cfg(feature = "browser")]
    Screenshot,
}

impl GetPage {
    pub(super) async fn run(self, context: &Context) -> Outcome {
        let (page, client) = self.set_up(context).await?;
        context.run_and_close(&client, page.print(&client)).await
    }

    /// A cached page has no script result and no screenshot, so those views fetch it again.
    #[cfg(feature = "browser")]
    async fn set_up(mut self, context: &Context) -> Result<(Self, Client), Failure> {
        if self.view == View::ScriptResult && self.client.browser.script.is_none() {
            return Err(Failure::usage("--as script-result needs --script SOURCE"));
        }
        self.client.browser.screenshot = self.view == View::Screenshot;
        let is_live = matches!(self.view, View::ScriptResult | View::Screenshot);
        let client = self.client.client(context).await?.with_caches(!is_live);
        Ok((self, client))
    }

    #[cfg(not(feature = "browser"))]
    async fn set_up(self, context: &Context) -> Result<(Self, Client), Failure> {
        let client = self.client.client(context).await?;
        Ok((self, client))
    }

    async fn request(&self) -> Result<Request, Failure> {
        let mut request: Request = self.url.parse().map_err(scraped::Error::from)?;
        if let Some(data) = &self.data {
            request = request.post(read_body(data).await?);
        }
        if self.cache_post {
            request = request.query();
        }
        Ok(if self.view == View::Bytes { request.bytes() } else { request })
    }

    async fn print(&self, client: &Client) -> Outcome {
        let result = client.page(self.request().await?).await;
        client.summary().warnings.iter().for_each(console::warning);
        let record =
            result.map_err(|error| Failure::Runtime(format!("{}: {error}", error.kind())))?;
        let Some(page) = record.data else {
            let status = record.response_code;
            console::warning(format_args!("{} was not found (status {status})", record.url));
            return Ok(Status::Success);
        };
        let view = self.view_of(&page)?;
        let mut target = destination(self.output.as_deref()).create()?;
        if !target.is_terminal() {
            target.write_raw(&view)?;
        } else if let Ok(text) = std::str::from_utf8(&view) {
            target.write_raw(clean::text(text).as_bytes())?;
        } else {
            return Err(Failure::usage("this is not text; add -o FILE"));
        }
        Ok(Status::Success)
    }

    fn view_of(&self, page: &Page) -> Result<Vec<u8>, Failure> {
        let unreadable = |cause: HtmlError| Failure::Runtime(format!("{}: {cause}", page.url()));
        let lines = |text: String| format!("{}\n", clean::text(text.trim_end())).into_bytes();
        if let Some(kind) = page.binary_type().filter(|_| self.view != View::Bytes) {
            let problem = format!("the body is {kind}, not text; use --as bytes -o FILE");
            return Err(unreadable(HtmlError::new(problem)));
        }
        match self.view {
            View::Html => Ok(page.html().into()),
            View::Text => page.text().map(lines).map_err(unreadable),
            #[cfg(feature = "readable")]
            View::Markdown => {
                let options = scraped::fetch::MarkdownOptions::default();
                let options = options.links(!self.no_links).images(!self.no_markdown_images);
                page.markdown(&options).map(lines).map_err(unreadable)
            }
            #[cfg(feature = "readable")]
            View::Article => json(&page.article().map_err(unreadable)?),
            View::Seo => json(&page.seo()),
            View::JsonLd => json(&page.json_ld()),
            View::Microdata => json(&page.microdata().map_err(unreadable)?),
            View::Bytes => Ok(page.bytes().to_vec()),
            #[cfg(feature = "browser")]
            View::ScriptResult => json(&page.script_result()),
            #[cfg(feature = "browser")]
            View::Screenshot => page.screenshot().map(|png| png.to_vec()).ok_or_else(|| {
                Failure::usage("a screenshot needs the browser; leave out --fetcher http")
            }),
        }
    }
}

async fn read_body(data: &str) -> Result<Vec<u8>, Failure> {
    let mut body = Vec::new();
    match data.strip_prefix('@') {
        None => Ok(data.into()),
        Some("-") => tokio::io::stdin().read_to_end(&mut body).await.map(|_| body),
        Some(path) => tokio::fs::read(path).await,
    }
    .map_err(|cause| Failure::Usage(format!("--data {data} cannot be read: {cause}")))
}

fn json(value: &impl Serialize) -> Result<Vec<u8>, Failure> {
    Ok(format!("{}\n", clean::json(&serde_json::to_string(value)?)).into_bytes())
}
