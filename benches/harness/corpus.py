"""The real product pages, the ids that stand for them, and their right values."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT.parent / "shared" / "pages"
PAGES = sorted(FOLDER.glob("product-com-*.html"))

Record = dict[str, Any]


class Invalid(Exception):
    """A run did not do its work, so its time does not count."""


def ids(count: int, pages: Sequence[Path] = PAGES) -> list[str]:
    """Distinct ids that stand for these pages in turn."""
    places = [PAGES.index(page) for page in pages]
    numbers = (n * len(PAGES) + places[n % len(places)] for n in range(count))
    return [f"B0L{number:07}" for number in numbers]


def page_of(asin: str) -> Path:
    if asin.startswith("B0L"):
        return PAGES[int(asin[3:]) % len(PAGES)]
    return FOLDER / f"product-com-{asin}.html"


@cache
def expected() -> dict[str, Record]:
    return dict(json.loads((FOLDER / "expected.json").read_text()))


def check(
    who: str, records: Iterable[Record], asked: list[str], without: Sequence[str] = ()
) -> None:
    """Raises unless each id has one record, with every expected value but those left out."""
    came = []
    for record in records:
        came.append(record["asin"])
        if "error" in record:
            raise Invalid(f"{who}: {record['error']}")
        for key, wanted in expected()[page_of(record["asin"]).stem].items():
            found = follow(record, key.removesuffix("~"))
            if not key.startswith(tuple(without)) and not agrees(key, found, wanted):
                problem = f"{key} of {record['asin']} is {found!r}, not {wanted!r}"
                raise Invalid(f"{who}: {problem}")
    if sorted(came) != sorted(asked):
        raise Invalid(f"{who}: its {len(came)} records are not of the {len(asked)} ids")


def agrees(key: str, found: Any, wanted: Any) -> bool:
    if found is not None and key.endswith("~"):
        return wanted in found
    if found is not None and key == "rating":
        found = round(found, 2)
    return bool(found == wanted)


def follow(value: Any, path: str) -> Any:
    """The value at a path such as `a.0.b`, or `a[].b` for `b` of every element."""
    if not path or value is None:
        return value
    step, _, rest = path.partition(".")
    if step.endswith("[]"):
        items = value.get(step.removesuffix("[]"))
        return items and [follow(item, rest) for item in items]
    if step.isdigit():
        return follow(value[int(step)], rest) if int(step) < len(value) else None
    return follow(value.get(step), rest)
