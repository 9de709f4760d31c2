//! An audiobook's chapters.

use schemars::JsonSchema;
use scraped_amazon::shop::{self, Target};
use scraped_model::{ModelSettings, Page, ParseError, Request, ScrapedModel, Url, Verdict};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::input::{ProductIdentity, ProductInput};
use crate::{api, json};

/// The chapters of an audiobook, from Audible's unofficial API.
///
/// A title without chapter data is "not found", which is usual for ids that are ISBNs. If the API
/// wants a sign-in for a title, the error is `blocked`.
///
/// ```no_run
/// use scraped_audible::AudibleChapters;
/// use scraped_model::{Client, ScrapedModel};
///
/// # async fn example(client: &Client) -> Result<(), scraped_model::Error> {
/// let record = AudibleChapters::scrape(client, "B017V4IM1G".parse()?).await?;
/// for chapter in record.data.iter().flat_map(|data| &data.chapters) {
///     println!("{} ms: {:?}", chapter.start_ms, chapter.title);
/// }
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct AudibleChapters(ProductInput);

/// An audiobook's chapters. Times are in milliseconds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ChaptersData {
    /// The length of the whole recording.
    pub length_ms: Option<u64>,
    /// The length of Audible's jingle at the start, which the chapters' times include.
    pub intro_ms: Option<u64>,
    /// The length of Audible's jingle at the end.
    pub outro_ms: Option<u64>,
    /// Whether Audible says that the times are exact.
    pub is_accurate: Option<bool>,
    /// The top-level chapters, in order.
    pub chapters: Vec<Chapter>,
}

/// A chapter, or a part that holds chapters.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Chapter {
    /// The title.
    pub title: Option<String>,
    /// Where it starts, from the start of the recording.
    pub start_ms: u64,
    /// Its own length, without that of the chapters in it.
    pub length_ms: u64,
    /// The chapters in it; empty for none.
    pub chapters: Vec<Chapter>,
}

impl ScrapedModel for AudibleChapters {
    type Input = ProductInput;
    type Identity = ProductIdentity;
    type Data = ChaptersData;

    fn from_input(input: ProductInput) -> Self {
        Self(input)
    }

    fn identity(&self) -> ProductIdentity {
        self.0.identity()
    }

    fn cache_key(&self) -> String {
        format!("{}_{}_{}", Self::name(), self.0.tld, self.0.asin)
    }

    fn url(&self) -> Url {
        let query = "response_groups=chapter_info&quality=High";
        api::endpoint(self.0.tld, &format!("content/{}/metadata?{query}", self.0.asin))
    }

    fn parse_html(&self, page: &Page) -> Result<ChaptersData, ParseError> {
        let reply: Value = serde_json::from_str(page.html())?;
        let info = &reply["content_metadata"]["chapter_info"];
        if !info["chapters"].is_array() {
            return Err(api::lacks("chapters", &reply));
        }
        Ok(ChaptersData {
            length_ms: json::count(&info["runtime_length_ms"]),
            intro_ms: json::count(&info["brandIntroDurationMs"]),
            outro_ms: json::count(&info["brandOutroDurationMs"]),
            is_accurate: json::flag(&info["is_accurate"]),
            chapters: chapters_in(info)?,
        })
    }

    fn name() -> &'static str {
        "audible_chapters"
    }

    fn request(&self, _: &ModelSettings) -> Request {
        api::request(self.url(), self.0.tld)
    }

    fn recognise(&self, page: &Page) -> Verdict {
        const SIGN_IN: &str = "a sign-in requirement (Audible does not give these chapters to \
            anonymous requests, and scraped never signs in)";
        match shop::recognise_json(page) {
            Verdict::Page | Verdict::WrongPage(_) if matches!(page.status(), 401 | 403) => {
                Verdict::Blocked(SIGN_IN.into())
            }
            Verdict::Page if has_no_chapter_info(page) => Verdict::NotFound,
            verdict => verdict,
        }
    }

    fn usual_fields(_: &ChaptersData) -> &'static [&'static str] {
        &["length_ms", "chapters"]
    }

    fn recover_input(key_or_url: &str) -> Option<ProductInput> {
        // A product's URL is that of another model's page.
        let key = Some(key_or_url).filter(|key| key.starts_with(Self::name()))?;
        Target::AudibleProduct.recover(Self::name(), key).map(Into::into)
    }
}

/// Whether this is a proper reply, and not an error message, that has no chapter data.
fn has_no_chapter_info(page: &Page) -> bool {
    serde_json::from_str::<Value>(page.html()).is_ok_and(|reply| {
        let is_reply =
            ["content_metadata", "response_groups"].iter().any(|key| reply.get(key).is_some());
        is_reply && reply["content_metadata"]["chapter_info"].is_null()
    })
}

fn chapters_in(parent: &Value) -> Result<Vec<Chapter>, ParseError> {
    let chapter = |chapter: &Value| {
        let time = |key| json::count(&chapter[key]).ok_or_else(|| ParseError::missing(key));
        Ok(Chapter {
            title: json::text(&chapter["title"]),
            start_ms: time("start_offset_ms")?,
            length_ms: time("length_ms")?,
            chapters: chapters_in(chapter)?,
        })
    };
    json::items(&parent["chapters"]).iter().map(chapter).collect()
}
