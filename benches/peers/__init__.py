"""The other tools, each doing the work that scraped is measured on."""
