//! A body that is too large to hold in memory.

use std::time::Duration;

use bytes::Bytes;
use http::{HeaderMap, Method};
use reqwest::Response;
use tokio::time::timeout;

use super::HttpContext;
use super::failure::{self, Peer};
use super::transport::Outgoing;
use crate::{Error, ErrorKind, Request};

/// The timeout applies to each chunk, not to the whole.
pub(crate) struct BodyStream<'a> {
    response: Response,
    peer: Peer<'a>,
    limit: Duration,
}

impl HttpContext {
    /// Starts a GET, without the user's headers. Any status but 200 is an error.
    pub(crate) async fn stream<'a>(
        &'a self,
        request: &'a Request,
    ) -> Result<BodyStream<'a>, Error> {
        let url = request.url();
        let limit = self.settings.limits.timeout;
        let peer = Peer::new(&self.settings, url);
        let get = Outgoing {
            method: Method::GET,
            url: url.clone(),
            headers: HeaderMap::new(),
            body: None,
        };
        let Ok(head) = timeout(limit, self.response_head(request, get, &peer)).await else {
            return Err(Error::timed_out("a response", limit));
        };
        let response = head?;
        match response.status().as_u16() {
            200 => Ok(BodyStream { response, peer, limit }),
            status => {
                let problem = format!("the server answered with status {status}");
                Err(Error::new(ErrorKind::Server, problem).with_status(status))
            }
        }
    }
}

impl BodyStream<'_> {
    pub(crate) fn length(&self) -> Option<u64> {
        self.response.content_length()
    }

    pub(crate) async fn chunk(&mut self) -> Result<Option<Bytes>, Error> {
        let chunk = timeout(self.limit, self.response.chunk()).await;
        chunk
            .map_err(|_| Error::timed_out("the rest of the body", self.limit))?
            .map_err(|cause| failure::explain(cause, &self.peer))
    }
}
