"""Numbers, small tables and hints as text and HTML, rounded so as to match on any processor."""

import math
from collections.abc import Sequence
from html import escape

NEGLIGIBLE = 1e-12  # a smaller standard error is rounding, and says nothing of the digits to show
# These classes keep MathJax from reading a pair of dollar signs as mathematics.
NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
# In Markdown a blank line ends HTML, and JupyterLab looks for formulas and code even inside it.
_NO_MARKDOWN = str.maketrans({"\n": "<br>"} | {sign: f"&#{ord(sign)};" for sign in "$\\`"})


def decimals(scale: float, digits: int) -> int:
    """How many decimals show a number of this size to so many significant digits."""
    if not math.isfinite(scale) or scale == 0:
        return digits
    return max(0, digits - 1 - math.floor(math.log10(abs(scale)) + 1e-9))


def fixed(value: float, places: int) -> str:
    """A number with so many decimals, and never a minus sign before zero."""
    return "undefined" if math.isnan(value) else f"{value:z.{places}f}"


def with_error(value: float, error: float) -> str:
    """`value ± error`, with the error to two digits."""
    places = decimals(error, 2) if error > NEGLIGIBLE else 4
    return f"{fixed(value, places)} ± {fixed(error, places)}"


def time(label: object) -> str:
    """A label of a time, with a date shown without its midnight."""
    return str(label).removesuffix(" 00:00:00")


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns; the first row is the header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    )


def html_table(title: str, rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    """A table whose first row and column are headers. All but the inner cells is escaped."""
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0])
    body = "".join(
        f'<tr><th scope="row" style="text-align:left">{escape(first)}</th>'
        + "".join(f'<td style="white-space:nowrap">{cell}</td>' for cell in rest)
        + "</tr>"
        for first, *rest in rows[1:]
    )
    return (
        f'<div><b>{escape(title)}</b><table style="margin-left:0"><thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table>"
        + "".join(f'<div style="font-size:90%">{escape(note)}</div>' for note in notes)
        + "</div>"
    )


def folded_hints(hints: Sequence[str]) -> str:
    """Hints that open with a click, each inside the one before: one line of HTML or Markdown."""
    html = ""
    for step, hint in reversed(list(enumerate(hints, 1))):
        summary = f'<summary style="cursor:pointer"><b>Hint {step}</b></summary>'
        text = escape(hint, quote=False).translate(_NO_MARKDOWN)
        html = f"<details>{summary}<p {NO_MATHS}>{text}</p>{html}</details>"
    return html
