"""The translation of formulas, judged by the MathML that Typst itself makes of the result."""

import re
import unicodedata

import pytest
from bs4 import BeautifulSoup

typst = pytest.importorskip("typst")

from tools.printed import PrintError  # noqa: E402
from tools.printed.formulas import translate  # noqa: E402

LAYOUTS = {"msub", "msup", "msubsup", "munder", "mover", "munderover", "mfrac", "msqrt", "mtr"}


def shape(element):
    children = element.find_all(True, recursive=False)
    if not children:
        return re.sub(r"[\s\ufe00]", "", element.text)
    parts = [shape(child) for child in children]
    return f"{element.name}({'; '.join(parts)})" if element.name in LAYOUTS else "".join(parts)


def as_set(tex):
    source = f"$ {' '.join(translate(tex).pieces)} $".encode()
    html = typst.compile(source, format="html", ignore_system_fonts=True)
    return shape(BeautifulSoup(html, "html.parser").math)


@pytest.mark.parametrize(
    ("tex", "expected"),
    [
        (r"Z_{n+1}^2", "msubsup(Z; n+1; 2)"),
        (r"x^23", "msup(x; 2)3"),
        (r"\frac12 x", "mfrac(1; 2)x"),
        (r"\frac{a, b}{c; d}", "mfrac(a,b; c;d)"),
        (r"a/b - (0, 1]", "a/b−(0,1]"),
        (r"pi(x)", "pi(x)"),
        (r"\sqrt n\, x", "msqrt(n)x"),
        (r"\sum_{i=1}^n x_i", "munderover(∑; i=1; n)msub(x; i)"),
        (r"\big( a \big)^2", "(amsup(); 2)"),
        (r"{a + b}^2", "msup(a+b; 2)"),
        (r"f''(s)", "msup(f; ′′)(s)"),
        (r"x_1 + \dots + x_n, \dots", "msub(x; 1)+⋯+msub(x; n),…"),
        (r"\begin{pmatrix} 1 & -2 \\ a, b & 0 \end{pmatrix}", "(mtr(1; −2)mtr(a,b; 0))"),
        (r"\text{if } x < 0.5", "ifx<0.5"),
    ],
)
def test_a_formula_keeps_its_structure(tex, expected):
    assert unicodedata.normalize("NFKC", as_set(tex)) == unicodedata.normalize("NFKC", expected)


def test_letters_that_differ_only_in_their_form_stay_apart():
    forms = r"E \mathrm E \mathbf E \mathcal E \epsilon \varepsilon \phi \varphi \theta \vartheta"
    assert as_set(forms) == "𝐸E𝐄ℰ𝜖𝜀𝜙𝜑𝜃𝜗"


def test_a_display_gives_its_tag_and_the_places_to_break_it():
    formula = translate(r"a = b, \qquad {c \qquad d} . \tag{3.1}")
    assert (len(formula.pieces), formula.tag) == (2, "3.1")


@pytest.mark.parametrize(
    ("tex", "cause"),
    [
        (r"\nonesuch x", r"\\nonesuch is not known"),
        (r"\vec x", r"\\vec is not known"),
        (r"\sqrt[3]{x}", r"\\sqrt\[...\]"),
        (r"\begin{array}{c} x \end{array}", "array"),
        (r"\text{$x$}", r"\\text"),
        (r"x^a^b", r"A second \^"),
        (r"a & b", "&"),
        (r"x}", "}"),
        (r"\frac{a}{b", "ends too soon"),
        (r"\left( x", "ends too soon"),
    ],
)
def test_what_cannot_be_translated_is_refused(tex, cause):
    with pytest.raises(PrintError, match=cause):
        translate(tex)
