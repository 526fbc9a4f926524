r"""Translate a formula from TeX to Typst. What it does not know is an error, and is never dropped.

Pandoc's translation loses the sizes of \big and \dfrac, and the spacing of bars and operators.
"""

import re
import unicodedata
from collections import deque
from itertools import cycle
from typing import NamedTuple

from matplotlib._mathtext_data import tex2uni

from tools.printed import PrintError

_TOKEN = re.compile(r"\\(?:text|operatorname|tag|begin|end)\s*\{[^{}]*\}|\\[a-zA-Z]+|\\.|\S", re.S)
_OPERATORS = "arg cos cosh det dim exp inf lim liminf limsup ln log max min sin sinh sup tan tanh"

# Commands with no argument. Any other symbol is looked up in matplotlib's table.
_ATOMS = {rf"\{name}": name for name in _OPERATORS.split()} | {
    r"\,": "thin",
    r"\:": "med",
    r"\;": "thick",
    r"\!": "#h(-1em / 6);",
    r"\ ": "#h(1em / 3);",
    "\\\n": "#h(1em / 3);",
    "~": "#h(1em / 3);",
    r"\quad": "quad",
    r"\qquad": "wide",
    r"\mid": r'class("relation", \|)',
    r"\epsilon": "ϵ",
    r"\varepsilon": "ε",
    r"\phi": "ϕ",
    r"\varphi": "φ",
    r"\le": "≤",
    r"\ge": "≥",
    r"\cdot": "⋅",
    r"\setminus": 'class("binary", ∖)',
    r"\%": r"\%",
    "-": "−",
    "*": "∗",
}
# Each delimiter, and the class that sets the space around it.
_DELIMITERS = {
    "(": (r"\(", "opening"),
    ")": (r"\)", "closing"),
    "[": (r"\[", "opening"),
    "]": (r"\]", "closing"),
    r"\{": (r"\{", "opening"),
    r"\}": (r"\}", "closing"),
    r"\lfloor": (r"\⌊", "opening"),
    r"\rfloor": (r"\⌋", "closing"),
    r"\lceil": (r"\⌈", "opening"),
    r"\rceil": (r"\⌉", "closing"),
    r"\lvert": (r"\|", "opening"),
    r"\rvert": (r"\|", "closing"),
    r"\lVert": (r"\‖", "opening"),
    r"\rVert": (r"\‖", "closing"),
    "|": (r"\|", "normal"),
    r"\|": (r"\‖", "normal"),
    "/": (r"\/", "normal"),
}
_HEIGHTS = {r"\big": 1.2, r"\Big": 1.8, r"\bigg": 2.4, r"\Bigg": 3.0}  # in ems
# Commands with an argument for each {}.
_FUNCTIONS = {
    r"\frac": "frac({}, {})",
    r"\tfrac": "inline(frac({}, {}))",
    r"\dfrac": "display(frac({}, {}))",
    r"\binom": "binom({}, {})",
    r"\sqrt": "sqrt({})",
    r"\hat": "hat({}, size: #0pt)",
    r"\widehat": "hat({})",
    r"\tilde": "tilde({}, size: #0pt)",
    r"\widetilde": "tilde({})",
    r"\bar": "macron({}, size: #0pt)",
    r"\overline": "overline({})",
    r"\dot": "dot({})",
    r"\underbrace": "limits(underbrace({}))",
    r"\mathrm": "upright({})",
    r"\mathbf": "upright(bold({}))",
    r"\boldsymbol": "bold({})",
    r"\mathcal": "cal({})",
    r"\mathbb": "bb({})",
}
_STYLES = {r"\displaystyle": "display", r"\textstyle": "inline"}
# The frame of each environment, what parts its columns in turn, and what parts its rows.
_ENVIRONMENTS = {
    "aligned": ("{}", [" & zws ", " wide & "], " \\ "),  # after zws, a minus is not a sign
    "cases": ("cases({})", [" & quad "], ", "),
    "pmatrix": ("mat({})", [", "], "; "),
    "bmatrix": ('mat(delim: "[", {})', [", "], "; "),
}
_CENTRED_DOTS = {"+", "-", "=", "<", ">", r"\leq", r"\geq", r"\le", r"\ge", r"\times", r"\subseteq"}


class Formula(NamedTuple):
    r"""The pieces that \qquad parts, between which a line may break, and the \tag if any."""

    pieces: list[str]
    tag: str


def quoted(text: str) -> str:
    """A string of Typst's."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def translate(tex: str) -> Formula:
    """The formula that stands between dollars."""
    tokens = _TOKEN.findall(tex)
    tags = [token for token in tokens if token.startswith(r"\tag")]
    rest = deque(token for token in tokens if token not in tags)
    try:
        pieces = [_sequence(rest, r"\qquad")]
        while rest:
            rest.popleft()
            pieces.append(_sequence(rest, r"\qquad"))
    except IndexError:
        raise PrintError(f"This formula ends too soon: {tex}") from None
    except KeyError as error:
        raise PrintError(f"{error.args[0]} is not known to {__name__}, in: {tex}") from None
    return Formula(pieces, _braced(tags[0]) if tags else "")


def _braced(token: str) -> str:
    return token.partition("{")[2].removesuffix("}")


def _sequence(tokens: deque[str], *ends: str) -> str:
    """All up to one of the ends, which stays."""
    text = ""
    while tokens and tokens[0] not in ends:
        if tokens[0] in _STYLES:
            term = f"{_STYLES[tokens.popleft()]}({_sequence(tokens, *ends)})"
        else:
            term = _term(tokens)
        # Typst prints a space that is next to words, and would see two numbers in "1 2".
        number = re.search(r"\d\.?$", text) and term[0].isdigit()
        text += term if number or term.startswith("#") or text.endswith(";") else f" {term}"
    return text.strip()


def _term(tokens: deque[str]) -> str:
    """An atom with its subscript, superscript and primes."""
    base = "#none;" if tokens[0] in "_^" else _atom(tokens)
    scripts: dict[str, str] = {}
    primes = 0
    while tokens and tokens[0] in "_^'":
        if (mark := tokens.popleft()) == "'":
            primes += 1
            scripts["tr"] = f"primes(#{primes})"
        elif (place := "b" if mark == "_" else "t") in scripts:
            raise KeyError(f"A second {mark}")
        else:
            scripts[place] = _argument(tokens)
    attached = ", ".join(f"{place}: {script}" for place, script in scripts.items())
    return f"attach({base}, {attached})" if scripts else base


def _argument(tokens: deque[str]) -> str:
    if tokens[0] != "{":
        return _atom(tokens)
    tokens.popleft()
    inside = _sequence(tokens, "}")
    tokens.popleft()
    return inside or "#none;"


def _atom(tokens: deque[str]) -> str:
    if tokens[0] == "{":
        return f'class("normal", {_argument(tokens)})'
    token = tokens.popleft()
    if token in _ATOMS:
        return _ATOMS[token]
    if token in _DELIMITERS:
        return 'class("{1}", {0})'.format(*_DELIMITERS[token])
    if token in _HEIGHTS:
        glyph, kind = _DELIMITERS[tokens.popleft()]
        return f'class("{kind}", stretch({glyph}, size: #{_HEIGHTS[token]}em))'
    if token in _FUNCTIONS:
        if tokens[0] == "[":
            raise KeyError(f"{token}[...]")
        form = _FUNCTIONS[token]
        return form.format(*(_argument(tokens) for _ in range(form.count("{}"))))
    if token == r"\left":
        left, inside = _DELIMITERS[tokens.popleft()][0], _sequence(tokens, r"\right")
        tokens.popleft()
        return f"lr({left} {inside} {_DELIMITERS[tokens.popleft()][0]})"
    if token in (r"\dots", r"\cdots"):
        if tokens and tokens[0] in _CENTRED_DOTS:
            return "⋯"
        return "… thin" if token == r"\dots" else "thin ⋯ thin"
    if token.startswith(r"\begin"):
        return _environment(_braced(token), tokens)
    if token.startswith(r"\operatorname") and _braced(token).isalpha():
        return f"op({quoted(_braced(token))})"
    if token.startswith(r"\text") and re.fullmatch(r"[^\\$]+", _braced(token)):
        return "#text(" + quoted(_braced(token).replace("'", "’")) + ");"
    return _symbol(token)


def _symbol(token: str) -> str:
    if len(token) == 1 and token not in "{}&#$%_^'\\":
        return token if token.isalnum() else f"\\{token}"
    if token[1:].isalpha() and token[1:] in tex2uni:
        character = chr(tex2uni[token[1:]])
        if not unicodedata.combining(character):  # an accent needs its argument
            return character
    raise KeyError(token)


def _environment(name: str, tokens: deque[str]) -> str:
    frame, between_columns, between_rows = _ENVIRONMENTS[name]
    ends = "&", "\\\\", rf"\end{{{name}}}"
    text, gaps = _sequence(tokens, *ends), cycle(between_columns)
    while (token := tokens.popleft()) != ends[-1]:
        if token == "&":
            text += next(gaps)
        elif tokens[0] == "[":
            raise KeyError(r"\\[...]")
        else:
            text, gaps = text + between_rows, cycle(between_columns)
        text += _sequence(tokens, *ends)
    return frame.format(text)
