"""Scrapy's HTML library, as a `Node`."""

from dataclasses import dataclass

from parsel import Selector


@dataclass
class ParselNode:
    selector: Selector

    @staticmethod
    def parse(html: str) -> "ParselNode":
        return ParselNode(Selector(html, type="html"))

    def all(self, css: str) -> list["ParselNode"]:
        return [ParselNode(found) for found in self.selector.css(css)]

    def text(self) -> str:
        return str(self.selector.root.text_content())

    def attribute(self, name: str) -> str:
        return str(self.selector.root.get(name, ""))
