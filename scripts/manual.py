"""The manual as HTML pages, for the zip. ``scripts/package`` calls this."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

import markdown

_STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1d2733; background: #fff; max-width: 62em;
       margin: 1.5em auto; padding: 0 1em }
nav { border-bottom: 1px solid #d5dbe1; padding-bottom: .6em } nav a { margin-right: 1.5em }
a { color: #2f6690 } img { max-width: 100% } h2 { margin-top: 1.8em }
table { border-collapse: collapse; margin: 1em 0 }
th, td { padding: .25em .8em; border-bottom: 1px solid #e4e8ec; text-align: left;
         vertical-align: top }
th, code, pre { background: #f2f4f6 } code { padding: .1em .3em } pre code { padding: 0 }
pre { padding: .8em; overflow-x: auto }
"""
_NAVIGATION = {"index": "Variolith", "explorer": "Explorer", "algorithms": "Every parameter"}


def pages(root: Path) -> Iterator[tuple[str, bytes]]:
    """Each file's name in the manual's folder, and its contents."""
    for image in sorted((root / "docs" / "images").iterdir()):
        yield f"images/{image.name}", image.read_bytes()
    yield "index.html", _page(root / "README.md")
    for source in sorted((root / "docs").glob("*.md")):
        yield f"{source.stem}.html", _page(source)


def _page(source: Path) -> bytes:
    text = source.read_text(encoding="utf-8")
    body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
    body = re.sub(r'(href|src)="docs/', r'\1="', body).replace('"../README.md', '"index.md')
    body = re.sub(r'href="([\w-]+)\.md', r'href="\1.html', body)
    title = escape(text.splitlines()[0].lstrip("# "))
    links = "".join(f'<a href="{page}.html">{name}</a>' for page, name in _NAVIGATION.items())
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n<nav>{links}</nav>\n{body}\n</body>\n</html>\n"
    ).encode()
