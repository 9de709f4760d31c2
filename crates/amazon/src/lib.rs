//! Amazon ids, URLs and author pages for scraped.
