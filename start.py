"""Set up bplab in the folder .venv, then open the course or test it.

    python start.py [JupyterLab options]    open the course, in the working folder bplab-course
    python start.py --in-place              open the notebooks that git tracks, as an author does
    python start.py test [pytest options]   run all the tests
    python start.py setup                   set up, with the development tools

It needs Python 3.11 or newer, and nothing but the standard library.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Removed before an install and written after it, so an interrupted one is never trusted.
STAMP = VENV / "bplab-installed.txt"
WORKING_FOLDER = ROOT / "bplab-course"
FIRST_PAGE = "notebooks/00_galton_watson.ipynb"
COURSE, EVERYTHING = ".", ".[all]"
UNPINNED = (
    "Note: the tested versions could not all be had for this Python on this machine, so .venv has\n"
    "others. Simulated figures may differ from the stored ones. docs/installing.md lists where\n"
    "the tested versions are known to install."
)


def requirements() -> str:
    """A digest of all that decides what gets installed."""
    import tomllib  # here, so that an old Python gets as far as the message in main

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [project.get(key) for key in ("dependencies", "optional-dependencies", "scripts")]
    pins = (ROOT / "constraints.txt").read_text(encoding="utf-8")
    # Even an editable install copies the extension, so a new one needs installing.
    extension = [path.read_bytes() for path in ROOT.glob("extension/bundle/sources.sha256")]
    return hashlib.sha256(repr([wanted, pins, extension]).encode()).hexdigest()


def install(target: str) -> str:
    """Install the tested versions or, if they have no wheels here, others. Returns which."""
    pip = [str(PYTHON), "-m", "pip", "install", "--editable", target]
    # Wheels only: building SciPy from source takes compilers that a student will not have.
    pinned = [*pip, "--only-binary=:all:", "--constraint", "constraints.txt"]
    first = subprocess.run(pinned, cwd=ROOT, stderr=subprocess.PIPE, errors="replace")
    print(first.stderr, end="", file=sys.stderr, flush=True)
    if first.returncode == 0:
        return "pinned"
    # pip also finds "no matching distribution" when it cannot connect, but then it has retried.
    unmet = any(words in first.stderr for words in ("ResolutionImpossible", "No matching distrib"))
    if unmet and "Retrying" not in first.stderr:
        print("\nThe tested versions cannot all be had here. Trying others.\n", flush=True)
        if subprocess.run([*pip, "--prefer-binary"], cwd=ROOT).returncode == 0:
            return "unpinned"
    sys.exit("The install failed: see pip's message above. Run this again to start afresh.")


def set_up(target: str) -> str:
    """Make the environment and install, unless that is done already. Returns as `install` does."""
    wanted = [str(ROOT), requirements()]
    found = STAMP.read_text(encoding="utf-8").splitlines() if STAMP.is_file() else []
    # An environment does not survive a move of its folder, or the loss of the Python it came from.
    usable = found[:1] == wanted[:1] and PYTHON.exists()
    if usable and found[:3] in ([*wanted, target], [*wanted, EVERYTHING]):
        return found[-1]
    STAMP.unlink(missing_ok=True)
    if not usable:
        print(f"Making a fresh environment in {VENV}", flush=True)
        if subprocess.run([sys.executable, "-m", "venv", "--clear", str(VENV)]).returncode:
            sys.exit("Could not make the environment. On Debian or Ubuntu, install python3-venv.")
    print("Installing the course's packages. The first time takes a few minutes.", flush=True)
    versions = install(target)
    STAMP.write_text("\n".join([*wanted, target, versions]), encoding="utf-8")
    return versions


def run(arguments: "list[str]", folder: Path = ROOT) -> int:
    """Run a module of the environment, as if the environment were activated."""
    path = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", "")])
    environment = {**os.environ, "PATH": path, "VIRTUAL_ENV": str(VENV)}
    child = subprocess.Popen([str(PYTHON), "-m", *arguments], cwd=folder, env=environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the child, which decides
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


def open_course(arguments: "list[str]") -> int:
    """Serve the working folder, once it is up to date, unless the options choose another."""
    options = [each for each in arguments if each != "--in-place"]
    chosen = ("--in-place", "--notebook-dir", "--ServerApp.root_dir")
    folder = ROOT if any(each.startswith(chosen) for each in arguments) else WORKING_FOLDER
    if folder != ROOT and (status := run(["bplab._lab.working_folder", str(ROOT)])):
        return status
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.insert(0, "--allow-root")
    return run(["jupyterlab", f"--LabApp.default_url=/lab/tree/{FIRST_PAGE}", *options], folder)


def main(arguments: "list[str]") -> int:
    """Do what the command line asks, and return the exit status."""
    if tuple(sys.version_info) < (3, 11):
        sys.exit(f"bplab needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    command = arguments[0] if arguments else ""
    if command in ("-h", "--help"):
        print(__doc__)
        return 0
    if command not in ("", "test", "setup") and not command.startswith("-"):
        sys.exit(f"There is no command {command!r}.\n\n{__doc__}")
    try:
        # A student need not wait for the development tools and the optional packages.
        if set_up(EVERYTHING if command in ("test", "setup") else COURSE) == "unpinned":
            print(UNPINNED, flush=True)
    except KeyboardInterrupt:
        sys.exit("\nInterrupted. Run this again to start the install afresh.")
    if command == "setup":
        return 0
    if command == "test":
        return run(["pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:]])
    return open_course(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
