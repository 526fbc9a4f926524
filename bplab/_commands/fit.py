"""Read a file of counts, and apply each estimator that suits it.

Start with no options: whatever the file leaves in doubt stops the command, with the option to use.
"""

import argparse
import json
import shlex
from pathlib import Path
from typing import Any

from bplab._commands import new_file, printable
from bplab.errors import InputError, ReadError

_TEXT = {
    "column": "the column of counts",
    "start": "the first date or step of the window",
    "end": "its last",
    "layout": "long, wide (dates as columns) or line-list (a row for each case)",
    "repeated": "sum, first or last, for several rows with one time",
    "missing": "zero, for missing times and cells",
    "negative": "redistribute or zero, for negative corrections",
    "fractions": "round",
    "flags": "ignore, for counts marked as in '7 p' or '7*'",
    "undated": "drop, for rows with no possible time",
    "aggregate": "week or month",
    "partial": "drop or keep an incomplete first or last week or month",
    "date_format": "a strptime pattern, for unusual dates",
    "weeks": "iso, or mmwr for weeks that start on Sunday",
    "decimal": "the decimal mark",
    "sheet": "the name or number of a workbook's sheet",
    "separator": "the character between the columns",
    "encoding": "that of a text file",
}
_NUMBERS = {"header": "the row of column names, or 0", "footer": "how many last rows to leave out"}
_SWITCHES = {
    "cumulative": "the values are running totals",
    "dayfirst": "01/02 is in February",
    "fill_down": "a blank repeats the label above it",
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, plain text or xlsx")
    reader = parser.add_argument_group("reading the file")
    time = reader.add_mutually_exclusive_group()
    time.add_argument(
        "--date", action="append", help="the column of times; repeat it for year, week"
    )
    time.add_argument(
        "--no-date", dest="date", action="store_false", default=None, help="take the rows in order"
    )
    reader.add_argument(
        "--where", action="append", default=[], metavar="COLUMN=VALUE", help="keep only these rows"
    )
    for name, about in _TEXT.items():
        reader.add_argument(_flag(name), help=about)
    for name, about in _NUMBERS.items():
        reader.add_argument(_flag(name), type=int, help=about)
    for name, about in _SWITCHES.items():
        reader.add_argument(_flag(name), action=argparse.BooleanOptionalAction, help=about)
    model = parser.add_argument_group("the analysis")
    model.add_argument("--order", type=int, default=2, help="lags in the lagged model (default 2)")
    model.add_argument(
        "--serial", metavar="P1,P2,...", help="the serial interval's chances, or flu or sars"
    )
    model.add_argument("--confidence-level", type=float, default=0.95, metavar="LEVEL")
    model.add_argument("--json", action="store_true", help="print the result for programs")
    model.add_argument(
        "--plot", type=Path, metavar="FILE", help="save a figure: .png, .svg or .pdf"
    )
    model.add_argument("--force", action="store_true", help="replace that figure if it exists")


def run(options: argparse.Namespace) -> int:
    """Read, fit and report."""
    from bplab import analyse, read_counts

    if options.plot:
        if options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError("The name for --plot must end in .png, .svg or .pdf.")
        new_file(options.plot, options.force)
    given = {name: getattr(options, name) for name in ("date", *_TEXT, *_NUMBERS, *_SWITCHES)}
    given = {name: value for name, value in given.items() if value is not None}
    if given.get("separator") == r"\t":
        given["separator"] = "\t"
    try:
        counts = read_counts(options.file, where=_where(options.where), **given)
    except ReadError as error:
        raise InputError(printable(error.message(_spell))) from None
    serial, level = _serial(options.serial), options.confidence_level
    analysis = analyse(counts, order=options.order, serial=serial, confidence_level=level)
    if options.plot:
        from bplab import plots

        (plots.fit(analysis.fit) if analysis.fit else plots.counts(counts)).savefig(
            options.plot, dpi=200
        )
    if options.json:
        print(json.dumps(counts.attrs | analysis.to_dict(), indent=2, allow_nan=False))
    else:
        print(printable("".join(f"{step}\n" for step in counts.attrs["steps"]) + f"\n{analysis}"))
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _spell(option: str, value: Any) -> str:
    """A remedy as it is typed on the command line."""
    if isinstance(value, bool):
        return _flag(option if value else f"no_{option}")
    if isinstance(value, dict):
        value = [
            f"{name}={v}"
            for name, each in value.items()
            for v in (each if isinstance(each, list) else [each])
        ]
    values = value if isinstance(value, list) else ["..." if value is None else value]
    return " ".join(f"{_flag(option)} {shlex.quote(str(each))}" for each in values)


def _where(conditions: list[str]) -> dict[str, Any]:
    found: dict[str, list[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where needs COLUMN=VALUE, not {condition!r}.")
        found.setdefault(name, []).append(value)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}


def _serial(text: str | None) -> Any:
    from bplab import datasets

    if text in ("flu", "sars"):
        return datasets.load(f"{text}_serial_interval")
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--serial needs numbers with commas between, or flu or sars, not {text!r}."
        ) from None
