"""Look for the usual faults of an installation, and say how to mend each.

The exit status is 1 if there is one.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path, PureWindowsPath

from bplab import __version__
from bplab._lab import course_folder

_PROBE = """
import json, sys
from importlib.util import find_spec
print(json.dumps([sys.prefix, [m for m in ("bplab", "ipywidgets") if not find_spec(m)]]))
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no arguments."""


def run(options: argparse.Namespace) -> int:
    """Make each check, and report it."""
    print(f"bplab {__version__}, Python {sys.version.split()[0]}, in {sys.prefix}")
    checks: dict[str, Callable[[], str]] = {
        "the libraries load": _libraries,
        "the kernel is this environment's": _kernel,
        "JupyterLab can show widgets": _widgets,
        "JupyterLab has the course's launcher and sidebar": lambda: (
            _extension("bplab-course", "Install bplab again.") or _server()
        ),
    }
    faults = 0
    for claim, check in checks.items():
        try:
            fault = check()
        except Exception as error:  # a broken installation can raise anything
            fault = f"{type(error).__name__}: {error}. Install bplab again, with its dependencies."
        print(f"FAULT  not so: {claim}. {fault}" if fault else f"ok     {claim}")
        faults += bool(fault)
    if (found := shutil.which("jupyter")) and not Path(found).is_relative_to(sys.prefix):
        start = _command("bplab lab")
        print(f"note   The command jupyter is {found}, from elsewhere. To start, run{start}")
    if course_folder.find(Path.cwd(), Path.cwd()) is None:
        print(f"note   There is no course folder here. To get one, run{_command('bplab lab')}")
    return int(faults > 0)


def _command(module: str) -> str:
    """The end of a sentence, and on a line of its own the command that runs a module here.

    It names this Python in full, since the one on PATH may be another. No way of quoting a
    program's path suits every shell, so a path that needs quotes gets a command for each.
    """
    python, margin = sys.executable, "\n" + " " * 7
    if re.fullmatch(r"[\w./-]+", python):
        return f":{margin}  {python} -m {module}"
    # PowerShell takes a curly apostrophe for a straight one, and a string alone for a value.
    spellings = {"PowerShell": "& '" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", python) + "'"}
    if PureWindowsPath(python).drive:
        spellings["cmd"] = f'"{python}"'
    spellings["bash or zsh"] = shlex.quote(python)
    return " one of these." + "".join(
        f"{margin}In {shell}:{margin}  {program} -m {module}"
        for shell, program in spellings.items()
    )


def _libraries() -> str:
    for name in ("bplab.widgets", "bplab.papers", "jupyterlab", "openpyxl", "sympy", "xlrd"):
        __import__(name)
    return ""


def _kernel() -> str:
    from jupyter_client.manager import KernelManager

    manager = KernelManager(kernel_name="python3")
    python = manager.format_kernel_cmd()[0]
    folder = Path(manager.kernel_spec.resource_dir if manager.kernel_spec else "")
    # An environment's own kernel comes before the user's, so it must be replaced where it is.
    place = "--sys-prefix" if folder.is_relative_to(sys.prefix) else "--user"
    mend = f"It is defined in {folder}. Run{_command(f'ipykernel install {place}')}"
    try:
        probe = subprocess.run(
            [python, "-I", "-c", _PROBE], capture_output=True, timeout=60, check=True
        )
        prefix, missing = json.loads(probe.stdout)
    except (OSError, subprocess.SubprocessError, ValueError):
        return f"The kernel python3 is {python}, which does not run. {mend}"
    if os.path.realpath(prefix) == os.path.realpath(sys.prefix):
        return ""
    lacks = f", and lacks {' and '.join(missing)}" if missing else ""
    return f"The kernel python3 runs in {prefix}{lacks}. {mend}"


def _widgets() -> str:
    manager = "@jupyter-widgets/jupyterlab-manager"
    reinstall = _command("pip install --force-reinstall jupyterlab_widgets")
    if fault := _extension(manager, f"Run{reinstall}"):
        return fault
    # ipywidgets 7 needs jupyterlab_widgets 1, but its early releases let pip take a later one.
    old = metadata.version("ipywidgets").startswith("7.")
    if old and not metadata.version("jupyterlab_widgets").startswith("1."):
        upgrade = _command("pip install --upgrade ipywidgets")
        return f"Its jupyterlab_widgets is too new for ipywidgets 7. Run{upgrade}"
    return ""


def _extension(name: str, mend: str) -> str:
    from jupyter_core.paths import jupyter_path
    from jupyterlab_server.config import get_static_page_config

    if not any(
        Path(folder, name, "package.json").is_file() for folder in jupyter_path("labextensions")
    ):
        return f"The extension {name} is missing. {mend}"
    if get_static_page_config(level="all").get("disabledExtensions", {}).get(name):
        # Every shell takes double quotes, and PowerShell needs them before an @.
        return "It is disabled. Run" + _command(f'jupyterlab.labextensions enable "{name}"')
    return ""


def _server() -> str:
    from jupyter_core.paths import jupyter_config_path
    from jupyter_server.extension.config import ExtensionConfigManager

    settings = ExtensionConfigManager(read_config_path=jupyter_config_path())
    if settings.get_jpserver_extensions().get("bplab._lab.server"):
        return ""
    # `jupyter server extension enable` is no remedy: what it writes gives way to these files.
    for folder in map(Path, jupyter_config_path()):
        for path in [
            *folder.glob("jupyter_server_config.json"),
            *sorted(folder.glob("jupyter_server_config.d/*.json"), reverse=True),
        ]:
            if re.search(rb'"bplab\._lab\.server"\s*:\s*false', path.read_bytes()):
                return f"Its server part is off. In {path}, set bplab._lab.server to true."
    return "Its server part is not registered. Install bplab again."
