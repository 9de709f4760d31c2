use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use scraped_store::conformance::Suite;
use scraped_store::{Entry, ErrorKind, LocalStore, Store};
use tempfile::{TempDir, tempdir};

use crate::support::{HOUR, expect_size_limit, expired, listed, open, refused, value};

fn store() -> (TempDir, Arc<LocalStore>) {
    let dir = tempdir().unwrap();
    let store = Arc::new(LocalStore::new(dir.path()));
    (dir, store)
}

fn backdate(path: &Path) {
    let file = fs::File::options().write(true).open(path).unwrap();
    file.set_modified(SystemTime::now() - 2 * HOUR).unwrap();
}

#[tokio::test]
async fn conforms_and_writes_nothing_outside() {
    let dir = tempdir().unwrap();
    Suite::new(Arc::new(LocalStore::new(dir.path().join("a/store")))).run().await;
    for folder in [dir.path(), &dir.path().join("a")] {
        assert_eq!(fs::read_dir(folder).unwrap().count(), 1);
    }
}

#[tokio::test]
async fn conforms_with_a_size_cap() {
    let dir = tempdir().unwrap();
    Suite::new(open(&format!("file:{}?max_size=5MB", dir.path().display())).await).run().await;
}

#[tokio::test]
async fn has_the_size_limit() {
    expect_size_limit(tempdir().unwrap().path().to_str().unwrap()).await;
}

#[test]
fn a_huge_file_is_refused_under_a_cap_on_memory() {
    #[tokio::main(flavor = "current_thread")]
    async fn read_a_gigabyte() {
        let (dir, store) = store();
        fs::File::create(dir.path().join("huge.json")).unwrap().set_len(1 << 30).unwrap();
        refused(store.get("huge").await, ErrorKind::TooLarge, &["huge", "max_value_bytes"]);
    }
    scraped_testkit::memory::capped(64, read_a_gigabyte);
}

#[tokio::test]
async fn a_file_holds_exactly_its_value() {
    let (dir, store) = store();
    for (key, file) in [("book_co.uk_B1", "book_co.uk_B1.json"), ("covers/B1.jpg", "covers/B1.jpg")]
    {
        store.put(key, Entry::new("value").with_content_type("a/b").keep_for(HOUR)).await.unwrap();
        assert_eq!(fs::read(dir.path().join(file)).unwrap(), b"value");
    }
}

#[tokio::test]
async fn files_placed_by_hand_are_entries() {
    let (dir, store) = store();
    fs::create_dir(dir.path().join("my covers")).unwrap();
    for file in ["book.json", "my covers/é.png", ".gitignore", "README"] {
        fs::write(dir.path().join(file), file).unwrap();
    }
    assert_eq!(value(&store, "book").await.unwrap(), "book.json");
    assert_eq!(store.sweep().await.unwrap(), 0);
    assert_eq!(listed(store).await, ["book", "my covers/é.png"]);
}

#[tokio::test]
async fn reading_creates_nothing() {
    let dir = tempdir().unwrap();
    let store = Arc::new(LocalStore::new(dir.path().join("cache")));
    assert_eq!(value(&store, "a/b").await, None);
    store.delete("a/b").await.unwrap();
    assert_eq!(store.sweep().await.unwrap(), 0);
    assert!(listed(store).await.is_empty() && !dir.path().join("cache").exists());
}

#[cfg(unix)]
#[tokio::test]
async fn a_copy_of_the_directory_has_its_entries() {
    let (dir, store) = store();
    store.put("a/key", Entry::new("value").keep_for(HOUR)).await.unwrap();
    for flags in ["-R", "-a"] {
        let copy = tempdir().unwrap();
        let mut cp = std::process::Command::new("cp");
        assert!(
            cp.arg(flags).arg(dir.path().join("a")).arg(copy.path()).status().unwrap().success()
        );
        assert_eq!(value(&LocalStore::new(copy.path()), "a/key").await.unwrap(), "value");
    }
}

#[tokio::test]
async fn a_file_rewritten_in_place_does_not_inherit_the_expiry() {
    let (dir, store) = store();
    store.put("key", expired("old")).await.unwrap();
    fs::write(dir.path().join("key.json"), "from Python").unwrap();
    assert_eq!(value(&store, "key").await.unwrap(), "from Python");
}

#[tokio::test]
async fn a_sweep_removes_expired_files_and_abandoned_writes() {
    let (dir, store) = store();
    store.put("a/dead", expired("value")).await.unwrap();
    for staged in [".staged-old", ".staged-new"] {
        fs::write(dir.path().join(staged), "half").unwrap();
    }
    backdate(&dir.path().join(".staged-old"));
    assert_eq!(store.sweep().await.unwrap(), 1);
    let left =
        ["a/dead.json", ".staged-old", ".staged-new"].map(|file| dir.path().join(file).exists());
    assert_eq!(left, [false, false, true]);
}

#[tokio::test]
async fn a_cap_evicts_the_oldest_of_its_own_files() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("notes.txt"), [0; 50_000]).unwrap();
    backdate(&dir.path().join("notes.txt"));
    // Each round is a new process as far as the store knows.
    for round in 0..3 {
        let store = LocalStore::new(dir.path()).max_size(10_000);
        for number in 0..12 {
            store.put(&format!("{round}-{number:02}"), Entry::new(vec![0; 1000])).await.unwrap();
            assert!(listed(Arc::new(store.clone())).await.len() <= 10 + 1);
        }
        assert!(store.evictions() >= 2);
        refused(
            store.put("big", Entry::new(vec![0; 10_001])).await,
            ErrorKind::TooLarge,
            &["max_size"],
        );
    }
    let left = listed(Arc::new(LocalStore::new(dir.path()))).await;
    assert!(left.len() > 8 && left.ends_with(&["2-11".into(), "notes.txt".into()]), "{left:?}");
    assert!(left[0].starts_with("2-"), "{left:?}");
}

#[tokio::test]
async fn a_file_in_place_of_the_directory_is_named() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (store, name) = (LocalStore::new(file.path()), file.path().to_str().unwrap());
    refused(store.get("key").await, ErrorKind::InvalidLocation, &[name]);
    refused(store.put("key", Entry::new("")).await, ErrorKind::InvalidLocation, &[name]);
}

/// A second name for the file is what a file system that ignores case gives.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn keys_that_differ_in_case_never_share_a_value() {
    let (dir, store) = store();
    store.put("Key", Entry::new("upper")).await.unwrap();
    for (name, alias) in [("Key.json", "key.json"), (".Key.json.label", ".key.json.label")] {
        if dir.path().join(name).exists() {
            fs::hard_link(dir.path().join(name), dir.path().join(alias)).unwrap();
        }
    }
    assert_eq!(value(&store, "key").await, None);
    refused(store.put("key", Entry::new("lower")).await, ErrorKind::InvalidKey, &["case"]);
    store.delete("key").await.unwrap();
    assert_eq!(fs::read(dir.path().join("key.json")).unwrap(), b"upper");
}

#[cfg(unix)]
#[tokio::test]
async fn links_do_not_lead_out_of_the_store() {
    use std::os::unix::fs::symlink;
    let ((dir, store), outside) = (store(), tempdir().unwrap());
    let secret = outside.path().join("secret.txt");
    fs::write(&secret, "secret").unwrap();
    symlink(outside.path(), dir.path().join("folder")).unwrap();
    symlink(&secret, dir.path().join("file.txt")).unwrap();
    assert!(listed(store.clone()).await.is_empty());

    let key = "folder/secret.txt";
    refused(store.get(key).await, ErrorKind::InvalidKey, &["link"]);
    refused(store.put(key, Entry::new("")).await, ErrorKind::InvalidKey, &["link"]);
    refused(store.delete(key).await, ErrorKind::InvalidKey, &["link"]);
    crate::support::expect_unreadable(&store, "file.txt", ErrorKind::Damaged).await;
    store.put("file.txt", Entry::new("new")).await.unwrap();
    assert_eq!(value(&store, secret.to_str().unwrap()).await, None);
    assert_eq!(fs::read(&secret).unwrap(), b"secret");
    // The store's own path is the user's choice, and may be a link.
    assert_eq!(
        value(&LocalStore::new(dir.path().join("folder")), "secret.txt").await.unwrap(),
        "secret"
    );
}

#[cfg(unix)]
#[tokio::test]
async fn a_pipe_or_folder_under_a_key_is_damage() {
    let (dir, store) = store();
    assert!(
        std::process::Command::new("mkfifo")
            .arg(dir.path().join("pipe.json"))
            .status()
            .unwrap()
            .success()
    );
    fs::create_dir(dir.path().join("folder.json")).unwrap();
    for key in ["pipe", "folder"] {
        crate::support::expect_unreadable(&store, key, ErrorKind::Damaged).await;
    }
}
