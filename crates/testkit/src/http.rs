//! An HTTP client that sends exactly what it is given, for testing servers.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

/// Only a test that is failing anyway waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A response.
#[derive(Debug)]
pub struct Response {
    /// Its status.
    pub status: u16,
    /// Its body.
    pub body: String,
    head: String,
}

impl Response {
    /// Reads the response up to the end of the connection.
    pub fn read(mut stream: TcpStream) -> Self {
        let mut bytes = Vec::new();
        // A server that leaves a request unread resets the connection after its answer.
        let _ = stream.read_to_end(&mut bytes);
        let text = String::from_utf8(bytes).expect("a response in UTF-8");
        let (head, body) = text.split_once("\r\n\r\n").expect("a whole response");
        let status = head[9..12].parse().expect("a status");
        Self { status, body: body.to_owned(), head: head.to_owned() }
    }

    /// The first value of a header.
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// The body as JSON, once the status has been checked.
    #[track_caller]
    pub fn json(&self, status: u16) -> Value {
        assert_eq!(self.status, status, "{}", self.body);
        serde_json::from_str(&self.body).expect(&self.body)
    }
}

/// Opens a connection to `address` and sends `bytes`, as far as the server takes them.
pub fn send_raw(address: &str, bytes: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(address).expect("a server");
    stream.set_read_timeout(Some(PATIENCE)).expect("a timeout above zero");
    let _ = stream.write_all(bytes);
    stream
}

/// Sends a request such as `GET /health` in HTTP/1.0, whose responses have no chunks.
pub fn send(address: &str, request: &str, headers: &[&str], body: &str) -> TcpStream {
    let has_host = headers.iter().any(|header| header.starts_with("Host:"));
    let host = if has_host { String::new() } else { format!("Host: {address}\r\n") };
    let headers: String = headers.iter().flat_map(|header| [header, "\r\n"]).collect();
    let length = body.len();
    let text =
        format!("{request} HTTP/1.0\r\n{host}{headers}Content-Length: {length}\r\n\r\n{body}");
    send_raw(address, text.as_bytes())
}

/// Gets a path.
pub fn get(address: &str, path: &str, headers: &[&str]) -> Response {
    Response::read(send(address, &format!("GET {path}"), headers, ""))
}
