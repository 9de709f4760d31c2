//! A job that runs for many nights while the site changes and attempts are cut short.
//!
//! A scheduler retries a few times a night, and loads the output only of an attempt that succeeds.
//! What it has loaded must then be what the site last showed. `SIMULATION_SEEDS=0..5000` runs
//! more seeds than the few that are the default.

mod machine;
mod options;
mod shelf;
mod site;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use scraped_model::{
    Client, Clock, Delivery, Run, RunError, RunErrorKind, RunReport, RunState, ScrapedModel, Source,
};
use scraped_output::Format;
use scraped_store::{MemoryStore, SharedStore};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::runtime::Runtime;

use self::machine::{Fault, Machine};
use self::options::{FLOOR, Options};
use self::shelf::{PAGES_A_NIGHT, Shelf};
use self::site::{Facts, Shop};
use crate::support::{DAY, Parser};

const NIGHTS: u32 = 10;

#[test]
fn what_is_loaded_is_what_the_site_showed() {
    let seeds = std::env::var("SIMULATION_SEEDS").unwrap_or_else(|_| "0..80".to_owned());
    let (first, end) = seeds.split_once("..").expect("a range such as 0..5000");
    let mut loads = 0;
    let mut kills = 0;
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let mut simulation = Simulation::new(seed);
        // Shown only if the test fails.
        println!("seed {seed}: {:?}", simulation.options);
        (0..NIGHTS).for_each(|night| simulation.run_night(night));
        loads += simulation.loads;
        kills += simulation.kills;
    }
    println!("{loads} loads, {kills} kills");
    assert!(loads > 0 && kills > 0);
}

struct Simulation {
    rng: Rng,
    options: Options,
    shop: Shop,
    store: SharedStore,
    folder: TempDir,
    night: u32,
    /// The night in which the present run began.
    run_began: u32,
    listed: Vec<u32>,
    /// The night from which the second parser reads the pages.
    upgrade: u32,
    is_clock_ahead: bool,
    /// How many calls to the store an attempt has made at most.
    calls: u32,
    /// The lines that a handler has been given, and that are not loaded yet.
    handled: Arc<Mutex<Vec<Value>>>,
    /// Whether the job was reset since the last load, so that its file has two passes.
    was_reset: bool,
    table: BTreeMap<u32, Facts>,
    loads: u32,
    kills: u32,
}

impl Simulation {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let options = Options::choose(&mut rng);
        Self {
            upgrade: rng.u32(..NIGHTS),
            rng,
            options,
            shop: Shop::default(),
            store: Arc::new(MemoryStore::new()),
            folder: tempfile::tempdir().unwrap(),
            night: 0,
            run_began: 0,
            listed: Vec::new(),
            is_clock_ahead: false,
            calls: options.books * 4,
            handled: Arc::default(),
            was_reset: false,
            table: BTreeMap::new(),
            loads: 0,
            kills: 0,
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn run_night(&mut self, night: u32) {
        self.night = night;
        self.shop.0.lock().unwrap().night = night;
        self.is_clock_ahead = self.rng.u8(..12) == 0;
        // An item that is skipped as fresh must have been listed when it was cached.
        let keeps_all = self.options.skip_fresh && !self.options.changes;
        self.listed =
            (0..self.options.books).filter(|_| keeps_all || self.rng.u8(..10) > 0).collect();
        self.shop.0.lock().unwrap().shelves.extend(shelf::pages(night, &self.listed));
        if self.options.id || !self.options.job {
            self.run_began = night;
        }
        if self.options.id || !(self.options.job || self.options.changes) {
            self.handled.lock().unwrap().clear();
        }
        for _ in 0..self.rng.u32(1..5) {
            self.shop.0.lock().unwrap().change(self.options.books, &mut self.rng);
            if self.try_once() {
                self.load();
                return;
            }
        }
    }

    /// Makes an attempt that a fault may strike, and says whether it succeeded.
    fn try_once(&mut self) -> bool {
        let kill = Fault::Kill { written: [100, self.rng.u64(..100)][self.rng.usize(..2)] };
        let faults = [Fault::None, kill, kill, Fault::Interrupt, Fault::FullDisk];
        let fault = faults[self.rng.usize(..faults.len())];
        let earlier = self.stored_state();
        let mut outcome = self.attempt(fault);
        let stored = self.stored_state();
        // It died between storing that it had finished and saying so, which a retry mends.
        let has_finished =
            stored != earlier && stored.is_some_and(|(state, _)| state == RunState::Finished);
        if outcome.is_none() && has_finished {
            outcome = self.attempt(Fault::None);
        }
        let kind = outcome.map(|outcome| outcome.map(drop).map_err(|error| error.kind()));
        println!("night {}: {fault:?} gave {kind:?}", self.night);
        if kind == Some(Err(RunErrorKind::Implausible)) && self.options.job && !self.options.id {
            // Sometimes only after a retry, which must fail too.
            self.was_reset |= self.rng.bool()
                && self.ask(async |client| client.reset_job("nightly").await).unwrap();
        }
        kind == Some(Ok(()))
    }

    fn stored_state(&self) -> Option<(RunState, scraped_model::Timestamp)> {
        let status = self.ask(async |client| client.job_status("nightly").await).unwrap()?;
        Some((status.run.state, status.progress.updated_at))
    }

    fn ask<T>(&self, question: impl AsyncFnOnce(Client) -> T) -> T {
        let builder = Client::builder().cache(self.store.clone()).fetcher(self.shop.clone());
        runtime().block_on(async { question(builder.build().await.unwrap()).await })
    }

    /// Runs one process. It has no outcome if it was killed.
    fn attempt(&mut self, fault: Fault) -> Option<Result<RunReport, RunError>> {
        // Often near the end, where most of the steps are.
        let near_the_end = self.calls.saturating_sub(self.rng.u32(..12));
        let after = [self.rng.u32(..self.calls), near_the_end][usize::from(self.rng.u8(..4) == 0)];
        let machine = Machine::new(self.store.clone(), &self.path("out"), fault, after);
        let process = runtime();
        let outcome = process.block_on(async {
            let client = self.client(&machine).await;
            let signal = Arc::clone(&machine);
            let run = self.options.run(self.night, &self.path("errors"));
            let run = run.until(async move { signal.interrupted.notified().await });
            let running = async {
                if self.night < self.upgrade {
                    self.deliver::<1>(&client, run).await
                } else {
                    self.deliver::<2>(&client, run).await
                }
            };
            tokio::select! {
                biased;
                () = machine.killed.notified() => None,
                outcome = running => Some(outcome),
            }
        });
        drop(process);
        runtime().block_on(machine.clean_up());
        match outcome {
            None => self.kills += 1,
            Some(_) if fault == Fault::None => self.calls = machine.calls().max(12),
            Some(_) => {}
        }
        outcome
    }

    async fn client(&self, machine: &Arc<Machine>) -> Client {
        let clock = Clock::default();
        clock.advance(DAY * (self.night + if self.is_clock_ahead { 365 } else { 0 }));
        let builder = Client::builder()
            .cache(Arc::clone(machine))
            .page_cache("none")
            .fetcher(self.shop.clone())
            .source(Source::Page)
            .clock(clock)
            .rate(0.0)
            .max_retries(0);
        let lifetime = DAY * self.options.fresh_nights - Duration::from_hours(1);
        builder.build().await.unwrap().with_lifetime(lifetime).with_refresh(self.options.refresh)
    }

    async fn deliver<const V: u32>(
        &self,
        client: &Client,
        run: Run,
    ) -> Result<RunReport, RunError> {
        let results = Parser::<V>::scrape_stream(client, self.listed.clone());
        if let Some(format) = self.options.format {
            let output = options::output(&self.path("out"), format);
            if !self.options.links {
                return run.write(results, output).await;
            }
            let listing = Shelf::scrape_stream(client, [self.night * PAGES_A_NIGHT]);
            return run.write_any(listing.follow(shelf::links::<V>()).unwrap(), output).await;
        }
        let handler = |delivery| {
            self.handled.lock().unwrap().push(match delivery {
                Delivery::Record(record) => json!(record),
                Delivery::Change(changed) => json!(changed),
                Delivery::Unlisted(line) => line,
                Delivery::Failure(error) => json!(error),
                other => panic!("{other:?}"),
            });
            async { Ok::<_, String>(()) }
        };
        run.handle(results, handler).await
    }

    /// Applies the output to the table, as the scheduler's next task would, and checks both.
    fn load(&mut self) {
        let mut lines = match self.options.format {
            Some(format) => options::read(&self.path("out"), format),
            None => std::mem::take(&mut *self.handled.lock().unwrap()),
        };
        lines.retain(|line| line["model"] != "shelf");
        let (failures, records): (Vec<_>, Vec<_>) =
            lines.into_iter().partition(|line| line.get("error").is_some());
        let failed = self.failed_items(&failures, &records);
        self.check_each_once(&records, &failed);
        records.iter().for_each(|line| self.apply(line));
        self.check_table(&failed);

        // Without ids a job appends, so its loader takes the file away.
        if self.options.job && !self.options.id {
            let _ = std::fs::remove_file(self.path("out"));
        }
        self.run_began = self.night + 1;
        self.was_reset = false;
        self.loads += 1;
    }

    fn failed_items(&self, failures: &[Value], records: &[Value]) -> BTreeSet<u32> {
        if self.options.errors {
            assert_eq!(failures, [] as [Value; 0]);
            let lines = options::read(&self.path("errors"), Format::Jsonl);
            let failed: BTreeSet<u32> = lines.iter().map(number).collect();
            assert_eq!(failed.len(), lines.len(), "an item is listed twice: {lines:?}");
            assert!(failed.len() as u64 <= self.options.max_failed, "{failed:?}");
            return failed;
        }
        let failed: BTreeSet<u32> = failures.iter().map(number).collect();
        if self.options.id && self.options.format.is_some() {
            assert!(failures.len() as u64 <= self.options.max_failed, "{failures:?}");
            assert!(records.iter().all(|line| !failed.contains(&number(line))), "{failed:?}");
        }
        failed
    }

    fn check_each_once(&self, records: &[Value], failed: &BTreeSet<u32>) {
        let Options { job, changes, skip_fresh, format, .. } = self.options;
        let numbers: BTreeSet<u32> = records.iter().map(number).collect();
        let has_one_pass = format.is_some() && !self.was_reset && (job || !changes);
        if has_one_pass {
            assert_eq!(numbers.len(), records.len(), "a record is there twice: {records:?}");
        }
        if !changes && !skip_fresh {
            let is_missing = |book: &&u32| !numbers.contains(book) && !failed.contains(book);
            assert_eq!(self.listed.iter().find(is_missing), None, "a record is missing");
        }
    }

    fn apply(&mut self, line: &Value) {
        let title = line["title"].as_str().map(str::to_lowercase);
        let facts = title.map(|title| (title, line["narrator"].is_string()));
        let earlier = self.table.insert(number(line), facts.clone()).flatten();
        let is_exact = self.options.id && self.options.format.is_some();
        if !is_exact || !self.options.changes {
            return;
        }
        let change = match (&earlier, &facts) {
            (None, Some(_)) => "new",
            (Some(_), Some(_)) => "changed",
            (Some(_), None) => "gone",
            (None, None) => "no line",
        };
        assert_eq!(line["change"], change, "{line}");
        if let Some(before) = line["before"]["title"].as_str() {
            assert_eq!(Some(before.to_lowercase()), earlier.map(|(title, _)| title), "{line}");
        }
    }

    fn check_table(&self, failed: &BTreeSet<u32>) {
        let stock = self.shop.0.lock().unwrap();
        let mut with_narrator = Vec::new();
        for book in self.listed.iter().filter(|book| !failed.contains(book)) {
            let (facts, night) = stock.served.get(book).expect("a book that was fetched").clone();
            let facts = facts.map(|(title, has_narrator)| (title.to_lowercase(), has_narrator));
            assert_eq!(self.table.get(book).cloned().flatten(), facts, "book {book}");
            assert!(night + self.options.fresh_nights > self.run_began, "book {book} is stale");
            with_narrator.extend(facts.map(|(_, has_narrator)| has_narrator));
        }
        if self.options.report_unlisted {
            let is_left =
                |(book, facts): &(&u32, &Facts)| facts.is_some() && !self.listed.contains(book);
            assert_eq!(self.table.iter().find(is_left), None, "an unlisted book is left");
        }
        // Otherwise the run has counted books that are not among those above.
        let is_whole_run =
            self.run_began == self.night && (self.options.errors || failed.is_empty());
        if self.options.floor && is_whole_run {
            let filled = with_narrator.iter().filter(|&&has_narrator| has_narrator).count();
            assert!(filled as f64 >= FLOOR * with_narrator.len() as f64 - 1e-9, "under the floor");
        }
    }
}

fn number(line: &Value) -> u32 {
    line["number"].as_u64().unwrap() as u32
}

fn runtime() -> Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().start_paused(true).build().unwrap()
}
