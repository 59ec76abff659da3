"""The docstring of each public name is complete, and its example runs as pasted.

The examples themselves run as doctests, but those see the names of their module. Here each is
shown to define every name that it uses.
"""

import ast
import builtins
import doctest
import inspect

import pytest
from numpydoc.validate import validate

import astropy_gauss2pos as g2p

# numpydoc's checks that are left out: a summary starts on the line of the quotes (GL01), and an
# extended summary (ES01) and See Also (SA01) stand only where they help.
UNCHECKED = {"GL01", "ES01", "SA01"}
CODE_WIDTH = 80  # the columns that fit on a page of the manual


def public_names(name="astropy_gauss2pos", thing=g2p):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from public_names(f"{name}.{member}", getattr(thing, member))
        return
    yield name, thing
    if inspect.isclass(thing) and not issubclass(thing, tuple | Exception | int):
        ours = [kind for kind in thing.__mro__ if kind.__module__.startswith(g2p.__name__)]
        for member in sorted({each for kind in ours for each in vars(kind) if each[0] != "_"}):
            yield f"{name}.{member}", getattr(thing, member)


PUBLIC = dict(public_names())
# Users build these themselves. Every other class is a result, and the manual shows no arguments.
BUILT_BY_USERS = (g2p.NonGravitational,)


@pytest.mark.parametrize("name", PUBLIC)
def test_numpydoc_finds_no_fault(name):
    thing, unchecked = PUBLIC[name], UNCHECKED
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or thing in BUILT_BY_USERS):
        unchecked = unchecked | {"EX01", "PR01"}
    errors = validate(name)["errors"]
    assert [f"{code} {text}" for code, text in errors if code not in unchecked] == []


def undefined_names(source):
    used, defined = set(), set(dir(builtins))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else defined).add(node.id)
        elif isinstance(node, ast.alias):
            defined.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.FunctionDef | ast.ExceptHandler):
            defined.add(node.name)
        elif isinstance(node, ast.arg):
            defined.add(node.arg)
    return used - defined


def test_a_missing_import_is_found():
    assert undefined_names("import numpy as np\nx = np.sin(3 * u.deg)\nprint(x)") == {"u"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs_as_pasted_and_fits_the_page(name):
    text = inspect.getdoc(PUBLIC[name]) or ""
    source = "".join(example.source for example in doctest.DocTestParser().get_examples(text))
    assert undefined_names(source) == set()
    assert "examples/" not in source, "an installed package has no folder of examples"
    blocks = [block for block in text.split("\n\n") if ">>> " in block]
    assert [x for block in blocks for x in block.splitlines() if len(x) > CODE_WIDTH] == []
