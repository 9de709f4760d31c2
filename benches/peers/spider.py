"""Usage: python -m peers.spider MIRROR LIST CACHE OUTPUT

Scrapes the listed products with Scrapy, through its page cache, into JSON Lines.
"""

import sys
from collections.abc import AsyncIterator
from pathlib import Path

from scrapy import Request, Spider
from scrapy.crawler import AsyncCrawlerProcess
from scrapy.http import HtmlResponse

from . import product
from .with_parsel import ParselNode

QUERY = "overrideBaseCountry=true&ipRedirectOverride=true"


class Products(Spider):
    name = "products"
    mirror: str
    ids: list[str]

    async def start(self) -> AsyncIterator[Request]:
        for asin in self.ids:
            url = f"{self.mirror}/www.audible.com/pd/{asin}?{QUERY}"
            yield Request(url, self.read, cb_kwargs={"asin": asin})

    def read(self, response: HtmlResponse, asin: str) -> product.Record:
        record = product.read(ParselNode(response.selector), ParselNode.parse)
        return {"asin": asin, "tld": "com", "url": response.url, **record}


def main(mirror: str, id_list: str, cache: str, output: str) -> None:
    process = AsyncCrawlerProcess(
        {
            "CONCURRENT_REQUESTS": 16,
            "CONCURRENT_REQUESTS_PER_DOMAIN": 16,
            "FEEDS": {output: {"format": "jsonlines", "overwrite": True}},
            "HTTPCACHE_DIR": cache,
            "HTTPCACHE_ENABLED": True,
            # Its default level prints every item, which would be unfair to it.
            "LOG_LEVEL": "WARNING",
            "REMOTE_CONTROL_ENABLED": False,
            "TELNETCONSOLE_ENABLED": False,
        }
    )
    process.crawl(Products, mirror=mirror, ids=Path(id_list).read_text().split())
    process.start()


if __name__ == "__main__":
    main(*sys.argv[1:])
