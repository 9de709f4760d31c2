//! The `sitemap` subcommand.

use futures::StreamExt;
use jiff::Timestamp;
use scraped::{Request, Sitemap, UrlPattern};

use crate::args::{Apply, ClientOptions, hide_unused, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Outcome, Status};
use crate::output::ReportOptions;

const EXAMPLES: &str = "\
Examples:
  {program} sitemap https://example.com/sitemap.xml --since 2025-01-31
  {program} sitemap https://example.com/ --pattern /items/ | {program} {model} -i - --job all";

/// List the URLs in a site's sitemaps
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = adapt_client_option)]
pub(crate) struct ListSitemap {
    /// A sitemap, an index of sitemaps, a robots.txt, or a home page for its robots.txt
    url: String,
    /// Only URLs that contain this; * is a wildcard; repeatable
    #[arg(long)]
    pattern: Vec<UrlPattern>,
    /// Only URLs modified on or after this date or time, and those with no date
    #[arg(long, value_name = "DATE", value_parser = values::timestamp)]
    since: Option<Timestamp>,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

fn adapt_client_option(arg: clap::Arg) -> clap::Arg {
    match arg.get_id().as_str() {
        "max_bytes" => arg.default_value("50MiB").help("The largest sitemap, decompressed"),
        _ => hide_unused(&["Stores", "Freshness", "Images", "Browser"])(arg),
    }
}

impl ListSitemap {
    pub(super) async fn run(&self, context: &Context) -> Outcome {
        let request: Request = self.url.parse().map_err(scraped::Error::from)?;
        let client = self.client.client(context).await?;
        let sitemap = client
            .sitemap(request)
            .max_bytes(self.client.limits.max_bytes)
            .apply(self.pattern.iter().cloned(), Sitemap::matching)
            .apply(self.since, Sitemap::modified_since);
        context.run_and_close(&client, self.print(sitemap)).await
    }

    /// Errors go to standard error, since the output is an id list for another command.
    async fn print(&self, sitemap: Sitemap) -> Outcome {
        let mut output =
            self.output.destination().create(|| vec!["url".into(), "lastmod".into()])?;
        let mut listed = 0_u64;
        let mut failed = 0_u64;
        let mut batches = sitemap.ready_chunks(256);
        while let Some(entries) = batches.next().await {
            for entry in entries {
                match entry {
                    Ok(entry) => {
                        listed += 1;
                        output.push(&entry)?;
                    }
                    Err(error) => {
                        failed += 1;
                        console::error(error);
                    }
                }
            }
            output.flush()?;
        }
        output.finish()?;
        console::note(format_args!("{listed} listed, {failed} failed"));
        Ok(Status::failed_if(failed > 0))
    }
}
