//! `scraped categories`.

use scraped::audible::CategoryTree;
use scraped_cli::command::{
    ClientOptions, Command, Context, Failure, Outcome, Output, ReportOptions, Status, hide_unused,
};
use scraped_cli::ids::ShopIds;
use serde::Serialize;

const COLUMNS: [&str; 4] = ["id", "name", "parent_id", "path"];

/// List Audible's categories with their ids, from its unofficial API
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  scraped categories --tld de --format csv")]
#[command(mut_args = hide_unused(&["Images", "Browser"]))]
pub(crate) struct Categories {
    /// The marketplace, such as com, co.uk or de
    #[arg(long, default_value = "com")]
    tld: String,
    #[command(flatten)]
    output: ReportOptions,
    #[command(flatten)]
    client: ClientOptions,
}

#[derive(Serialize)]
struct Row<'a> {
    id: &'a str,
    name: &'a str,
    parent_id: Option<&'a str>,
    /// The names from the top down to its own.
    path: Vec<&'a str>,
}

impl Command for Categories {
    async fn run(self, context: &Context) -> Outcome {
        let marketplace = ShopIds::products().marketplace(&self.tld)?;
        let client = self.client.client(context).await?;
        let work = async {
            let genres = CategoryTree::fetch(&client, marketplace).await?;
            let mut output =
                self.output.destination().create(|| COLUMNS.map(String::from).into())?;
            print(&mut output, &genres, None)?;
            output.finish().map(|()| Status::Success)
        };
        context.run_and_close(&client, work).await
    }
}

/// One row a category, each followed by those in it.
fn print(output: &mut Output, trees: &[CategoryTree], parent: Option<&Row>) -> Result<(), Failure> {
    for CategoryTree { id, name, children, .. } in trees {
        let mut path = parent.map(|parent| parent.path.clone()).unwrap_or_default();
        path.push(name);
        let row = Row { id, name, parent_id: parent.map(|parent| parent.id), path };
        output.push(&row)?;
        print(output, children, Some(&row))?;
    }
    Ok(())
}
