"""A package imports only the public names of another, or what the shared packages hold."""

import ast
from pathlib import Path

import pytest

import bplab

ROOT = Path(bplab.__file__).parent
SHARED = {"_core", "_numerics", "_maths", "_latent", "_drawing", "_lab"}
JUPYTER_HOOKS = {"_jupyter_server_extension_points", "_load_jupyter_server_extension"}


def imported(source):
    """The dotted name of all that is imported, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "Imports are absolute."
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def trespasses(source, package):
    for name in imported(source):
        top, *parts = name.split(".")
        if top == "bplab" and parts and parts[0] != package:
            names = set(parts[1:] if parts[0] in SHARED else parts) - JUPYTER_HOOKS
            if any(part.startswith("_") and not part.endswith("__") for part in names):
                yield name


def test_no_package_imports_what_another_keeps_private():
    found = [
        f"{path.relative_to(ROOT)}: {name}"
        for path in ROOT.rglob("*.py")
        for name in trespasses(
            path.read_text(encoding="utf-8"), path.relative_to(ROOT).parts[0].removesuffix(".py")
        )
    ]
    assert not found, f"Use a public name, or move it into one of {sorted(SHARED)}."


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("from bplab.plots._general import counts", False),
        ("from bplab.reading import _cells", False),
        ("from bplab.offspring import _capped", False),
        ("from bplab._core.estimate import _Deferred", False),
        ("def f():\n    import bplab.grading._checking.checks", False),
        ("from bplab.widgets._machinery.canvas import _encode", True),
        ("from bplab._drawing import marks", True),
        ("from bplab import __version__, plots", True),
    ],
)
def test_what_the_rule_allows_an_explorer(line, allowed):
    assert any(trespasses(line, "widgets")) != allowed
