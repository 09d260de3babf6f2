"""The manual as HTML, and the Help button that opens it."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from qgis.PyQt.QtCore import QUrl

from maglens import manual


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.ids, self.targets, self.text, self._in_code = set(), [], "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        self.targets += filter(None, [found.get("href"), found.get("src")])
        self._in_code = tag in ("pre", "code", "style")

    def handle_endtag(self, tag):
        self._in_code = False

    def handle_data(self, data):
        self.text += "" if self._in_code else data


@pytest.fixture(scope="module")
def files():
    return manual.files()


@pytest.fixture(scope="module")
def pages(files):
    return {name: Page(text.decode()) for name, text in files.items() if name.endswith(".html")}


def test_every_link_and_picture_is_in_the_manual(files, pages):
    for name, page in pages.items():
        for target in (each for each in page.targets if not each.startswith("http")):
            file, _, anchor = target.partition("#")
            assert file in files, (name, target)
            assert not anchor or anchor in pages[file].ids, (name, target)


def test_no_markdown_is_left_unconverted(pages):
    for name, page in pages.items():
        assert not re.findall(r"\]\(|\*\*|`|\| ---|^#+ ", page.text, re.M), name


def test_tables_lists_and_code_keep_their_text():
    text = (
        "## A <b>\n\n| x | y |\n| --- | --- |\n| \\|k\\| | *`ab`* |\n\n"
        "1. One\n   more.\n   - Inner\n2. **Two** &lt; 3\n\n```sh\na <b\n\n# c\n```\n"
    )
    assert manual.to_html(text).replace("\n", " ") == (
        '<h2 id="a-b">A &lt;b&gt;</h2> <table> <tr><th>x</th><th>y</th></tr> '
        "<tr><td>|k|</td><td><em><code>ab</code></em></td></tr> </table> "
        "<ol> <li>One more. <ul> <li>Inner</li> </ul></li> <li><strong>Two</strong> &lt; 3</li> "
        "</ol> <pre>a &lt;b  # c </pre>"
    )


def test_help_opens_the_algorithms_own_section_from_a_checkout(qgis):
    url = QUrl(qgis.processingRegistry().algorithmById("maglens:tilt").helpUrl())
    page = Page(Path(url.toLocalFile()).read_text(encoding="utf-8"))
    assert page.ids == {None, url.fragment()} == {None, "tilt"}
    assert "Where it misleads" in page.text
