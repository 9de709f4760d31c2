//! What only happens over TLS. Each client runs in a child process that trusts the certificate.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use h2::Reason;
use scraped_fetch::ErrorKind;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;

use crate::routes::tls_config;
use crate::support::*;

/// Runs the child against a server that resets each HTTP/2 stream for `reason`, and answers
/// HTTP/1.1 with `response`, closing without `close_notify`. Gives the number of requests.
async fn requests_of_child(reason: Option<Reason>, response: &'static str) -> usize {
    let (mut config, certificate) = tls_config();
    config.alpn_protocols = reason.map(|_| b"h2".to_vec()).into_iter().collect();
    config.alpn_protocols.push(b"http/1.1".to_vec());
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}/", listener.local_addr().unwrap());
    let requests = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&requests);
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let (mut tls, counted) = (acceptor.accept(stream).await.unwrap(), Arc::clone(&counted));
            tokio::spawn(async move {
                if tls.get_ref().1.alpn_protocol() == Some(b"h2") {
                    let mut connection = h2::server::handshake(tls).await.unwrap();
                    while let Some(Ok((_, mut reply))) = connection.accept().await {
                        counted.fetch_add(1, SeqCst);
                        reply.send_reset(reason.unwrap());
                    }
                } else if tls.read(&mut [0; 4096]).await.unwrap() > 0 {
                    counted.fetch_add(1, SeqCst);
                    tls.write_all(response.as_bytes()).await.unwrap();
                    tls.flush().await.unwrap();
                }
            });
        }
    });
    let roots = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&roots, certificate).unwrap();
    let mut child = tokio::process::Command::from(rerun_as_child(&url));
    assert!(child.env("SSL_CERT_FILE", roots.path()).status().await.unwrap().success());
    requests.load(SeqCst)
}

#[tokio::test]
async fn a_body_without_a_length_may_end_without_close_notify() {
    if let Some(url) = child_input() {
        return assert_eq!(found(&quick().build().unwrap(), request(url)).await.html(), "Salt");
    }
    assert_eq!(requests_of_child(None, "HTTP/1.1 200 OK\r\n\r\nSalt").await, 1);
}

#[tokio::test]
async fn a_body_with_a_length_or_chunks_may_not() {
    if let Some(url) = child_input() {
        let error = quick().max_retries(0).build().unwrap().get(request(url)).await.unwrap_err();
        return assert_eq!(error.kind(), ErrorKind::Network);
    }
    for response in [
        "HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nSalt",
        "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n4\r\nSalt\r\n",
    ] {
        assert_eq!(requests_of_child(None, response).await, 1);
    }
}

#[tokio::test]
async fn a_server_that_requires_http_1_gets_it_from_then_on() {
    if let Some(url) = child_input() {
        let downloader = quick().max_retries(0).build().unwrap();
        for _ in 0..2 {
            assert_eq!(found(&downloader, request(&url)).await.html(), "Salt");
        }
        return;
    }
    let response = "HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 4\r\n\r\nSalt";
    assert_eq!(requests_of_child(Some(Reason::HTTP_1_1_REQUIRED), response).await, 3);
}

#[tokio::test]
async fn a_refused_stream_counts_as_a_try() {
    if let Some(url) = child_input() {
        let error = quick().max_retries(3).build().unwrap().get(request(url)).await.unwrap_err();
        return assert_eq!(error.kind(), ErrorKind::Network);
    }
    assert_eq!(requests_of_child(Some(Reason::REFUSED_STREAM), "").await, 4);
}
