//! The read routes of the audnexus service, version 1.11.

mod book;
mod chapters;
mod values;

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use schemars::JsonSchema;
use scraped_audible::raw::{RawChapters, RawProduct};
use scraped_audible::{Asin, AudibleAuthor, AuthorInput, Marketplace, ProductInput, Search};
use scraped_model::{ScrapedModel, Source};
use serde::{Deserialize, Serialize};

use self::book::Book;
use self::chapters::Chapters;
use self::values::Person;
use super::{marketplace, region, search};
use crate::params::{Flag, Params, Segment};
use crate::problem::Problem;
use crate::records::Fetcher;
use crate::route::Route;
use crate::state::{AppState, State};

/// Some clients ask for an update with every call.
const MIN_UPDATE_INTERVAL: Duration = Duration::from_hours(1);
const BOOKS_SEARCHED_FOR_AUTHORS: usize = 50;

#[derive(Deserialize, JsonSchema)]
struct ItemQuery {
    /// The marketplace: `us` by default.
    #[schemars(extend("enum" = REGIONS))]
    region: Option<String>,
    /// Fetch the item again, if it is more than an hour old.
    #[serde(default)]
    update: Flag,
}

#[derive(Deserialize, JsonSchema)]
struct NameQuery {
    /// The name to look for.
    name: String,
    /// The marketplace: `us` by default.
    #[schemars(extend("enum" = REGIONS))]
    region: Option<String>,
}

const REGIONS: [&str; 11] = ["us", "uk", "ca", "au", "in", "de", "fr", "it", "es", "jp", "br"];

#[derive(Serialize, JsonSchema)]
struct Author {
    asin: Asin,
    name: String,
    description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<String>,
    region: &'static str,
}

pub(super) fn routes() -> [Route; 4] {
    let products = Arc::new(Fetcher::new());
    let book = move |state, asin, query| book(products, state, asin, query);
    let of_item = |route: Route| route.query::<ItemQuery>();
    [
        of_item(Route::get("/audnexus/books/{asin}", "A book", book)).answers::<Book>(),
        of_item(Route::get("/audnexus/books/{asin}/chapters", "A book's chapters", chapters))
            .answers::<Chapters>(),
        of_item(Route::get("/audnexus/authors/{asin}", "An author", author)).answers::<Author>(),
        Route::get("/audnexus/authors", "The authors of a name", authors)
            .query::<NameQuery>()
            .answers::<Vec<Person>>(),
    ]
}

impl ItemQuery {
    fn locate(&self, asin: &str) -> Result<(Marketplace, Asin), Problem> {
        Ok((marketplace(self.region.as_deref())?, asin.parse()?))
    }

    async fn get<M: ScrapedModel<Input: From<M::Identity>>>(
        &self,
        fetcher: &Fetcher,
        state: &State,
        source: Source,
        input: M::Input,
    ) -> Result<Option<M::Data>, Problem> {
        let client = state.client.with_source(source);
        let identity = M::from_input(input).identity();
        if !self.update.is_set() {
            return Ok(fetcher.get_typed::<M>(state, &client, "", identity).await?.data);
        }
        let updating = client.with_lifetime(MIN_UPDATE_INTERVAL);
        let problem =
            match fetcher.get_typed::<M>(state, &updating, "update", identity.clone()).await {
                Ok(record) => return Ok(record.data),
                Err(problem) => problem,
            };
        // It would have been served without the parameter.
        match client.cached::<M>(identity.into()).await? {
            Some(record) => Ok(record.data),
            None => Err(problem),
        }
    }
}

fn missing(what: &str, asin: Asin, tld: Marketplace) -> Problem {
    Problem::not_found(format_args!("audible.{tld} has no {what} {asin}"))
}

async fn book(
    products: Arc<Fetcher>,
    state: AppState,
    Segment(asin): Segment,
    Params(query): Params<ItemQuery>,
) -> Result<Json<Book>, Problem> {
    let (tld, asin) = query.locate(&asin)?;
    let data = query
        .get::<RawProduct>(&products, &state, Source::Catalog, ProductInput::new(tld, asin))
        .await?;
    let data = data.ok_or_else(|| missing("book", asin, tld))?;
    Ok(Json(Book::new(asin, region(tld), &data.json)))
}

async fn chapters(
    state: AppState,
    Segment(asin): Segment,
    Params(query): Params<ItemQuery>,
) -> Result<Json<Chapters>, Problem> {
    let (tld, asin) = query.locate(&asin)?;
    let fetcher = Fetcher::new();
    let data = query
        .get::<RawChapters>(&fetcher, &state, Source::Page, ProductInput::new(tld, asin))
        .await?;
    let data = data.ok_or_else(|| missing("chapters for", asin, tld))?;
    Ok(Json(Chapters::new(asin, region(tld), &data.json)))
}

async fn author(
    state: AppState,
    Segment(asin): Segment,
    Params(query): Params<ItemQuery>,
) -> Result<Json<Author>, Problem> {
    let (tld, asin) = query.locate(&asin)?;
    let fetcher = Fetcher::new();
    let from =
        |source| query.get::<AudibleAuthor>(&fetcher, &state, source, AuthorInput::new(tld, asin));
    let data = match from(Source::Catalog).await {
        Ok(Some(data)) => data,
        // The catalog may lack an author who has a page.
        _ => from(Source::Page).await?.ok_or_else(|| missing("author", asin, tld))?,
    };
    Ok(Json(Author {
        asin,
        name: data.name,
        description: data.description.unwrap_or_default(),
        image: data.image_url,
        region: region(tld),
    }))
}

/// The catalog has no search for authors, so they are taken from the books that it finds.
async fn authors(
    state: AppState,
    Params(query): Params<NameQuery>,
) -> Result<Json<Vec<Person>>, Problem> {
    let name = search::term(Some(query.name))?;
    let marketplace = marketplace(query.region.as_deref())?;
    let search =
        Search::new().marketplace(marketplace).author(&name).limit(BOOKS_SEARCHED_FOR_AUTHORS);
    let books = search::run(&state, &search).await?;

    let mut people: Vec<Person> = Vec::new();
    for credit in books.into_iter().filter_map(|book| book.data?.authors).flatten() {
        let asin = credit.id.map(|id| id.to_string());
        if asin.is_some() && people.iter().all(|person| person.asin != asin) {
            people.push(Person { asin, name: credit.name });
        }
    }
    keep_closest(&mut people, &name);
    Ok(Json(people))
}

/// The books have other authors too. Keeps those who share the most words with `name`, and puts an
/// exact match first.
fn keep_closest(people: &mut Vec<Person>, name: &str) {
    let wanted = words(name);
    let shared_words =
        |person: &Person| words(&person.name).iter().filter(|word| wanted.contains(word)).count();
    let most = people.iter().map(shared_words).max().unwrap_or(0);
    people.retain(|person| shared_words(person) == most);
    people.sort_by_key(|person| words(&person.name) != wanted);
}

fn words(name: &str) -> Vec<String> {
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}
