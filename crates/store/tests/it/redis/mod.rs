mod failover;

use redis::{Commands, Connection};
use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, Store};
use scraped_testkit::services::{redis, unique_name};

use crate::support::{HOUR, expect_size_limit, expect_unreadable, listed, open, refused, value};

fn connect(url: &str) -> Connection {
    redis::Client::open(url).unwrap().get_connection().unwrap()
}

/// A location of the test's own, and the start of its names in Redis.
fn own_part() -> (String, String) {
    let prefix = unique_name("test") + ":";
    (format!("{}?prefix={prefix}", redis()), format!("scraped:{prefix}"))
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_conforms_beside_other_data() {
    let url = format!("{}/7", redis());
    let mut other = connect(&url);
    let () = other.set("session", "theirs").unwrap();
    Suite::new(open(&url).await).run().await;
    assert_eq!(other.keys::<_, Vec<String>>("*").unwrap(), ["session"]);
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_has_the_size_limit() {
    expect_size_limit(&own_part().0).await;
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_expires_entries_itself() {
    let (location, start) = own_part();
    let (store, entry) = (open(&location).await, Entry::new("value").keep_for(HOUR));
    store.put("put", entry.clone()).await.unwrap();
    store.compare_and_swap("swapped", None, Some(entry)).await.unwrap();
    for key in ["put", "swapped"] {
        assert!(
            (3000..=3600).contains(&connect(&redis()).ttl::<_, i64>(start.clone() + key).unwrap())
        );
    }
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_reads_format_1_and_refuses_others() {
    let ((location, start), mut raw) = (own_part(), connect(&redis()));
    let stored = [
        ("old", "scraped/1 4102444800000 text/plain\na\nb"),
        ("newer", "scraped/2\n"),
        ("junk", "?"),
    ];
    for (key, stored) in stored {
        let () = raw.set(start.clone() + key, stored).unwrap();
    }
    let store = open(&location).await;
    let entry = store.get("old").await.unwrap().unwrap();
    assert_eq!((&*entry.value, entry.content_type.as_deref()), (&b"a\nb"[..], Some("text/plain")));
    expect_unreadable(&store, "newer", ErrorKind::NewerFormat).await;
    expect_unreadable(&store, "junk", ErrorKind::Damaged).await;
    assert_eq!(listed(store).await, ["junk", "newer", "old", "sound"]);
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_logs_in_and_reconnects() {
    let (user, mut admin) = (unique_name("user"), connect(&redis()));
    redis::cmd("ACL")
        .arg(&["SETUSER", &user, "on", ">p@ss", "~*", "+@all"])
        .exec(&mut admin)
        .unwrap();
    let login = |password| own_part().0.replace("://", &format!("://{user}:{password}@"));
    let message =
        refused(open(&login("hunter2")).await.get("key").await, ErrorKind::Denied, &[&user]);
    assert!(!message.contains("hunter2"));

    let store = open(&login("p%40ss")).await;
    store.put("key", Entry::new("value")).await.unwrap();
    redis::cmd("CLIENT").arg(&["KILL", "USER", &user]).exec(&mut admin).unwrap();
    assert_eq!(value(&store, "key").await.unwrap(), "value");
    let no_database = open(&format!("{}/99", redis())).await;
    refused(no_database.get("key").await, ErrorKind::InvalidLocation, &["/99"]);
}

#[tokio::test]
#[ignore = "needs Redis"]
async fn needs_redis_a_refused_batch_is_an_error_that_gives_its_reason_once() {
    let (user, mut admin) = (unique_name("reader"), connect(&redis()));
    let rights = ["SETUSER", &user, "on", ">pass", "~*", "+@read", "+@connection"];
    redis::cmd("ACL").arg(&rights).exec(&mut admin).unwrap();
    let store = open(&own_part().0.replace("://", &format!("://{user}:pass@"))).await;
    let entries = (0..200).map(|key| (key.to_string(), Entry::new("value"))).collect();
    let message = refused(store.put_many(entries).await, ErrorKind::Denied, &["'set'"]);
    assert_eq!(message.matches("'set'").count(), 1, "{message}");
}

#[tokio::test]
async fn a_server_that_is_down_is_named() {
    let (_reserved, address) = crate::support::closed_port();
    for scheme in ["redis", "rediss"] {
        let store = open(&format!("{scheme}://{address}")).await;
        refused(store.get("key").await, ErrorKind::Unavailable, &[&address]);
    }
}
