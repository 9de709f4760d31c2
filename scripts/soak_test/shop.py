"""An invented shop, whose first answer for an item is sometimes junk."""

import json
import random
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

CAPTCHA = "<title>Shop</title><form action='/errors/validateCaptcha'></form>"


def title(asin: str) -> str:
    return f"Logbook {asin}"


def page(asin: str) -> str:
    book = {"@type": "Audiobook", "name": title(asin), "author": [{"name": "Ada"}]}
    return (
        f"<!doctype html><link rel=canonical href='https://www.audible.com/pd/{asin}'>"
        f"<body><adbl-title-lockup><h1 slot=title>{title(asin)}</h1></adbl-title-lockup>"
        f"<script type='application/ld+json'>{json.dumps(book)}</script></body></html>"
    )


def start(seed: int) -> str:
    """Returns the URL to use as the mirror."""
    seen: set[str] = set()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            asin = re.findall(r"B0\w{8}", self.path)[0]
            luck = 1.0 if asin in seen else random.Random(f"{seed} {asin}").random()
            seen.add(asin)
            body = (CAPTCHA if luck < 0.01 else page(asin)).encode()
            self.send_response(500 if 0.01 <= luck < 0.02 else 200)
            self.send_header("Content-Type", "text/html")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:150] if 0.02 <= luck < 0.03 else body)

        def log_message(self, *_: object) -> None:
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}"
