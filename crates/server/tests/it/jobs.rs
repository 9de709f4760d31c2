//! The jobs on the status page, and its chart.

use std::convert::Infallible;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use futures::stream;
use scraped_audible::{AudibleProduct, Marketplace};
use scraped_model::{Client, ClientBuilder, Run, RunState, ScrapeStream, Source};
use scraped_testkit::shop;
use scraped_testkit::site::{Hit, Reply};
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use crate::support::*;

/// Defines `job(name)`, which describes a job as the page shows it.
const DESCRIBE_JOB: &str = "
    const job = name => {
        const card = document.querySelector(`.jobs > [data-key='${name}']`);
        const texts = selector => [...card?.querySelectorAll(selector) ?? []].map(it => it.textContent);
        return {
            state: texts('.state')[0], tone: card?.querySelector('.state').classList[1],
            since: texts('.since')[0], run: texts('.run')[0], reason: texts('.reason')[0] ?? null,
            counts: texts('.counts')[0], pace: texts('.pace')[0], warnings: texts('.warning'),
            failed: texts('.failures summary')[0] ?? null, items: texts('.failures li code'),
            causes: texts('.failures li small'), more: texts('.failures p')[0] ?? null,
            records: texts('.filled summary')[0], narrators: texts('[data-key=narrators] small')[0],
            isGreen: card?.querySelector('.good') !== null,
        };
    };";

fn logbooks(numbers: Range<u32>) -> Vec<String> {
    numbers.map(|number| format!("B0L{number:07}")).collect()
}

/// The invented shop, in which logbooks from 1,000 on have no narrator, from 2,000 on fail, from
/// 3,000 on never arrive, and from 4,000 on ask for a pause.
fn troubled_shop(hit: &Hit) -> Reply {
    let id = hit.path.rsplit('/').next().unwrap_or_default();
    match id.get(..7) {
        Some("B0L0001") => {
            Reply::html("<adbl-product-hero><h1 slot=title>Mute</h1></adbl-product-hero>")
        }
        Some("B0L0002") => Reply::status(500),
        Some("B0L0003") => Reply::hang(),
        Some("B0L0004") => Reply::status(429).header("retry-after", "50"),
        _ => shop::reply(hit),
    }
}

/// A client like the server's, as another process would have.
fn other_client(server: &Running, change: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Client {
    server.runtime.block_on(change(server.client.to_builder()).build()).unwrap()
}

/// Says whether the run finished.
async fn scrape(client: Client, run: Run, ids: Vec<String>) -> bool {
    let inputs = ids.into_iter().map(|id| AudibleProduct::parse_input(&id, Marketplace::default()));
    let results = ScrapeStream::<AudibleProduct>::from_list(&client, stream::iter(inputs));
    run.handle(results, |_| async { Ok::<_, Infallible>(()) }).await.is_ok()
}

fn run_to_the_end(server: &Running, run: Run, ids: Vec<String>) -> bool {
    server.runtime.block_on(scrape(other_client(server, |client| client), run, ids))
}

fn state_of(server: &Running, job: &str) -> Option<(RunState, u64)> {
    let status = server.runtime.block_on(server.client.job_status(job)).unwrap()?;
    Some((status.run.state, status.progress.done))
}

/// Waits in the page until a condition holds, and describes these jobs.
fn jobs_once<const N: usize>(server: &Running, condition: &str, names: [&str; N]) -> [Value; N] {
    let names = json!(names[..]);
    let script = format!("{DESCRIBE_JOB} await until(() => {condition}); return {names}.map(job);");
    let jobs: Vec<Value> = serde_json::from_value(server.on_status_page(&script)).unwrap();
    jobs.try_into().unwrap()
}

#[track_caller]
fn assert_has(job: &Value, expected: &Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&job[name], value, "{name} of {job:#}");
    }
}

#[track_caller]
fn assert_contains(text: &Value, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "no {part:?} in {text}");
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_each_ended_job_has_its_own_state_failures_warnings_and_fill_rates() {
    // A job in a memory store would have a warning for that.
    let job_store = Arc::new(FaultyStore::default());
    let server =
        Running::start(troubled_shop, |client| client.job_store(job_store), |server| server);
    let job = |name: &str| Run::new().job(name).id("2026-12-24");
    let with_typo = || [logbooks(0..3), vec!["<B0TYPO>".to_owned()]].concat();
    assert!(run_to_the_end(&server, job("clean"), logbooks(0..30)));
    assert!(run_to_the_end(&server, job("mute"), logbooks(1000..1040)));
    assert!(!run_to_the_end(&server, job("typo"), with_typo()));
    assert!(run_to_the_end(&server, job("lenient").max_failed(1), with_typo()));
    assert!(!run_to_the_end(&server, job("broken"), logbooks(1998..2012)));

    let names = ["clean", "mute", "typo", "lenient", "broken"];
    let [clean, mute, typo, lenient, broken] = jobs_once(&server, "job('broken').state", names);
    assert_has(
        &clean,
        &json!({
            "state": "finished", "isGreen": true, "run": "run 2026-12-24 · audible_product",
            "counts": "30 of 30 done (100%)", "narrators": "100%", "failed": null, "warnings": [],
        }),
    );
    assert_has(
        &mute,
        &json!({"records": "Fill rates of 40 records", "narrators": "0%", "isGreen": false}),
    );
    assert!(mute["warnings"].to_string().contains("narrators"), "{mute}");
    assert_has(&typo, &json!({"state": "failed", "isGreen": false, "items": ["<B0TYPO>"]}));
    assert_has(&lenient, &json!({"state": "finished", "isGreen": false, "items": ["<B0TYPO>"]}));
    assert_has(
        &broken,
        &json!({
            "state": "failed", "counts": "2 of 14 done (14%), 12 failed",
            "failed": "12 failed items: 12 server",
            "more": "And 2 more. job broken --failed lists them all.",
        }),
    );
    assert_contains(&broken["reason"], "12");
    assert_eq!(broken["items"].as_array().unwrap().len(), 10);
    assert_contains(&broken["items"][0], "B0L00020");
    assert_contains(&broken["causes"][0], "status 500");
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_running_waiting_interrupted_and_killed_jobs_are_told_apart() {
    let server = Running::with_site(troubled_shop);
    let job = |name: &str| Run::new().job(name);
    let stalling = || [logbooks(0..3), logbooks(3000..3001)].concat();
    let has_done_three = |name| state_of(&server, name) == Some((RunState::Running, 3));

    let steady = other_client(&server, |client| client.rate(2.0));
    server.runtime.spawn(scrape(steady, job("steady"), logbooks(10..1000)));
    // With a catalog to ask, it would not wait.
    let patient = other_client(&server, |client| client.rate(1000.0).max_retries(3));
    let patient = patient.with_source(Source::Page);
    server.runtime.spawn(scrape(patient, job("paused"), logbooks(4000..4001)));

    let (interrupt, interrupted) = tokio::sync::oneshot::channel::<()>();
    let run = job("interrupted").until(async { _ = interrupted.await });
    server.runtime.spawn(scrape(other_client(&server, |client| client), run, stalling()));
    wait_until("it is under way", || has_done_three("interrupted"));
    drop(interrupt);

    // Its tasks end with their runtime, and nothing is left to store a reason.
    let doomed = Runtime::new().unwrap();
    let client = other_client(&server, |client| client.lease(Duration::from_secs(4)));
    doomed.spawn(scrape(client, job("killed"), stalling()));
    wait_until("it is under way", || has_done_three("killed"));
    drop(doomed);

    let condition = "job('killed').state === 'stopped' && job('interrupted').state === 'stopped'
        && job('paused').state === 'waiting' && job('steady').pace?.includes('left')";
    let names = ["steady", "paused", "interrupted", "killed"];
    let [steady, paused, interrupted, killed] = jobs_once(&server, condition, names);
    assert_has(&steady, &json!({"state": "running", "reason": null}));
    assert_contains(&steady["pace"], " a minute, ");
    assert_contains(&paused["since"], " s more");
    assert_contains(&paused["reason"], "status 429");
    assert_contains(&interrupted["reason"], "interrupted");
    assert_has(&killed, &json!({"reason": "killed", "counts": "3 of 4 done (75%)", "tone": "bad"}));
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_unfinished_jobs_stay_listed_behind_any_number_of_others() {
    let server = Running::with_site(troubled_shop);
    for number in 0..9 {
        let run = Run::new().job(format!("open {number}"));
        assert!(!run_to_the_end(&server, run, logbooks(2000..2001)));
    }
    for number in 0..10 {
        assert!(run_to_the_end(&server, Run::new().job(format!("done {number}")), logbooks(0..1)));
    }
    let script = "
        await until(() => text('.state'));
        const states = [...document.querySelectorAll('.state')].map(state => state.innerText);
        return [states, text('[data-key=left-out]')];";
    let states = [vec!["failed"; 9], vec!["finished"; 8]].concat();
    assert_eq!(server.on_status_page(script), json!([states, "And 2 jobs that finished earlier."]));
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_the_chart_counts_short_jobs_and_the_servers_own_once() {
    let server = Running::new();
    assert!(run_to_the_end(&server, Run::new().job("before"), logbooks(0..20)));
    wait_until("the jobs are listed", || server.get("/?live=1").body.contains("20 of 20"));

    assert!(run_to_the_end(&server, Run::new().job("short"), logbooks(100..107)));
    let own = scrape(server.client.clone(), Run::new().job("own"), logbooks(200..204));
    assert!(server.runtime.block_on(own));
    let script = "
        await until(() => document.querySelectorAll('.state').length === 3);
        await sleep(10000);
        return text('#peak').split(',')[0];";
    assert_eq!(server.on_status_page(script), "11 requests");
}

#[test]
#[ignore = "needs Chromium"]
fn needs_chromium_the_chart_has_no_spike_after_the_store_was_down() {
    const RATE: f64 = 5.0;
    let entries = Arc::new(scraped_store::MemoryStore::default());
    let store = Arc::new(FaultyStore { entries: entries.clone(), ..FaultyStore::default() });
    let switched = Arc::clone(&store);
    // The page turns the server's store off and on by asking for this book.
    let site = move |hit: &Hit| {
        if hit.path.contains(shop::BLOCKED) {
            AtomicBool::fetch_not(&switched.refuses_reads, SeqCst);
        }
        shop::reply(hit)
    };
    let server = Running::start(site, |client| client.job_store(store), |server| server);
    let steady = other_client(&server, |client| client.job_store(entries).rate(RATE));
    server.runtime.spawn(scrape(steady, Run::new().job("steady"), logbooks(0..1000)));

    let script = "
        const flip = tld => fetch(`/v1/product/B0CAPTCHA1?source=page&tld=${tld}`);
        await until(() => text('.state'));
        await flip('de');
        await until(() => text('[data-key=old]'));
        const duringOutage = text('[data-key=old]');
        await sleep(15000);
        await flip('fr');
        await until(() => !text('[data-key=old]'));
        await sleep(8000);
        return [duringOutage, ...text('#peak').match(/[0-9.]+/g).map(Number)];";
    let seen = server.on_status_page(script);
    assert_contains(&seen[0], "The jobs cannot be read: access is denied. This is how they were");
    let requests = seen[1].as_f64().unwrap();
    let peak = seen[2].as_f64().unwrap();
    assert!(requests >= RATE * 15.0, "the requests of the outage are missing: {seen}");
    assert!(peak <= RATE * 1.6, "{seen}");
}
