"""Usage: python -m peers.shop_spider MIRROR FOLDER

Goes from the invented shop's first shelf to its books and authors, with a page cache and a job
folder. Scrapy has no Parquet exporter, so each kind of item goes to a file of JSON Lines.
"""

import sys
from collections.abc import Iterator
from dataclasses import dataclass

from scrapy import Request, Spider
from scrapy.crawler import AsyncCrawlerProcess
from scrapy.http import Response


@dataclass
class Book:
    id: str
    url: str
    title: str | None
    price: dict[str, str | None]
    author: str


@dataclass
class Author:
    url: str
    name: str | None


class Shop(Spider):
    name = "shop"

    def parse(self, response: Response) -> Iterator[Request]:
        yield from response.follow_all(response.css("h3 a"), self.book)
        yield from response.follow_all(response.css("a[rel=next]"), self.parse)

    def book(self, response: Response) -> Iterator[Book | Request]:
        author = response.urljoin(response.css("a[rel=author]").attrib["href"])
        amount = response.css(".price::text").re_first(r"£([\d.]+)")
        yield Book(
            id=response.url.rpartition("/")[2],
            url=response.url,
            title=response.css("h1::text").get(),
            price={"amount": amount, "currency": "GBP"},
            author=author,
        )
        yield Request(author, self.author)

    def author(self, response: Response) -> Iterator[Author]:
        yield Author(response.url, response.css("h1::text").get())


def main(mirror: str, folder: str) -> None:
    files = {f"{folder}/book.jsonl": Book, f"{folder}/author.jsonl": Author}
    process = AsyncCrawlerProcess(
        {
            "CONCURRENT_REQUESTS": 16,
            "CONCURRENT_REQUESTS_PER_DOMAIN": 16,
            "FEEDS": {
                path: {"format": "jsonlines", "item_classes": [kind]}
                for path, kind in files.items()
            },
            "HTTPCACHE_DIR": f"{folder}/pages",
            "HTTPCACHE_ENABLED": True,
            "JOBDIR": f"{folder}/job",
            "LOG_LEVEL": "WARNING",
            "REMOTE_CONTROL_ENABLED": False,
            "TELNETCONSOLE_ENABLED": False,
        }
    )
    process.crawl(Shop, start_urls=[f"{mirror}/books.example/shelf/0"])
    process.start()


if __name__ == "__main__":
    main(*sys.argv[1:])
