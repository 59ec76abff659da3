"""The form of the manual: its code fits on the page, and its index is complete."""

import re
import textwrap

import pytest

import astropy_gauss2pos as g2p

from .helpers import ROOT

# These fit with the font sizes of docs/_static/manual.css.
CODE_WIDTH, CONSOLE_WIDTH = 80, 110


def code_blocks(text):
    """Yield the greatest width allowed and the lines of each doctest and each block of code."""
    for paragraph in text.split("\n\n"):
        if paragraph.lstrip().startswith(">>> "):
            yield CODE_WIDTH, textwrap.dedent(paragraph).splitlines()
    starts = r"(?:\.\. code-block:: (\w+)|(?!\.\. )\S.*::)\n"
    for match in re.finditer(rf"^( *){starts}((?:\n|\1 +.*\n)+)", text, re.MULTILINE):
        width = CONSOLE_WIDTH if match[2] == "console" else CODE_WIDTH
        yield width, textwrap.dedent(match[3]).splitlines()


def test_every_kind_of_block_is_found():
    page = "Text\n\n>>> 1\n1\n\nIt is::\n\n   a\n\n.. code-block:: console\n\n   $ b\n\nMore\n"
    found = [(width, " ".join(lines).split()) for width, lines in code_blocks(page)]
    assert found == [(80, [">>>", "1", "1"]), (80, ["a"]), (110, ["$", "b"])]


@pytest.mark.parametrize("page", sorted(path.name for path in ROOT.glob("docs/*.rst")))
def test_no_line_of_code_overflows_the_page(page):
    blocks = code_blocks((ROOT / "docs" / page).read_text("utf-8"))
    assert [line for width, lines in blocks for line in lines if len(line) > width] == []


def test_the_index_lists_each_public_name_once():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs/api.rst").read_text("utf-8"), re.MULTILINE)
    modules = ("arrays", "classic", "plotting")
    names = [name for name in g2p.__all__ if name not in (*modules, "Status")]
    names += [f"{module}.{name}" for module in modules for name in getattr(g2p, module).__all__]
    assert sorted(listed) == sorted(names)
