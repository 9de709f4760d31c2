//! Commands and events over one DevTools connection.
//!
//! Messages stay plain JSON, in one ordered stream for each tab. Typed clients drop an event that
//! has a value newer than their protocol, and a paused request that is dropped hangs the page.

use std::collections::HashMap;

use futures::{SinkExt, StreamExt};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};
use tokio_tungstenite::tungstenite::{self, protocol::WebSocketConfig};
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config};
use tracing::instrument::WithSubscriber;
use tracing::subscriber::NoSubscriber;

use crate::browser::browser_lost;
use crate::browser::scripts::without_lone_surrogates;
use crate::{Error, ErrorKind};

type Connection = WebSocketStream<MaybeTlsStream<TcpStream>>;

#[derive(Debug)]
pub(super) struct Event {
    pub(super) method: String,
    pub(super) params: Value,
}

/// A reply, which has an `id`, or an event.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Message {
    id: Option<u64>,
    result: Value,
    error: Option<Value>,
    method: String,
    params: Value,
    session_id: Option<String>,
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

impl Session {
    pub(super) async fn connect(url: &str) -> Result<Self, tungstenite::Error> {
        // A page comes as one message, and its size is limited elsewhere.
        let config = WebSocketConfig::default().max_message_size(None).max_frame_size(None);
        // The library logs whole messages, with cookies and the proxy's password in them.
        let connecting = connect_async_with_config(url, Some(config), true);
        let (connection, _) = connecting.with_subscriber(NoSubscriber::new()).await?;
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

async fn route(connection: Connection, mut inbox: mpsc::UnboundedReceiver<Instruction>) {
    let (mut sink, mut incoming) = connection.split();
    let (outbox, mut queued) = mpsc::unbounded_channel();
    // Beside the reading, so that neither end waits for the other to read.
    let writing = async {
        while let Some(message) = queued.recv().await
            && sink.send(message).await.is_ok()
        {}
    };
    tokio::pin!(writing);
    let (mut routes, mut id) = (Routes::default(), 0);
    loop {
        tokio::select! {
            instruction = inbox.recv() => match instruction {
                Some(Instruction::Call { session, method, params, reply }) => {
                    id += 1;
                    let mut call = json!({ "id": id, "method": method });
                    call["params"] = params;
                    if let Some(session) = &session {
                        call["sessionId"] = session.as_str().into();
                    }
                    let _ = outbox.send(tungstenite::Message::text(call.to_string()));
                    routes.calls.insert(id, (session, reply));
                }
                Some(Instruction::Listen { session, events }) => drop(routes.tabs.insert(session, events)),
                Some(Instruction::Disconnect) | None => break,
            },
            message = incoming.next() => match message {
                Some(Ok(tungstenite::Message::Text(json))) => routes.deliver(&json),
                Some(Ok(_)) => {}
                Some(Err(_)) | None => break,
            },
            () = &mut writing => break,
        }
    }
    // Before the waiting calls fail, so that their retries find the connection closed.
    inbox.close();
}

#[derive(Default)]
struct Routes {
    calls: HashMap<u64, (Option<String>, Reply)>,
    tabs: HashMap<String, mpsc::UnboundedSender<Event>>,
}

impl Routes {
    fn deliver(&mut self, json: &str) {
        let message = serde_json::from_str(json)
            .or_else(|_| serde_json::from_str(&without_lone_surrogates(json)));
        let Ok(Message { id, result, error, method, params, session_id }) = message else { return };
        if let Some((_, reply)) = id.and_then(|id| self.calls.remove(&id)) {
            let _ = reply
                .send(error.map_or(Ok(result), |error| Err(text(&error["message"]).to_owned())));
            return;
        }
        match (method.as_str(), session_id) {
            ("Target.detachedFromTarget", _) => self.end(text(&params["sessionId"])),
            ("Inspector.targetCrashed", Some(session)) => self.end(&session),
            (_, session) => {
                if let Some(tab) = session.and_then(|session| self.tabs.get(&session)) {
                    let _ = tab.send(Event { method, params });
                }
            }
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
