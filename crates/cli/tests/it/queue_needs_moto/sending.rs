use scraped_testkit::services::moto;
use scraped_testkit::shop::{self, AUTHOR};

use super::Fleet;
use crate::harness::{run, sorted};

#[test]
#[ignore = "needs moto"]
fn a_list_is_read_as_for_a_local_run_and_gives_the_same_lines() {
    let fleet = Fleet::new(shop::reply);
    let project = &fleet.project;
    let list = "\u{feff}My books\r\nASIN;Store\r\nB0SALTASH1;de\r\nnone;de\r\nb0saltash1;DE\r\n";
    project.write("list.csv", list);
    let sent = project.run("queue send product B0UNKNOWN1 -i list.csv").exits(1).says("2 sent");
    assert_eq!((fleet.counts(), fleet.requests()), ([2, 0, 0, 0], 0));

    let worked =
        project.run("queue work --until-empty --tld fr").exits(0).says("1 found, 1 not found");

    let local = project.run("product B0UNKNOWN1 -i list.csv").exits(1).stdout;
    let lines = |text: &str| sorted(text.lines().map(String::from).collect());
    let local = local.replace("\"cache_hit\":true", "\"cache_hit\":false");
    assert_eq!(lines(&(sent.stdout + &worked.stdout)), lines(&local));
    assert_eq!((fleet.counts(), fleet.requests()), ([0; 4], 2));
}

#[test]
#[ignore = "needs moto"]
fn one_worker_serves_every_model_and_appends_to_its_table() {
    let fleet = Fleet::new(shop::reply);
    let project = &fleet.project;
    let work = || project.run("queue work --until-empty --format csv -o out").exits(0);
    project.run("queue send product B0SALTASH1").exits(0);
    work();
    let address = format!("https://www.amazon.de/Ada-Marsh/e/{AUTHOR}");
    project.run(&format!("queue send amazon-author {address}")).exits(0);
    project.run(&format!("queue send audible-author {AUTHOR}")).exits(0);
    work();

    let mut table = csv::Reader::from_path(project.path("out")).unwrap();
    let rows = table.deserialize::<std::collections::HashMap<String, String>>();
    let cells = rows
        .map(|row| ["url", "title", "name"].map(|name| &*row.as_ref().unwrap()[name]).join("|"));
    assert_eq!(
        sorted(cells.collect()),
        [
            format!("{address}||Ada Marsh"),
            format!("https://www.audible.com/author/{AUTHOR}||Ada Marsh"),
            "https://www.audible.com/pd/B0SALTASH1|Salt and Ash|".to_owned(),
        ]
    );
}

#[test]
#[ignore = "needs moto"]
fn each_group_gets_every_item() {
    let Fleet { project, queue } = Fleet::new(shop::reply);
    let ids = "B0SALTASH1 B0SALTASH2";
    project.run(&format!("queue send product {ids} --queue {queue} --queue {queue}-b")).exits(0);
    let by_url = format!("{}/123456789012/{queue}-b", moto());
    let workers =
        [queue, by_url].map(|it| project.start(&format!("queue work --until-empty --queue {it}")));
    for worker in workers {
        assert_eq!(sorted(worker.finish().exits(0).column("asin")).join(" "), ids);
    }
    assert_eq!(project.site.hits().len(), 2);
}

#[test]
#[ignore = "needs moto"]
fn a_feed_is_sent_as_it_comes_until_a_signal() {
    let fleet = Fleet::with_logbooks(1, shop::reply);
    let mut feed = fleet.project.start("queue send product -i -");
    feed.send("B0SALTASH1");
    crate::harness::wait_until("it is queued", || fleet.counts()[0] == 2);
    feed.signal("INT");
    feed.finish().exits(130).says("1 sent");
}

#[test]
#[ignore = "needs moto"]
fn a_queue_that_cannot_be_used_is_named() {
    let Fleet { project, queue } = Fleet::new(shop::reply);
    project.run("queue send product").exits(2).says("nothing to do");
    project.run("queue send product -i missing").exits(2).says("missing");
    for command in ["status", "redrive", "work --until-empty"] {
        project.run(&format!("queue {command}")).exits(1).says(&queue).says("does not exist");
        project.run(&format!("queue {command} --queue a.fifo")).exits(2).says("standard queue");
    }
    let refuses = scraped_testkit::site::Site::start(|_| {
        scraped_testkit::relay::refusal(403, "AccessDenied")
    });
    let mut send = project.command("queue send product B0SALTASH1");
    run(send.env("AWS_ENDPOINT_URL", refuses.url())).exits(1).says(refuses.url()).says("IAM");

    project.run("queue send product B0SALTASH1").exits(0);
    project.run("queue work --lease 10ms").exits(2).says("from 1 s");
}
