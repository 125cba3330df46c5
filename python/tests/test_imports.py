"""The package's imports run one way, and need only NumPy."""

import ast
import graphlib
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import spdopt

PACKAGE = Path(spdopt.__file__).parent
# The other parts of the package that each folder may import.
MAY_IMPORT = {"_core": set(), "_inputs": {"_core"}, "_pyriemann": {"_core"}}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


MODULES = {module_name(path).removesuffix(".__init__"): path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Return the modules of the package that a file imports, inside functions too."""
    package = module_name(path).rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            members = (f"{source}.{alias.name}" for alias in node.names)
            found.update(member if member in MODULES else source for member in members)
    return found & MODULES.keys()


IMPORTS = {name: imports(path) for name, path in MODULES.items()}


def test_there_is_no_circle():
    # The sorter raises CycleError, which names the circle.
    order = list(graphlib.TopologicalSorter(IMPORTS).static_order())
    assert order.index("spdopt._core.engine") < order.index("spdopt._solve") < order.index("spdopt")


def test_folders_import_only_those_below_them():
    def part(name):
        return name.removeprefix("spdopt.").partition(".")[0]

    for name, imported in IMPORTS.items():
        if part(name) in MAY_IMPORT:
            assert set(map(part, imported)) <= MAY_IMPORT[part(name)] | {part(name)}, name


def test_importing_needs_only_numpy():
    script = """
import sys, numpy
before = set(sys.modules)
import spdopt
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert set(printed.split()) - {"numpy"} == {"spdopt"}
