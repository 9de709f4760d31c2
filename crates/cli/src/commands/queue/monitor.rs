//! A worker's health, metrics and status page over HTTP.

use scraped::Client;
use scraped::server::Server;
use tokio::task::JoinSet;

use crate::args::AccessOptions;
use crate::context::Context;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(super) struct MonitorOptions {
    /// Serve /health, /metrics and the status page on this address, such as 127.0.0.1:9100
    #[arg(long, value_name = "ADDRESS", help_heading = "Server")]
    listen: Option<String>,
    #[command(flatten)]
    access: AccessOptions,
}

impl MonitorOptions {
    /// The client for the worker to use, and the server's task, which ends when it is dropped.
    pub(super) async fn start(
        &self,
        client: Client,
        context: &Context,
    ) -> Result<(Client, JoinSet<std::io::Result<()>>), Failure> {
        let mut tasks = JoinSet::new();
        // A worker builds a client of its own from this one.
        let client = client.to_builder().share_summary(true).build().await?;
        let Some(address) = &self.listen else { return Ok((client, tasks)) };
        let server = Server::new(&client).name(context.program);
        let (server, listener) = self.access.listen(address, server).await?;
        tasks.spawn(server.serve(listener, std::future::pending()));
        Ok((client, tasks))
    }
}
