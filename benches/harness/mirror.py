"""The loopback server that every side scrapes. It shares their cores, so it does little."""

import asyncio
import gzip
import re
import threading
import time
from typing import Self, cast

from . import corpus

PRODUCT = re.compile(rb"GET /www\.audible\.com/pd/(B0L\d{7})[? ]")
NOTE = re.compile(rb"GET /notes\.example/(\d+) ")


def reply(status: bytes, body: bytes = b"", headers: bytes = b"") -> bytes:
    kind = b"Content-Type: text/html;charset=UTF-8\r\n"
    head = b"HTTP/1.1 %s\r\n%s%sContent-Length: %d\r\n\r\n"
    return head % (status, kind, headers, len(body)) + body


class Mirror:
    """Serves the product pages, gzipped in advance, and numbered notes. It is no proxy."""

    def __init__(self, delay: float = 0) -> None:
        self.delay = delay
        self.arrivals: list[float] = []
        """When each request for a product came."""
        self.replies = {
            page: reply(
                b"200 OK",
                gzip.compress(page.read_bytes(), 6),
                b"Content-Encoding: gzip\r\n",
            )
            for page in corpus.PAGES
        }
        self.loop = asyncio.new_event_loop()
        self.server = self.loop.run_until_complete(
            self.loop.create_server(lambda: Connection(self), "127.0.0.1", backlog=512)
        )
        self.url = f"http://127.0.0.1:{self.server.sockets[0].getsockname()[1]}"
        self.thread = threading.Thread(target=self.loop.run_forever)

    def __enter__(self) -> Self:
        self.thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.server.close()
        self.loop.close()

    def answer(self, request: bytes) -> bytes:
        if note := NOTE.match(request):
            page = b"<!doctype html><title>Note %s</title><p>A short note, and no more."
            return reply(b"200 OK", page % note[1])
        if product := PRODUCT.match(request):
            self.arrivals.append(time.monotonic())
            return self.replies[corpus.page_of(product[1].decode())]
        return reply(b"404 Not Found")

    def expect_requests(self, who: str, count: int) -> list[float]:
        """The arrivals since the last call, which must be this many."""
        arrivals, self.arrivals = self.arrivals, []
        if len(arrivals) != count:
            raise corpus.Invalid(f"{who} fetched {len(arrivals)} pages, not {count}")
        return arrivals


class Connection(asyncio.Protocol):
    def __init__(self, mirror: Mirror) -> None:
        self.mirror = mirror
        self.unread = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        *requests, self.unread = (self.unread + data).split(b"\r\n\r\n")
        for request in requests:
            if not request.startswith(b"GET "):
                # A body may follow, which closing saves us from reading.
                self.transport.write(reply(b"403 No", headers=b"Connection: close\r\n"))
                self.transport.close()
                return
            answer = self.mirror.answer(request)
            if self.mirror.delay:
                self.mirror.loop.call_later(
                    self.mirror.delay, self.transport.write, answer
                )
            else:
                self.transport.write(answer)
