"""The Glossary page. If a link names a term, that term is shown first."""

from collections.abc import Mapping

from markupsafe import Markup

from ..components.html import Html
from ..lessons.markdown import render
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
        entries = Markup().join(
            Markup('<section class="box{}"><h2>{}</h2><p>{}</p>{}</section>').format(
                " wanted" if key == self._term else "", entry.name, entry.short, render(entry.more)
            )
            for key, entry in sorted(GLOSSARY.items(), key=lambda item: (item[0] != self._term, item[1].name.lower()))
        )
        self.layout.show(
            Markup('<div class="padded"><h1>Glossary</h1><div class="glossary">{}</div></div>').format(entries)
        )
