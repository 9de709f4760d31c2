//! Seeded inputs for property tests.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub(crate) fn check<S: Strategy>(inputs: S, property: impl Fn(S::Value)) {
    let rng_seed = RngSeed::Fixed(1);
    let failure_persistence = None;
    let config = Config { cases: 2000, rng_seed, failure_persistence, ..Config::default() };
    let outcome = TestRunner::new(config).run(&inputs, |input| {
        property(input);
        Ok(())
    });
    outcome.unwrap();
}

/// Keys made of the pieces that mean something to a file system or to an escaping scheme.
pub(crate) fn key() -> impl Strategy<Value = String> {
    let pieces = [
        "/", "/", ".", "..", "%", "%2E", "%_", "%~", "~", "_", "^", "^2F", ".json", ".jpg", "a",
        "A", "\\", "\0", " ", ":", "nul", "é",
    ];
    let piece = prop_oneof![
        20 => prop::sample::select(pieces.to_vec()).prop_map(String::from),
        2 => any::<char>().prop_map(String::from),
        1 => (225..245usize).prop_map(|length| "x".repeat(length)),
    ];
    prop::collection::vec(piece, 1..10).prop_map(|pieces| pieces.concat())
}
