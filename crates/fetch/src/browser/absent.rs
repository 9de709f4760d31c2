//! Stands in for the browser when its feature is off.

use std::sync::Arc;

use crate::event::OnEvent;
use crate::web::HttpContext;
use crate::{Error, ErrorKind, Page, Recognise, Request, Verdict};

#[derive(Debug, Clone, Default)]
pub(crate) struct BrowserOptions;

impl BrowserOptions {
    pub(crate) fn applies_to_every_page(&self) -> bool {
        false
    }

    pub(crate) fn changed_settings(&self) -> Vec<&'static str> {
        Vec::new()
    }

    pub(crate) fn render_fingerprint(&self) -> String {
        String::new()
    }
}

pub(crate) struct Browser;

pub(crate) enum TabSlot {}

impl Browser {
    pub(crate) fn new(_: BrowserOptions, _: &Arc<HttpContext>) -> Result<Self, Error> {
        Ok(Self)
    }

    pub(crate) async fn reserve_tab(&self, _: OnEvent<'_>) -> Result<TabSlot, Error> {
        let problem = "this build has no browser; build it with the feature `browser`";
        Err(Error::new(ErrorKind::Browser, problem))
    }

    pub(crate) async fn close(&self) {}
}

impl TabSlot {
    pub(crate) async fn render(
        self,
        _: &Request,
        _: &Recognise,
        _: OnEvent<'_>,
        _: u32,
        _: bool,
    ) -> Result<Option<(Page, Verdict)>, Error> {
        match self {}
    }
}
