//! One browser, with its driver and its relay.

use std::sync::Arc;

use fantoccini::{Client, ClientBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use tokio::time::sleep;

use super::capabilities::capabilities;
use super::driver::Driver;
use super::error::explain;
use super::relay::Relay;
use crate::browser::tab::POLL;
use crate::browser::{BrowserInfo, BrowserOptions};
use crate::web::HttpContext;
use crate::{Error, ErrorKind};

pub(super) struct Session {
    pub(super) client: Client,
    pub(super) relay: Relay,
    pub(super) info: BrowserInfo,
    /// How many it has loaded.
    pub(super) pages: usize,
    driver: Driver,
}

impl Session {
    /// The caller sets the deadline.
    pub(super) async fn start(
        options: &BrowserOptions,
        web: &Arc<HttpContext>,
    ) -> Result<Self, Error> {
        let relay = Relay::start().await?;
        let driver = Driver::start(options).await?;
        let user_agent = web.settings.user_agent.as_ref().and_then(|agent| agent.to_str().ok());
        let client = ClientBuilder::new(HttpConnector::new())
            .capabilities(capabilities(options, &driver.browser, relay.address, user_agent))
            .connect(&format!("http://{}", driver.address))
            .await
            .map_err(|cause| {
                let kind = options.kind;
                let path = driver.browser.display();
                Error::new(
                    ErrorKind::Browser,
                    format!("{kind} could not be started as {path} ({cause})"),
                )
            })?;
        // The watchdog ends it.
        client.persist().await.map_err(explain)?;
        set_viewport(&client, options).await?;
        let reported = |name| {
            client.capabilities().and_then(|all| all.get(name)?.as_str()).unwrap_or_default()
        };
        let version = format!("{}/{}", reported("browserName"), reported("browserVersion"));
        let info = BrowserInfo { kind: options.kind, path: Some(driver.browser.clone()), version };
        Ok(Self { client, relay, info, pages: 0, driver })
    }

    pub(super) async fn end(self) {
        self.driver.end().await;
    }
}

/// WebDriver sizes the window, which is larger than the viewport by its toolbars.
async fn set_viewport(client: &Client, options: &BrowserOptions) -> Result<(), Error> {
    const TRIES: usize = 20;
    const MEASURE: &str = "return [innerWidth, innerHeight, outerWidth, outerHeight]";
    let (width, height) = options.viewport;
    let mut size = [0u32; 4];
    for _ in 0..TRIES {
        let measured = client.execute(MEASURE, Vec::new()).await.map_err(explain)?;
        size = serde_json::from_value(measured).unwrap_or_default();
        if size[..2] == [width, height] {
            return Ok(());
        }
        let sides = size[2].saturating_sub(size[0]);
        let bars = size[3].saturating_sub(size[1]);
        client.set_window_size(width + sides, height + bars).await.map_err(explain)?;
        sleep(POLL).await;
    }
    Err(Error::invalid(format!(
        "the viewport {width}x{height} is not supported with {}, which gives {}x{}; use that, or chromium",
        options.kind, size[0], size[1]
    )))
}
