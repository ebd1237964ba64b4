"""An HTML page that escapes everything it is given. It needs no other package."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Callable

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.7em; margin-bottom: .3em }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d5dbe1 }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .8em; border-bottom: 1px solid #e4e8ec; text-align: left;
         vertical-align: top }
th { background: #f2f4f6 }
td.number { white-space: nowrap }
.number { text-align: right; font-variant-numeric: tabular-nums }
figure { margin: 1em 0 } img { max-width: 100% }
figcaption { color: #55616e; font-size: .92em }
code { background: #f2f4f6; padding: .15em .4em }
.verdict { background: #e8f2f8; border-left: 4px solid #2f6690; padding: .7em .9em;
           font-size: 1.08em }
.verdict.doubtful { background: #fdeae5; border-color: #c8553d }
.warning { background: #fff4dc; border-left: 4px solid #e0a020; padding: .5em .8em }
"""


class Percent(float):
    """A share that a table shows as a percentage."""


class Figures(str):
    """A number that is already rounded, and is aligned as one."""


@dataclass(frozen=True)
class Verdict:
    """What a report opens with. Each part is one sentence."""

    found: str
    trust: str
    advice: str
    doubtful: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, (self.found, self.trust, self.advice)))

    def beside(self, warnings: Sequence[str]) -> Verdict:
        """It must not sound carefree beside a run's warnings."""
        if self.doubtful or not warnings:
            return self
        advice = f"Before you use it, read the run's warning{'s' * (len(warnings) > 1)}."
        return replace(self, advice=advice, doubtful=True)


@dataclass(frozen=True)
class _Paragraph:
    text: str
    kind: str = ""


class Page:
    def __init__(self, title: str, verdict: Verdict | None = None) -> None:
        self.verdict = verdict or Verdict("", "", "")
        self._title = escape(title)
        self._body: list[str | _Paragraph] = []

    def heading(self, text: str) -> None:
        self._body.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._body.append(_Paragraph(text))

    def code(self, text: str) -> None:
        self._body.append(f"<p><code>{escape(text)}</code></p>")

    def warning(self, text: str) -> None:
        self._body.append(_Paragraph(text, "warning"))

    def open_with(self, warnings: Sequence[str]) -> None:
        """Put a run's warnings under the verdict."""
        shown = [_Paragraph(text, "warning") for text in warnings]
        self._body = [*shown, *(each for each in self._body if each not in shown)]
        self.verdict = self.verdict.beside(warnings)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """A table whose columns of numbers are aligned right."""
        body = [list(row) for row in rows]
        styles = [
            ' class="number"' if any(_is_number(row[at]) for row in body) else ""
            for at in range(len(header))
        ]

        def line(tag: str, cells: Sequence[object]) -> str:
            parts = (f"<{tag}{s}>{escape(shown(c))}</{tag}>" for s, c in zip(styles, cells))
            return f"<tr>{''.join(parts)}</tr>"

        lines = [line("th", header), *(line("td", row) for row in body)]
        self._body.append("<table>\n" + "\n".join(lines) + "\n</table>")

    def picture(self, png: bytes, caption: str) -> None:
        source = "data:image/png;base64," + base64.b64encode(png).decode("ascii")
        self._body.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def include(self, other: Page) -> None:
        """Add another page under its own title."""
        self._body += other._parts()

    def lead_with(self, other: Page) -> None:
        """Put another page's body before this one's."""
        self._body = other._body + self._body

    def _parts(self) -> list[str | _Paragraph]:
        kind = "verdict doubtful" if self.verdict.doubtful else "verdict"
        return [f"<h1>{self._title}</h1>", _Paragraph(str(self.verdict), kind), *self._body]

    def html(self, reword: Callable[[str], str] = str) -> str:
        """``reword`` is applied to every paragraph."""

        def markup(part: str | _Paragraph) -> str:
            if isinstance(part, str):
                return part
            kind = f' class="{part.kind}"' * bool(part.kind)
            return f"<p{kind}>{escape(reword(part.text))}</p>"

        return (
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            f"<title>{self._title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n"
            + "\n".join(map(markup, self._parts()))
            + "\n</body>\n</html>\n"
        )


def _is_number(cell: object) -> bool:
    return isinstance(cell, Figures) or not isinstance(cell, str)


def shown(value: object) -> str:
    """A table cell as text, numbers to four significant digits."""
    if isinstance(value, str):
        return value
    number = float(value)  # type: ignore[arg-type]
    if math.isnan(number):
        return "–"
    if isinstance(value, Percent):
        return f"{100 * number:.1f} %"
    return f"{number:,.0f}" if 1000 <= abs(number) < 1e15 else f"{number:.4g}"
