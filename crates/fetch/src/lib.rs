//! URLs to pages, over HTTP or in a browser, with retries and politeness.
