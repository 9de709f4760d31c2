//! The `try` subcommand.

mod fields;
mod page_of;
mod probe;
mod stored;

use std::path::Path;
use std::sync::Arc;

use scraped::output::clean;
use scraped::{AnyItem, Client, Page, ParseError, Request, Url, Verdict, WebPage};

use self::page_of::IsEnough;
use self::probe::{Probe, ProbeOptions};
use self::stored::Survey;
use super::saved_page;
use crate::args::{ClientOptions, hide_unused};
use crate::console;
use crate::context::Context;
use crate::failure::{Failure, Outcome, Status};
use crate::model::ModelCommand;
use crate::output::print_text;

const EXAMPLES: &str = "\
Examples:
  {program} try https://example.com/book/7 --find 'Salt and Ash'
  {program} try https://example.com/book/7 --label Price
  {program} try saved.html --css 'h3 a' --attr href
  {program} try {model} {id}
  {program} try {model}";

/// Try a selector or a model on cached pages, or find where a page has a value
///
/// Only the first try of a page makes a request. With a model and an id, it shows each field's value
/// and its source, or why there is none. With a model alone, it shows how often each field is filled
/// on the model's stored pages.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_args = hide_unused(&["Images"]))]
pub(crate) struct Try {
    /// A page's address, a saved page, or a model
    #[arg(value_name = "URL|FILE|MODEL")]
    target: String,
    /// After a model: an id, or the URL of its page
    id: Option<String>,
    /// The marketplace of a bare id [default: com]
    #[arg(long)]
    tld: Option<String>,
    #[command(flatten)]
    probe: ProbeOptions,
    #[command(flatten)]
    client: ClientOptions,
}

/// What the arguments ask for.
enum Task<'a> {
    Probe(Probe, AnyItem),
    Item(&'a ModelCommand, AnyItem),
    Model(&'a ModelCommand),
}

impl Try {
    pub(super) async fn run(self, context: &Context) -> Outcome {
        let is_url = self.target.contains("://");
        let task = match (self.probe.probe()?, &self.id) {
            (probe, Some(id)) => {
                let model = context.models.find(&self.target)?;
                let item = model.id_reader(self.tld.as_deref())?.read(id)?.input;
                match probe {
                    Some(probe) => Task::Probe(probe, item),
                    None => Task::Item(model, item),
                }
            }
            (Some(probe), None) if is_url => {
                let request: Request = self.target.parse().map_err(scraped::Error::from)?;
                Task::Probe(probe, AnyItem::of::<WebPage>(request))
            }
            (Some(probe), None) => return show_matches(&probe, &self.saved_page()?),
            (None, None) if is_url || Path::new(&self.target).extension().is_some() => {
                let options = "--find, --css, --label, --json, --schema or --meta";
                return Err(Failure::Usage(format!("say what to try on the page, with {options}")));
            }
            (None, None) => Task::Model(context.models.find(&self.target)?),
        };
        let client = self.client.client(context).await?;
        context.run_and_close(&client, self.carry_out(task, &client)).await
    }

    fn saved_page(&self) -> Result<Page, Failure> {
        let path = Path::new(&self.target);
        if path != "-" && !path.exists() {
            let target = &self.target;
            return Err(Failure::Usage(format!(
                "{target:?} is no file; a URL starts with https://, and a model needs an id after it"
            )));
        }
        let url = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok());
        let url = url.ok_or_else(|| Failure::usage("the file's path cannot be made absolute"))?;
        saved_page::read(path, url, &self.client)
    }

    async fn carry_out(&self, task: Task<'_>, client: &Client) -> Outcome {
        match task {
            Task::Probe(probe, item) => {
                let is_enough = self.probe.reads_scripts().then(|| has_match(probe.clone()));
                show_matches(&probe, &page_of::get(client, item, is_enough).await?)
            }
            Task::Item(model, item) => {
                let page = page_of::get(client, item.clone(), None).await?;
                let reports = fields::read(model, &item, &page).map_err(unreadable)?;
                print(&fields::of_one_page(&reports).unwrap_or_default())?;
                Ok(Status::failed_if(fields::has_failure(&reports)))
            }
            Task::Model(model) => show_survey(model, &Survey::of(model, client).await?),
        }
    }
}

fn has_match(probe: Probe) -> IsEnough {
    Arc::new(move |page| probe.lines(page).is_ok_and(|lines| !lines.is_empty()))
}

fn show_matches(probe: &Probe, page: &Page) -> Outcome {
    let lines = probe.lines(page).map_err(unreadable)?;
    if lines.is_empty() {
        let is_shell = !page.is_rendered() && Verdict::of(page) == Verdict::NeedsBrowser;
        let hint = if is_shell { "; scripts fill this page, so try --fetcher browser" } else { "" };
        return Err(Failure::Runtime(format!("{}{hint}", probe.miss())));
    }
    print(&(lines.join("\n") + "\n"))?;
    Ok(Status::Success)
}

fn show_survey(model: &ModelCommand, survey: &Survey) -> Outcome {
    let Survey { fields, pages, failed, not_found } = survey;
    if pages + not_found == 0 {
        let name = model.name;
        return Err(Failure::Runtime(format!("no page of {name} is stored; add an id to try one")));
    }
    print(&fields.to_string())?;
    console::note(format_args!("{pages} read, {failed} failed, {not_found} not found"));
    Ok(Status::failed_if(*failed > 0))
}

fn unreadable(error: ParseError) -> Failure {
    Failure::Runtime(error.to_string())
}

/// A page's text must not reach the terminal as control characters.
fn print(text: &str) -> Result<(), Failure> {
    print_text(clean::text(text).as_bytes())
}
