"""Recompute the papers' tables, and count the verdicts on their entries."""

import argparse
import json
import re
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from bplab._lab import course_folder
from bplab.course import CHAPTERS, Chapter
from bplab.errors import InputError

if TYPE_CHECKING:
    from bplab.papers import Comparison

_PAPERS = {chapter.number: chapter for chapter in CHAPTERS if chapter.paper}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "chapter",
        nargs="?",
        type=int,
        choices=_PAPERS,
        metavar="CHAPTER",
        help="its number; by default, all",
    )
    parser.add_argument(
        "--scale", type=float, default=1, metavar="N", help="N times the chapter's replications"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    parser.add_argument(
        "--markdown", action="store_true", help="print a page that lists every discrepancy"
    )


def run(options: argparse.Namespace) -> int:
    """Run each paper's study. Progress goes to standard error."""
    from bplab._core import inputs

    inputs.real(options.scale, "--scale", above=True)
    inputs.integer(options.seed, "--seed")
    with _executor(options.scheduler) as executor:
        if options.markdown:
            print(_preface(options))
        for chapter in [_PAPERS[options.chapter]] if options.chapter else _PAPERS.values():
            print(f"Recomputing chapter {chapter.number}...", file=sys.stderr, flush=True)
            paper = import_module(f"bplab.papers.{chapter.paper}")
            tables = list(
                paper.reproduce(scale=options.scale, rng=options.seed, executor=executor).values()
            )
            print(*(_page if options.markdown else _counts)(chapter, tables), sep="\n", flush=True)
    return 0


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install bplab with its extra, cluster.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, TypeError):
        raise InputError(f"No Dask scheduler answers at {address!r}.") from None
    with client:
        if not client.nthreads():
            print("The cluster has no workers yet. Waiting for one.", file=sys.stderr)
        yield client.get_executor()


def _counts(chapter: Chapter, tables: list["Comparison"]) -> Iterator[str]:
    yield chapter.title
    for result in tables:
        yield f"  {result.table.title}"
        yield "    " + "; ".join(f"{verdict}: {count}" for verdict, count in result.counts.items())


def _preface(options: argparse.Namespace) -> str:
    command = f"bplab reproduce --markdown --scale {options.scale:g} --seed {options.seed}"
    return (
        f"# The papers' tables and discrepancies\n\nThis page is the output of `{command}`.\n"
        "[The library](../library.md#the-papers-tables) defines the verdicts. An entry near the "
        "limit can change\nits verdict with the seed. Each chapter has the evidence for its list."
    )


def _page(chapter: Chapter, tables: list["Comparison"]) -> Iterator[str]:
    from bplab.papers import Verdict

    def row(*cells: object) -> str:
        return "| " + " | ".join(str(cell).replace("|", r"\|") for cell in cells) + " |"

    yield f"\n## {chapter.title}\n\nSee [the chapter](../../{chapter.files['chapter']}).\n"
    yield row("Table", *Verdict) + "\n" + "|---" * (1 + len(Verdict)) + "|"
    yield from (row(t.table.title, *(t.counts.get(v, 0) for v in Verdict)) for t in tables)
    for result in tables:
        differing = [entry for entry in result.entries if entry.verdict is not Verdict.AGREES]
        if differing:
            yield f"\n**{result.table.title}**\n"
            yield row("Entry", "Printed", "Ours", "Other reading") + "\n|---|---|---|---|"
        for entry in differing:
            ours = (
                f"{entry.ours:.6g}"
                if not entry.our_error
                else f"{entry.ours:.4g} ± {entry.our_error:.1g}"
            )
            reading = entry.explanation or "none"
            yield row(f"{entry.row}: {entry.column}", entry.printed, ours, reading)
    yield "\n### In the text"
    cells = json.loads((course_folder.originals() / chapter.files["chapter"]).read_bytes())["cells"]
    text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    section = text.split("Reading the paper critically\n")[1].split("\n## ")[0]
    yield from (f"\n{item}" for item in re.findall(r"(?m)^\*\*\d+\. .*", section))
    if results := re.search(r"(?ms)^## A map of the paper$.*?(^\|.*?\|$)(?!\n\|)", text):
        yield f"\n### Where each result is\n\n{results[1]}"
