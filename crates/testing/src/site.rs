//! A scriptable HTTP server on loopback.
//!
//! It runs on threads of its own, so it serves sync tests and any runtime, paused or not.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use flate2::Compression;
use flate2::write::GzEncoder;
use parking_lot::Mutex;

/// A request that the site received.
#[derive(Debug, Clone)]
pub struct Hit {
    /// The method, such as `GET`.
    pub method: String,
    /// The request's target without its query. Sent to a proxy, it is a whole URL.
    pub path: String,
    /// What follows the `?`, or nothing.
    pub query: String,
    /// The headers in order, with names in lower case.
    pub headers: Vec<(String, String)>,
    /// The body, if it came with a length.
    pub body: Vec<u8>,
    /// How many hits on this path came before.
    pub nth: usize,
    /// When it arrived.
    pub at: Instant,
    /// The number of the connection that carried it, from 0.
    pub connection: usize,
}

impl Hit {
    /// The first value of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        let (_, value) = self.headers.iter().find(|(key, _)| key.eq_ignore_ascii_case(name))?;
        Some(value)
    }
}

/// What the site does with a request.
#[derive(Debug, Clone)]
#[must_use]
pub struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
    delay: Duration,
    delivery: Delivery,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Delivery {
    Whole,
    Half,
    Never,
}

impl Reply {
    /// An answer with no body.
    pub fn status(status: u16) -> Self {
        let headers = Vec::new();
        let body = Vec::new();
        Self { status, headers, body, delay: Duration::ZERO, delivery: Delivery::Whole }
    }

    /// Status 200 with an HTML body.
    pub fn html(body: impl Into<Vec<u8>>) -> Self {
        Self::bytes("text/html; charset=utf-8", body)
    }

    /// Status 200 with any body.
    pub fn bytes(content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..Self::status(200) }.header("content-type", content_type)
    }

    /// A redirect.
    pub fn redirect(status: u16, to: impl Into<String>) -> Self {
        Self::status(status).header("location", to)
    }

    /// No answer, for as long as the client waits.
    pub fn hang() -> Self {
        Self { delivery: Delivery::Never, ..Self::status(200) }
    }

    /// Sets the status.
    pub fn with_status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    /// Sets the body.
    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self }
    }

    /// Adds a header.
    pub fn header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Waits before answering.
    pub fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Compresses the body.
    pub fn gzip(self) -> Self {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&self.body).expect("writing to memory");
        let body = encoder.finish().expect("writing to memory");
        Self { body, ..self }.header("content-encoding", "gzip")
    }

    /// Sends half of the body, then closes the connection.
    pub fn cut_short(self) -> Self {
        Self { delivery: Delivery::Half, ..self }
    }

    fn head(&self) -> String {
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let status = self.status;
        let length = self.body.len();
        format!("HTTP/1.1 {status} Status\r\n{headers}content-length: {length}\r\n\r\n")
    }
}

/// A server that answers each request by a function, until it is dropped.
pub struct Site {
    url: String,
    address: SocketAddr,
    shared: Arc<Shared>,
}

struct Shared {
    script: Box<dyn Fn(&Hit) -> Reply + Send + Sync>,
    stopped: AtomicBool,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    hits: Vec<Hit>,
    counts: HashMap<String, usize>,
    open: HashMap<usize, Arc<TcpStream>>,
}

impl Site {
    /// Starts the server on a free port.
    ///
    /// # Panics
    ///
    /// Panics if no loopback port can be bound.
    pub fn start(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free loopback port");
        let address = listener.local_addr().expect("a bound listener");
        let shared = Arc::new(Shared {
            script: Box::new(script),
            stopped: AtomicBool::new(false),
            log: Mutex::default(),
        });
        let accepting = Arc::clone(&shared);
        thread::spawn(move || accepting.accept(&listener));
        Self { url: format!("http://{address}"), address, shared }
    }

    /// `http://127.0.0.1:PORT`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.address.port()
    }

    /// Every request so far, in order.
    pub fn hits(&self) -> Vec<Hit> {
        self.shared.log.lock().hits.clone()
    }

    /// How many requests had this text in their path.
    pub fn count(&self, path_part: &str) -> usize {
        self.shared.log.lock().hits.iter().filter(|hit| hit.path.contains(path_part)).count()
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.shared.stopped.store(true, Ordering::SeqCst);
        for stream in self.shared.log.lock().open.values() {
            let _ = stream.shutdown(Shutdown::Both);
        }
        // Wakes the thread that waits in `accept`.
        let _ = TcpStream::connect(self.address);
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.url).finish()
    }
}

impl Shared {
    fn accept(self: Arc<Self>, listener: &TcpListener) {
        for (connection, stream) in listener.incoming().flatten().enumerate() {
            let stream = Arc::new(stream);
            let mut log = self.log.lock();
            if self.stopped.load(Ordering::SeqCst) {
                return;
            }
            log.open.insert(connection, Arc::clone(&stream));
            let shared = Arc::clone(&self);
            thread::spawn(move || {
                // A client may leave at any time, which is no fault of the site's.
                let _ = shared.serve(&stream, connection);
                shared.log.lock().open.remove(&connection);
            });
        }
    }

    fn serve(&self, mut stream: &TcpStream, connection: usize) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let mut reader = BufReader::new(stream);
        while let Some(mut hit) = read_request(&mut reader, connection)? {
            self.record(&mut hit);
            let reply = (self.script)(&hit);
            thread::sleep(reply.delay);
            let sent = match reply.delivery {
                Delivery::Never => return io::copy(&mut reader, &mut io::sink()).map(drop),
                _ if hit.method == "HEAD" => 0,
                Delivery::Half => reply.body.len() / 2,
                Delivery::Whole => reply.body.len(),
            };
            stream.write_all(reply.head().as_bytes())?;
            stream.write_all(&reply.body[..sent])?;
            let closes = hit.header("connection").is_some_and(|v| v.eq_ignore_ascii_case("close"));
            if closes || reply.delivery == Delivery::Half {
                break;
            }
        }
        Ok(())
    }

    fn record(&self, hit: &mut Hit) {
        let mut log = self.log.lock();
        let count = log.counts.entry(hit.path.clone()).or_default();
        hit.nth = std::mem::replace(count, *count + 1);
        log.hits.push(hit.clone());
    }
}

fn read_request(reader: &mut impl BufRead, connection: usize) -> io::Result<Option<Hit>> {
    // What is not HTTP, such as a TLS greeting, may never end its first line.
    if !reader.fill_buf()?.first().is_some_and(u8::is_ascii_uppercase) {
        return Ok(None);
    }
    let mut lines = reader.lines();
    let first = lines.next().transpose()?.unwrap_or_default();
    let mut words = first.split(' ');
    let (Some(method), Some(target)) = (words.next(), words.next()) else { return Ok(None) };
    let mut headers = Vec::new();
    for line in lines {
        let line = line?;
        let Some((name, value)) = line.split_once(':') else { break };
        headers.push((name.to_ascii_lowercase(), value.trim().to_owned()));
    }
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let method = method.to_owned();
    let path = path.to_owned();
    let query = query.to_owned();
    let body = Vec::new();
    let at = Instant::now();
    let mut hit = Hit { method, path, query, headers, body, nth: 0, at, connection };
    let length = hit.header("content-length").and_then(|length| length.parse().ok()).unwrap_or(0);
    reader.take(length).read_to_end(&mut hit.body)?;
    Ok(Some(hit))
}
