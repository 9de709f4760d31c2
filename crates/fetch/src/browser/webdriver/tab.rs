//! A page in Firefox or WebKit.

use std::sync::Arc;

use fantoccini::error::{CmdError, ErrorStatus};
use serde::Deserialize;
use serde_json::Value;
use tokio::time::sleep;
use url::Url;

use super::error::explain;
use super::session::Session;
use super::traffic::Traffic;
use crate::browser::scripts::without_lone_surrogates;
use crate::browser::tab::{MainDocument, POLL, ScriptResult, Tab};
use crate::browser::{BrowserOptions, LoadStrategy};
use crate::web::HttpContext;
use crate::{Error, ErrorKind, Request};

pub(super) struct WebDriverTab<'a> {
    session: &'a Session,
    web: &'a HttpContext,
    traffic: Arc<Traffic>,
}

/// A script's outcome, and the document that it ran in.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Evaluation {
    url: Url,
    is_parsed: bool,
    is_loaded: bool,
    #[serde(default)]
    value: Value,
    thrown: Option<String>,
}

/// The navigation's name is the URL that was loaded, which `pushState` does not change.
fn wrap(script: &str) -> String {
    format!(
        r#"const [navigation] = performance.getEntriesByType("navigation");
        const isWebPage = document.documentURI.startsWith("http") && navigation?.name.startsWith("http");
        const isLoaded = document.readyState === "complete";
        const isParsed = isLoaded || navigation?.domContentLoadedEventStart > 0;
        const page = {{ url: isWebPage ? navigation.name : document.documentURI, isParsed, isLoaded }};
        return (async () => JSON.stringify({{ ...page, value: await ({script}) }}))()
          .catch(thrown => JSON.stringify({{ ...page, thrown: String(thrown).split("\n")[0] }}));"#
    )
}

impl<'a> WebDriverTab<'a> {
    pub(super) fn open(
        session: &'a Session,
        options: &BrowserOptions,
        web: &'a Arc<HttpContext>,
        request: &Request,
    ) -> Self {
        let traffic = Arc::new(Traffic::new(web, request, options.load_media));
        session.relay.set_page(Some(Arc::clone(&traffic)));
        Self { session, web, traffic }
    }

    /// Saves the cookies, and leaves the browser on an empty page.
    pub(super) async fn leave(self) -> Result<(), Error> {
        self.session.relay.set_page(None);
        self.traffic.cookies.collect(&self.session.client, &self.web.jar).await?;
        self.session.client.goto("about:blank").await.map_err(explain)?;
        while self.try_run("null").await?.is_none_or(|shown| shown.url.as_str() != "about:blank") {
            sleep(POLL / 5).await;
        }
        Ok(())
    }

    /// `None` if the page navigated, or opened a dialog, while the script ran.
    async fn try_run(&self, script: &str) -> Result<Option<Evaluation>, Error> {
        use ErrorStatus::{JavascriptError, NoSuchFrame, UnexpectedAlertOpen};
        match self.session.client.execute(&wrap(script), Vec::new()).await {
            Ok(Value::String(json)) => {
                serde_json::from_str(&without_lone_surrogates(&json)).map(Some).map_err(|cause| {
                    Error::new(ErrorKind::Browser, format!("the page cannot be read ({cause})"))
                })
            }
            Ok(_) => Ok(None),
            Err(CmdError::Standard(it))
                if matches!(it.error, JavascriptError | NoSuchFrame | UnexpectedAlertOpen) =>
            {
                Ok(None)
            }
            Err(cause) => Err(explain(cause)),
        }
    }

    /// Runs `script` until it does so in a document of the site's that `is_ready`.
    async fn poll(
        &self,
        script: &str,
        is_ready: impl Fn(&MainDocument, &Evaluation) -> bool,
    ) -> Result<(MainDocument, ScriptResult), Error> {
        loop {
            self.traffic.first_document().transpose()?;
            if let Some(ran) = self.try_run(script).await? {
                if let Some(code) = error_code(&ran.url) {
                    return Err(Error::new(
                        ErrorKind::Disallowed,
                        format!("the browser refused to show it ({code})"),
                    ));
                }
                if let Some(document) = self.traffic.document_at(&ran.url).transpose()?
                    && is_ready(&document, &ran)
                {
                    return Ok((document, ran.into_result()));
                }
            }
            sleep(POLL / 2).await;
        }
    }
}

/// Why Firefox shows an error page of its own.
fn error_code(url: &Url) -> Option<String> {
    let (_, code) = url.query_pairs().find(|(name, _)| name == "e" && url.scheme() == "about")?;
    Some(code.into_owned())
}

impl Evaluation {
    fn into_result(self) -> ScriptResult {
        self.thrown.map_or(Ok(self.value), Err)
    }
}

impl Tab for WebDriverTab<'_> {
    async fn navigate(&self, url: &Url) -> Result<MainDocument, Error> {
        self.session.client.goto(url.as_str()).await.map_err(explain)?;
        Ok(self.poll("null", |_, _| true).await?.0)
    }

    async fn wait_for(&self, strategy: LoadStrategy) -> Result<(), Error> {
        let is_ready = |_: &MainDocument, page: &Evaluation| match strategy {
            LoadStrategy::DomContentLoaded => page.is_parsed,
            LoadStrategy::Load => page.is_loaded,
            LoadStrategy::NetworkIdle => page.is_parsed && self.traffic.is_quiet(),
        };
        self.poll("null", is_ready).await.map(drop)
    }

    async fn wait_for_redirect(&self, count: usize) -> Result<(), Error> {
        self.poll("null", |document, _| document.redirects.len() > count).await.map(drop)
    }

    async fn inspect(&self, script: &str) -> Result<(MainDocument, ScriptResult), Error> {
        self.poll(script, |_, page| page.is_parsed).await
    }

    async fn evaluate(&self, script: &str) -> Result<ScriptResult, Error> {
        let ran = self.try_run(script).await?;
        Ok(ran.map_or_else(
            || Err("the page navigated or opened a dialog".to_owned()),
            Evaluation::into_result,
        ))
    }

    async fn screenshot(&self) -> Result<Vec<u8>, Error> {
        self.session.client.screenshot().await.map_err(explain)
    }
}
