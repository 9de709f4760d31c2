//! The proxy on loopback that a browser sends every request to.
//!
//! It ends TLS itself, so that HTTPS requests too go through the guard, the mirror and the limits.

use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use bytes::Bytes;
use futures::future::BoxFuture;
use http::header::{HOST, UPGRADE};
use http::{Method, Response, StatusCode};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio::task::JoinSet;
use tokio_rustls::TlsAcceptor;

use super::traffic::{Traffic, blank};
use crate::web::Outgoing;
use crate::{Error, ErrorKind};

const MAX_REQUEST_BODY: usize = 32 << 20;
/// They concern one connection, and are not passed on.
const HOP_BY_HOP: [&str; 7] = [
    "connection",
    "content-length",
    "host",
    "keep-alive",
    "proxy-connection",
    "te",
    "transfer-encoding",
];

/// It stops listening when it is dropped.
pub(super) struct Relay {
    pub(super) address: SocketAddr,
    shared: Arc<Shared>,
    _listening: JoinSet<()>,
}

struct Shared {
    tls: TlsAcceptor,
    /// Between pages, every request is refused.
    page: Mutex<Option<Arc<Traffic>>>,
}

impl Relay {
    pub(super) async fn start() -> Result<Self, Error> {
        let failed = |cause: &dyn std::fmt::Display| {
            Error::new(
                ErrorKind::Browser,
                format!("the browser's proxy could not be started ({cause})"),
            )
        };
        let shared = Arc::new(Shared {
            tls: acceptor().map_err(|cause| failed(&cause))?,
            page: Mutex::default(),
        });
        let listener =
            TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(|cause| failed(&cause))?;
        let address = listener.local_addr().map_err(|cause| failed(&cause))?;
        let mut listening = JoinSet::new();
        let serving = Arc::clone(&shared);
        listening.spawn(async move {
            while let Ok((connection, _)) = listener.accept().await {
                tokio::spawn(serve(Arc::clone(&serving), connection, Channel::Plain));
            }
        });
        Ok(Self { address, shared, _listening: listening })
    }

    pub(super) fn set_page(&self, page: Option<Arc<Traffic>>) {
        *self.shared.page.lock() = page;
    }
}

fn acceptor() -> Result<TlsAcceptor, Box<dyn std::error::Error>> {
    let made = rcgen::generate_simple_self_signed(["relay.invalid".to_owned()])?;
    let key = rustls::pki_types::PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    let config = rustls::ServerConfig::builder_with_provider(crate::web::crypto_provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(vec![made.cert.into()], key.into())?;
    Ok(Arc::new(config).into())
}

/// How a request reaches the relay.
#[derive(Clone, Copy)]
enum Channel {
    /// As to any HTTP proxy, with its whole URL.
    Plain,
    /// Over TLS after a `CONNECT`, with only its path.
    Tunnel,
}

/// Boxed, as a tunnel is served by this function too.
fn serve(
    shared: Arc<Shared>,
    connection: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    channel: Channel,
) -> BoxFuture<'static, ()> {
    let service = service_fn(move |request: http::Request<Incoming>| {
        let shared = Arc::clone(&shared);
        async move {
            let response = if request.method() == Method::CONNECT {
                tokio::spawn(tunnel(shared, request));
                Some(Response::default())
            } else {
                answer(&shared, request, channel).await
            };
            Ok::<_, Infallible>(
                response.unwrap_or_else(|| blank(StatusCode::BAD_GATEWAY)).map(Full::new),
            )
        }
    });
    let serving = http1::Builder::new().serve_connection(TokioIo::new(connection), service);
    Box::pin(async { drop(serving.with_upgrades().await) })
}

async fn tunnel(shared: Arc<Shared>, request: http::Request<Incoming>) {
    if let Ok(connection) = hyper::upgrade::on(request).await
        && let Ok(secure) = shared.tls.accept(TokioIo::new(connection)).await
    {
        serve(shared, secure, Channel::Tunnel).await;
    }
}

/// `None` refuses it.
async fn answer(
    shared: &Shared,
    request: http::Request<Incoming>,
    channel: Channel,
) -> Option<Response<Bytes>> {
    if request.headers().contains_key(UPGRADE) {
        return None;
    }
    let page = shared.page.lock().clone()?;
    let (mut head, body) = request.into_parts();
    let url = match channel {
        Channel::Plain => head.uri.to_string(),
        Channel::Tunnel => {
            let host = head.headers.get(HOST)?.to_str().ok()?;
            format!("https://{host}{}", head.uri)
        }
    };
    let body = Limited::new(body, MAX_REQUEST_BODY).collect().await.ok()?.to_bytes();
    let body = (!body.is_empty() || !head.method.is_safe()).then_some(body);
    remove_hop_by_hop(&mut head.headers);
    let outgoing =
        Outgoing { method: head.method, url: url.parse().ok()?, headers: head.headers, body };
    let mut response = page.forward(outgoing).await?;
    remove_hop_by_hop(response.headers_mut());
    Some(response)
}

fn remove_hop_by_hop(headers: &mut http::HeaderMap) {
    for name in HOP_BY_HOP {
        headers.remove(name);
    }
}
