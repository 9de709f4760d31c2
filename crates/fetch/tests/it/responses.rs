//! Responses that are odd or damaged, and that browsers cope with.

use std::io::{BufRead, BufReader, Write};
use std::time::Duration;

use scraped_fetch::{Download, ErrorKind};
use scraped_testkit::site::{Reply, Site};

use crate::routes::serve;
use crate::support::*;

/// Answers `/` with these bytes, and any other path with that path.
fn raw(response: impl Into<Vec<u8>>) -> String {
    let response = response.into();
    let port = serve(move |mut stream| {
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        match head[0].split(' ').nth(1).unwrap() {
            "/" => stream.write_all(&response),
            path => write!(stream, "HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{path}"),
        }
    });
    format!("http://127.0.0.1:{port}/")
}

async fn body_of(url: String) -> String {
    found(&quick().build().unwrap(), request(url)).await.html().to_owned()
}

#[tokio::test]
async fn hundreds_of_headers_are_read() {
    let headers = "x-tag: 1\r\n".repeat(900);
    assert_eq!(body_of(raw(format!("HTTP/1.1 200 OK\r\n{headers}\r\nSalt"))).await, "Salt");
}

#[tokio::test]
async fn a_redirect_is_followed_whatever_its_body_and_charset() {
    let redirect = |to: &[u8]| {
        raw([b"HTTP/1.1 302 Found\r\nlocation: ", to, b"\r\ncontent-length: 99\r\n\r\nMov"]
            .concat())
    };
    assert_eq!(body_of(redirect(b"/caf\xe9?q=\xe8")).await, "/caf%E9?q=%E8");
    assert_eq!(body_of(redirect("/café".as_bytes())).await, "/caf%C3%A9");
}

#[tokio::test]
async fn statuses_that_invite_another_try_get_one() {
    for status in [202, 408, 421, 425] {
        let site = Site::start(move |hit| match hit.nth {
            0 => Reply::status(status),
            _ => Reply::html(BOOK),
        });
        assert_eq!(body_of(site.url().to_owned()).await, BOOK, "{status}");
        assert_eq!(site.hits()[1].connection, usize::from(status == 421), "{status}");
    }
}

#[tokio::test]
async fn the_status_is_judged_before_the_body() {
    let page = Reply::html(BOOK.repeat(50));
    let damaged = page.clone().header("content-encoding", "gzip");
    for reply in [page.clone().cut_short(), damaged, page.body(vec![b'x'; 9999])] {
        let site = Site::start(move |hit| {
            reply.clone().with_status(hit.query.parse().unwrap()).header("retry-after", "600")
        });
        let downloader = quick().max_bytes(9000).build().unwrap();
        assert!(matches!(downloader.get(at(&site, "/?404")).await, Ok(Download::NotFound(_))));
        let error = downloader.get(at(&site, "/?429")).await.unwrap_err();
        assert_eq!(
            (error.kind(), error.retry_after()),
            (ErrorKind::RateLimited, Some(Duration::from_secs(600)))
        );
    }
}

#[tokio::test]
async fn a_coding_is_undone_or_refused() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(b"Salt").unwrap();
    let gzip = encoder.finish().unwrap();
    let chunked = |header: &str| {
        let head = format!("HTTP/1.1 200 OK\r\n{header}chunked\r\n\r\n{:x}\r\n", gzip.len());
        raw([head.as_bytes(), &gzip, b"\r\n0\r\n\r\n"].concat())
    };
    assert_eq!(body_of(chunked("transfer-encoding: gzip, ")).await, "Salt");
    for header in ["transfer-encoding: lzw, ", "content-encoding: lzw\r\ntransfer-encoding: "] {
        let error = quick().build().unwrap().get(request(chunked(header))).await.unwrap_err();
        assert_says(&error, "the coding \"lzw\", which is not supported");
        assert!(!error.is_transient());
    }
}

#[tokio::test]
async fn a_login_that_is_refused_is_not_blamed_on_the_rate() {
    for (status, remedy) in [(401, "check the login"), (407, "check the proxy")] {
        let site = Site::start(move |_| Reply::status(status));
        let error = quick().build().unwrap().get(at(&site, "/")).await.unwrap_err();
        assert_says(&error, remedy);
        assert!(!error.to_string().contains("rate"), "{error}");
    }
}

#[tokio::test]
async fn a_refresh_is_followed_as_a_redirect_is() {
    let stub = |to: &str| Reply::html(format!("<meta http-equiv=refresh content='0; url={to}'>"));
    let other = Site::start(|_| Reply::html(BOOK));
    let away = format!("{}/book", other.url());
    let site = Site::start(move |hit| match hit.path.as_str() {
        "/a" => stub("/b"),
        "/b" => Reply::html("Moved").header("refresh", format!("1; url={away}")),
        "/private" => stub("http://10.0.0.1/"),
        _ => stub(&format!("/loop?{}", hit.nth)),
    });
    let downloader = quick().header("authorization", "secret").build().unwrap();
    let page = found(&downloader, at(&site, "/a")).await;
    assert_eq!((page.html(), page.url().path(), page.final_url().path()), (BOOK, "/a", "/book"));
    assert_eq!(page.redirects().len(), 2);
    assert_eq!(site.hits()[1].header("authorization"), Some("secret"));
    assert_eq!(other.hits()[0].header("authorization"), None);

    assert_says(&downloader.get(at(&site, "/loop")).await.unwrap_err(), "more than 10 redirects");
    let error = downloader.get(at(&site, "/private")).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Disallowed);
    assert!(found(&downloader, at(&site, "/a").bytes()).await.html().contains("refresh"));
}
