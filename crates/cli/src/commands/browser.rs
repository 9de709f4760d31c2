//! The `browser` subcommands.

use clap::{Args, Subcommand};
use serde_json::json;

use crate::args::{ClientOptions, hide_unused};
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::output::ReportOptions;

pub(super) const EXAMPLES: &str = "\
Examples:
  {program} browser check
  {program} browser check --browser firefox
  {program} browser install";

#[derive(Subcommand)]
pub(crate) enum Browser {
    /// Say which browser would be used, and whether it starts
    Check(Options),
    /// Download a pinned Chromium into your cache folder, where later runs find it
    #[cfg(feature = "browser-install")]
    Install(Options),
}

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide_unused(&["Stores", "Freshness", "Images", "Limits"]))]
pub(crate) struct Options {
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

impl Browser {
    pub(super) async fn run(self, context: &Context) -> Outcome {
        match self {
            Self::Check(options) => options.check(context).await,
            #[cfg(feature = "browser-install")]
            Self::Install(options) => options.install(context).await,
        }
    }
}

impl Options {
    async fn check(&self, context: &Context) -> Outcome {
        let client = self.client.client(context).await?;
        let work = async {
            let found = client.downloader().check_browser().await.map_err(runtime)?;
            let browser = found.kind.to_string();
            self.output.print(
                &json!({"browser": browser, "path": found.path, "version": found.version}),
            )?;
            Ok(Status::Success)
        };
        context.run_and_close(&client, work).await
    }

    #[cfg(feature = "browser-install")]
    async fn install(&self, context: &Context) -> Outcome {
        let client = self.client.client(context).await?;
        let work = async {
            let mut progress = crate::progress::Progress::new();
            let show = |done, total| progress.show_bytes(done, total);
            let path = client.downloader().install_chromium(show).await.map_err(runtime)?;
            drop(progress);
            self.output.print(&json!({"path": path}))?;
            Ok(Status::Success)
        };
        context.run_and_close(&client, work).await
    }
}

fn runtime(error: scraped::fetch::Error) -> Failure {
    scraped::Error::from(error).into()
}
