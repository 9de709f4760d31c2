"""Usage: python -m peers.batch MIRROR LIST CACHE CHROMIUM

Runs scraperator's `scrape_many`, with its logging off, and prints its time and its records.
"""

import asyncio
import json
import sys
import time
from pathlib import Path
from typing import Any

from logorator import Logger


def confine_browser(mirror: str, chromium: str) -> None:
    """Makes Playwright start this Chromium, able to reach the mirror and nothing else."""
    from ghostscraper import ScraperDefaults
    from ghostscraper.playwright_scraper import PlaywrightScraper
    from playwright.async_api import BrowserType

    flags = [
        # The mirror refuses whatever it is asked for as a proxy.
        f"--proxy-server={mirror}",
        f"--proxy-bypass-list=<-loopback>;{mirror.removeprefix('http://')}",
        "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1",
        "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
    ]
    launch = BrowserType.launch

    def confined(self: BrowserType, **options: Any) -> Any:
        return launch(self, **options, executable_path=chromium, args=flags)

    BrowserType.launch = confined
    # Otherwise it may try to download a browser.
    PlaywrightScraper.BROWSERS_CHECKED["chromium"] = True
    ScraperDefaults.LOGGING = False


def main(mirror: str, id_list: str, cache: str, chromium: str) -> None:
    # Its decorators read this as they are imported.
    Logger.set_silent()
    from scraperator import AudibleProduct

    class Mirrored(AudibleProduct):
        @property
        def _scrape_url(self) -> str:
            return str(super()._scrape_url).replace("https:/", mirror, 1)

    confine_browser(mirror, chromium)
    Mirrored.config.cache_directory = cache
    inputs = [("com", asin) for asin in Path(id_list).read_text().split()]

    started = time.perf_counter()
    products = asyncio.run(Mirrored.scrape_many(inputs))
    seconds = time.perf_counter() - started
    records = [product.to_dict() for product in products]
    print(json.dumps({"seconds": seconds, "records": records}))


if __name__ == "__main__":
    main(*sys.argv[1:])
