//! Runs the list reader over a source, and turns its events into inputs and messages.

use std::sync::Arc;

use futures::stream::{self, BoxStream, StreamExt};
use scraped::{AnyItem, Error, ErrorKind};
use scraped_lists::{Event, Options, Reader};

use super::progress::ReadProgress;
use super::source::{Piece, Source};
use crate::console;
use crate::failure::Failure;
use crate::ids::IdReader;

type Input = Result<AnyItem, Error>;

pub(super) struct Reading {
    source: Source,
    ids: IdReader,
    /// `None` once the list has ended.
    reader: Option<Reader>,
    /// Why the list ended early, until that is reported.
    failure: Option<String>,
    progress: Arc<ReadProgress>,
}

impl Reading {
    pub(super) fn new(
        source: Source,
        ids: IdReader,
        options: Options,
        progress: Arc<ReadProgress>,
    ) -> Self {
        let reader = Some(Reader::new(ids.clone(), options));
        Self { source, ids, reader, failure: None, progress }
    }

    /// Reads up to the first row, so that a list that cannot be read at all is a usage error.
    pub(super) async fn start(mut self) -> Result<BoxStream<'static, Input>, Failure> {
        let mut first = Vec::new();
        while first.is_empty() && (!self.is_feed() || self.source.has_read_ahead()) {
            let Some(inputs) = self.next().await else { break };
            first = inputs;
        }
        if let Some(cause) = self.failure.as_ref().filter(|_| first.is_empty()) {
            let name = self.source.name();
            return Err(Failure::Usage(format!("the list {name} cannot be read: {cause}")));
        }
        let rest = stream::unfold(self, async |mut reading| {
            let inputs = reading.next().await.or_else(|| Some(vec![Err(reading.take_failure()?)]));
            Some((stream::iter(inputs?), reading))
        });
        Ok(stream::iter(first).chain(rest.flatten()).boxed())
    }

    fn is_feed(&self) -> bool {
        self.source.size().is_none()
    }

    /// The inputs in the next piece of the source, or `None` after its end.
    async fn next(&mut self) -> Option<Vec<Input>> {
        let mut reader = self.reader.take()?;
        let (events, size) = match self.source.next().await {
            Ok(Piece::Bytes(bytes)) => {
                let mut events = reader.push(&bytes);
                if self.is_feed() && !self.source.has_read_ahead() {
                    events.extend(reader.flush());
                }
                (events, bytes.len())
            }
            Ok(Piece::Pause) => (reader.pause(), 0),
            Ok(Piece::End) => return Some(self.finish(reader).await),
            Err(cause) => ([reader.pause(), vec![Event::Failed(cause.to_string())]].concat(), 0),
        };
        let inputs = self.inputs(events);
        self.progress.count(&inputs, size);
        self.reader = Some(reader).filter(|_| self.failure.is_none());
        Some(inputs)
    }

    async fn finish(&mut self, reader: Reader) -> Vec<Input> {
        // A spreadsheet is parsed here, which can take seconds.
        let events = tokio::task::spawn_blocking(|| reader.finish()).await;
        let inputs = self.inputs(events.unwrap_or_else(|it| vec![Event::Failed(it.to_string())]));
        if self.progress.count(&inputs, 0) == 0 && self.failure.is_none() {
            console::warning(format_args!("{} holds no ids", self.source.name()));
        }
        inputs
    }

    fn inputs(&mut self, events: Vec<Event>) -> Vec<Input> {
        let mut inputs = Vec::with_capacity(events.len());
        let name = self.source.name();
        for event in events {
            match event {
                Event::Input { line, text, marketplace } => {
                    let id = self.ids.format.read(&text, marketplace);
                    inputs.push(id.map(|id| id.input).map_err(|error| error.at_line(line)));
                }
                Event::Invalid { line, text, reason } => {
                    let error = match reason {
                        Some(reason) => Error::invalid_input(text, reason),
                        None => self.ids.refusal(&text),
                    };
                    inputs.push(Err(error.at_line(line)));
                }
                Event::Note(note) => console::note(format_args!("{name}: {note}")),
                Event::Warning(warning) => console::warning(format_args!("{name}: {warning}")),
                Event::Failed(cause) => self.failure = Some(cause),
            }
        }
        inputs
    }

    fn take_failure(&mut self) -> Option<Error> {
        let cause = self.failure.take()?;
        let name = self.source.name();
        Some(Error::new(
            ErrorKind::Stopped,
            format!("{name} could not be read completely: {cause}"),
        ))
    }
}
