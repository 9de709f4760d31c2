//! Commands and events over one DevTools connection.
//!
//! This sits on chromiumoxide's connection rather than its page API, which fixes timeouts at 30 s,
//! splits a tab's events into streams with no order between them, and drops an event that has a
//! value newer than its protocol. A paused request that is dropped hangs the page.

use std::collections::HashMap;

use chromiumoxide::error::CdpError;
use chromiumoxide::types::{CallId, EventMessage, Message, MethodId};
use chromiumoxide::{Connection, Method};
use futures::StreamExt;
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};
use tracing::instrument::WithSubscriber;
use tracing::subscriber::NoSubscriber;

use crate::{Error, ErrorKind};

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Event {
    pub(super) method: String,
    session_id: Option<String>,
    #[serde(default)]
    pub(super) params: Value,
}

impl Method for Event {
    fn identifier(&self) -> MethodId {
        self.method.clone().into()
    }
}

impl EventMessage for Event {
    fn session_id(&self) -> Option<&str> {
        self.session_id.as_deref()
    }
}

/// The browser itself, or one of its tabs.
#[derive(Clone)]
pub(super) struct Session {
    id: Option<String>,
    instructions: mpsc::UnboundedSender<Instruction>,
}

type Reply = oneshot::Sender<Result<Value, String>>;

enum Instruction {
    Call { session: Option<String>, method: &'static str, params: Value, reply: Reply },
    Listen { session: String, events: mpsc::UnboundedSender<Event> },
    Disconnect,
}

/// The error of every page that a lost browser or tab takes with it.
pub(super) fn browser_lost() -> Error {
    Error::new(ErrorKind::Browser, "the browser crashed or stopped answering").transient(true)
}

impl Session {
    pub(super) async fn connect(url: &str) -> Result<Self, CdpError> {
        // The libraries log whole messages, with cookies and the proxy's password in them.
        let connection = Connection::connect(url).with_subscriber(NoSubscriber::new()).await?;
        let (instructions, inbox) = mpsc::unbounded_channel();
        tokio::spawn(route(connection, inbox).with_subscriber(NoSubscriber::new()));
        Ok(Self { id: None, instructions })
    }

    /// The session `id` and its events in order. They end when the tab or the browser does.
    pub(super) fn join(&self, id: &str) -> (Self, mpsc::UnboundedReceiver<Event>) {
        let (events, stream) = mpsc::unbounded_channel();
        self.enqueue(Instruction::Listen { session: id.to_owned(), events });
        (Self { id: Some(id.to_owned()), instructions: self.instructions.clone() }, stream)
    }

    /// Sends a command at once. The caller may await the reply, under a deadline of its own.
    pub(super) fn call(
        &self,
        method: &'static str,
        params: Value,
    ) -> impl Future<Output = Result<Value, Error>> + use<> {
        let (reply, answer) = oneshot::channel();
        self.enqueue(Instruction::Call { session: self.id.clone(), method, params, reply });
        async move {
            answer.await.map_err(|_| browser_lost())?.map_err(|why| {
                Error::new(ErrorKind::Browser, format!("the browser refused {method} ({why})"))
                    .transient(true)
            })
        }
    }

    /// Sends a command whose reply does not matter.
    pub(super) fn send(&self, method: &'static str, params: Value) {
        drop(self.call(method, params));
    }

    pub(super) fn disconnect(&self) {
        self.enqueue(Instruction::Disconnect);
    }

    pub(super) fn is_closed(&self) -> bool {
        self.instructions.is_closed()
    }

    fn enqueue(&self, instruction: Instruction) {
        // On a closed connection the order is dropped, and with it the channel that is awaited.
        let _ = self.instructions.send(instruction);
    }
}

async fn route(mut connection: Connection<Event>, mut inbox: mpsc::UnboundedReceiver<Instruction>) {
    let mut routes = Routes::default();
    loop {
        tokio::select! {
            instruction = inbox.recv() => match instruction {
                Some(Instruction::Call { session, method, params, reply }) => {
                    let target = session.clone().map(Into::into);
                    if let Ok(id) = connection.submit_command(method.into(), target, params) {
                        routes.calls.insert(id, (session, reply));
                    }
                }
                Some(Instruction::Listen { session, events }) => drop(routes.tabs.insert(session, events)),
                Some(Instruction::Disconnect) | None => break,
            },
            message = connection.next() => match message {
                Some(Ok(message)) => routes.deliver(message),
                Some(Err(CdpError::InvalidMessage(text, _))) => {
                    if let Ok(message) = serde_json::from_str(&without_lone_surrogates(&text)) {
                        routes.deliver(message);
                    }
                }
                Some(Err(_)) | None => break,
            },
        }
    }
    // Before the waiting calls fail, so that their retries find the connection closed.
    inbox.close();
}

#[derive(Default)]
struct Routes {
    calls: HashMap<CallId, (Option<String>, Reply)>,
    tabs: HashMap<String, mpsc::UnboundedSender<Event>>,
}

impl Routes {
    fn deliver(&mut self, message: Message<Event>) {
        match message {
            Message::Response(response) => {
                let Some((_, reply)) = self.calls.remove(&response.id) else { return };
                let _ = reply.send(match response.error {
                    Some(error) => Err(error.message),
                    None => Ok(response.result.unwrap_or_default()),
                });
            }
            Message::Event(event) => match (event.method.as_str(), event.session_id()) {
                ("Target.detachedFromTarget", _) => self.end(text(&event.params["sessionId"])),
                ("Inspector.targetCrashed", Some(session)) => self.end(session),
                (_, session) => {
                    if let Some(tab) = session.and_then(|session| self.tabs.get(session)) {
                        let _ = tab.send(event);
                    }
                }
            },
        }
    }

    fn end(&mut self, session: &str) {
        self.tabs.remove(session);
        self.calls.retain(|_, (owner, _)| owner.as_deref() != Some(session));
    }
}

/// A field of a message that should be text.
pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// JavaScript's strings may hold half a character, which Rust's may not.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        mended += before;
        let (length, replacement) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => (12, None),
            (Some(0xd800..=0xdfff), _) => (6, Some("\u{fffd}")),
            _ => (if escape.starts_with("\\\\") { 2 } else { 1 }, None),
        };
        mended += replacement.unwrap_or(&escape[..length]);
        rest = &escape[length..];
    }
    mended + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        let json = without_lone_surrogates(r#""\ud83d\ude00 \ud83d \ude00 \\ud83d \u00e9\n""#);
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), "😀 � � \\ud83d é\n");
    }
}
