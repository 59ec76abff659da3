"""The manual explains each equation number that the code cites, and users never meet one."""

import ast
import inspect
import re

import astropy_gauss2pos as g2p

from .helpers import ROOT

# A number in brackets, unless it belongs to a body, as in "(1) Ceres" and Horizons' "Sun (10)".
CITATION = re.compile(r"(?<=[ -])(?<!Sun )\(([1-9]\d?)\)(?! [A-Z])")
SOURCES = {path: path.read_text("utf-8") for path in ROOT.glob("astropy_gauss2pos/**/*.py")}
GUIDE, THEORY = ((ROOT / f"docs/{name}.rst").read_text("utf-8") for name in ("gauss", "theory"))
# Each row of the table has the label of a printed equation, and the numbers that the code uses.
TABLE = re.findall(r"\* - :eq:`([\w-]+)`\n +- ([\d, ]+)\n", THEORY)


def test_citations_are_told_from_names():
    text = "by (70) and (84)-(87), for (1) Ceres about the Sun (10), in range(70)  # (40)"
    assert CITATION.findall(text) == ["70", "84", "87", "40"]


def test_every_number_cited_in_the_code_is_in_the_table():
    listed = {number for _, numbers in TABLE for number in numbers.split(", ")}
    cited = {(path.name, n) for path, text in SOURCES.items() for n in CITATION.findall(text)}
    assert {"70", "71"} <= {number for _, number in cited}
    assert [(name, number) for name, number in cited if number not in listed] == []


def test_every_equation_is_numbered_and_the_table_follows_their_order():
    labels = re.findall(r"\.\. math::\n +:label: (.+)", GUIDE + THEORY)
    assert len(set(labels)) == (GUIDE + THEORY).count(".. math::")
    listed = [label for label, _ in TABLE]
    assert listed == [label for label in labels if label in listed]


def test_no_public_docstring_cites_a_number():
    modules = [g2p, g2p.arrays, g2p.classic, g2p.plotting]
    things = modules + [getattr(module, name) for module in modules for name in module.__all__]
    for kind in filter(inspect.isclass, things.copy()):
        things += [member for name, member in inspect.getmembers(kind) if name[0] != "_"]
    ours = [x for x in things if not inspect.ismethoddescriptor(x)]  # Status inherits int's methods
    assert [x for x in ours if CITATION.search(inspect.getdoc(x) or "")] == []


def test_no_message_or_legend_cites_a_number():
    for path, text in SOURCES.items():
        nodes = list(ast.walk(ast.parse(text)))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        strings = [x.value for x in nodes if isinstance(x, ast.Constant) and x not in docstrings]
        # Horizons' code of a centre, such as "(10)", is a whole string with no space in it.
        texts = [each for each in strings if isinstance(each, str) and " " in each]
        assert [each for each in texts if CITATION.search(f" {each}")] == [], path
