//! A site in front of moto, which counts the calls to AWS and can fail them as AWS does.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::services::moto;
use crate::site::{Hit, Reply, Site};

const JSON: &str = "application/x-amz-json-1.0";

/// The name of a call to SQS or DynamoDB, such as `PutItem`, or the method of one to S3.
pub fn operation(hit: &Hit) -> &str {
    hit.header("x-amz-target").and_then(|target| target.rsplit('.').next()).unwrap_or(&hit.method)
}

/// How often each operation was called.
pub fn calls(relay: &Site) -> BTreeMap<String, usize> {
    let mut calls = BTreeMap::new();
    for hit in relay.hits() {
        *calls.entry(operation(&hit).to_owned()).or_default() += 1;
    }
    calls
}

/// Moto's answer to the request.
pub fn forward(hit: &Hit) -> Reply {
    let headers = hit.headers.iter().map(|(name, value)| (&**name, &**value));
    exchange(&hit.method, &format!("{}?{}", hit.path, hit.query), headers, &hit.body).1
}

/// Calls moto with no SDK, as a user of `service`, and expects it to succeed.
pub fn request(service: &str, method: &str, path: &str, headers: &[(&str, &str)], body: &str) {
    let scope =
        format!("AWS4-HMAC-SHA256 Credential=testing/20260101/us-east-1/{service}/aws4_request");
    let host = moto().replace("http://", "");
    let usual = [("authorization", &*scope), ("host", &*host), ("content-type", JSON)];
    let (status, reply) =
        exchange(method, path, usual.into_iter().chain(headers.iter().copied()), body.as_bytes());
    assert_eq!(status, 200, "{reply:?}");
}

fn exchange<'a>(
    method: &str,
    target: &str,
    headers: impl Iterator<Item = (&'a str, &'a str)>,
    body: &[u8],
) -> (u16, Reply) {
    let is_passed_on = |name: &str| !matches!(name, "content-length" | "connection" | "expect");
    let mut head = format!("{method} {target} HTTP/1.0\r\n");
    for (name, value) in headers.filter(|(name, _)| is_passed_on(name)) {
        head += &format!("{name}: {value}\r\n");
    }
    head += &format!("content-length: {}\r\n\r\n", body.len());

    let mut stream = TcpStream::connect(moto().trim_start_matches("http://")).expect("moto is up");
    stream.write_all(&[head.as_bytes(), body].concat()).expect("moto reads");
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer).expect("moto answers");

    let end = answer.windows(4).position(|four| four == b"\r\n\r\n").expect("a head");
    let head = String::from_utf8_lossy(&answer[..end]);
    let status = head.split(' ').nth(1).and_then(|code| code.parse().ok()).expect("a status");
    let headers = head.lines().filter_map(|line| line.split_once(": "));
    let reply = headers
        .filter(|(name, _)| is_passed_on(&name.to_ascii_lowercase()))
        .fold(Reply::status(status).body(&answer[end + 4..]), |reply, (name, value)| {
            reply.header(name, value)
        });
    (status, reply)
}

/// A successful answer of SQS or DynamoDB.
pub fn answer(output: &Value) -> Reply {
    Reply::bytes(JSON, output.to_string())
}

/// An error of SQS or DynamoDB.
pub fn refusal(status: u16, code: &str) -> Reply {
    answer(&json!({"__type": code, "message": "refused by the test"})).with_status(status)
}
