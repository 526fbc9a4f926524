"""Check that the pins can be met by wheels alone, on each supported Python and platform.

    python -m tools.wheels

It asks the package index through uv, and installs nothing. The exit status is 1 if the course
cannot be installed somewhere that it should be, or needs a package there that has no pin.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
PLATFORMS = {
    "Linux, x86-64": "x86_64-manylinux_2_28",
    "Linux, ARM": "aarch64-manylinux_2_28",
    "macOS, Apple silicon": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
    "Windows, ARM": "aarch64-pc-windows-msvc",
}
OLDEST_MACOS = "14.0"
# No version of PyYAML, which JupyterLab needs, has a wheel for this.
UNSUPPORTED = {("Windows, ARM", "3.11")}


def fault(python: str, platform: str, pins: Path, *, extras: bool = False) -> str:
    """Why wheels cannot meet the pins there, or "" if they can."""
    command = ["uv", "pip", "compile", "pyproject.toml", "--no-config", "--only-binary=:all:"]
    command += [f"--python-version={python}", f"--python-platform={platform}"]
    command += ["--constraint=-", "--no-python-downloads", "--no-header", "--no-annotate"]
    if extras:
        command.append("--all-extras")
    text = pins.read_text(encoding="utf-8")
    result = subprocess.run(
        command,
        input=text,
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        capture_output=True,
        encoding="utf-8",
    )
    if result.returncode:
        return " ".join(result.stderr.split("error:")[-1].split())[:200]
    loose = sorted(set(result.stdout.split()) - set(text.split()))
    return f"No pin for {', '.join(loose)}" if loose else ""


def main() -> int:
    """Print a table of what installs where, and then the reasons for what does not."""
    if not shutil.which("uv"):
        sys.exit("This needs uv: pip install uv")
    pins, reasons, failed = ROOT / "constraints.txt", [], False
    print(f"| | {' | '.join(PYTHONS)} |\n{'|---' * (len(PYTHONS) + 1)}|")
    for name, platform in PLATFORMS.items():
        cells = []
        for python in PYTHONS:
            reason = fault(python, platform, pins, extras=True)
            course = reason and fault(python, platform, pins)
            cells.append("no" if course else "course only" if reason else "yes")
            if reason:
                reasons.append(f"{name}, Python {python}: {course or reason}")
            failed |= bool(course) and (name, python) not in UNSUPPORTED
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print("", *reasons, sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
