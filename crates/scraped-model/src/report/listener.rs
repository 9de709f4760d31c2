//! Hands events to the user's callback, whatever it does with them.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use futures::future::BoxFuture;

use super::Event;
use crate::lock;

tokio::task_local! {
    /// Set within an async callback, which must not wait for itself if it scrapes.
    static DELIVERING: ();
}

#[derive(Clone)]
pub(crate) enum Listener {
    Plain(Arc<dyn Fn(&Event) + Send + Sync>),
    Async(Arc<Mailbox>),
}

pub(crate) struct Mailbox {
    callback: Box<dyn Fn(Event) -> BoxFuture<'static, ()> + Send + Sync>,
    waiting: Mutex<VecDeque<Event>>,
    turn: tokio::sync::Mutex<()>,
}

impl Listener {
    pub(crate) fn from_async<F: Future<Output = ()> + Send + 'static>(
        callback: impl Fn(Event) -> F + Send + Sync + 'static,
    ) -> Self {
        Self::Async(Arc::new(Mailbox {
            callback: Box::new(move |event| callback(event).boxed()),
            waiting: Mutex::default(),
            turn: tokio::sync::Mutex::default(),
        }))
    }

    pub(crate) fn send(&self, event: Event) {
        match self {
            Self::Plain(callback) => {
                warn_of_panic(catch_unwind(AssertUnwindSafe(|| callback(&event))));
            }
            Self::Async(mailbox) => {
                let mut waiting = lock(&mailbox.waiting);
                if waiting.is_empty() {
                    let mailbox = Arc::clone(mailbox);
                    tokio::spawn(async move { mailbox.deliver().await });
                }
                waiting.push_back(event);
            }
        }
    }

    /// Waits until the callback has had every event so far, so that a slow one slows the work.
    pub(crate) async fn flush(&self) {
        if let Self::Async(mailbox) = self
            && DELIVERING.try_with(|()| ()).is_err()
        {
            // As a task, since a stream that nobody polls must not hold the turn.
            let mailbox = Arc::clone(mailbox);
            let _ = tokio::spawn(async move { mailbox.deliver().await }).await;
        }
    }
}

impl Mailbox {
    async fn deliver(&self) {
        let _turn = self.turn.lock().await;
        let next = || lock(&self.waiting).pop_front();
        while let Some(event) = next() {
            let call = AssertUnwindSafe(async { (self.callback)(event).await });
            warn_of_panic(DELIVERING.scope((), call.catch_unwind()).await);
        }
    }
}

fn warn_of_panic(outcome: std::thread::Result<()>) {
    if outcome.is_err() {
        tracing::warn!("the progress callback panicked; the scrape goes on");
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}
