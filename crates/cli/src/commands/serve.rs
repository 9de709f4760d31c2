//! The `serve` subcommand.

use futures::FutureExt;
use scraped::extract::UntrustedInputs;
use scraped::server::Server;

use crate::args::{AccessOptions, Apply, ClientOptions, values};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::ids::IdReader;
use crate::model::ModelCommand;

/// Serve records over HTTP, with a status page
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  {program} serve
  curl http://127.0.0.1:8080/v1/{model}/{id}
  {program} serve --listen 0.0.0.0:8080 --token TOKEN --cache redis://cache.internal")]
pub(crate) struct Serve {
    /// The address and port to listen on
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", help_heading = "Server")]
    listen: String,
    #[command(flatten)]
    access: AccessOptions,
    /// Requests that may wait for a site at once; further ones get status 503
    #[arg(long, value_name = "N", default_value = "256", value_parser = values::at_least_one)]
    #[arg(help_heading = "Server")]
    max_waiting: usize,
    /// Let callers name URLs on this host, for a model that takes any URL as its id
    #[arg(long, value_name = "HOST", help_heading = "Server", hide_short_help = true)]
    allow_site: Vec<String>,
    #[command(flatten)]
    client: ClientOptions,
}

impl Serve {
    pub(super) async fn run(self, context: &Context) -> Outcome {
        self.client.network.warn_of_max_scrape_attempts("a server tries an item for each request");
        let client = self.client.client(context).await?;
        let client = client.to_builder().model_setting(UntrustedInputs).build().await?;
        let server = Server::new(&client)
            .name(context.program)
            .max_waiting(self.max_waiting)
            .apply(&self.allow_site, Server::allow_site)
            .apply(context.models.iter(), add_model)
            .apply(&context.hooks.server, |server, hook| hook(server));
        let (server, listener) = self.access.listen(&self.listen, server).await?;
        let served = server.serve(listener, context.signals.clone().wait().map(drop)).await;
        client.close().await;
        served.map_err(|cause| Failure::Runtime(format!("the server failed: {cause}")))?;
        console::summary(client.summary());
        // A signal is a server's usual end.
        Ok(Status::Success)
    }
}

fn add_model(server: Server, model: &ModelCommand) -> Server {
    let format = model.ids.clone();
    let read_id =
        move |id: &str, tld: Option<&str>| Ok(IdReader::new(format.clone(), tld)?.read(id)?.input);
    server.any_model(model.name, model.erased.clone(), model.subschema(), read_id)
}
