"""Reads the fields of scraped's product record, with either HTML library.

It knows the two layouts among the saved pages. It takes what it can from JSON, and keeps its
searches of the whole document few, as they are what costs time after building the tree.
"""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any, Protocol
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

Record = dict[str, Any]


class Node(Protocol):
    def all(self, css: str) -> Sequence["Node"]: ...
    def text(self) -> str: ...
    def attribute(self, name: str) -> str: ...


def read(page: Node, parse: Callable[[str], Node]) -> Record:
    objects = linked_data(page)
    book = objects["Audiobook"]
    titles = page.all("h1[slot=title]")
    shown = components(page) if titles else older_list(page)
    seo = read_seo(page.all("head")[0])
    steps = [step["item"] for step in objects["BreadcrumbList"]["itemListElement"]]
    categories = [link(s["name"], s["@id"]) for s in steps if "/cat/" in s["@id"]]
    description = parse(book["description"].replace("</p>", "</p>\n\n"))
    hours, minutes = (re.search(rf"(\d+){unit}", book["duration"]) for unit in "HM")
    offer = book["offers"]
    return {
        "title": line(titles[0]) if titles else book["name"],
        "publisher": link(book["publisher"], None),
        "release_date": None,
        **shown,
        "series": next(iter(shown["all_series"]), None),
        "tags": categories + shown["tags"],
        "categories": categories,
        "released_on": book["datePublished"],
        "rating": float(book["aggregateRating"]["ratingValue"]),
        "num_ratings": int(book["aggregateRating"]["ratingCount"]),
        "length_minutes": 60 * int(hours[1] if hours else 0)
        + int(minutes[1] if minutes else 0),
        "publisher_summary": description.text().strip(),
        "language": book["inLanguage"].capitalize(),
        "abridged": {"true": True, "false": False}.get(book.get("abridged")),
        "is_audiobook": True,
        "is_audible_original": book["publisher"] == "Audible Originals",
        "is_virtual_voice": book["readBy"][0]["name"] == "Virtual Voice",
        "price": {
            "amount": f"{float(offer.get('lowPrice') or offer['price']):.2f}",
            "currency": offer["priceCurrency"],
        },
        "image_url": book["image"],
        "available_regions": {tag: urls[-1] for tag, urls in seo["hreflang"].items()},
        "seo": seo,
        "page_asin": seo["canonical"][-10:],
    }


def linked_data(page: Node) -> Record:
    """The page's JSON-LD objects, by type."""
    objects: Record = {}
    for script in page.all('script[type="application/ld+json"]'):
        value = json.loads(script.text(), strict=False)
        for item in value if isinstance(value, list) else [value]:
            objects.setdefault(item["@type"], item)
    return objects


def components(page: Node) -> Record:
    values: Record = {}
    for script in page.all("adbl-product-metadata > script")[:2]:
        values |= json.loads(script.text())
    chips = page.all("adbl-chip-group.product-topictag-impression adbl-chip")
    return {
        "subtitle": next(map(line, page.all("h2[slot=subtitle]")), None),
        "authors": [link(it["name"], it["url"]) for it in values["authors"]],
        "narrators": [link(it["name"], it["url"]) for it in values["narrators"]],
        "all_series": [
            link(it["name"], it["url"]) | {"position": position(it.get("part", ""))}
            for it in values.get("series", [])
        ],
        "tags": [anchor(chip) for chip in chips],
        "release_date": values["releaseDate"],
        "publisher": link(values["publisher"]["name"], values["publisher"]["url"]),
        "format": values["format"],
    }


def older_list(page: Node) -> Record:
    facts = page.all("ul:has(> li > h1)")[0]
    second = facts.all("li")[1]
    series = page.all("li.seriesLabel")
    return {
        "subtitle": None if second.all("a") else line(second) or None,
        "authors": [anchor(a) for a in facts.all("li.authorLabel a")],
        "narrators": [anchor(a) for a in facts.all("li.narratorLabel a")],
        "all_series": [
            anchor(item.all("a")[0]) | {"position": position(line(item))}
            for item in series
        ],
        "tags": [link(line(chip), None) for chip in page.all("span.bc-chip-text")],
        "format": next(map(line, page.all("li.format")), None),
    }


def read_seo(head: Node) -> Record:
    seo: Record = {"title": line(head.all("title")[0])}
    seo |= {"og": {}, "twitter": {}, "hreflang": {}}
    for tag in head.all("meta[content]"):
        name = tag.attribute("property") or tag.attribute("name")
        group, _, key = name.partition(":")
        if group in ("og", "twitter"):
            seo[group][key] = tag.attribute("content")
        elif group in ("description", "robots", "googlebot"):
            seo[group] = tag.attribute("content")
    for tag in head.all("link[rel=canonical], link[hreflang]"):
        if language := tag.attribute("hreflang"):
            seo["hreflang"].setdefault(language, []).append(tag.attribute("href"))
        else:
            seo["canonical"] = tag.attribute("href")
    return seo


def line(node: Node) -> str:
    return " ".join(node.text().split())


def position(text: str) -> str | None:
    found = re.search(r"Book ([\d.]+)$", text)
    return found[1] if found else None


def anchor(node: Node) -> Record:
    return link(line(node), node.attribute("href"))


def link(name: str, href: str | None) -> Record:
    if not href:
        return {"name": name, "url": None}
    url = urlsplit(urljoin("https://www.audible.com/", href))
    query = [pair for pair in parse_qsl(url.query) if pair[0].startswith("search")]
    return {"name": name, "url": url._replace(query=urlencode(query)).geturl()}
