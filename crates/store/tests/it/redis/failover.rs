//! One address whose first connection goes bad, while new ones reach the primary.
#![cfg(unix)]

use std::path::PathBuf;
use std::time::Duration;

use scraped_store::{Breaker, Entry, ErrorKind, Store};
use scraped_testkit::services::{redis, unique_name};
use tokio::io::copy_bidirectional;
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::oneshot;

use crate::support::{open, refused, value};

/// The location of a relay that hands its first connection to `first`.
async fn relay<F: Future + Send + 'static>(
    first: impl FnOnce(TcpStream) -> F + Send + 'static,
) -> String
where
    F::Output: Send,
{
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let location =
        format!("redis://{}?prefix={}:", listener.local_addr().unwrap(), unique_name("test"));
    tokio::spawn(async move {
        tokio::spawn(first(listener.accept().await.unwrap().0));
        loop {
            tokio::spawn(to_primary(listener.accept().await.unwrap().0, std::future::pending()));
        }
    });
    location
}

/// Passes bytes on until `stall` completes, and then keeps the connection open in silence.
async fn to_primary(mut client: TcpStream, stall: impl Future<Output = ()>) {
    let mut primary = TcpStream::connect(redis().trim_start_matches("redis://")).await.unwrap();
    tokio::select! {
        biased;
        () = stall => std::future::pending().await,
        _ = copy_bidirectional(&mut client, &mut primary) => {}
    }
}

async fn connect_once_ready(socket: PathBuf) -> UnixStream {
    for _ in 0..600 {
        match UnixStream::connect(&socket).await {
            Ok(stream) => return stream,
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
    panic!("the replica did not start");
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_a_connection_to_a_replica_is_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let _replica = tokio::process::Command::new("redis-server")
        .args(["--port", "0", "--unixsocket", "socket", "--replicaof", "127.0.0.1", "1"])
        .current_dir(&folder)
        .stdout(std::process::Stdio::null())
        .kill_on_drop(true)
        .spawn()
        .unwrap();
    let mut replica = connect_once_ready(folder.path().join("socket")).await;
    let to_replica = async move |mut client| copy_bidirectional(&mut client, &mut replica).await;
    let store = open(&relay(to_replica).await).await;
    store.put("key", Entry::new("value")).await.unwrap();
    assert_eq!(value(&store, "key").await.unwrap(), "value");
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_a_silent_connection_is_replaced_once_a_breaker_has_given_up_on_it() {
    let (stall, stalled) = oneshot::channel();
    let store =
        open(&relay(|client| to_primary(client, async { stalled.await.unwrap() })).await).await;
    store.put("key", Entry::new("value")).await.unwrap();
    stall.send(()).unwrap();
    tokio::task::yield_now().await;

    let impatient = Breaker::new(store.clone()).timeout(Duration::from_millis(200));
    refused(impatient.get("key").await, ErrorKind::Unavailable, &["did not respond"]);
    assert_eq!(value(&store, "key").await.unwrap(), "value");
}
