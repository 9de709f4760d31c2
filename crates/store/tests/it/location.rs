use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use scraped_store::{ErrorKind, Location};

use crate::support::refused;

fn parse(text: &str) -> Location {
    text.parse().unwrap()
}

#[test]
fn the_directory_is_found_among_tiers() {
    for (text, dir) in [
        ("cache", Some("cache")),
        ("c++/a+b", Some("c++/a+b")),
        (r"C:\cache", Some(r"C:\cache")),
        ("./none", Some("./none")),
        ("file:///var/my%20cache?max_size=1.5GB", Some("/var/my cache")),
        ("memory:?max_size=64MiB+c++/cache+dynamodb://books", Some("c++/cache")),
        ("memory: + cache + redis://host", Some("cache")),
        ("memory:+sqlite://cache.db", None),
        ("none", None),
    ] {
        assert_eq!(parse(text).local_dir(), dir.map(Path::new), "{text}");
        assert_eq!(parse(text).is_none(), text == "none");
        assert_eq!(parse(&parse(text).to_string()), parse(text));
    }
}

#[test]
fn a_location_is_in_memory_only_if_all_its_tiers_are() {
    for text in ["memory:", "memory:?max_size=64MB", "memory:?sweep=1m+memory:"] {
        assert!(parse(text).is_in_memory(), "{text}");
    }
    for text in ["none", "cache", "memory:+cache", "redis://host"] {
        assert!(!parse(text).is_in_memory(), "{text}");
    }
}

#[test]
fn a_password_that_looks_like_a_tier_is_not_split_and_shown() {
    for (text, shown) in [
        ("redis://:one+file:two@host", "redis://:***@host"),
        ("memory:+postgres://ana:one+memory:two@host/a", "memory:+postgres://ana:***@host/a"),
        ("redis://host:6379+postgres://ana:one@host", "redis://host:6379+postgres://ana:***@host"),
        ("redis://[::1]+postgres://ana:one@host", "redis://[::1]+postgres://ana:***@host"),
    ] {
        assert_eq!(parse(text).to_string(), shown);
    }
}

#[test]
fn the_prefix_of_the_bottom_tier_is_split_off() {
    for (text, prefix) in [
        ("s3://covers/a", Some("a/")),
        ("memory:+dynamodb://books?prefix=a", Some("a")),
        ("redis://host?prefix=a", Some("a")),
        ("s3://covers/", None),
        ("cache/a", None),
        ("none", None),
    ] {
        let (rest, found) = parse(text).split_prefix();
        assert_eq!((found.as_deref(), rest.split_prefix().1), (prefix, None), "{text}");
    }
}

#[test]
fn a_wrong_location_says_what_is_wrong() {
    for (text, words) in [
        ("", &["a path"][..]),
        ("dynamo://books", &["dynamo://books", "dynamodb://TABLE"]),
        ("dynamodb:books", &["must start with dynamodb://"]),
        ("dynamodb://", &["dynamodb://TABLE"]),
        ("dynamodb://books?regoin=eu-west-1", &["\"regoin\"", "region"]),
        ("dynamodb://books?create=yes", &["create must be true or false"]),
        ("dynamodb://books?region=a&region=b", &["twice"]),
        ("s3://covers?endpoint=localhost", &["http://"]),
        ("memory:?max_size=lots", &["64MB"]),
        ("memory:?sweep=0s", &["30s"]),
        ("memory:big", &["max_size"]),
        ("memory:+", &["a path"]),
        ("memory:+none", &["tier"]),
        ("cache?max_size=1GB", &["file:"]),
    ] {
        refused(text.parse::<Location>(), ErrorKind::InvalidLocation, words);
    }
}

#[tokio::test]
async fn a_backend_opens_or_names_its_feature() {
    for (text, feature, is_on) in [
        ("dynamodb://books", "dynamodb", cfg!(feature = "dynamodb")),
        ("s3://covers", "s3", cfg!(feature = "s3")),
        ("rediss://127.0.0.1", "redis", cfg!(feature = "redis")),
        ("sqlite://unused.db", "sqlite", cfg!(feature = "sqlite")),
        ("postgresql://127.0.0.1/books", "postgres", cfg!(feature = "postgres")),
    ] {
        let opened = parse(text).open(&Default::default()).await;
        if is_on {
            assert_eq!(opened.unwrap().name(), feature);
        } else {
            refused(opened, ErrorKind::InvalidLocation, &[&format!("feature `{feature}`")]);
        }
    }
}

/// All that can be printed of a location and of its store, which is never used.
fn all_shown(text: &str) -> String {
    match text.parse::<Location>() {
        Ok(location) => {
            let store = pollster::block_on(location.open(&Default::default()));
            format!("{location} {location:?} {store:?}")
        }
        Err(error) => format!("{error} {error:?}"),
    }
}

#[test]
fn all_but_the_password_is_shown() {
    let location = parse("memory:+postgres://ana:se+cret@db:5432/books?table=t");
    assert_eq!(location.to_string(), "memory:+postgres://ana:***@db:5432/books?table=t");
}

proptest! {
    #![proptest_config(Config {
        cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn no_password_is_ever_shown(middle in "[-@:/?#&=+% a1]{0,4}") {
        for form in [
            "redis://:{}@host", "redis://ana:{}@host/1", "postgres://ana:{}@host/books",
            "postgres://host/books?password={}", "postgres://ana@host?user=a&password={}",
            "memory:+postgres://ana:{}@host", "mysql://ana:{}@host", "postgres:/ana:{}@host",
            "s3://ana:{}@covers", "dynamodb://ana:{}@books", "dynamodb://books?endpoint=http://ana:{}@host",
        ] {
            let shown = all_shown(&form.replace("{}", &format!("SECRET{middle}SECRET")));
            prop_assert!(!shown.contains("SECRET"), "{shown}");
        }
    }

    #[test]
    fn any_text_is_a_location_or_a_refusal(
        text in r"((memory|file|s3|redis|sqlite|postgres|dynamodb):(//)?|[+?=&@:%é İ]|password=|max_size=|1e9|\PC){0,8}"
    ) {
        if let Err(error) = text.parse::<Location>() {
            prop_assert_eq!(error.kind(), ErrorKind::InvalidLocation);
        }
    }
}
