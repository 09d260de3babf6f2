"""The manual as HTML, from the Markdown in docs/.

It needs only the standard library, so that the ZIP can be built without QGIS. It converts the part
of GitHub's Markdown that the manual uses: headings, lists, tables, code, links and pictures.
"""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from html import escape, unescape
from pathlib import Path
from typing import Callable

ROOT = Path(__file__).resolve().parent
#: The manual's folder in the ZIP.
FOLDER = "help"

_MENU = {
    "index": "MagLens",
    "tutorial": "Tutorial",
    "desktop": "Desktop",
    "reference": "Algorithms",
}
_STYLE = """
:root { color-scheme: light dark }
body { font: 16px/1.5 sans-serif; max-width: 58em; margin: 0 auto; padding: 0 1em 3em }
nav { padding: .8em 0; border-bottom: 1px solid #8886 }
nav a { margin-right: 1.5em }
img { max-width: 100% }
table { border-collapse: collapse; margin: 1em 0; display: block; overflow-x: auto }
th, td { border-bottom: 1px solid #8886; padding: .3em .7em; text-align: left; vertical-align: top }
code, pre { background: #8882; border-radius: 3px; font-size: .92em }
pre { padding: .7em; overflow-x: auto }
"""
_BLOCK = re.compile(
    r"```\w*\n(?P<fenced>(?s:.*?))^```"
    r"|(?P<level>#{1,6}) (?P<heading>.*)"
    r"|(?P<table>(?:\|.*\n)+)"
    r"|(?P<list>(?:[-*]|\d+\.) .*\n(?:\n?(?:[-*] |\d+\. | +\S).*\n)*)"
    r"|(?P<indented>(?: {4}.*\n)+)"
    r"|(?P<paragraph>.+\n(?:(?!#+ |```|[-*] |1\. |\| ).+\n)*)",
    re.MULTILINE,
)
_INLINE = re.compile(
    r"\\(?P<escaped>[^\w\s])"
    r"|`(?P<code>[^`]+)`"
    r"|(?P<picture>!?)\[(?P<label>[^\[\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|<(?P<address>https?://[^>\s]+)>"
    r"|\*\*(?P<strong>[^*]+)\*\*"
    r"|\*(?P<emphasis>[^*\s][^*]*)(?<!\s)\*"
)

#: Takes the target of a link in the source, and gives that in the manual; empty if there is none.
Resolver = Callable[[str], str]


def files() -> dict[str, bytes]:
    """The content of each file of the manual, by its path in the manual's folder."""
    pages = {"README.md": "index.html", "CONTRIBUTING.md": "contributing.html"}
    pages |= {f"docs/{path.name}": f"{path.stem}.html" for path in sorted(ROOT.glob("docs/*.md"))}
    copies = {f"docs/images/{p.name}": f"images/{p.name}" for p in ROOT.glob("docs/images/*.*")}
    copies["LICENSE"] = "LICENSE.txt"
    result = {name: (ROOT / source).read_bytes() for source, name in sorted(copies.items())}
    for source, name in pages.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        resolve = _resolver(source, pages | copies)
        result[name] = _page(text, resolve)
        if source == "docs/reference.md":
            for section, algorithm in re.findall(r"^(### (\w+)\n(?:(?!##).*\n)*)", text, re.M):
                result[f"{algorithm_page(algorithm)}.html"] = _page(section[2:], resolve)
    return result


def algorithm_page(name: str) -> str:
    """Each algorithm has its own page too, as Windows and macOS drop the # part of a file's URL."""
    return f"reference-{name}"


def anchor(heading: str) -> str:
    """The name by which links find a heading, as on GitHub."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def to_html(text: str, resolve: Resolver = str) -> str:
    return "\n".join(_blocks(text + "\n", resolve))


def _resolver(source: str, names: dict[str, str]) -> Resolver:
    def resolve(target: str) -> str:
        if re.match("https?://", target):
            return target
        path, mark, fragment = target.partition("#")
        whole = posixpath.normpath(posixpath.join(posixpath.dirname(source), path))
        name = names.get(whole if path else source)
        return name + mark + fragment if name else ""

    return resolve


def _page(text: str, resolve: Resolver) -> bytes:
    title = escape(text.partition("\n")[0].lstrip("# "))
    menu = "".join(f'<a href="{page}.html">{label}</a>' for page, label in _MENU.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>'
        f"<style>{_STYLE}</style></head>\n<body><nav>{menu}</nav>\n{to_html(text, resolve)}\n"
        "</body></html>\n"
    ).encode()


def _blocks(text: str, resolve: Resolver) -> Iterator[str]:
    for block in _BLOCK.finditer(text):
        if block["heading"] is not None:
            tag, heading = f"h{len(block['level'])}", block["heading"]
            yield f'<{tag} id="{anchor(heading)}">{_inline(heading, resolve)}</{tag}>'
        elif block["table"]:
            header, _, *rows = block["table"].splitlines()
            lines = [_row("th", header, resolve), *(_row("td", row, resolve) for row in rows)]
            yield "<table>\n{}\n</table>".format("\n".join(lines))
        elif block["list"]:
            yield _list(block["list"], resolve)
        elif block["paragraph"]:
            yield f"<p>{_inline(block['paragraph'].strip(), resolve)}</p>"
        else:
            yield f"<pre>{escape(block['fenced'] or block['indented'] or '', False)}</pre>"


def _list(text: str, resolve: Resolver) -> str:
    tag, items = "ol" if text[0].isdigit() else "ul", []
    for item in re.split(r"^(?:[-*]|\d+\.) ", text, flags=re.M)[1:]:
        inner = "\n".join(_blocks(re.sub(r"^ {1,3}", "", item, flags=re.M), resolve))
        items.append(f"<li>{inner.replace('<p>', '', 1).replace('</p>', '', 1)}</li>")
    return "<{0}>\n{1}\n</{0}>".format(tag, "\n".join(items))


def _row(tag: str, line: str, resolve: Resolver) -> str:
    cells = [cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
    return "<tr>{}</tr>".format("".join(f"<{tag}>{_inline(c, resolve)}</{tag}>" for c in cells))


def _inline(text: str, resolve: Resolver) -> str:
    parts, end = [], 0
    for found in _INLINE.finditer(text):
        parts += [escape(unescape(text[end : found.start()]), False), _marked(found, resolve)]
        end = found.end()
    return "".join(parts) + escape(unescape(text[end:]), False)


def _marked(found: re.Match[str], resolve: Resolver) -> str:
    if found["escaped"]:
        return escape(found["escaped"])
    if found["code"]:
        return f"<code>{escape(found['code'], False)}</code>"
    if inner := found["strong"] or found["emphasis"]:
        tag = "strong" if found["strong"] else "em"
        return f"<{tag}>{_inline(inner, resolve)}</{tag}>"
    label = found["address"] or found["label"]
    target = escape(resolve(found["address"] or found["target"]))
    if found["picture"]:
        return f'<img alt="{escape(label)}" src="{target}">'
    return (
        f'<a href="{target}">{_inline(label, resolve)}</a>' if target else _inline(label, resolve)
    )
