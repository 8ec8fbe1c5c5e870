"""The Glossary page. If a link names a term, that term is shown first."""

from collections.abc import Mapping

from ..components.html import Html
from ..lessons.markdown import render
from ..markup.elements import div, section, tag
from ..markup.glossary import GLOSSARY
from .base import Page, PageContext


class GlossaryPage(Page):
    def __init__(self, shared: PageContext) -> None:
        super().__init__(shared)
        self._term, self.layout = "", Html()

    def follow(self, query: Mapping[str, str]) -> list[str]:
        wanted = query.get("term", "")
        self._term = wanted if wanted in GLOSSARY else ""
        return ["The term in the link is not in the glossary."] if wanted != self._term else []

    def query(self) -> dict[str, str]:
        return {"term": self._term} if self._term else {}

    def compute(self) -> None:
        entries = []
        for key, entry in sorted(GLOSSARY.items(), key=lambda item: (item[0] != self._term, item[1].name.lower())):
            css = "box wanted" if key == self._term else "box"
            entries.append(section(css, tag("h2", entry.name), tag("p", entry.short), render(entry.more)))
        self.layout.show(div("padded", tag("h1", "Glossary"), div("glossary", *entries)))
