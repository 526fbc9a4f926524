"""Build the JupyterLab extension into extension/bundle, which is committed. It needs Node 20.

Built bytes differ between machines, so the bundle records a digest of its sources instead.
"""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent.parent / "extension"
STAMP = FOLDER / "bundle/sources.sha256"


def digest(folder: Path = FOLDER) -> str:
    """A fingerprint of all that the bundle is made from."""
    files = [*folder.glob("*.json"), *folder.glob("src/**/*.*"), *folder.glob("style/**/*.*")]
    found = hashlib.sha256()
    for name in sorted(file.relative_to(folder).as_posix() for file in files):
        found.update(f"{name}\0{(folder / name).read_text(encoding='utf-8')}\0".encode())
    return found.hexdigest()


def main() -> None:
    """Compile, bundle and stamp."""
    shutil.rmtree(FOLDER / "lib", ignore_errors=True)
    subprocess.run([shutil.which("npx") or "npx", "--no", "tsc"], cwd=FOLDER, check=True)
    builder = shutil.which("jupyter-builder", path=Path(sys.executable).parent) or "jupyter-builder"
    subprocess.run([builder, "build", "."], cwd=FOLDER, check=True)
    STAMP.write_text(digest() + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
