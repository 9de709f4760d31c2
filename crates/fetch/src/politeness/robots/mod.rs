//! robots.txt, after RFC 9309.

use std::time::Duration;

use http::HeaderValue;
use scraped_util::redact;
use texting_robots::Robot;
use tokio::time::Instant;
use url::Url;

use crate::limits::seconds;
use crate::{Error, ErrorKind, Page};

const LIFETIME: Duration = Duration::from_secs(24 * 60 * 60);
/// The standard lets a reader stop here.
const MAX_READ: usize = 500 << 10;
const OWN_NAME: &str = "scraped";

pub(crate) struct RobotsRules {
    /// `None` allows everything.
    robot: Option<Robot>,
    read_at: Instant,
}

impl RobotsRules {
    /// The name to look for in `User-agent` lines: the user's own product, or ours.
    pub(crate) fn agent(user_agent: Option<&HeaderValue>) -> String {
        let text = user_agent.and_then(|value| value.to_str().ok()).unwrap_or_default();
        let text = text.split_once("compatible; ").map_or(text, |(_, product)| product);
        let name = text.split(['/', ' ', ';', ')']).next();
        name.filter(|name| !matches!(*name, "" | "Mozilla")).unwrap_or(OWN_NAME).to_owned()
    }

    /// A missing file allows everything. A failing server allows nothing until it answers.
    pub(crate) fn read(agent: &str, file: &Page) -> Result<Self, Error> {
        let status = file.status();
        let unanswered = |kind| Error::new(kind, format!("status {status}")).with_status(status);
        let robot = match status {
            200..=299 => {
                let text = file.html().as_bytes();
                Some(
                    Robot::new(agent, &text[..text.len().min(MAX_READ)])
                        .map_err(|cause| Error::new(ErrorKind::Disallowed, cause.to_string()))?,
                )
            }
            429 => return Err(unanswered(ErrorKind::RateLimited)),
            500.. => return Err(unanswered(ErrorKind::Server)),
            _ => None,
        };
        Ok(Self { robot, read_at: Instant::now() })
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.read_at.elapsed() < LIFETIME
    }

    pub(crate) fn crawl_delay(&self) -> Duration {
        let delay = self.robot.as_ref().and_then(|robot| robot.delay);
        delay.map_or(Duration::ZERO, |delay| seconds(delay.into()))
    }

    pub(crate) fn check(&self, url: &Url, longest_delay: Duration) -> Result<(), Error> {
        let problem = if self.robot.as_ref().is_some_and(|robot| !robot.allowed(url.as_str())) {
            format!("robots.txt does not allow {}", redact::url(url))
        } else if self.crawl_delay() > longest_delay {
            format!(
                "robots.txt asks for {:?} between requests, over the limit of {longest_delay:?}; \
                 raise the Retry-After limit",
                self.crawl_delay()
            )
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::Disallowed, problem))
    }
}
