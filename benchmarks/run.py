"""Measure each piece of work beside its baseline, for docs/appendix/benchmarks.md.

python benchmarks/run.py [NAME ...]
"""

import argparse

from book import book
from chains import chains
from chapters import chapters
from curves import curves
from explorers import explorers
from filters import filters
from fits import fits
from marking import marking
from nowcasts import nowcasts
from reading import reading
from simulation import ancestors, replications, setting_one

BENCHMARKS = {
    run.__name__: run
    for run in (
        setting_one,
        ancestors,
        replications,
        fits,
        chains,
        curves,
        nowcasts,
        filters,
        reading,
        marking,
        explorers,
        book,
        chapters,
    )
}


def main() -> None:
    """Run the benchmarks that the command line names, or all."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    print("| Work | Baseline | bplab | Baseline's | Ratio | Goal | Met |\n" + "|---" * 7 + "|")
    for name in names:
        for *cells, met in BENCHMARKS[name]():
            print("|", " | ".join(map(str, cells)), "| yes |" if met else "| **no** |", flush=True)


if __name__ == "__main__":
    main()
