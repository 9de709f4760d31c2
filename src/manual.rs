//! The pages of the manual, so that their examples are compiled as doctests.

macro_rules! pages {
    ($($(#[$needs:meta])? $name:ident: $path:literal,)*) => {
        $($(#[$needs])? #[doc = include_str!(concat!("../", $path))] mod $name {})*
    };
}

pages! {
    #[cfg(feature = "derive")]
    readme: "README.md",
    batches: "docs/batches.md",
    #[cfg(feature = "browser")]
    browser: "docs/browser.md",
    caching: "docs/caching.md",
    catalog: "docs/catalog.md",
    #[cfg(feature = "derive")]
    derive: "docs/derive.md",
    dynamodb: "docs/dynamodb.md",
    fetching: "docs/fetching.md",
    images: "docs/images.md",
    migrating: "docs/migrating-from-scraperator.md",
    #[cfg(feature = "derive")]
    model_files: "docs/model-files.md",
    models: "docs/models.md",
    monitoring: "docs/monitoring.md",
    nightly: "docs/nightly.md",
    #[cfg(feature = "readable")]
    pages: "docs/pages.md",
    records: "docs/records.md",
    #[cfg(feature = "queue")]
    scaling: "docs/scaling.md",
    #[cfg(feature = "server")]
    server: "docs/server.md",
    #[cfg(feature = "derive")]
    sitemaps: "docs/sitemaps.md",
    stores: "docs/stores.md",
    #[cfg(feature = "testing")]
    testing: "docs/testing.md",
    typed_cache: "docs/typed-cache.md",
    upkeep: "docs/upkeep.md",
}
