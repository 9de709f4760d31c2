//! Ctrl-C and SIGTERM. The first asks for a clean finish, and the second ends the process.

use std::io;

use tokio::sync::watch;

use crate::console;
use crate::failure::{Outcome, Signal, Status};

#[derive(Debug, Clone)]
pub(crate) struct Signals(watch::Receiver<Option<Signal>>);

impl Signals {
    pub(crate) fn watch() -> io::Result<Self> {
        let mut listener = Listener::new()?;
        let (sender, receiver) = watch::channel(None);
        tokio::spawn(async move {
            sender.send_replace(Some(listener.next().await));
            console::note("finishing; interrupt again to exit immediately");
            std::process::exit(listener.next().await.exit_status().into());
        });
        Ok(Self(receiver))
    }

    /// Completes once a signal has come.
    pub(crate) async fn wait(mut self) -> Signal {
        let signal = self.0.wait_for(Option::is_some).await.ok().and_then(|signal| *signal);
        match signal {
            Some(signal) => signal,
            None => std::future::pending().await,
        }
    }

    /// The signal, if one has come.
    pub(crate) fn received(&self) -> Option<Signal> {
        *self.0.borrow()
    }

    /// Runs a command's work, which a signal cancels.
    pub(crate) async fn run_until_signal(&self, work: impl Future<Output = Outcome>) -> Outcome {
        self.race(work).await.unwrap_or_else(|signal| Ok(Status::Interrupted(signal)))
    }

    /// Runs `work`, and drops it if a signal comes first.
    pub(crate) async fn race<T>(&self, work: impl Future<Output = T>) -> Result<T, Signal> {
        tokio::select! {
            biased;
            signal = self.clone().wait() => Err(signal),
            output = work => Ok(output),
        }
    }
}

#[cfg(unix)]
struct Listener {
    interrupt: tokio::signal::unix::Signal,
    terminate: tokio::signal::unix::Signal,
}

#[cfg(unix)]
impl Listener {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.interrupt.recv() => Signal::Interrupt,
            _ = self.terminate.recv() => Signal::Terminate,
        }
    }
}

#[cfg(windows)]
struct Listener(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Listener {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) -> Signal {
        self.0.recv().await;
        Signal::Interrupt
    }
}
