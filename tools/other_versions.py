"""A plugin for pytest: with other versions than made the stored outputs, compare only verdicts.

Another NumPy may draw other random numbers, and another pandas may lay a table out anew, so nbval's
comparison of the text would fail with nothing wrong. Every check still runs, those of quoted
figures too, since all are written to hold for any seed.
"""

import re
from collections.abc import Generator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pytest
from nbval.plugin import IPyNbCell, coalesce_streams
from packaging.requirements import Requirement

PINS = Path(__file__).resolve().parent.parent / "constraints.txt"
# Where the stored outputs are made, and the packages that compute or word them.
MADE_ON = {"python_version": "3.11", "python_full_version": "3.11.0", "sys_platform": "linux"}
PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "sympy", "ipython", "ipywidgets")
_DIFFERENCES = pytest.StashKey[list[str]]()


def stored_versions() -> dict[str, str]:
    """The versions that the stored outputs were made with."""
    pins = map(Requirement, PINS.read_text(encoding="utf-8").splitlines())
    return {
        pin.name: str(pin.specifier).removeprefix("==")
        for pin in pins
        if pin.name in PACKAGES and (not pin.marker or pin.marker.evaluate(MADE_ON))
    }


def verdicts(outputs: list[Any]) -> list[str]:
    """The sign that begins each check's or exercise's report, and the text of each warning."""
    found = []
    for output in outputs:
        text = output.get("text") or output.get("data", {}).get("text/plain", "")
        found += [text] if output.get("name") == "stderr" else re.findall("(?m)^[✓✗≠○●]", text)
    return found


def pytest_configure(config: pytest.Config) -> None:
    """Turn off nbval's comparison, if the versions differ."""
    config.stash[_DIFFERENCES] = [
        f"{name} {version(name)}, not {stored}"
        for name, stored in stored_versions().items()
        if version(name) != stored
    ]
    if config.stash[_DIFFERENCES] and config.option.nbval:
        config.option.nbval_lax = True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None]:
    """A wrong solution and a warning raise nothing, so look for them in what the cell shows."""
    yield
    if isinstance(item, IPyNbCell) and not item.options["check"]:
        now, stored = verdicts(item.test_outputs), verdicts(coalesce_streams(item.cell.outputs))
        if now != stored:
            item.raise_cell_error(f"Its verdicts and warnings are {now}, and not {stored}")


def pytest_terminal_summary(
    terminalreporter: pytest.TerminalReporter, config: pytest.Config
) -> None:
    """Say what was left out, and why."""
    if differences := config.stash[_DIFFERENCES]:
        terminalreporter.section("other versions than those of the stored outputs", yellow=True)
        terminalreporter.line(
            f"This environment has {'; '.join(differences)}.\n"
            "So notebooks run with all their checks, but their text is not compared with the "
            "stored text.\nWith other random numbers a simulated check can fail by chance. A real "
            "fault fails again in\n    python -m tools.audit.checks NOTEBOOK --seeds 1 2"
        )
