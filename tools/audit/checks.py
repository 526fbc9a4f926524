"""Run the notebooks' own checks, with their stored SEED or with others.

    python -m tools.audit.checks [--seeds 1 2 3 4 5] [NAME ...]

Outputs are not compared, so this also suits other versions of the dependencies.
"""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

ROOT = Path(__file__).resolve().parents[2]
WORKERS = min(os.cpu_count() or 1, 4)


def failures(path: Path, *, seed: int | None = None, library: Path | None = None) -> list[str]:
    """The errors of one notebook. With another `library`, it stops at the first."""
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if seed is not None:
            cell.source = re.sub(r"(?m)^SEED = \d+\b", f"SEED = {seed}", cell.source)
        if library and cell.source.startswith(("widgets.", "plots.")):
            cell.source = ""  # a picture checks nothing
    env = os.environ | {"TQDM_DISABLE": "1", "OPENBLAS_NUM_THREADS": "1"}
    env |= {"NBGRADER_EXECUTION": "1"}  # so that a failed exercise raises
    env |= {"BPLAB_STRICT": "1"}  # and a failed folded check too
    env |= {"PYTHONPATH": str(library)} if library else {}
    found: list[dict[str, str]] = []
    client = NotebookClient(
        notebook,
        timeout=60 if library else 300,
        allow_errors=library is None,
        extra_arguments=["--log-level=ERROR"],
        resources={"metadata": {"path": str(path.parent)}},
        on_cell_executed=lambda execute_reply, **_: found.append(execute_reply["content"]),
    )
    try:
        client.execute(env=env)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        found.append({"status": "error", "ename": type(error).__name__, "evalue": ""})
    errors = [f"{r['ename']}: {r['evalue']}" for r in found if r["status"] == "error"]
    return errors[:1] if library else errors


def main() -> int:
    """Run each notebook with each seed, and list what fails."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[""], help="only paths that contain a name")
    parser.add_argument("--seeds", nargs="+", type=int, default=[None])
    options = parser.parse_args()
    paths = sorted([*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("solutions/*.ipynb")])
    chosen: set[Path] = set()
    for name in options.names:
        if not (named := [path for path in paths if name in path.relative_to(ROOT).as_posix()]):
            parser.error(f"no notebook matches {name!r}")
        chosen.update(named)
    jobs = [(path, seed) for path in sorted(chosen) for seed in options.seeds]
    failed = 0
    with ThreadPoolExecutor(WORKERS) as pool:
        results = pool.map(lambda job: failures(job[0], seed=job[1]), jobs)
        for (path, seed), errors in zip(jobs, results, strict=True):
            for error in errors:
                print(f"{path.relative_to(ROOT)}, seed {seed}: {error}", flush=True)
            failed += bool(errors)
    print(f"{len(jobs) - failed} of {len(jobs)} runs pass.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
