"""An invented shop of any size: shelves that list books, and books that name authors."""

import re

from .mirror import Mirror, reply

PAGE = re.compile(rb"GET /books\.example/(shelf|book|author)/(\d+) ")
AUTHORS = 100


class Shop(Mirror):
    """Links are relative, so that they stay under the mirror for a client that knows none."""

    def __init__(self, books: int, per_shelf: int, paragraphs: int) -> None:
        super().__init__()
        self.books = books
        self.per_shelf = per_shelf
        self.filler = (
            "<p class=note>The tide came in, <i>and went out</i>.</p>" * paragraphs
        )
        self.requests = 0

    @property
    def pages(self) -> int:
        return self.books // self.per_shelf + self.books + AUTHORS

    def answer(self, request: bytes) -> bytes:
        page = PAGE.match(request)
        if not page:
            return reply(b"404 Not Found")
        self.requests += 1
        write = {b"shelf": self.shelf, b"book": book, b"author": author}[page[1]]
        html = f"<!doctype html>{write(int(page[2]))}{self.filler}"
        return reply(b"200 OK", html.encode())

    def shelf(self, number: int) -> str:
        end = (number + 1) * self.per_shelf
        numbers = range(end - self.per_shelf, end)
        html = "".join(f"<h3><a href=../book/{n}>Book {n}</a></h3>" for n in numbers)
        if end < self.books:
            html += f"<a rel=next href={number + 1}>Next</a>"
        return html


def book(number: int) -> str:
    link = f"<a rel=author href=../author/{number % AUTHORS}>The author</a>"
    return f"<h1>Book {number}</h1><p class=price>£{number % 40}.50</p>{link}"


def author(number: int) -> str:
    return f"<h1>Author {number}</h1>"
