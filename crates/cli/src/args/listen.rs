//! The options that say who may reach a server.

use scraped::server::Server;
use tokio::net::TcpListener;

use super::Apply;
use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct AccessOptions {
    /// Require this token of every caller; set it in the environment to keep it out of `ps`
    #[arg(long, value_name = "TOKEN", help_heading = "Server")]
    token: Option<String>,
    /// Listen on an address other than loopback without a token, open to anyone who can reach it
    #[arg(long, help_heading = "Server")]
    open: bool,
    /// A name by which callers without a token reach this server, besides localhost
    #[arg(long, value_name = "HOST", help_heading = "Server", hide_short_help = true)]
    server_name: Vec<String>,
}

impl AccessOptions {
    /// Binds `address`, and guards the server as the options say.
    pub(crate) async fn listen(
        &self,
        address: &str,
        server: Server,
    ) -> Result<(Server, TcpListener), Failure> {
        if self.token.as_ref().is_some_and(|token| token.trim().is_empty()) {
            return Err(Failure::usage("--token is empty; give a long random one"));
        }
        let address = match address.parse::<u16>() {
            Ok(port) => format!("127.0.0.1:{port}"),
            Err(_) => address.to_owned(),
        };
        let resolved = tokio::net::lookup_host(&address).await.map_err(|cause| {
            Failure::Usage(format!("--listen {address:?}: {cause}; write it as 127.0.0.1:8080"))
        })?;
        let resolved: Vec<_> = resolved.collect();
        let is_local = resolved.iter().all(|it| it.ip().to_canonical().is_loopback());
        if !is_local && self.token.is_none() && !self.open {
            return Err(Failure::Usage(format!(
                "other machines can reach {address}; add --token TOKEN, or --open to let anyone in"
            )));
        }
        let cannot_listen =
            |cause| Failure::Runtime(format!("cannot listen on {address}: {cause}"));
        let listener = TcpListener::bind(&*resolved).await.map_err(cannot_listen)?;
        let bound = listener.local_addr().map_err(cannot_listen)?;
        console::note(format_args!("listening on http://{bound}"));
        let server = server.open(self.open).apply(&self.token, Server::token);
        Ok((server.apply(&self.server_name, Server::server_name), listener))
    }
}
