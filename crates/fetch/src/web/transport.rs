//! One request and its response, by way of the mirror or the proxy.

use std::borrow::Cow;

use bytes::Bytes;
use http::header::LOCATION;
use http::{HeaderMap, Method, StatusCode};
use percent_encoding::{CONTROLS, percent_encode};
use reqwest::Response;
use url::Url;

use super::HttpContext;
use super::body::Incoming;
use super::failure::{self, Peer};
use super::guard::{AddressScope, refuse_private_name};
use crate::{Error, ErrorKind, Request};

pub(crate) const ACCEPTED_CODINGS: &str = "gzip, deflate, br, zstd";

pub(crate) struct Outgoing {
    pub(crate) method: Method,
    pub(crate) url: Url,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Option<Bytes>,
}

impl HttpContext {
    /// Sends one of the requests that `request` leads to. The caller sets the deadline.
    pub(crate) async fn exchange(
        &self,
        request: &Request,
        outgoing: Outgoing,
    ) -> Result<Incoming, Error> {
        let limits = &self.settings.limits;
        let url = outgoing.url.clone();
        let peer = Peer::new(&self.settings, &url);
        let response = self.response_head(request, outgoing, &peer).await?;
        Incoming::read(response, &peer, limits.max_bytes_of(request), limits.timeout / 2).await
    }

    pub(super) async fn response_head(
        &self,
        request: &Request,
        mut outgoing: Outgoing,
        peer: &Peer<'_>,
    ) -> Result<Response, Error> {
        let settings = &self.settings;
        let url = peer.url;
        let mut scope = settings.guard.check(request, url)?;
        if let Some(mirror) = &settings.mirror {
            outgoing.url = mirror.locate(url)?;
            scope = AddressScope::Anywhere;
        }
        // The resolver lets the proxy's own name pass, and never sees what the proxy resolves.
        if scope == AddressScope::Public && settings.proxies.iter().next().is_some() {
            refuse_private_name(url).await?;
        }
        let mut sent = self.send(&outgoing, scope).await?;
        // With these two, an HTTP/2 server says that it has not processed the request.
        match sent.as_ref().err().and_then(failure::http2_error) {
            Some(error) if error.reason() == Some(h2::Reason::HTTP_1_1_REQUIRED) => {
                self.pools.require_http1(&outgoing.url);
                sent = self.send(&outgoing, scope).await?;
            }
            Some(error) if error.is_go_away() && error.reason() == Some(h2::Reason::NO_ERROR) => {
                sent = self.send(&outgoing, scope).await?;
            }
            _ => {}
        }
        sent.map_err(|cause| failure::explain(cause, peer))
    }

    async fn send(
        &self,
        Outgoing { method, url, headers, body }: &Outgoing,
        scope: AddressScope,
    ) -> Result<reqwest::Result<Response>, Error> {
        let kind = self.pools.kind_for(&self.settings, scope, url);
        let client = self.pools.client(&self.settings, kind).await?;
        let mut sending = client.request(method.clone(), url.clone()).headers(headers.clone());
        if let Some(body) = body {
            sending = sending.body(body.clone());
        }
        let sent = sending.send().await;
        // RFC 9110 has it retried on another connection.
        if sent.as_ref().is_ok_and(|response| response.status() == StatusCode::MISDIRECTED_REQUEST)
        {
            self.pools.discard(kind);
        }
        Ok(sent)
    }

    /// Where a response to `from` redirects to, as a real URL.
    pub(crate) fn redirect_target(
        &self,
        from: &Url,
        incoming: &Incoming,
    ) -> Result<Option<Url>, Error> {
        let status = incoming.status.as_u16();
        let (301..=303 | 307 | 308, Some(location)) = (status, incoming.headers.get(LOCATION))
        else {
            return Ok(None);
        };
        // Whatever their charset, the server gets its own bytes back.
        let location = Cow::from(percent_encode(location.as_bytes(), CONTROLS));
        let real =
            self.settings.mirror.as_ref().and_then(|mirror| mirror.real_target(from, &location));
        real.map_or_else(|| from.join(&location), Ok).map(Some).map_err(|cause| {
            let problem = format!("it redirects to something that is not a URL ({cause})");
            Error::new(ErrorKind::WrongPage, problem).with_status(status)
        })
    }
}
