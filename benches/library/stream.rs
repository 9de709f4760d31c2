//! A long stream of small items, each fetched and parsed, with both caches off.

use scraped::{Client, Page, ParseError, ScrapedModel, Url};

use crate::Result;

struct Note(usize);

impl ScrapedModel for Note {
    type Input = usize;
    type Identity = usize;
    type Data = String;

    fn from_input(number: usize) -> Self {
        Self(number)
    }

    fn identity(&self) -> usize {
        self.0
    }

    fn cache_key(&self) -> String {
        format!("note_{}", self.0)
    }

    fn url(&self) -> Url {
        format!("https://notes.example/{}", self.0).parse().expect("a valid URL")
    }

    fn parse_html(&self, page: &Page) -> std::result::Result<String, ParseError> {
        page.seo().title.ok_or_else(|| ParseError::missing("title"))
    }
}

/// Fails unless every note comes exactly once, with its own title.
pub(crate) async fn run(kind: &str, count: usize, mirror: &str) -> Result {
    let builder = Client::builder().cache("none").page_cache("none").mirror(mirror);
    let client = builder.rate(0.0).concurrency(16).build().await?;
    let mut stream = match kind {
        "scrape_stream" => Note::scrape_stream(&client, 0..count),
        "scrape_feed" => Note::scrape_feed(&client, futures::stream::iter(0..count)),
        _ => return Err(format!("{kind} is no kind of stream").into()),
    };

    let mut came = vec![false; count];
    while let Some(record) = stream.next().await.transpose()? {
        let is_repeat = std::mem::replace(&mut came[record.identity], true);
        if is_repeat || record.data != Some(format!("Note {}", record.identity)) {
            return Err(format!("repeated or wrong: {record:?}").into());
        }
    }
    match came.iter().position(|came| !came) {
        Some(lost) => Err(format!("note {lost} never came").into()),
        None => Ok(()),
    }
}
