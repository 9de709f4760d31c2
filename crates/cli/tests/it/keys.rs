//! What is, and is not, part of a cache key.

use scraped_testkit::site::Reply;

use crate::harness::Project;

/// Each answer is the number of its request.
fn counter() -> Project {
    let count = std::sync::atomic::AtomicUsize::new(1);
    Project::with_site(move |_| {
        Reply::bytes(
            "text/plain",
            count.fetch_add(1, std::sync::atomic::Ordering::SeqCst).to_string(),
        )
    })
}

fn answers<const N: usize>(project: &Project, calls: [&str; N]) -> [String; N] {
    calls.map(|call| {
        project.run(&format!("page https://shop.example/s{call}")).exits(0).stdout.trim().to_owned()
    })
}

#[test]
fn a_post_is_cached_only_as_a_query_and_then_by_its_body() {
    let project = counter();
    project.write("form.txt", "q=a");
    let calls = [
        "",
        " --data q=a",
        " --data q=a",
        " --data q=a --cache-post",
        " --data q=b --cache-post",
        " --data @form.txt --cache-post",
        " --data q=a",
        "",
    ];
    assert_eq!(answers(&project, calls), ["1", "2", "3", "4", "5", "4", "6", "1"]);
    let sent = &project.site.hits()[1];
    assert_eq!((&*sent.method, &*sent.body), ("POST", &b"q=a"[..]));
    project.run("page https://shop.example/s --data @absent.txt").exits(2).says("absent.txt");
}

#[test]
fn a_key_header_gives_each_value_its_own_page() {
    let calls = [
        "",
        " -H X-Shelf:a",
        " --key-header x-shelf",
        " --key-header x-shelf -H X-Shelf:a",
        " --key-header x-shelf -H X-Shelf:b",
        " --key-header X-SHELF -H x-shelf:a",
    ];
    assert_eq!(answers(&counter(), calls), ["1", "1", "1", "2", "3", "2"]);
}

#[test]
fn a_key_header_gives_each_value_its_own_record() {
    let project = Project::new();
    for language in ["de", "fr", "de"] {
        project
            .run(&format!("product B0SALTASH1 --key-header accept-language --language {language}"))
            .exits(0);
    }
    assert_eq!(project.site.hits().len(), 2);
}

#[test]
fn an_ignored_parameter_is_sent_but_is_not_in_the_key() {
    let project = counter();
    let calls = [
        "?q=a&sid=1 --ignore-param sid",
        "?sid=2&q=a --ignore-param sid",
        "?q=a",
        "?q=b&sid=1 --ignore-param sid",
    ];
    assert_eq!(answers(&project, calls), ["1", "1", "1", "2"]);
    assert_eq!(project.site.hits()[0].query, "q=a&sid=1");
}

#[test]
fn skip_fresh_prints_only_what_was_fetched() {
    let project = Project::new();
    project.run("product B0SALTASH1").exits(0);
    let both = "product B0SALTASH1 B0SALTASH2 --skip-fresh --ordered";
    assert_eq!(project.run(both).exits(0).column("asin"), ["B0SALTASH2"]);
    assert_eq!(project.run(both).exits(0).stdout, "");
    assert_eq!(project.run(&format!("{both} --refresh")).exits(0).lines().len(), 2);
}
