"""Imports run downward only."""

import ast
from pathlib import Path

import astropy_gauss2pos

PACKAGE = Path(astropy_gauss2pos.__file__).parent
# From the bottom up. A module may import from its own entry and from those before it.
LAYERS = """
core arrays inputs timescales times frames bodies coordinates poliastro_adapter classic state
elements summary tables orbit kepler positions radii sky io plotting __init__ cli __main__
""".split()


def imports(path):
    """Yield the dotted name of everything that a file imports."""
    here = ("astropy_gauss2pos", *path.relative_to(PACKAGE).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = here[: len(here) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_imports_run_downward():
    for path in PACKAGE.rglob("*.py"):
        layer = LAYERS.index(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for package, *rest in imports(path):
            if package == "astropy_gauss2pos":
                target = "__init__" if rest[0] == "__version__" else rest[0]
                assert LAYERS.index(target) <= layer, f"{path} imports {target}"
            assert package not in ("ivlam", "adam_core", "exoplanet_core", "boinor", "poliastro")


def test_the_kernels_import_no_astropy():
    packages = {name[0] for path in PACKAGE.glob("core/*.py") for name in imports(path)}
    assert "numba" in packages
    assert not packages & {"astropy", "erfa"}
