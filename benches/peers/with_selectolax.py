"""selectolax's Lexbor parser, as a `Node`."""

from dataclasses import dataclass

from selectolax.lexbor import LexborHTMLParser, LexborNode


@dataclass
class LexborElement:
    node: LexborNode

    @staticmethod
    def parse(html: str) -> "LexborElement":
        return LexborElement(LexborHTMLParser(html).root)

    def all(self, css: str) -> list["LexborElement"]:
        return [LexborElement(found) for found in self.node.css(css)]

    def text(self) -> str:
        return str(self.node.text())

    def attribute(self, name: str) -> str:
        return str(self.node.attrs.get(name) or "")
