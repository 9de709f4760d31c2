//! Audible products, authors and catalog for scraped.
