//! Hands events to the user's callback, whatever it does with them.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use parking_lot::Mutex;

use super::Event;

tokio::task_local! {
    /// Set within an async callback, which must not wait for itself if it scrapes.
    static DELIVERING: ();
}

#[derive(Clone)]
pub(crate) enum Listener {
    Plain(Arc<dyn Fn(&Event) + Send + Sync>),
    Async(Arc<EventQueue>),
}

pub(crate) struct EventQueue {
    callback: Box<dyn Fn(Event) -> BoxFuture<'static, ()> + Send + Sync>,
    waiting: Mutex<VecDeque<Event>>,
    turn: tokio::sync::Mutex<()>,
}

impl Listener {
    pub(crate) fn from_async<F: Future<Output = ()> + Send + 'static>(
        callback: impl Fn(Event) -> F + Send + Sync + 'static,
    ) -> Self {
        Self::Async(Arc::new(EventQueue {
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
            Self::Async(queue) => {
                let mut waiting = queue.waiting.lock();
                if waiting.is_empty() {
                    let queue = Arc::clone(queue);
                    tokio::spawn(async move { queue.deliver().await });
                }
                waiting.push_back(event);
            }
        }
    }

    /// Waits until the callback has had every event so far, so that a slow one slows the work.
    pub(crate) async fn flush(&self) {
        if let Self::Async(queue) = self
            && DELIVERING.try_with(|()| ()).is_err()
        {
            // As a task, since a stream that nobody polls must not hold the turn.
            let queue = Arc::clone(queue);
            let _ = tokio::spawn(async move { queue.deliver().await }).await;
        }
    }
}

impl EventQueue {
    async fn deliver(&self) {
        let _turn = self.turn.lock().await;
        let next = || self.waiting.lock().pop_front();
        while let Some(event) = next() {
            let call = AssertUnwindSafe(async { (self.callback)(event).await });
            warn_of_panic(DELIVERING.scope((), call.catch_unwind()).await);
        }
    }
}

fn warn_of_panic(outcome: std::thread::Result<()>) {
    if outcome.is_err() {
        tracing::warn!("the progress callback panicked; the scrape continues");
    }
}
