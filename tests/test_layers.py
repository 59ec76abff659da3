"""Imports run downward and form no cycle, and a folder is entered only through its exports."""

import ast
import functools
import graphlib
from collections import defaultdict
from pathlib import Path

import pytest

import astropy_gauss2pos

PACKAGE = Path(astropy_gauss2pos.__file__).parent
FILES = sorted(PACKAGE.rglob("*.py"))
# From the bottom up. A file may import from its own entry and from those before it.
LAYERS = """
checks batches core arrays dynamics adapters classic orbit solvers sky io determination
estimate predict results fitting released plotting __init__ cli __main__
""".split()
# Public in spite of their underscore, or another library's.
FOREIGN = {"_asdict", "_fields", "_make", "_replace", "_exit", "_getframe", "_load_overload"}


@functools.cache
def import_nodes(path):
    return [node for node in nodes(path) if isinstance(node, ast.Import | ast.ImportFrom)]


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path, root=PACKAGE):
    """Yield the module, as a list of parts, and the name of everything that a file imports.

    Imports inside functions and under ``TYPE_CHECKING`` count like any other.
    """
    here = (root.name, *path.relative_to(root).parts[:-1])
    for node in import_nodes(path):
        if isinstance(node, ast.Import):
            yield from ((alias.name.split("."), None) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = here[: len(here) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from (([*base, *module], alias.name) for alias in node.names)


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_files(path, root, known):
    """Yield the files of the package that a file imports. A folder stands for its ``__init__``."""
    for (package, *rest), name in imports(path, root):
        if package == root.name:
            module = root.joinpath(*rest)
            candidates = [module / name, module] if name else [module]  # the name may be a module
            files = (x for each in candidates for x in (each / "__init__.py", Path(f"{each}.py")))
            yield next(file for file in files if file.as_posix() in known)


def cycles(root):
    """Return an import cycle for each folder that has one among its modules and subfolders.

    A subfolder counts as one member, so it cannot both use a module beside it and be used by it.
    """
    graphs = defaultdict(lambda: defaultdict(set))
    known = {file.as_posix() for file in root.rglob("*.py")}  # as text, so that case counts
    for path in root.rglob("*.py"):
        for target in imported_files(path, root, known):
            pairs = zip(path.relative_to(root).parts, target.relative_to(root).parts, strict=False)
            folder = root
            for user, used in pairs:
                if user != used:
                    graphs[folder][user].add(used)
                    break
                folder /= user
    found = {}
    for folder, graph in graphs.items():
        try:
            graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            found[folder.relative_to(root).as_posix()] = " imports ".join(reversed(error.args[1]))
    return found


def test_only_public_modules_stand_at_the_top():
    loose = {path.stem for path in PACKAGE.glob("*.py")} - {"__init__", "__main__"}
    assert loose <= set(astropy_gauss2pos.__all__)


def test_imports_run_downward():
    for path in FILES:
        for (package, *rest), name in imports(path):
            if package == "astropy_gauss2pos":
                target = rest[0] if rest else name if name in LAYERS else "__init__"
                assert LAYERS.index(target) <= LAYERS.index(layer_of(path)), f"{path}: {target}"
            assert package not in ("ivlam", "adam_core", "exoplanet_core", "boinor", "poliastro")


def test_no_folder_has_an_import_cycle():
    assert cycles(PACKAGE) == {}


@pytest.mark.parametrize(
    ("name", "source", "folders"),
    [
        ("model/forces.py", "import math", []),
        ("fit/solver.py", "from ..model import Force\nfrom ..shared import x", []),
        ("model/forces.py", "from ..fit import solve", ["."]),
        ("model/forces.py", "from . import Force", ["model"]),
        ("shared.py", "from .model import Force", ["."]),
        ("shared.py", "def late():\n    from . import entry", ["."]),
        ("shared.py", "if TYPE_CHECKING:\n    from .entry import run", ["."]),
        ("shared.py", "import sample.entry", ["."]),
    ],
)
def test_cycles_are_found_and_nested_folders_are_allowed(tmp_path, name, source, folders):
    files = {
        "__init__.py": "from .entry import run",
        "entry.py": "from .fit import solve\nfrom .model import Force",
        "shared.py": "",
        "fit/__init__.py": "from .solver import solve",
        "fit/solver.py": "from ..model import Force",
        "model/__init__.py": "from .forces import Force\nfrom ..shared import x",
        "model/forces.py": "",
    }
    for each, text in (files | {name: source}).items():
        path = tmp_path / "sample" / each
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    assert list(cycles(tmp_path / "sample")) == folders


def test_a_folder_is_entered_through_its_exports():
    """A file may import the modules of the folders that it lies in, and of others the exports."""
    for path in FILES:
        for (package, *rest), name in imports(path):
            if package != "astropy_gauss2pos":
                continue
            assert not name.startswith("_") or name == "__version__", f"{path}: {name}"
            target = PACKAGE.joinpath(*rest)
            folder = target if target.is_dir() else target.parent
            if folder not in path.parents:
                assert target == folder, f"{path} reaches into {folder}"
                exports = {each for _, each in imports(folder / "__init__.py")}
                exports |= {"main"} if folder.name == "cli" else set()
                assert name in exports, f"{path}: {folder} does not export {name}"


def test_every_folder_says_what_it_is_for():
    for folder in {path.parent for path in FILES}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8")))


def test_private_attributes_stay_in_the_file_of_their_class():
    for path in FILES:
        used = [node for node in nodes(path) if isinstance(node, ast.Attribute)]
        own = {node.attr for node in used if getattr(node.value, "id", "") in ("self", "cls")}
        private = {node.attr for node in used if node.attr[0] == "_" and node.attr[-2:] != "__"}
        assert private <= own | FOREIGN, path


@pytest.mark.parametrize("layer", LAYERS[: LAYERS.index("adapters")])
def test_the_lowest_layers_import_no_astropy(layer):
    packages = {name[0] for path in FILES if layer_of(path) == layer for name, _ in imports(path)}
    assert "numpy" in packages
    assert not packages & {"astropy", "erfa"}
