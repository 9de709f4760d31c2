//! Running a test under a limit on memory that the kernel enforces.

use std::process::Command;

const IS_CAPPED: &str = "SCRAPED_TEST_IS_CAPPED";

/// Runs `test` with at most `mebibytes` of heap and stacks, past which an allocation aborts.
///
/// The calling test is run again in a process of its own. Only Linux enforces the limit, so
/// elsewhere the test runs without one, and says so.
pub fn capped(mebibytes: usize, test: impl FnOnce()) {
    if !cfg!(target_os = "linux") {
        eprintln!("this system cannot cap memory, so the test runs without a cap");
        return test();
    }
    if std::env::var_os(IS_CAPPED).is_some() {
        let mut probe = Vec::<u8>::new();
        assert!(probe.try_reserve_exact(mebibytes << 20).is_err(), "the cap is not in force");
        std::hint::black_box(probe);
        return test();
    }
    let thread = std::thread::current();
    let run = Command::new("sh")
        .args(["-c", r#"ulimit -d "$0" && exec "$@""#, &(mebibytes << 10).to_string()])
        .arg(std::env::current_exe().expect("the path of the test binary"))
        .args([thread.name().expect("a test's thread"), "--exact", "--include-ignored"])
        .env(IS_CAPPED, "1")
        .output()
        .expect("sh starts");
    let said = String::from_utf8_lossy(&run.stdout);
    let complaints = String::from_utf8_lossy(&run.stderr);
    assert!(run.status.success() && said.contains(" 1 passed"), "{said}{complaints}");
}
