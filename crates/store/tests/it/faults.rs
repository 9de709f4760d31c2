//! Full disks, missing rights, killed writers and several processes on one store.
//!
//! A test that needs another process runs itself again, and finds its store in the environment.

use std::process::{Child, Command, Stdio};

use scraped_store::{Entry, ErrorKind, Lease, SharedStore, Store};
use tempfile::tempdir;

use crate::support::{HOUR, eventually, listed, open, refused, value};

const CHILD_STORE: &str = "TEST_CHILD_STORE";

/// Killed on drop, so that a failed test leaves no process behind.
struct Process(Child);

impl Process {
    /// Runs the current test again on `location`, after the shell commands `setup`.
    fn start(location: &str, setup: &str) -> Self {
        let mut shell = Command::new("sh");
        shell.arg("-c").arg(format!("{setup} exec \"$@\"")).arg("sh");
        shell.arg(std::env::current_exe().unwrap()).args(["--exact", "--nocapture"]);
        shell.arg(std::thread::current().name().unwrap()).env(CHILD_STORE, location);
        Self(shell.stdout(Stdio::null()).spawn().unwrap())
    }

    fn succeeds(mut self) -> bool {
        self.0.wait().unwrap().success()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

async fn store_of_child() -> Option<SharedStore> {
    Some(open(&std::env::var(CHILD_STORE).ok()?).await)
}

fn locations_on_disk(dir: &tempfile::TempDir) -> Vec<String> {
    let path = dir.path().display();
    let sqlite = cfg!(feature = "sqlite").then(|| format!("sqlite://{path}/store.db"));
    [format!("{path}/store")].into_iter().chain(sqlite).collect()
}

#[tokio::test]
async fn a_write_that_runs_out_of_room_loses_nothing() {
    if let Some(store) = store_of_child().await {
        for key in ["old", "new"] {
            refused(
                store.put(key, Entry::new(vec![1; 4 << 20])).await,
                ErrorKind::Unavailable,
                &["store"],
            );
        }
        return store.put("tried", Entry::new("")).await.unwrap();
    }
    let dir = tempdir().unwrap();
    for location in locations_on_disk(&dir) {
        let store = open(&location).await;
        store.put("old", Entry::new("value")).await.unwrap();
        // A limit on file size fails a write halfway as a full disk does, and needs no root.
        assert!(Process::start(&location, "trap '' XFSZ; ulimit -f 1000;").succeeds());
        assert_eq!(value(&store, "old").await.unwrap(), "value");
        assert_eq!(listed(store).await, ["old", "tried"]);
    }
    let mut files = std::fs::read_dir(dir.path().join("store")).unwrap();
    assert!(files.all(|file| file.unwrap().metadata().unwrap().len() < 100));
}

#[cfg(target_os = "linux")]
fn set_mode(path: &std::path::Path, mode: u32) {
    std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap();
}

/// Root writes anywhere. On Linux one thread, and those it starts, can be someone else.
#[cfg(target_os = "linux")]
fn as_a_plain_user(test: impl AsyncFnOnce() + Send) {
    let run = || {
        if rustix::process::geteuid().is_root() {
            rustix::thread::set_thread_uid(rustix::process::Uid::from_raw(65534)).unwrap();
        }
        tokio::runtime::Runtime::new().unwrap().block_on(test());
    };
    std::thread::scope(|scope| scope.spawn(run).join().unwrap());
}

#[cfg(target_os = "linux")]
#[test]
fn a_read_only_directory_is_read_and_refuses_writes() {
    let dir = tempdir().unwrap();
    let path = dir.path().to_str().unwrap();
    std::fs::write(dir.path().join("key.json"), "value").unwrap();
    set_mode(&dir.path().join("key.json"), 0o644);
    set_mode(dir.path(), 0o555);
    as_a_plain_user(async || {
        let store = open(path).await;
        refused(
            store.put("key", Entry::new("new")).await,
            ErrorKind::Denied,
            &[path, "permissions"],
        );
        refused(store.put("a/b", Entry::new("new")).await, ErrorKind::Denied, &[path]);
        refused(store.delete("key").await, ErrorKind::Denied, &[path]);
        assert_eq!(value(&store, "key").await.unwrap(), "value");
    });
    set_mode(dir.path(), 0o755);
}

#[cfg(all(target_os = "linux", feature = "sqlite"))]
#[tokio::test]
async fn a_read_only_database_is_read_and_refuses_writes() {
    let dir = tempdir().unwrap();
    let writer = open(&format!("sqlite://{}/store.db", dir.path().display())).await;
    writer.put("key", Entry::new("value")).await.unwrap();
    // A copy of a database in use, and one of the file alone once its log is empty.
    for files in [&["store.db", "store.db-wal", "store.db-shm"][..], &["store.db"]] {
        let copy = tempdir().unwrap();
        for file in files {
            std::fs::copy(dir.path().join(file), copy.path().join(file)).unwrap();
            set_mode(&copy.path().join(file), 0o444);
        }
        set_mode(copy.path(), 0o555);
        as_a_plain_user(async || {
            let store = open(&format!("sqlite://{}/store.db", copy.path().display())).await;
            assert_eq!(value(&store, "key").await.unwrap(), "value");
            refused(store.put("key", Entry::new("new")).await, ErrorKind::Denied, &["store.db"]);
        });
        set_mode(copy.path(), 0o755);
        writer.sweep().await.unwrap();
    }
}

#[tokio::test]
async fn a_killed_writer_leaves_whole_values() {
    const LENGTH: usize = 2 << 20;
    if let Some(store) = store_of_child().await {
        for fill in (0..=255).cycle().take(100_000) {
            let entry = Entry::new(vec![fill; LENGTH]).with_content_type(format!("fill/{fill}"));
            store.put("key", entry).await.unwrap();
        }
        return;
    }
    let dir = tempdir().unwrap();
    for location in locations_on_disk(&dir) {
        let store = open(&location).await;
        for round in 0..8 {
            store.delete("key").await.unwrap();
            let writer = Process::start(&location, "");
            eventually(async || store.contains("key").await.unwrap()).await;
            tokio::time::sleep(std::time::Duration::from_millis(round * 3)).await;
            drop(writer);
            let entry = store.get("key").await.unwrap().unwrap();
            assert!(entry.value == vec![entry.value[0]; LENGTH]);
            assert!(
                entry.content_type.is_none_or(|name| name == format!("fill/{}", entry.value[0]))
            );
            assert_eq!(listed(store.clone()).await, ["key"]);
        }
    }
}

#[tokio::test]
async fn processes_that_count_together_lose_no_step() {
    if let Some(store) = store_of_child().await {
        for _ in 0..100 {
            loop {
                let old = value(&store, "tally").await;
                let new = Entry::new([old.as_deref().unwrap_or_default(), b"|"].concat());
                if store.compare_and_swap("tally", old.as_deref(), Some(new)).await.unwrap() {
                    break;
                }
            }
        }
        return;
    }
    let dir = tempdir().unwrap();
    for location in locations_on_disk(&dir) {
        let counters = [(); 4].map(|()| Process::start(&location, ""));
        assert_eq!(counters.map(Process::succeeds), [true; 4]);
        assert_eq!(value(&open(&location).await, "tally").await.unwrap().len(), 400);
    }
}

#[tokio::test]
async fn the_lease_of_a_killed_process_is_taken_over_at_once() {
    if let Some(store) = store_of_child().await {
        let _lease = Lease::try_acquire(store, "lease", HOUR).await.unwrap();
        return tokio::time::sleep(HOUR / 10).await;
    }
    let dir = tempdir().unwrap();
    let location = dir.path().to_str().unwrap();
    let (store, holder) = (open(location).await, Process::start(location, ""));
    eventually(async || store.contains("lease").await.unwrap()).await;
    assert!(Lease::try_acquire(store.clone(), "lease", HOUR).await.unwrap().is_none());
    drop(holder);
    assert!(Lease::try_acquire(store, "lease", HOUR).await.unwrap().is_some());
}

#[cfg(feature = "dynamodb")]
#[tokio::test]
async fn missing_aws_settings_are_named() {
    if let Some(store) = store_of_child().await {
        let (kind, word) = match std::env::var("AWS_REGION").as_deref() {
            Ok("us-east-1") => (ErrorKind::Denied, "AWS_ACCESS_KEY_ID"),
            Ok(_) => (ErrorKind::InvalidLocation, "\"US East\" is not an AWS region"),
            Err(_) => (ErrorKind::InvalidLocation, "AWS_REGION"),
        };
        refused(store.get("key").await, kind, &[word]);
        return;
    }
    let (_reserved, address) = crate::support::closed_port();
    // No credentials anywhere, and nowhere to ask for any.
    let bare = format!(
        "unset $(env | grep -o '^AWS_[A-Z0-9_]*'); export AWS_EC2_METADATA_DISABLED=true \
         AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null AWS_ENDPOINT_URL=http://{address}"
    );
    for region in ["", "AWS_REGION=us-east-1", "AWS_REGION='US East'"] {
        assert!(
            Process::start("dynamodb://books", &format!("{bare} {region};")).succeeds(),
            "{region}"
        );
    }
}
