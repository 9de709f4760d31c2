//! From the first file through the sitemaps that it leads to, depth first.

use std::collections::VecDeque;
use std::sync::Arc;

use async_stream::stream;
use futures::Stream;
use scraped_fetch::{Download, run_blocking};
use scraped_util::{Seen, redact};

use super::SitemapEntry;
use super::body::Problem;
use super::file::{File, Link};
use crate::engine::download::{Downloads, Role};
use crate::{Error, ErrorKind, Request, Url, Verdict};

/// How many indexes, with robots.txt, may be above a sitemap.
const MAX_NESTING: usize = 5;

pub(super) struct Walk {
    pub(super) downloads: Downloads,
    pub(super) is_offline: bool,
    pub(super) root: Request,
    pub(super) max_bytes: usize,
}

/// A file that has been read, and the sitemaps in it that have not.
struct Index {
    url: Url,
    children: VecDeque<Url>,
}

impl Walk {
    pub(super) fn entries(self) -> impl Stream<Item = Result<SitemapEntry, Error>> + Send {
        stream! {
            let mut path = Vec::<Index>::new();
            let mut seen = Seen::within(usize::MAX);
            let mut first = Some(self.first_url());
            while let Some(url) = first.take().or_else(|| next_child(&mut path)) {
                if let Err(error) = check_nesting(&path, &url) {
                    yield Err(error);
                    continue;
                }
                if !seen.is_new(url.as_str()) {
                    continue;
                }
                let mut children = VecDeque::new();
                for await link in self.links(&url) {
                    match link {
                        Ok(Link::Page(entry)) => yield self.check_address(&url, entry),
                        Ok(Link::Sitemap(child)) => children.push_back(child),
                        Err(error) => yield Err(error),
                    }
                }
                path.push(Index { url, children });
            }
        }
    }

    /// A site's home page stands for its robots.txt.
    fn first_url(&self) -> Url {
        let mut url = self.root.url().clone();
        if url.path() == "/" && url.query().is_none() {
            url.set_path("/robots.txt");
        }
        url
    }

    /// Only the origin that the caller named is trusted, and gets the caller's headers.
    fn request(&self, mut url: Url) -> Request {
        let root = self.root.url();
        if url.origin() != root.origin() {
            return Request::new(url).untrusted();
        }
        // These cannot fail on an http(s) URL.
        let _ = (url.set_username(root.username()), url.set_password(root.password()));
        self.root.clone().with_url(url)
    }

    fn check_address(&self, file: &Url, entry: SitemapEntry) -> Result<SitemapEntry, Error> {
        match self.downloads.downloader.check_address(&self.request(entry.url.clone())) {
            Ok(()) => Ok(entry),
            Err(cause) => {
                Err(error_at(file, Problem::new(ErrorKind::Disallowed, cause.to_string())))
            }
        }
    }

    fn links(&self, url: &Url) -> impl Stream<Item = Result<Link, Error>> + Send {
        stream! {
            let mut file = match self.open(url).await {
                Ok(file) => file,
                Err(error) => {
                    yield Err(error);
                    return;
                }
            };
            loop {
                let links;
                (links, file) = match run_blocking(move || (file.read_batch(), file)).await {
                    Ok((links, _)) if links.is_empty() => return,
                    Ok(read) => read,
                    Err(panic) => {
                        yield Err(panic.into());
                        return;
                    }
                };
                for link in links {
                    yield link.map_err(|problem| error_at(url, problem));
                }
            }
        }
    }

    async fn open(&self, url: &Url) -> Result<File, Error> {
        let refuse = |kind, message: &str| error_at(url, Problem::new(kind, message));
        if self.is_offline {
            return Err(refuse(
                ErrorKind::NotCached,
                "sitemaps are not cached, so they cannot be read offline",
            ));
        }
        let request = self.request(url.clone()).bytes().max_bytes(self.max_bytes);
        let shown = redact::url(url);
        match self.downloads.get(Role::Extra, &shown, &request, Arc::new(|_| Verdict::Page)).await {
            Ok(Download::Found(page)) => {
                File::open(&page, self.max_bytes).map_err(|problem| error_at(url, problem))
            }
            Ok(Download::NotFound(page)) => {
                let message = format!("the file was not found (status {})", page.status());
                Err(refuse(ErrorKind::WrongPage, &message).with_response_code(Some(page.status())))
            }
            Ok(_) => Err(refuse(ErrorKind::WrongPage, "the site sent no file")),
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                Err(error_at(url, Problem::too_large(self.max_bytes)))
            }
            Err(error) => Err(error),
        }
    }
}

fn next_child(path: &mut Vec<Index>) -> Option<Url> {
    loop {
        if let Some(child) = path.last_mut()?.children.pop_front() {
            return Some(child);
        }
        path.pop();
    }
}

fn check_nesting(path: &[Index], url: &Url) -> Result<(), Error> {
    let Some(parent) = path.last() else { return Ok(()) };
    let problem = if path.iter().any(|index| index.url == *url) {
        let message = format!("the sitemap indexes form a loop, back to {}", redact::url(url));
        Problem::new(ErrorKind::Parse, message)
    } else if path.len() > MAX_NESTING {
        let child = redact::url(url);
        let message = format!("{child} is nested in more than {MAX_NESTING} sitemap indexes");
        Problem::new(ErrorKind::TooLarge, message)
    } else {
        return Ok(());
    };
    Err(error_at(&parent.url, problem))
}

fn error_at(file: &Url, problem: Problem) -> Error {
    Error::at(problem.kind, &redact::url(file), problem.message)
}
