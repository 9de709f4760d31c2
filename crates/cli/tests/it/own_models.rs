//! A user's program: `examples/recipes.rs`.

use std::path::Path;

use scraped_testkit::site::{Hit, Reply};
use serde_json::json;

use crate::harness::{Project, Ran, json_lines, run, sorted};

const SITEMAP: &str = "<urlset>
    <url><loc>https://recipes.example/1</loc><lastmod>2024-05-01</lastmod></url>
    <url><loc>https://recipes.example/2</loc><lastmod>2025-05-01</lastmod></url>
    <url><loc>https://recipes.example/cooks/ada</loc></url></urlset>";

fn reply(hit: &Hit) -> Reply {
    match hit.path.trim_start_matches("/recipes.example") {
        "/robots.txt" => Reply::html("Sitemap: https://recipes.example/sitemap.xml"),
        "/sitemap.xml" => Reply::html(SITEMAP),
        "/broken.txt" => Reply::html("https://recipes.example/1\nnonsense"),
        "/404" => Reply::status(404),
        path => Reply::html(format!("<h1>Page {path}</h1><li class=ingredient>Salt</li>")),
    }
}

fn recipes(project: &Project, arguments: &str) -> Ran {
    let program = Path::new(env!("CARGO_BIN_EXE_scraped")).with_file_name("examples/recipes");
    assert!(program.exists(), "build the examples, as scripts/test or a plain `cargo test` does");
    let mut command = project.program(program);
    command.envs([("RECIPES_MIRROR", &*project.mirror), ("RECIPES_RATE", "0")]);
    run(command.args(arguments.split_whitespace()))
}

/// The id of each row of a list, or `!` for a bad row.
fn ids(model: &str, list: &str) -> String {
    let project = Project::with_site(reply);
    project.write("list", list);
    let ids = recipes(&project, &format!("{model} -i list --ordered")).column("id");
    ids.join(" ").replace('-', "!")
}

#[test]
fn a_model_gets_records_formats_parse_schema_and_the_cache() {
    let project = Project::with_site(reply);
    let ran = recipes(&project, "recipe 7 404 seven --ordered").exits(1);
    assert_eq!(ran.column("title"), ["Page /7", "-", "-"]);
    assert_eq!(ran.column("not_found")[1], "true");
    assert!(ran.column("error/message")[2].contains("not a valid recipe id"));
    assert_eq!(project.site.hits()[0].header("from"), Some("kitchen@recipes.example"));

    let table = recipes(&project, "recipe 7 --format csv --offline").exits(0).stdout;
    assert!(table.starts_with("id,url,cache_hit,stale,title,ingredients,author_url,"), "{table}");
    assert!(table.contains("\n7,https://recipes.example/7,true,,Page /7,Salt,"), "{table}");
    assert_eq!(recipes(&project, "cache show 7").only_line()["title"], "Page /7");
    assert_eq!(recipes(&project, "cache list --model recipe --kind records").lines().len(), 2);
    recipes(&project, "cache show 8").exits(1).says("`recipes cache list`");

    project.write("saved.html", "<h1>Ada</h1>");
    assert_eq!(recipes(&project, "parse cook saved.html --id ada").only_line()["name"], "Ada");
    assert!(recipes(&project, "schema recipe").stdout.contains("\"ingredients\""));
    recipes(&project, "recipe 7 --tld de").exits(2).says("no marketplaces");
}

#[test]
fn ids_that_look_like_any_text_are_never_guessed() {
    assert_eq!(ids("recipe", "1\n# note\nhttps://recipes.example/2\nhttps://a.example/3"), "1 2 !");
    assert_eq!(ids("recipe", "servings,Recipe ID,site\n4,1,blog\n6,,blog"), "1 !");
    assert_eq!(ids("recipe", "Flatbread,4\n{\"servings\":4}\n{\"id\":5}"), "! ! 5");
    assert_eq!(ids("cook", "id\nada\nlink\n\"bo,cy\""), "ada link bo,cy");
    assert_eq!(ids("cook", "name;id\nAda Marsh;ada\nBo;"), "ada !");
    assert_eq!(
        ids("cook", "https://recipes.example/cooks/ada\nhttps://recipes.example/1"),
        "ada !"
    );
}

#[test]
fn a_sitemap_in_any_format_is_an_id_list_for_a_job() {
    for format in ["jsonl", "json", "csv"] {
        let project = Project::with_site(reply);
        let list = format!("sitemap https://recipes.example --format {format} -o list");
        recipes(&project, &format!("{list} --pattern /1 --pattern /2")).exits(0).says("2 listed");
        recipes(&project, "recipe -i list --job all -o out.jsonl").exits(0);
        let records = json_lines(&project.read("out.jsonl"));
        assert_eq!(sorted(crate::harness::column(&records, "id")), ["1", "2"], "{format}");
        assert_eq!(recipes(&project, "job all").only_line()["done"], 2);
    }
}

#[test]
fn sitemap_filters_by_date_and_fails_loudly() {
    let project = Project::with_site(reply);
    let ran =
        project.run("sitemap https://recipes.example/sitemap.xml --since 2025-05-01").exits(0);
    assert_eq!(ran.column("lastmod"), ["2025-05-01", "null"]);
    let ran = project.run("sitemap https://recipes.example/broken.txt -q").exits(1).says("entry 2");
    assert_eq!(ran.only_line(), json!({"url": "https://recipes.example/1", "lastmod": null}));
    project
        .run("sitemap https://recipes.example/sitemap.xml --max-bytes 50")
        .exits(1)
        .says("50 bytes");
    project.run("sitemap recipes").exits(2).says("not a web address");
}

#[test]
fn fixtures_are_saved_and_updated() {
    let project = Project::with_site(reply);
    recipes(&project, "fixture update").exits(2).says("`recipes fixture save MODEL ID`");
    let saved = recipes(&project, "fixture save recipe 7").exits(0).only_line();
    assert_eq!(saved["fixture"], "tests/fixtures/recipe/recipe_7");
    project.write(
        "tests/fixtures/recipe/recipe_7/page.html",
        "<h1>Soup</h1><li class=ingredient>Salt",
    );

    let change = recipes(&project, "fixture update").exits(0).says("1 updated").only_line();
    assert_eq!((&change["field"], &change["after"]), (&json!("title"), &json!("Soup")));
    recipes(&project, "fixture update recipe").exits(0).says("0 updated, 1 unchanged");
    assert_eq!(project.site.hits().len(), 1);
}

#[test]
fn a_derived_model_is_tried_and_linked_to_as_a_files_is() {
    let project = Project::with_site(reply);
    let report = recipes(&project, "try recipe 7").exits(0).stdout;
    assert!(
        report.starts_with(
            "title = \"Page /7\"\n    schema `Recipe.name`: no match\n    from css `h1`\n"
        ),
        "{report}"
    );
    assert!(
        recipes(&project, "try recipe").exits(0).stdout.contains("author_url: filled in 0 of 1")
    );
    let refused = recipes(&project, "recipe https://recipes.example/a/b").exits(1);
    assert!(refused.stdout.contains("expected https://recipes.example/{id}"), "{refused:?}");

    project.write("menu.toml", "[menu.fields]\nfirst = { css = 'h1', follow = 'recipe' }");
    let menu = recipes(&project, "menu https://recipes.example/7 --models menu.toml").exits(0);
    assert_eq!(menu.column("first"), ["Page /7"]);
    assert_eq!(project.site.hits().len(), 1);
}

#[test]
fn settings_are_named_after_the_program() {
    let project = Project::with_site(reply);
    project.write("scraped.toml", "nonsense");
    project.write("recipes.toml", "format = 'csv'");
    assert!(recipes(&project, "recipe 7").exits(0).stdout.starts_with("id,"));
}

#[test]
fn help_and_completions_speak_only_of_this_program() {
    let project = Project::with_site(reply);
    let helps = crate::help::helps_of(&|arguments| recipes(&project, arguments), "");
    assert!(helps.len() > 20);
    for help in &helps {
        assert!(help.contains("Usage: recipes") && help.contains("Examples:\n  "), "{help}");
        assert!(!help.contains("--tld"), "{help}");
    }
    let scripts = ["bash", "zsh"].map(|it| recipes(&project, &format!("completions {it}")).stdout);
    assert!(scripts.iter().all(|script| script.contains("cook") && script.contains("_recipes")));
    for text in helps.iter().chain(&scripts) {
        let text = text.to_lowercase().replace("amazon sqs", "");
        for word in
            ["audible", "amazon", "asin ", "product", "scraped_", "scraped ", "{program}", "{id}"]
        {
            assert!(!text.contains(word), "{word} is in {text}");
        }
    }
}

#[test]
#[cfg(feature = "queue")]
#[ignore = "needs moto"]
fn needs_moto_a_queue_carries_every_model() {
    let project = Project::with_site(reply);
    scraped_testkit::services::moto();
    let queue = format!("--queue {}", scraped_testkit::services::unique_name("recipes"));
    recipes(&project, &format!("queue send recipe 7 {queue}")).exits(0);
    recipes(&project, &format!("queue send cook ada {queue}")).exits(0);
    let ran = recipes(&project, &format!("queue work --until-empty {queue}")).exits(0);
    assert_eq!(sorted(ran.column("id")), ["7", "ada"]);
}
