"""A page as one HTML file."""

from __future__ import annotations

import html
import json
import re
from pathlib import Path
from string import Template

from bpnc.base.files import FilePath
from bpnc.base.output import write_file
from bpnc.errors import printable

# Each script comes after those that it imports.
_SCRIPTS = (
    *("engine.js", "arithmetic.js", "expected.js", "policy.js", "decisions.js", "summary.js", "figures.js"),
    *("dom.js", "arcs.js", "nesting.js", "canvas.js", "diagram.js", "overview.js"),
    *("cards.js", "status.js", "panel.js", "pins.js", "address.js", "theme.js", "main.js"),
)
_STYLES = ("page.css", "graph.css", "cards.css", "panel.css", "forced.css")


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class Page:
    """A page to explore a model in. `html` is its text, which needs no server and no network."""

    def __init__(self, title: str, description: str, content: dict[str, object]) -> None:
        self._title = title
        self.html = Template(_source("page.html")).substitute(
            title=html.escape(printable(title)),
            description=html.escape(printable(" ".join(description.replace("\\n", " ").split()))),
            style="\n".join(map(_source, _STYLES)),
            # The modules go into one script, so no two may have the same name at their top level.
            script=re.sub(r"(?m)^import .*\n", "", "\n".join(map(_source, _SCRIPTS))),
            model=json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        )

    def __repr__(self) -> str:
        return f"<Page of {self._title!r}>"

    def _repr_html_(self) -> str:
        style = "width:100%;height:620px;border:1px solid #8884"
        title, page = html.escape(printable(self._title)), html.escape(self.html)
        return f'<iframe title="{title}" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def save(self, path: FilePath) -> None:
        """Write the page to a file, whole or not at all."""
        write_file(path, self.html)
