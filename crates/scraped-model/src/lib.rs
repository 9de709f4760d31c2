//! The model trait, client, caches and batches of scraped.
