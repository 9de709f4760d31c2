//! Sessions over chromiumoxide's connection: typed commands out, replies and raw events back.
//!
//! Its `Browser` and `Page` are not used. They fix timeouts at 30 s, give the proxy's password to
//! any site that asks, and drop an event that has a value newer than their protocol. A paused
//! request that is dropped hangs the page, so events stay JSON, in one ordered stream for each tab.

use std::collections::HashMap;

use chromiumoxide::error::CdpError;
use chromiumoxide::types::{CallId, EventMessage, Message, MethodId, Response};
use chromiumoxide::{Command, Connection, Method};
use futures::StreamExt;
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};
use tracing::instrument::WithSubscriber;
use tracing::subscriber::NoSubscriber;

use crate::browser::browser_lost;
use crate::browser::scripts::without_lone_surrogates;
use crate::{Error, ErrorKind};

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Event {
    pub(super) method: String,
    #[serde(default)]
    pub(super) params: Value,
    session_id: Option<String>,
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
    Call { session: Option<String>, method: MethodId, params: Value, reply: Reply },
    Listen { session: String, events: mpsc::UnboundedSender<Event> },
    Disconnect,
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
    pub(super) fn call<C: Command>(
        &self,
        command: C,
    ) -> impl Future<Output = Result<C::Response, Error>> + use<C> {
        let method = command.identifier();
        let reply = self.call_raw(command);
        async move {
            C::response_from_value(reply.await?).map_err(|cause| {
                let problem = format!("the browser's reply to {method} cannot be read ({cause})");
                Error::new(ErrorKind::Browser, problem)
            })
        }
    }

    /// As [`call`](Self::call), for a reply whose type has changed between versions of Chromium.
    pub(super) fn call_raw<C: Command>(
        &self,
        command: C,
    ) -> impl Future<Output = Result<Value, Error>> + use<C> {
        // Commands hold only strings, numbers and lists, which always serialise.
        let params = serde_json::to_value(&command).unwrap_or_default();
        self.submit(command.identifier(), params)
    }

    /// Sends a command whose reply does not matter.
    pub(super) fn send(&self, command: impl Command) {
        drop(self.call_raw(command));
    }

    fn submit(
        &self,
        method: MethodId,
        params: Value,
    ) -> impl Future<Output = Result<Value, Error>> + use<> {
        let (reply, answer) = oneshot::channel();
        let session = self.id.clone();
        self.enqueue(Instruction::Call { session, method: method.clone(), params, reply });
        async move {
            let answer = answer.await.map_err(|_| browser_lost())?;
            answer.map_err(|why| {
                Error::new(ErrorKind::Browser, format!("the browser refused {method} ({why})"))
                    .transient(true)
            })
        }
    }

    pub(super) fn disconnect(&self) {
        self.enqueue(Instruction::Disconnect);
    }

    pub(super) fn is_closed(&self) -> bool {
        self.instructions.is_closed()
    }

    fn enqueue(&self, instruction: Instruction) {
        // If the connection is closed, the reply channel is dropped, which fails the caller.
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
                    if let Ok(id) = connection.submit_command(method, target, params) {
                        routes.calls.insert(id, (session, reply));
                    }
                }
                Some(Instruction::Listen { session, events }) => {
                    routes.tabs.insert(session, events);
                }
                Some(Instruction::Disconnect) | None => break,
            },
            message = connection.next() => match message {
                Some(Ok(message)) => routes.deliver(message),
                Some(Err(CdpError::InvalidMessage(json, _))) => {
                    if let Ok(message) = serde_json::from_str(&without_lone_surrogates(&json)) {
                        routes.deliver(message);
                    }
                }
                Some(Err(CdpError::UnexpectedWsMessage(_))) => {}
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
            Message::Response(response) => self.deliver_reply(response),
            Message::Event(event) => self.deliver_event(event),
        }
    }

    fn deliver_reply(&mut self, response: Response) {
        let Some((_, reply)) = self.calls.remove(&response.id) else { return };
        let outcome = match response.error {
            Some(error) => Err(error.message),
            None => Ok(response.result.unwrap_or_default()),
        };
        let _ = reply.send(outcome);
    }

    fn deliver_event(&mut self, event: Event) {
        match (event.method.as_str(), event.session_id()) {
            ("Target.detachedFromTarget", _) => self.end(text(&event.params["sessionId"])),
            ("Inspector.targetCrashed", Some(session)) => self.end(session),
            (_, Some(session)) => {
                if let Some(tab) = self.tabs.get(session) {
                    let _ = tab.send(event);
                }
            }
            (_, None) => {}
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
