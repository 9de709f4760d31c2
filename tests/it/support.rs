use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// An empty folder in which examples run against a mirror.
pub(crate) struct Project {
    folder: TempDir,
    mirror: String,
}

pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) records: Vec<Value>,
    pub(crate) stderr: String,
}

impl Project {
    pub(crate) fn new(mirror: &str) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), mirror: mirror.to_owned() }
    }

    pub(crate) fn path(&self) -> &Path {
        self.folder.path()
    }

    pub(crate) fn run(&self, example: &str, arguments: &[&str]) -> Ran {
        self.run_with_input(example, arguments, "")
    }

    /// The exit status of an example whose output and messages nobody reads.
    pub(crate) fn run_into_closed_pipe(&self, example: &str, arguments: &[&str]) -> Option<i32> {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = self.command(example, arguments);
        command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer);
        command.status().unwrap().code()
    }

    fn command(&self, example: &str, arguments: &[&str]) -> Command {
        let this_test = std::env::current_exe().unwrap();
        let program = this_test.ancestors().nth(2).unwrap().join("examples").join(example);
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.path())
            .env("SCRAPED_MIRROR", &self.mirror)
            .env_remove("SCRAPED_IMAGES");
        command
    }

    pub(crate) fn run_with_input(&self, example: &str, arguments: &[&str], input: &str) -> Ran {
        let mut child = self
            .command(example, arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("the example is built, as scripts/test or a plain `cargo test` does");
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        let output = child.wait_with_output().unwrap();
        Ran {
            status: output.status.code().unwrap(),
            records: json_values(&output.stdout),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub(crate) fn succeeded(self) -> Vec<Value> {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.records
    }
}

pub(crate) fn json_values(text: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(text).into_iter().map(Result::unwrap).collect()
}
