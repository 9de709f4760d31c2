//! A folder to run the binary in, and a mirror that keeps it from any real site.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply, Site};
use serde_json::Value;
use tempfile::TempDir;

/// Only a test that is failing anyway waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Project {
    folder: TempDir,
    pub(crate) site: Site,
    pub(crate) mirror: String,
}

impl Project {
    /// With the invented shop as its mirror.
    pub(crate) fn new() -> Self {
        Self::with_site(shop::reply)
    }

    pub(crate) fn with_site(script: impl Fn(&Hit) -> Reply + Send + Sync + 'static) -> Self {
        let site = Site::start(script);
        Self { folder: tempfile::tempdir().unwrap(), mirror: site.url().to_owned(), site }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with these arguments, which are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_scraped"));
        command.args(arguments.split_whitespace());
        command
    }

    pub(crate) fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("SCRAPED_") {
                command.env_remove(name);
            }
        }
        command
            .current_dir(self.folder.path())
            .envs([
                ("SCRAPED_MIRROR", &*self.mirror),
                ("SCRAPED_RATE", "0"),
                ("SCRAPED_BACKOFF", "0"),
            ])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Ran {
        run(&mut self.command(arguments))
    }

    pub(crate) fn run_with_input(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut running = self.start(arguments);
        let (mut stdin, input) = (running.child.stdin.take().unwrap(), input.as_ref().to_vec());
        std::thread::spawn(move || stdin.write_all(&input));
        running.finish()
    }

    /// Starts it with a standard input that stays open.
    pub(crate) fn start(&self, arguments: &str) -> Running {
        Running::start(self.command(arguments).stdin(Stdio::piped()))
    }
}

pub(crate) fn run(command: &mut Command) -> Ran {
    Running::start(command).finish()
}

/// A process that is killed when the test ends.
pub(crate) struct Running {
    pub(crate) child: Child,
    stdout: Option<BufReader<ChildStdout>>,
    stderr: Option<std::thread::JoinHandle<()>>,
    said: Arc<Mutex<String>>,
}

impl Running {
    pub(crate) fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        let said = Arc::<Mutex<String>>::default();
        let stderr = child.stderr.take().map(|pipe| {
            let (said, lines) = (Arc::clone(&said), BufReader::new(pipe).lines());
            let keep = move |line: String| *said.lock().unwrap() += &(line + "\n");
            std::thread::spawn(|| lines.map(Result::unwrap).for_each(keep))
        });
        Self { stdout: child.stdout.take().map(BufReader::new), stderr, said, child }
    }

    /// Waits for this text on standard error.
    pub(crate) fn wait_for(&self, text: &str) {
        wait_until(text, || self.said.lock().unwrap().contains(text));
    }

    /// The address that a server has said it listens on.
    #[cfg(feature = "server")]
    pub(crate) fn address(&self) -> String {
        const ANNOUNCEMENT: &str = "listening on http://";
        self.wait_for(ANNOUNCEMENT);
        let said = self.said.lock().unwrap();
        said.split_once(ANNOUNCEMENT).unwrap().1.lines().next().unwrap().to_owned()
    }

    pub(crate) fn send(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub(crate) fn next_line(&mut self) -> Value {
        let mut line = String::new();
        self.stdout.as_mut().unwrap().read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    pub(crate) fn close_output(&mut self) {
        self.stdout = None;
    }

    /// Sends a signal such as `TERM`.
    pub(crate) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub(crate) fn finish(mut self) -> Ran {
        let stdout = self.stdout.take().map(|pipe| std::thread::spawn(|| read_all(pipe)));
        wait_until("the process ends", || self.child.try_wait().unwrap().is_some());
        self.stderr.take().into_iter().for_each(|reader| reader.join().unwrap());
        Ran {
            status: self.child.wait().unwrap().code(),
            stdout: stdout.map(|reader| reader.join().unwrap()).unwrap_or_default(),
            stderr: self.said.lock().unwrap().clone(),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn read_all(mut pipe: impl Read) -> String {
    let mut bytes = Vec::new();
    pipe.read_to_end(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Ran {
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{self:#?}");
        self
    }

    #[track_caller]
    pub(crate) fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in {:?}", self.stderr);
        self
    }

    pub(crate) fn lines(&self) -> Vec<Value> {
        json_lines(&self.stdout)
    }

    #[track_caller]
    pub(crate) fn only_line(&self) -> Value {
        let [line] = self.lines().try_into().unwrap();
        line
    }

    /// One field of every line, by a path such as `error/kind`. A missing one is `-`.
    pub(crate) fn column(&self, path: &str) -> Vec<String> {
        column(&self.lines(), path)
    }
}

pub(crate) fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

pub(crate) fn column(lines: &[Value], path: &str) -> Vec<String> {
    let cell = |line: &Value| match line.pointer(&format!("/{path}")) {
        Some(Value::String(text)) => text.clone(),
        Some(value) => value.to_string(),
        None => "-".to_owned(),
    };
    lines.iter().map(cell).collect()
}

/// The ids of the shop's first small products.
pub(crate) fn logbooks(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("B0L{number:07}")).collect()
}

pub(crate) fn sorted(mut items: Vec<String>) -> Vec<String> {
    items.sort();
    items
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
