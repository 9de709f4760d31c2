//! The subcommands that every program has.

#[cfg(feature = "browser")]
mod browser;
mod cache;
mod export;
mod fixture;
mod job;
mod page;
mod parse;
#[cfg(feature = "queue")]
mod queue;
mod saved_page;
mod scrape;
#[cfg(feature = "server")]
mod serve;
mod sitemap;
mod try_out;

use clap::Subcommand;

pub(crate) use self::scrape::Scrape;
use crate::context::Context;
use crate::failure::{Outcome, Status};
use crate::output::print_text;

#[derive(Subcommand)]
pub(crate) enum Builtin {
    Try(try_out::Try),
    Parse(parse::Parse),
    Page(page::GetPage),
    Sitemap(sitemap::ListSitemap),
    /// Save pages with their expected data, for offline tests
    #[command(subcommand, after_help = fixture::EXAMPLES)]
    Fixture(fixture::Fixture),
    /// Manage the caches
    #[command(subcommand, after_help = cache::EXAMPLES)]
    Cache(cache::Cache),
    /// Distribute work across machines with Amazon SQS
    #[cfg(feature = "queue")]
    #[command(subcommand, after_help = queue::EXAMPLES)]
    Queue(queue::Queue),
    Job(job::ShowJob),
    #[cfg(feature = "server")]
    Serve(serve::Serve),
    /// Install a browser, or check the one that would be used
    #[cfg(feature = "browser")]
    #[command(subcommand, after_help = browser::EXAMPLES)]
    Browser(browser::Browser),
    /// Print the JSON Schema of a model's records and failures
    #[command(after_help = "Examples:\n  {program} schema {model} > {model}.schema.json")]
    Schema {
        /// The model
        model: String,
    },
    /// Print a shell completion script
    #[command(after_help = "Examples:\n  source <({program} completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Builtin {
    /// `definition` gives the whole command line, for completions.
    pub(crate) async fn run(
        self,
        context: &Context,
        definition: impl FnOnce() -> clap::Command,
    ) -> Outcome {
        match self {
            Self::Try(trial) => trial.run(context).await,
            Self::Parse(parse) => parse.run(context),
            Self::Page(page) => page.run(context).await,
            Self::Sitemap(sitemap) => sitemap.run(context).await,
            Self::Fixture(fixture) => fixture.run(context).await,
            Self::Cache(cache) => cache.run(context).await,
            #[cfg(feature = "queue")]
            Self::Queue(queue) => queue.run(context).await,
            Self::Job(job) => context.signals.run_until_signal(job.run(context)).await,
            #[cfg(feature = "server")]
            Self::Serve(serve) => serve.run(context).await,
            #[cfg(feature = "browser")]
            Self::Browser(browser) => browser.run(context).await,
            Self::Schema { model } => {
                print(format!("{:#}\n", context.models.find(&model)?.line_schema()).as_bytes())
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut definition(), context.program, &mut script);
                print(&script)
            }
        }
    }
}

fn print(text: &[u8]) -> Outcome {
    print_text(text).map(|()| Status::Success)
}
