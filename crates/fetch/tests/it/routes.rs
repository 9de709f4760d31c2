//! Mirrors, proxies and TLS.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

use scraped_fetch::ErrorKind;
use scraped_testkit::site::{Reply, Site};

use crate::support::*;

/// `reader:p@ss`, as a URL and as HTTP's basic scheme write it.
pub(crate) const LOGIN: &str = "reader:p%40ss";
const BASIC: &str = "Basic cmVhZGVyOnBAc3M=";

/// An HTTP proxy that wants [`LOGIN`] and answers for every host itself.
pub(crate) fn http_proxy() -> Site {
    Site::start(|hit| match hit.header("proxy-authorization") {
        Some(BASIC) if hit.path.ends_with("/members") => Reply::html("Members only")
            .with_status(401)
            .header("www-authenticate", "Basic realm=shop"),
        Some(BASIC) => Reply::html(BOOK),
        _ => Reply::status(407).header("proxy-authenticate", "Basic realm=proxy"),
    })
}

/// Serves connections on a loopback port until the tests end, and gives the port.
pub(crate) fn serve(handle: impl Fn(TcpStream) -> io::Result<()> + Send + Sync + 'static) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (port, handle) = (listener.local_addr().unwrap().port(), Arc::new(handle));
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let handle = Arc::clone(&handle);
            thread::spawn(move || handle(stream));
        }
    });
    port
}

fn answer_one(mut stream: impl Read + Write, body: &str) -> io::Result<()> {
    BufReader::new(&mut stream).lines().map_while(Result::ok).find(String::is_empty);
    let length = body.len();
    write!(
        stream,
        "HTTP/1.1 200 OK\r\ncontent-type: text/html\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}"
    )?;
    stream.flush()
}

/// A SOCKS5 proxy that wants [`LOGIN`], and answers for every name itself with that name.
pub(crate) fn socks_proxy() -> u16 {
    serve(|mut stream| {
        let field = |stream: &mut TcpStream, skip: usize| {
            let mut head = vec![0; skip + 1];
            stream.read_exact(&mut head)?;
            let mut value = vec![0; head[skip].into()];
            stream.read_exact(&mut value).map(|()| String::from_utf8_lossy(&value).into_owned())
        };
        field(&mut stream, 1)?;
        stream.write_all(&[5, 2])?;
        if [field(&mut stream, 1)?, field(&mut stream, 0)?] != ["reader", "p@ss"] {
            return stream.write_all(&[1, 1]);
        }
        stream.write_all(&[1, 0])?;
        let host = field(&mut stream, 4)?;
        stream.read_exact(&mut [0; 2])?;
        stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
        answer_one(stream, &format!("<p>via SOCKS to {host}</p>"))
    })
}

/// A TLS configuration with a certificate of its own making, and that certificate.
pub(crate) fn tls_config() -> (rustls::ServerConfig, String) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let key = made.signing_key.serialize_der().try_into().unwrap();
    #[allow(deprecated, reason = "the provider that the crate uses")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config =
        rustls::ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config =
        config.unwrap().with_no_client_auth().with_single_cert(vec![made.cert.der().clone()], key);
    (config.unwrap(), made.cert.pem())
}

/// A TLS server: its URL and its certificate.
pub(crate) fn tls_site() -> (String, String) {
    let (config, certificate) = tls_config();
    let config = Arc::new(config);
    let port = serve(move |stream| {
        let tls = rustls::ServerConnection::new(Arc::clone(&config)).map_err(io::Error::other)?;
        answer_one(rustls::StreamOwned::new(tls, stream), BOOK)
    });
    (format!("https://127.0.0.1:{port}"), certificate)
}

#[tokio::test]
async fn a_mirror_gets_everything_and_pages_keep_the_real_urls() {
    let mirror = Site::start(|hit| match hit.path.as_str() {
        "/copy/shop.test/a" => {
            Reply::redirect(302, "/b?x=1").header("set-cookie", "id=7; Secure; Domain=shop.test")
        }
        "/copy/shop.test/b" => Reply::redirect(302, "https://books.test/c"),
        _ => Reply::html(BOOK),
    });
    let proxy = http_proxy();
    let downloader =
        quick().mirror(format!("{}/copy/", mirror.url())).proxy(proxy.url()).build().unwrap();
    let page = found(&downloader, request("https://shop.test/a")).await;
    assert_eq!(
        (page.url().as_str(), page.final_url().as_str()),
        ("https://shop.test/a", "https://books.test/c")
    );
    assert_eq!(page.redirects()[1].url.as_str(), "https://shop.test/b?x=1");
    let hits = mirror.hits();
    assert_eq!(
        hits.iter().map(|hit| hit.header("cookie")).collect::<Vec<_>>(),
        [None, Some("id=7"), None]
    );
    assert_eq!((hits[2].path.as_str(), proxy.hits().len()), ("/copy/books.test/c", 0));
}

#[tokio::test]
async fn the_environments_proxy_is_used_except_with_a_mirror() {
    if let Some(site) = child_input() {
        found(&quick().mirror(&site).build().unwrap(), request("https://shop.test/mirrored")).await;
        found(&quick().build().unwrap(), request(format!("{site}/proxied"))).await;
        return;
    }
    let [site, proxy] = [(); 2].map(|()| Site::start(|_| Reply::html(BOOK)));
    let variables = ["http_proxy", "HTTP_PROXY", "ALL_PROXY"].map(|name| (name, proxy.url()));
    assert!(rerun_as_child(site.url()).envs(variables).status().unwrap().success());
    assert_eq!([site.count("/mirrored"), site.count("/proxied")], [1, 0]);
    assert_eq!([proxy.count("/mirrored"), proxy.count("/proxied")], [0, 1]);
}

#[tokio::test]
async fn a_proxy_variable_is_used_or_refused_and_never_ignored() {
    if let Some(site) = child_input() {
        found(&quick().build().unwrap(), request(site)).await;
        return;
    }
    let [site, proxy] = [(); 2].map(|()| Site::start(|_| Reply::html(BOOK)));
    let succeeds = |variables: &[(&str, &str)]| {
        let child = rerun_as_child(site.url()).envs(variables.iter().copied()).output();
        child.unwrap().status.success()
    };
    let with_login = format!("http://ann:a^b c@127.0.0.1:{} ", proxy.port());
    assert!(succeeds(&[("HTTP_PROXY", ""), ("http_proxy", &with_login)]));
    assert_eq!(proxy.hits()[0].header("proxy-authorization"), Some("Basic YW5uOmFeYiBj"));
    assert!(!succeeds(&[("ALL_PROXY", &proxy.url().replace("http", "socks"))]));
    assert_eq!(site.hits().len(), 0);
    assert!(succeeds(&[("ALL_PROXY", proxy.url()), ("NO_PROXY", "*")]));
    assert_eq!((site.hits().len(), proxy.hits().len()), (1, 1));
}

#[tokio::test]
async fn a_dead_proxy_is_named_in_place_of_the_site() {
    let (_socket, closed) = closed_port();
    for scheme in ["http", "socks5h"] {
        let downloader = quick().proxy(closed.replace("http", scheme)).build().unwrap();
        for url in ["http://shop.test/", "https://shop.test/"] {
            let error = downloader.get(request(url)).await.unwrap_err();
            assert_says(&error, "cannot reach the proxy 127.0.0.1:");
        }
    }
    let proxy = Site::start(|_| Reply::status(502));
    let downloader = quick().proxy(proxy.url()).build().unwrap();
    let error = downloader.get(request("https://shop.test/")).await.unwrap_err();
    assert_says(&error, "cannot reach shop.test through the proxy");
}

#[tokio::test]
async fn an_http_proxy_gets_its_credentials() {
    let proxy = http_proxy();
    let through = |login| {
        quick().proxy(format!("http://{login}@127.0.0.1:{}", proxy.port())).build().unwrap()
    };
    found(&through(LOGIN), request("http://shop.test/book")).await;
    assert_eq!(proxy.hits()[0].path, "http://shop.test/book");
    for url in ["http://shop.test/", "https://shop.test/"] {
        let error = through("reader:wrong").get(request(url)).await.unwrap_err();
        assert_eq!((error.kind(), error.status()), (ErrorKind::Blocked, Some(407)), "{error}");
    }
}

#[tokio::test]
async fn a_socks_proxy_gets_its_credentials() {
    let port = socks_proxy();
    let through =
        |login| quick().proxy(format!("socks5h://{login}@127.0.0.1:{port}")).build().unwrap();
    assert!(
        found(&through(LOGIN), request("http://shop.test/"))
            .await
            .html()
            .contains("via SOCKS to shop.test")
    );
    let error = through("reader:wrong").get(request("http://shop.test/")).await.unwrap_err();
    assert_says(&error, "check its user name and password");
}

#[tokio::test]
#[cfg(target_os = "linux")]
async fn tls_needs_a_trusted_certificate() {
    if let Some(url) = child_input() {
        assert_eq!(found(&quick().build().unwrap(), request(&url)).await.html(), BOOK);
        assert_eq!(
            found(&quick().proxy(url).build().unwrap(), request("http://shop.test/")).await.html(),
            BOOK
        );
        return;
    }
    let (url, certificate) = tls_site();
    let error = quick().build().unwrap().get(request(&url)).await.unwrap_err();
    assert_eq!((error.kind(), error.is_transient()), (ErrorKind::Network, false), "{error}");
    assert_says(&error, "certificate");

    let roots = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&roots, certificate).unwrap();
    assert!(rerun_as_child(&url).env("SSL_CERT_FILE", roots.path()).status().unwrap().success());
}
