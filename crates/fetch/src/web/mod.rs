//! Fetching over HTTP.

mod chain;
mod cookies;
mod failure;
mod guard;
mod mirror;
mod transport;

pub(crate) use chain::{Answer, Chain};
pub(crate) use cookies::Jar;
pub(crate) use guard::Guard;
pub(crate) use mirror::Mirror;

#[cfg(feature = "browser")]
pub(crate) use {
    guard::{Reach, refuse_private_name},
    transport::{ACCEPTED_CODINGS, Outgoing, plain_client},
};

use self::transport::Transport;
use crate::settings::Settings;

/// What HTTP and the browser share.
pub(crate) struct Web {
    pub(crate) settings: Settings,
    pub(crate) jar: Jar,
    transport: Transport,
}

impl Web {
    pub(crate) fn new(settings: Settings, jar: Jar) -> Self {
        Self { transport: Transport::new(&settings), settings, jar }
    }
}
